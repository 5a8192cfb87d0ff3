"""The camera's own MTF at any place and in any direction."""

import numpy as np

from chartscan._camera.profile import RESPONSE_STEP, Response, Sharpness
from chartscan._camera.sensor import Sensor
from chartscan._core.arrays import Array


def camera_mtf(
    sharpness: Sharpness, sensor: Sensor, cycles_per_px: Array, direction: Array, pixel: Array
) -> Array:
    """Zero past the measured frequencies. Between the axes the blend is exact for a Gaussian."""
    place = sensor.from_upright(np.asarray(pixel, float))
    x_share, y_share = (sensor.turn @ direction) ** 2 / np.sum(np.square(direction))
    along_x, along_y = (_near(axis, place, cycles_per_px) for axis in (sharpness.x, sharpness.y))
    return along_x**x_share * along_y**y_share


def _near(responses: tuple[Response, ...], place: Array, cycles_per_px: Array) -> Array:
    """The measured places, each weighted by the inverse fourth power of its distance."""
    distances = np.array([response.at_px for response in responses]) - place
    weights = (1 + (distances**2).sum(axis=1)) ** -2.0
    steps = np.abs(cycles_per_px) / RESPONSE_STEP
    curves = [np.interp(steps, range(len(each.mtf)), each.mtf, right=0) for each in responses]
    return np.average(curves, axis=0, weights=weights)
