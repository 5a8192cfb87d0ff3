"""The frequency response that one edge shows, upright or slanted."""

from dataclasses import dataclass

import numpy as np

from chartscan._core.arrays import Array, Span
from chartscan._measure.edge_spread import Crossings

# Bins across the rise. More would add time and no detail.
_BINS_ON_A_RISE = 16
_MOST_BINS_PER_PIXEL = 4
# Of each side: the outer part whose mean is that side's level.
PLATEAU = 0.2
# Each frequency reads the profile this far from the edge, and fades out by twice as far. What
# lies beyond is noise at that frequency, while the step's height still counts the longest tail.
_WINDOW_CYCLES = 1.0
_WINDOW_WIDTHS = 1.0


@dataclass(frozen=True, eq=False)
class Response:
    """A curve from 1 at frequency 0, with the standard error of each value."""

    frequencies: Array
    values: Array
    errors: Array

    def falls_to(self, level: float) -> tuple[float, float] | None:
        """The frequency at which the curve first does, and its standard error."""
        under = np.flatnonzero(self.values < level)
        if not len(under) or under[0] == 0:
            return None
        pair = slice(under[0] - 1, under[0] + 1)
        (low, high), (above, below) = self.frequencies[pair], self.values[pair]
        frequency = low + (high - low) * (above - level) / (above - below)
        # Noise bends the curve, so its slope is taken over a wider stretch.
        around = np.minimum(frequency * np.array([0.85, 1.15]), self.frequencies[-1])
        before, after = np.interp(around, self.frequencies, self.values)
        slope = max((before - after) / (around[1] - around[0]), level / frequency / 4)
        return float(frequency), float(np.interp(frequency, self.frequencies, self.errors) / slope)


def edge_response(
    crossings: Crossings, frequencies: Array, reach: Span = (np.inf, np.inf)
) -> Response | None:
    """Frequencies and `reach` are in the units of the crossings' `step`. None without a step."""
    step, width = crossings.step, crossings.width * crossings.step
    bins_per_pixel = min(_BINS_ON_A_RISE / crossings.width, _MOST_BINS_PER_PIXEL)
    places, values = crossings.profile(bins_per_pixel)
    near = (places >= -reach[0]) & (places <= reach[1])
    places, values = places[near], values[near]
    if len(places) < 4 or places[0] >= 0 or places[-1] <= 0:
        return None
    gaps, middles = np.diff(places), (places[1:] + places[:-1]) / 2
    outward = np.maximum(middles / places[0], middles / places[-1])
    fade = np.minimum((1 - outward) / PLATEAU, 1)
    rises = np.diff(values)
    height = rises @ fade
    if height == 0:
        return None
    per_row = frequencies[:, None]
    flat = np.maximum(_WINDOW_CYCLES / np.maximum(per_row, 1e-12), _WINDOW_WIDTHS * width)
    window = np.minimum(np.maximum(2 - np.abs(middles) / flat, 0), fade)
    # A difference over a gap, and a mean over a bin, each blur by their own width.
    blur = 1 - (np.pi * per_row * gaps) ** 2 / 6 + (np.pi * per_row * gaps) ** 4 / 120
    window /= np.maximum(blur, 0.5) * height
    turns = (2 * np.pi * per_row * middles).astype(np.float32)
    power = ((window * np.cos(turns)) @ rises) ** 2 + ((window * np.sin(turns)) @ rises) ** 2
    pixels_read = (np.square(window) @ gaps) / step
    noise = (2 * np.pi * frequencies * step * crossings.noise) ** 2 * pixels_read
    noise /= len(crossings.centers)
    spread = 1 - crossings.phase_coherence if bins_per_pixel > 1 else 1
    magnitude = np.sqrt(np.maximum(power - noise / 2, 0))
    magnitude /= np.sinc(frequencies * step / bins_per_pixel * spread)
    plateau_pixels = len(crossings.centers) * max(PLATEAU * min(-places[0], places[-1]) / step, 1)
    by_height = 2 * (magnitude * crossings.noise / height) ** 2 / plateau_pixels
    aliased = crossings.phase_coherence * _alias(frequencies * step, magnitude)
    return Response(frequencies, magnitude, np.sqrt(noise / 2 + by_height + aliased**2 / 2))


def _alias(cycles_per_pixel: Array, magnitude: Array) -> Array:
    """What the response above Nyquist may add to or take from an edge along the pixel grid."""
    ratio = np.minimum(cycles_per_pixel / np.maximum(1 - cycles_per_pixel, 0.5), 1)
    # The curve is continued as a Gaussian through its own value.
    return ratio * np.clip(magnitude, 0, 0.9) ** (1 / np.maximum(ratio, 0.1) ** 2)
