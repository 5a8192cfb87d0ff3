"""Which edges speak for each direction and place, from the best down. The rules are ours."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from chartscan._chart.model import Chart
from chartscan._chart.parts import Edge
from chartscan._chart.shapes import edge_normal
from chartscan._measure.resolution.edge_sfr import WIDEST_REACH, AnyEdge
from chartscan._measure.resolution.view import DIRECTIONS, Spot, View
from chartscan._patterns.edge import Segment
from chartscan._registration.template import CACHED_CHARTS

# A corner is best read at this share of the half-diagonal.
_CORNER_AT = 0.8
# A found edge is ample with this many rise widths of room, this many pixels of length, and, through
# a lens, this many degrees of slant.
_AMPLE = (5.0, 48.0, 2.0)
# In half-diagonals: how much further from its place an ample edge may lie than one with no merit.
_MERIT = 0.4
# Edges are not averaged with one that lies this many half-diagonals nearer to the place.
_FURTHER = 0.25
# This many of the centre's best edges are put in pairs.
_PAIRED = 4


def edges_by_spot(view: View) -> dict[Spot, list[AnyEdge]]:
    if patterns := view.scene.registration.patterns:
        return _found_by_spot(view, patterns.edges)
    groups: dict[Spot, list[AnyEdge]] = {}
    for edge in _best_first(view.scene.chart):
        if spot := view.spot(edge):
            groups.setdefault(spot, []).append(edge)
    return groups


def _found_by_spot(view: View, segments: Sequence[Segment]) -> dict[Spot, list[AnyEdge]]:
    groups: dict[Spot | None, list[Segment]] = {}
    for segment in segments:
        groups.setdefault(view.spot_in_frame(segment.middle, segment.normal), []).append(segment)
    # Where the centre has no edge, those between it and the corners stand in, and are said to.
    for axis, direction in enumerate(DIRECTIONS):
        if between := [each for each in groups.get(None, ()) if each.axis == axis]:
            groups.setdefault((direction, "center"), between)
    return {
        spot: [*ranked(view, group, 0.0 if spot[1] == "center" else _CORNER_AT)]
        for spot, group in groups.items()
        if spot
    }


def ranked(view: View, segments: Sequence[Segment], field: float | None = None) -> list[Segment]:
    """`field` is where they are wanted, in half-diagonals from the centre."""

    def cost(segment: Segment) -> float:
        slant = math.inf if view.scene.setup == "signal" else segment.slant + 1
        sizes = segment.reaches.min() / segment.width, segment.length, slant
        merit = np.minimum(np.divide(sizes, _AMPLE), 1).prod()
        off = 0.0 if field is None else abs(view.field(segment.middle) - field)
        return off + _MERIT * (1 - float(merit))

    costs = {segment: cost(segment) for segment in segments}
    far = min(costs.values()) + _FURTHER
    ordered = sorted(segments, key=costs.__getitem__)
    near = [each for each in ordered if costs[each] <= far]
    turns = [near[index] for index in _turns([(each.is_rising,) for each in near])]
    return [*(_around(turns, view) if field == 0 else turns), *ordered[len(near) :]]


def _around(segments: list[Segment], view: View) -> list[Segment]:
    """Each is followed by one across the centre, which cancels a tilt of the sensor."""
    center = view.scene.mapping.to_pixels(np.zeros(2))
    left = list(segments)
    paired: list[Segment] = []
    while len(left) > 1 and len(paired) < _PAIRED:
        first = left.pop(0)
        opposite = [each for each in left if each.is_rising != first.is_rising] or left
        second = min(opposite, key=lambda each: math.dist(each.middle + first.middle, 2 * center))
        left.remove(second)
        paired += [first, second]
    return paired + left


@lru_cache(CACHED_CHARTS)
def _best_first(chart: Chart) -> list[Edge]:
    """Long, tall, roomy and central ones first."""

    def merit(edge: Edge) -> float:
        room = min(*edge.reach, WIDEST_REACH * chart.height)
        off_center = math.hypot(*np.add(edge.start, edge.end)) / chart.height
        length = min(math.dist(edge.start, edge.end), chart.height / 10)
        return abs(edge.levels[1] - edge.levels[0]) * math.sqrt(length) * room / (1 + off_center)

    def kind(edge: Edge) -> tuple:
        normal = edge_normal(edge)
        return abs(normal[0]) > abs(normal[1]), edge.zone, edge.levels[1] > edge.levels[0]

    edges = sorted(chart.measurable(Edge), key=merit, reverse=True)
    return [edges[index] for index in _turns([kind(edge) for edge in edges])]


def _turns(kinds: Sequence[tuple]) -> list[int]:
    """An order in which the kinds take turns, since rising and falling edges may differ."""
    return sorted(range(len(kinds)), key=lambda index: kinds[:index].count(kinds[index]))
