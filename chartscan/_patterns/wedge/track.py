"""Where a wedge's lines really run, since a copy's pitch and place differ from the chart file's.

The method is ours. The phase of the lines is read on each half of each row. The halves' difference
gives the pitch, and their mean gives the place.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from chartscan._core.arrays import Array
from chartscan._core.fit import least_squares, robust_weights
from chartscan._patterns.carrier import Carrier, mean_and_gap

# About this many rows are enough to follow the lines.
_ROWS = 20
# Lines are followed from the coarse end while they keep this modulation, stay under this many
# cycles per pixel, and move by less than this many cycles from one row to the next.
_LEAST_SWING, _FINEST, _LARGEST_JUMP = 0.05, 0.44, 0.3
# The wedge's blurred flanks add this share of the swing to one side's lines, alike on every row.
_FLANK_SIGMA = 0.012
# These are the prior standard deviations of the pitch and its drift along the wedge, and of the
# place, its slope and its bend, in cycles at the coarse end.
_PITCH_PRIOR = np.array([0.1, 0.1])
_PLACE_PRIOR = np.array([1.0, 0.3, 0.05])
# A steep filter bends the pitch as far as the first; past the second it is an alias.
_SAME_PITCH, FURTHEST_PITCH = 0.02, 0.17
# Aliases bias the pitch of lines that start finer than the first number, in cycles per pixel. A
# filter biases it where the next wedge starts with less modulation than the second.
_FREE_OF_ALIASES, _PLAIN_SWING = 0.36, 0.7
# Lines fainter than this tell their pitch only over this many rows. One codec block can bend fewer.
_FAINT_SWING, _FEWEST_FAINT_ROWS = 0.3, 4
# A row this many cycles from the fitted pitch has no weight: it is the biweight's tuning constant.
_OUTLIER_PHASE = 0.08
# A shift of one whole line must raise the weakest line's contrast by this share of the swing.
_SHIFT_LEAD = 0.15
# Half cycles beyond each outer line that `_contrasts` keeps, for a shift of one line.
_SPARE_CELLS = 2


@dataclass(frozen=True, eq=False)
class Track:
    """By wedge and row: true frequency over the chart file's, and cycles to add on the axis."""

    pitch: Array
    shift: Array
    # By wedge, at the coarse end: the modulation, and how many cycles the lines are out of place.
    start_swing: Array
    start_miss: Array

    def apply(self, cycles: Array) -> Array:
        pitch, shift = (array.astype(np.float32)[..., None] for array in (self.pitch, self.shift))
        return cycles * pitch + shift


def window(cycles: Array, first: float, last: float) -> Array:
    """Weights between two places. Ramps of one cycle keep out both harmonics and flanks."""
    ramp = 1.0 if last - first >= 2 else 0.1
    inside = np.float32((last - first) / 2) - np.abs(cycles - np.float32((first + last) / 2))
    inside *= np.float32(1 / ramp)
    return inside.clip(0, 1, out=inside)


