"""Takes one guess from a rough pose to a verified fit, and gives up on a wrong one early."""

from collections.abc import Sequence

import numpy as np

from chartscan._chart.model import Chart
from chartscan._registration import verify
from chartscan._registration.match import Match, compare
from chartscan._registration.patches import patches_of
from chartscan._registration.pyramid import Pyramid
from chartscan._registration.refine import Fit, refine, step_once
from chartscan._registration.warp import CUBIC_COUNT, FULL_COUNT, HOMOGRAPHY_COUNT, RIGID_COUNT, Warp

# Rows of the templates, coarse to fine.
_SKETCH, _OUTLINE, LAYOUT, _FINER = 24, 40, 64, (128, 256)
# Mean correlation that a guess must reach on the two coarsest templates to be worth more time.
_LEAST_SKETCH_LIKENESS = 0.58
_LEAST_OUTLINE_LIKENESS = 0.6
# Share of the patches that must be found in place: of the layout, and of those held out.
_LEAST_LAYOUT_AGREEMENT = 0.6
_LEAST_HELD_OUT_AGREEMENT = 0.55
# Square template pixels of extra blur beyond which a finer template finds nothing more.
_TOO_BLURRED = 0.45
# Frame pixels in a template pixel, under which a finer template is finer than the frame.
_TOO_SMALL = 1.3
# Mean correlation by which another way up must differ to count as better or worse.
_CLEAR_DIFFERENCE = 0.002
# Another way up that is this near in mean correlation gets a fit of its own before it is judged.
_NEAR_RIVAL = 0.12

# Share of the patches found under a rough pose, from which all of them are fitted at once.
_IN_PLACE = 0.9
# Of the chart's shorter side: how far from the centre patches count, stage by stage.
_GROWTH = (0.33, 0.45, 0.6, 0.8)

TRACE: list = []


def sketch(pyramid: Pyramid, chart: Chart, warp: Warp) -> tuple[float, Warp]:
    """A first few steps on the coarsest template, and the mean correlation that they reach."""
    fit = refine(pyramid, patches_of(chart, _SKETCH), warp, HOMOGRAPHY_COUNT, steps=3)
    likeness = verify.mean_likeness(fit.match)
    TRACE.append(("sk", chart.name, round(likeness, 2)))
    return (likeness if likeness >= _LEAST_SKETCH_LIKENESS else 0.0), fit.warp


def align(pyramid: Pyramid, layouts: Sequence[Chart], start: Chart, warp: Warp) -> Fit | None:
    """The verified fit of one of a chart's layouts, from a rough warp of the layout `start`."""
    fit = _outline(pyramid, start, warp)
    TRACE.append(("out", round(verify.mean_likeness(fit.match), 2)))
    if verify.mean_likeness(fit.match) < _LEAST_OUTLINE_LIKENESS:
        return None
    fit = _right_way_up(pyramid, _fit_layout(pyramid, start, fit.warp))
    others = [
        _fit_layout(pyramid, chart, fit.warp.restarted(chart), afresh=True)
        for chart in layouts
        if chart is not start
    ]
    fit = max([fit, *others], key=lambda candidate: _net_found(candidate.match))
    TRACE.append(
        ("lay", round(verify.agreement(fit.match), 2), round(verify.mean_likeness(fit.match), 2))
    )
    if verify.agreement(fit.match) < _LEAST_LAYOUT_AGREEMENT:
        return None
    return _finish(pyramid, fit)


def _outline(pyramid: Pyramid, chart: Chart, warp: Warp) -> Fit:
    patches = patches_of(chart, _OUTLINE)
    if verify.agreement(compare(pyramid, patches, warp)) < _IN_PLACE:
        # A rough pose is right only near the centre. Further out, patches would seize on the
        # wrong features, so they join as the pose improves.
        radii = np.hypot(*patches.points.T) / min(chart.width, chart.height)
        for reach in _GROWTH:
            warp = refine(pyramid, patches, warp, RIGID_COUNT, steps=3, among=radii < reach).warp
    return refine(pyramid, patches, warp, CUBIC_COUNT, steps=5)


def _fit_layout(pyramid: Pyramid, chart: Chart, warp: Warp, afresh: bool = False) -> Fit:
    if afresh:
        warp = _outline(pyramid, chart, warp).warp
    return refine(pyramid, patches_of(chart, LAYOUT), warp, FULL_COUNT, steps=5)


def _net_found(match: Match) -> float:
    """Patches found less patches missed, so that a layout gains by explaining more of the frame."""
    return float(np.where(match.likeness >= verify.FOUND, 1, -1)[match.visible].sum())


def _right_way_up(pyramid: Pyramid, fit: Fit) -> Fit:
    """Some charts are nearly the same turned or mirrored, and the search cannot tell."""
    chart = fit.match.patches.chart
    rivals = [
        _fit_layout(pyramid, chart, warp)
        for lead, warp in verify.other_ways(pyramid, fit)
        if lead > -_NEAR_RIVAL
    ]
    TRACE.append(("ways", [round(verify.mean_likeness(r.match), 3) for r in [fit, *rivals]]))
    return max([fit, *rivals], key=lambda rival: verify.mean_likeness(rival.match))


def _has_finer_detail(match: Match) -> bool:
    found = match.visible & (match.likeness >= verify.FOUND)
    if not found.any():
        return False
    TRACE.append(("blur", round(float(np.median(match.extra_blur[found])), 2)))
    return match.step_px > _TOO_SMALL and np.median(match.extra_blur[found]) < _TOO_BLURRED


def _finish(pyramid: Pyramid, fit: Fit) -> Fit | None:
    """Go as fine as the frame allows on half the patches, check on the rest, then fit to all."""
    chart = fit.match.patches.chart
    for rows in _FINER:
        if not _has_finer_detail(fit.match):
            break
        patches = patches_of(chart, rows)
        fit = refine(pyramid, patches, fit.warp, FULL_COUNT, steps=3, among=~patches.held_out)
        TRACE.append((rows, round(verify.agreement(fit.match, patches.held_out), 2)))
    patches = fit.match.patches
    if patches.rows == LAYOUT:
        fit = refine(pyramid, patches, fit.warp, FULL_COUNT, steps=2, among=~patches.held_out)
    if verify.agreement(fit.match, patches.held_out) < _LEAST_HELD_OUT_AGREEMENT:
        return None
    match = compare(pyramid, patches, fit.warp)
    warp, _ = step_once(match, fit.warp, FULL_COUNT)
    return Fit(warp, compare(pyramid, patches, warp))
