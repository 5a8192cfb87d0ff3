"""The course of the picture's upright lines from top to bottom: its wave, and its breaks."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from chartscan._core.arrays import Array, median
from chartscan._measure.geometry_shape import wave_about_parabola
from chartscan._measure.memo import per_scene
from chartscan._measure.overview import central_slopes, pyramid_of
from chartscan._measure.scene import Scene
from chartscan._measure.sync_bands import Bands, read_bands
from chartscan._measure.sync_sine import fit_sine
from chartscan._registration.pyramid import Pyramid

# A break is a step between bands of this many picture heights, and of this many standard errors.
_LEAST_BREAK, _BREAK_SIGNIFICANCE = 0.0025, 7.0
# Picture heights by which a band that is not sure may be off, and its weight in a fit.
_UNSURE, _UNSURE_WEIGHT = 0.003, 0.03
_FEWEST_SURE = 16
# Bands from one that was read to the next, past which they are no neighbours.
_LONGEST_STEP = 3
# Of the least break: the scatter under which a course can hide none.
_QUIET = 0.1
# A step that only the whole course shows must take away this share of the misfit, and have so
# many sure bands on each side.
_STEP_SHARE, _HOLDING = 0.45, 4
# Times the noise: the scatter of a fit that has left nothing else out.
_CLOSE_FIT = 1.5
# Share of the wave that a sine must explain to be taken for it.
_SINE_SHARE = 0.8
# Share of the bands' variance that smoothing leaves of their noise, with a margin.
_NOISE_LEFT = 0.3
_SMOOTHING = np.array([[1, 6, 15, 20, 15, 6, 1]]) / 64
# The standard error that they leave in a row's place, as a share: of a sine, of a wave that is
# slow or no sine and so passes in part for a lean, of a break, and of the bands' scatter.
_OF_SINE, _OF_SLOW_WAVE, _OF_BREAK, _OF_SCATTER = 0.07, 0.45, 0.1, 0.4
# Waves in a picture height, between which a sine ceases to be slow.
_SLOW = (1.2, 2.2)
# Degrees by which scan lines may cross the chart's rows in a camera's frame.
_MOST_ROLL = 10.0


@dataclass(frozen=True, eq=False)
class Course:
    """For each band, in chart units."""

    ys: Array
    # From the mapping's place along x, without noise.
    shifts: Array
    # The departure from a parabola, less breaks and noise; and the scatter of the bands about it.
    wave: Array
    scatter: float
    # All that hum and breaks add to the course, part of which a parabola would take for skew.
    disturbance: Array
    # The standard error that it leaves in the place of a row.
    doubt: float
    # Between which two bands the course steps, by how much, and the least step that would show anywhere.
    break_spans: Array
    break_sizes: Array
    least_break: float

    @property
    def break_ys(self) -> Array:
        return self.break_spans.mean(axis=1)


@per_scene
def rows_are_level(scene: Scene) -> bool:
    """Whether the chart's rows run along the frame's."""
    run = np.abs(central_slopes(scene)[:, 0])
    return bool(run[1] < np.tan(np.radians(_MOST_ROLL)) * run[0] * scene.pixel_aspect)


@per_scene
def course_of(scene: Scene) -> Course | None:
    return trace(scene, pyramid_of(scene))


def trace(scene: Scene, pyramid: Pyramid) -> Course | None:
    """In the scene's frame or in one of its sequence."""
    # A camera scans the frame's rows, however the chart is turned.
    if scene.setup == "camera" and not rows_are_level(scene):
        return None
    bands = read_bands(scene, pyramid)
    return _explain(bands, scene.chart.height) if bands else None


