"""Moves a mapping until the template's patches lie on the frame's.

The method is Lucas–Kanade alignment with compositional Gauss–Newton steps. Each patch gives one
shift with its covariance, and has a Cauchy robust weight. The priors are ours.
"""

from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from chartscan._core.arrays import Array, median
from chartscan._core.fit import NormalEquations, robust_weights
from chartscan._core.pyramid import Pyramid
from chartscan._registration.comparison import Comparison, compare
from chartscan._registration.patches import Patches
from chartscan._registration.warp import (
    FIELD_GROUPS,
    HOMOGRAPHY_COUNT,
    PRIOR_SIGMAS,
    RIGID_COUNT,
    Warp,
)

# A patch begins to count at the first correlation, and counts in full at the second.
_WEIGHT_RAMP = (0.45, 0.85)
# Independent samples in a patch, after smoothing.
_SAMPLES_IN_PATCH = 12
# This share of every patch's variance counts as unexplained, since no copy is quite our drawing.
_MODEL_ERROR = 0.04
# A patch's robust weight is ½ at this many median chi-squares, or at the floor if that is more.
_OUTLIER_MEDIANS, _OUTLIER_FLOOR = 6.0, 4.0
# Half picture heights. This prior damps the step where few patches hold the homography.
_POSE_STEP_SIGMA = 0.1
# The evidence rule may multiply a prior's precision by a factor in this range.
_STIFFNESS = (0.5, 1000.0)
# Template pixels, root mean square. A smaller step ends the iteration.
_SETTLED = 0.06


@dataclass(frozen=True, eq=False)
class WarpFit:
    warp: Warp
    # The last comparison; if the fit has settled, one negligible step before `warp`.
    comparison: Comparison


class Readings(NamedTuple):
    """The rows of one step's least-squares problem."""

    design: Array
    values: Array
    weights: Array


def precisions(comparison: Comparison) -> Array:
    """For each patch, the factor that makes its structure the inverse covariance of its shift."""
    low, high = _WEIGHT_RAMP
    correlation = comparison.shifted_correlation
    weight = (np.minimum(np.maximum(correlation, low), high) - low) ** 2 * comparison.visible
    return weight * (_SAMPLES_IN_PATCH / (high - low) ** 2) / (1 + _MODEL_ERROR - correlation**2)


def fit_warp(
    pyramid: Pyramid,
    patches: Patches,
    warp: Warp,
    parameter_count: int,
    steps: int,
    among: Array | None = None,
) -> WarpFit:
    """Fit the first `parameter_count` parameters, to the patches marked in `among` or to all."""
    return continue_fit(pyramid, compare(pyramid, patches, warp), parameter_count, steps, among)


def continue_fit(
    pyramid: Pyramid,
    comparison: Comparison,
    parameter_count: int,
    steps: int,
    among: Array | None = None,
) -> WarpFit:
    """The same, from a comparison that has been made already."""
    patches, warp = comparison.patches, cast(Warp, comparison.mapping)
    for _ in range(steps):
        readings = shift_readings(comparison, warp, parameter_count, among)
        if readings is None:
            break
        step = likeliest_step(readings, warp)
        warp = warp.stepped(step)
        moves = readings.design @ step
        if 2 * (moves @ moves) < _SETTLED**2 * len(moves):
            break
        comparison = compare(pyramid, patches, warp)
    return WarpFit(warp, comparison)


def shift_readings(
    comparison: Comparison, warp: Warp, parameter_count: int, among: Array | None
) -> Readings | None:
    """The patches' shifts in template pixels, robustly weighted; None if no patch counts."""
    patches = comparison.patches
    weights = precisions(comparison) if among is None else precisions(comparison) * among
    (used,) = weights.nonzero()
    if not len(used):
        return None
    weights = weights[used]
    chi_squares = weights * comparison.shift_gain[used]
    halved_at = max(_OUTLIER_MEDIANS * median(chi_squares), _OUTLIER_FLOOR)
    weights = weights * robust_weights(np.sqrt(chi_squares / halved_at))

    # Along its structure's principal axes, a patch's shift is two independent readings.
    axes, strengths = patches.principal_axes.take(used, 0), patches.strengths.take(used, 0)
    flows = patches.flows[used, :, :parameter_count]
    if parameter_count > HOMOGRAPHY_COUNT:
        of_lens = warp.lens_flow(patches.points.take(used, 0)) * (patches.rows / 2)
        flows[:, :, HOMOGRAPHY_COUNT] = np.vecdot(axes, of_lens[:, None])
    return Readings(
        flows.reshape(-1, parameter_count),
        (np.vecdot(axes, comparison.gradient[used, None]) / strengths).ravel(),
        (weights[:, None] * strengths).ravel(),
    )


def likeliest_step(readings: Readings, warp: Warp) -> Array:
    """Each group of the field is as stiff as the frame shows it to be (the evidence approximation).

    A printed chart thus gets no bends where glare or blur hide it, and a CRT gets all that it has.
    """
    current = warp.parameters[: readings.design.shape[1]]
    sigmas = PRIOR_SIGMAS[: len(current)].copy()
    sigmas[:HOMOGRAPHY_COUNT] = _POSE_STEP_SIGMA
    equations = NormalEquations.of(*readings)
    if len(current) <= RIGID_COUNT:
        return equations.coefficients(sigmas, -current)
    step, covariance = equations.solved(sigmas, -current)
    bends, groups = slice(RIGID_COUNT, None), FIELD_GROUPS[: len(current) - RIGID_COUNT]
    determined = np.bincount(groups, (1 - covariance.diagonal() / sigmas**2)[bends])
    size = np.bincount(groups, ((current + step) / sigmas)[bends] ** 2)
    sigmas[bends] /= np.sqrt((determined / (size + 1e-9)).clip(*_STIFFNESS))[groups]
    return equations.coefficients(sigmas, -current)
