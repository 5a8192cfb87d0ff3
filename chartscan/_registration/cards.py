"""Registers a test card by its artwork, alone or from the user's corners."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from chartscan._chart.model import Chart
from chartscan._chart.parts import GrayScale, Grid
from chartscan._core.arrays import Array, Point, median
from chartscan._core.errors import ChartNotFoundError
from chartscan._core.notices import Notice
from chartscan._core.pyramid import Pyramid
from chartscan._registration import variants, verify
from chartscan._registration.candidates import detect, detect_further
from chartscan._registration.coarse_fit import fit_middle
from chartscan._registration.comparison import Comparison, compare
from chartscan._registration.corners import enclosing
from chartscan._registration.gauss_newton import precisions
from chartscan._registration.identify import Detection, Family, identify
from chartscan._registration.mapping import Homography
from chartscan._registration.patches import LAYOUT, SKETCH, patches_of
from chartscan._registration.result import Landmarks, Registration
from chartscan._registration.several import one_of
from chartscan._registration.template import CACHED_CHARTS
from chartscan._registration.warp import Warp

# Share of the patches in view. With fewer found, the report says that part of the chart differs.
_WHOLE_CHART = 0.7
# With fewer found, a fit that no grid holds may have followed moved artwork: on a fine template,
# and on the coarse one, whose single edges outlast blur and noise, and are also met by chance.
_HELD_FINELY, _HELD_COARSELY = 0.78, 0.92
# Template pixels. A coarse fit that leaves its patches further off has met them by chance.
_BY_CHANCE = 0.2
# Mean correlation under given corners. Below it they enclose something else, however rough.
_LEAST_MANUAL_CORRELATION = 0.35
# Pixels. Smaller corners are a slip.
_SMALLEST_AREA = 64


def register_card(pyramid: Pyramid, charts: Sequence[Family]) -> Registration | None:
    found = detect(pyramid, charts)
    if found is None:
        return None
    if _may_be_bent(found):
        found = _without_gray_scales(pyramid, charts, found) or found
    return one_of([_describe(each) for each in (found, *detect_further(pyramid, charts, found))])


def register_by_corners(
    pyramid: Pyramid, charts: Sequence[Family], corners: Sequence[Point]
) -> Registration:
    """Start from the user's corners; keep them as given if the artwork cannot improve on them."""
    pixels = enclosing(corners, _SMALLEST_AREA)
    tried = []
    for family in charts:
        for chart in variants.layouts(family):
            mapping = Homography.through(chart.corners, pixels)
            correlation = verify.mean_correlation(
                compare(pyramid, patches_of(chart, SKETCH), mapping)
            )
            tried.append((correlation, chart, family, mapping))
    tried.sort(key=lambda entry: -entry[0])
    for _, chart, family, mapping in tried:
        given = Warp.start(chart, pyramid, mapping.matrix)
        _, settled = fit_middle(pyramid, chart, given)
        for warp in (given,) if settled is given else (settled, given):
            if found := identify(pyramid, family, chart, warp):
                return _describe(found)
    correlation, chart, family, mapping = tried[0]
    if correlation < _LEAST_MANUAL_CORRELATION or len(charts) > 1:
        raise ChartNotFoundError(
            "The chart is not recognised inside the given corners. Name the chart, and give the "
            "corners of its whole picture, from its own top left, clockwise."
        )
    warning = (
        "The chart could not be verified inside the given corners, which were used as they are. "
        "Check the overlay before you trust a figure."
    )
    alike = [variant for variant in family if variants.same_layout(chart, variant)]
    return Registration(
        variants.choose(pyramid, mapping, alike)[0],
        mapping,
        notices=(Notice("unverified", warning),),
    )


def _may_be_bent(found: Detection) -> bool:
    comparison = found.verified.fit.comparison
    least = _HELD_FINELY if comparison.patches.rows > LAYOUT else _HELD_COARSELY
    return not found.chart.measurable(Grid) and verify.agreement(comparison) < least


def _without_gray_scales(
    pyramid: Pyramid, charts: Sequence[Family], found: Detection
) -> Detection | None:
    """The same chart by its other artwork. Long gray scales rule a coarse fit, even if moved."""
    family = next(family for family in charts if found.chart in family)
    whole = {_less_gray_scales(chart): chart for chart in family}
    rival = detect(pyramid, [list(whole)]) if found.chart.measurable(GrayScale) else None
    if rival is None or not rival.holds(found.center) or _may_be_bent(rival):
        return None
    return replace(rival, chart=whole[rival.chart])


@lru_cache(CACHED_CHARTS)
def _less_gray_scales(chart: Chart) -> Chart:
    return replace(chart, parts=tuple(p for p in chart.parts if not isinstance(p, GrayScale)))


def _describe(found: Detection) -> Registration:
    chart, fit = found.chart, found.verified.fit
    notices = []
    if not found.verified.way_up_is_known:
        notices.append(
            Notice(
                "way_up_unknown",
                "What is in view of the chart looks the same turned or "
                "mirrored, so which corner is "
                "its top left is not certain.",
            )
        )
    if not found.variant_is_known:
        notices.append(
            Notice(
                "variant_assumed",
                f"The frame does not show which variant this is; {chart.variant} is assumed. "
                "Name another with --variant.",
            )
        )
    agreement = verify.agreement(fit.comparison)
    landmarks, residual_px = _landmarks(fit.comparison, fit.warp)
    is_by_chance = (
        fit.comparison.patches.rows == LAYOUT and residual_px > _BY_CHANCE * fit.comparison.step_px
    )
    if is_loose := agreement < _WHOLE_CHART or (is_by_chance and _may_be_bent(found)):
        notices.append(
            Notice(
                "chart_differs",
                f"{1 - agreement:.0%} of the chart in view is hidden or differs from our drawing. "
                "Check the overlay.",
            )
        )
    return Registration(chart, fit.warp, residual_px, landmarks, tuple(notices), is_loose=is_loose)


def _landmarks(comparison: Comparison, warp: Warp) -> tuple[Landmarks, float]:
    """The patches that were found, and their median distance from the mapping in pixels."""
    found = comparison.found
    patches = comparison.patches
    points, size = patches.points[found], patches.pixel_size
    pixels: Array = comparison.mapping.to_pixels(points + comparison.shifts[found] * size)
    precision = patches.structure[found] * precisions(comparison)[found, None, None]
    misses = np.linalg.norm(pixels - warp.to_pixels(points), axis=1)
    return Landmarks(points, pixels, precision / np.outer(size, size)), float(median(misses))
