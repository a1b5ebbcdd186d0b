"""Backtests against cold fits of each window."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import cvol
from tests.support import shared
from tests.support.cases import (
    COMBINATIONS,
    DISTRIBUTIONS,
    build,
    euro_returns,
    pitfall_series,
    quiet_fit,
    yen,
)
from tests.support.wild import WILD

MODEL = cvol.Model(dist="t")
Y = yen(1300)


def one_period(fit, value):
    forecast = fit.forecast()
    mean, volatility = forecast.mean[1], forecast.volatility[1]
    shape = fit.params[list(fit.model.dist._names())]
    pit = fit.model.dist.cdf((value - mean) / volatility, **shape)
    return [value, mean, volatility, fit.value_at_risk(), fit.expected_shortfall(0.99), pit]


COLUMNS = ["return", "mean", "volatility", "var_0.99", "es_0.99", "pit"]


@pytest.mark.parametrize("parts", COMBINATIONS[::2], ids=str)
def test_each_row_is_the_forecast_of_its_own_window(parts):
    model, _ = build(*parts)
    y = pitfall_series(4, 1206)
    test = cvol.backtest(model, y, window=1200, refit_every=2)
    fits = test.fits
    assert list(fits.index) == [1200, 1202, 1204]
    for first, row in fits.iterrows():
        fit = model.filter(y.iloc[first - 1200 : first], row[list(model.param_names)])
        assert row["loglik"] == pytest.approx(fit.loglik, abs=1e-7)
        assert_allclose(
            test.table.loc[first, COLUMNS].astype(float), one_period(fit, y[first]), 1e-8, 1e-12
        )
        state = fit.state()
        state.update(y[first])
        assert test.table["var_0.95"][first + 1] == pytest.approx(
            state.value_at_risk(0.95), rel=1e-8
        )


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"expanding": True},
        {"init": "backcast", "hold_back": 3},
        {"fixed": {"nu": 5}, "variance_targeting": True},
        {"x_mean": euro_returns()["USD"].shift(), "x_variance": euro_returns()["GBP"].shift() ** 2},
    ],
    ids=lambda options: " ".join(options),
)
@pytest.mark.parametrize("variance", ["garch", "egarch", "cgarch"])
def test_refits_equal_cold_fits(variance, options):
    model = cvol.Model("constant", variance, "t")
    test = cvol.backtest(model, Y, window=1000, **options)
    options = dict(options)
    expanding = options.pop("expanding", False)
    for first in (1000, 1001, 1127, 1128, 1299):
        cold = model.fit(Y.iloc[0 if expanding else first - 1000 : first], **options)
        future = {key: x[Y.index[first]] for key, x in options.items() if key.startswith("x_")}
        assert test.fits["loglik"][Y.index[first]] == pytest.approx(cold.loglik, abs=0.01)
        assert test.table["var_0.99"][Y.index[first]] == pytest.approx(
            cold.value_at_risk(**future), rel=2e-3
        )


@pytest.mark.parametrize("window", [250, 1000])
@pytest.mark.parametrize("variance", ["garch", "gjr"])
@pytest.mark.parametrize("name", ["JPY", "IBM"])
@pytest.mark.slow
def test_warm_starts_cost_no_quality(name, variance, window):
    frame = euro_returns() if name == "JPY" else shared.table("dow30_daily.csv")
    model, y = cvol.Model("constant", variance, "t"), frame[name].to_numpy()[:3000]
    warm = cvol.backtest(model, y, window).fits["loglik"].iloc[::5]
    cold = [quiet_fit(model, y[first - window : first]).loglik for first in warm.index]
    assert np.mean(warm > np.array(cold) - 0.05) >= 0.99


@pytest.mark.parametrize("method", ["parametric", "fhs", "gpd", "historical"])
@pytest.mark.parametrize(("horizon", "side"), [(1, "short"), (5, "long")])
def test_methods_sides_and_horizons(method, horizon, side):
    options = {"horizon": horizon, "side": side, "method": method, "paths": 2000}
    y = Y.iloc[:1040]
    test = cvol.backtest(MODEL, y, 1000, refit_every=10, levels=0.99, **options)
    table, day = test.table, y.index[1020]
    fit = MODEL.filter(y.iloc[20:1020], test.fits.loc[day, list(MODEL.param_names)])
    assert len(table) == 41 - horizon
    assert table["return"][day] == pytest.approx(y.iloc[1020 : 1020 + horizon].sum())
    assert table["var_0.99"][day] == pytest.approx(fit.value_at_risk(0.99, **options))
    assert table["es_0.99"][day] == pytest.approx(fit.expected_shortfall(0.99, **options))
    losses = table["return"] * (1 if side == "short" else -1)
    assert table["hit_0.99"].equals(losses > table["var_0.99"])
    assert table["pit"].corr(table["return"] / table["volatility"], "spearman") > 0.99
    hits = table["hit_0.99"].iloc[::horizon]
    assert test.tests()["statistic"][0.99, "kupiec"] == cvol.risk.kupiec(hits, 0.99).statistic


@WILD
@pytest.mark.parametrize(
    "options", [{}, {"refit_every": 7, "method": "fhs"}, {"horizon": 3, "paths": 600}]
)
@pytest.mark.parametrize("variance", ["gjr", "figarch(1,1,160)"])  # long enough for transforms
def test_a_huge_return_changes_no_earlier_forecast(variance, options):
    shocked = Y.iloc[:560].copy()
    shocked.iloc[530] = -25.0
    tables = [
        cvol.backtest(
            cvol.Model("constant", variance, "t"), y, 500, x_mean=y.shift(fill_value=0), **options
        ).table.filter(regex="mean|vol|var_|es_")
        for y in (Y.iloc[:560], shocked)
    ]
    assert tables[0].iloc[:31].equals(tables[1].iloc[:31])
    assert (tables[0].iloc[31] != tables[1].iloc[31]).all()


def test_regressors_known_ahead_are_used_on_request():
    days = cvol.regressors.calendar_dummies(Y, "monday")
    options = {"horizon": 3, "paths": 2000}
    test = cvol.backtest(MODEL, Y.iloc[:1003], 1000, x_mean=days, x_known=True, **options)
    expected = MODEL.fit(Y.iloc[:1000], x_mean=days).value_at_risk(
        x_mean=days.iloc[1000:1003], **options
    )
    assert test.table["var_0.99"].iloc[0] == pytest.approx(expected, rel=1e-5)


@WILD
def test_a_failed_refit_keeps_the_last_good_parameters_and_is_flagged():
    y = Y.iloc[:700].copy()
    y.iloc[300:450] = 0.0
    model = cvol.Model("constant", "arch(1)")
    with (
        pytest.warns(cvol.DataWarning, match=r"stale|exactly zero"),
        pytest.warns(cvol.ConvergenceWarning, match="refits failed"),
    ):
        test = cvol.backtest(model, y, 100, refit_every=10, init=1.0)
    fits, names = test.fits, list(model.param_names)
    failed = fits[~fits["converged"]]
    assert list(failed.index) == list(y.index[400:451:10])
    assert failed["error"].str.contains("constant").all()
    assert (failed[names] == fits.loc[y.index[390], names]).all(axis=None)
    assert test.table.notna().all(axis=None)


def test_a_model_with_nothing_to_estimate():
    model = cvol.Model("zero", "riskmetrics")
    table = cvol.backtest(model, Y, 1000, refit_every=50).table
    assert_allclose(table["volatility"], model.fit(Y).volatility.iloc[1000:])


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
@pytest.mark.slow
def test_a_true_model_passes_its_tests(distribution):
    model, params = build("constant", "gjr(1,1)", distribution)
    test = cvol.backtest(model, model.simulate(params, 7000, seed=1)["return"], 3000, 100)
    pvalues = pickle.loads(pickle.dumps(test)).tests()["pvalue"].dropna()
    assert len(pvalues) > 20
    assert pvalues.min() > 0.02 / len(pvalues)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 1300}, "nothing to forecast"),
        ({"window": 5}, "Too few returns"),
        ({"refit_every": 0}, "refit_every"),
        ({"levels": [0.99, 0.05]}, "level=0.95"),
        ({"x_known": True}, "there are none"),
        ({"method": "fhs", "levels": 0.9999, "refit_every": 500}, "No period.*too few"),
        ({"workers": 2, "executor": object()}, "would be ignored"),
    ],
)
def test_bad_requests_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        cvol.backtest(MODEL, Y, **options)


def test_dates_label_the_period_forecast():
    test = cvol.backtest(MODEL, Y, 1290, refit_every=4)
    pd.testing.assert_index_equal(test.table.index, Y.index[1290:])
    pd.testing.assert_index_equal(test.fits.index, Y.index[1290::4])


@WILD
def test_illiquid_windows_are_named_though_the_sample_is_not():
    y = Y.copy()
    y.iloc[np.flatnonzero(np.arange(300) % 5 < 3)] = 0.0
    with pytest.warns(cvol.DataWarning, match="windows, up to 61% of the returns are exactly zero"):
        cvol.backtest(MODEL, y, 250, 50)


@WILD
def test_a_short_position_keeps_every_test_after_a_large_rise():
    y = Y.copy()
    y.iloc[1200] = 15.0
    tests = cvol.backtest(cvol.Model(), y, 1000, 500, 0.99, side="short").tests()
    assert tests["pvalue"][0.99, "berkowitz_tail"] < 1e-6


def test_the_negative_var_of_a_fund_that_nearly_always_gains_can_be_tested():
    returns = 2e-4 + 1e-4 * np.random.default_rng(0).standard_normal(600)
    test = cvol.backtest(cvol.Model(variance="constant"), returns, 300, 50, levels=0.95)
    assert (test.table["var_0.95"] < 0).all()
    assert test.tests().loc[(0.95, "violations"), "statistic"] == test.table["hit_0.95"].sum()
    assert not test.tests(seed=1).equals(test.tests())
