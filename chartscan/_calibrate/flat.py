"""Vignetting from photographs of an even field, and the dark level from some with the cap on."""

from collections.abc import Iterable

import cv2
import numpy as np

from chartscan._camera.cells import CLIPPED, cell_means, thinned_codes
from chartscan._camera.exposure import exposure_of
from chartscan._camera.profile import DIMMEST_FLAT, Field
from chartscan._camera.sensor import on_sensor
from chartscan._core.arrays import LUMINANCE_WEIGHTS, Array
from chartscan._core.errors import InputError
from chartscan._core.tone import ToneCurve
from chartscan._sources.frame import Frame

# Across and down the sensor. Between them cos⁴ fall-off is linear within 0.2%.
_CELLS = (32, 24)
# The dark level hardly varies, and its cells are mostly noise.
_DARK_CELLS = (8, 6)
# Share of the pixels that may sit at an end of the scale.
_AT_THE_END = 0.01
# Of full scale: the least light of a flat field, and the most of a dark frame.
_DIMMEST, _BRIGHTEST_DARK = 0.04, 0.03
# Of a cell's light, against the mean of its neighbours. More is no vignetting but a picture.
_ROUGHEST = 0.06
# Of the light, between opposite places. A lens darkens about its axis; more comes from the lamp.
_LOPSIDED = 0.12


def calibrate_flat(frames: Iterable[Frame], tone: ToneCurve) -> Field:
    fields = []
    for frame in frames:
        codes = thinned_codes(on_sensor(frame))
        if np.mean(codes.max(axis=2) > CLIPPED) > _AT_THE_END:
            raise InputError(f"{frame.name} is clipped. Expose a flat field to about mid-gray.")
        cells = cell_means(tone.to_light(codes), *_CELLS)
        _check_flat(cells @ LUMINANCE_WEIGHTS, frame.name)
        fields.append(cells)
    mean = np.mean(fields, axis=0)
    light = mean @ LUMINANCE_WEIGHTS
    lopsided = float(np.quantile(light / light[::-1, ::-1], 0.95)) - 1
    warning = (
        f"One side of the flat field is {lopsided:.0%} brighter than the other, which is rarely "
        "the lens. Hold a diffuser against the lens, and aim it at an even light."
    )
    warnings = (warning,) if lopsided > _LOPSIDED else ()
    return Field(_rounded(tone.to_code(mean)), exposure_of(frame), warnings)


def calibrate_dark(frames: Iterable[Frame], tone: ToneCurve) -> Field:
    fields = []
    for frame in frames:
        codes = thinned_codes(on_sensor(frame))
        cells = cell_means(codes, *_DARK_CELLS)
        if tone.to_light(cells).max() > _BRIGHTEST_DARK:
            raise InputError(f"{frame.name} is not dark. Take the dark frame with the lens capped.")
        if np.mean(codes < frame.quantum / 2) > _AT_THE_END:
            # Noise that is cut off at zero raises the mean, but not the median.
            cells[:] = np.median(codes, axis=(0, 1))
        fields.append(cells)
    return Field(_rounded(np.mean(fields, axis=0)), exposure_of(frame))


def _check_flat(light: Array, name: str) -> None:
    if light.max() < _DIMMEST:
        raise InputError(f"{name} is too dark. Expose a flat field to about mid-gray.")
    roughness = np.abs(light - cv2.blur(light, (3, 3)))[1:-1, 1:-1] / light.max()
    if light.min() < DIMMEST_FLAT * light.max() or roughness.max() > _ROUGHEST:
        raise InputError(
            f"{name} is no flat field. Fill the whole frame with even light: hold a diffuser "
            "against the lens."
        )


def _rounded(cells: Array) -> tuple:
    return tuple(tuple(map(tuple, row)) for row in cells.astype(float).round(5).tolist())
