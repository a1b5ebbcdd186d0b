"""Fits with parameters held, against statsmodels and the Gaussian density itself."""

import itertools
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import linalg, optimize, stats
from statsmodels.tsa.arima.model import ARIMA as Peer

import cvol
from cvol import ModelError
from tests.series.test_har import plain_terms
from tests.support.series_cases import arma, daily

X = np.random.default_rng(5).normal(size=400)
Y = 3 + 0.5 * X + arma([0.6, -0.3], [0.4], 400)
MODEL = cvol.ARIMA(2, 0, 1)
VALUES = {"mu": 2.5, "x_mean[0]": 0.4, "ar1": 0.5, "ar2": -0.2, "ma1": 0.2, "sigma2": 1.7}
PEER_NAMES = dict(zip(VALUES, ["const", "x1", "ar.L1", "ar.L2", "ma.L1", "sigma2"], strict=True))


@pytest.mark.parametrize("names", [*([x] for x in VALUES), ["mu", "ar2", "sigma2"]], ids=str)
def test_arima_agrees_with_statsmodels(names):
    fit = MODEL.fit(Y, x_mean=X, fixed={name: VALUES[name] for name in names})
    peer = Peer(Y, X, (2, 0, 1), enforce_stationarity=not {"ar1", "ar2"} & set(names))
    peer.ssm.initialize_stationary()
    peer.loglikelihood_burn = 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        expected = peer.fit_constrained(
            {PEER_NAMES[name]: VALUES[name] for name in names},
            start_params=[x for name, x in VALUES.items() if name not in names],
        )
    assert peer.loglike(fit.params.to_numpy()) == pytest.approx(fit.loglik, abs=1e-6)
    assert expected.llf - 1e-6 < fit.loglik < expected.llf + 1e-3
    assert_allclose(fit.params, expected.params, atol=5e-3)


def test_every_subset_is_a_constrained_optimum():
    for choice in itertools.product([False, True], repeat=len(VALUES)):
        fixed = dict(itertools.compress(VALUES.items(), choice))
        fit = MODEL.fit(Y, x_mean=X, fixed=fixed)
        assert fit.converged
        assert fit.at_bounds == []
        assert fit.params[list(fixed)].to_dict() == fixed
        assert fit.aic == pytest.approx(2 * choice.count(False) - 2 * fit.loglik)
        assert tuple(fit.std_errors().isna()) == choice
        assert fit.summary().count("fixed") == len(fixed)
        for name, step in itertools.product(VALUES.keys() - fixed.keys(), (-1e-4, 1e-4)):
            moved = fit.params.to_dict() | {name: fit.params[name] + step}
            assert MODEL.filter(Y, moved, x_mean=X).loglik < fit.loglik


def test_with_the_weights_held_the_rest_is_generalized_least_squares():
    fit = cvol.ARIMA(1).fit(Y, x_mean=X, fixed={"ar1": 0.7, "sigma2": 2.0})
    covariance = 2 * linalg.toeplitz(0.7 ** np.arange(400)) / (1 - 0.7**2)
    design = np.column_stack([np.ones(400), X])
    weighted = np.linalg.solve(covariance, design)
    expected = np.linalg.solve(design.T @ weighted, Y @ weighted)
    assert_allclose(fit.params.iloc[:2], expected, rtol=1e-6)
    assert_allclose(
        fit.covariance("hessian").iloc[:2, :2], np.linalg.inv(design.T @ weighted), 1e-5
    )
    density = stats.multivariate_normal(design @ expected, covariance)
    assert fit.loglik == pytest.approx(density.logpdf(Y))


