"""Photographs and readings -> the report."""

from collections import defaultdict
from collections.abc import Iterator

from chartscan._conformance.electrical import electrical_clauses
from chartscan._conformance.model import Conformance
from chartscan._conformance.pictorial import Photographs, further_checks, pictorial_clauses
from chartscan._conformance.readings import Readings

# Of the rated luminance: what passes for "about half", at which §9, §11 and §12 are run.
_ABOUT_HALF = (0.3, 0.7)


def assess(photographs: Photographs, readings: Readings) -> Conformance:
    rated = readings.rated_luminance
    return Conformance(
        monitor=readings.monitor,
        clauses=(*electrical_clauses(readings), *pictorial_clauses(photographs, rated)),
        further=tuple(further_checks(photographs)),
        photographs={signal: photograph.report for signal, photograph in photographs.items()},
        warnings=(*_of_photographs(photographs), *_of_level(photographs, rated)),
        is_light_known=all(photograph.is_light_known for photograph in photographs.values()),
    )


def _of_photographs(photographs: Photographs) -> Iterator[str]:
    """Each warning once, with the photographs that it is about unless that is all of them."""
    signals = defaultdict(list)
    for signal, photograph in photographs.items():
        for warning in photograph.report.warnings:
            signals[warning].append(f"--{signal}")
    for warning, names in signals.items():
        yield warning if len(names) == len(photographs) else f"{', '.join(names)}: {warning}"


def _of_level(photographs: Photographs, rated: float | None) -> Iterator[str]:
    if "window" not in photographs or rated is None:
        return
    found = photographs["window"].report.measurements.get("luminance.center")
    if found and found.value and not _ABOUT_HALF[0] <= found.value / rated <= _ABOUT_HALF[1]:
        yield (
            f"--window shows {found.value / rated:.0%} of the rated luminance. §9, §11 and §12 "
            "are meant to be run at about half: set the contrast control, and retake them."
        )
