"""Looks outward across one side of the picture for steps that the chart does not explain.

Beyond its picture a screen is as black as the chart's black. So a step into that black may be
the end of a small raster, and only a step into anything else can be the end of the screen.
"""

from dataclasses import dataclass
from functools import lru_cache

import cv2
import numpy as np

from chartscan._chart.model import Chart
from chartscan._core.arrays import Array, lattice
from chartscan._core.pyramid import Pyramid
from chartscan._core.tone import ToneCurve
from chartscan._registration import template
from chartscan._registration.result import Registration
from chartscan._registration.screen.sides import step_centers

RAYS = 56
# Half sides. Beyond this a corner may be rounded.
_ALONG = np.linspace(-0.7, 0.7, RAYS)
# Picture heights outside the picture: from deep overscan to a 4:3 picture on a 16:9 screen.
_STEP = 1 / 400
_DEPTHS = np.arange(-0.17, 0.3, _STEP)
# Samples between the three strands of a ray, which average noise and phosphors away.
_STRAND_SPACING = 2.0
# Samples between the knots at which the mapping is worked out.
_KNOT_SPACING = 12
# Samples that a step takes to settle, and samples of bezel that must follow.
_SETTLE, _BEZEL = 3, 6
# Samples behind a step over which an even surface is compared with the chart.
_RUN = np.arange(_SETTLE, 36)
# Of a step's slope: a gentler one beside it is a halo or noise.
_HALO = 0.07
# Of the least step: the change over two samples that stands clear of their noise.
_STEEP = 1.5
# Of a step: the most that the light changes just before one that stands alone.
_ALONE = 0.3
# Rows of the template, and its pixels by which blur and the mapping may move an edge.
_ROWS, _SLACK = 256, 2
# Codes: the least step, and the least departure from the black seen elsewhere on the chart.
_LEAST_STEP, _BLACK_SLACK = 0.012, 0.02
# Codes by which flare and shading move black across a screen.
_BLACK_DRIFT = 0.08
_NOISE_MULTIPLE = 4.0
# Shading and copies may bring a lit level down or up by these factors.
_LIT_RANGE = (0.7, 1.25)
# Of a step: how uneven the bezel behind it may be.
_UNEVEN_BEZEL = 0.35
# Template levels that count as black, and that make one bin of the tone curve.
_BLACK, _LEVEL_BIN = 0.03, 0.125
_FEWEST_IN_BIN = 6
# Quantile of the darkest gray's codes. Glare may lie on half of it.
_CLEAR_OF_GLARE = 0.25
# Pixels from an edge, past the template's slack, to which sharpening reaches.
_CLEAR_OF_EDGE = 1.5
# Of a picture whose levels are unknown, these quantiles are taken for its black and its white.
_UNKNOWN_RANGE = (0.03, 0.995)

Tones = tuple[Array, Array]


@dataclass(frozen=True, eq=False)
class Steps:
    """Steps along the rays of one side that end in an even surface."""

    rays: Array
    pixels: Array
    unexplained: Array
    # No edge of the chart lies so near that its blur moves the step.
    alone: Array
    # From -1 to 1: how much lighter it is behind the step. Blur moves a step in proportion.
    contrast: Array
    # (rays, samples): where each ray runs, and the mean code of the stretch behind each sample.
    track: Array
    behind: Array


def tones_of(pyramid: Pyramid, registration: Registration) -> Tones:
    """Levels of the chart, from 0 to 1, and the codes at which the frame shows them."""
    chart = registration.chart
    places = np.linspace(-0.44, 0.44, 67)
    points = lattice(places * chart.width, places * chart.height)
    pixels = registration.mapping.to_pixels(points).astype(np.float32)
    codes = pyramid.sample(pixels, _step_px(registration))
    least, most = _expected(chart, points)
    flat = (most - least < _BLACK) & _in_frame(pyramid, pixels)
    bins = np.ceil((most - _BLACK) / _LEVEL_BIN)
    members = [flat & (bins == value) for value in np.unique(bins[flat])]
    pairs = [
        (np.median(most[each]), np.median(codes[each]))
        for each in members
        if each.sum() >= _FEWEST_IN_BIN
    ]
    if not pairs:
        return np.array([0.0, 1.0]), np.quantile(codes, _UNKNOWN_RANGE)
    if pairs[0][0] > _BLACK:
        pairs.insert(0, (0.0, 0.0))
    else:
        # In thin bars, blur lifts black and sharpening sinks it. And glare may lie on all of it.
        # So black is read where it is wide, and is no lighter than the darkest gray.
        wide, gray = flat & _in_wide_black(registration, points), flat & (bins == 1)
        bounds = [
            np.quantile(codes[each], share)
            for each, share in ((wide, 0.5), (gray, _CLEAR_OF_GLARE))
            if each.sum() >= _FEWEST_IN_BIN
        ]
        pairs[0] = pairs[0][0], min(bounds, default=pairs[0][1])
    level, code = pairs[-1]
    if level < 1:
        black = pairs[0][1]
        pairs.append((1.0, black + (code - black) / level if level > _BLACK else codes.max()))
    levels, shown = np.array(pairs).T
    return levels, np.maximum.accumulate(shown)


