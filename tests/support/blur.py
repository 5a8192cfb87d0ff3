"""Known blurs for pictures, and their closed forms. Nothing here uses the product's code."""

import math

import cv2
import numpy as np
from scipy.optimize import brentq

BARS = 4 / math.pi


def gaussian_mtf(tvl, sigma, rows=math.inf):
    """`sigma` is in picture heights; `rows` adds square pixels, that many to the height."""
    return np.exp(-2 * (np.pi * sigma * tvl / 2) ** 2) * np.sinc(tvl / 2 / rows)


def sigma_for(tvl, response, rows=math.inf):
    """The blur that leaves this response at this many TV lines."""
    return brentq(lambda sigma: gaussian_mtf(tvl, sigma, rows) - response, 0, 1)


def tvl_at(response, sigma, rows=math.inf):
    return brentq(lambda tvl: gaussian_mtf(tvl, sigma, rows) - response, 0, min(2 * rows, 1e5))


def blurred(picture, sigma_x, sigma_y=None):
    """By the transfer function itself, which is exact even for a blur under one pixel."""
    sigmas = (sigma_x if sigma_y is None else sigma_y, sigma_x)
    for axis, sigma in enumerate(sigmas):
        if sigma:
            picture = filtered(picture, lambda f, s=sigma: np.exp(-2 * (np.pi * s * f) ** 2), axis)
    return picture


def filtered(picture, transfer, axis=1):
    """`transfer` takes cycles per pixel."""
    lines = np.moveaxis(np.asarray(picture, np.float32), axis, -1)
    size = lines.shape[-1]
    padded = cv2.getOptimalDFTSize(size + 128)
    lines = np.pad(lines, [(0, 0)] * (lines.ndim - 1) + [(64, padded - size - 64)], "edge")
    gains = transfer(np.fft.rfftfreq(padded)).astype(np.complex64)
    lines = np.fft.irfft(np.fft.rfft(lines) * gains, padded)[..., 64 : 64 + size]
    return np.ascontiguousarray(np.moveaxis(lines, -1, axis))


def defocused(picture, radius):
    """By a disc, whose response has nulls and reversed lobes."""
    reach = math.ceil(radius) + 1
    y, x = np.mgrid[-reach : reach + 1, -reach : reach + 1]
    disc = np.clip(radius + 0.5 - np.hypot(x, y), 0, 1).astype(np.float32)
    return cv2.filter2D(picture, -1, disc / disc.sum(), borderType=cv2.BORDER_REPLICATE)


def shrunk(picture, factor):
    """Square pixels, `factor` of the old ones wide."""
    height, width = (side // factor for side in picture.shape[:2])
    whole = picture[: height * factor, : width * factor]
    return cv2.resize(whole, (width, height), interpolation=cv2.INTER_AREA)


def to_bytes(picture):
    return np.rint(np.clip(picture, 0, 1) * 255).astype(np.uint8)
