"""Each estimator equals its definition, and recovers what it claims to in simulation."""

import io
import json

import matplotlib
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot
from numpy.testing import assert_allclose

import cvol
from cvol import DataError, DataWarning, ModelError, plots, realized
from tests.support import plain_realized as plain
from tests.support.plain_realized import frame, ticks

matplotlib.use("agg")

VARIANCE = 1e-4


def market(days, count, noise=0.0, jump=0.0, night=0.0, seed=0):
    """Evenly spaced prices whose variance is U-shaped over the day, and the true quarticity."""
    rng = np.random.default_rng(seed)
    shape = 1 + 6 * np.linspace(-0.5, 0.5, count) ** 2
    shares = shape / shape.sum()
    returns = rng.normal(0, np.sqrt(np.append(night, VARIANCE * shares)), (days, count + 1))
    returns[np.arange(days), rng.integers(count // 10, count - count // 10, days)] += jump
    logs = returns.cumsum() + rng.normal(0, noise, returns.size)
    offsets = np.linspace(34_200e9, 57_600e9, count + 1).round().astype("m8[ns]")
    times = (np.datetime64("2020-01-01") + np.arange(days))[:, None] + offsets
    table = pd.DataFrame({"time": times.ravel(), "price": 100 * np.exp(logs)})
    return table, count * np.sum((VARIANCE * shares) ** 2)


def assert_mean(values, truth, bias=0.0):
    error = 3.5 * values.std() / len(values) ** 0.5
    assert error < 0.1 * truth
    assert abs(values.mean() - truth) < error + bias * truth, values.name


@given(st.integers(0, 10**6), st.integers(60, 400), st.sampled_from([1e-6, 1e-3, 100.0]))
def test_definitions_in_any_units(seed, count, scale):
    returns = scale * np.random.default_rng(seed).standard_t(4, count)
    expected = plain.measures(returns)
    assert_allclose(realized.from_returns(returns, list(expected)), list(expected.values()), 1e-9)


def test_prices_returns_and_ticks_agree():
    day = ticks(1, 1003)
    names = ["rv_tick", "rv_10ticks", "kernel", "kernel_flat_top", "two_scale", "preaveraged"]
    table, logs = realized.daily(day, measures=names), np.log(day["price"])
    assert_allclose(realized.from_prices(day["price"], names), table[names].iloc[0], 1e-12)
    assert_allclose(realized.from_returns(logs.diff(), names), table[names].iloc[0], 1e-9)
    tens = np.diff(logs.iloc[[*range(0, 1003, 10), 1002]])
    assert realized.daily(day, "10ticks")["rv"].item() == pytest.approx(tens @ tens, rel=1e-9)
    sampled = realized.intraday_returns(day, "10ticks")
    assert_allclose(sampled["return"], tens, 1e-8)
    assert list(sampled["time"].iloc[[0, -1]]) == list(day["time"].iloc[[10, -1]])
    lags = int(realized.from_prices(day["price"], "kernel_bandwidth"))
    assert realized.from_prices(day["price"], f"kernel_H{lags}") == table["kernel"].item()


def test_without_noise_or_jumps():
    prices, quarticity = market(400, 390)
    variances = ["rv", "bipower", "medrv", "minrv", "continuous", "subsampled_5min"]
    fourths = ["quarticity", "tripower_quarticity", "med_quarticity"]
    others = ["semivariance_up", "semivariance_down", "bns_ratio_max_z", "bns_linear_z"]
    table = realized.daily(prices, "1min", [*variances, *fourths, *others, "jump", "jump_pvalue"])
    for name in variances:
        assert_mean(table[name], VARIANCE, bias=0.005)
    for name in fourths:
        assert_mean(table[name], quarticity, bias=0.015)
    for name in others[:2]:
        assert_mean(table[name], VARIANCE / 2)
    for name in others[2:]:
        assert abs(table[name].mean()) < 0.3
        assert 0.85 < table[name].std() < 1.15
    assert 0.02 < (table["jump_pvalue"] < 0.05).mean() < 0.1
    assert (table["jump"] > 0).mean() < 0.015


def test_with_a_jump_each_day():
    prices, quarticity = market(150, 4680, jump=-0.01)
    robust = ["bipower", "medrv", "minrv", "continuous"]
    others = ["rv", "jump", "semivariance_down", "semivariance_up", "med_quarticity"]
    table = realized.daily(prices, "5s", robust + others)
    assert_mean(table["rv"], VARIANCE + 1e-4)
    for name in robust:
        assert_mean(
            table[name], VARIANCE, bias=0.04 if name in ("bipower", "continuous") else 0.002
        )
    assert (table["jump"] > 0).all()
    assert_mean(table["jump"], 1e-4, bias=0.04)
    assert_mean(table["semivariance_down"] - table["semivariance_up"], 1e-4)
    assert_mean(table["med_quarticity"], quarticity, bias=0.01)


def test_with_noise():
    noise, count = 4e-4, 11_700
    prices, quarticity = market(100, count, noise=noise)
    robust = ["kernel", "kernel_flat_top", "two_scale", "preaveraged"]
    others = ["rv_tick", "rv", "subsampled", "noise_variance", "optimal_interval"]
    table = realized.daily(prices, measures=robust + others)
    assert_mean(table["rv_tick"], VARIANCE + 2 * count * noise**2)
    for name in robust:
        assert_mean(table[name], VARIANCE, bias=0.02)
        assert table[name].std() < 0.7 * table["rv"].std()
    assert_mean(table["subsampled"], VARIANCE + 2 * 78 * noise**2)
    assert table["subsampled"].std() < table["rv"].std()
    assert_mean(table["noise_variance"], noise**2 + VARIANCE / (2 * count))
    best = 23_400 / (quarticity / (2 * noise**2) ** 2) ** (1 / 3)
    assert_mean(table["optimal_interval"], best, bias=0.05)
    signature = realized.signature(prices, ["2s", "1min", "10s"])["rv"]
    assert_allclose(signature, VARIANCE + 2 * 23_400 / np.array([2, 10, 60]) * noise**2, 0.03)


def test_the_default_kernel_is_never_negative():
    for count in range(2, 120):
        assert realized.from_returns(0.01 * (-1.0) ** np.arange(count), "kernel") >= 0
    with pytest.warns(DataWarning, match="negative"):
        assert realized.from_returns(0.01 * (-1.0) ** np.arange(28), "kernel_flat_top_H1") < 0


def test_too_few_returns_give_nan_and_a_warning():
    few = frame(("2024-01-02 10:01", 5.0), ("2024-01-03 10:01", 5.0), ("2024-01-03 10:07", 6.0))
    with pytest.warns(DataWarning, match="'rv' or 'medrv' is NaN for 2024-01-02, 2024-01-03"):
        table = realized.daily(few, measures=["rv", "medrv"])
    assert_allclose(table[["rv", "medrv"]], [[np.nan, np.nan], [np.log(1.2) ** 2, np.nan]])
    assert list(table["n_returns"]) == [0, 2]
    for name in ("preaveraged", "kernel_H30", "two_scale_K30", "subsampled_30ticks"):
        with pytest.warns(DataWarning, match="NaN"):
            assert np.isnan(realized.from_prices(ticks(1, 20)["price"], name))


def test_a_price_that_never_moves():
    flat = ticks(1, 300).assign(price=7.0)
    names = ["rv", "bipower", "jump", "kernel", "kernel_flat_top", "two_scale", "preaveraged"]
    assert (realized.daily(flat, measures=names)[names] == 0).all(axis=None)
    with pytest.warns(DataWarning, match="NaN"):
        realized.daily(flat, measures=["bns_linear_z", "jump_pvalue", "optimal_interval"])


def test_a_grid_finer_than_the_data_is_not_taken_for_jumps_in_silence():
    with pytest.warns(DataWarning, match="interval 10s are zero for 2024-03-07"):
        realized.daily(ticks(1, 200), "10s", "jump")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"measures": "bipwer"}, "Did you mean 'bipower'"),
        ({"measures": "rv_H3"}, "takes no setting"),
        ({"measures": "kernel_K3"}, "only the setting H"),
        ({"measures": "kernel_H0"}, "whole number from 1"),
        ({"measures": "jump_level99"}, "confidence"),
        ({"measures": "subsampled_5min_by_2min"}, "multiple"),
        ({"measures": "rv_5min_by_1min"}, "no measure"),
        ({"measures": []}, "list of texts"),
        *(({"every": x}, "every must be") for x in (5, "5", "0min", "1M", "2d", "1ms", "1.5ticks")),
        ({"overnight": "scale"}, "must be one of"),
        ({"overnight": "add", "measures": "bipower"}, "none"),
        ({"overnight": "areal-taylor", "measures": "kernel"}, "clock time"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ModelError, match=message):
        realized.daily(ticks(), **options)


