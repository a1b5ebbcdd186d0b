"""The recommended model of a portfolio."""

import pickle
import warnings
from functools import cache
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import cvol
from cvol import multivariate as mv
from tests.support import plain_multivariate as plain
from tests.support import shared
from tests.support.cases import euro_returns
from tests.support.plain_multivariate import RETURNS, WEIGHTS, quietly

MODEL = mv.Ensemble()
HEDGE = np.array([1.0, -0.6, -0.4])
TRACKED = [1 / 3, 1 / 3, 1 / 3, -1]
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
    return quietly(mv.Ensemble(["ewma(0.98)"]).fit, np.vstack(parts))


def warned(function, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(*arguments, **options)
    return " ".join(str(x.message) for x in caught)


def figures(estimate):
    return np.array([estimate.value_at_risk, estimate.expected_shortfall])


@cache
def basket_and_fund(error=0.02):
    """The three rates, and a fund that tracks their mean with so much noise, in percent."""
    noise = error * np.random.default_rng(0).standard_normal(len(RETURNS))
    return RETURNS.assign(fund=RETURNS.mean(axis=1) + noise)


@pytest.mark.parametrize("horizon", [1, 10])
@pytest.mark.parametrize(
    "weights", [[*WEIGHTS, 0], [*HEDGE, 0], TRACKED], ids=["long", "hedge", "close hedge"]
)
def test_the_figures_are_those_of_the_holdings_own_returns(weights, horizon):
    returns = basket_and_fund()
    own = cvol.Ensemble().fit(returns @ weights).risk(0.99, horizon)
    assert_allclose(figures(MODEL.fit(returns).risk(weights, 0.99, horizon)), figures(own), 1e-5)


@pytest.mark.parametrize("size", [{}, {"value": 100, **MONEY}], ids=["returns", "money"])
@pytest.mark.parametrize("horizon", [1, 10])
def test_a_basket_against_its_fund_has_the_risk_of_the_noise(horizon, size):
    found = MODEL.fit(basket_and_fund()).value_at_risk(TRACKED, horizon=horizon, **size)
    assert found == pytest.approx(stats.norm.ppf(0.99) * 0.02 * horizon**0.5, rel=0.25)


@pytest.mark.parametrize("side", [1, -1])
def test_in_money_a_basket_drifts_away_from_a_fund_that_is_rebalanced(side):
    rng = np.random.default_rng(0)
    stocks = 0.02 * rng.standard_normal((200_000, 8))
    fund = np.log(np.exp(stocks).mean(axis=1)) + 1e-4 * rng.standard_normal(len(stocks))
    returns, positions = np.column_stack([stocks, fund]), side * np.append(np.full(8, 1 / 8), -1)
    truth = -np.quantile(np.expm1(returns.reshape(-1, 10, 9).sum(axis=1)) @ positions, 0.01)
    fit = MODEL.fit(returns[:1000])
    assert truth > 2 * 10**0.5 * fit.value_at_risk(positions=positions)
    assert fit.value_at_risk(positions=positions, horizon=10) == pytest.approx(truth, rel=0.3)


def test_a_backtest_is_that_of_the_holdings_own_returns():
    returns, asked = basket_and_fund(), {"window": 500, "refit_every": 50, "levels": 0.975}
    found = mv.backtest(MODEL, returns, TRACKED, **asked).table
    own = cvol.backtest(cvol.Ensemble(), returns @ TRACKED, **asked).table
    assert_allclose(found[["var_0.975", "es_0.975"]], own[["var_0.975", "es_0.975"]], rtol=0.01)


@pytest.mark.slow
def test_the_dow_against_the_sp500_has_the_violations_that_are_due():
    index = cvol.log_returns(
        cvol.read_table(shared.path("data/returns/sp500_daily_ohlc.csv"))["close"]
    )
    returns = cvol.read_table(shared.path("data/returns/dow30_daily.csv")).join(index, how="inner")
    weights = [1 / 30] * 30 + [-1]
    table = quietly(mv.backtest, MODEL, returns, weights, 1000, 50, (0.99, 0.975)).table
    for level in (0.99, 0.975):
        assert cvol.risk.kupiec(table[f"hit_{level}"], level).pvalue > 0.2


@pytest.mark.parametrize("weights", [[1, -1, 0, -1], [0, 0, 0, 0]], ids=["cross rate", "flat"])
def test_holdings_that_never_gain_or_lose_have_no_risk(weights):
    prices = np.exp(RETURNS.cumsum() / 100)
    returns = cvol.log_returns(prices.assign(cross=prices["USD"] / prices["JPY"]))
    fit = quietly(MODEL.fit, returns)
    for horizon in (1, 10):
        assert not figures(fit.state().risk(weights, horizon=horizon)).any()
        assert not fit.contributions(weights, horizon=horizon).any(axis=None)
    table = mv.backtest(MODEL, returns, weights, len(returns) - 5).table
    assert not table.drop(columns="pit").any(axis=None)


def test_a_perfect_hedge_that_breaks_has_risk_and_a_warning():
    state = quietly(MODEL.fit, RETURNS.assign(cross=RETURNS["USD"] - RETURNS["JPY"])).state()
    for _ in range(2):
        state.update([0.1, 0.2, 0.0, 0.3])
        state.update([0.2, 0.1, 0.0, -0.3])
    with pytest.warns(cvol.ModelWarning, match="implausibly"):
        assert state.value_at_risk([1, -1, 0, -1]) > 0


@pytest.mark.parametrize("size", [{}, {"value": 1e6, **MONEY}], ids=["returns", "money"])
def test_the_figure_moves_by_small_steps_from_long_to_short(size):
    path = np.linspace([1.0, 0.2, 0.3], [-1.0, -0.3, 0.3], 81)
    found = np.array([fitted().value_at_risk(weights, **size) for weights in path])
    assert np.abs(np.diff(found)).max() < 0.04 * found.max()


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
    asked = {"level": 0.95, "horizon": horizon}
    parts = fit.contributions(weights, **asked)["expected_shortfall"]
    above, below = (
        np.array([fit.expected_shortfall(weights * (1 + x), **asked) for x in step * np.eye(3)])
        for step in (0.1, -0.1)
    )
    changes = above - below  # rough differences, which must be scaled to add up as derivatives do
    assert_allclose(parts, changes / changes.sum() * parts.sum(), atol=0.03 * parts.sum())
    assert changes.sum() / 0.2 == pytest.approx(parts.sum(), rel=0.1)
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
    assert_allclose(near, own, rtol=1e-5)


@pytest.mark.parametrize("horizon", [1, 5])
@pytest.mark.parametrize("size", [1e6, -1e6])
@pytest.mark.parametrize("other", [1.0, -1.0])
def test_in_money_one_more_dollar_changes_neither_figure_nor_warning(size, other, horizon):
    fit, found, told = quietly(MODEL.fit, 20 * RETURNS), [], []
    for positions in ([0, size, 0], [other, size, 0]):
        asked = {"positions": positions, "level": 0.999, "horizon": horizon, **MONEY}
        found.append(figures(quietly(fit.risk, **asked)))
        told.append(warned(fit.risk, **asked))
    assert_allclose(*found, rtol=1e-4)
    assert told[0] == told[1]
    assert ("caps" in told[1]) == (size < 0)


def test_a_short_coin_keeps_its_tail_beside_another():
    coins = cvol.log_returns(cvol.read_table(shared.path("data/events/coins.csv"))).loc[
        :"2021-05-20"
    ]
    fit, own = quietly(MODEL.fit, coins), quietly(cvol.Ensemble().fit, coins["DOGE"])
    expected = quietly(own.expected_shortfall, 0.99, side="short", value=1e6)
    with pytest.warns(cvol.ModelWarning, match="caps the worst"):
        found = fit.expected_shortfall(positions=[1, 0, 0, -1e6], level=0.99)
    assert found == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("positions", [[1, -1, 0], [-1, 1, 0], [1, 1, 0], [-1, -1, 0], [1, 0, -3]])
@pytest.mark.parametrize("jump", [-300.0, 300.0])
def test_in_money_a_past_jump_may_pass_the_size_of_the_holdings(positions, jump):
    returns = RETURNS.copy()
    returns.iloc[200, 1] = jump
    found = quietly(quietly(MODEL.fit, returns).value_at_risk, positions=positions, **MONEY)
    usual = fitted().value_at_risk(positions=positions, **MONEY)
    assert found == pytest.approx(usual, rel=0.5)


def test_money_is_the_exact_profit_and_no_more_than_is_held():
    fit = quietly(MODEL.fit, 20 * RETURNS)
    linear = fit.value_at_risk(WEIGHTS) / 100
    assert fit.value_at_risk(WEIGHTS, value=1, **MONEY) == pytest.approx(
        -np.expm1(-linear), rel=0.03
    )
    assert 0.7 < fit.expected_shortfall(WEIGHTS, 1 - 1e-12, value=1, **MONEY) <= 1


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
    expected = fit.value_at_risk([0, 1, 0])
    assert 0 < abs(expected / fitted().value_at_risk([0, 1, 0]) - 1) < 0.05
    for item in (fit, fit.state()):
        cvol.save(item, tmp_path / "saved.json")
        for again in (cvol.load(tmp_path / "saved.json"), pickle.loads(pickle.dumps(item))):
            assert again.value_at_risk([0, 1, 0]) == expected
            assert again.value_at_risk(WEIGHTS) == fitted().value_at_risk(WEIGHTS)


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


def test_what_cannot_reach_the_holdings_own_fit_is_refused():
    with pytest.raises(cvol.ModelError, match="realized GARCH"):
        mv.Ensemble(["realgarch+zero", "gjr+t"])
    with pytest.raises(cvol.ModelError, match="estimates of their own"):
        MODEL.fit(RETURNS, fixed={"nu[gjr]": 6})
    with pytest.raises(cvol.ModelError, match="has no init"):
        MODEL.fit(RETURNS, init="backcast")


RIVALS = [mv.DCC(), mv.CCC(), mv.CopulaGARCH()]


@pytest.mark.parametrize("model", RIVALS, ids=lambda x: type(x).__name__)
def test_a_model_that_loses_a_hedge_says_so_at_every_door(model, tmp_path):
    returns = basket_and_fund(0.003)
    fit = quietly(model.fit, returns[:-1])
    cvol.save(fit.state(window=0), tmp_path / "state.json")
    state = cvol.load(tmp_path / "state.json")
    state.update(returns.iloc[-1])
    requests = [{}, {"level": 0.9}, {"horizon": 5}, {"value": 1e6, **MONEY}]
    for item, asked in product([fit, state], requests):
        for figure in (item.value_at_risk, item.expected_shortfall):
            assert "implausibly high" in warned(figure, TRACKED, paths=5000, **asked)
            assert "implausibly" not in warned(figure, [*HEDGE, 0], paths=5000, **asked)


def test_a_model_that_keeps_a_broken_hedge_says_so():
    rng = np.random.default_rng(3)
    returns = rng.normal(size=(3000, 1)) + 0.05 * rng.normal(size=(3000, 2))
    returns[-20:] = rng.normal(size=(20, 2))
    assert "implausibly low" in warned(quietly(mv.CCC().fit, returns).value_at_risk, [1, -1])
