"""FIEGARCH, FIAPARCH and HYGARCH: what the tests of all combinations do not reach."""

import math

import numpy as np
import pytest
from arch import univariate
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import cvol
from tests.garch.test_likelihood import check_derivatives
from tests.support import plain
from tests.support.cases import OTHER_VARIANCES, build, euro_returns, pitfall_series, quiet_fit, yen
from tests.support.wild import WILD

FIGARCH = {"omega": 0.04, "phi1": 0.2, "d": 0.4, "beta1": 0.5}
GARCH = {"omega": 0.05, "alpha1": 0.08, "beta1": 0.87}
WITHOUT_D = {"omega": 0.05, "phi1": 0.95, "d": 0.0, "beta1": 0.87}
EGARCH = {"omega": 0.01, "alpha1": 0.15, "gamma1": -0.08, "beta1": 0.95}
POWER = {"gamma1": 0.4, "delta": 1.4}


def given(variance, params, init="sample"):
    model = cvol.Model("constant", variance, "sged")
    return model.filter(yen(1500), params | {"mu": 0.02, "nu": 1.5, "skew": 0.9}, init=init)


@pytest.mark.parametrize(
    ("large", "small"),
    [
        (("fiegarch", EGARCH | {"d": 0}), ("egarch", EGARCH)),
        (("fiaparch", WITHOUT_D | POWER), ("aparch", GARCH | POWER)),
        (("fiaparch", FIGARCH | {"gamma1": 0, "delta": 2}), ("figarch", FIGARCH)),
        (("hygarch", FIGARCH | {"amplitude": 1}), ("figarch", FIGARCH)),
        (("hygarch", WITHOUT_D | {"amplitude": 0.7}), ("garch", GARCH)),
        (("hygarch", WITHOUT_D | {"amplitude": 0, "d": 0.4}), ("garch", GARCH)),
    ],
)
def test_special_cases(large, small):
    for init in ("sample", "presample", "backcast"):
        first, second = given(*large, init), given(*small, init)
        assert first.loglik == pytest.approx(second.loglik, rel=1e-12)
        assert_allclose(first.volatility, second.volatility, rtol=1e-11)
    assert_allclose(*(x.forecast(20, paths=300).variance for x in (first, second)), rtol=1e-10)
    assert first.persistence == pytest.approx(second.persistence, rel=1e-12)
    assert first.half_life == pytest.approx(second.half_life, rel=1e-3)
    if large[1].get("delta", 2) == 2:
        assert first.long_run_variance == pytest.approx(second.long_run_variance, rel=1e-9)
        assert first.kurtosis == pytest.approx(second.kurtosis, rel=1e-9)


@pytest.mark.parametrize(
    ("large", "fixed", "small"),
    [
        ("fiegarch", {"d": 0}, "egarch"),
        ("fiaparch", {"d": 0}, "aparch"),
        ("hygarch", {"amplitude": 1}, "figarch"),
    ],
)
def test_a_held_parameter_gives_the_smaller_models_fit(large, fixed, small):
    # Here delta is below 1, where an estimated mean has an optimum at each nearby return.
    model, y = cvol.Model("zero", large, "t"), yen(2000)
    restricted = cvol.Model("zero", small, "t").fit(y)
    assert model.fit(y, fixed=fixed).loglik == pytest.approx(restricted.loglik, abs=1e-6)
    assert cvol.diagnostics.likelihood_ratio(restricted, model.fit(y)).df == 1


def test_fiaparch_equals_arch_once_the_start_is_forgotten():
    # arch cuts off the weights with beta solved out, which moves those of the last few lags.
    y, params = euro_returns()["USD"].iloc[:2500], FIGARCH | POWER
    peer = univariate.ZeroMean(y, volatility=univariate.FIAPARCH())
    expected = peer.fix(list(params.values())).conditional_volatility
    own = cvol.Model("zero", "fiaparch").filter(y, params).volatility
    assert_allclose(own.iloc[1100:], expected.iloc[1100:], rtol=3e-4)


