"""`chartscan auto`, and each chart's own command."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated

import typer

from chartscan._analysis import analyze_source
from chartscan._api.analysis import Analysis
from chartscan._cli.options import Check, Json, Source, analysis_options
from chartscan._cli.output import check_page, check_target, paint, print_json, terminal_width
from chartscan._cli.progress import search_shown
from chartscan._core.files import write_atomically
from chartscan._core.options import Options
from chartscan._report.terminal import format_report
from chartscan._sources.encode import IMAGE_SUFFIXES, write_image

LIMIT_FAILED = 1

All = Annotated[bool, typer.Option("--all", help="List every figure, note and assumption.")]
Html = Annotated[
    str | None, typer.Option("--html", metavar="FILE", help="Write a page to print or hand over.")
]
Overlay = Annotated[
    str | None,
    typer.Option("--overlay", metavar="FILE", help="Write the frame with each reading marked."),
]
Brackets = Annotated[
    list[str] | None,
    typer.Option(
        "--bracket",
        metavar="FILE",
        help="Another exposure of the same view, to merge for more contrast. May be repeated.",
        rich_help_panel="Set-up",
    ),
]
Lit = Annotated[
    str | None,
    typer.Option(
        metavar="FRAME",
        help="The monitor from the same place with the room lit, to find the screen's opening in.",
        rich_help_panel="Set-up",
    ),
]
SecondView = Annotated[
    str | None,
    typer.Option(
        metavar="FRAME",
        help="The same picture on a tube from another side. It gives the faceplate's bulge.",
        rich_help_panel="Set-up",
    ),
]


def command_for(chart: str) -> Callable[..., None]:
    @analysis_options(without=("chart",))
    def command(
        source: Source,
        options: Options,
        show_all: All = False,
        as_json: Json = False,
        html: Html = None,
        overlay: Overlay = None,
        check: Check = False,
        brackets: Brackets = None,
        lit: Lit = None,
        second_view: SecondView = None,
    ) -> None:
        """Find the chart in a frame, measure it, and judge the figures."""
        options = replace(options, chart=chart, brackets=tuple(brackets or ()))
        options = replace(options, lit=lit, second_view=second_view)
        inputs = [source, options.reference, options.chart_file, options.limits, options.camera]
        inputs += [lit, second_view, *options.brackets]
        check_target(overlay, inputs, IMAGE_SUFFIXES)
        check_page(html, inputs)
        with search_shown():
            analysis = Analysis(analyze_source(source, options))
        if overlay is not None:
            write_image(overlay, analysis.overlay())
        if html is not None:
            write_atomically(html, analysis.html())
        if as_json:
            print_json(analysis.report.to_dict())
        else:
            typer.echo(format_report(analysis.report, show_all, terminal_width(), paint))
        if check and analysis.report.verdict == "fail":
            raise typer.Exit(LIMIT_FAILED)

    return command
