"""Each family's log-likelihood terms and covariances, from public results and plain NumPy."""

from functools import cache

import numpy as np
import pandas as pd
from scipy import special, stats

from tests.support import plain_copula, plain_multivariate, plain_regimes, toy

NOISE_MEAN, NOISE_VARIANCE = special.digamma(0.5) + np.log(2), np.pi**2 / 2


def _log_density(fit, residuals):
    """Of residuals with a column for each period in the likelihood."""
    volatility, dist = fit.volatility.to_numpy()[-fit.nobs :], fit.model._shock_distribution
    shape = fit.params[list(dist._names())]
    return dist.logpdf(residuals / volatility, **shape) - np.log(volatility)


def scaled(case, fit):
    return _log_density(fit, fit.residuals.to_numpy()[-fit.nobs :])


def with_measure(case, fit):
    p, z = fit.params, fit.std_residuals.to_numpy()
    expected = p["xi"] + p["phi"] * np.log(fit.volatility.to_numpy() ** 2)
    expected += p["tau1"] * z + p["tau2"] * (z**2 - 1)
    measures = np.log(case.inputs["realized"].to_numpy()[: fit.nobs])
    return scaled(case, fit) + stats.norm.logpdf(measures, expected, p["sigma_u"])


def log_squares(case, fit):
    mean, deviation = fit.log_variance("predicted").to_numpy().T
    logs = np.log(fit.residuals.to_numpy() ** 2)
    return stats.norm.logpdf(logs, mean + NOISE_MEAN, np.sqrt(deviation**2 + NOISE_VARIANCE))


def switching(case, fit):
    returns = case.data.to_numpy()[: fit.nobs]
    return plain_regimes.hamilton(fit.model, fit.params.to_dict(), returns)[0]


def coin(case, fit):
    scales = np.outer(fit.volatility, toy.SIZES)
    return np.log(stats.norm.pdf(fit.residuals.to_numpy()[:, None], scale=scales) @ toy.SHARES)


def normal_errors(case, fit):
    return stats.norm.logpdf(fit.residuals, scale=np.sqrt(fit.error_variance))[-fit.nobs :]


def joint(case, fit):
    matrices = fit.covariance_history().to_numpy().reshape(fit.nobs, len(fit.assets), -1)
    residuals = fit.residuals.to_numpy()
    return plain_multivariate.log_densities(residuals, matrices, fit.params.get("nu"))


def copula(case, fit):
    return plain_copula.log_densities(fit.residuals, fit.volatility, fit.params)


def joint_ensemble(case, fit):
    scores, terms = [], 0
    for margin in fit.margins.values():
        dist = margin.model._shock_distribution
        shares = dist.cdf(margin.std_residuals, **margin.params[list(dist._names())])
        scores.append(stats.norm.ppf(shares))
        terms = terms + scaled(case, margin) - stats.norm.logpdf(scores[-1])
    matrices = fit.correlation_history().to_numpy().reshape(fit.nobs, len(fit.assets), -1)
    return terms + plain_multivariate.log_densities(np.column_stack(scores), matrices)


def _moved(params, *shifts):
    values = params.to_numpy().copy()
    for name, shift in shifts:
        values[params.index.get_loc(name)] += shift
    return pd.Series(values, params.index)


def _derivative(function, params, name):
    step = 1e-6 * max(abs(params[name]), 0.1)
    above, below = (function(_moved(params, (name, x))) for x in (step, -step))
    return (above - below) / (2 * step)


def _margins(fit):
    """Yield each first step of a portfolio with how its names end."""
    for label, margin in getattr(fit, "margins", {}).items():
        if not hasattr(margin, "members"):
            yield f"[{label}]", margin
        for member, own in getattr(margin, "members", {}).items():
            yield f"[{member}][{label}]", own


def _estimation_steps(case):
    """Yield each step's parameters, those that it depends on, and its fit at any values."""
    fit = case.fit
    of_margins = set()
    for ending, margin in _margins(fit):
        names = [name + ending for name in margin.params.index]
        returns = (margin.residuals + margin.params.get("mu", 0.0)).to_numpy()
        of_margins.update(names)

        def at(params, model=margin.model, returns=returns, names=names):
            return model.filter(returns, params[names].to_numpy())

        yield names, names, at, scaled
    for label, member in getattr(fit, "members", {}).items():
        names = [f"{name}[{label}]" for name in member._estimated]
        inputs = case.inputs_of(0, fit.nobs) if member.model._takes_measure else {}
        of_margins.update(names)

        def at(params, member=member, names=names, inputs=inputs):
            values = dict(zip(member._estimated, params[names], strict=True))
            return member.model.filter(case.data.iloc[: fit.nobs], values, **inputs)

        yield names, names, at, with_measure if inputs else scaled
    free = list(fit._estimated)
    yield [name for name in free if name not in of_margins], free, case.filter, case.terms


