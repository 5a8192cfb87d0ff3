"""What each packet of the chart shows in the frame, against what was sent in it."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from msgspec.structs import replace as replace_part

from chartscan._chart.model import Chart
from chartscan._chart.parts import Packet
from chartscan._core.arrays import Array
from chartscan._measure.readers.color_space import DISPLAY_GAMMA
from chartscan._measure.readers.levels import Levels
from chartscan._measure.readers.quantiser import modulation_error
from chartscan._measure.resolution.packet_fit import PacketFit, fit_packets
from chartscan._measure.resolution.packet_pitch import is_off, own_lines, pitch_ratio, without_lines
from chartscan._measure.resolution.packet_row import Placed, as_shown
from chartscan._measure.resolution.packet_spectrum import Spectrum
from chartscan._measure.resolution.view import (
    BARS,
    LEAST_CAMERA_MTF,
    Direction,
    Spot,
    View,
    middle_of,
)
from chartscan._measure.scene import Scene

# A packet without lines is covered if its mean is within this share of the swing of black or white.
_COVERED = 0.04
# A packet is not called lost if its standard error is over this share of the threshold.
_UNDECIDED = 0.5
# Relative standard error of what is sent, and of the light on the packet.
_LEVEL_SIGMA = 0.025
# Lines too near Nyquist to tell their pitch are read again if the others are off by this share.
_REFIT = 0.005
_SINE = np.sin(2 * np.pi * (np.arange(16) + 0.5) / 16)


@dataclass(frozen=True, eq=False)
class PacketResponse:
    """`tvl` is per height of the chart. `response` is None where the packet tells nothing."""

    placed: Placed
    direction: Direction | None
    place: str | None
    tvl: float
    fit: PacketFit | None = None
    modulation: float | None = None
    response: float | None = None
    sigma: float = 0.0
    # The standard error that JPEG adds, which is alike in twin packets.
    jpeg_sigma: float = 0.0
    resolved: bool = False
    # What shows is dark for light, past a null of the response.
    is_reversed: bool = False
    # The reference or the measuring camera lost it, so the device under test was not asked.
    beyond_instrument: bool = False
    # Why it says nothing of the device, if something else is there or it would have passed.
    absence: str = ""
    # It says nothing of its spot only because the picture is softer where it lies.
    is_out_of_focus: bool = False
    # The edges' response, which stands in where a lost packet's own pitch is in doubt.
    by_edges: float | None = None
    # What the edges pass where no trace of lines is left. The copy may lack this packet.
    may_reach: float = 0.0
    # The swing in codes of black and white bars over this packet's, where both are as faint.
    shallowness: float = 1.0
    # The swing from black to a full white, over what the frame's range leaves of it.
    past_white: float = 1.0

    @property
    def packet(self) -> Packet:
        return self.placed.packet

    @property
    def spot(self) -> Spot | None:
        return (self.direction, self.place) if self.direction and self.place else None

    def reported_tvl(self, view: View) -> float:
        return self.tvl * float(view.scale(self.fit.gradient)) if self.fit else self.tvl


def read_packets(view: View) -> list[PacketResponse]:
    """The main row first, and each row in the order in which it lies."""
    scene = view.scene
    responses: list[PacketResponse] = []
    # What the main row showed: its spectrum, its packets by label, and how far it is off pitch.
    spectrum, twins, ratio = None, dict[float, PacketResponse](), 1.0
    for listed in _batches(scene.chart):
        is_main = not responses
        alike = spectrum if responses and listed[0].along == responses[0].packet.along else None
        expected = np.array([twins[p.tvl].tvl if p.tvl in twins else p.tvl * ratio for p in listed])
        shown, expected, fits, own_spectrum, passed = _fitted(scene, listed, expected, alike)
        packets = tuple(each.packet for each in shown)
        levels = [view.levels_at(packet) for packet in packets]
        sent = [
            _sent_modulation(packet, level) * level.swing if level else math.inf
            for packet, level in zip(packets, levels, strict=True)
        ]
        is_listed = [each.packet is each.listed for each in shown]
        own = own_lines(
            [fit if i else None for fit, i in zip(fits, is_listed, strict=True)],
            packets,
            expected,
            sent,
        )
        fits = [new or old for old, new in zip(fits, own, strict=True)]
        # Lost lines, and those near Nyquist, are taken to be off their label as the others are.
        off = pitch_ratio(own, expected)
        beating = np.array([bool(fit and fit.near_nyquist) for fit in own])
        if beating.any() and abs(off - 1) > _REFIT:
            again = fit_packets(scene, packets, expected * np.where(beating, off, 1), alike)[0]
            fits = [new if b else old for old, new, b in zip(fits, again, beating, strict=True)]
        for index, (each, fit) in enumerate(zip(shown, fits, strict=True)):
            packet, twin = each.packet, twins.get(each.packet.tvl)
            if fit and twin and not twin.resolved and is_off(fit.tvl, twin.tvl):
                fit = without_lines(fit)
            if fit and each.at_nyquist and scene.setup == "signal":
                fit = replace(fit, found=True, swing=each.at_nyquist * sent[index], sigma=0.0)
            tvl = expected[index] * (off if is_main and is_listed[index] else 1)
            tvl = fit.tvl if fit and fit.pitch_is_measured else tvl
            blank = PacketResponse(
                each, view.direction(packet), view.place(packet), float(tvl), fit
            )
            responses.append(_response_of(view, blank, levels[index], passed[index]))
        if is_main:
            spectrum, ratio = own_spectrum, off
            twins = {r.packet.tvl: r for r in sorted(responses, key=lambda r: r.resolved)}
    return responses


def _fitted(
    scene: Scene, listed: tuple[Packet, ...], expected: Array, main: Spectrum | None
) -> tuple[list[Placed], Array, list[PacketFit | None], Spectrum, list[float | None]]:
    """The packets shown, their pitches, fits and spectrum, and a reference's modulations."""
    if before := _in_reference(scene, listed):
        shown, tvls, passed = map(list, zip(*before, strict=True))
        fits, spectrum = fit_packets(scene, tuple(p.packet for p in shown), np.array(tvls), main)
        return shown, np.array(tvls), fits, spectrum, passed
    fits, spectrum = fit_packets(scene, listed, expected, main)
    shown = as_shown(scene, listed, fits, spectrum)
    if (packets := tuple(each.packet for each in shown)) != listed:
        tvl_of = dict(zip(listed, expected.tolist(), strict=True))
        expected = np.array([tvl_of.get(packet, packet.tvl) for packet in packets])
        fits, spectrum = fit_packets(scene, packets, expected, main)
    return shown, expected, fits, spectrum, [None] * len(shown)


