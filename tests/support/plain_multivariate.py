"""Models of many series in plain NumPy, and the cases that their tests share."""

import itertools
import warnings
from functools import cache

import numpy as np
from scipy.special import gammaln

import cvol
from cvol import multivariate as mv
from tests.support.cases import euro_returns

MODELS = {
    "ewma": mv.EWMA(0.97),
    "ccc": mv.CCC(),
    "ccc-t": mv.CCC(dist="t"),
    "dcc": mv.DCC(),
    "adcc-t": mv.DCC(dist="t", asymmetric=True),
    "composite": mv.DCC(composite=True),
    "bekk": mv.BEKK(),
    "abekk-t": mv.BEKK(dist="t", asymmetric=True, mean="zero"),
    "diagonal": mv.BEKK("diagonal"),
    "adiagonal-t": mv.BEKK("diagonal", "t", asymmetric=True),
    "vech": mv.DiagonalVECH(),
    "avech-t": mv.DiagonalVECH("t", asymmetric=True),
    "factor": mv.FactorGARCH(),
    "two-factors-t": mv.FactorGARCH(2, dist="t"),
}
ONE_OF_EACH = ["ewma", "ccc", "adcc-t", "abekk-t", "adiagonal-t", "vech", "two-factors-t"]
RETURNS = euro_returns()[["USD", "JPY", "GBP"]].iloc[3200:3800]
WEIGHTS = np.array([0.5, 0.2, 0.3])


def quietly(function, *arguments, **options):
    """For calls whose caveats are not the matter in hand."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cvol.ModelWarning)
        warnings.simplefilter("ignore", cvol.DataWarning)
        return function(*arguments, **options)


@cache
def fitted(name):
    return MODELS[name].fit(RETURNS, workers=1)


def equicorrelation(count, rho):
    return np.full((count, count), rho) + (1 - rho) * np.eye(count)


def garch_variances(e, omega, alpha, beta):
    """Rows for each period and the next, started at the mean square."""
    rows = [np.mean(e**2, axis=0)]
    for news in omega + alpha * e**2:
        rows.append(news + beta * rows[-1])
    return np.array(rows)


def outer(rows):
    return rows[:, None] * rows[..., None]


def root(matrices, power=0.5):
    values, vectors = np.linalg.eigh(matrices)
    return vectors * values[..., None, :] ** power @ vectors.swapaxes(-1, -2)


def recursion(u, start, omega, alpha, gamma, beta):
    matrices = [start]
    for news in omega + alpha * outer(u) + gamma * outer(np.minimum(u, 0)):
        matrices.append(news + beta * matrices[-1])
    return np.array(matrices)


def targeted(u, alpha, gamma, beta, moments_of=None):
    sample = u if moments_of is None else moments_of
    target, falls = (x.T @ x / len(x) for x in (sample, np.minimum(sample, 0)))
    return recursion(u, target, (1 - alpha - beta) * target - gamma * falls, alpha, gamma, beta)


def correlations(matrices):
    roots = np.sqrt(np.einsum("...ii->...i", matrices))
    return matrices / roots[..., None] / roots[..., None, :]


def log_densities(e, matrices, nu=None):
    count, matrices = e.shape[1], matrices[: len(e)]
    distance = np.einsum("ti,ti->t", e, np.linalg.solve(matrices, e[..., None])[..., 0])
    volume = np.linalg.slogdet(matrices)[1] / 2
    if nu is None:
        return -count / 2 * np.log(2 * np.pi) - distance / 2 - volume
    constant = gammaln((nu + count) / 2) - gammaln(nu / 2) - count / 2 * np.log(np.pi * (nu - 2))
    return constant - (nu + count) / 2 * np.log1p(distance / (nu - 2)) - volume


def pair_densities(e, matrices, nu=None):
    pairs = map(list, itertools.combinations(range(e.shape[1]), 2))
    return sum(log_densities(e[:, x], matrices[:, x][:, :, x], nu) for x in pairs)


def filtered(model, frame, params):
    """The residuals, and the covariance of each period and the next. Moments come from `frame`."""
    assets = list(frame)

    def vector(name, labels=assets):
        return np.array([params.get(f"{name}[{label}]", 0.0) for label in labels])

    def matrix(name):
        upper = np.array([[params.get(f"{name}[{a},{b}]", 0.0) for b in assets] for a in assets])
        return upper + np.triu(upper, 1).T

    garch, e = ("omega", "alpha1", "beta1"), frame.to_numpy() - vector("mu")
    start, weights = e.T @ e / len(e), [params.get(x, 0.0) for x in ("alpha", "gamma", "beta")]
    if isinstance(model, mv.EWMA):
        return e, recursion(e, start, 0, 1 - model.decay, 0, model.decay)
    if isinstance(model, mv.CCC | mv.DCC):
        d = np.sqrt(garch_variances(e, *map(vector, garch)))
        return e, correlations(targeted(e / d[:-1], *weights)) * outer(d)
    if isinstance(model, mv.FactorGARCH):
        values, vectors = np.linalg.eigh(correlations(start))
        loadings = (np.sqrt(np.diag(start))[:, None] * vectors * np.sqrt(values))[:, ::-1]
        factors = [f"factor {j + 1}" for j in range(model.factors or len(assets))]
        own = np.linalg.solve(loadings, e.T).T[:, : len(factors)]
        h = np.ones((len(e) + 1, len(assets)))
        h[:, : len(factors)] = garch_variances(own, *(vector(x, factors) for x in garch))
        return e, loadings * h[:, None] @ loadings.T
    if isinstance(model, mv.DiagonalVECH):
        return e, recursion(e, start, *map(matrix, ("omega", "alpha", "gamma", "beta")))
    if model.kind == "diagonal":
        weights = (np.outer(vector(x), vector(x)) for x in "agb")
        return e, recursion(e, start, matrix("omega"), *weights)
    return e, targeted(e, *weights)


def objective(model, frame, params):
    """What the second step maximises, by period."""
    densities = pair_densities if getattr(model, "composite", False) else log_densities
    return densities(*filtered(model, frame, params), params.get("nu"))
