"""Option prices from a fit: at its average forecast variance, and by Duan's simulation."""

import math
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import cvol
from cvol._core.options.neutral import NeutralPaths
from cvol._util.arguments import stream_key
from cvol.options import (
    _duan,
    average_volatility,
    black_scholes,
    duan_price,
    forecast_price,
    greeks,
)
from tests.support.cases import IN_MEAN, MEANS, OTHER_VARIANCES, VARIANCES, build, yen

YEAR = {"periods_per_year": 252}
MARKET = {"rate": 0.05, "dividend_yield": 0.02}
PERCENT = YEAR | {"units": "log-percent"}
STRIKES = np.array([92.0, 100.0, 106.0])


def filtered(mean="constant", variance="gjr(1,1)", distribution="normal", in_mean=None):
    model, params = build(mean, variance, distribution, in_mean)
    return model.filter(yen(), params)


def at_rest(omega, alpha, beta):
    """A GARCH whose next variance is its long-run one."""
    variance = omega / (1 - alpha - beta)
    returns = math.sqrt(variance) * np.tile([1, -1], 50)
    return cvol.Model("zero").filter(returns, [omega, alpha, beta], init=variance)


def test_forecast_prices_use_the_average_variance():
    fit, periods = filtered(variance="garch(1,1)", distribution="t"), np.array([1, 21, 252])
    level, first = 0.05 / (1 - 0.95), fit.forecast().variance[1]
    average = level + (first - level) * (1 - 0.95**periods) / (1 - 0.95) / periods
    volatility = np.sqrt(252 * average) / 100
    assert_allclose(average_volatility(fit, periods, **PERCENT), volatility)
    strikes = STRIKES[:, None]
    expected = black_scholes(100, strikes, periods / 252, volatility, kind="put", **MARKET)
    for source in (fit, fit.state()):
        found = forecast_price(source, 100, strikes, periods, kind="put", **MARKET, **PERCENT)
        assert_allclose(found, expected)


class Foreign:
    """A fit of another family, which has nothing but a forecast."""

    def __init__(self, variances):
        self.variances = np.array(variances)

    def forecast(self, horizon, *, seed=0):
        return SimpleNamespace(variance=self.variances[:horizon] + seed)


def test_any_fit_with_a_variance_forecast_gives_a_price():
    fit = Foreign([1.0, 2.0, 6.0])
    assert_allclose(average_volatility(fit, [1, 3], **PERCENT), np.sqrt([0.0252, 0.0756]))
    expected = black_scholes(100, 99, 3 / 252, math.sqrt(0.1008))
    assert forecast_price(fit, 100, 99, 3, seed=1, **PERCENT) == pytest.approx(expected)
    har = cvol.HAR().fit((yen() / 100) ** 2 + 1e-5)
    expected = math.sqrt(252 * har.forecast(5).mean.mean())
    assert average_volatility(har, 5, **YEAR) == pytest.approx(expected)
    hidden = cvol.StochasticVolatility().fit(yen(500) / 100)
    assert average_volatility(hidden, 9, **YEAR) == pytest.approx(
        math.sqrt(252 * hidden.forecast(9).variance.mean())
    )
    for other in (fit, har, hidden):
        with pytest.raises(cvol.ModelError, match=r"a second risk.*use forecast_price"):
            duan_price(other, 100, 100, 3, **PERCENT)


@pytest.mark.parametrize(
    ("fit", "options", "message"),
    [
        (Foreign([1.0, 2.0]), YEAR, "look like percent"),
        (Foreign([1.0, 2.0]), PERCENT | {"paths": 500}, "unexpected keyword argument 'paths'"),
        (Foreign([1.0, math.inf]), PERCENT, "variance is inf at step 2"),
        (Foreign(np.ones((2, 3))), PERCENT, "pass one asset's fit"),
        (0.2, YEAR, "use black_scholes"),
    ],
)
def test_what_gives_no_average_variance_is_refused(fit, options, message):
    with pytest.raises((cvol.DataError, cvol.ModelError), match=message):
        average_volatility(fit, 2, **options)


@pytest.mark.parametrize("price", [forecast_price, duan_price])
def test_units_are_guarded_and_change_nothing(price):
    model = cvol.Model(variance="gjr", in_mean="variance")
    percent, fractions = model.fit(yen(2000)), model.fit(yen(2000) / 100)
    with pytest.raises(cvol.DataError, match=r"look like percent.*option prices"):
        price(model.fit(yen(2000).round(4)), 100, 100, 10, **YEAR)
    with pytest.raises(cvol.ModelError, match="units must be one of 'log', 'log-percent'"):
        price(fractions, 100, 100, 10, units="simple", **YEAR)
    assert_allclose(
        price(percent, 100, 101, 10, **MARKET, **PERCENT),
        price(fractions, 100, 101, 10, **MARKET, **YEAR),
        rtol=1e-5,
    )


def test_duans_published_price():
    """At the money, 30 days out, in the S&P 100 model of Duan (1995); his is simulated too."""
    fit = at_rest(1.524e-5, 0.1883, 0.7162)
    found = duan_price(fit, 1e4, 1e4, 30, periods_per_year=365, risk_premium=7.452e-3, paths=10**6)
    assert found.std_error < 0.3
    assert found.price == pytest.approx(266.75, abs=1.0)


