"""The pixel lines that cross an edge, each with the place where it does so."""

from dataclasses import dataclass

import numpy as np

from chartscan._chart.parts import Edge
from chartscan._core.arrays import Array, Span
from chartscan._measure.scene import Plane, Scene

# More lines than this no longer lower the noise enough to pay for their time.
_MOST_LINES = 128
_FEWEST_LINES = 3
# Pixels on each side of an edge, under which its two levels cannot be told.
_LEAST_REACH = 3
# Of an edge's length: what a turned chart may cost, since pixel lines then cross it askew.
_SKEW_SHARE = 0.6
# Lines from which a lens's bending of the edge is fitted, and not only its slope.
_LINES_FOR_A_BEND = 40
# A step under this many times the noise of its mean is no edge.
_LEAST_STEP_TO_NOISE = 12.0
# Half-width of the window that finds the edge on one line, in widths of its rise.
_CENTROID_WIDTHS = 1.5
# Of the step. A side that wanders further holds something else than the edge's own tail.
_FLAT_SIDES = 0.35
_KNOTS = np.array([0.0, 0.5, 1.0])


@dataclass(frozen=True, eq=False)
class Crossings:
    """`values` holds one pixel line a row, running from the edge's first side to its second."""

    values: Array
    # Where each line crosses the edge, as an index into it.
    centers: Array
    # From one pixel of a line to the next, square to the edge, in the caller's units.
    step: float
    # In pixels: the step's height over its steepest slope.
    width: float
    # Standard deviation of one pixel.
    noise: float

    @property
    def distances(self) -> Array:
        """Of every pixel from the edge."""
        return (np.arange(self.values.shape[1]) - self.centers[:, None]) * self.step

    @property
    def phase_coherence(self) -> float:
        """1 when all lines meet the edge at one sub-pixel phase, 0 when phases are even."""
        return float(np.abs(np.exp(2j * np.pi * self.centers).mean()))

    def profile(self, bins_per_pixel: float = 4) -> tuple[Array, Array]:
        """Distances and mean values. An edge along the pixel grid gives one point a pixel."""
        distances = self.distances.ravel()
        bins = np.rint((distances - distances[0]) * (bins_per_pixel / self.step)).astype(int)
        bins -= bins.min()
        counts = np.bincount(bins)
        # A bin that only a stray line reaches would add that line's noise at full weight.
        full = counts * 3 * bins_per_pixel >= len(self.centers)
        sums = np.bincount(bins, distances), np.bincount(bins, self.values.ravel())
        return sums[0][full] / counts[full], sums[1][full] / counts[full]

    def is_one_step(self, reach: Span = (np.inf, np.inf)) -> bool:
        """Whether the lines hold one step within `reach`, and nothing else of its size."""
        places, values = self.profile(1)
        distances = self.distances
        near = (distances >= -reach[0]) & (distances <= reach[1])
        scatter = np.square(self.values - np.interp(distances, places, values))[near].mean()
        near = (places >= -reach[0]) & (places <= reach[1])
        places, values = places[near], values[near]
        if len(places) < 2:
            return False
        clear = 2 * self.width * self.step
        sides = values[places <= max(-clear, places[0])], values[places >= min(clear, places[-1])]
        unexplained = 2 * np.sqrt(max(scatter - self.noise**2, 0))
        wander = max(np.ptp(sides[0]), np.ptp(sides[1]), unexplained)
        return bool(wander < _FLAT_SIDES * abs(sides[1].mean() - sides[0].mean()))


def edge_normal(edge: Edge) -> Array:
    """The unit vector on the chart from the edge's first side to its second."""
    dx, dy = edge.end[0] - edge.start[0], edge.end[1] - edge.start[1]
    normal = np.array([dy, -dx]) / np.hypot(dx, dy)
    return normal if normal[int(abs(dx) > abs(dy))] > 0 else -normal


def cross_edge(
    scene: Scene, edge: Edge, plane: Plane, reach: Span | None = None
) -> Crossings | None:
    """An edge of the chart in a gray plane, with `step` in chart units.

    None where it is out of view, too small, or not there in this copy.
    """
    start, run = np.array(edge.start), np.subtract(edge.end, edge.start)
    knots, slopes = scene.mapping.linearize(start + _KNOTS[:, None] * run)
    if not (np.isfinite(knots).all() and abs(np.linalg.det(slopes[1])) > 0):
        return None
    per_pixel = np.linalg.inv(slopes[1])
    across = edge_normal(edge) @ per_pixel
    axis = int(abs(across[1]) > abs(across[0]))
    step = abs(float(across[axis]))
    # The share of the edge's length by which a line slides along it in one pixel.
    skew = abs(float(run @ per_pixel[:, axis] / (run @ run)))
    sides = np.array(reach or edge.reach) / step
    sides = np.minimum(sides, _SKEW_SHARE / 2 / max(skew, 1e-9)).astype(int)
    if sides.min() < _LEAST_REACH:
        return None
    forward = 1 if across[axis] > 0 else -1
    offsets = forward * np.arange(-sides[0], sides[1] + 1)
    lines, expected = _lines_across(knots[:, 1 - axis], knots[:, axis], skew * sides.max())
    places = np.rint(expected).astype(int)[:, None] + offsets
    size = (scene.frame.width, scene.frame.height)
    ends = places[:, [0, -1]]
    seen = (lines >= 0) & (lines < size[1 - axis]) & ((ends >= 0) & (ends < size[axis])).all(axis=1)
    if seen.sum() < _FEWEST_LINES:
        return None
    lines, places, expected = lines[seen], places[seen], expected[seen]
    return locate_edge(
        _gather(scene, plane, lines, places, axis),
        (expected - places[:, 0]) * forward,
        step,
        rising=edge.levels[1] > edge.levels[0],
        jitters=scene.setup == "signal" and axis == 0,
    )


