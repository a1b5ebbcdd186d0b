"""The compiled likelihood against the plain one, and its derivatives against differences."""

import dataclasses

import numpy as np
import pytest
from arch import arch_model
from numpy.testing import assert_allclose

import cvol
from cvol._core.garch.likelihood import Likelihood
from cvol._core.garch.scores import Scores
from tests.support import plain
from tests.support.cases import (
    COMBINATIONS,
    EVERY_COMBINATION,
    MOSTLY_SLOW,
    STARTUPS,
    VARIANCES,
    build,
    differences,
    euro_returns,
    yen,
)

COEFFICIENTS = {"x_mean[0]": 0.3, "x_mean[1]": -0.1, "x_variance[0]": 0.02, "x_variance[1]": -0.004}


@pytest.mark.parametrize(("mean", "variance", "distribution", "in_mean"), COMBINATIONS)
def test_filter_equals_the_plain_equations(mean, variance, distribution, in_mean):
    model, params = build(mean, variance, distribution, in_mean)
    y = yen(300)
    for init in STARTUPS:
        fit = model.filter(y, params, init=init)
        e, h, terms = plain.run(y, variance, distribution, params, init, in_mean)
        assert fit.loglik == pytest.approx(terms.sum(), rel=1e-10), init
        assert_allclose(fit.residuals, e, atol=1e-10)
        assert_allclose(fit.volatility**2, h[:-1], rtol=1e-9)
        assert_allclose(fit.std_residuals, e / np.sqrt(h[:-1]), atol=1e-8)
        assert fit.forecast().variance[1] == pytest.approx(h[-1], rel=1e-9)


@pytest.mark.parametrize("in_mean", [None, "volatility"])
@pytest.mark.parametrize("variance", VARIANCES)
def test_regressors_enter_as_in_the_plain_equations(variance, in_mean):
    model, params = build("arma(1,1)", variance, "t", in_mean)
    x = regressors(301)
    shift, outside = x[:, :2] @ [0.3, -0.1], x[:, 2:] @ [0.02, -0.004]
    for init in ("sample", "presample"):
        fit = model.filter(
            yen(300), params | COEFFICIENTS, x_mean=x[:-1, :2], x_variance=x[:-1, 2:], init=init
        )
        _, h, terms = plain.run(yen(300), variance, "t", params, init, in_mean, shift[:-1], outside)
        assert fit.loglik == pytest.approx(terms.sum(), rel=1e-10)
        forecast = fit.forecast(x_mean=x[-1, :2], x_variance=x[-1, 2:])
        assert forecast.variance[1] == pytest.approx(h[-1], rel=1e-9)


def regressors(nobs):
    return np.random.default_rng(0).uniform(size=(nobs, 4))


def check_derivatives(setup, theta):
    likelihood = Likelihood(setup.filter())
    numeric = differences(lambda x: likelihood.value_and_gradient(x)[0], theta, 2e-7)
    gradient = likelihood.value_and_gradient(theta)[1]
    where = f"{setup.model} {setup.init} {setup.hold_back}"
    assert_allclose(gradient, numeric, rtol=1e-6, atol=5e-5, err_msg=where)
    scores = Scores(setup.filter()).by_observation(theta)
    assert_allclose(scores.sum(axis=1), gradient, rtol=1e-9, atol=1e-8, err_msg=where)


@pytest.mark.parametrize("variance", VARIANCES)
@pytest.mark.slow
def test_gradient_equals_finite_differences_in_every_combination(variance):
    for parts in (parts for parts in EVERY_COMBINATION if parts[1] == variance):
        model, params = build(*parts)
        fit = model.filter(yen(300), params)
        check_derivatives(fit._setup, fit._theta)


