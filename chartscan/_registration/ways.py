"""Which way up a chart lies. Some are nearly the same turned or mirrored, and a search cannot tell."""

from collections.abc import Callable

import numpy as np

from chartscan._registration.match import compare
from chartscan._registration.pyramid import Pyramid
from chartscan._registration.refine import Fit
from chartscan._registration.verify import mean_likeness
from chartscan._registration.warp import Warp

# The seven other ways to lay a chart on its centre: mirror images and turns.
_OTHER_WAYS = np.array(
    [
        [[-1, 0], [0, 1]],
        [[1, 0], [0, -1]],
        [[-1, 0], [0, -1]],
        [[0, 1], [1, 0]],
        [[0, -1], [1, 0]],
        [[0, 1], [-1, 0]],
        [[0, -1], [-1, 0]],
    ],
    float,
)
# Another way that is this near in mean correlation gets a fit of its own before it is judged.
_NEAR_RIVAL = 0.1
# Mean correlation by which one way must lead to be known as the right one.
_CLEAR_LEAD = 0.008
# A better way may have a still better one beside it, which the first, poor fit could not show.
_MOST_ROUNDS = 3


def right_way_up(pyramid: Pyramid, fit: Fit, refit: Callable[[Warp], Fit]) -> tuple[Fit, bool]:
    """The best way, and whether it is clearly so. Of ways that tie, the most upright is taken."""
    for _ in range(_MOST_ROUNDS):
        least = mean_likeness(fit.match) - _NEAR_RIVAL
        ways = [fit] + [
            refit(warp)
            for warp in map(fit.warp.turned, _OTHER_WAYS)
            if mean_likeness(compare(pyramid, fit.match.patches, warp)) > least
        ]
        best = max(mean_likeness(way.match) for way in ways)
        tied = [way for way in ways if mean_likeness(way.match) > best - _CLEAR_LEAD]
        fit = max(tied, key=_uprightness)
        if tied[0] is ways[0]:
            break
    return fit, len(tied) == 1


def _uprightness(fit: Fit) -> tuple[bool, float]:
    slopes = fit.warp.jacobian(np.zeros(2))
    return bool(np.linalg.det(slopes) > 0), float(np.trace(slopes) / np.linalg.norm(slopes))
