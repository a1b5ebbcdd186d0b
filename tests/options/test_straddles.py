"""Straddle trading as a comparison of forecasts."""

import math
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtr

import cvol
from cvol.options import straddle_market, trade_straddles
from tests.support.cases import PITFALL_MODEL, PITFALL_PARAMS


@cache
def record(nobs=200):
    """Returns in fractions, and forecasts of which the first is the truth."""
    path = PITFALL_MODEL.simulate(PITFALL_PARAMS, nobs + 60, seed=0) / 100
    squares, truth = path["return"] ** 2, path["volatility"] ** 2
    forecasts = {"true": truth, "high": 1.8 * truth, "slow": squares.rolling(60).mean().shift()}
    return path["return"].iloc[60:], pd.DataFrame(forecasts).iloc[60:]


def value(variance):
    return 4 * ndtr(np.sqrt(variance) / 2) - 2


def deal(own, price, payoff, cost, threshold):
    return np.sign(own - price) * (payoff - price) - cost if abs(own - price) > threshold else 0.0


def test_the_market_against_plain_loops():
    returns, forecasts = record()
    found = straddle_market(
        returns, forecasts, rate=0.05, periods_per_year=250, cost=1e-4, threshold=5e-4
    )
    expected = [
        [sum(deal(own, (own + other) / 2, payoff, 1e-4, 5e-4) for other in row) / 2 for own in row]
        for row, payoff in zip(
            value(forecasts.to_numpy()), abs(np.exp(returns - 2e-4) - 1), strict=True
        )
    ]
    assert_allclose(found.profits, expected, atol=1e-14)
    assert found.profits.index.equals(returns.index)
    assert_allclose(found.table["total"], np.sum(expected, axis=0))
    assert found.table["traded"].between(0.3, 0.99).all()


def test_trading_with_an_implied_volatility():
    returns, forecasts = record()
    implied = np.sqrt(252 * forecasts["slow"])
    found = straddle_market(
        returns, forecasts, implied_volatility=implied, periods_per_year=252, cost=1e-4
    )
    prices = value(forecasts)
    rows = zip(prices["true"], prices["slow"], abs(np.expm1(returns)), strict=True)
    assert_allclose(found.profits["true"], [deal(*row, 1e-4, 0) for row in rows], atol=1e-14)
    assert (found.positions["true"] == np.sign(prices["true"] - prices["slow"])).all()
    assert found.table.loc["slow", ["total", "traded"]].tolist() == [0, 0]
    assert math.isnan(found.table.loc["slow", "pvalue"])


@pytest.mark.study
def test_the_true_variance_wins_what_the_others_lose():
    found = straddle_market(*record(20_000))
    assert found.table.loc["true", "rank"] == 1
    assert found.table.loc["true", "pvalue"] < 1e-4
    assert_allclose(found.profits.sum(axis=1), 0, atol=1e-15)
    assert_allclose(found.table["std_error"], found.profits.sem(), rtol=0.3)
    assert "20,000 periods" in repr(found)


def test_no_position_depends_on_its_own_or_a_later_return():
    returns, forecasts = record()
    changed = returns.copy()
    changed.iloc[100:] *= -1.5
    before, after = straddle_market(returns, forecasts), straddle_market(changed, forecasts)
    assert before.positions.equals(after.positions)
    assert before.profits.iloc[:100].equals(after.profits.iloc[:100])


def test_a_forecast_that_has_seen_its_return_is_noticed():
    returns, forecasts = record(1000)
    with pytest.warns(cvol.DataWarning, match="column 'late' .* seem to look ahead"):
        straddle_market(returns, forecasts.assign(late=(returns**2).ewm(alpha=0.06).mean()))
    at_close = 0.2 * np.exp(-4 * returns.ewm(alpha=0.05).sum())
    with pytest.warns(cvol.DataWarning, match="implied volatilities .* seem to look ahead"):
        straddle_market(returns, forecasts, implied_volatility=at_close, periods_per_year=252)


def test_percent_gives_the_same_profits():
    returns, forecasts = record()
    with pytest.raises(cvol.DataError, match="look like percent"):
        straddle_market(100 * returns, 1e4 * forecasts)
    found = straddle_market(100 * returns, 1e4 * forecasts, units="log-percent")
    assert_allclose(found.profits, straddle_market(returns, forecasts).profits, atol=1e-15)


def test_trading_at_quoted_prices():
    entry, leave = np.tile([10.0, 10, 8, 8], 3), np.tile([12.0, 11, 6, 0], 3)
    found = trade_straddles(
        {"a": np.tile([11, 9, 8.4, 7], 3)}, entry, leave, cost=0.2, threshold=0.5, idle_return=1e-4
    )
    assert_allclose(found.profits["a"][:4], [0.18, -0.12, 1e-4, 0.975])
    assert found.positions["a"][:4].tolist() == [1, -1, 0, -1]
    assert found.table.loc["a", "traded"] == 0.75
    with pytest.raises(cvol.DataError, match="entry prices hold 0 at row 3"):
        trade_straddles(entry, leave, entry)


def test_bad_requests():
    returns, forecasts = record()
    vix = pd.Series(20.0, returns.index)
    for change, message in [
        ({"forecasts": forecasts["true"]}, "nobody to trade with"),
        ({"forecasts": forecasts.shift()}, "hold nan at row 60"),
        ({"forecasts": forecasts * 0}, "positive variances"),
        ({"returns": returns.set_axis(returns.index + 1)}, "misaligned"),
        ({"implied_volatility": vix / 100}, "periods_per_year"),
        ({"periods_per_year": 252}, "drop it otherwise"),
        ({"implied_volatility": vix, "periods_per_year": 252}, "0.2 for 20%"),
        ({"cost": -1}, "cost must be 0 or more"),
    ]:
        with pytest.raises((cvol.DataError, cvol.ModelError), match=message):
            straddle_market(**{"returns": returns, "forecasts": forecasts} | change)
    with pytest.warns(cvol.DataWarning, match="more than a typical straddle's whole price"):
        straddle_market(returns, forecasts, cost=0.5)
    with pytest.warns(cvol.DataWarning, match="not volatilities"):
        straddle_market(returns, np.sqrt(forecasts))
