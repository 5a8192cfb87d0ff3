"""Whether a frame of a stream shows anything, and whether two frames show the same."""

from typing import Literal

import cv2
import numpy as np

from chartscan._core.arrays import Array

_OVERVIEW = (32, 24)
# Codes. Below this spread between the overview's dark and light cells a frame is blank; snow and
# a caption on a blue screen are, and the dimmest usable chart is not.
_BLANK_SPREAD = 0.05
# Codes. Decoders fill what they have not received with mid-gray.
_FILL = (0.49, 0.53)
# Pixels, RMS between two frames. Averaging such frames costs 2% of modulation at 0.3 cycles/pixel.
_MOST_SHIFT = 0.15
# Of a sideways shift: what slanted edges show of it as an upright one.
_SLANTED = 0.4
# Codes. More change in a cell of the overview is new content; hum and a clock's digits are less.
_MOST_CHANGE = 0.08
# Share of cells that may change all the same, for a burnt-in clock.
_CHANGING_CELLS = 0.01
# Codes. More change in mean level is an exposure that has not settled.
_MOST_DRIFT = 0.015
# Enough pixels to judge a shift by.
_SAMPLES = 100_000
# Shares of the pixels, by slope, that count as edges; and of those, that are the least changed.
_EDGES, _KEPT = 0.03, 0.9


def is_blank(luma: Array) -> bool:
    """Also true of a frame whose lower part never arrived."""
    dark, light = np.quantile(_overview(luma), (0.04, 0.96))
    bottom, top = luma[-len(luma) // 8 :], luma[: len(luma) // 8]
    is_filled = _FILL[0] < bottom.min() <= bottom.max() < _FILL[1] and np.ptp(top) > _BLANK_SPREAD
    return bool(light - dark < _BLANK_SPREAD or (is_filled and bottom.std() < 0.002))


def likeness(first: Array, second: Array) -> Literal["same", "wavering", "other"]:
    """The mean of the same is as sharp and as bright as either. Hum and jitter make lines waver."""
    if first.shape != second.shape:
        return "other"
    change = _overview(second) - _overview(first)
    if abs(change.mean()) > _MOST_DRIFT or (abs(change) > _MOST_CHANGE).mean() > _CHANGING_CELLS:
        return "other"
    across, down = _shift(first, second), _shift(first.T, second.T)
    if down > max(_MOST_SHIFT, _SLANTED * across):
        return "other"
    return "same" if max(across, down) <= _MOST_SHIFT else "wavering"


def sharpness(luma: Array) -> float:
    """Ranks the frames of one view."""
    lines = _some_lines(luma), _some_lines(luma.T)
    return float(sum(np.square(np.diff(part)).mean() for part in lines))


def _overview(luma: Array) -> Array:
    stride = max(len(luma) // 300, 1)
    return cv2.resize(luma[::stride], _OVERVIEW, interpolation=cv2.INTER_AREA)


def _some_lines(luma: Array) -> Array:
    return np.ascontiguousarray(luma[:: (luma.size // _SAMPLES) | 1])


def _shift(first: Array, second: Array) -> float:
    """RMS movement along the lines: it makes frames differ at edges by more than noise does."""
    first, second = _some_lines(first), _some_lines(second)
    mean = (first + second) / 2
    slope = np.abs(mean[:, 2:] - mean[:, :-2]) / 2
    change = np.square(second - first)[:, 1:-1]
    gentle, steep = np.quantile(slope[:, ::5], (0.5, 1 - _EDGES))
    edges = slope > steep
    if not edges.any():
        return 0.0
    # Clipping hides the noise of black and white.
    flat = (slope <= gentle) & (np.abs(mean[:, 1:-1] - 0.5) < 0.4)
    noise = _typical(change[flat]) if flat.any() else 0.0
    return float(np.sqrt(max(_typical(change[edges]) - noise, 0) / np.square(slope[edges]).mean()))


def _typical(squares: Array) -> float:
    """The mean without its outliers, scaled to be a Gaussian's variance."""
    kept = int(_KEPT * (len(squares) - 1))
    return float(np.partition(squares, kept)[: kept + 1].mean()) / 0.623
