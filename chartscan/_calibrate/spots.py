"""One even area of a photograph."""

from dataclasses import dataclass

import cv2
import numpy as np

from chartscan._camera.cells import CLIPPED, as_rgb
from chartscan._core.arrays import Array
from chartscan._core.errors import InputError
from chartscan._sources.frame import Frame

# Share of a spot's pixels that may sit at an end of the scale before its mean is biased.
_AT_THE_END = 0.05


@dataclass(frozen=True, eq=False)
class Spot:
    center: Array
    # Mean R, G and B.
    codes: Array
    # (n, 3): every pixel's.
    samples: Array
    # Of the box around them, in pixels.
    width: int
    is_clipped: bool
    is_crushed: bool


def read_spot(frame: Frame, outline: Array) -> Spot:
    center = outline.mean(axis=0)
    if not (np.abs(outline - frame.center) <= frame.center + 0.5).all():
        raise InputError(
            f"The area to be read lies outside {frame.name}, which is "
            f"{frame.width}×{frame.height} pixels."
        )
    corners = np.clip(np.rint(outline), 0, 2 * frame.center).astype(np.int32)
    (left, top), (right, bottom) = corners.min(axis=0), corners.max(axis=0) + 1
    inside = np.zeros((bottom - top, right - left), np.uint8)
    cv2.fillConvexPoly(inside, corners - corners.min(axis=0), 1)
    samples = as_rgb(frame.codes(slice(top, bottom), slice(left, right)))[inside > 0]
    return Spot(
        center,
        samples.mean(axis=0, dtype=float),
        samples,
        inside.shape[1],
        is_clipped=bool(np.mean(samples.max(axis=1) > CLIPPED) > _AT_THE_END),
        is_crushed=bool(np.mean(samples < frame.quantum / 2) > _AT_THE_END),
    )
