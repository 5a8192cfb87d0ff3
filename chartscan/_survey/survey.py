"""A running survey, apart from any terminal or page. Any thread may call its methods."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from chartscan._batch.compare import Reading, read_earlier
from chartscan._batch.index import Heading
from chartscan._batch.input_files import fingerprint, options_stamp
from chartscan._batch.inputs import collect_jobs
from chartscan._batch.job import Job
from chartscan._batch.local import core_count
from chartscan._batch.preflight import check_options
from chartscan._batch.results import Summary, write_results
from chartscan._batch.store import INDEX, locked
from chartscan._core.errors import InputError
from chartscan._core.options import Options
from chartscan._core.tables import known_name
from chartscan._sources.open import is_camera
from chartscan._survey.crew import Crew
from chartscan._survey.files import FileReader
from chartscan._survey.post import Post
from chartscan._survey.shelf import Shelf
from chartscan._survey.snapshot import Snapshot
from chartscan._survey.watcher import Watcher

# Seconds that measurements under way get to finish, once the survey is stopped.
_WINDING_UP = 60.0


@contextmanager
def open_survey(
    inputs: list[str],
    out: Path,
    options: Options,
    note: Callable[[str], None],
    *,
    site: str | None = None,
    tester: str | None = None,
    again: Sequence[str] = (),
    compare: str | None = None,
    encoding: str | None = None,
    processes: int | None = None,
    scheduler: str | None = None,
) -> Iterator["Survey"]:
    """Watches the cameras until the block ends. The results are current after each measurement."""
    check_options(options)
    earlier = None if compare is None else read_earlier(Path(compare))
    jobs = collect_jobs(inputs, options, encoding, note)
    names = [job.name for job in jobs]
    again = [_known(name, names) for name in again]
    with locked(out):
        shelf = Shelf(out, note)
        if unlisted := sorted(set(shelf.entries) - set(names)):
            note(
                f"Measured, but not in this manifest: {', '.join(unlisted)}. They are kept, and "
                "return to the results once they are listed."
            )
        heading = shelf.heading(site, tester)
        survey = Survey(jobs, out, shelf, heading, earlier, note, processes, scheduler)
        for name in again:
            survey.take_again(name)
        with survey.running():
            yield survey


class Survey:
    # The results as they were last written.
    summary: Summary

    def __init__(
        self,
        jobs: list[Job],
        out: Path,
        shelf: Shelf,
        heading: Heading,
        earlier: dict[str, Reading | None] | None,
        note: Callable[[str], None],
        processes: int | None,
        scheduler: str | None,
    ) -> None:
        self._out, self._heading, self._earlier, self._note = out, heading, earlier, note
        self._lock, stamp_of = threading.RLock(), cache(options_stamp)
        self._crew = Crew(processes or core_count(), self._publish)
        self._posts = {
            job.name: Post(job, fingerprint(job, stamp_of(job.options)), shelf, earlier, self._lock)
            for job in jobs
        }
        self._watchers = {
            job.name: Watcher(self._posts[job.name], self._crew)
            for job in jobs
            if is_camera(job.source)
        }
        files = [post for name, post in self._posts.items() if name not in self._watchers]
        self._files = FileReader(files, self._crew, scheduler)
        self._unwritten, self._kept = "", 0

    def snapshot(self) -> Snapshot:
        return Snapshot(self._heading.site, tuple(post.camera() for post in self._posts.values()))

    def picture(self, name: str) -> bytes | None:
        """A small JPEG: the camera's latest view, or its measured frame once it is done."""
        post = self._post(name)
        watcher = self._watchers.get(post.job.name)
        return post.picture(is_read_out=watcher is not None and watcher.readout.is_asked)

    def page(self, name: str) -> Path | None:
        return self._post(name).page()

    def hand_over(self) -> Path:
        """The summary page, written afresh: cameras go offline and come back between takes."""
        self._publish()
        return self._out / INDEX

    def take_again(self, name: str) -> None:
        """What is kept stays until a new take is sound."""
        post = self._post(name)
        post.want()
        self._watchers.get(post.job.name, self._files).wake.set()

    def readout(self, name: str) -> dict[str, Any]:
        """A line of `live --json`, with `rows` and `error`. Ask again to keep it going."""
        watcher = self._watcher(name)
        reading, camera = watcher.readout.ask(), watcher.post.camera()
        watcher.wake.set()
        return reading | {"error": camera.hint if camera.state == "failed" else reading["error"]}

    def reset_peaks(self, name: str) -> None:
        self._watcher(name).readout.reset_peaks()

    @contextmanager
    def running(self) -> Iterator[None]:
        workers: list[Watcher | FileReader] = [*self._watchers.values(), self._files]
        threads = [threading.Thread(target=worker.run, daemon=True) for worker in workers]
        self._kept = sum(not post.is_wanted for post in self._posts.values())
        self._publish()
        try:
            for thread in threads:
                thread.start()
            yield
        finally:
            self._crew.stop.set()
            for worker in workers:
                worker.wake.set()
            deadline = time.monotonic() + _WINDING_UP
            for thread in filter(threading.Thread.is_alive, threads):
                thread.join(max(deadline - time.monotonic(), 0))
            self._crew.searcher.join(max(deadline - time.monotonic(), 0))
            self._crew.looks.shutdown(wait=False)
            # If the disk is the cause, the results will say so.
            with suppress(InputError):
                for post in self._posts.values():
                    post.close()
            self._publish()

    def _publish(self) -> None:
        with self._lock:
            results = {name: post.result() for name, post in self._posts.items()}
            rows = [row for row, _ in results.values()]
            summary = write_results(
                self._out, rows, lambda name: results[name][1], self._heading, self._earlier
            )
            if summary.set_aside:
                self._note(summary.set_aside)
            if summary.unwritten not in ("", self._unwritten) and not self._crew.stop.is_set():
                self._note(summary.unwritten)
            self._unwritten = summary.unwritten
            self.summary = replace(summary, set_aside="", reused=self._kept)

    def _post(self, name: str) -> Post:
        return self._posts[_known(name, list(self._posts))]

    def _watcher(self, name: str) -> Watcher:
        if (name := self._post(name).job.name) not in self._watchers:
            raise InputError(f"{name} is a file. Only a camera has a running read-out.")
        return self._watchers[name]


def _known(name: str, names: list[str]) -> str:
    return known_name(" ".join(name.split()), names, "camera of the manifest")
