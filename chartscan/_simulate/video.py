"""Faults of an analogue video path, on coded levels. Time runs along the rows."""

from dataclasses import dataclass

import cv2
import numpy as np

from chartscan._core.arrays import LUMA_WEIGHTS, Array
from chartscan._simulate.faults import Faults

# R, G, B -> Y, U, V, with the vectorscope's scales of B − Y and R − Y.
TO_YUV = np.stack(
    [LUMA_WEIGHTS, 0.492 * (np.eye(3)[2] - LUMA_WEIGHTS), 0.877 * (np.eye(3)[0] - LUMA_WEIGHTS)]
)
FROM_YUV = np.linalg.inv(TO_YUV)
# Of a line: the blanking on each side, in which a filter's tail dies before it wraps round.
_BLANKING = 0.25


def luma_response(faults: Faults, mhz: Array) -> Array:
    """The path's complex gain, 1 at zero frequency."""
    gain = _gaussian(mhz, faults.lowpass_mhz).astype(complex)
    if faults.resonance_mhz:
        ratio = mhz / faults.resonance_mhz
        gain /= 1 - ratio**2 + 2j * faults.damping * ratio
    if faults.echo_level:
        ghost = faults.echo_level * np.exp(-2j * np.pi * mhz * faults.echo_delay_us)
        gain *= (1 + ghost) / (1 + max(faults.echo_level, 0))
    slow = 1 / (1 + 2j * np.pi * mhz * faults.streaking_us)
    return gain * (1 - faults.streaking + faults.streaking * slow)


@dataclass(frozen=True)
class Scan:
    """How an image lies on the scan."""

    lines: int
    # In one picture height: pixels across and down, and time along a line.
    px_per_height: tuple[float, float]
    us_per_height: float
    # The picture's width over its height.
    aspect: float


def through_video(image: Array, faults: Faults, scan: Scan, rng: np.random.Generator) -> Array:
    lines, px_per_us = scan.lines, scan.px_per_height[0] / scan.us_per_height
    shifts = _line_shifts(faults, lines, scan.us_per_height * scan.aspect, rng)
    line_of_row = np.arange(len(image)) * lines // len(image)
    image = _filtered(image, faults, px_per_us, shifts[line_of_row])
    if image.ndim == 3:
        image = _misconverged(_tinted(image, faults), faults, scan.px_per_height)
    return _interlaced(image, faults, lines, line_of_row)


def hum_wave(faults: Faults, lines: int, rng: np.random.Generator) -> Array:
    """Each line's shift, over the width. It takes the generator's first number."""
    phase = rng.uniform(0, 2 * np.pi)
    return faults.hum * np.sin(2 * np.pi * faults.hum_cycles * np.arange(lines) / lines + phase)


def _line_shifts(faults: Faults, lines: int, width_us: float, rng: np.random.Generator) -> Array:
    """In µs."""
    hum = hum_wave(faults, lines, rng) * width_us
    index = np.arange(lines)
    nanoseconds = faults.jitter_ns * rng.standard_normal(lines)
    nanoseconds += faults.tear_ns * (index >= faults.tear_at * lines)
    nanoseconds += faults.field_shift_ns * (index % 2)
    return hum + nanoseconds / 1000


def _gaussian(mhz: Array, halved_at: float | None) -> Array:
    return 0.5 ** ((mhz / halved_at) ** 2) if halved_at else np.ones_like(mhz)


def _filtered(image: Array, faults: Faults, px_per_us: float, shifts_us: Array) -> Array:
    width = image.shape[1]
    before = int(width * _BLANKING)
    length = cv2.getOptimalDFTSize(width + 2 * before)
    mhz = np.fft.rfftfreq(length) * px_per_us
    luma = luma_response(faults, mhz)
    chroma = _gaussian(mhz, faults.chroma_mhz) * np.exp(
        -2e-3j * np.pi * mhz * faults.chroma_delay_ns
    )
    if (luma == 1).all() and (chroma == 1).all() and not shifts_us.any():
        return image
    gain = luma.astype(np.complex64)
    if shifts_us.any():
        gain = gain * np.exp(-2j * np.pi * np.outer(shifts_us, mhz)).astype(np.complex64)

    def filter_plane(plane: Array, response: Array) -> Array:
        padded = cv2.copyMakeBorder(
            plane, 0, 0, before, length - width - before, cv2.BORDER_REPLICATE
        )
        return np.fft.irfft(np.fft.rfft(padded) * response, length)[:, before : before + width]

    if image.ndim == 2:
        return np.ascontiguousarray(filter_plane(image, gain))
    y, u, v = cv2.split(cv2.transform(image, TO_YUV))
    of_color = gain * chroma.astype(np.complex64)
    planes = filter_plane(y, gain), filter_plane(u, of_color), filter_plane(v, of_color)
    return cv2.transform(np.stack(planes, axis=-1), FROM_YUV)


def _tinted(image: Array, faults: Faults) -> Array:
    if not faults.hue and faults.saturation == 1:
        return image
    turn = faults.saturation * np.exp(1j * np.radians(faults.hue))
    change = np.array([[1, 0, 0], [0, turn.real, -turn.imag], [0, turn.imag, turn.real]])
    return cv2.transform(image, FROM_YUV @ change @ TO_YUV)


def _misconverged(image: Array, faults: Faults, px_per_height: tuple[float, float]) -> Array:
    red, blue = (faults.red_shift_x, faults.red_shift_y), (faults.blue_shift_x, faults.blue_shift_y)
    if not any(red + blue):
        return image
    planes = list(cv2.split(image))
    for channel, shift in ((0, red), (2, blue)):
        planes[channel] = _moved(planes[channel], np.multiply(shift, px_per_height))
    return cv2.merge(planes)


def _moved(plane: Array, shift: Array) -> Array:
    matrix = np.column_stack([np.eye(2), shift])
    return cv2.warpAffine(
        plane, matrix, plane.shape[::-1], None, cv2.INTER_LANCZOS4, cv2.BORDER_REPLICATE
    )


def _interlaced(image: Array, faults: Faults, lines: int, line_of_row: Array) -> Array:
    if not (faults.pairing or faults.swap_fields):
        return image
    rows, odd = np.arange(len(image)), line_of_row % 2
    pitch = round(len(image) / lines)
    if faults.swap_fields:
        image = image[np.clip(rows + pitch * (1 - 2 * odd), 0, len(image) - 1)]
    even_field = image[np.maximum(rows - pitch * odd, 0)]
    return cv2.addWeighted(image, 1 - faults.pairing, even_field, faults.pairing, 0)
