"""Which set-up a frame comes from, the shape of its pixels, and what was assumed of both."""

from typing import cast

import cv2
import numpy as np

from chartscan._core.arrays import lattice
from chartscan._core.notices import Notice
from chartscan._core.options import Options, Setup
from chartscan._core.results import Findings
from chartscan._core.samples import cell_middles
from chartscan._measure.scene import Scene
from chartscan._registration.result import Registration
from chartscan._sources.frame import Frame
from chartscan._sources.raster import cropped_pixel_aspect, standard_pixel_aspect

# Picture heights by which a chart may depart from an upright rectangle: no lens is aimed within
# the first; a faulty raster stays within the second.
_EXACT, _RASTER_FAULT = 0.0008, 0.06
# Picture heights by which a video path's rows may seem to depart from the frame's rows.
_LEVEL = 0.002
# The chart's size over the frame's, between which a video picture fills its frame.
_FILLS_FRAME = (0.85, 1.2)
# Of the frame's size: the furthest that a video picture lies from the frame's centre.
_CENTERED = 0.08
# The same two for an exact picture, which may be in a player's window.
_SMALLEST_WINDOW, _WINDOW_CENTERED = 0.45, 0.15
# Pixels. A larger frame is a photograph unless the chart in it is exact.
_TALLEST_VIDEO = 1200
# The surround is read on a lattice of so many points a side, this far outside the picture.
_SURROUND_POINTS, _CLEAR_OF_PICTURE = 288, 1.008
# Codes. Blanking's quartiles are no lighter than the first, and no further apart than the second.
_BLANKING, _EVEN_BLANKING = 0.1, 0.02
# Of the frame's area. Less surround than this cannot be judged.
_LEAST_SURROUND = 0.0005

_CHOSEN = {
    "signal": "the chart lies in the frame as in a direct grab",
    "camera": "the chart does not lie in the frame as a video path would put it; for a direct grab "
    "use --setup signal, and for a screen under test --setup monitor",
    "monitor": "a camera profile or an option for screens was given",
}
_NOTHING_TO_GO_BY = (
    "the chart is taken to be seen through a lens; for a direct grab use --setup signal, "
    "and for a screen under test --setup monitor"
)
_NO_FILE = (
    "The chart has no file. Its patterns are taken to be sharper and truer than the device, and "
    "the {} stands for the chart's picture: its centre, its corners and its height."
)


def choose_setup(frame: Frame, registration: Registration, options: Options) -> Setup:
    if options.setup != "auto":
        return cast(Setup, options.setup)
    if options.is_of_monitor:
        return "monitor"
    return "signal" if _is_direct_grab(frame, registration) else "camera"


def _is_direct_grab(frame: Frame, registration: Registration) -> bool:
    if frame.shot.exposure_s is not None or registration.patterns:
        return False
    chart = registration.chart
    places = np.linspace(-0.4, 0.4, 5)
    points = lattice(places, places).reshape(-1, 2)
    pixels = registration.mapping.to_pixels(points * (chart.width, chart.height))
    center = pixels.mean(axis=0)
    # The best upright rectangle, or one on its side.
    sizes = points.T @ (pixels - center) / (points**2).sum(axis=0)[:, None]
    turned = abs(sizes[0, 1] * sizes[1, 0]) > abs(sizes[0, 0] * sizes[1, 1])
    sizes *= np.eye(2)[::-1] if turned else np.eye(2)
    extent = np.abs(sizes).sum(axis=0)
    misses = (pixels - center - points @ sizes) / extent
    departure = np.sqrt((misses**2).mean())
    frame_size = np.array([frame.width, frame.height])
    fill = (extent / frame_size).max()
    off_center = (np.abs(center - frame.center) / frame_size).max()
    fills = _FILLS_FRAME[0] <= fill <= _FILLS_FRAME[1] and off_center <= _CENTERED
    if chart.medium == "print":
        return bool(fills and departure < _EXACT)
    if departure < _EXACT:
        return bool(fill >= _SMALLEST_WINDOW and off_center <= _WINDOW_CENTERED)
    if not fills or min(frame_size) > _TALLEST_VIDEO or departure >= _RASTER_FAULT:
        return False
    # A video path shifts its scan lines along themselves, but keeps them level.
    rows = misses.reshape(len(places), len(places), 2)[..., 1]
    is_level = rows.std(axis=0 if turned else 1).mean() < _LEVEL
    return bool(is_level or _lies_in_blanking(frame, registration))


