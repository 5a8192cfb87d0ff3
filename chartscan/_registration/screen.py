"""The visible opening of a photographed screen."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TypeAlias

import cv2
import numpy as np

from chartscan._camera.model import Camera
from chartscan._core.arrays import Array, Point, box_corners, project
from chartscan._core.errors import InputError
from chartscan._registration.mapping import Homography, Mapping
from chartscan._registration.pyramid import Pyramid
from chartscan._registration.result import Registration, Screen
from chartscan._registration.screen_aspect import likely_cameras, true_aspect
from chartscan._registration.screen_rays import RAYS, Steps, steps_across, tones_of
from chartscan._registration.screen_sides import Chord, Side, corners_of, fit_side, powers
from chartscan._sources.frame import Frame
from chartscan._sources.raster import standard_pixel_aspect

Undistort: TypeAlias = Callable[[Array], Array]

# Picture heights. Steps this near a curve lie on it; no side is more bowed or more tilted.
_ON_SIDE, _MOST_BOW, _MOST_TILT = 0.0025, 0.06, 0.15
# Share of a side's rays that must show its edge, and half sides over which they must spread.
_LEAST_SUPPORT, _LEAST_SPAN = 0.2, 0.8
_GUESSES = 400
# The opening, the bezel's outer edge, and a moulding between them.
_MOST_CURVES = 3
# Codes between neighbouring rays. A bezel is smoother than this along most of its length.
_ROUGH, _ROUGH_SHARE = 0.06, 0.12
# Codes of the bezel's lightest side against its darkest. Further apart, one is not the bezel.
_BEZEL_RATIO, _BEZEL_SLACK = 1.5, 0.04
# The opening's height over the picture's. A larger one is more likely the cabinet.
_TALLEST_OPENING = 1.2
# Screen heights, 95%: what blur and the tone curve leave in doubt, and a user's clicks.
_FOUND_DOUBT, _GIVEN_DOUBT = 0.0006, 0.002
# Share of a side's bow that an unprofiled lens may have moved its corners by.
_BOW_DOUBT = 0.25
# Pixels. A smaller opening is a slip.
_SMALLEST_AREA = 256
# Pixels in a unit of `_Lens`, so that a mapping's small steps are large against rounding.
_LENS_UNIT = 1000.0


@dataclass(frozen=True, eq=False)
class _Lens(Mapping):
    """Offsets from the frame's centre to ideal pixels, for the sake of its inverse."""

    undistort: Undistort
    center: Array

    def to_pixels(self, points: Array) -> Array:
        return self.undistort(self.center + points * _LENS_UNIT)


def find_screen(
    frame: Frame,
    registration: Registration | None,
    camera: Camera,
    corners: Sequence[Point] | None = None,
) -> Screen | None:
    """From the user's corners, else found around the chart. None unless all four sides show."""
    if corners:
        return _screen(frame, registration, camera, _given(corners, registration), _GIVEN_DOUBT)
    if registration is None:
        return None
    undistort = camera.undistort or np.asarray
    picture = undistort(registration.corners)
    chords = Chord.around(picture)
    height = _height(picture)
    pyramid = Pyramid(frame)
    tones = tones_of(pyramid, registration)
    sides, bezels = [], []
    for index, chord in enumerate(chords):
        steps = steps_across(pyramid, registration, tones, camera.tone, index)
        found = _innermost_side(steps, chord, undistort, height)
        if found is None:
            return None
        sides.append(found[0])
        bezels.append(found[1])
    ideal = corners_of(sides)
    is_one_bezel = max(bezels) <= _BEZEL_RATIO * min(bezels) + _BEZEL_SLACK
    if not is_one_bezel or _height(ideal) > _TALLEST_OPENING * height:
        return None
    doubt = 2 * np.sqrt(2) * max(side.error for side in sides)
    if not camera.undistort:
        doubt += _BOW_DOUBT * max(abs(side.weights[2]) for side in sides)
    pixels = frame.center + _Lens(undistort, frame.center).to_chart(ideal) * _LENS_UNIT
    return _screen(frame, registration, camera, pixels, np.hypot(doubt / height, _FOUND_DOUBT))


