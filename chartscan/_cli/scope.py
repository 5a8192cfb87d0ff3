"""`chartscan scope`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from chartscan._analysis import stage
from chartscan._chart.model import Chart, Row
from chartscan._cli.options import Source, analysis_options
from chartscan._cli.output import check_target, tell
from chartscan._core.errors import InputError
from chartscan._core.files import write_atomically
from chartscan._core.options import Options
from chartscan._measure.oscillogram import Oscillogram, along_line, along_row
from chartscan._measure.scene import Scene
from chartscan._report.scope import PICTURE_SUFFIXES, scope_csv, scope_picture
from chartscan._sources.open import read_frame

_NOT_FOR_A_SCOPE = ("chart", "gamma", "reference", "limits", "threshold", "step_threshold")
# More would make a picture too tall to open.
_MOST_PANELS = 60


@analysis_options(without=_NOT_FOR_A_SCOPE)
def command(
    chart: Annotated[str, typer.Argument(metavar="CHART", help="A chart's name, or auto.")],
    source: Source,
    options: Options,
    rows: Annotated[
        list[str] | None,
        typer.Option(
            "--row", metavar="NAME", help="A row of the chart: 8, 10/11. May be repeated."
        ),
    ] = None,
    lines: Annotated[
        list[int] | None,
        typer.Option("--line", metavar="N", help="A row of pixels, from 0. May be repeated."),
    ] = None,
    saved: Annotated[bool, typer.Option("--saved", help="The chart's usual set of rows.")] = False,
    output: Annotated[
        str | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="A .png, .svg, .pdf or .csv. Else CSV on stdout."
        ),
    ] = None,
) -> None:
    """Give the oscillogram of a chart row or a line of the frame, in IRE against µs."""
    if not (rows or lines or saved):
        raise InputError("Say what to show: --row NAME, --line N, or --saved for the usual set.")
    check_target(output, [source], (".csv", *PICTURE_SUFFIXES))
    options = replace(options, chart=chart)
    scene = stage(read_frame(source, options), options)
    wanted = [
        *(_saved(scene.chart) if saved else ()),
        *(_row(scene.chart, name) for name in rows or ()),
    ]
    traces = [along_row(scene, row) for row in wanted] + [
        _line(scene, line) for line in lines or ()
    ]
    traces = _in_view(traces)
    suffix = Path(output or "").suffix.lower()
    if output is None:
        print(scope_csv(traces), end="")
    elif suffix == ".csv":
        write_atomically(output, scope_csv(traces))
    elif len(traces) > _MOST_PANELS:
        raise InputError(f"A picture holds at most {_MOST_PANELS} traces. Write a .csv instead.")
    else:
        title = f"{scene.frame.name}: {scene.chart.title}"
        write_atomically(output, scope_picture(traces, title, suffix))


def _saved(chart: Chart) -> list[Row]:
    rows = [row for row in chart.rows if row.saved]
    if not rows:
        raise InputError(f"{chart.title} has no saved set. {_choices(chart)}")
    return rows


def _row(chart: Chart, name: str) -> Row:
    for row in chart.rows:
        if row.name.casefold() == name.strip().casefold():
            return row
    raise InputError(f"{chart.title} has no row {name!r}. {_choices(chart)}")


def _choices(chart: Chart) -> str:
    names = ", ".join(row.name for row in chart.rows)
    return f"Choose a --row from {names}, or use --line." if names else "Use --line."


def _line(scene: Scene, line: int) -> Oscillogram:
    if not 0 <= line < scene.frame.height:
        raise InputError(f"--line must be from 0 to {scene.frame.height - 1}, not {line}.")
    return along_line(scene, line)


def _in_view(traces: list[Oscillogram]) -> list[Oscillogram]:
    seen = [trace for trace in traces if len(trace.ire)]
    hidden = ", ".join(trace.name for trace in traces if not len(trace.ire))
    if not seen:
        raise InputError(f"Outside the frame: {hidden}. Choose another row.")
    if hidden:
        tell(f"Outside the frame, and left out: {hidden}.")
    return seen
