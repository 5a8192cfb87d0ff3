"""The mapping that follows hum and breaks, and the way to take them out of what it finds."""

from dataclasses import dataclass

import numpy as np

from chartscan._core.arrays import Array
from chartscan._measure.readers.memo import per_scene
from chartscan._measure.scene import Scene
from chartscan._measure.sync.course import course_of, rows_are_level
from chartscan._registration.mapping import Mapping

# Picture heights. The mapping follows a lower wave as well as the bands do.
_LEAST_FOLLOWED = 0.001


@dataclass(frozen=True, eq=False)
class Swayed(Mapping):
    """A picture with no hum or break to speak of. Its subclasses have some."""

    # As it would be without them.
    steadied: Mapping
    # Chart units: the standard error that they and jitter leave in the place of a row.
    doubt: float

    def to_pixels(self, points: Array) -> Array:
        return self.steadied.to_pixels(points)

    def steady(self, points: Array, pixels: Array, slopes: Array) -> Array:
        """Where features that were found at these pixels would be without them."""
        return pixels

    @property
    def is_still(self) -> bool:
        return type(self) is Swayed


@dataclass(frozen=True, eq=False)
class _AlongChartRows(Swayed):
    """As on a screen, whose scan lines are the picture's rows. Lengths are in chart units."""

    ys: Array
    shifts: Array

    def to_pixels(self, points: Array) -> Array:
        moved = np.array(points, float)
        moved[..., 0] += np.interp(moved[..., 1], self.ys, self.shifts)
        return self.steadied.to_pixels(moved)

    def steady(self, points: Array, pixels: Array, slopes: Array) -> Array:
        return pixels - slopes[:, :, 0] * np.interp(points[:, 1:], self.ys, self.shifts)


@dataclass(frozen=True, eq=False)
class _AlongFrameRows(Swayed):
    """As in a grab, whose scan lines are the frame's rows. Lengths are in pixels."""

    rows: Array
    shifts: Array

    def to_pixels(self, points: Array) -> Array:
        return self._moved(self.steadied.to_pixels(points), 1)

    def steady(self, points: Array, pixels: Array, slopes: Array) -> Array:
        return self._moved(pixels, -1)

    def _moved(self, pixels: Array, sign: int) -> Array:
        return pixels + np.interp(pixels[..., 1:], self.rows, self.shifts) * (sign, 0)


@per_scene
def followed_mapping(scene: Scene) -> Swayed:
    course = course_of(scene)
    if course is None:
        return Swayed(scene.mapping, 0.0)
    if np.abs(course.disturbance).max() < _LEAST_FOLLOWED * scene.chart.height:
        return Swayed(scene.mapping, course.doubt)
    steadied = _AlongChartRows(scene.mapping, 0.0, course.ys, course.shifts - course.disturbance)
    if scene.setup == "monitor" or not rows_are_level(scene):
        return _AlongChartRows(steadied, course.doubt, course.ys, course.disturbance)
    pixels, slopes = scene.mapping.linearize(course.ys[:, None] * (0, 1))
    order = np.argsort(pixels[:, 1])
    shifts = course.disturbance * slopes[:, 0, 0]
    return _AlongFrameRows(steadied, course.doubt, pixels[order, 1], shifts[order])
