"""How far scan lines lie from their neighbours in the same field, on upright lines and edges.

Jitter moves a whole line, while noise moves each edge on it in its own way. So the jitter is what
the edges of one line have in common: the covariance of their shifts. The method is ours.
"""

from dataclasses import dataclass
from functools import lru_cache

import cv2
import numpy as np

from chartscan._chart.model import Chart
from chartscan._core.arrays import Array
from chartscan._core.fit import robust_sigma
from chartscan._core.samples import peak_places
from chartscan._measure.readers.overview import drawing_of, rows_per_height
from chartscan._measure.scene import Scene
from chartscan._measure.sync.shifting import shifted
from chartscan._registration import template
from chartscan._registration.mapping import Mapping
from chartscan._sources.frame import Frame

_TEMPLATE_ROWS = 256
# Template pixels: the box in which an edge must stand upright, and its middle, where it must be.
_BOX_WIDTH, _BOX_HEIGHT, _CORE_WIDTH = 13, 7, 3
# Of a box's upright detail: the most level detail that it may have, and the least in its middle.
_MOST_LEVEL, _LEAST_CORE = 0.01, 0.5
# Mean square slope in a box's middle, in levels a template pixel.
_FAINTEST_EDGE = 0.002
# One box is taken from each of these parts of a level strip.
_BOXES_ACROSS = 3
# Frame rows of a box, and the rows between two lines of one field.
_MOST_ROWS, _FEWEST_ROWS, _LAG = 12, 6, 2
# Picture heights: half the width that is read, and the furthest shift that is tried.
_HALF_WIDTH, _REACH = 0.024, 0.012
_MOST_HALF_WIDTH_PX = 40
_TAPS = np.arange(-4, 5, dtype=np.float32)
_SLOPE = (_TAPS * np.exp(-((_TAPS / 1.4) ** 2) / 2))[None]
# Correlation between neighbouring lines, under which a box shows noise and no edge.
_LEAST_CORRELATION = 0.7
# Standard deviations at which a shift is cut off: it is a break or a dropout.
_OUTLIER = 3.5
_FEWEST_LINES = 30


@dataclass(frozen=True, eq=False)
class Jitter:
    # For each scan line with two edges or more, an estimate of the variance, in square pixels.
    variances: Array
    # Where the edges were read.
    pixels: Array


def read_jitter(scene: Scene, mapping: Mapping, frame: Frame, breaks: Array) -> Jitter | None:
    """In the scene's frame or in one of its sequence. None where too few lines show two edges.

    `breaks` holds the first and last chart y of each break, whose step would count as jitter.
    """
    scale = rows_per_height(scene)
    count = min(_MOST_ROWS, int(scale * _BOX_HEIGHT / _TEMPLATE_ROWS))
    half = min(_MOST_HALF_WIDTH_PX, max(round(_HALF_WIDTH * scale), len(_TAPS)))
    points = _upright_edges(scene.chart)
    margin = scene.chart.height * _BOX_HEIGHT / _TEMPLATE_ROWS
    ys = points[:, 1:]
    on_break = ((ys > breaks[:, 0] - margin) & (ys < breaks[:, 1] + margin)).any(axis=1)
    pixels = mapping.to_pixels(points)[~on_break]
    room = np.array([half + 2, count])
    pixels = pixels[scene.in_frame(pixels + room) & scene.in_frame(pixels - room)]
    if count < _FEWEST_ROWS or not len(pixels):
        return None
    rows = np.rint(pixels[:, 1] - (count - 1) / 2).astype(int)[:, None] + np.arange(count)
    lefts = np.rint(pixels[:, 0]).astype(int) - half
    boxes = np.lib.stride_tricks.sliding_window_view(frame.luma, (count, 2 * half + 1))
    steps, shows = _steps(boxes[rows[:, 0], lefts], round(half * _REACH / _HALF_WIDTH))
    if not shows.any():
        return None

    detrend, gain = _detrending(count)
    steps = steps[shows] @ detrend
    limit = _OUTLIER * robust_sigma(steps)
    steps, lines = np.clip(steps, -limit, limit).ravel(), rows[shows, _LAG:].ravel()
    edges, sums, squares = (np.bincount(lines, weight) for weight in (None, steps, steps**2))
    paired = edges > 1
    if paired.sum() < _FEWEST_LINES:
        return None
    products = (sums**2 - squares)[paired] / (edges * (edges - 1))[paired]
    return Jitter(products / gain, pixels[shows])


