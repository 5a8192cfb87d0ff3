"""The light of each gray step, and which steps can be told from the one below.

The method is ours. A step counts if the jump at its border, with shading divided out, passes both
a Weber fraction (`step_threshold`) and a test of significance.
"""

from dataclasses import dataclass, replace

import numpy as np

from chartscan._core.arrays import LUMINANCE_WEIGHTS, Array, median
from chartscan._measure.gray.blur import blur_shares, sides_of
from chartscan._measure.gray.grain import rises_under_grain
from chartscan._measure.readers.areas import Areas, Scale, gray_areas
from chartscan._measure.readers.flats import (
    TILE_PLACES,
    TILES,
    Flats,
    read_flats,
    rounding_sigma,
)
from chartscan._measure.readers.memo import per_scene
from chartscan._measure.readers.shading import shading_of
from chartscan._measure.scene import Scene

# Standard errors by which a step must rise. Noise alone passes one time in 300.
_SIGNIFICANT = 3.0
# A step this many times rougher than most, and by this much as a code, lies under a caption.
_ROUGHER, _ROUGH = 4.0, 0.03
# Share of a step's pixels at the end of the range, from which its mean is no longer true.
_CLIPPED_SHARE = 0.28
# An end step under this share of the others' length is a sliver of the chart's white ground.
_SLIVER = 0.5
# Standard errors of a step's mean by which its middle must differ from it, to show spill.
_SPILL = 5.5
# Of a step's light: more spill than this may hide its rise.
_MOST_SPILT = 0.04
# Pixels across the middle of a step, under which any lens blurs its surroundings into it.
TINY = 3.0
# A blur share from which a few percent of light may lie in the middle of a step.
_REACHED = 0.04
# Standard errors by which the light must change within a step, to count as a slope.
_SLOPED = 2.0
_INNER = (np.abs(TILE_PLACES - 0.5) < 0.25).all(axis=1)


@dataclass(frozen=True, eq=False)
class Steps:
    """One gray scale, darkest step first."""

    scale: Scale
    seen: Array
    code: Array
    # As photographed, and as it would be under even light.
    light: Array
    even_light: Array
    # Standard error over the value.
    relative_error: Array
    # How much brighter a step's rim is than its middle, over its light.
    spill: Array
    clipped: Array
    # Whether a step was compared with the last seen one below it, and found brighter.
    compared: Array
    distinct: Array

    @property
    def on_curve(self) -> Array:
        """Which steps lie on the tone curve: in view, unclipped, and merged with no neighbour."""
        merged = self.compared & ~self.distinct
        return self.seen & ~self.clipped & ~merged & ~np.concatenate([merged[1:], merged[:1]])


def read_scales(scene: Scene, covered: Array) -> list[Steps]:
    """The scales that show two steps or more, less the `covered` areas.

    Where the scales differ in their levels, only the finest kind is read.
    """
    areas = gray_areas(scene.chart)
    if not areas.scales:
        return []
    finest = areas.levels[max(areas.scales, key=lambda scale: len(scale.steps)).steps]
    coded, light = read_flats(scene, areas.boxes, "luma"), luminance_of(scene)
    found = [
        _read_scale(scene, areas, scale, coded, light, covered[scale.steps])
        for scale in areas.scales
        if np.array_equal(areas.levels[scale.steps], finest)
    ]
    return [steps for steps in found if steps.seen.sum() >= 2]


@per_scene
def luminance_of(scene: Scene) -> Flats:
    """The gray areas in light. Noise is averaged out first, or it would brighten the darks."""
    boxes = gray_areas(scene.chart).boxes
    if scene.setup == "monitor" or scene.camera.correct_shading:
        # A screen's stripes and scan lines are real light, and add up as light.
        return read_flats(scene, boxes, "light")
    coded, to_light = read_flats(scene, boxes, "rgb"), scene.camera.tone.to_light
    luma = read_flats(scene, boxes, "luma")
    mean = to_light(coded.mean) @ LUMINANCE_WEIGHTS
    error = to_light(coded.mean + luma.error[:, None]) @ LUMINANCE_WEIGHTS - mean
    return replace(luma, mean=mean, error=error, tiles=to_light(coded.tiles) @ LUMINANCE_WEIGHTS)


def is_plain(coded: Flats, index: Array) -> Array:
    """Which of these areas are in view, and not under a caption."""
    seen, noise = coded.seen[index], coded.noise[index]
    return seen & (noise <= _ROUGHER * median(noise[seen]) + _ROUGH) if seen.any() else seen


