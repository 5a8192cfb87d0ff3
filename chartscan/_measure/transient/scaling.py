"""Finds the step or the pulse in a trace, and scales the trace to it."""

import math
from typing import NamedTuple

import numpy as np

from chartscan._core.arrays import Array, median

# A step under this share of what is sent is missing from this copy. A pulse loses more to blur.
_LEAST_STEP, _LEAST_PULSE = 0.35, 0.15
# The smallest 80% of the squared differences of unit normal noise have this mean.
_TRIMMED_VARIANCE = 0.88
# The shares of a step at which its rise is timed. The last keeps clear of a slow approach.
_TIMED_AT = np.array([0.25, 0.5, 0.7])


class Scaled(NamedTuple):
    values: Array
    # The same array as `values`, where those are codes.
    coded: Array
    # µs: the time of the middle, and the width.
    center: float
    width: float
    # What was divided out of `values`.
    height: float


def stretch(times: Array, start: float, end: float) -> slice:
    """Of ascending times. It is cheaper to take than a mask."""
    return slice(*times.searchsorted((start, end)).tolist())


def as_step(times: Array, values: Array, coded: Array, sent: float) -> Scaled | None:
    first, last = times.item(0), times.item(-1)
    before, after = (
        stretch(times, 0.85 * first, 0.35 * first),
        stretch(times, 0.45 * last, 0.9 * last),
    )
    near = stretch(times, 0.7 * first, -0.7 * first)
    if before.start == before.stop or after.start == after.stop or near.stop - near.start < 3:
        return None
    ground = median(values[before])
    height = median(values[after]) - ground
    if height / sent < _LEAST_STEP:
        return None
    if coded is values:
        coded = values = (values - ground) / height
    else:
        low, high = median(coded[before]), median(coded[after])
        if low == high:
            return None
        values, coded = (values - ground) / height, (coded - low) / (high - low)
    # The running maximum makes the rise monotonic, so that it can be read backward.
    rise = np.maximum.accumulate(values[near])
    if rise[0] > 0.25 or rise[-1] < 0.7:
        return None
    early, center, late = np.interp(_TIMED_AT, rise, times[near]).tolist()
    return Scaled(values, coded, center, max((late - early) / 0.45, times.item(1) - first), height)


def as_pulse(times: Array, values: Array, coded: Array, sent: float) -> Scaled | None:
    first, last = times.item(0), times.item(-1)
    near = stretch(times, 0.6 * first, -0.6 * first)
    if near.stop - near.start < 3:
        return None
    values, coded = values - median(values), coded - median(coded)
    peak = near.start + (values[near] / sent).argmax()
    height = values.item(peak)
    if height / sent < _LEAST_PULSE or coded[peak] == 0:
        return None
    values, coded = values / height, coded / coded[peak]
    mass = np.maximum(values[near] - 0.25, 0)
    total, pitch = float(mass.sum()), (last - first) / (len(times) - 1)
    return Scaled(values, coded, mass.dot(times[near]) / total, total / 0.75 * pitch * 1.2, height)


def difference_noise(times: Array, values: Array) -> float:
    """The noise late in the flat stretch, from the trimmed mean square of successive differences.

    The largest fifth is left out, since a ghost's edge lies there.
    """
    far = values[times.searchsorted(0.3 * times.item(-1)) :]
    if len(far) < 3:
        return 1.0
    # Two lags are tried, since stripes hide from one that equals their pitch.
    lag = 2 if len(far) < 12 else 3
    squares = np.square(np.array([far[lag - 1 : -1], far[lag:]]) - far[:-lag])
    squares.sort()
    kept = math.ceil(0.8 * (len(far) - lag))
    return math.sqrt(max(squares[:, :kept].sum(axis=1).tolist()) / kept / _TRIMMED_VARIANCE) + 5e-4
