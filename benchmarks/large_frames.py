"""Time and peak memory of a whole command, on one view at 2.4 and at 24 megapixels."""

import os
import subprocess
import sys
import tempfile
from multiprocessing import get_context
from pathlib import Path

SIZES = {"2.4 MP": (1897, 1265), "24 MP": (6000, 4000)}
RUNS = {
    "JPEG": (".jpg", ()),
    "JPEG, monitor, with page": (".jpg", ("--setup", "monitor", "--html", "page.html")),
    "16-bit TIFF": (".tif", ()),
}


def write_photographs(folder: Path) -> None:
    import cv2
    import numpy as np

    from chartscan._chart.library import load_chart
    from chartscan._simulate.faults import Faults
    from chartscan._simulate.frame import simulate

    faults = Faults(setup="monitor", fill=0.8, yaw=8, roll=2, blur=1.2, flare=0.02, noise=0.005)
    view = simulate(load_chart("pm5544"), faults, SIZES["2.4 MP"]).pixels[..., ::-1]
    for label, size in SIZES.items():
        pixels = cv2.resize(view, size, interpolation=cv2.INTER_CUBIC)
        cv2.imwrite(str(folder / f"{label}.jpg"), pixels)
        cv2.imwrite(str(folder / f"{label}.tif"), pixels.astype(np.uint16) * 257)


def cost(folder: Path, *arguments: str) -> tuple[float, float]:
    """Seconds of processor time, and megabytes at the peak."""
    command = [sys.executable, "-m", "chartscan", "auto", *arguments]
    child = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"Failed: {' '.join(command)}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        # In another process, since a child's peak memory starts from its parent's.
        maker = get_context("spawn").Process(target=write_photographs, args=(Path(name),))
        maker.start()
        maker.join()
        for title, (suffix, options) in RUNS.items():
            small, large = (cost(Path(name), label + suffix, *options) for label in SIZES)
            print(
                f"{title:<26} 24 MP: {large[0]:.1f} s, {large[1]:.0f} MB; against 2.4 MP: "
                f"{large[0] / small[0]:.1f} times the time, {large[1] / small[1]:.1f} the memory"
            )


if __name__ == "__main__":
    main()
