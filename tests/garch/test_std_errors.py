"""Standard errors against differences of the plain likelihood, and against their own theory."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cvol
from tests.support import plain
from tests.support.cases import build, differences, yen


@pytest.fixture(scope="module")
def pieces():
    model, y = cvol.Model("arma(1,0)"), yen(400)
    fit = model.fit(y)
    theta = fit.params.to_numpy()

    def run(x):
        return plain.run(y, "garch", "normal", dict(zip(model.param_names, x, strict=True)))

    scores = differences(lambda x: run(x)[2], theta)
    hessian = -differences(lambda x: differences(lambda v: run(v)[2].sum(), x, 2e-5), theta, 2e-5)
    h = run(theta)[1][:-1]
    de = differences(lambda x: run(x)[0], theta) / np.sqrt(h)
    dh = differences(lambda x: run(x)[1][:-1], theta) / h
    return fit, scores, hessian, de @ de.T + dh @ dh.T / 2


def sandwich(bread, meat):
    return np.linalg.solve(bread, np.linalg.solve(bread, meat).T)


@pytest.mark.parametrize("kind", ["hessian", "opg", "robust", "bw", "hac"])
def test_each_kind_follows_its_formula(pieces, kind):
    fit, scores, hessian, information = pieces
    outer = scores @ scores.T
    distance = np.abs(np.subtract.outer(np.arange(400), np.arange(400)))
    bartlett = np.maximum(1 - distance / (int(1.2 * 400 ** (1 / 3)) + 1), 0)
    expected = {
        "hessian": np.linalg.inv(hessian),
        "opg": np.linalg.inv(outer),
        "robust": sandwich(hessian, outer),
        "bw": sandwich(information, outer),
        "hac": sandwich(hessian, scores @ bartlett @ scores.T),
    }[kind]
    assert_allclose(fit.std_errors(kind), np.sqrt(np.diag(expected)), rtol=1e-3)
    assert_allclose(fit.covariance(kind), expected, rtol=2e-2, atol=1e-8)


def test_hac_without_lags_is_the_sandwich(pieces):
    fit = pieces[0]
    assert_allclose(fit.std_errors("hac", lags=0), fit.std_errors("robust"), rtol=1e-6)


@pytest.mark.parametrize("variance", ["gjr(1,1)", "egarch(1,1)"])
@pytest.mark.study
def test_all_kinds_agree_when_the_model_is_true(variance):
    model, params = build("arma(1,1)", variance, "t")
    fit = model.fit(model.simulate(params, 200_000, seed=1)["return"])
    for kind in ("opg", "robust", "bw", "hac"):
        assert_allclose(fit.std_errors(kind), fit.std_errors("hessian"), rtol=0.06)


@pytest.mark.study
def test_robust_errors_match_the_spread_of_estimates_under_a_wrong_distribution():
    truth, params = build("constant", "garch(1,1)", "t")
    paths = (truth.simulate(params, 8000, seed=seed)["return"] for seed in range(200))
    fits = [cvol.Model().fit(y) for y in paths]
    spread = np.std([fit.params for fit in fits], axis=0)
    assert_allclose(np.mean([fit.std_errors() for fit in fits], axis=0), spread, rtol=0.15)


@pytest.mark.parametrize("nu", [0.9, 1.1, 1.4])
@pytest.mark.study
def test_the_error_of_the_mean_survives_the_cusp_of_the_ged(nu):
    model, params = build("constant", "garch(1,1)", "ged")
    paths = (model.simulate(params | {"nu": nu}, 3000, seed=seed)["return"] for seed in range(200))
    fits = [model.fit(y) for y in paths]
    spread = np.std([fit.params["mu"] for fit in fits])
    for kind in ("robust", "hessian", "opg"):
        errors = [fit._covariance(kind, None)[0][0, 0] ** 0.5 for fit in fits]
        assert np.median(errors) == pytest.approx(spread, rel=0.25)
        assert np.quantile(errors, 0.05) > 0.4 * spread


def test_errors_on_a_bound_come_with_a_warning():
    model = cvol.Model("zero", "garch", "t")
    uniform = np.random.default_rng(0).uniform(-1, 1, 2000)
    y = model.simulate([0.05, 0.1, 0.85, 50], 2000, seed=0)["volatility"] * uniform
    fit = model.fit(y)
    assert "nu" in fit.at_bounds
    with pytest.warns(cvol.ModelWarning, match="On a bound.*nu|No robust"):
        fit.std_errors()


def test_bad_requests_are_refused(pieces):
    with pytest.raises(cvol.ModelError, match="'robust', 'hessian'"):
        pieces[0].std_errors("white")
    with pytest.raises(cvol.ModelError, match="'hac' only"):
        pieces[0].std_errors("opg", lags=3)


def test_aparch_errors_do_not_depend_on_the_units_at_a_small_power():
    model, params = build("constant", "aparch(1,1)", "t")
    y = model.simulate(params | {"delta": 0.8}, 5000, seed=0)["return"]
    small, large = (model.fit(y * unit).std_errors()["delta"] for unit in (0.01, 1e4))
    assert small == pytest.approx(large, rel=1e-2)
