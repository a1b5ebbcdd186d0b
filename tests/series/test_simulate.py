"""Simulated paths follow their model's equation, and give its parameters back."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special

import cvol
from cvol import ModelError
from tests.support.series_cases import daily

SCALES = {None: lambda x: x, "log": np.log, "sqrt": np.sqrt}
HAR_PARAMS = {"const": 0.5, "rv1": 0.4, "rv5": 0.3, "rv22": 0.2}
ARIMA_PARAMS = {"mu": 1.0, "ar1": 0.5, "sigma2": 1.0}
ARFIMAX_PARAMS = {"mu": 1.0, "d_mean": 0.3, "omega": 1.0}
CASES = [(cvol.HAR(), HAR_PARAMS), (cvol.ARIMA(1), ARIMA_PARAMS), (cvol.ARFIMAX(), ARFIMAX_PARAMS)]


def draws(nobs, burn):
    return cvol.ARIMA().simulate([0, 1], nobs, seed=1, burn=burn)["value"].to_numpy()


@pytest.mark.parametrize(("model", "params"), CASES)
def test_seeds_and_sizes(model, params):
    path = model.simulate(params, 50, seed=1)
    assert list(path) == ["value", "error_variance"]
    assert path.index.equals(pd.RangeIndex(50))
    assert path.equals(model.simulate(list(params.values()), 50, seed=np.random.default_rng(1)))
    assert not model.simulate(params, 50).equals(model.simulate(params, 50))
    for sizes in {"nobs": 0}, {"nobs": 10**9}, {"nobs": 5, "burn": 10**9}, {"nobs": 5, "burn": -1}:
        with pytest.raises(ModelError, match="must be a whole number"):
            model.simulate(params, **sizes)
    with pytest.raises(ModelError, match=f"lacks .* of {type(model).__name__}"):
        model.simulate(dict(list(params.items())[1:]), 5)


@pytest.mark.parametrize(("d", "transform"), [(0, None), (1, "log"), (2, "sqrt")])
def test_arima_is_its_equation(d, transform):
    model = cvol.ARIMA([1, 3], d, 1, constant=True, transform=transform)
    x, e = np.cos(np.arange(40)), 0.1 * draws(40, 0)
    start = {"initial_value": 400.0} if d else {}
    path = model.simulate([0.1, 2, 0.5, -0.2, 0.3, 0.01], 40, seed=1, burn=0, x_mean=x, **start)
    w = np.zeros(43)
    for t in range(40):
        w[t] = 0.5 * w[t - 1] - 0.2 * w[t - 3] + e[t] + (0.3 * e[t - 1] if t else 0)
    level = SCALES[transform](path["value"].to_numpy()) - 2 * x
    before = np.full(d, SCALES[transform](400.0) - 2 * x[0])
    assert_allclose(np.diff(np.append(before, level), d), 0.1 + w[:40], atol=1e-12)
    assert_allclose(path["error_variance"], 0.01)


@pytest.mark.parametrize("transform", SCALES)
@pytest.mark.parametrize("options", [{}, {"log_std": 0.3}, {"error_variance": 0.04}], ids=str)
def test_har_is_its_equation(transform, options):
    model = cvol.HAR(transform=transform)
    path = model.simulate(HAR_PARAMS, 60, seed=1, burn=0, initial_value=4.0, **options)
    f, rv = SCALES[transform], np.append(np.full(22, 4.0), path["value"])
    means = [[1, *(f(rv[t - k : t].mean()) for k in (1, 5, 22))] for t in range(22, 82)]
    m, z = np.array(means) @ list(HAR_PARAMS.values()), draws(60, 0)
    s = options.get("log_std", 0.5) / (2 if transform == "sqrt" else 1)
    if "error_variance" in options:
        expected, variance = m + 0.2 * z, 0.04
    elif transform == "log":
        expected, variance = m + s * z, s**2
    else:
        expected, variance = m * np.exp(s * z - s**2 / 2), m**2 * np.expm1(s**2)
    assert_allclose(f(rv[22:]), expected, rtol=1e-12)
    assert_allclose(path["error_variance"], variance, rtol=1e-12)


def test_arfimax_is_its_equation():
    model, x = cvol.ARFIMAX(variance="garch", transform="log"), np.cos(np.arange(1500))
    params = {"mu": -9, "x_mean[0]": 0.5, "d_mean": 0.4, "omega": 0.02, "alpha1": 0.1, "beta1": 0.8}
    path = model.simulate(params, 1500, seed=1, burn=0, x_mean=x)
    weights = special.binom(0.4, np.arange(1500)) * (-1) ** np.arange(1500)
    e = np.convolve(np.log(path["value"]) + 9 - 0.5 * x, weights)[:1500]
    h = path["error_variance"].to_numpy()
    assert_allclose(h[1:], 0.02 + 0.1 * e[:-1] ** 2 + 0.8 * h[:-1], rtol=1e-9)


@pytest.mark.parametrize(
    ("model", "params"),
    [
        (cvol.ARIMA(1, 0, 1, transform="log"), [-9, 0.9, -0.4, 0.3]),
        (cvol.ARIMA(1, 1, 0, constant=True), [0.1, -0.4, 2.0]),
        (cvol.ARFIMAX(1, dist="t", transform="log"), [-9, 0.2, 0.3, 0.3, 7]),
        *((cvol.HAR(transform=x), list(HAR_PARAMS.values())) for x in SCALES),
    ],
    ids=repr,
)
def test_a_fit_recovers_the_parameters(model, params):
    fit = model.fit(model.simulate(params, 4000, seed=2)["value"])
    assert (np.abs(fit.params - params) < 3.5 * fit.std_errors()).all()


@pytest.mark.parametrize("transform", SCALES)
def test_a_fitted_har_gives_a_positive_path_in_any_units(transform):
    model, rv = cvol.HAR(transform=transform), daily()["rv"]
    path = model.simulate(model.fit(rv).params, 5000, seed=1)["value"]
    assert path.min() > 0
    assert 0.5 < path.mean() / rv.mean() < 2
    scaled = model.simulate(model.fit(1e4 * rv).params, 5000, seed=1)["value"]
    assert_allclose(scaled, 1e4 * path, rtol=1e-8)


def test_a_negative_expectation_is_floored_with_a_warning():
    with pytest.warns(cvol.ModelWarning, match="no positive expectation"):
        path = cvol.HAR((1, 2)).simulate([1, 1.2, -0.9], 500, seed=1, log_std=1)
    assert path["value"].min() > 0


@pytest.mark.parametrize(
    ("model", "params", "options", "message"),
    [
        (cvol.HAR(jumps=True), [], {}, "bipower as given.*without jumps"),
        (cvol.HAR(semivariance=True), [], {}, "without semivariance"),
        (cvol.HAR(leverage=True), [], {}, "returns as given.*without leverage"),
        (cvol.HAR(quarticity=True), [], {}, "without quarticity"),
        (cvol.HAR(horizon=5), HAR_PARAMS, {}, "the mean of 5 days"),
        (cvol.HAR(), HAR_PARAMS, {"log_std": 1, "error_variance": 1}, "Drop one"),
        (cvol.HAR(), HAR_PARAMS, {"error_variance": 0}, "must be positive"),
        (cvol.HAR(), HAR_PARAMS, {"log_std": 50}, "at most 5"),
        (cvol.HAR(), HAR_PARAMS | {"const": -1}, {}, "Pass error_variance="),
        (cvol.HAR(transform="sqrt"), HAR_PARAMS | {"const": -1}, {}, "no root can be"),
        (cvol.HAR(), HAR_PARAMS | {"rv1": 0.6}, {}, "sum to 1.1.*initial_value="),
        (cvol.HAR(), HAR_PARAMS | {"rv1": 9}, {"initial_value": 1}, "explosive"),
        (cvol.HAR(transform="log"), HAR_PARAMS, {"initial_value": -9}, "has no log"),
        (cvol.ARIMA(1), ARIMA_PARAMS | {"ar1": 1}, {}, "params has ar1 = 1.*stationary"),
        (cvol.ARIMA(1), ARIMA_PARAMS | {"sigma2": -1}, {}, "must be positive"),
        (cvol.ARIMA(1), ARIMA_PARAMS, {"initial_value": 1}, "Drop it"),
        (cvol.ARIMA(1), ARIMA_PARAMS, {"x_mean": 1}, r"lacks x_mean\[0\]"),
        (cvol.ARIMA(1, transform="log"), ARIMA_PARAMS | {"mu": 900}, {}, "not finite at row 0"),
        (cvol.ARFIMAX(), ARFIMAX_PARAMS | {"x_mean[a]": 1}, {}, "Pass that regressor"),
        (cvol.ARFIMAX(1), ARFIMAX_PARAMS | {"ar1": 1.01}, {}, "params has ar1.*stationary"),
    ],
)
def test_what_has_no_path_is_refused(model, params, options, message):
    with pytest.raises(ModelError, match=message):
        model.simulate(params, 10, seed=1, **options)
