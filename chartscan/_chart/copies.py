"""Making the copies of a part that `mirror`, `turns` and `at` ask for."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from msgspec.structs import replace

from chartscan._chart import parts
from chartscan._chart.parts import Part
from chartscan._core.arrays import Point

_FLIPS = {
    "": ((1, 1),),
    "x": ((1, 1), (-1, 1)),
    "y": ((1, 1), (1, -1)),
    "xy": ((1, 1), (-1, 1), (1, -1), (-1, -1)),
}


class _Move(NamedTuple):
    """Swap x and y if `swaps`, multiply by `signs`, then add `shift`."""

    swaps: bool
    signs: tuple[int, int]
    shift: Point

    def __call__(self, point: Sequence[float]) -> Point:
        x, y = (point[1], point[0]) if self.swaps else (point[0], point[1])
        return x * self.signs[0] + self.shift[0], y * self.signs[1] + self.shift[1]

    @property
    def mirrors(self) -> bool:
        return (self.signs[0] != self.signs[1]) != self.swaps


def copies(
    part: Part, mirror: str, turns: Sequence[int], at: Sequence[Point], height: float
) -> list[Part]:
    """Mirrored, then turned about the origin, then shifted. `height` is the picture's."""
    made = []
    for shift in at:
        for quarters in turns:
            for signs in _FLIPS[mirror]:
                for _ in range(quarters):
                    signs = (-signs[1], signs[0])
                moved = _moved(part, _Move(quarters % 2 == 1, signs, shift))
                made.append(_ascending(moved, height) if isinstance(moved, parts.Boxed) else moved)
    return made


def _moved(part: Part, move: _Move) -> Part:
    if move == (False, (1, 1), (0, 0)):
        return part
    changes: dict[str, Any] = {}
    if part.clip:
        changes["clip"] = (*move(part.clip), part.clip[2])
    if isinstance(part, parts.Boxed):
        changes |= _moved_box(part, move)
    elif isinstance(part, parts.Stroke):
        changes |= {"start": move(part.start), "end": move(part.end)}
    elif isinstance(part, parts.Polygon):
        changes["points"] = tuple(move(point) for point in part.points)
    elif isinstance(part, parts.Circle | parts.Text):
        changes["center"] = move(part.center)
    if isinstance(part, parts.Edge):
        is_upright = abs(part.end[1] - part.start[1]) >= abs(part.end[0] - part.start[0])
        if move.signs[is_upright == move.swaps] < 0:
            changes |= {"reach": part.reach[::-1], "levels": part.levels[::-1]}
    return replace(part, **changes)


def _moved_box(part: parts.Boxed, move: _Move) -> dict[str, Any]:
    first, last = (move(corner) for corner in zip(part.x, part.y, strict=True))
    axis = int((part.along == "y") != move.swaps)
    changes: dict[str, Any] = {
        "x": (first[0], last[0]),
        "y": (first[1], last[1]),
        "along": "xy"[axis],
    }
    if isinstance(part, parts.Divided) and part.edges:
        changes["edges"] = tuple(move((edge, edge))[axis] for edge in part.edges)
    elif isinstance(part, parts.Grid):
        changes["origin"] = move(part.origin)
        if move.swaps:
            changes |= {"pitch": part.pitch[::-1], "width": part.width[::-1]}
    elif isinstance(part, parts.Packet) and move.mirrors:
        changes["angle"] = -part.angle
    elif isinstance(part, parts.Pulse) and move.signs[0] < 0:
        changes["reach"] = part.reach[::-1]
    return changes


def _ascending(part: parts.Boxed, height: float) -> parts.Boxed:
    """The same picture, described with both spans running from low to high."""
    if part.x[0] < part.x[1] and part.y[0] < part.y[1]:
        return part
    changes: dict[str, Any] = {"x": tuple(sorted(part.x)), "y": tuple(sorted(part.y))}
    first, last = part.span
    if first > last:
        if isinstance(part, parts.Divided) and part.edges:
            changes["edges"] = part.edges[::-1]
        if isinstance(part, parts.Blocks):
            changes["colors"] = part.fills[::-1][: len(part.colors)]
        elif isinstance(part, parts.GrayScale):
            changes["levels"] = part.levels[::-1]
            changes["reflectances"] = part.reflectances and part.reflectances[::-1]
        elif isinstance(part, parts.Rainbow):
            changes["colors"] = part.colors[::-1]
        elif isinstance(part, parts.Packet):
            cycles = (first - last) * math.cos(math.radians(part.angle)) * part.tvl / 2 / height
            changes["phase"] = (0.5 - cycles - part.phase) % 1
    return replace(part, **changes)
