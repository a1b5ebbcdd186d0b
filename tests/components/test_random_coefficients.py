"""CHARMA and RCA: what the tests of all combinations do not reach."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize

import cvol
from tests.garch.test_forecast import assert_mean_of
from tests.garch.test_likelihood import check_derivatives
from tests.support import plain, shared
from tests.support.cases import euro_returns, pitfall_series, quiet_fit, yen

MEAN = {"mu": 0.3, "ar1": 0.4}
WITH_X = {
    "omega": 0.4, "w11": 0.15, "w12": -0.05, "w1[a]": 0.08, "w1[b]": 0.0, "w22": 0.1,
    "w2[a]": -0.03, "w2[b]": 0.04, "w[a]": 0.3, "w[a,b]": 0.1, "w[b]": 0.2,
}  # fmt: skip


def regressors(nobs):
    return pd.DataFrame(np.random.default_rng(1).normal(0.5, 1, (nobs, 2)), columns=["a", "b"])


def covariance(params, order):
    lags = range(1, order + 1)
    return np.array([[params.get(f"w{min(i, j)}{max(i, j)}", 0.0) for j in lags] for i in lags])


def test_tsays_model_of_the_sp500():
    listing = shared.case("published", "sp500_charma")
    y, options = shared.returns_of(listing), {"init": 0, "hold_back": 3}
    fit = cvol.Model(variance=cvol.CHARMA(3, pairs=[(1, 2)])).fit(y, **options)
    gaps = listing["reproduced"]["numpy_refit"]["max_abs_diff"]
    for kind, own in (("params", fit.params), ("se_opg", fit.std_errors("opg"))):
        printed, exact = (pd.Series(listing[source][kind]) for source in ("values", "recomputed"))
        assert float(f"{(own - printed).abs().max():.2g}") <= gaps[kind]  # noted to two digits
        assert_allclose(own[exact.index], exact, rtol=2e-5)
    assert fit.loglik == pytest.approx(listing["recomputed"]["loglik"], abs=1e-7)
    held = cvol.Model(variance="charma(3)").fit(y, fixed={"w13": 0, "w23": 0}, **options)
    assert_allclose(held.params[fit.params.index], fit.params, rtol=1e-4)


@pytest.mark.parametrize("init", ["sample", "presample", "backcast"])
def test_a_diagonal_covariance_is_arch(init):
    y = yen(2000)
    arch = cvol.Model("ar(1)", "arch(3)", "t").fit(y, init=init)
    diagonal = cvol.Model("ar(1)", "charma(3,[])", "t").fit(y, init=init)
    full = cvol.Model("ar(1)", "charma(3)", "t")
    held = full.fit(y, init=init, fixed={"w12": 0, "w13": 0, "w23": 0})
    for fit in (diagonal, held):
        assert fit.loglik == pytest.approx(arch.loglik, abs=1e-8)
        assert_allclose(fit.std_errors().dropna(), arch.std_errors(), rtol=1e-3)
        assert_allclose(fit.forecast(9).variance, arch.forecast(9).variance, rtol=1e-5)
        assert fit.kurtosis == pytest.approx(arch.kurtosis, rel=1e-3)
    assert cvol.diagnostics.likelihood_ratio(arch, full.fit(y, init=init)).df == 3


def test_with_a_zero_mean_rca_is_charma():
    rca, charma = (cvol.Model("zero", name).fit(yen(2000)) for name in ("rca(2)", "charma(2)"))
    assert_allclose(rca.params, charma.params, rtol=1e-6)
    assert_allclose(rca.forecast(20).variance, charma.forecast(20).variance, rtol=1e-6)
    assert rca.long_run_variance == pytest.approx(charma.long_run_variance, rel=1e-6)


def test_rca_recovers_a_series_drawn_with_random_coefficients():
    generator, matrix = np.random.default_rng(0), [[0.15, -0.06], [-0.06, 0.1]]
    coefficients = generator.multivariate_normal([0.4, 0.2], matrix, 20_000)
    y = np.zeros(len(coefficients))
    for t, noise in enumerate(generator.normal(0, 0.5, len(y))[2:], 2):
        y[t] = 0.2 + coefficients[t, 0] * y[t - 1] + coefficients[t, 1] * y[t - 2] + noise
    fit = cvol.Model("ar(2)", "rca(2)").fit(y)
    truth = [0.2 / 0.4, 0.4, 0.2, 0.25, 0.15, -0.06, 0.1]
    assert ((fit.params - truth) / fit.std_errors()).abs().max() < 3.5
    assert fit.long_run_variance == pytest.approx(np.mean(fit.residuals**2), rel=0.03)


def test_the_persistence_of_rca_counts_its_mean():
    model, params = cvol.Model("ar(1)", "rca(1)"), {"mu": 1, "ar1": 0.8, "omega": 1, "w11": 0.2}
    fit = model.filter(yen(), params)
    assert fit.persistence == pytest.approx(0.2 / (1 - 0.8**2))
    assert_allclose(fit.news_impact([-1, 0, 2]), [1, 1.2, 2.8])
    y = model.simulate(params | {"w11": 0.5}, 5000, seed=0, init=1)["return"]
    with pytest.warns(cvol.ModelWarning, match="persistence of 1."):
        model.fit(y)
    assert model.fit(y, stationary=False).long_run_variance == np.inf


@pytest.mark.parametrize(("order", "seed"), [(2, 0), (3, 2), (5, 3), (7, 4)])
def test_an_optimum_on_the_edge_equals_one_over_cholesky_factors(order, seed):
    y = np.random.default_rng(seed).standard_normal(400)
    fit = cvol.Model("zero", f"charma({order})").fit(y, hold_back=order)
    lags = np.column_stack([y[order - i : -i] for i in range(1, order + 1)])

    def loss(x):
        rotated = lags @ x[1:].reshape(order, order)
        h = x[0] + np.sum(rotated**2, axis=1)
        slope = (1 - y[order:] ** 2 / h) / h
        value = np.sum(np.log(2 * np.pi * h) + y[order:] ** 2 / h) / 2
        return value, np.append(slope.sum() / 2, (lags.T * slope) @ rotated)

    best = optimize.minimize(loss, np.append(1, 0.1 * np.eye(order)), jac=True)
    assert fit.converged
    assert "coefficient covariance" in fit.at_bounds
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-6)


@given(st.integers(2, 5), st.integers(0, 1000), st.integers(100, 600))
def test_estimates_are_positive_semidefinite(order, seed, nobs):
    fit = quiet_fit(cvol.Model(variance=cvol.CHARMA(order)), pitfall_series(seed, nobs))
    assert fit.converged
    assert np.linalg.eigvalsh(covariance(fit.params, order))[0] >= 0


@pytest.mark.parametrize("in_mean", [None, "volatility"])
@pytest.mark.parametrize("variance", ["charma(2)", "rca(2)"])
def test_regressors_enter_as_in_the_plain_equations(variance, in_mean):
    model, y, x = cvol.Model("ar(1)", variance, in_mean=in_mean), yen(300).values, regressors(301)
    params = MEAN | WITH_X | {"x_mean[b]": 0.2} | ({"in_mean": 0.1} if in_mean else {})
    for init in ("presample", "sample", 0.7):
        fit = model.filter(y, params, x_mean=x["b"][:-1], x_variance=x[:-1], init=init)
        shift, columns = 0.2 * x["b"].values[:-1], x.to_dict("list")
        _, h, terms = plain.run(y, variance, "normal", params, init, in_mean, shift, x=columns)
        assert fit.loglik == pytest.approx(terms.sum(), rel=1e-11)
        check_derivatives(fit._setup, fit._theta)
    state = model.filter(y[:50], params, x_mean=x["b"][:50], x_variance=x[:50], init=0.7).state()
    for t in range(50, 300):
        state.update(y[t], x_mean=x["b"][t], x_variance=x.iloc[t])
    for source in (fit, state):
        forecast = source.forecast(x_mean=x["b"][300], x_variance=x.iloc[300])
        assert forecast.variance[1] == pytest.approx(h[-1], rel=1e-11)


@pytest.mark.parametrize("variance", ["charma(2)", "rca(2)"])
def test_a_fit_with_regressors(variance, tmp_path):
    model, x = cvol.Model("ar(1)", variance), regressors(20_000)
    y = model.simulate(MEAN | WITH_X, len(x), seed=2, x_variance=x)["return"]
    fit = model.fit(y, x_variance=x)
    assert ((fit.params - pd.Series(MEAN | WITH_X)) / fit.std_errors()).abs().max(skipna=False) < 4
    scaled = model.fit(y * 1e-3, x_variance=x * [1e5, 1e-4])
    assert_allclose(scaled.volatility * 1e3, fit.volatility, rtol=1e-5)

    future = {"x_variance": {"a": [3, -2, 0, 4, 1], "b": -1}}
    forecast = fit.forecast(5, **future)
    assert_mean_of(forecast.simulate().volatility ** 2, forecast.variance)
    limit = fit.forecast(300, x_variance=x.mean()).variance.iloc[-1]
    assert fit.long_run_variance == pytest.approx(limit)
    cvol.save(fit.state(), tmp_path / "state.json")
    for copy in (cvol.load(tmp_path / "state.json"), pickle.loads(pickle.dumps(fit))):
        assert copy.forecast(5, **future).variance.equals(forecast.variance)

    table = cvol.backtest(model, y[:1004], x_variance=x, window=1000, refit_every=2).table
    cold = model.fit(y[2:1002], x_variance=x).value_at_risk(x_variance=x.iloc[1002])
    assert table["var_0.99"][1002] == pytest.approx(cold, rel=1e-3)


def test_with_no_lags_a_regressor_enters_by_its_square():
    y, x = yen(1500), euro_returns()["USD"].shift()
    random = cvol.Model(variance="charma(0)").fit(y, x_variance=x)
    linear = cvol.Model(variance="constant").fit(y, x_variance=x**2)
    assert_allclose(random.params, linear.params, rtol=1e-5)


def test_text_forms_and_names():
    variance = cvol.CHARMA([1, 2, 12], pairs=[[12, 1]])
    assert cvol.Model(variance=str(variance)).variance == variance
    assert cvol.Model("zero", variance).param_names == ("omega", "w11", "w1_12", "w22", "w12_12")
    assert str(cvol.RCA(2, [(1, 2)])) == "rca(2)"


def test_what_is_refused():
    model, y = cvol.Model("zero", "charma(2)"), yen()
    for pairs in ([(1, 3)], [(1, 1)], (1, 2), 3, "12"):
        with pytest.raises(cvol.ModelError, match="pair"):
            cvol.CHARMA(2, pairs)
    with pytest.raises(cvol.ModelError, match="negative eigenvalue"):
        model.filter(y, [0.5, 0.1, 0.11, 0.1])
    with pytest.raises(cvol.ModelError, match="w12 must be 0 too"):
        model.fit(y, fixed={"w22": 0})
    with pytest.raises(cvol.ModelError, match="leaves no values"):
        model.fit(y, fixed={"w12": 0.6})
    with pytest.raises(cvol.DataError, match=r"w\[monday,friday\] is zero"):
        model.fit(y, x_variance=cvol.regressors.calendar_dummies(y, "monday", "friday"))
    with pytest.raises(cvol.ModelError, match="with x_variance has no long-run"):
        model.fit(y, x_variance=y.shift().fillna(0), variance_targeting=True)
