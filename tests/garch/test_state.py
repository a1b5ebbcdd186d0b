"""The online state against refiltering, and what it refuses."""

import datetime
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import cvol
from tests.support import plain
from tests.support.cases import COMBINATIONS, VARIANCES, build, yen
from tests.support.wild import WILD

Y = yen(700)
FIT = cvol.Model("ar(1)", "gjr", "t").fit(Y.iloc[:600])


def snapshot(state):
    return pickle.dumps(state), state.value_at_risk(), state.next_volatility


@WILD
@pytest.mark.parametrize("parts", COMBINATIONS, ids=str)
def test_updates_equal_refiltering_from_the_same_start(parts):
    model, params = build(*parts)
    state = model.filter(Y.iloc[:30], params, init=0.4).state(window=30)
    volatilities = []
    for date, value in Y.iloc[30:].items():
        volatilities.append(state.next_volatility)
        state.update(value, date)
    whole = model.filter(Y, params, init=0.4)
    assert_allclose(volatilities, whole.volatility.iloc[30:], rtol=1e-12)
    assert state.value_at_risk() == pytest.approx(whole.value_at_risk(), rel=1e-12)
    short = {"level": 0.9, "side": "short"}
    assert state.expected_shortfall(**short) == pytest.approx(
        whole.expected_shortfall(**short), rel=1e-12
    )
    if not whole._origin.needs_residuals:  # of which the state keeps fewer
        assert_allclose(*(x.forecast(4, paths=300).to_frame() for x in (state, whole)), rtol=1e-10)
    assert (state.nobs, state.last_date) == (700, Y.index[-1])


def test_the_start_up_value_stays_the_fits_own():
    model, params = build("constant", "igarch(1,1)", "normal")
    state = model.filter(Y.iloc[:25], params, init="presample").state()
    for value in Y.iloc[25:40]:
        state.update(value)
    start = np.mean((Y.iloc[:25] - params["mu"]) ** 2)
    expected = plain.run(Y.iloc[:40], "igarch", "normal", params, start)[1][-1]
    assert state.next_volatility**2 == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("variance", VARIANCES)
def test_updates_with_regressors(variance):
    model, params = build("arma(1,1)", variance, "t", "volatility")
    params |= {"x_mean[a]": 0.2, "x_variance[a]": 0.03, "x_variance[b]": -0.002}
    x = pd.DataFrame(np.random.default_rng(0).uniform(size=(700, 2)), Y.index, ["a", "b"])
    given = {"x_mean": x["a"], "x_variance": x, "init": 0.4}
    state = model.filter(Y.iloc[:600], params, **given).state()
    for date, value in Y.iloc[600:-1].items():
        state.update(value, date, x_mean=x["a"][date], x_variance=x.loc[date])
    future = {"x_mean": x["a"].iloc[-1:], "x_variance": x.iloc[-1:]}
    expected = model.filter(Y.iloc[:-1], params, **given).value_at_risk(**future)
    assert state.value_at_risk(**future) == pytest.approx(expected, rel=1e-12)
    for ask in (lambda: state.update(0.1), lambda: state.next_volatility, state.value_at_risk):
        with pytest.raises(cvol.ModelError, match=r"x_mean=|x_variance="):
            ask()


@pytest.mark.parametrize("method", ["parametric", "fhs", "gpd", "historical"])
def test_a_new_state_answers_as_its_fit(method):
    for options in ({}, {"horizon": 5, "paths": 2000}, {"value": 100, "units": "log-percent"}):
        expected = FIT.expected_shortfall(method=method, **options)
        assert FIT.state().expected_shortfall(method=method, **options) == pytest.approx(
            expected, rel=1e-12
        )


def test_past_values_roll_on_in_constant_memory():
    state = FIT.state(window=300)
    size = len(pickle.dumps(state))
    for value in np.tile(Y, 30):
        state.update(value)
    assert len(pickle.dumps(state)) < size + 20
    assert state.value_at_risk(method="historical") == pytest.approx(-Y.iloc[-300:].quantile(0.01))
    with pytest.raises(cvol.ModelError, match="keeps none"):
        FIT.state(window=0).value_at_risk(method="fhs")


