"""chartscan live"""

import json
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from itertools import islice
from typing import Annotated

import typer

from chartscan._cli.options import analysis_options
from chartscan._cli.output import say
from chartscan._core.options import Options
from chartscan._live import readout
from chartscan._live.follow import Reading, follow
from chartscan._live.peaks import Peaks, with_peaks
from chartscan._sources.open import stream_frames

# Redrawings a second. Digits that change faster cannot be read.
_REFRESH = 6


@analysis_options(without=("frames",))
def command(
    source: Annotated[
        str,
        typer.Argument(
            metavar="SOURCE",
            help="A camera's URL, a capture device (device:0) or a video file.",
            show_default=False,
        ),
    ],
    options: Options,
    frames: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Stop after this many frames.")
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print one line of JSON a frame, and nothing else.")
    ] = False,
) -> None:
    """Show a running read-out with peak hold, for turning a focus ring or a monitor's controls."""
    peaks: Peaks = {}
    reset = threading.Event()
    with (
        suppress(KeyboardInterrupt),
        closing(stream_frames(source, options)) as stream,
        _display(as_json, reset) as show,
    ):
        for reading, peaks in with_peaks(follow(islice(stream, frames), options), reset):
            show(reading, peaks)
    if peaks and not as_json:
        say("\n".join(["Peaks:", *readout.peak_lines(peaks)]))


@contextmanager
def _display(as_json: bool, reset: threading.Event) -> Iterator[Callable[[Reading, Peaks], None]]:
    if as_json or not sys.stdout.isatty():

        def print_line(reading: Reading, peaks: Peaks) -> None:
            say(
                json.dumps(readout.as_dict(reading, peaks))
                if as_json
                else readout.line(reading, peaks)
            )
            sys.stdout.flush()

        yield print_line
        return
    from rich.live import Live

    if sys.stdin and sys.stdin.isatty():
        threading.Thread(target=_watch_enter, args=(reset,), daemon=True).start()
    with Live("Waiting for a picture", screen=True, refresh_per_second=_REFRESH) as live:
        yield lambda reading, peaks: live.update(readout.panel(reading, peaks))


def _watch_enter(pressed: threading.Event) -> None:
    """Unbuffered, since a thread that holds stdin's buffer would stop Python from exiting."""
    with suppress(OSError):
        while os.read(sys.stdin.fileno(), 1024):
            pressed.set()
