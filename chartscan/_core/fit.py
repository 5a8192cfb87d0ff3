"""Linear least squares, plain and robust, with a Gaussian prior and the solution's covariance.

The robust fit is an M-estimator, solved by iteratively reweighted least squares. SciPy's
`least_squares` has such losses too, but no prior or covariance, and takes longer to import than a
frame takes to measure. Leading axes of `values` are separate problems, solved at once.
"""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from scipy.linalg import lapack

from chartscan._core.arrays import Array, median
from chartscan._core.estimate import Estimate

Loss: TypeAlias = Literal["cauchy", "biweight"]

# A normal distribution's standard deviation over its median absolute deviation.
MAD_TO_SIGMA = 1.4826
# In standard deviations: the tuning constants that keep 95% efficiency on normal errors.
_TUNING = {"cauchy": 2.385, "biweight": 4.685}
# A round that changes no robust weight by more than this ends the fit.
_SETTLED_WEIGHT = 0.01
# Of the normal matrix's diagonal. It keeps a design without full rank solvable.
_RIDGE = 1e-12
# From this many terms, forming the normal matrix is most of a fit's time.
_MANY_TERMS = 32


@dataclass(frozen=True, eq=False)
class Fit:
    coefficients: Array
    covariance: Array
    # The values less the fit.
    residuals: Array
    # From 1 for an inlier to 0 for an outlier, and 0 where a value was left out.
    robust_weights: Array
    # The residuals' standard deviation, in units of the sigmas that were given.
    scale: Array
    # Degrees of freedom of `scale`; infinite where it was given.
    freedom: float = math.inf

    def estimate(self, terms: Array | int) -> Estimate:
        """One coefficient, or a linear combination of them, of a single problem."""
        row = np.eye(len(self.coefficients))[terms] if isinstance(terms, int) else terms
        variance = max(float(row @ self.covariance @ row), 0.0)
        return Estimate(float(row @ self.coefficients), math.sqrt(variance), freedom=self.freedom)


def robust_sigma(residuals: Array) -> float:
    """The standard deviation about zero, from the median absolute residual."""
    return MAD_TO_SIGMA * median(np.abs(residuals))


def robust_weights(distances: Array, loss: Loss = "cauchy") -> Array:
    """For residuals over the tuning constant. At 1, Cauchy's is ½ and Tukey's biweight is 0."""
    squares = np.square(distances)
    return 1 / (1 + squares) if loss == "cauchy" else np.maximum(1 - squares, 0) ** 2


def solve_normal(matrix: Array, target: Array) -> Array:
    """For symmetric positive definite matrices, where Cholesky's method halves the time."""
    if matrix.ndim == 2 and matrix.size and target.ndim <= 2:
        _, solution, failure = lapack.dposv(matrix.T, target, lower=True)
        if not failure:
            return solution
    return np.linalg.solve(matrix, target)


def invert_normal(matrix: Array) -> Array:
    """The same for the inverse."""
    if matrix.ndim == 2 and matrix.size:
        root, failure = lapack.dpotrf(matrix.T, lower=True)
        if not failure:
            inverse_root = lapack.dtrtri(root, lower=True, overwrite_c=True)[0]
            return inverse_root.T @ inverse_root
    return np.linalg.inv(matrix)


def least_squares(
    design: Array,
    values: Array,
    weights: Array | float = 1.0,
    prior: Array | None = None,
    prior_mean: Array | None = None,
) -> tuple[Array, Array]:
    """The coefficients and their covariance, for weights that are inverse variances.

    `prior` holds each coefficient's standard deviation (infinite for a free one), or is a square
    precision matrix.
    """
    return NormalEquations.of(design, values, weights).solved(prior, prior_mean)


class NormalEquations(NamedTuple):
    """A least-squares problem in the form that is cheap to solve under one prior after another."""

    matrix: Array
    target: Array

    @classmethod
    def of(cls, design: Array, values: Array, weights: Array | float) -> "NormalEquations":
        if design.ndim == 2 and values.ndim == 1 and design.shape[1] >= _MANY_TERMS:
            # BLAS takes half the time over a matrix times its own transpose.
            roots = np.sqrt(np.asarray(weights, float))
            rooted = design.astype(float)
            rooted *= roots[..., None]
            return cls(rooted.T @ rooted, rooted.T @ (roots * values)[:, None])
        weighted = (design * np.asarray(weights, float)[..., None]).mT
        return cls(weighted @ design, weighted @ values[..., None])

    def solved(self, prior: Array | None, prior_mean: Array | None) -> tuple[Array, Array]:
        """The coefficients and their covariance."""
        matrix, target = self._with(prior, prior_mean)
        covariance = invert_normal(matrix)
        return (covariance @ target)[..., 0], covariance

    def coefficients(self, prior: Array | None, prior_mean: Array | None) -> Array:
        """Without their covariance, in a third of the time."""
        return solve_normal(*self._with(prior, prior_mean))[..., 0]

    def _with(self, prior: Array | None, prior_mean: Array | None) -> tuple[Array, Array]:
        matrix, target, terms = self.matrix.copy(), self.target, self.matrix.shape[-1]
        diagonal = matrix.reshape(*matrix.shape[:-2], terms * terms)[..., :: terms + 1]
        if prior is not None and prior.ndim == 1:
            precision = 1.0 / (prior * prior)
            diagonal += precision
            target = target if prior_mean is None else target + (precision * prior_mean)[:, None]
        elif prior is not None:
            matrix += prior
            target = target if prior_mean is None else target + (prior @ prior_mean)[:, None]
        diagonal += _RIDGE * diagonal + 1e-30
        return matrix, target


