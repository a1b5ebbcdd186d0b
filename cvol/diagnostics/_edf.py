"""Tests that compare the empirical distribution function with a theoretical one."""

import math

import numpy as np

from cvol._base.hypothesis import HypothesisTest
from cvol._errors import DataWarning, warn
from cvol._util.arguments import Floats, Returns
from cvol.diagnostics import _null_distributions as tails
from cvol.diagnostics._inputs import Cdf, probabilities, read_series, standardized
from cvol.diagnostics._shape import NORMALITY

_FEWEST_OBSERVATIONS = 8


def anderson_darling(x: Returns, *, cdf: Cdf | None = None) -> HypothesisTest:
    """Test a distribution by the squared gap between distribution functions, stressing the tails.

    ``A^2 = -T - sum_i (2 i - 1) (ln u[i] + ln(1 - u[T+1-i])) / T``, where u is the CDF at
    the sorted values. The p-value is from the limiting distribution that suits `cdf`.

    Parameters
    ----------
    x : Series or array
        Independent values. Leading and trailing NaN are dropped.
    cdf : callable, optional
        The CDF of a continuous distribution in the units of `x`, specified in full
        without these data; if it was fitted to them, the p-value is too large. By default the
        distribution is normal with the sample's mean and variance, and the p-value allows for that.

    Returns
    -------
    HypothesisTest

    Warns
    -----
    DataWarning
        If `cdf` gives exactly 0 or 1, so that only a lower bound on the statistic is known.
    """
    from scipy.special import log_ndtr

    if cdf is None:
        z = _sorted_scores(x)
        lower, upper = log_ndtr(z), log_ndtr(-z)
    else:
        u = _within_floating_point(_sorted_probabilities(x, cdf))
        lower, upper = np.log(u), np.log1p(-u)
    nobs = len(lower)
    statistic = -nobs - float(np.arange(1, 2 * nobs, 2) @ (lower + upper[::-1])) / nobs
    if cdf is None:  # the factor is Stephens's, for finite samples
        pvalue = tails.fitted_bridge_tail(statistic * (1 + 0.75 / nobs + 2.25 / nobs**2), True)
    else:
        pvalue = tails.weighted_bridge_tail(statistic)
    return _outcome("Anderson-Darling", statistic, pvalue, cdf)


def cramer_von_mises(x: Returns, *, cdf: Cdf | None = None) -> HypothesisTest:
    """Test a distribution by the squared gap between distribution functions.

    ``W^2 = 1 / (12 T) + sum_i (u[i] - (2 i - 1) / (2 T))^2``, where u is the CDF at the
    sorted values. The p-value is from the limiting distribution that suits `cdf`.

    Parameters
    ----------
    x, cdf
        As in `anderson_darling`: normality with estimated mean and variance, or a given CDF.

    Returns
    -------
    HypothesisTest
    """
    u = _sorted_probabilities(x, cdf)
    nobs = len(u)
    statistic = 1 / (12 * nobs) + float(np.sum((u - (np.arange(nobs) + 0.5) / nobs) ** 2))
    if cdf is None:
        pvalue = tails.fitted_bridge_tail(statistic * (1 + 0.5 / nobs), False)
    else:
        pvalue = tails.bridge_tail(statistic)
    return _outcome("Cramer-von Mises", statistic, pvalue, cdf)


def kolmogorov_smirnov(x: Returns, *, cdf: Cdf | None = None) -> HypothesisTest:
    """Test a distribution by the largest gap between distribution functions, ``D = max(D+, D-)``.

    With `cdf` the p-value is exact. Without, this is Lilliefors's test, and the p-value is read
    from 50,000 simulated samples that are the same at every call; it is never below 2e-5.

    Parameters
    ----------
    x, cdf
        As in `anderson_darling`: normality with estimated mean and variance, or a given CDF.

    Returns
    -------
    HypothesisTest
    """
    from scipy.stats import kstwo

    u = _sorted_probabilities(x, cdf)
    statistic = float(np.max(tails.gaps(u)))
    if cdf is None:
        pvalue = tails.fitted_gap_tail(statistic, len(u), summed=False)
    else:
        pvalue = float(kstwo.sf(statistic, len(u)))
    return _outcome("Kolmogorov-Smirnov", statistic, pvalue, cdf)


def kuiper(x: Returns, *, cdf: Cdf | None = None) -> HypothesisTest:
    """Test a distribution by the largest gaps above and below its CDF, ``V = D+ + D-``.

    With `cdf` the p-value is from the limiting distribution. Without, it is simulated as in
    `kolmogorov_smirnov`, and never below 2e-5.

    Parameters
    ----------
    x, cdf
        As in `anderson_darling`: normality with estimated mean and variance, or a given CDF.

    Returns
    -------
    HypothesisTest
    """
    u = _sorted_probabilities(x, cdf)
    statistic = float(np.sum(tails.gaps(u)))
    if cdf is None:
        pvalue = tails.fitted_gap_tail(statistic, len(u), summed=True)
    else:
        pvalue = tails.kuiper_tail(statistic, len(u))
    return _outcome("Kuiper", statistic, pvalue, cdf)


def _sorted_scores(x: object) -> Floats:
    z = np.sort(standardized(read_series(x, _FEWEST_OBSERVATIONS)))
    return z * math.sqrt(
        1 - 1 / len(z)
    )  # the null distributions assume the variance with divisor T - 1


def _sorted_probabilities(x: object, cdf: Cdf | None) -> Floats:
    from scipy.special import ndtr

    if cdf is None:
        return np.asarray(ndtr(_sorted_scores(x)))
    return probabilities(read_series(x, _FEWEST_OBSERVATIONS), cdf)


def _within_floating_point(u: Floats) -> Floats:
    inside = np.clip(u, np.nextafter(0.0, 1.0), np.nextafter(1.0, 0.0))
    if count := np.count_nonzero(inside != u):
        warn(
            DataWarning(
                f"cdf is exactly 0 or 1 at {count} of the values, so the Anderson-Darling "
                "statistic is a lower bound and its p-value an upper one. Check its units."
            )
        )
    return inside


def _outcome(name: str, statistic: float, pvalue: float, cdf: Cdf | None) -> HypothesisTest:
    null = (
        NORMALITY if cdf is None else "the values follow the given distribution, specified in full"
    )
    return HypothesisTest(name, statistic, pvalue, null)
