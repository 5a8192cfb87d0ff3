"""MTF50, MTF10 and a resolution limit from edges, of the chart's file or found."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from chartscan._chart.parts import Edge
from chartscan._core.estimate import Estimate, at_least, not_measurable
from chartscan._core.notices import Notice
from chartscan._core.results import Findings, Mark, PartCheck
from chartscan._measure.readers.memo import per_scene
from chartscan._measure.readers.quantiser import edge_error
from chartscan._measure.resolution.blur_laws import lost_by
from chartscan._measure.resolution.edge_choice import edges_by_spot
from chartscan._measure.resolution.edge_sfr import AnyEdge, EdgeRead, EdgeSfr, read_sfrs
from chartscan._measure.resolution.reading import (
    Reading,
    at_nyquist,
    instrument_limited,
    mean_of,
    mean_of_corners,
)
from chartscan._measure.resolution.view import CORNERS, DIRECTIONS, LEAST_CAMERA_MTF, Spot, View
from chartscan._measure.scene import Scene
from chartscan._patterns.edge.sfr import Sfr, without_aliases

# This many edges are averaged for one figure, so that one under a caption shows as an outlier.
_WANTED = 4
# An outlier's MTF50 departs from the median by this share, and this many times as far as any other.
_OUTLYING = (0.12, 2.5)
# More pixels do not lower these standard errors. The pair is for an SFR of 0 and of 1, and covers
# halos and the two levels. The last is relative, and covers the local scale.
_RESPONSE_SIGMAS, _SCALE_SIGMA = (0.008, 0.01), 0.004
# Aliasing under this share of its worst case is left in.
_SLIGHT_ALIASING = 0.05
# A figure whose half-width is over this share of it, and reaches the SFR's end, becomes a bound.
_WIDE = 0.12
# A reversed lobe of defocus or motion stays under the first SFR, and follows a null under the
# second.
_HIGHEST_LOBE, _NULL = 0.3, 0.04
# A corner may be sharper than the centre's edges, so only lines this faint count as reversed there.
_HIGHEST_CORNER_LOBE = 0.15
# Edges that fall to the first SFR within the second share of a frequency leave no true lines there.
_LOST, _FAR_BELOW = 0.1, 0.5
# A television picture has at most this many scan lines, whatever the screen makes of their edges.
_SCAN_LINES = 576
# The SFR is surely above a level when it exceeds it by this many standard errors.
_SIGNIFICANT = 2.0
# A noisy SFR is continued from where it is over the first number of standard errors, and its error
# band has fallen to the second.
_PLAIN, _FALLING = 3.0, 0.6
# The relative standard error of a figure from edges whose halos are cut off at white.
_CLIPPED_HALO_SIGMA = 0.04
# Tape and video amplifiers treat rise and fall apart. One alone has this relative standard error.
_ONE_WAY_SIGMA = 0.12
# An edge that shows no step is absent only if it has this many of the others' rise widths of room.
_ROOMY = 4.0
# Ripple can end a curve early. Only from this share of Nyquist on is its end the raster's.
_NEAR_NYQUIST = 0.8
_LEVELS = {"mtf50": 0.5, "mtf10": 0.1}
_CLIPPED_NOTICE = Notice(
    "clipped",
    "The white beside the edges is clipped, which makes them look sharper than they are, so their "
    "figures are upper bounds. Expose less.",
)


def read_edges(view: View, spots: set[Spot]) -> dict[Spot, EdgeSfr]:
    """The mean response of the best edges that can be read at each spot."""
    waiting = {spot: edges for spot, edges in edges_by_spot(view).items() if spot in spots}
    reads = _read_so_far(view.scene)
    found: dict[Spot, EdgeSfr] = {}
    while batch := [edge for edges in waiting.values() for edge in edges[:_WANTED]]:
        if new := [edge for edge in batch if edge not in reads]:
            reads.update(zip(new, read_sfrs(view, new), strict=True))
        for spot, edges in waiting.items():
            if own := [curve for edge in edges[:_WANTED] if (curve := reads[edge].curve)]:
                found[spot] = _mean_curve(view, own)
        waiting = {spot: edges[_WANTED:] for spot, edges in waiting.items() if spot not in found}
    return found


@per_scene
def _read_so_far(scene: Scene) -> dict[AnyEdge, EdgeRead]:
    return {}


def is_spurious(curve: EdgeSfr | None, tvl: float, response: float, here: bool) -> bool:
    """Whether lines this faint lie beyond a null, where dark and light have changed places.

    They are `here` if they are blurred as the curve's edges are.
    """
    if curve is None or response > (_HIGHEST_LOBE if here else _HIGHEST_CORNER_LOBE):
        return False
    edges = curve.sfr
    # Noise can hide the null itself, but not a fall so far below the lines.
    if here and _surely_under(edges, _LOST) < _FAR_BELOW * tvl:
        return True
    nulls = np.flatnonzero((edges.values < _NULL) & (edges.sigmas < _NULL / 2))
    if not len(nulls) or edges.frequencies[nulls[0]] > 0.95 * tvl:
        return False
    return bool((edges.values - _SIGNIFICANT * edges.sigmas)[nulls[0] :].max() > _NULL)


def measure_edges(view: View, curves: dict[Spot, EdgeSfr]) -> tuple[dict[Spot, Reading], Findings]:
    readings, findings = {}, Findings(parts=_parts(_read_so_far(view.scene)))
    of_corners: dict[str, dict[str, Estimate]] = {}
    for (direction, place), curve in curves.items():
        table = f"edge.{direction}" if place == "center" else f"edge.{direction}.{place}"
        response = _of_the_device(view, curve, table)
        if len(response.values) < 2:
            continue
        key = f"resolution.{direction}"
        limit = _figure_at(view, direction, curve, response, view.response_at_limit)
        marks = [Mark(f"{key}.{place}", line, "line") for line in curve.lines]
        scale = float(view.scale(curve.gradient))
        lost = _surely_under(response, view.response_at_limit)
        readings[direction, place] = Reading(
            "edges", limit, curve.pixel, scale, marks=marks, surely_lost=lost
        )
        findings.details[table] = {
            "tvl": response.frequencies.tolist(),
            "response": response.values.tolist(),
        }
        for name, level in _LEVELS.items():
            figure = _figure_at(view, direction, curve, response, level)
            if place == "center":
                findings.figures[f"{key}.{name}"] = figure
            elif view.has_no_file:
                of_corners.setdefault(f"{key}.corners_{name}", {})[place] = figure
        if place == "center" or view.has_no_file:
            findings.marks += [Mark(f"{key}.mtf50", line, "line") for line in curve.lines]
        if curve.clipping == "side" and _CLIPPED_NOTICE not in findings.notices:
            findings.notices.append(_CLIPPED_NOTICE)
    findings.figures |= {key: _corner_mean(figures) for key, figures in of_corners.items()}
    return readings, findings


def _surely_under(response: Sfr, level: float) -> float:
    """By the top of the curve's error band. Noise as large as the level proves no fall to it."""
    top = response.values + _SIGNIFICANT * response.sigmas
    is_told = (response.sigmas < level) | (response.values > _PLAIN * response.sigmas)
    faint = is_told & (top <= _FALLING)
    return float(lost_by(level, response.frequencies[faint], top[faint]).min(initial=math.inf))


