"""Ticks and bars that would give a misleading figure draw a warning, and ordinary ones do not."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from cvol import DataWarning, realized
from tests.support.plain_realized import HOURS, NEW_YORK, frame, ticks

HALF_DAY = {"2024-03-09": "13:00"}


@pytest.mark.parametrize("hours", [None, HOURS, ("17:00", "17:00")])
def test_a_file_that_starts_or_ends_mid_session(hours):
    table = ticks(5)
    realized.daily(table, hours=hours)
    for rows, days in [
        (table[100:], "2024-03-07"),
        (table[:-100], "2024-03-11"),
        (table[250:-250], "2024-03-07, 2024-03-11"),
        (table[:750], "2024-03-08"),
        (table.drop(range(1050, 1500)), "2024-03-09"),
    ]:
        with pytest.warns(DataWarning, match=f"only part of the session on {days}, so"):
            realized.daily(rows, hours=hours)


@pytest.mark.parametrize("function", [realized.signature, realized.intraday_returns])
def test_whatever_measures_a_cut_day_warns(function):
    with pytest.warns(DataWarning, match="only part of the session"):
        function(ticks()[:-250])
    assert len(realized.clean(ticks()[:-250], False)) == 1250


@pytest.mark.parametrize("shift", ["1h", "-1h", "5h"])
def test_stamps_on_another_clock_than_the_hours(shift):
    table = ticks()
    with pytest.warns(DataWarning, match="only part of the session.*source_tz"):
        realized.daily(table.assign(time=table["time"] + pd.Timedelta(shift)), hours=HOURS)


@pytest.mark.parametrize("hours", [None, HOURS])
def test_half_days_and_thin_trading_pass(hours):
    table = ticks(5)
    table = table[~table["time"].between("2024-03-09 13:00", "2024-03-10")]
    assert realized.daily(table, hours=hours)["n_returns"].iloc[2] == 42
    ending = table[table["time"] < "2024-03-10"]
    assert len(realized.daily(ending, hours=hours, early_closes=HALF_DAY)) == 3
    assert len(realized.daily(ticks(500, 12), hours=hours)) == 500


def test_a_symbol_that_stops_while_others_trade():
    halted = ticks(5).drop(range(1300, 1500))
    with pytest.warns(DataWarning, match=r"session on 2024-03-09 \(B\), so"):
        realized.covariance({"A": ticks(5, seed=1), "B": halted}, hours=HOURS)


def test_the_sundays_of_an_all_day_market():
    times = pd.date_range("2024-03-03 17:00", "2024-03-22 16:59", freq="min", tz=NEW_YORK)
    times = times[(times.tz_localize(None) + pd.Timedelta("7h")).day_of_week < 5]
    table = pd.DataFrame({"time": times, "price": ticks(1, len(times))["price"]})
    with pytest.warns(DataWarning, match="session on 2024-03-03, 2024-03-10, 2024-03-17"):
        realized.daily(table)
    assert (realized.daily(table, hours=("17:00", "17:00"))["ticks"] == 1440).all()


@pytest.mark.parametrize("clock", ["10:00", "10:01"])
def test_ticks_of_one_instant_have_no_return_on_any_grid(clock):
    table = frame((f"2024-01-02 {clock}", 1.0), (f"2024-01-02 {clock}", 1.1))
    with pytest.warns(DataWarning, match="'rv' is NaN"):
        row = realized.daily(table).iloc[0]
    assert np.isnan(row["rv"])
    assert list(row[["open", "close", "ticks", "n_returns"]]) == [1, 1.1, 2, 0]


def test_a_repeated_hour_without_a_zone():
    times = pd.date_range("2024-11-03", "2024-11-03 23:59", freq="min", tz=NEW_YORK)
    table = pd.DataFrame({"time": times.tz_localize(None), "price": ticks(1, 1500)["price"]})
    with pytest.warns(DataWarning, match="step back an hour on 2024-11-03.*tz="):
        realized.daily(table)
    assert realized.daily(table, tz=NEW_YORK)["n_returns"].iloc[0] == 300
    one_late = table.iloc[[*range(200, 300), *range(301, 355), 300, *range(355, 500)]]
    assert realized.daily(one_late).attrs["days_sorted"] == 1


def test_a_bad_print_or_two_assets_as_one():
    table = ticks()
    with pytest.warns(DataWarning, match="1.5 times the low .* symbol_column="):
        realized.daily(table.assign(price=table["price"] * np.resize([1, 2], 1500)))
    table.loc[700, "price"] *= 100
    with pytest.warns(DataWarning, match="the low on 2024-03-08. .* cleaning=True"):
        realized.daily(table, "tick")
    assert realized.daily(table, "tick", cleaning=True)["rv"].max() < 2e-4


def test_cleaning_does_not_hide_negative_prices():
    table = ticks()
    table.loc[700:709, "price"] = 0.0
    assert realized.daily(table, cleaning=True).attrs["removed"]["bad_price"] == 10
    table.loc[700:704, "price"] = -37.63
    with pytest.warns(DataWarning, match="Dropped 10 of .* 5 are negative"):
        realized.daily(table, cleaning=True)


@pytest.mark.parametrize("method", ["grid", "hayashi_yoshida"])
def test_markets_that_are_never_open_together(method):
    tokyo = ticks(span=("00:00:00", "06:00:00"))
    with pytest.warns(DataWarning, match=r"end before .* 2024-03-07 \(Tokyo and NY\)"):
        realized.covariance({"NY": ticks(seed=1), "Tokyo": tokyo}, method=method)


def test_several_days_of_ticks_given_as_one():
    prices = ticks().set_index("time")["price"]
    with pytest.warns(DataWarning, match="measured as one day"):
        realized.from_prices(prices)
    realized.from_prices(prices[:500])
    realized.from_prices(prices[:22].set_axis(pd.bdate_range("2024-03-01", periods=22)))


def test_one_trade_in_a_lunch_break_gets_no_huge_weight():
    table = ticks(300, 300)
    table = table[table["time"].dt.hour != 12]
    expected = realized.daily(table, overnight="areal-taylor")["rv"]
    before = table[table["time"] < "2024-03-09 12:30"].iloc[-1]
    stray = frame(("2024-03-09 12:31", before["price"] * 1.0001))
    found = realized.daily(pd.concat([table, stray]), overnight="areal-taylor", presort=True)
    assert_allclose(found["rv"], expected, rtol=0.02)


def test_numbers_as_symbols_and_no_cleaning():
    table = pd.concat([ticks().assign(symbol=10107), ticks(seed=1).assign(symbol=14593)])
    assert_frame_equal(realized.daily(table, symbols=10107, cleaning=None), realized.daily(ticks()))
    assert set(realized.daily(table, symbols=np.array([14593]))["symbol"]) == {"14593"}
    assert_frame_equal(realized.clean(table, True), realized.clean(table))
    assert len({realized.Cleaning(venue=["N"]), realized.Cleaning(venue=("N",))}) == 1


def test_bars_without_a_range_or_with_a_split():
    bars = realized.daily(ticks(30, 50))[["open", "high", "low", "close"]]
    flat = bars.assign(open=bars["close"], high=bars["close"], low=bars["close"])
    with pytest.warns(DataWarning, match="high equals the low in 100% .* from 2024-03-07"):
        realized.range_volatility(flat, "parkinson")
    realized.range_volatility(flat, "close")
    bars.iloc[15:] /= 2
    for method in ("yang_zhang", "close"):
        with pytest.warns(DataWarning, match="-50% from the close before 2024-03-22"):
            realized.range_volatility(bars, method)
    realized.range_volatility(bars, "garman_klass")


def test_a_month_with_a_hole():
    dates = pd.bdate_range("2024-01-01", "2024-03-31")
    returns = pd.Series(np.random.default_rng(0).normal(0, 0.01, len(dates)), dates)
    with pytest.warns(DataWarning, match="between 2024-02-02 and 2024-02-27"):
        realized.monthly_volatility(returns.drop(returns["2024-02-05":"2024-02-26"].index))
