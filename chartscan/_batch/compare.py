"""Finds what has changed since an earlier run, by more than the measurements' uncertainty."""

import json
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from chartscan._batch.store import LINES
from chartscan._core.errors import InputError
from chartscan._core.files import unicode_encoding
from chartscan._core.results import Measurement
from chartscan._core.version import __version__
from chartscan._limits.catalogue import describe
from chartscan._limits.model import Limit
from chartscan._limits.verdicts import interval
from chartscan._report.model import Report
from chartscan._report.wording import subjects, value_text

# By release, the beginnings of the keys whose method it changed. In 0.2.0 every figure's did.
_METHODS_CHANGED = {(0, 2, 0): ("",)}
# These follow the spot where the sheet was held. Only a required level says that it is a set one.
_OF_THE_SPOT = ("density.nominal", "density.effective")


@dataclass(frozen=True)
class Change:
    kind: Literal["worse", "better", "same", "new", "not_comparable"]
    reasons: tuple[str, ...] = ()


@dataclass(frozen=True)
class Reading:
    """Holds what a comparison needs of a report: the headline figures and the judged ones."""

    conditions: str
    figures: dict[str, Measurement]
    version: str
    # A survey was still waiting for a better measurement.
    is_provisional: bool = False

    @classmethod
    def of(cls, report: Report) -> "Reading":
        figures = report.measurements.items()
        kept = {
            key: found
            for key, found in figures
            if found.verdict or (describe(key).headline and key not in _OF_THE_SPOT)
        }
        return cls(f"{report.chart} in set-up {report.setup}", kept, report.version)


def read_earlier(place: Path) -> dict[str, Reading | None]:
    """Maps names to readings, or to None for failures. `place` is a folder or its results.jsonl."""
    path = place / LINES if place.is_dir() else place
    earlier, number = {}, 1
    try:
        with path.open("rb") as file:
            encoding = unicode_encoding(file.read(400))
        with path.open(encoding=encoding) as lines:
            for number, line in enumerate(lines, 1):  # noqa: B007
                if line.strip():
                    record = json.loads(line)
                    earlier[str(record["name"])] = _reading(record)
    except OSError as error:
        raise InputError(f"Cannot read the earlier run {path}: {error.strerror}.") from None
    except (ValueError, LookupError, TypeError, RecursionError):
        raise InputError(
            f"Line {number} of {path} is no result. Give the --out folder of an earlier run."
        ) from None
    except InputError as error:
        raise InputError(f"Line {number} of {path}: {error}") from None
    if not earlier:
        raise InputError(f"The earlier run {path} is empty.")
    return earlier


def _reading(record: dict[str, Any]) -> Reading | None:
    if "error" in record:
        return None
    return replace(Reading.of(Report.from_dict(record)), is_provisional="provisional" in record)


def compare(name: str, report: Report | None, earlier: dict[str, Reading | None]) -> Change:
    if name not in earlier:
        return Change("new")
    before = earlier[name]
    if before is None:
        return (
            Change("same") if report is None else Change("better", ("it could not be read before",))
        )
    if report is None:
        return Change("worse", ("it could be read before",))
    if before.is_provisional:
        return Change("not_comparable", ("its earlier result was provisional",))
    now = Reading.of(report)
    if now.conditions != before.conditions:
        return Change("not_comparable", (f"it was {before.conditions}",))
    worse, better, moved = list[str](), list[str](), list[str]()
    shared = [key for key in now.figures if key in before.figures]
    left_out = [key for key in shared if _has_other_method(key, before.version, now.version)]
    for key in shared:
        old, new = before.figures[key], now.figures[key]
        old_least, old_most = _oriented_interval(key, old, report.criteria.get(key))
        new_least, new_most = _oriented_interval(key, new, report.criteria.get(key))
        story = f"{describe(key).title}: {value_text(key, old)} → {value_text(key, new)}"
        if new_least > old_most or (
            old.verdict == "pass" and new.value is None and describe(key).headline
        ):
            (moved if key in left_out else worse).append(story)
        elif new_most < old_least:
            (moved if key in left_out else better).append(story)
    are_all = left_out == shared
    caveat = (
        f"chartscan {before.version} measured {'every figure' if are_all else subjects(left_out)} "
        f"by another method than {now.version}, so a change may come from the version alone"
    )
    told = (caveat, *moved) if left_out else ()
    if worse:
        return Change("worse", (*worse, *told))
    if better:
        return Change("better", (*better, *told))
    return Change("not_comparable" if left_out and are_all else "same", told)


def _has_other_method(key: str, *versions: str) -> bool:
    """What a later release than ours has changed, we cannot know."""
    older, newer = sorted(map(_release, versions))
    changes = {newer: ("",)} if newer > _release(__version__) else _METHODS_CHANGED
    return any(older < at <= newer and key.startswith(keys) for at, keys in changes.items())


def _release(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d{1,9}", version)[:3]))


def _oriented_interval(key: str, found: Measurement, limit: Limit | None) -> tuple[float, float]:
    """Returns the figure's interval, on a scale on which more is worse."""
    least, most = interval(found)
    if limit and limit.min is not None and limit.max is not None:
        ideal = (limit.min + limit.max) / 2
    elif limit:
        return (least, most) if limit.min is None else (-most, -least)
    elif describe(key).more_is_better:
        return -most, -least
    else:
        ideal = 0.0
    return max(least - ideal, ideal - most, 0), max(most - ideal, ideal - least)
