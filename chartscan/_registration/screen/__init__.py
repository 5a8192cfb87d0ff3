"""The visible opening of a photographed screen."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from chartscan._camera.model import Camera
from chartscan._core.arrays import Array, Point, box_corners, project
from chartscan._core.errors import InputError
from chartscan._core.notices import Notice
from chartscan._registration.corners import enclosing
from chartscan._registration.mapping import Homography, Mapping
from chartscan._registration.result import Registration, Screen
from chartscan._registration.screen.aspect import likeliest_shape, likely_cameras, true_aspect
from chartscan._registration.screen.bezel import Bezel, lighter_than, one_bezel
from chartscan._registration.screen.rays import Tones, steps_across, tones_of
from chartscan._registration.screen.rims import Rim, Undistort, rims_of
from chartscan._registration.screen.sides import Chord, corners_of, mean_height, with_like_bows
from chartscan._sources.frame import Frame

# The opening's height over the picture's. A larger one is more likely the cabinet.
_TALLEST_OPENING = 1.2
# Screen heights of black on every side of the picture, from which it may hold a black bezel.
_THINNEST_BEZEL = 0.02
# Share by which an outline is narrower than the picture, when it is the picture plus a bezel.
_NARROWER = 0.02
# Standard errors of a corner, in screen heights: from blur and the tone curve where it is found,
# and from the user's aim where it is given.
_FOUND_SIGMA, _GIVEN_SIGMA = 0.0003, 0.001
# An unprofiled lens moves the corners. This share of a side's bow is the standard error for that.
_SIGMA_PER_BOW = 0.125
# Picture heights past a side at which a landmark may lie, as the side is traced only in part.
_MOST_BEYOND = 0.015
# Share of the landmarks that may have matched the bezel's edge in place of a hidden border.
_STRAY_LANDMARKS = 0.02
# Pixels. A smaller opening is a slip.
_SMALLEST_AREA = 256
# Pixels in a unit of `_Lens`, so that a mapping's small steps are large against rounding.
_LENS_UNIT = 1000.0

_CHECK = "Light the bezel a little, or give --screen-corners."
_CABINET = Notice(
    "opening_uncertain",
    "The outline around the picture is taken for the cabinet's. It gives the camera's tilt, "
    f"but not the picture's place or size on the screen. {_CHECK}",
)
_MAYBE_CABINET = Notice(
    "opening_uncertain",
    "Black lies all around the picture. If part of it is the bezel, centering and overscan are "
    f"against the cabinet. {_CHECK}",
)
_MAYBE_BARS = Notice(
    "opening_uncertain",
    "The opening is taken to be where the picture meets black. If the screen goes on in black "
    f"bars, centering and overscan are against the lit area. {_CHECK}",
)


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
        given = _given(corners, registration)
        return screen_through(given, frame, registration, camera, _GIVEN_SIGMA)
    if registration is None or registration.unknown == "outline":
        return None
    tones = tones_of(frame.pyramid, registration)
    rims = rims_around(frame, registration, camera, tones)
    return screen_among(rims, tones[1][0], frame, registration, camera)


def rims_around(
    frame: Frame, registration: Registration, camera: Camera, tones: Tones
) -> list[list[Rim]]:
    """For each side of the picture, the edges that might be the opening's."""
    undistort = camera.undistort or np.asarray
    picture = undistort(registration.corners)
    pyramid, height = frame.pyramid, mean_height(picture)
    return [
        rims_of(
            steps_across(pyramid, registration, tones, camera.tone, index), chord, undistort, height
        )
        for index, chord in enumerate(Chord.around(picture))
    ]


