"""The mean step response, and the overshoot and ringing that are read off it.

The method is ours. Each figure is the height of a peak over the settled level. It is corrected for
the noise that lifts a maximum, and for the top of the peak that falls between two samples.
"""

import math
from dataclasses import dataclass

import numpy as np

from chartscan._core.arrays import Array, median
from chartscan._core.estimate import Estimate
from chartscan._measure.transient.probes import Probe

# A step is taken to ring for this many µs, unless it is slow.
RINGS_FOR = 2.5
_POINTS_PER_PIXEL = 4
# The overshoot and the ringing are each the largest of many points, so noise alone lifts them by
# these many standard deviations. A photograph has more points, and patterns that do not average.
_NOISE_BIAS, _NOISE_BIAS_IN_LIGHT = (1.0, 1.5), (1.5, 2.8)
# A swing's standard error holds this multiple of the noise, since the settled level is noisy too.
_NOISE_GAIN = 1.12
# The method's own standard errors, as a share of the step and as a share of the swing.
_LEAST_SIGMA, _RELATIVE_SIGMA = 0.001, 0.0204
# The relative standard error of a peak that falls to half its height within a pixel on each side.
_NARROW_PEAK_SIGMA = 0.041
# Samples begin to miss the peak of a step that is narrower than the second width, in pixels.
_UNDERSAMPLED_WIDTHS = (1.3, 2.3)
# At the first width they miss this share of it on average, by simulation.
_MISSED_SHARE = 0.15
# This is the relative standard error of that correction.
_CORRECTION_SIGMA = 0.6
# A small swing may then not show at all, which leaves this standard error, as a share of the step.
_UNDERSAMPLED_SIGMA = 0.0153


@dataclass(frozen=True, eq=False)
class StepResponse:
    """The mean of several steps. The fields mean what they do in a `Probe`."""

    times: Array
    values: Array
    noise: float
    pitch: float
    width: float


def mean_response(steps: list[Probe]) -> StepResponse:
    """Each step is weighted by the inverse of its noise variance."""
    pitch, width = median([s.pitch for s in steps]), median([s.width for s in steps])
    end = min(max(step.reach for step in steps), max(2 * RINGS_FOR, 12 * width))
    times = np.arange(max(step.times[0] for step in steps), end, pitch / _POINTS_PER_PIXEL)
    values = np.array([np.interp(times, step.times, step.values) for step in steps])
    weights = np.array([(times <= step.reach + 1e-9) * _weight(step) for step in steps])
    mean = (values * weights).sum(axis=0) / weights.sum(axis=0)
    return StepResponse(times, mean, mean_noise(steps), pitch, width)


def mean_noise(steps: list[Probe]) -> float:
    return math.hypot(*(_weight(step) * step.noise for step in steps)) / sum(map(_weight, steps))


def _weight(step: Probe) -> float:
    return (step.noise + 0.005) ** -2


def overshoot_and_ringing(response: StepResponse, *, in_light: bool) -> tuple[Estimate, Estimate]:
    """The first swing past the settled level, and the largest swing after it."""
    times, excess = response.times, response.values - 1
    ends = 0, max(4 * response.width, 0.5), max(RINGS_FOR, 8 * response.width)
    start, stop, end = times.searchsorted(ends).tolist()
    first = start + int(excess[start : max(stop, start + 1)].argmax())
    peak = max(_peak_height(excess, first), 0.0)
    narrowness = min(_curvature(excess, first) / max(peak, 1e-6), 2.0) ** 2
    undersampling = float(np.interp(response.width / response.pitch, _UNDERSAMPLED_WIDTHS, (1, 0)))
    least_sigma = max(_LEAST_SIGMA, _UNDERSAMPLED_SIGMA * undersampling**0.5)

    def swing(size: float, bias: float, correction: float = 0.0) -> Estimate:
        sigma = math.hypot(
            _NOISE_GAIN * response.noise,
            least_sigma + _RELATIVE_SIGMA * size,
            _NARROW_PEAK_SIGMA * narrowness * size,
            # Samples that fall on the peak miss nothing, so the correction is itself uncertain.
            _CORRECTION_SIGMA * correction,
        )
        return Estimate(math.sqrt(max(size**2 - (bias * response.noise) ** 2, 0)), sigma)

    biases = _NOISE_BIAS_IN_LIGHT if in_light else _NOISE_BIAS
    missed = peak * _MISSED_SHARE * undersampling**2
    return swing(peak + missed, biases[0], missed), swing(_ringing(excess[start:end]), biases[1])


def _ringing(excess: Array) -> float:
    """The largest swing back below the settled level, or up again above it, after a first peak.

    Each counts for no more than the turn that leads to it, so a slow approach is no ringing.
    """
    if len(excess) < 3:
        return 0.0
    fallen = np.maximum.accumulate(excess) - excess
    trough = int(np.minimum(-excess, fallen).argmax())
    lowest = np.minimum.accumulate(np.where(fallen > 0, excess, np.inf))
    under = min(_peak_height(-excess, trough), fallen[trough])
    return float(max(under, np.minimum(excess, excess - lowest).max(), 0.0))


def _peak_height(values: Array, index: int) -> float:
    """Straight lines between pixels cut a twelfth of its curvature off a peak; that is put back."""
    top = float(values[index])
    return top + min(_curvature(values, index) / 12, 0.15 * abs(top))


def _curvature(values: Array, index: int) -> float:
    """The negative second difference at a point, over steps of one pixel."""
    before = max(index - _POINTS_PER_PIXEL, 0)
    after = min(index + _POINTS_PER_PIXEL, len(values) - 1)
    return max(float(2 * values[index] - values[before] - values[after]), 0.0)