def locate_edge(
    values: Array, expected: Array, step: float, *, rising: bool, jitters: bool = False
) -> Crossings | None:
    """Find the edge near its `expected` index on each line; with `jitters`, line by line."""
    slopes = np.diff(values, axis=1) * (1 if rising else -1)
    offsets = np.arange(0.5, slopes.shape[1]) - expected[:, None]
    room = min(-offsets[:, 0].max(), offsets[:, -1].min()) + 0.5
    noise = _pixel_noise(values)
    shift, height, width = _mean_rise(slopes, offsets, room)
    if height <= _LEAST_STEP_TO_NOISE * noise / np.sqrt(len(values)) or abs(shift) > room / 2:
        return None
    half = min(_CENTROID_WIDTHS * width + 1.5, room - abs(shift) + 0.5)
    basis = np.linspace(-1, 1, len(values))[:, None] ** np.arange(
        3 if len(values) >= _LINES_FOR_A_BEND else 2
    )
    course = np.full(len(values), shift)
    for _ in range(2):
        near = offsets - course[:, None]
        weighted = slopes * np.clip(2 - np.abs(near) * (2 / half), 0, 1)
        mass = weighted.sum(axis=1)
        if mass.mean() <= 0:
            return None
        found = course + (weighted * near).sum(axis=1) / np.maximum(mass, mass.mean() / 2)
        course = basis @ np.linalg.solve(basis.T @ basis, basis.T @ found)
    if jitters:
        # Follow each line only as far as its wandering exceeds what noise alone would show.
        by_noise = 2 * half * (noise / mass.mean()) ** 2
        course += (found - course) * max(0.0, 1 - by_noise / (np.var(found - course) + 1e-12))
    return Crossings(values, expected + course, step, width, noise)


def _lines_across(along: Array, across: Array, trim: float) -> tuple[Array, Array]:
    """Indices of the pixel lines, and where the parabola through three knots meets each."""
    first, last = sorted(along[0] + (along[2] - along[0]) * np.array([trim, 1 - trim]))
    stride = int((last - first) // _MOST_LINES) + 1
    lines = np.arange(int(np.ceil(first)), int(np.floor(last)) + 1, stride)
    slopes = np.diff(across) / np.diff(along)
    bend = (slopes[1] - slopes[0]) / (along[2] - along[0])
    return lines, across[0] + (lines - along[0]) * (slopes[0] + bend * (lines - along[1]))


def _gather(scene: Scene, plane: Plane, lines: Array, places: Array, axis: int) -> Array:
    stride = int(np.gcd.reduce(np.diff(lines)))
    along = slice(int(lines[0]), int(lines[-1]) + 1, stride)
    across = slice(int(places.min()), int(places.max()) + 1)
    window = scene.window(across, along, plane).T if axis else scene.window(along, across, plane)
    return window[(lines[:, None] - along.start) // stride, places - across.start]


def _pixel_noise(values: Array) -> float:
    """From neighbouring lines, in the half of the places where they differ least."""
    variances = np.square(values[1:] - values[:-1]).mean(axis=0) / 2
    return float(np.sqrt(np.sort(variances)[len(variances) // 2]))


def _mean_rise(slopes: Array, offsets: Array, room: float) -> tuple[float, float, float]:
    """Place, height and width of the rise on the mean of all lines."""
    bins = np.floor(offsets - offsets[0, 0] + 0.5).astype(int)
    lowest = bins.min()
    mean = np.bincount((bins - lowest).ravel(), slopes.ravel()) / len(slopes)
    places = np.arange(len(mean)) + (lowest + offsets[0, 0])
    inside = np.abs(places) <= room
    rise, places = np.cumsum(mean[inside]), places[inside] + 0.5
    if not len(rise) or rise[-1] <= 0:
        return 0.0, 0.0, 0.0
    # Counting the samples under a level finds where it is crossed, whatever the noise.
    low, middle, high = (rise < np.array([[0.25], [0.5], [0.75]]) * rise[-1]).sum(axis=1)
    before = rise[middle - 1] if middle else 0.0
    past = (rise[middle] - rise[-1] / 2) / max(rise[middle] - before, 1e-12)
    return places[middle] - min(max(past, 0.0), 1.0), rise[-1], max(2.0 * (high - low), 1.0)
