"""Descriptive statistics, and tests of a series' mean, moments and histogram."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from cvol._base.fit import BaseFit
from cvol._base.hypothesis import HypothesisTest, chi_square, student
from cvol._base.returns_fit import ReturnsFit
from cvol._errors import DataError, DataWarning, ModelError, ignoring, warn
from cvol._util.arguments import Returns, finite_number, whole_number
from cvol._util.sample import Sample
from cvol.diagnostics._inputs import Cdf, probabilities, read_series, require_fit, standardized

NORMALITY = "the values are normal, with some mean and variance"

_SHAPIRO_LIMIT = 5000
_FEWEST_PER_BIN = 5


def describe(
    x: Returns, *, quantiles: Sequence[float] = (0.025, 0.25, 0.5, 0.75, 0.975)
) -> "pd.Series[float]":
    """Give the descriptive statistics of a series.

    The variance divides by ``T - 1``. With ``m[k]`` the mean k-th power of the deviations, the
    skewness is ``m[3] / m[2]^1.5`` and the kurtosis ``m[4] / m[2]^2``, which is 3 if normal.

    Parameters
    ----------
    x : Series or array
        One series. Leading and trailing NaN are dropped.
    quantiles : sequence of float, default (0.025, 0.25, 0.5, 0.75, 0.975)
        Probabilities, whose quantiles are interpolated linearly.

    Returns
    -------
    Series
        ``nobs``, ``mean``, ``std``, ``variance``, ``skewness``, ``kurtosis``, ``min``, the
        quantiles as in ``"2.5%"``, and ``max``: per period, in the units of the series.
    """
    levels = [finite_number("Each quantile", level) for level in np.ravel(quantiles).tolist()]
    if not all(0 <= level <= 1 for level in levels):
        raise ModelError(f"quantiles are probabilities from 0 to 1, such as 0.025, not {levels}.")
    sample = read_series(x)
    values, nobs = sample.values, len(sample.values)
    variance = sample.deviation**2 * nobs / (nobs - 1)
    figures = {"nobs": nobs, "mean": sample.mean, "std": math.sqrt(variance), "variance": variance}
    figures["skewness"], figures["kurtosis"] = _skewness_and_kurtosis(sample)
    figures["min"] = values.min()
    labels = (f"{100 * level:.10g}%" for level in levels)
    figures |= zip(labels, np.quantile(values, levels), strict=True)
    figures["max"] = values.max()
    return pd.Series(figures, name=sample.name, dtype=float)


def zero_mean(x: Returns) -> HypothesisTest:
    """Test that uncorrelated values have mean zero, by ``t = sqrt(T) mean / std``.

    Parameters
    ----------
    x : Series or array
        One series, in any units.

    Returns
    -------
    HypothesisTest
        Two-sided, with ``T - 1`` degrees of freedom.
    """
    sample = read_series(x)
    df = len(sample.values) - 1
    statistic = math.sqrt(df) * sample.mean / sample.deviation
    return student("Zero mean", statistic, df, "the mean is zero")


def jarque_bera(x: Returns) -> HypothesisTest:
    """Test for normality by ``T (skewness^2 + (kurtosis - 3)^2 / 4) / 6``.

    It is chi-square with 2 degrees of freedom in samples of some hundreds or more.

    Parameters
    ----------
    x : Series or array
        One series, in any units.

    Returns
    -------
    HypothesisTest
    """
    sample = read_series(x, least=8)
    skewness, kurtosis = _skewness_and_kurtosis(sample)
    statistic = len(sample.values) * (skewness**2 + (kurtosis - 3) ** 2 / 4) / 6
    return chi_square("Jarque-Bera", statistic, 2, NORMALITY)


def shapiro_wilk(x: Returns) -> HypothesisTest:
    """Test for normality by ``W = (sum_i a[i] x(i))^2 / sum (x - mean)^2`` on the sorted values.

    W is near 1 under the null. The weights a and the p-value are SciPy's.

    Parameters
    ----------
    x : Series or array
        One series, in any units.

    Returns
    -------
    HypothesisTest

    Warns
    -----
    DataWarning
        Above 5,000 observations, where the p-value is an extrapolation.
    """
    from scipy.stats import shapiro

    values = standardized(read_series(x))
    with ignoring(".*N > 5000"):
        statistic, pvalue = shapiro(values)
    if len(values) > _SHAPIRO_LIMIT:
        warn(
            DataWarning(
                f"The Shapiro-Wilk p-value is calibrated up to {_SHAPIRO_LIMIT:,} observations, "
                f"and there are {len(values):,}. Use anderson_darling or jarque_bera."
            )
        )
    return HypothesisTest("Shapiro-Wilk", float(statistic), float(pvalue), NORMALITY)


def adjusted_pearson(
    x: "ReturnsFit | Returns", bins: int = 20, *, cdf: Cdf | None = None
) -> HypothesisTest:
    """Test a distribution by counting the values in g bins that it makes equally likely.

    ``sum (count - T / g)^2 / (T / g)`` is referred to chi-square with ``g - 1`` degrees of freedom.
    Where the distribution's parameters were estimated, that rejects a little too seldom.

    Parameters
    ----------
    x : fit of one series of returns, Series or array
        A fit, to test each return against the distribution that it gave, or a series.
    bins : int, default 20
        g, which must leave at least 5 observations to a bin.
    cdf : callable
        With a series, the distribution function, in the units of the series.

    Returns
    -------
    HypothesisTest
    """
    if isinstance(x, BaseFit):
        require_fit(x, "x")
    if isinstance(x, ReturnsFit) == (cdf is not None):
        raise ModelError(
            "Pass either a fit, which has its own distribution, or a series and its cdf=."
        )
    null = "the values follow the given distribution"
    if isinstance(x, ReturnsFit):
        null = "each return follows the mixture that the model gave it"
        if (dist := x.model._shock_distribution) is not None:
            null = f"the standardized residuals follow the fitted {dist} distribution"
        x = pd.Series(x._probabilities(), x._sample.index[-x.nobs :])
    bins = whole_number("bins", bins, 2, 2**31)
    sample = read_series(x, least=2 * _FEWEST_PER_BIN)
    expected = len(sample.values) / bins
    if expected < _FEWEST_PER_BIN:
        raise DataError(
            f"bins={bins} is too many for {len(sample.values)} observations. "
            f"Use at most {len(sample.values) // _FEWEST_PER_BIN}, or a longer series."
        )
    transformed = sample.values if cdf is None else probabilities(sample, cdf)
    # A residual on a kink is at the median of a symmetric distribution: an edge, but for rounding.
    cells = np.minimum((transformed * bins + 1e-9).astype(np.intp), bins - 1)
    statistic = np.sum((np.bincount(cells, minlength=bins) - expected) ** 2) / expected
    return chi_square("Adjusted Pearson", statistic, bins - 1, null)


def _skewness_and_kurtosis(sample: Sample) -> tuple[float, float]:
    z = standardized(sample)
    squares = z * z
    return float(squares @ z) / len(z), float(squares @ squares) / len(z)
