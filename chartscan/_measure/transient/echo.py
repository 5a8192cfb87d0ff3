"""A ghost: a delayed copy of each step and pulse, at one delay and level on all of them.

The method is ours: a matched filter whose template is each probe's own impulse response. The probes
are combined by their median, and the level is then read by area.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from chartscan._core.arrays import Array, median
from chartscan._core.estimate import Estimate, sample_mean
from chartscan._core.samples import hann
from chartscan._measure.transient.probes import BORDER_ROUNDING_SIGMA, Probe, prefer

# A fainter copy is not told from the ripple of filters and compression.
_LEAST_LEVEL = 0.03
# A ghost must reach this many standard errors. Over some hundred delays, noise reaches about 3.
_SIGNIFICANT = 4.5
# A copy nearer than this many widths of the direct impulse merges with the edge, as overshoot.
_NEAREST = 2.2
# Ringing dies away, so each of its swings follows a larger one. An echo follows a quiet stretch,
# in which nothing reaches this share of it.
_QUIET = 0.6
# The first swing of ringing comes within this many widths of the direct impulse.
_FIRST_SWING = 3.5
_POINTS_PER_PIXEL = 3
# What one probe alone shows must be this many times larger to count.
_ALONE = 1.7
# Copies of a chart differ in where a flat stretch ends, so one step counts only within this share.
_WELL_WITHIN = 0.7
_FEWEST_BORDERS = 3
# This share of a probe's noise reaches the level, which is a mean of several pixels. In the pooled
# variance, that estimate counts as this many probes.
_NOISE_SHARE, _NOISE_PROBES = 0.5, 2
# The scatter of a few probes understates their error by these factors, pooled and alone.
_FEW_POOLED, _FEW_PROBES = 1.174, 1.276
# Standard errors that all probes share, such as rounding: of the level, and of the delay in µs.
_SHARED_LEVEL_SIGMA, _SHARED_DELAY_SIGMA = 0.0041, 0.0051
# The method's own standard errors: of the level as a share of it, and of the delay in pixels.
_RELATIVE_SIGMA, _DELAY_SIGMA_PIXELS = 0.0204, 0.102


@dataclass(frozen=True)
class Echo:
    """With no echo the delay is None, and the level is a bound on the size of any."""

    # In µs, as are the least and the greatest delay that were tried.
    delay: Estimate | None
    level: Estimate
    nearest: float
    furthest: float
    # The number of steps and pulses that show it.
    supporting_probes: int = 0
    # The level was read where black or white lies at the end of the frame's range.
    touches_limit: bool = False


def find_echo(probes: list[Probe]) -> Echo | None:
    """None where the flat stretches are too short for the frame's blur."""
    pitch = median([probe.pitch for probe in probes])
    width = max(median([probe.width for probe in probes]), 1.5 * pitch)
    step = max(pitch / _POINTS_PER_PIXEL, width / 10)
    half, first = math.ceil(width / step), int(_NEAREST * width / step)
    reaches = np.array([int(probe.reach / step) - half for probe in probes])
    count = int(reaches.max())
    if count < first + 3:
        return None
    times = np.arange(-half - 1, count + half) * step
    matches = _matches(probes, times, half)
    covered = np.arange(count) < reaches[:, None]
    noise = np.array([probe.coded_noise * (1.3 if probe.is_step else 1) for probe in probes])
    crowded, at_limit = (np.array([(p.is_crowded, p.touches_limit) for p in probes]).T)[..., None]
    # Crowded probes only confirm what the others find, and one at a limit may show nothing.
    counted = covered & ~(crowded & ((~crowded).sum() > 1))
    counted &= ~(at_limit & (np.abs(matches) < _LEAST_LEVEL / 3))
    used = np.where(counted.any(axis=0), counted, covered)
    sigmas = 1.2 * np.sqrt(noise**2 @ used) / used.sum(axis=0)
    consensus = _nearer_median(matches, counted)
    typical = (matches * covered).sum(axis=0) / covered.sum(axis=0)
    peak = _largest_lone_peak(consensus, typical, first, half)
    unsaturated = prefer(probes, lambda probe: not probe.ends_at_ceiling)
    searched = first * step, max(first * step, max(p.reach for p in unsaturated) - half * step)
    if peak is None:
        return Echo(None, Estimate(0.002, median(sigmas[first:])).as_upper_bound(), *searched)
    size, supporting = abs(consensus[peak]), np.flatnonzero(covered[:, peak])
    bound = Echo(None, Estimate(size, sigmas[peak]).as_upper_bound(), *searched)
    if size < _LEAST_LEVEL:
        return bound
    ratios = matches[supporting, peak] / consensus[peak]
    supporting = supporting[(ratios > 0.4) & ((ratios < 2.5) | at_limit[supporting, 0])]
    least = max(_LEAST_LEVEL, _SIGNIFICANT * sigmas[peak]) * (_ALONE if len(supporting) < 2 else 1)
    # Clipping cuts ringing into bursts, with what looks like a quiet stretch between them.
    earlier = np.abs(typical[first : max(peak - half, first)]).max(initial=0)
    rings = at_limit[supporting].all() and earlier > size
    is_confirmed = _is_confirmed(probes, supporting, covered[:, peak], peak * step)
    if size < least or rings or not is_confirmed:
        return bound
    shown = matches[supporting].mean(axis=0) / consensus[peak]
    near = np.arange(max(peak - half, 0), min(peak + half + 1, count))
    mass = np.maximum(shown[near] - 0.6 * shown[peak], 0)
    delay = float(mass @ near / mass.sum()) * step
    reach = _extent(probes, delay)
    # The ghost of the chart's previous edge may fall on a step, and change its height.
    free = prefer([probes[i] for i in supporting], lambda p: abs(p.lead_in - delay) > 2 * reach)
    free = prefer(free, lambda probe: not probe.touches_limit)
    free = prefer(free, lambda probe: not probe.is_clipped)
    levels = np.array([_level(probe, delay, reach) for probe in free])
    scatter = levels.std() / np.sqrt(max(len(levels) - 1, 1))
    level = Estimate(median(levels), _FEW_PROBES * max(scatter, sigmas[peak]))
    level = level.widened(_RELATIVE_SIGMA * level.number)
    if abs(level.number) < max(_LEAST_LEVEL, level.half_width):
        return Echo(None, replace(level, value=abs(level.number)).as_upper_bound(), *searched)
    timed = Estimate(delay, width / 2 * sigmas[peak] / size)
    timed = timed.widened(_DELAY_SIGMA_PIXELS * pitch, _SHARED_DELAY_SIGMA)
    touches_limit = all(probe.touches_limit for probe in free)
    if not touches_limit:
        level = _pooled_level(levels, sigmas[peak])
    return Echo(timed, level, *searched, len(supporting), touches_limit)


