"""A direct grab with known faults, by code that shares nothing with the simulator.

Points are complex, in picture heights from the centre.
"""

from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np

from benchmarks.accuracy.cases import SHARPENING_RADIUS, Case
from chartscan._core.arrays import Array
from tests.support.blur import blurred, filtered, to_bytes

Change = Callable[[Array], Array]
# Of 720 samples, 702 (by 576 rows) or 711 (by 486) hold the 4:3 picture.
_PIXEL_ASPECTS = {(720, 576): 768 / 702, (720, 480): 648 / 711, (352, 288): 384 / 351}
_INVERSE_STEPS = 12
_LATTICE_PX = 4
# Samples of blur that a picture must keep for its halving to fold nothing over.
_SAFE_BLUR = 3.0


def _same(values: Array) -> Array:
    return values


def _with_headroom(levels: Array) -> Array:
    return 0.18 + 0.6 * levels


@dataclass(frozen=True)
class Grab:
    case: Case
    raster: Change = _same
    tone: Change = _with_headroom
    # The gain at so many cycles a picture height along a line; it includes any delay.
    path: Change | None = None
    # In picture heights: each row's shift to the right, and the shift of red alone.
    row_shifts: Array | None = None
    red_shift: complex = 0

    @property
    def pixel_aspect(self) -> float:
        return pixel_aspect(self.case)

    def gain(self, cycles: Array, across: bool, picture_rows: int) -> Array:
        """The whole transfer function, at so many cycles a picture height."""
        per_row = cycles / self.case.size[1]
        gain = np.exp(-2 * (np.pi * self.case.blur * per_row) ** 2) * np.sinc(cycles / picture_rows)
        gain = gain * boost(self.case, per_row * (self.pixel_aspect if across else 1))
        return gain * self.path(cycles) if self.path and across else gain

    def of(self, picture: Array) -> Array:
        case, rows = self.case, self.case.size[1]
        source = _softened(self.tone(picture).astype(np.float32), case.blur / rows)
        places = self._places()
        codes = _sampled(source, places)
        if self.red_shift:
            codes[..., 0] = _sampled(source[..., 0], places - self.red_shift)
        if path := self.path:
            codes = filtered(codes, lambda per_px: path(per_px * rows / self.pixel_aspect))
        if amount := float(case.levels["sharpening"]):
            codes = codes + amount * (codes - blurred(codes, SHARPENING_RADIUS))
        noise = case.lot("noise").standard_normal(codes.shape[:2], np.float32)
        pixels = to_bytes((codes.T + float(case.levels["noise"]) * noise.T).T)
        if case.jpeg_quality is None:
            return pixels
        data = cv2.imencode(".jpg", _swapped(pixels), [cv2.IMWRITE_JPEG_QUALITY, case.jpeg_quality])
        return _swapped(cv2.imdecode(data[1], cv2.IMREAD_UNCHANGED))

    def _places(self) -> Array:
        """The point of the picture that each pixel shows."""
        width, height = self.case.size
        xs = ((np.arange(-1, width // _LATTICE_PX + 1) + 0.5) * _LATTICE_PX - width / 2) / height
        ys = (np.arange(height) + 0.5) / height - 0.5
        shifts = 0 if self.row_shifts is None else self.row_shifts
        target = (xs * self.pixel_aspect + (1j * ys - shifts)[:, None]).astype(np.complex64)
        points = target.copy()
        for _ in range(_INVERSE_STEPS):
            points += target - self.raster(points)
        pairs = cv2.resize(points[..., None].view(np.float32), None, fx=_LATTICE_PX, fy=1)
        return pairs.view(np.complex64)[:, _LATTICE_PX : _LATTICE_PX + width, 0]


def pixel_aspect(case: Case) -> float:
    return _PIXEL_ASPECTS.get(case.size, 1.0)


def boost(case: Case, cycles_per_pixel: Array) -> Array:
    """The gain of the unsharp mask."""
    soft = np.exp(-2 * (np.pi * SHARPENING_RADIUS * cycles_per_pixel) ** 2)
    return 1 + float(case.levels["sharpening"]) * (1 - soft)


def _softened(picture: Array, sigma: float) -> Array:
    """`sigma` is in picture heights."""
    variance = (sigma * len(picture)) ** 2
    if variance > _SAFE_BLUR**2 and not any(side % 2 for side in picture.shape[:2]):
        picture = cv2.resize(picture, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
        variance = (variance - 1 / 4) / 4
    return cv2.GaussianBlur(picture, (0, 0), np.sqrt(variance), borderType=cv2.BORDER_REPLICATE)


def _sampled(picture: Array, places: Array) -> Array:
    rows, columns = picture.shape[:2]
    at = (places * rows + complex(columns - 1, rows - 1) / 2).astype(np.complex64)
    blank = (float(picture[::8, ::8].min()),) * 3
    pairs = at[..., None].view(np.float32)
    return cv2.remap(picture, pairs, None, cv2.INTER_LANCZOS4, None, cv2.BORDER_CONSTANT, blank)


def _swapped(pixels: Array) -> Array:
    return cv2.cvtColor(pixels, cv2.COLOR_RGB2BGR) if pixels.ndim == 3 else pixels
