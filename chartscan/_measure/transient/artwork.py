"""Tells a path's swings from the artwork that a copy of a chart may have on a step.

The method is ours. A path swings after every step, at the same time after each. A grid line, a
caption or a part that was moved lies on one step or two, and the frame's others are flat there.
"""

from collections.abc import Callable

import cv2
import numpy as np

from chartscan._core.arrays import Array, median
from chartscan._measure.transient.probes import Probe

# A recorder's limiter lets one step swing this many times further than another.
_MOST_RATIO = 3.0
# A swing may pass that by this share of the step, and by this many times the step's noise.
_ALLOWANCE, _NOISE_SIGMAS = 0.05, 4.0
# Two steps swing at the same time if they do so within this many widths of a step.
_SAME_TIME = 2.0
# One flat step does not outvote one that swings, since either may be the odd one.
_FEWEST_FLAT = 2


def without_artwork(
    probes: list[Probe], witnesses: Callable[[], list[Probe]], *, in_light: bool
) -> list[Probe]:
    """Less the steps with artwork on them. The `witnesses` are read only to settle a doubt."""
    steps = [probe for probe in probes if probe.is_step]
    if not _outvoted(steps, 0, in_light):
        return probes
    covered = _outvoted(steps + witnesses(), _FEWEST_FLAT, in_light)
    return [probe for probe in probes if probe not in covered]


def _outvoted(steps: list[Probe], fewest_flat: int, in_light: bool) -> list[Probe]:
    """Those with a swing that the others do not bear out, while so many of them are flat."""
    if not steps:
        return []
    pitch, width = median([s.pitch for s in steps]), median([s.width for s in steps])
    reaches = np.array([[step.reach] for step in steps])
    times = np.arange(0, reaches.max(), pitch / 2)
    values = np.array([np.interp(times, step.times, step.values) for step in steps])
    in_reach = times <= reaches
    # A slow approach is no swing, so a level under 1 counts only as far as it has fallen back.
    back = np.minimum(np.maximum.accumulate(values, axis=1), 1) - values
    swings = np.maximum(values - 1, back) * in_reach
    excess = swings - [[_ALLOWANCE + _NOISE_SIGMAS * step.noise] for step in steps]
    swinging, moments = np.nonzero(excess > 0)
    if not len(moments):
        return []
    near = cv2.dilate(swings, np.ones((1, 4 * round(_SAME_TIME * width / pitch) + 1)))
    # From here on, each step has a row, and each moment at which one of them swings has a column.
    is_other = np.arange(len(steps))[:, None] != swinging
    agrees = is_other & (_MOST_RATIO * near[:, moments] >= excess[swinging, moments])
    rising, large, clipped = np.array([(s.is_rising, s.is_large, s.is_clipped) for s in steps]).T
    # A clipped step cannot swing past its level, nor can light swing below black.
    is_mute = (clipped | (in_light & ~rising))[:, None] & (values[swinging, moments] > 1)
    is_flat = is_other & in_reach[:, moments] & ~is_mute & ~agrees
    is_borne_out = _carries(agrees, is_flat)
    # A path that is not linear may swing on steps of one polarity only, or of one height.
    for kind in (rising, large):
        alike = kind[:, None] == kind[swinging]
        is_borne_out |= _carries(agrees & alike, is_flat & alike)
    is_outvoted = ~is_borne_out & (is_flat.sum(axis=0) >= fewest_flat)
    return [steps[index] for index in set(swinging[is_outvoted].tolist())]


def _carries(ayes: Array, noes: Array) -> Array:
    return ayes.sum(axis=0) >= np.maximum(noes.sum(axis=0), 1)
