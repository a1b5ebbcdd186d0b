"""Forecasts, risk, states and backtests of portfolios."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import cvol
from cvol import multivariate as mv
from tests.support import cases
from tests.support import plain_multivariate as plain
from tests.support.plain_multivariate import MODELS, ONE_OF_EACH, RETURNS, WEIGHTS, fitted, quietly
from tests.support.series_cases import realized_path
from tests.support.wild import WILD

MONEY = {"units": "log-percent"}


def unit_draws(rng, paths, nu):
    z = rng.normal(size=(paths, 3))
    return z if nu is None else z * np.sqrt((nu - 2) / rng.chisquare(nu, (paths, 1)))


def tail_of(losses, level):
    edge = np.quantile(losses, level)
    return edge, losses[losses >= edge].mean()


@pytest.mark.parametrize("name", ["dcc", "adcc-t"])
def test_one_period_is_the_textbook_formula(name):
    fit = fitted(name)
    nu, covariance = fit.params.get("nu"), fit.covariance().to_numpy()
    distribution = stats.norm() if nu is None else stats.t(nu, scale=np.sqrt(1 - 2 / nu))
    mean, deviation = (
        fit.params.filter(like="mu[") @ WEIGHTS,
        np.sqrt(WEIGHTS @ covariance @ WEIGHTS),
    )
    assert fit.value_at_risk(WEIGHTS) == pytest.approx(deviation * distribution.ppf(0.99) - mean)
    beyond = distribution.expect(lb=distribution.ppf(0.975), conditional=True)
    assert fit.expected_shortfall(WEIGHTS) == pytest.approx(deviation * beyond - mean)
    by_name = {"GBP": 0.3, "USD": 0.5, "JPY": 0.2}
    assert fit.value_at_risk(pd.Series(by_name)) == fit.value_at_risk(WEIGHTS)


@pytest.mark.parametrize("method", ["parametric", "fhs"])
@pytest.mark.parametrize("size", [1e6, -1e6])
def test_one_asset_alone_has_the_risk_of_its_margin(method, size):
    fit, side = fitted("ccc"), "long" if size > 0 else "short"
    for figure in ("value_at_risk", "expected_shortfall"):
        alone = getattr(fit.margins["JPY"], figure)(side=side, value=1e6, method=method, **MONEY)
        held = getattr(fit, figure)(positions=[0, size, 0], method=method, **MONEY)
        assert held == pytest.approx(alone, rel=1e-6)


@pytest.mark.parametrize(("name", "scale"), [("dcc", 1), ("dcc", 12), ("adcc-t", 4)])
@pytest.mark.parametrize("positions", [[5e5, 2e5, 3e5], [1e6, -6e5, 1e5]], ids=["long", "hedged"])
def test_money_is_the_exact_profit_on_log_returns(name, scale, positions):
    fit = fitted(name) if scale == 1 else MODELS[name].fit(scale * RETURNS)
    z = unit_draws(np.random.default_rng(0), 400_000, fit.params.get("nu"))
    returns = fit.forecast().mean.to_numpy() + z @ np.linalg.cholesky(fit.covariance()).T
    options = {"positions": positions, "level": 0.975, **MONEY}
    found = fit.value_at_risk(**options), quietly(fit.expected_shortfall, **options)
    assert_allclose(found, tail_of(-np.expm1(returns / 100) @ positions, 0.975), rtol=0.015)


def test_a_crash_costs_less_than_its_log_return():
    fit = mv.CCC().fit(RETURNS * 0.15)
    assert fit.value_at_risk([1, 0, 0], value=100, units="log") == pytest.approx(
        -100 * np.expm1(-fit.value_at_risk([1, 0, 0]))
    )
    simple = fit.value_at_risk(WEIGHTS, value=100, units="simple")
    assert simple == pytest.approx(100 * fit.value_at_risk(WEIGHTS))


def plain_sums(fit, horizon, draw, root):
    """Paths of DCC with GARCH margins, each with its own matrices."""
    params, z = fit.params, fit.std_residuals.to_numpy()
    mu, omega, a, b = np.array([margin.params for margin in fit.margins.values()]).T
    alpha, gamma, beta = (params[x] for x in ("alpha", "gamma", "beta"))
    target, falls = (x.T @ x / len(x) for x in (z, np.minimum(z, 0)))
    q, h, total = plain.targeted(z, alpha, gamma, beta)[-1], fit.next_volatility.to_numpy() ** 2, 0
    for _ in range(horizon):
        u = (root(plain.correlations(q)) @ draw()[..., None])[..., 0]
        total, h = total + mu + np.sqrt(h) * u, omega + (a * u**2 + b) * h
        news, bad = plain.outer(u), plain.outer(np.minimum(u, 0))
        q = target + alpha * (news - target) + gamma * (bad - falls) + beta * (q - target)
    return total


@pytest.mark.parametrize("method", ["parametric", "fhs"])
@pytest.mark.study
def test_many_periods_equal_a_plain_simulation(method):
    lively = {"alpha": 0.15, "gamma": 0.1, "beta": 0.7, "nu": 8}
    fit, rng = MODELS["adcc-t"].fit(RETURNS, fixed=lively), np.random.default_rng(1)
    z = fit.std_residuals.to_numpy()
    pool = z @ plain.root(plain.correlations(z.T @ z), -0.5)
    draws = {
        "parametric": lambda: unit_draws(rng, 60_000, 8),
        "fhs": lambda: pool[rng.integers(len(pool), size=60_000)],
    }
    sums = plain_sums(fit, 3, draws[method], plain.root if method == "fhs" else np.linalg.cholesky)
    for weights in (WEIGHTS, np.array([1.0, -0.6, 0.0])):
        options = {"level": 0.95, "horizon": 3, "method": method, "value": 1, **MONEY}
        found = [
            quietly(x, weights, **options) for x in (fit.value_at_risk, fit.expected_shortfall)
        ]
        assert_allclose(found, tail_of(-np.expm1(sums / 100) @ weights, 0.95), rtol=0.025)


@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_forecasts_are_the_moments_of_simulated_paths(name):
    fit = fitted(name)
    forecast = fit.forecast(6, paths=30_000)
    paths = forecast.simulate()
    totals = paths.to_numpy().reshape(6, -1, 3).sum(axis=0)
    for drawn, matrix in (
        (paths.loc[6], forecast.covariance()),
        (totals, forecast.total_covariance()),
    ):
        assert_allclose(np.cov(drawn.T), matrix, atol=0.04 * matrix.max(axis=None))
    assert_allclose(forecast.variance.loc[6], np.diag(forecast.covariance()))
    assert_allclose(forecast.covariance(1), fit.covariance())
    assert_allclose(forecast.correlation(3), fit.forecast(3).correlation())
    assert fit.value_at_risk(WEIGHTS, horizon=6, paths=30_000) == pytest.approx(
        np.quantile(-totals @ WEIGHTS, 0.99)
    )
    scenarios = fit.value_at_risk(WEIGHTS, 0.9, method="fhs")
    assert scenarios == pytest.approx(fit.value_at_risk(WEIGHTS, 0.9), rel=0.2)


@given(
    st.sampled_from(list(MODELS)),
    st.lists(st.floats(-1, 1).map(lambda x: round(x, 2)), min_size=3, max_size=3).filter(any),
    st.sampled_from([0.9, 0.99]),
    st.sampled_from([1, 3]),
    st.sampled_from(["parametric", "fhs"]),
    st.sampled_from([{}, {"value": 1e6, **MONEY}]),
)
def test_contributions_sum_to_the_total(name, weights, level, horizon, method, money):
    fit, options = fitted(name), {"method": method, "paths": 2000, **money}
    parts = quietly(fit.contributions, weights, level, horizon, **options)
    at_risk = fit.value_at_risk(weights, level, horizon, **options)
    shortfall = quietly(fit.expected_shortfall, weights, level, horizon, **options)
    assert_allclose(parts.sum(), [at_risk, shortfall], rtol=1e-9)
    assert shortfall > at_risk
    assert not parts[np.array(weights) == 0].any(axis=None)


@pytest.mark.parametrize(("horizon", "tolerance"), [(1, 1e-6), (2, 0.03)])
def test_contributions_are_the_slopes_of_the_total(horizon, tolerance):
    fit = fitted("adcc-t")
    parts = fit.contributions(WEIGHTS, 0.95, horizon, paths=40_000)
    for name in parts:
        slopes = cases.differences(
            lambda w, name=name: getattr(fit, name)(w, 0.95, horizon, paths=40_000),
            WEIGHTS,
            1e-5 if horizon == 1 else 0.1,
        )
        assert_allclose(parts[name], WEIGHTS * slopes, atol=tolerance * parts[name].sum())


def test_minimum_variance_and_hedges():
    fit = fitted("dcc")
    matrix = fit.covariance().to_numpy()
    inverse = np.linalg.inv(matrix).sum(axis=1)
    assert_allclose(fit.minimum_variance(), inverse / inverse.sum())
    assert fit.hedge_ratios("USD", "JPY")["JPY"] == pytest.approx(matrix[0, 1] / matrix[1, 1])
    assert_allclose(fit.hedge_ratios("USD"), np.linalg.solve(matrix[1:, 1:], matrix[0, 1:]))
    uneven = mv.CCC().fit(RETURNS * [1, 3, 1])
    assert uneven.minimum_variance()["JPY"] < 0
    weights = uneven.minimum_variance(long_only=True)
    slopes = uneven.covariance() @ weights
    assert (weights["JPY"], weights.sum()) == pytest.approx((0, 1))
    assert slopes["JPY"] > slopes["USD"] == pytest.approx(slopes["GBP"])


def each_variance_once():
    """With the means, distributions and in-mean terms taking turns."""
    groups = itertools.groupby(cases.COMBINATIONS, key=lambda parts: parts[1])
    choices = [list(group) for _, group in groups]
    return [group[number % len(group)] for number, group in enumerate(choices)]


@WILD
@pytest.mark.parametrize("parts", each_variance_once(), ids=str)
@pytest.mark.parametrize("joined", [mv.DCC, mv.CopulaGARCH])
def test_any_model_is_a_margin(parts, joined, tmp_path):
    margin, params = cases.build(*parts)
    model = joined(margin, "normal")
    truth = params | {"alpha": 0.04, "beta": 0.9, "target": plain.equicorrelation(2, 0.5)}
    returns = model.simulate(truth, 700, seed=0, init=1.0)
    fit, alone = quietly(model.fit, returns), cases.quiet_fit(margin, returns[1])
    assert_allclose(fit.volatility[1], alone.volatility, rtol=1e-12)
    assert fit.params["alpha"] == pytest.approx(0.04, abs=0.05)
    assert 0 < quietly(fit.std_errors)["alpha"] < 0.1
    state = model.filter(returns[:-5], truth, init=1.0).state()
    for row in returns.to_numpy()[-5:]:
        state.update(row)
    cvol.save(state, tmp_path / "state.json")
    state, whole = cvol.load(tmp_path / "state.json"), model.filter(returns, truth, init=1.0)
    assert_allclose(state.covariance(), whole.covariance(), rtol=1e-9)
    forecast = whole.forecast(4, paths=2000)
    assert_allclose(state.forecast(paths=10_000).simulate().cov(), state.covariance(), rtol=0.1)
    assert_allclose(forecast.mean[1], whole.margins[1].forecast(4, paths=2000).mean, atol=1e-9)
    longer = quietly(state.value_at_risk, [1, 1], horizon=4, paths=2000)
    assert longer > quietly(state.value_at_risk, [1, 1])


def test_each_asset_may_have_its_own_margin_and_measure():
    y, measure = realized_path(400)
    returns = pd.DataFrame({"SPY": np.asarray(y), "JPY": RETURNS["JPY"].to_numpy()[:400]})
    realized = pd.DataFrame({"SPY": np.asarray(measure)})
    margins = {"JPY": cvol.Model("ar(1)", "gjr", "t"), "SPY": cvol.Model(variance="realgarch")}
    options = {"realized": realized, "window": 398, "refit_every": 2, "levels": 0.99}
    test = quietly(mv.backtest, mv.DCC(margins), returns, [0.5, 0.5], **options)
    fit = mv.DCC(margins).fit(returns[:398], realized=realized)
    assert_allclose(fit.margins["JPY"].params, margins["JPY"].fit(returns["JPY"][:398]).params)
    state = fit.state()
    with pytest.raises(cvol.ModelError, match="SPY need realized="):
        state.update(returns.loc[398])
    state.update(returns.loc[398], realized=realized.loc[398])
    assert test.table.loc[399, "var_0.99"] == pytest.approx(state.value_at_risk([0.5, 0.5]))


@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_a_state_carries_the_filter_on(name):
    model, params = MODELS[name], fitted(name).params
    start = {"init": 0.5} if fitted(name).margins else {}
    state = model.filter(RETURNS[:-8], params, **start).state(window=100)
    before = state.copy()
    for _, row in RETURNS[-8:].iterrows():
        state.update(row[::-1])
    whole = model.filter(RETURNS, params, **start)
    assert (state.nobs, state.last_date, before.nobs) == (600, RETURNS.index[-1], 592)
    assert_allclose(state.covariance(), whole.covariance(), rtol=1e-6)
    assert state.value_at_risk(WEIGHTS, horizon=2, paths=2000) == pytest.approx(
        whole.value_at_risk(WEIGHTS, horizon=2, paths=2000), rel=1e-6
    )
    assert state.expected_shortfall(WEIGHTS, method="fhs") == pytest.approx(
        whole.state(window=100).expected_shortfall(WEIGHTS, method="fhs"), rel=1e-6
    )


@pytest.mark.parametrize(
    ("row", "date", "message"),
    [
        ([0.1, np.nan, 0.1], None, "leave out JPY"),
        ({"USD": 0.1, "JPY": 0.1, "CHF": 0.1}, None, "name CHF"),
        ([0.1, 1e200, 0.1], None, "variance of JPY"),
        ([0.1, 0.1, 0.1], RETURNS.index[-1], "not after"),
    ],
)
def test_a_refused_update_changes_nothing(row, date, message):
    state = fitted("dcc").state()
    with pytest.raises(cvol.DataError, match=message):
        quietly(state.update, row, date)
    assert state.nobs == 600
    assert state.covariance().equals(fitted("dcc").covariance())


def backtest(name, returns=RETURNS, **options):
    return quietly(mv.backtest, MODELS[name], returns, WEIGHTS, 540, 25, **options)


@pytest.mark.parametrize("options", [{}, {"method": "fhs", "value": 1e6, **MONEY}], ids=str)
def test_a_backtest_row_is_the_fit_of_its_window_run_on(options):
    test, day = backtest("adcc-t", **options), RETURNS.index[567]
    fit = MODELS["adcc-t"].fit(RETURNS[25:565])
    state = fit.state()
    for row in RETURNS.to_numpy()[565:567]:
        state.update(row)
    row, came = test.table.loc[day], RETURNS.loc[day]
    assert row["var_0.99"] == pytest.approx(state.value_at_risk(WEIGHTS, **options))
    assert row["es_0.95"] == pytest.approx(state.expected_shortfall(WEIGHTS, 0.95, **options))
    assert row["return"] == pytest.approx(
        (1e6 * np.expm1(came / 100) if options else came) @ WEIGHTS
    )
    assert test.fits.loc[RETURNS.index[565], "alpha"] == fit.params["alpha"]
    assert test.table["hit_0.95"].equals(test.table["pit"] < 0.05)
    single = cvol.backtest(cvol.Model(), RETURNS @ WEIGHTS, 540, 25)
    assert test.tests().index.equals(single.tests().index)
    assert test.table.columns.equals(single.table.columns)


@pytest.mark.parametrize(
    ("name", "options", "row"),  # 565 is the first day of a refit
    [
        ("dcc", {}, 565),
        ("ewma", {"method": "fhs"}, 572),
        ("bekk", {"expanding": True}, 565),
        ("factor", {"horizon": 3, "paths": 1000, "levels": 0.95}, 564),
    ],
)
def test_no_forecast_sees_its_own_day_or_a_later_one(name, options, row):
    shocked = RETURNS.copy()
    shocked.iloc[row:] *= 3
    shocked.iloc[row, 1] = -12
    calm, wild = (
        backtest(name, x, **options).table.filter(regex="mean|volatility|var_|es_")
        for x in (RETURNS, shocked)
    )
    assert calm[: row - 539].equals(wild[: row - 539])
    assert wild["volatility"].iloc[row - 539] > calm["volatility"].iloc[row - 539]


def test_a_backtest_is_the_same_on_any_workers():
    with ThreadPoolExecutor(2) as executor:
        assert backtest("dcc", executor=executor).table.equals(backtest("dcc", workers=1).table)


def test_a_failed_refit_keeps_the_last_good_parameters():
    halted = RETURNS.copy()
    halted.iloc[200:400, 2] = 0.0
    with pytest.warns((cvol.ConvergenceWarning, cvol.DataWarning, cvol.ModelWarning)) as caught:
        test = mv.backtest(mv.BEKK(), halted, WEIGHTS, 200, 200)
    assert any("1 of 2 refits failed" in str(x.message) for x in caught)
    assert "GBP never change" in test.fits["error"].iloc[1]
    assert list(test.fits["converged"]) == [True, False]
    assert test.fits["beta"].nunique() == 1
    assert test.table["var_0.99"].notna().all()


def test_the_true_model_passes_its_backtest():
    truth = {"mu": 0, "alpha": 0.06, "beta": 0.9, "nu": 6, "target": plain.equicorrelation(3, 0.4)}
    returns = mv.BEKK(dist="t").simulate(truth, 2500, seed=0)
    table = mv.backtest(mv.BEKK(dist="t"), returns, WEIGHTS, 1500, 500, 0.95).table
    assert stats.kstest(table["pit"], "uniform").pvalue > 0.05
    assert stats.binomtest(table["hit_0.95"].sum(), 1000, 0.05).pvalue > 0.05


def test_parts_in_money_hold_for_a_wild_asset_beside_calm_ones():
    positions = np.array([2e6, 1e6, -1.5e6])
    fit = mv.EWMA().fit(RETURNS / RETURNS.std() * [0.025, 0.11, 0.018])
    root = np.linalg.cholesky(fit.covariance())
    losses = -positions * np.expm1(unit_draws(np.random.default_rng(0), 10**6, None) @ root.T)
    total = losses.sum(axis=1)
    edge, parts = np.quantile(total, 0.99), fit.contributions(positions=positions, units="log")
    near = losses[np.abs(total / edge - 1) < 0.02].mean(axis=0)
    expected = np.column_stack([near, losses[total >= edge].mean(axis=0)])
    assert_allclose(parts, expected, atol=0.006 * edge)
    assert parts["value_at_risk"].sum() == pytest.approx(
        fit.value_at_risk(positions=positions, units="log")
    )
