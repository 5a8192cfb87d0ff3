"""The frame with what was found drawn on it, and where each figure was read."""

from collections.abc import Iterable

import cv2
import numpy as np
from PIL import Image, ImageDraw

from chartscan._chart.lettering import font
from chartscan._core.arrays import Array
from chartscan._core.results import Mark
from chartscan._limits.catalogue import describe
from chartscan._measure.scene import Scene
from chartscan._report.model import Analysis, Report
from chartscan._report.text import one_line
from chartscan._report.view import View, view_of, window_around
from chartscan._report.wording import headline, leads, value_text

Rgb = tuple[int, int, int]

_FOUND, _SCREEN, _LOST, _OTHER = (255, 255, 255), (255, 170, 200), (255, 60, 60), (200, 200, 200)
# Parts that are not as the chart's file says. A confirmed one has its quantity's colour.
_STATES: dict[str, tuple[str, Rgb]] = {
    "different": ("Different: measured as it is", (255, 170, 0)),
    "absent": ("Absent or covered: not judged", (150, 150, 255)),
    "lost": ("Lost: not resolved, or merged", _LOST),
}
# By the first word of a key.
_QUANTITIES: dict[str, tuple[str, Rgb]] = {
    "resolution": ("Resolution", (0, 225, 255)),
    "gray": ("Gray scale", (255, 225, 0)),
    "geometry": ("Geometry", (70, 255, 110)),
    "transient": ("Transients", (255, 150, 30)),
    "color": ("Colour", (255, 110, 255)),
    "uniformity": ("Uniformity", (130, 160, 255)),
    "interlace": ("Interlace", (190, 255, 220)),
    "sync": ("Sync", (190, 140, 255)),
    "window": ("Window", (255, 200, 150)),
    "luminance": ("Luminance", (255, 255, 170)),
    "display": ("Display", (200, 230, 90)),
}
_VERDICTS: dict[str | None, Rgb] = {
    "pass": (110, 230, 130),
    "fail": (255, 100, 100),
    "undecided": (255, 200, 80),
    "incomplete": (255, 200, 80),
    None: (225, 225, 225),
}
_PANEL_GROUND = (24, 27, 32)

# Pixels of the overlay: what the chart's longer side needs for labels to fit, and the most that
# the whole picture may take to give it that.
_CHART_SIDE, _LONGEST = 1100, 3000
# Pixels, at a picture `_CHART_SIDE` long.
_LABEL_CAPITALS, _KEY_CAPITALS, _KEY_WIDTH, _KEY_LINE = 10, 11, 420, 21
# The frame is dimmed and paled, so that marks stand out on white and on colour bars.
_BRIGHTNESS, _SATURATION = 0.75, 0.55
# OpenCV draws between pixels in fixed point, with this many bits.
_SHIFT = 4
_PATH_POINTS = 24


def draw_overlay(analysis: Analysis) -> Array:
    """uint8 RGB: the whole frame with square pixels, and a key beside it."""
    scene = analysis.scene
    whole = (np.zeros(2, int), np.array([scene.frame.width, scene.frame.height]))
    frame_side = _side(scene, np.array(whole))
    zoom = frame_side / min(_side(scene, scene.registration.corners), frame_side)
    view = view_of(scene, whole, min(round(_CHART_SIDE * zoom), _LONGEST), scene.pixel_aspect)
    picture = _marked(analysis, view)
    key = _key(analysis, max(picture.shape[:2]) / _CHART_SIDE, picture.shape[0])
    below = len(key) - len(picture)
    picture = cv2.copyMakeBorder(picture, 0, below, 0, 0, cv2.BORDER_CONSTANT, value=_PANEL_GROUND)
    return np.hstack([picture, key])


def draw_close_up(analysis: Analysis) -> Array:
    """The chart and a little around it, with no key; see `legend`."""
    scene = analysis.scene
    shown = [_border(scene), *([scene.screen.corners] if scene.screen else [])]
    window = window_around(scene, np.vstack(shown), 0.06 * _side(scene, shown[0]))
    return _marked(analysis, view_of(scene, window, _CHART_SIDE, scene.pixel_aspect))


