"""What follows a step: overshoot, ringing, streaking and echo, each with the others taken out."""

from dataclasses import replace

import numpy as np

from chartscan._core.arrays import Array
from chartscan._core.results import Findings, Mark, Measurement, figure, not_measurable
from chartscan._measure.scene import Scene
from chartscan._measure.transient_echo import Echo, find_echo
from chartscan._measure.transient_probes import Probe, prefer, read_probes
from chartscan._measure.transient_sites import scan_direction, sites_of
from chartscan._measure.transient_streak import long_steps, read_streaking, settled
from chartscan._measure.transient_swings import mean_of, read_swings

# µs: room for a ghost's own rise.
_GHOST_CLEARANCE = 0.5
_UNITS = {
    "transient.overshoot": "",
    "transient.ringing": "",
    "transient.streaking": "",
    "transient.echo.delay": "µs",
    "transient.echo.level": "",
}


def measure(scene: Scene) -> Findings:
    if not sites_of(scene.chart):
        return Findings()
    direction = scan_direction(scene)
    findings = _along(scene, direction)
    if scene.setup == "signal" and scene.mapping.jacobian(np.zeros(2))[0, 0] < 0:
        # The picture was flipped either ahead of the path under test or after it.
        findings = max(findings, _along(scene, -direction), key=_disturbance)
    return _less_reference(findings, scene.reference) if scene.reference else findings


def _disturbance(findings: Findings) -> float:
    figures = findings.figures.values()
    return sum(abs(f.value or 0) for f in figures if f.status == "measured" and not f.unit)


def _along(scene: Scene, direction: Array) -> Findings:
    probes = read_probes(scene, direction)
    reason = "no upright step in view is sharp enough for the room after it"
    findings = Findings({key: not_measurable(unit, reason) for key, unit in _UNITS.items()})
    if not probes:
        return findings
    echo = find_echo(probes)
    findings.figures.update(_echo_figures(echo))
    pulses = [probe for probe in probes if not probe.is_step]
    findings.marks += [Mark("transient.echo", probe.outline) for probe in pulses or probes]
    steps = [_without_echo(probe, echo) for probe in probes if probe.is_step]
    if not steps:
        return findings
    if echo and echo.delay:
        # The ghost of whatever comes before a step must be over by then.
        clear = echo.delay + _GHOST_CLEARANCE
        steps = prefer(steps, lambda step: step.lead_in > clear)
    long, in_light = long_steps(steps), scene.response_plane == "light"
    findings.figures["transient.streaking"], tail = read_streaking(long, in_light=in_light)
    findings.marks += [Mark("transient.streaking", step.outline) for step in long]
    figures, chosen = read_swings(scene, [settled(step, tail) for step in steps])
    findings.figures.update(figures)
    findings.marks += [Mark("transient.overshoot", step.outline) for step in chosen]
    # The table shows those steps as they are, with any echo and streak.
    shown = mean_of([p for p in probes if any(p.outline is step.outline for step in chosen)])
    flat = np.flatnonzero(shown.times > 0.6 * shown.times[0])[::2]
    findings.details["transient.step"] = {
        "microseconds": shown.times[flat].tolist(),
        "level": shown.values[flat].tolist(),
    }
    return findings


def _echo_figures(echo: Echo | None) -> dict[str, Measurement]:
    if echo is None:
        reason = "the chart's flat stretches are too short for this frame's blur"
        delay, level = not_measurable("µs", reason), not_measurable("", reason)
    elif echo.delay is None:
        note = f"no echo between {echo.nearest:.1f} and {echo.furthest:.1f} µs"
        delay, level = not_measurable("µs", note), figure(echo.level, "", None, "at_most", note)
    else:
        delay = figure(echo.delay, "µs", echo.delay_spread)
        level = figure(echo.level, "", echo.level_spread, note="the ghost over the direct picture")
    return {"transient.echo.delay": delay, "transient.echo.level": level}


def _without_echo(step: Probe, echo: Echo | None) -> Probe:
    if echo is None or echo.delay is None or echo.delay > step.reach + step.width:
        return step
    times, values = step.times, step.values
    # In light the ghost's size depends on the level that it lies on, so each step has its own.
    around = np.interp(echo.delay + np.array([-1.5, 1.5]) * step.width, times, values)
    coded = np.interp(echo.delay + np.array([-1.5, 1.5]) * step.width, times, step.coded)
    gain = np.diff(around)[0] / np.diff(coded)[0] if abs(np.diff(coded)[0]) > 0.02 else 1.0
    level = min(max(echo.level * gain * coded[0] / max(around[0], 0.1), -0.9), 0.9)
    for _ in range(min(int(step.reach / echo.delay) + 1, 6)):
        values = step.values - level * np.interp(times - echo.delay, times, values, left=0)
    return replace(step, values=values)


def _less_reference(findings: Findings, reference: Findings) -> Findings:
    """The source's own swings and streaks are taken off; an echo that it has too is named."""
    for key in ("transient.overshoot", "transient.ringing", "transient.streaking"):
        own, source = findings.figures[key], reference.figures.get(key)
        if own.value is None or not source or not source.value:
            continue
        value = own.value - source.value
        spread = own.uncertainty and float(np.hypot(own.uncertainty, source.uncertainty or 0))
        value = value if key == "transient.streaking" else max(value, 0.0)
        note = f"less the reference frame's {source.value:.3f}"
        findings.figures[key] = figure(value, "", spread, own.status, note)
    delay, source = (f.figures.get("transient.echo.delay") for f in (findings, reference))
    if delay and source and delay.value and source.value:
        note = f"the reference frame has an echo too, at {source.value:.2f} µs"
        findings.figures["transient.echo.delay"] = replace(delay, note=note)
    return findings
