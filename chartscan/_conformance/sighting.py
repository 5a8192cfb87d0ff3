"""Tells which kind of test signal one photograph shows."""

from dataclasses import dataclass

import cv2
import numpy as np

from chartscan._camera.apply import camera_for
from chartscan._camera.cells import CLIPPED
from chartscan._camera.exposure import exposure_of, exposure_ratio
from chartscan._camera.profile import Exposure
from chartscan._chart.library import chart_variants
from chartscan._chart.parts import Window
from chartscan._core.arrays import Array, box_corners, lattice
from chartscan._core.errors import ChartNotFoundError
from chartscan._core.options import Options
from chartscan._registration.field import register_field
from chartscan._registration.result import Registration
from chartscan._registration.screen import find_screen
from chartscan._sources.frame import Frame

# From the most particular to the plainest, since a step or a bar is a lit rectangle too.
_KINDS = ("multiburst", "crosshatch", "staircase", "window", "flat")
# Shares of the lit area at which its level is read.
_SAMPLED = np.linspace(-0.45, 0.45, 31)


@dataclass(frozen=True, eq=False)
class Sighting:
    file: str
    # A chart's name. Alone, a photograph tells a window from a flat field only by a guess.
    kind: str
    # Of the lit rectangle, or of the whole picture, in shares of the frame's size.
    corners: Array
    # Of the brightest tenth, as recorded: 1 fills the camera's range.
    light: float
    is_clipped: bool
    exposure: Exposure
    shows_opening: bool

    @property
    def is_plain(self) -> bool:
        return self.kind in ("window", "flat")

    @property
    def area(self) -> float:
        return float(cv2.contourArea(self.corners.astype(np.float32)))

    def brighter_than(self, other: "Sighting") -> float:
        """How many times brighter its screen was. Without EXIF the exposure is taken as equal."""
        return self.light / other.light / (exposure_ratio(self.exposure, other.exposure) or 1.0)


def sight(file: str, frame: Frame, options: Options) -> Sighting | None:
    registration = next(filter(None, (_found(frame, kind, options) for kind in _KINDS)), None)
    if registration is None:
        return None
    chart, camera = registration.chart, camera_for(frame, options)
    x, y = next(((part.x, part.y) for part in chart.measurable(Window)), (chart.x, chart.y))
    places = lattice(np.mean(x) + np.ptp(x) * _SAMPLED, np.mean(y) + np.ptp(y) * _SAMPLED)
    last = frame.width - 1, frame.height - 1
    columns, rows = np.clip(np.rint(registration.mapping.to_pixels(places)), 0, last).astype(int).T
    code = np.quantile(frame.luma[rows, columns], 0.95)
    screen = find_screen(frame, registration, camera) if chart.name == "crosshatch" else None
    return Sighting(
        file,
        chart.name,
        registration.mapping.to_pixels(box_corners(x, y)) / (frame.width, frame.height),
        max(float(camera.tone.to_light(np.array(code))), 1e-9),
        bool(code >= CLIPPED),
        exposure_of(frame),
        bool(screen and screen.is_opening),
    )


def _found(frame: Frame, kind: str, options: Options) -> Registration | None:
    try:
        return register_field(frame, chart_variants(kind), None, options.screen_corners, options)
    except ChartNotFoundError:
        return None
