"""One source as the fleet's table shows it. Only this much of each is held in memory."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from chartscan._batch.compare import Change, Reading, compare
from chartscan._batch.job import Job
from chartscan._batch.score import RESOLUTION, score_of
from chartscan._batch.store import FOLDER, Slot
from chartscan._core.results import Measurement
from chartscan._core.version import __version__
from chartscan._limits.catalogue import describe
from chartscan._report.advice import advice
from chartscan._report.model import FrameFacts, Report
from chartscan._report.wording import limit_text, subjects, value_text

VERDICTS = ("error", "fail", "incomplete", "pass")
_AWAITED = "not measured"


@dataclass(frozen=True, slots=True)
class Row:
    name: str
    source: str
    verdict: str
    # This gives the error, or the figures that fail, or else those that are undecided.
    why: tuple[str, ...]
    change: Change | None
    # These paths are relative to the run's folder.
    thumbnail: str | None
    page: str | None = None
    score: float | None = None
    chart: str = ""
    setup: str = ""
    limits: str = ""
    headlines: dict[str, Measurement] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    # The likely cause of each failure, with its cure.
    cures: tuple[str, ...] = ()
    frame: FrameFacts | None = None
    device: str = ""
    untested: str = ""
    columns: tuple[tuple[str, str], ...] = ()
    version: str = __version__
    # A survey has not yet seen the chart in this camera.
    is_awaited: bool = False
    # Why a survey still waits for a better measurement than this one.
    provisional: str = ""

    @property
    def is_bad(self) -> bool:
        return self.verdict in ("error", "fail")

    @property
    def is_worse(self) -> bool:
        return self.change is not None and self.change.kind == "worse"

    @property
    def standing(self) -> str:
        """The verdict, as people read it."""
        if self.provisional:
            return f"provisional {self.verdict}"
        return _AWAITED if self.is_awaited else self.verdict

    @property
    def rank(self) -> tuple[float, int, float]:
        """The worst row sorts first."""
        resolution = self.headlines[RESOLUTION].value if RESOLUTION in self.headlines else None
        score = -1 if self.score is None else self.score
        return score, VERDICTS.index(self.verdict), resolution or 0


def count_verdicts(rows: list[Row]) -> dict[str, int]:
    """Counts the verdicts that occur, the worst first."""
    ordered = sorted(
        rows, key=lambda row: (VERDICTS.index(row.verdict), row.is_awaited, not row.provisional)
    )
    return dict(Counter(row.standing for row in ordered))


def row_of(
    job: Job, record: dict[str, Any], slot: Slot, earlier: dict[str, Reading | None] | None
) -> Row:
    report = None if "error" in record else Report.from_dict(record)
    change = compare(job.name, report, earlier) if earlier else None
    thumbnail = _link(slot.thumbnail)
    if report is None:
        why = (record["error"],)
        return Row(job.name, job.shown, "error", why, change, thumbnail, columns=job.columns)
    figures = report.measurements
    cures = (advice(report, key) for key, found in figures.items() if found.verdict == "fail")
    return Row(
        job.name,
        report.source,
        report.verdict,
        _why(report),
        change,
        thumbnail,
        _link(slot.page),
        score_of(report),
        report.chart,
        report.setup,
        report.limits,
        {key: found for key, found in figures.items() if describe(key).headline},
        (*job.remarks, *report.warnings),
        tuple(filter(None, dict.fromkeys(cures))),
        report.frame,
        str(report.device or ""),
        subjects(report.untested or ()),
        job.columns,
        report.version,
    )


def own_headings(rows: list[Row]) -> list[str]:
    """Of every manifest's repeated columns."""
    return list(dict.fromkeys(heading for row in rows for heading, _ in row.columns))


def _why(report: Report) -> tuple[str, ...]:
    wanted = "fail" if report.verdict == "fail" else "undecided"
    return tuple(
        f"{describe(key).title}: {value_text(key, found)} "
        f"(limit {limit_text(key, report.criteria.get(key))})"
        + (f": {found.note}" if found.note and wanted == "undecided" else "")
        for key, found in report.measurements.items()
        if found.verdict == wanted
    )


def _link(path: Path) -> str | None:
    return f"{FOLDER}/{path.name}" if path.exists() else None
