"""The pixels across wedges, row by row: where the chart's file puts them, or as they were found."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from chartscan._chart.parts import Wedge
from chartscan._core.arrays import Array
from chartscan._core.samples import cell_middles
from chartscan._measure.readers.levels import Levels
from chartscan._measure.readers.picking import gray_at
from chartscan._measure.readers.strips import Layout, read_strips
from chartscan._measure.resolution.view import View
from chartscan._patterns.wedge import FoundWedge
from chartscan._patterns.wedge.model import sections_of
from chartscan._patterns.wedge.track import track_lines

_FEWEST_ROWS, _MOST_ROWS, _MOST_PER_CYCLE = 12, 112, 6
# Cycles read beyond the outer lines' centres, to find a wedge that is a line off its place.
_MARGIN = 1.75
# The curve is smoothed over this share of the frequency, and at least this many rows.
_SMOOTHING, _SMOOTHING_ROWS = 0.02, 1.2
# What lies past a wedge's end blurs this many cycles into it at the limit, and this many pixels.
_END_CYCLES, _END_PX = 0.75, 1.5
# A reversed lobe of defocus or motion is fainter than this, and half a cycle out of place.
_HIGHEST_LOBE, _OUT_OF_PLACE = 0.3, 0.3


@dataclass(frozen=True, eq=False)
class WedgeRows:
    """Wedges with as many lines. Arrays run by wedge, by row from the coarse end, and by sample."""

    lines: int
    levels: Sequence[Levels]
    # From the lines' own level to that of their gaps, and cycles from the axis.
    values: Array
    cycles: Array
    # Per height of the chart, by the pitch that is there; and that over the chart file's.
    tvl: Array
    pitch: Array
    # Of the coarse end and the tip.
    ends: Array
    # The weights with which rows are smoothed.
    smoothing: Array
    # Rows that lie wholly in the frame, and that nothing past the wedge's ends blurs into.
    inner: Array
    centers: Array
    gradients: Array
    lengths_px: Array
    # What shows at the coarse end may be a reversed lobe.
    starts_reversed: Array
    # No file says where it ends, so its last rows may lie past its tip.
    is_found: bool = False


def rows_by_file(
    view: View, wedges: tuple[Wedge, ...], levels: Sequence[Levels], pitches: Array | None
) -> WedgeRows:
    """Wedges alike in lines, range and law, each with the large-area levels beside it.

    Next wedges come with the `pitches` of the wedges before them, as a column.
    """
    scene = view.scene
    first, layout = wedges[0], wedge_layout(wedges)
    lengths_px, units_px = layout.lengths_px(scene)
    rows = _row_count(lengths_px.mean())
    tvl, smoothing = _rows_of(first, rows)
    periods = 2 * scene.chart.height / tvl
    reach = (first.lines - 1) / 2 + _MARGIN
    half_widths = np.broadcast_to(reach * periods, (len(wedges), rows))
    strips = read_strips(scene, layout, half_widths, _samples(reach, units_px.max() * periods[0]))
    values = _normalised(strips.values, levels)
    if is_light(first):
        values = 1 - values
    cycles = strips.offsets / periods.astype(np.float32)[:, None]
    per_pixel = view.per_pixel(strips.gradients) / periods
    shares = cell_middles(rows)
    from_end = np.minimum(shares, 1 - shares)
    inner = (from_end * lengths_px[:, None] > _END_PX) & (strips.seen.min(axis=-1) > 0)
    inner &= from_end * math.dist(first.start, first.end) > _END_CYCLES * periods
    noise = np.array([each.noise / each.swing for each in levels])
    track = track_lines(values, cycles, tvl, inner, per_pixel, first.lines, noise, pitches)
    return WedgeRows(
        first.lines,
        levels,
        values,
        track.apply(cycles),
        tvl * track.pitch,
        track.pitch,
        np.array(first.tvl) * track.pitch[:, [0, -1]],
        smoothing,
        inner,
        strips.centers,
        strips.gradients,
        lengths_px,
        (track.start_swing < _HIGHEST_LOBE) & (track.start_miss > _OUT_OF_PLACE),
    )


def rows_as_found(view: View, wedges: Sequence[FoundWedge], levels: Sequence[Levels]) -> WedgeRows:
    scene, lines = view.scene, wedges[0].lines
    lengths_px = np.array([wedge.length for wedge in wedges])
    spaced = [wedge.resampled(_row_count(lengths_px.mean())) for wedge in wedges]
    centers, normals, pitches = (
        np.array([getattr(wedge, name) for wedge in spaced])
        for name in ("centers", "normals", "pitches")
    )
    reach, size = (lines - 1) / 2 + _MARGIN, (scene.frame.width, scene.frame.height)
    samples = _samples(reach, pitches.max())
    sections = [sections_of(wedge, reach, samples, size) for wedge in spaced]
    values = np.array([gray_at(scene, s.rows, s.columns, scene.response_plane) for s in sections])
    gradients = view.gradients_at(centers, normals)
    tvl = 2 * scene.chart.height / (pitches * np.vecdot(gradients, normals))
    return WedgeRows(
        lines,
        levels,
        _normalised(values, levels),
        np.array([section.cycles for section in sections]),
        tvl,
        np.ones_like(tvl),
        tvl[:, [0, -1]],
        _smoothing(tvl),
        np.array([section.seen for section in sections]),
        centers,
        gradients,
        lengths_px,
        np.zeros(len(wedges), bool),
        is_found=True,
    )


def is_light(wedge: Wedge) -> bool:
    """Whether its lines are lighter than their gaps."""
    return wedge.ground is not None and wedge.color > wedge.ground


@lru_cache(256)
def wedge_layout(wedges: tuple[Wedge, ...]) -> Layout:
    starts = np.array([wedge.start for wedge in wedges])
    runs = np.array([wedge.end for wedge in wedges]) - starts
    return Layout(starts, runs, runs[:, ::-1] * (-1, 1) / np.hypot(*runs.T)[:, None])


def _row_count(length_px: float) -> int:
    return int(min(max(length_px, _FEWEST_ROWS), _MOST_ROWS))


def _samples(reach: float, coarsest_px: float) -> int:
    return max(math.ceil(2 * reach * min(coarsest_px, _MOST_PER_CYCLE)), 8)


def _normalised(values: Array, levels: Sequence[Levels]) -> Array:
    blacks, swings = np.array([(x.black, x.swing) for x in levels], np.float32).T[..., None, None]
    return (values - blacks) / swings


@lru_cache(256)
def _rows_of(wedge: Wedge, rows: int) -> tuple[Array, Array]:
    tvl = wedge.tvl_at(cell_middles(rows))
    return tvl, _smoothing(tvl)


def _smoothing(tvl: Array) -> Array:
    logs = np.log(tvl, dtype=np.float32)
    widths = np.maximum(_SMOOTHING, _SMOOTHING_ROWS * np.abs(np.gradient(logs, axis=-1)))
    apart = np.minimum(np.abs(logs[..., None, :] - logs[..., None]) / widths[..., None], 6)
    return np.exp(-0.5 * apart**2)
