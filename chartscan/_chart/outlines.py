"""A chart's shapes as filled outlines, which is all that PDF and SVG need to know."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from chartscan._chart import lettering, parts, shapes
from chartscan._chart.model import Chart
from chartscan._core.arrays import Point, Span, box_corners

Rgb: TypeAlias = tuple[float, ...]
# A closed outline: its first point, then each step as an end point or as a cubic's three points.
Loop: TypeAlias = list[Sequence[Point]]

# Arcs to a circle. Eight cubics stay within 0.0005% of the radius.
_ARCS = 8
# Straight pieces along each side of a hyperbolic wedge's line.
_CURVE_PIECES = 48
# Stops in one cycle of a sine. Straight ramps between 32 lose 0.3% of its swing.
_SINE_STOPS = 32


class Gradient(NamedTuple):
    """Evenly spaced colours from `start` to `end`, and on again for `repeats` in all."""

    start: Point
    end: Point
    colors: Sequence[Rgb]
    repeats: int = 1


class Fill(NamedTuple):
    """Loops filled by the non-zero rule, inside every one of `clips`."""

    loops: list[Loop]
    paint: Rgb | Gradient
    clips: tuple[Loop, ...] = ()


def fills(chart: Chart) -> Iterator[Fill]:
    """Everything that is painted over the ground and the artwork, in order."""
    layers = shapes.layers(chart)
    for (shape, clip), following in zip(layers, (*layers[1:], None), strict=False):
        if following and following.clip == clip:
            shape = _run_under(shape, following.shape)
        clips = (_circle(clip[:2], clip[2]),) if clip else ()
        for fill in _fills_of(shape, chart.height):
            yield fill._replace(clips=clips + fill.clips)


def box(x: Span, y: Span) -> Loop:
    """With a point in the middle of two sides: Poppler moves a plain rectangle to whole pixels."""
    (left, right), (top, bottom), middle = x, y, sum(x) / 2
    upper, lower = [(left, top), (middle, top), (right, top)], [(right, bottom), (middle, bottom)]
    return _polygon([*upper, *lower, (left, bottom)])


def printable(color: parts.Color) -> Rgb:
    """Paper has nothing below black or above white."""
    return tuple(min(max(level, 0.0), 1.0) for level in shapes.rgb(color))


def _run_under(shape: shapes.Shape, following: shapes.Shape) -> shapes.Shape:
    """A block reaches under the next one, or viewers show the ground in the seam."""
    if isinstance(shape, shapes.Box) and isinstance(following, shapes.Box):
        if shape.y == following.y and shape.x[1] == following.x[0]:
            return shape._replace(x=(shape.x[0], sum(following.x) / 2))
        if shape.x == following.x and shape.y[1] == following.y[0]:
            return shape._replace(y=(shape.y[0], sum(following.y) / 2))
    return shape


def _fills_of(shape: shapes.Shape, height: float) -> Iterator[Fill]:
    if isinstance(shape, shapes.Box):
        yield Fill([box(shape.x, shape.y)], printable(shape.color))
    elif isinstance(shape, shapes.Convex):
        yield Fill([_polygon(shape.points)], printable(shape.color))
    elif isinstance(shape, shapes.Ring):
        hole = [_circle(shape.center, shape.inner, -1)] if shape.inner else []
        yield Fill([_circle(shape.center, shape.outer), *hole], printable(shape.color))
    elif isinstance(shape, parts.Rainbow):
        (left, right), (top, bottom) = shape.x, shape.y
        end = (right, top) if shape.along == "x" else (left, bottom)
        colors = [printable(color) for color in shape.colors]
        yield Fill([box(shape.x, shape.y)], Gradient((left, top), end, colors))
    elif isinstance(shape, parts.Packet):
        yield from _packet(shape, height)
    elif isinstance(shape, parts.Wedge):
        yield from _wedge(shape, height)
    else:
        yield Fill(_letters(shape), printable(shape.color))


def _polygon(points: Sequence[Point]) -> Loop:
    return [[point] for point in points]


def _point(place: complex) -> Point:
    return place.real, place.imag


def _circle(center: Point, radius: float, sense: int = 1) -> Loop:
    step = sense * math.tau / _ARCS
    handle = 4 / 3 * math.tan(step / 4) * 1j
    spokes = radius * np.exp(1j * step * np.arange(_ARCS + 1))
    steps = [spokes[:1], *([a * (1 + handle), b * (1 - handle), b] for a, b in pairwise(spokes))]
    return [[_point(complex(*center) + spoke) for spoke in step] for step in steps]


def _packet(packet: parts.Packet, height: float) -> Iterator[Fill]:
    wave, origin = (complex(*point) for point in shapes.wave_vector(packet, height))
    cycle = 1 / wave.conjugate()
    zero = origin - packet.phase * cycle
    corners = (box_corners(packet.x, packet.y) @ (1, 1j) - zero) / cycle
    first, last = math.floor(corners.real.min()), math.ceil(corners.real.max())
    outline = box(packet.x, packet.y)
    if packet.shape == "sine":
        shares = (1 + np.sin(np.linspace(0, math.tau, _SINE_STOPS + 1))) / 2
        colors = [printable(level) for level in packet.low + (packet.high - packet.low) * shares]
        start = zero + first * cycle
        yield Fill([outline], Gradient(_point(start), _point(start + cycle), colors, last - first))
        return
    across = corners.imag.min(), corners.imag.max()
    bars = (box_corners((n + 0.5, n + 1), across) @ (1, 1j) for n in range(first, last))
    loops = [_polygon([_point(zero + corner * cycle) for corner in bar]) for bar in bars]
    yield Fill([outline], printable(packet.high))
    yield Fill(loops, printable(packet.low), (outline,))


def _wedge(wedge: parts.Wedge, height: float) -> Iterator[Fill]:
    ux, uy, length = shapes.direction(wedge)
    shares = np.linspace(0, 1, 2 if wedge.law == "linear" else _CURVE_PIECES + 1)
    if wedge.law == "hyperbolic":
        # The sides bend most at the coarse end.
        shares **= 2
    line_width = height / wedge.tvl_at(shares)

    def band(first: float, last: float) -> Loop:
        """Between two offsets from the axis, in line widths."""
        one, other = (shares * length + 1j * offset * line_width for offset in (first, last))
        places = complex(*wedge.start) + complex(ux, uy) * np.concatenate([one, other[::-1]])
        return _polygon([_point(place) for place in places])

    half = wedge.lines - 0.5
    if wedge.ground is not None:
        yield Fill([band(0.5 - half, half - 0.5)], printable(wedge.ground))
    lines = [band(2 * line - half, 2 * line + 1 - half) for line in range(wedge.lines)]
    yield Fill(lines, printable(wedge.color))


def _letters(text: parts.Text) -> list[Loop]:
    path, axis = lettering.outline(text.text), shapes.text_axis(text)
    loops: list[Loop] = []
    last = 0j
    for vertices, code in path.iter_segments(simplify=False):
        places = list(complex(*text.center) + axis * (vertices.reshape(-1, 2) @ (1, 1j)))
        if code == path.MOVETO:
            loops.append([])
        elif code == path.CURVE3:
            places = [(last + 2 * places[0]) / 3, (places[1] + 2 * places[0]) / 3, places[1]]
        if code != path.CLOSEPOLY:
            loops[-1].append([_point(place) for place in places])
            last = places[-1]
    return loops
