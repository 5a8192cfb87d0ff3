"""Gray scale: steps and contrast, and with them gamma, noise and the levels of black and white."""

from dataclasses import replace

import numpy as np

from chartscan._core.arrays import Array
from chartscan._core.results import Findings, Mark, Measurement, Table, figure, not_measurable
from chartscan._core.tone import ToneCurve
from chartscan._measure.areas import gray_areas
from chartscan._measure.flats import outline_of
from chartscan._measure.gray_gamma import gamma_of
from chartscan._measure.gray_noise import measure_noise
from chartscan._measure.gray_range import measure_range, peak_patches
from chartscan._measure.gray_steps import Steps, luminance_of, read_scales
from chartscan._measure.levels import large_area_levels
from chartscan._measure.scene import Scene
from chartscan._measure.shading import shading_of

# A top step sent under this level is short of the chart's white.
_FULL_WHITE = 0.99
# Of the black step's light: with more than this spilt into its rim, its middle is lifted too.
_MOST_SPILL = 0.15
# Of white. No bound on the ratio claims a darker black, however fine the codes.
_DARKEST = 1e-5
# Standard errors in a 95% interval, where each rests on a dozen tiles.
_COVERAGE = 2.1

_USUAL_CURVES = ToneCurve(2.2), ToneCurve("srgb")

_ORIGINS = {
    "assumed": "assumed",
    "given": "as given",
    "embedded": "from the file's metadata",
    "profile": "from the camera profile",
}


def measure(scene: Scene) -> Findings:
    areas, scales = gray_areas(scene.chart), read_scales(scene)
    if scales:
        findings = _of_scales(scene, scales)
    else:
        reason = "the gray scale is out of view or missing from this copy"
        missing = not_measurable("", reason if areas.scales else "the chart has no gray scale")
        findings = Findings({"gray.steps": missing, "gray.contrast": missing})
    if areas.boxes and np.ptp(areas.levels) > 0:
        findings.add(measure_noise(scene))
        findings.add(measure_range(scene))
    return findings


def _of_scales(scene: Scene, scales: list[Steps]) -> Findings:
    # Glare or a caption may spoil one scale of several, so they vote on each step.
    compared = np.sum([steps.compared for steps in scales], axis=0)
    distinct = (2 * np.sum([steps.distinct for steps in scales], axis=0) >= compared) & (
        compared > 0
    )
    best = _typical(scene, scales)
    tone = scene.camera.tone
    curve = f"{tone.name}, {_ORIGINS[tone.origin]}"
    findings = Findings(assumptions=[f"Light is taken from the codes by {curve}."])
    findings.figures = {
        **_counts(scene, compared > 0, distinct),
        **_contrasts(scene, best, curve),
        "gray.gamma": gamma_of(scene, best),
    }
    findings.details["gray.scale"] = _table(scene, best, distinct)
    boxes = gray_areas(scene.chart).boxes
    for steps in scales:
        for number in np.flatnonzero(steps.seen):
            outline = outline_of(scene, boxes, steps.scale.steps[number])
            lost = bool(steps.compared[number] and not distinct[number])
            label = str(number + 1) if steps is best else ""
            findings.marks.append(Mark("gray.steps", outline, label=label, lost=lost))
    for end in best.scale.steps[[0, -1]]:
        findings.marks.append(Mark("gray.contrast", outline_of(scene, boxes, end)))
    return findings


def _counts(scene: Scene, compared: Array, distinct: Array) -> dict[str, Measurement]:
    on_chart, count = len(distinct), 1 + int(distinct.sum())
    source = scene.reference.figures.get("gray.steps") if scene.reference else None
    if source and source.status == "measured" and source.value:
        on_chart = max(int(source.value), count)
    hidden = len(distinct) - 1 - int(compared.sum())
    note = f"{count} of {on_chart}"
    if hidden and count < on_chart:
        steps = figure(count, "", None, "at_least", f"{note}; {hidden} hidden or out of view")
    else:
        steps = figure(count, "", note=note)
    return {"gray.steps": steps, "gray.steps_on_chart": figure(on_chart, "")}


