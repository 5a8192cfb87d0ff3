"""The limiting resolution from the responses of packets in one direction and place."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np

from chartscan._core.arrays import Array
from chartscan._core.estimate import (
    Estimate,
    at_least,
    at_most,
    from_ends,
    sigma_within,
)
from chartscan._measure.resolution.blur_laws import (
    FILTER_SLOPE,
    GAUSSIAN_POWERS,
    disc_falls_to,
    gaussian_falls_to,
    lost_by,
    power_of,
)
from chartscan._measure.resolution.packet_check import SAME_PITCH
from chartscan._measure.resolution.packet_response import PacketResponse
from chartscan._measure.resolution.reading import Reading, at_nyquist, instrument_limited, mean_of
from chartscan._measure.resolution.view import View

# A lost packet counts as this response at least, since the logarithm of noise means nothing.
LEAST_RESPONSE = 0.01
# Relative standard error of a packet's pitch and of the scale.
_PITCH_SIGMA = 0.003
# Relative standard error of a camera's limit, whose tone curve may follow a packet's surround.
_TONE_SIGMA = 0.018
# JPEG is taken to have lowered the limit from at most this share of the gap between two packets.
_FURTHEST_SHARE = 1.1
# About its first null, the response of a disc or a box falls by at most this in a unit of ln f.
_STEEPEST_NULL = 1.1
# A lost packet this many times as strong as a Gaussian would leave it is not on that curve.
_TOO_STRONG = 1.5
# The lens's own blur and the pixels put a defocused limit this far from a disc's to a Gaussian's.
_LENS_SHARE = 0.25
# A cliff lies at least this share of the gap past a packet, which holds a band of pitches.
_CLIFF_MARGIN = 0.08
# Above this share of a Bayer sensor's Nyquist limit, a fitted sine sees through the demosaicking
# maze in which a person loses count.
_BAYER_SHARE = 0.75
# Lines go unfound up to the first number of standard errors. A bound allows for the second.
_HIDDEN, _SIGNIFICANT = 4.0, 2.0


@dataclass(frozen=True)
class _Step:
    """The packets of one pitch in one place, taken together. `tvl` is the reported one."""

    # 'marked "3"', or "of 296 TVL".
    called: str
    tvl: float
    nyquist: float
    response: float
    sigma: float
    jpeg_sigma: float
    may_reach: float
    # The most that its lines may have, where noise hides them.
    most: float
    pixel: Array
    resolved: bool
    is_reversed: bool
    beyond_instrument: bool


def reading_of(view: View, packets: Sequence[PacketResponse]) -> Reading | None:
    fits = [found.fit for found in packets if found.fit]
    gradients = np.array([fit.gradient for fit in fits])
    scales = view.scale(gradients)
    nyquists = view.nyquist(gradients, packets[0].direction == "horizontal")
    tvls = np.array([found.tvl for found in packets]) * scales
    # Seen askew, twin packets differ in pitch, and each is a point of its own.
    pitches: list[list[int]] = []
    for index in np.argsort(tvls).tolist():
        if pitches and tvls[index] < SAME_PITCH * tvls[pitches[-1][0]]:
            pitches[-1].append(index)
        else:
            pitches.append([index])
    steps = []
    for indices in pitches:
        # A packet that the instrument lost adds nothing to a twin that it passed.
        indices = [i for i in indices if not packets[i].beyond_instrument] or indices
        same = [packets[index] for index in indices]
        sigma = math.hypot(*(found.sigma for found in same)) / len(same)
        tvl = mean_of(tvls[index] for index in indices)
        nyquist = mean_of(nyquists[index] for index in indices)
        response = mean_of(_counted_response(view, found) for found in same)
        resolved = response >= view.scene.options.threshold and any(p.resolved for p in same)
        first = same[0]
        label = first.packet.label
        called = f'marked "{label}"' if label else f"of {first.tvl:.0f} TVL"
        numbers = (tvl, nyquist, response, sigma, first.jpeg_sigma, min(p.may_reach for p in same))
        is_reversed = any(found.is_reversed for found in same)
        most = mean_of(_hidden_response(found) for found in same) + _SIGNIFICANT * sigma
        listed = first.placed.listed.tvl
        twins = [p.fit.pixel for p in packets if p.fit and p.placed.listed.tvl == listed]
        pixel = sum(twins[1:], twins[0]) / len(twins)
        states = (resolved, is_reversed, first.beyond_instrument)
        steps.append(_Step(called, *numbers, most, pixel, *states))
    limit = _limit(view, steps)
    if limit is None:
        return None
    if view.scene.setup == "camera" and view.scene.frame.has_channels:
        limit = _through_a_mosaic(limit, _BAYER_SHARE * float(nyquists.min()))
    # Focus may change along the row, and the last packet resolved all but sets the limit.
    deciding = [steps[0], *takewhile(lambda step: step.resolved, steps)][-1]
    return Reading("packets", limit, deciding.pixel, float(scales.mean()))


def _hidden_response(found: PacketResponse) -> float:
    """What may be its own lines. Plain contrast that is not resolved is something else."""
    response = found.response or 0.0
    return 0.0 if found.is_reversed or response > _HIDDEN * found.sigma else response


def _counted_response(view: View, found: PacketResponse) -> float:
    """Contrast that is not the packet's own lines, an alias or a reversal, counts as none."""
    if found.by_edges is not None:
        return found.by_edges
    response = found.response or 0.0
    is_false = response >= view.scene.options.threshold and not found.resolved
    return 0.0 if is_false or found.is_reversed else response


