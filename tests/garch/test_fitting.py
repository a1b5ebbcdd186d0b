"""Estimation: recovery, options, units, and the figures of a fit."""

import copy
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize

import cvol
from cvol.components._text import VARIANCES as REGISTER
from tests.support import plain
from tests.support.cases import (
    COMBINATIONS,
    EVERY_COMBINATION,
    MOSTLY_SLOW,
    PITFALL_MODEL,
    VARIANCES,
    build,
    path,
    pitfall_series,
    quiet_fit,
    yen,
)
from tests.support.wild import WILD


@WILD
@pytest.mark.study
@pytest.mark.parametrize("parts", MOSTLY_SLOW, ids=str)
def test_parameters_are_recovered_from_a_long_path(parts):
    if parts[1] == "constant" or parts[1].startswith(("ewma", "igarch")):
        parts = parts[:3]  # a constant cannot be told from mu, and the others wander too far
    if parts[1].startswith("ewma"):
        parts = ("zero", *parts[1:])
    model, params = build(*parts)
    y = path(model, params, 30_000, seed=5)["return"]
    fit = model.fit(y)
    assert fit.converged
    assert fit.loglik >= model.filter(y, params).loglik
    gaps = (fit.params - [params[name] for name in model.param_names]) / fit.std_errors()
    assert gaps[list(fit._estimated)].abs().max(skipna=False) < 4


@pytest.mark.parametrize("variance", VARIANCES)
@pytest.mark.parametrize("stride", [9, pytest.param(1, marks=pytest.mark.slow)])
def test_every_combination_fits_forecasts_and_simulates_on_real_returns(variance, stride):
    for parts in [parts for parts in EVERY_COMBINATION if parts[1] == variance][::stride]:
        model, _ = build(*parts)
        fit = quiet_fit(model, yen(1200))
        # A power below 1 that feeds back through the mean makes the likelihood too rough to verify.
        is_rough = parts[3] and fit.params.get("delta", 1) < 1
        assert fit.converged or (is_rough and fit.warnings), parts
        forecast = fit.forecast(3, paths=600)
        assert 0.3 < forecast.volatility[3] / fit.volatility.iloc[-1] < 3
        assert 0 < fit.value_at_risk() < fit.expected_shortfall(0.99, 3, paths=600)
        assert model.simulate(fit.params, 5, seed=0, burn=0, init=1).notna().all(axis=None)


@pytest.mark.parametrize("variance", ["garch(1,1)", "egarch(1,1)"])
def test_scipy_cannot_improve_on_the_plain_likelihood(variance):
    model = cvol.Model("constant", variance)
    y = yen(400)
    fit = model.fit(y)

    def loss(x):
        params = dict(zip(model.param_names, x, strict=True))
        return -plain.run(y, variance, "normal", params)[2].sum()

    best = optimize.minimize(loss, fit.params, method="Nelder-Mead", options={"maxfev": 80})
    assert -best.fun == pytest.approx(fit.loglik, abs=1e-7)


@given(st.sampled_from(list(VARIANCES)), st.floats(-12, 12), st.floats(-3, 3))
def test_a_fit_is_the_same_in_any_units(variance, log_scale, shift):
    model, y, scale = cvol.Model("constant", variance, "t"), pitfall_series(2, 3000), 10**log_scale
    fit, moved = model.fit(y), model.fit(scale * (y + shift))
    assert_allclose(moved.volatility, scale * fit.volatility, rtol=1e-6)
    assert moved.params["mu"] / scale == pytest.approx(fit.params["mu"] + shift, abs=1e-6)
    assert moved.loglik + len(y) * math.log(scale) == pytest.approx(fit.loglik, abs=1e-6)


@pytest.mark.parametrize("in_mean", ["variance", "volatility", "log-variance"])
def test_an_in_mean_fit_is_the_same_in_any_units(in_mean):
    model = cvol.Model("ar(1)", "aparch", "sged", in_mean=in_mean)
    fit, scaled = model.fit(yen(2000)), model.fit(yen(2000) * 1e-4)
    assert_allclose(scaled.residuals * 1e4, fit.residuals, atol=1e-5)
    held = model.fit(yen(2000) * 1e-4, fixed={"in_mean": scaled.params["in_mean"]})
    assert held.loglik == pytest.approx(scaled.loglik, abs=1e-6)


@WILD  # on so few returns, some of these models have figures that deserve a warning
@given(st.sampled_from(COMBINATIONS), st.integers(0, 1000), st.integers(150, 800))
def test_a_fit_stays_in_its_limits_and_agrees_with_the_filter(parts, seed, nobs):
    model, _ = build(*parts)
    y = pitfall_series(seed, nobs)
    fit = quiet_fit(model, y)
    assert fit.converged or fit.warnings
    assert fit.persistence <= 1 + 1e-9
    assert (fit.volatility > 0).all()
    if fit.converged:
        assert model.filter(y, fit.params).loglik == pytest.approx(fit.loglik, abs=1e-7)


def test_nearly_singular_curvature_takes_no_estimate_past_a_limit():
    fit = quiet_fit(cvol.Model("arma(1,1)", "garch(2,2)", "gt"), pitfall_series(250, 250))
    assert fit.converged
    assert fit.persistence <= 1 + 1e-9


