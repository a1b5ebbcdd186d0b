"""The exact Hessian against differences of the gradient, which is tested against plain NumPy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import cvol
from cvol._core.garch.hessian import Hessian, has_hessian
from cvol._core.garch.likelihood import Likelihood
from cvol._core.garch.scores import Scores
from tests.support.cases import STARTUPS, quiet_fit, yen

VARIANCES = ["constant", "arch(3)", "garch", "igarch", "gjr", "gjr(2,2)", "egarch", "egarch(2,2)"]
VARIANCES += ["beta-t-egarch", "beta-t-egarch(2,2)"]


def check_hessian(setup, theta):
    kernel = setup.filter()
    hessian, products = Hessian(Likelihood(kernel), Scores(kernel)).with_outer_product(theta)
    scores = Scores(setup.filter()).by_observation(theta)
    sizes = np.sqrt(np.sum(scores**2, axis=1)).clip(1.0)
    smooth = setup.filter()
    smooth.freeze_signs(theta)
    gradient = Likelihood(smooth).value_and_gradient
    steps = np.diag(1e-5 / sizes)
    rows = [(gradient(theta + x)[1] - gradient(theta - x)[1]) / (2 * x.sum()) for x in steps]
    unit = np.outer(sizes, sizes)
    assert_allclose(hessian / unit, rows / unit, rtol=1e-7, atol=1e-8)
    assert_allclose(products / unit, scores @ scores.T / unit, atol=1e-12)


@pytest.mark.parametrize("dist", ["normal", "t"])
@pytest.mark.parametrize("variance", VARIANCES)
def test_it_equals_differences_under_every_start_up(variance, dist):
    model, y = cvol.Model("constant", variance, dist), yen(600)
    fit = quiet_fit(model, y)
    for init in STARTUPS:
        for hold_back in (0, 3):
            setup = model.filter(y, fit.params, init=init, hold_back=hold_back)._setup
            check_hessian(setup, 0.98 * fit._theta)  # away from the optimum, no term vanishes


@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    variance=st.sampled_from(["gjr", "egarch", "beta-t-egarch"]),
    mean=st.sampled_from(["zero", "constant"]),
    length=st.integers(40, 800),
    nu=st.floats(2.1, 200),
    beta=st.floats(0, 0.9),
)
def test_it_equals_differences_with_regressors_at_any_length(variance, mean, length, nu, beta):
    x = np.random.default_rng(length).uniform(size=(length, 3))
    params = {"mu": 0.05} if mean == "constant" else {}
    params |= {"x_mean[0]": 0.3, "x_mean[1]": -0.1, "x_variance[0]": 0.02, "nu": nu}
    params |= {"omega": 0.05, "alpha1": 0.06, "gamma1": 0.03, "beta1": beta}
    model = cvol.Model(mean, variance, "t")
    fit = model.filter(yen(length), params, x_mean=x[:, :2], x_variance=x[:, 2:])
    check_hessian(fit._setup, fit._theta)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (cvol.Model("ar(1)"), {}),
        (cvol.Model(variance="tgarch"), {}),
        (cvol.Model(variance="cgarch"), {}),
        (cvol.Model(dist="skewt"), {}),
        (cvol.Model(in_mean="volatility"), {}),
        (cvol.Model(), {"variance_targeting": True}),
    ],
    ids=str,
)
def test_a_model_with_terms_that_it_lacks_has_none(model, options):
    kernel = quiet_fit(model, yen(300), **options)._setup.filter()
    assert not has_hessian(kernel)
    with pytest.raises(ValueError, match="no exact Hessian"):
        Hessian(Likelihood(kernel), Scores(kernel))
