"""What every model of a series has in common: units, transforms, floors, rolling, bad input."""

import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import cvol
from tests.support.rolling import rolled_forecasts
from tests.support.series_cases import arma, daily

RV = daily()["rv"]
MODELS = [
    cvol.ARIMA(1, 0, 1),
    cvol.ARIMA([1, 5], 1, 1, transform="log"),
    cvol.ARFIMAX(1, 0, transform="sqrt"),
    cvol.ARFIMAX(variance="ewma", dist="t", transform="log", stationary=False),
    cvol.HAR(),
    cvol.HAR(horizon=2, transform="log"),
]
EACH = pytest.mark.parametrize("model", MODELS, ids=repr)


@settings(max_examples=18, derandomize=True, deadline=None)
@given(st.sampled_from(MODELS), st.floats(-8, 12))
def test_the_fit_is_the_same_in_any_units(model, power):
    fit, other = model.fit(RV), model.fit(RV * 10**power)
    assert fit.converged
    assert_allclose(other.forecast(8).variance, fit.forecast(8).variance * 10**power, rtol=1e-5)
    assert_allclose(other.std_residuals, fit.std_residuals, atol=1e-5)


@EACH
def test_conventions(model, tmp_path):
    fit = model.fit(pd.concat([pd.Series(np.nan, [pd.Timestamp("2019-12-31")]), RV]))
    given, forecast = model.filter(RV, fit.params), fit.forecast(12)
    assert (given.loglik, given.converged) == (pytest.approx(fit.loglik), False)
    assert fit.bic - fit.aic == pytest.approx(fit._parameter_count * (np.log(fit.nobs) - 2))
    assert_allclose(forecast.mean[:5], given.forecast(5).mean, rtol=1e-12)
    assert_allclose(forecast.volatility**2, forecast.mean)
    interval = forecast.interval()
    assert ((interval["lower"] >= 0) & (interval["lower"] < forecast.mean)).all()
    assert (forecast.mean < interval["upper"]).all()
    earlier = model.filter(RV.iloc[:-1], fit.params).forecast().mean[1]
    assert fit.fitted[RV.index[-1]] == pytest.approx(earlier, rel=2e-3)
    assert eval(repr(model), {type(model).__name__: type(model)}) == model
    assert "not estimated" in given.summary()
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.transform = None
    for item in (model, fit):
        cvol.save(item, tmp_path / "item.json")
        for copy in (cvol.load(tmp_path / "item.json"), pickle.loads(pickle.dumps(item))):
            if item is model:
                assert copy == model
            else:
                assert copy.summary() == fit.summary()
                assert copy.forecast(12).to_frame().equals(forecast.to_frame())
    assert repr(pickle.loads(pickle.dumps(forecast))) == repr(forecast)


@pytest.mark.parametrize(("transform", "undo"), [("log", np.exp), ("sqrt", np.square)])
def test_retransformed_forecasts_are_the_means_of_paths(transform, undo):
    y = 6 + 0.5 * arma([0.9], [], 200)
    fit = cvol.ARIMA(1, transform=transform).filter(undo(y), [6, 0.9, 0.25])
    forecast, paths, rng = fit.forecast(15), np.full(200_000, y[-1]), np.random.default_rng(0)
    for step in range(1, 16):
        paths = 6 + 0.9 * (paths - 6) + 0.5 * rng.normal(size=len(paths))
        assert forecast.mean[step] == pytest.approx(undo(paths).mean(), rel=0.012)
    assert forecast.mean[15] > 1.025 * undo(forecast.transformed_mean[15])
    edges = np.quantile(undo(paths), [0.05, 0.95])
    assert_allclose(forecast.interval(0.9).loc[15], edges, rtol=0.02)


def test_a_floor_is_never_silent():
    rv = RV.mask(RV.index.isin(RV.index[[300, -1]]), 100 * RV.max())
    fit = cvol.HAR((1,)).filter(rv, [1e-4, -0.05])
    with pytest.warns(cvol.ModelWarning, match="first at step 1"):
        forecast = fit.forecast(2)
    assert list(forecast.floored) == [True, False]
    assert forecast.transformed_mean[1] < 0 < forecast.variance[1] == rv.min()
    with pytest.warns(cvol.ModelWarning, match="fitted value"):
        assert fit.fitted.min() > 0
    assert cvol.HAR((1,)).filter(rv - RV.mean(), [1e-4, -0.05]).forecast().mean[1] < 0
    zigzag = pd.Series(np.append(np.tile([1.0, 2.0], 30) + RV[:60], [9.0, 1.0]))
    with pytest.warns(cvol.ModelWarning, match="first at row 61"):
        rolled = rolled_forecasts(cvol.HAR((1,)), zigzag, 60, refit_every=5)
    assert rolled.floored.tolist() == [False, True]


