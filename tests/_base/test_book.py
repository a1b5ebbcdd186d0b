"""Books against single fits and single states."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cvol
from tests.support.cases import VARIANCES, euro_returns

MODEL = cvol.Model("constant", "gjr", "skewt")
ALL = euro_returns()[["USD", "JPY", "GBP"]].iloc[:1520]
PAST, NEW = ALL.iloc[:1500], ALL.iloc[1500:]


@pytest.fixture(scope="module")
def ragged():
    frame = PAST.assign(flat=0.0, gap=PAST["USD"].mask(PAST.index == PAST.index[700]), text="x")
    frame.iloc[:400, 1] = frame.iloc[-100:, 2] = np.nan
    with pytest.warns(cvol.ModelWarning, match="Not fitted: flat, gap, text"):
        return frame, cvol.fit_many(MODEL, frame, workers=2)


def test_each_asset_is_fitted_on_its_own_dates_and_no_bad_one_stops_the_rest(ragged):
    frame, book = ragged
    table = book.table
    assert list(table.index) == list(frame)
    assert list(book) == ["USD", "JPY", "GBP"]
    assert list(table["nobs"]) == [1500, 1100, 1400, 0, 0, 0]
    for name in book:
        alone = MODEL.fit(frame[name])
        assert book[name].params.equals(alone.params)
        assert table.loc[name, ["nu", "loglik", "error"]].tolist() == [
            alone.params["nu"],
            alone.loglik,
            "",
        ]
    assert "constant" in table["error"]["flat"]
    assert f"NaN at {PAST.index[700]:%Y-%m-%d}" in table["error"]["gap"]
    with pytest.raises(KeyError, match="could not be fitted"):
        book["flat"]


def test_mistakes_that_concern_every_asset_are_raised():
    with pytest.raises(cvol.ModelError, match="names 'shape'"):
        cvol.fit_many(MODEL, PAST, fixed={"shape": 5})
    with pytest.raises(cvol.DataError, match="two columns for USD"):
        cvol.fit_many(MODEL, PAST[["USD", "USD"]])
    with pytest.raises(cvol.DataError, match="column for each asset"):
        cvol.fit_many(MODEL, PAST["USD"])
    with pytest.raises(cvol.ModelError, match=r"must be a model such as cvol\.Model"):
        cvol.fit_many(PAST, MODEL)


@pytest.mark.parametrize("variance", VARIANCES)
def test_one_call_equals_each_assets_own_state(variance):
    book = cvol.fit_many(cvol.Model("ar(1)", variance, "jsu"), PAST)
    state, singles = book.state(), {name: fit.state() for name, fit in book.items()}
    for date, row in NEW.iterrows():
        table = state.update(row[::-1], level=0.975, side="short")
        for name, single in singles.items():
            single.update(row[name], date)
    for name, x in singles.items():
        risk = x.value_at_risk(0.975, side="short"), x.expected_shortfall(side="short")
        assert_allclose(
            table.loc[name].iloc[:3].astype(float), [x.next_volatility, *risk], rtol=1e-12
        )
        assert state[name].value_at_risk() == pytest.approx(state.value_at_risk()[name], rel=1e-12)
    assert state.last_date == state["USD"].last_date == NEW.index[-1]


def test_a_missing_return_skips_that_asset_and_is_reported(ragged):
    state = ragged[1].state()
    before = state.next_volatility
    with pytest.warns(cvol.DataWarning, match="Skipped with no return: JPY, GBP"):
        table = state.update({"USD": -2.0, "JPY": np.nan, "flat": 0.0}, NEW.index[0])
    assert list(table["skipped"]) == list(table["volatility"] == before) == [False, True, True]
    assert list(state.last_dates) == [NEW.index[0], PAST.index[-1], PAST.index[-101]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"returns": [0.1, np.inf, 0.1]}, "JPY is infinite"),
        ({"returns": {"USD": 0.1, "XAU": 0.1}}, "XAU"),
        ({"returns": [0.1, 0.1]}, "3 fitted assets"),
        ({"returns": PAST.iloc[-1]}, "not after.*to USD, JPY,"),
        ({"returns": PAST.iloc[-1].rename(PAST.index[-1].date())}, "not after"),
        ({"returns": NEW.iloc[0], "level": 0.01}, "level=0.99"),
    ],
)
def test_a_refused_update_changes_no_asset(ragged, arguments, message):
    state = ragged[1].state()
    before = pickle.dumps(state)
    with pytest.raises(ValueError, match=message):
        state.update(**arguments)
    assert pickle.dumps(state) == before


def test_shared_regressors():
    monday = cvol.regressors.calendar_dummies(ALL, "monday")
    book = cvol.fit_many(cvol.Model(), dict(PAST.items()), x_variance=monday)
    state, single = book.state(), book["JPY"].state()
    assert list(state.update(NEW.iloc[0], x_variance=1.0)) == ["skipped"]
    single.update(NEW["JPY"].iloc[0], x_variance=1.0)
    assert state.value_at_risk(x_variance=0)["JPY"] == pytest.approx(
        single.value_at_risk(x_variance=0)
    )


def test_a_late_return_is_applied_under_its_date_and_a_halt_is_named():
    state, whole = (cvol.fit_many(MODEL, PAST).state() for _ in range(2))
    for part in (NEW.iloc[0].iloc[:2], NEW.iloc[0].iloc[2:]):
        with pytest.warns(cvol.DataWarning, match="Skipped"):
            state.update(part)
    assert state.risk().equals(whole.update(NEW.iloc[0]).drop(columns="skipped"))
    halted = NEW.assign(JPY=0.0)
    for row in range(1, 5):
        state.update(halted.iloc[row])
    with pytest.warns(cvol.DataWarning, match="returns of JPY are all the same"):
        state.update(halted.iloc[5])


@pytest.mark.parametrize("argument", ["x_mean", "x_variance"])
@pytest.mark.parametrize("given", ["zzz", [1.0, 2.0], {}, np.nan])
def test_regressors_that_suit_no_asset_are_refused(argument, given):
    with pytest.raises(cvol.DataError, match=f"No asset can be fitted .* {argument}"):
        cvol.fit_many(MODEL, PAST, **{argument: given})
