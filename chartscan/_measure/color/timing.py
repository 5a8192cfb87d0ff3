"""The chroma channel along a line: its delay, rise, response to stripes, and the rainbow's gray.

The methods are ours. Delay and rise come from level crossings at the borders of the bars, the
response from a sine fitted to the stripes, and the gray point from a line fitted near it.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from chartscan._chart.parts import Boxed, ColorBars, ColorStripes, Rainbow
from chartscan._core.arrays import Array, median
from chartscan._core.estimate import Estimate, not_measurable
from chartscan._core.fit import robust_fit, robust_sigma
from chartscan._core.results import Findings, Mark
from chartscan._core.samples import hann
from chartscan._measure.color.neutral import Balance, bar_areas, bar_levels
from chartscan._measure.readers.areas import gray_areas
from chartscan._measure.readers.color_space import U_SCALE, V_SCALE, as_rgb, chroma, luma
from chartscan._measure.readers.flats import read_flats
from chartscan._measure.readers.memo import per_scene
from chartscan._measure.readers.traces import Strip, read_traces
from chartscan._measure.scene import Scene
from chartscan._registration.template import CACHED_CHARTS

# This many lines are averaged, from this share of a part's height.
_LINES, _LINES_OF_PHOTOGRAPH, _HEIGHT = 6, 24, 0.56
# A change of luma or chroma between two bars cannot be timed if it is under these levels.
_LEAST_LUMA_STEP, _LEAST_CHROMA_STEP = 0.02, 0.04
# Stripes that lie this share of half their swing aside on the vectorscope have other colours.
_OTHER_PAIR = 0.4
# Copies differ, so these multiples of the chart's pitch are tried for the stripes.
_PITCHES = np.linspace(0.92, 1.08, 7)
# SECAM's deviation in kHz for a unit of U, and of V.
_KHZ_PER_U, _KHZ_PER_V = 230 * 1.505 / U_SCALE, 280 * 1.902 / V_SCALE
# A rainbow that keeps this share of its largest chroma where it is palest never passes gray.
_MOST_AT_GRAY = 0.25
_RISE = np.array([0.1, 0.5, 0.9])
_ACROSS_A_BORDER = np.linspace(-1, 1, 121)
# The methods' own standard errors: of a time in ns, of the stripes' figures, of the rainbow's
# shift, and of the discriminator's zero in kHz for each code over the range.
_TIME_SIGMA, _STRIPES_SIGMA, _RAINBOW_SIGMA, _ROUNDING_SIGMA_KHZ = 4.1, 0.0102, 0.0015, 77
# A median's standard error is this multiple of a mean's, for normal errors.
_MEDIAN_FACTOR = np.sqrt(np.pi / 2)
# Chroma noise is correlated along a line, which raises a fit's standard error by this factor.
_CORRELATION_FACTOR = 2


@dataclass(frozen=True, eq=False)
class _Line:
    """Through a part, as signal levels."""

    places: Array
    luma: Array
    chroma: Array
    outline: Array


def bar_edges(scene: Scene, balance: Balance) -> Findings:
    """Luma-chroma delay and the rise time of chroma."""
    found, marks = [], []
    for part, line in _lines(scene, balance):
        if isinstance(part, ColorBars) and part.along == "x":
            found += _timed_edges(line, np.array(part.boundaries))
            marks += [Mark(f"color.chroma.{key}", line.outline) for key in ("delay", "rise")]
    if len(found) < 2:
        missing = not_measurable("too few edges between colour bars are in view")
        return Findings({"color.chroma.delay": missing, "color.chroma.rise": missing})
    delays, rises = np.array(found).T * scene.chart.microseconds_per_unit * 1000
    # The median is used, since a misconverged primary parts luma from chroma at some edges only.
    figures = {
        "color.chroma.delay": _median(delays, "colour after luma"),
        "color.chroma.rise": _median(rises, "from 10 to 90%"),
    }
    return Findings(figures, marks=marks)


def stripes(scene: Scene, balance: Balance) -> Findings:
    """Against bars of the same colours, so that only the loss at the stripes' pitch is left."""
    responses, offsets, marks = [], [], []
    for part, line in _lines(scene, balance):
        if not isinstance(part, ColorStripes):
            continue
        found = _read_stripes(line, part, _as_bars(scene, balance, part))
        if found:
            responses.append(found[0])
            offsets.append(found[1])
            marks += [
                Mark(f"color.chroma.{key}", line.outline) for key in ("response", "asymmetry")
            ]
    if not responses:
        missing = not_measurable("the colour stripes are out of view, or differ in this copy")
        return Findings({"color.chroma.response": missing, "color.chroma.asymmetry": missing})
    sigma = np.ptp(responses) / 4 / np.sqrt(len(responses))
    response = Estimate(float(np.mean(responses)), sigma, note="against the bars")
    note = "the mean of two colours, off that sent"
    figures = {
        "color.chroma.response": response.widened(_STRIPES_SIGMA),
        "color.chroma.asymmetry": Estimate(np.abs(offsets).max(), _STRIPES_SIGMA, note=note),
    }
    return Findings(figures, marks=marks)


