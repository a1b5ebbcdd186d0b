"""Margins that keep their own distributions, and the warning of the models in which they do not."""

import pickle
import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats

import cvol
from cvol import multivariate as mv
from cvol._core.multivariate.curve import knots, look_up
from tests.support import plain_copula as plain
from tests.support import shared
from tests.support.plain_multivariate import RETURNS, WEIGHTS, equicorrelation, outer, quietly
from tests.support.plain_multivariate import correlations as scaled

MODELS = {
    "t": mv.CopulaGARCH(),
    "normal": mv.CopulaGARCH(copula="normal"),
    "constant": mv.CopulaGARCH(correlation="constant"),
    "constant-normal": mv.CopulaGARCH(copula="normal", correlation="constant"),
    "composite": mv.CopulaGARCH(composite=True),
    "mixed": mv.CopulaGARCH(
        {
            "USD": cvol.Model("arma(1,0)", "gjr", "skewt"),
            "JPY": cvol.Model(dist="ged"),
            "GBP": cvol.Model(),
        }
    ),
}
STUDENT = [name for name in MODELS if name != "mixed"]
GARCH = {"mu": 0.0, "omega": 0.05, "alpha1": 0.08, "beta1": 0.87}
UNLIKE = GARCH | {"nu[0]": 2.4, "nu[1]": 6.0, "nu[2]": 30.0}
TRUTH = UNLIKE | {"alpha": 0.04, "beta": 0.93, "nu": 6.0, "target": equicorrelation(3, 0.5)}
MONEY = {"units": "log-percent"}


@cache
def fitted(name):
    return MODELS[name].fit(RETURNS, workers=1)


@cache
def unlike_tails():
    return MODELS["t"].simulate(TRUTH, 6000, seed=1)


def tail_of(losses, level):
    edge = np.quantile(losses, level)
    return edge, losses[losses >= edge].mean()


@given(st.floats(-1e6, 1e6), st.floats(0.1, 1e4), st.integers(0, 9))
def test_a_curve_is_linear_between_its_knots_and_level_beyond(x, reach, bits):
    sizes, values = knots(reach, bits), np.array([x])
    assert sizes[-2] - 1e-9 <= reach <= sizes[-1]
    look_up(np.cbrt([sizes, -sizes]) + 1, bits, values)
    grid = np.concatenate([-sizes[:0:-1], sizes])
    assert values[0] == pytest.approx(np.interp(x, grid, np.cbrt(grid) + 1), abs=1e-9)


@pytest.mark.parametrize("name", STUDENT)
def test_the_likelihood_and_the_correlations_are_the_plain_ones(name):
    fit = fitted(name)
    terms = plain.log_densities(fit.residuals, fit.volatility, fit.params)
    assert fit.loglik == pytest.approx(terms.sum(), abs=1e-7)
    expected = plain.correlations(fit.std_residuals, fit.params)
    assert_allclose(fit.correlation_history().to_numpy(), expected[:-1].reshape(-1, 3), atol=1e-10)
    assert_allclose(fit.correlation(), expected[-1], atol=1e-10)
    assert fit.model.filter(RETURNS, fit.params).loglik == pytest.approx(fit.loglik, abs=1e-8)


@pytest.mark.parametrize("name", ["t", "normal", "constant", "composite"])
def test_scipy_finds_no_higher_likelihood(name):
    fit = fitted(name)
    names = [x for x in ("alpha", "beta", "nu") if x in fit.params]
    shapes, z = fit.params.filter(like="nu[").to_dict(), fit.std_residuals

    def loss(values):
        if values[[x != "nu" for x in names]].sum() > 1:
            return np.inf
        params = shapes | dict(zip(names, values, strict=True))
        return -plain.copula_densities(z, params, name == "composite").sum()

    start = fit.params[names].to_numpy()
    best = optimize.minimize(loss, start * 0.99, method="Nelder-Mead", options={"fatol": 1e-5})
    assert fit.converged
    assert loss(start) < best.fun + 1e-5
    assert_allclose(start, best.x, rtol=2e-3)


def test_normal_margins_under_a_normal_copula_are_dcc():
    copula, dcc = mv.CopulaGARCH(cvol.Model(), "normal").fit(RETURNS), mv.DCC().fit(RETURNS)
    assert copula.loglik == pytest.approx(dcc.loglik, abs=1e-6)
    assert_allclose(copula.params, dcc.params, rtol=1e-6)
    assert_allclose(copula.std_errors(), dcc.std_errors(), rtol=1e-4)
    for horizon, tolerance in ((1, 0.015), (5, 1e-5)):
        found, expected = (x.value_at_risk(WEIGHTS, horizon=horizon) for x in (copula, dcc))
        assert found == pytest.approx(expected, rel=tolerance)


