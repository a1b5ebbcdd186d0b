"""From returns to money: changes in a price or a yield, and the returns that cvol itself made."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cvol
from cvol import multivariate as mv
from cvol._base.position import recognized_units
from tests.common.cases import SEEDED, every
from tests.support import shared

STUDENT = cvol.Model(dist="t")
RATES = cvol.datasets.euro_rates()[["USD", "JPY"]].iloc[-501:]
PEGGED = RATES**0.04  # moves so small that percent looks like fractions
PERCENT, FRACTIONS = cvol.log_returns(PEGGED, percent=True), cvol.log_returns(PEGGED)


def event(name):
    return cvol.read_table(shared.path(f"data/events/{name}.csv"))


def copies(item, folder):
    cvol.save(item, folder / "saved.json")
    return item, cvol.load(folder / "saved.json"), pickle.loads(pickle.dumps(item))


@every("returns", "portfolio")
def test_absolute_changes_are_money_at_any_horizon(case):
    held = {"positions": [700, -300]} if case.holdings else {"value": 1000}
    for horizon in (1, 3):
        asked = {"level": 0.95, "horizon": horizon, **SEEDED, **case.coming()}
        plain = case.fit.risk(*case.holdings, **asked)
        money = case.fit.risk(**held, units="absolute", **asked)
        assert money.value_at_risk == pytest.approx(1000 * plain.value_at_risk)
        assert money.expected_shortfall == pytest.approx(1000 * plain.expected_shortfall)


def test_changes_in_a_portfolio_may_differ_in_their_units():
    changes, positions = RATES.diff().dropna(), np.array([1e6, -5e3])
    run = mv.backtest(mv.CCC(), changes, positions=positions, units="absolute", window=490)
    np.testing.assert_allclose(run.table["return"], changes.iloc[490:] @ positions)


def test_oil_below_zero():
    prices = event("wti_below_zero")
    with pytest.raises(cvol.DataError, match=r"2020-04-20.*units='absolute' \(--changes"):
        cvol.log_returns(prices)
    fit = STUDENT.fit(prices.diff())
    with pytest.raises(cvol.DataError, match="units='absolute'"):
        fit.value_at_risk(value=1000)
    found = fit.value_at_risk(horizon=10, value=1000, units="absolute")
    assert found == pytest.approx(9171, rel=0.025)


def test_a_spread_of_yields():
    fit = mv.DCC().fit(100 * event("treasury_yields").diff())
    found = fit.value_at_risk(positions=[-1000, 1000], horizon=10, units="absolute")
    assert found == pytest.approx(26_496, rel=0.015)


def test_a_peg_in_percent():
    fit = STUDENT.fit(cvol.log_returns(event("dkk_peg"), percent=True))
    assert round(fit.value_at_risk(value=1e6)) == 516


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(0, 2**32), st.floats(-5, -1), st.sampled_from([3, 6, 17]))
def test_only_the_logs_of_ratios_are_recognized(seed, magnitude, decimals):
    steps = 10**magnitude * np.random.default_rng(seed).standard_t(5, 500)
    prices = np.round(1e4 * np.exp(steps.cumsum() - steps.cumsum().min()), decimals)
    fractions, percent = cvol.log_returns(prices), cvol.log_returns(prices, percent=True)
    for values in (fractions, fractions[250:], percent / 100):
        assert recognized_units(values) == "log"
    for values in (percent, percent[::-2], 100 * fractions):
        assert recognized_units(values) == "log-percent"
    for values in (fractions, percent):
        for other in (values * 1e4, values * 2, values / 1e3, np.expm1(values), values.round(8)):
            assert recognized_units(other) is None
    assert recognized_units(steps) is None


def test_percent_stays_known(tmp_path):
    expected = STUDENT.fit(FRACTIONS["USD"]).value_at_risk(value=1e6)
    fit, book = STUDENT.fit(PERCENT["USD"]), cvol.fit_many(STUDENT, PERCENT)
    items = [*copies(fit, tmp_path), *copies(fit.state(window=0), tmp_path)]
    items += [x["USD"] for whole in (book, book.state()) for x in copies(whole, tmp_path)]
    items += [STUDENT.fit(PERCENT["USD"].to_numpy()), STUDENT.fit(PERCENT["USD"] / 100)]
    for item in items:
        assert item.value_at_risk(value=1e6) == pytest.approx(expected, rel=1e-5)
    assert fit.value_at_risk(value=1e6, units="log") > 90 * expected
    prices = [
        cvol.options.forecast_price(x, 100, 100, periods=5, periods_per_year=252)
        for x in (fit, STUDENT.fit(FRACTIONS["USD"]))
    ]
    assert prices[0] == pytest.approx(prices[1], rel=1e-5)


@pytest.mark.parametrize("model", [mv.CCC(), mv.EWMA()], ids=repr)
def test_percent_stays_known_in_a_portfolio(model, tmp_path):
    held, fit = {"positions": [1e6, 5e5]}, model.fit(PERCENT)
    expected = model.fit(FRACTIONS).value_at_risk(**held)
    for item in (*copies(fit, tmp_path), *copies(fit.state(), tmp_path)):
        assert item.value_at_risk(**held) == pytest.approx(expected, rel=1e-5)
    tables = [mv.backtest(model, x, window=495, **held).table for x in (PERCENT, FRACTIONS)]
    pd.testing.assert_frame_equal(*tables, rtol=1e-4)


def test_percent_among_fractions_is_refused():
    fit = mv.CCC().fit(FRACTIONS.assign(JPY=PERCENT["JPY"]))
    with pytest.raises(cvol.DataError, match="JPY are in percent, and those of USD are not"):
        fit.value_at_risk(positions=[1e6, 1e6])
    assert fit.value_at_risk(positions=[0, 1e6]) < 1000


def test_wild_fractions_are_not_taken_for_percent():
    fit = cvol.Model().fit(cvol.log_returns(RATES["USD"] ** 50))
    assert fit.value_at_risk(value=1) == pytest.approx(-np.expm1(-fit.value_at_risk()))
