"""A job packed with all that it needs, for a computer that has none of our files or passwords."""

import json
import os
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from markupsafe import escape

from chartscan._batch.input_files import FILE_OPTIONS, option_files
from chartscan._batch.job import Job, Outcome, failure
from chartscan._core.errors import InputError
from chartscan._core.version import __version__
from chartscan._report.text import printable
from chartscan._sources.address import Address, is_url, parse_address
from chartscan._sources.bounds import MAX_FILE_BYTES


@dataclass(frozen=True)
class JobPayload:
    """Dask logs the arguments of a task that fails, so this shows none of its contents."""

    job: Job = field(repr=False)
    address: Address | None = field(repr=False)
    # Each path, as it was given, maps to the parts of its absolute path and to its bytes.
    files: dict[str, tuple[tuple[str, ...], bytes]] = field(repr=False)
    time_limit: float
    version: str = __version__

    @property
    def size(self) -> int:
        return sum(len(data) for _, data in self.files.values())


def pack(job: Job) -> JobPayload | None:
    """Returns None for a job that must run here: a device, a huge file or a faulty source."""
    try:
        address = parse_address(job.source) if is_url(job.source) else None
        paths = [*option_files(job.options), *([] if address else [job.source])]
        if not all(Path(p).is_file() and Path(p).stat().st_size <= MAX_FILE_BYTES for p in paths):
            return None
        files = {path: (_path_parts(path), Path(path).read_bytes()) for path in paths}
    except (InputError, OSError, ValueError):
        return None
    return JobPayload(job, address, files, job.time_limit)


def _path_parts(path: str) -> tuple[str, ...]:
    return Path(os.path.normpath(Path(path).absolute())).parts[1:]


def examine_payload(payload: JobPayload) -> Outcome | str | None:
    """Returns the outcome, None if the job hangs, or this computer's version if that differs.

    Dask cannot end a running task, and its workers may start no processes. So the job gets a thread
    of its own, which is abandoned at the time limit. That frees the worker for the next job.
    """
    if payload.version != __version__:
        return __version__
    outcome: Future[Outcome] = Future()
    scratch = _scratch_folder()

    def work() -> None:
        try:
            outcome.set_result(_unpack_and_examine(payload, scratch))
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    is_done = wait([outcome], min(payload.time_limit, threading.TIMEOUT_MAX)).done
    return outcome.result() if is_done else None


def _scratch_folder() -> str | None:
    """The worker's own. Dask removes it when it ends or, after a kill, when the next starts."""
    from distributed import get_worker

    try:
        return get_worker().local_directory
    except ValueError:
        return None


def _unpack_and_examine(payload: JobPayload, scratch: str | None) -> Outcome:
    from chartscan._batch.examine import examine

    job = payload.job
    with tempfile.TemporaryDirectory(prefix="chartscan-", dir=scratch) as root:
        # The client's folders are mirrored, so that a chart file finds the picture beside it.
        here = {given: str(Path(root, *parts)) for given, (parts, _) in payload.files.items()}
        try:
            for given, (_, data) in payload.files.items():
                Path(here[given]).parent.mkdir(parents=True, exist_ok=True)
                Path(here[given]).write_bytes(data)
        except OSError as error:
            return failure(job, f"The cluster's worker cannot store the file: {error.strerror}.")
        named = {name: getattr(job.options, name) for name in FILE_OPTIONS}
        moved: dict[str, Any] = {name: here[path] for name, path in named.items() if path in here}
        options = replace(job.options, **moved)
        outcome = examine(replace(job, options=options), payload.address or here[job.source])

    def with_given_paths(text: str, spelt: Callable[[str], str]) -> str:
        for given in sorted(here, key=lambda given: -len(here[given])):
            for temporary, original in (
                (here[given], given),
                (printable(here[given]), printable(given)),
            ):
                text = text.replace(spelt(temporary), spelt(original))
        return text

    record = with_given_paths(json.dumps(outcome.record), lambda path: json.dumps(path)[1:-1])
    page = outcome.page and with_given_paths(outcome.page, escape)
    return replace(outcome, record=json.loads(record), page=page)
