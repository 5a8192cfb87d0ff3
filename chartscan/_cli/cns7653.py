"""`chartscan cns7653`."""

from dataclasses import replace
from itertools import chain
from typing import Annotated, Any

import typer

from chartscan._cli.analyze import LIMIT_FAILED, Html, Lit, SecondView
from chartscan._cli.options import Check, Json, analysis_options
from chartscan._cli.output import check_page, paint, print_json, terminal_width
from chartscan._cli.photographs import photograph_files
from chartscan._conformance.assess import assess
from chartscan._conformance.photographs import SIGNALS
from chartscan._conformance.readings import load_readings
from chartscan._conformance.sorting import analyze_sorted, sort_photographs
from chartscan._conformance.terminal import format_conformance
from chartscan._core.errors import InputError
from chartscan._core.files import write_atomically
from chartscan._core.options import Options

_SHARED = (
    *("camera", "gamma", "screen_corners", "step_threshold", "fingerprint"),
    *("faceplate", "distance", "chart_height"),
)


def _photograph(shows: str) -> Any:
    panel = "Photographs (repeat an option to merge several exposures)"
    return typer.Option(metavar="IMAGE", help=shows, rich_help_panel=panel)


Files = list[str] | None


@analysis_options(only=_SHARED)
def command(
    options: Options,
    named: Annotated[
        Files,
        typer.Argument(
            metavar="PHOTOGRAPHS",
            help="A folder, or files. They are sorted by what they show, unless named as below.",
            show_default=False,
        ),
    ] = None,
    peak: Annotated[Files, _photograph("The window at 100%: §8 and §13.")] = None,
    window: Annotated[Files, _photograph("The window at 70%: §9, §11 and §12.")] = None,
    flat: Annotated[Files, _photograph("The flat field at 70%, exposed alike: §9.")] = None,
    staircase: Annotated[Files, _photograph("The gray staircase: §10.")] = None,
    multiburst: Annotated[Files, _photograph("For resolution, a further check.")] = None,
    crosshatch: Annotated[Files, _photograph("For geometry, a further check.")] = None,
    readings: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="TOML: readings for §3 to §7, and the rated luminance."),
    ] = None,
    lit: Lit = None,
    second_view: SecondView = None,
    as_json: Json = False,
    html: Html = None,
    check: Check = False,
) -> None:
    """Report on a monitor clause by clause. A clause without its evidence is "not tested"."""
    given = (peak, window, flat, staircase, multiburst, crosshatch)
    files = photograph_files(named or [])
    if not (files or any(given) or readings):
        raise InputError(
            "Give the photographs, or --readings, or both.\nFor help, run: chartscan cns7653 --help"
        )
    inputs = [readings, options.camera, lit, second_view, *files, *chain(*filter(None, given))]
    check_page(html, inputs)
    entered = load_readings(readings)
    options = replace(options, setup="monitor", lit=lit, second_view=second_view)
    found = sort_photographs(files, dict(zip(SIGNALS, given, strict=True)), options)
    if not (found.files or readings):
        raise InputError("\n".join(["No photograph shows a test signal.", *map(str, found.placed)]))
    photographs = analyze_sorted(found, options, html is not None)
    report = assess(photographs, entered, found.placed)
    if html is not None:
        from chartscan._conformance.html import render_conformance

        write_atomically(html, render_conformance(report, photographs))
    if as_json:
        print_json(report.to_dict())
    else:
        typer.echo(format_conformance(report, terminal_width(), paint))
    if check and report.verdict == "fail":
        raise typer.Exit(LIMIT_FAILED)
