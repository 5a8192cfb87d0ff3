"""Blurs whose width is exact, however small."""

import cv2
import numpy as np

from chartscan._core.arrays import Array

# Square pixels. Under this a sampled Gaussian has less than its nominal variance.
_LEAST_GAUSSIAN_VARIANCE = 0.36
_GAUSSIAN_REACH = 4


def blurred(image: Array, variance_x: float, variance_y: float) -> Array:
    """Under a Gaussian of these variances in square pixels; one below 0 counts as 0."""
    if max(variance_x, variance_y) <= 0:
        return image
    kernels = _kernel(variance_x), _kernel(variance_y)
    return cv2.sepFilter2D(image, -1, *kernels, borderType=cv2.BORDER_REPLICATE)


def _kernel(variance: float) -> Array:
    if variance < _LEAST_GAUSSIAN_VARIANCE:
        side = max(variance, 0) / 2
        return np.array([side, 1 - 2 * side, side], np.float32)
    sigma = np.sqrt(variance)
    return cv2.getGaussianKernel(2 * int(_GAUSSIAN_REACH * sigma + 0.5) + 1, sigma, cv2.CV_32F)


def per_pixel(weights: Array, image: Array) -> Array:
    """Weights by row and column, shaped to multiply a gray or a colour image."""
    weights = np.asarray(weights, np.float32)
    return weights[..., None] if image.ndim == 3 else weights
