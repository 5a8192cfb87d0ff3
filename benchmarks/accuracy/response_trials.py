"""Trials of resolution, gray scale, transients and convergence. Truths are closed forms."""

from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.accuracy.cases import Case
from benchmarks.accuracy.grab import Grab, boost, pixel_aspect
from benchmarks.accuracy.pictures import is_sharp, photograph, picture_of
from benchmarks.accuracy.shot import Shot
from chartscan._chart.library import load_chart
from chartscan._chart.parts import GrayScale, Wedge
from chartscan._core.arrays import Array
from chartscan._measure.resolution.view import UNDER_NYQUIST
from tests.support.blur import BARS

# Cycles a picture height (a frame height in `camera`) and the direction -> the complex gain.
Gain = Callable[[Array, bool], Array]
_US_PER_HEIGHT = 39.0
# A filter on gamma-coded values has no closed form in light, so such cameras are linear.
_LINEAR: dict[str, Any] = {"gamma": 1.0, "flare": 0.2, "exposure": 0.7}
# Degrees. A video path's faults run along the frame's rows.
_NEARLY_LEVEL = 5.0


def resolution(case: Case) -> Shot:
    is_linear = case.levels["setup"] == "camera" and case.levels["sharpening"] != "0"
    pixels, gain = _filtered(case, None, 180, **(_LINEAR if is_linear else {}))
    has_wedges = bool(load_chart(case.levels["chart"]).measurable(Wedge))
    truth = {}
    for direction, pixel in (("horizontal", pixel_aspect(case)), ("vertical", 1.0)):
        nyquist = case.size[1] / pixel
        tvl = np.linspace(0, 2 * nyquist, 8000)
        response = np.abs(gain(tvl / 2, direction == "horizontal"))
        limit = min(tvl[response >= 0.1 / (BARS if has_wedges else 1)][-1], UNDER_NYQUIST * nyquist)
        truth[f"resolution.{direction}.center"] = truth[f"resolution.{direction}.corners"] = limit
        truth[f"resolution.{direction}.mtf50"] = tvl[response >= 0.5][-1]
    if not has_wedges:
        del truth["resolution.vertical.corners"]
    if case.levels["chart"] == "pm5544":
        del truth["resolution.horizontal.corners"]
    return Shot(pixels, truth, gamma=1.0 if is_linear else None)


def overshoot(case: Case) -> Shot:
    lot = case.lot("fault")
    mhz, damping = lot.uniform(1.5, 3), lot.uniform(0.25, 0.8)

    def path(cycles: Array) -> Array:
        ratio = cycles / _US_PER_HEIGHT / mhz
        return 1 / (1 - ratio**2 + 2j * damping * ratio)

    own = {"resonance_mhz": mhz, "damping": damping, **_LINEAR}
    pixels, gain = _filtered(case, path, _NEARLY_LEVEL, **own)
    # The step response of the whole chain, over one picture height.
    step = np.fft.fftshift(np.fft.irfft(gain(np.arange(4097.0), True))).cumsum()
    return Shot(pixels, {"transient.overshoot": step.max() - 1}, gamma=_gamma_told(case))


def echo(case: Case) -> Shot:
    lot = case.lot("fault")
    delay, level = lot.uniform(0.7, 2), lot.uniform(0.06, 0.25) * lot.choice([1, 1, -1, 0])

    def path(cycles: Array) -> Array:
        ghost = level * np.exp(-2j * np.pi * cycles / _US_PER_HEIGHT * delay)
        return (1 + ghost) / (1 + max(level, 0))

    own = {"echo_level": level, "echo_delay_us": delay, **_LINEAR}
    pixels, _ = _filtered(case, path, _NEARLY_LEVEL, **own)
    truth = {"transient.echo.level": level} | ({"transient.echo.delay": delay} if level else {})
    return Shot(pixels, truth, "ghost" if level else "none", _gamma_told(case))


def convergence(case: Case) -> Shot:
    lot = case.lot("fault")
    size, way = lot.uniform(0.0005, 0.005), lot.choice([1, -1, 1j, -1j])
    if case.levels["setup"] == "signal":
        pixels = Grab(case, red_shift=size * way).of(picture_of(case, in_color=True))
    else:
        shift = {"red_shift_x": size * way.real, "red_shift_y": size * way.imag}
        pixels = photograph(case, case.faults(**shift))
    return Shot(pixels, {f"color.convergence.zone{zone}": size for zone in (1, 2, 3)})


