"""The fitted mapping: a raster's own bends, then perspective, then a lens.

Each stage is there because it extrapolates its own cause well: the homography a tilted camera,
the one-term lens a wide barrel, the smooth field a CRT's deflection and whatever is left.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import cv2
import numpy as np

from chartscan._chart.model import Chart
from chartscan._core.arrays import Array
from chartscan._core.pyramid import Pyramid
from chartscan._registration.mapping import Mapping

_DEGREE = 5
# Row n holds the Legendre polynomial of degree n, by rising power.
_LEGENDRE = np.array(
    [
        [1, 0, 0, 0, 0, 0],
        [0, 1, 0, 0, 0, 0],
        [-1 / 2, 0, 3 / 2, 0, 0, 0],
        [0, -3 / 2, 0, 5 / 2, 0, 0],
        [3 / 8, 0, -30 / 8, 0, 35 / 8, 0],
        [0, 15 / 8, 0, -70 / 8, 0, 63 / 8],
    ]
)
# Degrees in x and in y of each term. Degrees 0 and 1 are the homography's.
_TERMS = np.array([(n - j, j) for n in range(2, _DEGREE + 1) for j in range(n + 1)]).T
# The prior standard deviation of a term of each degree, in half picture heights.
_TERM_SIGMAS = np.array([0, 0, 0.02, 0.012, 0.003, 0.002])[_TERMS.sum(axis=0)]
# Bumps follow what no low polynomial can. Each set is (axis moved, axis it varies along, prior
# sigma in half picture heights): hum, then local nonlinearity each way.
_RIPPLES = ((0, 1, 0.006), (0, 0, 0.002), (1, 1, 0.002))
_BUMP_CENTERS = np.linspace(-1, 1, 13)
_BUMP_WIDTH = _BUMP_CENTERS[1] - _BUMP_CENTERS[0]
# Half pictures. Beyond this the field stays as it was, since polynomials run away.
_FIELD_REACH = 1.1
_TABLE_PLACES = np.linspace(-_FIELD_REACH, _FIELD_REACH, 265)
# The lens term's prior sigma, per squared half-diagonal. At 1 the frame's corners shrink by 30%.
_LENS_SIGMA = 0.4
# Keeps a pincushion lens finite far outside the frame.
_LEAST_LENS_FACTOR = 0.2

HOMOGRAPHY_COUNT = 8
# Parameters, in order: homography, lens, polynomial terms (x and y in turn), bumps.
RIGID_COUNT = HOMOGRAPHY_COUNT + 1
CUBIC_COUNT = RIGID_COUNT + 2 * int((_TERMS.sum(axis=0) <= 3).sum())
PRIOR_SIGMAS = np.concatenate(
    [
        np.full(HOMOGRAPHY_COUNT, np.inf),
        [_LENS_SIGMA],
        np.repeat(_TERM_SIGMAS, 2),
        *(np.full(len(_BUMP_CENTERS), sigma) for *_, sigma in _RIPPLES),
    ]
)
FULL_COUNT = len(PRIOR_SIGMAS)
SMOOTH_COUNT = RIGID_COUNT + 2 * _TERMS.shape[1]
# The field's parameters by their cause: low terms, high terms, and each set of bumps.
FIELD_GROUPS = np.searchsorted(
    [CUBIC_COUNT, *(SMOOTH_COUNT + len(_BUMP_CENTERS) * np.arange(len(_RIPPLES)))],
    np.arange(RIGID_COUNT, FULL_COUNT),
    side="right",
)


def _bumps(places: Array) -> Array:
    return np.exp(-(((places[:, None] - _BUMP_CENTERS) / _BUMP_WIDTH) ** 2))


_BUMP_TABLE = _bumps(_TABLE_PLACES)


def _within_reach(places: Array) -> Array:
    return np.minimum(np.maximum(places, -_FIELD_REACH), _FIELD_REACH)


def _powers(places: Array) -> Array:
    """With a new first axis, from power 0 up."""
    powers = np.empty((_DEGREE + 1, *places.shape))
    powers[0], powers[1] = 1, places
    for degree in range(1, _DEGREE):
        np.multiply(powers[degree], places, powers[degree + 1])
    return powers


def flows(points: Array, chart: Chart) -> Array:
    """How each parameter moves each chart point, in half heights: (n, 2, FULL_COUNT).

    The lens's column depends on the pose; `Warp.lens_flow` gives it.
    """
    x, y = points.T / (chart.height / 2)
    result = np.zeros((len(points), 2, FULL_COUNT))
    one = np.ones_like(x)
    result[:, 0, [0, 1, 2, 6, 7]] = np.stack([x, y, one, -x * x, -x * y], axis=1)
    result[:, 1, [3, 4, 5, 6, 7]] = np.stack([x, y, one, -x * y, -y * y], axis=1)
    places = np.stack([x / chart.aspect, y])
    legendre = np.tensordot(_LEGENDRE, _powers(places), 1)
    terms = (legendre[_TERMS[0], 0] * legendre[_TERMS[1], 1]).T
    for axis in (0, 1):
        result[:, axis, RIGID_COUNT + axis : SMOOTH_COUNT : 2] = terms
    for index, (moved, along, _) in enumerate(_RIPPLES):
        first = SMOOTH_COUNT + index * len(_BUMP_CENTERS)
        result[:, moved, first : first + len(_BUMP_CENTERS)] = _bumps(places[along])
    return result


@dataclass(frozen=True, eq=False)
class Warp(Mapping):
    # Chart units: half the width and half the height of the picture that the field spans.
    half_picture: Array
    # Chart, in half heights -> the frame without its lens, in half-diagonals from its centre.
    homography: Array
    frame_center: Array
    # Pixels in a half-diagonal, along x and along y.
    frame_scale: Array
    # Laid out as PRIOR_SIGMAS; the homography's places stay zero.
    parameters: Array = field(default_factory=lambda: np.zeros(FULL_COUNT))

    @classmethod
    def start(cls, chart: Chart, pyramid: Pyramid, chart_to_pixels: Array) -> "Warp":
        aspect = pyramid.pixel_aspect
        half_diagonal = np.hypot(pyramid.width * aspect, pyramid.height) / 2
        scale = np.array([half_diagonal / aspect, half_diagonal])
        from_pixels = np.diag([*(1 / scale), 1.0])
        from_pixels[:2, 2] = -pyramid.center / scale
        to_chart = np.diag([chart.height / 2, chart.height / 2, 1.0])
        homography = from_pixels @ chart_to_pixels @ to_chart
        half_picture = np.array([chart.width, chart.height]) / 2
        return cls(half_picture, homography / homography[2, 2], pyramid.center, scale)

    def to_pixels(self, points: Array) -> Array:
        points = np.asarray(points, float)
        # As two long rows, since NumPy is slow along an axis of two.
        places = np.divide(points.reshape(-1, 2).T, self.half_picture[:, None], order="C")
        moves = self._field(places) if self._is_bent else 0.0
        places[0] *= self.half_picture[0] / self.half_picture[1]
        places += moves
        return self._seen(places).reshape(points.shape)

    def on_lattice(self, xs: Array, ys: Array) -> Array:
        """Faster than point by point, since the field parts into x and y."""
        bent = np.empty((2, len(ys), len(xs)))
        bent[0], bent[1] = xs / self.half_picture[1], ys[:, None] / self.half_picture[1]
        if self._is_bent:
            places = np.concatenate([xs / self.half_picture[0], ys / self.half_picture[1]])
            powers = _powers(_within_reach(places))
            of_x, of_y = powers[:, : len(xs)], powers[:, len(xs) :]
            bent += of_y.T @ (self._polynomial @ of_x).reshape(2, _DEGREE + 1, -1)
            if self._ripples:
                self._add_ripples(bent, of_x[1], of_y[1, :, None])
        return self._seen(bent.reshape(2, -1)).reshape(len(ys), len(xs), 2)

    def _seen(self, bent: Array) -> Array:
        """(2, n) bent chart points -> (n, 2) pixels."""
        seen = self.homography[:, :2] @ bent
        seen += self.homography[:, 2:]
        # Points behind the camera go far away instead of reappearing on the other side.
        ideal, depth = seen[:2], np.maximum(seen[2], 1e-3)
        if lens := self.parameters.item(HOMOGRAPHY_COUNT):
            # The lens's factor is 1 + k·r², which is taken here times the depth squared.
            depth *= depth
            squares = ideal * ideal
            bulged = depth + lens * (squares[0] + squares[1])
            depth = np.sqrt(np.maximum(bulged, _LEAST_LENS_FACTOR * depth) if lens < 0 else bulged)
        ideal /= depth
        seen[2] = 1
        return seen.T @ self._to_frame

    def lens_flow(self, points: Array) -> Array:
        """The move of chart points, in half heights, that a unit more of the lens term equals."""
        start = points.T / self.half_picture[1]
        seen = self.homography[:, :2] @ start + self.homography[:, 2:]
        # The lens moves a point by -r²/2 of itself. That is carried back through the homography.
        inward = seen[:2] * ((seen[0] ** 2 + seen[1] ** 2) / (-2 * seen[2] ** 2))
        change = cv2.invert(self.homography)[1][:, :2] @ inward
        return (change[:2] - start * change[2]).T

    def stepped(self, step: Array) -> "Warp":
        """After a step in the first `len(step)` parameters, as `flows` lays them out."""
        change = np.zeros(9)
        change[:HOMOGRAPHY_COUNT] = step[:HOMOGRAPHY_COUNT]
        homography = self.homography + self.homography @ change.reshape(3, 3)
        parameters = self.parameters.copy()
        parameters[HOMOGRAPHY_COUNT : len(step)] += step[HOMOGRAPHY_COUNT:]
        homography /= homography[2, 2]
        return Warp(self.half_picture, homography, self.frame_center, self.frame_scale, parameters)

    def restarted(self, chart: Chart) -> "Warp":
        """Only the pose and lens, for a variant of another shape."""
        growth = chart.height / 2 / self.half_picture[1]
        half_picture = np.array([chart.width, chart.height]) / 2
        return replace(self._rigid(np.diag([growth, growth, 1])), half_picture=half_picture)

    def straightened(self, points: Array) -> "Warp":
        """Without the field, in the pose that most of these chart points then agree on."""
        plain = points / self.half_picture[1]
        bent = plain + self._field((points / self.half_picture).T).T
        change, _ = cv2.findHomography(plain, bent, cv2.LMEDS)
        return self._rigid(np.eye(3) if change is None else change)

    def turned(self, turn: Array) -> "Warp":
        """With the chart first turned or mirrored by a 2×2 matrix; the field starts afresh."""
        change = np.eye(3)
        change[:2, :2] = turn
        return self._rigid(change)

    def cubic(self) -> "Warp":
        """Without the field's high terms and ripples."""
        kept = np.arange(FULL_COUNT) < CUBIC_COUNT
        return replace(self, parameters=np.where(kept, self.parameters, 0))

    def _rigid(self, change: Array) -> "Warp":
        rigid = np.where(np.arange(FULL_COUNT) < RIGID_COUNT, self.parameters, 0)
        return replace(self, homography=self.homography @ change, parameters=rigid)

    def _field(self, places: Array) -> Array:
        powers = _powers(_within_reach(places))
        along_x = (self._polynomial @ powers[:, 0]).reshape(2, _DEGREE + 1, -1)
        moves = np.einsum("ajn,jn->an", along_x, powers[:, 1])
        if self._ripples:
            self._add_ripples(moves, powers[1, 0], powers[1, 1])
        return moves

    def _add_ripples(self, moves: Array, xs: Array, ys: Array) -> None:
        along_x, along_y = self._ripples
        of_rows = np.interp(ys, _TABLE_PLACES, along_y)
        moves[0] += of_rows.real + np.interp(xs, _TABLE_PLACES, along_x)
        moves[1] += of_rows.imag

    @cached_property
    def _to_frame(self) -> Array:
        """Takes a row of x, y and 1, in half-diagonals, to pixels."""
        across, down = self.frame_scale.tolist()
        return np.array([(across, 0), (0, down), self.frame_center.tolist()])

    @cached_property
    def _is_bent(self) -> bool:
        return bool(np.count_nonzero(self.parameters[RIGID_COUNT:]))

    @cached_property
    def _polynomial(self) -> Array:
        """By (axis moved and power of y, power of x)."""
        weights = np.zeros((2, _DEGREE + 1, _DEGREE + 1))
        weights[:, _TERMS[1], _TERMS[0]] = (
            self.parameters[RIGID_COUNT:SMOOTH_COUNT].reshape(-1, 2).T
        )
        return (_LEGENDRE.T @ weights @ _LEGENDRE).reshape(-1, _DEGREE + 1)

    @cached_property
    def _ripples(self) -> tuple[Array, ...]:
        """Tables of the move along x, and of that along y as x + iy; none if there are no bumps."""
        weights = self.parameters[SMOOTH_COUNT:].reshape(len(_RIPPLES), -1)
        if not np.count_nonzero(weights):
            return ()
        hum, across, down = weights @ _BUMP_TABLE.T
        return across, hum + 1j * down
