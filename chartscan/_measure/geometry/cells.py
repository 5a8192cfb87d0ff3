"""The widths of a grid's cells, from its measured lines, with the noise taken out.

k is a range, so noise on the widths would inflate it. The lines' places are therefore explained as
smooth bends, plus a stretch of any one cell, and each term stays only where the lines demand it.
The method is ours: a robust fit, then an adaptive ridge that drops the insignificant terms.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from chartscan._chart.model import Chart
from chartscan._core.arrays import Array
from chartscan._core.fit import invert_normal, robust_fit, solve_normal
from chartscan._measure.geometry.drawn import about_band_means, line_offsets
from chartscan._measure.geometry.shape import legendre_terms
from chartscan._measure.readers.grid_lines import Stretches
from chartscan._measure.readers.line_centers import Centers
from chartscan._measure.readers.overview import rows_per_height
from chartscan._measure.scene import Scene
from chartscan._measure.sync.time_base import TimeBaseMapping
from chartscan._registration.lattice import OwnGridRegistration
from chartscan._registration.template import CACHED_CHARTS

_DEGREE = 7
# Degrees along the row and across it. A term that is constant along the row changes no width.
_TERMS = np.array([(i, j) for i in range(1, _DEGREE + 1) for j in range(_DEGREE + 1 - i)]).T
# Prior standard deviations in picture heights: of a term of each degree, and of one cell's stretch.
_TERM_PRIOR = np.array([0, 1, 0.02, 0.01, 0.002, 0.001, 0.0004, 0.0002])[_TERMS.sum(axis=0)]
_CELL_PRIOR, _LEFT_OUT = 0.0005, 1e-9
# A term stays if it reaches this many standard errors.
_SIGNIFICANCE = 3.0
_PRUNING_STEPS = 8
# A rare term that was dropped may still amount to this share of its prior.
_DROPPED_SHARE = 0.15
# The pixel grid alone misplaces a line that runs along it by this many pixels.
_SAMPLING_BIAS_PX = 0.02
# The biweight's tuning constant. It is wide, since the rarer faults of a raster look like outliers.
_OUTLIER = 10.0
# The residuals' scale is at least this share of the stated errors, even in a frame without noise.
# On a copy, whose grounds no file describes, it is the second share.
_LEAST_SCALE, _LEAST_SCALE_OF_COPY = 0.05, 1.0
_FEWEST_STRETCHES = 8
# A mapping's slope has this standard error, as a share of a cell's width.
_MAPPED_ERROR = 0.003


@dataclass(frozen=True, eq=False)
class Cells:
    """Lengths along rows, each over its length on the chart."""

    # The row's number from 1, and the middle of each cell on the chart.
    row: Array
    points: Array
    widths: Array
    # (n, errors): what each independent standard error adds to each width.
    errors: Array
    # Where both ends of each cell are in the frame: (n, 2, 2).
    pixels: Array
    note: str = ""


def grid_cells(
    scene: Scene, mapping: TimeBaseMapping, centers: Centers, to_plane: Callable[[Array], Array]
) -> Cells | None:
    """`to_plane` takes pixels to picture heights, in the plane where widths are to be equal."""
    stretches, found = centers.stretches, centers.found
    row, sides = stretches.cells(found)
    ends = stretches.place(row[:, None], sides)
    pixels = mapping.corrected.to_pixels(ends)
    in_view = scene.in_frame(pixels).all(axis=1)
    if len(found) < _FEWEST_STRETCHES or not in_view.any():
        return None
    if not in_view.all():
        row, sides, ends, pixels = (item[in_view] for item in (row, sides, ends, pixels))
    chart, axis = scene.chart, stretches.axis
    points, (of_stretches, of_nodes) = stretches.points[found], _designs(chart, stretches)
    steady = mapping.correct(points, centers.pixels, centers.slopes)
    on_plane = to_plane(np.concatenate([steady, pixels[:, 0], pixels[:, 1]]))
    placed, chords = (
        on_plane[: len(found)],
        np.diff(on_plane[len(found) :].reshape(2, -1, 2), axis=0)[0],
    )
    spans = np.diff(stretches.lines[sides]) / chart.height
    run = chords.sum(axis=0) / spans.sum()
    # In picture heights of the chart, along the rows as they lie on average.
    along = run / (run @ run)

    of_found = of_stretches[found]
    bias = np.hypot(centers.bias / chart.height, _SAMPLING_BIAS_PX / rows_per_height(scene))
    on_line, bands = np.eye(len(stretches.lines))[stretches.line[found]], stretches.band[found]
    places = placed @ along - points[:, axis] / chart.height
    sigmas = np.hypot(centers.errors, centers.bias / 2) / chart.height
    prior = np.concatenate([_TERM_PRIOR, np.full(len(stretches.lines) - 1, _CELL_PRIOR)])
    least_scale, note = _LEAST_SCALE, ""
    drawn = line_offsets(of_found[:, : len(_TERM_PRIOR)], _TERMS[0], on_line, places, sigmas, bands)
    pitch, pixel = np.ptp(stretches.lines[:2]) / chart.height, 1 / rows_per_height(scene)
    is_uneven = drawn.is_uneven(pitch, bias)
    if is_uneven or isinstance(scene.registration, OwnGridRegistration):
        # An odd cell may be the maker's, so it only adds to the error of every line.
        is_smooth = np.pad(_TERMS[0] <= drawn.degree, (0, len(stretches.lines) - 1))
        prior, least_scale = np.where(is_smooth, prior, _LEFT_OUT), _LEAST_SCALE_OF_COPY
        bias = np.hypot(bias, drawn.sigma(pixel if scene.setup == "signal" else 0.0, bias))
        note = "of smooth bends only, as this copy's lines are unevenly drawn" * is_uneven
    terms, covariance_root = _fit(
        of_found, on_line * bias[:, None], places, sigmas, bands, prior, least_scale
    )
    across_cell = (of_nodes[row, sides[:, 1]] - of_nodes[row, sides[:, 0]]) / spans
    sideways = chords @ (-along[1], along[0]) / spans[:, 0]
    widths = np.hypot(1 + across_cell @ terms, sideways)
    errors = across_cell @ covariance_root
    return Cells(_numbered(row, stretches, scene), ends.mean(axis=1), widths, errors, pixels, note)


@lru_cache(2 * CACHED_CHARTS)
def _designs(chart: Chart, stretches: Stretches) -> tuple[Array, Array]:
    """What each term adds to the place of each stretch, and of each line in each row."""

    def design(points: Array, lines: Array) -> Array:
        places = points / (chart.width / 2, chart.height / 2)
        bends = legendre_terms(places, _TERMS[::-1] if stretches.axis else _TERMS)
        return np.hstack([bends, lines[:, None] > np.arange(len(stretches.lines) - 1)])

    shape = len(stretches.rows), len(stretches.lines)
    row, line = np.indices(shape).reshape(2, -1)
    of_nodes = design(stretches.place(row, line), line).reshape(*shape, -1)
    return design(stretches.points, stretches.line), of_nodes


def mapped_cells(
    scene: Scene,
    stretches: Stretches,
    to_pixels: Callable[[Array], Array],
    to_plane: Callable[[Array], Array],
) -> Cells | None:
    """For a sparse grid: every cell in view, as a mapping fitted to the whole chart lays it."""
    row, sides = stretches.every_cell()
    ends = stretches.place(row[:, None], sides)
    pixels = to_pixels(ends.reshape(-1, 2)).reshape(ends.shape)
    in_view = scene.in_frame(pixels).all(axis=1)
    if not in_view.any():
        return None
    row, ends, pixels = row[in_view], ends[in_view], pixels[in_view]
    widths = np.linalg.norm(np.diff(to_plane(pixels), axis=1), axis=(1, 2))
    errors = np.eye(len(row)) * _MAPPED_ERROR
    numbers = _numbered(row, stretches, scene)
    return Cells(numbers, ends.mean(axis=1), widths / widths.mean(), errors, pixels)


def _numbered(row: Array, stretches: Stretches, scene: Scene) -> Array:
    """From 1. As the charts' own legends do, this counts a border outside the grid as a row."""
    half_row = np.ptp(stretches.rows[:2]) / 2
    extent = (scene.chart.height, scene.chart.width)[stretches.axis]
    return row + 1 + int(stretches.rows[0] - half_row + extent / 2 > half_row / 2)


