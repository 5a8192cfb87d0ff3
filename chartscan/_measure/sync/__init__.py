"""The steadiness of the scan lines: hum, breaks and jitter."""

import math

import numpy as np

from chartscan._core.arrays import Array
from chartscan._core.estimate import Estimate, at_most, not_measurable, sample_mean
from chartscan._core.results import Findings, Mark
from chartscan._measure.geometry.grid_check import ABSENT, check_grid, on_own_lattice
from chartscan._measure.geometry.shape import wave_about_parabola
from chartscan._measure.readers.quantiser import edge_error
from chartscan._measure.scene import Scene
from chartscan._measure.sync.displacement import (
    Displacement,
    displacement_of,
    rows_are_level,
    trace,
)
from chartscan._measure.sync.jitter import read_jitter
from chartscan._measure.sync.time_base import time_base_mapping
from chartscan._sources.frame import Frame

_HUM, _BREAK, _JITTER, _WAVE_TABLE = "geometry.hum", "sync.break", "sync.jitter", "sync.wave"
# Single frames of a sequence that are read. More would cost time and add little.
_MOST_FRAMES = 4
# The allowances below are standard errors.
# Of the hum's peak, and of the width: the error from unread bands, and from the copy of the chart.
_HUM_SHARE_SIGMA, _LEAST_HUM_SIGMA = 0.046, 0.000255
# Of the width: the false wave that arises as a lens's blur moves edges toward the dark.
_HUM_BLUR_SIGMA = 0.000255
# Of the bands' scatter and of a row's standard error: the share that reaches the wave's peak.
_PEAK_SHARE = 0.51
# Of a break, for a band that straddles it; and of the least break that would show, for noise.
_BREAK_SHARE_SIGMA, _LEAST_BREAK_SHARE = 0.061, 0.128
# Of the jitter: the error of interpolating the correlation peak between pixels.
_JITTER_SHARE_SIGMA = 0.077
# Square pixels: the variance that a sharp, leaning line can show by its pixel steps alone.
_ALIASING_SIGMA = 0.00046
# Pixels: the jitter that rounding may smooth away, in any frame and in one with JPEG's steps.
_ROUNDING_SIGMA, _JPEG_SIGMA = 0.046, 0.1
# Cycles a row at which the difference between two lines of one field is most sensitive.
_JITTER_FREQUENCY = 0.25
# Neighbouring estimates of the jitter share a scan line, so this many count as one.
_LINES_PER_SAMPLE = 2.5

_TURNED = "the chart's rows do not lie along the frame's: level the camera"


