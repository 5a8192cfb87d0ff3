"""What follows a step: overshoot, ringing, streaking and echo, each with the others taken out."""

from dataclasses import dataclass, replace

import numpy as np

from chartscan._core.arrays import Array
from chartscan._core.results import Findings, Mark, Measurement, Table, figure, not_measurable
from chartscan._measure.flats import middle
from chartscan._measure.scene import Scene
from chartscan._measure.transient_echo import Echo, find_echo
from chartscan._measure.transient_probes import Probe, has_probes, read_probes, scan_direction

_UNITS = {
    "transient.overshoot": "",
    "transient.ringing": "",
    "transient.streaking": "",
    "transient.echo.delay": "µs",
    "transient.echo.level": "",
}
# µs after a step at which streaking is read. The middle is a tenth of the white window's height.
_STREAK_AT = (1.25, 2.25)
# µs of flat chart that streaking needs, to have a settled level to compare with.
_STREAK_REACH = 3.5
# Time constants, in µs, tried for a streak's tail.
_TAILS = np.geomspace(0.7, 8, 8)
# Of the step. A smaller streak does not move the other figures.
_NOTABLE_STREAK = 0.01
# µs after a step within which it rings, unless it is slower than that.
_RINGS_FOR = 2.5
# Of the step. With more noise than this in the mean response, its shape cannot be read.
_MOST_NOISE = 0.05


@dataclass(frozen=True, eq=False)
class _Response:
    """The mean of several steps."""

    times: Array
    values: Array
    noise: float
    pitch: float
    width: float


def measure(scene: Scene) -> Findings:
    if not has_probes(scene.chart):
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
    reason = "no upright step with room after it is in view, or it is too blurred or too small"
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
    long = _unclipped([step for step in steps if step.reach >= max(_STREAK_REACH, 6 * step.width)])
    findings.figures["transient.streaking"], tail = _streaking(long)
    findings.marks += [Mark("transient.streaking", step.outline) for step in long]
    # A half-height step with room to overshoot tells more than a full one that is clipped.
    free = _unclipped(steps)
    chosen = [_settled(step, tail) for step in [s for s in free if s.is_large] or free]
    findings.figures.update(_swings(chosen))
    findings.marks += [Mark("transient.overshoot", step.outline) for step in chosen]
    findings.details["transient.step"] = _table(_mean_of([p for p in probes if p.is_step]))
    return findings


def _unclipped(steps: list[Probe]) -> list[Probe]:
    return [step for step in steps if not step.is_clipped] or steps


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


def _streaking(steps: list[Probe]) -> tuple[Measurement, float | None]:
    """The figure, and the time constant of the tail if there is one to speak of."""
    if not steps:
        return not_measurable("", "no step in view has a long enough flat stretch after it"), None
    lags, errors, misfits = [], [], np.zeros(len(_TAILS))
    for step in steps:
        near = (step.times >= _STREAK_AT[0]) & (step.times <= _STREAK_AT[1])
        far = step.times >= step.reach * 0.8
        if not near.any():
            return not_measurable("", "the frame's pixels are too coarse"), None
        taper = np.hanning(near.sum() + 2)[1:-1]
        lags.append(1 - taper @ step.values[near] / taper.sum() / max(step.values[far].mean(), 0.1))
        errors.append(step.noise * np.sqrt(2 / near.sum() + 2 / far.sum()))
        misfits += _fit_tails(step, _TAILS)[2]
    # What is still to come after a short stretch is unknown, so the long ones count for more.
    weights = np.array([step.reach**4 for step in steps])
    weights /= weights.sum()
    lag = float(weights @ lags)
    scatter = np.sqrt(weights**2 @ (np.array(lags) - lag) ** 2 * len(lags) / max(len(lags) - 1, 1))
    spread = np.hypot(2.2 * max(scatter, np.linalg.norm(weights * errors)), 0.002)
    is_notable = abs(lag) > max(_NOTABLE_STREAK, spread)
    tail = float(_TAILS[np.argmin(misfits)]) if is_notable else None
    if all(step.is_clipped for step in steps) and lag < spread:
        note = "the steps end at the limit of the frame's range, where negative streaking is hidden"
        return figure(lag, "", spread, note=note), tail
    note = "white follows white" if lag > 0 else "black follows white"
    return figure(lag, "", spread, note=note if is_notable else ""), tail