def _typical(scene: Scene, scales: list[Steps]) -> Steps:
    """Of the scales with both ends in view, the upper median by contrast: glare only lowers it."""
    whole = [steps for steps in scales if steps.seen[0] and steps.seen[-1]]
    if not whole:
        return max(scales, key=lambda steps: int(steps.seen.sum()))
    return sorted(whole, key=lambda steps: _ratio(scene, steps))[len(whole) // 2]


def _lit_evenly(scene: Scene) -> bool:
    """Whether what shading there is belongs to the device, and so stays in its contrast."""
    return scene.setup == "signal" or bool(
        scene.camera.correct_shading and scene.setup == "monitor"
    )


def _ratio(scene: Scene, steps: Steps) -> float:
    """Of the brightest and the darkest step in view."""
    light = (steps.light if _lit_evenly(scene) else steps.even_light)[steps.seen]
    return float(light[-1] / max(light[0], _least_light(scene), _DARKEST * light[-1]))


def _least_light(scene: Scene) -> float:
    """That of the first code above black: all that a darker step is known to be under."""
    return max(float(scene.camera.tone.to_light(np.array([scene.frame.quantum]))[0]), 1e-12)


def _contrasts(scene: Scene, steps: Steps, curve: str) -> dict[str, Measurement]:
    note = f"as an ideal display would show it, with {curve}" if scene.setup == "signal" else curve
    ratio, causes = _ratio(scene, steps), _why_a_bound(scene, steps)
    if causes:
        contrast = figure(ratio, "", None, "at_least", f"{' and '.join(causes)}; {note}")
    else:
        contrast = figure(ratio, "", ratio * _relative_spread(scene, steps), note=note)
    figures, known = {"gray.contrast": contrast}, steps.scale.reflectances
    if gray_areas(scene.chart).levels[steps.scale.steps[-1]] < _FULL_WHITE:
        figures["gray.contrast_to_white"] = _to_white(scene, steps, contrast)
    if known is not None and known[0] > 0 and scene.setup == "camera":
        own = known[-1] / known[0]
        figures["gray.contrast_on_chart"] = figure(own, "", note="from the print's reflectances")
    return figures


def _why_a_bound(scene: Scene, steps: Steps) -> list[str]:
    merged = steps.compared & ~steps.distinct
    at_zero = steps.light[0] <= _least_light(scene) or steps.code[0] < 1.5 * scene.frame.quantum
    causes = {
        "an end step is hidden or out of view": not (steps.seen[0] and steps.seen[-1]),
        "black is crushed": steps.seen[0] and (steps.clipped[0] or merged[1] or at_zero),
        "white is clipped": steps.seen[-1] and (steps.clipped[-1] or merged[-1]),
        "blur spills light into the black step": steps.spill[0] > _MOST_SPILL and not at_zero,
    }
    return [cause for cause, holds in causes.items() if holds]


def _relative_spread(scene: Scene, steps: Steps) -> float:
    errors = [steps.relative_error[0], steps.relative_error[-1], steps.spill[0] / 3]
    if not _lit_evenly(scene):
        ends = gray_areas(scene.chart).centers[steps.scale.steps[[0, -1]]]
        errors.append(shading_of(scene, "light").ratio_error(*ends))
    spread = _COVERAGE * float(np.linalg.norm(errors))
    tone = scene.camera.tone
    if scene.setup != "monitor" or tone.origin in ("given", "profile") or tone.law == 1:
        return spread
    # A camera's curve is not known from its label, least of all near black.
    white, black = zip(
        *(curve.to_light(steps.code[[-1, 0]]) for curve in _USUAL_CURVES), strict=True
    )
    ratios = np.divide(white, black)
    return float(np.hypot(spread, 1 - ratios.min() / ratios.max()))


def _to_white(scene: Scene, steps: Steps, contrast: Measurement) -> Measurement:
    """The ratio of the chart's full white to the black step."""
    areas, levels = gray_areas(scene.chart), large_area_levels(scene, "luma")
    if levels is None or contrast.value is None:
        return not_measurable("", "the chart's white is out of view")
    light = luminance_of(scene)
    whites = np.flatnonzero(light.seen & (areas.roles == "white") & (areas.levels >= _FULL_WHITE))
    whites = whites if len(whites) else peak_patches(scene, levels)
    top = max((steps.light if _lit_evenly(scene) else steps.even_light)[steps.seen][-1], 1e-12)
    if not len(whites):
        reason = "the chart's full white is out of view; this is the ratio to the top step"
        return figure(contrast.value, "", None, "at_least", reason)
    gains = 1 if _lit_evenly(scene) else shading_of(scene, "light").gain(areas.centers[whites])
    shown = light.mean[whites] / gains
    factor = max(float(np.median(shown) / top), 1.0)
    value = contrast.value * factor
    if contrast.uncertainty is None:
        return replace(contrast, value=value)
    if light.at_ceiling[whites].mean() > 0.5:
        return figure(value, "", None, "at_least", f"white is clipped; {contrast.note}")
    spread = np.hypot(contrast.uncertainty * factor, value * shown.std() / shown.mean())
    return figure(value, "", spread, note=contrast.note)


def _table(scene: Scene, steps: Steps, distinct: Array) -> Table:
    def where_seen(values: Array) -> list:
        return [v if seen else None for v, seen in zip(values.tolist(), steps.seen, strict=True)]

    first = np.arange(len(distinct)) == np.argmax(steps.seen)
    return {
        "step": list(range(1, len(distinct) + 1)),
        "level": gray_areas(scene.chart).levels[steps.scale.steps].tolist(),
        "code": where_seen(steps.code),
        "light": where_seen(steps.light if _lit_evenly(scene) else steps.even_light),
        "distinct": where_seen(distinct | first),
    }
