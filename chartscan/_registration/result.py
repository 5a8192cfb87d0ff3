"""What registration hands to the measurements."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from chartscan._chart.model import Chart
from chartscan._core.arrays import Array
from chartscan._core.estimate import Estimate
from chartscan._core.notices import Notice
from chartscan._registration.mapping import Mapping

if TYPE_CHECKING:
    from chartscan._registration.patterns import Patterns


@dataclass(frozen=True, eq=False)
class Landmarks:
    """Local features of the chart, and where each was found in the frame."""

    points: Array
    pixels: Array
    # (n, 2, 2) inverse covariances in chart units. A straight edge fixes one direction only.
    precision: Array


@dataclass(frozen=True, eq=False)
class Registration:
    """The mapping is smooth, and good to about 0.1% of the picture's height where the chart shows.

    A measurement that needs more finds its own feature near the mapped place.
    """

    chart: Chart
    mapping: Mapping
    residual_px: float = 0.0
    # None where nothing was fitted: a field chart, or corners that could not be refined.
    landmarks: Landmarks | None = None
    notices: tuple[Notice, ...] = ()
    # What a test signal does not show: its picture's centre and size, or its whole outline.
    unknown: Literal["place", "outline"] | None = None
    # False where several charts are in view, or this one differs too much for a device to pass.
    is_trusted: bool = True
    # What was found of a chart that has no file. None for a known chart.
    patterns: "Patterns | None" = None
    # So much of the artwork is hidden or differs that what is left may have bent the mapping.
    is_loose: bool = False

    @property
    def center(self) -> Array:
        return self.mapping.to_pixels(np.zeros(2))

    @property
    def corners(self) -> Array:
        return self.mapping.to_pixels(self.chart.corners)

    @property
    def mirrored(self) -> bool:
        return self.mapping.central_area < 0


@dataclass(frozen=True, eq=False)
class Faceplate:
    """The curve of a tube's glass, as far as it is taken out of `Screen.to_screen`."""

    # In screen heights, of the centre over the corners.
    bulge: Estimate
    # True if it comes from two photographs, and not from the user.
    is_measured: bool
    # For each independent error: `to_screen` with `reach` standard errors of it, to either side.
    probes: tuple[tuple[Callable[[Array], Array], ...], ...] = ()
    reach: float = 1.0
    assumption: str = ""


@dataclass(frozen=True, eq=False)
class Screen:
    """The visible opening of a photographed screen."""

    # Pixels: top left, top right, bottom right, bottom left, as the chart stands on it.
    corners: Array
    # Its true width over its height.
    aspect: float
    # Pixels -> the screen seen square on, without the lens: origin at its centre, height 1.
    to_screen: Callable[[Array], Array]
    # Standard error of a corner, in screen heights.
    sigma: float = 0.0
    # False for the cabinet's outline, which gives the screen's plane but not its centre or size.
    is_opening: bool = True
    notices: tuple[Notice, ...] = ()
    # The largest bow of a side, in screen heights. None if the sides were not traced.
    bow: float | None = None
    # Pixels: the middle of each traced side.
    middles: Array | None = None
    # The part of `sigma` that stands for an unprofiled lens. It goes with the bow.
    lens_sigma: float = 0.0
    faceplate: Faceplate | None = None

    @property
    def outline(self) -> Array:
        """Pixels along its sides, each a parabola through its middle."""
        if self.middles is None:
            return self.corners
        starts, ends = self.corners[:, None], np.roll(self.corners, -1, axis=0)[:, None]
        along = np.linspace(0, 1, 12, endpoint=False)[:, None]
        bows = self.middles[:, None] - (starts + ends) / 2
        return (starts + (ends - starts) * along + 4 * along * (1 - along) * bows).reshape(-1, 2)
