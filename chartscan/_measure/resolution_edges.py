"""MTF50, MTF10 and a resolution limit from the chart's own edges."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from chartscan._chart.model import Chart
from chartscan._chart.parts import Edge
from chartscan._core.arrays import Array
from chartscan._core.results import Findings, Mark, Measurement, figure
from chartscan._measure.edge_response import Response, edge_response
from chartscan._measure.edge_spread import Crossings, cross_edge, edge_normal
from chartscan._measure.resolution_reading import (
    COVERAGE,
    UNIT,
    Reading,
    at_least,
    behind_the_instrument,
)
from chartscan._measure.resolution_view import LEAST_CAMERA_MTF, Spot, View

# Edges read for one figure, and tried for it: enough to outvote a caption.
_WANTED, _MOST_TRIED = 2, 5
# Picture heights on each side of an edge. Further out are streaks and shading, not sharpness.
_WIDEST_REACH = 0.05
# Of the way to the next edge: what is read, so that its blur is not taken for this one's.
_OWN_SHARE = 0.65
# In widths of the rise: how far the next edge's blur comes, and the least and most flat side read.
_NEIGHBOUR, _LEAST_SIDE, _MOST_SIDE = 1.1, 1.05, 10
# The curve runs to this many cycles in a width of the rise, which is past 10% even for flare.
_HIGHEST_CYCLES = 2.5
_GRID = np.linspace(0, 1, 49)
# Two edges whose MTF50 differ by more than this factor call for a third.
_AGREEMENT = 1.2
# Relative standard error that more pixels do not lower: the two levels, and the local scale.
_METHOD_ERROR = 0.006
# The mean cosine of an edge's sub-pixel phase, under which it runs between two rows of pixels.
_ON_A_BOUNDARY = -0.7
# A reversed lobe of defocus or motion reaches 22%, and rises from a null under the second figure.
_HIGHEST_LOBE, _NULL = 0.3, 0.04
# A corner may be sharper than the centre, whose edges are asked, so only fainter lines are doubted.
_HIGHEST_CORNER_LOBE = 0.15


@dataclass(frozen=True, eq=False)
class EdgeCurve:
    """The mean response of some edges against reported TV lines, as the frame shows it."""

    response: Response
    # Relative standard error, from how far the edges differ.
    disagreement: float
    pixel: Array
    gradient: Array
    lines: list[Array]

    def is_spurious(self, tvl: float, response: float, here: bool) -> bool:
        """Whether lines this faint lie beyond a null, where dark and light have changed places.

        They are `here` if they are blurred as these edges are.
        """
        curve = self.response
        nulls = np.flatnonzero((curve.values < _NULL) & (curve.errors < _NULL / 2))
        highest = _HIGHEST_LOBE if here else _HIGHEST_CORNER_LOBE
        if response > highest or not len(nulls) or curve.frequencies[nulls[0]] > 0.9 * tvl:
            return False
        return bool(curve.values[nulls[0] :].max() > 2 * _NULL)


def read_edges(view: View, spots: set[Spot]) -> dict[Spot, EdgeCurve]:
    groups: dict[Spot, list[Edge]] = {}
    for edge in _best_first(view.scene.chart):
        if (spot := view.spot(edge)) and spot in spots:
            groups.setdefault(spot, []).append(edge)
    curves = {spot: _read_group(view, spot, edges) for spot, edges in groups.items()}
    return {spot: curve for spot, curve in curves.items() if curve}


def measure_edges(
    view: View, curves: dict[Spot, EdgeCurve]
) -> tuple[dict[Spot, Reading], Findings]:
    readings, findings = {}, Findings()
    for (direction, place), curve in curves.items():
        table = f"edge.{direction}" if place == "center" else f"edge.{direction}.{place}"
        response = _of_the_device(view, curve, table)
        if len(response.values) < 2:
            continue
        key = f"resolution.{direction}"
        limit = _falls_to(view, curve, response, view.scene.options.threshold)
        marks = [Mark(f"{key}.{place}", line, "line") for line in curve.lines]
        scale = float(view.scale(curve.gradient))
        readings[direction, place] = Reading("edges", limit, curve.pixel, scale, marks=marks)
        findings.details[table] = {
            "tvl": response.frequencies.tolist(),
            "response": response.values.tolist(),
        }
        if place == "center":
            findings.figures[f"{key}.mtf50"] = _falls_to(view, curve, response, 0.5)
            findings.figures[f"{key}.mtf10"] = _falls_to(view, curve, response, 0.1)
            findings.marks += [Mark(f"{key}.mtf50", line, "line") for line in curve.lines]
    return readings, findings


def _of_the_device(view: View, curve: EdgeCurve, table: str) -> Response:
    """Less the reference or the measuring camera, as far as those pass enough to divide by."""
    seen, reference = curve.response, view.scene.reference
    passed = view.camera_mtf(seen.frequencies, curve.gradient, curve.pixel)
    if reference is not None:
        before = reference.details.get(table, {"tvl": [0.0], "response": [1.0]})
        highest = before["tvl"][-1] * 1.001
        sent = np.interp(seen.frequencies, before["tvl"], before["response"])
        passed = passed * sent * (seen.frequencies <= highest)
    kept = np.logical_and.accumulate(passed >= LEAST_CAMERA_MTF)
    passed = passed[kept]
    return Response(seen.frequencies[kept], seen.values[kept] / passed, seen.errors[kept] / passed)


def _falls_to(view: View, curve: EdgeCurve, response: Response, level: float) -> Measurement:
    found = response.falls_to(level)
    if found is None:
        highest = float(response.frequencies[-1])
        if len(response.values) < len(curve.response.values):
            return behind_the_instrument(view, highest)
        return at_least(highest, f"edges keep over {level:.0%} as far as the frame's pixels show")
    tvl, error = found
    error = math.hypot(error, _METHOD_ERROR * tvl, curve.disagreement * tvl)
    return figure(tvl, UNIT, COVERAGE * error, note=f"where the edges' response is {level:.0%}")


def _read_group(view: View, spot: Spot, edges: list[Edge]) -> EdgeCurve | None:
    read: list[tuple[float, EdgeCurve]] = []
    tried = 0
    for edge in edges:
        curve = _read_edge(view, spot, edge)
        tried += curve is not None or bool(read)
        if curve:
            half = curve.response.falls_to(0.5)
            read.append((half[0] if half else curve.response.frequencies[-1], curve))
        halves = [half for half, _ in read]
        agree = len(read) == _WANTED and max(halves) < _AGREEMENT * min(halves)
        if agree or len(read) > _WANTED or tried >= _MOST_TRIED:
            break
    if not read:
        return None
    middle = float(np.median(halves)) if len(read) != _WANTED else halves[0]
    if len(read) > _WANTED:
        read = [pair for pair in read if abs(math.log(pair[0] / middle)) < 2 * math.log(_AGREEMENT)]
    return _mean_curve([curve for _, curve in read], np.log([half for half, _ in read]))


def _mean_curve(curves: list[EdgeCurve], log_halves: Array) -> EdgeCurve:
    count = len(curves)
    responses = [curve.response for curve in curves]
    frequencies = min((response.frequencies for response in responses), key=lambda f: f[-1])
    values = sum(np.interp(frequencies, r.frequencies, r.values) for r in responses)
    variances = sum(np.interp(frequencies, r.frequencies, r.errors) ** 2 for r in responses)
    return EdgeCurve(
        Response(frequencies, np.asarray(values) / count, np.sqrt(variances) / count),
        float(np.ptp(log_halves)) / 2 / count,
        np.mean([curve.pixel for curve in curves], axis=0),
        curves[0].gradient,
        [line for curve in curves for line in curve.lines],
    )


def _read_edge(view: View, spot: Spot, edge: Edge) -> EdgeCurve | None:
    scene = view.scene
    widest = _WIDEST_REACH * scene.chart.height
    reach = (min(_OWN_SHARE * edge.reach[0], widest), min(_OWN_SHARE * edge.reach[1], widest))
    crossings = cross_edge(scene, edge, scene.response_plane, reach)
    if crossings is None:
        return None
    width = crossings.width * crossings.step
    distances = crossings.distances
    read = (-distances[:, 0].max(), distances[:, -1].min())
    before, after = (
        min(flat - _NEIGHBOUR * width, seen, _MOST_SIDE * width)
        for flat, seen in zip(edge.reach, read, strict=True)
    )
    if min(before, after) < _LEAST_SIDE * width or not crossings.is_one_step((before, after)):
        return None
    ends = np.array([edge.start, edge.end])
    line, slopes = scene.mapping.linearize(ends)
    gradient = edge_normal(edge) @ np.linalg.inv(slopes.mean(axis=0))
    tvl_per_cycle = 2 * scene.chart.height * float(view.scale(gradient))
    highest = min(float(view.nyquist(gradient, spot[0])), _HIGHEST_CYCLES / width * tvl_per_cycle)
    response = edge_response(crossings, _GRID * (highest / tvl_per_cycle), (before, after))
    if response is None:
        return None
    values, errors = response.values, response.errors
    if scene.setup == "signal" and spot[0] == "vertical" and _between_two_lines(crossings):
        # A generator's step between two scan lines has no aperture to make up for, and a lens's
        # has. The frame cannot tell which this is, so the figure lies midway.
        half = np.sqrt(np.sinc(response.frequencies * crossings.step))
        values, errors = values * half, np.hypot(errors, values * (1 - half) / COVERAGE)
    response = Response(_GRID * highest, values, errors)
    return EdgeCurve(response, 0.0, line.mean(axis=0), gradient, [line])


def _between_two_lines(crossings: Crossings) -> bool:
    return bool(np.cos(2 * np.pi * crossings.centers).mean() < _ON_A_BOUNDARY)


@cache
def _best_first(chart: Chart) -> list[Edge]:
    """Long, tall, roomy and central ones first; by turns rising and falling, which may differ."""

    def merit(edge: Edge) -> float:
        room = min(*edge.reach, _WIDEST_REACH * chart.height / 2)
        off_center = math.hypot(*np.add(edge.start, edge.end)) / chart.height
        length = min(math.dist(edge.start, edge.end), chart.height / 10)
        return abs(edge.levels[1] - edge.levels[0]) * math.sqrt(length) * room / (1 + off_center)

    ranks: dict[tuple, int] = {}
    ranked = []
    for edge in sorted(chart.measurable(Edge), key=merit, reverse=True):
        normal = edge_normal(edge)
        kind = (abs(normal[0]) > abs(normal[1]), edge.zone, edge.levels[1] > edge.levels[0])
        ranks[kind] = ranks.get(kind, 0) + 1
        ranked.append((ranks[kind], edge))
    return [edge for _, edge in sorted(ranked, key=lambda entry: entry[0])]
