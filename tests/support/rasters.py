"""Raster faults for pictures that we did not draw, sharing no code with the simulator.

A fault is a function that moves complex points, in picture heights from the chart's centre.
"""

from dataclasses import dataclass

import cv2
import numpy as np

SIZE = (800, 600)
# Pixels in a picture height: small enough for a bent picture to stay in the frame.
SCALE = 540


@dataclass(frozen=True)
class Drawing:
    path: str
    center: tuple[float, float]
    # Pixels in a picture height, across and down.
    scale: tuple[float, float]
    aspect: float
    # In picture heights: the ends of the cells or bar groups along a row, and along a column.
    columns: np.ndarray
    rows: np.ndarray


def _cells(first, last, per_height):
    lines = np.arange(first, last + 0.5) / per_height
    return np.column_stack([lines[:-1], lines[1:]])


DRAWINGS = {
    "ueit": Drawing(
        "ueit/generator_grab.bmp",
        (365.39, 288.5),
        (27.668 * 19.2, 576.02),
        4 / 3,
        _cells(-12, 12, 19.2),
        _cells(-9, 9, 19.2),
    ),
    "0249": Drawing(
        "0249/redrawn_transparent.png",
        (359.5, 287.5),
        (540, 576),
        4 / 3,
        _cells(-3, 3, 6),
        _cells(-2, 2, 6),
    ),
    "pm5544": Drawing(
        "pm5544/drawing_1536.png",
        (767.5, 575.5),
        (1152.5, 1152.5),
        9.13 / 6.86,
        _cells(-8.5, 8.5, 13.72),
        _cells(-6.5, 6.5, 13.72),
    ),
    "eia": Drawing(
        "eia/drawing_3300.png",
        (1649.8, 1291.6),
        (2356, 2356),
        4 / 3,
        np.array([(-0.664, -0.49), (-0.087, 0.087), (0.487, 0.661)]),
        np.array([(-0.5, -0.375), (-0.062, 0.062), (0.375, 0.5)]),
    ),
}


def load(frames, drawing):
    """Gray, on white where it is transparent."""
    pixels = cv2.imread(str(frames / drawing.path), cv2.IMREAD_UNCHANGED).astype(np.float32)
    if pixels.ndim == 2:
        return pixels
    alpha = pixels[..., 3] / 255 if pixels.shape[2] == 4 else 1
    return cv2.cvtColor(pixels[..., :3], cv2.COLOR_BGR2GRAY) * alpha + 255 * (1 - alpha)


def to_frame(points):
    return complex(SIZE[0] - 1, SIZE[1] - 1) / 2 + SCALE * points


def warped(frames, drawing, fault):
    """The drawing under the fault, in a frame of square pixels."""
    source = load(frames, drawing)
    if drawing.scale[1] > 1.5 * SCALE:
        source = cv2.GaussianBlur(source, (0, 0), 0.45 * drawing.scale[1] / SCALE)
    ys, xs = np.mgrid[: SIZE[1], : SIZE[0]]
    target = ((xs + 1j * ys - to_frame(0)) / SCALE).astype(np.complex64)
    points = target.copy()
    for _ in range(7):
        points += target - fault(points)
    maps = (
        (part * scale + center).astype(np.float32)
        for part, scale, center in zip(
            (points.real, points.imag), drawing.scale, drawing.center, strict=True
        )
    )
    return np.clip(cv2.remap(source, *maps, cv2.INTER_LANCZOS4) + 0.5, 0, 255).astype(np.uint8)


def true_figures(drawing, fault):
    """By the definitions, one at a time."""
    w, h = drawing.aspect / 2, 0.5j
    tl, tr, br, bl = fault(np.array([-w - h, w - h, w + h, -w + h]))
    top, right, bottom, left, center = fault(np.array([-h, w, h, -w, 0]))

    def inward(point, start, end):
        return ((point - start) * np.conj(end - start)).imag / abs(end - start)

    def k(cells, place):
        rows = [
            np.abs(np.diff(fault(place(cells, at)))) / np.diff(cells) for at in (-0.44, 0, 0.44)
        ]
        return max(2 * np.ptp(row) / (row.max() + row.min()) for row in rows)

    def unequal(a, b):
        return (abs(a) - abs(b)) / (abs(a) + abs(b))

    width, height = abs(tr + br - tl - bl) / 2, abs(bl + br - tl - tr) / 2
    return {
        "geometry.nonlinearity.horizontal": k(drawing.columns, lambda x, y: x + 1j * y),
        "geometry.nonlinearity.vertical": k(drawing.rows, lambda y, x: x * 4 / 3 + 1j * y),
        "geometry.pincushion.sides": (inward(right, tr, br) + inward(left, bl, tl)) / 2 / width,
        "geometry.pincushion.top_bottom": (inward(top, tl, tr) + inward(bottom, br, bl))
        / 2
        / height,
        "geometry.trapezoid.horizontal": 2 * unequal(tr - tl, br - bl),
        "geometry.trapezoid.vertical": 2 * unequal(bl - tl, br - tr),
        "geometry.parallelogram": unequal(br - tl, bl - tr),
        "geometry.rotation": np.degrees(np.angle(right - left) + np.angle((bottom - top) / 1j)) / 2,
        "geometry.centering.x": center.real * SCALE / SIZE[0],
        "geometry.centering.y": center.imag * SCALE / SIZE[1],
    }


def _mixed(z):
    x, y = z.real, z.imag
    across = x + 0.025 * x * x + 0.09 * x * y * y - 0.03 * x * y + 0.02 * y
    down = y - 0.03 * y * y - 0.04 * y * x * x + 0.02 * x * y
    return (across + 1j * down) * np.exp(0.02j) + 0.02 - 0.015j


FAULTS = {
    "none": lambda z: z,
    "uneven": lambda z: z + 0.04 * z.real**2 - 0.05j * z.imag**2,
    "s-shaped": lambda z: z + 0.012 * np.sin(4 * z.real) - 0.008j * np.sin(5 * z.imag),
    "radial": lambda z: z * (1 - 0.07 * np.minimum(np.abs(z), 1) ** 2),
    "mixed": _mixed,
}
