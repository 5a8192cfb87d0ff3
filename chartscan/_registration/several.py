"""Which of several charts in one frame is measured, and how the report says so."""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from chartscan._core.notices import Notice
from chartscan._registration.result import Registration

# A chart with this share of the largest one's area is as large, as in a split screen.
_AS_LARGE = 0.8


def one_of(found: Sequence[Registration]) -> Registration:
    """The largest; of equals, the nearest to the top left. No device passes on such a frame,
    since it may hold several cameras' pictures, reduced."""
    if len(found) == 1:
        return found[0]
    outlines = {each: each.corners.astype(np.float32) for each in found}
    areas = {each: cv2.contourArea(outline) for each, outline in outlines.items()}
    largest = [each for each in found if areas[each] >= _AS_LARGE * max(areas.values())]
    chosen = min(largest, key=lambda each: each.center.sum())
    others = [
        each
        for each in sorted(found, key=lambda each: each.center.sum())
        if cv2.pointPolygonTest(outlines[chosen], each.center.tolist(), False) < 0
        and each is not chosen
    ]
    if not others:
        return chosen
    notice = Notice(
        "several_charts",
        f"Several charts are in view. The {_placed(chosen)} was measured, not the "
        f"{', '.join(map(_placed, others))}. Show one camera and one chart at a time, or choose "
        "with --corners.",
    )
    return replace(chosen, notices=(*chosen.notices, notice), is_trusted=False)


def _placed(registration: Registration) -> str:
    x, y = registration.center
    return f"{registration.chart.name} at ({x:.0f}, {y:.0f})"
