"""A camera written apart from the simulator, and files as cameras write them."""

from dataclasses import dataclass
from fractions import Fraction

import cv2
import numpy as np
import pytest
from PIL import ExifTags, Image

Tag = ExifTags.Base
# What turns an upright picture into the one stored with each EXIF orientation.
_TO_STORED = {
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_90,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_270,
}


def s_curve(light):
    """Gamma 2.2, with more contrast in the middle tones."""
    plain = np.clip(light, 0, 1) ** (1 / 2.2)
    return plain - 0.07 * np.sin(2 * np.pi * plain)


def srgb(light):
    light = np.clip(light, 0, 1)
    return np.where(light < 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


@dataclass(frozen=True)
class PlainCamera:
    """No lens distortion. Vignetting is cos⁴ about `axis`, a share of the width and height."""

    curve: object = s_curve
    blur: float = 0.0
    falloff: float = 0.0
    axis: tuple = (0.5, 0.5)
    dark: float = 0.0
    noise: float = 0.003

    def shoot(self, light, exposure=1.0, seed=0):
        light = np.asarray(light, np.float32)
        if self.blur:
            light = cv2.GaussianBlur(light, (0, 0), self.blur)
        codes = self.curve(light * self.shading(light.shape) * exposure + self.dark)
        codes = codes + np.random.default_rng(seed).normal(0, self.noise, codes.shape)
        return np.clip(codes * 255 + 0.5, 0, 255).astype(np.uint8)

    def shading(self, shape):
        y, x = np.indices(shape) + 0.5
        radius = np.hypot(x - self.axis[0] * shape[1], y - self.axis[1] * shape[0]) / shape[1]
        return np.cos(np.arctan(radius * self.falloff)) ** 4


def stored_as(upright, orientation):
    if orientation == 1:
        return upright
    return np.asarray(Image.fromarray(upright).transpose(_TO_STORED[orientation]))


def save_photo(path, stored, orientation=1, camera=None, **exposure):
    """`exposure` holds EXIF tags by name, such as ExposureTime=1/60. Returns the path."""
    exif = Image.Exif()
    exif[Tag.Orientation] = orientation
    if camera:
        exif[Tag.Model] = camera
    exif[ExifTags.IFD.Exif] = {Tag[name]: value for name, value in exposure.items()}
    Image.fromarray(stored).save(path, exif=exif, quality=95, compress_level=1)
    return path


def save_dng(path, light, orientation=1, seconds=1 / 60, balance=(0.5, 1.0, 0.7)):
    """A 12-bit RGGB mosaic of gray or sRGB light, with a black level and a colour cast."""
    pytest.importorskip("rawpy", reason="RAW files need: pip install rawpy")
    tifffile = pytest.importorskip("tifffile", reason="writing a DNG needs: pip install tifffile")
    black, white = 256, 4095
    rgb = np.atleast_3d(light) * balance
    y, x = np.indices(rgb.shape[:2])
    mosaic = np.clip(rgb[y, x, y % 2 + x % 2] * (white - black) + black + 0.5, 0, white)
    to_srgb = [(3.2406, -1.5372, -0.4986), (-0.9689, 1.8758, 0.0415), (0.0557, -0.204, 1.057)]

    def ratios(*numbers):
        fractions = (Fraction(float(number)).limit_denominator(10_000) for number in numbers)
        return [part for each in fractions for part in (each.numerator, each.denominator)]

    tags = [
        (Tag.Make, "s", 0, "Acme"),
        (Tag.Model, "s", 0, "Acme One"),
        (Tag.Orientation, "H", 1, orientation),
        (Tag.CFARepeatPatternDim, "H", 2, (2, 2)),
        (33422, "B", 4, (0, 1, 1, 2)),
        (Tag.ExposureTime, "2I", 1, ratios(seconds)),
        (Tag.FNumber, "2I", 1, ratios(5.6)),
        (Tag.ISOSpeedRatings, "H", 1, 100),
        (Tag.DNGVersion, "B", 4, (1, 4, 0, 0)),
        (Tag.UniqueCameraModel, "s", 0, "Acme One"),
        (Tag.BlackLevel, "H", 1, black),
        (Tag.WhiteLevel, "H", 1, white),
        (Tag.ColorMatrix1, "2i", 9, ratios(*(np.diag(balance) @ to_srgb).ravel())),
        (Tag.AsShotNeutral, "2I", 3, ratios(*balance)),
        (Tag.CalibrationIlluminant1, "H", 1, 21),
    ]
    tifffile.imwrite(
        path,
        mosaic.astype(np.uint16),
        photometric="cfa",
        metadata=None,
        extratags=[(int(tag), *rest, True) for tag, *rest in tags],
    )
    return path