@cache
def moments(case):
    """Return every step's scores, a row for each parameter, and minus their sums' Jacobian.

    With one step, that is minus the Hessian. With several, these are the stacked moments of
    Newey and McFadden (1994).
    """
    params, free = case.fit.params, list(case.fit._estimated)
    steps, scores = list(_estimation_steps(case)), {}
    for own, _, at, terms in steps:
        for name in own:
            scores[name] = _derivative(lambda x, at=at, f=terms: f(case, at(x)), params, name)
    sizes = {name: 2e-3 / np.linalg.norm(row) for name, row in scores.items()}
    jacobian = pd.DataFrame(0.0, free, free)
    for own, others, at, _ in steps:

        @cache
        def curvature(a, b, at=at):
            corners = [
                i * j * at(_moved(params, (a, i * sizes[a]), (b, j * sizes[b]))).loglik
                for i in (1, -1)
                for j in (1, -1)
            ]
            return sum(corners) / (4 * sizes[a] * sizes[b])

        for a in own:
            jacobian.loc[a, others] = [-curvature(*sorted((a, b))) for b in others]
    return np.array([scores[name] for name in free]), jacobian.to_numpy()


def long_run(scores, lags):
    """The Newey-West sum, as one quadratic form in Bartlett's weights."""
    periods, centred = np.arange(scores.shape[1]), scores - scores.mean(axis=1)[:, None]
    weights = np.maximum(1 - np.abs(periods[:, None] - periods) / (lags + 1), 0)
    return centred @ weights @ centred.T


def information(case):
    """The sum of E[score score' | the past], by quadrature over each period's shock."""
    fit, (grid, width) = case.fit, np.linspace(-6, 6, 81, retstep=True)
    z, params, counted = np.sinh(grid), fit.params, slice(-fit.nobs, None)
    shape = params[list(fit.model.dist._names())]
    masses = np.exp(fit.model.dist.logpdf(z, **shape)) * np.cosh(grid) * width
    shifts = np.outer(z, fit.volatility.iloc[counted]) - fit.residuals.to_numpy()[counted]

    def densities(values):
        moved = case.filter(values)
        return _log_density(moved, moved.residuals.to_numpy()[counted] + shifts)

    scores = np.array([_derivative(densities, params, name) for name in fit._estimated])
    return np.einsum("azt,bzt,z->ab", scores, scores, masses)


def sandwich(case, kind, lags=None):
    scores, hessian = moments(case)
    outer = scores @ scores.T
    if kind in ("hessian", "opg"):
        return np.linalg.inv(hessian if kind == "hessian" else outer)
    if kind == "hac":
        outer = long_run(scores, int(1.2 * case.fit.nobs ** (1 / 3)) if lags is None else lags)
    inverse = np.linalg.inv(information(case) if kind == "bw" else hessian)
    return inverse @ outer @ inverse.T


def whittle(case, kind):
    """Whittle's likelihood has no term by period. Its mu is the mean of a fractional noise."""
    fit, nobs = case.fit, case.fit.nobs
    gains = 2 * np.sin(np.pi * np.arange(1, (nobs + 1) // 2) / nobs)

    def logs(params):
        return np.log(params["sigma"] ** 2 * gains ** (-2 * params["d"]) + NOISE_VARIANCE)

    gradients = np.array([_derivative(logs, fit.params, name) for name in ("d", "sigma")])
    matrix = np.zeros((3, 3))
    matrix[1:, 1:] = inverse = np.linalg.inv(gradients @ gradients.T)
    if kind == "robust":
        loads = inverse @ gradients @ np.exp(-logs(fit.params))
        matrix[1:, 1:] += special.polygamma(3, 0.5) / nobs * np.outer(loads, loads)
    _, d, sigma = fit.params
    lags = np.arange(1, nobs)
    correlations = np.cumprod((lags - 1 + d) / (lags - d))
    variance = sigma**2 * special.gamma(1 - 2 * d) / special.gamma(1 - d) ** 2
    matrix[0, 0] = (variance * (1 + 2 * (1 - lags / nobs) @ correlations) + NOISE_VARIANCE) / nobs
    return matrix


def posterior(case, kind):
    return case.fit.draws[list(case.fit._estimated)].cov().to_numpy()
