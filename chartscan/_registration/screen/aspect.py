"""The true width over height of a rectangle seen in perspective."""

import numpy as np

from chartscan._core.arrays import Array, box_corners
from chartscan._registration.mapping import Homography

_USUAL_SHAPES = (4 / 3, 5 / 4, 16 / 10, 16 / 9)
# An unknown lens: its likeliest focal length in frame diagonals, and the sigma of its logarithm.
USUAL_FOCAL, FOCAL_SIGMA = 1.0, 0.7
_FOCAL_DEVIATIONS = np.linspace(-2.5, 2.5, 101)
# The standard error of the shape and of the right angle, with the lens known and without.
_PROFILED_SIGMA, _UNPROFILED_SIGMA = 0.006, 0.02
# Chi-square that a shape must gain over the picture's own: a usual one, and any other.
_OTHER_USUAL, _UNUSUAL = 6.0, 14.0


def true_aspect(corners: Array, picture_aspect: float, cameras: Array) -> float:
    """The picture's shape if the view allows it, else a usual one, else what the view gives.

    `cameras` holds the profiled pinhole matrix, or those of `likely_cameras`.
    """
    return likeliest_shape(corners, picture_aspect, cameras)[0]


def likeliest_shape(corners: Array, picture_aspect: float, cameras: Array) -> tuple[float, float]:
    """That aspect, and the chi-square against it."""
    square = Homography.through(box_corners((0, 1), (0, 1)), corners).matrix
    across, down = np.moveaxis(np.linalg.inv(cameras) @ square[:, :2], -1, 0)
    width, height = np.linalg.norm(across, axis=1), np.linalg.norm(down, axis=1)
    skew = (across * down).sum(axis=1) / (width * height)
    profiled = len(cameras) == 1
    sigma = _PROFILED_SIGMA if profiled else _UNPROFILED_SIGMA
    chi_square = (skew / sigma) ** 2 + (0 if profiled else _FOCAL_DEVIATIONS**2)
    seen = width / height
    choices = [
        (picture_aspect, 0.0),
        *((shape, _OTHER_USUAL) for shape in _USUAL_SHAPES),
        (float(seen[chi_square.argmin()]), _UNUSUAL),
    ]
    costs = [
        (chi_square + (np.log(seen / shape) / sigma) ** 2).min() + cost for shape, cost in choices
    ]
    return choices[int(np.argmin(costs))][0], float(min(costs))


def likely_cameras(width: int, height: int, pixel_aspect: float) -> Array:
    """Pinhole matrices from a wide lens to a long one."""
    diagonals = USUAL_FOCAL * np.exp(FOCAL_SIGMA * _FOCAL_DEVIATIONS)
    return pinhole(width, height, pixel_aspect, diagonals)


def pinhole(width: int, height: int, pixel_aspect: float, diagonals: Array) -> Array:
    """The matrix for each focal length, given in frame diagonals."""
    focal = np.hypot(width * pixel_aspect, height) * diagonals
    cameras = np.zeros((*np.shape(focal), 3, 3))
    cameras[..., 0, 0], cameras[..., 1, 1] = focal / pixel_aspect, focal
    cameras[..., :, 2] = (width - 1) / 2, (height - 1) / 2, 1
    return cameras
