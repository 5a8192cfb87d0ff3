"""The profile across edges, from the lines of pixels that cross them. Distances are in pixels."""

from dataclasses import dataclass

import numpy as np

from chartscan._chart.parts import Edge
from chartscan._core.arrays import Array

# Of a line's samples: those at each end that give its two levels.
_END_SHARE = 1 / 6
# Lines from which a lens's bending of the edge is fitted, and not only its slope.
_LINES_FOR_A_BEND = 40
# Half-width of the window that finds the edge on one line, in widths of its rise.
_CENTROID_WIDTHS = 1.5
# Bins across the rise, and the finest bin. More would add time and no detail.
_BINS_ON_A_RISE, _FINEST_BIN = 16, 0.25
# Of the step: a side that wanders further holds something else than the edge's own tail.
_FLAT_SIDES = 0.35
# Of the step: the most that single pixels may stray from the profile.
_NOISIEST = 0.3


@dataclass(frozen=True, eq=False)
class Lines:
    """Shaped (edges, lines, samples), running from dark (about 0) to light (about 1)."""

    values: Array
    # From where each edge is expected.
    distances: Array
    # By edge and line. A line in the gap between two scan lines counts for little.
    weights: Array

    @classmethod
    def of(cls, values: Array, distances: Array, seen: Array) -> "Lines":
        """Each line on the scale of its own two ends, which takes out scan lines and shading."""
        count = max(int(values.shape[-1] * _END_SHARE), 1)
        even = np.full(count, 1 / count, np.float32)
        dark = values[..., :count] @ even
        steps = values[..., -count:] @ even - dark
        usual = np.sort(steps * seen, axis=1)[:, 3 * steps.shape[1] // 4, None]
        counts = seen & (steps > usual / 3) & (steps < usual * 2) & (usual > 0)
        steps = np.where(counts, steps, 1)
        weights = counts * steps**2
        weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-20)
        return cls((values - dark[..., None]) / steps[..., None], distances, weights)

    def outline(self) -> tuple[Array, Array]:
        """A coarse profile of each edge, with evenly spaced places: the mean of its lines."""
        weights = self.weights[:, None]
        return (weights @ self.distances)[:, 0], (weights @ self.values)[:, 0]


@dataclass(frozen=True, eq=False)
class Rises:
    """By edge, from its outline."""

    shift: Array
    # The step's height over its steepest slope.
    width: Array
    # Whether there is one step near the expected place, and nothing else of its size.
    is_step: Array


@dataclass(frozen=True, eq=False)
class Spread:
    """Profiles, one a row. A row with fewer points than the longest repeats its last."""

    places: Array
    levels: Array
    # By edge: the variance of distance within a point, and one pixel's noise over the step.
    smear: Array
    noise: Array


def edge_normal(edge: Edge) -> Array:
    """The unit vector on the chart from the edge's first side to its second."""
    dx, dy = edge.end[0] - edge.start[0], edge.end[1] - edge.start[1]
    normal = np.array([dy, -dx]) / np.hypot(dx, dy)
    return normal if normal[int(abs(dx) > abs(dy))] > 0 else -normal


def rises_of(places: Array, levels: Array) -> Rises:
    # Counting the samples under a level finds where it is crossed, whatever the noise.
    spacing = (places[:, -1] - places[:, 0]) / (places.shape[1] - 1)
    soft = np.clip((np.array([0.25, 0.5, 0.75])[:, None, None] - levels) * 8 + 0.5, 0, 1)
    low, middle, high = soft.sum(axis=-1) * spacing
    shift, width = places[:, 0] + middle - spacing / 2, np.maximum(2 * (high - low), 1)
    beside = places - shift[:, None]
    off = np.abs(levels - (beside > 0)) * (np.abs(beside) > 2 * width[:, None] + 1)
    room = np.minimum(-places[:, 0], places[:, -1])
    is_step = (off.max(axis=1) < _FLAT_SIDES) & (np.abs(shift) < room / 2) & (spacing > 0)
    return Rises(shift, width, is_step)


