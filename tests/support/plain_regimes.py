"""The switching models as their papers state them, in plain loops."""

from itertools import product

import numpy as np
from scipy import stats


def transitions(params, count):
    matrix = np.array(
        [[params.get(f"p{i + 1}{j + 1}", 0.0) for j in range(count)] for i in range(count)]
    )
    return matrix + np.diag(1 - matrix.sum(axis=1))


def shares(matrix):
    return np.linalg.matrix_power(matrix, 2**20)[0]


def log_density(params, residual, variance):
    if "nu" not in params:
        return stats.norm.logpdf(residual, scale=np.sqrt(variance))
    nu = params["nu"]
    return stats.t.logpdf(residual, nu, scale=np.sqrt(variance * (nu - 2) / nu))


def garch_variances(params, y, count, depth):
    """By period and regime."""
    e = y - params.get("mu", 0.0)
    h = np.full((len(y), count), np.mean(e**2))
    for t, k in product(range(depth, len(y)), range(count)):
        h[t, k] = params[f"omega[{k + 1}]"]
        for lag in range(1, depth + 1):
            alpha, gamma, beta = (
                params.get(f"{stem}{lag}[{k + 1}]", 0.0) for stem in ("alpha", "gamma", "beta")
            )
            h[t, k] += (alpha + gamma * (e[t - lag] < 0)) * e[t - lag] ** 2 + beta * h[t - lag, k]
    return h


def swarch_variance(params, e, t, recent):
    """`recent` holds the regimes of t, t - 1, and so on."""
    if t < len(recent) - 1:
        return np.mean(e**2)
    g = [params.get(f"g{k + 1}", 1.0) for k in recent]
    u = {lag: e[t - lag] / np.sqrt(g[lag]) for lag in range(1, len(recent))}
    h = params["omega"] + sum(params[f"alpha{lag}"] * x**2 for lag, x in u.items())
    return g[0] * (h + params.get("gamma1", 0.0) * min(u[1], 0) ** 2)


def variance_function(model, params, y):
    """Return how many past regimes matter, and the variance by period and recent regimes."""
    if hasattr(model, "p"):
        e = y - params.get("mu", 0.0)
        return model.p, lambda t, recent: swarch_variance(params, e, t, recent)
    h = garch_variances(params, y, model.regimes, model._depth)
    return 0, lambda t, recent: h[t, recent[0]]


def hamilton(model, params, y):
    """Return each period's log density, variance and filtered probabilities, working in logs."""
    count, matrix = model.regimes, transitions(params, model.regimes)
    memory, variance_at = variance_function(model, params, y)
    states = list(product(range(count), repeat=memory + 1))
    present = np.array([state[0] for state in states])
    step = np.array([[matrix[a[0], b[0]] * (b[1:] == a[:-1]) for b in states] for a in states])
    variances = np.array([[variance_at(t, state) for state in states] for t in range(len(y))])
    densities = log_density(params, (y - params.get("mu", 0.0))[:, None], variances)
    predicted, terms, expected, filtered = shares(step), [], [], []
    for t in range(len(y)):
        with np.errstate(divide="ignore"):
            joint = np.log(predicted) + densities[t]
        terms.append(np.logaddexp.reduce(joint))
        expected.append(predicted @ variances[t])
        filtered.append(np.bincount(present, np.exp(joint - terms[-1])))
        predicted = np.exp(joint - terms[-1]) @ step
    return np.array(terms), np.array(expected), np.array(filtered)


def by_enumeration(model, params, y):
    """Return the log-likelihood and smoothed probabilities, summing over every path of regimes."""
    count, matrix = model.regimes, transitions(params, model.regimes)
    memory, variance_at = variance_function(model, params, y)
    paths = np.array(list(product(range(count), repeat=len(y))))
    variances = np.array(
        [
            [variance_at(t, [path[t - lag] for lag in range(memory + 1)]) for t in range(len(y))]
            for path in paths
        ]
    )
    weights = shares(matrix)[paths[:, 0]] * matrix[paths[:, :-1], paths[:, 1:]].prod(axis=1)
    weights *= np.exp(log_density(params, y - params.get("mu", 0.0), variances).sum(axis=1))
    smoothed = [np.bincount(column, weights) / weights.sum() for column in paths.T]
    return np.log(weights.sum()), np.array(smoothed)