def robust_fit(
    design: Array,
    values: Array,
    sigmas: Array | float = 1.0,
    *,
    prior: Array | None = None,
    scale: float | None = None,
    least_scale: float = 1e-12,
    loss: Loss = "cauchy",
    tuning: float | None = None,
    start: Array | None = None,
    rounds: int = 8,
) -> Fit:
    """Fit `values` ≈ `design` @ coefficients, so that a minority of outliers does not bend it.

    `sigmas` are the values' standard errors, and an infinite one leaves its value out. They are
    multiplied by `scale`. If that is None, it is read from the residuals, and is `least_scale` at
    least. `start` holds coefficients to take the first robust weights from, which a Gauss–Newton
    step gives as zeros.

    >>> xs = np.arange(10.0)
    >>> fit = robust_fit(np.vander(xs, 2), np.where(xs == 7, 90, 2 * xs + 1), loss="biweight")
    >>> fit.coefficients.round(3).tolist(), np.flatnonzero(fit.robust_weights == 0).tolist()
    ([2.0, 1.0], [7])
    """
    precisions = np.ones(values.shape) / sigmas
    used = precisions > 0
    values = np.where(used, values, 0.0)
    terms = design.shape[-1]
    weights, residual_scale = used.astype(float), np.full(values.shape[:-1], scale or 1.0)
    # Over the residuals' scale, as it stands.
    scaled = precisions / (scale or 1.0)

    def equations() -> NormalEquations:
        return NormalEquations.of(design, values, weights * scaled * scaled)

    for done in range(rounds):
        coefficients = equations().coefficients(prior, None) if done or start is None else start
        residuals = values - (design @ coefficients[..., None])[..., 0]
        scale_before = residual_scale
        if scale is None:
            residual_scale = np.maximum(
                _mad_scale(residuals * precisions, used, terms), least_scale
            )
            scaled = precisions / residual_scale[..., None]
        # The biweight can shut good values out for ever, so Cauchy's loss goes first.
        now = "cauchy" if done < rounds // 2 else loss
        constant = (tuning or _TUNING[loss]) * _TUNING[now] / _TUNING[loss]
        before, weights = weights, robust_weights(residuals * scaled / constant, now) * used
        may_end = now == loss and done < rounds - 1 and _is_settled(weights - before)
        if may_end and _is_settled(residual_scale / scale_before - 1):
            break
    coefficients, covariance = equations().solved(prior, None)
    residuals = values - (design @ coefficients[..., None])[..., 0]
    freedom = math.inf if scale else max(float(weights.sum(axis=-1).min()) - terms, 1.0)
    return Fit(coefficients, covariance, residuals, weights, residual_scale, freedom)


def _is_settled(changes: Array) -> bool:
    return bool((np.abs(changes) < _SETTLED_WEIGHT).all())


def _mad_scale(standardized: Array, used: Array, terms: int) -> Array:
    """By the median absolute residual, raised for the freedom that the fit has used up."""
    if used.ndim == 1 and len(sizes := np.abs(standardized[used])):
        # The same as below, without what a batch needs, which takes most of a small fit's time.
        raised = math.sqrt(len(sizes) / max(len(sizes) - terms, len(sizes) / 2 + 1e-9))
        return np.asarray(MAD_TO_SIGMA * median(sizes) * max(raised, 1.0))
    count = used.sum(axis=-1, keepdims=True)
    ordered = np.sort(np.where(used, np.abs(standardized), np.inf), axis=-1)
    middle = np.concatenate([count // 2, (count - 1) // 2], axis=-1).clip(0, used.shape[-1] - 1)
    typical = np.take_along_axis(ordered, middle, axis=-1).mean(axis=-1)
    count = count[..., 0]
    inflation = np.sqrt(count / np.maximum(count - terms, count / 2 + 1e-9))
    return MAD_TO_SIGMA * np.where(count > 0, typical, 1.0) * np.maximum(inflation, 1.0)
