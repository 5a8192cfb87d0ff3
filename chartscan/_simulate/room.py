"""The room around the chart, and the light that falls on it."""

import cv2
import numpy as np

from chartscan._core.arrays import Array
from chartscan._simulate.faults import Faults
from chartscan._simulate.filters import per_pixel
from chartscan._simulate.geometry import View

_THINGS_IN_A_FULL_ROOM = 60
# Picture heights: least and most standard deviation of a reflection.
_GLARE_SIZE = (0.05, 0.14)
# Of the frame's height: the shutter's band, and each of its soft edges.
_BAND_HEIGHT, _BAND_EDGE = 0.2, 0.03
# A magnetised patch: its place in half frames, and its standard deviation in frame heights.
_BLOTCH, _BLOTCH_SIZE = (-0.7, -0.7), 0.2


def room(faults: Faults, size: tuple[int, int], rng: np.random.Generator) -> Array:
    """RGB light of a wall with boxes, discs, cables, lettering and tiles before it."""
    width, height = size
    light = np.full((height, width, 3), faults.room_light, np.float32)
    for _ in range(round(faults.clutter * _THINGS_IN_A_FULL_ROOM)):
        color = (rng.uniform(0.05, 1) ** 2 * rng.uniform(0.6, 1, 3)).tolist()
        start = (rng.uniform(-0.1, 1, 2) * size).astype(int)
        extent = (rng.uniform(0.03, 0.4, 2) * height).astype(int) + 2
        stroke = max(1, round(height * rng.uniform(0.002, 0.012)))
        _put_thing(light, int(rng.integers(5)), start, extent, color, stroke)
    return light


def _put_thing(
    light: Array, kind: int, start: Array, extent: Array, color: list[float], stroke: int
) -> None:
    corner, far = start.tolist(), (start + extent).tolist()
    if kind == 0:
        cv2.rectangle(light, corner, far, color, cv2.FILLED)
    elif kind == 1:
        cv2.circle(light, corner, int(extent[0]) // 2, color, stroke if extent[1] % 2 else -1)
    elif kind == 2:
        cv2.line(light, corner, (start + extent * (3, -2)).tolist(), color, stroke)
    elif kind == 3:
        lettering = np.zeros(light.shape[:2], np.uint8)
        cv2.putText(lettering, "EXIT 24", corner, cv2.FONT_HERSHEY_SIMPLEX, extent[1] / 90, 255, 2)
        light[lettering > 127] = color
    else:
        for x, y in np.linspace(start, start + extent, 7).astype(int).tolist():
            cv2.line(light, (x, corner[1]), (x, far[1]), color, stroke)
            cv2.line(light, (corner[0], y), (far[0], y), color, stroke)


def lit(light: Array, faults: Faults, view: View, rng: np.random.Generator) -> Array:
    """With glare, impurity, uneven light, the shutter's band and vignetting."""
    height, width = light.shape[:2]
    xs = ((np.arange(width) - (width - 1) / 2) * view.pixel_aspect / height).astype(np.float32)
    ys = ((np.arange(height)[:, None] - (height - 1) / 2) / height).astype(np.float32)
    half_width = width * view.pixel_aspect / height / 2
    if faults.glare:
        pixel = view.screen_to_pixels(rng.uniform(-0.9, 0.9, 2) * view.half_screen)
        x, y = (pixel - ((width - 1) / 2, (height - 1) / 2)) * (view.pixel_aspect, 1) / height
        wide, high = rng.uniform(*_GLARE_SIZE, 2) * faults.fill
        spot = np.exp(-(((xs - x) / wide) ** 2) / 2) * np.exp(-(((ys - y) / high) ** 2) / 2)
        light = light + per_pixel(faults.glare * spot, light)
    if faults.impurity and light.ndim == 3:
        distances = (xs - _BLOTCH[0] * half_width) ** 2 + (ys - _BLOTCH[1] / 2) ** 2
        stray = faults.impurity * np.exp(-distances / 2 / _BLOTCH_SIZE**2) * light[..., 1]
        light = light + stray[..., None] * np.array([1, -1, 0], np.float32)
    if not (faults.uneven_light or faults.vignetting or faults.shutter_band):
        return light
    gain = 1 - faults.vignetting * (xs**2 + ys**2) / (half_width**2 + 0.25)
    gain *= 1 + faults.uneven_light * xs / half_width
    outside = (np.abs(ys - rng.uniform(-0.3, 0.3)) - _BAND_HEIGHT / 2) / _BAND_EDGE
    gain *= 1 - faults.shutter_band * np.clip(0.5 - outside, 0, 1)
    return light * per_pixel(gain, light)