def _fit(
    design: Array,
    biases: Array,
    places: Array,
    errors: Array,
    bands: Array,
    prior: Array,
    least_scale: float,
) -> tuple[Array, Array]:
    """The terms, and the Cholesky factor of their covariance.

    The last columns of `design` are the cells' own stretches, which move all lines beyond.
    Each column of `biases` is a standard error that the stretches of one line share.
    """
    count = len(prior)
    columns = np.column_stack([design, places, biases])
    weights = errors**-2.0
    table = about_band_means(columns, weights, bands)
    # The errors say which stretches are the better; the scatter about a free fit says how good.
    free = robust_fit(
        table[:, :count],
        table[:, count],
        prior=10 * prior,
        least_scale=least_scale,
        loss="biweight",
        tuning=_OUTLIER,
        rounds=2,
    )
    fitted_terms = count - np.sum(free.covariance.diagonal() / (10 * prior) ** 2)
    freedom = max(len(places) - fitted_terms - np.count_nonzero(np.diff(bands)) - 1, 0)
    # The stated errors count as one more residual, which steadies the variance of a thin grid.
    variance = (free.robust_weights @ free.residuals**2 + 1) / (freedom + 1)
    variance = max(variance, least_scale**2)
    table = about_band_means(columns, weights * (free.robust_weights + 1e-9) / variance, bands)

    # The biases are nuisance parameters, which the Schur complement takes out.
    products = table.T @ table
    shared = products[count + 1 :, : count + 1]
    inner = products[count + 1 :, count + 1 :] + np.eye(biases.shape[1])
    products = products[: count + 1, : count + 1] - shared.T @ solve_normal(inner, shared)
    return _significant_terms(products[:-1, :-1], products[:-1, -1], prior)


def _significant_terms(normal: Array, target: Array, prior: Array) -> tuple[Array, Array]:
    """Solves the normal equations by adaptive ridge: each prior narrows to its term's own size."""
    precision, floor, weight = prior**-2.0, (1e-4 * prior) ** 2, normal.diagonal()
    for _ in range(_PRUNING_STEPS):
        terms = solve_normal(normal + np.diag(precision), target)
        precision = _SIGNIFICANCE**2 / 4 / (terms**2 + floor)
    kept = terms**2 * weight > 1
    terms = solve_normal(normal + np.diag(np.where(kept, (10 * prior) ** -2.0, precision)), target)
    # A term that was dropped may still be there, just under what the lines can show.
    is_free = kept | (prior >= _TERM_PRIOR[_TERMS.sum(axis=0) == 3].min())
    hidden = 2 * weight + (_DROPPED_SHARE * prior) ** -2.0
    covariance = invert_normal(normal + np.diag(np.where(is_free, prior**-2.0, hidden)))
    return terms, np.linalg.cholesky(covariance)
