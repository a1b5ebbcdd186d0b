"""Regressors in the mean and the variance, variance targeting, and the calendar helpers."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import cvol
from cvol import regressors
from tests.support.cases import VARIANCES, build, euro_returns, pitfall_series, yen

Y = yen(2000)
DOLLAR = euro_returns()["USD"]
DAYS = regressors.calendar_dummies(Y, "monday", summer=["june", "july", "august"])


def test_a_constant_variance_gives_least_squares_and_its_standard_errors():
    levels = np.log(cvol.datasets.euro_rates()["JPY"])
    x = regressors.trend(levels, 2).join(regressors.harmonics(levels, 255.5, 2))
    fit = cvol.Model(variance="constant").fit(levels, x_mean=x)
    design = np.column_stack([np.ones(len(x)), x])
    inverse = np.linalg.pinv(design)
    assert_allclose(fit.params.iloc[:-1], inverse @ levels, rtol=1e-6)
    white = np.sqrt(inverse**2 @ fit.residuals**2)
    assert_allclose(fit.std_errors().iloc[:-1], white, rtol=1e-4)
    later = regressors.trend(3, 2, start=len(x) + 1).join(
        regressors.harmonics(3, 255.5, 2, start=len(x) + 1)
    )
    expected = np.column_stack([np.ones(3), later]) @ inverse @ levels
    assert_allclose(fit.forecast(3, x_mean=later).mean, expected, rtol=1e-7)


@pytest.mark.parametrize("variance", [name for name in VARIANCES if not name.startswith("ewma")])
@pytest.mark.slow
def test_coefficients_are_recovered_and_forecasts_follow_the_regressors(variance):
    model, params = build("arma(1,1)", variance, "t")
    x = pd.DataFrame(np.random.default_rng(0).uniform(size=(40_000, 2)) > 0.7, columns=["a", "b"])
    params |= {"x_mean[a]": 0.4, "x_variance[a]": 0.05, "x_variance[b]": -0.008}
    given = {"x_mean": x["a"], "x_variance": x}
    fit = model.fit(model.simulate(params, len(x), seed=1, init=1, **given)["return"], **given)
    assert fit.converged
    assert ((fit.params - pd.Series(params)) / fit.std_errors()).abs().max() < 4

    future = {"x_mean": {"a": [1, 0, 1, 0]}, "x_variance": {"b": 1, "a": [9, 0, 5, 0]}}
    forecast, paths = fit.forecast(4, **future), fit.forecast(4, seed=1, **future).simulate()
    assert_allclose((paths.volatility**2).mean(axis=1), forecast.variance, rtol=0.01)
    assert_allclose(
        paths.returns.mean(axis=1), forecast.mean, atol=0.015 * forecast.volatility.max()
    )
    losses = -fit.forecast(4, **future).simulate().returns.sum()
    # The VaR is from weighted paths, and each of the two has an error of up to 1%.
    assert fit.value_at_risk(0.99, 4, **future) == pytest.approx(losses.quantile(0.99), rel=0.03)


@pytest.mark.parametrize("variance", ["garch", "egarch", "aparch", "cgarch"])
@pytest.mark.parametrize("unit", [1e-8, 1e6])
def test_a_regressor_in_any_units_gives_the_same_fit(variance, unit):
    model, x = cvol.Model("constant", variance), DOLLAR.shift() ** 2
    fit = model.fit(Y, x_mean=DOLLAR, x_variance=x)
    scaled = model.fit(Y, x_mean=DOLLAR * unit, x_variance=x * unit)
    assert fit.params["x_variance[USD]"] != 0
    factors = [unit if name.startswith("x_") else 1 for name in fit.params.index]
    assert_allclose(scaled.params * factors, fit.params, rtol=1e-6, atol=1e-9)


def test_a_dummy_and_its_complement_give_the_same_fit():
    fit, other = (cvol.Model().fit(Y, x_variance=x) for x in (DAYS["monday"], 1 - DAYS["monday"]))
    assert_allclose(fit.volatility, other.volatility, rtol=1e-5)


@pytest.mark.parametrize("seed", range(20))
def test_lagged_squares_as_a_regressor_equal_an_arch_term(seed):
    y = pitfall_series(seed) / 100
    options = {"init": y.var(), "hold_back": 2}
    arch = cvol.Model("zero", "arch(2)").fit(y, **options)
    fit = cvol.Model("zero", "arch(1)").fit(y, x_variance=y.shift(2, fill_value=0) ** 2, **options)
    assert_allclose(fit.params, arch.params, rtol=1e-5, atol=1e-9)


def test_regressors_are_matched_by_date_or_else_by_position():
    expected = cvol.Model().fit(Y, x_mean=DOLLAR.loc[Y.index]).loglik
    for x in (DOLLAR, DOLLAR[::-1], DOLLAR.to_frame(), list(DOLLAR.loc[Y.index])):
        assert cvol.Model().fit(Y, x_mean=x).loglik == expected
    padded = [np.append(np.nan, series) for series in (Y, DOLLAR.loc[Y.index])]
    assert cvol.Model().fit(padded[0], x_mean=padded[1]).loglik == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x_mean": DOLLAR.loc[Y.index].shift(1, freq="D")}, "no row for 2006-1"),
        ({"x_mean": DOLLAR.loc[Y.index].reset_index(drop=True)}, "no row for"),
        ({"x_mean": np.ones(1999)}, "but the returns have 2,000 rows"),
        ({"x_variance": Y.shift() ** 2}, r"x_variance\[JPY\] is nan at 2006-1"),
        ({"x_variance": DAYS.assign(rest=1 - DAYS["monday"])}, r"\[rest\].*combination"),
        ({"x_mean": DAYS.assign(never=0)}, r"\[never\] is zero"),
        ({"x_mean": Y * 2}, "explains the returns exactly"),
        ({"x_mean": DAYS.astype(str)}, "must be numbers"),
        ({"x_mean": DAYS[["monday", "monday"]]}, "different name"),
        ({"x_mean": pd.concat([DOLLAR, DOLLAR])}, "repeats 1999-01-05"),
    ],
)
def test_unusable_regressors(options, message):
    with pytest.raises(cvol.DataError, match=message):
        cvol.Model().fit(Y, **options)


def test_no_regressor_is_ignored_or_assumed():
    plain, fit = cvol.Model().fit(Y), cvol.Model().fit(Y, x_variance=DAYS)
    with pytest.raises(cvol.ModelError, match="no x_mean, so it would be ignored"):
        plain.forecast(x_mean=1.0)
    with pytest.raises(cvol.ModelError, match=r"lacks x_variance\[monday\]"):
        cvol.Model().filter(Y, plain.params, x_variance=DAYS)
    with pytest.raises(cvol.ModelError, match="Pass that regressor too"):
        cvol.Model().filter(Y, fit.params)
    with pytest.raises(cvol.ModelError, match="Pass x_variance= with their values"):
        fit.value_at_risk()
    with pytest.raises(cvol.DataError, match="the fit's are monday, summer"):
        fit.forecast(x_variance={"monday": 1, "winter": 0})
    with pytest.raises(cvol.DataError, match="the horizon is 2"):
        fit.forecast(2, x_variance=DAYS.iloc[:3].to_numpy())
    later = DAYS.iloc[-2:].shift(7, freq="D")
    with pytest.raises(cvol.DataError, match="not after the last return"):
        fit.forecast(2, x_variance=DAYS.iloc[-2:])
    with pytest.raises(cvol.DataError, match="newest first"):
        fit.forecast(2, x_variance=later[::-1])
    forms = (later.iloc[-1], later.iloc[-1:, ::-1], list(later.iloc[-1]))
    assert len({fit.value_at_risk(x_variance=x) for x in forms}) == 1


@pytest.mark.parametrize("variance", ["garch(1,1)", "tgarch(1,1)", "aparch(1,1)"])
def test_a_regressor_that_takes_the_variance_below_zero_is_an_error(variance):
    model, params = build("zero", variance, "normal")
    fit = model.filter(Y, params | {"x_variance[monday]": -0.01}, x_variance=DAYS["monday"])
    for ask in (fit.forecast, lambda horizon, **x: fit.value_at_risk(0.99, horizon, **x)):
        with pytest.raises(cvol.ModelError, match=r"at step 2.*below zero"):
            ask(2, x_variance=[0, 1000])


@pytest.mark.parametrize("variance", ["constant", "arch(3)", "garch", "gjr", "cgarch", "figarch"])
@pytest.mark.parametrize("x", [None, DAYS], ids=["plain", "regressors"])
def test_targeting_sets_the_long_run_to_the_sample_variance(variance, x):
    model = cvol.Model("constant", variance, "skewt")
    fit = model.fit(Y, x_variance=x, variance_targeting=True)
    assert fit.converged
    assert fit.long_run_variance == pytest.approx(np.mean(fit.residuals**2), rel=1e-7)
    assert fit.loglik == pytest.approx(model.filter(Y, fit.params, x_variance=x).loglik, abs=1e-8)
    assert fit.loglik < model.fit(Y, x_variance=x, start=fit.params).loglik + 1e-8
    assert "targeted" in fit.summary()


def test_targeting_with_nothing_else_to_estimate():
    fit = cvol.Model("zero", "constant").fit(Y, variance_targeting=True)
    assert fit.params["omega"] == pytest.approx(np.mean(Y**2))
    with pytest.raises(cvol.ModelError, match="no long-run variance"):
        cvol.Model(variance="igarch").fit(Y, variance_targeting=True)


def test_calendar_helpers():
    dates = pd.to_datetime(["2024-05-30", "2024-05-31", "2024-06-03", "2024-06-05"])
    dummies = regressors.calendar_dummies(dates, "Monday", summer=["june", "july"])
    assert dummies.to_dict("list") == {"Monday": [0, 0, 1, 0], "summer": [0, 0, 1, 1]}
    assert regressors.non_trading_days(dates).to_dict() == dict(
        zip(dates[1:], [0, 2, 1], strict=True)
    )
    assert regressors.trend(dates, 2).to_dict("list") == {
        "trend": [1, 2, 3, 4],
        "trend2": [1, 4, 9, 16],
    }
    waves = regressors.harmonics(4, 4, 2)
    assert list(waves) == ["sin1_4", "cos1_4", "cos2_4"]
    assert_allclose(waves.T, [[1, 0, -1, 0], [0, -1, 0, 1], [-1, 1, -1, 1]], atol=1e-12)
    with pytest.raises(cvol.ModelError, match="'monday'"):
        regressors.calendar_dummies(dates, "lundi")
    with pytest.raises(cvol.DataError, match="need a date"):
        regressors.non_trading_days(pd.RangeIndex(5))