def _response_of(
    view: View, blank: PacketResponse, levels: Levels | None, reference: float | None
) -> PacketResponse:
    packet, fit, threshold = blank.packet, blank.fit, view.scene.options.threshold
    if fit is None or levels is None:
        return blank
    if view.scene.setup == "camera" and fit.near_nyquist:
        # There the spectrum has no room beside the lines to show its floor.
        fit = fit.with_noise(levels.noise * math.sqrt(math.prod(view.enlargement)))
        blank = replace(blank, fit=fit)
    passed = float(view.camera_mtf(np.array([blank.tvl]), fit.gradient, fit.pixel)[0])
    too_fine = view.scene.setup == "monitor" and blank.tvl > view.nyquist(fit.gradient, True)
    if passed < LEAST_CAMERA_MTF or too_fine:
        return replace(blank, beyond_instrument=True)
    modulation = fit.swing / levels.swing / passed
    sent = _sent_modulation(packet, levels) if reference is None else reference
    if sent <= 0:
        return replace(blank, modulation=modulation, beyond_instrument=True)
    response = modulation / sent
    sigma = fit.sigma / levels.swing / passed / sent
    resolved = fit.found and response >= threshold
    low, high = levels.of(packet.low), levels.of(packet.high)
    covered = not _COVERED < (fit.mean - low) / (high - low) < 1 - _COVERED
    if not resolved and covered:
        return replace(blank, absence="something lighter or darker than its lines is there")
    if not resolved and sigma > _UNDECIDED * threshold:
        return blank
    sigma = math.hypot(sigma, response * levels.error / levels.swing, response * _LEVEL_SIGMA)
    per_pixel = view.scene.chart.cycles_per_unit(blank.tvl) * math.hypot(*fit.gradient)
    jpeg_sigma = float(modulation_error(view.scene, per_pixel)) / passed / sent
    numbers = (modulation, response, sigma, jpeg_sigma)
    # Crushed blacks darken the packet without making it any deeper.
    gray = max(fit.mean, levels.swing * ((packet.low + packet.high) / 2) ** DISPLAY_GAMMA)
    return PacketResponse(
        *(blank.placed, blank.direction, blank.place, blank.tvl, fit, *numbers, resolved),
        shallowness=shallowness_of(sent, gray, levels.black, levels.white),
        past_white=levels.swing / max(min(levels.white, 1.0) - levels.black, 1e-3),
    )


def shallowness_of(sent: float, mean: float, black: float, white: float) -> float:
    """`sent` is a share of the swing; the rest are light. Codes are steeper in the shadows."""
    darker = max(black + white, 0) / 2 / max(mean, 1e-3)
    return float(BARS / sent / max(darker, 1.0) ** (1 - 1 / DISPLAY_GAMMA))


def _sent_modulation(packet: Packet, levels: Levels) -> float:
    """The fundamental of what the chart sends, over the large-area swing."""
    return _fundamental(packet.shape, packet.low, packet.high, levels.exponent)


@lru_cache(64)
def _fundamental(shape: str, low: float, high: float, exponent: float) -> float:
    low, high = max(low, 0), max(high, 0)
    if shape == "square":
        return BARS * abs(high**exponent - low**exponent)
    return float(abs(4 * np.mean((low + (high - low) * (1 + _SINE) / 2) ** exponent * _SINE)))


def _in_reference(scene: Scene, listed: tuple[Packet, ...]) -> list[tuple[Placed, float, float]]:
    """This batch's packets as the reference showed them, with their pitches and modulations."""
    table = scene.reference.details.get("packets", {}) if scene.reference else {}
    everything = [packet for batch in _batches(scene.chart) for packet in batch]
    found = []
    for cells in zip(*table.values(), strict=True):
        row = dict(zip(table, cells, strict=True))
        x, y = (row["left"], row["right"]), (row["top"], row["bottom"])
        middle = sum(x) / 2, sum(y) / 2
        packet = nearest = min(everything, key=lambda each: math.dist(middle_of(each), middle))
        if nearest not in listed:
            continue
        if (x, y) != (nearest.x, nearest.y) and scene.chart.locate != "field":
            packet = replace_part(nearest, x=x, y=y, tvl=row["tvl"], label=row["label"])
        passed = row["modulation"] if row["resolved"] else 0.0
        found.append((Placed(packet, nearest), row["tvl"], passed))
    return found


@lru_cache(32)
def _batches(chart: Chart) -> list[tuple[Packet, ...]]:
    """Packets that are read together, the main row first and in the order in which it lies."""
    batches: dict[tuple[str, str], list[Packet]] = {}
    for use in ("main", "center", "corner"):
        for packet in chart.measurable(Packet):
            if packet.use == use:
                batches.setdefault((use, packet.along), []).append(packet)
    return [tuple(sorted(packets, key=middle_of)) for packets in batches.values()]
