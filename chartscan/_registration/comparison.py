"""Compares each patch of a template with the frame, where a mapping says that it lies."""

import math
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from chartscan._core.arrays import FAR_AWAY_PX, Array, median
from chartscan._core.pyramid import Pyramid
from chartscan._registration.mapping import Mapping
from chartscan._registration.patches import KNOT_SPACING, SMOOTHING, Patches

# Correlation from which a patch counts as found where the mapping put it.
_FOUND = 0.7
# Of a patch's side: how far inside the frame the patch's middle must lie.
_INSIDE_MARGIN = 0.3
# Root mean square code. Detail fainter than a quarter of an 8-bit step is rounding.
_FAINTEST_DETAIL = 0.001
# The blur term may explain this much of a patch, relative to what the template itself explains.
_MOST_BLUR_SHARE = 0.6


@dataclass(frozen=True, eq=False)
class Comparison:
    """One entry for each patch. Shifts and their structure are in template pixels."""

    patches: Patches
    mapping: Mapping
    visible: Array
    # The normalised correlation where the patch lies, and as it would be after its best shift.
    correlation: Array
    shifted_correlation: Array
    # The correlation's gradient with the shift, which is the structure tensor times the shift.
    gradient: Array
    shifts: Array
    # What the shift adds to the squared correlation.
    shift_gain: Array
    # The correlations with the template alone, and with its blur term.
    plain: Array
    blurred: Array
    # Frame pixels in a template pixel.
    step_px: float

    @cached_property
    def found(self) -> Array:
        return self.visible & (self.correlation >= _FOUND)

    @property
    def typical_blur(self) -> float:
        """Square template pixels by which the frame's blur exceeds the template's."""
        extra = 2 * self.blurred / np.maximum(self.plain * self.patches.curvature, 1e-3)
        return median(extra[self.found])


def compare(pyramid: Pyramid, patches: Patches, mapping: Mapping) -> Comparison:
    image, pixels, step_px = _rectify(pyramid, patches, mapping)
    seen = patches.cut(image)
    along = (patches.basis @ seen[:, :, None])[:, :, 0].T.astype(float, order="C")
    energy = np.vecdot(seen, seen) - along[0] ** 2 - along[3] ** 2
    along /= np.sqrt(np.maximum(energy, 0) + (_FAINTEST_DETAIL * patches.side) ** 2)
    plain, blurred = np.maximum(along[1], 0), along[2]
    explained = plain**2 + np.minimum(np.abs(blurred), _MOST_BLUR_SHARE * plain) ** 2
    gradient = -along[-2:].T
    shifts = np.vecdot(patches.compliance, gradient[:, None])
    by_shift = np.maximum(np.vecdot(gradient, shifts), 0)
    inset = np.abs(pixels - pyramid.center) + _INSIDE_MARGIN * patches.side * step_px
    return Comparison(
        patches=patches,
        mapping=mapping,
        visible=(inset[:, 0] < pyramid.width / 2) & (inset[:, 1] < pyramid.height / 2),
        correlation=np.sqrt(explained),
        shifted_correlation=np.sqrt(np.minimum(explained + np.minimum(by_shift, 2 * explained), 1)),
        gradient=gradient,
        shifts=shifts,
        shift_gain=by_shift,
        plain=plain,
        blurred=blurred,
        step_px=step_px,
    )


def _rectify(pyramid: Pyramid, patches: Patches, mapping: Mapping) -> tuple[Array, Array, float]:
    """The frame laid over the template; where the patches lie in it; and the scale between them.

    Only registration reads this resampled picture. Measurements go back to the frame's pixels.
    """
    knots = mapping.on_lattice(*patches.knots).clip(-FAR_AWAY_PX, FAR_AWAY_PX).astype(np.float32)
    row, column = knots.shape[0] // 2, knots.shape[1] // 2
    ((x, y), (x1, y1)), ((x2, y2), _) = knots[row : row + 2, column : column + 2].tolist()
    step_px = math.sqrt(abs((x1 - x) * (y2 - y) - (y1 - y) * (x2 - x))) / KNOT_SPACING
    places = cv2.resize(knots, None, fx=KNOT_SPACING, fy=KNOT_SPACING)
    places = places[KNOT_SPACING:, KNOT_SPACING:][: patches.rows, : patches.columns]
    image = cv2.GaussianBlur(pyramid.sample(places, step_px), (5, 5), SMOOTHING)
    return image, places[patches.middles], step_px