@pytest.mark.parametrize(
    ("variance", "params"),
    [
        ("fiegarch(2,2)", EGARCH | {"alpha2": 0.05, "gamma2": 0.03, "d": 0.3, "beta2": -0.4}),
        ("fiegarch(1,0,300)", {"omega": 0.0, "alpha1": 0.2, "gamma1": -0.1, "d": 0.6}),
        ("fiegarch(1,1,40)", EGARCH | {"d": 0.4, "beta1": 0.4}),
        ("fiaparch(2,2)", FIGARCH | POWER | {"phi2": 0.03, "beta2": 0.02}),
        ("fiaparch(0,0,40)", {"omega": 0.2, "d": 0.3} | POWER),
        (
            "hygarch(2,0,300)",
            {"omega": 0.2, "phi1": 0.02, "phi2": 0.01, "d": 0.4, "amplitude": 1.1},
        ),
    ],
)
def test_other_orders_and_truncations_with_a_regressor(variance, params):
    y, x = yen(1100), np.random.default_rng(0).uniform(size=1101)
    params = params | {"mu": 0.02, "x_variance[0]": 0.02, "nu": 7}
    fit = cvol.Model("constant", variance, "t").filter(y, params, x_variance=x[:-1])
    _, h, terms = plain.run(y, variance, "t", params, outside=0.02 * x)
    assert fit.loglik == pytest.approx(terms.sum(), rel=1e-10)
    assert fit.forecast(x_variance=x[-1]).variance[1] == pytest.approx(h[-1], rel=1e-9)
    check_derivatives(fit._setup, fit._theta)


@pytest.mark.parametrize("variance", ["hygarch(1,1,200)", "fiaparch(1,1,200)", "fiegarch(1,1,200)"])
def test_with_an_in_mean_term(variance):
    model, params = build("arma(1,1)", variance, "sged", "variance")
    fit = model.filter(yen(300), params)
    terms = plain.run(yen(300), variance, "sged", params, in_mean="variance")[2]
    assert fit.loglik == pytest.approx(terms.sum(), rel=1e-10)
    check_derivatives(fit._setup, fit._theta)


@pytest.mark.parametrize(
    ("variance", "params"),
    [
        ("fiegarch(1,1,200)", {}),
        ("hygarch(1,1,200)", {}),
        ("fiaparch(1,1,200)", {"delta": 1}),
        ("fiaparch(1,1,200)", {"delta": 2, "gamma1": 0.1}),
    ],
)
def test_the_long_run_is_the_limit_of_an_exact_forecast(variance, params):
    fit = given(variance, OTHER_VARIANCES[variance] | params)
    forecast = fit.forecast(8000)
    assert forecast.method == "exact"
    assert forecast.variance.iloc[-1] == pytest.approx(fit.long_run_variance, rel=1e-6)


@pytest.mark.parametrize("variance", ["hygarch", "fiaparch"])
@pytest.mark.parametrize("seed", range(3))
def test_estimates_give_no_shock_a_negative_weight(variance, seed):
    fit = quiet_fit(cvol.Model(variance=variance), pitfall_series(seed))
    weights = plain.Fractional(
        variance, plain.distribution("normal", {}), fit.params, 1, 1, 1
    ).weights
    response = lfilter([1], [1, -fit.params["beta1"]], weights)
    assert fit.converged
    assert response[0] >= -1e-8
    assert response.min() > -1e-5
    assert fit.persistence <= 1 + 1e-8


def test_fiaparch_keeps_its_persistence_at_most_one_unless_told():
    model = cvol.Model("zero", "fiaparch(1,1,100)")
    params = FIGARCH | {"gamma1": 0.6, "delta": 2}
    y = model.simulate(params, 3000, seed=0, init=1)["return"]
    assert model.filter(y, params).long_run_variance == math.inf
    bound, free = (model.fit(y, stationary=x) for x in (True, False))
    assert bound.at_bounds == ["persistence"]
    assert bound.persistence == pytest.approx(1, abs=1e-6)
    assert free.persistence > 1.01
    assert free.at_bounds == []


@WILD
def test_negative_weights_and_an_unstable_filter_do_not_pass_in_silence():
    with pytest.raises(cvol.ModelError, match="no negative weight"):
        given("hygarch", FIGARCH | {"amplitude": 0.5})
    model = cvol.Model("zero", "fiegarch")
    with pytest.warns(cvol.ConvergenceWarning, match="unstable"):
        model.filter(yen(300), [0.0, 0.1, -0.1, 0.8, 1.0])
    assert not model.filter(yen(300), [0.0, 0.1, 0.0, 0.6, 0.5]).warnings