def test_mirrored_returns_swap_the_sides_of_gjr():
    y = pitfall_series(3, 4000)
    usual, mirrored = PITFALL_MODEL.fit(y).params, PITFALL_MODEL.fit(-y).params
    assert mirrored["gamma1"] == pytest.approx(-usual["gamma1"], abs=1e-5)
    assert mirrored["alpha1"] == pytest.approx(usual["alpha1"] + usual["gamma1"], abs=1e-5)


@pytest.mark.parametrize("variance", ["gjr", "egarch"])
@pytest.mark.parametrize("name", ["mu", "omega", "alpha1", "gamma1", "beta1", "nu"])
def test_fixing_a_parameter_at_its_estimate_changes_nothing_else(variance, name):
    model, y = cvol.Model("constant", variance, "t"), pitfall_series(1, 3000) / 100
    free = model.fit(y)
    held = model.fit(y, fixed={name: free.params[name]})
    assert held.params[name] == free.params[name]
    assert held.converged
    # A kink of EGARCH's |z| can split its optimum into two that are a hair apart.
    share = 0.02 if variance == "egarch" else 1e-4
    assert ((held.params - free.params).abs() < share * free.std_errors()).all()
    assert held.aic == pytest.approx(free.aic - 2, abs=share**2)
    assert list(held.std_errors().isna()) == [other == name for other in model.param_names]


def test_gjr_with_gamma_fixed_at_zero_is_garch():
    held = cvol.Model(variance="gjr").fit(yen(), fixed={"gamma1": 0})
    assert_allclose(held.params.drop("gamma1"), cvol.Model().fit(yen()).params, rtol=1e-5)


def test_everything_fixed_is_the_filter():
    model, params = build("constant", "garch(1,1)", "t")
    assert model.fit(yen(), fixed=params).loglik == model.filter(yen(), params).loglik


@pytest.mark.parametrize("start", [{"beta1": 0.1}, {"nu": 400}, [1.0, 50.0, 0.9, 0.5, 0.9, 2.01]])
def test_a_poor_start_does_no_harm(start):
    y = pitfall_series(0)
    expected = PITFALL_MODEL.fit(y).loglik
    assert PITFALL_MODEL.fit(y, start=start).loglik == pytest.approx(expected, abs=1e-6)


def test_persistence_passes_one_only_on_request():
    model = cvol.Model("zero")
    y = model.simulate([0.05, 0.25, 0.79], 4000, seed=4, init=1.0)["return"]
    held, free = model.fit(y), model.fit(y, stationary=False)
    assert held.at_bounds == ["persistence"]
    assert held.converged
    assert held.persistence == pytest.approx(1)
    assert held.half_life == held.long_run_variance == math.inf
    assert free.persistence == pytest.approx(1.04, abs=0.03)
    assert free.loglik > held.loglik


def test_figures_follow_their_formulas():
    fit = cvol.Model(variance="gjr").fit(yen())
    _, omega, alpha, gamma, beta = fit.params
    persistence, deviance, n = alpha + gamma / 2 + beta, -2 * fit.loglik, 600
    assert fit.persistence == pytest.approx(persistence)
    assert persistence**fit.half_life == pytest.approx(0.5)
    assert fit.long_run_variance == pytest.approx(omega / (1 - persistence))
    penalties = [10, 5 * np.log(n), n * np.log(1 + 10 / n), 10 * np.log(np.log(n))]
    assert_allclose(fit.information_criteria(), deviance + np.array(penalties))
    assert (fit.aic, fit.bic) == pytest.approx((deviance + 10, deviance + 5 * np.log(n)))


def test_results_keep_the_index_and_share_no_memory_with_the_caller():
    y = yen().copy()
    fit = cvol.Model().fit(y)
    expected = cvol.Model().fit(yen()).volatility
    y.iloc[:] = 0.0
    scribbled = fit.volatility
    scribbled.iloc[:] = -1.0
    assert fit.volatility.equals(expected)
    assert fit.residuals.index.equals(y.index)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda fit: pickle.loads(pickle.dumps(fit))])
def test_a_fit_pickles_before_and_after_use(clone):
    fit = cvol.Model("arma(1,0)", "egarch", "t").fit(yen())
    fresh = clone(fit)
    expected = fit.summary(), fit.value_at_risk(0.99, 3)
    for other in (fresh, clone(fit)):
        assert (other.summary(), other.value_at_risk(0.99, 3)) == expected
    assert clone(fit.forecast(3)).to_frame().equals(fit.forecast(3).to_frame())


def test_threads_sharing_a_model_get_the_serial_results():
    series = [pitfall_series(seed) for seed in range(40)]
    with ThreadPoolExecutor(4) as pool:
        threaded = [fit.loglik for fit in pool.map(PITFALL_MODEL.fit, series)]
    assert threaded == [PITFALL_MODEL.fit(y).loglik for y in series]


@pytest.mark.parametrize("variance", REGISTER)
def test_every_text_form_reports_the_likelihood_of_its_own_parameters(variance):
    model = cvol.Model("constant", variance, "t")
    data = {"realized": yen(1500) ** 2 + 0.1} if model.variance._measured else {}
    fit = model.fit(yen(1500), **data)
    assert model.filter(yen(1500), fit.params, **data).loglik == pytest.approx(fit.loglik, abs=1e-7)


def test_a_curved_limit_holds_when_everything_is_fixed():
    with pytest.raises(cvol.ModelError, match="persistence above 1"):
        cvol.Model("zero", "tgarch").fit(yen(), fixed=[0.1, 0.5, 0.0, 0.9])
