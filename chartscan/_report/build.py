"""Joins findings and limits into a report."""

import math
from dataclasses import replace
from typing import Any

from chartscan._core.arrays import Array, Point
from chartscan._core.notices import Notice, first_few, sentences
from chartscan._core.results import Burst, Findings, Measurement, PartCheck
from chartscan._limits.catalogue import catalogue, published
from chartscan._limits.model import LimitSet
from chartscan._limits.verdicts import judge, overall
from chartscan._measure.scene import Scene
from chartscan._report.model import Conditions, FrameFacts, PartStatus, Placement, Report
from chartscan._report.wording import subjects

# Significant digits kept: far finer than any uncertainty, and short enough to read in JSON.
_DIGITS = 6
# A notice names this many parts, and counts the rest.
_NAMED_PARTS = 4


def build_report(scene: Scene, findings: Findings, limits: LimitSet) -> Report:
    tidy = {key: _tidy(found) for key, found in published(findings.figures).items()}
    judgement = judge(tidy, limits, scene.setup, findings.untestable)
    figures = judgement.figures
    ordered = {key: figures[key] for key in catalogue() if key in figures} | figures
    notices = tuple(
        Notice(each.code, _encodable(each.text))
        for each in (*findings.notices, *_differences(findings.parts))
    )
    frame = scene.frame
    registration = scene.registration
    return Report(
        source=_encodable(scene.frame.name),
        chart=scene.chart.name,
        variant=scene.chart.variant,
        setup=scene.setup,
        limits=_encodable(limits.name),
        registration=Placement(
            center=_point(registration.center),
            corners=tuple(map(_point, registration.corners)),
            mirrored=registration.mirrored,
            residual_px=_plain(registration.residual_px) or 0.0,
        ),
        measurements=ordered,
        bursts=tuple(map(_tidy_burst, findings.bursts)),
        verdict=overall(figures.values(), registration.is_trusted),
        warnings=sentences(notices),
        notices=notices,
        assumptions=(*map(_encodable, findings.assumptions), *_unjudged(figures, limits)),
        conditions=_conditions(scene),
        criteria={key: judgement.criteria[key] for key in ordered if key in judgement.criteria},
        untested=judgement.untested,
        parts=tuple(
            PartStatus(each.name, each.kind, each.state, each.note) for each in findings.parts
        ),
        frame=FrameFacts(
            frame.width,
            frame.height,
            frame.time.isoformat(timespec="seconds") if frame.time else None,
        ),
        device=frame.device,
    )


def _differences(parts: list[PartCheck]) -> list[Notice]:
    lists = [
        f"{lead}: {first_few(names, _NAMED_PARTS)}."
        for state, lead in (("different", "Measured as it is"), ("absent", "Absent or covered"))
        if (names := list(dict.fromkeys(part.name for part in parts if part.state == state)))
    ]
    text = " ".join(["This chart is not as its file says.", *lists])
    return [Notice("chart_differs", text)] if lists else []


def _conditions(scene: Scene) -> Conditions:
    return Conditions(
        setup_chosen=scene.options.setup == "auto",
        tone_curve=scene.camera.tone.name,
        tone_origin=scene.camera.tone.origin,
        pixel_aspect=round(float(scene.pixel_aspect), _DIGITS),
        threshold=float(scene.options.threshold),
        step_threshold=float(scene.options.step_threshold),
    )


def _unjudged(figures: dict[str, Measurement], limits: LimitSet) -> list[str]:
    absent = subjects(key for key in limits.limits if key not in figures)
    return [f"Not judged, as this chart does not show them: {absent}."] if absent else []


def _tidy(found: Measurement) -> Measurement:
    value, uncertainty = _plain(found.value), _plain(found.uncertainty)
    return Measurement(value, found.unit, uncertainty, found.status, found.verdict, found.note)


def _tidy_burst(burst: Burst) -> Burst:
    numbers = ("tvl", "mhz", "modulation", "response", "response_db")
    plain: dict[str, Any] = {name: _plain(getattr(burst, name)) for name in numbers}
    return replace(burst, resolved=bool(burst.resolved), **plain)


def _plain(number: float | None) -> float | None:
    if number is None or not math.isfinite(number):
        return None
    return number if type(number) is int else float(f"{number:.{_DIGITS}g}") + 0.0


def _point(pixel: Array) -> Point:
    return round(float(pixel[0]), 3), round(float(pixel[1]), 3)


def _encodable(text: str) -> str:
    """A file name in a legacy code page reaches Python as lone surrogates, which JSON refuses."""
    return text.encode("utf-8", "replace").decode()
