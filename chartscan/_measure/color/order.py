"""Whether a set of colour bars is the chart's own, however the device has changed them.

The method is ours. A device treats every colour alike: it turns or mirrors all hues together, or
it mixes its channels. Bars that no such change can give are another maker's.
"""

from dataclasses import dataclass
from itertools import permutations

import numpy as np

from chartscan._chart.parts import Blocks, Color, ColorBars, Rect
from chartscan._core.arrays import Array, median
from chartscan._core.results import PartCheck, PartState
from chartscan._measure.color.neutral import Balance, bar_areas, bar_levels
from chartscan._measure.readers.areas import clear_blocks, inset
from chartscan._measure.readers.color_space import as_rgb, chroma, luma
from chartscan._measure.readers.flats import Box, corners_of, read_flats
from chartscan._measure.readers.memo import per_scene
from chartscan._measure.scene import Scene

# Degrees by which a bar's hue may differ from the turn that the others share.
_OWN_TURN = 27.0
# Degrees. Bars that are turned further are checked against the chart's other colours.
_LARGE_TURN = 20.0
# Of the usual chroma. A bar with less is gray.
_GRAY = 0.25
# The correlation of the bars' luma with that sent, in some order of the channels.
_LIKE_LUMA = 0.6
# Of the bars' level: the RMS residual that mixing the channels may leave.
_MIXED = 0.05
# Levels: the deviation of chroma within a flat bar.
_UNEVEN = 0.12
# A share of the coloured bars must fit. The rest lie under something.
_MOST_FIT = 0.8
_FEWEST_BARS = 4
# The opponent plane in which swapped channels turn or mirror all hues exactly.
_HEXAGON = np.exp(2j * np.pi * np.arange(3) / 3)


@dataclass(frozen=True, eq=False)
class CheckedBars:
    # Of every bar of the chart: whether it is in view, uncovered, and of a confirmed set.
    usable: Array
    checks: list[PartCheck]


@per_scene
def check_bars(scene: Scene, balance: Balance) -> CheckedBars:
    boxes, sent, owners = bar_areas(scene.chart)
    shown, _, seen = bar_levels(scene, balance)
    usable, checks = seen.copy(), []
    is_uneven = _unevenness(scene, balance, boxes) > _UNEVEN
    for index, part in enumerate(scene.chart.measurable(ColorBars)):
        own = np.flatnonzero(seen & (owners == index) & (np.ptp(sent, axis=1) > 0))
        if len(own) < _FEWEST_BARS:
            continue
        fits = _fitting(sent[own], shown[own]) & ~is_uneven[own]
        name, outline = part.name or "colour bars", scene.outline(part.x, part.y)
        if fits.mean() >= _MOST_FIT and not _is_alone(scene, balance, sent[own], shown[own]):
            usable[own] = fits
            checks.append(PartCheck(name, "bars", "confirmed", outline))
            checks += [
                PartCheck(f"one of the {name}", "bars", "absent", each, "something lies on it")
                for each in corners_of(scene, boxes)[own[~fits]]
            ]
            continue
        usable[owners == index] = False
        has_colour = chroma(shown[own]).std() > _GRAY * chroma(sent[own]).std()
        state: PartState = "different" if has_colour else "absent"
        note = "other colours than the file's" if has_colour else "no colours show there"
        checks.append(PartCheck(name, "bars", state, outline, note))
    return CheckedBars(usable, checks)


def _fitting(sent: Array, shown: Array) -> Array:
    """Which bars agree with the one change that explains most of them."""
    mixing = np.linalg.lstsq(sent, shown, rcond=None)[0]
    is_mixed = np.sqrt(np.square(sent @ mixing - shown).mean()) < _MIXED * sent.max()
    if is_mixed and chroma(shown).std() > _GRAY * chroma(sent).std():
        return np.ones(len(sent), bool)
    has_colour = np.abs(chroma(shown)) > _GRAY * median(np.abs(chroma(shown)))
    best = np.zeros(len(sent), bool)
    for own, ideal in ((chroma(shown), chroma(sent)), (shown @ _HEXAGON, sent @ _HEXAGON)):
        for turns in (own * ideal.conj(), own * ideal):
            units = turns / np.maximum(np.abs(turns), 1e-12)
            # Each bar's turn in turn picks the bars whose mean turn is then tried.
            near = np.abs(np.angle(units * units[:, None].conj(), deg=True)) < 2 * _OWN_TURN
            shared = (near & has_colour) @ units
            fits = np.abs(np.angle(units * shared[:, None].conj(), deg=True)) < _OWN_TURN
            best = max(best, *(fits & has_colour), key=np.count_nonzero)
    return best & _has_like_luma(sent[best], shown[best])


def _has_like_luma(sent: Array, shown: Array) -> bool:
    """Bars in the reverse order look turned by 180°, but no device makes blue the lightest."""
    if len(sent) < 3 or np.ptp(luma(shown)) == 0:
        return False
    lumas = [luma(sent[:, order]) for order in map(list, permutations(range(3)))]
    return bool(np.nanmax(np.corrcoef([luma(shown), *lumas])[0, 1:]) > _LIKE_LUMA)


def _is_alone(scene: Scene, balance: Balance, sent: Array, shown: Array) -> bool:
    """Whether these bars are far off while the chart's other colours are as its file says."""
    turns = _turns(sent, shown)
    if median(turns) < _LARGE_TURN and turns.max() < 2 * _OWN_TURN:
        return False
    boxes: list[Box] = []
    colors: list[Color] = []
    for part in scene.chart.parts:
        if isinstance(part, Rect) and not part.clip:
            boxes.append((inset(part.x, 0.25), inset(part.y, 0.25)))
            colors.append(part.color)
        elif isinstance(part, Blocks):
            boxes += clear_blocks(scene.chart, part)
            colors += part.fills
    flats, others = read_flats(scene, tuple(boxes), balance.plane), as_rgb(colors)
    own = balance.levels(flats.mean)
    # Only a colour that the bars' change would turn can tell whether it was turned.
    changed = others @ np.linalg.lstsq(sent, shown, rcond=None)[0]
    telling = flats.seen & (np.abs(chroma(others)) > 0.05) & (np.abs(chroma(own)) > 0.03)
    telling &= _turns(others, changed) > _LARGE_TURN
    telling &= ~(others[:, None] == sent).all(axis=-1).any(axis=1)
    if telling.sum() < _FEWEST_BARS:
        return False
    as_sent, as_changed = (_turns(each[telling], own[telling]) for each in (others, changed))
    return median(as_sent) < min(_LARGE_TURN, median(as_changed) / 2)


def _turns(sent: Array, shown: Array) -> Array:
    return np.abs(np.angle(chroma(shown) * chroma(sent).conj(), deg=True))


def _unevenness(scene: Scene, balance: Balance, boxes: tuple[Box, ...]) -> Array:
    """The deviation of chroma among each bar's tiles: large where a border runs through it."""
    tiles = read_flats(scene, boxes, balance.plane).tiles
    return chroma(balance.levels(tiles)).std(axis=1)
