"""The clean pictures that trials start from: our drawings, and other makers' copies."""

import os
from functools import cache, lru_cache
from pathlib import Path

import cv2
import numpy as np

from benchmarks.accuracy.cases import Case
from chartscan._chart.library import load_chart
from chartscan._chart.raster import draw
from chartscan._core.arrays import LUMA_WEIGHTS, Array
from chartscan._simulate.faults import Faults
from chartscan._simulate.frame import degrade, simulate
from tests.support.rasters import DRAWINGS

FRAMES = os.environ.get("CHARTSCAN_FRAMES")
_OUR_ROWS = 1728
# Rows under which a copy has a response of its own, so that no closed form gives the whole.
_SHARP_ROWS = 1000


def is_sharp(case: Case) -> bool:
    is_ours = case.levels["drawing"] == "ours"
    return is_ours or DRAWINGS[case.levels["chart"]].scale[1] > _SHARP_ROWS


def picture_of(case: Case, in_color: bool = False) -> Array:
    """The chart's whole picture, in square pixels and levels from 0 to 1."""
    return _picture(case.levels["chart"], case.levels["drawing"], in_color)


def photograph(case: Case, faults: Faults) -> Array:
    if case.levels["drawing"] == "ours":
        return simulate(load_chart(case.levels["chart"]), faults, case.size, case.number).pixels
    return degrade(picture_of(case, not faults.gray), faults, case.number, case.size)


@lru_cache(4)
def _picture(chart: str, drawing: str, in_color: bool) -> Array:
    if not in_color:
        return _picture(chart, drawing, True) @ LUMA_WEIGHTS
    if drawing == "ours":
        return draw(load_chart(chart), _OUR_ROWS * 4 // 3, _OUR_ROWS, supersample=2)
    return _cut_out(chart)


@cache
def _cut_out(chart: str) -> Array:
    drawing = DRAWINGS[chart]
    stored = cv2.imread(str(Path(FRAMES or "", drawing.path)), cv2.IMREAD_UNCHANGED)
    rgba = cv2.cvtColor(stored, cv2.COLOR_BGR2RGBA if stored.ndim == 3 else cv2.COLOR_GRAY2RGBA)
    alpha = stored[..., 3:] / np.float32(255) if stored.shape[2:] == (4,) else np.float32(1)
    levels = rgba[..., :3] / np.float32(255) * alpha + 1 - alpha
    rows = 3 * round(max(drawing.scale[1], _SHARP_ROWS) / 3)
    size = np.array([rows * 4 // 3, rows])
    steps = np.array(drawing.scale) / rows
    matrix = np.column_stack([np.diag(steps), drawing.center - steps * (size - 1) / 2])
    flags = cv2.INTER_LANCZOS4 | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(levels, matrix, size.tolist(), None, flags, cv2.BORDER_REPLICATE)
