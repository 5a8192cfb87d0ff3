"""The SFR of each edge, of the chart's file or found in the frame, against reported TV lines."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, TypeAlias, cast

import numpy as np

from chartscan._camera.cells import CLIPPED
from chartscan._chart.model import Chart
from chartscan._chart.parts import Edge
from chartscan._chart.shapes import edge_normal
from chartscan._core.arrays import Array, median
from chartscan._measure.readers.picking import codes_at, gray_at, nearest
from chartscan._measure.readers.strips import Layout, read_strips
from chartscan._measure.resolution.view import View
from chartscan._patterns.edge.esf import EdgeRows
from chartscan._patterns.edge.reader import OWN_SHARE, EdgeProfiles, read_profiles
from chartscan._patterns.edge.segment import Segment, along, crossings_of
from chartscan._patterns.edge.sfr import Sfr
from chartscan._registration.template import CACHED_CHARTS

AnyEdge: TypeAlias = Edge | Segment
# What is cut off at white: the whole light side, or only the halo that sharpening adds.
Clipping: TypeAlias = Literal["", "halo", "side"]

# An edge is read this many picture heights to each side. Further out lie streaks and shading.
WIDEST_REACH = 0.035
# More lines no longer lower the noise enough to pay for their time.
_FEWEST_LINES, _MOST_LINES, _MOST_FOUND_LINES, _MOST_SAMPLES = 6, 40, 96, 320
# The curve runs to this many cycles in a width of the rise, which is past 10% even for flare.
_HIGHEST_CYCLES = 2.2
_GRID = np.linspace(0, 1, 41)
# The standard deviation of the light's slope, as a share of it per height of the chart.
_LIGHT_SLOPE = 0.4
# Clipping is sought at these rise widths past the edge, and at these shares of the light side.
_HALO_AT, _SIDE_AT = np.array([0.5, 0.75, 1.0, 1.4]), np.array([0.6, 0.8, 1.0])


@dataclass(frozen=True, eq=False)
class EdgeSfr:
    """One edge's response is complex, with its phase; a mean of several is real."""

    sfr: Sfr
    pixel: Array
    gradient: Array
    # The ends of each edge that went into it, in pixels.
    lines: list[Array]
    # The curve ends where scan lines, phosphor stripes or a display's pixels would alias. In a
    # camera's frame of a print, the ripple is coarse noise or the print's grain.
    rippled: bool
    # From -1 to 1: aliases take from the response of an edge that runs along a row of pixels, and
    # add to that of one between two rows. 0 on a slant.
    aliasing: float
    # Reported TV lines for a cycle per pixel.
    tvl_per_cycle: float
    # None for the mean of rising and falling edges.
    is_rising: bool | None = None
    clipping: Clipping = ""


@dataclass(frozen=True, eq=False)
class EdgeRead:
    """What the frame shows at an edge. Distances are in pixels."""

    # None if it is out of view, covered, too noisy, or too near the next for its blur.
    curve: EdgeSfr | None
    is_in_view: bool
    is_missing: bool
    # The rise's width, and the distance to the next edge.
    width: float
    room: float
    outline: Array


@dataclass(frozen=True, eq=False)
class _Crossed:
    """Rows of pixels across edges, from dark to light. Distances are in pixels."""

    rows: EdgeRows
    # By edge: how far it is read, and how far it is to the next edge on each side.
    extents: Array
    reaches: Array
    lengths: Array
    # Where each row meets its edge.
    centers: Array
    gradients: Array
    is_across: Array
    is_rising: Array
    is_in_view: Array

    @property
    def normals(self) -> Array:
        return self.gradients / np.maximum(np.hypot(*self.gradients.T), 1e-12)[:, None]


