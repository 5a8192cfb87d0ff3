"""The course of the picture's upright lines from top to bottom: its wave, and its breaks."""

from dataclasses import dataclass

import cv2
import numpy as np

from chartscan._core.arrays import Array
from chartscan._measure.geometry_shape import wave_about_parabola
from chartscan._measure.memo import per_scene
from chartscan._measure.overview import pyramid_of
from chartscan._measure.scene import Scene
from chartscan._measure.sync_bands import Bands, read_bands
from chartscan._registration.mapping import Mapping
from chartscan._registration.pyramid import Pyramid

# A break is a step between bands of this many picture heights, and of this many standard errors.
_LEAST_BREAK, _BREAK_SIGNIFICANCE = 0.0025, 7.0
# Picture heights by which a band that is not sure may be off, and its weight in a fit.
_UNSURE, _UNSURE_WEIGHT = 0.003, 0.03
_FEWEST_SURE = 16
# Waves in a picture height that are tried as a sine, and the share of the wave it must explain.
_CYCLES, _SINE_SHARE = np.geomspace(0.9, 12, 150, dtype=np.float32), 0.8
# Picture heights. The mapping follows a lower wave as well as the bands do.
_LEAST_FOLLOWED = 0.001
# Degrees by which scan lines may cross the chart's rows in a camera's frame.
_MOST_ROLL = 10.0


@dataclass(frozen=True, eq=False)
class Course:
    """For each band that was read, in chart units."""

    ys: Array
    # From the mapping's place along x, without noise.
    shifts: Array
    # The departure from a parabola, less breaks and noise; and the scatter of the bands about it.
    wave: Array
    scatter: float
    # All that hum and breaks add to the course, part of which a parabola would take for skew.
    disturbance: Array
    # Where the course steps, by how much, and the least step that would show anywhere.
    break_ys: Array
    break_sizes: Array
    least_break: float


@dataclass(frozen=True, eq=False)
class Swayed(Mapping):
    """A mapping whose rows are moved along x."""

    base: Mapping
    ys: Array
    shifts: Array

    def to_pixels(self, points: Array) -> Array:
        moved = np.array(points, float)
        moved[..., 0] += np.interp(moved[..., 1], self.ys, self.shifts)
        return self.base.to_pixels(moved)


@per_scene
def rows_are_level(scene: Scene) -> bool:
    """Whether the chart's rows run along the frame's."""
    run = np.abs(scene.mapping.jacobian(np.zeros(2))[:, 0])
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


def followed_mapping(scene: Scene) -> tuple[Mapping, Array]:
    """The mapping that follows hum and breaks; and (2, n) chart y and the shift that they add."""
    course = course_of(scene)
    if course is None or np.abs(course.disturbance).max() < _LEAST_FOLLOWED * scene.chart.height:
        return scene.mapping, np.zeros((2, 1))
    mapping = Swayed(scene.mapping, course.ys, course.shifts)
    return mapping, np.stack([course.ys, course.disturbance])


def _explain(bands: Bands, height: float) -> Course:
    """Parts the course into a parabola, a wave, breaks and noise."""
    ys, course = bands.ys, bands.mapped + bands.shifts
    sure = bands.sure | (bands.sure.sum() < _FEWEST_SURE)
    noise = 1.48 * float(np.median(np.abs(np.diff(course[sure], 2)))) / np.sqrt(6)
    least = np.full(len(ys) - 1, max(_LEAST_BREAK * height, _BREAK_SIGNIFICANCE * noise))
    least += 2 * _UNSURE * height * ~(sure[1:] & sure[:-1])
    breaks = _breaks(ys, course, least)
    broken = np.concatenate([[0], breaks.cumsum()])
    broken -= np.median(broken)

    raw = wave_about_parabola(ys, course - broken)
    around = _running_median(raw, 5)
    steady = np.where(np.abs(raw - around) > least.min(), around, raw)
    weights = np.where(sure, 1, _UNSURE_WEIGHT)
    sine, fitted = _best_sine(ys / height, steady, weights)
    # A band that is not sure counts only by what it departs from its sure neighbours past doubt.
    departure = steady - np.interp(ys, ys[sure], steady[sure])
    trusted = steady - np.clip(departure, -_UNSURE * height, _UNSURE * height)
    smooth = cv2.GaussianBlur(trusted, (1, 7), 1.2, borderType=cv2.BORDER_REPLICATE).ravel()
    if weights @ (smooth - fitted) ** 2 < (1 - _SINE_SHARE) * (weights @ smooth**2):
        smooth, wave, whole = fitted, wave_about_parabola(ys, sine), sine
    else:
        wave = whole = wave_about_parabola(ys, smooth)
    at = np.flatnonzero(breaks)
    return Course(
        ys=ys,
        shifts=bands.shifts + smooth - raw,
        wave=wave,
        scatter=float(np.std((steady - smooth)[sure])),
        disturbance=whole + broken,
        break_ys=(ys[at] + ys[at + 1]) / 2,
        break_sizes=breaks[at],
        least_break=float(least.max()),
    )


def _breaks(ys: Array, course: Array, least: Array) -> Array:
    """The step after each band. Neighbouring steps are one break, or none if they cancel."""
    gaps = np.diff(ys)
    slopes = np.diff(course) / gaps
    usual = _running_median(slopes, 5)
    steps = (slopes - usual) * gaps
    # Across a gap, a wave's own turn can pass for a step.
    least = least + np.percentile(np.abs(usual - np.median(usual)), 90) * (gaps - gaps.min() / 2)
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


def _best_sine(places: Array, course: Array, weights: Array) -> tuple[Array, Array]:
    """The sine that with a parabola best fits the course; and their sum."""
    root = np.sqrt(weights).astype(np.float32)[:, None]
    parabolas = np.linalg.qr(np.vander(places, 3) * root)[0].astype(np.float32)

    def beyond_parabola(columns: Array) -> Array:
        weighted = columns * root
        return weighted - parabolas @ (parabolas.T @ weighted)

    angles = np.float32(2 * np.pi) * places.astype(np.float32)[:, None] * _CYCLES
    whole = np.cos(angles), np.sin(angles)
    cos, sin = map(beyond_parabola, whole)
    cc, ss, cs = (np.einsum("yf,yf->f", *pair) for pair in ((cos, cos), (sin, sin), (cos, sin)))
    c, s = course * root[:, 0] @ cos, course * root[:, 0] @ sin
    a, b = np.array([ss * c - cs * s, cc * s - cs * c]) / np.maximum(cc * ss - cs**2, 1e-9)
    best = np.argmax(a * c + b * s)
    sine = a[best] * whole[0][:, best] + b[best] * whole[1][:, best]
    return sine, course - (beyond_parabola((course - sine)[:, None]) / root)[:, 0]