def _through_a_mosaic(limit: Estimate, surely: float) -> Estimate:
    """A colour camera is taken to have a Bayer sensor."""
    low, high = limit.interval
    if low <= surely:
        return limit
    note = f"past {surely:.0f} TVL a colour sensor's mosaic may break the lines up"
    return from_ends(surely, high, limit.note).noted(note)


def _limit(view: View, steps: Sequence[_Step]) -> Estimate | None:
    count = next((i for i, step in enumerate(steps) if not step.resolved), len(steps))
    if count == 0:
        if steps[0].beyond_instrument or steps[0].response > view.response_at_limit:
            return None
        reach = float(lost_by(view.response_at_limit, steps[0].tvl, steps[0].most))
        if view.scene.setup == "camera":
            reach = max(reach, steps[0].tvl * (1 + _SIGNIFICANT * _TONE_SIGMA))
        return at_most(min(reach, steps[0].nyquist), "the coarsest packet read is lost")
    last = steps[count - 1]
    if count == len(steps):
        note = f"the finest packet read, {last.called}, is still resolved"
        return at_least(min(last.tvl, last.nyquist), note)
    lost = steps[count]
    if lost.beyond_instrument:
        return instrument_limited(view, last.tvl)
    limit = _between(view, steps[:count], steps[count:])
    if limit.number > lost.nyquist:
        return at_nyquist(view, lost.nyquist, max(lost.nyquist - last.tvl, 0) / 4)
    if lost.tvl > lost.nyquist:
        # The pixels took that packet, and may have left everything short of it.
        return replace(limit, sigma=max(limit.sigma, (lost.nyquist - limit.number) / 2))
    return limit


