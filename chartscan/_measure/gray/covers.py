"""Tells steps under a caption or an object from steps that the device has merged.

The method is ours. A device has one tone curve, which never falls and which treats every area of
one level alike. Steps that no such curve could give show something else.
"""

from dataclasses import dataclass

import numpy as np

from chartscan._core.arrays import Array, median
from chartscan._core.samples import runs_of

# Of the swing: a rise under the first is none, and a fall over the second is a reversal.
_MERGED, _REVERSED = 0.015, 0.04
# Of the swing: areas of one level differ by less than this under one tone curve and fair light.
_DISAGREES = 0.1
# The same in a signal, where only streaks and hum can part them.
_OF_SIGNAL = 0.06
# Of the swing: an area this near to the merged steps' code has merged with them.
_AGREES = 0.03
# The rise across merged steps, over what the steps beside them foretell. A device that merges
# steps loses their rise; past a cover the staircase goes on as if nothing were there.
_GOES_ON = 0.85
_SIGNIFICANT = 3.0
# Of the rise of evenly spaced steps: the most that is laid to noise.
_OF_EVEN_RISE = 0.3


@dataclass(frozen=True, eq=False)
class Grays:
    """Areas in view: the level that each is sent at, and its code under even light."""

    levels: Array
    codes: Array
    errors: Array


def covered_steps(
    steps: Grays, is_odd: Array, elsewhere: list[Grays], swing: float, is_lit: bool
) -> Array:
    """Which steps, darkest first, show something else.

    `is_odd` marks those that hold lettering or an edge. `elsewhere` has the chart's other gray
    areas, in groups of one kind and level. `is_lit` is false for a signal.
    """
    noise = _SIGNIFICANT * np.hypot(steps.errors[1:], steps.errors[:-1])
    rises = np.diff(steps.codes)
    covered = np.zeros(len(steps.codes), bool)
    if (rises < -_REVERSED * swing - noise).any():
        covered = _out_of_order(steps, swing)
    # However noisy, steps that rise as a staircase does lie under nothing.
    is_merged = np.abs(rises) < _MERGED * swing + np.minimum(
        noise, _OF_EVEN_RISE * swing / len(covered)
    )
    for first, last in runs_of(is_merged).tolist():
        run = slice(first, last + 1)
        is_suspect = is_odd[max(first - 1, 0) : last + 2].any() or _goes_on(
            steps, run, is_merged, elsewhere, swing
        )
        covered[run] = (
            covered[run].any()
            or _is_contradicted(steps, run, elsewhere, swing, _DISAGREES if is_lit else _OF_SIGNAL)
            or (is_suspect and not (is_lit and _is_borne_out(steps, run, elsewhere, swing)))
        )
    return covered


def _out_of_order(steps: Grays, swing: float) -> Array:
    """The steps that break the order of the best rising chain: the longest and straightest."""
    codes, count = steps.codes, len(steps.codes)
    straight = codes.min() + np.ptp(codes) * (steps.levels - steps.levels[0]) / np.ptp(steps.levels)
    worth = 1 - np.minimum(np.abs(codes - straight) / swing, 0.9)
    chains: list[list[int]] = []
    for index in range(count):
        below = [chain for chain in chains if codes[chain[-1]] < codes[index] - _MERGED * swing]
        chains.append([*max(below, key=lambda chain: worth[chain].sum(), default=[]), index])
    kept = np.isin(np.arange(count), max(chains, key=lambda chain: worth[chain].sum()))
    floor = np.maximum.accumulate(np.where(kept, codes, -np.inf))
    ceiling = np.minimum.accumulate(np.where(kept, codes, np.inf)[::-1])[::-1]
    return np.maximum(floor - codes, codes - ceiling) > _REVERSED * swing


def _is_contradicted(
    steps: Grays, run: slice, elsewhere: list[Grays], swing: float, most: float
) -> bool:
    """Whether the device shows one of these levels quite otherwise in another place."""
    levels, codes = steps.levels[run], steps.codes[run]
    for other in elsewhere:
        level, off = other.levels[0], (median(other.codes) - np.median(codes)) / swing
        is_too_light = level <= levels[-1] and off > most + np.ptp(codes) / swing
        if is_too_light or (level >= levels[0] and off < -most - np.ptp(codes) / swing):
            return True
    return False


def _is_borne_out(steps: Grays, run: slice, elsewhere: list[Grays], swing: float) -> bool:
    """Whether the chart shows each of these levels just so in another place.

    Flare leaves a camera's dark steps so close that noise or an encoder's blocks can merge them.
    """
    levels, codes, errors = steps.levels[run], steps.codes[run], steps.errors[run]
    return all(
        any(
            other.levels[0] == level
            and abs(median(other.codes) - code)
            < _AGREES * swing + _SIGNIFICANT * np.hypot(error, median(other.errors))
            for other in elsewhere
        )
        for level, code, error in zip(levels, codes, errors, strict=True)
    )


def _goes_on(
    steps: Grays, run: slice, is_merged: Array, elsewhere: list[Grays], swing: float
) -> bool:
    """Whether the steps beside the run lie as if it rose with them, and nothing else merges."""
    levels, codes = steps.levels, steps.codes
    low, high = max(run.start - 1, 0), min(run.stop, len(codes) - 1)
    beside = [at for at in (low - 1, high) if 0 <= at < len(is_merged) and not is_merged[at]]
    # Two steps at an end are too few to tell, since a camera's curve is steep just above black.
    if not beside or high - low < 3 or not elsewhere:
        return False
    slope = (np.diff(codes) / np.diff(levels))[beside].mean()
    if codes[high] - codes[low] < _GOES_ON * slope * (levels[high] - levels[low]):
        return False
    code = np.median(codes[run])
    for other in elsewhere:
        unmerged = np.interp(other.levels[0], levels[[low, high]], codes[[low, high]])
        has_merged = abs(median(other.codes) - code) < _AGREES * swing
        if has_merged and abs(unmerged - code) > _DISAGREES * swing:
            return False
    return True
