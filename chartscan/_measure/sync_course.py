"""The course of the picture's upright lines from top to bottom: its wave, and its breaks."""

from dataclasses import dataclass
from functools import lru_cache

import cv2
import numpy as np

from chartscan._chart.model import Chart
from chartscan._core.arrays import Array, lattice
from chartscan._measure.geometry_shape import wave_about_parabola
from chartscan._measure.memo import per_scene
from chartscan._measure.overview import peak_places, pyramid_of, rows_per_height
from chartscan._measure.scene import Scene
from chartscan._registration import template
from chartscan._registration.mapping import Mapping
from chartscan._registration.pyramid import Pyramid

# The picture is read in bands, each the mean of a few rows of samples.
BANDS, _ROWS_IN_BAND = 96, 2
_TEMPLATE_ROWS = 512
# Samples in a picture height along a band, and the shifts tried, which stay within half a cell.
_SAMPLES, _SHIFTS = 320, np.arange(-7, 8)
_SMOOTHING = 1.0
_KNOTS = np.linspace(-1, 1, 9)
# Correlation of a band's edges with the drawing's, under which the band says nothing.
_LEAST_LIKENESS = 0.45
# Of the bands: how many must be read to tell a wave from a parabola.
_LEAST_SHARE = 0.5
# A break is a step between bands of this many picture heights, and of this many standard errors.
_LEAST_BREAK, _BREAK_SIGNIFICANCE = 0.0025, 7.0
# Waves in a picture height that are tried as a sine, and the share of the wave it must explain.
_CYCLES, _SINE_SHARE = np.arange(1, 12, 0.05), 0.8
# Picture heights. The mapping follows a lower wave as well as the bands do.
_LEAST_FOLLOWED = 0.0015
# Degrees by which scan lines may cross the chart's rows in a camera's frame.
_MOST_ROLL = 10.0


@dataclass(frozen=True, eq=False)
class Course:
    """For each band that was read, in chart units."""

    ys: Array
    # From the mapping's place, along x.
    shifts: Array
    # The departure from a parabola, less breaks and noise; and its standard error.
    wave: Array
    error: float
    # All that hum and breaks add to the course, part of which a parabola would take for skew.
    disturbance: Array
    # Where the course steps, and by how much.
    break_ys: Array
    break_sizes: Array

    @property
    def peak(self) -> float:
        return float(np.abs(self.wave).max())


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


def roll_of_rows(scene: Scene) -> float:
    """Degrees between the chart's rows and the frame's."""
    run = np.abs(scene.mapping.jacobian(np.zeros(2))[:, 0])
    return float(np.degrees(np.arctan2(run[1], run[0] * scene.pixel_aspect)))


def scans_along_rows(scene: Scene) -> bool:
    """A camera scans the frame's rows, however the chart is turned."""
    return scene.setup != "camera" or roll_of_rows(scene) < _MOST_ROLL


@per_scene
def course_of(scene: Scene) -> Course | None:
    return trace(scene, pyramid_of(scene)) if scans_along_rows(scene) else None


def mappings_of(scene: Scene) -> tuple[Mapping, Array]:
    """The mapping that follows hum and breaks; and (2, n) chart y and shifts that undo them."""
    course = course_of(scene)
    if course is None or np.abs(course.disturbance).max() < _LEAST_FOLLOWED * scene.chart.height:
        return scene.mapping, np.zeros((2, 1))
    return Swayed(scene.mapping, course.ys, course.shifts), np.stack(
        [course.ys, course.disturbance]
    )


