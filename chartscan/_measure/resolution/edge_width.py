"""A quick, rough blur at a place in the frame, from whatever strong edges are there.

Blurring an edge again flattens it the more, the sharper it was. Neither its contrast nor the light
on it matters. It serves only to compare places of one frame.
"""

import math

import cv2
import numpy as np

from chartscan._chart.parts import Packet
from chartscan._core.arrays import Array, median
from chartscan._measure.readers.flats import corners_of
from chartscan._measure.readers.picking import gray_at
from chartscan._measure.scene import Scene

# The two blurs that are added, in standard deviations of the blur that is expected.
_FINE, _COARSE = 0.5, 1.5
# A patch has at most this many samples each way from its middle.
_MOST_SAMPLES = 64
# An edge counts from this share of the steepest one's slope. It must also rise by the second
# share of the patch's brightest level in one coarse deviation, which noise and shading do not.
_STRONG, _LEAST_RISE = 0.6, 0.05
# A sample lies on an edge's ridge if it has this share of the steepest slope beside it.
_ON_THE_RIDGE = 0.95
# An edge's rise is read over these coarse deviations each way. A step keeps this share further out.
_SIDES, _HELD = (1.5, 3.5), 0.6
# Clipping cuts edges short, each by its own amount. It shows as this share of a patch at white.
_WHITE, _CLIPPED = 0.98, 0.2
# Of the blur that is expected. What reads sharper is noise, an encoder's blocks or a caption.
_SHARPEST = 0.42
# Fewer samples on the ridges of edges tell nothing.
_FEWEST = 20


def blur_near(
    scene: Scene, pixel: Array, reach: float, expected: float
) -> tuple[float, Array] | None:
    """A Gaussian's standard deviation in pixels, and the mean place of the edges that show it."""
    frame, step = scene.frame, max(int(expected), 1)
    reach = min(reach, _MOST_SAMPLES * step)
    xs, ys = (
        np.arange(max(int(at - reach), 0), min(int(at + reach), size), step)
        for at, size in zip(pixel, (frame.width, frame.height), strict=True)
    )
    if min(len(xs), len(ys)) < _FEWEST:
        return None
    rows, columns = np.broadcast_arrays(ys[:, None], xs)
    patch = gray_at(scene, rows, columns, scene.response_plane).astype(np.float32)
    if np.mean(patch > _WHITE) > _CLIPPED:
        return None
    sigmas = [max(share * expected / step, share) for share in (_FINE, _COARSE)]
    (_, fine), (soft, coarse) = (_softened(patch, sigma) for sigma in sigmas)
    slopes = np.abs(coarse)
    is_ridge = slopes > _ON_THE_RIDGE * cv2.dilate(slopes, np.ones((3, 3), np.uint8))
    is_ridge &= ~_on_sines(scene, xs, ys, step)
    y, x = np.nonzero(is_ridge & (slopes * sigmas[1] > _LEAST_RISE * soft.max()))
    kept = _are_steps(soft, x + 1j * y, coarse[y, x], sigmas[1])
    kept &= _run_on(slopes, x + 1j * y, coarse[y, x], sigmas[1])
    kept &= slopes[y, x] > _STRONG * (slopes[y, x] * kept).max(initial=0)
    if kept.sum() < _FEWEST:
        return None
    y, x = y[kept], x[kept]
    ratio = median(np.abs(fine[y, x]) / slopes[y, x]) ** 2
    variance = (sigmas[1] ** 2 - ratio * sigmas[0] ** 2) / (ratio - 1) if ratio > 1 else 0
    if variance * step**2 < (_SHARPEST * expected) ** 2:
        return None
    return step * math.sqrt(variance), np.array([xs[x].mean(), ys[y].mean()])


def _on_sines(scene: Scene, xs: Array, ys: Array, step: int) -> Array:
    """The flank of a coarse sine is soft as it is sent, and would pass for a blurred edge."""
    covered = np.zeros((len(ys), len(xs)), np.uint8)
    packets = (part for part in scene.chart.parts if isinstance(part, Packet))
    if boxes := tuple((part.x, part.y) for part in packets if part.shape == "sine"):
        for corners in (corners_of(scene, boxes) - (xs[0], ys[0])) / step:
            cv2.fillConvexPoly(covered, np.rint(corners).astype(np.int32), 1)
    return covered.view(bool)


def _softened(patch: Array, sigma: float) -> tuple[Array, Array]:
    """With its gradient, as x + iy."""
    soft = cv2.GaussianBlur(patch, (0, 0), sigma)
    across, down = (cv2.Sobel(soft, -1, x, 1 - x, ksize=1, scale=0.5) for x in (1, 0))
    return soft, across + 1j * down


def _are_steps(soft: Array, places: Array, gradients: Array, sigma: float) -> Array:
    """The flank of a thin line would pass for a sharper edge, but its level comes back."""
    slopes = np.abs(gradients)
    reaches = np.multiply.outer(_SIDES, sigma * gradients / slopes)
    near, far = _at(soft, places + reaches) - _at(soft, places - reaches)
    return far > _HELD * near


def _run_on(slopes: Array, places: Array, gradients: Array, sigma: float) -> Array:
    """Where two thin lines meet, the level holds as behind a step, but only at that spot."""
    own = np.abs(gradients)
    along = 1j * _SIDES[1] * sigma * gradients / own
    return np.maximum(_at(slopes, places + along), _at(slopes, places - along)) > _HELD * own


def _at(image: Array, places: Array) -> Array:
    """At the pixels nearest to x + iy."""
    rows = np.rint(places.imag).clip(0, image.shape[0] - 1).astype(np.intp)
    return image[rows, np.rint(places.real).clip(0, image.shape[1] - 1).astype(np.intp)]
