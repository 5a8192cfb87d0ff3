"""Where a chart has steps and pulses, and which way the scan meets them."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from chartscan._chart.model import Chart
from chartscan._chart.parts import Edge, GrayScale, Pulse
from chartscan._chart.shapes import edge_normal
from chartscan._core.arrays import Array, Span
from chartscan._measure.readers.areas import clear_blocks
from chartscan._measure.scene import Scene
from chartscan._registration.template import CACHED_CHARTS


@dataclass(frozen=True, eq=False)
class Site:
    origin: Array
    direction: Array
    breadth: Array
    # Flat chart units, and levels, before and after. A pulse's second level is its peak.
    reach: Span
    levels: Span
    is_step: bool

    @property
    def size(self) -> float:
        return abs(self.levels[1] - self.levels[0])


@lru_cache(CACHED_CHARTS)
def sites_of(chart: Chart) -> list[Site]:
    """Each edge and pulse, as met from either side."""
    sites = []
    for edge in chart.measurable(Edge):
        start, end, normal = np.array(edge.start), np.array(edge.end), edge_normal(edge)
        origin, breadth = (start + end) / 2, (end - start) / 2
        sites.append(Site(origin, normal, breadth, edge.reach, edge.levels, True))
        sites.append(Site(origin, -normal, breadth, edge.reach[::-1], edge.levels[::-1], True))
    for pulse in chart.measurable(Pulse):
        origin, levels = np.mean([pulse.x, pulse.y], axis=1), (pulse.ground, pulse.color)
        along, breadth = np.eye(2)[:: 1 if pulse.along == "x" else -1]
        breadth = breadth * (pulse.across[1] - pulse.across[0]) / 2
        sites.append(Site(origin, along, breadth, pulse.reach, levels, False))
        sites.append(Site(origin, -along, breadth, pulse.reach[::-1], levels, False))
    return sites


@lru_cache(CACHED_CHARTS)
def gray_borders_of(chart: Chart) -> list[Site]:
    """Each border between two gray steps, as met from either side."""
    sites = []
    for scale in chart.measurable(GrayScale):
        axis = "xy".index(scale.along)
        along, across = np.eye(2)[axis], np.eye(2)[1 - axis]
        blocks = np.array(clear_blocks(chart, scale))
        for index, border in enumerate(scale.boundaries[1:-1]):
            pair, levels = blocks[index : index + 2], scale.levels[index : index + 2]
            low, high = pair[:, 1 - axis, 0].max(), pair[:, 1 - axis, 1].min()
            before, after = 1.9 * np.abs(pair[:, axis].mean(axis=1) - border)
            if high > low and levels[0] != levels[1]:
                origin, breadth = (
                    along * border + across * (low + high) / 2,
                    across * (high - low) / 2,
                )
                sites.append(
                    Site(origin, along, breadth, (before, after), (levels[0], levels[1]), True)
                )
                sites.append(
                    Site(origin, -along, breadth, (after, before), (levels[1], levels[0]), True)
                )
    return sites


def scan_direction(scene: Scene) -> Array:
    """On the chart. A generator scans along the chart's rows, a camera along the frame's."""
    if scene.setup != "camera":
        return np.array([1.0, 0.0])
    (a, b), (c, d) = scene.mapping.central_slopes
    return np.array([d, -c]) * np.sign(a * d - b * c) / max(np.hypot(c, d), 1e-12)


def microseconds_per_unit(scene: Scene, sites: list[Site], direction: Array) -> Array:
    """Along the scan, for one chart unit along each site. A camera scans its own frame."""
    per_unit = scene.chart.microseconds_per_unit / ([site.direction for site in sites] @ direction)
    if scene.setup != "camera":
        return per_unit
    slopes = scene.mapping.jacobian(np.array([site.origin for site in sites]))
    columns = np.fmax(np.abs(slopes[:, 0] @ direction), 1e-6)
    return per_unit * columns * scene.pixel_aspect / scene.frame.height * scene.chart.height
