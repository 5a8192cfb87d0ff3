"""The limit that one wedge and its next, finer wedges show, and that of several such chains."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from chartscan._core.arrays import median
from chartscan._core.estimate import Estimate, at_least, coverage_factor, mean, sigma_within
from chartscan._core.results import Mark
from chartscan._measure.resolution.blur_laws import disc_falls_to
from chartscan._measure.resolution.edge_sfr import EdgeSfr
from chartscan._measure.resolution.edges import is_spurious
from chartscan._measure.resolution.reading import Reading, key_of, mean_of
from chartscan._measure.resolution.view import BARS, UNDER_NYQUIST, Spot, View
from chartscan._measure.resolution.wedge_curve import CLOSE, FEWEST_ROWS, Curve, join
from chartscan._measure.resolution.wedge_fit import WedgeFit, pitch_shown
from chartscan._measure.resolution.wedge_limits import (
    limits_of,
    lower_of,
    onward_limit,
    up_to_the_threshold,
)
from chartscan._measure.resolution.wedge_noise import allowing_for_noise, through_the_noise

# The ends of the line that marks a limit, in half-widths of the wedge.
_LIMIT_LINE = np.array([[-1.5], [1.5]])
# An alias is read up to this many times the frequency where counting fails, from this modulation.
_ALIAS_SPAN, _PLAIN_ALIAS = 1.06, 0.15
# Blur changes neither a wedge's mean level nor its ground. Within this share of a limit, a jump of
# these shares of the swing is a cover, a caption, or the end of a shorter wedge.
_NEAR_THE_LIMIT, _BAND_JUMP, _GROUND_JUMP = 0.08, 0.2, 0.3
# Nor does any blur take this modulation down to the threshold within that share.
_CLIFF = 0.6
# Past this share of Nyquist, a maze of strong lines makes their mean level jump too.
_BEATING = 0.85
# A camera's tone curve and denoiser treat a few lines otherwise than a wide grating. This is the
# relative standard error that they add to a limit.
_PROCESSING_SIGMA = 0.012
# Glare lies on a twin whose mean level is higher than the other's by this share of the swing.
_GLARE = 0.17
# With under this share of its twins' modulation, a wedge has a lower limit than they have.
_FAR_SOFTER = 0.5


@dataclass(frozen=True, eq=False)
class ChainReading:
    fits: Sequence[WedgeFit]
    curve: Curve
    by_threshold: Estimate
    by_line_count: Estimate
    # The lower of the two.
    limit: Estimate
    # Something was seen to cover the lines where they end.
    is_covered: bool = False

    @property
    def goes_on(self) -> bool:
        """Whether lines can be counted near the tip, so that a next wedge adds to the curve."""
        end = self.curve.end
        return end.status == "at_least" and self.by_line_count.number > (1 - CLOSE) * end.number


def read_chain(
    view: View, spot: Spot, fits: Sequence[WedgeFit], edges: EdgeSfr | None
) -> ChainReading | None:
    """`edges` are the centre's, in the same direction."""
    fits = sorted((f for f in fits if f.clear.sum() >= FEWEST_ROWS), key=lambda f: f.ends[0])
    curve = join(view, spot, fits) if fits else None
    if curve is None:
        return None
    is_reversed = False
    if len(curve.tvl):
        response = abs(curve.modulation[0]) / BARS
        here = view.scene.setup == "signal" or spot[1] == "center"
        is_reversed = fits[0].starts_reversed or is_spurious(edges, curve.tvl[0], response, here)
        if is_reversed:
            curve = replace(curve, counted=np.zeros_like(curve.counted))
    threshold = view.scene.options.threshold
    by_threshold, by_line_count = limits_of(curve, threshold)
    fitted = through_the_noise(curve, lower_of(by_threshold, by_line_count), threshold)
    if view.scene.setup == "camera" and by_threshold is not curve.end:
        by_threshold = by_threshold.widened(_PROCESSING_SIGMA * by_threshold.number)
    if by_line_count is not curve.end and by_line_count.number < by_threshold.number:
        by_line_count = _before_the_alias(fits, by_line_count)
    limit = lower_of(by_threshold, by_line_count)
    if limit.is_measured and limit is not curve.end and _is_covered(fits, limit):
        note = "the finer lines are covered, or the wedge ends there"
        bound = at_least((1 - _NEAR_THE_LIMIT) * limit.number, note)
        return ChainReading(fits, curve, bound, bound, bound, is_covered=True)
    if fitted:
        counted = by_line_count.as_lower_bound("noise hides whether finer lines can be counted")
        return ChainReading(fits, curve, fitted, counted, fitted)
    if view.scene.setup == "camera" and not view.scene.frame.has_channels:
        # Without colour there may be no maze. A denoiser's or a scaler's leavings look like one.
        limit = up_to_the_threshold(curve, by_line_count, by_threshold) or limit
    if view.scene.setup == "camera" and limit.status == "at_most":
        # Lines that are only just lost here may be kept on a wide grating.
        highest = limit.number * (1 + coverage_factor() * _PROCESSING_SIGMA)
        limit = replace(limit, value=max(limit.number, min(highest, view.finest(spot[0]))))
    if not is_reversed:
        limit = allowing_for_noise(curve, limit, threshold)
    return ChainReading(fits, curve, by_threshold, by_line_count, limit)


