"""Chooses the steps on which overshoot and ringing are read, and says what they leave unknown."""

import math
from dataclasses import dataclass, replace

import numpy as np

from chartscan._core.arrays import median
from chartscan._core.estimate import Estimate, at_least, not_measurable
from chartscan._measure.scene import Scene
from chartscan._measure.transient.probes import BORDER_ROUNDING_SIGMA, Probe, prefer
from chartscan._measure.transient.scaling import stretch
from chartscan._measure.transient.step_response import (
    mean_noise,
    mean_response,
    overshoot_and_ringing,
)

# A level that still moves by more than this share of the step has not settled.
_SETTLED = 0.04
# No swing is read on a step whose height has a larger relative standard error than this.
_MOST_HEIGHT_SIGMA = 0.153
# Noise above this share of the step hides the shape of the mean response.
_MOST_NOISE = 0.05
# A dip ahead of a step that is deeper than this share of it, in codes, is a halo.
_HALO = 0.03
# Rising and falling steps differ if their overshoots lie this many standard errors apart.
_POLARITY_SIGMAS = 2.94
# Gray steps are too coarse to improve on this standard error, as a share of the step.
_GOOD_SIGMA = 0.018
# A reading on gray steps with a larger standard error is of use only well clear of the bound.
_MOST_SIGMA_ON_GRAY = 0.0306
# Rounding alone may show as ringing of this share of a gray step.
_ROUNDING_RINGING = 0.025


@dataclass(frozen=True, eq=False)
class Swings:
    """Overshoot and ringing as the frame shows them, and the steps that gave the overshoot."""

    overshoot: Estimate
    ringing: Estimate
    steps: list[Probe]
    # Why the true swings may be larger than those shown; empty if they cannot be.
    hidden: str = ""

    @property
    def figures(self) -> dict[str, Estimate]:
        shown = {"transient.overshoot": self.overshoot, "transient.ringing": self.ringing}
        if not self.hidden:
            return shown
        return {key: at_least(max(s.interval[0], 0.0), self.hidden) for key, s in shown.items()}

    @property
    def is_precise(self) -> bool:
        return _sigma(self.figures["transient.overshoot"]) <= _GOOD_SIGMA


def read_swings(scene: Scene, steps: list[Probe]) -> Swings:
    in_light = scene.response_plane == "light"
    settling = {step: _settling_error(step) for step in steps}
    usable = _best_settled(settling, in_light=in_light)
    steps = _largest(usable)
    if mean_noise(steps) > _MOST_NOISE:
        cause = "noise, or the screen's own structure," if scene.setup == "monitor" else "noise"
        missing = not_measurable(f"{cause} hides the step's shape")
        return Swings(missing, missing, steps)
    has_rising = any(step.is_rising for step in steps)
    overshoot, ringing, steps = _of_worse_polarity(steps, in_light=in_light)
    if not in_light and any(step.is_large for step in steps):
        ringing = _with_half_steps(ringing, [step for step in usable if not step.is_large])
    # The height of a step that has not settled is uncertain.
    height_sigma = max(min(settling[step] for step in steps) - _SETTLED / 2, 0)
    if height_sigma > _MOST_HEIGHT_SIGMA:
        missing = not_measurable("no step in view settles before the chart's next part")
        return Swings(missing, missing, steps)
    overshoot, ringing = overshoot.widened(height_sigma), ringing.widened(height_sigma)
    if scene.setup == "monitor" and _is_sharpened(steps):
        note = "the halo lies on both sides, and may be the camera's sharpening"
        return Swings(_reaching(overshoot, 0, note), _reaching(ringing, 0, note), steps)
    hidden = ""
    if all(step.is_clipped for step in steps):
        hidden = "the steps end at the limit of the frame's range, which may cut off more"
    elif in_light and not has_rising:
        hidden = "only steps to black are in view, and light cannot swing below black"
    return Swings(overshoot, ringing, steps, hidden)