def legend(analysis: Analysis) -> list[tuple[str, Rgb]]:
    marks = analysis.findings.marks
    present = {_quantity(mark.key) for mark in marks}
    states = {part.state for part in analysis.findings.parts}
    states |= {"lost" for mark in marks if mark.lost}
    return [
        ("Chart as found", _FOUND),
        *([("Screen's opening", _SCREEN)] if analysis.scene.screen else []),
        *(entry for word, entry in _QUANTITIES.items() if word in present),
        *(entry for state, entry in _STATES.items() if state in states),
    ]


def _quantity(key: str) -> str:
    return key.split(".")[0]


def _side(scene: Scene, pixels: Array) -> float:
    return float((np.ptp(pixels, axis=0) * (scene.pixel_aspect, 1.0)).max())


def _border(scene: Scene) -> Array:
    """The edge of the chart's picture, bent as the frame bends it."""
    corners = scene.chart.corners
    sides = np.linspace(corners, np.roll(corners, -1, axis=0), _PATH_POINTS, endpoint=False, axis=1)
    return scene.mapping.to_pixels(sides.reshape(-1, 2))


def _marked(analysis: Analysis, view: View) -> Array:
    scene = analysis.scene
    gray = cv2.cvtColor(cv2.cvtColor(view.pixels, cv2.COLOR_RGB2GRAY), cv2.COLOR_GRAY2RGB)
    weights = _BRIGHTNESS * _SATURATION, _BRIGHTNESS * (1 - _SATURATION)
    picture = cv2.addWeighted(view.pixels, weights[0], gray, weights[1], 0)
    marks = sorted(analysis.findings.marks, key=_rank)
    inked = [
        *_part_marks(analysis),
        *((mark, _color(mark)) for mark in marks),
        *_registration_marks(scene),
    ]
    placed = [(mark, color, _placed(view, mark)) for mark, color in inked]
    placed = [entry for entry in placed if len(entry[2])]
    weight = max(1, round(max(picture.shape) / _CHART_SIDE))
    for mark, _, points in placed:
        _draw(picture, mark.shape, points, (0, 0, 0), weight + 1)
    for mark, color, points in reversed(placed):
        # The chart's outline lies under the geometry's sides, and must show beside them.
        _draw(picture, mark.shape, points, color, weight + (color == _FOUND))
    return _labelled(
        picture, [(one_line(mark.label), color, at) for mark, color, at in placed if mark.label]
    )


def _rank(mark: Mark) -> int:
    """Where marks cover each other, the first quantity wins."""
    words = list(_QUANTITIES)
    return words.index(_quantity(mark.key)) if _quantity(mark.key) in words else len(words)


def _placed(view: View, mark: Mark) -> Array:
    points = view.place(mark.pixels)
    # Far outside the frame, a mapping may give anything.
    return points[(np.abs(points) < 10 * _LONGEST).all(axis=1)]


def _color(mark: Mark) -> Rgb:
    return _LOST if mark.lost else _QUANTITIES.get(_quantity(mark.key), ("", _OTHER))[1]


def _part_marks(analysis: Analysis) -> list[tuple[Mark, Rgb]]:
    """A lost part needs no word: its measurement marks and labels it."""
    return [
        (Mark("", part.outline, label=part.state * (part.state != "lost")), _STATES[part.state][1])
        for part in analysis.findings.parts
        if part.state in _STATES
    ]


def _registration_marks(scene: Scene) -> list[tuple[Mark, Rgb]]:
    chart = scene.chart
    screen = [(Mark("", scene.screen.outline), _SCREEN)] if scene.screen else []
    if scene.registration.patterns:
        return screen
    arm = 0.025 * chart.height
    strokes = np.array([[(-arm, 0), (arm, 0)], [(0, -arm), (0, arm)]])
    top_left = scene.mapping.to_pixels(chart.corners[:1] + arm)
    return [
        (Mark("", _border(scene)), _FOUND),
        *((Mark("", stroke, "line"), _FOUND) for stroke in scene.mapping.to_pixels(strokes)),
        (Mark("", top_left, "points", "chart's top left"), _FOUND),
        *screen,
    ]