def trace(scene: Scene, pyramid: Pyramid) -> Course | None:
    """In the scene's frame or in one of its sequence. None where too few bands show edges."""
    chart = scene.chart
    edges, reliable, knots, spread = _layout(chart)
    at_knots = scene.mapping.to_pixels(knots)
    places = (at_knots[..., 0] + 1j * at_knots[..., 1]).astype(np.complex64) @ spread
    places = places.view(np.float32).reshape(len(knots), -1, 2)
    image = pyramid.sample(places, rows_per_height(scene) / _SAMPLES / np.sqrt(2))
    last = scene.frame.width - 1, scene.frame.height - 1
    in_view = cv2.inRange(places, (0, 0), last)[::_ROWS_IN_BAND]
    counted = reliable * (cv2.erode(in_view, np.ones((3, len(_SHIFTS)))) > 0)
    seen, drawn = _edges(image), edges * counted

    reach = _SHIFTS[-1]
    padded = cv2.copyMakeBorder(seen, 0, 0, reach, reach, cv2.BORDER_CONSTANT)
    windows = np.lib.stride_tricks.sliding_window_view(padded, seen.shape[1], axis=1)
    scores = np.einsum("bsx,bx->bs", windows, drawn)
    best, place = peak_places(scores)
    energy = np.einsum("bx,bx->b", seen * counted, seen) * np.einsum("bx,bx->b", drawn, drawn)
    likeness = scores[np.arange(BANDS), best] / np.sqrt(energy + 1e-9)
    read = np.isfinite(place) & (likeness > _LEAST_LIKENESS)
    if read.sum() < _LEAST_SHARE * BANDS:
        return None
    shifts = (place[read] - reach) * chart.width / seen.shape[1]

    # How the mapping itself lays the upright lines: the mean of those in view all the way down.
    bands = at_knots.reshape(BANDS, _ROWS_IN_BAND, -1, 2).mean(axis=1)[read]
    showing = scene.in_frame(bands).mean(axis=0)
    middle = scene.to_frame_heights(bands[:, showing >= 0.9 * showing.max()]).mean(axis=1)
    run = np.diff(scene.to_frame_heights(bands[len(bands) // 2, 3:6:2]), axis=0)[0]
    run /= (_KNOTS[5] - _KNOTS[3]) * chart.width / 2
    ys = ((np.arange(BANDS) + 0.5) / BANDS - 0.5)[read] * chart.height
    return _explain(ys, middle @ run / (run @ run), shifts, chart.height)


def _explain(ys: Array, mapped: Array, shifts: Array, height: float) -> Course:
    """Parts the course into a parabola, a wave, breaks and noise."""
    course = mapped + shifts
    # Each step between bands, against the steps around it.
    gaps = np.diff(ys)
    slopes = np.diff(course) / gaps
    steps = (slopes - _running_median(slopes, 5)) * gaps
    noise = 1.48 * float(np.median(np.abs(np.diff(course, 2)))) / np.sqrt(6)
    least = max(_LEAST_BREAK * height, _BREAK_SIGNIFICANCE * noise)
    breaks = _breaks(np.where(np.abs(steps) > least / 4, steps, 0), least)
    broken = np.concatenate([[0], breaks.cumsum()])
    broken -= np.median(broken)

    raw = wave_about_parabola(ys, course - broken)
    steady = np.where(
        np.abs(raw - _running_median(raw, 5)) > least / 2, _running_median(raw, 5), raw
    )
    smooth = wave_about_parabola(ys, cv2.GaussianBlur(steady, (1, 7), 1.2).ravel())
    sine = _best_sine(ys / height, steady)
    of_sine = wave_about_parabola(ys, sine)
    is_sine = np.var(smooth - of_sine) < (1 - _SINE_SHARE) * np.var(smooth)
    wave, whole = (of_sine, sine) if is_sine else (smooth, smooth)
    error = float(np.std(steady - wave))
    shifts = shifts + (steady - raw)
    at = np.flatnonzero(breaks)
    return Course(ys, shifts, wave, error, whole + broken, ys[at] + gaps[at] / 2, breaks[at])


def _breaks(steps: Array, least: float) -> Array:
    """Neighbouring steps are one break, or none if they cancel, as about a misread band."""
    stepping = np.concatenate([[False], steps != 0, [False]])
    breaks = np.zeros_like(steps)
    for first, end in np.flatnonzero(np.diff(stepping)).reshape(-1, 2):
        size = steps[first:end].sum()
        if abs(size) > least:
            breaks[first + np.abs(steps[first:end]).argmax()] = size
    return breaks


def _running_median(values: Array, count: int) -> Array:
    return cv2.medianBlur(values.astype(np.float32)[None], count)[0]


def _best_sine(places: Array, wave: Array) -> Array:
    """The sine that, less its own parabola, is most like the wave."""
    angles = (2 * np.pi * places[:, None] * _CYCLES).astype(np.float32)
    whole = np.stack([np.cos(angles), np.sin(angles)])
    cos, sin = wave_about_parabola(places, whole)
    cc, ss, cs = (cos * cos).sum(axis=0), (sin * sin).sum(axis=0), (cos * sin).sum(axis=0)
    c, s = wave @ cos, wave @ sin
    a, b = np.array([ss * c - cs * s, cc * s - cs * c]) / np.maximum(cc * ss - cs**2, 1e-9)
    best = np.argmax(a * c + b * s)
    return a[best] * whole[0, :, best] + b[best] * whole[1, :, best]


def _edges(image: Array) -> Array:
    """The slope along each band, with strong edges held back so that none decides alone."""
    bands = cv2.resize(image, (image.shape[1], BANDS), interpolation=cv2.INTER_AREA)
    offsets = np.arange(-3, 4, dtype=np.float32)
    slope = offsets * np.exp(-((offsets / _SMOOTHING) ** 2) / 2)
    return cv2.filter2D(bands, -1, slope[None], borderType=cv2.BORDER_REPLICATE)


@lru_cache(template.CACHED_CHARTS)
def _layout(chart: Chart) -> tuple[Array, Array, Array, Array]:
    """The drawing's edges, where they count, chart knots, and weights from knots to samples."""
    columns = max(len(_SHIFTS), round(_SAMPLES * chart.aspect))
    picture, doubt = (
        cv2.resize(draw(chart, _TEMPLATE_ROWS), (columns, BANDS), interpolation=cv2.INTER_AREA)
        for draw in (template.picture, template.doubt)
    )
    clear = cv2.erode(
        (doubt == 0).view(np.uint8), np.ones((1, 7)), None, None, 1, cv2.BORDER_CONSTANT, 0
    )
    rows = BANDS * _ROWS_IN_BAND
    knots = lattice(_KNOTS * chart.width / 2, ((np.arange(rows) + 0.5) / rows - 0.5) * chart.height)
    places = (np.arange(columns) + 0.5) / columns * 2 - 1
    spread = np.vander(places, len(_KNOTS)) @ np.linalg.inv(np.vander(_KNOTS))
    return _edges(picture), clear.astype(np.float32), knots, spread.T.astype(np.complex64)
