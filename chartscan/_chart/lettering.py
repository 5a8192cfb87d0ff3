"""Text in DejaVu Sans, the font that comes with Matplotlib, so that every machine draws it alike.

A text is centred across on its ink, and up and down on the height of a capital.
"""

from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from chartscan._core.arrays import Array, Span

# Of the font's size.
_CAPITAL_HEIGHT = 1493 / 2048
# Pixels to a capital. Past the first, the ink is drawn anew at each doubling.
_LEAST_PIXELS, _MOST_PIXELS = 48, 384


class Ink(NamedTuple):
    """Cover from 0 to 1, and its box in capital heights from the text's centre."""

    cover: Array
    x: Span
    y: Span


def ink(text: str, capital_pixels: float) -> Ink:
    """Fine enough to be shown with capitals of that height."""
    pixels = _LEAST_PIXELS
    while pixels < min(capital_pixels, _MOST_PIXELS):
        pixels *= 2
    return _ink(text, pixels)


def outline(text: str) -> Any:
    """A Matplotlib path, in capital heights from the text's centre, y down."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import TextPath
    from matplotlib.transforms import Affine2D

    # A dollar sign would start a formula.
    plain = text.replace("$", r"\$")
    path = TextPath((0, 0), plain, 1 / _CAPITAL_HEIGHT, FontProperties(fname=_font_file()))
    return path.transformed(
        Affine2D().translate(-path.get_extents().intervalx.mean(), -0.5).scale(1, -1)
    )


@lru_cache(512)
def _ink(text: str, pixels: int) -> Ink:
    from PIL import Image, ImageDraw

    face = font(pixels)
    left, top, right, bottom = (round(side) for side in face.getbbox(text, anchor="ls"))
    image = Image.new("L", (right - left + 2, bottom - top + 2))
    ImageDraw.Draw(image).text((1 - left, 1 - top), text, 255, face, anchor="ls")
    first, _, last, _ = image.getbbox() or (0, 0, image.width, 0)
    middle = (first + last) / 2
    return Ink(
        np.asarray(image, np.float32) / 255,
        (-middle / pixels, (image.width - middle) / pixels),
        ((top - 1) / pixels + 0.5, (bottom + 1) / pixels + 0.5),
    )


@cache
def font(capital_pixels: int) -> Any:
    from PIL import ImageFont

    size = capital_pixels / _CAPITAL_HEIGHT
    return ImageFont.truetype(_font_file(), size, layout_engine=ImageFont.Layout.BASIC)


@cache
def _font_file() -> str:
    # Importing Matplotlib takes longer than a whole analysis, so look in its folder first.
    spec = find_spec("matplotlib")
    if spec and spec.origin:
        bundled = Path(spec.origin).parent / "mpl-data/fonts/ttf/DejaVuSans.ttf"
        if bundled.is_file():
            return str(bundled)
    from matplotlib.font_manager import findfont

    return str(findfont("DejaVu Sans"))
