"""Between an upright frame and the sensor that took it, which a portrait shot turns."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from chartscan._core.arrays import Array
from chartscan._sources.frame import Frame
from chartscan._sources.pixels import upright

# By EXIF orientation: a step in the upright frame -> that step on the sensor.
_TURNS = {
    1: ((1, 0), (0, 1)),
    2: ((-1, 0), (0, 1)),
    3: ((-1, 0), (0, -1)),
    4: ((1, 0), (0, -1)),
    5: ((0, 1), (1, 0)),
    6: ((0, 1), (-1, 0)),
    7: ((0, -1), (-1, 0)),
    8: ((0, -1), (1, 0)),
}


@dataclass(frozen=True)
class Sensor:
    upright_size: tuple[int, int]
    orientation: int = 1

    @classmethod
    def of(cls, frame: Frame) -> "Sensor":
        return cls((frame.width, frame.height), frame.shot.orientation)

    @cached_property
    def turn(self) -> Array:
        return np.array(_TURNS[self.orientation], float)

    @property
    def is_on_its_side(self) -> bool:
        return not self.turn[0, 0]

    @property
    def size(self) -> tuple[int, int]:
        width, height = self.upright_size
        return (height, width) if self.is_on_its_side else (width, height)

    def from_upright(self, pixels: Array) -> Array:
        return (pixels - _center(self.upright_size)) @ self.turn.T + _center(self.size)

    def to_upright(self, pixels: Array) -> Array:
        return (pixels - _center(self.size)) @ self.turn + _center(self.upright_size)

    def picture_from_upright(self, picture: Array) -> Array:
        """A view of any array of rows and columns that covers the frame."""
        across, down = self.turn.sum(axis=1).astype(int)
        return (picture.swapaxes(0, 1) if self.is_on_its_side else picture)[::down, ::across]

    def picture_to_upright(self, picture: Array) -> Array:
        return upright(picture, self.orientation)


def on_sensor(frame: Frame) -> Frame:
    """The frame as it was before EXIF turned it."""
    pixels = Sensor.of(frame).picture_from_upright(frame.pixels)
    return replace(frame, pixels=pixels, shot=replace(frame.shot, orientation=1))


def _center(size: tuple[int, int]) -> Array:
    return (np.array(size) - 1) / 2
