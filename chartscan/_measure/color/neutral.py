"""The tint of what the chart sends as gray, and the black and white of each channel."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from chartscan._chart.model import Chart
from chartscan._chart.parts import ColorBars
from chartscan._core.arrays import Array
from chartscan._core.estimate import Estimate, not_measurable
from chartscan._core.results import Findings
from chartscan._measure.readers.areas import clear_blocks, gray_areas
from chartscan._measure.readers.color_space import DISPLAY_GAMMA, as_rgb, chroma, chromaticity
from chartscan._measure.readers.flats import Box, centers_of, marks_of, read_flats
from chartscan._measure.readers.levels import large_area_levels
from chartscan._measure.readers.memo import per_scene
from chartscan._measure.readers.shading import shading_of
from chartscan._measure.scene import Plane, Scene
from chartscan._registration.template import CACHED_CHARTS

MONOCHROME = "the frame is monochrome"
NOT_IN_REFERENCE = "the reference frame does not give it"
# Bars with less than this share of the chroma that they are sent with have none.
_LEAST_CHROMA = 0.06
# This many rows are searched for any colour at all.
_ROWS_SEARCHED = 48
# Darker steps show noise and black offsets, and little tint to the eye.
_DARKEST_LEVEL = 0.19
# A channel's level is no longer true once this share of its pixels is at the end of the range.
_CLIPPED_SHARE = 0.3
# Noise alone gives the longest of several tints a length of about this many standard errors.
_NOISE_BIAS = 2.0
# The longest of several tints is less certain than any one of them, by this factor.
_OF_LONGEST = 1.22
# In u'v': how much further a step may lie from its neighbours than they lie from each other.
_OWN_TINT = 0.02
# In u'v': a cast that is plain to the eye, and is given a name.
_VISIBLE_CAST = 0.01
_HUES = {
    "red": (1, 0, 0),
    "yellow": (1, 1, 0),
    "green": (0, 1, 0),
    "cyan": (0, 1, 1),
    "blue": (0, 0, 1),
    "magenta": (1, 0, 1),
}
_D65 = chromaticity(np.ones(3))


@dataclass(frozen=True, eq=False)
class Balance:
    """Turns a plane's R, G and B into signal levels, with the frame's own black and white."""

    plane: Plane
    black: Array
    swing: Array

    def levels(self, values: Array, gain: Array | float = 1.0) -> Array:
        """`gain` is the lighting there, in the plane's gray."""
        return (_coded(values / gain, self.plane) - self.black) / self.swing


