"""Measures each frame of a series, on the parts that the brightest one shows."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from chartscan._analysis import stage
from chartscan._core.errors import ChartNotFoundError, InputError
from chartscan._core.estimate import Estimate, at_most, not_measurable
from chartscan._core.notices import Notice
from chartscan._core.options import Options
from chartscan._measure import gray, resolution
from chartscan._measure.gray.shown import Shown, as_shown
from chartscan._measure.readers.flats import rounding_sigma
from chartscan._measure.readers.levels import large_area_levels
from chartscan._measure.scene import Scene
from chartscan._sensitivity.crossing import ORDER_HINT, minimum_illumination
from chartscan._sensitivity.model import COLUMNS, RESOLUTION, SWING, Reading, Sensitivity
from chartscan._sensitivity.place import placed
from chartscan._sources.open import Source, read_frame

# Starlight is a thousand times the first, and sunlight a tenth of the second.
_LUX = (1e-6, 1e6)
_SWINGS = (0.02, 0.95)
# Of the range. Gain control hunts by less than this from one frame to the next.
_RISES_AGAIN = 0.1
# Of the range. With less swing, noise and the encoder's blocks pass for lines.
_NO_PICTURE = 0.03
_NOT_GIVEN = not_measurable("this chart does not give it")


def measure_series(
    sources: Sequence[Source], lux: Sequence[float], options: Options, least_swing: float
) -> Sensitivity:
    _check(len(sources), lux, least_swing)
    options = replace(options, setup="camera")
    series = sorted(zip(lux, sources, strict=True), key=lambda pair: -pair[0])
    first, brightest = _brightest([source for _, source in series], options)
    shown = as_shown(brightest)
    if large_area_levels(shown.scene_for(brightest), "luma") is None:
        raise InputError(
            f"{brightest.frame.name} shows no black and white to take the swing from. "
            "Use a test card, or a row of gray steps with --chart any."
        )
    readings, notices = [], list(brightest.registration.notices)
    for index, (light, source) in enumerate(series):
        scene = brightest
        if index != first:
            scene, moved = placed(read_frame(source, options), brightest)
            notices += moved
        readings.append(_reading(scene, light, shown.carried_to(scene)))
        notices += scene.frame.notices
    found = minimum_illumination(readings, least_swing)
    if shown.is_partial and brightest.registration.patterns and found.value is not None:
        found = found.as_upper_bound("the steps that were found do not run from black to white")
    assumptions = (
        f"The minimum illumination is the light at which white less black falls to "
        f"{least_swing:.0%} of the range. The light meter's own error is not in its interval.",
        "Gain and noise reduction flatter it: see the SNR, steps and resolution at that light.",
    )
    notices += _out_of_order(readings)
    unique = tuple(dict.fromkeys(notices))
    return Sensitivity(found, least_swing, brightest.chart.name, (*readings,), unique, assumptions)


def _check(count: int, lux: Sequence[float], least_swing: float) -> None:
    if len(lux) != count:
        raise InputError(
            f"--lux takes one value for each frame, in their order: {count}, not {len(lux)}."
        )
    for index, light in enumerate(lux):
        if not _LUX[0] <= light <= _LUX[1]:
            raise InputError(f"--lux must be from {_LUX[0]:f} to {_LUX[1]:.0f}, not {light:g}.")
        if light in lux[:index]:
            raise InputError(f"--lux has {light:g} twice. Give one frame or clip for each light.")
    if not _SWINGS[0] <= least_swing <= _SWINGS[1]:
        raise InputError(f"--swing must be from {_SWINGS[0]} to {_SWINGS[1]}, not {least_swing:g}.")


def _brightest(sources: Sequence[Source], options: Options) -> tuple[int, Scene]:
    """The brightest frame that shows the chart unclipped; else the first that shows it."""
    refusals, clipped = [], None
    for index, source in enumerate(sources):
        try:
            scene = stage(read_frame(source, options), options)
        except ChartNotFoundError as refusal:
            refusals.append(refusal)
            continue
        levels = large_area_levels(as_shown(scene).scene_for(scene), "luma")
        if levels and not levels.white_clipped:
            return index, scene
        clipped = clipped or (index, scene)
    if clipped:
        return clipped
    if options.chart != "auto" or options.chart_file:
        raise refusals[0]
    raise ChartNotFoundError(
        "No known chart was found in any frame. For a gray strip or a chart that has no file, "
        "add --chart any."
    )


def _reading(scene: Scene, lux: float, shown: Shown) -> Reading:
    levels = large_area_levels(shown.scene_for(scene), "luma")
    if levels is None:
        figures = dict.fromkeys(COLUMNS, not_measurable("white is no lighter than black"))
        is_white = scene.frame.luma.mean() > 0.5
        swing = at_most(scene.frame.quantum, figures[SWING].note)
        return Reading(scene.frame.name, lux, figures | {SWING: swing}, bool(is_white))
    found = gray.measure(scene, shown).figures
    if levels.swing < _NO_PICTURE:
        found |= {RESOLUTION: not_measurable("the picture is too faint")}
    else:
        found |= resolution.measure(scene).figures
    rounding = float(rounding_sigma(scene))
    found[SWING] = Estimate(levels.swing, levels.error).widened(rounding, rounding)
    figures = {key: found.get(key, _NOT_GIVEN) for key in COLUMNS}
    return Reading(scene.frame.name, lux, figures, levels.white_clipped)


def _out_of_order(readings: Sequence[Reading]) -> list[Notice]:
    return [
        Notice(
            "swing_rises",
            f"The swing rises from {bright.swing.number:.0%} at {bright.lux:g} lx to "
            f"{dim.swing.number:.0%} at {dim.lux:g} lx. Unless the camera changed its mode there, "
            f"{ORDER_HINT}.",
        )
        for bright, dim in pairwise(readings)
        if dim.swing.number > bright.swing.number + _RISES_AGAIN and not bright.is_white_clipped
    ]
