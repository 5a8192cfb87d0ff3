"""A monitor's report, clause by clause."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import msgspec

from chartscan._core.results import Measurement
from chartscan._core.version import __version__
from chartscan._limits.model import Limit, Outcome
from chartscan._report.model import Report

SCHEMA = 1

BASIS = (
    "The limits are taken from a summary of CNS 7653, not from its text, and the division of the "
    "electrical requirements among §3 to §7 is chartscan's. This report is no certificate."
)

Standing: TypeAlias = Literal["pass", "fail", "undecided", "not_tested", "not_applicable"]

# A clause takes the first of these that any of its checks has.
_WORST_FIRST: tuple[Standing, ...] = ("fail", "not_tested", "undecided", "pass", "not_applicable")


@dataclass(frozen=True)
class Check:
    """One requirement. `found` is None where nothing was photographed or entered."""

    key: str
    title: str
    verdict: Standing
    found: Measurement | None = None
    limit: Limit | None = None
    # The two as people read them.
    found_text: str = ""
    limit_text: str = ""
    note: str = ""


@dataclass(frozen=True)
class Clause:
    # None for a further check, which does not count toward the verdict.
    number: int | None
    title: str
    checks: tuple[Check, ...]

    @property
    def verdict(self) -> Standing:
        return min((check.verdict for check in self.checks), key=_WORST_FIRST.index)

    @property
    def wanting(self) -> str:
        """Why the checks that have no figure have none."""
        notes = dict.fromkeys(check.note for check in self.checks if check.found is None)
        return "; ".join(notes)

    @property
    def heading(self) -> str:
        return f"§{self.number} {self.title}" if self.number else self.title


@dataclass(frozen=True)
class Conformance:
    monitor: str | None
    clauses: tuple[Clause, ...]
    further: tuple[Clause, ...]
    # Each photograph's own report, by the option that gave it.
    photographs: Mapping[str, Report]
    warnings: tuple[str, ...]
    # False where light was read through a tone curve that nobody measured or gave.
    is_light_known: bool

    @property
    def verdict(self) -> Outcome:
        if self._numbers("fail"):
            return "fail"
        is_open = self._numbers("not_tested") or self._numbers("undecided")
        return "incomplete" if is_open or not self.is_light_known else "pass"

    @property
    def summary(self) -> str:
        if self.verdict == "pass":
            return "The monitor conforms to §3 to §13, by the limits quoted here."
        groups: dict[str, Standing] = {
            "Fails": "fail",
            "Undecided:": "undecided",
            "Not tested:": "not_tested",
        }
        sentences = [
            f"{opening} {numbers}."
            for opening, standing in groups.items()
            if (numbers := self._numbers(standing))
        ]
        if not self.is_light_known:
            sentences.append("The camera's tone curve is not calibrated.")
        return " ".join(sentences)

    def to_dict(self) -> dict[str, Any]:
        return {
            "schema": SCHEMA,
            "version": __version__,
            "standard": "CNS 7653",
            "monitor": self.monitor,
            "verdict": self.verdict,
            "summary": self.summary,
            "clauses": [_plain(clause) for clause in self.clauses],
            "further": [_plain(clause) for clause in self.further],
            "warnings": list(self.warnings),
            "basis": BASIS,
            "photographs": {name: report.to_dict() for name, report in self.photographs.items()},
        }

    def _numbers(self, standing: Standing) -> str:
        return ", ".join(f"§{each.number}" for each in self.clauses if each.verdict == standing)


def _plain(clause: Clause) -> dict[str, Any]:
    checks = {
        check.key: {
            "title": check.title,
            "value": check.found and check.found.value,
            "unit": check.found and check.found.unit,
            "uncertainty": check.found and check.found.uncertainty,
            "status": check.found and check.found.status,
            "limit": msgspec.to_builtins(check.limit),
            "verdict": check.verdict,
            "note": check.note,
        }
        for check in clause.checks
    }
    return {
        "clause": clause.number,
        "title": clause.title,
        "verdict": clause.verdict,
        "checks": checks,
    }
