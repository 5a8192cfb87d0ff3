"""The choices of one analysis, as the command line and `analyze()` give them."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from chartscan._core.arrays import Point

Setup: TypeAlias = Literal["signal", "camera", "monitor"]


@dataclass(frozen=True)
class Options:
    """Plain values only, so that it can be hashed, stored and sent to another process."""

    chart: str = "auto"
    variant: str | None = None
    chart_file: str | None = None
    setup: str = "auto"
    gamma: float | str | None = None
    camera: str | None = None
    pixel_aspect: float | None = None
    # Of the chart's whole picture and of the screen's opening: top left first, clockwise.
    corners: tuple[Point, ...] | None = None
    screen_corners: tuple[Point, ...] | None = None
    reference: str | None = None
    limits: str | None = None
    # Modulation at the resolution limit; 10% is the custom in CCTV testing.
    threshold: float = 0.10
    # Least rise in luminance from one gray step to the next.
    step_threshold: float = 0.02
    # Frames to take from a video source.
    frames: int = 8
    # Seconds that a whole grab from a live source may take.
    timeout: float = 15.0
