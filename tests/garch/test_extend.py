"""`Fit.extend` under every start-up rule, and with everything else that could see ahead."""

import numpy as np
import pandas as pd
import pytest

import cvol
from tests.support import plain
from tests.support.cases import OTHER_VARIANCES, STARTUPS, VARIANCES, build, euro_returns, path
from tests.support.series_cases import REALIZED_PARAMS, realized_path
from tests.support.wild import WILD

OLD = 60  # so few that a start-up which saw later returns would show
RETURNS = path(*build("constant", "gjr(1,1)", "t"), 90, 1)["return"]
X = pd.Series(np.random.default_rng(0).uniform(size=90), name="x")
MEASURED, MEASURE = (x.reset_index(drop=True) for x in realized_path(90))

pytestmark = pytest.mark.filterwarnings("ignore:Only .* (returns|observations)")


def assert_carries_on(fit, returns, **inputs):
    """The old periods stay, and each new one is a state's forecast, which cannot see ahead."""
    returns = returns[OLD:] * 3  # unlike the old ones
    extended = fit.extend(returns, **{name: x[OLD:] for name, x in inputs.items()})
    assert extended.params.equals(fit.params)
    np.testing.assert_allclose(extended.volatility[:OLD], fit.volatility, rtol=1e-11)
    np.testing.assert_allclose(extended.residuals[:OLD], fit.residuals, atol=1e-11)
    state, expected = fit.state(), []
    for period, value in returns.items():
        known = {name: x[period] for name, x in inputs.items()}
        forecast = state.forecast(**{name: x for name, x in known.items() if name != "realized"})
        expected.append([value - forecast.mean[1], forecast.volatility[1]])
        state.update(value, **known)
    found = np.column_stack([extended.residuals[OLD:], extended.volatility[OLD:]])
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-10)


@pytest.mark.parametrize("init", STARTUPS)
@pytest.mark.parametrize("variance", VARIANCES | OTHER_VARIANCES)
def test_every_variance_under_every_start_up(variance, init):
    turn = [*VARIANCES, *OTHER_VARIANCES].index(variance) + STARTUPS.index(init)
    mean = ["constant", "arma([1,4],[2])"][turn % 2]
    in_mean = [None, "volatility", None, "log-variance", "variance"][turn % 5]
    model, params = build(mean, variance, "t", in_mean)
    fit = model.filter(RETURNS[:OLD], params, init=init, hold_back=5 * (turn % 3 == 0))
    assert_carries_on(fit, RETURNS[: OLD + 6])


@WILD
@pytest.mark.parametrize("init", STARTUPS)
def test_regressors_measures_and_a_long_memory_mean(init):
    for variance in ("gjr(1,1)", "egarch(1,1)", "cgarch", "figarch(1,1)"):
        model, params = build("arma([1,4],[2])", variance, "normal")
        params |= {"x_mean[x]": 0.3, "x_variance[x]": 0.02}
        fit = model.filter(RETURNS[:OLD], params, x_mean=X[:OLD], x_variance=X[:OLD], init=init)
        assert_carries_on(fit, RETURNS[:70], x_mean=X[:70], x_variance=X[:70])
    model = cvol.Model("zero", "realgarch")
    fit = model.filter(MEASURED[:OLD], REALIZED_PARAMS, realized=MEASURE[:OLD], init=init)
    assert_carries_on(fit, MEASURED, realized=MEASURE)
    params = {"mu": 0.1, "d_mean": 0.3, **VARIANCES["garch(1,1)"]}
    assert_carries_on(cvol.Model("arfima(0,0)").filter(RETURNS[:OLD], params, init=init), RETURNS)


@pytest.mark.parametrize("variance", ["garch(1,1)", "gjr(1,1)", "egarch(1,1)", "aparch(1,1)"])
def test_a_targeted_omega_stays(variance):
    model, params = build("constant", variance, "normal")
    fixed = {name: x for name, x in params.items() if name not in ("mu", "omega")}
    fit = model.fit(RETURNS[:OLD], fixed=fixed, variance_targeting=True)
    assert_carries_on(fit, RETURNS)
    assert fit.extend(3 * RETURNS[OLD:]).long_run_variance == pytest.approx(fit.long_run_variance)


def test_a_targeted_omega_keeps_the_old_mean_of_a_regressor():
    fixed = {"alpha1": 0.08, "beta1": 0.8, "x_variance[x]": 0.02}
    fit = cvol.Model().fit(RETURNS[:OLD], x_variance=X[:OLD], fixed=fixed, variance_targeting=True)
    assert_carries_on(fit, RETURNS, x_variance=X.where(X.index < OLD, 3.0))


def test_it_is_the_plain_recursion_from_the_old_start_up_value():
    model, params = build("constant", "garch(1,1)", "t")
    start = np.mean((RETURNS[:OLD] - params["mu"]) ** 2)
    _, variances, terms = plain.run(RETURNS, "garch", "t", params, start)
    extended = model.filter(RETURNS[:OLD], params, init="presample").extend(RETURNS[OLD:])
    np.testing.assert_allclose(extended.volatility**2, variances[:-1], rtol=1e-12)
    assert extended.loglik == pytest.approx(terms.sum(), rel=1e-12)


def test_the_pound_before_the_crisis():
    pound = euro_returns()["GBP"]
    fit, later = (
        cvol.Model(variance="gjr", dist="t").fit(pound[:"2007-05"]),
        pound["2007-06":"2009-05"],
    )
    first = fit.extend(later).volatility["2007-06-01"]
    assert first == pytest.approx(0.258, abs=5e-4)
    assert first == pytest.approx(fit.forecast().volatility[1])
    assert fit.model.filter(later, fit.params).volatility.iloc[0] > 2.5 * first


def test_regressors_are_matched_by_label_and_by_name():
    model, params = build("constant", "garch(1,1)", "normal")
    table = pd.DataFrame({"a": X, "b": X**2})
    params |= {"x_mean[a]": 0.3, "x_mean[b]": -1.0}
    fit = model.filter(RETURNS[:OLD], params, x_mean=table[:OLD])
    expected = fit.extend(RETURNS[OLD:], x_mean=table[OLD:].to_numpy()).residuals
    assert fit.extend(RETURNS[OLD:], x_mean=table[["b", "a"]]).residuals.equals(expected)
    with pytest.raises(cvol.DataError, match="x_mean"):
        fit.extend(RETURNS[OLD:], x_mean=table[:-1])


@WILD
def test_a_measure_in_other_units_is_flagged_as_a_state_flags_it():
    model = cvol.Model("zero", "realgarch")
    fit = model.filter(MEASURED[:OLD], REALIZED_PARAMS, realized=MEASURE[:OLD])
    with pytest.warns(cvol.DataWarning, match="realized measure .* at row 60"):
        extended = fit.extend(MEASURED[OLD:], realized=MEASURE[OLD:] / 1e4)
    assert sum("realized measure" in text for text in extended.warnings) == 1
