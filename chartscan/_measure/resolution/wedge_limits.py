"""The two limits of a wedge's modulation curve, by threshold and by line count. Both are ours."""

import math

import numpy as np

from chartscan._core.arrays import Array
from chartscan._core.estimate import Estimate, at_least, at_most, from_ends
from chartscan._core.fit import least_squares
from chartscan._measure.resolution.blur_laws import gaussian_falls_to
from chartscan._measure.resolution.view import BARS
from chartscan._measure.resolution.wedge_curve import Curve

# From this modulation, a counted row fully outweighs an uncounted one before it.
PLAIN_LINES = 0.3
# A dip under the threshold is passed over if lines then return for this share of its length.
_RETURN = 0.3
# A line is fitted through the rows within this share of the crossing's frequency.
_FIT_SPAN = 0.07
# The log of modulation falls at least this fast against the log of frequency, near a limit.
_LEAST_STEEPNESS = 1.0
# A Gaussian blur falls this fast at 10%. A steeper curve may owe its slope to noise.
USUAL_STEEPNESS = 5.0
# A curve jumps if it falls from this factor above the threshold to as far below it in one row. Its
# interval then reaches further, by up to the second share.
_JUMP, _FURTHEST = 1.5, 0.2
# Relative standard errors: of the large-area swing beside a wedge, and of pitch and scale.
_SWING_SIGMA, _PITCH_SIGMA = 0.025, 0.005
# Relative standard error of where counting fails: lines merge one by one.
_COUNT_SIGMA = 0.025
# Under half the threshold, blurred lines last for less than this factor of frequency. A longer tail
# may be the wedge's own sides.
_LONGEST_TAIL = 1.35
# Where the reference or the measuring camera passes less, it may be why counting fails.
_CLEAR_INSTRUMENT = 0.5
# Across a larger factor of frequency, nothing is known between one row and the next.
_WIDEST_GAP, _IN_A_GAP = 1.3, "the next lines that the chart shows are far finer"
# A curve is continued before its coarse end from this many thresholds.
_JUST_LOST = 0.65
# It is continued past its tip from under the first number of thresholds, if it has fallen by
# the second factor over the last share of frequency.
_NEARLY_LOST, _FALLING, _LAST_STRETCH = 2.3, 1.35, 0.15
# A crossing is fitted over several rows, and keeps this share of one row's error.
FITTED = 0.75


def limits_of(curve: Curve, threshold: float) -> tuple[Estimate, Estimate]:
    """By threshold, then by line count."""
    if not len(curve.tvl):
        bound = at_most(curve.start, "the wedge is too fine for the frame's pixels")
        return bound, bound
    worth = np.minimum(np.maximum(curve.modulation / PLAIN_LINES, 0.2), 1)
    counted = _change_point(np.where(curve.counted, worth, -1))
    above = _change_point(np.where(curve.modulation[:counted] >= threshold, 1, -_RETURN))
    if above == counted:
        # Contrast goes on where counting fails, as aliases or reversed lines.
        further = np.abs(curve.modulation[counted:]) >= threshold
        above += _change_point(np.where(further, 1, -1))
    by_line_count = _by_line_count(curve, counted)
    plain = _change_point(np.where(curve.modulation[:counted] >= threshold / 2, 1, -1))
    if plain and by_line_count.number > _LONGEST_TAIL * curve.tvl[plain - 1]:
        by_line_count = at_least(curve.tvl[plain - 1], "finer lines are too faint to count surely")
    return _by_threshold(curve, above, threshold), by_line_count


def lower_of(by_threshold: Estimate, by_line_count: Estimate) -> Estimate:
    if by_line_count.status == "at_most" and by_threshold.status != "at_most":
        return by_line_count
    return by_line_count if by_line_count.number < by_threshold.number else by_threshold


