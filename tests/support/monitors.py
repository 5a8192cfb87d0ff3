"""Photographs of a screen made with OpenCV alone, so that they share no code with the simulator."""

import cv2
import numpy as np

SIZE = (1024, 768)
# Pixels in the height of the screen before it is photographed.
_ROWS = 720


def photograph(picture, *, yaw=0, pitch=0, bezel=0.3, wall=0.12, moves=0.0, chin=0.0, seed=0):
    """The frame, and the opening's corners in it.

    `picture` holds gray codes from 0 to 1. `moves` are added to its corners, and `chin` to the
    bezel's foot, in screen heights.
    """
    opening = np.array([(-2 / 3, -0.5), (2 / 3, -0.5), (2 / 3, 0.5), (-2 / 3, 0.5)])
    height, width = picture.shape
    own = np.array([(0, 0), (width, 0), (width, height), (0, height)]) - 0.5
    canvas = np.array([_ROWS * 4 // 3, _ROWS])
    on_canvas = (opening + moves) * _ROWS + (canvas - 1) / 2
    face = _warped(picture**2.2, own, on_canvas, canvas.tolist()) * 0.8 + 0.002

    turn = cv2.Rodrigues(np.radians([pitch, yaw, 1.5]))[0]

    def seen(points):
        solid = np.column_stack([points, np.zeros(4)]) @ turn.T + (0.03, -0.02, 2.4)
        return solid[:, :2] / solid[:, 2:] * 1250 + (np.array(SIZE) - 1) / 2

    corners, rim = (
        seen(opening),
        seen(opening + 0.09 * np.sign(opening) + (0, chin) * (opening > 0)),
    )
    whole = opening * _ROWS + (canvas - 1) / 2
    light = _warped(face, whole, corners, SIZE)
    inside, cabinet = (_warped(np.ones_like(face), whole, c, SIZE) for c in (corners, rim))
    light += (cabinet - inside) * bezel**2.2 + (1 - cabinet) * wall**2.2
    codes = np.maximum(cv2.GaussianBlur(light, (0, 0), 0.7), 0) ** (1 / 2.2)
    codes += np.random.default_rng(seed).normal(0, 0.004, codes.shape)
    return to_bytes(codes), corners


def to_bytes(codes):
    return np.rint(np.clip(codes, 0, 1) * 255).astype(np.uint8)


def _warped(image, source, target, size):
    matrix = cv2.getPerspectiveTransform(np.float32(source), np.float32(target))
    return cv2.warpPerspective(np.float32(image), matrix, size)