def test_an_interval_that_no_measure_follows():
    with pytest.warns(cvol.ModelWarning, match="kernel_1min"):
        realized.daily(ticks(), "1min", "kernel")


def test_bad_arrays():
    with pytest.raises(DataError, match="return at row 1 is nan"):
        realized.from_returns([0.1, np.nan, 0.2])
    with pytest.raises(DataError, match="price at row 2 is 0"):
        realized.from_prices([1, 2, 0])
    with pytest.raises(DataError, match="one series"):
        realized.from_returns(np.ones((3, 2)))
    with pytest.raises(DataError, match="order"):
        realized.from_prices(ticks(1).set_index("time")["price"][::-1])
    with pytest.raises(ModelError, match="needs the times"):
        realized.from_returns([0.1, 0.2], "rv_5min")
    with pytest.warns(DataWarning, match="from_prices"):
        realized.from_returns(ticks(1)["price"])


@pytest.mark.study
def test_overnight_treatments_recover_the_whole_day():
    prices, _ = market(1500, 26, night=0.4 * VARIANCE)
    base = realized.daily(prices, "15min", ["rv", "bipower"])
    nights = np.log(base["open"] / base["close"].shift())
    sessions = np.log(base["close"] / base["open"]).iloc[1:]
    squares = np.diff(np.log(prices["price"].to_numpy().reshape(-1, 27))) ** 2
    weights = ((nights**2).mean() + base["rv"].mean()) / (26 * squares.mean(axis=0))
    expected = {
        "add": base["rv"] + nights**2,
        "martens": base["rv"] * (1 + (nights**2).mean() / (sessions**2).mean()),
        "hansen-lunde": base["rv"] * (nights + sessions).var(ddof=0) / base["rv"].iloc[1:].mean(),
        "areal-taylor": squares @ weights,
    }
    spread = {}
    for method, values in expected.items():
        table = realized.daily(prices, "15min", ["rv", "bipower"], overnight=method)
        assert_allclose(table["rv"], values, 1e-9)
        assert_allclose(table["overnight"], nights)
        assert table["bipower"].equals(base["bipower"])
        assert table["rv"].mean() == pytest.approx(1.4 * VARIANCE, rel=0.08)
        assert json.loads(json.dumps(table.attrs, allow_nan=False)) == table.attrs
        spread[method] = table["rv"].std() / table["rv"].mean()
    assert min(spread, key=spread.get) == "areal-taylor"
    found = table.attrs["overnight"]["rv"]
    assert_allclose([found["09:45:00"], found["16:00:00"]], weights[[0, -1]], 1e-9)


