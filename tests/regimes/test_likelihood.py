"""Hamilton's filter against plain NumPy, every path of regimes, statsmodels and the plain model."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cvol
from cvol._core.regimes.periods import Periods
from cvol._util.sample import read_sample
from cvol.components._text import DISTRIBUTIONS
from tests.support import plain_regimes as plain
from tests.support.regime_cases import CASES, TWO, each, fitted, returns
from tests.support.wild import WILD


@pytest.mark.parametrize("name", CASES)
def test_the_filter_is_that_of_plain_numpy(name):
    (model, params), y = CASES[name], returns(name, 300).to_numpy()
    fit = model.filter(y, params)
    terms, variances, filtered = plain.hamilton(model, params, y)
    assert fit.loglik == pytest.approx(terms.sum(), abs=1e-7)
    assert fit.volatility.to_numpy() ** 2 == pytest.approx(variances, rel=1e-9)
    assert fit.filtered_probabilities.to_numpy() == pytest.approx(filtered, abs=1e-9)
    ahead = filtered @ fit.transition_matrix.to_numpy()
    assert fit.predicted_probabilities.to_numpy()[1:] == pytest.approx(ahead[:-1], abs=1e-9)
    assert fit.forecast_probabilities().loc[1].to_numpy() == pytest.approx(ahead[-1], abs=1e-9)


@pytest.mark.parametrize("name", CASES)
def test_likelihood_and_smoother_are_sums_over_every_path(name):
    model, params = CASES[name]
    y = returns(name, 300).to_numpy()[: 8 if model.regimes == 2 else 5]
    loglik, smoothed = plain.by_enumeration(model, params, y)
    fit = model.filter(y, params)
    assert fit.loglik == pytest.approx(loglik, abs=1e-8)
    assert fit.smoothed_probabilities.to_numpy() == pytest.approx(smoothed, abs=1e-9)


def differences(function, theta, step=1e-6):
    shifts = step * np.eye(len(theta))
    return np.array([(function(theta + x) - function(theta - x)) / (2 * step) for x in shifts])


@pytest.mark.parametrize("name", ["gjr-t", "swarch"])
def test_scores_are_the_slopes_of_each_plain_term(name):
    (model, params), y = CASES[name], returns(name, 300).to_numpy()[:140]
    theta = model._read_all(params)
    slopes = differences(lambda x: plain.hamilton(model, model._by_name(x), y)[0], theta)
    assert model._scores(theta, read_sample(y)[0]) == pytest.approx(slopes, rel=1e-4, abs=2e-3)


@settings(max_examples=25)
@given(
    st.integers(1, 3),
    st.sampled_from(["constant", "arch(2)", "garch", "gjr(2,[2])", 1, 2]),
    st.sampled_from(list(DISTRIBUTIONS)),
    st.sampled_from(["zero", "constant"]),
    st.integers(10, 600),
)
def test_the_gradient_is_the_slope_and_the_sum_of_the_scores(regimes, form, dist, mean, nobs):
    model = (
        cvol.MSGARCH(regimes, form, dist, mean=mean)
        if isinstance(form, str)
        else cvol.SWARCH(regimes, form, dist, mean=mean, leverage=True)
    )
    random = np.random.default_rng(nobs)
    start = {"mu": 0.1, **model._starts[0]}
    theta = np.array([start[name] + random.uniform(0.01, 0.03) for name in model.param_names])
    kernel = model._hamilton(random.standard_t(6, nobs))
    gradient = kernel.value_and_gradient(theta)[1]
    slopes = differences(lambda x: kernel.value_and_gradient(x)[0], theta)
    assert gradient == pytest.approx(slopes, rel=1e-4, abs=1e-4)
    assert gradient == pytest.approx(Periods(kernel).scores(theta).sum(axis=1), rel=1e-8, abs=1e-8)


@WILD
def test_a_return_that_only_an_impossible_state_suits_does_not_underflow():
    model, params = cvol.SWARCH(), {"mu": 0, "omega": 0.01, "alpha1": 0.2, "g2": 100, **TWO}
    y = returns("swarch", 300).to_numpy().copy()
    y[100:102] = -50, 2000
    assert model.filter(y, params).loglik == pytest.approx(
        plain.hamilton(model, params, y)[0].sum()
    )


def test_switching_constant_variances_are_statsmodels_markov_regression():
    api = pytest.importorskip("statsmodels.tsa.regime_switching.markov_regression")
    fit, y = fitted("constant", 1000), returns("constant", 1000).to_numpy()
    peer = api.MarkovRegression(y, 2, switching_trend=False, switching_variance=True)
    mu, calm, wild, p12, p21 = fit.params
    same = peer.smooth([1 - p12, p21, mu, calm, wild], cov_type="approx")
    assert fit.loglik == pytest.approx(same.llf, abs=1e-8)
    for kind in ("predicted", "filtered", "smoothed"):
        theirs = getattr(same, f"{kind}_marginal_probabilities")
        assert getattr(fit, f"{kind}_probabilities").to_numpy() == pytest.approx(theirs, abs=1e-9)
    assert fit.durations.to_numpy() == pytest.approx(same.expected_durations)
    order = ["p12", "p21", "mu", "omega[1]", "omega[2]"]
    assert fit.std_errors("hessian")[order].to_numpy() == pytest.approx(same.bse, rel=1e-4)
    for ours, theirs in (("opg", same.cov_params_opg), ("robust", same.cov_params_robust)):
        errors = np.sqrt(np.diag(theirs))
        assert fit.std_errors(ours)[order].to_numpy() == pytest.approx(errors, rel=1e-4)
    assert fit.loglik == pytest.approx(peer.fit(cov_type="none").llf, abs=1e-5)


@pytest.mark.parametrize(
    ("single", "variance"),
    [
        *((cvol.MSGARCH(1, "garch", dist), "garch") for dist in DISTRIBUTIONS),
        (cvol.MSGARCH(1, "gjr(1,1)", "skewt", mean="zero"), "gjr(1,1)"),
        (cvol.MSGARCH(1, "garch([2],1)"), "garch([2],1)"),
        (cvol.MSGARCH(1, "constant", "t"), "constant"),
        (cvol.SWARCH(1, 3, "t"), "arch(3)"),
        (cvol.SWARCH(1, 1, leverage=True), "gjr(1,0)"),
    ],
    ids=str,
)
def test_one_regime_is_the_plain_model(single, variance):
    truth = {"mu": 0.05, "omega": 0.05, "alpha1": 0.04, "gamma1": 0.1, "beta1": 0.86, "nu": 7}
    y = cvol.Model("constant", "gjr", "t").simulate(truth, 1500, seed=2)["return"] / 100
    ours, theirs = single.fit(y), cvol.Model(single.mean, variance, single.dist).fit(y)
    assert ours.loglik == pytest.approx(theirs.loglik, abs=1e-7)
    assert ours.params.to_numpy() == pytest.approx(theirs.params.to_numpy(), rel=1e-4)
    assert ours.std_errors().to_numpy() == pytest.approx(theirs.std_errors().to_numpy(), rel=1e-3)
    same = single.filter(y, theirs.params.to_numpy())
    for figure in (
        lambda fit: fit.volatility.to_numpy(),
        lambda fit: fit.forecast(20).variance.to_numpy(),
        lambda fit: (fit.loglik, fit.bic, fit.long_run_variance),
        lambda fit: (fit.value_at_risk(0.99), fit.expected_shortfall(0.975, side="short")),
    ):
        assert figure(same) == pytest.approx(figure(theirs), rel=1e-9)


@pytest.mark.parametrize("dist", ["t", "skewt"])
def test_one_regime_meets_the_plain_model_on_the_limit_of_persistence(dist):
    truth = {"mu": 0, "omega": 0.05, "alpha1": 0.1, "gamma1": 0.25, "beta1": 0.8}
    model = cvol.Model("constant", "gjr", "skewt")
    y = model.simulate(truth | {"nu": 8, "skew": 0.8}, 800, seed=1, init=1.0)["return"]
    ours, theirs = cvol.MSGARCH(1, "gjr", dist).fit(y), cvol.Model("constant", "gjr", dist).fit(y)
    assert (ours.at_bounds, theirs.at_bounds) == (["persistence[1]"], ["persistence"])
    assert ours.loglik == pytest.approx(theirs.loglik, abs=1e-6)
    assert cvol.MSGARCH(1, "gjr", dist, stationary=False).fit(y).persistence > 1


def test_equal_regimes_are_the_plain_model():
    y, values = returns("garch", 300), {"omega": 0.1, "alpha1": 0.1, "beta1": 0.8}
    twice = each(**{name: (x, x) for name, x in values.items()})
    expected = cvol.Model("zero").filter(y, values).loglik
    assert cvol.MSGARCH(mean="zero").filter(y, twice | TWO).loglik == pytest.approx(expected)
