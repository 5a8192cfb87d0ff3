"""A plot as data, laid out for SVG. Matplotlib would cost each page of a batch a second."""

import io
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import cv2
import numpy as np

from chartscan._core.arrays import Array
from chartscan._core.muting import muted_warnings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Told apart by colour-blind readers too (Okabe and Ito).
COLORS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
GUIDE, ALARM = "#6b7480", "#bb1f28"

# SVG units around the axes: left, top, right, bottom.
_MARGINS = (46, 8, 10, 34)
# SVG units between ticks, at the least.
_TICK_SPACING = (44, 24)
# SVG units. A point that lies closer than this to the line through its neighbours is not drawn.
_INVISIBLE = 0.2
# Dots per inch of a plot that is saved as a picture.
_DPI = 120


@dataclass(frozen=True, eq=False)
class Series:
    """None and NaN leave a gap. `texts` stand beside the points."""

    x: Sequence[float | None] | Array
    y: Sequence[float | None] | Array
    label: str = ""
    color: str = COLORS[0]
    style: Literal["line", "dashed", "dots", "rings", "joined dots"] = "line"
    texts: Sequence[str] = ()


@dataclass(frozen=True)
class Axis:
    label: str
    low: float
    high: float

    def ticks(self, most: int) -> list[float]:
        """At round numbers."""
        rough = (self.high - self.low) / most
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(factor * power for factor in (1, 2, 2.5, 5, 10) if factor * power >= rough)
        first, last = math.ceil(self.low / step - 1e-9), math.floor(self.high / step + 1e-9)
        return [round(count * step, 10) for count in range(first, last + 1)]


@dataclass(frozen=True, eq=False)
class Plot:
    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    width: int = 440
    height: int = 250

    @property
    def box(self) -> tuple[int, int, int, int]:
        """Left, top, right and bottom of the axes."""
        left, top, right, bottom = _MARGINS
        return left, top, self.width - right, self.height - bottom

    def x_ticks(self) -> list[tuple[float, str]]:
        ticks = self.x.ticks(self.width // _TICK_SPACING[0])
        return [(round(float(self._place(tick, 0)[0])), f"{tick:g}") for tick in ticks]

    def y_ticks(self) -> list[tuple[float, str]]:
        ticks = self.y.ticks(self.height // _TICK_SPACING[1])
        return [(round(float(self._place(0, tick)[1])), f"{tick:g}") for tick in ticks]

    def points(self, series: Series) -> list[tuple[float, float, str]]:
        texts = series.texts or [""] * len(series.x)
        placed = zip(self._placed(series).round(1).tolist(), texts, strict=True)
        return [(x, y, text) for (x, y), text in placed if math.isfinite(x + y)]

    def path(self, series: Series) -> str:
        points = self._placed(series)
        is_gap = np.isnan(points).any(axis=1)
        runs = np.split(points, np.flatnonzero(np.diff(is_gap)) + 1)
        return "".join(
            polyline(_thinned(run)) for run in runs if len(run) and np.isfinite(run).all()
        )

    def _placed(self, series: Series) -> Array:
        return np.column_stack(self._place(np.array(series.x, float), np.array(series.y, float)))

    def _place(self, x: Array | float, y: Array | float) -> tuple[Array, Array]:
        left, top, right, bottom = self.box
        across = (np.asarray(x) - self.x.low) / (self.x.high - self.x.low)
        up = (np.asarray(y) - self.y.low) / (self.y.high - self.y.low)
        return left + across * (right - left), bottom - up * (bottom - top)


def axis_around(label: str, *values: Sequence[float | None] | Array) -> Axis:
    """From the least of the values to the most, with a little room."""
    numbers = np.concatenate([np.array(some, float).ravel() for some in values])
    numbers = numbers[np.isfinite(numbers)]
    low, high = float(numbers.min()), float(numbers.max())
    room = 0.04 * (high - low) or 1.0
    return Axis(label, low if low == 0 else low - room, high + room)


def polyline(points: Array) -> str:
    """SVG path data."""
    return "M" + " ".join(map("{:g}".format, points.round(1).ravel().tolist()))


def figure_file(figure: "Figure", suffix: str) -> bytes:
    """A plot that a command saves, in the format of the file's suffix."""
    file = io.BytesIO()
    # A file name in a script that the font lacks is drawn as boxes, which harms no figure.
    with muted_warnings():
        figure.savefig(file, format=suffix.removeprefix("."), dpi=_DPI)
    return file.getvalue()


def _thinned(points: Array) -> Array:
    return cv2.approxPolyDP(points.astype(np.float32), _INVISIBLE, False).reshape(-1, 2)
