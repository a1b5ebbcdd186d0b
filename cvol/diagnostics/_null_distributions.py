"""The distributions, under the null, of statistics that measure how far a tied-down path strays."""

import math
from functools import cache

import numpy as np

from cvol._util.arguments import Floats

_TERMS = 200  # of an infinite sum of chi-squares; the rest are replaced by their mean
_GRID = 300
_DRAWS = 50_000
_LONGEST_SIMULATED = 100


def bridge_tail(statistic: float, dimension: int = 1) -> float:
    """Return the upper tail of the integral of a squared Brownian bridge in so many dimensions."""
    weights = 1 / (math.pi * np.arange(1, _TERMS + 1)) ** 2
    return chi_square_sum_tail(statistic - dimension * (1 / 6 - weights.sum()), weights, dimension)


def weighted_bridge_tail(statistic: float) -> float:
    """Return the same in one dimension, with Anderson and Darling's weight ``1 / (u (1 - u))``."""
    terms = np.arange(1.0, _TERMS + 1)
    weights = 1 / (terms * (terms + 1))
    return chi_square_sum_tail(statistic - (1 - weights.sum()), weights)


def fitted_bridge_tail(statistic: float, weighted: bool) -> float:
    """Return either of those tails when a normal's mean and variance were estimated."""
    return chi_square_sum_tail(statistic, _fitted_bridge_weights(weighted))


def chi_square_sum_tail(statistic: float, weights: Floats, df: int = 1) -> float:
    """Return ``P(sum_j weights[j] X[j] > statistic)`` for independent chi-squares X.

    The moment generating function is inverted along a ray from its saddle point. Nothing cancels
    there, so the relative error stays small however far out the tail is.
    """
    from scipy.optimize import brentq

    mean, pole = df * weights.sum(), 0.5 / weights.max()
    if statistic <= 1e-6 * mean:
        return 1.0
    if statistic > 4 * mean + 2000 / pole:  # the tail underflows
        return 0.0

    def slope(s: float) -> float:
        return float(df * np.sum(weights / (1 - 2 * s * weights)) - statistic - 1 / s)

    upper = statistic > mean  # left of zero, the same integral is minus the lower tail
    if upper:
        saddle = brentq(slope, 1e-9 * pole, (1 - 1e-9) * pole)
    else:
        saddle = brentq(slope, -(df * len(weights) + 2) / statistic, -1e-9 * pole)
    curvature = 2 * df * np.sum((weights / (1 - 2 * saddle * weights)) ** 2) + saddle**-2
    nodes, step = np.linspace(-3.3, 5.2, 120, retstep=True)
    ray = np.exp(nodes - np.exp(-nodes) + 1j * math.pi / 3) / math.sqrt(curvature)
    s = saddle + ray
    real, imaginary = 1 - np.outer(2 * s.real, weights), -np.outer(2 * s.imag, weights)
    # NumPy's complex logarithm takes several times as long as its two parts.
    logs = np.log(real**2 + imaginary**2).sum(1) / 2 + 1j * np.arctan2(imaginary, real).sum(1)
    exponent = -df / 2 * logs - s * statistic
    integral = float(np.sum(np.exp(exponent) / s * ray * (1 + np.exp(-nodes))).imag * step / np.pi)
    return integral if upper else 1 + integral


@cache
def _fitted_bridge_weights(weighted: bool) -> Floats:
    """Return the eigenvalues of the bridge's covariance, less what the two estimates absorb."""
    from scipy.special import ndtri

    angles = (np.arange(_GRID) + 0.5) * math.pi / _GRID  # dense at the ends, as the weight is
    u = (1 - np.cos(angles)) / 2
    z = ndtri(u)
    density = np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
    covariance = np.minimum.outer(u, u) - np.outer(u, u)
    covariance -= np.outer(density, density) + np.outer(z * density, z * density) / 2
    widths = np.sin(angles) * math.pi / (2 * _GRID) / (u * (1 - u) if weighted else 1.0)
    eigenvalues = np.linalg.eigvalsh(covariance * np.sqrt(np.outer(widths, widths)))
    return np.asarray(eigenvalues[eigenvalues > 0], dtype=np.float64)


def kuiper_tail(statistic: float, nobs: int) -> float:
    """Return the limiting upper tail of Kuiper's statistic, with Stephens's allowance for nobs."""
    root = math.sqrt(nobs)
    reach = statistic * (root + 0.155 + 0.24 / root)
    if reach < 0.4:  # the tail is 1 to ten digits, and the series converges slowly
        return 1.0
    squares = (reach * np.arange(1, 21)) ** 2
    return float(2 * np.sum((4 * squares - 1) * np.exp(-2 * squares)))


def gaps(probabilities: Floats) -> tuple[Floats, Floats]:
    """Return how far the empirical CDF rises above the given one and falls below it, row by row."""
    nobs = probabilities.shape[-1]
    below = probabilities - np.arange(nobs) / nobs
    return 1 / nobs - below.min(axis=-1), below.max(axis=-1)


def fitted_gap_tail(statistic: float, nobs: int, summed: bool) -> float:
    """Return the upper tail of the larger gap, or the two summed, from a fitted normal."""
    simulated = min(nobs, _LONGEST_SIMULATED)
    above, below = _simulated_gaps(simulated)
    draws = above + below if summed else np.maximum(above, below)

    def limiting(gap: Floats | float, size: int) -> Floats | float:
        # Each extreme of a path seen at n points falls short of its limit by 1 / (6 sqrt(n)).
        return (gap + (1 + summed) / (6 * size)) * math.sqrt(size)

    exceeding = np.count_nonzero(limiting(draws, simulated) >= limiting(statistic, nobs))
    return float(exceeding + 1) / (_DRAWS + 1)


@cache
def _simulated_gaps(nobs: int) -> Floats:
    """Tabulate a distribution with no closed form. The seed is fixed, so it never changes."""
    from scipy.special import ndtr

    generator, blocks = np.random.default_rng(0), []
    for _ in range(_DRAWS // 1000):
        z = np.sort(generator.standard_normal((1000, nobs)))
        z -= z.mean(axis=1, keepdims=True)
        blocks.append(gaps(ndtr(z / z.std(axis=1, ddof=1, keepdims=True))))
    return np.hstack(blocks)
