"""An ensemble against a plain version, a known truth, and its own paths."""

import numpy as np
import pandas as pd
import pytest

import cvol
from tests.support import plain_ensemble as plain
from tests.support import series_cases
from tests.support.cases import PITFALL_MODEL, PITFALL_PARAMS, euro_returns, quiet_fit

YEN = euro_returns()["JPY"].iloc[-1000:]
MEASURED, MEASURE = (pd.Series(np.asarray(x)) for x in series_cases.realized_path(700))
IN_MEAN = cvol.Model("arma(1,1)", "garch", "t", in_mean="volatility")
CASES = {
    "usual": (cvol.Ensemble(), YEN, {}),
    "one member": (cvol.Ensemble(["constant+zero"]), YEN, {}),
    "with the anchor": (cvol.Ensemble(["riskmetrics+zero", "egarch+t"]), YEN, {}),
    "means and long lags": (cvol.Ensemble([IN_MEAN, "figarch", "rca(2)"]), YEN, {}),
    "measured": (cvol.Ensemble(["gjr", "realgarch"]), MEASURED, {"realized": MEASURE}),
}


@pytest.fixture(scope="module", params=CASES)
def case(request):
    model, returns, inputs = CASES[request.param]
    return quiet_fit(model, returns, **inputs), returns, inputs


def test_each_member_is_its_own_fit(case):
    fit, returns, inputs = case
    assert {x.model for x in fit.members.values()} == set(fit.model.models)
    for label, member in fit.members.items():
        alone = quiet_fit(member.model, returns, **(inputs if label == "realgarch" else {}))
        assert member.params.equals(alone.params)
        assert member.loglik == pytest.approx(alone.loglik, rel=1e-10)
        assert (member.at_bounds, member.converged) == (alone.at_bounds, True)
        assert fit.params[[f"{x}[{label}]" for x in alone.params.index]].tolist() == list(
            alone.params
        )


def test_figures_equal_those_of_a_plain_version(case):
    fit, returns, inputs = case
    longer = pd.Series(np.append(returns, 0.0))
    more = {name: np.append(x, 1.0) for name, x in inputs.items()}
    mean, volatility = plain.combination(fit, returns, **inputs)
    quantile = plain.residual_quantile(((returns - mean) / volatility).to_numpy())
    shift = plain.average(quantile)
    scale = np.sqrt(plain.average(lambda p: (quantile(p) - shift) ** 2))
    np.testing.assert_allclose(fit.volatility, scale * volatility, rtol=1e-5)
    np.testing.assert_allclose(fit.residuals, returns - mean - shift * volatility, atol=1e-6)
    if "constant" in fit.members or "figarch" in fit.members:  # which never forget the start-up
        return
    mean, volatility = (x[-1] for x in plain.combination(fit, longer, **more))
    for level in (0.6, 0.95, 0.99):
        expected = [
            -mean - volatility * quantile(1 - level),
            mean + volatility * plain.average(quantile, level, 1) / (1 - level),
        ]
        found = [fit.value_at_risk(level), fit.expected_shortfall(level, side="short")]
        assert found == pytest.approx(expected, rel=1e-5)


def test_a_path_is_what_updates_make_of_its_returns(case):
    fit, _, inputs = case
    if inputs:  # a path draws its own measures, and does not keep them
        ratio = fit.forecast(5, method="simulation").variance / fit.forecast(5).variance
        np.testing.assert_allclose(ratio, 1, rtol=0.05)
        return
    for count in (1, 3):
        paths = fit.forecast(300, paths=count, seed=2).simulate()
        state, found = fit.state(), []
        for value in paths.returns[count - 1]:
            found.append(state.next_volatility)
            state._kernel.update_plain(value)
        np.testing.assert_allclose(paths.volatility[count - 1], found, rtol=1e-9)


def test_the_combined_forecast_is_near_the_mean_over_paths():
    fit = cvol.Ensemble().fit(YEN)
    combined, simulated = fit.forecast(10), fit.forecast(10, method="simulation")
    assert (combined.method, simulated.method) == ("combined forecasts", "simulation")
    assert fit.forecast(1).method == "exact"
    assert combined.variance[1] == pytest.approx(fit.forecast(1).variance[1], rel=1e-12)
    np.testing.assert_allclose(combined.variance, simulated.variance, rtol=0.03)
    np.testing.assert_allclose(
        simulated.variance, (simulated.simulate().volatility ** 2).mean(axis=1)
    )
    with pytest.raises(cvol.ModelError, match="no exact forecast"):
        fit.forecast(2, method="exact")


def test_lags_in_the_mean_widen_the_error_of_a_forecast():
    returns = cvol.Model("ar(1)").simulate([0, 0.6, 0.05, 0.05, 0.9], 2000, seed=1)["return"]
    forecast = cvol.Ensemble(["garch+ar(1)", "gjr+ar(1)"]).fit(returns).forecast(4)
    paths = forecast.simulate().returns
    np.testing.assert_allclose(forecast.error_variance, paths.var(axis=1), rtol=0.03)
    np.testing.assert_allclose(forecast.mean, paths.mean(axis=1), atol=0.02)


