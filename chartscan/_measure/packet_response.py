"""What each packet of the chart shows in the frame, against what was sent in it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from chartscan._chart.model import Chart
from chartscan._chart.parts import Packet
from chartscan._core.arrays import Array
from chartscan._measure.levels import Levels
from chartscan._measure.packet_fit import (
    CYCLES_FOR_A_PITCH,
    NEAR_PITCH,
    PacketFit,
    fit_packets,
    packet_layout,
)
from chartscan._measure.resolution_view import LEAST_CAMERA_MTF, Direction, View, middle_of
from chartscan._measure.scene import Scene

# A pitch further than this from the chart's is a copy's own, or an alias.
OFF_PITCH = 0.05
# The least response of lines at quite another pitch, and how far they outdo those near it.
_STRAY_RESPONSE, _STRAY_LEAD = 0.3, 2.0
# A finer packet's lines are finer by this much at least.
_FINER = 0.02
# Under this response, a pitch that is off is a trace of something else, and not a copy's own.
_FAINT = 0.04
# Of the sent swing. A packet without lines whose mean is this near an end, or past it, is covered.
_COVERED = 0.04
# Over the threshold: the standard error with which a packet can no longer be called lost.
_UNDECIDED = 0.5
# Relative standard error of what is sent, and of the light on the packet.
_LEVEL_ERROR = 0.025
_SINE = np.sin(2 * np.pi * (np.arange(16) + 0.5) / 16)


@dataclass(frozen=True, eq=False)
class PacketResponse:
    """`tvl` is per height of the chart. `response` is None where the packet tells nothing."""

    packet: Packet
    direction: Direction | None
    tvl: float
    fit: PacketFit | None = None
    modulation: float | None = None
    response: float | None = None
    error: float = 0.0
    resolved: bool = False
    # The reference or the measuring camera lost it, so the device under test was not asked.
    beyond_instrument: bool = False


def read_packets(view: View) -> list[PacketResponse]:
    """In the chart's order, which is also that of a reference's `packets` table."""
    scene = view.scene
    responses: list[PacketResponse] = []
    ratio = 1.0
    for packets in _batches(scene.chart):
        before = _in_reference(scene, len(responses), len(packets))
        nominal = np.array([packet.tvl for packet in packets])
        cycles = packet_layout(scene.chart, packets)[1] * scene.chart.cycles_per_unit(2) * nominal
        # Too few lines to tell their pitch are taken to be off as far as the main row is.
        expected = nominal * np.where(cycles < CYCLES_FOR_A_PITCH, ratio, 1)
        expected = np.array(before["tvl"]) if before else expected
        levels = [view.levels_at(packet) for packet in packets]
        fits = _own_lines(scene, packets, expected, levels)
        ratios = [
            fit.tvl / tvl
            for fit, tvl in zip(fits, nominal, strict=True)
            if fit and fit.pitch_is_measured
        ]
        if ratios and not responses:
            ratio = min(max(sorted(ratios)[(len(ratios) - 1) // 2], NEAR_PITCH[0]), NEAR_PITCH[1])
        for index, (packet, fit) in enumerate(zip(packets, fits, strict=True)):
            # Lost lines are taken to be off their label as far as those that show.
            tvl = before["tvl"][index] if before else packet.tvl * ratio
            blank = PacketResponse(
                packet,
                view.direction(packet),
                float(fit.tvl if fit and fit.pitch_is_measured else tvl),
                fit,
            )
            sent = None
            if before:
                sent = before["modulation"][index] if before["resolved"][index] else 0.0
            responses.append(_judge(view, blank, levels[index], sent))
    return responses


def _judge(
    view: View, blank: PacketResponse, levels: Levels | None, reference: float | None
) -> PacketResponse:
    packet, fit, threshold = blank.packet, blank.fit, view.scene.options.threshold
    if fit is None or levels is None:
        return blank
    passed = float(view.camera_mtf(np.array([blank.tvl]), fit.gradient, fit.pixel)[0])
    too_fine = blank.tvl > view.nyquist(fit.gradient, None) and view.scene.setup == "monitor"
    if passed < LEAST_CAMERA_MTF or too_fine:
        return replace(blank, beyond_instrument=True)
    modulation = fit.swing / levels.swing / passed
    sent = _sent_modulation(packet, levels) if reference is None else reference
    if sent <= 0:
        return replace(blank, modulation=modulation, beyond_instrument=True)
    response = modulation / sent
    error = fit.error / levels.swing / passed / sent
    resolved = fit.found and response >= threshold
    low, high = levels.of(packet.low), levels.of(packet.high)
    covered = not _COVERED < (fit.mean - low) / (high - low) < 1 - _COVERED
    if not resolved and (covered or error > _UNDECIDED * threshold):
        return blank
    error = math.hypot(error, response * levels.error / levels.swing, response * _LEVEL_ERROR)
    return replace(blank, modulation=modulation, response=response, error=error, resolved=resolved)


def _own_lines(
    scene: Scene, packets: tuple[Packet, ...], expected: Array, levels: Sequence[Levels | None]
) -> list[PacketFit | None]:
    """Fits that follow a copy's own pitches, and leave aliases out.

    Both put strong lines at an unexpected pitch. A copy's grow finer from packet to packet, as
    the chart's do; aliases grow coarser.
    """
    fits = fit_packets(scene, packets, expected)
    shown: dict[int, float] = {}
    strays = []
    for index, (fit, level) in enumerate(zip(fits, levels, strict=True)):
        if fit is None or level is None:
            continue
        sent = _sent_modulation(packets[index], level) * level.swing
        if fit.swing < _FAINT * sent and abs(fit.tvl / expected[index] - 1) > OFF_PITCH:
            fits[index] = fit = replace(fit, found=False, pitch_is_measured=False)
        if fit.strongest_swing > max(_STRAY_RESPONSE * sent, _STRAY_LEAD * fit.swing * fit.found):
            strays.append(index)
            shown[index] = fit.strongest_tvl
        elif fit.pitch_is_measured:
            shown[index] = fit.tvl
    nominal = [packet.tvl for packet in packets]
    folded = {
        index
        for index, tvl in shown.items()
        if abs(tvl / expected[index] - 1) > OFF_PITCH
        and any(
            (other_tvl / tvl - 1) * np.sign(nominal[other] - nominal[index]) < _FINER
            for other, other_tvl in shown.items()
            if nominal[other] != nominal[index]
        )
    }
    own = [
        index for index in strays if not folded and _could_show(scene, fits[index], expected[index])
    ]
    if own:
        moved = expected.copy()
        moved[own] = [shown[index] for index in own]
        fits = fit_packets(scene, packets, moved)
    for index, fit in enumerate(fits):
        if fit and (index in folded or (index in strays and index not in own)):
            fits[index] = replace(fit, found=False, pitch_is_measured=False)
    return fits


def _could_show(scene: Scene, fit: PacketFit | None, tvl: float) -> bool:
    """Whether the frame's pixels can hold this pitch: if not, what shows is its alias."""
    return fit is not None and tvl * float(np.hypot(*fit.gradient)) < scene.chart.height


def _sent_modulation(packet: Packet, levels: Levels) -> float:
    """The fundamental of what the chart sends, over the large-area swing."""
    return _fundamental(packet.shape, packet.low, packet.high, levels.exponent)


@cache
def _fundamental(shape: str, low: float, high: float, exponent: float) -> float:
    low, high = max(low, 0), max(high, 0)
    if shape == "square":
        return 4 / np.pi * abs(high**exponent - low**exponent)
    return float(abs(4 * np.mean((low + (high - low) * (1 + _SINE) / 2) ** exponent * _SINE)))


def _in_reference(scene: Scene, first: int, count: int) -> dict[str, list]:
    table = scene.reference.details.get("packets", {}) if scene.reference else {}
    return {name: column[first : first + count] for name, column in table.items()}


@cache
def _batches(chart: Chart) -> list[tuple[Packet, ...]]:
    """Packets that are read together, the main row first and in the order in which it lies."""
    batches: dict[tuple[str, str], list[Packet]] = {}
    for use in ("main", "center", "corner"):
        for packet in chart.measurable(Packet):
            if packet.use == use:
                batches.setdefault((use, packet.along), []).append(packet)
    return [tuple(sorted(packets, key=middle_of)) for packets in batches.values()]
