"""Which lines in a packet are its own: those a little off its pitch are, an alias is not."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

from chartscan._chart.parts import Packet
from chartscan._core.arrays import Array
from chartscan._measure.resolution.packet_fit import NEAR_PITCH, PacketFit

# A pitch further than this from the chart's is a copy's own, or an alias.
OFF_PITCH = 0.05
# Lines at quite another pitch are noticed from this response, if they are this many times
# stronger than those at the expected pitch.
_STRAY_RESPONSE, _STRAY_LEAD = 0.08, 1.5
# Standard errors by which they stand out, as the best of many pitches.
_STRAY_SIGMAS = 8.0
# A finer packet's lines are finer by this much at least.
_FINER = 0.02
# Under this response, a pitch that is off is a trace of something else.
_FAINT = 0.04
# Share within which two aliases point to one limit.
_SAME_FOLD = 0.035


def own_lines(
    fits: Sequence[PacketFit | None],
    packets: Sequence[Packet],
    expected: Array,
    sent: Sequence[float],
) -> list[PacketFit | None]:
    """`expected` pitches are in TV lines, and `sent` swings in the response plane."""
    shown: dict[int, float] = {}
    false = set()
    for index, fit in enumerate(fits):
        if fit is None:
            continue
        least = max(_STRAY_RESPONSE * sent[index], _STRAY_LEAD * fit.swing * fit.found)
        if fit.strongest_swing > max(least, 4 * fit.sigma):
            false.add(index)
            shown[index] = fit.strongest_tvl
        elif fit.swing < _FAINT * sent[index] and is_off(fit.tvl, expected[index]):
            false.add(index)
        elif fit.pitch_is_measured:
            shown[index] = fit.tvl
    false |= _folded(shown, packets, expected)
    return [without_lines(fit) if i in false else fit for i, fit in enumerate(fits)]


def fold_of(fits: Sequence[PacketFit | None], packets: Sequence[Packet]) -> float:
    """The Nyquist limit that packets of two pitches are mirrored about; infinite if none is."""
    folds = [
        (packet.tvl, (packet.tvl + fit.strongest_tvl) / 2)
        for fit, packet in zip(fits, packets, strict=True)
        if fit and has_strays(fit) and fit.strongest_tvl < NEAR_PITCH[0] * packet.tvl
    ]
    agreed = (
        max(fold, other_fold)
        for (tvl, fold), (other_tvl, other_fold) in combinations(folds, 2)
        if abs(tvl / other_tvl - 1) > 2 * OFF_PITCH and abs(fold / other_fold - 1) < _SAME_FOLD
    )
    return min(agreed, default=math.inf)


def has_strays(fit: PacketFit) -> bool:
    """Whether lines of quite another pitch are stronger than the packet's own."""
    return fit.strongest_swing > max(_STRAY_LEAD * fit.swing, _STRAY_SIGMAS * fit.sigma)


def has_sure_pitch(fit: PacketFit) -> bool:
    """Noise alone can put a faint peak at another pitch."""
    return fit.found and fit.swing >= _STRAY_SIGMAS * fit.sigma


def is_off(tvl: float, expected: float) -> bool:
    return abs(tvl / expected - 1) > OFF_PITCH


def without_lines(fit: PacketFit | None) -> PacketFit | None:
    """What shows is not the packet's own lines."""
    return fit and replace(fit, found=False, pitch_is_measured=False, swing=0.0)


def pitch_ratio(fits: Sequence[PacketFit | None], expected: Array) -> float:
    """The pitches that show over the expected ones, as most packets have it."""
    ratios = sorted(
        fit.tvl / tvl
        for fit, tvl in zip(fits, expected, strict=True)
        if fit and fit.pitch_is_measured
    )
    return min(max(ratios[len(ratios) // 2], NEAR_PITCH[0]), NEAR_PITCH[1]) if ratios else 1.0


def _folded(shown: dict[int, float], packets: Sequence[Packet], expected: Array) -> set[int]:
    """Packets whose lines are off their pitch and out of order with another's."""
    return {
        index
        for index, tvl in shown.items()
        if is_off(tvl, expected[index])
        and any(
            (other_tvl / tvl - 1) * (1 if packets[other].tvl > packets[index].tvl else -1) < _FINER
            for other, other_tvl in shown.items()
            if packets[other].tvl != packets[index].tvl
        )
    }