@pytest.mark.parametrize("method", ["parametric", "fhs", "gpd"])
@pytest.mark.parametrize("side", ["long", "short"])
def test_weighted_paths_agree_with_plain_ones(method, side):
    fit = cvol.Ensemble().fit(YEN)
    found = fit.risk(0.99, 5, side=side, method=method)
    plain_ones = [
        fit.risk(0.99, 5, side=side, method=method, paths=9999, seed=x) for x in range(20)
    ]
    for name in ("value_at_risk", "expected_shortfall"):
        figures = [getattr(x, name) for x in plain_ones]
        assert getattr(found, name) == pytest.approx(np.mean(figures), abs=np.std(figures))


def test_it_holds_out_of_sample_where_no_member_has_the_true_distribution():
    truth = cvol.Model("constant", "gjr", "skewt")
    path = truth.simulate(PITFALL_PARAMS | {"nu": 5, "skew": 0.75}, 21_000, seed=5)
    for side in ("long", "short"):
        settings = {"refit_every": 250, "levels": (0.99, 0.975), "side": side}
        own, symmetric = (
            cvol.backtest(x, path["return"], **settings).table
            for x in (cvol.Ensemble(), PITFALL_MODEL)
        )
        for level in (0.99, 0.975):
            assert cvol.risk.kupiec(own[f"hit_{level}"], level).pvalue > 0.05
            assert cvol.risk.kupiec(symmetric[f"hit_{level}"], level).pvalue < 0.001
        assert np.corrcoef(own["volatility"], path["volatility"][1000:])[0, 1] > 0.95


def test_its_own_path_gives_its_calibration_back():
    params = cvol.Ensemble().fit(YEN).params
    path = cvol.Ensemble().simulate(params, 30_000, seed=3)
    again = cvol.Ensemble().filter(path["return"], params)
    np.testing.assert_allclose(again.volatility[2000:], path["volatility"][2000:], rtol=1e-6)
    assert again.std_residuals.mean() == pytest.approx(0, abs=0.02)
    assert again.std_residuals.std() == pytest.approx(1, abs=0.03)


def test_members_are_told_apart():
    model = cvol.Ensemble(["GJR + t", "gjr", "garch(2,1)", cvol.Model(), "egarch"])
    assert model.models[0] == cvol.Model("constant", "gjr", "t")
    labels = ["gjr 1", "gjr 2", "garch(2,1)", "garch(1,1)", "egarch"]
    assert list(quiet_fit(model, YEN).members) == labels
    assert cvol.Ensemble(cvol.Ensemble().models) == cvol.Ensemble()
    assert eval(repr(model), {"Ensemble": cvol.Ensemble, "Model": cvol.Model}) == model


@pytest.mark.parametrize(
    ("models", "message"),
    [
        ("gjr+t", "must be a list"),
        (cvol.Model(), "must be a list"),
        ([], "from 1 to 100 models, not 0"),
        ([f"ewma({0.5 + x / 1000})" for x in range(101)], "from 1 to 100 models, not 101"),
        (["gjr", cvol.Model(variance="gjr")], "twice"),
        (["sv"], "ARCH family"),
        ([cvol.Ensemble()], "ARCH family"),
        (["gjr+log"], "cannot take 'log'"),
    ],
)
def test_members_that_cannot_serve_are_refused(models, message):
    with pytest.raises(cvol.ModelError, match=message):
        cvol.Ensemble(models)


def test_arguments_that_cannot_serve_are_refused():
    model, params = cvol.Ensemble(), cvol.Ensemble().fit(YEN).params
    with pytest.raises(cvol.DataError, match=r"49 observations.* at least 50"):
        model.fit(YEN[:49])
    with pytest.raises(cvol.DataError, match="at least 50"):
        cvol.backtest(model, YEN, window=49)
    with pytest.raises(cvol.ModelError, match=r"No member .* takes a realized measure"):
        model.fit(YEN, realized=YEN**2)
    with pytest.raises(cvol.ModelError, match="needs a realized measure"):
        cvol.Ensemble(["gjr", "realgarch"]).fit(YEN)
    with pytest.raises(cvol.ModelError, match="scale, which the ensemble sets"):
        model.fit(YEN, fixed={"scale": 1})
    with pytest.raises(cvol.ModelError, match="lacks median"):
        model.filter(YEN, params.drop("median"))
    with pytest.raises(cvol.ModelError, match="lacks nu"):
        model.filter(YEN, params.drop("nu[gjr]"))
    with pytest.raises(cvol.ModelError, match="between the two thresholds"):
        model.filter(YEN, {**params, "median": 5.0})


def test_a_lucky_year_is_no_drift_for_the_next():
    noise = np.random.default_rng(1).standard_normal(250)
    fit = cvol.Ensemble().fit(noise - noise.mean() + 0.25)
    assert fit.params["shift"] > 0.1
    forecast = fit.forecast(250, paths=20_000)
    simulated = fit.forecast(250, method="simulation", paths=20_000)
    np.testing.assert_allclose(forecast.mean, simulated.mean, rtol=0.1)
    assert forecast.mean[250] < 0.01 * forecast.mean[1]
    assert fit.value_at_risk(0.99, 250, paths=20_000) > 0.6 * 2.33 * np.sqrt(250)
