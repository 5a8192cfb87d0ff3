"""A Gaussian pyramid of a frame's luma, so that any scale is read cheaply and without aliasing."""

import math

import cv2
import numpy as np

from chartscan._core.arrays import FAR_AWAY_PX, Array

# Pixels. No level is made smaller than this on its short side.
_SMALLEST_SIDE = 16


class Pyramid:
    """Each level is half the size of the one before, and is made when it is first read."""

    def __init__(self, luma: Array, pixel_aspect: float = 1.0) -> None:
        self.height, self.width = luma.shape
        self.center = np.array([self.width - 1, self.height - 1]) / 2
        self.pixel_aspect = pixel_aspect
        self._levels = {0: luma}

    def with_pixel_aspect(self, pixel_aspect: float | None) -> "Pyramid":
        """The same levels, shared, for pixels of another shape. None keeps the shape."""
        other = Pyramid(self._levels[0], pixel_aspect or self.pixel_aspect)
        other._levels = self._levels
        return other

    def sample(self, pixels: Array, step_px: float) -> Array:
        """Luma at a 2-D array of float32 pixel positions that lie about `step_px` apart."""
        level, shrink = self.level_for(step_px * math.sqrt(2))
        places = pixels * np.float32(1 / shrink) if shrink > 1 else pixels
        return cv2.remap(level, places, None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)

    def sample_around(self, centers: Array, axes: Array, offsets: Array, step_px: float) -> Array:
        """Luma (n, m) at each of n `centers` plus m `offsets` along that centre's `axes`.

        `axes` is (n, 2, 2), pixels for a unit of each offset in its columns, as a Jacobian is.
        """
        frames = np.concatenate([axes, centers[..., None]], axis=2).clip(-FAR_AWAY_PX, FAR_AWAY_PX)
        lifted = np.vstack([offsets.T, np.ones(len(offsets))]).astype(np.complex64)
        # As complex numbers, one matrix product lays x and y out as OpenCV wants them.
        places = (frames[:, 0] + 1j * frames[:, 1]).astype(np.complex64) @ lifted
        return self.sample(places.view(np.float32).reshape(len(centers), -1, 2), step_px)

    def thumbnail(self, step_px: float) -> Array:
        """The frame in square pixels `step_px` high; its pixel (0, 0) is on the frame's."""
        steps = np.array([step_px / self.pixel_aspect, step_px])
        level, shrink = self.level_for(steps.min())
        size = np.ceil(np.array([self.width, self.height]) / steps).astype(int)
        scale = steps / shrink
        # What the last halving has not yet smoothed away would alias.
        sigma = 0.5 * np.sqrt(np.maximum(scale**2 - 1, 0.01))
        smooth = cv2.GaussianBlur(level, (0, 0), sigmaX=sigma[0], sigmaY=sigma[1])
        matrix = np.array([[scale[0], 0, 0], [0, scale[1], 0]])
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        return cv2.warpAffine(smooth, matrix, size.tolist(), None, flags, cv2.BORDER_REPLICATE)

    def level_for(self, step_px: float) -> tuple[Array, int]:
        """The smallest level whose pixels are no larger than the step, and their size.

        The level's pixel (x, y) lies at that size times (x, y) in the frame.
        """
        index = 0
        while 2 ** (index + 1) <= step_px and min(self._levels[index].shape) >= 2 * _SMALLEST_SIDE:
            index += 1
            # Two threads may both make a level. They store the same array under the same key.
            if index not in self._levels:
                self._levels[index] = cv2.pyrDown(self._levels[index - 1])
        return self._levels[index], 2**index
