"""What a part must satisfy beyond the types of its keys."""

import math
from itertools import pairwise

from chartscan._chart import parts
from chartscan._chart.markers import CODES
from chartscan._chart.parts import Color, Part
from chartscan._chart.shapes import extent, rgb
from chartscan._core.arrays import Point
from chartscan._core.errors import InputError
from chartscan._core.tables import require

# Signals run a little below black and above white. Past this a level was meant as % or 0..255.
LEVELS = (-0.2, 1.3)
TVL = (1.0, 20000.0)
MAX_BLOCKS = 500
MAX_WEDGE_LINES = 100
# Picture heights: the least length, the farthest that a drawn part may lie outside the picture,
# and the farthest that a measured one may.
_LEAST_LENGTH, _DRAWN_OVERHANG, _READ_OVERHANG = 1e-5, 2.0, 0.01
# Kinds that are only artwork, whatever their `measure` says.
_NEVER_READ = (
    *(parts.Rect, parts.Circle, parts.Polygon, parts.Line),
    *(parts.Text, parts.Blocks, parts.Ignore),
)


def is_read(part: Part) -> bool:
    return part.measure and type(part) not in _NEVER_READ


def check_color(key: str, color: Color) -> None:
    channels = rgb(color)
    require(len(channels) == 3, f"{key} must be one level or three, [R, G, B].")
    for level in channels:
        if not LEVELS[0] <= level <= LEVELS[1]:
            raise InputError(f"{key} must be from 0 (black) to 1 (white), not {level:g}.")


def check_part(part: Part, height: float) -> None:
    """The part as written, before its copies are made. `height` is the picture's."""
    for key in ("color", "ground", "level", "low", "high"):
        if getattr(part, key, None) is not None:
            check_color(key, getattr(part, key))
    for key in ("colors", "levels"):
        for color in getattr(part, key, ()):
            check_color(key, color)
    for key, length in _lengths(part).items():
        require(length >= _LEAST_LENGTH * height, f"{key} must be above 0.")
        require(length <= 20 * height, f"{key} is far larger than the picture. Check its units.")
    if isinstance(part, parts.Divided):
        _check_blocks(part)
    elif isinstance(part, parts.Packet):
        _check_packet(part, height)
    elif isinstance(part, parts.Wedge):
        _check_wedge(part)
    elif isinstance(part, parts.Grid):
        for (first, last), pitch, width in zip(
            (part.x, part.y), part.pitch, part.width, strict=True
        ):
            require(abs(last - first) / pitch < MAX_BLOCKS, f"it has over {MAX_BLOCKS} lines.")
            require(width < pitch, "width must be less than pitch.")
    elif isinstance(part, parts.Polygon):
        require(_is_convex(part.points), "points must be three or more, round a convex shape.")
    elif isinstance(part, parts.Rainbow):
        require(len(part.colors) >= 2, "colors needs two or more entries.")
    elif isinstance(part, parts.Edge):
        require(part.levels[0] != part.levels[1], "levels must differ.")
    elif isinstance(part, parts.Pulse):
        require(part.color != part.ground, "color must differ from ground.")
    elif isinstance(part, parts.Marker):
        require(0 <= part.id < CODES, f"id must be from 0 to {CODES - 1}.")
        sides = abs(part.x[1] - part.x[0]), abs(part.y[1] - part.y[0])
        require(math.isclose(*sides, rel_tol=0.01), "a marker is square.")
    elif isinstance(part, parts.Text):
        require(part.text.strip(), "text is empty.")


def check_place(part: Part, width: float, height: float) -> None:
    """One copy of a part, against the picture's size."""
    x, y = extent(_anchors(part))
    overhang = max(max(-x[0], x[1]) - width / 2, max(-y[0], y[1]) - height / 2) / height
    if overhang > (_READ_OVERHANG if is_read(part) else _DRAWN_OVERHANG):
        raise InputError(
            f"it reaches outside the picture, which spans x = ±{width / 2:g} and "
            f"y = ±{height / 2:g} about its centre."
        )


def _anchors(part: Part) -> tuple[Point, ...]:
    if isinstance(part, parts.Boxed):
        return tuple(zip(part.x, part.y, strict=True))
    if isinstance(part, parts.Stroke):
        return part.start, part.end
    if isinstance(part, parts.Polygon):
        return part.points
    assert isinstance(part, parts.Circle | parts.Text)
    return (part.center,)


