"""Colour formulas. R, G and B are on the last axis, with Rec. 709 primaries and a D65 white."""

from collections.abc import Iterable

import numpy as np

from chartscan._chart.parts import Color
from chartscan._chart.shapes import rgb
from chartscan._core.arrays import LUMA_WEIGHTS, LUMINANCE_WEIGHTS, Array

# Signal levels are taken to be seen on a display with this gamma.
DISPLAY_GAMMA = 2.2
# The vectorscope's scales of B − Y and R − Y.
U_SCALE, V_SCALE = 0.492, 0.877

_TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], LUMINANCE_WEIGHTS, [0.0193, 0.1192, 0.9505]])
_LUMA = LUMA_WEIGHTS.astype(float) / LUMA_WEIGHTS.astype(float).sum()
_TO_CHROMA = U_SCALE * (np.eye(3)[2] - _LUMA) + 1j * V_SCALE * (np.eye(3)[0] - _LUMA)


def as_rgb(colors: Iterable[Color]) -> Array:
    """(n, 3) levels of a chart's colours, of which a gray is one number."""
    return np.array([rgb(color) for color in colors], float).reshape(-1, 3)


def luma(levels: Array) -> Array:
    return levels @ _LUMA


def chroma(levels: Array) -> Array:
    """U + iV: the point on a vectorscope."""
    return levels @ _TO_CHROMA


def chromaticity(light: Array) -> Array:
    """CIE 1976 u' + iv'."""
    xyz = (np.maximum(light, 0) + 1e-9) @ _TO_XYZ.T
    return (xyz @ np.array([4, 9j, 0])) / (xyz @ np.array([1, 15, 3]))


def delta_e_2000(first: Array, second: Array) -> Array:
    """CIEDE2000, by scikit-image, between two sets of signal levels as the display shows them."""
    from skimage.color import deltaE_ciede2000, xyz2lab

    xyz = np.maximum([first, second], 0) ** DISPLAY_GAMMA @ _TO_XYZ.T
    return deltaE_ciede2000(*xyz2lab(xyz))
