"""Tells a chart's variants apart by their shape and the pitch of their packets."""

from collections.abc import Sequence

import numpy as np

from chartscan._chart.model import Chart
from chartscan._chart.parts import Packet
from chartscan._core.arrays import lattice
from chartscan._registration.mapping import Mapping
from chartscan._registration.match import compare
from chartscan._registration.patches import FINE, patches_of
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
# Packets' worth of evidence in a unit of mean correlation; another border is about 0.05.
_SHAPE_WEIGHT = 20.0


def layouts(variants: Sequence[Chart]) -> list[Chart]:
    """The first variant of each shape."""
    firsts: list[Chart] = []
    for chart in variants:
        if not any(same_layout(first, chart) for first in firsts):
            firsts.append(chart)
    return firsts


def same_layout(one: Chart, other: Chart) -> bool:
    return abs(one.aspect / other.aspect - 1) < _SAME_SHAPE


def choose(pyramid: Pyramid, mapping: Mapping, variants: Sequence[Chart]) -> tuple[Chart, bool]:
    """The variant whose shape and packets the frame shows, and whether enough showed to tell."""
    if len(variants) == 1:
        return variants[0], True
    shapes = _shape_likeness(pyramid, mapping, layouts(variants))
    scores = [
        _SHAPE_WEIGHT * next(value for first, value in shapes if same_layout(first, chart))
        + sum(
            _presence(pyramid, mapping, chart, packet)
            for packet in chart.measurable(Packet)
            if packet.use == "main"
        )
        for chart in variants
    ]
    leaders = [
        chart
        for chart, score in zip(variants, scores, strict=True)
        if score > max(scores) - _CLEAR_LEAD
    ]
    return leaders[0], len(leaders) == 1


def _shape_likeness(
    pyramid: Pyramid, mapping: Mapping, charts: Sequence[Chart]
) -> list[tuple[Chart, float]]:
    """Each layout's mean correlation, where all their pictures overlap and the mapping holds."""
    if len(charts) == 1:
        return [(charts[0], 0.0)]
    shared = np.min([(chart.width, chart.height) for chart in charts], axis=0) / 2
    shapes = []
    for chart in charts:
        match = compare(pyramid, patches_of(chart, FINE), mapping)
        counted = match.visible & (np.abs(match.patches.points) < shared).all(axis=1)
        shapes.append((chart, float(match.likeness[counted].sum() / max(counted.sum(), 1))))
    return shapes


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
