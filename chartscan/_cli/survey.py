"""chartscan survey"""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated

import typer

from chartscan._cli import fleet
from chartscan._cli.options import analysis_options
from chartscan._cli.output import say, tell
from chartscan._core.errors import InputError
from chartscan._core.options import Options
from chartscan._sources.quiet import own_stderr
from chartscan._survey.board import board, status_text
from chartscan._survey.snapshot import Snapshot
from chartscan._survey.survey import Survey, open_survey

# Seconds between looks at the survey.
_REFRESH = 0.1


@analysis_options()
def command(
    inputs: Annotated[
        list[str],
        typer.Argument(
            metavar="MANIFEST",
            help="A manifest (CSV or .xlsx) with the columns name and source; or cameras' URLs.",
            show_default=False,
        ),
    ],
    out: fleet.Out,
    options: Options,
    seconds: Annotated[
        float | None, typer.Option(metavar="N", help="End after this long, done or not.")
    ] = None,
    again: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Take this camera again. Repeat it for several."),
    ] = None,
    site: fleet.Site = None,
    tester: fleet.Tester = None,
    compare: fleet.Compare = None,
    jobs: Annotated[
        int | None,
        typer.Option(
            "--jobs", "-j", min=1, metavar="N", help="Pictures looked at at once. Else one a core."
        ),
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Send the manifest's files to this Dask cluster."),
    ] = None,
    encoding: fleet.Encoding = None,
    check: fleet.Check = False,
) -> None:
    """Watch a site's cameras, and measure each when the chart is carried before it.

    Writes results.csv, results.jsonl and index.html after each camera. Ctrl-C ends it.

    Started again, on any day, it keeps what it has and waits for the rest.
    """
    if seconds is not None and not seconds >= 0:
        raise InputError(f"--seconds must be 0 or more, not {seconds:g}.")
    fleet.check_out(out, inputs)
    with (
        own_stderr(),
        open_survey(
            inputs,
            Path(out),
            options,
            tell,
            site=site,
            tester=tester,
            again=again or (),
            compare=compare,
            encoding=encoding,
            processes=jobs,
            scheduler=scheduler,
        ) as survey,
        suppress(KeyboardInterrupt),
    ):
        _follow(survey, math.inf if seconds is None else seconds)
    last = survey.snapshot()
    if left := [camera.name for camera in last.cameras if not camera.is_done]:
        say(f"Not done: {', '.join(left)}. Run the same command to go on.")
    fleet.conclude(survey.summary, out, check)
    if check and left:
        raise typer.Exit(1)


def _follow(survey: Survey, seconds: float) -> None:
    deadline = time.monotonic() + seconds
    with _display() as show:
        while True:
            show(snapshot := survey.snapshot())
            is_behind = any(camera.state == "remeasuring" for camera in snapshot.cameras)
            if snapshot.is_finished or (time.monotonic() >= deadline and not is_behind):
                return
            time.sleep(_REFRESH)


@contextmanager
def _display() -> Iterator[Callable[[Snapshot], None]]:
    """A board on a terminal, which rings when a camera is done; in a log, a line a change."""
    if not sys.stderr.isatty():
        told: dict[str, str] = {}

        def log(snapshot: Snapshot) -> None:
            for camera in snapshot.cameras:
                text = status_text(camera)
                if camera.state != "connecting" and told.get(camera.name) != text:
                    told[camera.name] = text
                    tell(f"[{snapshot.done}/{len(snapshot.cameras)}] {camera.name}: {text}")

        yield log
        return
    from rich.console import Console
    from rich.live import Live

    console, done = Console(stderr=True), math.inf
    with Live(console=console, transient=True) as live:

        def draw(snapshot: Snapshot) -> None:
            nonlocal done
            if snapshot.done > done:
                console.bell()
            done = snapshot.done
            live.update(board(snapshot, console.height))

        yield draw
