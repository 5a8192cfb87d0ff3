"""How the set-up sees a pattern of the chart: its direction, its place, its TV lines."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal, TypeAlias

import numpy as np

from chartscan._chart.model import Chart
from chartscan._chart.parts import Circle, Edge, Packet, Wedge
from chartscan._chart.shapes import wave_vector
from chartscan._core.arrays import Array, Point, Span, box_corners
from chartscan._measure.processing.raster import source_raster
from chartscan._measure.readers.levels import Levels, large_area_levels
from chartscan._measure.scene import Scene
from chartscan._registration.template import CACHED_CHARTS

Direction: TypeAlias = Literal["horizontal", "vertical"]
# A spot is a direction with a place: "center" or a corner's name.
Spot: TypeAlias = tuple[Direction, str]
DIRECTIONS: tuple[Direction, Direction] = ("horizontal", "vertical")
CORNERS = ("top_left", "top_right", "bottom_left", "bottom_right")
# The left and the right side's corners, then the top's and the bottom's.
SIDES = ((CORNERS[::2], CORNERS[1::2]), (CORNERS[:2], CORNERS[2:]))

# The fundamental of a square wave is this many times its swing.
BARS = 4 / np.pi
# A target that ends inside this share of the half-diagonal says nothing of a lens's corners.
CORNER_FIELD = 0.6
# Once one corner is read, so are those that reach this share of it, lest a soft side be left out.
_NEARLY_AS_FAR = 0.85
# A pattern that was found is central within the first share of the half-diagonal. It is a corner's
# if its middle lies past the second, and the third from both of the frame's axes.
CENTER_FIELD, _FOUND_CORNER_FIELD, _OFF_THE_AXES = 0.45, 0.55, 0.12
# Where the measuring camera passes less than this, dividing by it would magnify its errors.
LEAST_CAMERA_MTF = 0.15
# Figures stop at this share of Nyquist, because lines at Nyquist vanish at the wrong phase.
UNDER_NYQUIST = 0.99
# A pattern more than 30° from both of the chart's axes is diagonal, and speaks for neither.
_NEAR_AN_AXIS = 0.866
# A copy's parts are made anew for each frame, so a long run must not keep them all.
_CACHED_PARTS = 1024


@dataclass(frozen=True, eq=False)
class View:
    """`gradients` are chart units per pixel, in the direction along which a pattern varies."""

    scene: Scene
    # The chart's x axis runs nearer the frame's vertical, and the frame's directions count.
    on_its_side: bool
    # By the chart's own corner: the reported one, or None where it lies too far in.
    corners: dict[int, str | None]
    # The frame's pixels for each sample of the raster that it was enlarged from: across, down.
    enlargement: tuple[float, float]

    @property
    def response_at_limit(self) -> float:
        """Packets and edges that stand in for wedges give the limit that those would."""
        return self.scene.options.threshold / (BARS if self.scene.chart.measurable(Wedge) else 1)

    def direction(self, part: Wedge | Packet | Edge) -> Direction | None:
        axis = _axis_of(part)
        return None if axis is None else DIRECTIONS[axis ^ self.on_its_side]

    def are_horizontal(self, parts: Sequence[Wedge | Packet | Edge]) -> Array:
        return np.array([self.direction(part) == "horizontal" for part in parts])

    def place(self, part: Wedge | Packet | Edge) -> str | None:
        corner = corner_of(part)
        return "center" if corner is None else self.corners[corner]

    def spot(self, part: Wedge | Packet | Edge) -> Spot | None:
        direction, place = self.direction(part), self.place(part)
        return (direction, place) if direction and place else None

    def spot_in_frame(self, pixel: Array, normal: Array) -> Spot | None:
        """Of a pattern that was found at `pixel` and varies along `normal`, both in pixels."""
        across, down = np.abs(normal) / (self.scene.pixel_aspect, 1)
        if max(across, down) < _NEAR_AN_AXIS * math.hypot(across, down):
            return None
        direction, place = DIRECTIONS[int(down > across)], self._in_picture(pixel)
        if math.hypot(*place) <= CENTER_FIELD:
            return direction, "center"
        if math.hypot(*place) >= _FOUND_CORNER_FIELD and np.abs(place).min() >= _OFF_THE_AXES:
            return direction, CORNERS[_quadrant(place)]
        return None

    def _in_picture(self, pixel: Array) -> Array:
        """In half-diagonals of the frame, or of the screen that it shows."""
        scene = self.scene
        if scene.setup != "monitor":
            return _from_center(scene, pixel)
        half_diagonal = math.hypot(scene.chart.width, scene.chart.height) / 2
        return scene.mapping.to_chart(pixel) / half_diagonal

    def gradients_at(self, pixels: Array, normals: Array) -> Array:
        """The `gradients` of a pattern that varies along unit `normals`, in pixels."""
        mapping = self.scene.mapping
        slopes = mapping.jacobian(mapping.to_chart(pixels))
        in_chart = np.einsum("...ij,...i->...j", slopes, normals)
        return normals / np.hypot(in_chart[..., 0], in_chart[..., 1])[..., None]

    @property
    def has_no_file(self) -> bool:
        return self.scene.registration.patterns is not None

    @cached_property
    def fill(self) -> float:
        """The share of the frame's height that the chart would fill, at its centre's scale."""
        per_unit = self.scene.mapping.central_scale * math.sqrt(self.scene.pixel_aspect)
        return per_unit * self.scene.chart.height / self.scene.frame.height

    @cached_property
    def fill_for_corners(self) -> float:
        """The share of the frame's height from which a centred chart's corners are read."""
        scene = self.scene
        reach = np.hypot(*_corner_anchors(scene.chart)[1].T).min() / scene.chart.height
        half_diagonal = math.hypot(scene.frame.width * scene.pixel_aspect / scene.frame.height, 1)
        return float(CORNER_FIELD * half_diagonal / 2 / reach)

    @cached_property
    def spots(self) -> set[Spot]:
        """Those for which the chart has a part."""
        return set(self._parts_at)

    @cached_property
    def _parts_at(self) -> dict[Spot, list[Wedge | Packet | Edge]]:
        parts: dict[Spot, list[Wedge | Packet | Edge]] = {}
        for part in _parts(self.scene.chart):
            if spot := self.spot(part):
                parts.setdefault(spot, []).append(part)
        return parts

    def lines_on_chart(self, spot: Spot) -> Span | None:
        """The coarsest and finest lines that the chart's file has there, per its own height."""
        parts = [part for part in self._parts_at.get(spot, ()) if not isinstance(part, Edge)]
        tvls = [tvl for part in parts for tvl in np.ravel(part.tvl)]
        return (min(tvls), max(tvls)) if tvls else None

    def scale(self, gradients: Array) -> Array:
        """Reported TV lines for each of the chart's own."""
        scene = self.scene
        if scene.setup != "camera":
            return np.ones(gradients.shape[:-1])
        per_row = np.hypot(gradients[..., 0] / scene.pixel_aspect, gradients[..., 1])
        return per_row * (scene.frame.height / scene.chart.height)

    def per_pixel(self, gradients: Array) -> Array:
        """Chart units from one sample of the picture to the next."""
        across, down = self.enlargement
        return np.maximum(np.hypot(gradients[..., 0] * across, gradients[..., 1] * down), 1e-12)

    def nyquist(self, gradients: Array, horizontal: Array | bool) -> Array:
        """The finest pattern that the frame's pixels can hold, in reported TV lines."""
        scene = self.scene
        finest = scene.chart.height / self.per_pixel(gradients) * self.scale(gradients)
        if scene.setup == "camera":
            finest = np.minimum(finest, np.where(horizontal, *map(self.finest, DIRECTIONS)))
        return UNDER_NYQUIST * finest

    def finest(self, direction: Direction) -> float:
        """A camera's Nyquist limit, in TV lines per height of the frame."""
        rows = self.scene.frame.height
        if direction == "horizontal":
            return rows / self.scene.pixel_aspect / self.enlargement[0]
        return rows / self.enlargement[1]

    def camera_mtf(self, chart_tvl: Array, gradient: Array, pixel: Array) -> Array:
        """What the measuring camera passes: 1 unless a profiled one photographs a screen."""
        scene = self.scene
        if scene.setup != "monitor" or scene.camera.mtf is None or not gradient.any():
            return np.ones(len(chart_tvl))
        step = math.hypot(*gradient)
        cycles_per_pixel = chart_tvl * (step / 2 / scene.chart.height)
        return np.asarray(scene.camera.mtf(cycles_per_pixel, gradient / step, pixel), float)

    def levels_at(self, part: Wedge | Packet) -> Levels | None:
        """The large-area black and white, under the light that falls on the part."""
        if self.scene.setup == "signal":
            return self._signal_levels
        return large_area_levels(self.scene, "light", middle_of(part))

    @cached_property
    def _signal_levels(self) -> Levels | None:
        return large_area_levels(self.scene, "luma")

    def field(self, pixel: Array) -> float:
        return math.hypot(*_from_center(self.scene, pixel))


