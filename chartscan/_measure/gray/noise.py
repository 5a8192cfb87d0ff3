"""Signal-to-noise ratio of luma: within one frame, and from frame to frame.

The method is ours. The noise's variance is half that of the differences between pixels above and
below the middle of a flat area, where ghosts, ringing and blur are the same and so drop out.
"""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from chartscan._core.arrays import Array, median
from chartscan._core.estimate import Estimate, at_least, not_measurable, sample_mean
from chartscan._core.fit import least_squares
from chartscan._core.results import Findings, Mark
from chartscan._measure.display.texture import textures
from chartscan._measure.processing.blocks import dead_zone
from chartscan._measure.processing.noise_loss import (
    allowing_for_loss,
    noise_texture,
    pair_differences,
)
from chartscan._measure.readers.areas import gray_areas
from chartscan._measure.readers.flats import (
    corner_weights,
    corners_of,
    read_flats,
    scattered,
)
from chartscan._measure.readers.levels import Levels, large_area_levels
from chartscan._measure.readers.picking import codes_at, mixed, nearest
from chartscan._measure.readers.shading import shading_of
from chartscan._measure.scene import Scene

_MOST_AREAS, _ENOUGH_STEPS = 12, 6
_PAIRS = 256
# More frames than this no longer sharpen the figure.
_MOST_FRAMES = 8
# Share of an area's pixels at the end of the range, from which clipping hides its noise.
_CLIPPED_SHARE = 0.1
# An area with this many times the median variance holds a caption or a scratch.
_OUTLIER = 4.0
# Pixels of height that an area needs for its upper and lower halves to be apart.
_LEAST_HEIGHT = 3.0
# Pixels across. Blur and halos from next door reach into a narrower area, and pass for noise.
_CRAMPED = 4.5
# dB. In simulation they alone read 35 or more, so they take under 1 dB from a ratio below this.
_DROWNS_NEIGHBOURS = 27.0
# The relative standard error of the swing, which is not quite the same all over a picture.
_UNEVEN_SWING = 0.01
# Gray steps from this sent level show the tone curve's way to white, if there are this many.
_UPPER_GRAYS, _FEWEST_UPPER_GRAYS = 0.25, 5
# The relative standard error of what that curve's bend adds to the swing.
_BEND_SIGMA = 0.15
# With fewer areas their scatter says little, and the sampling error of a variance is used.
_FEWEST_FOR_SCATTER = 4
# The power of an area's bow from top to bottom, over its noise's, from which it is not flat.
_BOWED = 0.5
_DB_PER_LOG = 10 / np.log(10)
# Behind a codec, less than this share of a frame's noise power changes only if blocks are repeated.
_MOVING_SHARE = 0.5
_OF_A_PHOTOGRAPH = not_measurable(
    "a photograph's grain is the camera's and the screen's own structure"
)


def measure_noise(scene: Scene) -> Findings:
    if scene.setup == "monitor":
        return Findings({"gray.snr": _OF_A_PHOTOGRAPH})
    levels, chosen = large_area_levels(scene, "luma"), _quiet_areas(scene)
    if levels is None or not len(chosen):
        reason = "no flat gray area is in view and unclipped" if levels else "no black and white"
        return Findings({"gray.snr": not_measurable(reason)})
    levels, boxes = _to_full_white(scene, levels), gray_areas(scene.chart).boxes
    swing = Estimate(levels.swing, levels.error)
    return noise_in(scene, corners_of(scene, boxes)[chosen], swing)


def noise_in(scene: Scene, outlines: Array, swing: Estimate) -> Findings:
    """In flat, unclipped areas, given as (areas, 4, 2) pixels clockwise from the top left.

    `swing` is white less black, as a code of luma.
    """
    if scene.setup == "monitor":
        return Findings({"gray.snr": _OF_A_PHOTOGRAPH})
    frame, corners = scene.frame, np.asarray(outlines, np.float32)
    blend, apart = _mirrored_pairs()
    xs, ys = ((corners[..., axis] @ blend).reshape(len(corners), 2, _PAIRS) for axis in (0, 1))
    rows, columns, _ = nearest(frame, xs, ys)
    differences = pair_differences(frame, rows, columns, apart)
    variances = np.square(differences).mean(axis=1) / 2
    variances /= _share_left(rows.astype(np.int64) * frame.width + columns, apart)
    findings = Findings(marks=[Mark("gray.snr", outline) for outline in outlines])
    texture = noise_texture(scene, rows, columns, apart)
    frames = frame.sequence[:_MOST_FRAMES]
    quantum = frames[0].quantum if frames else frame.quantum
    if len(frames) > 1:
        series = np.array([mixed(codes_at(one, rows, columns)) for one in frames])
        # Flicker and a hunting exposure move a whole area, and are no noise.
        series -= series.mean(axis=(2, 3), keepdims=True)
        moving = series.var(axis=0, ddof=1).mean(axis=(1, 2))
        temporal = allowing_for_loss(scene, texture, _ratio(scene, swing, moving, quantum))
        # The frame is a mean of several; the figure is that of one.
        variances = variances + moving * (1 - 1 / len(frame.sequence)) * frame.is_mean
        if dead_zone(frame) and median(moving) < _MOVING_SHARE * median(variances):
            temporal = not_measurable("the encoder repeats flat areas from frame to frame")
        findings.figures["gray.snr_temporal"] = temporal
    snr = allowing_for_loss(scene, texture, _ratio(scene, swing, variances, quantum))
    is_bowed = _are_bowed(mixed(codes_at(frame, rows, columns)), differences, apart)
    if snr.value is not None and (cause := _passes_for_noise(scene, corners, snr, is_bowed)):
        snr = snr.as_lower_bound(cause)
    findings.figures["gray.snr"] = snr
    findings.untestable = {key for key, one in findings.figures.items() if not one.is_measured}
    return findings


