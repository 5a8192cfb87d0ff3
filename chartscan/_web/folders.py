"""Keeps the guide's photographs. What is replaced is set aside, and never deleted."""

from datetime import datetime
from itertools import count
from pathlib import Path

from chartscan._core.files import write_atomically


def keep(path: Path, data: bytes) -> None:
    """In place of any file of the same stem, which goes into the folder `earlier`."""
    for old in list(path.parent.glob(f"{path.stem}.*")):
        if old.read_bytes() != data:
            set_aside(old, path.parent / "earlier")
    write_atomically(path, data)


def set_aside(path: Path, into: Path | None = None) -> None:
    """Under its name and the present time."""
    if not path.exists():
        return
    folder = into or path.parent
    folder.mkdir(exist_ok=True)
    stem = f"{path.stem}-{datetime.now():%Y%m%d-%H%M%S}"
    names = (folder / f"{stem}{f'-{n}' * bool(n)}{path.suffix}" for n in count())
    path.rename(next(name for name in names if not name.exists()))