def mtf50_of(view: View, direction: str, curves: Sequence[EdgeSfr]) -> Estimate:
    """Of edges that lie together, less the measuring camera."""
    curve = _mean_curve(view, curves)
    response = _of_the_device(view, curve, None)
    if len(response.values) < 2:
        return not_measurable("the measuring camera passes too little")
    return _figure_at(view, direction, curve, response, 0.5)


def _parts(reads: dict[AnyEdge, EdgeRead]) -> list[PartCheck]:
    """An edge is never lost: one that its neighbours' blur reaches is only not read."""
    widths = [read.width for read in reads.values() if read.curve]
    parts = []
    for edge, read in reads.items():
        if not isinstance(edge, Edge):
            continue
        if read.curve:
            parts.append(PartCheck(edge.name, "edge", "confirmed", read.outline))
        elif read.is_in_view and read.is_missing and read.room > _ROOMY * max(widths or [np.inf]):
            note = "no single step is there, though other edges are sharp enough to show one"
            parts.append(PartCheck(edge.name, "edge", "absent", read.outline, note))
    return parts


def _corner_mean(figures: dict[str, Estimate]) -> Estimate:
    read = {at: figures[at] for at in CORNERS if at in figures and figures[at].value is not None}
    if not read:
        return next(iter(figures.values()))
    each = ", ".join(f"{at.replace('_', ' ')} {found.number:.0f}" for at, found in read.items())
    average = mean_of_corners(list(read.values()))
    return replace(average, note=each) if average.is_measured else average.noted(each)


def _of_the_device(view: View, curve: EdgeSfr, table: str | None) -> Sfr:
    """Less the reference or the measuring camera, as far as those pass enough to divide by."""
    seen, reference = curve.sfr, view.scene.reference
    passed = view.camera_mtf(seen.frequencies, curve.gradient, curve.pixel)
    if reference is not None and table:
        before = reference.details.get(table, {"tvl": [0.0], "response": [1.0]})
        highest = before["tvl"][-1] * 1.001
        sent = np.interp(seen.frequencies, before["tvl"], before["response"])
        passed = passed * sent * (seen.frequencies <= highest)
    kept = np.logical_and.accumulate(passed >= LEAST_CAMERA_MTF)
    passed = passed[kept]
    return Sfr(seen.frequencies[kept], seen.values[kept] / passed, seen.sigmas[kept] / passed)