@pytest.mark.parametrize(
    ("model", "fixed", "smaller"),
    [
        (cvol.ARIMA(3, 0, 3), {"ar2": 0, "ma2": 0}, cvol.ARIMA([1, 3], 0, [1, 3])),
        (cvol.ARIMA(2, 1, 0, constant=True), {"mu": 0}, cvol.ARIMA(2, 1, 0)),
        (cvol.ARIMA(0, 0, 0), {"mu": 0}, cvol.ARIMA(constant=False)),
    ],
)
def test_zero_gives_the_smaller_model(model, fixed, smaller):
    fit, expected = model.fit(Y, fixed=fixed), smaller.fit(Y)
    assert fit.bic == pytest.approx(expected.bic, abs=1e-6)
    assert_allclose(fit.std_errors().dropna(), expected.std_errors(), rtol=1e-3)
    assert_allclose(fit.forecast(5).mean, expected.forecast(5).mean, atol=1e-4)


@pytest.mark.parametrize("scale", [1e-8, 1e6])
def test_fixed_values_are_in_the_callers_units(scale):
    fit = MODEL.fit(Y, x_mean=X, fixed={"mu": 2.5, "sigma2": 1.7})
    scaled = MODEL.fit(scale * Y, x_mean=X, fixed={"mu": 2.5 * scale, "sigma2": 1.7 * scale**2})
    assert_allclose(scaled.params / scale ** np.array([1, 1, 0, 0, 0, 2]), fit.params, rtol=1e-5)


@pytest.mark.parametrize(
    ("model", "fixed"),
    [
        (cvol.ARIMA(2), {"ar1": 1.0}),
        (cvol.ARIMA(2), {"ar1": 1.99}),
        (cvol.ARIMA(3), {"ar1": 2.5}),
        (cvol.ARIMA([1, 2, 5]), {"ar2": -1.2}),
        (cvol.ARIMA(0, 0, 3), {"ma1": 1.5}),
    ],
)
def test_a_weight_that_only_the_others_make_admissible(model, fixed):
    fit = model.fit(Y, fixed=fixed)
    free = fit.params.drop(list(fixed))

    def loss(x):
        try:
            return -model.filter(Y, dict(zip(free.index, x, strict=True)) | fixed).loglik
        except ModelError:
            return 1e10

    assert fit.converged
    polished = optimize.minimize(loss, free, method="Nelder-Mead", options={"maxfev": 100})
    assert -polished.fun < fit.loglik + 1e-5


def test_only_free_parameters_are_on_bounds():
    noise = np.random.default_rng(0).normal(size=200)
    model = cvol.ARIMA(1, 1, 1)
    assert model.fit(noise, fixed={"ar1": 0.1}).at_bounds == ["ma1"]
    held = model.fit(noise, fixed={"ma1": -1})
    assert held.converged
    assert held.at_bounds == []
    assert held.std_errors()["ar1"] > 0
    free = model.fit(noise)
    assert model.fit(noise, fixed=free.params).loglik == free.loglik


def test_a_fixed_coefficient_needs_no_rank():
    twice = {"a": X, "b": X}
    fit = MODEL.fit(Y, x_mean=twice, fixed={"x_mean[b]": 0.2})
    expected = MODEL.fit(Y, x_mean=X).params["x_mean[0]"] - 0.2
    assert fit.params["x_mean[a]"] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("model", "fixed", "message"),
    [
        (MODEL, {"ar3": 0}, "'ar3', which ARIMA"),
        (MODEL, {"sigma2": 0}, "must be positive"),
        (MODEL, {"ar1": 2.1}, "ar1 = 2.1, and no values .* stationary"),
        (MODEL, {"ar1": 1e300}, "stationary"),
        (MODEL, {"ar1": 0.5, "ar2": 0.5}, "does not make the autoregression stationary"),
        (MODEL, {"ma1": -1.01}, "invertible"),
        (MODEL, {"mu": np.nan}, "finite"),
        (cvol.HAR(), {"rv2": 0}, "'rv2', which HAR"),
        (cvol.HAR(), "rv1", "must map names"),
        (cvol.ARFIMAX(), {"d": 0.3}, "'d', which ARFIMAX"),
        (cvol.ARFIMAX(), {"d_mean": 0.7}, "stationary=False"),
    ],
)
def test_a_mistake_raises_for_one_asset_and_for_many(model, fixed, message):
    with pytest.raises(ModelError, match=message):
        model.fit(Y, fixed=fixed)
    with pytest.raises(ModelError, match=message):
        cvol.fit_many(model, {"a": Y, "b": X}, fixed=fixed, workers=1)


