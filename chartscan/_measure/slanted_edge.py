"""A picture that holds one straight edge and no chart."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from chartscan._core.arrays import Array
from chartscan._core.errors import InputError
from chartscan._core.results import Findings, Measurement, figure
from chartscan._measure.edge_response import PLATEAU, Response, edge_response
from chartscan._measure.edge_spread import Crossings, locate_edge

_UNIT = "cycles/px"
_NYQUIST = 0.5
_SMALLEST_PX = 12
# More lines than this no longer lower the noise enough to pay for their time.
_MOST_LINES = 600
# Pixels on each side of the edge: enough for the widest blur that is still an edge.
_LEAST_ROOM, _MOST_ROOM = 5, 600
# Shares of the lines that may be left out at each end, for having little room beside the edge.
_CRAMPED_SHARES = np.array([0.0, 0.1, 0.2, 0.3, 0.4])
# Above this the lines meet the edge at too few sub-pixel phases to tell aliases from detail.
_ALONG_THE_GRID = 0.5
# Relative standard error of the method itself, on noiseless edges.
_METHOD_ERROR = 0.003
_NO_EDGE = "No single straight edge was found. Crop the picture to one edge, with flat sides."


@dataclass(frozen=True, eq=False)
class SlantedEdge:
    """`response` runs to Nyquist, in cycles per pixel square to the edge."""

    response: Response
    # Degrees from the nearer axis of the frame.
    angle: float
    # Near upright, so that it shows the horizontal response.
    upright: bool
    along_the_grid: bool


def read_slanted_edge(light: Array) -> SlantedEdge:
    """From a gray picture in linear light. Raises InputError where it shows no edge."""
    if min(light.shape) < _SMALLEST_PX:
        raise InputError(f"An edge needs a picture of at least {_SMALLEST_PX} pixels a side.")
    light = np.asarray(light, np.float32)
    across = float(light[:, -3:].mean() - light[:, :3].mean())
    down = float(light[-3:].mean() - light[:3].mean())
    # Each difference is the step times the edge's extent, over the length of that side.
    upright = abs(across) * light.shape[0] >= abs(down) * light.shape[1]
    lines, rising = (light, across > 0) if upright else (light.T, down > 0)
    crossings = _cross(lines, rising)
    if crossings is None or not crossings.is_one_step():
        raise InputError(_NO_EDGE)
    fine = min(0.005, 0.05 / crossings.width)
    frequencies = np.union1d(np.arange(100) * fine, np.arange(101) * 0.005)
    response = edge_response(crossings, frequencies)
    if response is None:
        raise InputError(_NO_EDGE)
    tail = np.where(frequencies > 0, _tail_past_the_picture(crossings), 0)
    values = response.values / (1 + tail)
    response = Response(frequencies, values, np.hypot(response.errors, values * tail / 4))
    angle = math.degrees(math.acos(crossings.step))
    return SlantedEdge(response, angle, upright, crossings.phase_coherence > _ALONG_THE_GRID)


def measure_slanted_edge(light: Array) -> Findings:
    edge = read_slanted_edge(light)
    curve = edge.response
    findings = Findings()
    findings.figures = {
        "edge.mtf50": _frequency_at(curve, 0.5),
        "edge.mtf10": _frequency_at(curve, 0.1),
        "edge.nyquist": figure(curve.values[-1], "", 1.96 * curve.errors[-1]),
        "edge.angle": figure(
            edge.angle, "deg", note=f"from the {'vertical' if edge.upright else 'horizontal'}"
        ),
    }
    findings.details["edge"] = {
        "cycles_per_pixel": curve.frequencies.round(6).tolist(),
        "response": curve.values.round(5).tolist(),
    }
    if edge.along_the_grid:
        findings.warnings.append(
            "The edge runs along the pixel grid, so aliasing is in the response. Tilt it by 5°."
        )
    return findings


def _tail_past_the_picture(crossings: Crossings) -> float:
    """Of the step: what flare that falls off as 1/distance has yet to add beyond the two sides.

    Flare has the same tail on both sides. Uneven light has not, so the smaller one counts.
    """
    places, values = crossings.profile(1)
    height = values[-1] - values[0]
    strengths = []
    for end in (places[0], places[-1]):
        outer = places / end > max(0.3, 2 * crossings.width * crossings.step / abs(end))
        if outer.sum() < _LEAST_ROOM:
            return 0.0
        line, covariance = np.polyfit(-1 / places[outer], values[outer] / height, 1, cov=True)
        is_real = line[0] > 3 * math.sqrt(covariance[0, 0])
        strengths.append(line[0] if is_real else 0.0)
    return float(min(strengths) * (1 / places[-1] - 1 / places[0]) / (1 - PLATEAU / 2))


def _frequency_at(curve: Response, level: float) -> Measurement:
    found = curve.falls_to(level)
    if found is None:
        note = f"the response is still above {level:.0%} at Nyquist"
        return figure(_NYQUIST, _UNIT, None, "at_least", note)
    return figure(found[0], _UNIT, 1.96 * math.hypot(found[1], _METHOD_ERROR * found[0]))


def _cross(picture: Array, rising: bool) -> Crossings | None:
    """Of an edge that runs down the picture."""
    rows = np.arange(0, len(picture), len(picture) // _MOST_LINES + 1)
    lines = np.ascontiguousarray(picture[rows])
    smooth = cv2.GaussianBlur(lines, (0, 0), max(lines.shape[1] / 60, 1.0), sigmaY=1.0)
    steepest = (np.diff(smooth, axis=1) * (1 if rising else -1)).argmax(axis=1) + 0.5
    # Medians of pairs half the edge apart ignore the lines that the edge does not cross.
    half = len(rows) // 2
    slope = np.median((steepest[-half:] - steepest[:half]) / (rows[-half:] - rows[:half]))
    expected = np.median(steepest - slope * rows) + slope * rows
    nearest = np.rint(expected).astype(int)
    rooms = np.stack([nearest, lines.shape[1] - 1 - nearest])
    inside = rooms.min(axis=0) >= _LEAST_ROOM
    if inside.sum() < _SMALLEST_PX // 2:
        return None
    sides = np.quantile(rooms[:, inside], _CRAMPED_SHARES, axis=1, method="lower")
    sides = np.minimum(sides, _MOST_ROOM)
    before, after = sides[np.argmax((1 - 2 * _CRAMPED_SHARES) * sides.prod(axis=1))]
    kept = np.flatnonzero((rooms[0] >= before) & (rooms[1] >= after))
    values = lines[kept[:, None], nearest[kept, None] + np.arange(-before, after + 1)]
    starts = nearest[kept] - before
    crossings = locate_edge(values, expected[kept] - starts, 1.0, rising=rising)
    if crossings is None:
        return None
    slope = np.polyfit(rows[kept], crossings.centers + starts, 1)[0]
    step = 1 / math.hypot(1, slope)
    return Crossings(values, crossings.centers, step, crossings.width, crossings.noise)