@lru_cache(_MOST_ROWS)
def _detrending(rows: int) -> tuple[Array, float]:
    """A leaning or waving line steps evenly, or nearly so. Also what is left of unit jitter."""
    trend = np.vander(np.arange(rows - _LAG), 2)
    detrend = np.eye(len(trend)) - trend @ np.linalg.pinv(trend)
    difference = np.eye(rows)[_LAG:] - np.eye(rows)[:-_LAG]
    return detrend, np.sum((detrend @ difference) ** 2) / len(trend)


def _steps(boxes: Array, reach: int) -> tuple[Array, Array]:
    """Each line's shift from the one before it in its field; and whether its box shows an edge."""
    width = boxes.shape[2]
    slopes = cv2.filter2D(boxes.reshape(-1, width), -1, _SLOPE, borderType=cv2.BORDER_REPLICATE)
    slopes = slopes.reshape(boxes.shape)
    first, second = slopes[:, :-_LAG].reshape(-1, width), slopes[:, _LAG:].reshape(-1, width)
    scores = np.einsum("nsx,nx->ns", shifted(second, reach), first)
    best, places = peak_places(scores)
    energy = np.vecdot(first, first) * np.vecdot(second, second)
    correlation = scores[np.arange(len(best)), best] / np.sqrt(energy + 1e-12)
    steps, correlation = (each.reshape(len(boxes), -1) for each in (places - reach, correlation))
    return steps, np.isfinite(steps).all(axis=1) & (correlation.mean(axis=1) > _LEAST_CORRELATION)


@lru_cache(template.CACHED_CHARTS)
def _upright_edges(chart: Chart) -> Array:
    """Chart points: the strongest in each part of each level strip."""
    size = template.columns_for(chart, _TEMPLATE_ROWS), _TEMPLATE_ROWS
    picture, unreliable = (cv2.resize(drawn, size) for drawn in drawing_of(chart))
    down, across = (slope**2 for slope in np.gradient(picture))
    box = _BOX_WIDTH, _BOX_HEIGHT

    def total(values: Array, size: tuple[int, int]) -> Array:
        return cv2.boxFilter(values, -1, size, normalize=False)

    upright, core = total(across, box), total(across, (_CORE_WIDTH, _BOX_HEIGHT))
    fit = (total(down, box) <= _MOST_LEVEL * upright) & (core >= _LEAST_CORE * upright)
    fit &= total(unreliable, box) < 0.5
    fit &= core > _FAINTEST_EDGE * _CORE_WIDTH * _BOX_HEIGHT
    fit[:, : _BOX_WIDTH // 2] = fit[:, -_BOX_WIDTH // 2 :] = False
    parts = np.array_split(np.arange(picture.shape[1]), _BOXES_ACROSS)
    scores = core * fit
    columns = np.stack([part[scores[:, part].argmax(axis=1)] for part in parts if len(part)], 1)
    found = np.take_along_axis(fit, columns, axis=1)
    places, row = [], _BOX_HEIGHT // 2
    while row < _TEMPLATE_ROWS - _BOX_HEIGHT // 2:
        if found[row].sum() > 1:
            places += [(column, row) for column in columns[row, found[row]]]
            row += _BOX_HEIGHT - 1
        row += 1
    shares = (np.reshape(places, (-1, 2)) + 0.5) / picture.shape[::-1] - 0.5
    return shares * (chart.width, chart.height)
