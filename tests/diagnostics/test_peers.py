"""Diagnostics against statsmodels, SciPy and their definitions."""

import inspect

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import special, stats
from statsmodels.stats import diagnostic as peer
from statsmodels.stats.stattools import durbin_watson
from statsmodels.tsa import stattools

import cvol
from cvol import diagnostics
from cvol.diagnostics import _null_distributions as distributions
from tests.support.cases import differences, yen

Y = yen().to_numpy()
X = np.random.default_rng(1).standard_normal((len(Y), 2)).cumsum(axis=0)
X = np.c_[X, np.arange(len(Y)) % 5 == 0]
OLS = sm.OLS(Y, sm.add_constant(X)).fit()
NOISE = np.random.default_rng(2).standard_t(15, 400)
# The statsmodels that suits the oldest NumPy always returns tuples.
HAS_OBJECTS = "result_object" in inspect.signature(stattools.acf).parameters
AS_TUPLE = {"result_object": False} if HAS_OBJECTS else {}


def assert_same(test, statistic, pvalue, rtol=1e-8):
    assert_allclose([test.statistic, test.pvalue], [statistic, pvalue], rtol=rtol)


def assert_both_forms(function, expected, *arguments, **options):
    assert_same(function(*arguments, **options), *expected[:2])
    assert_same(function(*arguments, **options, form="f"), *expected[2:4])


@pytest.mark.parametrize(
    ("nobs", "lags"),
    [(3, 0), (3, 2), (17, 15), (50, 16), (1024, 33), (1031, 200), (2100, 2099), (6000, 900)],
)
def test_acf_by_sums_and_by_transform(nobs, lags):
    x = yen(6000).iloc[:nobs] ** 2 if nobs < 4000 else np.resize(Y, nobs) + np.arange(nobs) / 1e3
    expected = stattools.acf(x, nlags=lags)
    for given in (x, list(x), np.repeat(np.asarray(x), 2)[::2]):
        assert_allclose(diagnostics.acf(given, lags), expected, atol=1e-13)


def test_pacf():
    for x in (Y, Y**2, Y.cumsum()):
        assert_allclose(diagnostics.pacf(x, 40), stattools.pacf(x, 40, method="ywm"), atol=1e-11)
    assert diagnostics.pacf(Y, 0).tolist() == [1.0]


def test_bands():
    table = diagnostics.acf(Y**2, 12, bands=0.9)
    for band, bartlett in (("white_noise", False), ("bartlett", True)):
        values, limits = stattools.acf(
            Y**2, nlags=12, alpha=0.1, bartlett_confint=bartlett, **AS_TUPLE
        )
        assert_allclose(table["acf"], values)
        assert_allclose(table[band][1:], (limits[:, 1] - values)[1:])
    partial = diagnostics.pacf(Y**2, 12, bands=0.9)
    assert_allclose(partial, np.c_[diagnostics.pacf(Y**2, 12), table["white_noise"]])
    assert partial.index.tolist() == list(range(13))


@pytest.mark.parametrize("fitted", [0, 2])
def test_portmanteau(fitted):
    row = peer.acorr_ljungbox(Y, [10], boxpierce=True, model_df=fitted).iloc[0]
    assert_same(diagnostics.ljung_box(Y, 10, fitted_df=fitted), row.lb_stat, row.lb_pvalue)
    assert_same(diagnostics.box_pierce(Y, 10, fitted_df=fitted), row.bp_stat, row.bp_pvalue)


def test_weighted_tests_at_one_lag_are_chi_square():
    plain = diagnostics.ljung_box(Y, 1)
    assert_same(diagnostics.weighted_ljung_box(Y, 1), plain.statistic, plain.pvalue)
    statistic = len(Y) * stattools.acf(Y**2, nlags=3)[3] ** 2
    test = diagnostics.weighted_arch_lm(Y, 3, fitted_df=2)
    assert_same(test, statistic, stats.chi2.sf(statistic, 1))


def test_regression_tests():
    e, exog = OLS.resid, OLS.model.exog
    assert_both_forms(diagnostics.arch_lm, peer.het_arch(e, 5, **AS_TUPLE), e, 5)
    assert_both_forms(diagnostics.breusch_pagan, peer.het_breuschpagan(e, exog), e, X)
    assert_both_forms(diagnostics.white, peer.het_white(e, exog[:, :3]), e, X[:, :2])
    assert diagnostics.white(e, X).df == 8  # the dummy's square is the dummy
    expected = peer.acorr_breusch_godfrey(OLS, 4, **AS_TUPLE)
    assert_both_forms(diagnostics.breusch_godfrey, expected, e, 4, regressors=X)
    for function, target in ((diagnostics.glejser, abs(e)), (diagnostics.harvey, np.log(e**2))):
        run = sm.OLS(target, exog).fit()
        statistic = len(e) * run.rsquared
        expected = statistic, stats.chi2.sf(statistic, 3), run.fvalue, run.f_pvalue
        assert_both_forms(function, expected, e, X)