@pytest.mark.parametrize(
    ("model", "fixed"),
    [(MODEL, {"ar2": 0.1}), (cvol.HAR(), {"rv5": 0.2}), (cvol.ARFIMAX(), {"d_mean": 0.3})],
)
def test_fit_many_saving_and_extend_keep_what_is_fixed(model, fixed, tmp_path):
    fit = model.fit(Y, fixed=fixed)
    cvol.save(fit, tmp_path / "fit.json")
    book = cvol.fit_many(model, pd.DataFrame({"a": Y, "b": -Y}), fixed=fixed, workers=1)
    for other in book["a"], cvol.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit)):
        assert other.aic == fit.aic
        assert other.std_errors().equals(fit.std_errors())
    assert_allclose(fit.extend(X[:9]).std_errors(), fit.std_errors())


@pytest.mark.parametrize(
    ("model", "fixed"),
    [
        (cvol.HAR(), {"rv1": 0.3}),
        (cvol.HAR(), {"const": 1e-5, "rv22": 0}),
        (cvol.HAR(jumps=True, horizon=5, transform="log"), {"jump1": -0.2, "rv5": 0.5}),
    ],
)
def test_har_is_least_squares_on_what_is_left(model, fixed):
    fit = model.fit(daily(), fixed=fixed)
    terms, target = plain_terms(model, daily())
    rest = target.shift(-model.horizon) - terms[list(fixed)] @ pd.Series(fixed)
    peer = sm.OLS(rest, terms.drop(columns=list(fixed)), missing="drop")
    expected = peer.fit(cov_type="HC0")
    assert fit.params[list(fixed)].to_dict() == fixed
    assert_allclose(fit.params.drop(list(fixed)), expected.params, rtol=1e-9)
    assert_allclose(fit.std_errors("robust").dropna(), expected.bse, rtol=1e-8)
    assert fit.aic == pytest.approx(expected.aic + 2)  # cvol counts the error variance
    assert fit.summary().count("fixed") == len(fixed)


def test_har_with_all_fixed_is_the_filter_and_iterates_with_them():
    params = {"const": 1e-5, "rv1": 0.3, "rv5": 0.3, "rv22": 0.2}
    fit, given = cvol.HAR().fit(daily(), fixed=params), cvol.HAR().filter(daily(), params)
    assert fit.converged
    assert fit.aic == pytest.approx(2 - 2 * given.loglik)
    assert fit.std_errors().isna().all()
    assert fit.summary().count("fixed") == 4
    assert_allclose(fit.forecast(9).mean, given.forecast(9).mean)


def test_a_zero_holds_in_every_direct_regression():
    fit = cvol.HAR(transform="log").fit(daily(), fixed={"rv5": 0})
    smaller = cvol.HAR((1, 22), transform="log").fit(daily())
    assert_allclose(fit.forecast(9).mean, smaller.forecast(9).mean)


def test_another_value_holds_in_the_first_regression_and_says_so():
    model = cvol.HAR(horizon=2, transform="log")
    fit = model.fit(daily(), fixed={"rv1": 0.1})
    first = fit.forecast(2).mean
    assert_allclose(first, model.filter(daily(), fit.params).forecast(2).mean)
    with pytest.warns(cvol.ModelWarning, match="rv1 holds up to step 2 only"):
        longer = fit.forecast(4).mean
    assert_allclose(longer, [*first, *model.fit(daily()).forecast(4).mean.iloc[2:]])
