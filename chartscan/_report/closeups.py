"""Enlarged wedges and packets, so that a reader can check the resolution by eye."""

from dataclasses import dataclass

import numpy as np

from chartscan._core.results import Mark
from chartscan._measure.scene import Scene
from chartscan._report.model import Analysis
from chartscan._report.pages import data_uri
from chartscan._report.plot import polyline
from chartscan._report.view import view_of, window_around

# CSS pixels that a part's longer side may take, by (is it a wedge?, is it at the centre?).
_ROOM = {(True, True): 420, (True, False): 200, (False, True): 290, (False, False): 170}
# Of the longer side, shown around the part.
_SURROUND = 0.03
# Pixels kept of a large frame, for each CSS pixel: enough for print.
_DENSITY = 1.5
# Fine lines need a far better JPEG than the overlay does.
_QUALITY = 92
_PLACES = ("center", "top_left", "top_right", "bottom_left", "bottom_right")

# An outline, and the line across it at a wedge's limit.
_Part = tuple[Mark, Mark | None]


@dataclass(frozen=True)
class CloseUp:
    picture: str
    # Of the picture, in which units the limit's SVG path is too.
    size: tuple[int, int]
    # CSS pixels for each of the picture's.
    zoom: float
    limit: str
    label: str
    lost: bool


def close_ups(analysis: Analysis) -> dict[str, list[CloseUp]]:
    """By the key of the figure that was read from them."""
    found = {}
    for direction in ("horizontal", "vertical"):
        for place in _PLACES:
            key, is_central = f"resolution.{direction}.{place}", place == "center"
            parts = _parts([mark for mark in analysis.findings.marks if mark.key == key])
            if parts and key in analysis.report:
                # A corner's wedges are alike, and one of them says enough.
                shown = parts[:1] if parts[0][1] and not is_central else parts
                found[key] = _at_one_scale(analysis.scene, shown, is_central)
    return found


def _parts(marks: list[Mark]) -> list[_Part]:
    return [
        (mark, after if after and after.shape == "line" else None)
        for mark, after in zip(marks, [*marks[1:], None], strict=False)
        if mark.shape == "outline"
    ]


def _at_one_scale(scene: Scene, parts: list[_Part], is_central: bool) -> list[CloseUp]:
    side = max(np.ptp(outline.pixels, axis=0).max() for outline, _ in parts)
    room = _ROOM[parts[0][1] is not None, is_central]
    shrink = min(1.0, _DENSITY * room / max(side, 1))
    # A whole number where it enlarges, since uneven pixels would add a moiré of their own.
    kept = max(side * shrink, 1)
    zoom = float(room // kept or room / kept)
    views = []
    for outline, limit in parts:
        first, end = window = window_around(scene, outline.pixels, _SURROUND * side)
        view = view_of(scene, window, round(shrink * (end - first).max()), pixel_aspect=1.0)
        picture, (height, width) = data_uri(view.pixels, _QUALITY), view.pixels.shape[:2]
        path, label = (polyline(view.place(limit.pixels)), "") if limit else ("", outline.label)
        views.append(CloseUp(picture, (width, height), zoom, path, label, outline.lost))
    return views
