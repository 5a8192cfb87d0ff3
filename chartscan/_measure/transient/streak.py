"""Streaking: the part of a step that takes microseconds to arrive.

The method is ours. The level soon after a step is compared with that at the end of its flat
stretch. An exponential is then fitted to the tail, so that it can be taken out of the swings.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from chartscan._core.arrays import Array
from chartscan._core.estimate import Estimate, from_ends, not_measurable
from chartscan._core.samples import hann
from chartscan._measure.transient.probes import Probe, prefer
from chartscan._measure.transient.scaling import stretch
from chartscan._measure.transient.step_response import RINGS_FOR

# Streaking is read between these µs after a step. The middle is a tenth of the window's height.
_STREAK_AT = (1.25, 2.25)
_TAPER, _TAPER_PLACES = hann(31) / 16, np.linspace(0, 1, 31)
# A flat stretch of the first length in µs shows a streak, and one of the second shows most of it.
_STREAK_REACH, _AMPLE_REACH = 2.7, 4.5
# These time constants, in µs, are tried for a streak's tail.
_TAILS = np.geomspace(0.9, 8, 8)
# A streak under this share of the step does not move the other figures.
_NOTABLE_STREAK = 0.01
# After an overshoot under this share of the step, no ringing is left where streaking is read.
_RINGING = 0.08
# Ringing does not cancel exactly, and leaves this share of its RMS as a standard error.
_LEAKAGE = 0.3
# The scatter of a few steps understates their error by about this factor.
_FEW_STEPS = 1.12
# The method's own standard error, as a share of the step.
_LEAST_SIGMA = 0.001
# The relative standard error of a streak in light that is seen on steps of one polarity only.
_ONE_POLARITY_SIGMA = 0.61
# A short flat stretch may show as little as a third of a streak.
_SHORT_STRETCH_FACTOR = 3


class Tail(NamedTuple):
    """What a step still has to go, as size × exp(−time / microseconds), with the sign of excess."""

    size: float
    microseconds: float


def long_steps(steps: list[Probe]) -> list[Probe]:
    long = [step for step in steps if step.reach >= max(_STREAK_REACH, 6 * step.width)]
    return prefer(prefer(long, lambda s: not s.is_clipped), lambda s: s.reach >= _AMPLE_REACH)


def read_streaking(steps: list[Probe], *, in_light: bool) -> tuple[Estimate, Tail | None]:
    """The figure, and the streak's tail if there is one to speak of."""
    if not steps:
        return not_measurable("no step in view has a long enough flat stretch after it"), None
    lags, errors = np.array([_lag(step) for step in steps]).T
    # What is still to come after a short stretch is unknown, so the long ones count for more.
    weights = np.array([step.reach**2 for step in steps])
    weights /= weights.sum()
    lag = float(weights @ lags)
    scatter = np.sqrt(weights**2 @ (lags - lag) ** 2 * len(lags) / max(len(lags) - 1, 1))
    sigma = _FEW_STEPS * max(scatter, np.linalg.norm(weights * errors))
    streak = Estimate(lag, sigma).widened(_LEAST_SIGMA)
    if in_light and len({step.is_rising for step in steps}) == 1:
        # Only a step the other way tells a streak from glare or a slope of the lighting.
        streak = replace(streak, sigma=max(streak.sigma, _ONE_POLARITY_SIGMA * abs(lag)))
    is_short = max(step.reach for step in steps) < _AMPLE_REACH
    if abs(lag) <= max(_NOTABLE_STREAK, streak.half_width):
        most = _SHORT_STRETCH_FACTOR * (abs(lag) + streak.half_width)
        return replace(from_ends(-most, most), value=lag) if is_short else streak, None
    sizes, misfits = np.tensordot(weights, [_fit_tails(step) for step in steps], 1)
    best, rings = np.argmin(misfits), abs(lag) < _RINGING and any(map(_rings, steps))
    # A slow ring is no tail: an exponential must explain most of what moves.
    tail = Tail(sizes[best], _TAILS[best]) if misfits[best] < 0.35 and not rings else None
    note = "white follows white" if lag > 0 else "black follows white"
    if is_short and any(map(_rings, steps)):
        return not_measurable("ringing fills the flat stretch after the step"), None
    if is_short:
        note += "; the chart's flat stretch ends before the streak does"
        return streak.as_lower_bound(note) if lag > 0 else streak.as_upper_bound(note), tail
    return streak.noted(note), tail


def _lag(step: Probe) -> tuple[float, float]:
    """The share of a step that is still to come at the reading place, and its standard error."""
    first, last = _STREAK_AT
    rings = _rings(step)
    if rings:
        # The level is read past the first swings, over enough of the rest for them to cancel.
        first = min(max(first, 3.6 * step.width), 0.55 * step.reach)
        last = min(first + max(last - _STREAK_AT[0], 5 * step.width), 0.85 * step.reach)
    near = np.interp(first + (last - first) * _TAPER_PLACES, step.times, step.values)
    far = step.values[step.times.searchsorted(0.8 * step.reach) :]
    points = min(max((last - first) / step.pitch, 1), len(_TAPER))
    noise = step.noise * math.sqrt(2 / points + 2 / len(far))
    sigma = math.hypot(noise, _LEAKAGE * near.std()) if rings else noise
    return float(1 - near @ _TAPER / max(far.sum() / len(far), 0.1)), sigma


def _rings(step: Probe) -> bool:
    """Whether it overshoots, and then falls back to below its final level."""
    start, turn, end = step.times.searchsorted((0, 2.2 * step.width, 4.5 * step.width))
    if not start < turn < end:
        return False
    over, under = step.values[start:turn].max() - 1, 1 - step.values[turn:end].min()
    return bool(over > _RINGING + 3 * step.noise and under > over**2 / 2)


def _fit_tails(step: Probe) -> tuple[Array, Array]:
    """For each time constant, the size of the tail and the share of the variance that it leaves."""
    late = step.times >= min(max(0.7, 3 * step.width), step.reach / 2)
    values, decays = step.values[late], np.exp(-step.times[late] / _TAILS[:, None])
    values, decays = values - values.mean(), decays - decays.mean(axis=1, keepdims=True)
    sizes = decays @ values / ((decays**2).sum(axis=1) + 1e-12)
    return sizes, 1 - sizes * (decays @ values) / (values @ values + 1e-12)


def settled(step: Probe, tail: Tail | None) -> Probe:
    """Scaled so that it settles at 1, about a streak's slow tail if there is one."""
    values = step.values
    if tail:
        # A tail that rises is not followed back to the step: that could make up an overshoot.
        since = np.maximum(step.times, 0 if tail.size > 0 else _STREAK_AT[0])
        values = values / np.maximum(1 + tail.size * np.exp(-since / tail.microseconds), 0.1)
    end = min(step.reach, max(2 * RINGS_FOR, 12 * step.width))
    late = values[stretch(step.times, 0.35 * end, end + 1e-9)]
    # The weights of Hann's window sum to half of one more than their number.
    level = 2 * hann(len(late)).dot(late) / (len(late) + 1) if len(late) else values[-1]
    return replace(step, values=values / max(level, 0.1))
