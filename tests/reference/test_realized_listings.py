"""Every realized figure in the reference files, to 1e-9."""

import numpy as np
import pandas as pd
import pytest
from arch.data import sp500
from numpy.testing import assert_allclose

import cvol
from cvol import realized
from tests.support import shared
from tests.support.plain_realized import HOURS


def file(name):
    return shared.path(f"data/ticks/{name}")


def paper(figure):
    return figure["paper"] if isinstance(figure, dict) else figure


def by_measure(day):
    figures = {"subsampled_5min_by_1min": paper(day["subsampled_5min_by_1min"])}
    for every in ("1min", "5min"):
        figures |= {f"{k}_{every}": paper(x) for k, x in day[every].items() if k != "n_returns"}
    for name, figure in day.get("tick", {}).items():
        if name.startswith("kernel"):
            figures[name] = figure["non_flat_top"]
            figures[name.replace("parzen", "parzen_flat_top")] = figure["flat_top"]
        elif name != "n_prices":
            figures["rv_tick" if name == "rv" else name] = paper(figure)
    return figures


def test_daily_measures():
    for key, days in shared.reference("realized")["daily"].items():
        name, choice = key.split(":")
        options = {"symbols": choice} if name.startswith("multi") else {"column": choice}
        expected = pd.DataFrame([by_measure(day) for day in days.values()], index=list(days))
        table = realized.daily(file(name), "5min", ["rv", *expected], **options)
        assert list(table.index.strftime("%Y-%m-%d")) == list(days)
        assert_allclose(table[list(expected)], expected, rtol=1e-9, err_msg=key)
        assert_allclose(table["rv"], expected["rv_5min"], rtol=1e-9)
        for (_, row), day in zip(table.iterrows(), days.values(), strict=True):
            assert row["n_returns"] == day["5min"]["n_returns"]
            assert row["ticks"] == day.get("tick", {"n_prices": 391})["n_prices"]


def test_covariances():
    figures = shared.reference("realized")["covariance"]["multi_trades.csv.gz"]
    for key in ("1min", "5min", "hayashi_yoshida", "refresh_time"):
        options = {"every": key} if key.endswith("min") else {"method": key}
        table = realized.covariance(file("multi_trades.csv.gz"), **options)
        assert list(table) == figures["order"]
        assert_allclose(table.loc[figures["day"]], paper(figures[key]), rtol=1e-9)
    assert table.attrs["n_returns"][figures["day"]] == figures["refresh_time_points"] - 1


def test_covariances_of_a_wide_file():
    figures = shared.reference("realized")["covariance"]["one_minute.csv"]
    order = figures["order"]
    table = realized.covariance(file("one_minute.csv"), column=order, symbols=order)
    assert_allclose(table, np.concatenate(list(figures["5min"].values())), rtol=1e-9)


@pytest.mark.parametrize(
    ("key", "venue"), [("trades_exchange_N", "N"), ("trades_exchange_auto_picks_D", "D")]
)
def test_rows_left_after_each_rule_for_trades(key, venue):
    *left, per_day = shared.reference("realized")["cleaning"][key].values()
    rules = realized.Cleaning(venue=venue, outliers=None)
    table = realized.daily(file("nyse_trades_raw.csv.gz"), hours=HOURS, cleaning=rules)
    assert list(table.attrs["read"] - np.cumsum(list(table.attrs["removed"].values()))) == left
    assert list(table["ticks"]) == list(per_day.values())


def test_cleaned_trades_and_quotes_are_those_of_highfrequency():
    rules = realized.Cleaning(venue="N")
    for name, columns in [
        ("nyse_trades_clean.csv", {"price": "PRICE"}),
        ("nyse_quotes_clean.csv.gz", {"price": "MIDQUOTE", "bid": "BID", "ask": "OFR"}),
    ]:
        raw = name.split("_clean")[0] + "_raw.csv.gz"
        ours, theirs = realized.clean(file(raw), rules, hours=HOURS), pd.read_csv(file(name))
        assert (ours["time"] == pd.to_datetime(theirs["DT"], format="ISO8601")).all()
        assert_allclose(ours[list(columns)], theirs[list(columns.values())], rtol=1e-12)
    figures = shared.reference("realized")["cleaning"]
    steps = list(figures["quotes_exchange_N_removed_per_step_highfrequency_only"].values())
    counts = list(ours.attrs["removed"].values())
    assert [ours.attrs["read"], *counts[1:], ours.attrs["kept"]] == steps


def test_uncleaned_trades():
    figures = shared.reference("realized")["cleaning"]["raw_trades_uncleaned_numpy_only"]
    with pytest.warns(cvol.DataWarning, match="mix venues"):
        table = realized.daily(file("nyse_trades_raw.csv.gz"), "5min", ["rv", "rv_tick"], HOURS)
    expected = [list(day.values()) for day in figures.values()]
    assert_allclose(table[["ticks", "rv", "rv_tick"]], expected, rtol=1e-9)


def test_range_volatility():
    figures, bars = dict(shared.reference("realized")["range_volatility"]), sp500.load()
    del figures["about"]
    for key, expected in figures.items():
        method = {"gk.yz": "garman_klass_yang_zhang"}.get(key, key.replace(".", "_"))
        if key.endswith("numpy_only"):
            found = realized.moving_volatility(
                cvol.log_returns(bars["Close"]), periods_per_year=252
            )
        elif key in ("close", "parkinson"):
            found = realized.range_volatility(bars, method, periods_per_year=252)
        else:
            with pytest.warns(cvol.DataWarning, match="repeats the previous close .* 1999-01-05"):
                found = realized.range_volatility(bars, method, periods_per_year=252)
        assert_allclose(found[list(expected)], list(expected.values()), rtol=1e-9)
