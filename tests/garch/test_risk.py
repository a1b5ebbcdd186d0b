"""VaR and expected shortfall against SciPy's distributions and against paths drawn by NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import cvol
from tests.support import plain
from tests.support.cases import DISTRIBUTIONS, build, yen


def filtered(distribution, scale=1.0, variance="gjr(1,1)"):
    model, params = build("constant", variance, distribution)
    params |= {"mu": params["mu"] * scale, "omega": params["omega"] * scale**2}
    return model.filter(yen() * scale, params)


def next_period(fit):
    forecast = fit.forecast()
    return forecast.mean[1], forecast.volatility[1]


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
@pytest.mark.parametrize("level", [0.5, 0.95, 0.999])
def test_one_period_against_scipy(distribution, level):
    fit, shocks = (
        filtered(distribution),
        plain.distribution(distribution, DISTRIBUTIONS[distribution]),
    )
    mean, volatility = next_period(fit)
    low = -(fit.value_at_risk(level) + mean) / volatility
    high = (fit.value_at_risk(level, side="short") - mean) / volatility
    assert shocks.expect(np.ones_like, high=low) == pytest.approx(1 - level)
    assert shocks.expect(np.ones_like, low=high) == pytest.approx(1 - level)
    below = shocks.expect(lambda z: z, high=low) / (1 - level)
    above = shocks.expect(lambda z: z, low=high) / (1 - level)
    assert fit.expected_shortfall(level) == pytest.approx(-mean - volatility * below)
    assert fit.expected_shortfall(level, side="short") == pytest.approx(mean + volatility * above)


@pytest.mark.study
def test_ten_periods_against_paths_drawn_by_numpy():
    fit = filtered("t")
    mu, omega, alpha, gamma, beta, nu = fit.params
    generator, h, total = np.random.default_rng(0), fit.forecast().variance[1], 0.0
    for _ in range(10):
        e = np.sqrt(h * (nu - 2) / nu) * generator.standard_t(nu, 1_000_000)
        total += mu + e
        h = omega + (alpha + gamma * (e < 0)) * e**2 + beta * h
    for side, losses in (("long", -total), ("short", total)):
        edge = np.quantile(losses, 0.99)
        options = {"side": side, "paths": 1_000_000}
        assert fit.value_at_risk(0.99, 10, **options) == pytest.approx(edge, rel=0.01)
        tail = losses[losses > edge].mean()
        assert fit.expected_shortfall(0.99, 10, **options) == pytest.approx(tail, rel=0.01)


def test_filtered_historical_simulation_rescales_the_residuals():
    fit = filtered("normal")
    mean, volatility = next_period(fit)
    losses = -(mean + volatility * fit.std_residuals)
    edge = losses.quantile(0.95)
    assert fit.value_at_risk(0.95, method="fhs") == pytest.approx(edge)
    assert fit.expected_shortfall(0.95, method="fhs") == pytest.approx(losses[losses > edge].mean())
    with pytest.raises(cvol.DataError, match="too few"):
        fit.value_at_risk(0.9999, method="fhs")


def test_historical_simulation_takes_the_returns_as_they_were():
    fit, y = filtered("t"), yen()
    assert fit.value_at_risk(0.95, method="historical") == pytest.approx(-y.quantile(0.05))
    worst = y[y > y.quantile(0.95)].mean()
    assert fit.expected_shortfall(0.95, side="short", method="historical") == pytest.approx(worst)
    sums = np.random.default_rng(0).choice(y, (5, 400_000)).sum(axis=0)
    expected = -np.quantile(sums, 0.05)
    assert fit.value_at_risk(0.95, 5, method="historical") == pytest.approx(expected, rel=0.015)


@pytest.mark.parametrize("side", ["long", "short"])
def test_pareto_tail_against_scipy(side):
    fit, sign = filtered("normal"), 1 if side == "short" else -1
    mean, volatility = next_period(fit)
    z = np.sort(sign * fit.std_residuals)
    shape, _, scale = stats.genpareto.fit(z[-60:] - z[-61], floc=0)
    tail = stats.genpareto(shape, z[-61], scale)
    options = {"side": side, "method": "gpd"}
    expected = sign * mean + volatility * tail.isf(0.01)
    assert fit.value_at_risk(0.999, **options) == pytest.approx(expected, rel=1e-3)
    expected = sign * mean + volatility * tail.expect(lb=tail.isf(0.1), conditional=True)
    assert fit.expected_shortfall(0.99, **options) == pytest.approx(expected, rel=1e-3)
    with pytest.raises(cvol.ModelError, match="worst 10%"):
        fit.value_at_risk(0.8, **options)


@pytest.mark.parametrize("method", ["fhs", "gpd"])
@pytest.mark.parametrize("horizon", [1, 10])
@pytest.mark.study
def test_residual_methods_find_the_true_distribution_on_a_long_path(method, horizon):
    model, params = build("constant", "gjr(1,1)", "skewt")
    fit = model.filter(model.simulate(params, 200_000, seed=0)["return"], params)
    for side in ("long", "short"):
        for measure in (fit.value_at_risk, fit.expected_shortfall):
            found = measure(0.99, horizon, side=side, method=method)
            assert found == pytest.approx(measure(0.99, horizon, side=side), rel=0.04)


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_money_converts_log_returns_exactly(distribution):
    fit, shocks = (
        filtered(distribution, 0.1),
        plain.distribution(distribution, DISTRIBUTIONS[distribution]),
    )
    mean, volatility = next_period(fit)
    assert fit.value_at_risk(value=1e6) == pytest.approx(-1e6 * np.expm1(-fit.value_at_risk()))
    short = 1e6 * np.expm1(fit.value_at_risk(side="short"))
    assert fit.value_at_risk(value=1e6, side="short") == pytest.approx(short)
    edge = -(fit.value_at_risk(0.975) + mean) / volatility
    expected = shocks.expect(lambda z: -1e6 * np.expm1(mean + volatility * z), high=edge) / 0.025
    assert fit.expected_shortfall(value=1e6) == pytest.approx(expected)
    assert fit.value_at_risk(value=2, units="simple") == pytest.approx(2 * fit.value_at_risk())


def test_percent_returns_need_their_units_to_give_money():
    with pytest.raises(cvol.DataError, match="look like percent"):
        filtered("t", 1.5).value_at_risk(value=1e6)
    with pytest.warns(cvol.DataWarning, match="taken as fractions"):
        filtered("t", 0.2).value_at_risk(value=1e6)
    told = filtered("t").value_at_risk(value=1e6, units="log-percent")
    assert told == pytest.approx(filtered("t", 0.01).value_at_risk(value=1e6))


def test_an_infinite_short_shortfall_is_not_given_in_silence():
    fit = filtered("t", 0.01)
    with pytest.warns(cvol.ModelWarning, match="infinite under the t distribution"):
        figure = fit.expected_shortfall(value=1, side="short")
    assert figure == pytest.approx(np.expm1(fit.expected_shortfall(side="short")), rel=0.01)


@given(st.sampled_from(list(DISTRIBUTIONS)), st.floats(0.6, 0.99), st.integers(1, 5), st.booleans())
def test_risk_grows_with_the_level_and_shortfall_exceeds_var(distribution, level, horizon, short):
    fit = filtered(distribution, variance="egarch(1,1)")
    options = {"side": "short" if short else "long", "paths": 5000}
    figure = fit.value_at_risk(level, horizon, **options)
    assert figure == fit.value_at_risk(level, horizon, **options)
    assert figure < fit.value_at_risk(level + 0.005, horizon, **options)
    assert figure < fit.expected_shortfall(level, horizon, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"level": 0.01}, "probably mean level=0.99"),
        ({"level": 99}, "probably mean level=0.99"),
        ({"level": 1.0}, "confidence"),
        ({"horizon": 0}, "horizon"),
        ({"horizon": 2.5}, "whole number"),
        ({"side": "flat"}, "'long', 'short'"),
        ({"method": "magic"}, "method"),
        ({"value": -5}, "side='short'"),
        ({"units": "log"}, "Pass value="),
        ({"value": 1, "units": "simple", "horizon": 5}, "do not add up"),
        ({"horizon": 5, "paths": 100}, "fewer than 5"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_requests_are_refused(options, message):
    with pytest.raises(cvol.ModelError, match=message):
        filtered("t").value_at_risk(**options)
