"""The compiled parts of ARIMA and HAR, against plain NumPy and against arithmetic in 60 digits."""

import decimal
import math
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose
from scipy import linalg, stats
from statsmodels.tsa.arima_process import arma_acovf

import cvol
from cvol._core.arima.exact import ExactArma
from cvol._core.arima.heterogeneous import means
from cvol._core.arima.standardized import Standardized
from cvol._core.arima.starts import admissible
from tests.support.cases import differences
from tests.support.series_cases import arma

LAGS = st.sets(st.integers(1, 40), max_size=4) | st.integers(0, 20).map(lambda n: range(1, n + 1))


def dense(lags, weights):
    polynomial = np.zeros(max(lags, default=0) + 1)
    polynomial[[0, *lags]] = 1, *weights
    return polynomial


@settings(max_examples=40, derandomize=True, deadline=None)
@given(LAGS, LAGS, st.sampled_from([0.3, 0.9, 0.99]), st.integers(43, 300))
def test_any_lags_and_length_give_the_joint_normal_distribution(ar, ma, radius, nobs):
    ar, ma = tuple(sorted(ar)), tuple(sorted(ma)) or (1,)
    draws = np.random.default_rng(nobs).uniform(-1, 1, len(ar + ma))
    weights, y = admissible(draws, ar, ma, radius), arma([0.5], [], nobs)
    theta = np.array([0.2, *weights, 1.3])
    polynomials = dense(ar, -weights[: len(ar)]), dense(ma, weights[len(ar) :])
    joint = linalg.toeplitz(arma_acovf(*polynomials, nobs, 1.3))
    kernel = ExactArma(ar, ma, y, np.ones((1, nobs)))
    loglik, gradient = kernel.loglik_and_gradient(theta)
    assert loglik == pytest.approx(stats.multivariate_normal(cov=joint).logpdf(y - 0.2), rel=1e-9)
    size = np.abs(gradient).max()
    assert_allclose(gradient, differences(kernel.loglik, theta), atol=1e-4 * size)
    errors = cvol.ARIMA(ar, 0, ma).filter(y, theta).std_residuals
    assert_allclose(errors, linalg.solve(linalg.cholesky(joint, lower=True), y - 0.2), atol=1e-7)


def precise_loglik(ar, ma, y):
    """That of an ARMA(2, q) with variance 1, by Durbin and Levinson's recursion in 60 digits."""
    with decimal.localcontext(prec=60):
        (first, second), y = map(Decimal, ar), [Decimal(x) for x in y]
        ma = list(enumerate(map(Decimal, [1.0, *ma])))
        plain = [(1 - second) / ((1 + second) * ((1 - second) ** 2 - first**2))]
        plain.append(first * plain[0] / (1 - second))
        while len(plain) < len(y) + len(ma):
            plain.append(first * plain[-1] + second * plain[-2])
        covariances = [
            sum(a * b * plain[abs(lag + i - j)] for i, a in ma for j, b in ma)
            for lag in range(len(y) + 1)
        ]
        weights, variance, total = [], covariances[0], 0
        for t, value in enumerate(y):
            error = value - sum(w * y[t - 1 - k] for k, w in enumerate(weights))
            total += variance.ln() + error**2 / variance
            known = sum(w * covariances[t - k] for k, w in enumerate(weights))
            partial = (covariances[t + 1] - known) / variance
            weights = [w - partial * x for w, x in zip(weights, weights[::-1], strict=True)]
            weights, variance = [*weights, partial], variance * (1 - partial**2)
        return -(float(total) + len(y) * math.log(2 * math.pi)) / 2


@pytest.mark.parametrize("frequency", [0.01, 0.12, 1.5, 3.1])
@pytest.mark.parametrize(("ar_gap", "ma_gap"), [(1e-6, 1e-3), (1e-4, 1e-6), (1e-2, 0.0)])
def test_roots_that_cancel_at_the_unit_circle_cost_few_digits(frequency, ar_gap, ma_gap):
    pairs = [[1, -2 * (1 - gap) * np.cos(frequency), (1 - gap) ** 2] for gap in (ar_gap, ma_gap)]
    ar, ma = -np.array(pairs[0][1:]), np.convolve(pairs[1], [1, -0.5])[1:]
    y = arma([], [-0.5], 200) + 0.3 * np.sin(frequency * np.arange(200))
    found = cvol.ARIMA(2, 0, 3, constant=False).filter(y, [*ar, *ma, 1.0]).loglik
    assert found == pytest.approx(precise_loglik(ar, ma, y), abs=1e-7)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(1, 70), st.integers(0, 5), st.integers(0, 40))
def test_a_huge_value_spoils_only_the_means_that_hold_it(days, skipped, further):
    values = np.random.default_rng(days).random(days + skipped + further)
    values[len(values) // 3] = 1e30
    ones, found = means(values, (days,), days + skipped, 1)
    assert_allclose(found, sliding_window_view(values[skipped:], days).mean(axis=1), rtol=1e-14)
    assert ones.tolist() == [1.0] * len(found)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from([1e-200, 1e-3, 1.0, 1e200]), max_size=4), st.integers(8, 50))
def test_least_squares_is_the_same_in_any_units(units, nobs):
    rng, units = np.random.default_rng(nobs), np.array(units)
    design, values = 100 + rng.normal(size=(len(units), nobs)), rng.normal(size=nobs)
    found = Standardized(values, design * units[:, None])
    expected = np.linalg.lstsq(design.T, values, rcond=None)[0]
    assert_allclose(found.coefficients() * units, expected, atol=1e-11)
    assert_allclose(found.values * found.scale, values - expected @ design, atol=1e-10)
    assert_allclose(found.design @ found.design.T / nobs, np.eye(len(units)), atol=1e-11)
