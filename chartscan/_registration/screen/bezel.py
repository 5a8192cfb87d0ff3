"""Picks the four edges, one from each side, at which one bezel begins.

Outward from the picture come unlit screen, the bezel and the wall. Any of them may be missing on a
side, and two may be equally light. So four edges are judged together, and never one at a time.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from math import hypot
from statistics import mean, median
from typing import TypeAlias

from chartscan._core.arrays import Array
from chartscan._registration.screen.rims import Rim
from chartscan._registration.screen.sides import Side, corners_of

# One edge from each side.
Outline: TypeAlias = tuple[Rim, ...]

# Codes of the bezel's lightest side against its darkest. Further apart, one is not the bezel.
_BEZEL_RATIO, _BEZEL_SLACK = 1.4, 0.03
# Codes by which a bezel must differ from the chart's black to be known by its level alone.
_UNLIKE_BLACK = 0.04
# Codes over black from which a surface is no unlit screen.
_LIT = 0.1
# Codes between two sides of one black surface.
_SAME = 0.01
# Picture heights. An edge so far inside the picture's outline is not the picture's own end.
_CUT = 0.004
# Picture heights from that outline at which blur and the mapping's error may put the picture's end.
_NEAR_END = 0.02
# Picture heights. A thinner strip is no bezel.
_THINNEST = 0.03
# Share by which a bezel's width differs on opposite sides, in a view nearly square on.
_LIKE_WIDTH = 0.1
# Share of a bezel's code: the standard error that vignetting adds to light which falls off evenly.
_UNEVEN_LIGHT = 0.08
# Chi-square: the most for uneven light, as glare may lie on one side; for a side that the chart
# explains; and by which an outline must win for its rival to be ruled out.
_GLARE_COST, _EXPLAINED_COST, _CLEAR_WIN = 6.0, 2.0, 1.0


@dataclass(frozen=True, eq=False)
class Bezel:
    """One surface around the picture. Behind a black cabinet it may be the wall."""

    sides: list[Side]
    # No lighter than the chart's black.
    is_black: bool
    # Whether another edge runs inside it, and outside it, on two sides or more.
    has_inner_edge: bool
    has_outer_edge: bool


def one_bezel(
    rims: Sequence[Sequence[Rim]], black: float, height: float, shape_cost: Callable[[Array], float]
) -> Bezel | None:
    """The innermost outline at which one surface begins that is neither chart nor unlit screen.

    `rims` holds each side's edges from the innermost outward. `height` is the picture's, in pixels.
    `shape_cost` is the chi-square against four corners being those of a screen.
    """
    rims, black = _past_the_pictures_end(rims, black, height)
    outlines = [
        outline
        for outline in product(*rims)
        if _begins_one_surface(outline, rims)
        and not _straddles_the_bezel(outline, rims, height)
        and _leaves_one_surface(outline, rims, black, height)
        and _ends_the_screen(outline, rims, black, height)
    ]
    costs = {
        outline: _level_cost(outline) + shape_cost(corners_of([rim.side for rim in outline]))
        for outline in outlines
    }
    found = min(_best_matched(costs), key=_depth, default=None)
    if found is None:
        return _recess(rims, black)
    outer = _outside(found, rims)
    bezel = Bezel(
        _widened(found, costs),
        is_black=_level(found) < black + _UNLIKE_BLACK,
        has_inner_edge=_is_the_cabinets(found, rims, black, height),
        has_outer_edge=sum(any(rim.unexplained for rim in each) for each in outer) >= 2,
    )
    return (_recess(rims, black) or bezel) if bezel.has_inner_edge else bezel


def _level(rims: Sequence[Rim]) -> float:
    return median(rim.code_behind for rim in rims)


def _are_alike(rims: Sequence[Rim]) -> bool:
    codes = [rim.code_behind for rim in rims]
    return max(codes) <= _BEZEL_RATIO * min(codes) + _BEZEL_SLACK


def _depth(outline: Outline) -> float:
    return mean(rim.depth for rim in outline)


def _level_cost(outline: Outline) -> float:
    """Under light that falls off evenly, top and bottom add up to as much as right and left."""
    top, right, bottom, left = (rim.code_behind for rim in outline)
    uneven = (top + bottom - right - left) / (_UNEVEN_LIGHT * _level(outline) + _SAME)
    explained = sum(not rim.unexplained for rim in outline)
    return min(uneven**2, _GLARE_COST) + _EXPLAINED_COST * explained


def _best_matched(costs: Mapping[Outline, float]) -> Iterator[Outline]:
    """An edge belongs to one outline only: the likeliest."""
    taken: set[Rim] = set()
    for outline in sorted(costs, key=costs.__getitem__):
        if taken.isdisjoint(outline):
            taken.update(outline)
            yield outline


def _widened(found: Outline, costs: Mapping[Outline, float]) -> list[Side]:
    """A side's interval reaches any other edge that would do as well with the rest."""
    rivals = [
        outline
        for outline, cost in costs.items()
        if cost < costs[found] + _CLEAR_WIN and not set(found).isdisjoint(outline)
    ]
    gaps = [
        max(abs(rival[index].depth - rim.depth) for rival in rivals)
        for index, rim in enumerate(found)
    ]
    return [
        replace(rim.side, sigma=hypot(rim.side.sigma, gap / 2))
        for rim, gap in zip(found, gaps, strict=True)
    ]


