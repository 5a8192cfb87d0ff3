"""A limiting resolution as one kind of part gives it, in one direction and place."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from chartscan._core.arrays import Array
from chartscan._core.estimate import Estimate, at_least, mean
from chartscan._core.results import Mark
from chartscan._measure.resolution.view import UNDER_NYQUIST, Spot, View


@dataclass(frozen=True, eq=False)
class Reading:
    source: Literal["wedges", "packets", "edges"]
    limit: Estimate
    # These are where it was read, and the reported TV lines there for each of the chart's own.
    pixel: Array
    scale: float
    # A wedge has two limits, and `limit` is the lower.
    by_threshold: Estimate | None = None
    by_line_count: Estimate | None = None
    marks: list[Mark] = field(default_factory=list)
    # The lines' own limit, where edges have moved `limit`.
    without_edges: Estimate | None = None
    # Where the pixels stop the lines: how many times as far the lens passes them, at least.
    headroom: float = 1.0
    # The upper bound that other parts give, which no allowance for a tilt need pass.
    ceiling: float = math.inf
    # Of edges: the frequency from which their response is under the limit's, whatever their noise.
    surely_lost: float = 0.0


def key_of(spot: Spot) -> str:
    return f"resolution.{spot[0]}.{spot[1]}"


def place_name(place: str) -> str:
    """As a sentence has it."""
    return "centre" if place == "center" else place.replace("_", " ")


def mean_of_corners(corners: Sequence[Estimate]) -> Estimate:
    """They share about half of their variance, that of the method and of the levels."""
    average = mean(corners)
    return replace(average, sigma=average.sigma * math.sqrt((len(corners) + 1) / 2))


def mean_of(numbers: Iterable[float]) -> float:
    """Importing `statistics` would take longer than measuring a chart's packets."""
    listed = list(numbers)
    return float(sum(listed) / len(listed))


def at_nyquist(view: View, tvl: float, sigma: float = 0.0) -> Estimate:
    """Lines hold up to the frame's own pixels, which are under test unless they are a monitor's."""
    if view.scene.setup == "monitor":
        return at_least(tvl, "the photograph's pixels are what limits: move closer")
    sigma = max(sigma, (1 - UNDER_NYQUIST) * tvl)
    whose = "frame's pixels" if view.enlargement == (1, 1) else "pixels before enlargement"
    return Estimate(tvl, sigma, note=f"the {whose} are what limits (Nyquist)")


def instrument_limited(view: View, tvl: float) -> Estimate:
    """Finer lines were lost before the device under test, or in the camera that watches it."""
    if view.scene.reference is not None:
        return at_least(tvl, "the reference shows no finer lines")
    return at_least(tvl, "the measuring camera is what limits: move closer, or focus it")
