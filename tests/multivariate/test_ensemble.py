"""The recommended model of a portfolio."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import cvol
from cvol import multivariate as mv
from cvol._core.ensemble.tails import calibration_of
from tests.support import plain_multivariate as plain
from tests.support.cases import euro_returns
from tests.support.plain_multivariate import RETURNS, WEIGHTS, quietly
from tests.support.series_cases import realized_path

MODEL = mv.Ensemble()
HEDGE = np.array([1.0, -0.6, -0.4])
MONEY = {"units": "log-percent"}


@cache
def fitted():
    return MODEL.fit(RETURNS, workers=1)


@cache
def after_a_change_of_correlation(before, after):
    """Normal returns of constant variance, whose correlation changes 150 periods from the end."""
    rng = np.random.default_rng(5)
    parts = [
        rng.multivariate_normal(np.zeros(3), plain.equicorrelation(3, rho), count)
        for rho, count in ((before, 2000), (after, 150))
    ]
    return quietly(mv.Ensemble(["ewma(0.995)"]).fit, np.vstack(parts))


def figures(estimate):
    return np.array([estimate.value_at_risk, estimate.expected_shortfall])


def plain_scenarios(fit, weights):
    """The gain on each past day, with the whole matrix Q of every day."""
    z, forecast = fit.std_residuals.to_numpy(), fit.forecast()
    x = weights * forecast.volatility.to_numpy()[0]
    matrices = plain.targeted(z, 0.02, 0.0, 0.97)
    together = (matrices @ x @ x) / (np.einsum("tii->ti", matrices) @ x**2)
    return forecast.mean.to_numpy()[0] @ weights + np.sqrt(together[-1] / together[:-1]) * (z @ x)


@pytest.mark.parametrize("weights", [WEIGHTS, HEDGE], ids=["long", "hedge"])
def test_one_period_is_a_pareto_tail_on_the_plain_scenarios(weights):
    fit = fitted()
    gains = plain_scenarios(fit, weights)
    shift, scale, _, threshold, width, shape, *_ = calibration_of(gains)
    tail = stats.genpareto(shape, -shift - scale * threshold, scale * width)
    edge = tail.ppf(0.9)
    expected = edge, tail.expect(lb=edge, conditional=True)
    assert_allclose(figures(fit.risk(weights)), expected, rtol=1e-6)
    assert fit.value_at_risk(weights, 0.95) == pytest.approx(-np.quantile(gains, 0.05), rel=0.08)
    assert fit.value_at_risk(weights, 0.9999) > -np.quantile(gains, 0.002)


@pytest.mark.parametrize(("before", "after"), [(0.1, 0.7), (0.7, 0.1)])
@pytest.mark.parametrize("weights", [WEIGHTS, HEDGE], ids=["long", "hedge"])
@pytest.mark.parametrize("horizon", [1, 10])
def test_the_risk_follows_a_change_of_correlation(before, after, weights, horizon):
    fit = after_a_change_of_correlation(before, after)
    old, new = (
        stats.norm.ppf(0.975) * np.sqrt(horizon * weights @ plain.equicorrelation(3, x) @ weights)
        for x in (before, after)
    )
    found = fit.value_at_risk(weights, 0.975, horizon, paths=20_000)
    assert abs(found - new) < 0.5 * abs(old - new)


@pytest.mark.parametrize("horizon", [1, 10])
def test_contributions_are_near_the_derivatives_under_todays_correlations(horizon):
    fit, weights = after_a_change_of_correlation(0.1, 0.7), np.array([1.0, -0.3, 0.2])
    asked = {"level": 0.95, "horizon": horizon, "paths": 20_000}
    parts = fit.contributions(weights, **asked)["expected_shortfall"]
    above, below = (
        np.array([fit.expected_shortfall(weights * (1 + x), **asked) for x in step * np.eye(3)])
        for step in (0.1, -0.1)
    )
    assert_allclose(parts, (above - below) / 0.2, atol=0.03 * parts.sum())
    assert parts[1] < -0.08 * parts.sum()  # at the old correlation, that short would add risk


@settings(max_examples=25)
@given(
    st.lists(st.floats(-2, 2).map(lambda x: round(x, 2)), min_size=3, max_size=3).filter(any),
    st.sampled_from([0.5, 0.9, 0.99, 0.998]),
    st.sampled_from([(1, "parametric"), (1, "fhs"), (3, "parametric"), (3, "fhs")]),
    st.sampled_from([{}, {"value": 1e6, **MONEY}]),
)
def test_contributions_sum_to_the_figures_which_scale_with_the_holdings(weights, level, how, size):
    fit, weights = fitted(), np.array(weights)
    asked = {"level": level, "horizon": how[0], "method": how[1], "paths": 5000, **size}
    expected = figures(quietly(fit.risk, weights, **asked))
    parts = quietly(fit.contributions, weights, **asked)
    assert expected[0] <= expected[1]
    assert_allclose(parts.sum(), expected, rtol=1e-9, atol=1e-12)
    assert not parts[weights == 0].any(axis=None)
    assert_allclose(figures(quietly(fit.risk, weights / 2, **asked)), expected / 2, rtol=1e-7)


@pytest.mark.parametrize("horizon", [1, 5])
@pytest.mark.parametrize("size", [1.0, -1.0])
def test_one_asset_has_the_figures_of_its_own_ensemble(size, horizon):
    alone, weights = cvol.Ensemble().fit(RETURNS["JPY"]), np.array([0, size, 0])
    own = figures(alone.risk(0.975, horizon, side="long" if size > 0 else "short"))
    assert_allclose(figures(fitted().risk(weights, 0.975, horizon)), own, rtol=1e-9)
    near = figures(fitted().risk(weights + 1e-9, 0.975, horizon))
    assert_allclose(near, own, rtol=1e-6 if horizon == 1 else 0.06)


@pytest.mark.parametrize("horizon", [1, 10])
def test_a_close_hedge_has_about_the_risk_of_what_is_left(horizon):
    returns = RETURNS.assign(JPY=RETURNS["USD"] + 0.02 * RETURNS["JPY"])
    left = cvol.Ensemble().fit(returns["USD"] - returns["JPY"]).value_at_risk(horizon=horizon)
    found = MODEL.fit(returns).value_at_risk([1, -1, 0], horizon=horizon)
    assert found == pytest.approx(left, rel=0.2)


def test_money_is_the_exact_profit_and_no_more_than_is_held():
    fit = quietly(MODEL.fit, 20 * RETURNS)
    linear = fit.value_at_risk(WEIGHTS) / 100
    assert fit.value_at_risk(WEIGHTS, value=1, **MONEY) == pytest.approx(
        -np.expm1(-linear), rel=0.03
    )
    assert fit.expected_shortfall(WEIGHTS, 1 - 1e-12, value=1, **MONEY) == 1


@pytest.mark.parametrize("horizon", [1, 10])
def test_a_broken_peg_a_year_ago_does_not_take_the_figure(horizon):
    returns = euro_returns()[["USD", "GBP", "CHF"]].loc[:"2015-12-31"].iloc[-1000:]
    calm = returns.copy()
    calm.loc["2015-01-15", "CHF"] = 0.0
    weights, fit = [0.2, 0.2, 0.6], quietly(MODEL.fit, returns)
    assert fit.std_residuals["CHF"].min() < -50
    found, usual = (
        figures(quietly(x.risk, weights, horizon=horizon)) for x in (fit, quietly(MODEL.fit, calm))
    )
    assert_allclose(found, usual, rtol=0.3)


@pytest.mark.parametrize("horizon", [1, 10])
def test_on_the_day_of_a_jump_the_figure_is_of_its_size(horizon):
    returns = euro_returns()[["USD", "GBP", "CHF"]].loc[:"2015-01-15"].iloc[-1000:]
    found = quietly(quietly(MODEL.fit, returns).value_at_risk, [0.0, 0.5, 0.5], horizon=horizon)
    assert 0.1 < found / (0.5 * 15.6 * np.sqrt(horizon)) < 2


def test_a_member_that_is_left_out_survives_filtering_and_saving(tmp_path):
    params = fitted().params
    params[params.index.str.endswith("[gjr][JPY]")] = np.nan
    fit = MODEL.filter(RETURNS, params)
    assert "gjr" not in fit.margins["JPY"].members
    expected = fit.value_at_risk(WEIGHTS)
    assert 0 < abs(expected / fitted().value_at_risk(WEIGHTS) - 1) < 0.05
    for item in (fit, fit.state()):
        cvol.save(item, tmp_path / "saved.json")
        for again in (cvol.load(tmp_path / "saved.json"), pickle.loads(pickle.dumps(item))):
            assert again.value_at_risk(WEIGHTS) == expected


def test_a_state_keeps_up_to_its_window_even_after_saving(tmp_path):
    cvol.save(MODEL.fit(RETURNS[:-5]).state(window=597), tmp_path / "state.json")
    state = cvol.load(tmp_path / "state.json")
    for _, row in RETURNS[-5:].iterrows():
        state.update(row)
    expected = MODEL.fit(RETURNS[:-5]).extend(RETURNS[-5:]).state(window=597)
    assert state.value_at_risk(HEDGE) == pytest.approx(expected.value_at_risk(HEDGE), rel=1e-9)
    with pytest.raises(cvol.DataError, match="at least 50 past periods"):
        fitted().state(window=49).value_at_risk(HEDGE)


def test_more_assets_than_periods_and_assets_that_add_up():
    wide = np.random.default_rng(1).normal(size=(60, 70))
    fit = quietly(mv.Ensemble(["ewma(0.98)"]).fit, wide)
    assert fit.value_at_risk(np.ones(70) / 70, 0.9) == pytest.approx(1.28 / 70**0.5, rel=0.4)
    crossed = RETURNS.assign(cross=RETURNS["USD"] - RETURNS["JPY"])
    found = quietly(MODEL.fit, crossed).value_at_risk([*WEIGHTS, 0])
    assert found == pytest.approx(fitted().value_at_risk(WEIGHTS))


def test_its_own_simulation_passes_the_backtest():
    returns = MODEL.simulate(fitted().params, 1500, seed=2)
    test = quietly(mv.backtest, MODEL, returns, HEDGE, 500, 500, 0.95)
    assert test.table["hit_0.95"].mean() == pytest.approx(0.05, abs=0.02)
    assert stats.kstest(test.table["pit"], "uniform").pvalue > 0.01


def test_members_may_be_chosen_held_and_measured():
    y, measure = (np.asarray(x) for x in realized_path(400))
    returns = pd.DataFrame({"a": y[:200], "b": y[200:]})
    realized = pd.DataFrame({"a": measure[:200], "b": measure[200:]})
    model = mv.Ensemble(["realgarch+zero", "gjr+t"])
    fit = quietly(model.fit, returns, realized=realized, fixed={"nu[gjr]": 6, "nu[gjr][b]": 9})
    assert fit.params[["nu[gjr][a]", "nu[gjr][b]"]].tolist() == [6, 9]
    state = fit.state()
    state.update([0.5, -0.5], realized={"a": 1.0, "b": 1.0})
    assert state.value_at_risk([1, 1], horizon=3, paths=2000) > state.value_at_risk([1, 1])
    with pytest.raises(cvol.ModelError, match="has no init"):
        MODEL.fit(RETURNS, init="backcast")