def test_weights_do_not_inflate_a_half_day():
    prices, _ = market(800, 26)
    closes = dict.fromkeys(pd.date_range("2020-01-01", periods=400), "12:45")
    table = realized.daily(prices, "15min", early_closes=closes, overnight="areal-taylor")
    night = (table["overnight"] ** 2).mean()
    assert_mean(table["rv"].iloc[:400], VARIANCE / 2 + night)
    assert_mean(table["rv"].iloc[400:], VARIANCE + night)


def test_overnight_by_symbol_and_its_doubts():
    first, second = ticks(25, 50), ticks(25, 50, seed=1)
    both = pd.concat([first.assign(symbol="A"), second.assign(symbol="B")])
    table, alone = (realized.daily(source, overnight="martens") for source in (both, second))
    assert_allclose(table.query("symbol == 'B'")["rv"], alone["rv"])
    assert table.attrs["overnight"]["B"] == alone.attrs["overnight"]
    with pytest.warns(DataWarning, match="fewer than 20"):
        assert realized.daily(ticks(2), overnight="areal-taylor")["rv"].isna().all()
    first.loc[500:, "price"] /= 2
    with pytest.warns(DataWarning, match="into 2024-03-17 .* split"):
        realized.daily(first, overnight="add")


def test_the_signature_plot():
    both = pd.concat([ticks().assign(symbol="_$a"), ticks(seed=1).assign(symbol=r"$\b{$")])
    table = realized.signature(both)
    assert table.loc[300, "_$a"] == pytest.approx(plain.daily_rv(ticks()).mean())
    figure, ax = pyplot.subplots()
    assert plots.signature(table, ax=ax) is figure
    assert_allclose([line.get_ydata() for line in ax.lines], table.T)
    figure.savefig(io.BytesIO())
    by_ticks = realized.signature(ticks(), ["tick", "5ticks"])
    assert "ticks" in plots.signature(by_ticks).axes[0].get_xlabel()
    pyplot.close("all")
    with pytest.raises(ModelError, match="all in clock time"):
        realized.signature(ticks(), ["tick", "5min"])
    with pytest.raises(DataError, match="signature"):
        plots.signature(ticks())
