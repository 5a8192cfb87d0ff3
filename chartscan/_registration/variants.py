"""Tells a chart's variants apart by the pitch of their packets."""

from collections.abc import Sequence

import numpy as np

from chartscan._chart.model import Chart
from chartscan._chart.parts import Packet
from chartscan._core.arrays import lattice
from chartscan._registration.mapping import Mapping
from chartscan._registration.pyramid import Pyramid

# Variants whose shapes differ by less than this share one layout, and one search.
_SAME_SHAPE = 0.05
# Pitches tried, as ratios to the nominal one: copies are off by a few percent.
_PITCH_RATIOS = np.linspace(0.94, 1.06, 13)
# Places along a packet and across it, clear of its ends.
_ALONG = np.linspace(0.06, 0.94, 192)
_ACROSS = np.linspace(0.2, 0.8, 4)
# Root mean square code. Lines much fainter than this are lost, and tell nothing.
_FAINT_LINES = 0.015
# Packets' worth of evidence by which another variant must beat the one listed before it.
_CLEAR_LEAD = 0.35


def by_layout(variants: Sequence[Chart]) -> list[list[Chart]]:
    """The variants in groups of one shape, each in the order listed."""
    groups: list[list[Chart]] = []
    for chart in variants:
        alike = [group for group in groups if abs(group[0].aspect / chart.aspect - 1) < _SAME_SHAPE]
        if alike:
            alike[0].append(chart)
        else:
            groups.append([chart])
    return groups


def choose(pyramid: Pyramid, mapping: Mapping, group: Sequence[Chart]) -> tuple[Chart, bool]:
    """The variant whose packets the frame shows, and whether they showed enough to tell."""
    if len(group) == 1:
        return group[0], True
    scores = [
        sum(
            _presence(pyramid, mapping, chart, packet)
            for packet in chart.measurable(Packet)
            if packet.use == "main"
        )
        for chart in group
    ]
    best = next(index for index, score in enumerate(scores) if score > max(scores) - _CLEAR_LEAD)
    return group[best], max(scores) > _CLEAR_LEAD


def _presence(pyramid: Pyramid, mapping: Mapping, chart: Chart, packet: Packet) -> float:
    """From 0 to 1: the share of the detail in the packet's place that has the packet's pitch."""
    along, across = (packet.x, packet.y) if packet.along == "x" else (packet.y, packet.x)
    places = along[0] + (along[1] - along[0]) * _ALONG
    points = lattice(places, across[0] + (across[1] - across[0]) * _ACROSS)
    pixels = mapping.to_pixels(points if packet.along == "x" else points[..., ::-1])
    step_px = float(np.linalg.norm(pixels[0, 1] - pixels[0, 0]))
    lines = pyramid.sample(pixels.astype(np.float32), step_px).mean(axis=0)
    lines -= lines.mean()
    cycles = chart.cycles_per_unit(packet.tvl) * _PITCH_RATIOS[:, None] * places
    amplitude = np.abs(np.exp(2j * np.pi * cycles) @ lines).max() / len(lines)
    return float(2 * amplitude**2 / (lines.var() + _FAINT_LINES**2))