@pytest.mark.parametrize("expanding", [False, True])
@EACH
def test_rolling_equals_fits_to_each_window(model, expanding):
    rolled = rolled_forecasts(model, RV, 570, 4, expanding=expanding)
    assert rolled.index.equals(RV.index[570:])
    assert rolled.converged.all()
    for row in (0, 11, 29):
        fit = model.fit(RV.iloc[0 if expanding else row : 570 + row])
        assert_allclose(rolled.forecasts[row], fit.forecast(4).mean, rtol=1e-3)


@EACH
def test_rolling_uses_nothing_later_and_keeps_parameters_between_refits(model):
    changed = RV.mask(RV.index >= RV.index[585], 3 * RV)
    first, second = (
        rolled_forecasts(model, rv, 570, 3, refit_every=7).forecasts for rv in (RV, changed)
    )
    assert_array_equal(first[:16], second[:16])
    assert (second[16] > first[16]).all()
    kept = model.filter(RV.iloc[7:580], model.fit(RV.iloc[7:577]).params)
    assert first[10, 0] == pytest.approx(kept.forecast().mean[1], rel=2e-3)


@pytest.mark.filterwarnings("ignore::cvol.ModelWarning")
@pytest.mark.parametrize("expanding", [False, True])
@pytest.mark.parametrize("spike", [40, 300], ids=["in the first window", "later"])
def test_a_bad_print_spoils_no_other_window_of_a_rolling_har(spike, expanding):
    model, table = cvol.HAR(quarticity=True), daily().copy()
    table.loc[table.index[spike], ["rv", "quarticity"]] *= [1e3, 1e6]
    rolled = rolled_forecasts(model, table, 150, 3, expanding=expanding)
    for row in range(0, 450, 15):
        fit = model.fit(table.iloc[0 if expanding else row : 150 + row])
        assert_allclose(rolled.forecasts[row], fit.forecast(3).mean, rtol=1e-7)


@pytest.mark.parametrize("expanding", [False, True])
@pytest.mark.parametrize("order", [(2, 0, 1), (0, 2, 2), (0, 0, 3), (0, 1, 0)], ids=str)
def test_an_arima_that_follows_its_optimum_equals_cold_fits(order, expanding):
    model = cvol.ARIMA(*order, constant=order[1] < 2, transform="log")
    rolled = rolled_forecasts(model, RV[:330], 300, 3, expanding=expanding)
    for row in range(0, 30, 4):
        fit = model.fit(RV.iloc[0 if expanding else row : 300 + row])
        assert_allclose(rolled.forecasts[row], fit.forecast(3).mean, rtol=1e-4)


def test_rolling_a_table():
    model = cvol.HAR(jumps=True, leverage=True, transform="log")
    expected = model.fit(daily().iloc[9:599]).forecast(3).mean
    assert_allclose(rolled_forecasts(model, daily(), 590, 3).forecasts[-1], expected, rtol=1e-10)


@pytest.mark.parametrize("model", [cvol.ARIMA(1), cvol.ARFIMAX(), cvol.HAR((1, 2))], ids=repr)
def test_a_refit_that_fails_is_flagged(model):
    values = np.concatenate([np.full(62, 5.0), 5 + arma([], [], 70) / 4, np.full(63, 5.0)])
    with (
        pytest.warns(cvol.ModelWarning, match="12 periods have no forecast"),
        pytest.warns(cvol.ConvergenceWarning, match="row 60: .*constant"),
    ):
        rolled = rolled_forecasts(model, values, 60, refit_every=12)
    assert np.isnan(rolled.forecasts[:12]).all()
    assert np.isfinite(rolled.forecasts[12:]).all()
    assert rolled.converged[[0, 40, -1]].tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("series", "message"),
    [
        (RV.iloc[:8], "Too few"),
        (0 * RV + 1, "constant"),
        (RV.mask(RV.index == "2020-02-03"), "NaN at 2020-02-03"),
        (RV.mask(RV.index == "2020-02-03", 0.0), "0 at 2020-02-03, which has no logarithm"),
        (np.log(RV), "cannot be negative"),
        (RV.iloc[::-1], "newest first"),
        (RV * 1e80, "extreme size"),
    ],
)
@pytest.mark.parametrize("kind", [cvol.ARIMA, cvol.ARFIMAX, cvol.HAR])
def test_bad_series(kind, series, message):
    with pytest.raises(cvol.DataError, match=message):
        kind(transform="log").fit(series)
