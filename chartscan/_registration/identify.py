"""Takes a coarse pose to a verified fit of the variant that the frame shows."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from chartscan._chart.model import Chart
from chartscan._core.arrays import FAR_AWAY_PX, Array
from chartscan._core.pyramid import Pyramid
from chartscan._registration import variants
from chartscan._registration.copies import fit_any_copy
from chartscan._registration.fine_fit import VerifiedFit
from chartscan._registration.warp import Warp

# The variants of one chart, the default first.
Family = Sequence[Chart]


@dataclass(frozen=True, eq=False)
class Detection:
    chart: Chart
    variant_is_known: bool
    verified: VerifiedFit

    @cached_property
    def center(self) -> Array:
        return self.verified.fit.warp.to_pixels(np.zeros(2))

    @cached_property
    def outline(self) -> Array:
        corners = self.verified.fit.warp.to_pixels(self.chart.corners)
        return corners.clip(-FAR_AWAY_PX, FAR_AWAY_PX).astype(np.float32)

    def holds(self, pixel: Array) -> bool:
        return cv2.pointPolygonTest(self.outline, pixel.tolist(), False) >= 0

    def side_px(self, pyramid: Pyramid) -> float:
        """The length of the chart's shorter side at the scale of its centre, in pixel heights."""
        area = abs(self.verified.fit.warp.central_area)
        shorter = min(self.chart.width, self.chart.height)
        return float(np.sqrt(area * pyramid.pixel_aspect) * shorter)


def identify(pyramid: Pyramid, family: Family, layout: Chart, warp: Warp) -> Detection | None:
    verified = fit_any_copy(pyramid, layout, warp)
    if verified is None:
        return None
    chart, is_known = variants.choose(pyramid, verified.fit.warp, family)
    if not variants.same_layout(chart, layout):
        verified = fit_any_copy(pyramid, chart, verified.fit.warp.restarted(chart)) or verified
    return Detection(chart, is_known, verified)
