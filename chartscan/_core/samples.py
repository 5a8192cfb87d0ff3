"""Small operations on evenly spaced samples: where to take them, and their runs and peaks."""

from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from chartscan._core.arrays import Array

# The golden ratio's fraction. Its multiples fill a unit evenly, however many are taken.
GOLDEN = 0.618034


def cell_middles(count: int) -> Array:
    """The middles of so many equal cells between 0 and 1."""
    return (np.arange(count) + 0.5) / count


def staggered(rows: int, samples: int) -> Array:
    """Places from -1 to 1 on each row. The rows are set off, so a finer pattern averages out."""
    offsets = (0.5 + np.arange(rows)[:, None] * GOLDEN) % 1
    return (np.arange(samples) + offsets) * (2 / samples) - 1


def through_knots(knots: Array, places: Array) -> Array:
    """The matrix that takes values at the knots to their polynomial's values at the places."""
    return np.vander(places, len(knots)) @ np.linalg.inv(np.vander(knots))


@lru_cache(256)
def hann(count: int) -> Array:
    """Hann's window without its two zeros, so that every sample counts."""
    window = np.hanning(count + 2)[1:-1]
    window.flags.writeable = False
    return window


def runs_of(flags: Array) -> Array:
    """The start and the stop of each run of true values, as a slice takes them.

    >>> runs_of(np.array([True, False, True, True])).tolist()
    [[0, 1], [2, 4]]
    """
    padded = np.concatenate([[False], flags, [False]])
    return (padded[1:] != padded[:-1]).nonzero()[0].reshape(-1, 2)


def running_median(values: Array, count: int, ends: Literal["reflect", "edge"]) -> Array:
    """Over an odd `count`. A stray last value is outvoted with `reflect`, and kept with `edge`.

    >>> values = np.array([9, 1, 2, 7, 3])
    >>> running_median(values, 3, "reflect").tolist(), running_median(values, 3, "edge").tolist()
    ([1, 2, 2, 3, 7], [9, 2, 2, 3, 3])
    """
    half = count // 2
    return np.partition(values[_windows(len(values), half, ends)], half, axis=1)[:, half]


@lru_cache(64)
def _windows(length: int, half: int, ends: Literal["reflect", "edge"]) -> Array:
    """The indices about each sample. Laying them out takes longer than the medians do."""
    return sliding_window_view(np.pad(np.arange(length), half, ends), 2 * half + 1)


def vertex(before: Array, at: Array, after: Array) -> Array:
    """How many samples past the middle one of three the top of their parabola lies.

    >>> float(vertex(*(1 - (np.arange(-1, 2) - 0.25) ** 2)))
    0.25
    """
    return (after - before) / (2 * np.maximum(2 * at - before - after, 1e-12))


def peak_places(scores: Array) -> tuple[Array, Array]:
    """Each row's highest index, and its top between indices; NaN where that is at an end."""
    best = scores.argmax(axis=1)
    inner = np.minimum(np.maximum(best, 1), scores.shape[1] - 2)
    between = vertex(*scores[np.arange(len(best)), inner + np.array([[-1], [0], [1]])])
    return best, np.where(best == inner, best + between, np.nan)
