"""What noise does to a wedge's limit: it hides faint lines, and passes for others (ours)."""

import math
from dataclasses import replace

import numpy as np

from chartscan._core.arrays import Span, median
from chartscan._core.estimate import Estimate, at_most, from_ends, sigma_within
from chartscan._measure.resolution.view import UNDER_NYQUIST
from chartscan._measure.resolution.wedge_curve import Curve
from chartscan._measure.resolution.wedge_limits import FITTED, PLAIN_LINES, USUAL_STEEPNESS

# Lines are surely over the threshold by this many standard errors of the noise. That is heavy from
# the second number of thresholds, where it reaches the threshold by itself on one wedge in a few.
_SURE, _HEAVY_NOISE = 2.0, 0.35
# Noise can break the count of lines that are up to this many standard errors over the threshold.
_BREAKS_THE_COUNT = 3.0
# The fall is fitted from this modulation down, and up to this many times the limit as first read.
_FALL_FROM, _FALL_TO = 0.6, 1.4
# The limits that are tried, over that one, and the curves' steepness there: from a Gaussian's to
# that of defocus.
_LIMITS, _STEEPNESSES = np.geomspace(0.7, _FALL_TO, 71), np.array([4.5, 5.5, 7.0, 9.0])
# Smoothed rows share their noise over this much of the log of frequency.
_SHARED = 0.08
# The relative standard error of taking those curves for the camera's.
_SHAPE_SIGMA = 0.03
# However clean the frame, a wedge's own sides move its modulation by this much.
_LEAST_SIGMA = 0.005


def through_the_noise(curve: Curve, limit: Estimate, threshold: float) -> Estimate | None:
    """Where heavy noise ended the lines: the limit of a smooth fall through all their rows."""
    if not limit.is_measured or limit is curve.end or not len(curve.tvl):
        return None
    row = min(int(np.searchsorted(curve.tvl, limit.number)), len(curve.tvl) - 1)
    noise = float(curve.noise_sigma[row])
    if noise < _HEAVY_NOISE * threshold or limit.number > curve.tvl[-1]:
        return None
    if curve.modulation[row] > threshold + _BREAKS_THE_COUNT * noise:
        return None
    if not (curve.modulation[:row] > threshold + _SURE * noise).any():
        return None
    first = np.flatnonzero(curve.modulation[:row] > _FALL_FROM).max(initial=0)
    low, high = _likely_limits(curve, int(first), limit.number, noise, threshold)
    finest = curve.end.number if curve.end.is_measured else math.inf
    if low >= finest:
        return None
    note = f"where the wedge's modulation falls to {threshold:.0%}, fitted through heavy noise"
    found = from_ends(low, min(high, finest), note)
    return found.widened(_SHAPE_SIGMA * found.number)


def allowing_for_noise(curve: Curve, limit: Estimate, threshold: float) -> Estimate:
    """A demosaicker and a codec spread noise over several rows, where it passes for faint lines."""
    if not len(curve.tvl) or limit.status == "at_least":
        return limit
    if limit.status == "at_most":
        return _surely_lost(curve, limit, threshold)
    last = max(int(np.searchsorted(curve.tvl, limit.number)) - 1, 0)
    noise = float(curve.noise_sigma[last])
    is_sure = curve.modulation[: last + 1] > threshold + _SURE * curve.noise_sigma[: last + 1]
    if is_sure[-1]:
        return limit
    unseen = math.sqrt(max(noise**2 - curve.sigmas[last] ** 2, 0))
    sigma = limit.number * FITTED * unseen / threshold / USUAL_STEEPNESS
    surely = curve.tvl[: last + 1][is_sure].max(initial=0)
    limit = limit.widened(min(sigma, sigma_within(limit.number - surely)))
    if noise > _HEAVY_NOISE * threshold and not is_sure.any():
        start = float(curve.tvl[0])
        fitted = max(_likely_limits(curve, 0, start, noise, threshold)[1], start)
        highest = _within_the_pixels(curve, min(limit.interval[1], fitted))
        return at_most(highest, "the wedge's lines are no stronger than the noise")
    return limit


def _surely_lost(curve: Curve, bound: Estimate, threshold: float) -> Estimate:
    """Lines that are too faint to count at the coarse end may still be over the threshold there."""
    first = float(curve.modulation[0])
    if not -threshold < first < PLAIN_LINES:
        return bound
    noise = math.hypot(curve.noise_sigma[0], curve.jpeg_sigma[0])
    if first + _SURE * max(noise, curve.sigmas[0]) <= threshold:
        return bound
    reach = _likely_limits(curve, 0, float(curve.tvl[0]), noise, threshold)[1]
    return replace(bound, value=max(bound.number, _within_the_pixels(curve, reach)))


def _likely_limits(curve: Curve, first: int, near: float, noise: float, threshold: float) -> Span:
    """The range of limits, `near` this one, of smooth falls that fit the rows from `first`."""
    rows = slice(first, max(int(np.searchsorted(curve.tvl, _FALL_TO * near)), first + 2))
    tvl, seen, limits = curve.tvl[rows], curve.modulation[rows], _LIMITS * near
    sigma = max(noise, median(curve.sigmas[rows]), _LEAST_SIGMA)
    weights = np.gradient(np.log(tvl)) / _SHARED / sigma**2
    # Noise that is out of phase with the lines adds to their swing. A reversed lobe is left out.
    in_phase = np.maximum(np.sign(seen) * np.sqrt(np.maximum(seen**2 - sigma**2, 0)), -sigma)
    falls = threshold * np.exp(_STEEPNESSES[:, None, None] / 2 * (1 - (tvl / limits[:, None]) ** 2))
    chi_squared = ((falls - in_phase) ** 2 @ weights).min(axis=0)
    likely = limits[chi_squared <= chi_squared.min() + _SURE**2]
    return float(likely[0]), float(likely[-1])


def _within_the_pixels(curve: Curve, tvl: float) -> float:
    return min(tvl, curve.end.number / UNDER_NYQUIST) if curve.end.is_measured else tvl
