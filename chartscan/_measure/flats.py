"""Reads many flat areas of a chart at once, from a fixed number of the frame's own pixels."""

from dataclasses import dataclass
from functools import cache
from typing import TypeAlias

import cv2
import numpy as np

from chartscan._core.arrays import LUMA_WEIGHTS, LUMINANCE_WEIGHTS, Array, Span, lattice
from chartscan._measure.memo import per_scene
from chartscan._measure.scene import Plane, Scene

Box: TypeAlias = tuple[Span, Span]

# An area is cut into this many tiles a side. Their scatter gives the error of its mean, even
# under streaks and moiré, and a tile under a caption stands out.
TILES = 4
_FEWEST_TILES = 6
# Pixels read in a tile. Phosphor stripes and scan lines need many to average out.
_SAMPLES = {"signal": 16, "camera": 16, "monitor": 96}
# A tile further from the median than this many median deviations shows something else.
_STRAY = 7.0
# Points a side at which a profile's vignetting is looked up; it is smooth.
_SHADING_KNOTS = 96
_STEPS = (np.arange(TILES) + 0.5) / TILES
# Tile centres as shares of the box, row by row.
TILE_PLACES = lattice(_STEPS, _STEPS).reshape(-1, 2)
# The plastic number's inverse powers spread points evenly, with no pitch to beat against.
_SPREAD = np.array([0.7548776662, 0.5698402910])


@dataclass(frozen=True, eq=False)
class Flats:
    """One entry an area, with a last axis of channels in an RGB plane. Heed `seen`."""

    seen: Array
    mean: Array
    # Standard error of the mean.
    error: Array
    # Standard deviation of one pixel about the area's tilt.
    noise: Array
    # (areas, tiles): means, and which of them count.
    tiles: Array
    kept: Array
    # Shares of the pixels at the lowest and at the highest code, in the plane's channels.
    at_floor: Array
    at_ceiling: Array


@dataclass(frozen=True, eq=False)
class Spots:
    """The pixels that stand for each area: (areas, tiles, samples)."""

    rows: Array
    columns: Array
    # (areas, tiles)
    in_view: Array
    # How many different pixels each area holds.
    area_px: Array


@per_scene
def read_flats(scene: Scene, boxes: tuple[Box, ...], plane: Plane) -> Flats:
    spots = spots_of(scene, boxes)
    codes = _codes(scene, boxes)
    values = _to_plane(scene, codes, spots, plane)
    count = values.shape[-1]
    even = np.full(count, 1 / count, np.float32)
    tiles = (values @ even).astype(float)
    spread = np.square(values - tiles[..., None].astype(np.float32)) @ even
    kept = _ordinary(tiles, spread, spots.in_view)
    weights = kept / np.maximum(kept.sum(axis=1, keepdims=True), 1)
    mean = (tiles * weights).sum(axis=-1)
    between = _untilted_variance(tiles - mean[..., None], weights)
    used = np.maximum(kept.sum(axis=1), _FEWEST_TILES)
    # Tiles smaller than a pixel repeat each other.
    independent = np.clip(spots.area_px * used / TILES**2, 1, used)
    between *= used / (used - 3)
    low, high = scene.frame.code_range
    margin = scene.frame.quantum / 2
    shares = [
        ((beyond.astype(np.float32) @ even) * weights).sum(axis=-1)
        for beyond in (codes <= low + margin, codes >= high - margin)
    ]
    noise = np.sqrt((spread * weights).sum(axis=-1) + between)
    per_channel = [mean, np.sqrt(between / independent), noise, tiles, *shares]
    if plane in ("rgb", "rgb_light"):
        per_channel = [np.moveaxis(np.resize(a, (3, *a.shape[1:])), 0, -1) for a in per_channel]
    else:
        shares = [LUMA_WEIGHTS @ share if len(share) == 3 else share[0] for share in shares]
        per_channel = [array[0] for array in per_channel[:4]] + shares
    mean, error, noise, tiles, at_floor, at_ceiling = per_channel
    seen = (kept.sum(axis=1) >= _FEWEST_TILES) & (spots.area_px >= 1)
    return Flats(seen, mean, error, noise, tiles, kept, at_floor, at_ceiling)


@per_scene
def spots_of(scene: Scene, boxes: tuple[Box, ...]) -> Spots:
    spans = np.array(boxes, float).reshape(-1, 2, 2)
    start, size = spans[..., 0], spans[..., 1] - spans[..., 0]
    corners = start[:, None] + size[:, None] * np.array([(0, 0), (1, 0), (0, 1), (1, 1)])
    placed = np.clip(np.nan_to_num(scene.mapping.to_pixels(corners), nan=-1e6), -1e6, 1e6)
    blend = _corner_weights(_SAMPLES[scene.setup])
    shape = (len(spans), TILES**2, _SAMPLES[scene.setup])
    across, down = placed[:, 1] - placed[:, 0], placed[:, 2] - placed[:, 0]
    area = np.abs(across[:, 0] * down[:, 1] - across[:, 1] * down[:, 0])
    in_view = np.ones(shape[:2], bool)
    indices = []
    for axis, length in ((1, scene.frame.height), (0, scene.frame.width)):
        exact = np.rint(placed[..., axis] @ blend).astype(np.intp).reshape(shape)
        if placed[..., axis].min(initial=0) < 0 or placed[..., axis].max(initial=0) > length - 1:
            inside = np.clip(exact, 0, length - 1)
            in_view &= (inside == exact).all(axis=-1)
            exact = inside
        indices.append(exact)
    return Spots(indices[0], indices[1], in_view, area)


