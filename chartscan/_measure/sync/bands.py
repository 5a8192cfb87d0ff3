"""How far each level band of the picture lies to the side of where the mapping puts it."""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import cv2
import numpy as np

from chartscan._chart.model import Chart
from chartscan._core.arrays import Array, lattice, median
from chartscan._core.pyramid import Pyramid
from chartscan._core.samples import cell_middles, peak_places, running_median, through_knots
from chartscan._measure.readers.grid_lines import stretches_of
from chartscan._measure.readers.overview import drawing_of, rows_per_height
from chartscan._measure.scene import Scene
from chartscan._measure.sync.shifting import shifted
from chartscan._registration import template

# The picture is read in bands, each the sum of a few rows of samples.
_BANDS, _ROWS_IN_BAND = 96, 2
# Samples in a picture height along a band, and the most that it may be off: under half a cell.
_SAMPLES, _REACH = 320, 8
# Bands and samples about a place that must be in view for it to count.
_MARGIN = np.ones((3, 2 * _REACH + 1), np.uint8)
# The mapping is worked out at these places along a band, once in so many rows of samples.
_KNOTS, _ROWS_IN_KNOT = np.linspace(-1, 1, 9), 4
_TAPS = np.arange(-3, 4, dtype=np.float32)
_SLOPE = (_TAPS * np.exp(-(_TAPS**2) / 2))[None]
# Correlation of a band's edges with the drawing's, under which the band says nothing.
_LEAST_CORRELATION = 0.45
# Of the usual band's: the least energy of the drawing's edges that a band must have in view.
_LEAST_EDGES = 0.05
# Samples on edges, about four edges' worth. With fewer, one edge can be taken for another.
_FEWEST_EDGE_SAMPLES = 10
_FEWEST_LINES = 3
# Samples by which a band that is not sure may leave the median of so many around it.
_MOST_OUTLIER, _OUTLIER_WINDOW = 0.8, 15
# Bands. Between longer gaps than the first, a run under the second may lie on the wrong lines.
_LONGEST_GAP, _SHORTEST_RUN = 3, 4
# Of the bands: how many must be read to tell a wave from a parabola.
_LEAST_SHARE = 0.38


@dataclass(frozen=True, eq=False)
class Bands:
    """From the top. Lengths are in chart units."""

    ys: Array
    in_view: Array
    read: Array
    # Where the mapping lays the picture's upright lines, and how far from there they are.
    mapped: Array
    shifts: Array
    # Read on grid lines, or on a chart without any. Other parts of a chart with a grid are timed
    # apart from it, by a pixel or so.
    sure: Array


@dataclass(frozen=True, eq=False)
class _Layout:
    # (bands, samples): the drawing's edges, and 1 where they count.
    edges: Array
    reliable: Array
    sure: Array
    # Chart points, and the weights that interpolate their pixels over a row of samples.
    knots: Array
    interpolation: Array


def read_bands(scene: Scene, pyramid: Pyramid) -> Bands | None:
    """In the scene's frame or in one of its sequence. None where too few bands show edges."""
    chart, layout = scene.chart, _layout(scene.chart)
    coarse = scene.mapping.to_pixels(layout.knots).astype(np.float32)
    at_knots = cv2.resize(coarse, None, fx=1, fy=_ROWS_IN_KNOT)[_ROWS_IN_KNOT:-_ROWS_IN_KNOT]
    # The first row of every band comes first, so that whole blocks of rows can be summed.
    by_row = at_knots.reshape(_BANDS, _ROWS_IN_BAND, -1, 2).swapaxes(0, 1)
    places = (by_row.reshape(len(at_knots), -1) @ layout.interpolation).reshape(
        len(at_knots), -1, 2
    )
    rows = pyramid.sample(places, rows_per_height(scene) / _SAMPLES / math.sqrt(2))
    seen = _edges(rows.reshape(_ROWS_IN_BAND, _BANDS, -1).sum(axis=0))
    last = scene.frame.width - 1, scene.frame.height - 1
    in_view = cv2.inRange(places[:_BANDS], (0, 0), last)
    counted = cv2.copyTo(layout.reliable, cv2.erode(in_view, _MARGIN))
    drawn = layout.edges * counted

    windows = shifted(seen, _REACH)
    scores = np.einsum("bsx,bx->bs", windows, drawn)
    best, place = peak_places(scores)
    each = np.arange(_BANDS)
    expected = np.vecdot(drawn, drawn)
    found = np.vecdot(windows[each, best] ** 2, counted)
    correlation = scores[each, best] / np.sqrt(found * expected + 1e-9)
    read = np.isfinite(place) & (correlation > _LEAST_CORRELATION)
    read &= expected > _LEAST_EDGES * median(expected[layout.sure])
    read = _without_strays(read, scene.setup == "monitor")
    if read.sum() < _LEAST_SHARE * _BANDS:
        return None
    if not layout.sure.all():
        read[read] = layout.sure[read] | ~_outliers(place[read])
    ys = (cell_middles(_BANDS) - 0.5) * chart.height
    pixels = by_row.sum(axis=0, dtype=float) / _ROWS_IN_BAND
    shifts = np.where(read, place - _REACH, 0) * chart.width / seen.shape[1]
    return Bands(ys, in_view.any(axis=1), read, _mean_line(scene, pixels), shifts, layout.sure)


