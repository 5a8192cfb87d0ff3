"""Registers a test card by its artwork, alone or from the user's corners."""

from collections.abc import Sequence

import numpy as np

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
from chartscan._registration.patches import SKETCH, patches_of
from chartscan._registration.result import Landmarks, Registration
from chartscan._registration.several import one_of
from chartscan._registration.warp import Warp

# Share of the patches in view. With fewer found, the report says that part of the chart differs.
_WHOLE_CHART = 0.7
# Mean correlation under given corners. Below it they enclose something else, however rough.
_LEAST_MANUAL_CORRELATION = 0.35
# Pixels. Smaller corners are a slip.
_SMALLEST_AREA = 64


def register_card(pyramid: Pyramid, charts: Sequence[Family]) -> Registration | None:
    found = detect(pyramid, charts)
    if found is None:
        return None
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
    if is_loose := agreement < _WHOLE_CHART:
        notices.append(
            Notice(
                "chart_differs",
                f"{1 - agreement:.0%} of the chart in view is hidden or differs from our drawing. "
                "Check the overlay.",
            )
        )
    landmarks, residual_px = _landmarks(fit.comparison, fit.warp)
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
