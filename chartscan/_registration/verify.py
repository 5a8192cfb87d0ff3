"""Whether a fit really is the chart, the right way up."""

import numpy as np

from chartscan._core.arrays import Array
from chartscan._registration.match import Match, compare
from chartscan._registration.pyramid import Pyramid
from chartscan._registration.refine import Fit
from chartscan._registration.warp import Warp

# Correlation from which a patch counts as found where the mapping put it.
FOUND = 0.7
# Share of a chart's patches that must be in view; less cannot tell it from its relatives.
_LEAST_IN_VIEW = 0.25
# The seven other ways to lay a chart on its centre: turns, and mirror images.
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


def agreement(match: Match, among: Array | None = None) -> float:
    """The share of the patches in view that were found in place; 0 if too few are in view."""
    counted = match.visible if among is None else match.visible & among
    if not counted.any() or match.visible.mean() < _LEAST_IN_VIEW:
        return 0.0
    return float((match.likeness[counted] >= FOUND).mean())


def mean_likeness(match: Match) -> float:
    if not match.visible.any() or match.visible.mean() < _LEAST_IN_VIEW:
        return 0.0
    return float(match.likeness[match.visible].mean())


def other_ways(pyramid: Pyramid, fit: Fit) -> list[tuple[float, Warp]]:
    """The chart laid each other way on the same centre: how much better it fits, and the warp."""
    patches = fit.match.patches
    ways = []
    for turn in _OTHER_WAYS:
        warp = fit.warp.turned(turn)
        ways.append(
            (mean_likeness(compare(pyramid, patches, warp)) - mean_likeness(fit.match), warp)
        )
    return sorted(ways, key=lambda way: -way[0])
