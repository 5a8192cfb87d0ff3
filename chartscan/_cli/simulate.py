"""`chartscan simulate`."""

import json
from dataclasses import fields, replace
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from chartscan._cli.chart_choice import ChartFile, ChartName, Variant, chosen_chart
from chartscan._cli.options import parse_size
from chartscan._cli.output import check_target, say
from chartscan._core.errors import InputError
from chartscan._core.files import write_atomically
from chartscan._simulate.faults import Faults, parse_faults
from chartscan._simulate.frame import PERFECT, SD_SIZE, simulate
from chartscan._simulate.views import random_view
from chartscan._sources.encode import IMAGE_SUFFIXES, write_image

# Pixels. The largest frame takes about 3 GB to make.
_SIDES, _MOST_PIXELS = (32, 10000), 30_000_000


def _list_faults(is_wanted: bool) -> None:
    if not is_wanted:
        return
    for entry in fields(Faults):
        span = "{:g} to {:g}".format(*entry.metadata["range"]) if "range" in entry.metadata else ""
        default = "unset" if entry.default is None else str(entry.default).lower()
        say(f"{entry.name:22} {default:7} {span:14} {entry.metadata['meaning']}")
    raise typer.Exit


def command(
    output: Annotated[
        str,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="The picture. The true values go beside it, in NAME.truth.json.",
        ),
    ],
    name: ChartName = None,
    chart_file: ChartFile = None,
    variant: Variant = None,
    size: Annotated[str | None, typer.Option(metavar="WxH", help="Pixels. Else 720x576.")] = None,
    setup: Annotated[
        str | None, typer.Option(metavar="NAME", help="signal (the default), camera or monitor.")
    ] = None,
    fault: Annotated[
        list[str] | None,
        typer.Option(
            "--fault", "-f", metavar="NAME=VALUE", help="Such as blur=1.2,noise=0.01. Repeatable."
        ),
    ] = None,
    is_random: Annotated[
        bool, typer.Option("--random-view", help="Start from a camera drawn by lot, by the seed.")
    ] = False,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Sets all that is random.")] = 0,
    _list: Annotated[
        bool,
        typer.Option(
            "--list", is_eager=True, callback=_list_faults, help="List the faults, and stop."
        ),
    ] = False,
) -> None:
    """Make a frame with known faults, and write its true values."""
    chart, inputs = chosen_chart(name, chart_file, variant)
    check_target(output, inputs, IMAGE_SUFFIXES)
    faults, shape = random_view(np.random.default_rng(seed)) if is_random else (PERFECT, SD_SIZE)
    settings = [each for given in fault or () for each in given.split(",")]
    faults = replace(faults, **parse_faults(settings + ([f"setup={setup}"] if setup else [])))
    width, height = parse_size(size) if size else shape
    if not _SIDES[0] <= min(width, height) <= max(width, height) <= _SIDES[1]:
        raise InputError(f"Each side of --size must be from {_SIDES[0]} to {_SIDES[1]} pixels.")
    if width * height > _MOST_PIXELS:
        raise InputError(f"--size must be at most {_MOST_PIXELS // 10**6} megapixels.")

    simulation = simulate(chart, faults, (width, height), seed)
    record = json.dumps(simulation.to_dict(), indent=2, allow_nan=False)
    beside = Path(output).with_suffix(".truth.json")
    write_image(output, simulation.pixels)
    write_atomically(beside, record + "\n")
    say(f"Wrote {output} and {beside}.")