def up_to_the_threshold(
    curve: Curve, by_line_count: Estimate, by_threshold: Estimate
) -> Estimate | None:
    """For faint lines that break up before they fade: between the two limits."""
    if not (by_line_count.is_measured and by_threshold.is_measured):
        return None
    modulation = np.interp(by_line_count.number, curve.tvl, curve.modulation)
    if by_line_count.number >= by_threshold.number or modulation > PLAIN_LINES:
        return None
    highest = by_threshold.interval[1]
    if curve.end.is_measured:
        highest = min(highest, curve.end.number)
    note = "between where faint lines can no longer be counted and where they fade"
    return from_ends(by_line_count.interval[0], max(highest, by_line_count.interval[1]), note)


def onward_limit(curve: Curve, threshold: float) -> float:
    """Where a Gaussian blur would end lines that are still plain on the last row."""
    tip, modulation = _at_the_tip(curve)
    return _gaussian_limit(tip, max(modulation, threshold), threshold)


def just_past_the_tip(curve: Curve, threshold: float) -> Estimate | None:
    """For lines nearly lost at the tip: between a straight line's limit and a Gaussian's."""
    tip, modulation = _at_the_tip(curve)
    earlier = np.interp((1 - _LAST_STRETCH) * tip, curve.tvl, curve.modulation)
    if not threshold / 2 < modulation < min(_NEARLY_LOST * threshold, earlier / _FALLING):
        return None
    note = f"the wedge ends just before its modulation falls to {threshold:.0%}"
    steps = (modulation - threshold) / (earlier - modulation)
    ends = sorted([tip * (1 + _LAST_STRETCH * steps), _gaussian_limit(tip, modulation, threshold)])
    return from_ends(max(ends[0], tip), max(ends[1], tip), note).widened(_SWING_SIGMA * tip)


def up_to_a_gaussian(curve: Curve, threshold: float) -> Estimate:
    """For lines that are still plain at the tip: between there and a Gaussian blur's limit."""
    note = "one wedge is softer than its twin, and ends before its limit"
    return from_ends(float(curve.tvl[-1]), onward_limit(curve, threshold), note)


def _at_the_tip(curve: Curve) -> tuple[float, float]:
    tip = float(curve.tvl[-1])
    return tip, float(curve.modulation[curve.tvl > (1 - _LAST_STRETCH / 5) * tip].mean())


def _gaussian_limit(tvl: float, modulation: float, threshold: float) -> float:
    return gaussian_falls_to(threshold / BARS, tvl, min(modulation / BARS, 0.9))


def _change_point(scores: Array) -> int:
    """The number of leading rows whose scores have the largest sum."""
    if not len(scores):
        return 0
    sums = scores.cumsum()
    best = int(sums.argmax())
    return best + 1 if sums[best] > 0 else 0


def _by_line_count(curve: Curve, counted: int) -> Estimate:
    if counted == 0:
        return at_most(curve.tvl[0], "the lines cannot be counted even at the wedge's coarse end")
    if counted == len(curve.tvl):
        return curve.end
    low, high = curve.tvl[counted - 1 : counted + 1]
    if high > _WIDEST_GAP * low:
        return at_least(low, _IN_A_GAP)
    if curve.passed[counted] < _CLEAR_INSTRUMENT:
        return at_least(low, "finer lines are too faint to count in the reference or the camera")
    # A line is lost in JPEG's rounding the sooner, the fainter it is.
    by_rounding = (
        min(curve.jpeg_sigma[counted] / curve.modulation[counted - 1], 1) / USUAL_STEEPNESS
    )
    sigma = math.hypot((high - low) / 4, _COUNT_SIGMA * low, by_rounding * low)
    return Estimate((low + high) / 2, sigma, note="where the lines can no longer be counted")


