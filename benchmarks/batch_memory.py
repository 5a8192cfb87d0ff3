"""Peak memory of `chartscan batch` with its workers, for a small fleet and one ten times larger."""

import argparse
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from benchmarks._fleet import batch_command, write_fleet


def _family(process: str) -> list[str]:
    children = Path(f"/proc/{process}/task/{process}/children").read_text().split()
    return [process, *(member for child in children for member in _family(child))]


def peak_megabytes(command: list[str]) -> float:
    """The sum of each process's own peak, as Linux records it. Shared pages count in each."""
    peaks: dict[str, int] = {}
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run:
        while run.poll() is None:
            with suppress(OSError, IndexError):
                for process in _family(str(run.pid)):
                    status = Path(f"/proc/{process}/status").read_text()
                    peaks[process] = int(status.split("VmHWM:")[1].split()[0])
            time.sleep(0.02)
    if run.returncode:
        raise SystemExit(f"chartscan batch exited with {run.returncode}")
    return sum(peaks.values()) / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=100, help="of the small fleet")
    small = parser.parse_args().frames
    peaks = []
    for count in (small, 10 * small):
        with tempfile.TemporaryDirectory() as scratch:
            write_fleet(Path(scratch, "fleet"), count)
            command = batch_command(Path(scratch, "fleet"), Path(scratch, "out"), 2)
            peaks.append(peak_megabytes(command))
        print(f"{count} SD frames: {peaks[-1]:.0f} MB", flush=True)
    print(f"Ratio {peaks[1] / peaks[0]:.2f} (target: flat)")


if __name__ == "__main__":
    main()
