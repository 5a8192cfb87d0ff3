"""The frame's own pixels on strips of the chart.

Many strips are read at once, on a lattice of one shape. Each lattice point takes its nearest
pixel, with that pixel's true place. Nothing is interpolated, and a large frame costs no more.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from chartscan._core.arrays import Array
from chartscan._core.samples import cell_middles, staggered
from chartscan._measure.readers.picking import gray_at, placed
from chartscan._measure.scene import Scene

# The mapping is followed by a cubic along a strip and a parabola across it.
_ALONG_KNOTS = np.linspace(0, 1, 4)
_ACROSS_KNOTS = np.array([-1.0, 0.0, 1.0])
_PARABOLA = np.linalg.inv(np.vander(_ACROSS_KNOTS, increasing=True))
# A strip of more pixels than this reaches past the lens's horizon.
_LONGEST = 1e5
# The local scale is taken over this step, in picture heights.
_DERIVATIVE_STEP = 0.005


@dataclass(frozen=True, eq=False)
class Layout:
    """Strips in chart units, one a row of each array."""

    # The middle of one end, and the way from there to the middle of the other.
    starts: Array
    runs: Array
    # Unit vectors along which the pattern varies.
    normals: Array

    def lengths_px(self, scene: Scene) -> tuple[Array, Array]:
        """Of each run, and of one chart unit along each normal."""
        middles = self.starts + self.runs / 2
        aside = _DERIVATIVE_STEP * scene.chart.height
        points = np.array(
            [self.starts, middles, self.starts + self.runs, middles + aside * self.normals]
        )
        first, middle, last, beside = placed(scene, points)
        moved = np.array([last - first, (beside - middle) / aside])
        lengths = np.hypot(moved[..., 0], moved[..., 1]).clip(1e-6, _LONGEST)
        return lengths[0], lengths[1]


@dataclass(frozen=True, eq=False)
class Strips:
    """Samples are shaped (strips, rows, columns); rows follow the run."""

    values: Array
    # Chart units from the strip's axis, along its normal.
    offsets: Array
    # 1 inside the frame, else 0.
    seen: Array
    # For each row: the pixel on the axis, and the change of offset from one pixel to the next.
    centers: Array
    gradients: Array


def read_strips(scene: Scene, layout: Layout, half_widths: Array, columns: int) -> Strips:
    """`half_widths` is (strips, rows), in chart units."""
    rows = half_widths.shape[1]
    widest = half_widths.max(axis=1)[:, None, None]
    axis = layout.starts[:, None] + _ALONG_KNOTS[:, None] * layout.runs[:, None]
    sideways = widest * _ACROSS_KNOTS[:, None] * layout.normals[:, None]
    knots = placed(scene, axis[:, :, None] + sideways[:, None])
    at_knots = (_PARABOLA @ knots / widest[..., None] ** np.arange(3)[:, None]).reshape(-1, 4, 6)
    at_rows, slope_at_rows, fractions = _lattice(rows, columns)
    terms = (at_rows @ at_knots).reshape(-1, rows, 3, 2)
    across, along = terms[:, :, 1], slope_at_rows @ at_knots[..., :2]
    area = across[..., 0] * along[..., 1] - across[..., 1] * along[..., 0]
    gradients = along[..., ::-1] * (1, -1) / np.where(np.abs(area) > 1e-9, area, 1e-9)[..., None]

    planned = half_widths.astype(np.float32)[..., None] * fractions
    offsets, seen, indices = planned.copy(), np.ones_like(planned), []
    for side, size in enumerate((scene.frame.width, scene.frame.height)):
        constant, linear, square = terms[..., side, None].astype(np.float32).transpose(2, 0, 1, 3)
        exact = square * planned
        exact += linear
        exact *= planned
        exact += constant
        nearest = np.rint(exact)
        exact -= nearest
        exact *= gradients[..., side, None].astype(np.float32)
        offsets -= exact
        if nearest.min() < 0 or nearest.max() > size - 1:
            inside = np.clip(nearest, 0, size - 1)
            seen *= inside == nearest
            nearest = inside
        indices.append(nearest.astype(np.intp))
    values = gray_at(scene, indices[1], indices[0], scene.response_plane)
    return Strips(values, offsets, seen, terms[:, :, 0], gradients)


@lru_cache(256)
def _lattice(rows: int, columns: int) -> tuple[Array, Array, Array]:
    """The knots' weights for each row's place and slope; each sample's share of the half-width."""
    powers = np.vander(cell_middles(rows), 4, increasing=True)
    inverse = np.linalg.inv(np.vander(_ALONG_KNOTS, increasing=True))
    slopes = (powers[:, :3] * (1, 2, 3)) @ inverse[1:]
    return powers @ inverse, slopes, staggered(rows, columns).astype(np.float32)
