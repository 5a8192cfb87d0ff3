"""Maps for the page: sharpness over the field, the size of each cell, and the distortion."""

from dataclasses import dataclass

import numpy as np

from chartscan._chart.model import Chart
from chartscan._chart.parts import Grid
from chartscan._core.arrays import Array
from chartscan._core.estimate import BOUND_SIGNS
from chartscan._core.results import Table
from chartscan._measure.resolution.edge_map import SharpnessMap, sharpness_maps
from chartscan._report.model import Analysis
from chartscan._report.plot import polyline

# SVG units of the picture's height.
_HEIGHT = 200
# Departures from the mean that the full colour may stand for. The least keeps noise pale.
_FULL_SCALES = (0.025, 0.05, 0.1, 0.2, 0.5)
_SMALL, _EVEN, _LARGE = np.array([(33, 102, 172), (226, 229, 233), (202, 60, 30)])
# Of the picture's height: the longest that a magnified displacement is drawn.
_LONGEST_MOVE = 0.06
_MAGNIFICATIONS = (10, 5, 2, 1)
# A zone has the full colour of softness at this share of the sharpest zone's MTF50.
_SOFTEST = 0.4
# The darkest fill is this share of the full colour, so that its number can be read.
_UNDER_TEXT = 0.7


@dataclass(frozen=True)
class Map:
    title: str
    note: str
    width: float
    height: float
    # SVG path data, with its fill and its stroke.
    shapes: list[tuple[str, str, str]]
    # Each with the place of its middle.
    labels: tuple[tuple[float, float, str], ...] = ()


def field_maps(analysis: Analysis) -> list[Map]:
    if not any(key.startswith("resolution.") for key in analysis.findings.figures):
        return []
    return [_sharpness_map(each) for each in sharpness_maps(analysis.scene)]


def _sharpness_map(field: SharpnessMap) -> Map:
    width, height = _HEIGHT * field.aspect / field.columns, _HEIGHT / field.rows
    outline = f"h{width - 1:.1f}v{height - 1:.1f}h{1 - width:.1f}z"
    measured = [found.number for found in field.zones.values() if found.is_measured]
    sharpest = max(measured or [found.number for found in field.zones.values()])
    shapes, labels = [], []
    for (column, row), found in sorted(field.zones.items()):
        x, y = column * width, row * height
        softness = float(np.clip((1 - found.number / sharpest) / (1 - _SOFTEST), 0, 1))
        # A lower bound is no evidence of softness.
        fill = _fill(_UNDER_TEXT * softness * (found.status != "at_least"))
        shapes.append((f"M{x + 0.5:.1f} {y + 0.5:.1f}{outline}", fill, "none"))
        text = f"{BOUND_SIGNS.get(found.status, '').strip()}{found.number:.0f}"
        labels.append((round(x + width / 2, 1), round(y + height / 2, 1), text))
    note = f"In TV lines. Reddest: {_SOFTEST:.0%} of the sharpest zone. White: not read."
    title = f"{field.direction.capitalize()} MTF50"
    return Map(title, note, _HEIGHT * field.aspect, _HEIGHT, shapes, tuple(labels))


def geometry_maps(analysis: Analysis) -> list[Map]:
    details, chart = analysis.findings.details, analysis.scene.chart
    maps = [
        _cell_map(chart, table, title)
        for title, direction in (("Cell widths", "horizontal"), ("Cell heights", "vertical"))
        if (table := details.get(f"geometry.cells.{direction}"))
    ]
    if table := details.get("geometry.displacement"):
        maps.append(_distortion_map(chart, table))
    return maps


def _placed(chart: Chart, table: Table) -> Array:
    points = np.column_stack([table["x"], table["y"]]).astype(float)
    return (points - chart.corners[0]) * _HEIGHT / chart.height


def _cell_map(chart: Chart, cells: Table, title: str) -> Map:
    departures = np.array(cells["size"], float) - 1
    largest = np.abs(departures).max()
    full = next((scale for scale in _FULL_SCALES if largest <= scale), _FULL_SCALES[-1])
    # Nine shades are as many as the eye tells apart, and let cells share a path.
    shades = np.rint(4 * np.clip(departures / full, -1, 1)) / 4
    grids = chart.measurable(Grid)
    pitch = np.array(grids[0].pitch) / chart.height if grids else np.full(2, 0.1)
    width, height = 0.94 * _HEIGHT * pitch
    corners = _placed(chart, cells) - (width / 2, height / 2)
    outline = f"h{width:.1f}v{height:.1f}h{-width:.1f}z"
    shapes = [
        (
            "".join(f"M{x:.1f} {y:.1f}{outline}" for x, y in corners[shades == shade]),
            _fill(shade),
            "none",
        )
        for shade in np.unique(shades)
    ]
    note = f"Full blue is {100 * full:g}% under the mean, full red as much over. White: not read."
    return Map(title, note, _HEIGHT * chart.aspect, _HEIGHT, shapes)


def _fill(shade: float) -> str:
    color = _EVEN + abs(shade) * ((_LARGE if shade > 0 else _SMALL) - _EVEN)
    return "#{:02x}{:02x}{:02x}".format(*color.astype(int))


def _distortion_map(chart: Chart, table: Table) -> Map:
    moves = np.column_stack([table["dx"], table["dy"]]).astype(float)
    largest = np.hypot(*moves.T).max()
    gain = next((gain for gain in _MAGNIFICATIONS if gain * largest <= _LONGEST_MOVE), 1)
    ideal = _placed(chart, table)
    shape = (len(set(table["y"])), len(set(table["x"])), 2)
    shapes = [
        (_net(points.reshape(shape)), "none", stroke)
        for points, stroke in ((ideal, "#d5d9df"), (ideal + gain * _HEIGHT * moves, "#0072b2"))
    ]
    drawn = f"drawn {gain} times as large" if gain > 1 else "drawn to scale"
    note = f"At most {largest:.2%} of the picture's height; {drawn}."
    return Map("Distortion", note, _HEIGHT * chart.aspect, _HEIGHT, shapes)


def _net(points: Array) -> str:
    return "".join(map(polyline, [*points, *points.swapaxes(0, 1)]))
