"""The plots of shape, for mixtures and for portfolios."""

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import stats

import cvol
from cvol import multivariate, plots
from tests.support.cases import euro_returns, yen
from tests.support.toy import SHARES, SIZES, Coin

matplotlib.use("agg")

RETURNS = euro_returns().iloc[-400:]
DCC = multivariate.DCC(dist="t").fit(RETURNS[["USD", "JPY", "GBP"]])


@pytest.fixture(autouse=True)
def _closed():
    yield
    pyplot.close("all")


def test_normal_scores_are_exact_far_into_both_tails():
    y = yen().copy()
    y.iloc[[200, 400]] = 12.0, -12.0
    fit = Coin().filter(y, {"omega": 0.05, "alpha": 0.01})
    z = np.sort(fit.std_residuals)
    expected = np.sign(z) * stats.norm.isf(stats.norm.sf(np.abs(z)[:, None] / SIZES) @ SHARES)
    ax = fit.plot("qq").axes[0]
    assert expected[-1] > 9  # where one less the probability is lost to rounding
    assert_allclose(ax.lines[-1].get_ydata(), expected, atol=1e-9)
    assert "normal score" in ax.get_ylabel()


@pytest.mark.parametrize(
    "model", [cvol.StochasticVolatility(), cvol.SWARCH(dist="skewt")], ids=repr
)
def test_a_mixture_is_set_against_the_standard_normal(model):
    fit = model.fit(yen())
    quantiles, scores = plots.qq(fit).axes[0].lines[-1].get_data()
    assert_allclose(stats.norm.cdf(quantiles), (np.arange(600) + 0.5) / 600)
    assert_allclose(stats.norm.cdf(scores), np.sort(fit._probabilities()), atol=1e-12)
    grid, density = fit.plot("histogram").axes[0].lines[0].get_data()
    assert_allclose(density, stats.norm.pdf(grid))


def test_a_portfolio_s_assets_are_set_against_the_joint_marginal():
    nu = DCC.params["nu"]
    marginal = stats.t(nu, scale=np.sqrt(1 - 2 / nu))
    quantiles, found = DCC.plot("qq").axes[0].lines[2].get_data()
    assert_allclose(marginal.cdf(quantiles), (np.arange(400) + 0.5) / 400)
    assert_allclose(found, np.sort(DCC.std_residuals["JPY"]))
    grid, density = DCC.plot(kind="histogram").axes[0].lines[0].get_data()
    assert_allclose(density, marginal.pdf(grid))


def test_many_assets_are_pooled():
    fit = multivariate.EWMA().fit(RETURNS)
    found = plots.qq(fit).axes[0].lines[-1].get_ydata()
    assert_allclose(found, np.sort(fit.std_residuals.to_numpy(), axis=None))


def test_pairs_still_choose_correlations():
    assert len(DCC.plot().axes[0].lines) == 3
    assert len(DCC.plot([("USD", "GBP")]).axes[0].lines) == 1
    assert len(DCC.plot(pairs=[("USD", "GBP")], kind="correlations").axes[0].lines) == 1


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: DCC.plot([("USD", "GBP")], kind="qq"), "unused by kind='qq'"),
        (lambda: DCC.plot("qq", kind="histogram"), "given twice"),
        (lambda: DCC.plot("volatility"), "one of its margins"),
        (lambda: plots.volatility(DCC), "one of its margins"),
        (lambda: plots.news_impact(Coin().fit(yen())), "a shock alone"),
    ],
)
def test_refusals_give_the_true_cause(call, cause):
    with pytest.raises(cvol.ModelError, match=cause):
        call()
