"""Several exposures of one view as one frame, for contrast that a single one cannot hold."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import cv2
import numpy as np

from chartscan._camera.apply import camera_for
from chartscan._camera.cells import ceiling_of, even_cells, thinned_codes
from chartscan._camera.exposure import ROUNDED_MARKS, exposure_of, exposure_ratio
from chartscan._camera.identity import blank_profile, misfit
from chartscan._camera.profile import load_profile
from chartscan._camera.sensor import Sensor
from chartscan._camera.shading import Shading
from chartscan._camera.stillness import movement
from chartscan._core.arrays import Array
from chartscan._core.errors import InputError
from chartscan._core.notices import Notice
from chartscan._core.options import Options
from chartscan._core.tone import ToneCurve
from chartscan._sources.frame import Frame

# Of the camera's highest code: an exposure's weight fades out between these, before its shoulder.
_FADE = (0.80, 0.94)
# Stored steps above black, under which a code is mostly rounding and noise.
_FAINT_STEPS = 12
_FEWEST_SHARED_CELLS = 30
# Past this share, EXIF and the pixels do not tell of the same exposures.
_DISAGREEMENT = 0.25
# Pixels. Exposures further apart than this blur the merged frame.
_STILL_PX = 0.5
# Rows merged at a time, so that a large photograph never exists twice as float.
_BAND = 64


def merge_exposures(frames: Sequence[Frame], options: Options) -> Frame:
    """Float codes on the camera's own curve, at the shortest exposure: a profile still fits."""
    first = frames[0]
    tone = camera_for(first, options).tone
    for frame in frames[1:]:
        _check_alike(first, frame)
    frames = sorted(frames, key=lambda frame: float(thinned_codes(frame).mean()))
    dark = _dark_light(first, tone, options)
    notices = [notice for frame in frames for notice in frame.notices]
    gains, shifts = [1.0], [np.zeros(2)]
    for darker, brighter in pairwise(frames):
        shift = movement(darker, brighter)
        shifts.append(shifts[-1] if shift is None else shifts[-1] + shift)
        gains.append(gains[-1] * _gain(darker, brighter, tone, dark, notices))
    moved = float(np.abs(shifts).max())
    if moved > _STILL_PX:
        notices.append(
            Notice(
                "motion",
                f"The camera moved {moved:.1f} px between the exposures. Take resolution and "
                "transients from one of them alone, or retake them on a tripod.",
            )
        )
    # The longest exposure gives the shadows, where the steps of the scale matter.
    shadow_step = tone.to_code(tone.to_light(np.array([0.5, 0.5 + first.quantum])) / gains[-1])
    return replace(
        frames[0],
        pixels=_blend(frames, gains, np.rint(shifts).astype(int), tone, dark),
        full_scale=1.0,
        name=first.name,
        quantum=max(float(np.ptp(shadow_step)), 1e-7),
        tone=first.tone,
        sequence=(),
        is_merged=True,
        notices=tuple(dict.fromkeys(notices)),
    )


def _check_alike(first: Frame, frame: Frame) -> None:
    reason = misfit(blank_profile(first), frame, Sensor.of(frame))
    if reason or first.pixels.shape[:2] != frame.pixels.shape[:2]:
        raise InputError(
            f"{frame.name} cannot be merged with {first.name}: "
            f"{reason or 'it is turned another way'}. Change only the shutter time."
        )


def _dark_light(frame: Frame, tone: ToneCurve, options: Options) -> float:
    if options.camera is None:
        return 0.0
    return Shading(load_profile(options.camera), tone, Sensor.of(frame)).dark_level


def _gain(
    darker: Frame, brighter: Frame, tone: ToneCurve, dark: float, notices: list[Notice]
) -> float:
    """How much more light the second exposure let in."""
    stated = exposure_ratio(exposure_of(brighter), exposure_of(darker))
    seen = _seen_gain(darker, brighter, tone, dark)
    if seen is None and stated is None:
        raise InputError(
            f"{darker.name} and {brighter.name} have no EXIF exposure, and no area that is well "
            "exposed in both. Add an exposure between them."
        )
    if stated is None or seen is None:
        return stated or seen or 1.0
    if not math.isclose(seen, stated, rel_tol=_DISAGREEMENT):
        notices.append(
            Notice(
                "exposure_mismatch",
                f"By EXIF {brighter.name} has {stated:.3g} times the exposure of {darker.name}, by "
                f"its pixels {seen:.3g}: contrast is in doubt. Turn off HDR and "
                "automatic tone, and "
                "run chartscan calibrate tone.",
            )
        )
    is_curve_known = tone.origin == "profile" or darker.shot.raw
    return seen if is_curve_known and math.isclose(seen, stated, rel_tol=ROUNDED_MARKS) else stated


def _seen_gain(darker: Frame, brighter: Frame, tone: ToneCurve, dark: float) -> float | None:
    low, high = even_cells(darker), even_cells(brighter)
    floor = float(tone.to_code(np.array(dark))) + _FAINT_STEPS * darker.quantum
    shared = (low > floor) & (high > floor) & (high < _FADE[1])
    if shared.sum() < _FEWEST_SHARED_CELLS:
        return None
    low, high = (np.maximum(tone.to_light(codes[shared]) - dark, 1e-9) for codes in (low, high))
    # The brighter half is the less disturbed by noise and by an error in the black level.
    return float(np.median((high / low)[high >= np.median(high)]))


def _blend(
    frames: Sequence[Frame], gains: list[float], shifts: Array, tone: ToneCurve, dark: float
) -> Array:
    height, width = frames[0].pixels.shape[:2]
    channels = 3 if any(frame.has_channels for frame in frames) else 1
    ceilings = [ceiling_of(thinned_codes(frame), frame) for frame in frames]
    merged = np.empty((height, width, channels), np.float32)
    for top in range(0, height, _BAND):
        rows = np.arange(top, min(top + _BAND, height))
        total, weights = np.zeros((2, len(rows), width, channels), np.float32)
        for frame, gain, (dx, dy), ceiling in zip(frames, gains, shifts, ceilings, strict=True):
            band = frame.pixels.take(rows + dy, 0, mode="clip")
            band = band.take(np.arange(width) + dx, 1, mode="clip") if dx else band
            brightest = np.atleast_3d(band).max(axis=2, keepdims=True) / frame.full_scale / ceiling
            # Where all others clip, only the shortest exposure is left.
            fade = 1.0 if frame is frames[0] else np.interp(brightest, _FADE, (1, 0))
            weight = np.float32(fade * gain**2)
            total += weight / gain * (np.atleast_3d(_light(band, frame, tone)) - dark)
            weights += weight
        merged[rows] = tone.to_code(total / weights + dark)
    return merged if channels == 3 else merged[..., 0]


def _light(stored: Array, frame: Frame, tone: ToneCurve) -> Array:
    if stored.dtype == np.uint8:
        return cv2.LUT(stored, tone.to_light(np.arange(256, dtype=np.float32) / frame.full_scale))
    return tone.to_light(stored / np.float32(frame.full_scale))
