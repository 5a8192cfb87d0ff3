"""Joins the steps found across each side into edges."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import TypeAlias

import numpy as np

from chartscan._core.arrays import Array
from chartscan._registration.screen.rays import RAYS, Steps
from chartscan._registration.screen.sides import Chord, Side, fit_side, powers, without_blur_bias

Undistort: TypeAlias = Callable[[Array], Array]

# Picture heights. Steps this near a curve lie on it; no side is more bowed or more tilted.
_ON_SIDE, _MOST_BOW, _MOST_TILT = 0.002, 0.06, 0.15
# On a soft edge that reach grows: with the median jump between rays, up to these picture heights.
_REACH_PER_JUMP, _MOST_REACH = 4.5, 0.008
# Another curve that passes through this share of a side's steps may be the true side.
_SHARED = 0.25
# The side's standard error then grows by this share of the gap between the two curves' ends.
_SIGMA_PER_GAP = 0.3
# Picture heights. A step so little outside a curve shows that the screen goes on behind it.
_JUST_OUTSIDE = 0.02
# Steps that must lie on an edge, and half sides over which they must extend.
_LEAST_SUPPORT, _LEAST_SPAN = RAYS // 5, 0.7
# Picture heights: standard error of an edge that has lines of the chart close inside it.
_CROWDED = 0.0005
# Such an edge has a further standard error: this many times its scatter, times its unseen length
# over its seen length.
_SIGMA_PER_SCATTER = 2.0
# A curve whose standard error exceeds these picture heights is taken for noise.
_LARGEST_SIGMA = 0.012
# Steps that a bowed curve must gain over a straight one.
_PRICE_OF_BOW = 3
_RANSAC_TRIALS = 256
# One side may show this many curves: edges of the chart, the opening, a moulding and the cabinet.
_MOST_CURVES = 5
# Codes between neighbouring rays. A bezel is smoother than this along most of its length.
_UNEVEN, _UNEVEN_SHARE = 0.05, 0.1
# Share of an edge's steps that the chart must fail to explain.
_UNEXPLAINED_SHARE = 0.25
# Picture heights inside an edge from which the surface before it is read.
_BEFORE = 0.03


@dataclass(frozen=True, eq=False)
class Rim:
    """An edge along one side of the picture, with one even surface behind it."""

    side: Side
    code_behind: float
    unexplained: bool
    # Between the picture and this edge; None where there is no room to read it.
    code_before: float | None

    @property
    def depth(self) -> float:
        """Pixels outside the picture."""
        return float(self.side.coefficients[0])


def rims_of(steps: Steps, chord: Chord, undistort: Undistort, height: float) -> list[Rim]:
    """From the innermost outward. `height` is the picture's, in pixels."""
    if len(steps.rays) < _LEAST_SUPPORT:
        return []
    points = undistort(steps.pixels.astype(float))
    rims = []
    for members, rival in _curves(*chord.local(points), steps.rays, height):
        alone = members[steps.alone[members]]
        is_clear = _supports(chord.local(points[alone])[0])
        used = alone if is_clear else members
        side = fit_side(chord, without_blur_bias(chord, points[used], steps.contrast[used]))
        sigmas = [side.sigma, _SIGMA_PER_GAP * rival * height]
        if not is_clear:
            # What crowds an edge, as a caption does, need not average out along it.
            unseen = 2 / np.ptp(chord.local(side.points)[0]) - 1
            sigmas += [_CROWDED * height, _SIGMA_PER_SCATTER * side.scatter * unseen]
        side = replace(side, sigma=float(np.linalg.norm(sigmas)))
        if side.sigma > _LARGEST_SIGMA * height:
            continue
        behind = _behind(steps, side, undistort)
        if (np.abs(np.diff(behind)) > _UNEVEN).mean() < _UNEVEN_SHARE:
            unexplained = steps.unexplained[members].mean() >= _UNEXPLAINED_SHARE
            before = None
            if side.coefficients[0] > (_BEFORE + _JUST_OUTSIDE) * height:
                inner = replace(side, coefficients=side.coefficients - (_BEFORE * height, 0, 0))
                before = float(np.median(_behind(steps, inner, undistort)))
            rims.append(Rim(side, float(np.median(behind)), bool(unexplained), before))
    return sorted(rims, key=lambda rim: rim.depth)


def _supports(u: Array) -> bool:
    return len(u) >= _LEAST_SUPPORT and bool(np.ptp(u) >= _LEAST_SPAN)


