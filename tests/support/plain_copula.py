"""A copula of Student margins in plain NumPy and SciPy."""

import numpy as np
from scipy import stats

from tests.support import plain_multivariate as plain


def unit(nu):
    """The t with unit variance, or the normal."""
    return stats.norm() if nu is None else stats.t(nu, scale=np.sqrt(1 - 2 / nu))


def margins(assets, params):
    return unit(np.array([params[f"nu[{asset}]"] for asset in assets]))


def shocks(z, params):
    tails = margins(z.columns, params).cdf(-np.abs(z.to_numpy()))
    return np.copysign(unit(params.get("nu")).ppf(tails), z.to_numpy())


def correlations(z, params):
    """Of each period and the next. A target that `params` lacks is the shocks' mean product."""
    u, alpha, beta = shocks(z, params), params.get("alpha", 0.0), params.get("beta", 0.0)
    upper = np.array([[params.get(f"target[{a},{b}]", 0.0) for b in z] for a in z])
    target = upper + np.triu(upper, 1).T if upper.any() else u.T @ u / len(u)
    intercept = (1 - alpha - beta) * target
    return plain.correlations(plain.recursion(u, target, intercept, alpha, 0, beta))


def copula_densities(z, params, composite=False):
    u, nu, matrices = shocks(z, params), params.get("nu"), correlations(z, params)
    if composite:
        joint = plain.pair_densities(u, matrices, nu) / (z.shape[1] - 1)
    else:
        joint = plain.log_densities(u, matrices, nu)
    return joint - unit(nu).logpdf(u).sum(axis=1)


def log_densities(residuals, volatility, params):
    z = residuals / volatility
    own = margins(z.columns, params).logpdf(z.to_numpy()) - np.log(volatility.to_numpy())
    return copula_densities(z, params) + own.sum(axis=1)


def draw(rng, matrices, assets, params):
    """A row of u and one of z for each matrix of correlations."""
    nu = params.get("nu")
    u = np.einsum("pij,pj->pi", np.linalg.cholesky(matrices), rng.normal(size=matrices.shape[:2]))
    if nu is not None:
        u *= np.sqrt((nu - 2) / rng.chisquare(nu, (len(u), 1)))
    return u, margins(assets, params).ppf(unit(nu).cdf(u))
