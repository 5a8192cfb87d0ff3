"""The true width over height of a rectangle seen in perspective."""

import numpy as np

from chartscan._core.arrays import Array, box_corners
from chartscan._registration.mapping import Homography

_USUAL_SHAPES = (4 / 3, 5 / 4, 16 / 10, 16 / 9)
# An unknown lens: its likeliest focal length in frame diagonals, and the spread of its logarithm.
_USUAL_FOCAL, _FOCAL_SPREAD = 1.0, 0.7
_FOCAL_DEVIATIONS = np.linspace(-2.5, 2.5, 101)
# How well a view gives the shape and the right angle: with the lens known, and without.
_PROFILED_SPREAD, _UNPROFILED_SPREAD = 0.006, 0.02
# Chi-square that a shape must gain over the picture's own: a usual one, and any other.
_OTHER_USUAL, _UNUSUAL = 6.0, 14.0


def true_aspect(corners: Array, picture_aspect: float, cameras: Array) -> float:
    """The picture's shape if the view allows it, else a usual one, else what the view gives.

    `cameras` holds the profiled pinhole matrix, or those of `likely_cameras`.
    """
    square = Homography.through(box_corners((0, 1), (0, 1)), corners).matrix
    across, down = np.moveaxis(np.linalg.inv(cameras) @ square[:, :2], -1, 0)
    width, height = np.linalg.norm(across, axis=1), np.linalg.norm(down, axis=1)
    skew = (across * down).sum(axis=1) / (width * height)
    profiled = len(cameras) == 1
    spread = _PROFILED_SPREAD if profiled else _UNPROFILED_SPREAD
    doubt = (skew / spread) ** 2 + (0 if profiled else _FOCAL_DEVIATIONS**2)
    seen = width / height
    choices = [
        (picture_aspect, 0.0),
        *((shape, _OTHER_USUAL) for shape in _USUAL_SHAPES),
        (float(seen[doubt.argmin()]), _UNUSUAL),
    ]
    costs = [(doubt + (np.log(seen / shape) / spread) ** 2).min() + cost for shape, cost in choices]
    return choices[int(np.argmin(costs))][0]


def likely_cameras(width: int, height: int, pixel_aspect: float) -> Array:
    """Pinhole matrices from a wide lens to a long one."""
    focal = np.hypot(width * pixel_aspect, height) * _USUAL_FOCAL
    focal *= np.exp(_FOCAL_SPREAD * _FOCAL_DEVIATIONS)
    cameras = np.zeros((len(focal), 3, 3))
    cameras[:, 0, 0], cameras[:, 1, 1] = focal / pixel_aspect, focal
    cameras[:, :, 2] = (width - 1) / 2, (height - 1) / 2, 1
    return cameras
