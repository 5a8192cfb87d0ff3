"""Parts of a frame, scaled for people to look at."""

from dataclasses import dataclass

import cv2
import numpy as np

from chartscan._core.arrays import Array
from chartscan._core.tone import ToneCurve
from chartscan._measure.scene import Scene


@dataclass(frozen=True, eq=False)
class View:
    """uint8 RGB, and the way into it from the frame's pixels."""

    pixels: Array
    origin: Array
    scale: Array

    def place(self, frame_pixels: Array) -> Array:
        """Continuous coordinates, in which the view's first pixel spans 0 to 1."""
        return (np.asarray(frame_pixels, float).reshape(-1, 2) + 0.5 - self.origin) * self.scale


def window_around(scene: Scene, pixels: Array, margin_px: float) -> tuple[Array, Array]:
    """The first (x, y) and the one past the last, inside the frame and never empty."""
    size = np.array([scene.frame.width, scene.frame.height])
    first = np.clip(np.floor(pixels.min(axis=0) - margin_px), 0, size - 1).astype(int)
    return first, np.clip(np.ceil(pixels.max(axis=0) + margin_px) + 1, first + 1, size).astype(int)


def view_of(scene: Scene, window: tuple[Array, Array], longest: int, pixel_aspect: float) -> View:
    """`longest` is the view's longer side."""
    first, end = window
    source = scene.frame.pixels[first[1] : end[1], first[0] : end[0]]
    shape = (end - first) * (pixel_aspect, 1.0)
    size = np.maximum(np.rint(shape * longest / shape.max()), 1).astype(int)
    scale = size / (end - first)
    method = cv2.INTER_AREA if scale.max() < 1 else cv2.INTER_LINEAR
    scaled = cv2.resize(source, size.tolist(), interpolation=method)
    if scaled.dtype != np.uint8 or scene.frame.full_scale != 255 or scene.camera.tone.law == 1:
        scaled = _as_bytes(scene, scaled)
    return View(
        scaled if scaled.ndim == 3 else cv2.cvtColor(scaled, cv2.COLOR_GRAY2RGB), first, scale
    )


def _as_bytes(scene: Scene, pixels: Array) -> Array:
    codes = np.clip(pixels / np.float32(scene.frame.full_scale), 0, 1)
    # Linear pixels, as from a RAW file, would look nearly black on a screen.
    shown = ToneCurve().to_code(codes) if scene.camera.tone.law == 1 else codes
    return np.rint(shown * 255).astype(np.uint8)