def _draw(picture: Array, shape: str, points: Array, ink: Rgb, weight: int) -> None:
    fixed = np.rint((points - 0.5) * 2**_SHIFT).astype(np.int32)
    if shape == "points":
        for point in fixed.tolist():
            cv2.circle(picture, point, (weight + 1) << _SHIFT, ink, cv2.FILLED, cv2.LINE_AA, _SHIFT)
    else:
        cv2.polylines(picture, [fixed], shape == "outline", ink, weight, cv2.LINE_AA, _SHIFT)


def _labelled(picture: Array, labels: Iterable[tuple[str, Rgb, Array]]) -> Array:
    """Each label takes the first free place by its mark. With none free it is left out."""
    image = Image.fromarray(picture)
    pen, letters = ImageDraw.Draw(image), font(_LABEL_CAPITALS)
    taken = np.zeros(picture.shape[:2], bool)
    for text, color, points in labels:
        size = np.array([round(letters.getlength(text)) + 4, _LABEL_CAPITALS + 6])
        for left, top in _places(points, size, np.array(image.size)):
            box = taken[top : top + size[1], left : left + size[0]]
            if not box.any():
                box[:] = True
                pen.rectangle((left, top, left + size[0] - 1, top + size[1] - 1), _PANEL_GROUND)
                pen.text((left + 2, top + size[1] - 3), text, color, letters, "ls")
                break
    return np.asarray(image)


def _places(points: Array, size: Array, room: Array) -> list[list[int]]:
    """Top left corners for a label: above the mark, below it, to its right and to its left."""
    (left, top), (right, bottom) = points.min(axis=0) - 2, points.max(axis=0) + 2
    if right < 0 or bottom < 0 or left > room[0] or top > room[1]:
        return []
    x, y = (left + right - size[0]) / 2, (top + bottom - size[1]) / 2
    places = [(x, top - size[1]), (x, bottom), (right, y), (left - size[0], y), (x, y)]
    return np.clip(places, 0, np.maximum(room - size, 0)).astype(int).tolist()


def _key(analysis: Analysis, scale: float, least_height: int) -> Array:
    report = analysis.report
    rows = [
        (f"{headline(report)} ({report.limits})", _VERDICTS[report.verdict], ""),
        (f"{report.chart} ({report.variant}), set-up {report.setup}", _VERDICTS[None], ""),
        ("", _OTHER, ""),
        *((f"■ {name}", color, "") for name, color in legend(analysis)),
        ("", _OTHER, ""),
        *_figure_rows(report),
    ]
    width, line = round(_KEY_WIDTH * scale), _KEY_LINE * scale
    image = Image.new(
        "RGB", (width, max(least_height, round(line * (len(rows) + 1)))), _PANEL_GROUND
    )
    pen, letters = ImageDraw.Draw(image), font(round(_KEY_CAPITALS * scale))
    for number, (text, color, value) in enumerate(rows, 1):
        pen.text(
            (line / 2, line * (number + 0.2)),
            one_line(text),
            color,
            letters,
            "ls",
        )
        pen.text((width - line / 2, line * (number + 0.2)), value, color, letters, "rs")
    return np.asarray(image)


def _figure_rows(report: Report) -> list[tuple[str, Rgb, str]]:
    """An undecided value has its interval, without which it would look like a pass or a failure."""
    return [
        (
            describe(key).title,
            _VERDICTS[found.verdict],
            value_text(key, found, with_interval=found.verdict == "undecided"),
        )
        for key, found in report.measurements.items()
        if found.value is not None and (found.verdict or leads(report, key))
    ]
