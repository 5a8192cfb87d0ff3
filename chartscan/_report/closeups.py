"""Enlarged wedges and packets, so that a reader can check the resolution by eye."""

from dataclasses import dataclass

import numpy as np

from chartscan._core.results import Mark
from chartscan._limits.catalogue import describe
from chartscan._report.model import Analysis
from chartscan._report.pages import data_uri
from chartscan._report.plot import polyline
from chartscan._report.view import view_of, window_around
from chartscan._report.wording import value_text

# CSS pixels of the longer side: the page's width for a row of packets, a third of it for a wedge.
_ROW, _WEDGE = 920, 300
# Of the longer side, shown around the part.
_SURROUND = 0.03
# Fine lines need a far better JPEG than the overlay does.
_QUALITY = 92
_PLACES = ("center", "top_left", "top_right", "bottom_left", "bottom_right")


@dataclass(frozen=True)
class Stroke:
    # SVG path data.
    path: str
    is_limit: bool


@dataclass(frozen=True)
class CloseUp:
    caption: str
    picture: str
    size: tuple[int, int]
    strokes: list[Stroke]


def close_ups(analysis: Analysis) -> list[CloseUp]:
    keys = [f"resolution.{way}.{place}" for way in ("horizontal", "vertical") for place in _PLACES]
    groups = {key: [mark for mark in analysis.findings.marks if mark.key == key] for key in keys}
    return [
        _close_up(analysis, key, marks)
        for key, marks in groups.items()
        if key in analysis.report and any(mark.shape == "outline" for mark in marks)
    ]


def _close_up(analysis: Analysis, key: str, marks: list[Mark]) -> CloseUp:
    scene = analysis.scene
    pixels = np.vstack([mark.pixels.reshape(-1, 2) for mark in marks])
    extent = np.ptp(pixels, axis=0) * (scene.pixel_aspect, 1.0)
    window = window_around(scene, pixels, _SURROUND * extent.max() + 2)
    is_row = extent[0] > 4 * extent[1] and sum(mark.shape == "outline" for mark in marks) > 2
    longest = _ROW if is_row else _WEDGE
    view = view_of(scene, window, longest, blocky=True)
    height, width = view.pixels.shape[:2]
    strokes = [
        Stroke(
            polyline(view.place(mark.pixels)) + "z" * (mark.shape == "outline"),
            mark.lost or mark.shape == "line",
        )
        for mark in marks
    ]
    caption = f"{describe(key).title}: {value_text(key, analysis.report[key])}"
    return CloseUp(caption, data_uri(view.pixels, _QUALITY), (width, height), strokes)
