"""A job packed with all that it needs, for a computer that has none of our files or passwords."""

import json
import os
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from markupsafe import escape

from chartscan._batch.belongings import FILE_OPTIONS, option_files
from chartscan._batch.job import Job, Outcome, failure
from chartscan._core.errors import InputError
from chartscan._core.version import __version__
from chartscan._report.text import printable
from chartscan._sources.address import Address, is_url, parse_address
from chartscan._sources.bounds import MAX_FILE_BYTES


@dataclass(frozen=True)
class Parcel:
    """Dask logs the arguments of a task that fails, so this shows none of its contents."""

    job: Job = field(repr=False)
    address: Address | None = field(repr=False)
    # By the path as it was given: the parts of its absolute path, and its bytes.
    files: dict[str, tuple[tuple[str, ...], bytes]] = field(repr=False)
    version: str = __version__

    @property
    def size(self) -> int:
        return sum(len(data) for _, data in self.files.values())


def pack(job: Job) -> Parcel | None:
    """None if it cannot travel: a device, a file too large, or a fault that is best told here."""
    try:
        address = parse_address(job.source) if is_url(job.source) else None
        paths = [*option_files(job.options), *([] if address else [job.source])]
        if not all(Path(p).is_file() and Path(p).stat().st_size <= MAX_FILE_BYTES for p in paths):
            return None
        files = {path: (_place(path), Path(path).read_bytes()) for path in paths}
    except (InputError, OSError, ValueError):
        return None
    return Parcel(job, address, files)


def _place(path: str) -> tuple[str, ...]:
    return Path(os.path.normpath(Path(path).absolute())).parts[1:]


def examine_parcel(parcel: Parcel) -> Outcome | str:
    """The outcome; or, if this computer has another release, its version."""
    from chartscan._batch.examine import examine

    if parcel.version != __version__:
        return __version__
    job = parcel.job
    with tempfile.TemporaryDirectory(prefix="chartscan-") as root:
        # Laid out as at home, so that a chart file finds the picture beside it.
        here = {given: str(Path(root, *parts)) for given, (parts, _) in parcel.files.items()}
        try:
            for given, (_, data) in parcel.files.items():
                Path(here[given]).parent.mkdir(parents=True, exist_ok=True)
                Path(here[given]).write_bytes(data)
        except OSError as error:
            return failure(job, f"The cluster's worker cannot store the file: {error.strerror}.")
        named = {name: getattr(job.options, name) for name in FILE_OPTIONS}
        moved: dict[str, Any] = {name: here[path] for name, path in named.items() if path in here}
        options = replace(job.options, **moved)
        outcome = examine(replace(job, options=options), parcel.address or here[job.source])

    def as_at_home(text: str, spelt: Callable[[str], str]) -> str:
        for given in sorted(here, key=lambda given: -len(here[given])):
            for there, home in ((here[given], given), (printable(here[given]), printable(given))):
                text = text.replace(spelt(there), spelt(home))
        return text

    record = as_at_home(json.dumps(outcome.record), lambda path: json.dumps(path)[1:-1])
    page = outcome.page and as_at_home(outcome.page, escape)
    return replace(outcome, record=json.loads(record), page=page)