def _in_wide_black(registration: Registration, points: Array) -> Array:
    reach = _CLEAR_OF_EDGE / registration.mapping.central_scale
    shifts = reach * np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (0, 0)])
    return np.max([_expected(registration.chart, points + by)[1] for by in shifts], axis=0) < _BLACK


def steps_across(
    pyramid: Pyramid, registration: Registration, tones: Tones, tone: ToneCurve, side: int
) -> Steps:
    """`side` counts clockwise from the chart's top."""
    chart = registration.chart
    start, end = chart.corners[side], chart.corners[(side + 1) % 4]
    middle = (start + end) / 2
    feet = middle + _ALONG[:, None] * (end - middle)
    points = feet[:, None] + _DEPTHS[:, None] * chart.height * middle / np.linalg.norm(middle)
    track = _track(registration, points)
    step_px = _step_px(registration)
    sideways = np.gradient(track, axis=0)
    sideways *= _STRAND_SPACING * step_px / np.maximum(np.hypot(*sideways.T).T[..., None], 1e-6)
    codes = np.mean([pyramid.sample(track + k * sideways, step_px) for k in (-1, 0, 1)], axis=0)
    behind = _mean_of(codes, _SETTLE, _BEZEL)
    noise = float(np.median(np.abs(np.diff(behind, axis=0))[:, len(_DEPTHS) // 4 :]))
    least_step = max(_LEAST_STEP, _NOISE_MULTIPLE * noise)
    is_step = _settling_steps(codes, least_step, tones[1][0])
    rays, places = np.nonzero(is_step & _shifted(_in_frame(pyramid, track), _SETTLE + _BEZEL))

    least, most = _expected(chart, points)
    run = rays[:, None], np.minimum(places[:, None] + _RUN, len(_DEPTHS) - 1)
    level = behind[rays, places, None]
    lasts = np.abs(cv2.blur(codes, (3, 1))[run] - level) < 2 * least_step + _LEAST_STEP
    foreign = _is_foreign(level, least[run], most[run], tones, least_step)
    unexplained = (foreign & np.logical_and.accumulate(lasts, axis=1)).sum(axis=1) >= _SETTLE
    # A slight overscan cuts off only the last of a border block.
    next_to = rays, places + 1
    unexplained |= _is_foreign(level[:, 0], least[next_to], most[next_to], tones, least_step)
    # Where the chart is black on both sides, the faintest lasting step is not the chart's.
    all_black = cv2.dilate(most, np.ones((1, 2 * _SETTLE + 1), np.uint8)) < _BLACK
    was_black = np.abs(_shifted(codes, -_SETTLE) - tones[1][0]) < _BLACK_DRIFT
    unexplained |= (all_black & was_black)[rays, places]

    light = tone.to_light(codes)
    exact = step_centers(light, rays, places, _SETTLE - 1)
    foot, before = (_shifted(light, -by)[rays, places] for by in (_SETTLE - 1, _SETTLE + 1))
    alone = np.abs(foot - before) < _ALONE * np.abs(_shifted(light, _SETTLE)[rays, places] - foot)
    heading = track[rays, places + 1] - track[rays, places]
    pixels = track[rays, places] + (exact - places)[:, None] * heading
    inside, outside = np.maximum([codes[rays, places - (_SETTLE - 1)], level[:, 0]], _LEAST_STEP)
    contrast = (outside - inside) / (outside + inside)
    return Steps(rays, pixels, unexplained, alone, contrast, track, behind)


def _settling_steps(codes: Array, least_step: float, black: float) -> Array:
    """True at the last steep place before each even stretch."""
    signed = _shifted(codes, 1) - _shifted(codes, -1)
    slope, three = np.abs(signed), np.ones((1, 3), np.uint8)
    near, far = (_mean_of(codes, _SETTLE + part * _BEZEL // 2, _BEZEL // 2) for part in (0, 1))
    rise = (near - _mean_of(codes, -2, 2)) * np.sign(signed)
    rise = np.maximum(rise, (near - _shifted(codes, -1)) * np.sign(signed))
    steep = (
        np.where(
            signed > 0, signed >= cv2.dilate(signed, three), signed <= cv2.erode(signed, three)
        )
        & (slope > _STEEP * least_step)
        & (slope > _HALO * cv2.dilate(slope, np.ones((1, 4 * _SETTLE + 1), np.uint8)))
        & (rise > least_step)
    )
    # Sharpening leaves a dark fringe. Only before a lighter bezel can that be a strip of screen.
    fall = _shifted(cv2.erode(signed, np.ones((1, _BEZEL), np.uint8)), -_BEZEL // 2)
    steep &= ~((signed > 0) & (signed < -fall / 3) & (near < black + _BLACK_SLACK))
    followed = _mean_of(steep.astype(np.float32), 1, _BEZEL) > 0
    settles = steep & ~followed & (np.abs(near - far) < _UNEVEN_BEZEL * rise)
    settles[:, -_SETTLE - _BEZEL :] = settles[:, :_SETTLE] = False
    return settles


def _is_foreign(codes: Array, least: Array, most: Array, tones: Tones, slack: float) -> Array:
    """Whether the chart cannot show these codes. Flare lifts its black, so it may be any darker."""
    black = tones[1][0]
    low, high = (
        black + factor * (np.interp(levels, *tones) - black)
        for levels, factor in zip((least, most), _LIT_RANGE, strict=True)
    )
    return ((codes < low - slack) & (least > _BLACK)) | (codes > high + _BLACK_SLACK + slack)


def _track(registration: Registration, points: Array) -> Array:
    samples = np.arange(points.shape[1])
    knots = np.append(samples[:-1:_KNOT_SPACING], samples[-1])
    blend = np.array([np.interp(samples, knots, unit) for unit in np.eye(len(knots))]).T
    return (blend @ registration.mapping.to_pixels(points[:, knots])).astype(np.float32)


def _step_px(registration: Registration) -> float:
    scale = registration.mapping.central_scale
    # A little under the true step, or the pyramid would blur thin strips of black away.
    return float(0.7 * scale * registration.chart.height * _STEP)


def _in_frame(pyramid: Pyramid, pixels: Array) -> Array:
    return (np.abs(pixels - pyramid.center) <= pyramid.center).all(axis=-1)


def _shifted(rows: Array, by: int) -> Array:
    return rows[:, np.clip(np.arange(rows.shape[1]) + by, 0, rows.shape[1] - 1)]


def _mean_of(rows: Array, first: int, count: int) -> Array:
    """At each sample, the mean of `count` samples that start `first` further on."""
    return _shifted(cv2.blur(rows, (count, 1)), first + count // 2)


def _expected(chart: Chart, points: Array) -> tuple[Array, Array]:
    """The least and the most level that the screen may show at each chart point."""
    least, most = _envelope(chart)
    inner = np.array(least.shape[::-1]) - 4 * _SLACK
    places = (points / (chart.width, chart.height) + 0.5) * inner + 2 * _SLACK - 0.5
    low, high = (
        cv2.remap(image, places.astype(np.float32), None, cv2.INTER_NEAREST)
        for image in (least, most)
    )
    return low, high


@lru_cache(template.CACHED_CHARTS)
def _envelope(chart: Chart) -> tuple[Array, Array]:
    picture, unreliable = template.picture(chart, _ROWS), template.unreliable(chart, _ROWS) > 0.1
    kernel = np.ones((2 * _SLACK + 1,) * 2, np.uint8)
    least, most = (np.pad(np.where(unreliable, level, picture), 2 * _SLACK) for level in (0, 1))
    return cv2.erode(least, kernel), cv2.dilate(most, kernel)
