"""Forecasts against simulated paths and closed forms; paths against the filter and the shocks."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import cvol
from tests.support import plain
from tests.support.cases import COMBINATIONS, DISTRIBUTIONS, MOSTLY_SLOW, build, path, yen
from tests.support.wild import WILD


def after_a_fall(*parts):
    model, params = build(*parts)
    y = path(model, params, 2000, seed=3)["return"].to_numpy()
    return model.filter(np.append(y, -6.0), params)


def assert_mean_of(paths, expected):
    assert paths.index.equals(expected.index)
    values = paths.to_numpy()
    error = values.std(axis=1, ddof=1) / np.sqrt(values.shape[1])
    assert ((values.mean(axis=1) - expected).abs() <= 4.5 * error + 1e-9).all()


@WILD
@pytest.mark.parametrize("parts", MOSTLY_SLOW, ids=str)
@pytest.mark.study
def test_forecast_is_the_mean_of_simulated_paths(parts):
    fit = after_a_fall(*parts)
    forecast, paths = (
        fit.forecast(8, paths=200_000),
        fit.forecast(8, paths=40_000, seed=1).simulate(),
    )
    assert_mean_of(paths.volatility**2, forecast.variance)
    if "residuals" not in forecast.method:  # whose mean and variance are not quite 0 and 1
        assert_mean_of(paths.returns, forecast.mean)
        assert_mean_of(paths.returns.sub(forecast.mean, axis=0) ** 2, forecast.error_variance)


def test_method_says_what_has_no_closed_form():
    assert after_a_fall("zero", "tgarch(2,1)", "skewt", "variance").forecast(5).method == "exact"
    in_mean = after_a_fall("zero", "garch(1,1)", "t", "volatility")
    assert in_mean.forecast(5).method == "exact, mean by simulation"
    fit = after_a_fall("zero", "aparch(1,1)", "t")
    assert (fit.forecast(1).method, fit.forecast(2).method) == ("exact", "simulation")
    with pytest.raises(cvol.ModelError, match="no exact forecast"):
        fit.forecast(2, method="exact")


def test_gjr_weights_gamma_by_the_skewed_distributions_own_lower_variance():
    fit = after_a_fall("constant", "gjr(1,1)", "skewt")
    lower = plain.distribution("skewt", DISTRIBUTIONS["skewt"]).expect(np.square, high=0)
    assert lower > 0.55
    assert fit.persistence == pytest.approx(0.03 + 0.1 * lower + 0.87, abs=1e-10)
    variance = fit.forecast(30).variance.to_numpy()
    assert_allclose(variance[1:], 0.05 + fit.persistence * variance[:-1])


@pytest.mark.study
def test_egarch_after_a_fall_against_paths_drawn_by_numpy():
    fit = after_a_fall("constant", "egarch(1,1)", "normal")
    _, omega, alpha, gamma, beta = fit.params
    z = np.full(2_000_000, fit.std_residuals.iloc[-1])
    log_variance, generator = 2 * np.log(fit.volatility.iloc[-1]), np.random.default_rng(0)
    for variance in fit.forecast(5).variance:
        news = alpha * (np.abs(z) - np.sqrt(2 / np.pi)) + gamma * z
        log_variance = omega + news + beta * log_variance
        assert np.exp(log_variance).mean() == pytest.approx(variance, rel=1e-3)
        z = generator.standard_normal(len(z))


def test_garch_forecast_decays_geometrically_to_the_long_run():
    fit = after_a_fall("constant", "gjr(1,1)", "t")
    gap = fit.forecast(50).variance - fit.long_run_variance
    assert_allclose(gap, gap[1] * 0.95 ** np.arange(50), rtol=1e-10)


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_egarch_long_run_is_the_limit_of_the_forecast(distribution):
    fit = after_a_fall("constant", "egarch(2,2)", distribution)
    assert fit.forecast(2000).variance.iloc[-1] == pytest.approx(fit.long_run_variance, rel=1e-9)


def test_egarch_with_student_tails_says_that_it_uses_the_residuals():
    fit = after_a_fall("constant", "egarch(1,1)", "t")
    _, omega, alpha, gamma, beta, nu = fit.params
    forecast, z = fit.forecast(2), fit.std_residuals
    news = alpha * (z.abs() - plain.distribution("t", {"nu": nu}).expect(abs)) + gamma * z
    expected = np.exp(omega) * forecast.variance[1] ** beta * np.exp(news).mean()
    assert forecast.method == "standardized residuals"
    assert forecast.variance[2] == pytest.approx(expected, rel=1e-8)


@given(st.sampled_from(COMBINATIONS), st.integers(1, 6), st.sampled_from([None, "simulation"]))
def test_a_longer_forecast_starts_with_the_shorter(parts, steps, method):
    fit = after_a_fall(*parts)
    short, long = (fit.forecast(h, method=method, paths=700, seed=9) for h in (steps, 10))
    assert short.to_frame().equals(long.to_frame().iloc[:steps])
    assert short.interval(0.9).equals(long.interval(0.9).iloc[:steps])
    assert short.simulate().returns.equals(long.simulate().returns.iloc[:steps])


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_intervals_cover_fresh_paths(distribution):
    fit = after_a_fall("arma(1,1)", "gjr(1,1)", distribution)
    interval = fit.forecast(6).interval(0.9)
    fresh = fit.forecast(6, seed=1).simulate().returns
    assert_allclose(fresh.lt(interval["lower"], axis=0).mean(axis=1), 0.05, atol=0.004)
    assert_allclose(fresh.gt(interval["upper"], axis=0).mean(axis=1), 0.05, atol=0.004)
    assert -interval["lower"][1] == pytest.approx(fit.value_at_risk(0.95))


@pytest.mark.parametrize("parts", COMBINATIONS, ids=str)
def test_the_filter_finds_a_simulated_path_again(parts):
    model, params = build(*parts)
    drawn = path(model, params, 6000, seed=8)
    fit = model.filter(drawn["return"], params)
    assert_allclose(fit.volatility.iloc[4000:], drawn["volatility"].iloc[4000:], rtol=1e-9)


def test_a_seed_repeats_a_path_and_no_seed_does_not():
    model, params = build("constant", "garch(1,1)", "t")

    def draw(seed):
        return model.simulate(params, 50, seed=seed)

    assert list(draw(1)) == ["return", "volatility"]
    assert draw(1).equals(draw(1))
    assert draw(1).equals(draw(np.random.default_rng(1)))
    assert not draw(1).equals(draw(2))
    assert not draw(None).equals(draw(None))


def test_paths_are_kept_only_on_request():
    fit = after_a_fall("constant", "garch(1,1)", "t")
    tracemalloc.start()
    fit.forecast(100, method="simulation")
    fit.value_at_risk(0.99, 100)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 * 8 * 100_000


@WILD
def test_explosive_parameters_give_an_error_and_never_infinity():
    model = cvol.Model("zero")
    with pytest.raises(cvol.ModelError, match="not finite and positive at step"):
        model.filter(yen(), [0.1, 0.9, 0.9]).forecast(5000)
    with pytest.raises(cvol.ModelError, match="Pass init="):
        model.simulate([0.1, 0.9, 0.9], 100)
    with pytest.raises(cvol.ModelError, match="explosive"):
        model.simulate([0.1, 0.9, 0.9], 10_000, init=1.0, seed=0)
