"""A fleet of simulated SD cameras, and the command that scores it."""

import sys
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np

from chartscan._chart.library import load_chart
from chartscan._core.arrays import Array
from chartscan._simulate.faults import Faults
from chartscan._simulate.frame import simulate
from chartscan._sources.encode import write_image

CHARTSCAN = [sys.executable, "-m", "chartscan"]


def wandering_frames(chart: str, count: int) -> Iterator[Array]:
    """One view, with the aim and the focus drifting and new noise in each frame."""
    view = Faults(setup="camera", fill=0.9, yaw=6, roll=2, lens_k1=-0.05, blur=0.5, flare=0.02)
    sharp = simulate(load_chart(chart), view).pixels
    rng = np.random.default_rng(0)
    for number in range(count):
        aim = round(6 * np.sin(number / 9)), round(9 * np.sin(number / 14))
        blur = 0.7 + 0.4 * np.sin(number / 20)
        soft = cv2.GaussianBlur(np.roll(sharp, aim, (0, 1)), (0, 0), blur)
        noise = 1.5 * rng.standard_normal((*soft.shape[:2], 1), np.float32)
        yield np.clip(np.rint(soft + noise), 0, 255).astype(np.uint8)


def write_fleet(folder: Path, count: int) -> None:
    for number, pixels in enumerate(wandering_frames("eia", count)):
        write_image(folder / f"camera{number}.jpg", pixels)


def batch_command(fleet: Path, out: Path, processes: int) -> list[str]:
    return [*CHARTSCAN, "batch", str(fleet), "--out", str(out), "--jobs", str(processes)]