def track_lines(
    values: Array,
    cycles: Array,
    tvl: Array,
    usable: Array,
    per_pixel: Array,
    lines: int,
    noise: Array,
    inherited: Array | None,
) -> Track:
    """`cycles` count from the axis as the chart file has it; `values` run from 0 to 1.

    `noise` is that of one value, for each wedge. A next wedge keeps the pitch `inherited` from the
    one before, unless it shows its own plainly.
    """
    rows = len(tvl)
    some = slice(None, None, max(rows // _ROWS, 1))
    values, cycles = np.ascontiguousarray(values[:, some]), np.ascontiguousarray(cycles[:, some])
    outer = (lines - 1) / 2
    overlap = 0.5 if lines >= 4 else outer
    carrier = Carrier(cycles + np.float32(outer + 0.5))
    left = carrier.fit(values, window(cycles, -outer, overlap)).swing()
    right = carrier.fit(values, window(cycles, -overlap, outer)).swing()
    phase, phase_gap = mean_and_gap(left, right)
    swing = np.minimum(np.abs(left), np.abs(right))
    usable = usable[:, some] & (per_pixel[:, some] < _FINEST)
    phase, followed = _unwrapped(phase, swing, usable)
    start = np.arange(len(phase)), followed.argmax(axis=1)

    # One over the variance of each row's phase, in cycles. The flanks' error does not average out.
    flanks = _FLANK_SIGMA**2 * np.sqrt(np.maximum(followed.sum(axis=1, keepdims=True), 1))
    weights = followed * (2 * np.pi * np.minimum(swing, 0.6)) ** 2
    weights /= flanks + 2 * noise[:, None] ** 2
    finer = tvl / tvl[0]
    is_plain = per_pixel[:, some][start] < _FREE_OF_ALIASES
    is_plain &= (followed.sum(axis=1) >= _FEWEST_FAINT_ROWS) | (swing[start] > _FAINT_SWING)
    pitch = np.ones((len(phase), rows))
    if inherited is not None:
        is_plain &= swing[start] > _PLAIN_SWING
        pitch *= inherited
    if outer > overlap and is_plain.any():
        drift = np.stack([np.ones(rows), (finer - 1) / (finer[-1] - 1 + 1e-9)], axis=-1)
        excess = _pitch_excess(drift, some, phase_gap, weights, outer - overlap)
        pitch[is_plain] = 1 + excess[is_plain]
    places = _powers(rows) * finer[:, None]
    shift = least_squares(places[some], phase, weights, _PLACE_PRIOR)[0] @ places.T
    straight = Track(pitch[:, some], shift[:, some], swing, swing).apply(cycles)
    slips = _slips(values, straight, followed, lines)
    is_followed = followed.any(axis=1)
    return Track(pitch, shift + slips[:, None], swing[start], np.abs(phase[start]) * is_followed)


@lru_cache(256)
def _powers(rows: int) -> Array:
    return np.vander(np.linspace(0, 1, rows), 3, increasing=True)


def line_contrasts(values: Array, cycles: Array, shares: Array, lines: int) -> tuple[Array, Array]:
    """By how much each gap is lighter than each line beside it, on rows mixed by `shares`.

    The second array holds the same for one more line, on whichever side shows it more.
    """
    contrasts = _contrasts(values, cycles, shares, lines)
    further = np.maximum(contrasts[..., 0], contrasts[..., -1])
    return contrasts[..., _SPARE_CELLS:-_SPARE_CELLS], further


def _contrasts(values: Array, cycles: Array, shares: Array, lines: int) -> Array:
    wedges, rows = values.shape[:2]
    # A cell at each end takes whatever lies further out.
    cells = 2 * lines - 1 + 2 * _SPARE_CELLS + 2
    index = np.clip(cycles * np.float32(2) + np.float32(cells / 2), 0, cells - 1).astype(np.intp)
    index = (index + (np.arange(wedges * rows) * cells).reshape(wedges, rows, 1)).ravel()
    sums, counts = (
        np.bincount(index, weights, wedges * rows * cells).reshape(wedges, rows, cells)
        for weights in (values.ravel(), None)
    )
    means = (shares @ sums.astype(np.float32)) / (shares @ counts.astype(np.float32) + 1e-9)
    contrasts = means[..., 2:-1] - means[..., 1:-2]
    contrasts[..., 1::2] *= -1
    return contrasts


def _unwrapped(phase: Array, swing: Array, usable: Array) -> tuple[Array, Array]:
    """The phase without its wraps, and the rows up to the first null or reversal."""
    # A row that is not usable repeats the last one that was.
    last = np.maximum.accumulate(usable * np.arange(usable.shape[1]), axis=1)
    last = np.maximum(last, usable.argmax(axis=1)[:, None])
    steps = phase[np.arange(len(phase))[:, None], last]
    steps[:, 1:] -= steps[:, :-1]
    steps -= np.rint(steps)
    broken = usable & (swing < _LEAST_SWING)
    broken[:, 1:] |= np.abs(steps[:, 1:]) > _LARGEST_JUMP
    return np.cumsum(steps, axis=1), usable & ~np.logical_or.accumulate(broken, axis=1)


def _pitch_excess(
    basis: Array, some: slice, phase_gap: Array, weights: Array, lever: float
) -> Array:
    """From how far the two sides' phases are apart; 0 unless that is significant."""
    design = basis[some] * lever
    # Aliases bend the phases toward the fine end, so the coarse half proposes the pitch.
    coarse = np.cumsum(weights > 0, axis=1) <= (weights > 0).sum(axis=1, keepdims=True) / 2 + 1
    terms = least_squares(design, phase_gap, weights * coarse, _PITCH_PRIOR)[0]
    weights = weights * robust_weights((phase_gap - terms @ design.T) / _OUTLIER_PHASE, "biweight")
    terms = least_squares(design, phase_gap, weights, _PITCH_PRIOR)[0]
    fitted = terms @ design.T
    chi_squared = np.vecdot(weights, fitted**2)
    is_off = (chi_squared > 9) & (chi_squared > weights.sum(axis=1) * (_SAME_PITCH * lever) ** 2)
    return np.clip(terms @ basis.T, -FURTHEST_PITCH, FURTHEST_PITCH) * is_off[:, None]


def _slips(values: Array, cycles: Array, followed: Array, lines: int) -> Array:
    """Whole cycles to add, since the phase alone cannot tell one line from the next."""
    coarse = followed & (np.cumsum(followed, axis=1) <= _ROWS // 3)
    contrasts = _contrasts(values, cycles, coarse[:, None].astype(np.float32), lines)[:, 0]
    count = 2 * lines - 2
    weakest = np.stack([contrasts[:, first : first + count].min(axis=1) for first in (0, 2, 4)])
    weakest[1] += _SHIFT_LEAD
    return 1 - weakest.argmax(axis=0)