def rainbow(scene: Scene, balance: Balance, delay_ns: float) -> Findings:
    """Where the rainbow passes gray."""
    part = scene.chart.measurable(Rainbow)[0]
    line = next((line for other, line in _lines(scene, balance) if other is part), None)
    run, sent_at = _rainbow_as_sent(part)
    found = _gray_point(line.places, line.chroma, run) if line else None
    if not (line and sent_at and found):
        reason = "the rainbow is out of view, or passes no gray in this copy"
        return Findings({"color.rainbow.shift": not_measurable(reason)})
    length = part.span[1] - part.span[0]
    expected = sent_at.number + delay_ns / 1000 / scene.chart.microseconds_per_unit
    shift = found.minus(Estimate(expected)).scaled(1 / length).widened(_RAINBOW_SIGMA)
    note = "of its length; generators differ by up to 0.08"
    share = (found.number - part.span[0]) / length
    across = line.outline[[0, 3]] * (1 - share) + line.outline[[1, 2]] * share
    marks = [Mark("color.rainbow", line.outline)]
    marks.append(Mark("color.rainbow", across, "line"))
    return Findings({"color.rainbow.shift": shift.noted(note)}, marks=marks)


@lru_cache(CACHED_CHARTS)
def _rainbow_as_sent(part: Rainbow) -> tuple[complex, Estimate | None]:
    """Its run on the vectorscope, and where it passes gray."""
    sent = chroma(as_rgb(part.colors))
    knots, fine = (np.linspace(*part.span, count) for count in (len(sent), 201))
    run = sent[-1] - sent[0]
    return run, _gray_point(fine, np.interp(fine, knots, sent), run)


def discriminator_offset(scene: Scene, balance: Balance, covered: Array) -> Estimate:
    """From the grays, which it tints as it moves the rainbow's, and on which all copies agree."""
    areas = gray_areas(scene.chart)
    flats = read_flats(scene, areas.boxes, "rgb")
    unclipped = np.maximum(flats.at_floor, flats.at_ceiling).max(axis=1) < 0.1
    # A cover may reach into the next step, and tint it without changing its level.
    is_clear = np.convolve(covered, np.ones(3), "same") == 0
    usable = flats.seen & unclipped & is_clear & (areas.roles == "step")
    if usable.sum() < 3:
        return not_measurable("too few unclipped gray steps are in view")
    tints = chroma(flats.mean[usable]) / luma(balance.swing)
    # An offset tints black as it does white; a channel's gain tints in step with the level.
    design = np.column_stack([np.ones(len(tints)), areas.levels[usable]])
    rounding = _ROUNDING_SIGMA_KHZ * scene.frame.quantum
    offsets = {
        name: robust_fit(design, khz, least_scale=rounding).estimate(0)
        for name, khz in (("B − Y", tints.real * _KHZ_PER_U), ("R − Y", tints.imag * _KHZ_PER_V))
    }
    worse = max(offsets, key=lambda name: abs(offsets[name].number))
    note = f"of the {worse} discriminator, if the path is SECAM"
    return offsets[worse].widened(rounding).noted(note)


@per_scene
def _lines(scene: Scene, balance: Balance) -> list[tuple[Boxed, _Line]]:
    """Through every coloured part in view."""
    parts: list[Boxed] = [
        part for kind in (ColorBars, ColorStripes, Rainbow) for part in scene.chart.measurable(kind)
    ]
    strips = []
    for part in parts:
        along, across = np.eye(2)[:: 1 if part.along == "x" else -1]
        low, high = part.across
        breadth = across * (high - low) * _HEIGHT / 2
        strips.append(Strip(across * (low + high) / 2, along, part.span, breadth))
    count = _LINES_OF_PHOTOGRAPH if scene.setup == "monitor" else _LINES
    found = []
    for part, trace in zip(parts, read_traces(scene, strips, balance.plane, count), strict=True):
        if trace is None:
            continue
        # A tint moves the rainbow's gray, so in a direct grab it is not balanced out there.
        keeps_tint = isinstance(part, Rainbow) and scene.setup == "signal"
        own = Balance("rgb", luma(balance.black), luma(balance.swing)) if keeps_tint else balance
        levels = own.levels(trace.values.T)
        found.append((part, _Line(trace.places, luma(levels), chroma(levels), trace.outline)))
    return found


