"""Where each point of the picture lands: raster, then faceplate, pose and lens."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from chartscan._core.arrays import Array, box_corners
from chartscan._registration.mapping import Mapping
from chartscan._registration.result import Screen
from chartscan._simulate.faults import Faults

# Half pictures. Beyond this the raster's bends stay as they were, since polynomials run away.
_BEND_REACH = 1.3
# The bends are a contraction, so each step of their inverse gains a digit or so.
_INVERSE_STEPS = 40
_INVERSE_TOLERANCE = 1e-6
_FACEPLATE_STEPS = 6
# Tangents of the angles off the axis at which the lens is tabulated, to 85 degrees.
_LENS_TABLE = np.tan(np.linspace(0, np.radians(85), 4000))
# Picture heights: where a ray that misses the picture's plane is taken to land.
_FAR_AWAY = 50.0


@dataclass(frozen=True, eq=False)
class View(Mapping):
    """The true mapping. Screen coordinates are in heights of the faultless picture."""

    faults: Faults
    # Width and height: of the picture in the chart's units, and of the frame in pixels.
    picture: tuple[float, float]
    size: tuple[int, int]
    pixel_aspect: float

    def to_pixels(self, points: Array) -> Array:
        return self.screen_to_pixels(self.chart_to_screen(points))

    def to_chart(self, pixels: Array) -> Array:
        return self.screen_to_chart(self.pixels_to_screen(pixels))

    @property
    def half_screen(self) -> Array:
        return np.array([self.picture[0] / self.picture[1], 1.0]) / 2

    @property
    def screen(self) -> Screen:
        x, y = self.half_screen
        corners = self.screen_to_pixels(box_corners((-x, x), (-y, y)))
        return Screen(corners, float(x / y), self.pixels_to_screen)

    @property
    def intrinsics(self) -> Array:
        """OpenCV's camera matrix."""
        (fx, fy), (cx, cy) = self._focal_px, self._center
        return np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]])

    def chart_to_screen(self, points: Array) -> Array:
        places = np.asarray(points, float) / self.picture[1] / self.half_screen
        return ((places + self._bend(places)) * self.half_screen) @ self._linear.T + self._offset

    def screen_to_chart(self, points: Array) -> Array:
        bent = (points - self._offset) @ np.linalg.inv(self._linear).T / self.half_screen
        places = bent
        for _ in range(_INVERSE_STEPS):
            before, places = places, bent - self._bend(places)
            if np.abs(places - before).max(initial=0) < _INVERSE_TOLERANCE:
                break
        return places * self.half_screen * self.picture[1]

    def screen_to_pixels(self, points: Array) -> Array:
        solid = np.concatenate([points, self._depth(points)], axis=-1)
        seen = solid @ self._turn.T + self._position
        ideal = seen[..., :2] / np.maximum(seen[..., 2:], 1e-3)
        radius = np.maximum(np.linalg.norm(ideal, axis=-1, keepdims=True), 1e-12)
        return ideal * self._through_lens(radius) / radius * self._focal_px + self._center

    def pixels_to_screen(self, pixels: Array) -> Array:
        ideal = (self.undistort(pixels) - self._center) / self._focal_px
        rays = np.concatenate([ideal, np.ones_like(ideal[..., :1])], axis=-1) @ self._turn
        eye = -self._position @ self._turn
        slopes = rays[..., :2] / np.maximum(rays[..., 2:], 1e-6)
        points = eye[:2] - eye[2] * slopes
        for _ in range(_FACEPLATE_STEPS if self.faults.faceplate else 0):
            points = eye[:2] + (self._depth(points) - eye[2]) * slopes
        return np.clip(points, -_FAR_AWAY, _FAR_AWAY)

    def undistort(self, pixels: Array) -> Array:
        """Where a pinhole would have put these pixels."""
        offsets = np.asarray(pixels, float) - self._center
        radius = np.maximum(np.linalg.norm(offsets / self._focal_px, axis=-1, keepdims=True), 1e-12)
        ideal = np.interp(radius, self._through_lens(_LENS_TABLE), _LENS_TABLE)
        return offsets * ideal / radius + self._center

    def _bend(self, places: Array) -> Array:
        f = self.faults
        u, v = np.moveaxis(np.clip(places, -_BEND_REACH, _BEND_REACH), -1, 0)
        sides, ends = (2 * p / (1 - 2 * p) for p in (f.pincushion_sides, f.pincushion_top_bottom))
        across = f.nonlinearity_x / 4 * u + f.stretch_x / 3 * (u * u - 1) + sides * v * v
        down = f.nonlinearity_y / 4 * v + f.stretch_y / 3 * (v * v - 1) + ends * u * u
        across -= f.trapezoid_horizontal / 2 * v
        down -= f.trapezoid_vertical / 2 * u
        return np.stack([u * across, v * down], axis=-1)

    @cached_property
    def _linear(self) -> Array:
        f = self.faults
        shape = self.picture[0] / self.picture[1]
        # Both axes lean alike, so that the shear is no rotation.
        shear = f.parallelogram * (shape + 1 / shape) / 2
        turn = _rotation(0, 0, f.rotation)[:2, :2]
        return turn @ np.array([[f.aspect, shear], [shear * f.aspect, 1]]) / (1 - 2 * f.overscan)

    @cached_property
    def _offset(self) -> Array:
        return 2 * self.half_screen * (self.faults.centering_x, self.faults.centering_y)

    def _depth(self, points: Array) -> Array:
        """Of the faceplate, away from the camera; its corners lie at 0."""
        reach = (points**2).sum(axis=-1, keepdims=True) / (self.half_screen**2).sum()
        return self.faults.faceplate * (np.minimum(reach, 1) - 1)

    @cached_property
    def _turn(self) -> Array:
        f = self.faults
        flip = np.diag([-1.0 if f.mirror else 1.0, 1, 1])
        return _rotation(0, 0, f.roll) @ _rotation(-f.pitch, -f.yaw, 0) @ flip

    @cached_property
    def _position(self) -> Array:
        f = self.faults
        aim = np.array([f.shift_x, f.shift_y]) * self.size / self._focal_px
        return np.append(aim, 1) * f.focal / f.fill

    @cached_property
    def _focal_px(self) -> Array:
        return self.faults.focal * self.size[1] * np.array([1 / self.pixel_aspect, 1])

    @cached_property
    def _center(self) -> Array:
        return (np.array(self.size) - 1) / 2

    def _through_lens(self, radius: Array) -> Array:
        # Past the place where the polynomial folds back, the lens goes on in proportion.
        kept = np.minimum(radius, self._widest)
        return self._lens_law(kept) * np.maximum(radius / self._widest, 1)

    def _lens_law(self, radius: Array) -> Array:
        f = self.faults
        if f.fisheye:
            radius = np.arctan(f.fisheye * radius) / f.fisheye
        return radius * (1 + f.lens_k1 * radius**2 + f.lens_k2 * radius**4)

    @cached_property
    def _widest(self) -> float:
        folds = np.flatnonzero(np.diff(self._lens_law(_LENS_TABLE)) <= 0)
        return float(_LENS_TABLE[folds[0] if len(folds) else -1])


def _rotation(*degrees: float) -> Array:
    return cv2.Rodrigues(np.radians(np.array(degrees, float)))[0]
