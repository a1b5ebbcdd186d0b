"""Input that cannot be used gets an error that names the cause, the place and the remedy."""

import numpy as np
import pandas as pd
import pytest

import cvol
from tests.support.cases import yen

MODEL = cvol.Model()


def with_value(value, row=100):
    y = yen().copy()
    y.iloc[row] = value
    return y


DAY = f"{yen().index[100]:%Y-%m-%d}"
UNUSABLE = {
    "constant": (np.full(500, 0.1), "constant, at 0.1 from row 0 to row 499"),
    "zeros": (np.zeros(500), "constant"),
    "five": (yen(5), "Too few returns: 5 observations"),
    "empty": ([], "no observations"),
    "all NaN": (np.full(50, np.nan), "no observations"),
    "NaN": (with_value(np.nan), f"NaN at {DAY}"),
    "NA": (with_value(np.nan).astype("Float64"), f"NaN at {DAY}"),
    "masked": (np.ma.masked_equal(with_value(-99.0).to_numpy(), -99), "NaN at row 100"),
    "infinity": (with_value(-np.inf), f"infinite value at {DAY}"),
    "extreme": (with_value(1e200), f"extreme size.*{DAY}"),
    "text": (yen().astype(str), "must be numbers"),
    "truth values": (yen() > 0, "must be numbers"),
    "two columns": (pd.concat([yen(), yen()], axis=1), "2 columns"),
    "matrix": (np.ones((50, 3)), "one series"),
    "newest first": (yen()[::-1], "newest first.*sort_index"),
    "newest first as text": (yen()[::-1].rename(lambda d: f"{d:%d/%m/%Y}"), "newest first"),
    "months newest first": (
        pd.Series(yen(24).to_numpy(), [y + m for y in (200100, 200000) for m in range(12, 0, -1)]),
        "newest first",
    ),
    "shuffled": (yen().sample(frac=1, random_state=0), "out of order"),
    "repeated": (pd.concat([yen(101), yen().iloc[100:]]), f"{DAY} is repeated"),
}


@pytest.mark.parametrize(("returns", "message"), UNUSABLE.values(), ids=UNUSABLE)
def test_unusable_returns(returns, message):
    with pytest.raises(cvol.DataError, match=message):
        MODEL.fit(returns)


def test_leading_and_trailing_nan_are_dropped():
    y = with_value(np.nan, [0, 1, -1])
    fit = MODEL.fit(y)
    assert fit.loglik == MODEL.fit(y.dropna()).loglik
    assert fit.volatility.index.equals(y.index[2:-1])
    assert MODEL.fit(y.to_numpy()).volatility.index[0] == 2


@pytest.mark.parametrize(
    "convert",
    [list, pd.Series.to_frame, lambda y: np.repeat(y.to_numpy(), 2)[::2], lambda y: y.astype("O")],
)
def test_any_container_gives_the_same_fit(convert):
    assert MODEL.fit(convert(yen())).loglik == MODEL.fit(yen()).loglik


def test_prices_in_place_of_returns():
    with pytest.warns(cvol.DataWarning, match="look like prices.*log_returns") as caught:
        fit = MODEL.fit(cvol.datasets.euro_rates()["USD"])
    assert caught[0].filename == __file__
    assert "look like prices" in fit.summary()


def test_a_short_sample_is_named():
    with pytest.warns(cvol.DataWarning, match="Only 40 observations"):
        MODEL.fit(yen(40))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"variance_targeting": True, "stationary": False}, "needs a stationary"),
        ({"variance_targeting": True, "fixed": {"omega": 1}}, "already sets"),
        ({"fixed": {"nu": 5}}, "names 'nu'.*mu, omega, alpha1, beta1"),
        ({"fixed": {"omega": -1}}, "needs omega >= 0"),
        ({"fixed": {"alpha1": 0.5, "beta1": 0.6}}, "stationary=False"),
        ({"fixed": {"beta1": 1.2}}, "stationary=False"),
        ({"fixed": {"mu": np.nan}}, "finite number"),
        ({"start": [0.1, 0.2]}, "list all 4 parameters"),
        ({"init": "zero"}, "'sample', 'presample'"),
        ({"init": -1}, "positive"),
        ({"hold_back": -1}, "hold_back"),
        ({"stationary": "no"}, "True or False"),
    ],
)
def test_unusable_options(options, message):
    with pytest.raises(cvol.ModelError, match=message):
        MODEL.fit(yen(), **options)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"mu": 0, "omega": 1, "alpha1": 0.1}, "lacks gamma1, beta1, nu"),
        ([0, 1, 0.1, -0.2, 0.8, 5], r"alpha1 \+ gamma1 >= 0"),
        ([0, 1, 0.1, 0.1, 0.8, 2], "nu > 2"),
        ([0, 0, 0, 0, 0, 5], "variance is 0 at"),
    ],
)
def test_unusable_parameters(params, message):
    with pytest.raises(cvol.ModelError, match=message):
        cvol.Model("constant", "gjr", "t").filter(yen(), params)


def test_an_unstable_filter_is_flagged():
    with pytest.warns(cvol.ConvergenceWarning, match="unstable"):
        fit = cvol.Model("zero", "egarch").filter(yen(), [0.0, 0.0, 0.0, 1.001])
    assert not fit.converged


@pytest.mark.parametrize(
    ("prices", "message"),
    [([1.0, 0.0, 2.0], "row 1 is 0"), ([1.0], "two or more"), (yen()[::-1].abs(), "newest first")],
)
def test_unusable_prices(prices, message):
    with pytest.raises(cvol.DataError, match=message):
        cvol.log_returns(prices)
