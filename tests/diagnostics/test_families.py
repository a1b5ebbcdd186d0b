"""The tests that take a fit, on families other than ARCH."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import cvol
from cvol import diagnostics, multivariate
from tests.support.cases import euro_returns
from tests.support.toy import SHARES, SIZES, Coin

pytestmark = pytest.mark.filterwarnings("ignore::cvol.ModelWarning")

Y = euro_returns()["USD"].iloc[-499:]
THREE = euro_returns()[["USD", "JPY", "GBP"]].iloc[-600:]
MODELS = {
    "sv": cvol.StochasticVolatility(),
    "lmsv": cvol.LongMemorySV(),
    "bayesian": cvol.BayesianSV(draws=50, burn=50, chains=1),
    "swarch": cvol.SWARCH(),
    "msgarch": cvol.MSGARCH(dist="t"),
    "toy": Coin(),
}
CAUSES = {
    "sv": {"Jarque-Bera of z": "quasi-likelihood"},
    "lmsv": {"Nyblom": "a term for each frequency", "Jarque-Bera of z": "quasi-likelihood"},
    "bayesian": {"Nyblom": "posterior draws"},
}
SV = {"mu": 0.0, "phi1": 0.97, "sigma": 0.2}
SWITCHING = {"mu": 0.0, "omega": 0.5, "alpha1": 0.15, "g2": 5.0, "p12": 0.01, "p21": 0.03}


@cache
def fitted(name):
    return MODELS[name].fit(Y)


@pytest.mark.parametrize("name", MODELS)
def test_every_test_runs_or_gives_its_cause(name):
    table = fitted(name).diagnostics()
    missing, causes = table["meaning"][table["pvalue"].isna()], CAUSES.get(name, {})
    assert list(missing.index) == list(causes)
    assert all(cause in missing[label] for label, cause in causes.items())
    assert table["pvalue"].dropna().between(0, 1).all()
    assert "z is the normal score" in repr(pickle.loads(pickle.dumps(table)))


def test_a_mixture_is_tested_through_its_probability_transform():
    fit = fitted("toy")
    u = stats.norm.cdf(fit.std_residuals.to_numpy()[:, None] / SIZES) @ SHARES
    z, table = stats.norm.ppf(u), fit.diagnostics()["statistic"]
    counts, _ = np.histogram(u, 20, (0, 1))
    assert table["Adjusted Pearson, 20 bins"] == pytest.approx(stats.chisquare(counts).statistic)
    assert table["Jarque-Bera of z"] == pytest.approx(stats.jarque_bera(z).statistic)
    assert table["Engle's ARCH-LM, lag 12"] == pytest.approx(diagnostics.arch_lm(z, 12).statistic)


def test_one_regime_gives_the_tests_of_the_plain_model():
    plain, switching = cvol.Model().fit(Y).diagnostics(), cvol.MSGARCH(1).fit(Y).diagnostics()
    assert_allclose(switching["statistic"], plain["statistic"], rtol=0.02, atol=0.01)


def test_kalman_s_lag_is_not_blamed_on_the_model():
    y = MODELS["sv"].simulate(SV, 5000, seed=1)["return"]
    fit, matched = MODELS["sv"].fit(y), cvol.StochasticVolatility(update="moments").fit(y)
    assert diagnostics.arch_lm(fit.std_residuals, 12).pvalue < 1e-4
    assert diagnostics.tse(fit, 12).pvalue > 0.05
    assert diagnostics.tse(fit, 12) == diagnostics.tse(matched, 12)
    assert "update='moments'" in repr(fit.diagnostics())
    assert "update='moments'" not in repr(matched.diagnostics())


def test_a_volatility_that_never_moves_is_still_tested():
    fit = MODELS["sv"].fit(np.random.default_rng(5).uniform(1, 2, 500) * np.resize([1, -1], 500))
    assert "sigma" in fit.at_bounds
    assert 0 <= diagnostics.tse(fit, 5).pvalue <= 1


@pytest.mark.parametrize(
    ("name", "row", "advice"),
    [
        ("sv", "Tse, lag 12", "a higher order, or long memory"),
        ("sv", "Weighted Ljung-Box of z, lag 1", "fit an ARMA first"),
        ("sv", "Zero mean of z", "though the mean was estimated"),
        ("swarch", "Sign and size bias", "the model with leverage"),
        ("msgarch", "Sign and size bias", "a GJR variance"),
        ("msgarch", "Tse, lag 12", "more regimes"),
        ("msgarch", "Jarque-Bera of z", ": a skewed distribution"),
    ],
)
def test_the_advice_is_one_that_the_family_can_follow(name, row, advice):
    assert advice in fitted(name).diagnostics()["meaning"][row]


def test_the_mean_of_the_log_variance_is_not_taken_for_that_of_the_returns():
    table = cvol.StochasticVolatility(mean="zero").fit(Y).diagnostics()
    assert "estimating a constant mean" in table["meaning"]["Zero mean of z"]


def test_the_score_test_agrees_with_the_likelihood_ratio():
    full = fitted("toy")
    held = Coin().fit(Y, fixed={"alpha": 0.9 * full.params["alpha"]})
    ratio = 2 * (full.loglik - held.loglik)
    assert diagnostics.score_test(held).statistic == pytest.approx(ratio, rel=0.5)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: diagnostics.likelihood_ratio(fitted("sv"), fitted("sv")), "quasi-likelihood"),
        (lambda: diagnostics.likelihood_ratio(cvol.Model().fit(Y), fitted("swarch")), "ARCH fam"),
        (lambda: diagnostics.score_test(fitted("bayesian")), "posterior draws"),
        (lambda: diagnostics.nyblom(multivariate.CCC().fit(THREE)), "one series of returns"),
        (lambda: diagnostics.adjusted_pearson(cvol.ARIMA().fit(Y)), "one series of returns"),
        (lambda: diagnostics.ljung_box(fitted("sv"), 5), "a series, not a fit"),
    ],
)
def test_refusals_give_the_true_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def test_a_portfolio_s_assets_are_tested_against_the_joint_distribution():
    fit = multivariate.DCC(dist="t").fit(THREE)  # whose margins are normal
    table, nu = fit.diagnostics(), fit.params["nu"]
    cdf = stats.t(nu, scale=np.sqrt(1 - 2 / nu)).cdf
    expected = diagnostics.adjusted_pearson(fit.std_residuals["JPY"], cdf=cdf)
    assert list(table.columns) == list(fitted("sv").diagnostics().columns)
    assert table["pvalue"]["JPY: Adjusted Pearson, 20 bins"] == pytest.approx(expected.pvalue)
    assert not table.index.str.contains("Jarque").any()
    own = fit.margins["GBP"].diagnostics()["pvalue"]["Sign and size bias"]
    assert table["pvalue"]["GBP: Sign and size bias"] == pytest.approx(own)
    assert table["pvalue"].iloc[-1] == multivariate.portmanteau(fit, of="squares").pvalue


@pytest.mark.parametrize("name", ["EWMA", "BEKK", "FactorGARCH"])
def test_portfolios_without_a_model_for_each_asset(name):
    table = getattr(multivariate, name)().fit(THREE).diagnostics()
    assert len(table) == 3 * 7 + 2
    assert table["pvalue"].notna().all()


def test_more_assets_than_periods_leave_the_joint_tests_out():
    returns = np.random.default_rng(0).standard_normal((110, 112))
    with pytest.warns(cvol.DataWarning, match="singular"):
        table = multivariate.FactorGARCH(1).fit(returns).diagnostics()
    assert list(table.index[table["pvalue"].isna()]) == list(table.index[-2:])
    assert "span only" in table["meaning"].iloc[-1]


@pytest.mark.study
@pytest.mark.parametrize(
    ("name", "params"),
    [("sv", SV), ("lmsv", {"mu": 0.0, "d": 0.4, "sigma": 0.5}), ("swarch", SWITCHING)],
)
def test_no_row_rejects_a_true_model_much_too_often(name, params):
    model = MODELS[name]
    paths = (model.simulate(params, 2000, seed=seed)["return"] for seed in range(200))
    shares = pd.DataFrame([model.fit(y).diagnostics()["rejected"] for y in paths]).mean()
    assert shares.max() < (0.17 if name == "lmsv" else 0.11)  # Whittle's estimates are noisy
    assert shares.mean() > 0.015