def _explain(bands: Bands, height: float) -> Course:
    """Parts the course into a parabola, a wave, breaks and noise."""
    ys, course = bands.ys[bands.read], (bands.mapped + bands.shifts)[bands.read]
    sure = bands.sure[bands.read]
    sure = sure | (sure.sum() < _FEWEST_SURE)
    weights = np.where(sure, 1, _UNSURE_WEIGHT)
    noise = 1.48 * (median(np.abs(np.diff(course[sure], 2)))) / np.sqrt(6)
    least = np.full(len(ys) - 1, max(_LEAST_BREAK * height, _BREAK_SIGNIFICANCE * noise))
    least += 2 * _UNSURE * height * ~(sure[1:] & sure[:-1])
    is_gap = np.diff(np.flatnonzero(bands.read)) > _LONGEST_STEP

    breaks = _breaks(ys, course, np.where(is_gap, np.inf, least))
    steady = _without_strays(course - _accumulated(breaks), least.min())
    sine = fit_sine(ys / height, steady, weights, np.flatnonzero(breaks))
    refitted = np.zeros_like(breaks)
    # In jitter, on a steep wave or across unread bands, only the whole course shows a break.
    if sine.scatter > _QUIET * _LEAST_BREAK * height:
        step = sine.likeliest_step()
        is_held = min(sure[: step.after + 1].sum(), sure[step.after + 1 :].sum()) >= _HOLDING
        smallest = (_LEAST_BREAK + 2 * _UNSURE * (not is_held)) * height
        if step.share > _STEP_SHARE and abs(step.size) > smallest:
            refitted[step.after] = 1
            sine = fit_sine(ys / height, steady, weights, np.flatnonzero(abs(breaks) + refitted))
    # Where the fit is as close as the noise, it knows a step's size better than two bands do.
    if refitted.any() or sine.scatter < _CLOSE_FIT * noise:
        refitted[np.flatnonzero(abs(breaks) + refitted)] = sine.steps
        breaks, steady = breaks + refitted, steady - _accumulated(refitted)
    least[is_gap] += _UNSURE * height + _BREAK_SIGNIFICANCE * sine.scatter

    powers = np.vander(bands.ys / height, 3)
    of_read = powers[bands.read]
    parabola = powers @ np.linalg.solve(of_read.T @ of_read, steady @ of_read)
    raw = steady - parabola[bands.read]
    # A band that is not sure counts only by what it departs from its sure neighbours past doubt.
    departure = raw - np.interp(ys, ys[sure], raw[sure])
    trusted = np.interp(bands.ys, ys, raw - np.clip(departure, -_UNSURE * height, _UNSURE * height))
    whole = cv2.filter2D(trusted[None], -1, _SMOOTHING, borderType=cv2.BORDER_REFLECT)[0]
    smooth, fitted = parabola + whole, sine.course(bands.ys / height)
    unexplained, of_wave = (weights @ part[bands.read] ** 2 for part in (smooth - fitted, whole))
    unsure = _OF_SLOW_WAVE
    # Some sine always fits noise a little, so one must also stand well above it.
    if unexplained + _NOISE_LEFT * noise**2 * weights.sum() < (1 - _SINE_SHARE) * of_wave:
        smooth, whole = fitted, sine.wave(bands.ys / height)
        unsure = float(np.interp(sine.cycles, _SLOW, (unsure, _OF_SINE)))
    else:
        # Jitter that is left after smoothing is no wave.
        whole = whole * max(0.0, 1 - _NOISE_LEFT * noise**2 / (np.var(whole) + 1e-18))
    broken = np.interp(bands.ys, ys, _accumulated(breaks))
    wave = np.zeros(len(bands.ys))
    wave[bands.in_view] = wave_about_parabola(bands.ys[bands.in_view], whole[bands.in_view])
    at = np.flatnonzero(breaks)
    scatter = float(np.std((steady - smooth[bands.read])[sure]))
    doubts = unsure * np.sqrt(2) * whole.std(), _OF_BREAK * np.ptp(broken), _OF_SCATTER * scatter
    return Course(
        ys=bands.ys,
        shifts=smooth + broken - bands.mapped,
        wave=wave,
        scatter=scatter,
        doubt=math.hypot(*doubts),
        disturbance=whole + broken - median(broken),
        break_spans=ys[at[:, None] + (0, 1)],
        break_sizes=breaks[at],
        least_break=float(least.max() + np.abs(np.diff(whole)).max()),
    )


def _accumulated(steps: Array) -> Array:
    return np.concatenate([[0], steps.cumsum()])


def _without_strays(course: Array, least: float) -> Array:
    """A band that jumps away from both of its neighbours, to the same side, was misread."""
    middle = _running_median(course, 3)[1:-1]
    inner = np.where(np.abs(course[1:-1] - middle) > least, middle, course[1:-1])
    return np.concatenate([course[:1], inner, course[-1:]])


def _breaks(ys: Array, course: Array, least: Array) -> Array:
    """The step after each band. Neighbouring steps are one break, or none if they cancel."""
    gaps = np.diff(ys)
    slopes = np.diff(course) / gaps
    usual = _running_median(slopes, 5)
    steps = (slopes - usual) * gaps
    # A steep wave's own turn can pass for a step.
    least = least + np.abs(usual - median(usual)).max() * (gaps - gaps.min() / 2)
    stepping = np.concatenate([[False], np.abs(steps) > least / 4, [False]])
    breaks = np.zeros_like(steps)
    for first, end in np.flatnonzero(np.diff(stepping)).reshape(-1, 2):
        size = steps[first:end].sum()
        if abs(size) > least[first:end].max():
            breaks[first + np.abs(steps[first:end]).argmax()] = size
    return breaks


def _running_median(values: Array, count: int) -> Array:
    """Mirrored at the ends, so that a stray last value does not outvote its neighbours."""
    side = count // 2
    padded = np.concatenate([values[side:0:-1], values, values[-2 : -side - 2 : -1]])
    return cv2.medianBlur(padded.astype(np.float32)[None], count)[0, side:-side]
