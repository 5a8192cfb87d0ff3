"""One row of the manifest in a survey: what is kept of it, and what it is doing now."""

import threading
from dataclasses import replace
from pathlib import Path
from typing import Any

from chartscan._batch.compare import Change, Reading
from chartscan._batch.job import Job, Outcome, failure
from chartscan._batch.row import Row, row_of
from chartscan._core.files import write_atomically
from chartscan._report.model import Analysis
from chartscan._report.text import one_line
from chartscan._sources.frame import Frame
from chartscan._sources.open import is_camera
from chartscan._sources.redact import redact
from chartscan._survey.shelf import Entry, Shelf
from chartscan._survey.snapshot import Camera, State
from chartscan._watch.flaws import CURES, Flaw

_UNSEEN = "The chart has not been seen by this camera yet."
_SILENT = "The camera had sent no picture when the survey ended."
_UNREAD = "The file has not been read yet."


class Post:
    """One thread works it, and any may read it. `lock` is the survey's, over its files and rows."""

    def __init__(
        self,
        job: Job,
        fingerprint: str,
        shelf: Shelf,
        earlier: dict[str, Reading | None] | None,
        lock: threading.RLock,
    ) -> None:
        self.job, self._fingerprint = job, fingerprint
        self._shelf, self._earlier, self._lock = shelf, earlier, lock
        self.looks = 0
        # What the camera showed last, as a small JPEG.
        self.view: bytes | None = None
        self._status: tuple[State, str, Flaw | None] = "connecting", "", None
        self._cause, self._unseen = "", _UNSEEN if is_camera(job.source) else _UNREAD
        self._last_flaw: Flaw | None = None
        self._measured = self._measured_row()
        entry = self.entry
        self.is_wanted = entry is None or entry.flaw is not None or self.has_moved
        if self.is_outdated:
            self.is_wanted |= not is_camera(job.source)
            self.show("remeasuring" if is_camera(job.source) else "searching")
        elif not self.is_wanted:
            self.show("done")

    @property
    def entry(self) -> Entry | None:
        return self._shelf.entries.get(self.job.name)

    @property
    def has_moved(self) -> bool:
        """The name stood for another address when it was measured."""
        entry = self.entry
        return bool(entry and entry.frame and entry.record["source"] != self.job.shown)

    @property
    def is_outdated(self) -> bool:
        entry = self.entry
        return bool(entry and entry.fingerprint != self._fingerprint and not self.has_moved)

    @property
    def state(self) -> State:
        return self._status[0]

    def show(self, state: State, hint: str = "", flaw: Flaw | None = None) -> None:
        hint = one_line(redact(CURES[flaw] if flaw else hint))
        self._cause = hint if state in ("offline", "failed") else ""
        self._last_flaw = flaw or self._last_flaw
        self._status = state, hint, flaw

    def want(self) -> None:
        self.is_wanted = True
        if self.state in ("done", "failed"):
            self.show("connecting")

    def keep(self, outcome: Outcome, flaw: Flaw | None, frame: Analysis | str | None) -> None:
        with self._lock:
            self._shelf.keep(self.job, self._fingerprint, outcome, flaw, frame)
            self._measured = self._measured_row()

    def kept_frame(self, entry: Entry) -> Frame:
        return self._shelf.frame(entry)

    def close(self) -> None:
        """The view of a camera that was not measured tells the reader which one it is."""
        if self.view is None and is_camera(self.job.source):
            self._unseen = _SILENT
        if self.view and not self.entry:
            write_atomically(self._shelf.slot(self.job.name).thumbnail, self.view)

    def camera(self) -> Camera:
        row, (state, hint, flaw) = self._measured, self._status
        verdict, why, cures = (row.verdict, row.why, row.cures) if row else (None, (), ())
        time = row.frame.time if row and row.frame else None
        job = self.job
        return Camera(job.name, job.shown, state, hint, flaw, verdict, why, cures, time, self.looks)

    def picture(self, is_read_out: bool) -> bytes | None:
        is_live = self.view and (is_read_out or self.state != "done")
        try:
            return self.view if is_live else self._shelf.slot(self.job.name).thumbnail.read_bytes()
        except OSError:
            return self.view

    def page(self) -> Path | None:
        return self._shelf.slot(self.job.name).page if self.entry else None

    def result(self) -> tuple[Row, dict[str, Any]]:
        """Its row and its line of the results. Call it under the lock."""
        if (entry := self.entry) and (row := self._measured):
            link = {"picture": self._shelf.frame_link(entry)} if entry.frame else {}
            mark = {"provisional": row.provisional} if row.provisional else {}
            return row, entry.record | link | mark
        seen = self._last_flaw and f"The chart was seen, but not well ({CURES[self._last_flaw]})."
        record = failure(self.job, self._cause or seen or self._unseen).record
        row = self._row(record)
        if self._cause:
            return row, record
        return replace(_uncompared(row, "it is not measured yet"), is_awaited=True), record

    def _pending(self, entry: Entry) -> str:
        """Why the kept measurement is not the last word."""
        if self.has_moved:
            return "It was measured at another address than the manifest's."
        if self.is_outdated:
            return "It was measured with other options, or another chartscan."
        return f"The chart was not seen well ({CURES[entry.flaw]})." if entry.flaw else ""

    def _measured_row(self) -> Row | None:
        if (entry := self.entry) is None:
            return None
        row = self._row(entry.record)
        if not (pending := self._pending(entry)):
            return row
        row = _uncompared(row, "its result is provisional")
        warnings = f"Provisional. {pending}", *row.warnings
        return replace(row, warnings=warnings, provisional=pending)

    def _row(self, record: dict[str, Any]) -> Row:
        return row_of(self.job, record, self._shelf.slot(self.job.name), self._earlier)


def _uncompared(row: Row, reason: str) -> Row:
    """A change would be the survey's own, and not the camera's."""
    is_known = row.change and row.change.kind != "new"
    return replace(row, change=Change("not_comparable", (reason,))) if is_known else row
