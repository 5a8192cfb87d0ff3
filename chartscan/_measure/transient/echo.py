"""A ghost: a delayed copy of each step and pulse, at one delay and level on all of them."""

from dataclasses import dataclass, replace

import numpy as np

from chartscan._core.arrays import Array, median
from chartscan._measure.readers.flats import median_where
from chartscan._measure.transient.probes import BORDER_ROUNDING, Probe, prefer

# A fainter copy is not told from the ripple of filters and compression.
_LEAST_LEVEL = 0.03
# Standard deviations. Some hundred delays are tried, so chance reaches about 3.
_SIGNIFICANT = 4.5
# In widths of the direct impulse: a nearer copy merges with the edge, and is overshoot.
_NEAREST = 2.2
# Ringing dies away, so each of its swings follows a larger one. An echo follows a quiet stretch,
# in which nothing reaches this share of it.
_QUIET = 0.6
# In those widths: the latest that the first swing of ringing comes.
_FIRST_SWING = 3.5
_POINTS_PER_PIXEL = 3
# What one probe alone shows must be this many times larger to count.
_ALONE = 1.7
# Of a flat stretch: copies of a chart differ in where it ends.
_WELL_WITHIN = 0.7
_FEWEST_BORDERS = 3
# The share of a probe's roughness that reaches the level: much of it is the ghost itself, and the
# level is a mean of several pixels. That estimate weighs as much as so many probes.
_OF_ROUGHNESS, _ROUGHNESS_PROBES = 0.5, 2
# Half-widths, the second in µs, for what all probes share and no scatter shows, such as rounding.
_SHARED_LEVEL, _SHARED_DELAY = 0.008, 0.01


@dataclass(frozen=True)
class Echo:
    """With no echo the delay is None, and the level a bound on the size of any."""

    # µs, and the half-widths of 95% intervals.
    delay: float | None
    level: float
    delay_spread: float
    level_spread: float
    # µs: the delays that were tried.
    nearest: float
    furthest: float
    # Steps and pulses that show it.
    witnesses: int = 0
    # The level was read where black or white lies at the end of the frame's range.
    is_cramped: bool = False


