"""What a waveform monitor would show of strips of the chart: their mean across, pixel by pixel."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from chartscan._core.arrays import Array, Span, median
from chartscan._core.samples import GOLDEN
from chartscan._measure.readers.picking import clipped, codes_at, in_plane, mixed, nearest, placed
from chartscan._measure.readers.shading import shading_of
from chartscan._measure.scene import Plane, Scene

# At most this many points span a picture height. Finer ones would only show a photograph's grain.
_FINEST = 1200
_FEWEST_POINTS = 8
# The mapping is evaluated at these places along a strip, and is straight enough between them.
_KNOTS = np.linspace(0, 1, 9)
# Steps a little shorter than a pixel skip none where the scale changes along a strip.
_STRIDE = 0.94


class Strip(NamedTuple):
    """On the chart: `span` along the unit vector `direction` from `origin`, ± the `breadth`."""

    origin: Array
    direction: Array
    span: Span
    breadth: Array


@dataclass(frozen=True, eq=False)
class Trace:
    """It ends where the strip leaves the frame."""

    # Ascending, in chart units from the strip's origin; about one `pitch` apart.
    places: Array
    # (channels, places), with uneven lighting divided out.
    values: Array
    pitch: float
    # Standard error of one place in the first channel, from how the lines differ.
    noise: float
    # Shares of each place's pixels at the frame's lowest code, and at its highest.
    at_floor: Array
    at_ceiling: Array
    # Pixels: the strip's corners.
    outline: Array


def read_traces(scene: Scene, strips: list[Strip], plane: Plane, lines: int) -> list[Trace | None]:
    """Each the mean of `lines` lines of the frame's own pixels; None if too little is in view."""
    if not strips:
        return []
    origin, direction, span, breadth = (
        np.array(field, float) for field in zip(*strips, strict=True)
    )
    length = span[:, 1] - span[:, 0]
    knots = span[:, :1] + length[:, None] * _KNOTS
    spine = origin[:, None] + knots[..., None] * direction[:, None]
    sides = placed(scene, np.array([spine - breadth[:, None], spine + breadth[:, None]]))
    center, half = (sides[1] + sides[0]) / 2, (sides[1] - sides[0]) / 2
    run, across = (center[:, -1] - center[:, 0]) / length[:, None], half[:, len(_KNOTS) // 2]
    area = run[:, 0] * across[:, 1] - run[:, 1] * across[:, 0]
    # Chart units along each strip for a step of one column, and of one row.
    per_pixel = across[:, ::-1] * (1, -1) / np.where(area == 0, np.inf, area)[:, None]
    pixel = np.abs(per_pixel).max(axis=1)
    pitch = np.maximum(pixel, scene.chart.height / _FINEST)
    counts = (length / (_STRIDE * pitch)).astype(int) + 1
    starts = np.concatenate([[0], np.cumsum(counts)])
    # The strips are laid end to end, and read as one.
    owner = np.repeat(np.arange(len(strips)), counts)
    along = (np.arange(starts[-1]) - starts[owner]) * (_STRIDE * pitch[owner])
    knot = owner * len(_KNOTS) + along / length[owner] * (len(_KNOTS) - 1)
    # In a large frame the lines are staggered, so that between them they cover each pitch.
    slack = (pitch - pixel)[:, None] * run
    path = np.concatenate([center, half, slack[:, None].repeat(len(_KNOTS), 1)], axis=-1)
    path = path.reshape(-1, 6)
    below = np.minimum(knot.astype(np.intp), len(path) - 2)
    slopes = path[1:] - path[:-1]
    path = path.T.take(below, axis=1) + slopes.T.take(below, axis=1) * (knot - below)
    xs, ys = (_pattern(lines) @ path[axis::2].astype(np.float32) for axis in (0, 1))
    rows, columns, inside = nearest(scene.frame, xs, ys)
    codes = codes_at(scene.frame, rows, columns)
    values = in_plane(scene, codes, rows, columns, plane)
    even = np.full(lines, 1 / lines, np.float32)
    # Each point is placed where its pixels truly lie, so nothing is interpolated.
    places = along + span[owner, 0]
    for axis, indices in enumerate((columns, rows)):
        places += (indices.sum(axis=0) / lines - path[axis]) * per_pixel[owner, axis]
    means = even @ values
    variances = even @ np.square(values[0] - means[0])
    lighting = shading_of(scene, "luma" if plane in ("luma", "rgb") else "light")
    gains = np.interp(knot, np.arange(knots.size), lighting.gain(spine).ravel())
    means, variances = means / gains, variances / gains**2
    at_floor, at_ceiling = (even @ end for end in clipped(scene.frame, mixed(codes)))
    usable = np.asarray(inside.all(axis=0))
    usable[1:] &= (places[1:] - places[:-1] > 0.3 * pitch[owner[1:]]) | (owner[1:] > owner[:-1])
    distinct = np.minimum(2 * np.hypot(*across.T) + 1, lines)
    outlines = sides[[0, 0, 1, 1], :, [0, -1, -1, 0]]
    (kept,) = usable.nonzero()
    ends = kept.searchsorted(starts).tolist()
    traces: list[Trace | None] = []
    for index in range(len(strips)):
        own = kept[ends[index] : ends[index + 1]]
        if len(own) < _FEWEST_POINTS:
            traces.append(None)
            continue
        noise = (median(variances[own]) / max(distinct[index] - 1, 1)) ** 0.5
        read = places[own], means.take(own, axis=1), pitch[index], noise
        traces.append(Trace(*read, at_floor[own], at_ceiling[own], outlines[:, index]))
    return traces


@cache
def _pattern(lines: int) -> Array:
    """For each line: the weights of the strip's middle, its half breadth and its slack."""
    order = np.arange(lines)
    weights = np.ones(lines), (2 * order + 1) / lines - 1, order * GOLDEN % 1 - 0.5
    return np.column_stack(weights).astype(np.float32)
