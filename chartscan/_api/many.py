"""Many pictures in, a report or a failure for each."""

import inspect
import os
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import islice
from typing import Any

from chartscan._api.analysis import analyze
from chartscan._api.arguments import Source, check_keywords, is_one_source
from chartscan._batch.inputs import files_in
from chartscan._batch.job import cause_of
from chartscan._batch.local import core_count
from chartscan._core.errors import ArgumentError
from chartscan._core.options import Options
from chartscan._report.model import SCHEMA, Report
from chartscan._sources.redact import redact

# Sources taken ahead for each thread. A generator of frames is thus never all in memory.
_AHEAD = 4


@dataclass(frozen=True)
class Failure:
    """A source that gave no report, and why."""

    source: str
    error: str

    def to_dict(self) -> dict[str, Any]:
        """As a line of `results.jsonl` has it."""
        return {"schema": SCHEMA, "source": self.source, "error": self.error}

    def rows(self) -> list[dict[str, Any]]:
        """One row, so that a table of results loses no source."""
        return [{"source": self.source, "status": "error", "note": self.error}]


def batch(
    sources: Iterable[Source] | Source,
    chart: str = Options.chart,
    setup: str = Options.setup,
    *,
    jobs: int | None = None,
    **options: Any,
) -> list[Report | Failure]:
    """Analyse each source, on `jobs` threads. Nothing is written, and no source raises.

    In place of a list, a folder or a pattern such as "frames/*.png" gives its pictures. The other
    arguments are those of `analyze`.
    """
    check_keywords(options, list(inspect.signature(analyze).parameters)[1:])
    if jobs is not None and not (isinstance(jobs, int) and jobs >= 1):
        raise ArgumentError(f"jobs takes a whole number from 1, not {jobs!r}.")
    waiting, results = iter(_listed(sources)), list[Report | Failure]()
    threads = jobs or core_count()

    def attempt(source: Any) -> Report | Failure:
        try:
            return analyze(source, chart, setup, **options)
        except Exception as error:
            return _failure(source, cause_of(error))

    with ThreadPoolExecutor(threads) as pool:
        while some := list(islice(waiting, _AHEAD * threads)):
            results += pool.map(attempt, some)
    return results


def _listed(sources: Any) -> Iterable[Source]:
    if isinstance(sources, str | os.PathLike):
        return files_in(os.fspath(sources)) or [sources]
    if is_one_source(sources):
        return [sources]
    if not isinstance(sources, Iterable):
        raise ArgumentError(f"batch takes a list of sources, not {type(sources).__name__}.")
    return sources


def _failure(source: object, cause: str) -> Failure:
    is_named = isinstance(source, str | os.PathLike)
    kind = "array" if hasattr(source, "ndim") else type(source).__name__
    return Failure(redact(str(source)) if is_named else kind, redact(cause))
