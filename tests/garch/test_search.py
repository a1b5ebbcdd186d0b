"""The search spends few passes of the likelihood, and its savings lose no optimum."""

import statistics

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cvol
from benchmarks.optimum import SLACK, scipy_best
from cvol._core.garch.likelihood import Likelihood
from cvol.garch._fitting import FitOptions
from cvol.garch._setup import set_up
from tests.support.cases import euro_returns, quiet_fit
from tests.support.wild import WILD

EGARCH = cvol.Model("constant", "egarch", "t")
under_the_t = pytest.mark.parametrize("variance", ["garch", "gjr", "egarch"])


def passes(model, y):
    setup = set_up(model, y)
    search, _ = FitOptions.read(setup, None, None, True).search(setup)
    search.run()
    *_, status, _, count = search.result()
    assert status == "converged"
    return count


@under_the_t
def test_a_long_series_takes_about_ten_passes(variance):
    model = cvol.Model("constant", variance, "t")
    counts = [passes(model, y.iloc[-4000:]) for _, y in euro_returns().items()]
    assert statistics.median(counts) <= 10
    assert max(counts) < (60 if variance == "egarch" else 160)  # the franc, with its one vast fall


@under_the_t
def test_the_last_step_which_is_not_evaluated_ends_at_the_optimum(variance):
    model = cvol.Model("zero", variance, "t")
    for _, y in euro_returns().iloc[-1500:].items():
        fit = quiet_fit(model, y)
        loglik, gradient = Likelihood(fit._setup.filter()).value_and_gradient(fit._theta)
        assert fit.loglik == pytest.approx(loglik, abs=1e-8)
        if not fit.at_bounds:
            assert gradient @ fit.param_covariance("hessian").to_numpy() @ gradient < 1e-8


@pytest.mark.slow
@pytest.mark.parametrize("variance", ["garch", "gjr"])
@pytest.mark.parametrize("last_year", ["2015", "2017"])
def test_the_franc_with_its_fall_reaches_the_best_of_scipy_searches(variance, last_year):
    y = euro_returns()["CHF"][:last_year].iloc[-1000:].to_numpy()
    fit = quiet_fit(cvol.Model("constant", variance, "t"), y)
    assert fit.loglik > scipy_best(y, variance == "gjr", restarts=8) - SLACK


def test_an_outlier_can_put_the_best_optimum_at_the_heaviest_tails():
    y = euro_returns()["CHF"]["2014-06-20":].iloc[:1000]
    fit = quiet_fit(EGARCH, y)
    assert fit.converged
    assert fit.at_bounds == ["nu"]
    assert fit.loglik > quiet_fit(EGARCH, y, fixed={"nu": 3.3}).loglik + 3


def test_an_unstable_egarch_takes_its_guard_early():
    y = np.random.default_rng(12).standard_t(6, size=1000)
    fit = quiet_fit(EGARCH, y)
    assert any("unstable filter" in text for text in fit.warnings)
    assert fit.at_bounds == ["alpha1"]
    assert passes(EGARCH, y) < 450  # a full climb from each start would take over 700


@WILD
@pytest.mark.parametrize("shock", [30.0, -300.0, 3000.0])
def test_egarch_follows_its_equation_through_a_vast_shock(shock):
    y = np.random.default_rng(0).normal(size=600)
    y[[100, 255, 400]] = shock
    params = {"omega": 0.01, "alpha1": 0.1, "gamma1": -0.05, "beta1": 0.9}
    fit = cvol.Model("zero", "egarch").filter(y, params, init=1.0)
    logs = [0.01]
    for value in y[:-1]:
        z = value * np.exp(-logs[-1] / 2)
        logs.append(0.01 + 0.1 * (abs(z) - np.sqrt(2 / np.pi)) - 0.05 * z + 0.9 * logs[-1])
    assert_allclose(2 * np.log(fit.volatility), logs, rtol=1e-12, atol=1e-12)