def _between(view: View, passed: Sequence[_Step], beyond: Sequence[_Step]) -> Estimate:
    """Interpolated as a Gaussian blur would fall, with an interval that reaches other shapes."""
    last, lost, threshold = passed[-1], beyond[0], view.response_at_limit
    floor = min(LEAST_RESPONSE, threshold / 2)
    high, low = last.response, min(max(lost.response, floor), threshold * 0.999)
    fall, gap = math.log(high / low), lost.tvl - last.tvl
    share = math.log(high / threshold) / fall
    tvl = _by_power(last.tvl, lost.tvl, share, 2)
    others = _other_crossings(
        (last.tvl, lost.tvl), (high, low), threshold, lost.response < 2 * floor
    )
    if lost.may_reach > low:
        reached = math.log(high / min(lost.may_reach, threshold * 0.999))
        others.append(_by_power(last.tvl, lost.tvl, share * fall / reached, 2))
    elif high < 1 and lost.tvl > disc_falls_to(0, last.tvl, high):
        tvl, others = _from_the_resolved(view, passed, beyond, tvl, others)
    by_shape = sigma_within(max(abs(other - tvl) for other in others))
    by_noise = math.hypot((1 - share) * last.sigma / high, share * min(lost.sigma / low, 1))
    # JPEG rounds faint lines away, so the lost packet may have come to it much stronger.
    rounded = math.log(high / (low + 2 * lost.jpeg_sigma))
    further = min(share * fall / max(rounded, 1e-9), _FURTHEST_SHARE) - share
    by_rounding = math.hypot(further / 2, (1 - share) * last.jpeg_sigma / high / fall)
    sigma = math.hypot(gap * by_noise / fall, gap * by_rounding, _PITCH_SIGMA * tvl)
    note = f"between the packets {last.called} (resolved) and {lost.called} (lost)"
    by_tone = _TONE_SIGMA * tvl * (view.scene.setup == "camera")
    return Estimate(tvl, sigma, note=note).widened(by_shape, by_tone)


def _from_the_resolved(
    view: View, passed: Sequence[_Step], beyond: Sequence[_Step], tvl: float, others: list[float]
) -> tuple[float, list[float]]:
    """The limit and its alternatives, where the lost packet is so fine that it may be reversed."""
    last, lost, threshold = passed[-1], beyond[0], view.response_at_limit
    by_disc = disc_falls_to(threshold, last.tvl, last.response)
    by_gaussian = min(gaussian_falls_to(threshold, last.tvl, last.response), lost.tvl)
    power = power_of([(step.tvl, step.response) for step in passed])
    defocused = by_disc + _LENS_SHARE * (by_gaussian - by_disc)
    if any(step.is_reversed for step in beyond):
        return defocused, [by_disc, by_gaussian]
    if power < GAUSSIAN_POWERS[0]:
        return tvl, others
    expected = last.response ** ((lost.tvl / last.tvl) ** 2)
    if lost.response > _TOO_STRONG * max(expected, LEAST_RESPONSE):
        # It is too strong for a Gaussian's: a lens's reversed lobe, or a filter's tail.
        by_tail = max(
            lost.tvl * min(lost.response / threshold, 1) ** (1 / FILTER_SLOPE), by_gaussian
        )
        return by_tail if view.scene.setup == "signal" else defocused, [by_disc, by_tail]
    steeper = [by_disc] if power > GAUSSIAN_POWERS[1] else []
    return min(by_gaussian, tvl), [min(other, by_gaussian) for other in others] + steeper


def _by_power(coarse: float, fine: float, share: float, power: float) -> float:
    return float((coarse**power + share * (fine**power - coarse**power)) ** (1 / power))


def _other_crossings(
    tvls: tuple[float, float], responses: tuple[float, float], threshold: float, is_gone: bool
) -> list[float]:
    """Where other responses through the same two points reach the threshold."""
    (coarse, fine), (high, low) = tvls, responses
    gap, octave = fine - coarse, math.log(fine / coarse)
    crossings = [_by_power(coarse, fine, math.log(high / threshold) / math.log(high / low), 4)]
    high = min(high, 0.99)
    power = math.log(math.log(low) / math.log(high)) / octave
    if high <= threshold or (GAUSSIAN_POWERS[0] < power < GAUSSIAN_POWERS[1] and not is_gone):
        return crossings
    # A disc's response runs straight into its null, and a packet beyond that may be reversed.
    crossings.append(coarse + gap * (high - threshold) / (high - low))
    if high + low < _STEEPEST_NULL * octave:
        crossings.append(coarse + gap * (high - threshold) / (high + low))
    # For a Butterworth filter, ln(1/r² - 1) is straight against ln f.
    at_high, at_limit, at_low = (math.log(each**-2 - 1) for each in (high, threshold, low))
    crossings.append(coarse * math.exp(octave * (at_limit - at_high) / (at_low - at_high)))
    if is_gone:
        # Nothing shows how the response got there: by a cliff, it may be anywhere between.
        crossings.append(coarse + _CLIFF_MARGIN * min(gap, max(crossings) - coarse))
    return crossings