def test_a_constant_variance_gives_black_scholes():
    fit, periods = filtered("arma(1,1)", "constant"), np.array([[20], [60]])
    contract = (100, STRIKES, periods / 252, math.sqrt(0.7 * 252) / 100)
    for paths in (4_000, 400_000):
        found = duan_price(fit, 100, STRIKES, periods, paths=paths, **MARKET, **PERCENT)
        assert (abs(found.price - black_scholes(*contract, **MARKET)) < 3.5 * found.std_error).all()
        assert found.std_error.max() < 2.5 / math.sqrt(paths)
    assert_allclose(found.delta, greeks(*contract, **MARKET).delta, atol=0.003)


@pytest.mark.parametrize("premium", [None, 0.2])
@pytest.mark.study
def test_against_a_plain_simulation(premium):
    fit, paths = filtered(), 200_000
    rng, drift = np.random.default_rng(0), 0.03 / 252
    variance, logs = np.full(paths, fit.forecast().variance[1] / 1e4), np.zeros(paths)
    for _ in range(25):
        returns = drift - variance / 2 + np.sqrt(variance) * rng.standard_normal(paths)
        mean = 5e-4 if premium is None else drift + premium * np.sqrt(variance) - variance / 2
        variance = 5e-6 + (0.03 + 0.1 * (returns < mean)) * (returns - mean) ** 2 + 0.87 * variance
        logs += returns
    payoffs = np.maximum(STRIKES[:, None] - 100 * np.exp(logs), 0) * math.exp(-0.05 * 25 / 252)
    found = duan_price(fit, 100, STRIKES, 25, kind="put", risk_premium=premium, **MARKET, **PERCENT)
    error = np.hypot(found.std_error, payoffs.std(axis=1) / math.sqrt(paths))
    assert (abs(found.price - payoffs.mean(axis=1)) < 3.5 * error).all()


def neutral_returns(origin, periods):
    """The first path's returns in percent, at a drift of 0.02."""
    outside = np.zeros((2, periods)) if origin.outside is None else origin.outside
    parts = (origin.layout.system(), origin.theta, origin.history, outside)
    growth = np.empty((periods, 1))
    NeutralPaths(*parts, periods, 0.01, 0.02, math.nan).grow(
        stream_key(0), np.arange(1, periods + 1), growth
    )
    return 0.02 + 100 * np.diff(np.log(growth[:, 0]), prepend=0)


def shocks_along(state, returns, **regressors):
    """The z of each return, at the variance that the online filter gives it."""
    shocks = []
    for value in returns:
        variance = state.forecast(**regressors).variance[1]
        shocks.append((value - 0.02 + variance / 200) / math.sqrt(variance))
        state.update(value, **regressors)
    return shocks


def path_shocks(periods):
    fit = filtered("zero", "constant")
    return shocks_along(fit.state(), neutral_returns(fit._origin, periods))


