"""Beta-t-EGARCH: its bound, its closed forms, and the model as its authors write it."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import cvol
from cvol._families import read_model
from cvol.cli import main
from tests.support import plain, shared
from tests.support.cases import DISTRIBUTIONS, euro_returns, quiet_fit, yen

MODEL = cvol.Model("zero", "beta-t-egarch", "t")
DYNAMICS = {"omega": 0.01, "alpha1": 0.07, "gamma1": -0.03, "beta1": 0.95}


def authors_loglik(y, level, phi, kappa, leverage, nu):
    """Harvey and Sucarrat's recursion, in the log of the scale of a t that is not standardized."""
    scale, logs = np.log(np.mean(y**2) * (nu - 2) / nu) / 2, []
    for value in y.tolist():
        logs.append(scale)
        u = (nu + 1) * value**2 / (nu * np.exp(2 * scale) + value**2) - 1
        scale = level + phi * (scale - level) + kappa * u + leverage * np.sign(-value) * (u + 1)
    return stats.t.logpdf(y, nu, scale=np.exp(logs)).sum()


def test_the_fit_is_the_optimum_of_the_published_model():
    y = yen(500).to_numpy()
    fit = MODEL.fit(y)
    omega, alpha, gamma, beta, nu = fit.params
    level = (omega / (1 - beta) + np.log((nu - 2) / nu)) / 2
    theirs = [level, beta, alpha / 2, -gamma / 2, nu]
    assert authors_loglik(y, *theirs) == pytest.approx(fit.loglik, abs=1e-9)
    again = optimize.minimize(
        lambda x: -authors_loglik(y, *x), theirs, method="Nelder-Mead", options={"maxfev": 150}
    )
    assert -again.fun < fit.loglik + 1e-6


def mean_exp(weights, nu):
    """E exp(w g(z)), by Kummer's function, as in Harvey (2013)."""
    alpha, gamma = DYNAMICS["alpha1"], DYNAMICS["gamma1"]
    slopes = np.multiply.outer([alpha + gamma, alpha - gamma], weights)
    sides = special.hyp1f1(0.5, (nu + 1) / 2, (nu + 1) * slopes)
    return np.exp(-alpha * weights) * sides.mean(axis=0)


@pytest.mark.parametrize("nu", [2.1, 4.5, 8, 200])
def test_forecasts_and_moments_are_the_closed_forms(nu):
    fit = MODEL.filter(yen(), DYNAMICS | {"nu": nu})
    forecast, weights = fit.forecast(800), DYNAMICS["beta1"] ** np.arange(800)
    factors = np.exp(DYNAMICS["omega"] * weights) * mean_exp(weights, nu)
    expected = forecast.variance.iloc[0] ** weights * np.append(1, np.cumprod(factors[:-1]))
    assert forecast.method == "exact"
    assert_allclose(forecast.variance, expected, rtol=1e-9)
    assert fit.long_run_variance == pytest.approx(expected[-1], rel=1e-9)
    clustering = np.prod(mean_exp(2 * weights, nu) / mean_exp(weights, nu) ** 2)
    of_shocks = 3 * (nu - 2) / (nu - 4) if nu > 4 else np.inf
    assert fit.kurtosis == pytest.approx(of_shocks * clustering, rel=1e-9)


@pytest.mark.parametrize("dist", DISTRIBUTIONS)
def test_no_shock_passes_the_bound(dist):
    params = DYNAMICS | DISTRIBUTIONS[dist]
    fit = cvol.Model("zero", "beta-t-egarch", dist).filter(yen(), params)
    nu = params["nu"] if dist in ("t", "skewt", "gt") else 6
    logs = np.log(fit.news_impact([-1e9, 0, 1e9], variance=1.0))
    assert_allclose(logs - logs[0.0], [0.1 * (nu + 1), 0, 0.04 * (nu + 1)])


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    nu=st.floats(2.05, 500),
    alpha=st.floats(0.05, 0.5),
    beta=st.floats(0, 0.98),
    outlier=st.sampled_from([0.0, 1e-9, -30.0, 1e4]),
)
@pytest.mark.filterwarnings("ignore::cvol.DataWarning", "ignore::cvol.ModelWarning")
def test_the_table_of_series_is_exact_for_any_shock(nu, alpha, beta, outlier):
    y = yen(300).to_numpy().copy()
    y[[100, 255, 256]] = outlier
    params = {"omega": 0.0, "alpha1": alpha, "gamma1": -0.04, "beta1": beta, "nu": nu}
    _, variances, _ = plain.run(y, "beta-t-egarch", "t", params, init=1.0)
    assert_allclose(MODEL.filter(y, params, init=1.0).volatility ** 2, variances[:-1], rtol=1e-10)


@pytest.mark.parametrize("dist", ["normal", "t"])
@pytest.mark.parametrize("length", [250, 1000])
def test_it_converges_on_shares_with_zeros(dist, length):
    model, dow = cvol.Model(variance="beta-t-egarch", dist=dist), shared.table("dow30_daily.csv")
    assert all(quiet_fit(model, dow[name].to_numpy()[:length]).converged for name in dow)


@pytest.mark.filterwarnings("ignore::cvol.DataWarning", "ignore::cvol.ModelWarning")
@pytest.mark.parametrize("dist", ["t", "skewt"])
def test_the_end_of_the_francs_floor_gives_no_absurd_risk(dist):
    y = euro_returns()["CHF"][:"2015-01-15"].iloc[-1000:]
    fit = cvol.Model(variance="beta-t-egarch", dist=dist).fit(y)
    assert fit.converged
    assert fit.volatility.iloc[-1] < fit.value_at_risk() < fit.value_at_risk(horizon=10) < -y.min()


def test_the_hyphens_serve_in_every_text_form(tmp_path, capsys):
    model, y = cvol.Model(variance=cvol.BetaTEGARCH(), dist="t"), yen(1000)
    assert str(model.variance) == "beta-t-egarch(1,1)"
    assert model.variance != cvol.EGARCH()
    assert read_model("beta-t-egarch+t") == read_model("Beta-t-EGARCH(1, 1) + t") == model
    assert cvol.select(y, "constant", "beta-t-egarch", "t").best.model == model
    fit = model.fit(y)
    for kept in (fit, fit.state()):
        cvol.save(kept, tmp_path / "kept.json")
        assert cvol.load(tmp_path / "kept.json").value_at_risk() == kept.value_at_risk()
    pd.DataFrame(y).to_csv(tmp_path / "yen.csv")
    for flags in (["--model=beta-t-egarch+t"], ["--variance=beta-t-egarch", "--dist=t"]):
        assert main(["var", str(tmp_path / "yen.csv"), "--returns", "--json", *flags]) == 0
        found = json.loads(capsys.readouterr().out)["value_at_risk"]
        assert found == pytest.approx(fit.value_at_risk())
