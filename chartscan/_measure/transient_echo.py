"""A ghost: a delayed copy of each step and pulse, at one delay and level on all of them."""

from dataclasses import dataclass

import numpy as np

from chartscan._core.arrays import Array
from chartscan._measure.flats import median_where, middle
from chartscan._measure.transient_probes import Probe

# A fainter copy is not told from the ripple of filters and compression.
_LEAST_LEVEL = 0.03
# Standard deviations. Some hundred delays are tried, so chance reaches about 3.
_SIGNIFICANT = 4.5
# In widths of the direct impulse: a nearer copy merges with the edge, and is overshoot.
_NEAREST = 2.2
# Ringing dies away, so each of its swings follows a larger one. An echo follows a quiet stretch,
# in which nothing reaches this share of it.
_QUIET = 0.6
_POINTS_PER_PIXEL = 3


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


def find_echo(probes: list[Probe]) -> Echo | None:
    """None where the flat stretches are too short for the frame's blur."""
    pitch = middle(np.array([probe.pitch for probe in probes]))
    width = max(middle(np.array([probe.width for probe in probes])), 1.5 * pitch)
    step = max(pitch / _POINTS_PER_PIXEL, width / 10)
    half = int(np.ceil(width / step))
    reaches = np.sort([probe.reach for probe in probes])
    # One probe alone may show a mark of its own, so two must reach a delay.
    count = int(reaches[-min(2, len(reaches))] / step) - half
    first = int(_NEAREST * width / step)
    if count < first + 3:
        return None
    matches = np.array([_match(probe, step, half, count) for probe in probes])
    covered = np.arange(count) + half < np.array([[probe.reach / step] for probe in probes])
    noise = _spread(matches[:, first:], covered[:, first:])
    # The median passes over what one probe alone shows, such as the ghost of its neighbour.
    agreed = (median_where(matches.T, covered.T) - median_where(-matches.T, covered.T)) / 2
    chance = 1.2 * np.sqrt((noise[:, None] ** 2 * covered).sum(axis=0)) / covered.sum(axis=0)
    peak = _largest_lone_peak(agreed, first, half)
    searched = first * step, count * step
    size = abs(agreed[peak]) if peak else 0.0
    if peak is None or size < max(_LEAST_LEVEL, _SIGNIFICANT * chance[peak]):
        return Echo(None, size + 2 * middle(chance[first:]) + 0.002, 0.0, 0.0, *searched)
    own = matches[covered[:, peak], peak - 1 : peak + 2]
    if 2 * (own[:, 1] / agreed[peak] > 0.5).sum() <= len(own):
        return Echo(None, size + 2 * chance[peak], 0.0, 0.0, *searched)
    weights = (np.abs(own[:, 1] / agreed[peak] - 1) < 0.5) / (noise[covered[:, peak]] + 0.003) ** 2
    if not weights.any():
        weights = np.ones(len(own))
    before, top, after = weights @ own / weights.sum()
    bend = 2 * top - before - after
    shift = min(max((after - before) / (2 * bend), -1.5), 1.5) if bend * top > 0 else 0.0
    level = top + (after - before) * shift / 4
    scatter = np.sqrt(weights @ (own[:, 1] - top) ** 2 / weights.sum() / max(len(own) - 1, 1))
    spread = float(np.hypot(2 * max(scatter, chance[peak]), 0.04 * level))
    delay_spread = float(np.hypot(width * chance[peak] / size, pitch / 8))
    return Echo((peak + shift) * step, level, delay_spread, spread, *searched)


def _match(probe: Probe, step: float, half: int, count: int) -> Array:
    """For each delay, how much of the direct impulse the probe holds there."""
    times = np.arange(-half - 1, count + half) * step
    shown = np.interp(times + step / 2 * probe.is_step, probe.times, probe.coded)
    impulse = np.diff(shown) if probe.is_step else shown[1:]
    direct = impulse[: 2 * half + 1]
    # Smoothed and tapered, so that it matters little where the pixels fall on either copy.
    taper = np.cos(np.linspace(-1, 1, 2 * half + 3)[1:-1] * np.pi / 2) ** 2
    template = np.sqrt(taper) * (
        0.5 * taper + 0.5 * np.maximum(direct, 0) / max(direct.max(), 1e-9)
    )
    if not probe.is_step:
        # A pulse's ground may step, under the ghost of an earlier edge: its slope counts.
        impulse = impulse - _running_median(impulse, 3 * half)
    matched = np.correlate(impulse, template, "valid")
    return matched / max(matched[0], 1e-9)


def _running_median(values: Array, reach: int) -> Array:
    """Of the values `reach` before and after each, and the values' own ground of 0."""
    padded = np.concatenate([np.zeros(reach), values, np.zeros(reach)])
    early, late = padded[: len(values)], padded[2 * reach :]
    return np.where(early * late > 0, np.where(np.abs(early) < np.abs(late), early, late), 0)


def _spread(matches: Array, covered: Array) -> Array:
    return 1.48 * median_where(np.abs(matches), covered)


def _largest_lone_peak(agreed: Array, first: int, half: int) -> int | None:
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
        swing = signed[max(foot[-1] - max(int(0.8 * half), 2), 0) : foot[-1] + 1]
        if swing.min() > -_QUIET and (signed[2 * half : foot[-1]] > -2).all():
            return int(peak)
    return None
