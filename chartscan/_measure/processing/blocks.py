"""How much detail a block codec has rounded away, told from the pixels.

A codec rounds small cosine coefficients to zero, so blocks on its grid lack the sizes under its
step, while blocks half a block off the grid have them. The method is ours.
"""

from functools import cache

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from chartscan._core.arrays import Array
from chartscan._measure.readers.memo import per_scene
from chartscan._measure.readers.quantiser import jpeg_scale
from chartscan._measure.scene import Scene
from chartscan._sources.frame import Frame

# Pixels: the sides of the transforms that JPEG, H.264 and H.265 use at edges.
_SIDES = (4, 8)
# Pixels a side of a tile, and how many of the busiest are read.
_TILE, _TILES = 32, 400
# The first row and column hold upright edges, which a drawing may have on the grid.
_COEFFICIENTS = slice(1, 5)
# 8-bit codes: the middles of overlapping bins, each an octave wide.
_SIZES = 2 ** (np.arange(13) / 2)
# The bins' ends, each a little low, so that rounding does not part coefficients that lie on one.
_ENDS = (2 ** (np.arange(-1, len(_SIZES) + 1) / 2) - 1e-3).astype(np.float32)
# Adding this rounds a float32 to quarters, which its lowest bits then count.
_TO_QUARTERS = np.float32(2**21)
# Odd and unrelated factors, one for each coefficient of a block.
_HASH = (np.sqrt(np.arange(16) + np.pi) % 1 * 2**32).astype(np.uint32) | 1
# 8-bit codes. Under this, one missing size is enough, since a mistake costs little.
_SMALL = 2.5
# A size is lacking where the grid has under this share of it, by this many standard errors.
_LACKING, _SIGMAS = 0.88, 2.0
# Coefficients of a size. Fewer may all lie on one level edge, which may follow the grid.
_FEWEST = 100
# Over the steps of JPEG's usual table, which is quality 50. This is quality 70 or so.
_COARSE_JPEG = 0.56
# 8-bit codes: the dead zone of H.264 from a quantiser of about 30.
_COARSE = 16.0


def hard_compression(scene: Scene) -> str:
    """What shows it, in words; empty where the compression is light, or there is none."""
    if (scale := jpeg_scale(scene)) >= _COARSE_JPEG:
        # The inverse of libjpeg's rule, which scales the table by the quality.
        quality = 100 - 50 * scale if scale < 1 else 50 / scale
        return f"JPEG of quality {5 * round(quality / 5)} or so"
    return "the encoder's blocks lack their detail" * (dead_zone(scene.frame) >= _COARSE)


@per_scene
def dead_zone(frame: Frame) -> float:
    """The largest coefficient that is missing, in 8-bit codes; 0 if no codec shows.

    It is about two thirds of H.264's quantiser step. Of a mean, one of its frames is read.
    """
    luma = frame.sequence[-1].luma if frame.sequence else frame.luma
    if min(luma.shape) < 2 * _TILE:
        return 0.0
    tiles = _busiest_tiles(luma)
    lacks, has_no_more = [], []
    for side in _SIDES:
        (on, on_squares), (off, off_squares) = (_counts(tiles, side, by) for by in (0, side // 2))
        # The coefficients of one block rise and fall together.
        sigma = np.sqrt(on_squares + off_squares)
        lacks.append(on < _LACKING * off * (off >= _FEWEST) - _SIGMAS * sigma)
        has_no_more.append(on < off)
    # A drawing's edges may lie on the borders of small blocks, but then lie inside large ones.
    is_lacking = np.any(lacks, axis=0) & np.all(has_no_more, axis=0)
    # One size alone may be the gap between two multiples of a step.
    is_lacking &= np.roll(is_lacking, 1) | (_SIZES < _SMALL) | (_SIZES[-1] == _SIZES)
    return float(_SIZES[is_lacking].max(initial=0))


def _busiest_tiles(luma: Array) -> Array:
    """On the codec's grid, each with room to be shifted: (rows, columns, tiles)."""
    reach = _TILE + max(_SIDES) // 2
    tiles = sliding_window_view(luma, (reach, reach))[::_TILE, ::_TILE]
    activity = np.ascontiguousarray(tiles[..., 2::6, 2::6]).std(axis=(2, 3))
    busiest = tiles[np.unravel_index(np.argsort(activity, axis=None)[-_TILES:], activity.shape)]
    return cv2.transpose(busiest.reshape(len(busiest), -1)).reshape(reach, reach, -1)


def _counts(tiles: Array, side: int, shift: int) -> tuple[Array, Array]:
    """The coefficients of each size that a block has: their sum, and that of their squares."""
    inside, count = slice(shift, shift + _TILE), _TILE // side
    blocks = tiles[inside, inside].reshape(count, side, count, side, -1).transpose(1, 3, 0, 2, 4)
    sizes = _basis(side) @ blocks.reshape(side * side, -1)
    np.abs(sizes, out=sizes)
    # Summed as bytes, which is several times faster. A block has at most 16 coefficients.
    over = np.array([(sizes >= end).view(np.uint8).sum(axis=0, dtype=np.uint8) for end in _ENDS])
    counts = (over[:-2] - over[2:]) * _is_new(sizes).view(np.uint8)
    sums = np.array([(cv2.norm(row, cv2.NORM_L1), cv2.norm(row, cv2.NORM_L2SQR)) for row in counts])
    return sums[:, 0], sums[:, 1]


def _is_new(sizes: Array) -> Array:
    """A drawing repeats its blocks, and each counts once."""
    hashes = np.einsum("c,cb->b", _HASH[: len(sizes)], (sizes + _TO_QUARTERS).view(np.uint32))
    # With each block's number below its hash, a sort does a slower argsort's work.
    keys = np.sort(hashes.astype(np.int64) << 31 | np.arange(len(hashes)))
    ordered, is_new = keys >> 31, np.ones(len(keys), bool)
    is_new[keys[1:][ordered[1:] == ordered[:-1]] & (2**31 - 1)] = False
    return is_new


@cache
def _basis(side: int) -> Array:
    """From a block's luma to its coefficients in 8-bit codes."""
    waves = np.cos(np.pi * np.arange(side)[_COEFFICIENTS, None] * (np.arange(side) + 0.5) / side)
    return np.kron(waves, waves).astype(np.float32) * np.float32(255 * 2 / side)
