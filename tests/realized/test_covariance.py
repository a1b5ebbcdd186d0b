"""Realized covariance by definition, and on asynchronous prices with a known correlation."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from cvol import DataError, DataWarning, ModelError, realized
from tests.support.plain_realized import ticks

METHODS = ("grid", "refresh_time", "hayashi_yoshida")


def panel(**tables):
    return pd.concat([table.assign(symbol=name) for name, table in tables.items()])


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(15, 50))
def test_tick_methods_by_definition(seed, count):
    span = ("10:00:00", "10:01:00")  # whole seconds, so that many stamps coincide
    tables = {name: ticks(1, count, seed + k, span=span, unit="s") for k, name in enumerate("ABC")}
    logs = [np.log(table.groupby("time")["price"].last()) for table in tables.values()]
    expected = np.zeros((3, 3))
    for i, j in np.ndindex(3, 3):
        t, u = logs[i].index.to_numpy()[:, None], logs[j].index.to_numpy()
        overlap = (t[:-1] < u[1:]) & (u[:-1] < t[1:])
        expected[i, j] = np.diff(logs[i]) @ overlap @ np.diff(logs[j])
    found = realized.covariance(panel(**tables), method="hayashi_yoshida")
    assert_allclose(found, expected, atol=1e-15)
    moments = [max(log.index[0] for log in logs)]
    while all(log.index[-1] > moments[-1] for log in logs):
        moments.append(max(log.index[log.index > moments[-1]][0] for log in logs))
    returns = np.diff([[log.asof(moment) for moment in moments] for log in logs])
    found = realized.covariance(panel(**tables), method="refresh_time")
    assert_allclose(found, returns @ returns.T, atol=1e-15)


def test_the_grid_is_shared_although_symbols_start_and_stop_apart():
    source = panel(A=ticks(2, span=("09:00:00", "15:00:00")), B=ticks(2, seed=1))
    returns = realized.intraday_returns(source, "7min")
    table = realized.covariance(source, "7min", symbols=["B", "A"])
    for date, day in returns.groupby("date"):
        wide = day.pivot(index="time", columns="symbol", values="return").fillna(0)[["B", "A"]]
        assert_allclose(table.loc[date], wide.T @ wide)
        assert table.attrs["n_returns"][str(date.date())] == len(wide)
    rv = realized.daily(source, "7min", symbols="A")["rv"]
    assert_allclose(table["A"].xs("A", level="symbol"), rv)


def test_a_known_correlation_and_beta():
    rng, days, count = np.random.default_rng(0), 40, 4680
    truth = 1e-4 * np.array([[1.0, 1.2], [1.2, 4.0]])
    logs = rng.multivariate_normal([0, 0], truth / count, days * count).cumsum(axis=0)
    offsets = np.timedelta64(5, "s") * (6840 + np.arange(count))
    times = ((np.datetime64("2024-01-01") + np.arange(days))[:, None] + offsets).ravel()
    market, stock = (
        pd.DataFrame({"time": times, "price": np.exp(log)})[rng.random(len(log)) < 0.3]
        for log in logs.T
    )
    source = panel(M=market, S=stock)
    exact = realized.covariance(source, method="hayashi_yoshida")
    assert_allclose(exact.groupby("symbol").mean(), truth, rtol=0.03)
    assert realized.beta(exact, "M")["S"].mean() == pytest.approx(1.2, abs=0.04)

    def mean_correlation(table):
        return realized.correlation(table)["M"].xs("S", level="symbol").mean()

    assert mean_correlation(exact) == pytest.approx(0.6, abs=0.02)
    assert mean_correlation(realized.covariance(source, "10min")) == pytest.approx(0.6, abs=0.06)
    finest = mean_correlation(realized.covariance(source, "5s"))
    assert finest < 0.2 < mean_correlation(realized.covariance(source, method="refresh_time")) < 0.6


@pytest.mark.parametrize("method", METHODS)
def test_a_symbol_that_misses_a_day(method):
    source = panel(A=ticks(3), B=ticks(3, seed=1), C=ticks(3, seed=2).iloc[:501])
    with pytest.warns(DataWarning, match=r"NaN for 2024-03-08 \(C\), 2024-03-09 \(C\)"):
        table = realized.covariance(source.sort_values("time"), method=method)
    pair = realized.covariance(source, method=method, symbols=["A", "B"])
    assert_allclose(table.loc["2024-03-09"].iloc[:2, :2], pair.loc["2024-03-09"])
    assert list(realized.beta(table, "A")["C"].isna()) == [False, True, True]


def test_misuse():
    source = panel(A=ticks(), B=ticks(seed=1))
    with pytest.raises(DataError, match="two symbols"):
        realized.covariance(ticks())
    with pytest.raises(ModelError, match="no grid"):
        realized.covariance(source, "5min", "refresh_time")
    with pytest.raises(ModelError, match="clock time"):
        realized.covariance(source, "tick")
    with pytest.raises(ModelError, match="among A, B"):
        realized.beta(realized.covariance(source), "SPY")
    with pytest.raises(DataError, match="whole days"):
        realized.correlation(realized.covariance(source).iloc[1:])