def _screen(
    frame: Frame, registration: Registration | None, camera: Camera, corners: Array, doubt: float
) -> Screen:
    undistort = camera.undistort or np.asarray
    ideal = undistort(corners)
    if camera.intrinsics is None:
        pixel_aspect = frame.pixel_aspect or standard_pixel_aspect(frame.width, frame.height) or 1.0
        cameras = likely_cameras(frame.width, frame.height, pixel_aspect)
    else:
        cameras = camera.intrinsics[None]
    aspect = true_aspect(ideal, registration.chart.aspect if registration else 4 / 3, cameras)
    square_on = Homography.through(ideal, box_corners((-aspect / 2, aspect / 2), (-0.5, 0.5)))

    def to_screen(pixels: Array) -> Array:
        return project(square_on.matrix, undistort(pixels))

    return Screen(corners, aspect, to_screen, float(doubt))


def _given(corners: Sequence[Point], registration: Registration | None) -> Array:
    """In the chart's order, wherever the user began."""
    pixels = np.array(corners, np.float32)
    if not cv2.isContourConvex(pixels) or cv2.contourArea(pixels) < _SMALLEST_AREA:
        raise InputError(
            "--screen-corners do not enclose a screen. "
            "Give them in order: top left, top right, bottom right, bottom left."
        )
    if registration is None:
        return pixels.astype(float)
    if cv2.pointPolygonTest(pixels, registration.center.tolist(), False) < 0:
        raise InputError("--screen-corners do not enclose the chart. Give them in frame pixels.")
    orders = [np.roll(way, turn, axis=0) for way in (pixels, pixels[::-1]) for turn in range(4)]
    picture = registration.corners
    return min(orders, key=lambda order: np.square(order - picture).sum()).astype(float)


def _height(corners: Array) -> float:
    return float(np.linalg.norm(corners[:2] - corners[:1:-1], axis=1).mean())


def _innermost_side(steps: Steps, chord: Chord, undistort: Undistort, height: float) -> tuple[Side, float] | None:
    """The first edge with one even surface behind it, and the code of that surface."""
    if steps.unexplained.sum() < _LEAST_SUPPORT * RAYS:
        return None
    points = undistort(steps.pixels.astype(float))
    curves = _curves(chord, points[steps.unexplained], height)
    for side in sorted(curves, key=lambda curve: curve.weights[0]):
        behind = _behind(steps, side, undistort)
        if (np.abs(np.diff(behind)) > _ROUGH).mean() < _ROUGH_SHARE:
            # Steps that the chart might have made count too, now that the edge is known.
            on_it = np.abs(side.miss(points)) < _ON_SIDE * height
            return fit_side(chord, points[on_it]), float(np.median(behind))
    return None


def _curves(chord: Chord, points: Array, height: float) -> Iterator[Side]:
    """The curves on which many of the points lie, by random sample consensus."""
    for _ in range(_MOST_CURVES):
        if len(points) < _LEAST_SUPPORT * RAYS:
            return
        u, v = chord.local(points)
        picks = (_draws() * len(points)).astype(int)
        picks = picks[np.diff(np.sort(u[picks]), axis=1).min(axis=1) > _LEAST_SPAN / 5]
        guesses = np.linalg.solve(powers(u[picks]), v[picks, None])[..., 0]
        likely = (np.abs(guesses[:, 1:]) < np.array([_MOST_TILT, _MOST_BOW]) * height).all(axis=1)
        if not likely.any():
            return
        misses = np.abs(guesses[likely] @ powers(u).T - v) / (_ON_SIDE * height)
        on_it = misses[np.minimum(misses, 1).sum(axis=1).argmin()] < 1
        if on_it.sum() >= _LEAST_SUPPORT * RAYS and np.ptp(u[on_it]) >= _LEAST_SPAN:
            yield fit_side(chord, points[on_it])
        points = points[~on_it]


@cache
def _draws() -> Array:
    return np.random.default_rng(0).random((_GUESSES, 3))


def _behind(steps: Steps, side: Side, undistort: Undistort) -> Array:
    """The code just outside the side, on every ray."""
    rays, last = np.arange(RAYS), steps.track.shape[1] - 1
    reach = np.diff(side.miss(undistort(steps.track[:, [0, last]].astype(float))))[:, 0]
    places = np.zeros(RAYS, int)
    for _ in range(3):
        miss = side.miss(undistort(steps.track[rays, places].astype(float)))
        places = np.clip(np.rint(places - miss / reach * last), 0, last).astype(int)
    return steps.behind[rays, places]
