"""The mapping between a chart's units and a frame's pixels."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from chartscan._core.arrays import Array, lattice, project

# Chart units. Small against any chart's features, large against rounding.
_DERIVATIVE_STEP = 1e-4
_OFFSETS = np.array([(0, 0), (_DERIVATIVE_STEP, 0), (0, _DERIVATIVE_STEP)])
# Newton's method doubles its correct digits in each; a wide lens needs about five.
_INVERSE_STEPS = 12
_INVERSE_TOLERANCE_PX = 1e-3


class Mapping(ABC):
    """Points are arrays of any shape with (x, y) last."""

    @abstractmethod
    def to_pixels(self, points: Array) -> Array: ...

    def on_lattice(self, xs: Array, ys: Array) -> Array:
        """The pixels of every (x, y) pair, shaped (len(ys), len(xs), 2)."""
        return self.to_pixels(lattice(xs, ys))

    def linearize(self, points: Array) -> tuple[Array, Array]:
        """The pixels, and the Jacobians (..., 2, 2): d(pixel)[row] / d(chart)[column]."""
        pixels = self.to_pixels(np.asarray(points, float)[..., None, :] + _OFFSETS)
        slopes = (pixels[..., 1:, :] - pixels[..., :1, :]) / _DERIVATIVE_STEP
        return pixels[..., 0, :], np.swapaxes(slopes, -1, -2)

    def jacobian(self, points: Array) -> Array:
        return self.linearize(points)[1]

    @cached_property
    def central_slopes(self) -> Array:
        """The Jacobian at the chart's centre."""
        slopes = self.jacobian(np.zeros(2))
        slopes.flags.writeable = False
        return slopes

    @cached_property
    def central_scale(self) -> float:
        """Pixels in a chart unit there, as the geometric mean over directions."""
        return math.sqrt(abs(self.central_area))

    @cached_property
    def central_area(self) -> float:
        """Pixels in a square chart unit there; negative if the chart is mirrored."""
        (a, b), (c, d) = self.central_slopes.tolist()
        return a * d - b * c

    def to_chart(self, pixels: Array) -> Array:
        """The inverse, by iteration. Far outside the chart it means nothing."""
        pixels = np.asarray(pixels, float)
        points = np.zeros_like(pixels)
        for _ in range(_INVERSE_STEPS):
            reached, slopes = self.linearize(points)
            miss = pixels - reached
            if not miss.size or np.abs(miss).max() < _INVERSE_TOLERANCE_PX:
                break
            points = points + solve_2x2(slopes, miss)
        return points


def solve_2x2(matrices: Array, vectors: Array) -> Array:
    """Many 2×2 systems at once, far faster than LAPACK, and finite where one is singular."""
    a, b, c, d = (matrices[..., row, column] for row in (0, 1) for column in (0, 1))
    determinant = a * d - b * c
    determinant = np.where(determinant == 0, np.inf, determinant)
    x, y = vectors[..., 0], vectors[..., 1]
    return np.stack([(d * x - b * y) / determinant, (a * y - c * x) / determinant], axis=-1)


@dataclass(frozen=True, eq=False)
class Homography(Mapping):
    matrix: Array

    @classmethod
    def through(cls, points: Array, pixels: Array) -> "Homography":
        """The one that takes four points to four pixels."""
        source, target = np.asarray(points, np.float32), np.asarray(pixels, np.float32)
        return cls(cv2.getPerspectiveTransform(source, target))

    def to_pixels(self, points: Array) -> Array:
        return project(self.matrix, points)