def _begins_one_surface(outline: Outline, rims: Sequence[Sequence[Rim]]) -> bool:
    """What lies behind one side may not lie before another, or only further out.

    Shading lets the sides differ, and can feign that for one pair of them.
    """
    if not _are_alike(outline):
        return False
    sides = list(zip(outline, _outside(outline, rims), strict=True))
    crossings = 0
    for (rim, further), (other, others_further) in product(sides, sides):
        if rim.code_before is not None:
            crossings += _is_nearer(other, rim.code_before, rim)
        if len(further) > len(others_further):
            crossings += _is_nearer(other, further[0].code_behind, rim)
    return crossings < 2


def _is_nearer(rim: Rim, code: float, than: Rim) -> bool:
    return abs(rim.code_behind - than.code_behind) > 2 * abs(rim.code_behind - code) + _SAME


def _straddles_the_bezel(outline: Outline, rims: Sequence[Sequence[Rim]], height: float) -> bool:
    """A strip lies inside one side that is as wide as the bezel outside the opposite one.

    This needs no levels, so glare and shading do not hide it.
    """
    gaps = [
        [other.depth - rim.depth for other in each] for rim, each in zip(outline, rims, strict=True)
    ]
    for index, own in enumerate(gaps):
        width = min((gap for gap in gaps[index - 2] if gap > 0), default=0.0)
        if width > _THINNEST * height:
            matching = [gap for gap in own if abs(abs(gap) / width - 1) < _LIKE_WIDTH]
            if matching and max(matching) < 0:
                return True
    return False


def _leaves_one_surface(
    outline: Outline, rims: Sequence[Sequence[Rim]], black: float, height: float
) -> bool:
    """The screen lies inside all four sides, or the bezel does: a wall may be as dark as either."""
    past = [_is_past_bezel(rim, black) for rim in outline]

    def begins(rim: Rim) -> bool:
        if abs(rim.code_behind - _level(outline)) < 2 * _SAME and rim.depth < -_NEAR_END * height:
            return True
        is_dark = rim.code_behind < black + _UNLIKE_BLACK and rim.depth < _NEAR_END * height
        return rim.unexplained and not is_dark and _are_alike([rim, *outline])

    # Shading can make the wall on one side as light as the bezel on the others.
    has_begun = [
        any(begins(inner) and rim.depth - inner.depth > _THINNEST * height for inner in each)
        for rim, each in zip(outline, rims, strict=True)
    ]
    if any(past) or any(has_begun):
        # Shading may leave the bezel only just lit on another side.
        return all(has_begun) or all((rim.code_before or 0) > black + _LIT / 2 for rim in outline)
    # A dark side at the picture's end may be just that, and the others a dim cabinet's.
    return not (
        any(_may_be_the_end(rim, black, height) for rim in outline)
        and any(
            abs(rim.code_before - black) > _UNLIKE_BLACK
            for rim in outline
            if rim.code_before is not None
        )
    )


def _outside(outline: Outline, rims: Sequence[Sequence[Rim]]) -> list[Sequence[Rim]]:
    return [each[each.index(rim) + 1 :] for rim, each in zip(outline, rims, strict=True)]


def _is_mere_end(rim: Rim, black: float, height: float) -> bool:
    """As far as one side can tell: it is dark, and cuts nothing off the picture."""
    return _may_be_the_end(rim, black, height) and rim.depth > -_CUT * height


def _may_be_the_end(rim: Rim, black: float, height: float) -> bool:
    return abs(rim.depth) < _NEAR_END * height and rim.code_behind < black + _UNLIKE_BLACK


def _is_past_bezel(rim: Rim, black: float) -> bool:
    """Only unlit screen lies between the picture and its opening."""
    return (rim.code_before or 0) > black + _LIT


