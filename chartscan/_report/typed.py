"""An option's number as people type it: with its unit, or as a report prints it."""

import re

from chartscan._core.errors import InputError

# By suffix, how many of that unit make one of the option's own.
_SHARE = {"%": 100}
_METRES = {"mm": 1000, "cm": 100, "мм": 1000, "см": 100} | dict.fromkeys(
    ("m", "м", "metre", "metres", "meter", "meters"), 1
)
# By field of Options: the suffixes that it may have, and examples for the error.
NUMBERS: dict[str, tuple[dict[str, int], str]] = {
    # Whoever types 4:3 here most often means the picture's shape, and not a pixel's.
    "pixel_aspect": ({}, "1.094"),
    "chart_height": (_METRES, "0.19 or 190mm"),
    "distance": (_METRES, "6.5 or 6.5m"),
    "chart_contrast": ({":1": 1}, "21 or 21:1"),
    "faceplate": (_SHARE, "0.08 or 8%"),
    "threshold": (_SHARE, "0.1 or 10%"),
    "step_threshold": (_SHARE, "0.02 or 2%"),
    "timeout": ({"s": 1}, "15"),
}


def typed_number(text: str, option: str, label: str) -> float:
    """`label` is the option as the user knows it. A comma is a decimal point.

    >>> typed_number("2,5 cm", "chart_height", "--chart-height")
    0.025
    """
    suffixes, examples = NUMBERS[option]
    digits = text.strip().lower()
    suffix = max((each for each in suffixes if digits.endswith(each)), key=len, default="")
    digits = digits.removesuffix(suffix)
    # Only a contrast runs into thousands, so only there could "2,000" be either.
    if not (option == "chart_contrast" and re.search(r",\d{3}", digits)):
        digits = digits.replace(",", ".")
    try:
        return float(digits) / suffixes.get(suffix, 1)
    except ValueError:
        raise InputError(f"{label} takes a number, such as {examples}, not {text!r}.") from None