def _fit_tails(step: Probe, constants: Array) -> tuple[Array, Array, Array]:
    """Level, size and misfit of an exponential tail with each time constant."""
    late = step.times >= min(max(0.7, 3 * step.width), step.reach / 2)
    values, decays = step.values[late], np.exp(-step.times[late] / constants[:, None])
    centered = decays - decays.mean(axis=1, keepdims=True)
    sizes = centered @ values / ((centered**2).sum(axis=1) + 1e-12)
    misfits = ((values - values.mean() - sizes[:, None] * centered) ** 2).sum(axis=1)
    return values.mean() - sizes * decays.mean(axis=1), sizes, misfits


def _settled(step: Probe, tail: float | None) -> Probe:
    """Scaled so that it settles at 1, about a streak's slow tail if there is one."""
    if tail:
        level, size, _ = _fit_tails(step, np.array([tail]))
        course = level + size * np.exp(-np.maximum(step.times, 0) / tail)
    else:
        end = min(step.reach, max(2 * _RINGS_FOR, 12 * step.width))
        late = step.values[(step.times >= end * 0.35) & (step.times <= end)]
        taper = np.hanning(len(late) + 2)[1:-1]
        course = taper @ late / taper.sum() if len(late) else step.values[-1]
    return replace(step, values=step.values / np.maximum(course, 0.1))


def _mean_of(steps: list[Probe]) -> _Response:
    pitch, width = (
        middle(np.array(v)) for v in zip(*[(s.pitch, s.width) for s in steps], strict=True)
    )
    end = min(max(step.reach for step in steps), max(2 * _RINGS_FOR, 12 * width))
    times = np.arange(max(step.times[0] for step in steps), end, pitch / 4)
    values = np.array([np.interp(times, step.times, step.values) for step in steps])
    weights = np.array([(times <= step.reach) / (step.noise + 0.005) ** 2 for step in steps])
    shares = weights[:, 0] / weights[:, 0].sum()
    noise = float(np.linalg.norm(shares * [step.noise for step in steps]))
    return _Response(
        times, (values * weights).sum(axis=0) / weights.sum(axis=0), noise, pitch, width
    )


def _swings(steps: list[Probe]) -> dict[str, Measurement]:
    """Overshoot and ringing of all steps, or of the worse polarity where the two clearly differ."""
    keys = ("transient.overshoot", "transient.ringing")
    whole = _mean_of(steps)
    if whole.noise > _MOST_NOISE:
        reason = "noise, or the screen's own structure, hides the step's shape"
        return dict.fromkeys(keys, not_measurable("", reason))
    readings = _read_swings(whole)
    groups = [[step for step in steps if step.is_rising == way] for way in (True, False)]
    if all(groups):
        rising, falling = (_read_swings(_mean_of(group)) for group in groups)
        if abs(rising[0][0] - falling[0][0]) > 1.5 * np.hypot(rising[0][1], falling[0][1]):
            readings = max(rising, falling)
    if all(step.is_clipped for step in steps):
        note = "the steps end at the limit of the frame's range, which may cut off more"
        found = [figure(value, "", None, "at_least", note) for value, _ in readings]
    else:
        found = [figure(value, "", spread) for value, spread in readings]
    return dict(zip(keys, found, strict=True))


def _read_swings(response: _Response) -> list[tuple[float, float]]:
    """The first swing past the settled level, and the largest after it, with their half-widths."""
    times, excess = response.times, response.values - 1
    start, stop, end = np.searchsorted(
        times, [0, max(4 * response.width, 0.5), max(_RINGS_FOR, 8 * response.width)]
    )
    first = start + int(np.argmax(excess[start : max(stop, start + 1)]))
    overshoot = max(_crest(excess, first, 1), 0.0)
    # Ringing starts when the response has come back to the settled level.
    is_over = excess[first] > 0
    back = np.flatnonzero(excess[first:end] <= 0 if is_over else excess[first:end] >= 0)
    ringing = 0.0
    if len(back):
        later = first + back[0] + int(np.argmax(np.abs(excess[first + back[0] : end])))
        ringing = _crest(excess, later, 1 if excess[later] > 0 else -1)
    # The largest of many noisy points is too large by about this much.
    return [
        (
            float(np.sqrt(max(size**2 - (chance * response.noise) ** 2, 0))),
            float(np.hypot(2.2 * response.noise, 0.002 + 0.04 * size)),
        )
        for size, chance in ((overshoot, 1.3), (ringing, 2.0))
    ]


def _crest(excess: Array, index: int, sign: int) -> float:
    """A swing's height, with what straight lines between pixels cut off its top."""
    before, top, after = sign * excess[np.clip([index - 4, index, index + 4], 0, len(excess) - 1)]
    return float(top + min(max(2 * top - before - after, 0) / 12, 0.15 * abs(top)))


def _table(response: _Response) -> Table:
    return {"microseconds": response.times[::2].tolist(), "level": response.values[::2].tolist()}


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
