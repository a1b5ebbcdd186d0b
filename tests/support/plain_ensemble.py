"""An ensemble's combination and calibration, in plain NumPy and SciPy."""

import itertools

import numpy as np
from scipy import integrate, optimize, stats

import cvol


def combination(fit, returns, **inputs):
    """The mean and the volatility of each return before calibration, from the members' filters."""
    anchor = cvol.Model("zero", "ewma").filter(returns, {}).volatility.to_numpy()
    logs, means = [], []
    for member in fit.members.values():
        own = inputs if member.model._takes_measure else {}
        filtered = member.model.filter(returns, member.params, **own)
        volatility = filtered.volatility.to_numpy()
        held = np.clip(volatility, anchor / 3, anchor * 3)
        logs.append(np.log(held))
        means.append(np.where(held == volatility, returns - filtered.residuals, 0))
    return np.mean(means, axis=0), np.exp(np.mean(logs, axis=0))


def weighted_edge(values, weights, share):
    """The least value with no more than this share of the weight above it."""
    order = np.argsort(-values)
    return values[order][np.searchsorted(np.cumsum(weights[order]), share * len(values), "right")]


def tail(losses, weights):
    threshold = weighted_edge(losses, weights, 0.1)
    beyond = losses > threshold
    excesses = losses[beyond] - threshold

    def minus_loglik(shape, scale, weights=1.0):
        return -np.sum(weights * stats.genpareto.logpdf(excesses, shape, scale=scale))

    def best(function, *bounds):
        return optimize.minimize_scalar(function, bounds=bounds, options={"xatol": 1e-10})

    shape = best(lambda x: best(lambda s: minus_loglik(x, s), 0.05, 5).fun, 0.01, 1 / 3).x
    scale = best(lambda s: minus_loglik(shape, s, weights[beyond]), 0.05, 5).x
    share = (weights[beyond].sum() + 1) / (len(losses) + 1)
    return lambda p: threshold + scale / shape * ((share / p) ** shape - 1)


def residual_quantile(residuals):
    """The quantile function of the distribution that is fitted to these residuals."""
    weights = 8.0 ** (np.arange(len(residuals)) / len(residuals))
    weights /= weights.mean()
    median = weighted_edge(residuals, weights, 0.5)
    tails = {sign: tail(sign * (residuals - median), weights) for sign in (-1, 1)}

    def quantile(probability):
        sign, outside = (-1, probability) if probability < 0.5 else (1, 1 - probability)
        if outside <= 0.1:
            return median + sign * tails[sign](outside)
        way = optimize.brentq(lambda x: 0.4 * (1.5 * x - x * x / 2) - (0.5 - outside), -0.1, 1)
        return median + sign * way * tails[sign](0.1)

    return quantile


def average(function, low=0.0, high=1.0):
    """The integral of a function of the probability, in pieces that end at the kinks."""
    ends = [low, *(x for x in (0.1, 0.5, 0.9) if low < x < high), high]
    return sum(integrate.quad(function, a, b)[0] for a, b in itertools.pairwise(ends))