def _lies_in_blanking(frame: Frame, registration: Registration) -> bool:
    """Whether even black shows around the picture, as around a bent raster, and not a wall."""
    shares = cell_middles(_SURROUND_POINTS)
    pixels = lattice(shares * frame.width - 0.5, shares * frame.height - 0.5).astype(np.float32)
    chart, along = registration.chart, np.linspace(0, 1, 8, endpoint=False)[:, None]
    sides = np.roll(chart.corners, -1, axis=0) - chart.corners
    rim = (chart.corners[:, None] + along * sides[:, None]).reshape(-1, 2) * _CLEAR_OF_PICTURE
    outline = registration.mapping.to_pixels(rim) / (frame.width, frame.height) * _SURROUND_POINTS
    outside = np.ones(pixels.shape[:2], np.uint8)
    cv2.fillPoly(outside, [np.rint(outline - 0.5).astype(np.int32)], 0)
    codes = frame.pyramid.sample(pixels, frame.height / _SURROUND_POINTS)[outside > 0]
    if len(codes) < _LEAST_SURROUND * outside.size:
        return False
    low, high = np.quantile(codes, (0.25, 0.75))
    return bool(high < _BLANKING and high - low < _EVEN_BLANKING)


def pixel_aspect_of(
    frame: Frame, registration: Registration, setup: Setup, options: Options
) -> float:
    """Given, else stated by the source, else a standard raster's, else square."""
    known = options.pixel_aspect or frame.pixel_aspect
    if known:
        return known
    if setup == "signal":
        shape = registration.chart.aspect
        standard = standard_pixel_aspect(frame.width, frame.height, shape)
        return standard or _of_cropped_raster(frame, registration)
    return frame.likely_pixel_aspect


def _of_cropped_raster(frame: Frame, registration: Registration) -> float:
    """The size alone does not prove it, so the chart must be the rounder for it."""
    cropped = cropped_pixel_aspect(frame.width, frame.height, registration.chart.aspect) or 1.0
    across, down = np.linalg.norm(registration.mapping.central_slopes, axis=1)
    return min(cropped, 1.0, key=lambda aspect: abs(np.log(aspect * across / down)))


def assumptions(scene: Scene) -> Findings:
    """What was taken for granted on the way to the measurements, and what went amiss there."""
    options, frame, patterns = scene.options, scene.frame, scene.registration.patterns
    findings = Findings(
        notices=[*frame.notices, *scene.camera.notices, *scene.registration.notices]
    )
    if options.setup == "auto":
        is_guessed = patterns and scene.setup == "camera"
        why = _NOTHING_TO_GO_BY if is_guessed else _CHOSEN[scene.setup]
        findings.assumptions.append(f"Set-up {scene.setup} was chosen: {why}.")
    if patterns:
        findings.assumptions.append(f"Found: {patterns}.")
        findings.assumptions.append(_NO_FILE.format("screen" if scene.screen else "frame"))
    if not (options.pixel_aspect or frame.pixel_aspect):
        findings.assumptions.append(
            "Pixels are taken as square."
            if scene.pixel_aspect == 1
            else f"Pixel aspect {scene.pixel_aspect:.3f} is taken from the frame's size."
        )
    if scene.setup == "monitor" and not options.camera:
        findings.notices.append(
            Notice(
                "no_profile",
                "No camera profile: the camera's faults are in the figures. To take them out, run "
                "chartscan calibrate geometry (for k), tone (for contrast), flat (for uniformity) "
                "and sharpness (for resolution).",
            )
        )
    return findings
