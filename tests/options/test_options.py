"""Black-Scholes prices, Greeks and implied volatility."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import ndtr

import cvol
from cvol.options import black_scholes, greeks, implied_volatility

# Strike, years, volatility, and the price out of the money in 60-digit arithmetic, at a spot of
# 100, a rate of 0.03 and a yield of 0.01
EXACT = [
    (100.0, 1.0, 0.2, 8.827321225352126),
    (100.0, 1e-09, 0.2, 0.00025231425219781077),
    (100.001, 1e-08, 0.1, 8.331985361742348e-05),
    (99.99, 1e-07, 0.05, 3.02363637579814e-14),
    (101.0, 1e-05, 0.15, 1.2107019142589963e-100),
    (300.0, 0.02, 0.25, 7.69161898106601e-213),
    (20.0, 0.05, 0.3, 1.4613097611399093e-128),
    (1000000.0, 2.0, 0.5, 4.4744693343301755e-36),
    (130.0, 30.0, 0.9, 73.22549344642303),
    (60.0, 1.0, 0.49, 2.5871922142947628),
]


def textbook(spot, strike, years, volatility, rate, dividend_yield, kind):
    sign, s = np.where(kind == "call", 1, -1), volatility * np.sqrt(years)
    asset, cash = spot * np.exp(-dividend_yield * years), strike * np.exp(-rate * years)
    d1 = np.log(asset / cash) / s + s / 2
    return sign * (asset * ndtr(sign * d1) - cash * ndtr(sign * (d1 - s)))


def chain(count=1000):
    rng = np.random.default_rng(0)
    return {
        "spot": rng.uniform(50, 150, count),
        "strike": rng.uniform(50, 150, count),
        "years": rng.uniform(0.05, 5, count),
        "volatility": rng.uniform(0.1, 1.5, count),
        "rate": rng.uniform(-0.02, 0.1, count),
        "dividend_yield": rng.uniform(0, 0.06, count),
        "kind": rng.choice(["call", "put"], count),
    }


def test_hulls_examples():
    pair = black_scholes(42, 40, 0.5, 0.2, rate=0.1, kind=["call", "put"])
    assert list(pair.round(2)) == [4.76, 0.81]
    assert round(black_scholes(930, 900, 2 / 12, 0.2, rate=0.08, dividend_yield=0.03), 2) == 51.83
    assert round(implied_volatility(1.875, 21, 20, 0.25, rate=0.1), 3) == 0.235
    found = greeks(49, 50, 0.3846, 0.2, rate=0.05)
    assert list(map(round, found, (3, 3, 1, 2, 2))) == [0.522, 0.066, 12.1, -4.31, 8.91]


def test_the_nag_librarys_example():
    put = {"spot": 55, "strike": 60, "years": 0.7, "volatility": 0.3, "rate": 0.1, "kind": "put"}
    printed = [6.0245, -0.4770, 0.0289, 18.3273, -0.7014, -22.5811, 18.3639]
    assert_allclose([black_scholes(**put), *greeks(**put)], printed, atol=5e-5)


def test_prices_follow_the_textbook_formula_and_parity():
    terms = chain()
    assert_allclose(black_scholes(**terms), textbook(**terms), rtol=1e-10)
    call, put = (black_scholes(**terms | {"kind": kind}) for kind in ("call", "put"))
    asset = terms["spot"] * np.exp(-terms["dividend_yield"] * terms["years"])
    cash = terms["strike"] * np.exp(-terms["rate"] * terms["years"])
    assert_allclose(call - put, asset - cash, rtol=0, atol=2e-13)


@pytest.mark.parametrize(("strike", "years", "volatility", "price"), EXACT)
def test_far_from_the_money_and_near_expiry(strike, years, volatility, price):
    terms = {"rate": 0.03, "dividend_yield": 0.01, "kind": "call" if strike >= 100 else "put"}
    assert_allclose(black_scholes(100, strike, years, volatility, **terms), price, rtol=1e-12)
    assert_allclose(implied_volatility(price, 100, strike, years, **terms), volatility, rtol=5e-15)


def test_greeks_are_the_derivatives():
    terms = chain(300)

    def slope(function, name):
        up, down = (function(**terms | {name: terms[name] + step}) for step in (1e-5, -1e-5))
        return (up - down) / 2e-5

    expected = [
        slope(textbook, "spot"),
        slope(lambda **terms: greeks(**terms).delta, "spot"),
        slope(textbook, "volatility"),
        -slope(textbook, "years"),
        slope(textbook, "rate"),
        slope(textbook, "dividend_yield"),
    ]
    assert_allclose(greeks(**terms), expected, rtol=1e-6, atol=1e-7)


def test_limits_with_no_time_or_no_volatility():
    strikes = [90, 100, 110]
    assert list(black_scholes(100, strikes, 0, 0.2, rate=0.05)) == [10, 0, 0]
    assert list(black_scholes(100, strikes, 1, 0, kind="put")) == [0, 0, 10]
    at_expiry = greeks(100, strikes, 0, 0.2)
    assert_allclose(at_expiry.delta, [1, 0.5, 0])
    assert list(at_expiry.gamma) == [0, math.inf, 0]
    assert list(at_expiry.theta) == [0, -math.inf, 0]
    assert_allclose(greeks(100, strikes, 1, 0).vega, [0, 100 / math.sqrt(2 * math.pi), 0])
    assert_allclose(black_scholes(100, strikes, 1e300, 4), 100)


def test_implied_volatility_inverts_the_price_everywhere_out_of_the_money():
    rng = np.random.default_rng(1)
    years = 10 ** rng.uniform(-16, 0.5, 200_000)
    distance = rng.choice([-1, 1], len(years)) * 10 ** rng.uniform(-4, 1.5, len(years))
    strikes = np.exp(distance * np.sqrt(years))
    for kind, side in (("call", distance > 0), ("put", distance < 0)):
        prices = black_scholes(1, strikes[side], years[side], 1, kind=kind)
        found = implied_volatility(prices, 1, strikes[side], years[side], kind=kind)
        assert np.abs(found - 1).max() < 1e-14


@given(
    st.floats(-8, 8), st.floats(-8, 2), st.floats(0.01, 3), st.floats(-0.05, 0.2),
    st.sampled_from(["call", "put"]),
)  # fmt: skip
def test_a_reported_volatility_is_right_and_a_true_price_is_never_refused(
    distance, log_years, volatility, rate, kind
):
    years = 10**log_years
    contract = (100, 100 * math.exp(distance * volatility * math.sqrt(years)), years)
    terms = {"rate": rate, "dividend_yield": 0.02, "kind": kind}
    price = black_scholes(*contract, volatility, **terms)
    found = implied_volatility(price, *contract, errors="nan", **terms)
    if math.isnan(found):
        with pytest.warns(cvol.DataWarning, match="no information"):
            implied_volatility(price, *contract, **terms)
        assert greeks(*contract, volatility, **terms).vega * volatility < 1e-8 * max(
            *contract[:2], price
        )
    else:
        assert found == pytest.approx(volatility, rel=2e-6)


@pytest.mark.parametrize(
    ("price", "kind", "reason"),
    [
        (19.0, "call", "below its discounted intrinsic value, 22.9"),
        (99.5, "call", "above the spot less dividends, 99.00"),
        (77.0, "put", "above the discounted strike, 76.09"),
        (-1e-30, "put", "below its discounted intrinsic value, 0"),
    ],
)
def test_an_arbitrage_is_refused_with_its_reason_and_place(price, kind, reason):
    prices = pd.Series([30, price, price], pd.date_range("2024-01-02", periods=3))
    terms = {"rate": 0.05, "dividend_yield": 0.01, "kind": kind}
    with pytest.raises(cvol.DataError, match=rf"at 2024-01-03 \(and 1 more\) is {reason}"):
        implied_volatility(prices, 100, 80, 1, **terms)
    found = implied_volatility(prices, 100, 80, 1, errors="nan", **terms)
    assert list(found.isna()) == [False, True, True]


@pytest.mark.parametrize(
    ("price", "strike", "years"),
    [(20, 80, 1), (20 + 1e-13, 80, 1), (20 - 1e-14, 80, 1), (0, 120, 1), (100, 80, 1), (20, 80, 0)],
)
def test_a_price_without_information_says_so(price, strike, years):
    with pytest.warns(cvol.DataWarning, match="at position 1 carries no information"):
        found = implied_volatility([8, price], 100, [100, strike], [1, years])
    assert list(np.isnan(found)) == [False, True]


def test_shapes_and_labels():
    assert type(black_scholes(100, 100, 1, 0.2)) is float
    assert black_scholes(100, [], 1, 0.2).shape == implied_volatility([], 100, 90, 1).shape == (0,)
    strikes = pd.Series([90.0, 100, 110], ["low", "at", "high"])
    years = pd.Series([0.25, 1.0], ["near", "far"])
    grid = black_scholes(100, strikes.to_numpy(), years.to_numpy()[:, None], 0.2)
    table = pd.DataFrame(grid, years.index, strikes.index)
    pd.testing.assert_frame_equal(implied_volatility(table, 100, strikes, years), table * 0 + 0.2)
    pd.testing.assert_series_equal(
        black_scholes(100, strikes, 1, 0.2), table.loc["far"].rename("price")
    )
    kinds = pd.Series(["put", "Call", "call"], strikes.index, dtype="category")
    assert (greeks(100, strikes, 1, 0.2, kind=kinds).delta > 0).to_dict() == {
        "low": False, "at": True, "high": True
    }  # fmt: skip
    table.loc["far", "at"] = 101
    with pytest.raises(cvol.DataError, match="at far in column 'at'"):
        implied_volatility(table, 100, strikes, years)


@pytest.mark.parametrize(
    "name", ["spot", "strike", "years", "volatility", "rate", "dividend_yield"]
)
def test_a_missing_value_gives_nan_and_spoils_no_other(name):
    terms, whole = chain(3), black_scholes(**chain(3))
    terms[name][1] = np.nan
    prices = black_scholes(**terms)
    assert_allclose(prices, whole * [1, np.nan, 1], rtol=0)
    assert np.isnan(greeks(**terms)).all(axis=0).tolist() == [False, True, False]
    volatility = terms.pop("volatility")
    assert_allclose(implied_volatility(prices, **terms), volatility * [1, np.nan, 1])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"spot": [100, -1]}, "spot is -1 at position 1. It must be positive"),
        ({"strike": [np.nan, 0]}, "strike is 0 at position 1"),
        ({"years": -0.5}, "years is -0.5. It must be 0 or more"),
        ({"volatility": [[0.2], [np.inf]]}, r"volatility is inf at position \(1, 0\)"),
        ({"rate": "5%"}, "rate must be numbers"),
        ({"rate": 0.5, "years": 1e4}, "compound beyond floating point"),
        ({"kind": "straddle"}, "kind must be one of"),
        ({"kind": ["call", None]}, "at position 1. It must be 'call' or 'put'"),
        ({"spot": [1, 2], "strike": [1, 2, 3]}, "do not broadcast"),
        ({"spot": pd.Series([1, 2]), "strike": pd.Series([1, 2], [1, 0])}, "labels of strike"),
        ({"spot": pd.Series([1, 2]), "strike": pd.DataFrame(np.ones((2, 2)))}, "exactly one"),
        ({"spot": pd.Series([1, 2]), "strike": [[1], [2]]}, "do not fit"),
    ],
)
def test_bad_terms_are_refused(change, message):
    with pytest.raises((cvol.DataError, cvol.ModelError), match=message):
        black_scholes(**{"spot": 100, "strike": 100, "years": 1, "volatility": 0.2} | change)


@pytest.mark.parametrize("change", [{"volatility": 20}, {"rate": 5}, {"dividend_yield": [2, 3]}])
def test_percent_is_doubted(change):
    with pytest.warns(cvol.DataWarning, match="fraction a year"):
        black_scholes(**{"spot": 100, "strike": 100, "years": 1, "volatility": 0.2} | change)
