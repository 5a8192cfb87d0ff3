"""`chartscan parts`."""

from typing import Annotated

import typer

from chartscan._chart.audit import mismatches
from chartscan._chart.proof import draw_proof
from chartscan._cli.chart_choice import ChartFile, ChartName, Variant, chosen_chart
from chartscan._cli.output import check_target, say, tell
from chartscan._sources.encode import IMAGE_SUFFIXES, write_image


def command(
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="FILE", help="The picture to write.")
    ],
    name: ChartName = None,
    chart_file: ChartFile = None,
    variant: Variant = None,
) -> None:
    """Draw a chart's measured parts over its picture, and name those that do not fit it."""
    chart, inputs = chosen_chart(name, chart_file, variant)
    check_target(output, inputs, IMAGE_SUFFIXES)
    write_image(output, draw_proof(chart))
    for mismatch in mismatches(chart):
        tell(f"Warning: {mismatch}")
    say(f"Wrote {output}.")
