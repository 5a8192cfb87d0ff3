"""What follows a step: overshoot, ringing, streaking and echo, each with the others taken out."""

from dataclasses import replace
from functools import cache, partial

import numpy as np

from chartscan._core.arrays import Array
from chartscan._core.estimate import not_measurable
from chartscan._core.results import Findings, Mark, Table
from chartscan._measure.scene import Scene
from chartscan._measure.transient import echo_figures
from chartscan._measure.transient.artwork import without_artwork
from chartscan._measure.transient.ghost import Ghost
from chartscan._measure.transient.probes import Probe, read_gray_borders, read_probes
from chartscan._measure.transient.sites import scan_direction, sites_of
from chartscan._measure.transient.step_response import mean_response
from chartscan._measure.transient.streak import long_steps, read_streaking, settled
from chartscan._measure.transient.swings import on_gray_steps, read_swings

_KEYS = ("transient.overshoot", "transient.ringing", "transient.streaking", *echo_figures.KEYS)
_NO_STEP = not_measurable(
    "no upright step in view is plain, and sharp enough for the room after it"
)
# A ghost's own edge covers this many widths of a step on each side of its delay.
_GHOST_EDGE = 1.5


def measure(scene: Scene) -> Findings:
    if not sites_of(scene.chart):
        return Findings()
    direction = scan_direction(scene)
    if scene.setup == "signal" and scene.mapping.central_slopes[0, 0] < 0:
        # The picture was flipped either ahead of the path under test or after it.
        ways = (_along(scene, way, may_lead=False) for way in (direction, -direction))
        return max(ways, key=_sum_of_faults)
    return _along(scene, direction, may_lead=True)


def _sum_of_faults(findings: Findings) -> float:
    shares = [found for key, found in findings.figures.items() if key != "transient.echo.delay"]
    return sum(abs(found.number) for found in shares if found.is_measured)


def _along(scene: Scene, direction: Array, *, may_lead: bool) -> Findings:
    in_light = scene.response_plane == "light"
    borders = cache(partial(read_gray_borders, scene, direction))

    def plain(probes: list[Probe], ghost: Ghost | None) -> list[Probe]:
        probes = _clipped_as_in_reference(scene, probes)
        return without_artwork(probes, partial(borders, ghost), in_light=in_light)

    shown = read_probes(scene, direction)
    findings = Findings(dict.fromkeys(_KEYS, _NO_STEP))
    if not (probes := plain(shown, None)):
        return findings
    echo = echo_figures.read_echo(scene, probes, direction, may_lead=may_lead)
    findings.figures |= echo_figures.of_device(scene, echo, direction, may_lead=may_lead).figures
    pulses = [probe for probe in probes if not probe.is_step]
    findings.marks += [Mark("transient.echo", probe.outline) for probe in pulses or probes]
    steps, ghost = [probe for probe in probes if probe.is_step], echo.ghost
    if ghost:
        # The ghost of a neighbouring edge may have passed for artwork, so all are tried again.
        cleared = read_probes(scene, direction, ghost)
        steps = plain([_bridged(probe, ghost) for probe in cleared if probe.is_step], ghost)
    if not steps:
        return findings
    if clipped := [probe.place for probe in shown if probe.is_step and probe.is_clipped]:
        columns = map(list, zip(*clipped, strict=True))
        findings.details["transient.clipped"] = dict(zip(("x", "y"), columns, strict=True))
    long = long_steps(steps)
    findings.figures["transient.streaking"], tail = read_streaking(long, in_light=in_light)
    findings.marks += [Mark("transient.streaking", step.outline) for step in long]
    swings = read_swings(scene, [settled(step, tail) for step in steps])
    if not (in_light or swings.is_precise):
        small = [_bridged(border, ghost) for border in borders(ghost)]
        small = without_artwork(small, steps.copy, in_light=in_light)
        swings = on_gray_steps(scene, [settled(step, tail) for step in small], swings)
    findings.figures |= swings.figures
    findings.marks += [Mark("transient.overshoot", step.outline) for step in swings.steps]
    findings.details["transient.step"] = _step_table(shown, swings.steps)
    return findings


def _clipped_as_in_reference(scene: Scene, steps: list[Probe]) -> list[Probe]:
    """A step that the source clipped stays flat at any gain, though it no longer looks clipped.

    Where the reference frame was read on other steps instead, this frame must be read on them too.
    """
    table = scene.reference and scene.reference.details.get("transient.clipped")
    if not (scene.reference and table):
        return steps
    if not scene.reference.figures["transient.overshoot"].is_measured:
        return steps
    clipped = set(zip(table["x"], table["y"], strict=True))
    return [replace(step, is_clipped=True) if step.place in clipped else step for step in steps]


def _step_table(probes: list[Probe], chosen: list[Probe]) -> Table:
    """The chosen steps as the frame shows them, with any echo and streak."""
    places = {step.place for step in chosen}
    shown = mean_response([probe for probe in probes if probe.place in places] or chosen)
    flat = np.flatnonzero(shown.times > 0.6 * shown.times[0])[::2]
    return {"microseconds": shown.times[flat].tolist(), "level": shown.values[flat].tolist()}


def _bridged(step: Probe, ghost: Ghost | None) -> Probe:
    """A ghost's edge is seldom quite like the direct one, so removing it leaves a blip."""
    if not ghost or abs(ghost.delay) < 3 * _GHOST_EDGE * step.width:
        return step
    away = np.abs(step.times - ghost.delay) > _GHOST_EDGE * step.width
    return replace(step, values=np.interp(step.times, step.times[away], step.values[away]))
