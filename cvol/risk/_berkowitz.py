"""Berkowitz's tests of the whole forecast distribution, and of its tail."""

import math

import numpy as np
from numpy.typing import ArrayLike

from cvol._base.hypothesis import HypothesisTest, chi_square
from cvol._util.arguments import Floats, confidence
from cvol._util.inputs import place
from cvol._util.regression import is_constant
from cvol.risk._inputs import UntestableError, read_pit, require_periods

_LEAST_PERIODS = 10


def berkowitz(pit: ArrayLike, *, tail_level: float | None = None) -> HypothesisTest:
    """Test forecast distributions by the normal quantiles z of their transforms (Berkowitz).

    The statistic is the likelihood ratio of independent standard normal z against a normal AR(1)
    with free mean, variance and correlation, by the exact likelihood:
    ``2 (loglik(mu, sigma, rho) - loglik(0, 1, 0))`` for ``z = Phi^-1(pit)``.

    Parameters
    ----------
    pit : array_like
        For each period, oldest first, the forecast probability of a return at most the realized
        one. Give ``1 - pit`` for a short position. An exact 0 or 1 has no normal quantile and is
        refused, unless it is censored.
    tail_level : float, optional
        A confidence such as 0.99, to test only the losses beyond that VaR. Every pit from
        ``1 - tail_level`` up is censored, and the alternative frees the mean and variance.

    Returns
    -------
    HypothesisTest
        Chi-square with 3 degrees of freedom, or 2 for the tail.
    """
    from scipy.special import ndtri

    rate = math.inf if tail_level is None else 1 - confidence(tail_level)
    values, index = read_pit(pit)
    require_periods(len(values), _LEAST_PERIODS)
    seen = values < rate
    for row in np.flatnonzero(seen & ((values == 0) | (values == 1)))[:1]:
        raise UntestableError(
            f"pit is exactly {values[row]:g} at {place(index, int(row))}",
            "The forecast held that return impossible, or its probability was rounded. Give "
            "more digits, or rank / (n + 1) for an empirical distribution.",
        )
    quantiles = ndtri(values[seen])
    if seen.all() and is_constant(quantiles):
        raise UntestableError("pit is constant", "Check the column and its source.")
    if tail_level is None:
        null = "the transforms are independent and uniform"
        return chi_square("Berkowitz", _autoregressive_ratio(quantiles), 3, null)
    statistic = _censored_ratio(quantiles, int(np.sum(~seen)), float(ndtri(rate)))
    null = f"the forecast distribution is right in its lowest {100 * rate:.6g}%"
    return chi_square("Berkowitz tail", statistic, 2, null)


def _autoregressive_ratio(z: Floats) -> float:
    from scipy.optimize import minimize_scalar

    def deviance(rho: float) -> float:
        first = math.sqrt(1 - rho**2)
        shocks = np.append(first * z[0], z[1:] - rho * z[:-1])
        constant = np.append(first, np.full(len(z) - 1, 1 - rho))
        shocks -= constant * (constant @ shocks) / (constant @ constant)
        return len(z) * (math.log(shocks @ shocks / len(z)) + 1) - 2 * math.log(first)

    best = minimize_scalar(deviance, bounds=(-1, 1), method="bounded", options={"xatol": 1e-9})
    return float(z @ z - best.fun)


def _censored_ratio(tail: Floats, censored: int, cutoff: float) -> float:
    from scipy.optimize import minimize_scalar
    from scipy.special import log_ndtr

    null = float(tail @ tail - 2 * censored * log_ndtr(-cutoff))
    if len(tail) == 0:
        return null  # the alternative can put all its mass above the cutoff
    depths = cutoff - tail
    count, total, squares = len(tail), float(depths.sum()), float(depths @ depths)

    def deviance(gap: float) -> float:
        # With gap = (mean - cutoff) / sd, the best 1 / sd solves a quadratic.
        root = math.sqrt((gap * total) ** 2 + 4 * count * squares)
        precision = (root - gap * total) / (2 * squares)
        shocks = precision * depths + gap
        return float(
            shocks @ shocks - 2 * count * math.log(precision) - 2 * censored * log_ndtr(gap)
        )

    return null - float(minimize_scalar(deviance, bracket=(0.0, 1.0)).fun)