def test_durbin_watson_against_draws_from_its_null():
    exog = OLS.model.exog[:30]
    annihilator = np.eye(30) - exog @ np.linalg.pinv(exog)
    draws = durbin_watson(np.random.default_rng(0).standard_normal((100_000, 30)) @ annihilator, 1)
    for start in (0, 30, 60, 90):
        e = annihilator @ Y[start : start + 30]
        test = diagnostics.durbin_watson(e, regressors=X[:30])
        share = np.mean(draws < test.statistic)
        assert test.statistic == pytest.approx(durbin_watson(e))
        assert test.pvalue == pytest.approx(2 * min(share, 1 - share), abs=0.01)


def test_sign_bias():
    fit = cvol.Model().fit(Y)
    e, z = fit.residuals.to_numpy()[:-1], fit.std_residuals.to_numpy()[1:]
    run = sm.OLS(z**2, np.c_[np.ones(len(e)), e < 0, e * (e < 0), e * (e >= 0)]).fit()
    test = diagnostics.sign_bias(fit)
    assert_same(test, 3 * run.fvalue, stats.chi2.sf(3 * run.fvalue, 3))
    for part, ratio, pvalue in zip(test.parts, run.tvalues[1:], run.pvalues[1:], strict=True):
        assert_same(part, abs(ratio), pvalue)
    assert diagnostics.sign_bias(fit.residuals, volatility=fit.volatility) == test


@pytest.mark.parametrize(("dimension", "distance"), [(2, 1.5), (3, 0.7), (6, 2.0)])
def test_bds(dimension, distance):
    statistics, pvalues = map(np.atleast_1d, stattools.bds(Y, dimension, distance=distance))
    assert_same(diagnostics.bds(Y, dimension, distance=distance), statistics[-1], pvalues[-1])


def test_moments_and_shape():
    assert_same(diagnostics.jarque_bera(Y), *stats.jarque_bera(Y))
    assert_same(diagnostics.shapiro_wilk(Y), *stats.shapiro(Y))
    assert_same(diagnostics.zero_mean(Y), *stats.ttest_1samp(Y, 0))
    counts = np.histogram(stats.t(15).cdf(NOISE), 10, (0, 1))[0]
    test = diagnostics.adjusted_pearson(NOISE, 10, cdf=stats.t(15).cdf)
    assert_same(test, *stats.chisquare(counts))
    nobs, (low, high), mean, variance, skewness, excess = stats.describe(Y)
    expected = [nobs, mean, variance**0.5, variance, skewness, excess + 3, low, np.median(Y), high]
    assert_allclose(diagnostics.describe(Y, quantiles=[0.5]), expected)


def test_edf_tests_of_a_given_distribution():
    cdf = stats.norm(0.05, 1.1).cdf
    assert_same(diagnostics.kolmogorov_smirnov(NOISE, cdf=cdf), *stats.kstest(NOISE, cdf))
    expected = stats.cramervonmises(NOISE, cdf)
    test = diagnostics.cramer_von_mises(NOISE, cdf=cdf)
    assert test.statistic == pytest.approx(expected.statistic)
    assert test.pvalue == pytest.approx(expected.pvalue, rel=0.01)  # SciPy adds a term in 1 / T
    sides = [stats.kstest(NOISE, cdf, alternative=side).statistic for side in ("less", "greater")]
    assert diagnostics.kuiper(NOISE, cdf=cdf).statistic == pytest.approx(sum(sides))
    known = {"loc": 0.05, "scale": 1.1}
    simulated = stats.goodness_of_fit(stats.norm, NOISE, known_params=known, rng=0)
    test = diagnostics.anderson_darling(NOISE, cdf=cdf)
    assert test.statistic == pytest.approx(simulated.statistic)
    assert test.pvalue == pytest.approx(simulated.pvalue, abs=0.015)


