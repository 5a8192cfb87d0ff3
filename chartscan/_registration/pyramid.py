"""Ever smaller copies of a frame's luma, so that any scale is read cheaply and without aliasing."""

import math

import cv2
import numpy as np

from chartscan._core.arrays import Array
from chartscan._core.options import Options
from chartscan._sources.frame import Frame

# Pixels. No copy is made smaller than this on its short side.
_SMALLEST_SIDE = 16
# Light that mid-code stands for. Above this the frame is near linear, and its darks hold no
# contrast until they are lifted as a camera's gamma would lift them.
_LINEAR_MIDTONE = 0.4


class Pyramid:
    def __init__(self, frame: Frame, pixel_aspect: float = 1.0) -> None:
        self.width, self.height = frame.width, frame.height
        self.center = frame.center
        self.pixel_aspect = pixel_aspect
        linear = frame.tone is not None and frame.tone.to_light(np.array(0.5)) > _LINEAR_MIDTONE
        self._copies = [np.sqrt(np.maximum(frame.luma, 0)) if linear else frame.luma]

    @classmethod
    def of(cls, frame: Frame, options: Options) -> "Pyramid":
        """With the likeliest pixel aspect. It only guides the search."""
        return cls(frame, options.pixel_aspect or frame.likely_pixel_aspect)

    def sample(self, pixels: Array, step_px: float) -> Array:
        """Luma at a 2-D array of float32 pixel positions that lie about `step_px` apart."""
        copy, shrink = self._copy_for(step_px * math.sqrt(2))
        places = pixels * np.float32(1 / shrink)
        return cv2.remap(copy, places, None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)

    def thumbnail(self, step_px: float) -> Array:
        """The frame in square pixels `step_px` high; its pixel (0, 0) is on the frame's."""
        steps = np.array([step_px / self.pixel_aspect, step_px])
        copy, shrink = self._copy_for(steps.min())
        size = np.ceil(np.array([self.width, self.height]) / steps).astype(int)
        scale = steps / shrink
        # What the last halving has not yet smoothed away would alias.
        sigma = 0.5 * np.sqrt(np.maximum(scale**2 - 1, 0.01))
        smooth = cv2.GaussianBlur(copy, (0, 0), sigmaX=sigma[0], sigmaY=sigma[1])
        matrix = np.array([[scale[0], 0, 0], [0, scale[1], 0]])
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        return cv2.warpAffine(smooth, matrix, size.tolist(), None, flags, cv2.BORDER_REPLICATE)

    def _copy_for(self, step_px: float) -> tuple[Array, int]:
        """The smallest copy whose pixels are no larger than the step, and how much it shrinks."""
        wanted = int(math.log2(max(step_px, 1.0)))
        while len(self._copies) <= wanted and min(self._copies[-1].shape) >= 2 * _SMALLEST_SIDE:
            self._copies.append(cv2.pyrDown(self._copies[-1]))
        index = min(wanted, len(self._copies) - 1)
        return self._copies[index], 2**index
