"""What commands print. Nothing leaves here with a password or a user's escape codes."""

import json
import os
import shutil
import sys
from typing import Any

import typer

from chartscan._report.text import printable
from chartscan._sources.redact import redact

_STYLES: dict[str, dict[str, Any]] = {
    "pass": {"fg": "green"},
    "fail": {"fg": "red", "bold": True},
    "undecided": {"fg": "yellow"},
    "heading": {"bold": True},
    "note": {"dim": True},
}
# Columns. Narrower, the table cannot fit; wider, prose is hard to read.
_WIDTHS = (60, 110)


def say(text: str) -> None:
    """A result, on stdout."""
    print(printable(redact(text)))


def tell(text: str) -> None:
    """Progress, a warning or an error, on stderr."""
    print(printable(redact(text)), file=sys.stderr)


def print_json(content: Any) -> None:
    """In ASCII, so that it survives any terminal and any shell's redirection."""
    print(json.dumps(content, indent=2, allow_nan=False))


def paint(text: str, role: str) -> str:
    """Colour for a verdict, a heading or a note, where stdout is a terminal that wants it."""
    is_wanted = sys.stdout.isatty() and not os.environ.get("NO_COLOR")
    return typer.style(text, **_STYLES[role]) if is_wanted else text


def terminal_width() -> int:
    return min(max(shutil.get_terminal_size().columns, _WIDTHS[0]), _WIDTHS[1])
