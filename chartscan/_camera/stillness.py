"""How far the camera moved between two exposures of one view."""

import cv2
import numpy as np

from chartscan._camera.cells import cell_means
from chartscan._core.arrays import Array
from chartscan._core.errors import InputError
from chartscan._sources.frame import Frame

# Pixels along the longer side of the pictures that are compared.
_SIDE = 768
# Correlation of the two pictures, brought to one brightness, under which they are other views.
_SAME_VIEW = 0.9
# Codes. A picture that varies less is a flat field, and shows no movement.
_FEATURELESS = 0.01
# Codes above a picture's black, within which it shows noise and no detail.
_LOST_IN_BLACK = 0.03
# Of the pictures' mean squared gradient. Along stripes nothing fixes a shift, so it stays zero.
_DAMPING = 0.02
_PASSES = 12


def movement(darker: Frame, brighter: Frame) -> Array | None:
    """(x, y) in pixels, from a place in the first to that in the second. None if one is blank."""
    scale = max(max(darker.width, darker.height) / _SIDE, 1.0)
    size = round(darker.width / scale), round(darker.height / scale)
    dim, bright = _toned_alike(_small(darker, size), _small(brighter, size))
    if min(dim.std(), bright.std()) < _FEATURELESS:
        return None
    shift = np.zeros(2)
    for blur in (8.0, 1.5):
        fixed, moving = (cv2.GaussianBlur(picture, (0, 0), blur) for picture in (dim, bright))
        shift = _follow(fixed, moving, shift)
    if np.corrcoef(fixed.ravel(), _shifted(moving, shift).ravel())[0, 1] < _SAME_VIEW:
        raise InputError(
            f"{darker.name} and {brighter.name} do not show the same view. Take the exposures "
            "on a tripod, one or two stops apart, and change only the shutter time."
        )
    return shift * scale


def _small(frame: Frame, size: tuple[int, int]) -> Array:
    codes = np.atleast_3d(cell_means(frame.pixels, *size)).mean(axis=2) / frame.full_scale
    return np.sqrt(np.maximum(codes, 0)) if frame.shot.raw else codes


def _toned_alike(dim: Array, bright: Array) -> tuple[Array, Array]:
    """Each loses what the other cannot show: the first its highlights, the second its shadows."""
    shares = np.linspace(0, 1, 257)
    dim_levels, bright_levels = np.quantile(dim, shares), np.quantile(bright, shares)
    floor = np.interp(dim_levels[2] + _LOST_IN_BLACK, dim_levels, bright_levels)
    raised = np.interp(dim, dim_levels, bright_levels)
    first, second = (np.maximum(each, floor).astype(np.float32) for each in (raised, bright))
    return first, second


def _follow(fixed: Array, moving: Array, shift: Array) -> Array:
    """Lucas and Kanade's steps. OpenCV's ECC gives up on stripes, such as a staircase."""
    slopes = np.array(np.gradient(fixed)[::-1]).reshape(2, -1)
    normal = slopes @ slopes.T
    inverse = np.linalg.pinv(normal + _DAMPING * np.trace(normal) * np.eye(2))
    for _ in range(_PASSES):
        shift = shift + inverse @ (slopes @ (fixed - _shifted(moving, shift)).ravel())
    return shift


def _shifted(picture: Array, shift: Array) -> Array:
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    matrix = np.c_[np.eye(2), shift]
    return cv2.warpAffine(picture, matrix, picture.shape[::-1], None, flags, cv2.BORDER_REPLICATE)
