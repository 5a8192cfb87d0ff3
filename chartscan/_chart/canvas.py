"""Painting shapes on cells, each with the share of the cell that it covers."""

from functools import lru_cache

import cv2
import numpy as np

from chartscan._chart import lettering, parts, shapes
from chartscan._chart.cells import Cells
from chartscan._chart.cover import Block, convex_cover, ring_cover, wedge_cover
from chartscan._chart.model import Artwork
from chartscan._chart.parts import Color
from chartscan._core.arrays import LUMA_WEIGHTS, Array, Span, box_corners
from chartscan._core.tone import ToneCurve

# Samples in one cycle of a packet, from which the mean over any stretch is read.
_CYCLE_SAMPLES = 1024
# Keeps a division finite where a line covers the whole cell.
_TINY = np.float32(1e-12)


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
            size = self._reduced_size(artwork.pixels, artwork.x, artwork.y)
            pixels = _reduced_artwork(artwork, size, self._gray, self._tone)
            shown = _sampled(pixels, artwork.x, artwork.y, block.x, block.y, cv2.BORDER_REPLICATE)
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
        inside = ring_cover(block, clip[:2], 0, clip[2]) if clip else None
        for ink, cover in self._coats(shape, block):
            if inside is not None:
                cover = inside if cover is None else cover * inside
            if cover is None:
                block.values[:] = ink
            else:
                change = ink - block.values
                change *= cover
                np.add(block.values, change, out=block.values)

    def _coats(self, shape: shapes.Shape, block: Block) -> list[tuple[Array, Array | None]]:
        """Inks to lay in turn, each with its cover; None is full cover."""
        if isinstance(shape, shapes.Box):
            return [(self._ink(shape.color), None)]
        if isinstance(shape, parts.Packet):
            return [(self._wave(shape, block), None)]
        if isinstance(shape, parts.Rainbow):
            return [(self._blend(shape, block), None)]
        if isinstance(shape, parts.Wedge):
            lines, gaps = wedge_cover(block, shape, self._height)
            if shape.ground is None:
                return [(self._ink(shape.color), lines)]
            under_lines = gaps / np.maximum(1 - lines, gaps + _TINY)
            return [(self._ink(shape.ground), under_lines), (self._ink(shape.color), lines)]
        if isinstance(shape, shapes.Ring):
            cover = ring_cover(block, shape.center, shape.inner, shape.outer)
        elif isinstance(shape, shapes.Convex):
            cover = convex_cover(block, shape.points)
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
        offsets = (box_corners(ink.x, ink.y) @ (1, 1j)) * shapes.text_axis(shape)
        corners = complex(*shape.center) + offsets
        return shapes.extent(tuple((corner.real, corner.imag) for corner in corners))

    def _block(self, columns: slice, rows: slice) -> Block | None:
        if columns.start >= columns.stop or rows.start >= rows.stop:
            return None
        return Block(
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

    def _wave(self, packet: parts.Packet, block: Block) -> Array:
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

    def _blend(self, rainbow: parts.Rainbow, block: Block) -> Array:
        places = block.x if rainbow.along == "x" else block.y
        stops = np.linspace(*rainbow.span, len(rainbow.colors))
        channels = np.array([shapes.rgb(color) for color in rainbow.colors]).T
        colors = np.stack([np.interp(places.ravel(), stops, values) for values in channels], -1)
        return self._planes_of(colors).reshape(-1, *places.shape)

    def _text_cover(self, text: parts.Text, block: Block) -> Array:
        ink = lettering.ink(text.text, text.size / min(self._columns.pixel, self._rows.pixel))
        offsets = (block.x - text.center[0]) + 1j * (block.y - text.center[1])
        local = offsets / shapes.text_axis(text) * text.size
        x, y = ((side[0] * text.size, side[1] * text.size) for side in (ink.x, ink.y))
        size = self._reduced_size(ink.cover, x, y)
        cover = cv2.resize(ink.cover, size, interpolation=cv2.INTER_AREA)
        return _sampled(cover, x, y, local.real, local.imag, cv2.BORDER_CONSTANT)

    def _reduced_size(self, image: Array, x: Span, y: Span) -> tuple[int, int]:
        """Of an image over the box x, y, when it is no finer than our pixels."""
        width, height = (x[1] - x[0]) / self._columns.pixel, (y[1] - y[0]) / self._rows.pixel
        return min(image.shape[1], max(1, round(width))), min(image.shape[0], max(1, round(height)))


@lru_cache(1)
def _reduced_artwork(
    artwork: Artwork, size: tuple[int, int], gray: bool, tone: ToneCurve | None
) -> Array:
    """Kept, because each strip of a large drawing needs it."""
    pixels = artwork.pixels @ LUMA_WEIGHTS if gray else artwork.pixels
    pixels = np.ascontiguousarray(tone.to_light(pixels) if tone else pixels, np.float32)
    return cv2.resize(pixels, size, interpolation=cv2.INTER_AREA)


def _sampled(image: Array, x: Span, y: Span, xs: Array, ys: Array, border: int) -> Array:
    """An image over the box x, y, read at some places."""
    maps = (
        np.ascontiguousarray((places - low) / (high - low) * count - 0.5, np.float32)
        for places, (low, high), count in zip(
            np.broadcast_arrays(xs, ys), (x, y), image.shape[1::-1], strict=True
        )
    )
    return cv2.remap(image, *maps, cv2.INTER_LINEAR, borderMode=border)