def _is_covered(fits: Sequence[WedgeFit], limit: Estimate) -> bool:
    fit, row = _row_at(fits, limit)
    near = fit.inner & (np.abs(fit.reported / fit.reported[row] - 1) < _NEAR_THE_LIMIT)
    if near.sum() < FEWEST_ROWS:
        return False
    # Neighbouring rows are averaged, against noise and the beat of lines with pixels.
    band, ground = (
        (x[near][2:] + x[near][1:-1] + x[near][:-2]) / 3 for x in (fit.band, fit.ground)
    )
    beats = fit.reported[row] > _BEATING * fit.nyquist[row] and fit.stray[row] > _BAND_JUMP
    if np.ptp(band) > _BAND_JUMP and not beats:
        return True
    half = len(ground) // 2
    if abs(median(ground[:half]) - median(ground[half:])) > _GROUND_JUMP:
        return True
    left = np.hypot(fit.modulation, fit.stray)[near]
    return bool(fit.modulation[near][0] > _CLIFF and left[-1] < _PLAIN_ALIAS)


def _before_the_alias(fits: Sequence[WedgeFit], count: Estimate) -> Estimate:
    """A few lines can be counted well past a coarse raster's Nyquist limit, as in an enlarged
    frame. That limit lies midway between the lines' frequency and their alias's.
    """
    if count.status != "measured":
        return count
    past = [fit.valid & (fit.reported >= count.number) for fit in fits]
    fit, rows = next(
        ((f, r) for f, r in zip(fits, past, strict=True) if r.any()), (fits[0], past[0])
    )
    tvl = fit.reported
    rows = rows & (tvl < _ALIAS_SPAN * tvl[rows.argmax()])
    if not rows.any() or np.abs(fit.modulation[rows]).max() < _PLAIN_ALIAS:
        return count
    folded = float(tvl[rows].mean()) * (1 + pitch_shown(fit, rows)) / 2
    if folded >= count.number:
        return count
    aliased = replace(count, value=folded, note="where the lines turn to aliases")
    return aliased.widened((count.number - folded) / 4)


def telling(twins: Sequence[ChainReading], may_tilt: bool) -> list[ChainReading]:
    """The twins whose mean is the figure. A soft one is left out only if something covers it."""
    bands = [median(twin.fits[0].band[twin.fits[0].clear]) for twin in twins]
    sharpest = max(twin.limit.number for twin in twins)
    clear = [
        twin
        for twin, band in zip(twins, bands, strict=True)
        if not twin.is_covered and (band < min(bands) + _GLARE or twin.limit.number == sharpest)
    ] or list(twins)
    measured, lows, highs = (
        [twin for twin in clear if twin.limit.status == status]
        for status in ("measured", "at_least", "at_most")
    )
    if measured:
        # A bound that the others meet adds nothing to them.
        usual = mean([twin.limit for twin in measured])
        return measured + [
            twin
            for twin in lows + highs
            if not twin.limit.agrees_with(usual) or _is_far_softer(twin, measured)
        ]
    if lows:
        return [max(lows, key=lambda twin: twin.limit.number)]
    # Behind a lens, the softer twin does not bound the field between the two.
    return highs if may_tilt else [min(highs, key=lambda twin: twin.limit.number)]


