"""Looks over the whole chart for the gray scale that a copy has in place of the file's."""

import cv2
import numpy as np
from msgspec.structs import replace

from chartscan._chart.parts import Boxed, ColorBars, GrayScale
from chartscan._core.arrays import FAR_AWAY_PX, Array, lattice, median
from chartscan._core.pyramid import Pyramid
from chartscan._measure.readers.levels import large_area_levels
from chartscan._measure.readers.memo import per_scene
from chartscan._measure.readers.picking import nearest
from chartscan._measure.readers.shading import shading_of
from chartscan._measure.scene import Scene
from chartscan._patterns.steps import Seed, StepRow, find_steps, follow

# The chart is searched square on, at this height in pixels.
_ROWS = 480
# The light changes slowly, and is computed at every so many of those pixels.
_LIGHT_STRIDE = 4
# The file vouches that there is a scale, so a shorter row is believed than in an unknown scene.
_FEWEST_STEPS = 4
# A row lies along an axis if it runs no more than this share of its length across it.
_MOST_SLANT = 0.1
# Of a step's length, and of the scale's width: how far a border may lie from the file's.
_OFF_ALONG, _OFF_ACROSS = 0.2, 0.2
# An end step within this of black or white is sent as such.
_NEAR_END = 0.08
# With a smaller share of the chart's pixels between its steps' codes, the device posterizes.
_LEAST_BETWEEN = 0.004


def other_scale(scene: Scene, part: GrayScale, is_astride: bool) -> GrayScale | None:
    """None if no row is found, or if it is the file's own, in whole or in part.

    `is_astride` says that the steps fill only one side of the file's place.
    """
    picture, rows, codes = _rows_on_chart(scene)
    if is_astride:
        rows = rows + _rows_beside(scene, picture, part)
    scales = scene.chart.measurable(GrayScale)
    bars = [other for other in scene.chart.parts if isinstance(other, ColorBars)]
    for row in rows:
        center = row.centers.mean(axis=0)
        run = np.abs(row.centers[-1] - row.centers[0])
        is_ours = min(scales, key=lambda scale: _distance(scale, center)) is part
        if not is_ours or run.min() > _MOST_SLANT * run.max():
            continue
        # Colour bars are a staircase in luma, and one of them can be a step across a card's rows.
        if any(_distance(other, step) == 0 for other in bars for step in row.centers):
            continue
        found = _as_part(scene, part, row, int(run.argmax()))
        return None if _is_same(part, found) or _is_posterized(row, codes) else found
    return None


@per_scene
def _rows_on_chart(scene: Scene) -> tuple[Pyramid, list[StepRow], Array]:
    """The chart square on; its rows, in the chart's units; and a sample of its codes."""
    chart, frame = scene.chart, scene.frame
    unit = chart.height / _ROWS
    xs = (np.arange(round(_ROWS * chart.aspect)) + 0.5) * unit + chart.x[0]
    ys = (np.arange(_ROWS) + 0.5) * unit + chart.y[0]
    pixels = np.nan_to_num(scene.mapping.on_lattice(xs, ys)).clip(-FAR_AWAY_PX, FAR_AWAY_PX)
    pixels = pixels.astype(np.float32)
    step_px = unit * float(np.linalg.norm(scene.mapping.central_slopes, axis=0).min())
    rows, columns, inside = nearest(frame, pixels[..., 0], pixels[..., 1])
    gains = shading_of(scene, "luma").gain(lattice(xs[::_LIGHT_STRIDE], ys[::_LIGHT_STRIDE]))
    gains = cv2.resize(gains.astype(np.float32), (len(xs), len(ys)))
    picture = Pyramid(frame.pyramid.sample(pixels, step_px) / gains)
    found = find_steps(picture, frame.pixels[rows, columns], _FEWEST_STEPS)
    codes = frame.luma[rows[inside][::7], columns[inside][::7]]
    return picture, [_on_chart(scene, row) for row in found], codes


