"""The share of each cell that a curved or slanted shape covers."""

import math
from typing import NamedTuple

import numpy as np

from chartscan._chart import parts, shapes
from chartscan._core.arrays import Array, Point

# Of a unit vector. A smaller component is the rounding of a quarter turn.
_NEGLIGIBLE = 1e-12


class Block(NamedTuple):
    """Some cells: their values (plane, row, column), and their middles and sizes."""

    values: Array
    x: Array
    y: Array
    width: Array
    height: Array

    def along(self, unit: Point, origin: Point) -> tuple[Array, Array]:
        """Each cell's distance from `origin` in a direction, and its extent in that direction."""
        across = _single(unit[0] * (self.x - origin[0])), _single(unit[0] * self.width)
        down = _single(unit[1] * (self.y - origin[1])), _single(unit[1] * self.height)
        if abs(unit[1]) < _NEGLIGIBLE or abs(unit[0]) < _NEGLIGIBLE:
            distance, size = across if abs(unit[1]) < _NEGLIGIBLE else down
            return distance, np.abs(size)
        return across[0] + down[0], np.sqrt(across[1] ** 2 + down[1] ** 2)


def _single(values: Array) -> Array:
    """Whole blocks are worked in float32, once distances are taken from the shape itself."""
    return values.astype(np.float32)


def _ramp(depth: Array, size: Array) -> Array:
    """The share of a cell inside a straight edge, when its middle lies `depth` inside."""
    share = depth / size
    share += 0.5
    return np.clip(share, 0, 1, out=share)


def ring_cover(block: Block, center: Point, inner: float, outer: float) -> Array:
    dx, dy = _single(block.x - center[0]), _single(block.y - center[1])
    width, height = _single(block.width), _single(block.height)
    # The mean square over the cell, so that one about the centre has a size and a direction.
    across, down = dx**2 + width**2 / 12, dy**2 + height**2 / 12
    distance = np.sqrt(across + down)
    size = np.sqrt(across * width**2 + down * height**2)
    size /= distance
    cover = _ramp(outer - distance, size)
    if inner:
        cover -= _ramp(inner - distance, size)
    return cover


def convex_cover(block: Block, points: tuple[Point, ...]) -> Array:
    sides = list(zip(points, points[1:] + points[:1], strict=True))
    turn = math.copysign(1, sum(a[0] * b[1] - a[1] * b[0] for a, b in sides))
    # Subtracting what each side cuts off keeps the weight of a line thinner than a cell.
    cover = np.ones(block.values.shape[1:], np.float32)
    for a, b in sides:
        length = math.dist(a, b) * turn
        if length:
            cover -= _ramp(*block.along(((b[1] - a[1]) / length, (a[0] - b[0]) / length), a))
    return np.maximum(cover, 0)


def wedge_cover(block: Block, wedge: parts.Wedge, height: float) -> tuple[Array, Array]:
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
