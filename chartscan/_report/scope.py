"""Oscillograms as plots, picture files and CSV."""

import csv
import io
from collections.abc import Sequence

from chartscan._measure.oscillogram import Oscillogram
from chartscan._report.plot import COLORS, Axis, Plot, Series, figure_file
from chartscan._report.text import printable

PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".webp", ".svg", ".pdf")

# IRE: room for undershoot and overshoot, the same in every plot so that they can be compared.
_LEVELS = Axis("IRE", -10, 115)
# Width and height of a trace: in SVG units, and in inches.
_ON_THE_PAGE, _PANEL = (900, 150), (11.0, 2.4)


def scope_plots(traces: Sequence[Oscillogram]) -> list[Plot]:
    first = min(0.0, *(trace.microseconds[0] for trace in traces))
    last = max(1.0, *(trace.microseconds[-1] for trace in traces))
    time = Axis("µs", first, last)
    return [
        Plot(
            trace.name[0].upper() + trace.name[1:],
            time,
            _LEVELS,
            [Series(trace.microseconds, trace.ire)],
            *_ON_THE_PAGE,
        )
        for trace in traces
    ]


def scope_picture(traces: Sequence[Oscillogram], title: str, suffix: str) -> bytes:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(_PANEL[0], _PANEL[1] * len(traces) + 0.6), layout="constrained")
    figure.suptitle(printable(title), parse_math=False, fontsize="medium", wrap=False)
    panels = figure.subplots(len(traces), squeeze=False)[:, 0]
    for axes, plot in zip(panels, scope_plots(traces), strict=True):
        axes.plot(plot.series[0].x, plot.series[0].y, color=COLORS[0], linewidth=0.9)
        axes.set(xlim=(plot.x.low, plot.x.high), ylim=(plot.y.low, plot.y.high))
        axes.set(ylabel=plot.y.label, yticks=plot.y.ticks(7), xticks=plot.x.ticks(14))
        axes.set_title(printable(plot.title), loc="left", parse_math=False, fontsize="medium")
        axes.grid(alpha=0.35)
    panels[-1].set_xlabel(plot.x.label)
    return figure_file(figure, suffix)


def scope_csv(traces: Sequence[Oscillogram]) -> str:
    """Two columns of numbers; with several traces, a third says which each sample is of."""
    text = io.StringIO()
    columns = 3 if len(traces) > 1 else 2
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(("microseconds", "ire", "trace")[:columns])
    for trace in traces:
        for time, level in zip(trace.microseconds, trace.ire, strict=True):
            writer.writerow((f"{time:.4f}", f"{level:.2f}", printable(trace.name))[:columns])
    return text.getvalue()
