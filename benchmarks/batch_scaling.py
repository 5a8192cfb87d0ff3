"""How much faster `chartscan batch` is on two cores than on one, by the clock, start-up and all."""

import argparse
import os
import subprocess
import tempfile
import time
from pathlib import Path

from benchmarks._fleet import batch_command, write_fleet

TARGET = 1.7


def seconds_on(cores: list[int], fleet: Path, out: Path) -> float:
    start = time.perf_counter()
    subprocess.run(
        batch_command(fleet, out, len(cores)),
        preexec_fn=lambda: os.sched_setaffinity(0, cores),
        capture_output=True,
        check=True,
    )
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=120)
    count = parser.parse_args().frames
    cores = sorted(os.sched_getaffinity(0))
    if len(cores) < 2:
        parser.error("this needs two cores")
    with tempfile.TemporaryDirectory() as scratch:
        fleet = Path(scratch, "fleet")
        write_fleet(fleet, count)
        one, two = (seconds_on(cores[:n], fleet, Path(scratch, f"out{n}")) for n in (1, 2))
    print(f"{count} SD frames: {one:.1f} s on one core, {two:.1f} s on two")
    print(f"Ratio {one / two:.2f} (target: at least {TARGET})")


if __name__ == "__main__":
    main()
