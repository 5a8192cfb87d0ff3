"""The definitions of the distortions, from where a few points of the picture lie."""

from functools import lru_cache

import numpy as np

from chartscan._chart.model import Chart
from chartscan._chart.parts import Circle
from chartscan._core.arrays import Array, Point
from chartscan._registration.template import CACHED_CHARTS

# In picture heights. A chart with no circle of the first radius takes the second for `aspect`.
_LEAST_CIRCLE, _NOMINAL_CIRCLE = 0.25, 0.42
# Clockwise from the top left, and from the top.
_CORNERS = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
_MIDDLES = np.array([(0, -1), (1, 0), (0, 1), (-1, 0)])


@lru_cache(CACHED_CHARTS)
def key_points(chart: Chart, half_outline: Point | None = None) -> Array:
    """The outline's 4 corners, the middles of its 4 sides, 4 points of the circle, the centre.

    The outline is the picture's, unless half of another's width and height is given.
    """
    radii = [
        part.radius
        for part in chart.parts
        if isinstance(part, Circle) and np.hypot(*part.center) < part.radius / 10
    ]
    radius = max(radii, default=0.0)
    if not _LEAST_CIRCLE <= radius / chart.height <= 0.5:
        radius = _NOMINAL_CIRCLE * chart.height
    half = np.array(half_outline or (chart.width / 2, chart.height / 2))
    return np.concatenate([_CORNERS * half, _MIDDLES * half, _MIDDLES * radius, [(0, 0)]])


def shape_figures(placed: Array, extent: tuple[float, float]) -> dict[str, Array]:
    """`placed` holds the key points, or n sets of them, in square units from `extent`'s centre."""
    z = (placed @ (1, 1j)).T
    corners, middles, circle, center = z[:4], z[4:8], z[8:12], z[12]
    following = corners[[1, 2, 3, 0]]
    chords, chord_middles = following - corners, (following + corners) / 2
    top, right, bottom, left = np.abs(chords)
    falling, rising = np.abs(corners[2:] - corners[:2])
    across, down = middles[1] - middles[3], middles[2] - middles[0]
    handed = np.where((down / across).imag < 0, -1, 1)
    # Each side's middle from its chord, inward, over the distance to the opposite chord.
    bows = ((middles - corners) / chords).imag / (
        (chord_middles[[2, 3, 0, 1]] - corners) / chords
    ).imag
    # A mirrored picture's rotation is that of the picture turned back.
    axes = handed * across / np.abs(across) - 1j * down / np.abs(down)
    return {
        "geometry.pincushion.sides": (bows[1] + bows[3]) / 2,
        "geometry.pincushion.top_bottom": (bows[0] + bows[2]) / 2,
        "geometry.trapezoid.horizontal": 2 * (top - bottom) / (top + bottom),
        "geometry.trapezoid.vertical": 2 * (left - right) / (left + right),
        "geometry.parallelogram": (falling - rising) / (falling + rising),
        "geometry.rotation": np.degrees(np.angle(axes)),
        "geometry.aspect": np.abs(circle[1] - circle[3]) / np.abs(circle[2] - circle[0]),
        "geometry.centering.x": center.real / extent[0],
        "geometry.centering.y": center.imag / extent[1],
    }


def legendre_terms(places: Array, degrees: Array) -> Array:
    """(n, terms): at (n, 2) places, products of Legendre polynomials of (2, terms) degrees."""
    across, down = np.polynomial.legendre.legvander(places.T, int(degrees.max())).mT
    return (across[degrees[0]] * down[degrees[1]]).T


def nonlinearity(widest: Array, narrowest: Array) -> Array:
    return 2 * (widest - narrowest) / (widest + narrowest)


def wave_about_parabola(places: Array, shifts: Array) -> Array:
    """A line's sideways shifts, or those of several on the last axis, less their parabola."""
    basis = np.vander((places - places.mean()) / np.ptp(places), 3)
    return shifts - basis @ np.linalg.solve(basis.T @ basis, basis.T @ shifts)
