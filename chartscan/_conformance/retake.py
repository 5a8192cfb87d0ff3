"""Whether a photograph of a test signal should be taken again, and how."""

from collections.abc import Iterator

import numpy as np

from chartscan._conformance.pictorial import Photographs, are_windows_mixed_up
from chartscan._limits.catalogue import describe
from chartscan._report.model import Analysis

# What each photograph is taken for.
KEYS = {
    "peak": ("luminance.center", "transient.overshoot", "transient.ringing"),
    "window": ("window.low_frequency", "window.mid_frequency"),
    "flat": ("luminance.center",),
    "staircase": ("gray.steps", "gray.contrast"),
    "multiburst": ("resolution.horizontal.center",),
    "crosshatch": (
        *("geometry.nonlinearity.horizontal", "geometry.nonlinearity.vertical"),
        *("geometry.centering.x", "geometry.centering.y"),
    ),
}
# Notices of something that another photograph can avoid. Each says how.
_AVOIDABLE = ("clipped", "glare", "shutter_band", "moire", "motion", "profile_mismatch")
_OF_GEOMETRY = ("opening_uncertain", "faceplate_uncertain")
# Of the frame's size. A smaller screen wastes the camera's pixels.
_SMALLEST_SCREEN = 0.45
# Of the camera's range. In less light, noise and the black level spoil a level.
_DIMMEST = 0.05


def reasons_to_retake(signal: str, analysis: Analysis, taken: Photographs) -> list[str]:
    """`taken` holds this photograph and those before it. A monitor's own fault is no reason."""
    report = analysis.report
    codes = _AVOIDABLE + _OF_GEOMETRY * (signal == "crosshatch")
    reasons = [notice.text for notice in report.notices or () if notice.code in codes]
    reasons += [*_of_view(signal, analysis), *_of_exposure(signal, analysis, taken)]
    # Luminance in cd/m² needs a photometer, and no retake.
    missing = [key for key in KEYS[signal] if key in report and report[key].value is None]
    missing = [key for key in missing if key != "luminance.center"]
    return reasons or [f"{describe(key).title}: {report[key].note}." for key in missing]


def _of_view(signal: str, analysis: Analysis) -> Iterator[str]:
    scene = analysis.scene
    size = np.ptp(scene.registration.corners, axis=0) / (scene.frame.width, scene.frame.height)
    if size.max() < _SMALLEST_SCREEN:
        yield "The screen is small in the frame. Zoom in until it and its bezel fill the frame."
    if signal == "crosshatch" and scene.screen is None:
        yield (
            "The screen's opening was not found. Light the bezel a little and show all four "
            "sides, or drag its corners."
        )


def _of_exposure(signal: str, analysis: Analysis, taken: Photographs) -> Iterator[str]:
    figures = analysis.report.measurements
    light, contrast = figures.get("luminance.relative"), figures.get("gray.contrast")
    if light and light.value is not None and light.value < _DIMMEST:
        yield "The photograph is too dark. Expose two stops longer."
    if signal == "staircase" and contrast and contrast.status == "at_least":
        cause = contrast.note.split(";")[0]
        if contrast.verdict != "pass" or "clipped" in cause:
            way = "shorter" if "clipped" in cause else "longer"
            yield f"Contrast is only a bound, as {cause}. Expose a stop {way}."
    if signal in ("peak", "window") and are_windows_mixed_up(taken):
        yield (
            "The window at 70% looks no dimmer than that at 100%. Check that the right one is on "
            "the screen, and lock the camera's exposure."
        )
