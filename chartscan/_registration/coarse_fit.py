"""Stage 2: takes a candidate to a pose that holds across the chart, or rejects it early.

A candidate is right only near the chart's centre. Further out, under a tilt or a wide lens, patches
would lock onto the wrong features, so they join from the centre outward as the pose improves.
"""

from typing import cast

from chartscan._chart.model import Chart
from chartscan._core.pyramid import Pyramid
from chartscan._registration import verify
from chartscan._registration.comparison import Comparison, compare
from chartscan._registration.gauss_newton import WarpFit, continue_fit, fit_warp
from chartscan._registration.patches import OUTLINE, SKETCH, patches_of
from chartscan._registration.warp import CUBIC_COUNT, HOMOGRAPHY_COUNT, RIGID_COUNT, Warp

# Of the chart's shorter side: how far from the centre patches count, stage by stage.
_CORE, _MIDDLE, _OUTER = 0.35, 0.47, (0.6, 0.8)
_CAUTIOUS = (_MIDDLE, 0.55, 0.65, 0.75, 0.85)
# Mean correlation of the middle that a candidate must reach on each template to be worth more time.
_LEAST_SKETCH_CORRELATION, _LEAST_MIDDLE_CORRELATION = 0.5, 0.58
# Under this one as it grows outward, it is given up.
_LEAST_GROWING_CORRELATION = 0.52
# From this one, the middle is hardly anything else.
CONVINCING_MIDDLE = 0.8
# Share of the patches found under a pose, from which it needs no growing.
_IN_PLACE = 0.9


def fit_middle(pyramid: Pyramid, chart: Chart, warp: Warp) -> tuple[float, Warp]:
    """The mean correlation of the chart's middle once fitted, or 0 if it is not there."""
    coarse = patches_of(chart, SKETCH)
    among = coarse.within(_MIDDLE)
    fit = fit_warp(pyramid, coarse, warp, HOMOGRAPHY_COUNT, steps=3, among=among)
    if verify.mean_correlation(fit.comparison, among) < _LEAST_SKETCH_CORRELATION:
        return 0.0, warp
    comparison = compare(pyramid, patches_of(chart, OUTLINE), fit.warp)
    if verify.agreement(comparison) >= _IN_PLACE and holds_in_middle(comparison):
        return verify.mean_correlation(comparison, comparison.patches.within(_MIDDLE)), fit.warp
    for reach in (_CORE, _MIDDLE):
        among = comparison.patches.within(reach)
        fit = continue_fit(pyramid, comparison, RIGID_COUNT, steps=3, among=among)
        comparison, correlation = fit.comparison, verify.mean_correlation(fit.comparison, among)
        if correlation < _LEAST_MIDDLE_CORRELATION:
            return 0.0, warp
    return correlation, fit.warp


def fit_outward(pyramid: Pyramid, chart: Chart, warp: Warp, bendable: bool = False) -> WarpFit:
    """From a pose that holds in the middle to one that holds everywhere.

    `bendable` follows a lens that is not centred on the frame, as in a crop or a split screen.
    """
    patches = patches_of(chart, OUTLINE)
    comparison = compare(pyramid, patches, warp)
    if verify.agreement(comparison) < _IN_PLACE:
        count, reaches = (CUBIC_COUNT, _CAUTIOUS) if bendable else (RIGID_COUNT, _OUTER)
        for reach in reaches:
            among = patches.within(reach)
            comparison = continue_fit(pyramid, comparison, count, steps=3, among=among).comparison
            if verify.mean_correlation(comparison, among) < _LEAST_GROWING_CORRELATION:
                return WarpFit(cast(Warp, comparison.mapping), comparison)
    return continue_fit(pyramid, comparison, CUBIC_COUNT, steps=5)


def holds_in_middle(comparison: Comparison) -> bool:
    return (
        verify.mean_correlation(comparison, comparison.patches.within(_MIDDLE)) >= CONVINCING_MIDDLE
    )