def _curves(u: Array, v: Array, rays: Array, height: float) -> Iterator[tuple[Array, float]]:
    """The points that lie on each well-supported curve, by random sample consensus.

    With them comes how far its tilt is from the best-supported rival's, in picture heights.
    """
    left = np.arange(len(u))
    for _ in range(_MOST_CURVES):
        if len(left) < _LEAST_SUPPORT:
            return
        hypotheses = _hypotheses(u[left], v[left] / height)
        if not len(hypotheses):
            return
        outside = v[left] / height - hypotheses @ powers(u[left]).T
        price = _PRICE_OF_BOW * (hypotheses[:, 2] != 0)
        closeness, beyond = _scores(outside, _ON_SIDE)
        best = (closeness - 2 * beyond - price).argmax()
        reach = _reach(rays[left], outside[best])
        if reach > _ON_SIDE and (np.abs(outside[best]) < 2 * reach).sum() >= RAYS // 2:
            closeness, beyond = _scores(outside, reach)
            best = (closeness - 2 * beyond - price).argmax()
        else:
            reach = _ON_SIDE
        on_it = np.abs(outside[best]) < reach
        if _supports(u[left][on_it]):
            shares = (np.abs(outside[:, on_it]) < reach).mean(axis=1) > _SHARED
            rival = np.where(shares, closeness - price, -np.inf).argmax()
            yield left[on_it], float(abs(hypotheses[rival, 1] - hypotheses[best, 1]))
            # What lies just inside is the picture's own end, seen across a thin strip of black.
            on_it = np.abs(outside[best]) < _JUST_OUTSIDE
        left = left[~on_it]


def _scores(outside: Array, reach: float) -> tuple[Array, Array]:
    """For each curve: how many steps lie on it, weighed by nearness, and how many just outside."""
    closeness = np.maximum(1 - (outside / reach) ** 2, 0).sum(axis=1)
    return closeness, ((outside > reach) & (outside < _JUST_OUTSIDE)).sum(axis=1)


def _reach(rays: Array, outside: Array) -> float:
    """How near a curve its steps lie, by their scatter from ray to ray.

    With too short a reach, only the outermost steps of a soft edge would count.
    """
    near = np.abs(outside) < _JUST_OUTSIDE
    jumps = np.abs(np.diff(outside[near])[np.diff(rays[near]) > 0])
    if len(jumps) < _LEAST_SUPPORT:
        return _ON_SIDE
    return float(np.clip(_REACH_PER_JUMP * np.median(jumps), _ON_SIDE, _MOST_REACH))


def _hypotheses(u: Array, v: Array) -> Array:
    """Parabolas and lines through triples of points that lie near each other outward."""
    order = np.argsort(v)
    draws = _draws()
    ranks = (draws[:, :1] * len(u) + (draws[:, 1:] - 0.5) * 1.5 * RAYS).astype(int)
    picks = order[np.clip(ranks, 0, len(u) - 1)]
    picks = np.take_along_axis(picks, np.argsort(u[picks], axis=1), axis=1)
    picks = picks[np.diff(u[picks], axis=1).min(axis=1) > _LEAST_SPAN / 8]
    bowed = np.linalg.solve(powers(u[picks]), v[picks, None])[..., 0]
    first, last = picks[:, 0], picks[:, 2]
    tilt = (v[last] - v[first]) / (u[last] - u[first])
    hypotheses = np.vstack([bowed, np.column_stack([v[first] - tilt * u[first], tilt, 0 * tilt])])
    return hypotheses[(np.abs(hypotheses[:, 1:]) < (_MOST_TILT, _MOST_BOW)).all(axis=1)]


@cache
def _draws() -> Array:
    return np.random.default_rng(0).random((_RANSAC_TRIALS, 4))


def _behind(steps: Steps, side: Side, undistort: Undistort) -> Array:
    """The code just outside the side, on every ray."""
    rays, last = np.arange(RAYS), steps.track.shape[1] - 1
    reach = np.diff(side.miss(undistort(steps.track[:, [0, last]].astype(float))))[:, 0]
    places = np.zeros(RAYS, int)
    for _ in range(3):
        miss = side.miss(undistort(steps.track[rays, places].astype(float)))
        places = np.clip(np.rint(places - miss / reach * last), 0, last).astype(int)
    return steps.behind[rays, places]