def test_a_simulated_truth_is_recovered():
    fit = MODELS["t"].fit(unlike_tails())
    errors = quietly(fit.std_errors)
    for name in ("alpha", "beta", "nu", "nu[0]", "nu[1]"):
        assert abs(fit.params[name] - TRUTH[name]) < 3 * errors[name]
    assert errors["nu"] < 0.6
    assert errors["alpha"] < 0.006


@pytest.mark.parametrize(("name", "horizon"), [("t", 1), ("normal", 1), ("t", 3), ("constant", 3)])
def test_risk_is_that_of_plain_paths(name, horizon):
    fit, rng, paths = fitted(name), np.random.default_rng(0), 60_000
    params, assets, z = fit.params, list(fit.assets), fit.std_residuals
    mu, omega, alpha1, beta1 = (params.filter(like=f"{x}[").to_numpy() for x in GARCH)
    alpha, beta, past = params.get("alpha", 0.0), params.get("beta", 0.0), plain.shocks(z, params)
    matrix = target = past.T @ past / len(past)
    for row in past:
        matrix = target + alpha * (np.outer(row, row) - target) + beta * (matrix - target)
    matrices, variances, total = np.tile(matrix, (paths, 1, 1)), fit.next_volatility.values**2, 0
    for _ in range(horizon):
        u, z = plain.draw(rng, scaled(matrices), assets, params)
        total = total + mu + np.sqrt(variances) * z
        variances = omega + (alpha1 * z**2 + beta1) * variances
        matrices = target + alpha * (outer(u) - target) + beta * (matrices - target)
    for weights in (WEIGHTS, np.array([1.0, -0.7, -0.3])):
        found = fit.risk(weights, 0.975, horizon)
        expected = tail_of(-total @ weights, 0.975)
        assert_allclose([found.value_at_risk, found.expected_shortfall], expected, rtol=0.025)
        assert 0 < found.value_at_risk_error < 0.01 * found.value_at_risk


@pytest.mark.parametrize("method", ["parametric", "fhs"])
@pytest.mark.parametrize("horizon", [1, 5])
@pytest.mark.parametrize("size", [1e6, -1e6])
@pytest.mark.parametrize("asset", ["USD", "JPY"])
def test_one_asset_has_its_own_figures_and_a_speck_of_another_changes_little(
    asset, size, horizon, method
):
    fit, asked = fitted("mixed"), {"level": 0.975, "horizon": horizon, "method": method, **MONEY}
    side = "long" if size > 0 else "short"
    own = quietly(fit.margins[asset].risk, side=side, value=1e6, **asked)
    positions = pd.Series({asset: size}).reindex(fit.assets, fill_value=0.0)
    assert quietly(fit.risk, positions=positions, **asked) == own
    figures = [own.value_at_risk, own.expected_shortfall]
    parts = quietly(fit.contributions, positions=positions, **asked)
    assert parts.loc[asset].tolist() == parts.sum().tolist() == figures
    near = quietly(fit.risk, positions=positions + 1e-3, **asked)
    assert_allclose([near.value_at_risk, near.expected_shortfall], figures, rtol=0.04)


@pytest.mark.parametrize("size", [1e6, -1e6])
def test_a_backtest_of_one_asset_has_its_rows_and_warns_once(size):
    margin, positions, levels = cvol.Model(dist="t"), [0, size, 0], {"levels": 0.99}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        test = mv.backtest(MODELS["t"], RETURNS, None, 590, positions=positions, **levels, **MONEY)
    assert ["is infinite" in str(x.message) for x in caught] == [True] * (size < 0)
    own = cvol.backtest(margin, RETURNS["JPY"], 590, 20, **levels).table["pit"]
    assert_allclose(test.table["pit"], own if size > 0 else 1 - own, atol=1e-5)


def test_only_a_short_asset_with_fat_tails_makes_the_shortfall_infinite():
    fit = fitted("mixed")
    assert fit.expected_shortfall(positions=[1e6, 0, -1e6], **MONEY) > 0
    with pytest.warns(cvol.ModelWarning, match="infinite under the skewt"):
        fit.expected_shortfall(positions=[-1e6, 0, 1e6], **MONEY)


@pytest.mark.parametrize("method", ["parametric", "fhs"])
@pytest.mark.parametrize("horizon", [1, 4])
def test_contributions_sum_to_the_figures(horizon, method):
    fit, asked = fitted("mixed"), {"level": 0.975, "horizon": horizon, "method": method}
    found = fit.risk(WEIGHTS, **asked, paths=20_000)
    parts = fit.contributions(WEIGHTS, **asked, paths=20_000)
    assert_allclose(parts.sum(), [found.value_at_risk, found.expected_shortfall], rtol=1e-10)


