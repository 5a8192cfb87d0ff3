"""Corners that the user gives."""

from collections.abc import Sequence

import cv2
import numpy as np

from chartscan._core.arrays import Array, Point
from chartscan._core.errors import InputError


def enclosing(
    corners: Sequence[Point] | Array,
    least_area_px: float,
    complaint: str = "The corners do not enclose a picture.",
) -> Array:
    """The four points as float32, if they run around a convex area of this size."""
    pixels = np.array(corners, np.float32)
    if not cv2.isContourConvex(pixels) or cv2.contourArea(pixels) < least_area_px:
        raise InputError(
            f"{complaint} Give them in order: top left, top right, bottom right, bottom left."
        )
    return pixels
