"""A series as a table and as a plot."""

import math

from chartscan._core.estimate import BOUND_SIGNS, Estimate
from chartscan._core.results import measurement_of
from chartscan._limits.catalogue import describe
from chartscan._report.plot import ALARM, COLORS, GUIDE, figure_file
from chartscan._report.text import one_line
from chartscan._report.wording import value_text
from chartscan._sensitivity.model import COLUMNS, SWING, Sensitivity

_MARKERS = {"measured": "o", "at_least": "^", "at_most": "v"}
# Inches.
_SIZE = (9.0, 6.4)


def headline(series: Sensitivity) -> str:
    return f"Minimum illumination, at {series.least_swing:.0%} swing: {_lux_text(series.lux)}"


def table(series: Sensitivity) -> list[str]:
    rows = [["Lux", *COLUMNS.values(), "Frame"]] + [
        [
            f"{each.lux:g}",
            *(_cell(key, each.figures[key]) for key in COLUMNS),
            one_line(each.source),
        ]
        for each in series.readings
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _lux_text(found: Estimate) -> str:
    if found.value is None:
        return "not measurable"
    if not found.half_width:
        return f"{BOUND_SIGNS.get(found.status, '')}{float(f'{found.value:.3g}'):g} lx"
    decimals = max(-math.floor(math.log10(found.half_width / 2)), 0)
    return f"{found.value:.{decimals}f} ± {found.half_width:.{decimals}f} lx"


def _cell(key: str, found: Estimate) -> str:
    if found.value is None:
        return "-"
    if key == SWING:
        return f"{BOUND_SIGNS.get(found.status, '')}{found.value:.1%}"
    return value_text(key, measurement_of(found, describe(key).unit))


def picture(series: Sensitivity, suffix: str) -> bytes:
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

    figure = Figure(figsize=_SIZE, layout="constrained")
    figure.suptitle(headline(series))
    figure.supxlabel("Light on the chart, lx. Triangles are bounds.", fontsize="medium")
    lights = [each.lux for each in series.readings]
    panels = figure.subplots(2, 2, sharex=True).ravel()
    for axes, (key, title) in zip(panels, COLUMNS.items(), strict=True):
        scale, unit = (100, "%") if key == SWING else (1, describe(key).unit)
        figures = [each.figures[key].scaled(scale) for each in series.readings]
        axes.plot(lights, [found.number for found in figures], color=COLORS[0], linewidth=1)
        for lux, found in zip(lights, figures, strict=True):
            if found.value is not None:
                style = _MARKERS[found.status]
                axes.errorbar(lux, found.value, found.half_width, fmt=style, color=COLORS[0])
        if all(found.value is None for found in figures):
            axes.text(0.5, 0.5, "not measurable", ha="center", transform=axes.transAxes)
            axes.set_yticks([])
        else:
            axes.yaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
        if series.lux.is_measured:
            axes.axvline(series.lux.number, color=ALARM, linewidth=1)
        if key == SWING:
            axes.axhline(scale * series.least_swing, color=GUIDE, linestyle="--", linewidth=1)
        axes.set(xscale="log", xlim=(min(lights) / 1.5, max(lights) * 1.5), ylim=(0, None))
        axes.set_title(", ".join(filter(None, (title, unit))), loc="left", fontsize="medium")
        is_long = max(lights) > 300 * min(lights)
        axes.xaxis.set_major_locator(LogLocator(subs=(1,) if is_long else (1, 2, 5)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.grid(alpha=0.35)
    return figure_file(figure, suffix)