def _by_threshold(curve: Curve, above: int, threshold: float) -> Estimate:
    tvl, size = curve.tvl, np.abs(curve.modulation)
    inside = 0 < above < len(tvl)
    if inside:
        low, high = tvl[above - 1 : above + 1].tolist()
        if high > _WIDEST_GAP * low:
            return at_least(low, _IN_A_GAP)
        before, after = size[above - 1 : above + 1].tolist()
        share = (before - threshold) / max(before - after, 1e-9)
        guess = low + (high - low) * min(max(share, 0), 1)
    else:
        low = high = guess = float(tvl[0] if above == 0 else tvl[-1])
    crossing, steepness = _fit_crossing(curve, guess, threshold, _FIT_SPAN * (1 if inside else 2))
    if above == 0 and steepness > USUAL_STEEPNESS:
        # Under the threshold noise bends the curve, and only its first row is to be trusted.
        crossing = guess * (max(size[0], 1e-9) / threshold) ** (1 / USUAL_STEEPNESS)
    # Lines that are only just too faint at the coarse end still tell where they were lost.
    coarsest = curve.start * (1 - _FIT_SPAN * bool(size[0] > _JUST_LOST * threshold))
    if inside:
        crossing = crossing if abs(crossing / guess - 1) < _FIT_SPAN / 2 else guess
    elif above == 0 and not coarsest <= crossing <= guess * (1 + _FIT_SPAN):
        start = curve.start if crossing < coarsest and size[0] < threshold / 2 else tvl[0]
        return at_most(start, "the wedge is lost even at its coarse end")
    elif above and not guess * (1 - _FIT_SPAN) <= crossing <= curve.end.number:
        return curve.end
    row = min(above, len(tvl) - 1)
    by_noise = max(FITTED * curve.sigmas[row] / threshold, _roughness(curve, crossing, threshold))
    by_level = math.hypot(by_noise, curve.jpeg_sigma[row] / threshold, _SWING_SIGMA)
    sigma = crossing * math.hypot(by_level / min(steepness, USUAL_STEEPNESS), _PITCH_SIGMA)
    # Where rows are missing, the curve is only continued.
    unseen = (high - low) / 12 if inside else abs(crossing - guess) / 6
    if inside and before > _JUMP * threshold > _JUMP**2 * after:
        # The curve jumps, as between two wedges. A Gaussian would have gone on to here.
        onward = _gaussian_limit(low, before, threshold)
        unseen = max(min(onward - crossing, _FURTHEST * low), high - low) / 3
    note = f"where the wedge's modulation falls to {threshold:.0%}"
    return Estimate(crossing, sigma, note=note).widened(unseen)


def _roughness(curve: Curve, crossing: float, threshold: float) -> float:
    """The scatter of log modulation about a Gaussian's. A codec's errors last over many rows."""
    tvl, logs = _stretch(curve, crossing, 2 * _FIT_SPAN, threshold / 2)
    if len(tvl) < 5:
        return 0.0
    design = np.vander(tvl**2, 2)
    residuals = logs - design @ least_squares(design, logs)[0]
    return math.sqrt(residuals @ residuals / (len(tvl) - 2))


def _fit_crossing(curve: Curve, guess: float, threshold: float, span: float) -> tuple[float, float]:
    """By a line through the log of modulation: the crossing, or NaN, and the curve's steepness."""
    tvl, logs = _stretch(curve, guess, span, threshold / 4)
    if len(tvl) < 3:
        return math.nan, 2 * _LEAST_STEEPNESS
    slope, level = least_squares(np.vander(tvl, 2), logs)[0].tolist()
    if -slope < _LEAST_STEEPNESS:
        return math.nan, _LEAST_STEEPNESS
    return guess * (math.log(threshold) - level) / slope, -slope


def _stretch(curve: Curve, tvl: float, span: float, least: float) -> tuple[Array, Array]:
    """Frequencies near `tvl`, as multiples of it, and the log of their modulation."""
    kept = (np.abs(curve.tvl / tvl - 1) <= span) & (curve.modulation > least)
    return curve.tvl[kept].astype(float) / tvl, np.log(curve.modulation[kept], dtype=float)
