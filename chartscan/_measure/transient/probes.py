"""The steps and pulses of a chart as the scanning beam meets them, on a scale of microseconds."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from chartscan._chart.model import Chart
from chartscan._core.arrays import Array, Point, median
from chartscan._measure.readers.levels import large_area_levels
from chartscan._measure.readers.traces import Strip, Trace, read_traces
from chartscan._measure.scene import Scene
from chartscan._measure.transient.ghost import Ghost, traces_without_ghost
from chartscan._measure.transient.scaling import as_pulse, as_step, difference_noise, stretch
from chartscan._measure.transient.sites import (
    Site,
    gray_borders_of,
    microseconds_per_unit,
    sites_of,
)

# This many µs are read before a step, and at most this many after it.
_BEFORE, _AFTER = 2.0, 12.0
# More probes of a kind no longer pay for their time.
_MOST_LARGE_STEPS, _MOST_LONG_STEPS, _MOST_PULSES, _MOST_BORDERS = 4, 4, 2, 6
# A step that is sent with this share of the full range counts as one from black to white.
_LARGE = 0.6
# A probe is the mean of this many lines. Failed probes are replaced in this many rounds.
_LINES, _ROUNDS = 20, 3
# A step with fewer flat µs than this, before and after together, stands in a close row.
_CROWDED = 4.5
# One side of a step is at the limit of the range if this share of its pixels is.
_AT_END = 0.2
# The relative standard error that rounding leaves on a gray step, for each code over the range.
# It does not average out, since all the steps are rounded alike.
BORDER_ROUNDING_SIGMA = 2.04
# This is the cosine of the largest angle between a probe and the scanning direction.
_ALONG_THE_SCAN = 0.7


@dataclass(frozen=True, eq=False)
class Probe:
    """A step scaled to run from 0 to 1, or a pulse from its ground of 0 to its peak of 1."""

    # Its site's origin on the chart.
    place: tuple[float, float]
    is_step: bool
    is_large: bool
    is_rising: bool
    # It stands in a close row of steps, where a neighbour's late ghost may pass for its own.
    is_crowded: bool
    # µs for which the chart is flat ahead of it.
    lead_in: float
    # µs from the step's middle or the pulse's peak, and µs from one pixel to the next.
    times: Array
    pitch: float
    # The last of the times.
    reach: float
    # In the set-up's own plane, and in codes.
    values: Array
    coded: Array
    # µs: the step's height over its steepest slope, or the pulse's area over its height.
    width: float
    # Standard deviation of one point of `values`; and of `coded`, with any steady pattern in it.
    noise: float
    coded_noise: float
    # The noise of `values` on its bright side, where a screen's stripes show.
    bright_noise: float
    # The level after it lies at the end of the frame's range, where an overshoot cannot show.
    is_clipped: bool
    # Either level lies at an end of the range, so a ghost may be cut off or misjudged.
    touches_limit: bool
    # What follows it lies at the top of the range, which may hide a ghost.
    ends_at_ceiling: bool
    outline: Array


def prefer(probes: list[Probe], is_better: Callable[[Probe], bool]) -> list[Probe]:
    return [probe for probe in probes if is_better(probe)] or probes


def read_probes(scene: Scene, direction: Array, ghost: Ghost | None = None) -> list[Probe]:
    """The best few of each kind that the frame shows, less the ghost if one is given."""
    wanted = _wanted(scene.chart, tuple(direction.tolist()))
    read: dict[Site, Probe | None] = {}
    for _ in range(_ROUNDS):
        # Probes that failed make room for the next best.
        unread = dict.fromkeys(
            site
            for candidates, most in wanted
            for site in [site for site in candidates if read.get(site, True)][:most]
            if site not in read
        )
        if not unread:
            break
        read.update(zip(unread, _read_sites(scene, list(unread), direction, ghost), strict=True))
    probes = [probe for probe in read.values() if probe]
    if scene.response_plane == "luma" or not probes:
        return probes
    # Moiré comes and goes along a line, so no step is taken for smoother than the usual white.
    bright_noise = median(np.array([probe.bright_noise for probe in probes]))
    return [replace(p, noise=max(p.noise, bright_noise)) if p.is_rising else p for p in probes]


def read_gray_borders(scene: Scene, direction: Array, ghost: Ghost | None = None) -> list[Probe]:
    """The small steps within gray scales, which keep clear of both ends of the range."""
    sites = _along(gray_borders_of(scene.chart), direction)
    sites.sort(key=lambda site: abs(sum(site.levels) - 1))
    probes = _read_sites(scene, sites[:_MOST_BORDERS], direction, ghost)
    return [probe for probe in probes if probe and not probe.touches_limit]


@lru_cache(16)
def _wanted(chart: Chart, direction: Point) -> list[tuple[list[Site], int]]:
    """For each kind of probe, its sites from the roomiest on, and how many of them to read."""
    sites = _along(sites_of(chart), np.array(direction))
    sites.sort(key=lambda site: -site.reach[1] - 0.1 * site.reach[0])
    steps = [site for site in sites if site.is_step]
    large = [site for site in steps if site.size >= _LARGE]
    return [
        ([site for site in large if site.levels[1] > site.levels[0]], _MOST_LARGE_STEPS // 2),
        ([site for site in large if site.levels[1] < site.levels[0]], _MOST_LARGE_STEPS // 2),
        (steps, _MOST_LONG_STEPS),
        ([site for site in sites if not site.is_step], _MOST_PULSES),
    ]


def _along(sites: list[Site], direction: Array) -> list[Site]:
    return [site for site in sites if site.direction @ direction >= _ALONG_THE_SCAN]


def _read_sites(
    scene: Scene, sites: list[Site], direction: Array, ghost: Ghost | None
) -> list[Probe | None]:
    levels = large_area_levels(scene, scene.response_plane)
    if levels is None or not sites:
        return [None] * len(sites)
    scales = microseconds_per_unit(scene, sites, direction).tolist()
    strips = [
        Strip(
            site.origin,
            site.direction,
            (-min(site.reach[0], _BEFORE / scale), min(site.reach[1], _AFTER / scale)),
            site.breadth,
        )
        for site, scale in zip(sites, scales, strict=True)
    ]
    if ghost:
        units = ghost.delay / (scales * ([site.direction for site in sites] @ direction))
        shifts = np.outer(units, direction)
        traces = traces_without_ghost(scene, strips, _LINES, ghost.level, shifts)
    else:
        traces = read_traces(scene, strips, scene.response_plane, _LINES)
    sent = [
        after - before for before, after in levels.of(np.array([s.levels for s in sites])).tolist()
    ]
    return [
        _as_probe(scene, site, trace, scale, size)
        if trace and size and trace.places[0] < strip.span[0] / 2 and trace.places[-1] > 0
        else None
        for site, strip, trace, scale, size in zip(sites, strips, traces, scales, sent, strict=True)
    ]


def _as_probe(scene: Scene, site: Site, trace: Trace, per_unit: float, sent: float) -> Probe | None:
    plane, values = scene.response_plane, trace.values[0]
    coded = values if plane == "luma" else scene.camera.tone.to_code(values)
    times, pitch = trace.places * per_unit, float(trace.pitch) * per_unit
    found = (as_step if site.is_step else as_pulse)(times, values, coded, sent)
    if found is None:
        return None
    values, coded, center, width, height = found
    times = times - center
    # The next part of the chart is blurred too, and reaches into this one's flat stretch.
    last = times.item(-1)
    after = stretch(times, 0, last - max(1.2 * width, min(0.1 * last, 0.4)))
    if last < 3 * width or after.stop - after.start < 4:
        return None
    # Where a step's overshoot would be cut off.
    limit = (trace.at_ceiling if sent > 0 else trace.at_floor)[stretch(times, 0, 4 * width)]
    times, values, coded = times[: after.stop], values[: after.stop], coded[: after.stop]
    # In a photograph the screen's stripes are noise too, though every line has the same.
    noise = trace.noise / abs(height) + 5e-4 if plane == "luma" else difference_noise(times, values)
    return Probe(
        (site.origin.item(0), site.origin.item(1)),
        site.is_step,
        site.is_step and site.size >= _LARGE,
        sent > 0,
        sum(site.reach) * scene.chart.microseconds_per_unit < _CROWDED,
        site.reach[0] * per_unit,
        times,
        pitch,
        times.item(-1),
        values,
        coded,
        width,
        noise,
        difference_noise(times, coded),
        difference_noise(-times[::-1], values[::-1])
        if plane == "light" and site.is_step and sent < 0
        else noise,
        max(limit.tolist(), default=0) > 0.5,
        *_at_limits(trace),
        trace.outline,
    )


def _at_limits(trace: Trace) -> tuple[bool, bool]:
    """Whether either side lies at an end of the range, and whether the second lies at its top."""
    split = max(int(trace.places.searchsorted(0)), 1)
    sides = np.add.reduceat([trace.at_floor, trace.at_ceiling], (0, split), axis=1)
    floor, ceiling = sides / (split, len(trace.places) - split)
    return max((floor + ceiling).tolist()) > _AT_END, ceiling.item(1) > 1 - _AT_END