def _passes_for_noise(scene: Scene, corners: Array, snr: Estimate, is_bowed: bool) -> str | None:
    """What lies in the flat areas beside the noise, and lowers the ratio."""
    # A signal's steps lie along its rows, so that the pairs cancel their neighbours.
    if scene.setup != "camera":
        return None
    if textures(scene):
        return "a display's grain, or moiré, passes for noise: move back, or use a print"
    sides = np.linalg.norm(corners[:, [1, 3]] - corners[:, :1], axis=-1).min(axis=1)
    if median(sides) < _CRAMPED and snr.number > _DROWNS_NEIGHBOURS:
        return "the steps are so small that their neighbours pass for noise: come closer"
    if is_bowed:
        return "blur reaches into the steps, and passes for noise: come closer, or focus"
    return None


def _are_bowed(luma: Array, differences: Array, apart: Array) -> bool:
    """A pair's sum shows the blur of an area's edges, of which its difference keeps a part."""
    bows = np.square(luma.sum(axis=1) @ apart) / (np.square(differences).sum(axis=1) + 1e-12)
    return median(bows) > _BOWED


def _to_full_white(scene: Scene, levels: Levels) -> Levels:
    """Where the large white is sent below 1, the gray steps tell how the tone curve goes on.

    A chart's small full whites would not do, since blur and ghosts lower them.
    """
    areas = gray_areas(scene.chart)
    flats = read_flats(scene, areas.boxes, "luma")
    upper = flats.seen & (areas.roles == "step") & (areas.levels >= _UPPER_GRAYS)
    upper &= flats.at_floor + flats.at_ceiling < _CLIPPED_SHARE
    sent = (levels.sent_white - levels.black) / levels.swing
    if math.isclose(sent, 1, rel_tol=1e-5) or len(set(areas.levels[upper])) < _FEWEST_UPPER_GRAYS:
        return levels
    codes = flats.mean[upper] / shading_of(scene, "luma").gain(areas.centers[upper])
    bend, slope, _ = least_squares(np.vander(areas.levels[upper], 3), codes)[0].tolist()
    white = levels.sent_white + max(bend * (1 - sent**2) + slope * (1 - sent), 0)
    error = float(np.hypot(levels.error, _BEND_SIGMA * (white - levels.white)))
    return replace(levels, white=white, error=error)


def _share_left(pixels: Array, apart: Array) -> Array:
    """The share of each area's variance that is left once its mean and slope are taken off.

    `pixels` numbers the pixel at each point. A small area has few, so that the fit takes more.
    """
    areas = np.arange(len(pixels))[:, None, None]
    numbers, which = np.unique((pixels * len(pixels) + areas).ravel(), return_inverse=True)
    taken = np.zeros(len(numbers))
    for fitted in (np.full(_PAIRS, _PAIRS**-0.5), apart):
        taken += np.bincount(which, np.concatenate([fitted, -fitted] * len(pixels))) ** 2
    alike = (pixels[:, 0] == pixels[:, 1]).mean(axis=1)
    left = 1 - alike - np.bincount(numbers % len(pixels), taken) / (2 * _PAIRS)
    return np.maximum(left, 1 / _PAIRS)


def _quiet_areas(scene: Scene) -> Array:
    """The largest flat areas that lie wholly in view and are not clipped; gray steps if enough."""
    areas = gray_areas(scene.chart)
    flats, corners = read_flats(scene, areas.boxes, "luma"), corners_of(scene, areas.boxes)
    usable = flats.seen & scene.in_frame(corners, 0.5).all(axis=1)
    usable &= np.hypot(*(corners[:, 3] - corners[:, 0]).T) >= _LEAST_HEIGHT
    usable &= flats.at_floor + flats.at_ceiling < _CLIPPED_SHARE
    steps = usable & (areas.roles == "step")
    usable = steps if steps.sum() >= _ENOUGH_STEPS else usable
    order = np.argsort(-areas.sizes.min(axis=1), kind="stable")
    return order[usable[order]][:_MOST_AREAS]


@cache
def _mirrored_pairs() -> tuple[Array, Array]:
    """Pairs of points above and below a box's middle, and their distances as a unit vector."""
    upper = scattered(_PAIRS) * (1, 0.35)
    lower = upper * (1, -1) + (0, 1)
    apart = upper[:, 1] - upper[:, 1].mean()
    return corner_weights(np.vstack([upper, lower])), apart / np.linalg.norm(apart)


def _ratio(scene: Scene, swing: Estimate, variances: Array, quantum: float) -> Estimate:
    rounding = quantum**2 / 12
    variances = variances[variances <= _OUTLIER * median(variances) + rounding]
    variance = sample_mean(variances)
    if len(variances) < _FEWEST_FOR_SCATTER:
        # Neighbouring pixels are correlated, so a quarter of the pairs count as independent.
        sigma = variances.mean() * np.sqrt(2 / (_PAIRS / 4) / len(variances))
        variance = Estimate(variances.mean(), sigma)
    # Three channels are rounded separately, so luma's own rounding is about half of theirs.
    if variance.number <= rounding / (2 if scene.frame.has_channels else 1):
        bound = _DB_PER_LOG * np.log(swing.number**2 / max(rounding, 1e-12))
        return at_least(bound, "the noise is too small for the frame to show")
    snr = variance.scaled(swing.number**-2).mapped(lambda power: -_DB_PER_LOG * np.log(power))
    snr = snr.widened(2 * _DB_PER_LOG * np.hypot(swing.sigma / swing.number, _UNEVEN_SWING))
    return snr.noted("unweighted, black to white over the RMS noise of luma")