@pytest.mark.parametrize("parts", MOSTLY_SLOW, ids=str)
def test_gradient_equals_finite_differences_under_every_option(parts):
    model, params = build(*parts)
    y, x = yen().to_numpy(), regressors(600)
    with_regressors = params | COEFFICIENTS, {"x_mean": x[:, :2], "x_variance": x[:, 2:]}
    if model.variance._reads_regressors:  # those of the variance have tests of their own
        with_regressors = params | {"x_mean[0]": 0.3}, {"x_mean": x[:, 0]}
    for init in STARTUPS:
        for hold_back, (values, options) in (
            (2, (params, {})),
            (0, with_regressors),
            (7, with_regressors),
        ):
            fit = model.filter(y, values, init=init, hold_back=hold_back, **options)
            check_derivatives(fit._setup, fit._theta)
            if model.variance._can_target:
                check_derivatives(dataclasses.replace(fit._setup, targeted=True), fit._theta)


@pytest.mark.parametrize("in_mean", [None, "variance"])
@pytest.mark.parametrize("variance", ["gjr(2,1)", "egarch(2,2)", "aparch(1,1)", "cgarch"])
def test_each_score_equals_the_difference_of_its_plain_term(variance, in_mean):
    model, params = build("arma(1,1)", variance, "skewt", in_mean)
    fit = model.filter(yen(300), params)

    def terms(x):
        named = dict(zip(model.param_names, x, strict=True))
        return plain.run(yen(300), variance, "skewt", named, in_mean=in_mean)[2]

    assert_allclose(list(fit._scores().values()), differences(terms, fit._theta), 1e-6, 1e-6)


@pytest.mark.parametrize(
    ("truncation", "nobs"), [(151, 3000), (1000, 1048), (1000, 6600), (2100, 900)]
)
def test_long_lags_by_transform_equal_direct_sums(truncation, nobs):
    # An in-mean term takes the direct path, and at 0 changes nothing else.
    by_transform, params = (
        cvol.Model("constant", cvol.FIGARCH(1, 1, truncation)),
        [0.03, 0.04, 0.2, 0.4, 0.5],
    )
    direct = cvol.Model("constant", by_transform.variance, in_mean="variance")
    y = euro_returns()["USD"].iloc[:nobs]
    first, second = by_transform.filter(y, params), direct.filter(y, [0.03, 0, *params[1:]])
    assert_allclose(first.volatility, second.volatility, rtol=1e-12)
    for name, scores in first._scores().items():
        assert_allclose(scores, second._scores()[name], atol=1e-9)
    check_derivatives(first._setup, first._theta)


@pytest.mark.parametrize("nobs", [2, 7, 8, 9, 255, 256, 257, 512, 513])
@pytest.mark.parametrize("variance", ["garch(1,1)", "egarch(1,1)"])
def test_lengths_at_the_edges_of_vectors_and_chunks(variance, nobs):
    model, params = build("constant", variance, "t")
    expected = plain.run(yen(nobs), variance, "t", params)[2].sum()
    assert model.filter(yen(nobs), params).loglik == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    ("variance", "distribution", "options"),
    [
        ("garch(2,2)", "t", {"p": 2, "q": 2}),
        ("gjr(1,1)", "t", {"o": 1}),
        ("egarch(1,1)", "normal", {"vol": "EGARCH", "o": 1}),
    ],
)
@pytest.mark.parametrize("hold_back", [0, 5])
def test_backcast_equals_arch(variance, distribution, options, hold_back):
    model, params = build("zero", variance, distribution)
    peer = arch_model(yen(), mean="Zero", dist=distribution, hold_back=hold_back or None, **options)
    expected = peer.fix(list(params.values()))
    fit = model.filter(yen(), params, init="backcast", hold_back=hold_back)
    assert fit.loglik == pytest.approx(expected.loglikelihood, rel=1e-11)
    assert_allclose(fit.volatility, expected.conditional_volatility, rtol=1e-10)


def test_held_back_observations_serve_as_lags_only():
    y = yen().to_numpy()
    fit = cvol.Model("zero", "arch(1)").filter(y, [0.3, 0.4], init=0, hold_back=3)
    h = 0.3 + 0.4 * y[2:-1] ** 2
    assert fit.nobs == len(y) - 3
    assert fit.volatility.iloc[:3].isna().all()
    assert fit.loglik == pytest.approx(-np.sum(np.log(2 * np.pi * h) + y[3:] ** 2 / h) / 2)