def measure(scene: Scene) -> Findings:
    is_absent, scene = check_grid(scene).is_absent, on_own_lattice(scene)
    if is_absent:
        # The bands would lock on to whatever lies where the grid's lines should.
        findings = Findings(dict.fromkeys((_HUM, _BREAK), not_measurable(ABSENT)))
        findings.untestable |= {_HUM, _BREAK}
        findings.add(_jitter(scene, (scene.frame,)))
        return findings
    # The mean of several frames has lost what drifts or shakes.
    singles = scene.frame.sequence[:: -(-len(scene.frame.sequence) // _MOST_FRAMES) or 1]
    traced = [trace(scene, frame.pyramid) for frame in singles] or [displacement_of(scene)]
    findings = _hum_and_break(scene, [displacement for displacement in traced if displacement])
    findings.add(_jitter(scene, singles or (scene.frame,)))
    return findings


def _hum_and_break(scene: Scene, displacements: list[Displacement]) -> Findings:
    if not displacements:
        is_turned = scene.setup == "camera" and not rows_are_level(scene)
        reason = _TURNED if is_turned else "upright edges show over too little of the height"
        return Findings({_HUM: not_measurable(reason), _BREAK: not_measurable(reason)})
    width = _judged_width(scene)
    waves = [_own_wave(scene, displacement) / width for displacement in displacements]
    peaks = np.array([np.abs(wave).max() for wave in waves])
    usual = int(np.argsort(peaks)[len(peaks) // 2])
    displacement, wave = displacements[usual], waves[usual]
    hum = Estimate(peaks[usual]).widened(
        _PEAK_SHARE * displacement.scatter / width,
        _PEAK_SHARE * displacement.sigma / width,
        _PEAK_SHARE * float(np.std(peaks)),
        _HUM_SHARE_SIGMA * peaks[usual],
        _LEAST_HUM_SIGMA,
        _HUM_BLUR_SIGMA * (scene.setup != "signal"),
    )
    findings = Findings({_HUM: _against_reference(scene, hum)})
    findings.details[_WAVE_TABLE] = {"y": displacement.ys.tolist(), "wave": wave.tolist()}
    line = np.column_stack([displacement.shifts - scene.chart.width / 4, displacement.ys])
    findings.marks.append(Mark(_HUM, scene.mapping.to_pixels(line), "line"))

    worst = max(displacements, key=lambda each: np.abs(each.break_sizes).max(initial=0))
    findings.figures[_BREAK] = _break(scene, worst)
    for y in worst.break_ys:
        across = np.column_stack([np.linspace(*scene.chart.x, 9), np.full(9, y)])
        findings.marks.append(Mark(_BREAK, scene.mapping.to_pixels(across), "line"))
    return findings


def _against_reference(scene: Scene, hum: Estimate) -> Estimate:
    """Hum that holds an unknown part of the source's is not the device's own."""
    if scene.reference and _WAVE_TABLE not in scene.reference.details:
        return not_measurable("the reference frame's own hum is unknown")
    return hum


def _own_wave(scene: Scene, displacement: Displacement) -> Array:
    before = scene.reference.details.get(_WAVE_TABLE) if scene.reference else None
    if before is None:
        return displacement.wave
    of_source = np.interp(displacement.ys, before["y"], before["wave"]) * _judged_width(scene)
    return wave_about_parabola(displacement.ys, displacement.wave - of_source)


def _break(scene: Scene, displacement: Displacement) -> Estimate:
    per_unit = _ns_per_pixel(scene) * _pixels_per_unit(scene)
    if not len(displacement.break_ys):
        return at_most(displacement.least_break * per_unit, "none is seen")
    largest = np.abs(displacement.break_sizes).argmax()
    place = displacement.break_ys[largest] / scene.chart.height + 0.5
    size = abs(displacement.break_sizes[largest]) * per_unit
    note = f"the largest of {len(displacement.break_ys)}, {place:.0%} of the way down"
    sigma = _LEAST_BREAK_SHARE * displacement.least_break * per_unit + _BREAK_SHARE_SIGMA * size
    return Estimate(size, float(sigma), note=note)


def _jitter(scene: Scene, frames: tuple[Frame, ...]) -> Findings:
    if scene.setup == "monitor":
        return Findings({_JITTER: not_measurable("a photograph's rows are not scan lines")})
    if not rows_are_level(scene):
        return Findings({_JITTER: not_measurable(_TURNED)})
    mapping = time_base_mapping(scene)
    displacement = displacement_of(scene)
    breaks = displacement.break_spans if displacement else np.empty((0, 2))
    read = [jitter for frame in frames if (jitter := read_jitter(scene, mapping, frame, breaks))]
    if not read:
        return Findings({_JITTER: not_measurable("too few lines show two upright edges")})
    rms = _rms_pixels(scene, np.concatenate([jitter.variances for jitter in read]))
    marks = [Mark(_JITTER, read[0].pixels, "points")]
    return Findings({_JITTER: rms.scaled(_ns_per_pixel(scene))}, marks=marks)


def _rms_pixels(scene: Scene, variances: Array) -> Estimate:
    variance = sample_mean(variances, len(variances) / _LINES_PER_SAMPLE)
    rms = variance.widened(_ALIASING_SIGMA).root()
    is_jpeg = bool(edge_error(scene, np.array(_JITTER_FREQUENCY)) > 0)
    if not rms.is_measured:
        hidden = Estimate(0.0, _JPEG_SIGMA * is_jpeg).half_width
        return at_most(float(np.hypot(rms.number, hidden)), "none is seen above the noise")
    return rms.widened(
        _JITTER_SHARE_SIGMA * rms.number, _JPEG_SIGMA if is_jpeg else _ROUNDING_SIGMA
    )


def _judged_width(scene: Scene) -> float:
    """In chart units: the frame's in `camera`, and otherwise the picture's."""
    if scene.setup == "camera":
        return scene.frame.width / _pixels_per_unit(scene)
    return scene.chart.width


def _pixels_per_unit(scene: Scene) -> float:
    return math.hypot(*scene.mapping.central_slopes[:, 0].tolist())


def _ns_per_pixel(scene: Scene) -> float:
    """Along a line. A camera's line time goes with its frame, any other's with the chart."""
    per_unit = 1000 * scene.chart.microseconds_per_unit
    if scene.setup == "camera":
        return per_unit * scene.chart.height * scene.pixel_aspect / scene.frame.height
    return per_unit / _pixels_per_unit(scene)
