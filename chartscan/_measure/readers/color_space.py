"""Colour formulas. R, G and B are on the last axis, with Rec. 709 primaries and a D65 white."""

import numpy as np

from chartscan._core.arrays import LUMA_WEIGHTS, LUMINANCE_WEIGHTS, Array

# Of the display on which signal levels are taken to be seen.
DISPLAY_GAMMA = 2.2
# The vectorscope's scales of B − Y and R − Y.
U_SCALE, V_SCALE = 0.492, 0.877

_TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], LUMINANCE_WEIGHTS, [0.0193, 0.1192, 0.9505]])
_LUMA = LUMA_WEIGHTS.astype(float) / LUMA_WEIGHTS.astype(float).sum()
_TO_CHROMA = U_SCALE * (np.eye(3)[2] - _LUMA) + 1j * V_SCALE * (np.eye(3)[0] - _LUMA)


def luma(levels: Array) -> Array:
    return levels @ _LUMA


def chroma(levels: Array) -> Array:
    """U + iV: the point on a vectorscope."""
    return levels @ _TO_CHROMA


def chromaticity(light: Array) -> Array:
    """CIE 1976 u' + iv'."""
    xyz = (np.maximum(light, 0) + 1e-9) @ _TO_XYZ.T
    return (xyz @ np.array([4, 9j, 0])) / (xyz @ np.array([1, 15, 3]))


def lab(levels: Array) -> Array:
    """CIELAB of signal levels on the display."""
    shares = np.maximum(levels, 0) ** DISPLAY_GAMMA @ _TO_XYZ.T / _TO_XYZ.sum(axis=1)
    roots = np.where(shares > (6 / 29) ** 3, np.cbrt(shares), shares * (29 / 6) ** 2 / 3 + 4 / 29)
    return roots @ np.array([[0, 500, 0], [116, -500, 200], [0, 0, -200]]) - (16, 0, 0)


def delta_e_2000(first: Array, second: Array) -> Array:
    """CIEDE2000 between CIELAB colours. scikit-image has it too, but takes too long to import."""
    pair = np.array(np.broadcast_arrays(first, second))
    stretch = 1.5 - _vividness(np.hypot(pair[..., 1], pair[..., 2]).mean(axis=0)) / 2
    points = pair[..., 1] * stretch + 1j * pair[..., 2]
    sizes = np.abs(points)
    turn = np.angle(points[1] * points[0].conj())
    hue = np.where(sizes[0] > 0, np.angle(points[0]) + turn / 2, np.angle(points[1]))
    hue, size = np.degrees(hue) % 360, sizes.mean(axis=0)
    off_middle = (pair[..., 0].mean(axis=0) - 50) ** 2
    waves = np.cos(np.radians(hue[..., None] * (1, 2, 3, 4) + (-30, 0, 6, -63)))
    hue_weight = 1 + 0.015 * size * (1 + waves @ (-0.17, 0.24, 0.32, -0.20))
    lightness = (pair[1, ..., 0] - pair[0, ..., 0]) / (
        1 + 0.015 * off_middle / np.sqrt(20 + off_middle)
    )
    colorfulness = (sizes[1] - sizes[0]) / (1 + 0.045 * size)
    around = 2 * np.sqrt(sizes[0] * sizes[1]) * np.sin(turn / 2) / hue_weight
    blue = -2 * _vividness(size) * np.sin(np.radians(60 * np.exp(-(((hue - 275) / 25) ** 2))))
    return np.sqrt(lightness**2 + colorfulness**2 + around**2 + blue * colorfulness * around)


def _vividness(size: Array) -> Array:
    return np.sqrt(size**7 / (size**7 + 25.0**7))