@per_scene
def is_monochrome(scene: Scene) -> bool:
    """Stored as gray; or as RGB with equal channels; or showing colour bars with no colour."""
    frame = scene.frame
    if not frame.has_channels:
        return True
    boxes, sent, _ = bar_areas(scene.chart)
    if boxes:
        flats, levels = read_flats(scene, boxes, "rgb"), large_area_levels(scene, "luma")
        shown, sent = chroma(flats.mean[flats.seen]), chroma(sent[flats.seen])
        if levels and len(sent) > 2 and sent.std() > 0.02:
            # A tint moves all bars alike, so only their differences are colour.
            return bool(shown.std() < _LEAST_CHROMA * sent.std() * levels.swing)
    thinned = frame.codes(slice(None, None, -(-frame.height // _ROWS_SEARCHED)), slice(None))
    differences = (np.abs(thinned[..., channel] - thinned[..., 1]).max() for channel in (0, 2))
    return bool(max(differences) <= 1.5 * frame.quantum)


@lru_cache(CACHED_CHARTS)
def bar_areas(chart: Chart) -> tuple[tuple[Box, ...], Array, Array]:
    """Each colour bar's clear middle, the levels that it is sent at, and the index of its part."""
    parts = chart.measurable(ColorBars)
    boxes = tuple(box for part in parts for box in clear_blocks(chart, part))
    sent = as_rgb(color for part in parts for color in part.fills)
    owners = [index for index, part in enumerate(parts) for _ in part.fills]
    return boxes, sent, np.array(owners, int)


@per_scene
def balance_of(scene: Scene) -> Balance | None:
    """So that a tint or a level shows in its own figure, and not in those of the colours."""
    areas = gray_areas(scene.chart)
    if not areas.boxes:
        return None
    plane: Plane = "rgb_light" if scene.setup == "monitor" else "rgb"
    flats = read_flats(scene, areas.boxes, plane)
    values = _coded(flats.mean / lighting(scene, areas.centers)[:, None], plane)
    ends = []
    for role, extreme in (("black", np.min), ("white", np.max)):
        members = flats.seen & (areas.roles == role)
        members = members if members.any() else flats.seen & (areas.roles == "step")
        if not members.any():
            return None
        level = extreme(areas.levels[members])
        ordered = np.sort(values[members & (areas.levels == level)], axis=0)
        ends.append((level, ordered[(len(ordered) - 1) // 2]))
    (low, black), (high, white) = ends
    if high <= low or (white <= black).any():
        return None
    swing = (white - black) / (high - low)
    return Balance(plane, black - low * swing, swing)


@per_scene
def bar_levels(scene: Scene, balance: Balance) -> tuple[Array, Array, Array]:
    """Of each colour bar: its signal levels, their standard error, and whether it is in view."""
    boxes = bar_areas(scene.chart)[0]
    flats = read_flats(scene, boxes, balance.plane)
    gains = lighting(scene, centers_of(boxes))[:, None]
    shown = balance.levels(flats.mean, gains)
    return shown, (balance.levels(flats.mean + flats.error, gains) - shown).mean(axis=1), flats.seen


def lighting(scene: Scene, points: Array) -> Array:
    """The gain at chart points, in the plane that colours are read in."""
    return shading_of(scene, "light" if scene.setup == "monitor" else "luma").gain(points)


@per_scene
def tints_of(scene: Scene, boxes: tuple[Box, ...]) -> tuple[Array, Array, Array]:
    """Of each area: u' + iv' less that of D65, its standard error, and whether it can be read."""
    coded = read_flats(scene, boxes, "rgb")
    if scene.setup == "monitor":
        flats = read_flats(scene, boxes, "rgb_light")
        light, tiles = flats.mean, flats.tiles
    else:
        light, tiles = (scene.camera.tone.to_light(codes) for codes in (coded.mean, coded.tiles))
    tints = chromaticity(light)
    count = np.maximum(coded.kept.sum(axis=1), 2)
    scatter = (np.abs(chromaticity(tiles) - tints[:, None]) ** 2 * coded.kept).sum(axis=1)
    # One channel clipped changes the tint, unless it is white with all three at the top.
    at_ends = np.maximum(coded.at_floor, coded.at_ceiling) > _CLIPPED_SHARE
    return tints - _D65, np.sqrt(scatter / (count * (count - 1)) / 2), coded.seen & ~at_ends.any(1)


def rounding_of_tint(scene: Scene, codes: Array) -> Array:
    """In u'v': the standard error that rounding each channel of a gray may leave."""
    return 0.08 * scene.frame.quantum / np.maximum(codes, 0.02)


def white_balance(scene: Scene, covered: Array) -> Findings:
    """Distances in the CIE 1976 u'v' plane. Taking the worst gray step is our choice."""
    areas = gray_areas(scene.chart)
    keys = ("color.white_balance", "color.gray_tracking")
    tints, errors, readable = tints_of(scene, areas.boxes)
    wanted = (areas.roles == "step") if areas.scales else np.isin(areas.roles, ("white", "field"))
    usable = readable & wanted & ~covered & (areas.levels >= _DARKEST_LEVEL)
    for scale in areas.scales:
        own = scale.steps[usable[scale.steps]]
        usable[own] = ~_stands_out(tints[own])
    if not usable.any():
        return Findings(dict.fromkeys(keys, not_measurable("no unclipped gray is in view")))
    source = scene.reference.details.get("color.gray") if scene.reference else None
    if scene.reference:
        # A step that is clipped in the reference frame has an unknown tint of its own there.
        usable &= np.isin(areas.levels, source["level"] if source else [])
        if not usable.any():
            return Findings(dict.fromkeys(keys, not_measurable(NOT_IN_REFERENCE)))
    # Where the chart has several scales, each step is the mean of its copies.
    levels, step = np.unique(areas.levels[usable], return_inverse=True)
    shares = (step == np.arange(len(levels))[:, None]) / np.bincount(step)[:, None]
    tints, errors = shares @ tints[usable], np.sqrt(shares**2 @ errors[usable] ** 2)
    codes = shares @ read_flats(scene, areas.boxes, "luma").mean[usable]
    errors = np.hypot(errors, rounding_of_tint(scene, codes))
    table = {"level": levels.tolist(), "u": tints.real.tolist(), "v": tints.imag.tolist()}
    if source:
        own = np.dot([1, 1j], [source["u"], source["v"]])
        # The reference frame's steps are taken to be as noisy as these.
        tints, errors = tints - own[np.isin(source["level"], levels)], errors * np.sqrt(2)
    note = "Δu'v' of the worst gray step from "
    cast = largest_tint(tints, errors, note + ("the source's" if source else "D65"))
    if cast.interval[0] > _VISIBLE_CAST:
        cast = cast.noted(f"gray leans to {_name_of_tint(tints[np.abs(tints).argmax()])}")
    figures = {keys[0]: cast}
    if len(levels) > 1:
        drift, errors = tints[:-1] - tints[-1], np.hypot(errors[:-1], errors[-1])
        figures[keys[1]] = largest_tint(drift, errors, note + "the brightest")
    marks = [mark for key in figures for mark in marks_of(scene, key, areas.boxes, usable)]
    return Findings(figures, details={"color.gray": table}, marks=marks)


def _name_of_tint(tint: complex) -> str:
    ways = chromaticity(1 + 0.2 * np.array(list(_HUES.values()))) - _D65
    return list(_HUES)[np.abs(np.angle(ways / tint)).argmin()]


def _stands_out(tints: Array) -> Array:
    """A device's tint changes smoothly. A step far off both its neighbours is covered."""
    if len(tints) < 3:
        return np.zeros(len(tints), bool)
    padded = np.concatenate([tints[:1], tints, tints[-1:]])
    below, above = np.abs(tints - padded[:-2]), np.abs(tints - padded[2:])
    return np.minimum(below, above) > np.abs(padded[2:] - padded[:-2]) + _OWN_TINT


def largest_tint(tints: Array, errors: Array, note: str) -> Estimate:
    """Noise lengthens every tint, and the longest the most; its share is taken off first."""
    sizes = np.sqrt(np.maximum(np.abs(tints) ** 2 - (_NOISE_BIAS * errors) ** 2, 0))
    worst = np.argmax(sizes)
    return Estimate(sizes[worst], _OF_LONGEST * errors[worst], note=note)


def _coded(values: Array, plane: Plane) -> Array:
    return np.maximum(values, 0) ** (1 / DISPLAY_GAMMA) if plane == "rgb_light" else values
