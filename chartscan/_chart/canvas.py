"""Painting shapes on cells, each with the share of the cell that it covers."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from chartscan._chart import lettering, parts, shapes
from chartscan._chart.cells import Cells
from chartscan._chart.model import Artwork
from chartscan._chart.parts import Color
from chartscan._core.arrays import LUMA_WEIGHTS, Array, Point, Span, box_corners
from chartscan._core.tone import ToneCurve

# Samples in one cycle of a packet, from which the mean over any stretch is read.
_CYCLE_SAMPLES = 1024
# Keeps a division finite at the very centre of a circle.
_TINY = np.float32(1e-12)


class _Block(NamedTuple):
    """Some cells: their values (plane, row, column), and their middles and sizes."""

    values: Array
    x: Array
    y: Array
    width: Array
    height: Array

    def along(self, unit: Point, origin: Point) -> tuple[Array, Array]:
        """Each cell's distance from `origin` in a direction, and its extent in that direction."""
        across = np.float32(unit[0] * (self.x - origin[0])), np.float32(unit[0] * self.width)
        down = np.float32(unit[1] * (self.y - origin[1])), np.float32(unit[1] * self.height)
        if abs(unit[1]) < _TINY or abs(unit[0]) < _TINY:
            distance, size = across if abs(unit[1]) < _TINY else down
            return distance, np.abs(size)
        return across[0] + down[0], np.sqrt(across[1] ** 2 + down[1] ** 2)


class Canvas:
    """Planes of signal level, or of light when there is a tone curve."""

    def __init__(
        self, columns: Cells, rows: Cells, picture_height: float, gray: bool, tone: ToneCurve | None
    ) -> None:
        self.planes = np.empty((1 if gray else 3, len(rows), len(columns)), np.float32)
        self._columns, self._rows = columns, rows
        self._height, self._gray, self._tone = picture_height, gray, tone
        self._inks: dict[Color, Array] = {}

    def fill(self, color: Color) -> None:
        self.planes[:] = self._ink(color)

    def paste(self, artwork: Artwork) -> None:
        block = self._block(self._columns.within(artwork.x), self._rows.within(artwork.y))
        if block:
            pixels = artwork.pixels @ LUMA_WEIGHTS if self._gray else artwork.pixels
            shown = self._sampled(self._light(pixels), artwork.x, artwork.y, block.x, block.y)
            block.values[:] = np.moveaxis(np.atleast_3d(shown), -1, 0)

    def paint(self, layer: shapes.Layer) -> None:
        shape, clip = layer
        if isinstance(shape, shapes.Box | parts.Packet | parts.Rainbow):
            columns, rows = self._columns.within(shape.x), self._rows.within(shape.y)
        else:
            x, y = self._bounds(shape)
            columns, rows = self._columns.touching(x), self._rows.touching(y)
        block = self._block(columns, rows)
        if block is None:
            return
        inside = _ring_cover(block, clip[:2], 0, clip[2]) if clip else None
        for ink, cover in self._coats(shape, block):
            if inside is not None:
                cover = inside if cover is None else cover * inside
            if cover is None:
                block.values[:] = ink
            else:
                change = ink - block.values
                change *= cover
                np.add(block.values, change, out=block.values)

    def _coats(self, shape: shapes.Shape, block: _Block) -> list[tuple[Array, Array | None]]:
        """Inks to lay in turn, each with its cover; None is full cover."""
        if isinstance(shape, shapes.Box):
            return [(self._ink(shape.color), None)]
        if isinstance(shape, parts.Packet):
            return [(self._wave(shape, block), None)]
        if isinstance(shape, parts.Rainbow):
            return [(self._blend(shape, block), None)]
        if isinstance(shape, parts.Wedge):
            lines, gaps = _wedge_cover(block, shape, self._height)
            if shape.ground is None:
                return [(self._ink(shape.color), lines)]
            under_lines = gaps / np.maximum(1 - lines, gaps + _TINY)
            return [(self._ink(shape.ground), under_lines), (self._ink(shape.color), lines)]
        if isinstance(shape, shapes.Ring):
            cover = _ring_cover(block, shape.center, shape.inner, shape.outer)
        elif isinstance(shape, shapes.Convex):
            cover = _convex_cover(block, shape.points)
        else:
            cover = self._text_cover(shape, block)
        return [(self._ink(shape.color), cover)]

    def _bounds(
        self, shape: shapes.Ring | shapes.Convex | parts.Wedge | parts.Text
    ) -> tuple[Span, Span]:
        if isinstance(shape, shapes.Ring):
            (x, y), radius = shape.center, shape.outer
            return (x - radius, x + radius), (y - radius, y + radius)
        if isinstance(shape, shapes.Convex):
            return shapes.extent(shape.points)
        if isinstance(shape, parts.Wedge):
            return shapes.extent(shapes.wedge_outline(shape, self._height))
        ink = lettering.ink(shape.text, 0)
        corners = (box_corners(ink.x, ink.y) @ (1, 1j)) * _text_axis(shape) + complex(*shape.center)
        return shapes.extent(tuple((corner.real, corner.imag) for corner in corners))

    def _block(self, columns: slice, rows: slice) -> _Block | None:
        if columns.start >= columns.stop or rows.start >= rows.stop:
            return None
        return _Block(
            self.planes[:, rows, columns],
            self._columns.middles[None, columns],
            self._rows.middles[rows, None],
            self._columns.widths[None, columns],
            self._rows.widths[rows, None],
        )

    def _light(self, levels: Array) -> Array:
        return np.asarray(self._tone.to_light(levels) if self._tone else levels, np.float32)

    def _planes_of(self, colors: Array) -> Array:
        """RGB on the last axis becomes this canvas's planes on the first."""
        return self._light((colors @ LUMA_WEIGHTS)[None] if self._gray else colors.T)

    def _ink(self, color: Color) -> Array:
        if color not in self._inks:
            self._inks[color] = self._planes_of(np.array([shapes.rgb(color)]))[..., None]
        return self._inks[color]

    def _wave(self, packet: parts.Packet, block: _Block) -> Array:
        ends = np.linspace(0, 1, _CYCLE_SAMPLES + 1)
        wave = np.sin(np.pi * (ends[:-1] + ends[1:]))
        share = (1 + (wave if packet.shape == "sine" else np.sign(wave))) / 2
        cycle = self._light(packet.low + (packet.high - packet.low) * share).astype(float)
        # Less its mean the running sum is periodic, so a cell of many cycles averages out.
        running = np.concatenate([[0], np.cumsum(cycle - cycle.mean()) / _CYCLE_SAMPLES])
        middle, size = block.along(*shapes.wave_vector(packet, self._height))
        middle = middle.astype(float) + packet.phase
        first, last = (np.interp((middle + side * size) % 1, ends, running) for side in (-0.5, 0.5))
        return np.asarray(cycle.mean() + (last - first) / size, np.float32)

    def _blend(self, rainbow: parts.Rainbow, block: _Block) -> Array:
        places = block.x if rainbow.along == "x" else block.y
        stops = np.linspace(*rainbow.span, len(rainbow.colors))
        channels = np.array([shapes.rgb(color) for color in rainbow.colors]).T
        colors = np.stack([np.interp(places.ravel(), stops, values) for values in channels], -1)
        return self._planes_of(colors).reshape(-1, *places.shape)

    def _text_cover(self, text: parts.Text, block: _Block) -> Array:
        ink = lettering.ink(text.text, text.size / min(self._columns.pixel, self._rows.pixel))
        offsets = (block.x - text.center[0]) + 1j * (block.y - text.center[1])
        local = offsets / _text_axis(text) * text.size
        x, y = ((side[0] * text.size, side[1] * text.size) for side in (ink.x, ink.y))
        return self._sampled(ink.cover, x, y, local.real, local.imag, cv2.BORDER_CONSTANT)

    def _sampled(
        self,
        image: Array,
        x: Span,
        y: Span,
        xs: Array,
        ys: Array,
        border: int = cv2.BORDER_REPLICATE,
    ) -> Array:
        """An image over the box x, y, reduced to our pixels and read at some places."""
        spans, pixels = (x, y), (self._columns.pixel, self._rows.pixel)
        size = [
            min(count, max(1, round((high - low) / pixel)))
            for count, (low, high), pixel in zip(image.shape[1::-1], spans, pixels, strict=True)
        ]
        reduced = cv2.resize(image, size, interpolation=cv2.INTER_AREA)
        maps = (
            np.ascontiguousarray((places - low) / (high - low) * count - 0.5, np.float32)
            for places, (low, high), count in zip(
                np.broadcast_arrays(xs, ys), spans, size, strict=True
            )
        )
        return cv2.remap(reduced, *maps, cv2.INTER_LINEAR, borderMode=border)