def view_of(scene: Scene) -> View:
    quadrants, anchors = _corner_anchors(scene.chart)
    if scene.setup != "camera":
        return View(scene, False, {n: CORNERS[n] for n in quadrants}, _enlargement(scene))
    pixels, slopes = scene.mapping.linearize(np.vstack([np.zeros(2), anchors]))
    (xx, xy), (yx, yy) = slopes[0]
    places = _from_center(scene, pixels[1:])
    fields = np.hypot(places[:, 0], places[:, 1])
    corners: dict[int, str | None] = dict.fromkeys(quadrants)
    least = CORNER_FIELD * (_NEARLY_AS_FAR if (fields >= CORNER_FIELD).any() else 1)
    for index in np.argsort(-fields):
        name = CORNERS[_quadrant(places[index])]
        if fields[index] >= least and name not in corners.values():
            corners[quadrants[index]] = name
    return View(scene, bool(abs(xy * yx) > abs(xx * yy)), corners, _enlargement(scene))


def _enlargement(scene: Scene) -> tuple[float, float]:
    frame, raster = scene.frame, source_raster(scene.found_in or scene.frame)
    columns, rows = raster.columns or frame.width, raster.rows or frame.height
    return frame.width / columns, 2.0 if raster.is_one_field else frame.height / rows