def with_unclipped_level(echo: Echo, borders: list[Probe], quantum: float) -> Echo:
    """Clipping shortens a full step, or its ghost, or both. Gray steps tell by how much."""
    assert echo.delay
    delay, clipped = echo.delay.number, echo.level
    reach = _extent(borders, delay) if borders else 0.0
    free = [p for p in borders if p.reach > delay + reach]
    if len(free) < _FEWEST_BORDERS:
        # A white that the ghost alone lifts out of range shortens the step by the ghost's size.
        return replace(echo, level=replace(clipped, sigma=clipped.sigma + clipped.number**2 / 2))
    level = sample_mean([_level(probe, delay, reach) for probe in free])
    level = level.widened(_RELATIVE_SIGMA * level.number, BORDER_ROUNDING_SIGMA * quantum)
    if abs(level.number - clipped.number) <= level.half_width:
        level = replace(max(level, clipped, key=lambda each: each.half_width), value=clipped.value)
    return replace(echo, level=level, touches_limit=False)


def _pooled_level(levels: Array, noise_sigma: float) -> Estimate:
    """The probes are few, so their scatter is pooled with their noise."""
    variance = levels.var() + _NOISE_PROBES * (_NOISE_SHARE * noise_sigma) ** 2
    variance /= len(levels) - 1 + _NOISE_PROBES
    level = Estimate(median(levels), _FEW_POOLED * np.sqrt(variance))
    return level.widened(_RELATIVE_SIGMA * level.number, _SHARED_LEVEL_SIGMA)