def _is_far_softer(twin: ChainReading, others: Sequence[ChainReading]) -> bool:
    """Whether a lost wedge starts with far less modulation than its twins have there."""
    own = twin.curve
    if twin.limit.status != "at_most" or not len(own.tvl):
        return False
    theirs = mean_of(np.interp(own.tvl[0], x.curve.tvl, x.curve.modulation) for x in others)
    return bool(own.modulation[0] + 2 * own.sigmas[0] < _FAR_SOFTER * theirs)


def reading_of(spot: Spot, twins: Sequence[ChainReading], threshold: float) -> Reading:
    marks, pixels, scales = [], [], []
    for twin in twins:
        fit, row = _row_at(twin.fits, twin.limit)
        pixels.append(fit.centers[row])
        scales.append(float(fit.scale[row]))
        marks += _marks(key_of(spot), fit, row, twin.limit)
    by_threshold = _between(twins, [twin.by_threshold for twin in twins], threshold)
    by_line_count = _between(twins, [twin.by_line_count for twin in twins], threshold)
    limit = _between(twins, [twin.limit for twin in twins], threshold)
    pixel = sum(pixels[1:], pixels[0]) / len(pixels)
    reading = Reading("wedges", limit, pixel, mean_of(scales), by_threshold, by_line_count, marks)
    return replace(reading, headroom=min(_headroom(twin, threshold) for twin in twins))


def _headroom(twin: ChainReading, threshold: float) -> float:
    """By the law of defocus, which falls the soonest."""
    curve = twin.curve
    if not (twin.limit.is_measured and len(curve.tvl) and twin.limit.number == curve.end.number):
        return 1.0
    reach = disc_falls_to(threshold / BARS, curve.tvl[-1], curve.modulation[-1] / BARS)
    return max(reach / twin.limit.number, 1.0)


def _between(twins: Sequence[ChainReading], limits: list[Estimate], threshold: float) -> Estimate:
    """The twins' mean. One that only the pixels stop tells too little of how sharp its side is."""
    found = _mean(limits)
    stopped = [
        limit.is_measured and limit.number == twin.curve.end.number
        for twin, limit in zip(twins, limits, strict=True)
    ]
    if all(stopped) or not any(stopped) or found.status == "at_least":
        return found
    of_the_lens = _mean([
        replace(limit, value=onward_limit(twin.curve, threshold)) if is_stopped else limit
        for twin, limit, is_stopped in zip(twins, limits, stopped, strict=True)
    ])  # fmt: skip
    nyquist = limits[stopped.index(True)].number
    highest = min(max(of_the_lens.number, found.number), nyquist / UNDER_NYQUIST)
    if found.status == "at_most":
        return replace(found, value=highest)
    value = min(highest, nyquist)
    return replace(found, value=value).widened(sigma_within(value - found.number))


def _mean(limits: Sequence[Estimate]) -> Estimate:
    """Of twin wedges. Their errors are largely shared, so the interval does not shrink."""
    if all(limit == limits[0] for limit in limits[1:]):
        return limits[0]
    values = [limit.number for limit in limits]
    # Across a tilted field the blur changes evenly, and the limit goes about as its inverse.
    middle = math.exp(mean_of(map(math.log, values)))
    bounds = [limit for limit in limits if limit.status != "measured"]
    if bounds:
        return replace(bounds[0], value=middle)
    # The centre lies between the twins, but need not be their mean.
    sigma = math.hypot(mean_of(limit.sigma for limit in limits), (max(values) - min(values)) / 6)
    return replace(limits[0], value=middle, sigma=sigma)


def _row_at(fits: Sequence[WedgeFit], limit: Estimate) -> tuple[WedgeFit, int]:
    """Where two wedges overlap, the curve has the coarser one's rows."""
    tvl = limit.number
    nearest = [(fit, int(np.abs(fit.reported - tvl).argmin())) for fit in fits]
    for fit, row in nearest:
        if fit.valid[row] and fit.reported[0] <= tvl <= fit.reported[-1]:
            return fit, row
    return min(nearest, key=lambda pair: abs(pair[0].reported[pair[1]] - tvl))


def _marks(key: str, fit: WedgeFit, row: int, limit: Estimate) -> list[Mark]:
    """The wedge's outline, and a line across it at the limit."""
    line = fit.centers[row] + _LIMIT_LINE * fit.sideways[row]
    return [
        Mark(key, fit.outline, lost=limit.status == "at_most"),
        Mark(key, line, "line", f"{limit.number:.0f}"),
    ]
