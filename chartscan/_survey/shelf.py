"""What a survey has measured, on disk.

Each take has files of its own, and its entry is written last. The take before is removed only
then, so a kill at any moment leaves one whole.
"""

import json
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from chartscan._batch.index import Heading
from chartscan._batch.job import Job, Outcome
from chartscan._batch.store import FOLDER, SURVEY, Slot, remove_drafts, stem_of
from chartscan._core.errors import InputError
from chartscan._core.files import write_atomically
from chartscan._report.model import Analysis, Report
from chartscan._sources.frame import Frame
from chartscan._survey.kept_frame import keep_frame, kept_frame
from chartscan._watch.flaws import Flaw

FORMAT = 1
FRAMES = "frames"
_ENTRY = ".take.json"

Stored = TypeVar("Stored")


@dataclass(frozen=True)
class Entry:
    name: str
    # It rises with each take of this camera. A clock could be set back.
    number: int
    # Of the options, their files and the program with which it was measured.
    fingerprint: str
    # What the carrier could still mend. With none, the camera is done.
    flaw: Flaw | None
    record: dict[str, Any]
    # These name its files, and those of its frame, which outlive a new measurement.
    stem: str
    frame: str | None


class Shelf:
    def __init__(self, out: Path, note: Callable[[str], None]) -> None:
        self._out, self._folder = out, out / FOLDER
        self.entries: dict[str, Entry] = {}
        remove_drafts(out, self._folder, out / FRAMES)
        found = []
        for path in self._folder.glob(f"*{_ENTRY}"):
            if (entry := _read(path, Entry)) and _is_whole(entry, path):
                found.append(entry)
            else:
                note(f"{path} is damaged, so its camera is taken again.")
        for entry in sorted(found, key=lambda entry: entry.number):
            self._put(entry)

    def heading(self, site: str | None, tester: str | None) -> Heading:
        """What is not given stays as it was last given."""
        before = _read(self._folder / SURVEY, Heading) or Heading()
        heading = Heading(
            before.site if site is None else site, before.tester if tester is None else tester
        )
        _write(self._folder / SURVEY, heading)
        return heading

    def slot(self, name: str) -> Slot:
        """A camera that has no take has one all the same, for the picture of its view."""
        entry = self.entries.get(name)
        return self._slot(entry.stem if entry else _view_stem(name))

    def frame_link(self, entry: Entry) -> str:
        return f"{FRAMES}/{entry.frame}.png"

    def frame(self, entry: Entry) -> Frame:
        return kept_frame(*self._frame_files(entry.frame))

    def keep(
        self,
        job: Job,
        fingerprint: str,
        outcome: Outcome,
        flaw: Flaw | None,
        frame: Analysis | str | None,
    ) -> None:
        """`frame` is the analysis whose frame is to be kept, or the name of one that is kept."""
        before, stem = self.entries.get(job.name), stem_of(job.name, uuid.uuid4().hex)
        number = before.number + 1 if before else 1
        entry = Entry(job.name, number, fingerprint, flaw, outcome.record, stem, stem)
        self._slot(stem).keep_files(outcome)
        if isinstance(frame, Analysis):
            scene = frame.scene
            keep_frame(scene.frame, scene.registration.corners, *self._frame_files(stem))
        else:
            entry = replace(entry, frame=frame)
        _write(self._folder / f"{stem}{_ENTRY}", entry)
        self._put(entry)

    def _put(self, entry: Entry) -> None:
        before, self.entries[entry.name] = self.entries.get(entry.name), entry
        stale = [self._slot(_view_stem(entry.name)).thumbnail]
        if before:
            slot = self._slot(before.stem)
            stale += [slot.page, slot.thumbnail, self._folder / f"{before.stem}{_ENTRY}"]
            if before.frame and before.frame != entry.frame:
                stale += self._frame_files(before.frame)
        for path in stale:
            # A viewer may hold it open.
            with suppress(OSError):
                path.unlink()

    def _slot(self, stem: str) -> Slot:
        return Slot(self._folder, stem, is_grab=False)

    def _frame_files(self, stem: str | None) -> tuple[Path, Path]:
        return self._out / FRAMES / f"{stem}.png", self._folder / f"{stem}.window.npz"


def _view_stem(name: str) -> str:
    return stem_of(name, sha256(ascii(name).encode()).hexdigest())


def _is_whole(entry: Entry, path: Path) -> bool:
    try:
        Report.from_dict(entry.record)
    except InputError:
        return False
    return path.name == entry.stem + _ENTRY and (entry.frame or "a").replace("-", "").isalnum()


def _write(path: Path, content: Entry | Heading) -> None:
    write_atomically(path, json.dumps({"format": FORMAT, **asdict(content)}))


def _read(path: Path, kind: type[Stored]) -> Stored | None:
    with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
        stored = json.loads(path.read_bytes())
        if stored["format"] > FORMAT:
            raise InputError(f"{path} is from a newer chartscan. Upgrade, to go on with it.")
        with suppress(msgspec.ValidationError):
            return msgspec.convert(stored, kind)
    return None
