"""The four slightly bowed sides of a lit area or of a screen's opening, and where they meet."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median

import numpy as np

from chartscan._core.arrays import Array

# Standard errors that a bow must reach to be kept; a needless one throws the corners about.
_REAL_BOW = 4.0
# The same for the pull of blur, and the spread of the steps' contrast that can show it.
_REAL_PULL, _MIXED = 3.0, 0.15
# A point further from the fit than this many standard deviations is left out.
_STRAY = 3.0
_MAD_TO_SIGMA = 1.4826
_TRIMMINGS = 4
# Keeps a fit to too few points solvable.
_RIDGE = 1e-9
# Ratio of two sides' standard errors.
_MUCH_WORSE = 3.0
# Each step of the search for a corner gains two digits, since the sides meet nearly square.
_MEETING_STEPS = 4


@dataclass(frozen=True, eq=False)
class Chord:
    """Coordinates along a side: u from -1 to 1 between its rough ends, v outward in pixels."""

    middle: Array
    half: Array
    outward: Array

    @classmethod
    def around(cls, corners: Array) -> list["Chord"]:
        """Top, right, bottom and left."""
        chords = []
        for start, end in zip(corners, np.roll(corners, -1, axis=0), strict=True):
            middle, half = (start + end) / 2, (end - start) / 2
            normal = np.array([half[1], -half[0]]) / np.linalg.norm(half)
            facing = np.sign(normal @ (middle - corners.mean(axis=0)))
            chords.append(cls(middle, half, normal * facing))
        return chords

    def local(self, points: Array) -> tuple[Array, Array]:
        offsets = points - self.middle
        return offsets @ self.half / (self.half @ self.half), offsets @ self.outward

    def place(self, u: Array, v: Array) -> Array:
        return self.middle + u[..., None] * self.half + v[..., None] * self.outward


@dataclass(frozen=True, eq=False)
class Side:
    chord: Chord
    points: Array
    # Of v in rising powers of u; the last is the bow.
    weights: Array
    # Standard error of v at the ends, and scatter of the points, in pixels.
    error: float
    scatter: float

    def at(self, u: Array) -> Array:
        return self.chord.place(u, powers(u) @ self.weights)

    def miss(self, points: Array) -> Array:
        u, v = self.chord.local(points)
        return v - powers(u) @ self.weights


def powers(u: Array) -> Array:
    return np.vander(np.ravel(u), 3, increasing=True).reshape(*np.shape(u), 3)


def without_pull(chord: Chord, points: Array, contrast: Array) -> Array:
    """Blur moves steps up and steps down opposite ways, so a chequered border would tilt a side."""
    u, v = chord.local(points)
    if np.std(contrast) < _MIXED:
        return points
    weights, covariance, _ = _trimmed_fit(np.column_stack([powers(u), contrast]), v)
    if abs(weights[3]) < _REAL_PULL * np.sqrt(covariance[3, 3]):
        return points
    return chord.place(u, v - weights[3] * contrast)


def fit_side(chord: Chord, points: Array) -> Side:
    """A parabola through most of the points, or a straight line if that does as well."""
    u, v = chord.local(points)
    weights, covariance, scatter = _trimmed_fit(powers(u), v)
    if abs(weights[2]) < _REAL_BOW * np.sqrt(covariance[2, 2]):
        weights, covariance, scatter = _trimmed_fit(powers(u)[:, :2], v)
    ends = powers(np.array([-1.0, 1.0]))[:, : len(weights)]
    error = np.sqrt(((ends @ covariance) * ends).sum(axis=1).max())
    return Side(chord, points, np.append(weights, 0)[:3], float(error), scatter)


def with_like_bows(sides: Sequence[Side]) -> list[Side]:
    """Opposite sides bow alike. One that is seen much worse, as where a line of the chart runs
    into it, takes the other's bow, and a share of the difference as its error."""
    matched = list(sides)
    for index, side in enumerate(sides):
        opposite = sides[index - 2]
        if side.error > _MUCH_WORSE * opposite.error:
            u, v = side.chord.local(side.points)
            bow = opposite.weights[2]
            line = _trimmed_fit(powers(u)[:, :2], v - bow * u**2)[0]
            error = float(np.hypot(side.error, (bow - side.weights[2]) / 4))
            matched[index] = replace(side, weights=np.append(line, bow), error=error)
    return matched


def corners_of(sides: Sequence[Side]) -> Array:
    """Where each side meets the one before it, however rounded the real corner is."""
    corners = []
    for before, side in zip([sides[-1], *sides[:-1]], sides, strict=True):
        corner = side.at(np.array(-1.0))
        for _ in range(_MEETING_STEPS):
            normals = np.array([before.chord.outward, side.chord.outward])
            corner = corner - np.linalg.solve(normals, [before.miss(corner), side.miss(corner)])
        corners.append(corner)
    return np.array(corners)


def step_centers(profiles: Array, rows: Array, places: Array, reach: int) -> Array:
    """The middle of the step near each place of its profile, between samples."""
    around = np.clip(places[:, None] + np.arange(-reach, reach + 1), 0, profiles.shape[1] - 1)
    rises = np.diff(profiles[rows[:, None], around], axis=1)
    rises *= np.sign(rises[:, reach - 1 : reach + 1].sum(axis=1, keepdims=True))
    weights = np.maximum(rises, 0) ** 2 + 1e-20
    return places + weights @ np.arange(0.5 - reach, reach) / weights.sum(axis=1)


def _trimmed_fit(design: Array, values: Array) -> tuple[Array, Array, float]:
    kept = np.ones(len(values), bool)
    for _ in range(_TRIMMINGS):
        terms = design[kept]
        inverse = np.linalg.inv(terms.T @ terms + _RIDGE * np.eye(design.shape[1]))
        weights = inverse @ (values[kept] @ terms)
        misses = np.abs(values - design @ weights)
        scatter = _MAD_TO_SIGMA * median(misses[kept].tolist()) + 1e-3
        before, kept = kept, misses <= _STRAY * scatter
        if (kept == before).all():
            break
    return weights, inverse * scatter**2, scatter
