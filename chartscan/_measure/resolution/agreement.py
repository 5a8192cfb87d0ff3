"""Wedges, packets and edges held against each other. The rules are ours.

Noise reduction, sharpening, tone mapping and enlargement keep edges sharper than lines. So behind
a camera, edges give a limit only where the frame shows them to agree with its lines.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from chartscan._core.estimate import BOUND_WORDS, Estimate, at_most, coverage_factor, from_ends
from chartscan._core.notices import Notice
from chartscan._core.results import Table
from chartscan._measure.resolution.blur_laws import gaussian_falls_to
from chartscan._measure.resolution.reading import Reading, place_name
from chartscan._measure.resolution.view import CORNERS, DIRECTIONS, Spot, View

Readings: TypeAlias = dict[Spot, Reading]
Tables: TypeAlias = Mapping[str, Table]

# Edges agree with lines if their limits are within this share of each other.
_SAME_LIMIT = 0.08
# Packets still resolved show agreement once their response is under the first number, where a
# denoiser would have begun to act. The edges' response must be within the second number of it.
_TELLING_RESPONSE, _SAME_RESPONSE = 0.35, 0.05
# The relative standard error of taking edges for lines, where they were seen to agree.
_STAND_IN_SIGMA = 0.02
# A bound from edges allows for this many of those.
_SIGNIFICANT = 2.0
# Edges replace a bound from lines only if their half-width is under this share of their figure.
_WIDEST_STAND_IN = 0.15
# Wedges and packets lie apart and differ in shape, so their limits may differ by this factor.
_SAME_LINES = 1.2
# Edges have a tail if their limit is this many times that of a Gaussian with their MTF50.
_TAIL = 1.1
# A centre is in doubt where every corner is this many times sharper.
_SHARPER_CORNERS = 1.5


def from_lines(by_wedges: Readings, by_packets: Readings) -> tuple[Readings, list[Notice]]:
    """Wedges, unless they give only a bound and packets tell more."""
    readings, notices = by_packets | by_wedges, []
    for spot in sorted(by_wedges.keys() & by_packets.keys()):
        wedges, packets = by_wedges[spot].limit, by_packets[spot].limit
        if _contradict(wedges, packets, _SAME_LINES):
            # Lines that were counted are evidence. Lines that are missing may never have been sent.
            higher = max(by_wedges[spot], by_packets[spot], key=lambda each: each.limit.number)
            said = f"wedges give {_told(wedges)} and packets {_told(packets)}"
            low = min(wedges.interval[1], packets.interval[1])
            readings[spot] = replace(higher, limit=from_ends(low, math.inf, said))
            notices.append(_notice(spot, said))
        elif _tells_more(packets, wedges):
            readings[spot] = replace(
                by_wedges[spot],
                source="packets",
                limit=packets,
                pixel=by_packets[spot].pixel,
                ceiling=wedges.interval[1],
            )
    return readings, notices


def with_edges(view: View, by_lines: Readings, by_edges: Readings, details: Tables) -> Readings:
    """Edges stand in where there are no lines, and at a centre too soft for the coarsest."""
    if view.scene.setup == "camera":
        by_edges = _as_far_as_lines_allow(view, by_lines, by_edges, details)
    elif view.scene.setup == "signal" and (edges := by_edges.get(("horizontal", "center"))):
        by_edges = by_edges | {("horizontal", "center"): _without_a_tail(edges, details)}
    readings = by_edges | by_lines
    for direction in DIRECTIONS:
        lines, edges = by_lines.get((direction, "center")), by_edges.get((direction, "center"))
        if lines and edges and lines.limit.status == "at_most":
            lines = replace(lines, ceiling=min(lines.ceiling, edges.limit.interval[1]))
            is_wedge = lines.by_threshold is not None
            readings[direction, "center"] = _below_the_lines(lines, edges) if is_wedge else lines
    return readings


def against_the_corners(view: View, readings: Readings) -> tuple[Readings, list[Notice]]:
    """A video path treats its centre as its corners. A lens may not, if its edges show that too."""
    readings, notices = dict(readings), []
    for direction in DIRECTIONS:
        spot: Spot = (direction, "center")
        center = readings.get(spot)
        corners = [readings[direction, at].limit for at in CORNERS if (direction, at) in readings]
        # Under a tilt, one side alone may well be sharper than the centre.
        is_between = any(
            {(direction, one), (direction, other)} <= readings.keys()
            for one, other in zip(CORNERS, CORNERS[::-1], strict=True)
        )
        if center is None or not is_between:
            continue
        is_lost = center.limit.status == "at_most" and center.source != "edges"
        softest, highest = min(corner.interval[0] for corner in corners), center.limit.interval[1]
        if (is_lost or view.scene.setup == "signal") and softest > _SHARPER_CORNERS * highest:
            said = f"the centre gives {_told(center.limit)} and every corner {softest:.0f} or more"
            readings[spot] = replace(center, limit=center.limit.as_lower_bound(said))
            notices.append(_notice(spot, said))
    return readings, notices


def _contradict(one: Estimate, other: Estimate, factor: float) -> bool:
    (low, high), (other_low, other_high) = one.interval, other.interval
    return low > factor * other_high or other_low > factor * high


def _tells_more(packets: Estimate, wedges: Estimate) -> bool:
    if wedges.status == "at_most":
        return packets.status != "at_least" and packets.number < wedges.number
    is_finer = packets.status != "at_most" and packets.number > wedges.number
    return wedges.status == "at_least" and is_finer


def _told(limit: Estimate) -> str:
    words = BOUND_WORDS.get(limit.status, "")
    return f"{words}{limit.number:.0f}"


def _notice(spot: Spot, said: str) -> Notice:
    place = place_name(spot[1])
    return Notice(
        "figures_disagree",
        f"The {spot[0]} resolution at the {place} is in doubt: {said} TV lines. "
        "Check that the chart is clean, whole and the one that its file describes.",
    )


def _as_far_as_lines_allow(
    view: View, by_lines: Readings, by_edges: Readings, details: Tables
) -> Readings:
    both = [(spot, by_lines[spot], by_edges[spot]) for spot in by_lines.keys() & by_edges.keys()]
    votes = [_agree(spot, lines, edges.limit, details) for spot, lines, edges in both]
    if True in votes and False not in votes:
        return {
            spot: replace(edges, limit=edges.limit.widened(_STAND_IN_SIGMA * edges.limit.number))
            for spot, edges in by_edges.items()
        }
    # Tone mapping can also make edges softer than lines, and the bound must allow for that.
    leads = [lines.limit.interval[0] / edges.limit.interval[1] for _, lines, edges in both]
    lead = max([1.0, *(each for each in leads if math.isfinite(each))])
    note = (
        "from edges, which this camera treats otherwise than lines"
        if False in votes
        else "from edges, which processing can keep sharper than lines"
    )
    bounds = {}
    for spot, edges in by_edges.items():
        own = max(edges.limit.interval[1], edges.surely_lost) * (1 + _SIGNIFICANT * _STAND_IN_SIGMA)
        highest = min(lead * own, view.finest(spot[0]))
        bounds[spot] = replace(edges, limit=at_most(highest, note))
    return bounds


def _without_a_tail(edges: Reading, details: Tables) -> Reading:
    """Tape gives edges a tail that lines lack. The interval reaches a Gaussian of their MTF50."""
    curve, limit = details.get("edge.horizontal"), edges.limit
    if not curve or not limit.is_measured:
        return edges
    tvls, responses = np.array(curve["tvl"]), np.minimum.accumulate(np.abs(curve["response"]))
    at_limit = float(np.interp(limit.number, tvls, responses))
    mtf50 = float(np.interp(0.5, responses[::-1], tvls[::-1]))
    by_gaussian = gaussian_falls_to(np.clip(at_limit, 0.01, 0.5), mtf50, 0.5)
    if _TAIL * by_gaussian > limit.number or by_gaussian > limit.interval[0]:
        return edges
    note = f"lines may end from {by_gaussian:.0f}, as tape keeps edges sharper than lines"
    sigma = (limit.number - by_gaussian) / coverage_factor(limit.freedom)
    return replace(edges, limit=replace(limit, sigma=sigma).noted(note))


def _agree(spot: Spot, lines: Reading, edges: Estimate, details: Tables) -> bool | None:
    """None where this spot cannot tell."""
    lines = replace(lines, limit=lines.without_edges or lines.limit)
    if lines.limit.is_measured and edges.is_measured:
        apart = abs(edges.number - lines.limit.number)
        if apart <= _SAME_LIMIT * lines.limit.number:
            return True
    if not lines.limit.agrees_with(edges):
        return False
    if lines.limit.status == "at_most" or lines.source != "packets" or spot[1] != "center":
        return None
    return _responses_agree(spot, lines.scale, details)


def _responses_agree(spot: Spot, scale: float, details: Tables) -> bool | None:
    packets, edges = details.get("packets"), details.get(f"edge.{spot[0]}")
    if not packets or not edges:
        return None
    columns = (packets[name] for name in ("direction", "place", "resolved", "tvl", "response"))
    gaps = [
        np.interp(tvl * scale, edges["tvl"], edges["response"]) - response
        for direction, place, is_resolved, tvl, response in zip(*columns, strict=True)
        if (direction, place) == spot and is_resolved and response < _TELLING_RESPONSE
    ]
    return bool(abs(np.mean(gaps)) <= _SAME_RESPONSE) if gaps else None


def _below_the_lines(lines: Reading, edges: Reading) -> Reading:
    limit, bound = edges.limit, lines.limit.number
    if limit.status == "at_least" or limit.half_width > _WIDEST_STAND_IN * limit.number:
        return lines
    if limit.interval[0] > bound or (not limit.is_measured and limit.number >= bound):
        return lines
    why = "so this is from the edges" if limit.is_measured else f"so this is {limit.note}"
    limit = replace(limit, value=min(limit.number, bound), note=f"{lines.limit.note}, {why}")
    return replace(lines, source="edges", limit=limit, marks=lines.marks + edges.marks)
