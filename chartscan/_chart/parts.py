"""The kinds of part that a chart file lists.

Lengths are in the file's own units, from the chart's centre, x right and y down. Levels are
signal levels from 0 (black) to 1 (white). Parts are painted in the order listed.
"""

from typing import Literal, TypeAlias

import msgspec

from chartscan._core.arrays import Point, Span

# A gray level, or [R, G, B].
Color: TypeAlias = float | tuple[float, ...]
Axis: TypeAlias = Literal["x", "y"]
Zone: TypeAlias = Literal["center", "corner"]


class Part(
    msgspec.Struct,
    frozen=True,
    kw_only=True,
    forbid_unknown_fields=True,
    tag_field="kind",
    tag=str.lower,
):
    """The keys `only`, `mirror`, `turns` and `at` are spent in loading, which makes the copies."""

    name: str = ""
    # Painted only inside this circle: [x, y, radius].
    clip: tuple[float, float, float] | None = None
    # False where the artwork already shows the part, or it only says where to measure.
    draw: bool = True
    # False for artwork that looks like a measurable part and must not be read.
    measure: bool = True
    # Copies of the chart differ here, so registration must not rely on it.
    varies: bool = False


class Boxed(Part, frozen=True, kw_only=True):
    """A rectangle whose content runs `along` one axis, from that span's first value to its last."""

    x: Span
    y: Span
    along: Axis = "x"


class Stroke(Part, frozen=True, kw_only=True):
    start: Point
    end: Point


class Rect(Boxed, frozen=True, kw_only=True):
    color: Color


class Circle(Part, frozen=True, kw_only=True):
    """A disc, or with `stroke` a ring centred on `radius`."""

    center: Point = (0.0, 0.0)
    radius: float
    color: Color
    stroke: float | None = None


class Polygon(Part, frozen=True, kw_only=True):
    """Convex."""

    points: tuple[Point, ...]
    color: Color


class Line(Stroke, frozen=True, kw_only=True):
    width: float
    color: Color


class Text(Part, frozen=True, kw_only=True):
    """`size` is the height of a capital. Copies of a text move but stay readable."""

    center: Point
    text: str
    size: float
    color: Color
    # Degrees, clockwise.
    angle: float = 0.0


class Ignore(Boxed, frozen=True, kw_only=True):
    """An area where copies show anything: a caption, a clock, a photograph. Never drawn."""


class Grid(Boxed, frozen=True, kw_only=True):
    """Lines at `origin` plus multiples of `pitch`, within the box. Later parts may hide them."""

    pitch: Point = (1.0, 1.0)
    origin: Point = (0.0, 0.0)
    # Of the upright lines and of the level ones.
    width: tuple[float, float]
    color: Color


class Divided(Boxed, frozen=True, kw_only=True):
    # The boundaries between blocks, along the axis; without them the blocks are equal.
    edges: tuple[float, ...] | None = None


class Blocks(Divided, frozen=True, kw_only=True):
    """A row of blocks. With `count` or `edges`, the colours repeat."""

    colors: tuple[Color, ...]
    count: int | None = None


class ColorBars(Blocks, frozen=True, kw_only=True):
    """Blocks that are read for hue, saturation and luma-chroma delay."""


class ColorStripes(Blocks, frozen=True, kw_only=True):
    """Two colours in turn, read for the chroma response."""


class GrayScale(Divided, frozen=True, kw_only=True):
    """Steps in the order drawn. `reflectances` are a print's own, where they are known."""

    levels: tuple[float, ...]
    reflectances: tuple[float, ...] | None = None


class Rainbow(Boxed, frozen=True, kw_only=True):
    """A smooth blend through evenly spaced colours."""

    colors: tuple[Color, ...]


class Packet(Boxed, frozen=True, kw_only=True):
    """Lines of one pitch, varying `along`. Loading fills `tvl` from `mhz` where that is given."""

    tvl: float = 0.0
    mhz: float | None = None
    label: str = ""
    shape: Literal["sine", "square"] = "sine"
    low: float = 0.0
    high: float = 1.0
    # Cycles at the start of the span; at 0 the light half comes first.
    phase: float = 0.0
    # Degrees, clockwise, by which the lines are turned within the box.
    angle: float = 0.0
    # `main` is the report's `bursts`; `linearity` groups give k on a chart with no grid.
    use: Literal["main", "center", "corner", "linearity"] = "main"


class Wedge(Stroke, frozen=True, kw_only=True):
    """`lines` dark lines about the axis from `start` (coarse) to `end` (fine)."""

    tvl: tuple[float, float]
    lines: int
    # What changes evenly along the axis: the lines' width, or their frequency.
    law: Literal["linear", "hyperbolic"] = "linear"
    color: float = 0.0
    # Painted between the lines; without it the chart's ground shows.
    ground: float | None = None
    zone: Zone = "center"


class Edge(Stroke, frozen=True, kw_only=True):
    """A straight stretch of a step between two neutral levels. Never drawn.

    `reach` and `levels` are for the side with the smaller x, then the other; for an edge that
    runs nearer level than upright, the side with the smaller y comes first.
    """

    # How far the level stays flat on each side.
    reach: tuple[float, float]
    levels: tuple[float, float]
    zone: Zone = "center"


class Pulse(Boxed, frozen=True, kw_only=True):
    """A thin upright line, the box, on a ground that stays flat for `reach` to left and right."""

    color: float
    ground: float
    reach: tuple[float, float]


class Slant(Line, frozen=True, kw_only=True):
    """A nearly level line on a flat ground, read for interlace."""


class Patch(Boxed, frozen=True, kw_only=True):
    """A flat area, clear of its neighbours' edges, that is sent at `level`. Never drawn.

    `black` and `white` give the large-area swing (a white may be sent below 1), `peak_white` is
    a small area at full level, and `field` patches are spread over the picture for uniformity.
    """

    role: Literal["black", "white", "peak_white", "below_black", "field"]
    level: float


class Window(Rect, frozen=True, kw_only=True):
    """A large light area on black, read for its low- and mid-frequency response."""


AnyPart: TypeAlias = (
    Rect
    | Circle
    | Polygon
    | Line
    | Text
    | Ignore
    | Grid
    | Blocks
    | ColorBars
    | ColorStripes
    | GrayScale
    | Rainbow
    | Packet
    | Wedge
    | Edge
    | Pulse
    | Slant
    | Patch
    | Window
)
