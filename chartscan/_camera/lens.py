"""Taking a lens's distortion out of positions."""

import numpy as np

from chartscan._camera.profile import Geometry
from chartscan._camera.sensor import Sensor
from chartscan._core.arrays import Array

# Radii, in focal lengths, to twice the corner's, at which the radial law is tabulated.
_TABLE = np.linspace(0, 2, 4096)
# Decentring is a hundredth of the radial bending, so each pass gains two digits.
_DECENTRING_PASSES = 3
# A fitted polynomial folds back somewhere past the corners; it is not followed under this slope.
_LEAST_SLOPE = 0.15


class Lens:
    """OpenCV's model. Its own inverse diverges near a wide lens's corners; a table cannot."""

    def __init__(self, geometry: Geometry, sensor: Sensor) -> None:
        self._sensor = sensor
        self._focal, self._center = np.array(geometry.focal_px), np.array(geometry.center_px)
        k1, k2, self._p1, self._p2, k3 = geometry.distortion
        corner = np.maximum(self._center, sensor.size - self._center)
        corner_radius = np.hypot(*corner / self._focal)
        true = _TABLE * corner_radius
        bent = true * (1 + true**2 * (k1 + true**2 * (k2 + true**2 * k3)))
        folds = np.flatnonzero(np.diff(bent) < _LEAST_SLOPE * true[1])
        end = max(folds[0], 1) if len(folds) else len(true)
        self._radii, self._stretch = bent[:end], np.r_[1, true[1:end] / bent[1:end]]
        self.reaches_corners = bool(bent[end - 1] >= corner_radius)

    @property
    def intrinsics(self) -> Array:
        fx, fy = np.abs(self._focal @ self._sensor.turn)
        cx, cy = self._sensor.to_upright(self._center)
        return np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]])

    def undistort(self, pixels: Array) -> Array:
        seen = (self._sensor.from_upright(np.asarray(pixels, float)) - self._center) / self._focal
        true = self._without_radial(seen)
        for _ in range(_DECENTRING_PASSES if self._p1 or self._p2 else 0):
            true = self._without_radial(seen - self._decentring(true))
        return self._sensor.to_upright(true * self._focal + self._center)

    def _without_radial(self, points: Array) -> Array:
        radii = np.hypot(points[..., :1], points[..., 1:])
        return points * np.interp(radii, self._radii, self._stretch)

    def _decentring(self, points: Array) -> Array:
        tilt = np.array([self._p2, self._p1])
        return 2 * points * (points @ tilt)[..., None] + (points**2).sum(-1, keepdims=True) * tilt