def centers_of(boxes: tuple[Box, ...]) -> Array:
    return np.array(boxes, float).reshape(-1, 2, 2).mean(axis=-1)


def median_where(values: Array, counted: Array) -> Array:
    """The upper median of the counted values on the last axis; 0 where there are none."""
    count = np.broadcast_to(counted.sum(axis=-1), values.shape[:-1])
    ordered = np.sort(np.where(counted, values, np.inf), axis=-1)
    return np.where(count > 0, np.take_along_axis(ordered, count[..., None] // 2, -1)[..., 0], 0)


@cache
def _corner_weights(samples: int) -> Array:
    """(4, tiles × samples): each sample as a blend of its box's corners."""
    scatter = (0.5 + np.arange(TILES**2 * samples)[:, None] * _SPREAD) % 1 - 0.5
    u, v = (np.repeat(TILE_PLACES, samples, axis=0) + scatter / TILES).T
    return np.array([(1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v])


@per_scene
def _codes(scene: Scene, boxes: tuple[Box, ...]) -> Array:
    """(channels, areas, tiles, samples)"""
    spots, pixels = spots_of(scene, boxes), scene.frame.pixels
    if pixels.flags.c_contiguous:
        flat = pixels.reshape(-1, *pixels.shape[2:])
        stored = flat.take(spots.rows * scene.frame.width + spots.columns, axis=0)
    else:
        stored = pixels[spots.rows, spots.columns]
    stored = np.moveaxis(stored, -1, 0) if scene.frame.has_channels else stored[None]
    return np.multiply(stored, 1 / scene.frame.full_scale, dtype=np.float32, order="C")


def _to_plane(scene: Scene, codes: Array, spots: Spots, plane: Plane) -> Array:
    values = codes
    if plane in ("light", "rgb_light"):
        values = np.asarray(scene.camera.tone.to_light(codes), np.float32)
        if scene.camera.correct_shading:
            stride, offset, gain = _profiled_shading(scene)
            places = np.stack([spots.columns.mean(axis=-1), spots.rows.mean(axis=-1)], axis=-1)
            offset, gain = (_look_up(table, places / stride) for table in (offset, gain))
            values = values * gain + offset
    if plane in ("luma", "light") and len(values) == 3:
        weights = LUMA_WEIGHTS if plane == "luma" else LUMINANCE_WEIGHTS
        return (weights @ values.reshape(3, -1)).reshape(1, *values.shape[1:])
    return values


@per_scene
def _profiled_shading(scene: Scene) -> tuple[int, Array, Array]:
    """The profile's correction on a coarse lattice, as its stride, an offset and a gain."""
    frame, correct = scene.frame, scene.camera.correct_shading
    assert correct
    stride = max(1, max(frame.width, frame.height) // _SHADING_KNOTS)
    rows, columns = slice(0, frame.height, stride), slice(0, frame.width, stride)
    shape = frame.pixels[rows, columns].shape
    half, full = (correct(np.full(shape, light, np.float32), rows, columns) for light in (0.5, 1))
    return stride, 2 * half - full, 2 * (full - half)


def _look_up(table: Array, places: Array) -> Array:
    table, places = table.astype(np.float32), places.astype(np.float32)
    found = cv2.remap(table, places, None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
    return np.moveaxis(found.reshape(*places.shape[:2], -1), -1, 0)[..., None]


def _ordinary(tiles: Array, spread: Array, in_view: Array) -> Array:
    """The tiles in view that are neither much off the area's level nor much rougher than it."""
    level, rough = tiles.mean(axis=0), np.sqrt(spread.mean(axis=0))
    middle, usual = median_where(np.stack([level, rough]), in_view)[..., None]
    off = np.abs(level - middle)
    # One 8-bit step is no sign of anything.
    allowed = _STRAY * median_where(off, in_view)[:, None] + usual + 1.5 / 255
    return in_view & (off <= allowed) & (rough <= 3 * usual + 3 / 255)


def _untilted_variance(deviations: Array, weights: Array) -> Array:
    for places in TILE_PLACES.T:
        centered = places - (weights @ places)[:, None]
        weighted = centered * weights
        slope = (deviations * weighted).sum(axis=-1) / ((centered * weighted).sum(axis=-1) + 1e-12)
        deviations = deviations - slope[..., None] * centered
    return (deviations**2 * weights).sum(axis=-1)
