"""A whole warm analysis, against a stock SIFT search that only finds the chart."""

import argparse
import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import cv2
import numpy as np

import chartscan
from benchmarks.timing import elsewhere, median_seconds
from chartscan._analysis import stage
from chartscan._chart.library import load_chart
from chartscan._chart.raster import draw
from chartscan._core.arrays import Array
from chartscan._core.options import Options
from chartscan._measure.everything import MEASUREMENTS
from chartscan._simulate.faults import Faults
from chartscan._simulate.frame import simulate
from chartscan._sources.open import read_frame

CHARTS = ("ueit", "0249", "eia", "pm5544")
GRAB = Faults(lowpass_mhz=4.0, noise=0.005)
VIEW = Faults(
    setup="camera", fill=0.85, yaw=12, roll=4, lens_k1=-0.1, blur=1.0, noise=0.008, flare=0.02
)
REAL_FRAMES = ("ueit/generator_grab.bmp", "ueit/jvc_s7700_vhs.png", "pm5544/rom_625_colour.png")
# Bytes under which glibc then neither maps memory afresh nor gives it back.
KEPT_MEMORY = dict.fromkeys(("MALLOC_MMAP_THRESHOLD_", "MALLOC_TRIM_THRESHOLD_"), str(2**30))


def sift_search(chart: str) -> Callable[[Array], object]:
    """The template's own features are found beforehand, and are not timed."""
    sift, matcher = cv2.SIFT_create(), cv2.BFMatcher()
    template = (255 * draw(load_chart(chart), 768, 576, gray=True).clip(0, 1)).astype(np.uint8)
    known, known_descriptors = sift.detectAndCompute(template, None)

    def find(pixels: Array) -> object:
        gray = cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY) if pixels.ndim == 3 else pixels
        seen, descriptors = sift.detectAndCompute(gray, None)
        pairs = matcher.knnMatch(known_descriptors, descriptors, k=2)
        good = [best for best, second in pairs if best.distance < 0.75 * second.distance]
        source = np.float32([known[match.queryIdx].pt for match in good])
        target = np.float32([seen[match.trainIdx].pt for match in good])
        return cv2.findHomography(source, target, cv2.RANSAC, 3.0)

    return find


def frames(only: str) -> Iterator[tuple[str, str, Array]]:
    for label, faults, size in (
        ("SD grab", GRAB, (720, 576)),
        ("SD view", VIEW, (720, 576)),
        ("1080p view", VIEW, (1920, 1080)),
    ):
        for chart in CHARTS if only in label else ():
            yield label, chart, simulate(load_chart(chart), faults, size).pixels
    if only in "SD real" and (folder := os.environ.get("CHARTSCAN_FRAMES")):
        for name in REAL_FRAMES:
            yield "SD real", name.split("/")[0], read_frame(Path(folder, name), Options()).pixels


def stages(chart: str, pixels: Array) -> str:
    options = Options(chart=chart)

    def staged() -> object:
        return stage(read_frame(pixels, options), options)

    scene = staged()
    # Each quantity gets a fresh scene, and so pays for the readings that it shares with others.
    # What is kept by the frame, such as its source raster, is in none of these.
    jobs = {"registration": staged} | {
        measure.__module__.rpartition(".")[2]: lambda measure=measure: measure(replace(scene))
        for measure in MEASUREMENTS
    }
    return "  ".join(f"{name} {1000 * s:.1f}" for name, s in median_seconds(jobs, 3).items())


def compare(label: str, chart: str, pixels: Array, repeats: int, with_stages: bool) -> None:
    jobs = {
        "sift": partial(sift_search(chart), pixels),
        "named": partial(chartscan.analyze, pixels, chart),
        "auto": partial(chartscan.analyze, pixels),
    }
    sift, named, auto = median_seconds(jobs, repeats).values()
    print(
        f"{label:<11} {chart:<7} {1000 * sift:7.0f} {1000 * named:9.0f}"
        f" {named / sift:11.2f} {auto / named:11.2f}"
    )
    if with_stages:
        print("   ", stages(chart, pixels))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=7)
    parser.add_argument("--only", default="", help="frames whose label holds this, such as 'real'")
    parser.add_argument("--stages", action="store_true", help="also give each stage's ms")
    parser.add_argument(
        "--keep-memory", action="store_true", help="spare SIFT its page faults (glibc only)"
    )
    arguments = parser.parse_args()
    if arguments.keep_memory:
        os.environ.update(KEPT_MEMORY)
    print("Frame       Chart   SIFT ms  named ms  named/SIFT  auto/named", flush=True)
    for label, chart, pixels in frames(arguments.only):
        # SIFT's time depends on what the allocator has seen, so no frame follows another.
        elsewhere(compare, label, chart, pixels, arguments.repeats, arguments.stages)


if __name__ == "__main__":
    main()