LAST, NEXT = Y.index[599], f"{Y.index[600]:%Y-%m-%d}"
REFUSED = [
    ({"value": np.nan}, "is nan"),
    ({"value": -np.inf}, "is -inf"),
    ({"value": "0.1"}, "one number"),
    ({"value": [0.1, 0.2]}, "one number"),
    ({"value": 0.1, "date": LAST}, f"not after {LAST:%Y-%m-%d}"),
    ({"value": 0.1, "date": f"{LAST:%Y-%m-%d} 17:30"}, "not after"),
    ({"value": 0.1, "date": LAST.tz_localize("Asia/Tokyo")}, "not after"),
    ({"value": 0.1, "date": datetime.date(1999, 1, 4)}, "not after"),
    ({"value": 0.1, "date": "01/02/2030"}, "not a date"),
    ({"value": 0.1, "date": pd.NaT}, "not a date"),
    ({"value": np.nan, "date": NEXT}, "is nan"),
]


@pytest.mark.parametrize(("arguments", "message"), REFUSED)
def test_a_refused_update_leaves_the_state_untouched(arguments, message):
    state = FIT.state()
    before = snapshot(state)
    with pytest.raises(cvol.DataError, match=message):
        state.update(**arguments)
    assert snapshot(state) == before


@given(st.integers(0, 40))
def test_an_overflow_is_refused_at_any_place_on_the_tape(updates):
    state = FIT.state()
    for value in Y.iloc[:updates]:
        state.update(value)
    before = snapshot(state)
    with pytest.warns(cvol.DataWarning), pytest.raises(cvol.DataError, match="not be finite"):
        state.update(-1e200, NEXT)
    assert snapshot(state) == before


def test_a_price_in_place_of_a_return_is_doubted():
    with pytest.warns(cvol.DataWarning, match="over 40 times"):
        FIT.state().update(130.0)


@pytest.mark.parametrize(
    "date", [NEXT, int(NEXT.replace("-", "")), np.datetime64(NEXT), pd.Period(NEXT)]
)
def test_a_job_run_twice_counts_a_day_once(date):
    state = FIT.state()
    state.update(-1, date=date)
    with pytest.raises(cvol.DataError, match=f"not after {NEXT}"):
        state.update(-1, date=date)
    assert state.nobs == 601


def test_within_a_day_the_time_counts():
    minutes = pd.date_range("2024-03-01 09:00", periods=600, freq="min", tz="Europe/Paris")
    state = FIT.model.filter(Y.iloc[:600].set_axis(minutes), FIT.params).state()
    state.update(0.1, "2024-03-01T18:00Z")
    for date, message in (("2024-03-01T19:00+01:00", "not after"), ("2024-03-02", "time zone")):
        with pytest.raises(cvol.DataError, match=message):
            state.update(0.1, date)


def test_a_copy_is_independent():
    state = FIT.state()
    before, what_if = snapshot(state), state.copy()
    what_if.update(-5.0, NEXT)
    assert what_if.value_at_risk() > state.value_at_risk()
    assert snapshot(state) == before


def test_a_halt_is_named_and_survives_a_restart():
    state = FIT.state()
    for _ in range(4):
        state.update(0.0)
    state = pickle.loads(pickle.dumps(state))
    with pytest.warns(cvol.DataWarning, match="stale run"):
        state.update(0.0)
    assert "stale run" in state.warnings[0]
    state.update(0.3)
    assert state.warnings == []


def test_a_long_gap_is_named():
    with pytest.warns(cvol.DataWarning, match="2080-09-12 is long after"):
        FIT.state().update(0.1, "2080-09-12")


def test_days_are_told_in_the_fits_time_zone_and_months_by_their_ends():
    state = FIT.model.filter(Y.iloc[:600].tz_localize("America/New_York"), FIT.params).state()
    evening = pd.Timestamp(f"{NEXT} 21:00", tz="America/New_York")
    state.update(0.1, evening)
    with pytest.raises(cvol.DataError, match="not after"):
        state.update(0.1, evening.tz_convert("UTC"))
    months = Y.iloc[:600].set_axis(pd.period_range(end="2018-12", periods=600, freq="M"))
    with pytest.raises(cvol.DataError, match="not after"):
        FIT.model.filter(months, FIT.params).state().update(0.1, "2018-12-31")
