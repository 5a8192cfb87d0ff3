import numpy as np
import pytest
from scipy import optimize

from chartscan._core.fit import invert_normal, least_squares, robust_fit, solve_normal

XS = np.linspace(-1, 1, 40)
LINE = np.vander(XS, 2)


def spoiled(seed, outliers=6):
    rng = np.random.default_rng(seed)
    values = 2 * XS + 1 + rng.normal(0, 0.1, len(XS))
    values[rng.choice(len(XS), outliers, replace=False)] += rng.uniform(1, 5, outliers)
    return values


def test_plain_least_squares_is_numpys():
    values = spoiled(0, outliers=0)
    expected = np.polyfit(XS, values, 1, w=np.full(40, 10), cov="unscaled")
    for found, wanted in zip(least_squares(LINE, values, 100.0), expected, strict=True):
        assert found == pytest.approx(wanted, abs=1e-9)


def test_a_prior_gives_the_normal_posterior():
    mean, variance = least_squares(
        np.ones((1, 1)), np.array([4.0]), 1.0, np.array([1.0]), np.array([2.0])
    )
    assert (mean[0], variance[0, 0]) == pytest.approx((3.0, 0.5))


def test_the_cauchy_fit_is_scipys():
    values = spoiled(1)
    expected = optimize.least_squares(
        lambda terms: LINE @ terms - values, [0, 0], loss="cauchy", f_scale=0.2
    )
    found = robust_fit(LINE, values, 0.1, scale=1, tuning=2, rounds=30)
    assert found.coefficients == pytest.approx(expected.x, abs=1e-3)


@pytest.mark.parametrize("loss", ["cauchy", "biweight"])
def test_intervals_hold_among_outliers(loss):
    slopes = [robust_fit(LINE, spoiled(seed), loss=loss).estimate(0) for seed in range(300)]
    assert 0.9 <= np.mean([abs(slope.value - 2) <= slope.half_width for slope in slopes]) <= 0.995


def test_problems_on_a_leading_axis_are_solved_as_alone():
    values = np.stack([spoiled(2), 10 * spoiled(3)])
    together = robust_fit(LINE, values, rounds=30).coefficients
    alone = [robust_fit(LINE, row, rounds=30).coefficients for row in values]
    assert together == pytest.approx(np.array(alone), rel=2e-3)


def test_an_infinite_sigma_leaves_a_value_out():
    values = np.where(XS > -0.5, np.nan, 2 * XS + 1)
    fit = robust_fit(LINE, values, np.where(np.isnan(values), np.inf, 1.0))
    assert fit.coefficients == pytest.approx([2, 1], abs=1e-6)


def test_with_no_values_the_prior_is_the_answer():
    fit = robust_fit(np.zeros((0, 1)), np.zeros(0), prior=np.array([3.0]), scale=1.0)
    assert (fit.estimate(0).value, fit.estimate(0).sigma) == pytest.approx((0, 3))


@pytest.mark.parametrize(
    "matrix",
    [
        pytest.param(np.array([[4.0, 1.0], [1.0, 3.0]]), id="positive definite"),
        pytest.param(np.array([[1.0, 2.0], [2.0, 1.0]]), id="one that Cholesky's method refuses"),
        pytest.param(np.array([np.eye(2), [[2.0, 1.0], [1.0, 2.0]]]), id="several"),
    ],
)
def test_normal_equations_are_solved_and_left_as_they_were(matrix):
    given, target = matrix.copy(), np.array([[1.0], [2.0]])
    assert np.allclose(given @ solve_normal(matrix, target), target)
    assert np.allclose(given @ invert_normal(matrix), np.eye(2))
    assert (matrix == given).all()