@pytest.mark.parametrize(("number", "variance"), list(enumerate(VARIANCES | OTHER_VARIANCES)))
def test_every_models_path_is_the_one_that_its_filter_follows(number, variance):
    mean, in_mean = list(MEANS)[number % len(MEANS)], list(IN_MEAN)[number // 2 % len(IN_MEAN)]
    fit = filtered(mean, variance, "normal", in_mean)
    found = shocks_along(fit.state(), neutral_returns(fit._origin, 12))
    assert_allclose(found, path_shocks(12), atol=1e-9)


def test_paths_with_regressors_and_a_long_memory_mean():
    x = np.cos(np.arange(600)) ** 2
    model = cvol.Model("arfima(1,1)", "cgarch")
    params = MEANS["arma(1,1)"] | VARIANCES["cgarch"] | {"x_mean[0]": 0.3, "x_variance[0]": 0.01}
    params = dict.fromkeys(model.param_names, 0.2) | params
    fit, coming = (
        model.filter(yen(), params, x_mean=x, x_variance=x),
        {"x_mean": 2, "x_variance": 3},
    )
    returns = neutral_returns(fit._origin.ahead(12, 2, 3, None), 12)
    assert_allclose(shocks_along(fit.state(), returns, **coming), path_shocks(12), atol=1e-9)
    with pytest.raises(cvol.ModelError, match="Pass x_mean="):
        duan_price(fit, 100, 100, 5, **PERCENT)
    with pytest.raises(cvol.ModelError, match="a regressor takes it below zero"):
        duan_price(fit, 100, 100, 5, x_mean=0, x_variance=-500, **PERCENT)


def test_paths_with_a_regressor_whose_coefficient_is_random():
    x, coming = np.cos(np.arange(600)), {"x_variance": 2.0}
    fit = cvol.Model("ar(1)", "rca").filter(yen(), [0.1, 0.3, 0.4, 0.2, -0.1, 0.3], x_variance=x)
    returns = neutral_returns(fit._origin.ahead(12, None, 2.0, None), 12)
    assert_allclose(shocks_along(fit.state(), returns, **coming), path_shocks(12), atol=1e-9)


@pytest.mark.study
def test_realized_garch_against_a_plain_simulation():
    params = {"omega": 0.05, "alpha1": 0.4, "beta1": 0.55, "xi": -0.15, "phi": 1.0}
    params |= {"tau1": -0.2, "tau2": 0.1, "sigma_u": 0.5}
    fit = cvol.Model("zero", "realgarch").filter(yen(), params, realized=yen() ** 2 + 0.2)
    rng, paths = np.random.default_rng(0), 200_000
    state, logs = np.full(paths, math.log(fit.forecast().variance[1])), np.zeros(paths)
    for _ in range(15):
        z, noise = rng.standard_normal((2, paths))
        logs += np.exp(state / 2) * z / 100 - np.exp(state) / 2e4
        measure = -0.15 + state - 0.2 * (z - 0.3) + 0.1 * ((z - 0.3) ** 2 - 1) + 0.5 * noise
        state = 0.05 + 0.4 * measure + 0.55 * state
    payoffs = np.maximum(STRIKES[:, None] - 100 * np.exp(logs), 0)
    found = duan_price(fit, 100, STRIKES, 15, kind="put", risk_premium=0.3, **PERCENT)
    error = np.hypot(found.std_error, payoffs.std(axis=1) / math.sqrt(paths))
    assert (abs(found.price - payoffs.mean(axis=1)) < 3.5 * error).all()


@pytest.mark.study
def test_the_standard_error_is_the_spread_over_seeds():
    state = filtered().state()
    runs = [
        duan_price(state, 100, STRIKES, 20, paths=4000, seed=seed, **MARKET, **PERCENT)
        for seed in range(500)
    ]
    prices, errors, _ = np.swapaxes(runs, 0, 1)
    assert_allclose(prices.std(axis=0), errors.mean(axis=0), rtol=0.1)


def test_parity_is_exact_and_delta_is_the_slope():
    fit, options = filtered(), MARKET | PERCENT | {"paths": 5000}
    call, put = (duan_price(fit, 100, STRIKES, 40, kind=k, **options) for k in ("call", "put"))
    carry, discount = np.exp(-np.array([0.02, 0.05]) * 40 / 252)
    assert_allclose(call.price - put.price, 100 * carry - STRIKES * discount, atol=1e-12)
    assert_allclose(call.delta - put.delta, carry)
    assert (call.std_error == put.std_error).all()
    low, high = duan_price(fit, [[100 - 1e-6], [100 + 1e-6]], STRIKES, 40, **options).price
    assert_allclose(call.delta, (high - low) / 2e-6, rtol=1e-6)


def test_contracts_share_paths_and_a_seed_fixes_them(monkeypatch):
    fit, options = filtered(variance="figarch(1,1)"), PERCENT | {"paths": 3000}
    periods = pd.Series([30, 5, 30, 12], list("abcd"))
    together = duan_price(fit, 100, 100, periods, **options).price
    assert together.to_dict() == {
        k: duan_price(fit, 100, 100, n, **options).price for k, n in periods.items()
    }
    assert duan_price(fit, 100, 100, 5, seed=1, **options).price != together["b"]
    monkeypatch.setattr(_duan, "_PRICES_AT_ONCE", 6000)
    assert duan_price(fit, 100, 100, periods, **options).price.equals(together)


def test_memory_does_not_grow_with_paths_times_periods():
    fit = filtered()
    tracemalloc.start()
    duan_price(fit, 100, 100, 500, paths=20_000, **PERCENT)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5 * 8 * 20_000


def test_doubtful_prices_come_with_a_warning():
    with pytest.warns(cvol.ModelWarning, match="Only 0 of 1,000 paths .* strike 150 at position 1"):
        duan_price(filtered(), 100, [100, 150], 5, paths=1000, **PERCENT)
    explosive = cvol.Model("zero").filter(yen(), [0.5, 0.3, 0.8])
    with pytest.warns(cvol.ModelWarning, match="a few paths decide the prices"):
        duan_price(explosive, 100, 100, 100, paths=20_000, **PERCENT)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"fit": filtered(distribution="t")}, "needs normal shocks, not the t distribution"),
        ({"fit": cvol.Model()}, "must be a cvol.Fit or a cvol.State"),
        ({"periods": 0.25}, "whole number of the model's periods"),
        ({"periods": [5, 0]}, "periods is 0 at position 1"),
        ({"strike": math.nan}, "strike is nan. It must be finite"),
        ({"periods_per_year": 0}, "periods_per_year must be positive"),
        ({"rate": [0.01, 0.02]}, "rate must be a finite number"),
        ({"paths": 10}, "paths must be a whole number from 100"),
        ({"x_variance": 1}, "has no x_variance"),
    ],
)
def test_bad_requests_are_refused(change, message):
    usual = {"fit": filtered(), "spot": 100, "strike": 100, "periods": 5} | PERCENT
    with pytest.raises((cvol.DataError, cvol.ModelError), match=message):
        duan_price(**usual | change)
