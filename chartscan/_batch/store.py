"""Each source's result on disk, so that a run that was killed goes on where it stopped.

A source's files are named by its fingerprint, and its record is written last: where the record
is, the rest is whole and current.
"""

import json
import os
import re
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from chartscan._batch.job import Job, Outcome
from chartscan._core.errors import InputError
from chartscan._core.files import write_atomically
from chartscan._sources.open import is_camera

# A run's folder holds these.
TABLE, INDEX, LINES, FOLDER = "results.csv", "index.html", "results.jsonl", "reports"
FORMAT = 1
# It lies in FOLDER, and marks the results as a survey's.
SURVEY = "survey.json"

_STORED = re.compile(r"([a-z0-9-]*-[0-9a-f]{16})\.(html|thumb\.jpg|json|grab\.json)")
_DRAFTS = "." + "[0-9a-f]" * 32 + ".part"
_UNFINISHED = ".unfinished"
# After this many seconds a grab no longer says how a camera is, even in a run that never finished.
_GRABS_KEEP = 24 * 3600


def is_stored_file(path: Path) -> bool:
    return path.parent.name == FOLDER and bool(_STORED.fullmatch(path.name))


def stem_of(name: str, hex_digits: str) -> str:
    label = "-".join(re.findall("[a-z0-9]+", name.lower()))[:40]
    return f"{label or 'camera'}-{hex_digits[:16]}"


def remove_drafts(*folders: Path) -> None:
    """A kill in the middle of a write leaves one."""
    for draft in [draft for folder in folders for draft in folder.glob(_DRAFTS)]:
        draft.unlink(missing_ok=True)


@dataclass(frozen=True)
class Slot:
    """The place of one job's result."""

    folder: Path
    stem: str
    is_grab: bool

    @property
    def page(self) -> Path:
        return self.folder / f"{self.stem}.html"

    @property
    def thumbnail(self) -> Path:
        return self.folder / f"{self.stem}.thumb.jpg"

    @property
    def _entry(self) -> Path:
        return self.folder / f"{self.stem}{'.grab' if self.is_grab else ''}.json"

    def is_done(self) -> bool:
        try:
            entry = json.loads(self._entry.read_bytes())
            is_whole = self.thumbnail.exists() and (
                "error" in entry["record"] or self.page.exists()
            )
            return entry["format"] == FORMAT and entry["final"] and is_whole
        except (OSError, ValueError, LookupError, TypeError):
            return False

    def record(self) -> dict[str, Any]:
        return json.loads(self._entry.read_bytes())["record"]

    def keep(self, outcome: Outcome) -> None:
        self._entry.unlink(missing_ok=True)
        self.keep_files(outcome)
        entry = {"format": FORMAT, "final": outcome.is_final, "record": outcome.record}
        write_atomically(self._entry, json.dumps(entry))

    def keep_files(self, outcome: Outcome) -> None:
        """Its page and thumbnail, without the record."""
        for path, content in ((self.page, outcome.page), (self.thumbnail, outcome.thumbnail)):
            if content is None:
                path.unlink(missing_ok=True)
            else:
                write_atomically(path, content)


class Store:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._in_use: set[str] = set()

    def slot(self, job: Job, fingerprint: str) -> Slot:
        stem = stem_of(job.name, fingerprint)
        self._in_use.add(stem)
        return Slot(self._folder, stem, is_camera(job.source))

    def begin(self) -> None:
        """A camera may have changed since the last run, so its grab serves only to resume."""
        marker = self._folder / _UNFINISHED
        if not marker.exists() or time.time() - marker.stat().st_mtime > _GRABS_KEEP:
            for path in filter(is_stored_file, self._folder.glob("*.grab.json")):
                path.unlink()
            marker.touch()

    def finish(self) -> None:
        """Removes what belonged to earlier runs only. Files of other names are not ours."""
        for path in list(self._folder.iterdir()):
            if (stored := _STORED.fullmatch(path.name)) and stored[1] not in self._in_use:
                path.unlink()
        remove_drafts(self._folder, self._folder.parent)
        (self._folder / _UNFINISHED).unlink(missing_ok=True)


@contextmanager
def open_store(out: Path) -> Iterator[Store]:
    store = Store(out / FOLDER)
    with locked(out):
        if (out / FOLDER / SURVEY).exists():
            raise InputError(
                f"{out} holds a survey, whose results a batch would replace. Give another --out, "
                "or go on with: chartscan survey"
            )
        with _writing_to(out):
            store.begin()
        yield store
        store.finish()


@contextmanager
def locked(out: Path) -> Iterator[None]:
    """Makes a run's folder, and keeps other runs out of it."""
    with ExitStack() as stack:
        with _writing_to(out):
            (out / FOLDER).mkdir(parents=True, exist_ok=True)
            _lock(out / FOLDER, stack)
        yield


@contextmanager
def _writing_to(out: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write to the folder {out}: {error.strerror}.") from None


def _lock(folder: Path, stack: ExitStack) -> None:
    """The system drops the lock with the process, however that ends. Not every disk has locks."""
    if sys.platform != "win32":
        import fcntl

        descriptor = os.open(folder, os.O_RDONLY)
        stack.callback(os.close, descriptor)
        with suppress(OSError):
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(
                    f"Another run is writing to {folder.parent}. Wait for it."
                ) from None
