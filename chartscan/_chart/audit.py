"""Whether a chart's picture shows what its measured parts say that it does."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from chartscan._chart import parts, shapes
from chartscan._chart.model import Chart
from chartscan._chart.raster import draw
from chartscan._core.arrays import Array, Span
from chartscan._sources.raster import standard_pixel_aspect

# Levels. A flat area may vary by the first; a level may be off by the second, which leaves room
# for artwork in limited range.
_UNEVEN, _OFF_LEVEL = 0.08, 0.15
# Of the stated pitch.
_OFF_PITCH = 0.08
# Of a side's reach: the part beside an edge that artwork's own blur may take.
_BLURRED = 0.25
_SAMPLES = 24
# Of a pixel's height: a width within this of it is square.
_SQUARE = 0.005
# Cycles. With fewer, a spectrum cannot tell the pitch.
_FEWEST_CYCLES = 2.4


@lru_cache(16)
def mismatches(chart: Chart) -> list[str]:
    """One sentence for each part that does not fit the picture under it."""
    found = (
        f"{label(part)}: {mismatch}."
        for part in chart.parts
        if part.measure
        for mismatch in _mismatches(chart, part)
    )
    return [*_stretched_artwork(chart), *dict.fromkeys(found)]


def _stretched_artwork(chart: Chart) -> Iterator[str]:
    """A grab's pixels are not square, so taken as units they falsify TV lines and aspect."""
    if chart.artwork is None:
        return
    rows, columns = chart.artwork.pixels.shape[:2]
    true = standard_pixel_aspect(columns, rows)
    placed = np.ptp(chart.artwork.x) / columns / (np.ptp(chart.artwork.y) / rows)
    if true and abs(placed - 1) < _SQUARE < abs(true - 1):
        half = columns * true / 2
        yield (
            f"artwork: the pixels of a {columns} × {rows} grab are not square. For a 4:3 picture "
            f"give it x = [{-half:.5g}, {half:.5g}] and y = [{-rows / 2:g}, {rows / 2:g}], with "
            f"picture = [{rows * 4 / 3:.5g}, {rows}]."
        )


def label(part: parts.Part) -> str:
    kind = type(part).__name__.lower()
    name = part.name or (part.label if isinstance(part, parts.Packet) else "")
    return f"{kind} {name!r}" if name else kind


def flat_areas(part: parts.Part) -> Iterator[tuple[Span, Span, float]]:
    """The boxes that a part takes to be flat, with their levels. None for a slanted edge."""
    if isinstance(part, parts.Patch):
        yield part.x, part.y, part.level
    elif isinstance(part, parts.Pulse):
        for side, reach, sign in zip(part.x, part.reach, (-1, 1), strict=True):
            yield _beside(side, sign * reach), part.y, part.ground
    elif isinstance(part, parts.Edge):
        x, y = shapes.extent((part.start, part.end))
        for reach, level, sign in zip(part.reach, part.levels, (-1, 1), strict=True):
            if x[0] == x[1]:
                yield _beside(x[0], sign * reach), y, level
            elif y[0] == y[1]:
                yield x, _beside(y[0], sign * reach), level
    elif isinstance(part, parts.GrayScale):
        ends = part.boundaries
        for index, level in enumerate(part.levels):
            along, across = _middle((ends[index], ends[index + 1])), _middle(part.across)
            yield (along, across, level) if part.along == "x" else (across, along, level)


def _beside(place: float, reach: float) -> Span:
    near, far = place + _BLURRED * reach, place + reach
    return min(near, far), max(near, far)


def _middle(span: Span) -> Span:
    inset = (span[1] - span[0]) * _BLURRED
    return span[0] + inset, span[1] - inset


def _mismatches(chart: Chart, part: parts.Part) -> Iterator[str]:
    for x, y, level in flat_areas(part):
        shown = draw(chart, _SAMPLES, _SAMPLES, x=x, y=y, gray=True, supersample=1)
        where = f"at x = {sum(x) / 2:.4g}, y = {sum(y) / 2:.4g}"
        low, middle, high = np.quantile(shown, (0.25, 0.5, 0.75))
        # A gray step may carry a spot, which its reading leaves out.
        if (high - low if isinstance(part, parts.GrayScale) else np.ptp(shown)) > _UNEVEN:
            yield f"the picture is not flat {where}"
        elif abs(middle - level) > _OFF_LEVEL:
            yield f"the picture has level {middle:.2f} {where}, not {level:g}"
    if isinstance(part, parts.Packet) and not part.angle:
        cycles = (part.span[1] - part.span[0]) * chart.cycles_per_unit(part.tvl)
        if cycles >= _FEWEST_CYCLES:
            yield from _pitch_mismatch(chart, part, cycles)


def _pitch_mismatch(chart: Chart, packet: parts.Packet, cycles: float) -> Iterator[str]:
    count = min(round(_SAMPLES * cycles), 8192)
    size = (count, 1) if packet.along == "x" else (1, count)
    line: Array = draw(chart, *size, x=packet.x, y=packet.y, gray=True, supersample=1).ravel()
    if np.ptp(line) < _UNEVEN:
        yield f"the picture shows no lines along {packet.along}"
        return
    padding = 16
    spectrum = np.abs(np.fft.rfft(line - line.mean(), padding * count))
    ratio = spectrum.argmax() / padding / cycles
    if abs(ratio - 1) > _OFF_PITCH:
        yield f"the picture shows {packet.tvl * ratio:.0f} TVL, not {packet.tvl:.0f}"