def test_simulated_shocks_follow_each_margin_and_the_copula():
    fit = fitted("mixed")
    forecast = fit.forecast(paths=50_000)
    z = (forecast.simulate() - forecast.mean.iloc[0]) / forecast.volatility.iloc[0]
    for asset, margin in fit.margins.items():
        shape = margin.params.filter(["nu", "skew"]).to_dict()
        assert stats.kstest(margin.model.dist.cdf(z[asset], **shape), "uniform").pvalue > 0.01
    tau = stats.kendalltau(z["USD"], z["JPY"]).statistic
    assert np.sin(np.pi / 2 * tau) == pytest.approx(fit.correlation().loc["USD", "JPY"], abs=0.01)
    assert forecast.method == "approximate"


def test_one_period_of_many_assets_is_screened_without_bias():
    params = GARCH | {f"nu[{k}]": 3.0 + k for k in range(8)} | {"nu": 5.0}
    params |= {"target": equicorrelation(8, 0.4)}
    model, weights = MODELS["constant"], np.linspace(-0.2, 0.5, 8)
    fit = model.filter(model.simulate(params, 300, seed=1), params)
    paths = fit.forecast(paths=400_000).simulate().to_numpy()
    found = fit.risk(weights)
    expected = tail_of(-paths @ weights, 0.99)
    assert_allclose([found.value_at_risk, found.expected_shortfall], expected, rtol=0.025)


def test_a_state_keeps_the_copula_through_updates_and_saving(tmp_path):
    fit = MODELS["mixed"].fit(RETURNS[:-5])
    cvol.save(fit.state(), tmp_path / "state.json")
    whole = fit.extend(RETURNS[-5:])
    for state in (cvol.load(tmp_path / "state.json"), pickle.loads(pickle.dumps(fit.state()))):
        for _, row in RETURNS[-5:].iterrows():
            state.update(row)
        assert_allclose(state.covariance(), whole.covariance(), rtol=1e-9)
        assert state.value_at_risk(WEIGHTS) == pytest.approx(whole.value_at_risk(WEIGHTS))


def test_nu_without_brackets_holds_only_the_copula():
    params = MODELS["t"].fit(RETURNS, fixed={"nu": 5, "nu[JPY]": 7}).params
    assert (params["nu"], params["nu[JPY]"]) == (5, 7)
    assert params["nu[USD]"] == fitted("t").params["nu[USD]"]


def test_a_jump_beyond_a_normal_margin_leaves_finite_figures():
    returns = RETURNS.copy()
    returns.iloc[-3, 2] = -60.0
    fit = quietly(MODELS["mixed"].fit, returns)
    assert np.isfinite([fit.loglik, quietly(fit.value_at_risk, WEIGHTS)]).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"copula": "clayton"}, "copula must be"),
        ({"correlation": True}, "correlation must be"),
        ({"correlation": "constant", "composite": True}, "no composite"),
        ({"margins": "garch"}, "margins must be"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(cvol.ModelError, match=message):
        mv.CopulaGARCH(**arguments)


@pytest.mark.parametrize("model", [mv.DCC, mv.CCC])
def test_a_joint_distribution_that_misstates_a_held_asset_says_so(model):
    model, returns = model(cvol.Model(dist="t")), unlike_tails()[:1500]
    fit = quietly(model.fit, returns, fixed={"nu[0]": 2.1})
    for ask in (fit.value_at_risk, fit.expected_shortfall, fit.contributions, fit.state().risk):
        with pytest.warns(cvol.ModelWarning, match="gives 0 a .* its own margin.*CopulaGARCH"):
            ask([0.5, 0.25, 0.25])
    own = fit.margins[1].value_at_risk()
    assert fit.value_at_risk([1e-4, 1, 0]) == pytest.approx(own, rel=0.1)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        mv.backtest(model, returns, [1, 0, 0], 1490, fixed={"nu[0]": 2.1})
    assert sum("In 10 of 10 periods" in str(x.message) for x in caught) == 1


@pytest.mark.parametrize("method", ["parametric", "fhs"])
@pytest.mark.parametrize("horizon", [1, 10])
def test_each_coin_alone_has_its_own_var_or_a_warning(horizon, method):
    returns = cvol.log_returns(cvol.read_table(shared.path("data/events/coins.csv")))
    margins, asked = cvol.Model(variance="egarch", dist="t"), {"horizon": horizon, "method": method}
    dcc, copula = (quietly(model(margins).fit, returns) for model in (mv.DCC, mv.CopulaGARCH))
    for coin, weights in zip(returns, np.eye(4), strict=True):
        own = quietly(dcc.margins[coin].value_at_risk, **asked)
        assert quietly(copula.value_at_risk, weights, **asked) == own
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            found = dcc.value_at_risk(weights, **asked)
        is_warned = any("CopulaGARCH" in str(x.message) for x in caught)
        assert is_warned == (coin == "DOGE") == (abs(found / own - 1) > 0.1)