def find_echo(probes: list[Probe]) -> Echo | None:
    """None where the flat stretches are too short for the frame's blur."""
    pitch = median([probe.pitch for probe in probes])
    width = max(median([probe.width for probe in probes]), 1.5 * pitch)
    step = max(pitch / _POINTS_PER_PIXEL, width / 10)
    half, first = int(np.ceil(width / step)), int(_NEAREST * width / step)
    reaches = np.array([int(probe.reach / step) - half for probe in probes])
    count = int(reaches.max())
    if count < first + 3:
        return None
    times = np.arange(-half - 1, count + half) * step
    taper = np.hanning(2 * half + 3)[1:-1]
    matches = np.array([_match(probe, times, taper) for probe in probes])
    covered = np.arange(count) < reaches[:, None]
    noise = np.array([probe.coded_noise * (1.3 if probe.is_step else 1) for probe in probes])
    crowded, cramped = (np.array([(p.is_crowded, p.is_cramped) for p in probes]).T)[..., None]
    # Crowded probes only bear out what the others find, and a cramped one may see nothing.
    voters = covered & ~(crowded & ((~crowded).sum() > 1))
    voters &= ~(cramped & (np.abs(matches) < _LEAST_LEVEL / 3))
    heard = np.where(voters.any(axis=0), voters, covered)
    chance = 1.2 * np.sqrt(noise**2 @ heard) / heard.sum(axis=0)
    # The median nearer to zero passes over what a few probes show, such as a neighbour's ghost.
    high, low = median_where(matches.T, voters.T), -median_where(-matches.T, voters.T)
    agreed = np.maximum(low, 0) + np.minimum(high, 0)
    typical = (matches * covered).sum(axis=0) / covered.sum(axis=0)
    peak = _largest_lone_peak(agreed, typical, first, half)
    sighted = prefer(probes, lambda probe: not probe.is_blind)
    searched = first * step, max(first * step, max(p.reach for p in sighted) - half * step)
    if peak is None:
        return Echo(None, 2 * median(chance[first:]) + 0.002, 0.0, 0.0, *searched)
    size, witnesses = abs(agreed[peak]), np.flatnonzero(covered[:, peak])
    ratios = matches[witnesses, peak] / agreed[peak]
    witnesses = witnesses[(ratios > 0.4) & ((ratios < 2.5) | cramped[witnesses, 0])]
    least = max(_LEAST_LEVEL, _SIGNIFICANT * chance[peak]) * (_ALONE if len(witnesses) < 2 else 1)
    # Clipping cuts ringing into bursts, with what looks like a quiet stretch between them.
    earlier = np.abs(typical[first : max(peak - half, first)]).max(initial=0)
    rings = cramped[witnesses].all() and earlier > size
    if size < least or rings or not _is_borne_out(probes, witnesses, covered[:, peak], peak * step):
        return Echo(None, size + 2 * chance[peak], 0.0, 0.0, *searched)
    shown = matches[witnesses].mean(axis=0) / agreed[peak]
    near = np.arange(max(peak - half, 0), min(peak + half + 1, count))
    mass = np.maximum(shown[near] - 0.6 * shown[peak], 0)
    delay = float(mass @ near / mass.sum()) * step
    reach = _extent(probes, delay)
    # The ghost of the chart's previous edge may fall on a step, and change its height.
    free = prefer([probes[i] for i in witnesses], lambda p: abs(p.lead_in - delay) > 2 * reach)
    free = prefer(free, lambda probe: not probe.is_cramped)
    free = prefer(free, lambda probe: not probe.is_clipped)
    levels = np.array([_level(probe, delay, reach) for probe in free])
    level = median(levels)
    scatter = levels.std() / np.sqrt(max(len(levels) - 1, 1))
    at_worst = float(np.hypot(2.5 * max(scatter, chance[peak]), 0.04 * level))
    if abs(level) < max(_LEAST_LEVEL, at_worst):
        return Echo(None, abs(level) + at_worst, 0.0, 0.0, *searched)
    delay_spread = float(np.linalg.norm([width * chance[peak] / size, pitch / 5, _SHARED_DELAY]))
    is_cramped = all(probe.is_cramped for probe in free)
    spread = at_worst if is_cramped else _level_spread(levels, chance[peak])
    return Echo(delay, level, delay_spread, spread, *searched, len(witnesses), is_cramped)


def with_unclipped_level(echo: Echo, borders: list[Probe], quantum: float) -> Echo:
    """Clipping shortens a full step, or its ghost, or both. Gray steps tell by how much."""
    assert echo.delay
    reach = _extent(borders, echo.delay) if borders else 0.0
    free = [p for p in borders if p.reach > echo.delay + reach]
    if len(free) < _FEWEST_BORDERS:
        # A white that the ghost alone lifts out of range shortens the step by the ghost's size.
        return replace(echo, level_spread=echo.level_spread + echo.level**2)
    levels = np.array([_level(probe, echo.delay, reach) for probe in free])
    level = float(levels.mean())
    scatter = levels.std(ddof=1) / np.sqrt(len(levels))
    spread = float(np.linalg.norm([2.5 * scatter, 0.04 * level, BORDER_ROUNDING * quantum]))
    if abs(level - echo.level) <= spread:
        return replace(echo, level_spread=max(spread, echo.level_spread), is_cramped=False)
    return replace(echo, level=level, level_spread=spread, is_cramped=False)


