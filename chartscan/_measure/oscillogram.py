"""The picture along one line, as a waveform monitor would show it."""

from dataclasses import dataclass

import numpy as np

from chartscan._chart.model import Chart, Row
from chartscan._core.arrays import Array
from chartscan._measure.scene import Scene

# Active line of 625-line and of 525-line video, µs.
_ACTIVE_625, _ACTIVE_525 = 52.0, 52.66
# IRE. Black stands above blanking in 525-line video.
_SET_UP_525 = 7.5
# Points through which a row is followed into the frame; a wide lens bends it only gently.
_KNOTS = 129


@dataclass(frozen=True, eq=False)
class Oscillogram:
    """The frame's own pixels. Time runs from the left edge of the chart's picture."""

    name: str
    microseconds: Array
    ire: Array


def black_ire(chart: Chart) -> float:
    line = chart.width * chart.microseconds_per_unit
    return _SET_UP_525 if abs(line - _ACTIVE_525) < (_ACTIVE_525 - _ACTIVE_625) / 2 else 0.0


def along_row(scene: Scene, row: Row) -> Oscillogram:
    """One sample for each pixel that the row passes; none where it is out of view."""
    chart = scene.chart
    xs = np.linspace(*chart.x, _KNOTS)
    knots = scene.mapping.to_pixels(np.column_stack([xs, np.full(_KNOTS, row.y)]))
    major = int(np.argmax(np.ptp(knots, axis=0)))
    order = np.argsort(knots[:, major])
    along, across = knots[order, major], knots[order, 1 - major]
    size = (scene.frame.width, scene.frame.height)[major]
    steps = np.arange(max(np.ceil(along[0]), 0), min(np.floor(along[-1]) + 1, size))
    pixels = np.empty((len(steps), 2), int)
    pixels[:, major] = steps
    # A row that lies along a scan line stays on that line, whatever the rounding.
    is_level = np.ptp(across) < 1
    pixels[:, 1 - major] = np.rint(across.mean() if is_level else np.interp(steps, along, across))
    seen = scene.in_frame(pixels, 0.25)
    times = (np.interp(steps, along, xs[order]) - chart.x[0]) * chart.microseconds_per_unit
    return _read(scene, f"row {row.name}", pixels[seen], times[seen])


def along_line(scene: Scene, line: int) -> Oscillogram:
    """A whole row of the frame's pixels, timed by the chart's scale at its centre."""
    chart = scene.chart
    columns = np.arange(scene.frame.width)
    center, slopes = scene.mapping.linearize(np.zeros(2))
    units_per_pixel = np.hypot(*np.linalg.solve(slopes, [1.0, 0.0]))
    places = (columns - center[0]) * units_per_pixel - chart.x[0]
    pixels = np.column_stack([columns, np.full_like(columns, line)])
    return _read(scene, f"line {line}", pixels, places * chart.microseconds_per_unit)


def _read(scene: Scene, name: str, pixels: Array, times: Array) -> Oscillogram:
    order = np.argsort(times)
    codes = scene.frame.luma[pixels[order, 1], pixels[order, 0]].astype(float)
    black = black_ire(scene.chart)
    return Oscillogram(name, times[order], black + (100 - black) * codes)
