"""What commands print. Nothing leaves here with a password or a user's escape codes."""

import contextlib
import json
import os
import shutil
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import typer

from chartscan._core.errors import InputError
from chartscan._report.text import printable
from chartscan._sources.kinds import is_named_like_a_source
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


def check_target(
    target: str | None, inputs: Iterable[str | None], suffixes: Sequence[str] = ()
) -> None:
    """Refuse, before any work is done, an output file that is misnamed or is one of the inputs."""
    if target is None:
        return
    if not target or target.startswith("--"):
        raise InputError(f"{target!r} is no file name. Give the name of the file to write.")
    if suffixes and Path(target).suffix.lower() not in suffixes:
        raise InputError(f"Cannot write {target}: end its name in {', '.join(suffixes)}.")
    for source in filter(None, inputs):
        with contextlib.suppress(OSError, ValueError):
            if Path(target).samefile(source):
                raise InputError(f"Writing {target} would destroy an input. Choose another name.")


def check_page(html: str | None, inputs: Iterable[str | None]) -> None:
    """Where the page's name is forgotten, the first photograph is taken for it."""
    check_target(html, inputs)
    if html and is_named_like_a_source(Path(html).suffix):
        raise InputError(f"--html writes a page, and {html} is a picture's name. Use .html.")