def middle_of(part: Wedge | Packet | Edge) -> Point:
    if isinstance(part, Packet):
        return sum(part.x) / 2, sum(part.y) / 2
    return (part.start[0] + part.end[0]) / 2, (part.start[1] + part.end[1]) / 2


@lru_cache(_CACHED_PARTS)
def _axis_of(part: Wedge | Packet | Edge) -> int | None:
    """The chart's axis along which the part's pattern varies."""
    if isinstance(part, Packet):
        x, y = wave_vector(part, 1.0)[0]
    else:
        y, x = part.end[0] - part.start[0], part.end[1] - part.start[1]
    return int(abs(y) > abs(x)) if max(abs(x), abs(y)) >= _NEAR_AN_AXIS * math.hypot(x, y) else None


@lru_cache(_CACHED_PARTS)
def corner_of(part: Wedge | Packet | Edge) -> int | None:
    """The chart's own, as an index of CORNERS; None at the centre."""
    return _quadrant(middle_of(part)) if _in_a_corner(part) else None


@lru_cache(CACHED_CHARTS)
def _parts(chart: Chart) -> list[Wedge | Packet | Edge]:
    packets = [packet for packet in chart.measurable(Packet) if packet.use != "linearity"]
    return [*chart.measurable(Wedge), *packets, *chart.measurable(Edge)]


def _in_a_corner(part: Wedge | Packet | Edge) -> bool:
    return (part.use if isinstance(part, Packet) else part.zone) == "corner"


def _quadrant(point: Array | Point) -> int:
    return int(point[0] > 0) + 2 * int(point[1] > 0)


def _from_center(scene: Scene, pixels: Array) -> Array:
    """In half-diagonals of the frame."""
    frame, shape = scene.frame, scene.pixel_aspect
    return (
        (pixels - frame.center) * (shape, 1) / (math.hypot(frame.width * shape, frame.height) / 2)
    )


@lru_cache(CACHED_CHARTS)
def _corner_anchors(chart: Chart) -> tuple[list[int], Array]:
    """The chart's corners that have something to read, and how far out each one's target goes."""
    anchors: dict[int, Array] = {}
    for parts in (chart.measurable(Edge), chart.measurable(Packet), chart.measurable(Wedge)):
        for quadrant in {corner_of(part) for part in parts} - {None}:
            target = [part for part in parts if corner_of(part) == quadrant]
            anchors[_quadrant(middle_of(target[0]))] = _outermost(chart, target)
    return list(anchors), np.array(list(anchors.values())).reshape(-1, 2)


def _outermost(chart: Chart, target: Sequence[Wedge | Packet | Edge]) -> Array:
    """Of a corner's parts, and of the circle that they lie in."""
    points: list[Array] = []
    for part in target:
        if isinstance(part, Packet):
            points += list(box_corners(part.x, part.y))
        else:
            points += [np.array(part.start), np.array(part.end)]
    middle = np.mean(points, axis=0)
    for circle in chart.parts:
        if isinstance(circle, Circle):
            out = math.hypot(*circle.center)
            if math.dist(circle.center, middle) < circle.radius < out:
                points.append(np.multiply(circle.center, 1 + circle.radius / out))
    return np.array(max(points, key=lambda point: math.hypot(*point)))
