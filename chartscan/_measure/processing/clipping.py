"""Whether a chart's white is clipped, or its black crushed."""

import numpy as np

from chartscan._core.arrays import Array, median
from chartscan._core.notices import Notice
from chartscan._measure.readers.areas import Areas, gray_areas
from chartscan._measure.readers.flats import Flats, read_flats
from chartscan._measure.scene import Scene

# An area is clipped if this share of its pixels is at the end of the range, or its mean is within
# this many codes of it: a codec's rounding moves clipped pixels off the end.
_AT_THE_END, _NEAR_THE_END = 0.4, 1.2 / 255
# The share of a print's whites or blacks that must be clipped. Fewer may lie under glare.
_OF_THE_AREAS = 0.25
# Top steps that differ by under this share of the scale's median step have met a ceiling.
_PLATEAU, _FEWEST_STEPS = 0.05, 6
# Steps above this level show the way to full white, which must lie this far past the ceiling.
_UPPER_STEPS, _PAST_THE_END = 0.6, 0.05
_WHITE = (
    "White is clipped, which lowers contrast, merges light steps and makes edges look sharper. "
    "Lower the exposure or the level."
)
_BLACK = (
    "Black is crushed, which hides the true contrast, merges dark steps and makes edges look "
    "sharper. Raise the black level or the exposure."
)


def clipping(scene: Scene) -> Notice | None:
    areas = gray_areas(scene.chart)
    if not areas.boxes:
        return None
    flats = read_flats(scene, areas.boxes, "luma")
    if not flats.seen.any():
        return None
    # Video has codes past black and white, but most cameras clip without using them.
    (low, high), means = scene.frame.code_range, flats.mean[flats.seen]
    low = low if means.min() < -_NEAR_THE_END else max(low, 0)
    high = high if means.max() > 1 + _NEAR_THE_END else min(high, 1)
    at_ceiling = (flats.at_ceiling > _AT_THE_END) | (flats.mean > high - _NEAR_THE_END)
    at_floor = (flats.at_floor > _AT_THE_END) | (flats.mean < low + _NEAR_THE_END)
    texts = []
    if (
        _is_clipped(scene, areas, flats, at_ceiling, "white")
        or _has_plateau(areas, flats)
        or _peaks_are_clipped(areas, flats, at_ceiling)
    ):
        texts.append(_WHITE)
    # A monitor's black may well be too dark for the camera, and merged exposures are for that.
    if scene.setup != "monitor" and _is_clipped(scene, areas, flats, at_floor, "black"):
        texts.append(_BLACK)
    return Notice("clipped", " ".join(texts)) if texts else None


def _is_clipped(scene: Scene, areas: Areas, flats: Flats, at_end: Array, role: str) -> bool:
    counted = flats.seen & ((areas.roles == role) | (areas.roles == "step"))
    if not counted.any():
        return False
    levels = areas.levels[counted]
    if scene.setup == "signal":
        # A signal's black and white belong at the ends of the range. Only a gray does not.
        return bool((at_end[counted] & (levels > 0) & (levels < 1)).any())
    extreme = levels == (levels.max() if role == "white" else levels.min())
    return bool(at_end[counted][extreme].mean() >= _OF_THE_AREAS)


def _peaks_are_clipped(areas: Areas, flats: Flats, at_ceiling: Array) -> bool:
    """Sharpening alone lifts a small white to the ceiling, so the gray steps must lead past it."""
    peaks, steps = (flats.seen & (areas.roles == role) for role in ("peak_white", "step"))
    upper = steps & (areas.levels > _UPPER_STEPS)
    if len(set(areas.levels[upper])) < 2 or at_ceiling[peaks].sum() <= _OF_THE_AREAS * peaks.sum():
        return False
    white = np.polyval(np.polyfit(areas.levels[upper], flats.mean[upper], 1), 1)
    return bool(white > flats.mean[peaks].max() + _PAST_THE_END)


def _has_plateau(areas: Areas, flats: Flats) -> bool:
    """A sensor or an amplifier may clip short of the frame's highest code."""
    verdicts = []
    for scale in areas.scales:
        if len(scale.steps) >= _FEWEST_STEPS and flats.seen[scale.steps].all():
            rises = np.diff(flats.mean[scale.steps])
            verdicts.append(abs(rises[-1]) < _PLATEAU * median(rises[: len(rises) // 2]))
    return bool(verdicts) and all(verdicts)
