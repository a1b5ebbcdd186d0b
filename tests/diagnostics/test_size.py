"""Seeded simulations: how often each test rejects a true null, and a false one."""

from functools import cache, partial

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter
from scipy.special import ndtr

import cvol
from cvol import diagnostics
from tests.support.cases import quiet_fit

GARCH = {"mu": 0.05, "omega": 0.1, "alpha1": 0.1, "beta1": 0.8}
DRIVER = np.linspace(0, 1, 300)


def rejections(pvalues):
    return np.mean(np.fromiter(pvalues, float) < 0.05)


def assert_size(pvalues):
    """Allow 3.3 standard errors of the simulation about 5%."""
    pvalues = list(pvalues)
    assert rejections(pvalues) == pytest.approx(0.05, abs=3.3 * (0.0475 / len(pvalues)) ** 0.5)


def noise(count, nobs):
    return np.random.default_rng(3).standard_normal((count, nobs))


def autocorrelated(z):
    return lfilter([1], [1, -0.3], z)


def fanning(z):
    return z * (1 + 2 * DRIVER)


def clustered(z):
    return z * np.resize(np.repeat([1.0, 3.0], 30), len(z))


def skewed(z):
    return z + 0.25 * (z**2 - 1)


def given(function):
    return partial(function, cdf=ndtr)


SERIES_TESTS = {  # the test, and what turns noise into a departure from its null
    "weighted Ljung-Box": (partial(diagnostics.weighted_ljung_box, lags=8), autocorrelated),
    "weighted ARCH-LM": (partial(diagnostics.weighted_arch_lm, lags=5, fitted_df=2), clustered),
    "Durbin-Watson": (diagnostics.durbin_watson, autocorrelated),
    "Glejser": (partial(diagnostics.glejser, regressors=DRIVER), fanning),
    "Harvey": (partial(diagnostics.harvey, regressors=DRIVER), fanning),
    "sign bias": (diagnostics.sign_bias, lambda z: z * np.r_[1, 1 + (z[:-1] < 0)]),
    "Pearson": (given(diagnostics.adjusted_pearson), skewed),
    "Anderson-Darling, given": (given(diagnostics.anderson_darling), lambda z: z / 2),
    "Cramer-von Mises, given": (given(diagnostics.cramer_von_mises), lambda z: z + 0.3),
    "Kuiper, given": (given(diagnostics.kuiper), skewed),
    "Anderson-Darling": (diagnostics.anderson_darling, skewed),
    "Cramer-von Mises": (diagnostics.cramer_von_mises, skewed),
    "Kolmogorov-Smirnov": (diagnostics.kolmogorov_smirnov, skewed),
    "Kuiper": (diagnostics.kuiper, skewed),
}


@pytest.mark.parametrize(("function", "spoil"), SERIES_TESTS.values(), ids=SERIES_TESTS)
@pytest.mark.slow
@pytest.mark.study
def test_size_and_power_on_a_series(function, spoil):
    draws = noise(800, len(DRIVER))
    assert_size(function(z).pvalue for z in draws)
    assert rejections(function(spoil(z)).pvalue for z in draws[:40]) > 0.7


@pytest.mark.parametrize("nobs", [10, 3000])
@pytest.mark.study
def test_kuiper_holds_its_size_at_any_length(nobs):
    assert_size(diagnostics.kuiper(z).pvalue for z in noise(1500, nobs))


@cache
def true_fits(dist, count=400):
    model, params = cvol.Model(dist=dist), GARCH | ({"nu": 10} if dist == "t" else {})
    paths = (model.simulate(params, 2000, seed=seed)["return"] for seed in range(count))
    return [quiet_fit(model, y) for y in paths]


def refitted(fit, fixed=None):
    return quiet_fit(cvol.Model(variance="gjr"), fit._setup.sample.values, fixed=fixed)


FIT_TESTS = {
    "Tse": partial(diagnostics.tse, lags=3),
    "Nyblom": diagnostics.nyblom,
    "Wald": lambda fit: diagnostics.wald(refitted(fit), "gamma1"),
    "score": lambda fit: diagnostics.score_test(refitted(fit, {"gamma1": 0})),
    "likelihood ratio": lambda fit: diagnostics.likelihood_ratio(fit, refitted(fit)),
}


@pytest.mark.parametrize("function", FIT_TESTS.values(), ids=FIT_TESTS)
@pytest.mark.slow
def test_size_on_a_fit(function):
    assert_size(function(fit).pvalue for fit in true_fits("normal"))


@pytest.mark.slow
def test_tse_is_uniform_where_engle_is_not():
    tse = [diagnostics.tse(fit, 2).pvalue for fit in true_fits("t")]
    engle = [diagnostics.arch_lm(fit.std_residuals, 2).pvalue for fit in true_fits("t")]
    assert_size(tse)
    assert stats.kstest(tse, "uniform").pvalue > 0.01 > stats.kstest(engle, "uniform").pvalue


@pytest.mark.study
def test_power_on_a_fit():
    paths = [fit._setup.sample.values for fit in true_fits("normal", 20)]
    too_short = (quiet_fit(cvol.Model(variance="arch(1)"), y) for y in paths)
    assert rejections(diagnostics.tse(fit, 5).pvalue for fit in too_short) > 0.8
    broken = (quiet_fit(cvol.Model(), y + 0.4 * (np.arange(len(y)) > 1000)) for y in paths)
    assert rejections(diagnostics.nyblom(fit).pvalue for fit in broken) > 0.8
    model = cvol.Model(variance="gjr")
    params = GARCH | {"alpha1": 0.04, "gamma1": 0.2}
    fits = [cvol.Model().fit(model.simulate(params, 3000, seed=k)["return"]) for k in range(10)]
    for name in ("Wald", "score", "likelihood ratio"):
        assert rejections(FIT_TESTS[name](fit).pvalue for fit in fits) > 0.8


@pytest.mark.study
def test_a_bound_does_not_pass_for_instability():
    model = cvol.Model(variance="gjr")
    truth = cvol.Model(variance="egarch")
    params = {"mu": 0, "omega": 0, "alpha1": 0.05, "gamma1": -0.2, "beta1": 0.8}
    fits = [quiet_fit(model, truth.simulate(params, 4000, seed=k)["return"]) for k in range(30)]
    assert all("alpha1" in fit.at_bounds for fit in fits)
    assert rejections(diagnostics.nyblom(fit).part("alpha1").pvalue for fit in fits) < 0.2


@pytest.mark.study
def test_chosen_lags_do_not_inflate_the_table():
    model = cvol.Model(cvol.ARMA(ar=[4, 8]))
    tables = [model.fit(fit._setup.sample.values).diagnostics() for fit in true_fits("normal", 60)]
    label = "Weighted Ljung-Box of z, lag 5"
    assert rejections(table.loc[label, "pvalue"] for table in tables) < 0.1