def gray(case: Case) -> Shot:
    lot, is_grab = case.lot("fault"), case.levels["setup"] == "signal"
    fault = str(lot.choice(["straight", "curved", "crushed"] if is_grab else ["curved"]))
    if is_grab:
        gamma = 1.0 if fault != "curved" else lot.uniform(0.7, 1.4)
        black = -lot.uniform(0.1, 0.25) if fault == "crushed" else lot.uniform(0.12, 0.25)
        white = lot.uniform(0.8, 0.92)

        def tone(levels: Array) -> Array:
            return np.maximum(black + (white - black) * np.maximum(levels, 0) ** gamma, 0)

        pixels = Grab(case, tone=tone).of(picture_of(case))
    else:
        gamma, flare = lot.uniform(0.4, 0.55), lot.uniform(0.015, 0.06)
        faults = case.faults(gray=True, gamma=1 / gamma, flare=flare)

        def tone(levels: Array) -> Array:
            return (faults.exposure * (np.maximum(levels, 0) ** 2.2 * (1 - flare) + flare)) ** gamma

        pixels = photograph(case, faults)
    light = tone(_step_levels(case)) ** 2.2
    truth = {"gray.steps": 1 + (light[1:] > 1.02 * light[:-1]).sum()}
    truth["gray.contrast"] = light[-1] / light[0] if light[0] else np.inf
    if case.levels["drawing"] == "ours" and fault != "crushed":
        if load_chart(case.levels["chart"]).medium != "print":
            truth["gray.gamma"] = gamma
        # Compression takes an unknown part of the noise away.
        if case.jpeg_quality is None:
            noise = np.hypot(float(case.levels["noise"]), 1 / 255 / np.sqrt(12))
            truth["gray.snr"] = 20 * np.log10(np.ptp(tone(np.arange(2.0))) / noise)
    return Shot(pixels, truth, fault)


def _step_levels(case: Case) -> Array:
    """From black up, as the clean picture has them."""
    chart, picture = load_chart(case.levels["chart"]), picture_of(case)
    scale = chart.measurable(GrayScale)[0]
    bounds, per_unit = np.array(scale.boundaries), len(picture) / chart.height
    along = bounds[:-1, None] + np.diff(bounds)[:, None] * np.linspace(0.15, 0.85, 41)
    across = np.full_like(along, np.mean(scale.across))
    xs, ys = (along, across) if scale.along == "x" else (across, along)
    rows, columns = ((ys + chart.height / 2) * per_unit, (xs + chart.width / 2) * per_unit)
    return np.sort(np.median(picture[rows.astype(int), columns.astype(int)], axis=1))


def _gamma_told(case: Case) -> float | None:
    return 1.0 if case.levels["setup"] == "camera" else None


def _filtered(
    case: Case, path: Callable[[Array], Array] | None, most_roll: float, **own: Any
) -> tuple[Array, Gain]:
    """`own` holds the simulator's faults that do what `path` does."""
    picture_rows = len(picture_of(case))
    if case.levels["setup"] == "signal":
        grab = Grab(case, path=path)
        return grab.of(picture_of(case)), lambda f, across: grab.gain(f, across, picture_rows)
    faults = case.faults(most_roll, gray=True, **own)

    def gain(cycles: Array, across: bool) -> Array:
        per_row = cycles / case.size[1]
        per_pixel = per_row * (pixel_aspect(case) if across else 1)
        lens = np.exp(-2 * (np.pi * case.blur * per_row) ** 2) * np.sinc(per_pixel)
        return lens * boost(case, per_pixel) * (path(cycles) if path and across else 1)

    return photograph(case, faults), gain


def has_closed_form(case: Case) -> bool:
    """Not so of a copy that is soft itself, or has fewer rows than a camera gives it."""
    is_enlarged = case.levels["drawing"] == "theirs" and case.size[1] > 0.7 * 1152
    return is_sharp(case) and not (is_enlarged and case.levels["chart"] == "pm5544")
