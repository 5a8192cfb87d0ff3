"""What a screen or a sheet of paper makes of the picture, before any camera sees it."""

import cv2
import numpy as np

from chartscan._core.arrays import Array
from chartscan._simulate.faults import Faults
from chartscan._simulate.filters import blurred, per_pixel

# Samples across an LCD's pixel, one for each primary, and as many down.
_SUBPIXELS = 3
# Light of each third of an LCD's row: the last holds the black matrix.
_LCD_ROW = np.array([1.15, 1.15, 0.7], np.float32)


def is_plain(faults: Faults) -> bool:
    """Whether the light is the picture's own, with no structure added."""
    f = faults
    return not (f.screen_blur or f.scan_lines or f.phosphor_triads or f.lcd_rows)


def displayed(light: Array, faults: Faults) -> Array:
    """`light` covers the picture in square samples. Structure leaves its mean unchanged."""
    rows, columns = light.shape[:2]
    variance = (faults.screen_blur * rows) ** 2
    light = blurred(light, variance, variance)
    if faults.lcd_rows:
        light = _on_lcd(light, faults.lcd_rows)
    if faults.scan_lines:
        gaps = _stripes(rows, faults.lines, np.array([0.5]))
        light = light * per_pixel(1 + faults.scan_lines * gaps, light)
    if faults.phosphor_triads and light.ndim == 3:
        light = light * (1 + _stripes(columns, faults.phosphor_triads, np.arange(0.5, 3) / 3))
    return light


def _stripes(samples: int, count: int, phases: Array) -> Array:
    """Cosines (samples, phases), each averaged over a sample; none if they are too fine."""
    pitch = count / samples
    waves = np.cos(2 * np.pi * ((np.arange(samples)[:, None] + 0.5) * pitch - phases))
    return (waves * np.sinc(pitch) * (pitch < 0.5)).astype(np.float32)


def _on_lcd(light: Array, lcd_rows: int) -> Array:
    rows, columns = light.shape[:2]
    size = max(1, round(lcd_rows * columns / rows)), lcd_rows
    cells = cv2.resize(light, size, interpolation=cv2.INTER_AREA)
    fine = cv2.resize(cells, None, fx=_SUBPIXELS, fy=_SUBPIXELS, interpolation=cv2.INTER_NEAREST)
    fine *= per_pixel(np.tile(_LCD_ROW, lcd_rows)[:, None], fine)
    if fine.ndim == 3:
        fine *= np.tile(_SUBPIXELS * np.eye(_SUBPIXELS, dtype=np.float32), (size[0], 1))
    return cv2.resize(fine, (columns, rows), interpolation=cv2.INTER_AREA)
