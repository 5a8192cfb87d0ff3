"""Rows of samples at each of a few sideways shifts, for correlating them with others."""

import cv2
import numpy as np

from chartscan._core.arrays import Array


def shifted(rows: Array, reach: int) -> Array:
    """A view shaped (rows, shifts, samples), from −`reach` to `reach`, with zeros past the ends.

    >>> shifted(np.array([[1.0, 2.0, 3.0]]), 1)[0].tolist()
    [[0.0, 1.0, 2.0], [1.0, 2.0, 3.0], [2.0, 3.0, 0.0]]
    """
    padded = cv2.copyMakeBorder(rows, 0, 0, reach, reach, cv2.BORDER_CONSTANT)
    shape = len(rows), 2 * reach + 1, rows.shape[1]
    return np.ndarray(shape, padded.dtype, padded, strides=(*padded.strides, padded.itemsize))