def read_sfrs(view: View, edges: Sequence[AnyEdge]) -> list[EdgeRead]:
    """The edges are all of the chart's file, or all found."""
    scene = view.scene
    if isinstance(edges[0], Segment):
        crossed = _across_segments(view, cast(Sequence[Segment], edges))
    else:
        crossed = _across_parts(view, cast(tuple[Edge, ...], tuple(edges)))
    gradients, is_lit = crossed.gradients, scene.setup != "signal"
    steps = np.maximum(np.hypot(*gradients.T), 1e-12)
    profiles = read_profiles(
        crossed.rows,
        np.column_stack([crossed.extents] * 2),
        crossed.lengths,
        reaches=crossed.reaches,
        light_prior=_LIGHT_SLOPE * median(steps) / scene.chart.height * is_lit,
        normals=crossed.normals,
        jitters=crossed.is_across & (not is_lit),
        may_ripple=is_lit,
        are_found=isinstance(edges[0], Segment),
    )
    tvl_per_cycle = 2 * scene.chart.height * view.scale(gradients) / steps
    nyquists = view.nyquist(gradients, crossed.is_across)
    highest = np.minimum(nyquists / (tvl_per_cycle + 1e-12), _HIGHEST_CYCLES / profiles.widths)
    periods = profiles.ripple_periods
    rippled = 2 * periods * highest > 1
    frequencies = np.where(rippled, 0.5 / np.maximum(periods, 1), highest)[:, None] * _GRID
    waves, sigmas = profiles.sfrs(frequencies)
    # A video path's clipper is part of the device; a camera's exposure is not.
    clippings = _clippings(view, crossed, profiles) if is_lit else [""] * len(edges)
    reads = []
    for i, centers in enumerate(crossed.centers):
        ends, aside = centers[[0, -1]], crossed.extents[i] * crossed.normals[i]
        curve = EdgeSfr(
            Sfr(frequencies[i] * tvl_per_cycle[i], waves[i], sigmas[i]),
            centers[len(centers) // 2],
            gradients[i],
            [ends],
            bool(rippled[i]),
            float(profiles.aliasing[i]),
            float(tvl_per_cycle[i]),
            bool(crossed.is_rising[i]),
            cast(Clipping, clippings[i]),
        )
        reads.append(
            EdgeRead(
                curve if profiles.is_readable[i] else None,
                bool(crossed.is_in_view[i]),
                bool(profiles.is_missing[i]),
                float(profiles.widths[i]),
                float(crossed.reaches[i].min()),
                np.concatenate([ends - aside, ends[::-1] + aside]),
            )
        )
    return reads


def _across_parts(view: View, edges: tuple[Edge, ...]) -> _Crossed:
    layout, reaches, halves = _layout(view.scene.chart, edges)
    lengths_px, units_px = layout.lengths_px(view.scene)
    rows = int(min(max(lengths_px.max(), _FEWEST_LINES), _MOST_LINES))
    columns = int(min(max(2 * (halves * units_px).max() + 1, 8), _MOST_SAMPLES))
    strips = read_strips(view.scene, layout, np.repeat(halves[:, None], rows, axis=1), columns)
    gradients = strips.gradients[:, rows // 2]
    steps = np.maximum(np.hypot(*gradients.T), 1e-12)
    distances = strips.offsets / steps.astype(np.float32)[:, None, None]
    seen = strips.seen.min(axis=-1) > 0
    return _Crossed(
        EdgeRows.of(strips.values, distances, seen),
        halves / steps,
        reaches / steps[:, None],
        lengths_px,
        strips.centers,
        gradients,
        view.are_horizontal(edges),
        np.array([edge.levels[1] > edge.levels[0] for edge in edges]),
        seen.all(axis=1),
    )


def _across_segments(view: View, segments: Sequence[Segment]) -> _Crossed:
    scene = view.scene
    lengths = np.array([each.length for each in segments])
    rows = int(min(max(lengths.max(), _FEWEST_LINES), _MOST_FOUND_LINES))
    picked = crossings_of(segments, scene.frame.pixels.shape, rows)
    values = gray_at(scene, picked.rows, picked.columns, scene.response_plane)
    centers = along(np.array([each.points for each in segments]), np.linspace(-1, 1, rows))[0]
    normals = np.array([each.normal for each in segments])
    return _Crossed(
        EdgeRows.of(values, picked.distances, np.ones(values.shape[:2], bool)),
        np.array([each.extent for each in segments]),
        np.array([each.reaches for each in segments]),
        lengths,
        centers,
        view.gradients_at(centers[:, rows // 2], normals),
        np.array([each.axis == 0 for each in segments]),
        np.array([each.is_rising for each in segments]),
        np.ones(len(segments), bool),
    )


def _clippings(view: View, crossed: _Crossed, profiles: EdgeProfiles) -> list[str]:
    frame = view.scene.frame
    offsets = np.hstack([profiles.widths[:, None] * _HALO_AT, profiles.sides[:, 1:] * _SIDE_AT])
    offsets = profiles.crossings[..., None] + offsets[:, None]
    places = crossed.centers[:, :, None] + offsets[..., None] * crossed.normals[:, None, None]
    rows, columns, _ = nearest(frame, *np.moveaxis(np.nan_to_num(places), -1, 0))
    codes = codes_at(frame, rows, columns)
    # Green is most of the luminance.
    is_white = codes[len(codes) // 2] >= CLIPPED
    side = is_white[..., len(_HALO_AT) :].mean(axis=(1, 2)) > 0.5
    halo = is_white[..., : len(_HALO_AT)].any(axis=-1).mean(axis=1) > 0.5
    is_cut = side & profiles.has_cut_shoulders()[:, 1] if side.any() else side
    return np.select([is_cut, halo & ~side], ["side", "halo"], "").tolist()


@lru_cache(4 * CACHED_CHARTS)
def _layout(chart: Chart, edges: tuple[Edge, ...]) -> tuple[Layout, Array, Array]:
    """Strips that run from dark to light; how far each side stays flat; how far it is read."""
    ways = [1 if edge.levels[1] > edge.levels[0] else -1 for edge in edges]
    starts = np.array([edge.start for edge in edges])
    normals = np.array([edge_normal(edge) * way for edge, way in zip(edges, ways, strict=True)])
    reaches = np.array([edge.reach[::way] for edge, way in zip(edges, ways, strict=True)])
    layout = Layout(starts, np.array([edge.end for edge in edges]) - starts, normals)
    return (
        layout,
        reaches,
        np.minimum(OWN_SHARE * reaches.min(axis=1), WIDEST_REACH * chart.height),
    )
