"""Frames that `chartscan live` reads from an SD H.264 clip in a second of one core's time."""

import argparse
import contextlib
import io
import tempfile
import time
from pathlib import Path

from benchmarks._fleet import wandering_frames
from chartscan._cli.app import run
from tests.support.clips import write_clip

TARGET = 25


def rate(clip: Path, count: int) -> tuple[float, int]:
    """Decoding, searches and printing included; and the frames in which the chart was lost."""
    with contextlib.redirect_stdout(io.StringIO()):
        run(["live", str(clip), "--frames", "2"])
    start = time.process_time()
    with contextlib.redirect_stdout(io.StringIO()) as lines:
        run(["live", str(clip)])
    return count / (time.process_time() - start), lines.getvalue().count("no chart")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("charts", nargs="*", default=["ueit", "0249", "eia", "pm5544"])
    parser.add_argument("--frames", type=int, default=250)
    given = parser.parse_args()
    for chart in given.charts:
        with tempfile.TemporaryDirectory() as scratch:
            frames = wandering_frames(chart, given.frames)
            clip = write_clip(Path(scratch, "clip.mp4"), frames, crf="18", preset="veryfast")
            speed, lost = rate(clip, given.frames)
        print(f"{chart:8}{speed:6.1f} frames a second (target {TARGET}), {lost} lost", flush=True)


if __name__ == "__main__":
    main()