def _is_confirmed(probes: list[Probe], supporting: Array, covering: Array, delay: float) -> bool:
    """One step alone may end at a mark or a caption; a pulse's ghost has a shape of its own."""
    if len(supporting) != 1:
        return len(supporting) > 1
    lone = probes[supporting[0]]
    others = [p for p, covers in zip(probes, covering, strict=True) if covers and p is not lone]
    return not lone.is_step or (
        delay < _WELL_WITHIN * lone.reach and all(p.touches_limit for p in others)
    )


def _extent(probes: list[Probe], delay: float) -> float:
    """µs on each side of an impulse that hold all of it."""
    return min(median([0.7 * p.width + 1.8 * p.pitch for p in probes]), delay / 2)


def _level(probe: Probe, delay: float, reach: float) -> float:
    """A ghost is sized by area, since it is often softer than the direct picture."""
    offsets = np.linspace(-reach, reach, 25)
    shown = np.interp(np.array([[0], [delay]]) + offsets, probe.times, probe.coded)
    before, after = shown[:, :4].mean(axis=1), shown[:, -4:].mean(axis=1)
    sizes = after - before if probe.is_step else shown.mean(axis=1) - (before + after) / 2
    return float(sizes[1] / max(sizes[0], 1e-3))


def _matches(probes: list[Probe], times: Array, half: int) -> Array:
    """For each probe and each delay, how much of the direct impulse the probe holds there."""
    between = times + (times[1] - times[0]) / 2
    shown = np.array([np.interp(between if p.is_step else times, p.times, p.coded) for p in probes])
    impulses = shown[:, 1:] - shown[:, :-1]
    pulses = [index for index, probe in enumerate(probes) if not probe.is_step]
    impulses[pulses] = shown[pulses, 1:]
    direct, taper = np.maximum(impulses[:, : 2 * half + 1], 0), hann(2 * half + 1)
    # The template is smoothed, so that it matters little where the pixels fall on either copy.
    templates = np.sqrt(taper) / 2 * (taper + direct / (direct.max(axis=1, keepdims=True) + 1e-9))
    impulses[pulses] = _without_steps(impulses[pulses], 2 * half)
    matched = np.array([np.correlate(*pair) for pair in zip(impulses, templates, strict=True)])
    return matched / np.maximum(matched[:, :1], 1e-9)


def _without_steps(pulses: Array, reach: int) -> Array:
    """Each less its running median, since the ghosts of earlier edges move a pulse's ground."""
    early = np.zeros_like(pulses)
    early[:, 2 * reach + 1 :] = pulses[:, reach + 1 : -reach]
    late = pulses.take(np.arange(reach, pulses.shape[1] + reach), axis=1, mode="clip")
    late[:, 0] = 0
    return pulses - np.minimum(np.maximum(pulses, np.minimum(early, late)), np.maximum(early, late))


def _nearer_median(matches: Array, counted: Array) -> Array:
    """Of the two middle matches at each delay, the one nearer to zero; 0 if their signs differ.

    It passes over what a few probes show, such as a neighbour's ghost.
    """
    count = counted.sum(axis=0)
    ordered = np.where(counted, matches, np.inf)
    ordered.sort(axis=0)
    low, high = ordered[[(count - 1) // 2, count // 2], np.arange(len(count))]
    return np.where(count > 0, np.maximum(low, 0) + np.minimum(high, 0), 0)


def _largest_lone_peak(consensus: Array, typical: Array, first: int, half: int) -> int | None:
    size = np.abs(consensus)
    peaks = first + np.flatnonzero(
        (size[first:-1] >= size[first - 1 : -2]) & (size[first:-1] > size[first + 1 :])
    )
    for peak in peaks[np.argsort(-size[peaks])]:
        signed = consensus[:peak] / consensus[peak]
        # Before the peak lies its own flank, and before that the stretch that must be quiet.
        foot = np.flatnonzero(signed < _QUIET / 2)
        if not len(foot) or peak - foot[-1] > 2 * half:
            continue
        swing = typical[max(foot[-1] - max(int(0.8 * half), 2), 0) : foot[-1] + 1] / consensus[peak]
        # The first swing of ringing follows the direct impulse itself, but has a second after it.
        rebound = consensus[peak : 2 * peak + half] / consensus[peak]
        rings = consensus[peak] < 0 and peak < _FIRST_SWING * half and rebound.min() < -_QUIET / 3
        if swing.min() > -_QUIET and not rings:
            return int(peak)
    return None