def _read_scale(
    scene: Scene, areas: Areas, scale: Scale, coded: Flats, light: Flats, covered: Array
) -> Steps:
    axis = "xy".index(scale.part.along)
    index = with_large_white(areas, scale, coded)
    seen = is_plain(coded, index) & ~covered
    places = areas.centers[index, None] + (TILE_PLACES - 0.5) * areas.sizes[index, None]
    gains = shading_of(scene, "light").gain(places)
    is_clipped = np.maximum(coded.at_floor[index], coded.at_ceiling[index]) > _CLIPPED_SHARE
    # Compression smooths noise that was cut off at black, and leaves it a little above.
    is_clipped |= coded.mean[index] - scene.frame.code_range[0] < 2 * coded.noise[index]
    mean, error, spill = _without_spill(light, index)
    even = mean / gains.mean(axis=1)
    slopes = _slopes(light.tiles[index] / gains, light.kept[index], places[..., axis], error)
    slopes[index != scale.steps] = 0
    code, tiny = coded.mean[index], 1e-9 + 1e-6 * even.max()
    compared, distinct = np.zeros((2, len(index)), bool)
    lower, upper = np.flatnonzero(seen)[:-1], np.flatnonzero(seen)[1:]
    # Only a jump at the border is a step: a slope that runs on through both sides is shading.
    run = areas.centers[index[upper], axis] - areas.centers[index[lower], axis]
    gentler = np.where(np.abs(slopes[lower]) < np.abs(slopes[upper]), slopes[lower], slopes[upper])
    rise = even[upper] - even[lower] - gentler * (slopes[lower] * slopes[upper] > 0) * run
    noise = _SIGNIFICANT * np.hypot(error[lower], error[upper]) / gains.mean(axis=1)[upper]
    least = np.maximum(scene.options.step_threshold * even[lower], noise) + tiny
    # Dividing the lighting out must not part two steps that the frame holds as one code.
    apart = np.abs(code[upper] - code[lower]) > scene.frame.quantum / 2
    apart |= ~is_clipped[upper] & (code[upper] > 20 * scene.frame.quantum)
    distinct[upper] = (rise > least) & apart
    if ((rise > 0) & (rise < noise) & (rise > scene.options.step_threshold * even[lower])).any():
        distinct[upper] |= rises_under_grain(scene, index[seen]) & apart
    # Light spilt into either step may be all that hides the rise, which is then left open.
    spilt = np.abs(spill[lower]) + np.abs(spill[upper])
    is_blurred = (
        (spilt > _MOST_SPILT * even[lower]) & (spilt > 1e-3 * even.max()) & ~is_clipped[upper]
    )
    if scene.setup != "signal" and not distinct[upper].all():
        # A small area cannot show the spill that it holds.
        is_reached = (sides_of(scene, index) < TINY) | (blur_shares(scene, index) > _REACHED)
        is_blurred |= (is_reached[lower] | is_reached[upper]) & ~(
            is_clipped[lower] & is_clipped[upper]
        )
    compared[upper] = distinct[upper] | ~is_blurred | (scene.setup == "signal")
    # Noise is no sign that rounding has averaged out: compression rounds an area as a whole.
    error = np.hypot(error, rounding_error(scene, code))
    relative, spill = (part / np.maximum(mean, tiny) for part in (error, spill))
    return Steps(scale, seen, code, mean, even, relative, spill, is_clipped, compared, distinct)


def with_large_white(areas: Areas, scale: Scale, coded: Flats) -> Array:
    """The scale's areas, with the nearest white patch in place of a sliver of white.

    A copy's white step is a sliver too if only one side of its area is white.
    """
    index, axis = scale.steps.copy(), "xy".index(scale.part.along)
    whites = (areas.roles == "white") & (areas.levels == areas.levels[index[-1]]) & coded.seen
    if not whites.any():
        return index
    distances = np.square(areas.centers - areas.centers[index[-1]]).sum(axis=1)
    nearest = np.argmin(np.where(whites, distances, np.inf))
    sides = np.median(coded.tiles[index[-1]].reshape(TILES, TILES), axis=axis)[[0, -1]]
    is_white = np.abs(sides - coded.mean[nearest]) < _ROUGH
    is_astride = is_white.any() and not is_plain(coded, index)[-1] and coded.seen[index[-1]]
    if is_astride or areas.sizes[index[-1], axis] < _SLIVER * areas.sizes[index, axis].mean():
        index[-1] = nearest
    return index


def _without_spill(light: Flats, index: Array) -> tuple[Array, Array, Array]:
    """Mean, error and spill. Where blur carries the surroundings in, the middle alone counts."""
    mean, error, tiles = light.mean[index], light.error[index], light.tiles[index]
    inner = tiles[:, _INNER].mean(axis=1)
    # Spill runs along the rows and columns of tiles. What those leave is noise.
    grid = tiles.reshape(-1, TILES, TILES)
    left = grid - grid.mean(axis=1, keepdims=True)
    left -= left.mean(axis=2, keepdims=True)
    sigma = np.sqrt(np.square(left).sum(axis=(1, 2))) / (TILES - 1) / TILES
    # Nine degrees of freedom are few, so the steps are pooled. Noise goes as the light's root.
    root = np.sqrt(np.abs(mean)) + 1e-9
    sigma = np.maximum(sigma, median(sigma / root) * root)
    spills = light.kept[index].all(axis=1) & (np.abs(mean - inner) > _SPILL * sigma + 1e-3 * mean)
    spill = np.where(spills, mean - inner, 0)
    return mean - spill, np.where(spills, np.hypot(2 * sigma, spill / 4), error), spill


def _slopes(tiles: Array, kept: Array, places: Array, error: Array) -> Array:
    """Of the light along the scale within each step; 0 where noise could explain it."""
    weights = kept / np.maximum(kept.sum(axis=1, keepdims=True), 1)
    centered = places - (places * weights).sum(axis=1, keepdims=True)
    variance = (centered**2 * weights).sum(axis=1) + 1e-18
    slopes = (tiles * centered * weights).sum(axis=1) / variance
    return np.where(np.abs(slopes) * np.sqrt(variance) > _SLOPED * error, slopes, 0)


def rounding_error(scene: Scene, code: Array, noise: Array | float = 0.0) -> Array:
    """The standard error, in light, that rounding gives to a flat area at this code."""
    to_light, rounding = scene.camera.tone.to_light, rounding_sigma(scene, noise)
    return to_light(code + rounding) - to_light(code)