def _level_spread(levels: Array, chance: float) -> float:
    """From the probes' disagreement, pooled with their roughness since they are few."""
    variance = levels.var() + _ROUGHNESS_PROBES * (_OF_ROUGHNESS * chance) ** 2
    variance /= len(levels) - 1 + _ROUGHNESS_PROBES
    return float(np.linalg.norm([2.3 * np.sqrt(variance), 0.04 * median(levels), _SHARED_LEVEL]))


def _is_borne_out(probes: list[Probe], witnesses: Array, covering: Array, delay: float) -> bool:
    """One step alone may end at a mark or a caption; a pulse's ghost has a shape of its own."""
    if len(witnesses) != 1:
        return len(witnesses) > 1
    lone = probes[witnesses[0]]
    others = [p for p, covers in zip(probes, covering, strict=True) if covers and p is not lone]
    return not lone.is_step or (
        delay < _WELL_WITHIN * lone.reach and all(p.is_cramped for p in others)
    )


def _extent(probes: list[Probe], delay: float) -> float:
    """µs on each side of an impulse that hold all of it."""
    return min(median([0.7 * p.width + 1.8 * p.pitch for p in probes]), delay / 2)


def _level(probe: Probe, delay: float, reach: float) -> float:
    """By area, since a ghost is often softer than the direct picture."""
    offsets = np.linspace(-reach, reach, 25)
    shown = np.interp(np.array([[0], [delay]]) + offsets, probe.times, probe.coded)
    before, after = shown[:, :4].mean(axis=1), shown[:, -4:].mean(axis=1)
    sizes = after - before if probe.is_step else shown.mean(axis=1) - (before + after) / 2
    return float(sizes[1] / max(sizes[0], 1e-3))


def _match(probe: Probe, times: Array, taper: Array) -> Array:
    """For each delay, how much of the direct impulse the probe holds there."""
    step, half = times[1] - times[0], len(taper) // 2
    shown = np.interp(times + step / 2 * probe.is_step, probe.times, probe.coded)
    impulse = shown[1:] - shown[:-1] if probe.is_step else shown[1:]
    direct = impulse[: 2 * half + 1]
    # Smoothed and tapered, so that it matters little where the pixels fall on either copy.
    template = np.sqrt(taper) * (
        0.5 * taper + 0.5 * np.maximum(direct, 0) / max(direct.max(), 1e-9)
    )
    if not probe.is_step:
        impulse = _without_steps(impulse, 2 * half)
    matched = np.correlate(impulse, template, "valid")
    return matched / max(matched[0], 1e-9)


def _without_steps(pulse: Array, reach: int) -> Array:
    """Less its running median, since the ghosts of earlier edges move a pulse's ground."""
    ground = np.concatenate(
        [np.zeros(2 * reach + 1), pulse[reach + 1 :], np.full(reach, pulse[-1])]
    )
    early, late = ground[: len(pulse)], ground[2 * reach :]
    return pulse - np.clip(pulse, np.minimum(early, late), np.maximum(early, late))


def _largest_lone_peak(agreed: Array, typical: Array, first: int, half: int) -> int | None:
    size = np.abs(agreed)
    peaks = first + np.flatnonzero(
        (size[first:-1] >= size[first - 1 : -2]) & (size[first:-1] > size[first + 1 :])
    )
    for peak in peaks[np.argsort(-size[peaks])]:
        signed = agreed[:peak] / agreed[peak]
        # Back from the peak: its own flank, then the stretch that must be quiet.
        foot = np.flatnonzero(signed < _QUIET / 2)
        if not len(foot) or peak - foot[-1] > 2 * half:
            continue
        swing = typical[max(foot[-1] - max(int(0.8 * half), 2), 0) : foot[-1] + 1] / agreed[peak]
        # The first swing of ringing follows the direct impulse itself, but has a second after it.
        rebound = agreed[peak : 2 * peak + half] / agreed[peak]
        rings = agreed[peak] < 0 and peak < _FIRST_SWING * half and rebound.min() < -_QUIET / 3
        if swing.min() > -_QUIET and not rings:
            return int(peak)
    return None
