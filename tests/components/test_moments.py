"""Kurtosis, long-run variance and news impact, against textbook formulas and long paths."""

import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import cvol
from tests.support.cases import DISTRIBUTIONS, VARIANCES, build, yen


def given(variance, params, distribution="normal"):
    return cvol.Model("zero", variance, distribution).filter(yen(), params)


def test_textbook_kurtosis():
    assert given("constant", [2.0]).kurtosis == pytest.approx(3)
    assert given("constant", [2.0, 8], "t").kurtosis == pytest.approx(4.5)
    assert given("arch(1)", [1, 0.4]).kurtosis == pytest.approx(3 * (1 - 0.16) / (1 - 3 * 0.16))
    gap = 1 - 0.95**2
    expected = 4.5 * gap / (gap - 3.5 * 0.1**2)
    assert given("garch", [1, 0.1, 0.85, 8], "t").kurtosis == pytest.approx(expected)


def test_kurtosis_that_is_infinite_or_has_no_closed_form():
    assert given("arch(1)", [1, 0.6]).kurtosis == math.inf
    assert given("garch", [1, 0.01, 0.5, 4], "t").kurtosis == math.inf
    assert given("tgarch", [1, 0.01, 0, 0.5, 3.5], "t").kurtosis == math.inf
    assert given("egarch", [0, 0.1, 0, 0.5, 30], "t").kurtosis == math.inf
    assert given("ewma", {}).kurtosis == math.inf
    assert math.isnan(given("aparch", VARIANCES["aparch(1,1)"]).kurtosis)


@pytest.mark.parametrize("distribution", ["normal", "sged"])
@pytest.mark.parametrize(
    "variance",
    [name for name in VARIANCES if not name.startswith(("igarch", "ewma", "figarch"))],
)
@pytest.mark.slow
def test_moments_against_a_long_path(variance, distribution):
    model, params = build("zero", variance, distribution)
    fit, e = model.filter(yen(), params), model.simulate(params, 2_000_000, seed=0)["return"]
    assert np.mean(e**2) == pytest.approx(fit.long_run_variance, rel=0.015)
    if not math.isnan(fit.kurtosis):
        assert e.kurt() + 3 == pytest.approx(fit.kurtosis, rel=0.04)


@pytest.mark.parametrize("variance", ["tgarch(2,1)", "cgarch", "figarch(1,1)"])
def test_long_run_is_the_limit_of_the_forecast(variance):
    fit = given(variance, VARIANCES[variance] | DISTRIBUTIONS["skewt"], "skewt")
    assert fit.forecast(60_000).variance.iloc[-1] == pytest.approx(fit.long_run_variance, rel=1e-6)


def test_aparch_holds_gjr_and_tgarch():
    omega, alpha, gamma, beta = 0.03, 0.06, 0.4, 0.88
    squares = [omega, alpha * (1 - gamma) ** 2, 4 * alpha * gamma, beta]
    for delta, other in (
        (2, given("gjr", squares)),
        (1, given("tgarch", [omega, alpha, gamma, beta])),
    ):
        fit = given("aparch", [omega, alpha, gamma, beta, delta])
        assert fit.forecast(9).method == "exact"
        assert_allclose(fit.forecast(9).variance, other.forecast(9).variance)
        for figure in ("loglik", "persistence", "long_run_variance", "kurtosis"):
            assert getattr(fit, figure) == pytest.approx(getattr(other, figure))


def test_figarch_without_long_memory_is_garch():
    garch = cvol.Model().fit(yen(3000))
    fit = cvol.Model(variance="figarch").fit(yen(3000), fixed={"d": 0})
    assert fit.loglik == pytest.approx(garch.loglik, abs=1e-6)
    assert fit.params["phi1"] == pytest.approx(garch.persistence)
    assert fit.half_life == pytest.approx(garch.half_life, rel=1e-3)
    assert fit.kurtosis == pytest.approx(garch.kurtosis, rel=1e-3)


def test_figarch_refuses_weights_that_could_turn_the_variance_negative():
    with pytest.raises(cvol.ModelError, match="no negative weight"):
        given("figarch", [0.1, 0.8, 0.5, 0.1])


def test_riskmetrics_is_an_exponential_average_with_nothing_to_estimate():
    fit = cvol.Model("zero", "riskmetrics").fit(yen())
    squares = pd.Series([np.mean(yen() ** 2), *yen() ** 2])
    assert_allclose(fit.volatility**2, squares.ewm(alpha=0.06, adjust=False).mean().iloc[:-1])
    assert fit.converged
    assert fit.aic == -2 * fit.loglik
    assert fit.params.to_dict() == {"decay": 0.94}
    assert fit.std_errors().isna().all()
    assert fit.forecast(5).variance.round(12).nunique() == 1
    assert "implied" in fit.summary()
    assert fit.diagnostics()["pvalue"].notna().all()


def test_implied_parameters_cannot_be_contradicted():
    with pytest.raises(cvol.ModelError, match=r"must be 0\.9"):
        given("igarch", [0.1, 0.1, 0.8])
    with pytest.raises(cvol.ModelError, match="already sets"):
        cvol.Model(variance="ewma").fit(yen(), fixed={"decay": 0.9})
    with pytest.raises(cvol.ModelError, match="delta below nu"):
        given("aparch", [0.1, 0.1, 0.1, 0.8, 3.5, 3], "t")


def test_news_impact_follows_each_equation():
    e = np.array([-2.0, 0.0, 0.5])
    z, h = e / 2, 4.0
    expected = {
        "gjr(1,1)": 0.05 + (0.03 + 0.1 * (e < 0)) * e**2 + 0.87 * h,
        "egarch(1,1)": np.exp(0.01 + 0.15 * (abs(z) - np.sqrt(2 / np.pi)) - 0.08 * z) * h**0.95,
        "aparch(1,1)": (0.04 + 0.09 * (abs(e) - 0.4 * e) ** 1.4 + 0.88 * 2**1.4) ** (2 / 1.4),
        "constant": [0.7] * 3,
    }
    for variance, curve in expected.items():
        assert_allclose(given(variance, VARIANCES[variance]).news_impact(e, variance=h), curve)
    usual = given("garch", [0.05, 0.08, 0.87]).news_impact()
    assert_allclose(usual, 0.05 + 0.08 * usual.index**2 + 0.87)


@pytest.mark.parametrize("parts", [("constant", "normal"), ("zero", "t")])
def test_a_fixed_decay_holds_while_the_rest_is_estimated(parts):
    fit = cvol.Model(parts[0], "ewma(0.97)", parts[1]).fit(yen())
    held = cvol.Model(parts[0], "ewma(estimated)", parts[1]).fit(yen(), fixed={"decay": 0.97})
    assert fit.loglik == pytest.approx(held.loglik)
    assert_allclose(fit.params, held.params)


def test_a_negative_long_run_is_not_given_as_a_variance():
    params = [-0.2, 0.05, 0.9, 1.0]
    fit = cvol.Model("zero").filter(yen(20), params, x_variance=[1.0] * 3 + [0.0] * 17, init=50)
    assert math.isnan(fit.long_run_variance)