def _timed_edges(line: _Line, boundaries: Array) -> list[tuple[float, float]]:
    """At each border between bars: chroma's delay and its rise, in chart units."""
    borders, widths = boundaries[1:-1], np.diff(boundaries)
    reach = 0.45 * np.minimum(widths[:-1], widths[1:])
    inside = (borders - reach >= line.places[0]) & (borders + reach <= line.places[-1])
    if not inside.any():
        return []
    places = borders[inside, None] + reach[inside, None] * _ACROSS_A_BORDER
    steps, usable = [], np.ones(len(places), bool)
    for values, least in ((line.luma, _LEAST_LUMA_STEP), (line.chroma, _LEAST_CHROMA_STEP)):
        shown = np.interp(places, line.places, values)
        before, after = shown[:, :18].mean(axis=1), shown[:, -18:].mean(axis=1)
        usable &= np.abs(after - before) >= least
        rise = ((shown - before[:, None]) / np.where(usable, after - before, 1)[:, None]).real
        # The length that lies under a level is where that level is crossed, whatever the noise.
        under = np.clip((_RISE[:, None, None] - rise) / 0.1 + 0.5, 0, 1).mean(axis=-1)
        steps.append(under * 2 * reach[inside])
    delays, rises = steps[1][1] - steps[0][1], steps[1][2] - steps[1][0]
    return list(zip(delays[usable], rises[usable], strict=True))


def _median(nanoseconds: Array, note: str) -> Estimate:
    value = median(nanoseconds)
    sigma = _MEDIAN_FACTOR * robust_sigma(nanoseconds - value) / np.sqrt(len(nanoseconds))
    return Estimate(value, sigma, note=note, freedom=len(nanoseconds) - 1).widened(_TIME_SIGMA)


def _as_bars(scene: Scene, balance: Balance, part: ColorStripes) -> Array:
    """The stripes' two colours as large bars show them; as sent if the chart has no such bars."""
    pair = as_rgb(part.fills[:2])
    boxes, sent, _ = bar_areas(scene.chart)
    if not boxes:
        return pair
    shown, _, seen = bar_levels(scene, balance)
    alike = (sent == pair[:, None]).all(axis=-1) & seen
    return shown[alike.argmax(axis=1)] if alike.any(axis=1).all() else pair


def _read_stripes(line: _Line, part: ColorStripes, pair: Array) -> tuple[float, float] | None:
    """The fundamental of chroma and its mean offset, each over the swing that is sent."""
    boundaries = part.boundaries
    first, second = chroma(pair).tolist()
    if len(boundaries) < 6 or abs(first - second) < _LEAST_CHROMA_STEP:
        return None
    # The outer stripes take up the smear of their neighbours.
    inside = (line.places > boundaries[1]) & (line.places < boundaries[-2])
    period = 2 * (boundaries[-1] - boundaries[0]) / (len(boundaries) - 1)
    places = line.places[inside]
    if len(places) < 8 or places[-1] - places[0] < 1.5 * period:
        return None
    angles = 2 * np.pi * places / (period * _PITCHES[:, None])
    taper = np.sqrt(hann(len(places)))
    design = (
        np.array([np.ones(angles.shape), np.cos(angles), np.sin(angles)]).swapaxes(0, 1) * taper
    )
    shown = (2 * line.chroma[inside] - (first + second)) / (first - second) * taper
    # The real and the imaginary part are fitted as two columns.
    moments = design @ shown.view(float).reshape(-1, 2)
    fits = np.linalg.solve(design @ design.mT, moments)
    (offset, aside), cosine, sine = fits[(fits * moments).sum(axis=(1, 2)).argmax()].tolist()
    # Colours of another pair lie off the line through these two.
    if abs(aside) > _OTHER_PAIR or math.hypot(cosine[1], sine[1]) > _OTHER_PAIR:
        return None
    return math.hypot(*cosine, *sine) / (4 / np.pi), offset


def _gray_point(places: Array, shown: Array, run: complex) -> Estimate | None:
    """Where chroma passes zero, as it runs in the direction `run` on the vectorscope."""
    if abs(run) < _LEAST_CHROMA_STEP:
        return None
    turned = shown * abs(run) / run
    peak = np.abs(turned).max()
    crossing = min(int((turned.real < 0).sum()), len(places) - 1)
    near = np.abs(places - places[crossing]) <= 0.08 * np.ptp(places)
    if near.sum() < 4 or not turned.real[0] < 0 < turned.real[-1]:
        return None
    offsets, values = places[near] - places[near].mean(), turned[near]
    line = robust_fit(np.vander(offsets, 2), values.real, least_scale=1e-6)
    slope = line.coefficients[0]
    if slope <= 0 or abs(values.imag.mean()) > _MOST_AT_GRAY * peak:
        return None
    offset = line.estimate(1).scaled(-1 / slope)
    return Estimate(places[near].mean() + offset.number, _CORRELATION_FACTOR * offset.sigma)
