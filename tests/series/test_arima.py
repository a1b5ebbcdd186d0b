"""ARIMA against R's listings, statsmodels, and the Gaussian density itself."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg, stats
from statsmodels.datasets import co2, macrodata
from statsmodels.tsa.arima.model import ARIMA as Peer
from statsmodels.tsa.arima_process import arma_acovf

import cvol
from cvol._core.arima.exact import ExactArma
from cvol._core.arima.starts import admissible, two_stage_estimate, with_factors
from cvol.series._arma_search import ArmaSearch, scattered_starts
from tests.support import shared
from tests.support.cases import differences
from tests.support.series_cases import arma, daily


def peer_fit(values, order, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return Peer(values, order=order, **options).fit(cov_type="none", low_memory=True)


def test_tsays_ar3():
    case = shared.case("published", "sp500_ar3")
    fit, values = cvol.ARIMA(3, 0, 0).fit(shared.returns_of(case)), case["values"]
    names = ["ar1", "ar2", "ar3", "mu"]
    assert_allclose(fit.params[names], list(values["params"].values()), atol=5e-5)
    assert_allclose(fit.std_errors("hessian")[names], list(values["se"].values()), atol=5e-5)
    assert fit.params["sigma2"] == pytest.approx(values["sigma2"], abs=5e-6)
    assert fit.loglik == pytest.approx(case["recomputed"]["loglik"], abs=1e-6)
    assert fit.aic == pytest.approx(values["aic"], abs=0.005)


def test_tsays_ma3_without_its_second_lag():
    case = shared.case("published", "sp500_ma3")
    fit, expected = cvol.ARIMA(ma=[1, 3]).fit(shared.returns_of(case)), case["recomputed"]
    wanted = [expected["params"][name] for name in ("intercept", "ma1", "ma3")]
    assert_allclose(fit.params, [*wanted, expected["sigma"] ** 2], atol=1e-5)


WEIGHTS = st.lists(st.sampled_from([0.0, -0.3, 0.15, 0.32]), max_size=3)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(WEIGHTS, WEIGHTS | st.just([-1.0]) | st.just([0.0, 0.0, 0.0, 0.97]), st.integers(8, 80))
def test_likelihood_gradient_errors_and_forecasts_are_those_of_the_joint_normal_distribution(
    ar, ma, nobs
):
    lags = [tuple(1 + np.flatnonzero(side)) for side in (ar, ma)]
    model, y = cvol.ARIMA(lags[0], 0, lags[1]), 0.3 + arma([0.5], [], nobs)
    theta = np.array([0.2, *filter(None, ar), *filter(None, ma), 1.3])
    fit = model.filter(y, theta)
    polynomials = np.r_[1, -np.array(ar)], np.r_[1, ma]
    joint = linalg.toeplitz(arma_acovf(*polynomials, nobs + 3, 1.3))
    past, cross = joint[:nobs, :nobs], joint[nobs:, :nobs]
    assert fit.loglik == pytest.approx(stats.multivariate_normal(cov=past).logpdf(y - 0.2))
    factor = linalg.cholesky(past, lower=True)
    assert_allclose(fit.std_residuals, linalg.solve(factor, y - 0.2), atol=1e-9)
    assert_allclose(fit.error_variance, np.diag(factor) ** 2)
    forecast, gain = fit.forecast(3), linalg.solve(past, cross.T).T
    assert_allclose(forecast.mean, 0.2 + gain @ (y - 0.2), atol=1e-9)
    assert_allclose(forecast.error_variance, np.diag(joint[nobs:, nobs:] - gain @ cross.T))
    kernel = ExactArma(model.ar, model.ma, y, np.ones((1, nobs)))
    numeric = differences(lambda x: kernel.loglik_and_gradient(x)[0], theta)
    assert_allclose(kernel.loglik_and_gradient(theta)[1], numeric, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("order", [(1, 0, 1), (2, 0, 2), (1, 1, 1), (0, 1, 4), (3, 0, 0)], ids=str)
@pytest.mark.parametrize("kind", ["log variance", "noise"])
def test_the_likelihood_is_at_least_that_of_statsmodels(order, kind):
    y = np.log(daily()["rv"].to_numpy()[:150]) if kind == "log variance" else arma([], [], 150)
    (p, d, q), fit = order, cvol.ARIMA(*order).fit(y)
    peer = peer_fit(np.diff(y, d), (p, 0, q), trend="n" if d else "c")
    assert fit.converged
    assert fit.loglik > peer.llf - 1e-6
    assert peer.model.loglike(fit.params.to_numpy()) == pytest.approx(fit.loglik, abs=1e-6)


@pytest.mark.parametrize("d", [0, 1, 2])
def test_regressors_differences_and_forecasts_equal_statsmodels(d):
    x = np.random.default_rng(1).normal(size=(205, 2))
    errors = arma([0.6], [0.3], 200)
    for _ in range(d):
        errors = errors.cumsum()
    y = errors + x[:200] @ [1.0, -0.5]
    fit = cvol.ARIMA(1, d, 1).fit(y, x_mean=x[:200])
    peer = Peer(y, x[:200], order=(1, d, 1)).smooth(fit.params.to_numpy(), cov_type="opg")
    forecast, expected = fit.forecast(5, x_mean=x[200:]), peer.get_forecast(5, exog=x[200:])
    assert_allclose(forecast.mean, expected.predicted_mean, atol=1e-4)
    assert_allclose(forecast.interval(0.9), expected.conf_int(alpha=0.1), atol=1e-4)
    assert_allclose(fit.fitted[20:], peer.fittedvalues[20:], atol=1e-4)
    assert_allclose(fit.std_errors("opg"), peer.bse, rtol=5e-3)
    assert fit.nobs == 200 - d


def test_robust_errors_equal_those_of_statsmodels():
    y = arma([0.6], [0.3], 300) ** 3
    fit = cvol.ARIMA(1, 0, 1).fit(y)
    for kind, peers in (("hessian", "approx"), ("robust", "robust_approx")):
        peer = Peer(y, order=(1, 0, 1)).smooth(fit.params.to_numpy(), cov_type=peers)
        assert_allclose(fit.std_errors(kind), peer.bse, rtol=1e-3)
    assert_allclose(fit.std_errors("hac", lags=0), fit.std_errors(), rtol=1e-5)


def test_a_drift_carries_on():
    fit = cvol.ARIMA(0, 1, 0, constant=True).fit(y := (0.5 + arma([], [], 100)).cumsum())
    assert_allclose(fit.forecast(4).mean, y[-1] + np.diff(y).mean() * np.arange(1, 5))


@pytest.mark.parametrize("ma", [2, 4, [1, 2, 4, 7]], ids=str)
@pytest.mark.parametrize("factor", [[-1], [0, 1]], ids=["a real root", "a complex pair"])
def test_an_optimum_on_the_unit_circle_is_verified(ma, factor):
    model, on_circle = cvol.ARIMA(0, 0, ma, constant=False), 0
    for seed in range(6):
        fit, polynomial = model.fit(arma([], factor, 90, seed)), np.zeros(model.ma[-1] + 1)
        polynomial[[0, *model.ma]] = 1, *fit.params.iloc[:-1]
        radius = np.abs(np.roots(polynomial)).max()
        assert fit.converged
        assert radius <= 1
        assert bool(fit.at_bounds) == (radius > 0.9999)
        on_circle += radius > 0.9999
    assert on_circle


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(st.floats(-2, 2), min_size=5, max_size=5))
def test_starts_are_admissible_and_common_factors_cancel(weights):
    found = admissible(np.array(weights), (1, 2), (1, 2, 4), 0.9)
    for old, new in zip(
        *[([1, -x[0], -x[1]], [1, x[2], x[3], 0, x[4]]) for x in (weights, found)], strict=True
    ):
        radius, wanted = (np.abs(np.roots(x)).max() for x in (new, old))
        assert radius == pytest.approx(min(wanted, 0.9), abs=1e-3)
    (longer,) = with_factors(found, 2, np.array([factor := [1.0, -0.5, 0.3]]))
    assert_allclose(-longer[:4], np.convolve([1, *-found[:2]], factor)[1:], atol=1e-12)
    assert_allclose(longer[4:], np.convolve([1, *found[2:]], factor)[1:], atol=1e-12)


def test_the_two_stage_start_is_consistent():
    found = two_stage_estimate(arma([0.5, -0.3], [0, 0, 0.4], 20_000), (1, 2), (3,))
    assert_allclose(found, [0.5, -0.3, 0.4], atol=0.03)


def test_a_narrow_cycle_is_found():
    truth = [0.0, 1.96 * np.cos(2), -(0.98**2), -1.8 * np.cos(2), 0.81, 1.0]
    y = arma(truth[1:3], truth[3:5], 1500)
    fit = cvol.ARIMA(2, 0, 2).fit(y)
    assert fit.loglik >= fit.model.filter(y, truth).loglik
    assert_allclose(fit.params, truth, atol=0.1)


def test_a_moving_average_near_the_circle_is_tried_from_many_starts():
    y = 100 * np.log(macrodata.load_pandas().data["realgdp"].to_numpy()[:195])
    peer = peer_fit(y, (0, 0, 2), trend="c")
    assert cvol.ARIMA(0, 0, 2).fit(y).loglik > peer.llf - 1e-6


@pytest.mark.parametrize("seed", range(5))
def test_an_optimum_that_is_plainly_the_best_needs_few_passes(seed):
    y, lags = arma([0.5, -0.3], [0.4, 0.2], 3000, seed), (1, 2)
    search = ArmaSearch(y, np.ones((1, len(y))))
    best = search.optima(lags, lags)[0]
    assert search._passes < 80
    assert best.value < search.optima(lags, lags, scattered_starts(lags, lags))[0].value + 1e-7


@pytest.mark.parametrize("order", [8, 16])
def test_a_high_order_on_a_seasonal_series_takes_a_bounded_number_of_passes(order):
    y = np.diff(co2.load_pandas().data["co2"].interpolate().to_numpy()[-400:])
    search, lags = ArmaSearch(y, np.empty((0, len(y)))), tuple(range(1, order + 1))
    theta = search.theta(search.optima(lags, lags)[0])
    assert search._passes < 40_000
    loglik = cvol.ARIMA(order, 0, order, constant=False).filter(y, theta).loglik
    assert loglik > peer_fit(y, (4, 0, 4), trend="n").llf


def test_selection_finds_the_order_and_no_larger_model_fits_worse():
    selection = cvol.ARIMA(3, 0, 2).select(arma([0.5, 0.3], [], 600))
    assert selection.best.model == cvol.ARIMA(2, 0, 0)
    grid = selection.table.pivot(index="ar", columns="ma", values="loglik").to_numpy()
    assert grid.shape == (4, 3)
    assert min(np.diff(grid, axis=0).min(), np.diff(grid, axis=1).min()) > -1e-6
    assert "ranked by bic" in repr(selection)


def test_pruning_keeps_the_true_lags():
    y = arma([0.4, 0, 0, 0, 0.3], [], 1000)
    fit = cvol.ARIMA(7).prune(y, significance=0.01)
    assert fit.model == cvol.ARIMA(ar=[1, 5])
    assert fit.loglik == pytest.approx(fit.model.fit(y).loglik)
    assert cvol.ARIMA(2).prune(arma([], [], 300), significance=0.01).model == cvol.ARIMA()


def test_what_cannot_be_fitted():
    y = pd.Series(arma([0.5], [], 100))
    with pytest.raises(cvol.ModelError, match="ARFIMAX takes a fraction"):
        cvol.ARIMA(1, 0.4, 1)
    with pytest.raises(cvol.ModelError, match="stationary"):
        cvol.ARIMA(1).filter(y, [0.0, 1.0, 1.0])
    with pytest.raises(cvol.ModelError, match="invertible"):
        cvol.ARIMA(0, 0, 1).filter(y[:12], [0.0, 1000.0, 1.0])
    with pytest.raises(cvol.DataError, match="exactly"):
        cvol.ARIMA(1, 1, constant=True).fit(np.arange(100.0))
    with pytest.raises(cvol.DataError, match=r"x_mean\[level\] is zero"):
        cvol.ARIMA(1, 1).fit(y, x_mean={"level": 1.0})
    with pytest.raises(cvol.ModelError, match="not a variance"):
        _ = cvol.ARIMA(1).fit(y).forecast().variance
    with pytest.raises(cvol.ModelError, match="Pass x_mean="):
        cvol.ARIMA(1).fit(y, x_mean=y.index.to_numpy()).forecast()
