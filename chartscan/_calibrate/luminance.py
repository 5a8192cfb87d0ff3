"""Ties the camera's codes to cd/m² by one photometer reading."""

import numpy as np

from chartscan._calibrate.spots import read_spot
from chartscan._camera.exposure import exposure_of
from chartscan._camera.profile import Luminance
from chartscan._camera.sensor import Sensor
from chartscan._core.arrays import LUMINANCE_WEIGHTS, Array, box_corners
from chartscan._core.errors import InputError
from chartscan._core.tone import ToneCurve
from chartscan._sources.frame import Frame

# Of the frame's shorter side: half the spot's width. It lies well inside the window signal.
_HALF_SPOT = 0.04
# Of full scale. In less light, errors of the black level and the curve's toe would show.
_DIMMEST = 0.03
# Of the spot's light: how far its thirds may differ. Scan lines average out within each.
_UNEVEN = 0.15


def calibrate_luminance(
    frame: Frame, candela_per_m2: float, at: Array | None, tone: ToneCurve
) -> Luminance:
    center = frame.center if at is None else at
    half = _HALF_SPOT * min(frame.width, frame.height)
    spot = read_spot(frame, center + box_corners((-half, half), (-half, half)))
    light = tone.to_light(spot.samples)
    place = f"The spot at ({center[0]:.0f}, {center[1]:.0f}) in {frame.name}"
    if spot.is_clipped:
        raise InputError(f"{place} is clipped. Retake it with a shorter exposure.")
    if light.mean() < _DIMMEST:
        raise InputError(f"{place} is too dark. Expose longer, or give the right spot with --at.")
    if _unevenness(light @ LUMINANCE_WEIGHTS, spot.width) > _UNEVEN:
        raise InputError(f"{place} is not even. Give the middle of the white area with --at.")
    # The code of the mean light, not the mean code: scan lines would tell them apart.
    red, green, blue = tone.to_code(light.mean(axis=0, dtype=float)).round(6).tolist()
    x, y = Sensor.of(frame).from_upright(center).tolist()
    return Luminance(candela_per_m2, (red, green, blue), (x, y), exposure_of(frame))


def _unevenness(light: Array, width: int) -> float:
    square = light.reshape(-1, width)
    parts = [part.mean() for axis in (0, 1) for part in np.array_split(square, min(3, width), axis)]
    return float(np.ptp(parts) / square.mean())
