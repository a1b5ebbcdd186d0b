"""The long-memory mean, in a model of returns and as ARFIMAX."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from scipy.special import binom

import cvol
from tests.garch.test_likelihood import check_derivatives
from tests.support import shared
from tests.support.cases import DISTRIBUTIONS, VARIANCES, quiet_fit, yen
from tests.support.series_cases import spy_kernel

MEAN = {"mu": 0.05, "ar1": 0.4, "ma1": -0.2, "d_mean": 0.3}


@pytest.mark.parametrize(("name", "order"), [("arfima_0d0", 0), ("arfima_1d1", 1)])
def test_rugarch(name, order):
    case = shared.case("rugarch", name)
    params = dict(case["params"])
    params |= {"d_mean": params.pop("arfima"), "omega": params.pop("sigma") ** 2}
    fit = cvol.ARFIMAX(order, order, transform="log").fit(spy_kernel()[1])
    given = fit.model.filter(spy_kernel()[1], params)
    assert fit.converged
    assert (fit.loglik, given.loglik) == pytest.approx([case["loglik"]] * 2, abs=1e-6)
    assert_allclose(fit.params, given.params, atol=2e-5)
    assert_allclose(given.forecast(10).transformed_mean, case["forecast"]["mean"], atol=1e-9)
    assert fit.at_bounds == ["d_mean"] * (not order)
    if order:
        assert_allclose(fit.std_errors("hessian")[:4], list(case["se"].values())[:4], rtol=2e-3)
    as_mean = cvol.Model(f"arfima({order},{order},2000)", "constant")
    assert as_mean.filter(np.log(spy_kernel()[1]), params).loglik == pytest.approx(given.loglik)


def test_the_vix_has_long_memory_and_clustered_errors():
    vix = shared.table("vix_daily.csv")["vix"]
    held, free, garch = (
        cvol.ARFIMAX(transform="log", **options).fit(vix)
        for options in ({}, {"stationary": False}, {"stationary": False, "variance": "garch"})
    )
    assert "stationary=False" in held.summary()
    assert 0.8 < free.params["d_mean"] < 1
    assert held.loglik + 50 < free.loglik < garch.loglik - 50
    assert garch.forecast().mean[1] == pytest.approx(vix.iloc[-1], rel=0.05)


@pytest.mark.parametrize(("truncation", "nobs"), [(10, 300), (1000, 300), (200, 1500)])
def test_residuals_equal_the_plain_filter(truncation, nobs):
    y, k = yen(nobs), np.arange(truncation + 1)
    x = np.cos(np.arange(nobs))
    model = cvol.Model(cvol.ARFIMA(1, 1, truncation), "constant")
    fit = model.filter(y, MEAN | {"omega": 1, "x_mean[0]": 0.1}, x_mean=x)
    weights = np.convolve([1, -0.4], binom(0.3, k) * (-1.0) ** k)
    assert_allclose(fit.residuals, lfilter(weights, [1, -0.2], y - 0.05 - 0.1 * x), atol=1e-11)


def test_without_memory_it_is_arma():
    params = {"mu": 0.05, "ar1": 0.2, "ar3": -0.1, "ma2": 0.2} | VARIANCES["garch(1,1)"]
    arma = cvol.Model("arma([1,3],[2])").filter(yen(), params)
    arfima = cvol.Model("arfima([1,3],[2])").filter(yen(), params | {"d_mean": 0})
    assert arfima.loglik == pytest.approx(arma.loglik, rel=1e-12)
    assert arfima.value_at_risk(0.99, 5, paths=999) == pytest.approx(
        arma.value_at_risk(0.99, 5, paths=999)
    )


@pytest.mark.parametrize("in_mean", [None, "volatility"])
@pytest.mark.parametrize("variance", ["garch(1,1)", "egarch(1,1)", "figarch(1,1)"])
def test_it_works_with_any_variance(variance, in_mean):
    model = cvol.Model("arfima([1,3],1,300)", variance, "t", in_mean=in_mean)
    params = MEAN | {"ar3": -0.1} | VARIANCES[variance] | DISTRIBUTIONS["t"]
    params |= {"in_mean": 0.1} if in_mean else {}
    fit = model.filter(yen(400), params | {"x_mean[0]": 0.1}, x_mean=np.cos(np.arange(400)), init=1)
    check_derivatives(fit._setup, fit._theta)
    whole, state = model.filter(yen(700), params, init=1), model.filter(yen(50), params, init=1)
    state = state.state()
    for value in yen(700).iloc[50:]:
        state.update(value)
    assert state.value_at_risk() == pytest.approx(whole.value_at_risk(), rel=1e-9)


@pytest.mark.parametrize("truncation", [10, 1000])
def test_paths_follow_the_recursion(truncation):
    model, params = cvol.Model(cvol.ARFIMA(1, 1, truncation)), MEAN | VARIANCES["garch(1,1)"]
    forecast = model.filter(yen(), params, init=1).forecast(30, paths=20_000)
    paths = forecast.simulate()
    replayed = model.filter(np.append(yen(), paths.returns[7]), params, init=1)
    assert_allclose(replayed.volatility.iloc[-30:], paths.volatility[7], rtol=1e-9)
    assert_allclose(paths.returns.mean(axis=1), forecast.mean, atol=0.04)
    assert_allclose(paths.returns.var(axis=1), forecast.error_variance, rtol=0.06)


@pytest.mark.study
def test_simulated_parameters_are_recovered_and_tested():
    model, params = cvol.Model("arfima(0,0)", "garch", "skewt"), {"mu": 0.1, "d_mean": 0.25}
    params |= VARIANCES["garch(1,1)"] | DISTRIBUTIONS["skewt"]
    y = model.simulate(params, 3000, seed=1)["return"]
    fit = model.fit(y)
    assert ((fit.params - model.filter(y, params).params) / fit.std_errors()).abs().max() < 3.5
    short = cvol.Model("constant", "garch", "skewt").fit(y)
    assert cvol.diagnostics.likelihood_ratio(short, fit).pvalue < 1e-10
    # A curved limit on the variance must leave the mean's own in place.
    curved = cvol.Model(model.mean, "gjr", "skewt")
    assert quiet_fit(curved, y.cumsum().iloc[:300]).params["d_mean"] == 0.5


def test_a_backtest_equals_fits_to_its_windows():
    model, y = cvol.Model("arfima(0,0)"), yen(540)
    table = cvol.backtest(model, y, window=500, workers=1).table
    for row in (0, 17, 39):
        expected = model.fit(y.iloc[row : row + 500]).value_at_risk()
        assert table["var_0.99"].iloc[row] == pytest.approx(expected, rel=1e-3)


def test_garch_errors_in_logs_forecast_the_mean_of_resampled_paths():
    params = {"mu": -10, "d_mean": 0.45, "omega": 0.02, "alpha1": 0.1, "beta1": 0.8, "nu": 6}
    model = cvol.Model("arfima(0,0)", "garch", "t")
    rv = np.exp(model.simulate(params, 600, seed=0)["return"])
    fit = cvol.ARFIMAX(variance="garch", dist="t", transform="log").filter(rv, params)
    forecast, z = fit.forecast(10), fit.std_residuals.to_numpy()
    z = (z - z.mean()) / z.std()
    logs = np.empty((10, 100_000))
    origin = fit.model._origin(fit._theta, fit._data, np.empty((0, 10)))
    origin.process(z).simulate(1, 100_000, 10, logs)
    assert forecast.method == "standardized residuals"
    assert_allclose(forecast.mean, np.exp(logs).mean(axis=1), rtol=0.01)
    factor = np.exp(np.sqrt(fit.error_variance.iloc[-1]) * z).mean()
    expected = rv.iloc[-1] * np.exp(-fit.residuals.iloc[-1]) * factor
    assert fit.fitted.iloc[-1] == pytest.approx(expected, rel=1e-6)