def on_gray_steps(scene: Scene, borders: list[Probe], full: Swings) -> Swings:
    """The swings on the gray scale's borders, if they improve on those of the full steps."""
    if len(borders) < 2:
        return full
    gray = read_swings(scene, borders)
    # Clipping spares the swing back, so small steps that ring far more show compression.
    if gray.ringing.number > 1.5 * (full.ringing.value or 0.0) + _ROUNDING_RINGING:
        return full
    found = []
    for small, large in zip(gray.figures.values(), full.figures.values(), strict=True):
        if not small.is_measured:
            return full
        floor = large.number if large.status == "at_least" else 0.0
        note = "on gray steps, since full ones clip or do not settle"
        small = replace(small, value=max(small.number, floor), note=note)
        small = small.widened(BORDER_ROUNDING_SIGMA * scene.frame.quantum)
        is_useful = small.sigma <= _MOST_SIGMA_ON_GRAY or small.interval[0] >= floor
        if not is_useful or small.sigma > _sigma(large):
            return full
        found.append(small)
    return Swings(found[0], found[1], gray.steps)


def _sigma(swing: Estimate) -> float:
    return swing.sigma if swing.is_measured else math.inf


def _reaching(swing: Estimate, end: float, note: str) -> Estimate:
    """The same value, with an interval that is wide enough to hold `end`."""
    factor = max(abs(swing.number - end) / swing.half_width, 1.0)
    return replace(swing, sigma=swing.sigma * factor, note=note)


def _of_worse_polarity(
    steps: list[Probe], *, in_light: bool
) -> tuple[Estimate, Estimate, list[Probe]]:
    """A path whose rising and falling steps differ is not linear, so their mean is not used."""
    groups = _by_polarity(steps)
    if len(groups) == 2:
        rising, falling = (
            overshoot_and_ringing(mean_response(group), in_light=in_light) for group in groups
        )
        difference = falling[0].minus(rising[0])
        if abs(difference.number) > _POLARITY_SIGMAS * difference.sigma:
            overshoot, ringing = (
                max(pair, key=lambda swing: swing.number)
                for pair in zip(rising, falling, strict=True)
            )
            return overshoot, ringing, groups[difference.number > 0]
    return *overshoot_and_ringing(mean_response(steps), in_light=in_light), steps


def _with_half_steps(ringing: Estimate, halves: list[Probe]) -> Estimate:
    """A recorder's limiter flattens the ringing of a full step, and spares that of a small one."""
    found = [
        overshoot_and_ringing(mean_response(group), in_light=False)[1]
        for group in _by_polarity(halves)
    ]
    worst = max(found, key=lambda swing: swing.number, default=ringing)
    if worst.number <= ringing.number + worst.sigma:
        return ringing
    # The limit is for a full step, so the interval reaches that step's figure.
    return _reaching(worst, ringing.number, "after a step of half height")


def _is_sharpened(steps: list[Probe]) -> bool:
    """An amplifier swings after a step. A halo before it too is the work of a digital filter."""
    near = [step.coded[(step.times < 0) & (step.times > -4 * step.width - 0.1)] for step in steps]
    dips = [-v.min(initial=0) - 2 * step.coded_noise for v, step in zip(near, steps, strict=True)]
    return median(np.array(dips)) > _HALO


def _best_settled(settling: dict[Probe, float], *, in_light: bool) -> list[Probe]:
    """A half-height step with room to swing and settle tells more than a full one without."""
    steps = prefer(list(settling), lambda step: settling[step] <= 2 * _SETTLED)
    steps = prefer(steps, lambda step: not step.is_clipped)
    if in_light:
        # Light cannot swing below black.
        steps = prefer(steps, lambda step: step.is_rising)
    allowed = max(_SETTLED, 1.5 * min(settling[step] for step in steps))
    return prefer(steps, lambda step: settling[step] <= allowed)


def _largest(steps: list[Probe]) -> list[Probe]:
    if any(step.is_large and step.is_rising for step in steps):
        return [step for step in steps if step.is_large]
    # A recorder may soften its falling steps, so smaller rising ones are read with them.
    return [step for way in _by_polarity(steps) for step in prefer(way, lambda s: s.is_large)]


def _by_polarity(steps: list[Probe]) -> list[list[Probe]]:
    """The rising steps and then the falling ones, without an empty group."""
    groups = ([step for step in steps if step.is_rising == way] for way in (True, False))
    return [group for group in groups if group]


def _settling_error(step: Probe) -> float:
    """How far the level still moves well before the step and well after it, beyond noise."""
    first, variance = step.times.item(0), 0.0
    for side in ((0.7 * first, 0.35 * first), (0.5 * step.reach, step.reach)):
        if count := len(values := step.values[stretch(step.times, *side)]):
            variance = max(variance, values.dot(values) / count - (values.sum() / count) ** 2)
    return 2 * math.sqrt(variance) - 2 * step.noise