def _ends_the_screen(
    outline: Outline, rims: Sequence[Sequence[Rim]], black: float, height: float
) -> bool:
    """Each side is unexplained by the chart, or known by its level, or cuts the picture."""
    sure = [rim for rim in outline if rim.unexplained or _is_past_bezel(rim, black)]
    if not sure:
        return False
    level = _level(sure)
    if all(_is_mere_end(rim, black, height) for rim in outline):
        return False
    # A surface that two sides prove, or one deep cut, needs less to show for it on the others.
    is_proven = len(sure) >= 2 or sure[0].depth < -_NEAR_END * height
    unlike = _UNLIKE_BLACK / 2 if is_proven else _UNLIKE_BLACK

    def is_known(rim: Rim, each: Sequence[Rim]) -> bool:
        if rim in sure:
            return True
        if abs(rim.code_behind - black) > max(unlike, 2 * abs(rim.code_behind - level)):
            return True
        # The chart's own black may begin earlier than the bezel's.
        last = [other for other in each if abs(other.code_behind - level) < _SAME][-1:]
        return is_proven and rim in last and rim.depth < -_CUT * height

    return all(map(is_known, outline, rims))


def _is_the_cabinets(
    outline: Outline, rims: Sequence[Sequence[Rim]], black: float, height: float
) -> bool:
    """Whether the bezel shows inside it, or the opening does on two sides."""
    if any(_is_past_bezel(rim, black) for rim in outline):
        return True
    inside = [
        [inner for inner in each if rim.depth - inner.depth > _THINNEST * height]
        for rim, each in zip(outline, rims, strict=True)
    ]
    cuts = [rim for each in inside for rim in each if rim.depth < -_NEAR_END * height]
    # The chart has long edges of its own, but they are dark, or on two sides only.
    if sum(any(rim in cuts for rim in lighter_than(each, black)) for each in inside) > 2:
        return True

    def is_opening(rim: Rim) -> bool:
        if any(cut.unexplained and _are_alike([rim, cut]) for cut in cuts):
            return True
        return rim.unexplained and not _is_mere_end(rim, black, height)

    return sum(any(map(is_opening, each)) for each in inside) >= 2


def _recess(rims: Sequence[Sequence[Rim]], black: float) -> Bezel | None:
    """The four walls of a sunk opening. Each faces the light in its own way, and so is unlike.

    A wall begins at the picture or at unlit screen, and ends at the cabinet's front.
    """
    walls = [[rim for rim in each if rim.unexplained] for each in rims]
    if any(len(each) < 2 for each in walls):
        return None
    firsts = [each[0] for each in walls]
    is_lit = all(rim.code_behind > black + _UNLIKE_BLACK for rim in firsts)
    if not is_lit or any(_is_past_bezel(rim, black) for rim in firsts):
        return None
    sides = [rim.side for rim in firsts]
    return Bezel(sides, is_black=False, has_inner_edge=False, has_outer_edge=True)


def _past_the_pictures_end(
    rims: Sequence[Sequence[Rim]], black: float, height: float
) -> tuple[Sequence[Sequence[Rim]], float]:
    """Without the edges where the picture merely ends; and the code of the unlit screen.

    Set-up and flare make a chart's black lighter than that. Were the picture's own end taken for
    the opening, any raster would read as perfect.
    """
    ends = [
        rim
        for each in rims
        for rim in each
        if rim.code_behind < black + 2 * _SAME and _is_at_the_end(rim, each, height)
    ]
    if not ends:
        return rims, black
    unlit = _level(ends)
    outers = [
        [
            rim
            for index, rim in enumerate(each)
            if rim.depth > _CUT * height and rim not in ends
            if not _may_be_the_end(rim, black, height)
            or any(_may_be_the_end(inner, black, height) for inner in each[:index])
        ]
        for each in rims
    ]
    if any(
        abs(rim.code_behind - unlit) < _SAME
        and not any(end in each and abs(end.code_behind - unlit) < _SAME for end in ends)
        for each, outer in zip(rims, outers, strict=True)
        for rim in outer[:1]
    ):
        # On another side this surface begins behind a strip of screen, so it is the bezel.
        return rims, black
    kept = [
        [replace(rim, unexplained=True) if rim in outer else rim for rim in each if rim not in ends]
        for each, outer in zip(rims, outers, strict=True)
    ]
    return kept, min(black, unlit)


def _is_at_the_end(rim: Rim, others: Sequence[Rim], height: float) -> bool:
    """Blur moves the edge of a strip that is too thin for a bezel."""
    is_thin = any(0 < other.depth - rim.depth < _THINNEST * height for other in others)
    return abs(rim.depth) < (_NEAR_END if is_thin else _CUT) * height


def lighter_than(rims: Sequence[Rim], black: float) -> list[Rim]:
    return [rim for rim in rims if rim.code_behind > black + _UNLIKE_BLACK]