def _figure_at(view: View, direction: str, curve: EdgeSfr, response: Sfr, level: float) -> Estimate:
    found = _falls_to(view, direction, curve, response, level)
    is_video = view.scene.setup != "camera" and direction == "horizontal"
    if view.has_no_file and is_video and curve.is_rising is not None and found.is_measured:
        way = "rising" if curve.is_rising else "falling"
        found = found.widened(_ONE_WAY_SIGMA * found.number).noted(f"only {way} edges were found")
    if curve.clipping == "side":
        return found.as_upper_bound("the edges' white is clipped, which makes them look sharper")
    if curve.clipping == "halo" and found.is_measured:
        return found.widened(_CLIPPED_HALO_SIGMA * found.number).noted("their halos are clipped")
    return found


def _falls_to(view: View, direction: str, curve: EdgeSfr, response: Sfr, level: float) -> Estimate:
    scene, found = view.scene, response.falls_to(level)
    reached = found.number if found else float(response.frequencies[-1])
    is_scanned = scene.setup == "monitor" and scene.chart.medium == "signal"
    if is_scanned and direction == "vertical" and reached > _SCAN_LINES:
        return at_least(_SCAN_LINES, "the screen's edges are as sharp as scan lines can be")
    if found:
        found = found.widened(_SCALE_SIGMA * reached)
        if found.half_width < _WIDE * reached or found.interval[1] < response.frequencies[-1]:
            return found.noted(f"where the edges' response is {level:.0%}")
    elif len(response.values) < len(curve.sfr.values):
        return instrument_limited(view, reached)
    unproven = response.frequencies[response.values - _SIGNIFICANT * response.sigmas < level]
    if len(unproven):
        return at_least(
            float(unproven[0]), f"above this, noise or aliases hide the edges' {level:.0%}"
        )
    is_vertical = direction == "vertical"
    finest = view.finest(DIRECTIONS[is_vertical]) * (1 if scene.setup == "camera" else view.fill)
    if view.enlargement[is_vertical] > 1 and level < 0.5 and reached > _NEAR_NYQUIST * finest:
        return at_nyquist(view, reached)
    if curve.rippled and scene.setup == "camera":
        cause = "above this, noise or the print's grain ripples the edges"
        return at_least(reached, f"{cause} and hides their {level:.0%}")
    what = "the screen's own lines or pixels" if curve.rippled else "the frame's pixels"
    return at_least(reached, f"edges keep over {level:.0%} as far as {what} can show")


def _mean_curve(view: View, curves: Sequence[EdgeSfr]) -> EdgeSfr:
    curves = [curve for curve in curves if curve.clipping != "side"] or curves
    curves = _without_an_outlier(curves)
    rises = np.array([curve.is_rising for curve in curves])
    shortest = min(curves, key=lambda curve: curve.sfr.frequencies[-1])
    frequencies, count = shortest.sfr.frequencies, len(curves)
    responses = [curve.sfr for curve in curves]
    values = np.array([np.interp(frequencies, r.frequencies, r.values) for r in responses])
    sigmas = np.array([np.interp(frequencies, r.frequencies, r.sigmas) for r in responses])
    # Edges that go the same way add in phase, which cancels noise, aliases and JPEG's blocks.
    average = (abs(values[rises].sum(axis=0)) + abs(values[~rises].sum(axis=0))) / count
    scatter = np.square(abs(values) - average).sum(axis=0) / max(count - 1, 1)
    variance = np.maximum(np.square(sigmas).sum(axis=0) / count, scatter) / count
    variance += np.interp(average, (0, 1), _RESPONSE_SIGMAS) ** 2
    tvl_per_cycle = mean_of(curve.tvl_per_cycle for curve in curves)
    per_pixel = frequencies / tvl_per_cycle
    variance += edge_error(view.scene, per_pixel) ** 2
    response = Sfr(frequencies, average, np.sqrt(variance))
    aliasing = mean_of(curve.aliasing for curve in curves)
    if abs(aliasing) > _SLIGHT_ALIASING:
        response = without_aliases(response, per_pixel, aliasing)
    return EdgeSfr(
        response,
        sum((curve.pixel for curve in curves), np.zeros(2)) / count,
        curves[0].gradient,
        [line for curve in curves for line in curve.lines],
        shortest.rippled,
        0.0,
        tvl_per_cycle,
        bool(rises[0]) if rises.all() or not rises.any() else None,
        max(curve.clipping for curve in curves),
    )


def _without_an_outlier(curves: Sequence[EdgeSfr]) -> Sequence[EdgeSfr]:
    """Several, or the only one that goes its way, are the device's: tape parts rise from fall."""
    if len(curves) < 3:
        return curves
    halves = [replace(c.sfr, values=abs(c.sfr.values)).falls_to(0.5) for c in curves]
    mtf50s = [h.number if h else c.sfr.frequencies[-1] for h, c in zip(halves, curves, strict=True)]
    departures = np.abs(np.log(mtf50s) - math.log(sorted(mtf50s)[len(mtf50s) // 2]))
    second, worst = np.sort(departures)[-2:]
    if worst < max(_OUTLYING[0], _OUTLYING[1] * second):
        return curves
    others = [curve for curve, off in zip(curves, departures, strict=True) if off < worst]
    has_twin = curves[int(departures.argmax())].is_rising in {each.is_rising for each in others}
    return others if has_twin else curves