@pytest.mark.parametrize(
    ("function", "name"),
    [
        (diagnostics.anderson_darling, "ad"),
        (diagnostics.cramer_von_mises, "cvm"),
        (diagnostics.kolmogorov_smirnov, "ks"),
    ],
)
@pytest.mark.parametrize("nobs", [25, pytest.param(400, marks=pytest.mark.study)])
def test_edf_tests_of_a_fitted_normal_distribution(function, name, nobs):
    simulated = stats.goodness_of_fit(stats.norm, NOISE[:nobs], statistic=name, rng=0)
    test = function(NOISE[:nobs])
    assert test.statistic == pytest.approx(simulated.statistic)
    assert test.pvalue == pytest.approx(simulated.pvalue, abs=0.02)


@pytest.mark.parametrize("df", [1, 2, 7, 60, 300])
def test_sums_of_chi_squares_far_into_the_tail(df):
    for tail in (1 - 1e-6, 0.9, 0.5, 0.4, 0.05, 1e-5, 1e-30, 1e-200):
        found = distributions.chi_square_sum_tail(
            0.3 * stats.chi2.isf(tail, 3 * df), np.full(3, 0.3), df
        )
        assert found == pytest.approx(tail, rel=1e-6, abs=0)


def test_a_bridge_in_two_dimensions_has_a_closed_form():
    for statistic in (0.0, 0.02, 0.1, 1 / 3, 0.75, 3.0, 40.0, 1e4):
        expected = special.kolmogorov(np.pi * np.sqrt(statistic) / 2)
        assert distributions.bridge_tail(statistic, 2) == pytest.approx(expected, rel=1e-6, abs=0)


def test_wald():
    fit = cvol.Model(variance="gjr", dist="t").fit(yen(2000))
    ratio = fit.params["gamma1"] / fit.std_errors("opg")["gamma1"]
    assert_same(
        diagnostics.wald(fit, "gamma1", kind="opg"), ratio**2, 2 * stats.norm.sf(abs(ratio))
    )
    weights = np.array([[0, 0, 1, 0.5, 1, 0], [-1, 0, 0, 0, 0, 0], [0, 0, 0, 0, 0, 1]])
    gaps = weights @ fit.params - [1, 0.01, 8]
    statistic = gaps @ np.linalg.solve(weights @ fit.covariance().to_numpy() @ weights.T, gaps)
    test = diagnostics.wald(fit, {"alpha1 + 0.5*gamma1 + beta1": 1, "-mu": 0.01, "nu": 8})
    assert_same(test, statistic, stats.chi2.sf(statistic, 3))
    assert diagnostics.wald(fit, ["mu", "gamma1"]).null == "mu = 0 and gamma1 = 0"


def test_score_and_likelihood_ratio():
    model, y = cvol.Model(variance="gjr"), yen(2000)
    held, full = model.fit(y, fixed={"mu": 0, "gamma1": 0}), model.fit(y)

    def densities(theta):
        fit = model.filter(y, theta)
        return stats.norm.logpdf(fit.residuals, scale=fit.volatility)

    scores = differences(densities, held.params.to_numpy())
    statistic = scores.sum(axis=1) @ np.linalg.solve(scores @ scores.T, scores.sum(axis=1))
    assert_same(diagnostics.score_test(held), statistic, stats.chi2.sf(statistic, 2), rtol=1e-4)
    assert diagnostics.score_test(held, "mu").df == 1
    gain = 2 * (full.loglik - held.loglik)
    for restricted in (held, cvol.Model("zero").fit(y)):
        test = diagnostics.likelihood_ratio(restricted, full)
        assert_same(test, gain, stats.chi2.sf(gain, 2), rtol=1e-5)


def test_tse_with_nothing_estimated_is_engle():
    fit = cvol.Model("zero").fit(Y, fixed={"omega": 0.02, "alpha1": 0.05, "beta1": 0.9})
    engle = diagnostics.arch_lm(fit.std_residuals, 4)
    assert_same(diagnostics.tse(fit, 4), engle.statistic, engle.pvalue)


def test_tse_against_the_analytic_gradient_of_an_arch():
    fit = cvol.Model("zero", "arch(1)").fit(Y, hold_back=2)
    squares, h = fit.std_residuals.dropna().to_numpy() ** 2, fit.volatility.dropna().to_numpy() ** 2
    base = sm.add_constant(1 / h[2:])  # these span alpha's slope, (1 - omega / h) / alpha
    run = sm.OLS(squares[2:], np.c_[base, squares[1:-1], squares[:-2]]).fit()
    statistic, pvalue, _ = run.compare_lm_test(sm.OLS(squares[2:], base).fit())
    assert_same(diagnostics.tse(fit, 2), statistic, pvalue, rtol=1e-4)
