"""From returns to money: changes in a price or a yield, and the returns that cvol itself made."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import cvol
from cvol import multivariate as mv
from cvol._base.position import recognized_units
from tests.common.cases import SEEDED, every
from tests.support import shared
from tests.support.wild import WILD

STUDENT = cvol.Model(dist="t")
RATES = cvol.datasets.euro_rates()[["USD", "JPY"]].iloc[-501:]
PEGGED = RATES**0.04  # moves so small that percent looks like fractions
PERCENT, FRACTIONS = cvol.log_returns(PEGGED, percent=True), cvol.log_returns(PEGGED)


def event(name):
    return cvol.read_table(shared.path(f"data/events/{name}.csv"))


def quietly(function, *arguments, **options):
    """Call it with no warnings but those of a cap."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "(?!.*This figure caps)", UserWarning)
        return function(*arguments, **options)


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


@WILD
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
        assert recognized_units(values) == recognized_units(-values) == "log-percent"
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


def wild_returns():
    """Those of a coin that once rose fourfold in a day."""
    model, params = STUDENT, [0.0, 2e-4, 0.3, 0.65, 3.0]
    returns = model.simulate(params, 700, seed=4)["return"].to_numpy().copy()
    returns[[300, 301, 500]] = 1.4, -0.5, 0.7
    return returns


@pytest.mark.parametrize("method", ["fhs", "gpd", "parametric"])
@pytest.mark.parametrize("source", ["DOGE", "simulated"])
def test_the_shortfall_of_a_wild_short_is_capped_and_stable(source, method):
    returns = wild_returns() if source == "simulated" else cvol.log_returns(event("coins")[source])
    fit, risks = quietly(STUDENT.fit, returns), []
    for seed in range(3):
        with pytest.warns(cvol.ModelWarning) as caught:
            risks.append(fit.risk(0.975, 10, side="short", value=1e6, method=method, seed=seed))
        assert any("caps" in str(item.message) for item in caught)
    for risk in risks:
        assert risk.value_at_risk < risk.expected_shortfall < 5e6
        assert risk.expected_shortfall_error < 0.05 * risk.expected_shortfall
        assert abs(risk.expected_shortfall - risks[0].expected_shortfall) <= (
            5 * risk.expected_shortfall_error
        )


def test_the_cap_is_that_of_plain_sums():
    returns = wild_returns() * 2
    fit = quietly(cvol.Model("zero", "constant").fit, returns)
    losses = np.expm1(np.random.default_rng(0).choice(returns, (400_000, 5)).sum(axis=1))
    edge = np.quantile(losses, 0.975)
    with pytest.warns(cvol.ModelWarning, match="caps any loss at 10 times"):
        found = fit.expected_shortfall(
            0.975, 5, side="short", value=1, units="log", method="historical"
        )
    assert found == pytest.approx(losses[losses >= edge].clip(max=10 * max(edge, 1)).mean(), 0.06)
    assert found < 0.8 * losses[losses >= edge].mean()


@WILD
def test_one_period_has_the_same_ceiling():
    fit = cvol.Model("zero", "constant", "t").filter(FRACTIONS["USD"], {"omega": 0.2, "nu": 3.0})
    shocks = stats.t(3, scale=np.sqrt(0.2 / 3))
    ceiling = 10 * np.expm1(shocks.isf(0.025))
    losses = np.expm1(shocks.isf(0.025 * (np.arange(20_000) + 0.5) / 20_000)).clip(max=ceiling)
    with pytest.warns(cvol.ModelWarning, match="infinite"):
        found = quietly(fit.expected_shortfall, side="short", value=1)
    assert found == pytest.approx(losses.mean(), rel=0.005)


def test_wild_shorts_in_a_portfolio_are_capped():
    returns = pd.DataFrame({"wild": wild_returns()[200:], "calm": FRACTIONS["USD"].to_numpy()})
    model, held = mv.CCC(STUDENT), {"positions": [-1e6, 1e6], "units": "log", "method": "fhs"}
    fit, found = quietly(model.fit, returns), []
    for seed in range(2):
        with pytest.warns(cvol.ModelWarning, match="caps any loss"):
            parts = quietly(fit.contributions, level=0.975, horizon=10, seed=seed, **held)
        found.append(parts["expected_shortfall"].sum())
    assert found[0] == pytest.approx(found[1], rel=0.15)
    assert found[0] < 10 * parts["value_at_risk"].sum()
    with pytest.warns(cvol.ModelWarning, match="caps any loss"):
        run = quietly(mv.backtest, model, returns, window=488, horizon=10, paths=20_000, **held)
    assert (run.table["es_0.99"] < 10 * run.table["var_0.99"].clip(lower=1e6)).all()


@pytest.mark.parametrize("method", ["fhs", "historical", "parametric"])
def test_an_ordinary_short_is_left_alone(method):
    fit = cvol.Model().fit(cvol.log_returns(RATES["USD"] ** 5))
    asked = {"horizon": 10, "side": "short", "method": method}
    in_money = fit.expected_shortfall(value=1, **asked)
    assert in_money == pytest.approx(np.expm1(fit.expected_shortfall(**asked)), rel=0.01)