def _lengths(part: Part) -> dict[str, float]:
    """Everything that must be a positive length, by what messages call it."""
    lengths: dict[str, float] = {}
    for key in ("radius", "stroke", "size", "width", "pitch", "reach"):
        value = getattr(part, key, None)
        if isinstance(value, tuple):
            lengths |= {f"the first {key}": value[0], f"the second {key}": value[1]}
        elif value is not None:
            lengths[key] = value
    if part.clip:
        lengths["the radius of clip"] = part.clip[2]
    if isinstance(part, parts.Boxed):
        lengths["the span of x"] = abs(part.x[1] - part.x[0])
        lengths["the span of y"] = abs(part.y[1] - part.y[0])
    if isinstance(part, parts.Stroke):
        lengths["the distance from start to end"] = math.dist(part.start, part.end)
    return lengths


def _check_blocks(part: parts.Divided) -> None:
    if isinstance(part, parts.Blocks):
        require(part.colors, "colors is empty.")
        require(part.count is None or part.count > 0, "count must be above 0.")
        require((part.count or 0) <= MAX_BLOCKS, f"count is over the limit of {MAX_BLOCKS}.")
        require(part.count in (None, len(part.fills)), "count must be one more than the edges.")
        require(len(part.fills) >= len(part.colors), "it has more colors than blocks.")
        require(len(part.fills) > 1 or not is_read(part), "it needs two or more blocks.")
    if isinstance(part, parts.ColorStripes):
        require(len(part.colors) == 2, "colors must have two entries.")
    if isinstance(part, parts.GrayScale):
        steps = len(part.levels)
        require(len(set(part.levels)) >= 2, "levels needs two or more different entries.")
        if part.edges is not None:
            wanted = f"{steps - 1} inner boundaries of {steps} steps"
            require(len(part.edges) == steps - 1, f"edges must be the {wanted}.")
        if part.reflectances is not None:
            require(len(part.reflectances) == steps, f"reflectances must have {steps} entries.")
            require(
                all(0 < value <= 1 for value in part.reflectances),
                "reflectances must be above 0 and at most 1: write 0.6 for 60%.",
            )
            _check_same_order(part.levels, part.reflectances)
    first, last = part.span
    require(
        all((b - a) / (last - first) > _LEAST_LENGTH for a, b in pairwise(part.boundaries)),
        f"edges must lie in order between {first:g} and {last:g}.",
    )


def _check_same_order(levels: tuple[float, ...], reflectances: tuple[float, ...]) -> None:
    steps = sorted(zip(levels, reflectances, strict=True))
    require(
        steps[0][1] < steps[-1][1] and all(a[1] <= b[1] for a, b in pairwise(steps)),
        f"reflectances must follow the order of the levels, {levels[0]:g} to {levels[-1]:g}.",
    )


def _check_packet(packet: parts.Packet, height: float) -> None:
    require(
        TVL[0] <= packet.tvl <= TVL[1],
        f"its frequency is {packet.tvl:g} TV lines. Give tvl or mhz for {TVL[0]:g} to {TVL[1]:g}.",
    )
    require(packet.low < packet.high, "high must be above low.")
    require(abs(packet.angle) <= 80, "angle must be from -80 to 80. Use along for a quarter turn.")
    cycles = abs(packet.span[1] - packet.span[0]) * packet.tvl / 2 / height
    require(
        cycles >= 1 or not packet.measure,
        f"it holds {cycles:.2g} of a cycle. Check tvl or mhz, and along.",
    )


def _check_wedge(wedge: parts.Wedge) -> None:
    require(1 <= wedge.lines <= MAX_WEDGE_LINES, f"lines must be from 1 to {MAX_WEDGE_LINES}.")
    require(wedge.lines > 1 or not wedge.measure, "a wedge that is read needs two or more lines.")
    require(
        TVL[0] <= wedge.tvl[0] < wedge.tvl[1] <= TVL[1],
        f"tvl must rise from start to end, within {TVL[0]:g} to {TVL[1]:g}.",
    )


def _is_convex(points: tuple[Point, ...]) -> bool:
    corners = [complex(*point) for point in points]
    sides = [b - a for a, b in pairwise([*corners, *corners[:1]]) if a != b]
    bends = [b * a.conjugate() for a, b in pairwise([*sides, *sides[:1]])]
    turns = [math.atan2(bend.imag, bend.real) for bend in bends]
    # Once round, and all one way.
    is_once_round = math.isclose(abs(sum(turns)), math.tau)
    is_one_way = math.isclose(sum(map(abs, turns)), math.tau)
    return is_once_round and is_one_way and max(map(abs, turns)) < math.pi
