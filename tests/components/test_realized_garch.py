"""Realized GARCH against rugarch, its plain equations, and simulation."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import cvol
from tests.garch.test_likelihood import check_derivatives
from tests.support import shared
from tests.support.cases import STARTUPS, differences
from tests.support.series_cases import REALIZED_PARAMS, realized_path, spy_kernel
from tests.support.wild import WILD

MODEL = cvol.Model("zero", "realgarch")
Y, X = realized_path()
NAMES = {"eta11": "tau1", "eta21": "tau2", "delta": "phi", "lambda": "sigma_u"}


@pytest.mark.parametrize(("name", "p"), [("realGARCH_norm", 1), ("realGARCH21_norm", 2)])
def test_rugarch(name, p):
    case, (y, x) = shared.case("rugarch", name), spy_kernel()
    fit = cvol.Model("zero", cvol.RealizedGARCH(p, 1)).fit(y, realized=x)
    params, errors, robust = (
        pd.Series(case[key]).rename(NAMES)[fit.params.index]
        for key in ("params", "se", "robust_se")
    )
    assert fit.converged
    assert_allclose(fit.params, params, atol=1e-5)
    assert_allclose(fit.std_errors("hessian"), errors, rtol=1e-3)
    assert_allclose(fit.std_errors("hac"), robust, rtol=2e-3)
    assert fit.loglik == pytest.approx(case["loglik"], abs=1e-6)
    given = fit.model.filter(y, params, realized=x)
    assert given.partial_loglik == pytest.approx(case["loglik_returns_only"], abs=1e-6)
    assert given.persistence == pytest.approx(case["persistence"])
    assert_allclose(
        given.volatility.iloc[[0, 1, 2, -1]], [*case["sigma_first3"], case["sigma_last"]]
    )
    # The listed forecasts lie 4% below what the listed figures imply, even at step 1. So that step
    # is held to the equation, and the path of exp(E ln h / 2) to the listed one's shape.
    state = 2 * np.log(case["sigma_last"])
    lags = params.filter(like="alpha").to_numpy() @ np.log(x.to_numpy()[::-1][:p])
    expected = np.exp(params["omega"] + lags + params["beta1"] * state)
    assert given.forecast().variance[1] == pytest.approx(expected)
    path = np.exp(np.log(given.forecast(10).simulate().volatility).mean(axis=1))
    listed = np.array(case["forecast"]["sigma"])
    assert_allclose(path / path[1], listed / listed[0], rtol=2e-3)


def plain_terms(p):
    e = Y.to_numpy() - p["mu"]
    state, logs = np.full(len(e), np.log(np.mean(e**2))), np.log(X.to_numpy())
    for t in range(1, len(e)):
        state[t] = p["omega"] + p["alpha1"] * logs[t - 1] + p["beta1"] * state[t - 1]
    z = e / np.exp(state / 2)
    u = logs - p["xi"] - p["phi"] * state - p["tau1"] * z - p["tau2"] * (z**2 - 1)
    of_returns = stats.t(p["nu"], scale=np.sqrt(1 - 2 / p["nu"])).logpdf(z) - state / 2
    return np.array([of_returns, stats.norm(scale=p["sigma_u"]).logpdf(u)])


def test_likelihoods_and_scores_equal_the_plain_equations():
    params = {"mu": 0.03, **REALIZED_PARAMS, "nu": 8.0}
    fit = cvol.Model("constant", "realgarch", "t").filter(Y, params, realized=X)
    assert fit.loglik == pytest.approx(plain_terms(params).sum())
    assert fit.partial_loglik == pytest.approx(plain_terms(params)[0].sum())
    numeric = differences(
        lambda x: plain_terms(dict(zip(params, x, strict=True))).sum(axis=0), fit._theta
    )
    assert_allclose(list(fit._scores().values()), numeric, 1e-6, 1e-6)
    assert "Partial log-likelihood" in fit.summary()


@pytest.mark.parametrize("in_mean", [None, "volatility"])
@pytest.mark.parametrize("init", STARTUPS)
def test_gradient_under_every_option(init, in_mean):
    model = cvol.Model("arma(1,1)", "realgarch(2,2)", "skewt", in_mean=in_mean)
    params = REALIZED_PARAMS | {"mu": 0.02, "ar1": 0.3, "ma1": -0.2, "alpha2": -0.1, "beta2": 0.1}
    params |= {"nu": 9, "skew": 0.9, "x_variance[0]": 0.05} | ({"in_mean": 0.1} if in_mean else {})
    options = {"realized": X, "x_variance": np.cos(np.arange(300)), "init": init}
    for hold_back in (0, 5):
        fit = model.filter(Y[:300], params, hold_back=hold_back, **options)
        check_derivatives(fit._setup, fit._theta)
        check_derivatives(dataclasses.replace(fit._setup, targeted=True), fit._theta)


@pytest.mark.study
def test_simulated_parameters_are_recovered_in_any_units():
    y, x = realized_path(4000, seed=1)
    fit = MODEL.fit(y, realized=x)
    assert ((fit.params - pd.Series(REALIZED_PARAMS)) / fit.std_errors()).abs().max() < 3.5
    for scale, factor in ((0.01, 1e-4), (0.01, 252.0)):
        other = MODEL.fit(scale * y, realized=factor * x)
        assert other.loglik + len(y) * np.log(scale) == pytest.approx(fit.loglik, abs=1e-6)
        assert_allclose(other.forecast(5).volatility, scale * fit.forecast(5).volatility, 1e-6)
    targeted = MODEL.fit(y, realized=x, variance_targeting=True).params
    level = (targeted["omega"] + targeted["alpha1"] * targeted["xi"]) / (
        1 - targeted["beta1"] - targeted["alpha1"] * targeted["phi"]
    )
    assert level == pytest.approx(np.log(np.mean(y**2)))


@pytest.mark.parametrize(("distribution", "shape"), [("normal", {}), ("t", {"nu": 7})])
def test_forecasts_are_the_means_of_paths_with_measurement_noise(distribution, shape):
    model = cvol.Model("zero", "realgarch(2,1)", distribution)
    params = REALIZED_PARAMS | {"alpha1": 0.52, "alpha2": -0.1} | shape
    fit = model.filter(Y, params, realized=X)
    exact = fit.forecast(20)
    assert exact.method == ("standardized residuals" if shape else "exact")
    assert_allclose(exact.variance, fit.forecast(20, method="simulation").variance, rtol=6e-3)
    quiet = model.filter(Y, params | {"sigma_u": 1e-3}, realized=X).forecast(20).variance
    assert exact.variance[2] / quiet[2] == pytest.approx(np.exp((0.52 * 0.38) ** 2 / 2), rel=1e-5)
    assert fit.long_run_variance == pytest.approx(fit.forecast(2000).variance[2000], rel=1e-8)


def test_moments_and_news_impact():
    params = REALIZED_PARAMS | {"beta1": 0.3}
    fit, path = MODEL.filter(Y, params, realized=X), MODEL.simulate(params, 400_000, seed=2)
    h = path["volatility"] ** 2
    assert fit.long_run_variance == pytest.approx(h.mean(), rel=0.01)
    assert fit.kurtosis == pytest.approx(3 * (h**2).mean() / h.mean() ** 2, rel=0.01)
    z = np.array([-2.0, 0.0, 2.0])
    expected = np.exp(0.06 + 0.42 * (-0.18 - 0.07 * z + 0.07 * (z**2 - 1)))
    assert_allclose(fit.news_impact(z, variance=1.0), expected)


@WILD
def test_states_and_books_follow_the_filter():
    returns, measures = pd.DataFrame({"a": Y, "b": -2 * Y}), pd.DataFrame({"b": 4 * X, "a": X})
    book = cvol.fit_many(MODEL, returns[:700], realized=measures, init=1.0, workers=1)
    state, states = book["a"].state(), book.state()
    for day in Y.index[700:]:
        state.update(Y[day], day, realized=X[day])
        states.update(returns.loc[day], realized=measures.loc[day])
    for name in "ab":
        whole = MODEL.filter(returns[name], book[name].params, realized=measures[name], init=1.0)
        assert states.value_at_risk()[name] == pytest.approx(whole.value_at_risk())
    assert state.value_at_risk(0.99, 5) == pytest.approx(states["a"].value_at_risk(0.99, 5))
    before = state.next_volatility
    for wrong in (None, 0.0, np.nan, "1"):
        with pytest.raises(ValueError, match="realized"):
            state.update(0.1, realized=wrong)
    with pytest.raises(cvol.DataError, match="no positive value for b"):
        states.update([0.1, 0.1], realized={"a": 1.0})
    assert state.next_volatility == states["a"].next_volatility == before
    with pytest.warns(cvol.DataWarning, match="same units"):
        state.update(0.1, realized=1e-4)
    with pytest.warns(cvol.DataWarning, match="measure of b"):
        states.update([0.1, 0.1], realized=[1.0, 1e-4])


@pytest.mark.parametrize("options", [{}, {"method": "fhs"}])
def test_a_backtest_uses_only_earlier_measures(options):
    def run(x):
        return cvol.backtest(MODEL, Y, 740, 7, realized=x, workers=1, **options).table["var_0.99"]

    table, changed = run(X), run(X.mask(X.index == X.index[770], 50.0))
    assert table.iloc[:31].equals(changed.iloc[:31])
    assert changed.iloc[31] > 1.5 * table.iloc[31]
    state = MODEL.fit(Y[28:768], realized=X).state()
    for row in (768, 769):
        state.update(Y.iloc[row], realized=X.iloc[row])
    assert table.iloc[30] == pytest.approx(state.value_at_risk(**options), rel=1e-3)


def test_only_like_likelihoods_are_compared():
    ratio, fit = cvol.diagnostics.likelihood_ratio, MODEL.fit(Y, realized=X.to_frame("rv"))
    assert ratio(MODEL.fit(Y, realized=X, fixed={"tau1": 0, "tau2": 0}), fit).pvalue < 1e-6
    plain = cvol.Model("zero", "constant").fit(Y)
    assert plain.partial_loglik == plain.loglik < fit.partial_loglik
    with pytest.raises(cvol.DataError, match="partial_loglik"):
        ratio(plain, fit)
    assert fit.diagnostics()["pvalue"].notna().all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: MODEL.fit(Y), "needs a realized measure"),
        (lambda: cvol.Model().fit(Y, realized=X), "would be ignored"),
        (lambda: cvol.Model().fit(Y).state().update(0.1, realized=1.0), "would be ignored"),
        (lambda: MODEL.fit(Y, realized=np.log(X)), "no logarithm"),
        (lambda: MODEL.fit(Y, realized=X[1:]), "no row for 2020-01-01"),
        (lambda: MODEL.fit(Y, realized=X.to_numpy()[1:]), "800 rows"),
        (lambda: MODEL.fit(Y, realized=0 * X + 2), "realized is constant"),
        (lambda: MODEL.fit(Y, realized=X).std_errors("bw"), "kind='robust'"),
        (lambda: cvol.fit_many(MODEL, {"a": Y}, realized={"b": X}), "no column for a"),
    ],
)
def test_what_is_refused(call, message):
    with pytest.raises((cvol.DataError, cvol.ModelError), match=message):
        call()