def _rows_beside(scene: Scene, picture: Pyramid, part: GrayScale) -> list[StepRow]:
    """Along each half of the file's width. Artwork may leave too few plain steps for a search."""
    chart, (low, high) = scene.chart, part.across
    unit, borders = chart.height / _ROWS, np.array(part.boundaries)
    middles = ((borders[1:] + borders[:-1]) / 2)[np.unique(part.levels, return_index=True)[1]]
    rows = []
    for across in (0.75 * low + 0.25 * high, 0.25 * low + 0.75 * high):
        centers = lattice(middles, np.array([across]))[0, :, :: 1 if part.along == "x" else -1]
        seed = Seed((centers - (chart.x[0], chart.y[0])) / unit - 0.5, (high - low) / 2 / unit, 0.0)
        if row := follow(picture, seed, _FEWEST_STEPS):
            rows.append(_on_chart(scene, row))
    return sorted(rows, key=lambda row: -row.borders)


def _on_chart(scene: Scene, row: StepRow) -> StepRow:
    chart = scene.chart
    outlines = (row.outlines + 0.5) * chart.height / _ROWS + (chart.x[0], chart.y[0])
    return StepRow(outlines, row.levels, row.borders, row.is_cut)


def _distance(part: Boxed, point: Array) -> float:
    within = np.clip(point, (part.x[0], part.y[0]), (part.x[1], part.y[1]))
    return float(np.linalg.norm(point - within))


def _as_part(scene: Scene, part: GrayScale, row: StepRow, axis: int) -> GrayScale:
    levels = _levels(scene, part, row)
    order = np.argsort(row.centers[:, axis])
    along, across = row.outlines[order, :, axis], row.outlines[order, :, 1 - axis]
    starts, ends = along.min(axis=1), along.max(axis=1)
    spans = [(starts[0], ends[-1]), (median(across.min(axis=1)), median(across.max(axis=1)))]
    x, y = ((float(low), float(high)) for low, high in spans[:: 1 - 2 * axis])
    known = part.reflectances if row.count == len(part.levels) else None
    return replace(
        part,
        x=x,
        y=y,
        along="y" if axis else "x",
        edges=tuple(((starts[1:] + ends[:-1]) / 2).tolist()),
        levels=tuple(levels[order].tolist()),
        reflectances=tuple(np.sort(known)[order].tolist()) if known else None,
        clip=None,
    )


def _levels(scene: Scene, part: GrayScale, row: StepRow) -> Array:
    """The file's, if the count is. Else they are taken to rise evenly between the two ends."""
    if row.count == len(set(part.levels)):
        return np.unique(part.levels)
    large = large_area_levels(scene, "luma")
    foot, top = (row.levels[[0, -1]] - large.black) / large.swing if large else (0.0, 1.0)
    # The search misses a black step that runs into black artwork.
    has_lost_black = row.count < len(set(part.levels)) and foot > _NEAR_END
    return np.linspace(
        foot * has_lost_black, 1 if top > 1 - _NEAR_END else max(part.levels), row.count
    )


def _is_same(part: GrayScale, found: GrayScale) -> bool:
    """Whether the borders found are successive ones of the file's, and rise the same way."""
    own, theirs = np.array(part.boundaries), np.array(found.boundaries[1:-1])
    rises = [(scale.levels[-1] > scale.levels[0]) for scale in (part, found)]
    off_across = abs(np.mean(found.across) - np.mean(part.across)) / np.ptp(part.across)
    closest = np.abs(theirs[:, None] - own[1:-1]).argmin(axis=1)
    off_along = np.abs(theirs - own[1:-1][closest]).max() / median(np.diff(own))
    is_placed = found.along == part.along and off_across < _OFF_ACROSS and off_along < _OFF_ALONG
    return bool(is_placed and rises[0] == rises[1] and (np.diff(closest) == 1).all())


def _is_posterized(row: StepRow, codes: Array) -> bool:
    """A device with too few codes makes fewer, wider steps too, but then shows nothing between."""
    ranks = np.interp(codes, row.levels, np.arange(row.count))
    return bool((np.abs(ranks % 1 - 0.5) < 0.25).mean() < _LEAST_BETWEEN)
