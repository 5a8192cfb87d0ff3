"""A chart with its measured parts outlined and its coordinates around it, for its author."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from chartscan._chart import audit, parts, shapes
from chartscan._chart.checks import is_read
from chartscan._chart.model import Chart
from chartscan._chart.raster import draw
from chartscan._core.arrays import Array, box_corners
from chartscan._core.muting import muted_warnings

# Pixels on the picture's longer side, and dots an inch of the figure.
_SIDE, _DPI = 1400, 100
# Inches to the left of the picture and below it, for the scales, and to its right, for the key.
_SCALES, _KEY = 0.7, 1.7
# The picture is paled, so that outlines stand out on black.
_CONTRAST = 0.6
_COLORS: dict[type[parts.Part], str] = {
    parts.Packet: "#0050ff",
    parts.Wedge: "#00a0c8",
    parts.Edge: "#e00000",
    parts.Pulse: "#ff7000",
    parts.Slant: "#905000",
    parts.GrayScale: "#008020",
    parts.Patch: "#c000c0",
    parts.Grid: "#60b000",
    parts.ColorBars: "#6000c0",
    parts.ColorStripes: "#006060",
    parts.Rainbow: "#a00040",
    parts.Window: "#b09000",
    parts.Marker: "#ff40a0",
    parts.Ignore: "#000000",
}


def draw_proof(chart: Chart) -> Array:
    """uint8 RGB."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    width, height = _SIDE * min(chart.aspect, 1), _SIDE / max(chart.aspect, 1)
    inches = np.array([width / _DPI + _SCALES + _KEY, height / _DPI + 1.5 * _SCALES])
    figure = Figure(tuple(inches), _DPI)
    axes = figure.add_axes((*(_SCALES / inches), *(np.array([width, height]) / _DPI / inches)))
    picture = draw(chart, round(width), round(height), supersample=1).clip(0, 1)
    axes.imshow(1 - _CONTRAST * (1 - picture), extent=(*chart.x, *chart.y[::-1]), aspect="auto")
    axes.autoscale(False)
    axes.locator_params(nbins=20)
    axes.minorticks_on()
    axes.set_title(f"{chart.title} ({chart.variant})", parse_math=False)
    _mark_parts(axes, chart)
    canvas = FigureCanvasAgg(figure)
    # A name may hold letters that the font lacks.
    with muted_warnings():
        canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3]


def _mark_parts(axes: Any, chart: Chart) -> None:
    named: set[str] = set()
    key: dict[str, Any] = {}
    for part in chart.parts:
        if not (is_read(part) or isinstance(part, parts.Ignore)):
            continue
        color, lines = _COLORS[type(part)], list(_lines(part, chart))
        for points, style in lines:
            (line,) = axes.plot(*np.transpose(points), style, color=color, linewidth=1.2)
            key.setdefault(type(part).__name__.lower(), line)
        if part.name and part.name not in named:
            named.add(part.name)
            plate = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.8}
            place = np.min(lines[0][0], axis=0)
            lettering = {"color": color, "size": 8, "va": "bottom", "parse_math": False}
            axes.text(*place, part.name, bbox=plate, **lettering)
    for row in chart.rows:
        axes.plot(chart.x[1], row.y, "<", color="black", markersize=6, clip_on=False)
    if key:
        axes.legend(key.values(), key.keys(), loc="upper left", bbox_to_anchor=(1.005, 1))


def _lines(part: parts.Part, chart: Chart) -> Iterator[tuple[Array, str]]:
    """Each line's points and style: solid for the part, dotted for what must be flat by it."""
    if isinstance(part, parts.Wedge):
        yield _closed(np.array(shapes.wedge_outline(part, chart.height))), "-"
    elif isinstance(part, parts.Stroke):
        yield np.array([part.start, part.end]), "-"
    elif isinstance(part, parts.Grid):
        yield from ((np.array([(x, y) for y in part.y]), ":") for x in part.lines("x"))
        yield from ((np.array([(x, y) for x in part.x]), ":") for y in part.lines("y"))
        yield _closed(box_corners(part.x, part.y)), ":"
    elif isinstance(part, parts.Divided):
        for block in shapes.shapes_of(part):
            assert isinstance(block, shapes.Box)
            yield _closed(box_corners(block.x, block.y)), "-"
    elif isinstance(part, parts.Boxed):
        yield _closed(box_corners(part.x, part.y)), "--" if isinstance(part, parts.Ignore) else "-"
    if isinstance(part, parts.Edge | parts.Pulse):
        yield from ((_closed(box_corners(x, y)), ":") for x, y, _ in audit.flat_areas(part))


def _closed(points: Array) -> Array:
    return np.vstack([points, points[:1]])