def _text_axis(text: parts.Text) -> complex:
    """One capital's height along the line of writing."""
    angle = math.radians(text.angle)
    return text.size * complex(math.cos(angle), math.sin(angle))


def _ramp(depth: Array, size: Array) -> Array:
    """The share of a cell inside a straight edge, when its middle lies `depth` inside."""
    share = depth / size
    share += 0.5
    return np.clip(share, 0, 1, out=share)


def _ring_cover(block: _Block, center: Point, inner: float, outer: float) -> Array:
    dx, dy = np.float32(block.x - center[0]), np.float32(block.y - center[1])
    width, height = np.float32(block.width), np.float32(block.height)
    # Half a cell is added so that a cell about the centre has a size and a direction.
    across, down = dx**2 + width**2 / 12, dy**2 + height**2 / 12
    distance = np.sqrt(across + down)
    size = np.sqrt(across * width**2 + down * height**2)
    size /= distance
    cover = _ramp(outer - distance, size)
    if inner:
        cover -= _ramp(inner - distance, size)
    return cover


def _convex_cover(block: _Block, points: tuple[Point, ...]) -> Array:
    sides = list(zip(points, points[1:] + points[:1], strict=True))
    turn = math.copysign(1, sum(a[0] * b[1] - a[1] * b[0] for a, b in sides))
    # Subtracting what each side cuts off keeps the weight of a line thinner than a cell.
    cover = np.ones(block.values.shape[1:], np.float32)
    for a, b in sides:
        length = math.dist(a, b) * turn
        if length:
            cover -= _ramp(*block.along(((b[1] - a[1]) / length, (a[0] - b[0]) / length), a))
    return np.maximum(cover, 0)


def _wedge_cover(block: _Block, wedge: parts.Wedge, height: float) -> tuple[Array, Array]:
    """The cover of the lines, and of the gaps between them."""
    ux, uy, length = shapes.direction(wedge)
    run, run_size = block.along((ux, uy), wedge.start)
    offset, size = block.along((-uy, ux), wedge.start)
    ends = _ramp(run, run_size) - _ramp(run - length, run_size)
    line_width = height / wedge.tvl_at(np.clip(run / length, 0, 1)).astype(float)
    # In line widths from the first line's outer side; even ones are lines.
    total = 2 * wedge.lines - 1
    first, last = (
        np.clip((offset.astype(float) + side * size) / line_width + total / 2, 0, total)
        for side in (-0.5, 0.5)
    )
    lines = last // 2 + np.minimum(last % 2, 1) - first // 2 - np.minimum(first % 2, 1)
    scale = ends * line_width / size
    return np.asarray(lines * scale, np.float32), np.asarray(
        (last - first - lines) * scale, np.float32
    )
