"""Each cleaning rule removes what it should, and is counted."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from cvol import DataError, DataWarning, ModelError, realized
from cvol.realized import Cleaning
from tests.support import plain_realized as plain
from tests.support.plain_realized import HOURS, ticks

TRADES = """DT,EX,COND,CORR,PRICE
2024-01-02 09:00:00,D,T,1,0
2024-01-02 09:00:01,D,T,1,10.1
2024-01-02 10:00:00,D,T,1,10.2
2024-01-02 10:00:01,N,T,8,10.3
2024-01-02 10:00:02,N,4 B,0,10.4
2024-01-02 10:00:03,N,F I,0,10.5
2024-01-02 10:00:03,N,,00,10.9
2024-01-02 10:00:03,N,@,0,10.6
2024-01-02 10:07:00,N,@ E,0,10.7
2024-01-03 10:00:00,D,,0,10.8
"""


@pytest.fixture
def trades(tmp_path):
    (tmp_path / "trades.csv").write_text(TRADES)
    return tmp_path / "trades.csv"


@pytest.mark.filterwarnings("ignore:The ticks cover only part")
def test_trades_are_counted_by_the_first_rule_that_drops_them(trades):
    table = realized.clean(trades, Cleaning(venue="N"), hours=HOURS)
    assert list(table["price"]) == [10.6, 10.7]
    assert table.attrs["removed"] == {
        "other_symbol": 0,
        "bad_price": 1,
        "outside_hours": 1,
        "venue": 2,
        "correction": 1,
        "condition": 1,
        "same_stamp": 2,
        "outlier": 0,
    }
    days = realized.daily(trades, hours=HOURS, cleaning=Cleaning(venue="N"))
    assert_frame_equal(days, realized.daily(table))
    assert days.attrs == table.attrs


def test_rules_can_be_changed_or_turned_off(trades):
    lax = Cleaning(venue=["N", "D"], drop_corrected=False, conditions=None, merge_stamps=False)
    assert len(realized.clean(trades, lax)) == 9
    with pytest.warns(DataWarning, match="'condition' removed 3 ticks, more than are left"):
        odd = realized.clean(trades, Cleaning(venue="N", conditions=["4B", "FI"]))
    assert list(odd["price"]) == [10.4, 10.5]


def test_no_venue_is_chosen_in_silence(trades):
    with pytest.warns(DataWarning, match=r"mix venues \(D, N\)"):
        assert len(realized.clean(trades)) == 3
    with pytest.raises(DataError, match=r"'Q'. Choose among \['D', 'N'\]"):
        realized.clean(trades, Cleaning(venue="Q"))
    own = [ticks().assign(symbol=name, EX=name) for name in "AB"]
    assert len(realized.daily(pd.concat(own), "tick")) == 6


def test_quotes():
    table = ticks(1, 3000).drop(columns="price").drop_duplicates("time")
    table = table.assign(bid=10.0, ask=10.02).reset_index(drop=True)
    table.loc[[5, 6, 7, 8], "bid"] = [0, 10.05, 8.0, 10.02]
    table.loc[20:22, "time"] = table["time"][20]
    table.loc[20:22, ["bid", "ask"]] = [[9.99, 10.05], [10.0, 10.02], [10.01, 10.03]]
    cleaned = realized.clean(table)
    assert list(cleaned.attrs["removed"].values()) == [0, 1, 0, 1, 1, 2, 0]
    merged = cleaned[cleaned["time"] == table["time"][20]]
    assert_allclose(merged[["price", "bid", "ask"]], [[10.015, 10.0, 10.03]])
    locked = table.assign(bid=10.0, ask=np.where(table.index % 3, 10.0, 10.01))
    assert realized.clean(locked).attrs["removed"]["large_spread"] == 0


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.integers(1, 90))
def test_one_median_price_for_each_stamp(seed, seconds):
    table = ticks(1, 150, seed, span=("10:00:00", pd.Timedelta(36_000 + seconds, "s")), unit="s")
    cleaned = realized.clean(table, Cleaning(outliers=None))
    assert_allclose(cleaned["price"], table.groupby("time")["price"].median(), 1e-15)


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.integers(8, 120), st.sampled_from([4, 10, 50]))
def test_outliers_by_definition(seed, count, window):
    prices = 50 + np.random.default_rng(seed).standard_t(2, count).round() / 64
    prices[count // 2] += 1 / 128
    table = ticks(1, count, seed).assign(price=prices)
    cleaned = realized.clean(table, Cleaning(outliers=2.01, window=window, merge_stamps=False))
    assert list(cleaned["time"]) == list(table["time"][~plain.outliers(prices, window, 2.01)])


def test_bad_prints_go_and_a_real_jump_stays():
    table = ticks(1, 2000, unit="us")
    table.loc[1000:, "price"] *= 1.05
    spoiled, rows = table.copy(), [0, 300, 301, 1500, 1999]
    spoiled.loc[rows, "price"] *= [10, 0.98, 0.98, 1.01, 0.1]
    assert_allclose(realized.clean(spoiled)["price"], table["price"].drop(rows))
    flat = table.assign(price=np.where(table.index == 9, 150.0, 100.0))
    assert realized.daily(flat, "tick", cleaning=True)["rv"].item() == 0


@pytest.mark.parametrize(
    "rules", [{"venue": "N"}, {"conditions": ["@"]}, {"max_spread": 10}], ids=str
)
def test_a_rule_that_was_set_needs_its_column(rules):
    with pytest.raises(DataError, match=next(iter(rules))):
        realized.clean(ticks(), Cleaning(**rules))


@pytest.mark.parametrize(
    "rules",
    [{"venue": 3}, {"outliers": 0}, {"window": 7}, {"merge_stamps": "no"}, {"conditions": []}],
    ids=str,
)
def test_bad_rules(rules):
    with pytest.raises(ModelError, match=next(iter(rules))):
        Cleaning(**rules)
