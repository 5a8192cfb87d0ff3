"""Which way up a chart lies. The coarse search cannot tell, where it is nearly the same turned."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from chartscan._core.arrays import Array
from chartscan._core.pyramid import Pyramid
from chartscan._registration import template
from chartscan._registration.comparison import compare
from chartscan._registration.gauss_newton import WarpFit
from chartscan._registration.mapping import Homography
from chartscan._registration.patches import Patches
from chartscan._registration.verify import mean_correlation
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
# Mean correlation of a chart with itself another way up, under which that way could never pass.
_CONFUSABLE = 0.45
# Another way that is this near in mean correlation gets a fit of its own before it is judged.
_NEAR_RIVAL = 0.1
# Mean correlation by which one way must lead to be taken, and to be known as the right one.
_LEAD, _CLEAR_LEAD = 0.008, 0.02
# A better way may have a still better one beside it, which the first, poor fit could not show.
_MOST_ROUNDS = 3


def right_way_up(
    pyramid: Pyramid, fit: WarpFit, refit: Callable[[Warp], WarpFit]
) -> tuple[WarpFit, bool]:
    """The best way, and whether it is clearly so. Of ways that tie, the most upright is taken."""
    for _ in range(_MOST_ROUNDS):
        ways = [fit, *map(refit, _rivals(pyramid, fit))]
        if len(ways) == 1:
            return fit, True
        best = max(mean_correlation(way.comparison) for way in ways)
        tied = [way for way in ways if mean_correlation(way.comparison) > best - _LEAD]
        fit = max(tied, key=_uprightness)
        if tied[0] is ways[0]:
            break
    return fit, sum(mean_correlation(way.comparison) > best - _CLEAR_LEAD for way in ways) == 1


def _rivals(pyramid: Pyramid, fit: WarpFit) -> list[Warp]:
    """A turned warp loses its field, so it is held against the fit's own pose without one."""
    patches = fit.comparison.patches
    turned = [fit.warp.turned(turn) for turn in _confusable_ways(patches)]
    if not turned:
        return []
    own = mean_correlation(compare(pyramid, patches, fit.warp.turned(np.eye(2))))
    least = min(own, mean_correlation(fit.comparison)) - _NEAR_RIVAL
    return [warp for warp in turned if mean_correlation(compare(pyramid, patches, warp)) > least]


@lru_cache(template.CACHED_CHARTS)
def _confusable_ways(patches: Patches) -> list[Array]:
    """The ways in which the chart's own picture resembles itself."""
    chart = patches.chart
    picture = Pyramid(template.picture(chart, 2 * patches.rows))
    scale = picture.height / chart.height
    ways = []
    for turn in _OTHER_WAYS:
        mapping = Homography(
            np.vstack([np.column_stack([scale * turn, picture.center]), (0, 0, 1)])
        )
        if mean_correlation(compare(picture, patches, mapping)) > _CONFUSABLE:
            ways.append(turn)
    return ways


def _uprightness(fit: WarpFit) -> tuple[bool, float]:
    slopes = fit.warp.central_slopes
    return fit.warp.central_area > 0, float(np.trace(slopes) / np.linalg.norm(slopes))