def screen_among(
    rims: list[list[Rim]], black: float, frame: Frame, registration: Registration, camera: Camera
) -> Screen | None:
    """`black` is the code at which the frame shows the picture's black."""
    undistort = camera.undistort or np.asarray
    height = mean_height(undistort(registration.corners))
    if registration.unknown:
        # Where the picture's size is unknown, its end cannot be told from a black bezel's cut.
        rims = [lighter_than(each, black) for each in rims]
    if registration.landmarks is not None:
        seen = undistort(registration.landmarks.pixels)
        rims = [[rim for rim in each if not _hides(rim, seen, height)] for each in rims]
    shape, cameras = registration.chart.aspect, _cameras(frame, camera)
    bezel = one_bezel(rims, black, height, lambda at: likeliest_shape(at, shape, cameras)[1])
    if bezel is None:
        return None
    sides = with_like_bows(bezel.sides, height)
    ideal = corners_of(sides)
    traced = np.sqrt(2) * max(side.sigma for side in sides) / height
    bow = float(max(abs(side.coefficients[2]) for side in sides)) / height
    of_lens = 0.0 if camera.undistort else _SIGMA_PER_BOW * bow
    sigma, without_lens = np.hypot([traced + of_lens, traced], _FOUND_SIGMA)
    points = np.array([ideal, [side.at(np.array(0.0)) for side in sides]])
    pixels, middles = frame.center + _Lens(undistort, frame.center).to_chart(points) * _LENS_UNIT
    screen = screen_through(pixels, frame, registration, camera, sigma)
    screen = replace(screen, bow=bow, middles=middles, lens_sigma=float(sigma - without_lens))
    return _judged(screen, bezel, registration)


def _judged(screen: Screen, bezel: Bezel, registration: Registration) -> Screen:
    """A black bezel passes for unlit screen, so the outline that shows may be the cabinet's."""
    picture = screen.to_screen(registration.corners)
    low, high = picture[[0, 3], 0].mean(), picture[[1, 2], 0].mean()
    top, bottom = picture[:2, 1].mean(), picture[2:, 1].mean()
    gap = min(screen.aspect / 2 - max(-low, high), 0.5 - max(-top, bottom))
    is_narrow = (high - low) / screen.aspect > (bottom - top) * (1 + _NARROWER)
    is_tall = (bottom - top) * _TALLEST_OPENING < 1
    may_be_cabinet = gap > _THINNEST_BEZEL and not bezel.has_outer_edge
    if bezel.has_inner_edge or (is_narrow and (is_tall or may_be_cabinet)):
        return replace(screen, is_opening=False, notices=(_CABINET,))
    if may_be_cabinet:
        return replace(screen, notices=(_MAYBE_CABINET,))
    return replace(screen, notices=(_MAYBE_BARS,) if bezel.is_black and gap < 0 else ())


def _hides(rim: Rim, landmarks: Array, height: float) -> bool:
    """No bezel lies where the chart was seen, so such an edge is a line of something else."""
    beyond = rim.side.miss(landmarks) > _MOST_BEYOND * height
    return bool(beyond.sum() > max(1, _STRAY_LANDMARKS * len(beyond)))


def screen_through(
    corners: Array, frame: Frame, registration: Registration | None, camera: Camera, sigma: float
) -> Screen:
    """A flat one, with its corners at these pixels."""
    undistort = camera.undistort or np.asarray
    ideal = undistort(corners)
    cameras = _cameras(frame, camera)
    aspect = true_aspect(ideal, registration.chart.aspect if registration else 4 / 3, cameras)
    square_on = Homography.through(ideal, box_corners((-aspect / 2, aspect / 2), (-0.5, 0.5)))

    def to_screen(pixels: Array) -> Array:
        return project(square_on.matrix, undistort(pixels))

    return Screen(corners, aspect, to_screen, float(sigma))


def _cameras(frame: Frame, camera: Camera) -> Array:
    if camera.intrinsics is None:
        return likely_cameras(frame.width, frame.height, frame.likely_pixel_aspect)
    return camera.intrinsics[None]


def _given(corners: Sequence[Point], registration: Registration | None) -> Array:
    """In the chart's order, wherever the user began."""
    pixels = enclosing(corners, _SMALLEST_AREA, "--screen-corners do not enclose a screen.")
    if registration is None:
        return pixels.astype(float)
    if cv2.pointPolygonTest(pixels, registration.center.tolist(), False) < 0:
        raise InputError("--screen-corners do not enclose the chart. Give them in frame pixels.")
    orders = [np.roll(way, turn, axis=0) for way in (pixels, pixels[::-1]) for turn in range(4)]
    picture = registration.corners
    return min(orders, key=lambda order: np.square(order - picture).sum()).astype(float)
