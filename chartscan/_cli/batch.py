"""chartscan batch"""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from chartscan._batch.processes import preloading
from chartscan._cli import fleet
from chartscan._cli.options import analysis_options
from chartscan._cli.output import tell
from chartscan._cli.progress import logged
from chartscan._core.options import Options
from chartscan._core.progress import progress_to
from chartscan._report.text import one_line

if TYPE_CHECKING:
    from chartscan._batch.row import Row


@analysis_options()
def command(
    inputs: Annotated[
        list[str],
        typer.Argument(
            metavar="INPUT",
            help="Files, folders, patterns, cameras' URLs, or a manifest (CSV or .xlsx) with the "
            "columns name and source.",
            show_default=False,
        ),
    ],
    out: fleet.Out,
    options: Options,
    compare: fleet.Compare = None,
    site: fleet.Site = None,
    tester: fleet.Tester = None,
    jobs: Annotated[
        int | None,
        typer.Option(
            "--jobs", "-j", min=1, metavar="N", help="Processes. Else one a core; more for cameras."
        ),
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Run on this Dask cluster, as in tcp://HOST:8786."),
    ] = None,
    encoding: fleet.Encoding = None,
    check: fleet.Check = False,
) -> None:
    """Analyse many cameras or files, and rank them.

    Writes results.csv, results.jsonl and index.html.

    Started again, it redoes only what is missing or changed.
    """
    with nullcontext() if scheduler else preloading():
        from chartscan._batch.compare import read_earlier
        from chartscan._batch.index import Heading
        from chartscan._batch.inputs import collect_jobs
        from chartscan._batch.preflight import check_options
        from chartscan._batch.run import run_batch

        fleet.check_out(out, inputs)
        check_options(options)
        earlier = None if compare is None else read_earlier(Path(compare))
        listed = collect_jobs(inputs, options, encoding, tell)
        with _progress(len(listed)) as advance:
            summary = run_batch(
                listed,
                Path(out),
                advance,
                heading=Heading(site or "", tester or ""),
                processes=jobs,
                scheduler=scheduler,
                earlier=earlier,
            )
    fleet.conclude(summary, out, check)


@contextmanager
def _progress(total: int) -> Iterator[Callable[["Row"], None]]:
    """A bar on a terminal, and a line a source in a log."""
    if not sys.stderr.isatty():
        done = count(1)
        with progress_to(logged()):
            yield lambda row: tell(f"[{next(done)}/{total}] {row.name}: {row.verdict}")
        return
    from rich import console, progress

    columns = (
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("{task.description}", markup=False),
    )
    with progress.Progress(*columns, console=console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=total)
        with progress_to(lambda search: bar.update(task, description=one_line(str(search)))):
            yield lambda _: bar.update(task, advance=1, description="")