def _without_strays(read: Array, has_bezel: bool) -> Array:
    """Less the few bands inside a long unread stretch, and those that a screen's rim may cut."""
    numbers, kept = np.flatnonzero(read), read.copy()
    starts = np.flatnonzero(numbers[1:] - numbers[:-1] > _LONGEST_GAP) + 1
    for start, stop in pairwise(starts.tolist()):
        kept[numbers[start:stop]] = stop - start >= _SHORTEST_RUN
    if has_bezel:
        kept[numbers[:1]] = kept[numbers[-1:]] = False
    return kept


def _outliers(places: Array) -> Array:
    """The bands that leave the many around them and come back. A break does not come back."""
    around = running_median(places, _OUTLIER_WINDOW, "edge")
    return np.abs(places - around) > _MOST_OUTLIER


def _mean_line(scene: Scene, pixels: Array) -> Array:
    """Of the upright lines through the knots that are most in view, along the middle band."""
    showing = scene.in_frame(pixels).sum(axis=0)
    chosen, middle = showing >= 0.9 * showing.max(), len(_KNOTS) // 2
    places = scene.to_frame_heights(pixels)
    left, right = places[len(pixels) // 2, middle - 1 : middle + 2 : 2]
    run = (right - left) / ((_KNOTS[middle + 1] - _KNOTS[middle - 1]) * scene.chart.width / 2)
    return (places @ (run / (run @ run)))[:, chosen].mean(axis=1)


def _edges(bands: Array) -> Array:
    return cv2.filter2D(bands, -1, _SLOPE, borderType=cv2.BORDER_REPLICATE)


@lru_cache(template.CACHED_CHARTS)
def _layout(chart: Chart) -> _Layout:
    columns = max(2 * _REACH, round(_SAMPLES * chart.aspect))
    picture, unreliable = (
        cv2.resize(drawn, (columns, _BANDS), interpolation=cv2.INTER_AREA)
        for drawn in drawing_of(chart)
    )
    clear = (
        cv2.erode((unreliable == 0).view(np.uint8), np.ones_like(_SLOPE, np.uint8), borderValue=0)
        > 0
    )
    on_lines = _on_grid_lines(chart, columns)
    sure = (np.diff(on_lines.astype(int), axis=1) > 0).sum(axis=1) >= _FEWEST_LINES
    reliable = np.where(sure[:, None], on_lines, clear)
    edges = _edges(picture)
    if sure.any():
        energy = (edges * reliable) ** 2
        samples = energy.sum(axis=1) ** 2 / ((energy**2).sum(axis=1) + 1e-12)
        reliable &= (sure | (samples > _FEWEST_EDGE_SAMPLES))[:, None]

    rows = _BANDS * _ROWS_IN_BAND // _ROWS_IN_KNOT
    ys = (np.arange(-1, rows + 1) + 0.5) / rows - 0.5
    knots = lattice(_KNOTS * chart.width / 2, ys * chart.height)
    places = cell_middles(columns) * 2 - 1
    interpolation = through_knots(_KNOTS, places)
    return _Layout(
        edges,
        reliable.astype(np.float32),
        sure if sure.any() else ~sure,
        knots,
        np.kron(interpolation.T, np.eye(2)).astype(np.float32),
    )


def _on_grid_lines(chart: Chart, columns: int) -> Array:
    """(bands, samples): about the clear stretches of upright line that lie on an even ground."""
    stretches = stretches_of(chart, 0)
    if stretches is None:
        return np.zeros((_BANDS, columns), bool)
    x, y = stretches.points[stretches.ground_step == 0].T
    xs = (cell_middles(columns) - 0.5) * chart.width
    ys = (cell_middles(_BANDS) - 0.5) * chart.height
    down = np.abs(ys[:, None] - y) <= stretches.half_length + chart.height / _BANDS / 4
    across = np.abs(xs - x[:, None]) <= stretches.reach
    return down.astype(np.float32) @ across.astype(np.float32) > 0
