"""How the response of a Gaussian blur, a disc of defocus and a filter falls with frequency."""

import math
from collections.abc import Sequence

import numpy as np

from chartscan._core.arrays import Array

# A disc's SFR is 2·J1(x)/x. These are its first null, and its values up to there, from Bessel's
# integral.
_XS, _ANGLES = np.linspace(3.8317, 0, 65), (np.arange(16) + 0.5) * np.pi / 16
_DISC = 2 * np.mean(np.sin(_ANGLES) ** 2 * np.cos(np.outer(_XS, np.cos(_ANGLES))), axis=1)
# The log of a Gaussian's response goes as frequency squared. Two packets that give a power within
# this range rule out a disc and a steep filter.
GAUSSIAN_POWERS = (1.75, 2.3)
# A filter that sets in as fast as a Gaussian goes on to fall as this power of frequency, at least.
FILTER_SLOPE = 2.0
# Two pitches tell a power if they differ by this factor.
_APART = 1.2
# A Gaussian is continued from at most this response, since one of 1 never falls.
_HIGHEST = 0.9


def gaussian_falls_to(level: float, tvl: float, response: float) -> float:
    """The frequency, for the Gaussian that has `response` at `tvl`.

    >>> round(gaussian_falls_to(0.5**4, 200, 0.5))
    400
    """
    return tvl * math.sqrt(math.log(level, response))


def lost_by(level: float, tvl: Array | float, most: Array | float) -> Array:
    """The frequency from which a response is under `level`, if it is at most `most` at `tvl`.

    >>> lost_by(0.5**4, 200, np.array([0.5, 0.01])).round().tolist()
    [400.0, 200.0]
    """
    return tvl * np.sqrt(math.log(level) / np.log(np.clip(most, level, max(_HIGHEST, level))))


def disc_falls_to(level: float, tvl: float, response: float) -> float:
    """The frequency, for the disc that has `response` at `tvl`.

    >>> round(disc_falls_to(0, 221.5, 0.5))
    383
    """
    at_level, at_tvl = np.interp([level, min(response, 0.99)], _DISC, _XS)
    return float(tvl * at_level / at_tvl)


def power_of(responses: Sequence[tuple[float, float]]) -> float:
    """The power of frequency as which the log response falls to the last; 0 if that is not told.

    It is 2 for a Gaussian, more for a disc or a steep filter, and less where there is a tail.
    """
    tvl, response = responses[-1]
    coarser = [each for each in responses if _APART * each[0] < tvl and response < each[1] < 1]
    return math.log(math.log(response, coarser[-1][1]), tvl / coarser[-1][0]) if coarser else 0.0
