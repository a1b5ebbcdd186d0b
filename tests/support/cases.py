"""Models, parameters and series that many tests share."""

import itertools
import warnings
from functools import cache

import numpy as np
import pytest

import cvol

MEANS = {
    "zero": {},
    "constant": {"mu": 0.05},
    "arma(1,1)": {"mu": 0.05, "ar1": 0.5, "ma1": -0.3},
    "arma([1,4],[2])": {"mu": -0.02, "ar1": 0.1, "ar4": -0.15, "ma2": 0.2},
}
VARIANCES = {
    "arch(3)": {"omega": 0.5, "alpha1": 0.2, "alpha2": 0.15, "alpha3": 0.1},
    "garch(1,1)": {"omega": 0.05, "alpha1": 0.08, "beta1": 0.87},
    "garch(2,2)": {"omega": 0.1, "alpha1": 0.05, "alpha2": 0.08, "beta1": 0.3, "beta2": 0.47},
    "gjr(1,1)": {"omega": 0.05, "alpha1": 0.03, "gamma1": 0.1, "beta1": 0.87},
    "gjr(2,1)": {
        "omega": 0.08, "alpha1": 0.08, "alpha2": 0.03, "gamma1": -0.04, "gamma2": 0.1, "beta1": 0.78
    },
    "egarch(1,1)": {"omega": 0.01, "alpha1": 0.15, "gamma1": -0.08, "beta1": 0.95},
    "egarch(2,2)": {
        "omega": -0.01, "alpha1": 0.1, "alpha2": 0.12, "gamma1": -0.1, "gamma2": 0.03,
        "beta1": 0.55, "beta2": 0.35,
    },
    "constant": {"omega": 0.7},
    "gjr([2],[1,3])": {"omega": 0.06, "alpha2": 0.05, "gamma2": 0.1, "beta1": 0.5, "beta3": 0.33},
    "igarch(1,1)": {"omega": 0.02, "alpha1": 0.06, "beta1": 0.94},
    "ewma(estimated)": {"decay": 0.985},
    "tgarch(1,1)": {"omega": 0.04, "alpha1": 0.09, "gamma1": 0.4, "beta1": 0.89},
    "tgarch(2,1)": {
        "omega": 0.06, "alpha1": 0.07, "alpha2": 0.08, "gamma1": 0.5, "gamma2": -0.2, "beta1": 0.82
    },
    "aparch(1,1)": {"omega": 0.04, "alpha1": 0.09, "gamma1": 0.4, "beta1": 0.88, "delta": 1.4},
    "cgarch": {"omega": 0.01, "alpha1": 0.1, "beta1": 0.6, "rho": 0.99, "phi": 0.03},
    "figarch(1,1)": {"omega": 0.04, "phi1": 0.2, "d": 0.4, "beta1": 0.5},
    "beta-t-egarch(1,1)": {"omega": 0.01, "alpha1": 0.08, "gamma1": -0.04, "beta1": 0.95},
}  # fmt: skip
# These cost more, or take regressors in their own way, so they join only a few combinations.
OTHER_VARIANCES = {
    "hygarch(1,1,200)": {"omega": 0.06, "phi1": 0.25, "d": 0.5, "beta1": 0.5, "amplitude": 0.85},
    "fiaparch(1,1,200)": {
        "omega": 0.06, "phi1": 0.2, "d": 0.35, "beta1": 0.4, "gamma1": 0.4, "delta": 1.5
    },
    "fiegarch(1,1,200)": {"omega": 0.01, "alpha1": 0.15, "gamma1": -0.08, "d": 0.4, "beta1": 0.5},
    "charma(3,[[1,2],[1,3]])": {
        "omega": 0.5, "w11": 0.2, "w12": -0.08, "w13": 0.05, "w22": 0.15, "w33": 0.1
    },
    "rca(2)": {"omega": 0.5, "w11": 0.15, "w12": 0.06, "w22": 0.1},
    "beta-t-egarch(2,2)": {
        "omega": -0.01, "alpha1": 0.06, "alpha2": 0.07, "gamma1": -0.06, "gamma2": 0.02,
        "beta1": 0.55, "beta2": 0.35,
    },
}  # fmt: skip
DISTRIBUTIONS = {
    "normal": {},
    "t": {"nu": 8.0},
    "ged": {"nu": 1.4},
    "skewt": {"nu": 9.0, "skew": 0.8},
    "sged": {"nu": 1.6, "skew": 1.2},
    "jsu": {"nu": 2.2, "skew": -0.5},
    "gt": {"nu": 9.0, "shape": 1.7},
    "gram-charlier": {"skew": -0.3, "kurt": 1.2},
}
IN_MEAN = {None: {}} | {
    form: {"in_mean": 0.1} for form in ("variance", "volatility", "log-variance")
}
EVERY_COMBINATION = list(itertools.product(MEANS, VARIANCES, DISTRIBUTIONS, IN_MEAN))
# For slower checks: each variance with each distribution, the means and in-mean terms taking turns
COMBINATIONS = [
    (
        list(MEANS)[(i + j) % 4],
        variance,
        distribution,
        [None, "volatility", None, "variance", None, "log-variance"][(j + i // 2) % 6],
    )
    for i, variance in enumerate(VARIANCES)
    for j, distribution in enumerate(list(DISTRIBUTIONS)[:-2])
]
# The last two distributions take turns as well, to save time.
COMBINATIONS += [
    (list(MEANS)[i % 4], variance, list(DISTRIBUTIONS)[-1 - i // 2 % 2], None)
    for i, variance in enumerate(VARIANCES)
]
COMBINATIONS += [("arma([1,4],[2])", variance, "skewt", None) for variance in OTHER_VARIANCES]
COMBINATIONS += [("constant", "rca(2)", "normal", "volatility")]
# The same for the slowest checks, of which `make test` runs a third: two or more for each variance
MOSTLY_SLOW = [
    pytest.param(parts, marks=pytest.mark.slow)
    if (n + n // 6) % 3 and n < 6 * len(VARIANCES)
    else parts
    for n, parts in enumerate(COMBINATIONS)
]
STARTUPS = ["sample", "presample", "backcast", "smoothed", 1.7]

PITFALL_MODEL = cvol.Model("constant", "gjr", "t")
PITFALL_PARAMS = {"mu": 0, "omega": 0.02, "alpha1": 0.04, "gamma1": 0.09, "beta1": 0.9, "nu": 6}


def build(mean, variance, distribution, in_mean=None):
    params = (
        MEANS[mean]
        | IN_MEAN[in_mean]
        | (VARIANCES | OTHER_VARIANCES)[variance]
        | DISTRIBUTIONS[distribution]
    )
    return cvol.Model(mean, variance, distribution, in_mean=in_mean), params


def path(model, params, nobs, seed):
    """Simulated returns and volatility; integrated models need to be told where to start."""
    return model.simulate(params, nobs, seed=seed, init=1.0)


def pitfall_series(seed, nobs=1000):
    return PITFALL_MODEL.simulate(PITFALL_PARAMS, nobs, seed=seed)["return"]


@cache
def euro_returns():
    return cvol.log_returns(cvol.datasets.euro_rates(), percent=True)


def yen(nobs=600):
    return euro_returns()["JPY"].iloc[2000 : 2000 + nobs]


def quiet_fit(model, returns, **options):
    """For samples so hard that a caveat may be right; the fit still records it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cvol.ModelWarning)
        warnings.simplefilter("ignore", cvol.DataWarning)
        return model.fit(returns, **options)


def differences(function, theta, step=1e-6):
    """Central differences in each element of theta."""
    return np.array(
        [
            (function(theta + h) - function(theta - h)) / (2 * step)
            for h in step * np.eye(len(theta))
        ]
    )