def follow(lines: Lines, rises: Rises, jitters: Array) -> Array:
    """Where each line crosses its edge: on a smooth course, or with `jitters` line by line."""
    count = lines.weights.shape[1]
    slopes = np.diff(lines.values)
    middles = (lines.distances[..., 1:] + lines.distances[..., :-1]) / 2
    room = np.minimum(-middles[..., 0], middles[..., -1]).mean(axis=1) - np.abs(rises.shift)
    half = np.clip(_CENTROID_WIDTHS * rises.width + 1.5, 1, np.maximum(room, 1))
    basis = np.vander(np.linspace(-1, 1, count), 3 if count >= _LINES_FOR_A_BEND else 2)
    weighted = basis.T * lines.weights[:, None]
    fit = basis @ np.linalg.solve(weighted @ basis + 1e-6 * np.eye(basis.shape[1]), weighted)
    course = np.repeat(rises.shift[:, None], count, axis=1)
    for _ in range(2):
        near = middles - course.astype(np.float32)[..., None]
        window = np.clip(2 - np.abs(near) * (2 / half).astype(np.float32)[:, None, None], 0, 1)
        window *= slopes
        found = course + np.vecdot(window, near) / np.maximum(window.sum(axis=-1), 0.5)
        course = (fit @ found[..., None])[..., 0]
    if not jitters.any():
        return course
    # Follow each line only as far as its wandering exceeds what noise alone would show.
    ends = lines.values[..., [0, -1]] - (0, 1)
    by_noise = half * np.vecdot(lines.weights, np.vecdot(ends, ends)) * 1.5
    wander = np.vecdot(lines.weights, (found - course) ** 2) + 1e-12
    return course + (found - course) * (jitters * np.maximum(1 - by_noise / wander, 0))[:, None]


def spread_of(lines: Lines, crossings: Array, widths: Array, sides: Array) -> Spread:
    """`sides` is (edges, 2): how far before and after each edge its profile goes."""
    edges = len(widths)
    sizes = np.maximum(widths / _BINS_ON_A_RISE, _FINEST_BIN)
    spans = np.maximum(sides.sum(axis=1) / sizes, 1)
    count = int(spans.max()) + 1
    distances = lines.distances - crossings.astype(np.float32)[..., None]
    scale, first, last = np.array([1 / sizes, sides[:, 0], spans], np.float32)[..., None, None]
    place = (distances + first) * scale
    weights = (lines.weights[..., None] * ((place >= 0) & (place < last))).ravel()
    bins = np.clip(place, 0, count - 1).astype(np.intp) + count * np.arange(edges)[:, None, None]
    x, y = distances.ravel().astype(float), lines.values.ravel().astype(float)
    totals, *sums = (
        np.bincount(bins.ravel(), terms, edges * count).reshape(edges, count)
        for terms in (weights, weights * x, weights * y)
    )
    places, levels = (total / np.maximum(totals, 1e-12) for total in sums)
    # A bin that only a stray line reaches would add that line's noise at full weight.
    total = np.maximum(totals.sum(axis=1), 1e-12)
    full = totals * 3 * spans[:, None] > total[:, None]
    order = np.argsort(~full, axis=1, kind="stable")
    points = np.maximum(full.sum(axis=1, keepdims=True), 1)
    order = np.take_along_axis(order, np.minimum(np.arange(max(points.max(), 2)), points - 1), 1)

    dx, dy = (x - places.ravel()[bins.ravel()]), (y - levels.ravel()[bins.ravel()])
    smear, scatter = ((weights * d * d).reshape(edges, -1).sum(axis=1) / total for d in (dx, dy))
    by_slope = smear / widths / np.maximum(sides.sum(axis=1), 1)
    noise = np.sqrt(np.maximum(scatter - by_slope, 0))
    places, levels = (np.take_along_axis(array, order, 1) for array in (places, levels))
    return Spread(places, levels, smear, noise)


def is_readable(spread: Spread) -> Array:
    has_sides = (spread.places[:, 0] < -1) & (spread.places[:, -1] > 1)
    rises = spread.levels[:, -1] - spread.levels[:, 0] > 0.5
    return has_sides & rises & (spread.noise < _NOISIEST)
