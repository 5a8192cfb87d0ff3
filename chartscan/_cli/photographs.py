"""The photographs that a command is given, as files, folders or patterns."""

import glob
import os
from collections.abc import Iterable
from pathlib import Path

from chartscan._core.errors import InputError
from chartscan._sources.kinds import is_named_like_a_source


def photograph_files(names: Iterable[str]) -> list[str]:
    return [file for name in names for file in _files(name)]


def _files(name: str) -> list[str]:
    if not os.access(name, os.F_OK):
        # Windows' shells leave patterns to the program.
        return sorted(glob.glob(name)) or [name]  # noqa: PTH207
    if not Path(name).is_dir():
        return [name]
    inside = sorted(
        str(path)
        for path in Path(name).iterdir()
        if is_named_like_a_source(path.suffix) and not path.name.startswith(".")
    )
    if not inside:
        raise InputError(f"The folder {name} holds no photographs.")
    return inside
