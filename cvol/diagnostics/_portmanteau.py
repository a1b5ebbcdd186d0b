"""Tests that add up squared autocorrelations."""

import numpy as np

from cvol._base.hypothesis import HypothesisTest, chi_square, lag_span
from cvol._errors import ModelError
from cvol._util.arguments import Floats, Returns, whole_number
from cvol.diagnostics._correlogram import correlations, read_correlations
from cvol.diagnostics._inputs import check_varies, checked_lags, read_series, scaled, span


def ljung_box(x: Returns, lags: int, *, fitted_df: int = 0) -> HypothesisTest:
    """Test that the first m autocorrelations are zero, after Ljung and Box.

    ``Q = T (T + 2) sum_k r[k]^2 / (T - k)`` is chi-square with ``m - fitted_df`` degrees of
    freedom for independent data. Volatility clustering alone makes it reject too often, so
    test standardized residuals where you have them.

    Parameters
    ----------
    x : Series or array
        One series, oldest first, in any units. Leading and trailing NaN are dropped.
    lags : int
        m, the last lag.
    fitted_df : int, default 0
        For residuals, the number of ARMA coefficients that were estimated.

    Returns
    -------
    HypothesisTest
    """
    terms = _ljung_box_terms(x, lags)
    return _portmanteau("Ljung-Box", terms.sum(), len(terms), fitted_df)


def box_pierce(x: Returns, lags: int, *, fitted_df: int = 0) -> HypothesisTest:
    """Test that the first m autocorrelations are zero, after Box and Pierce.

    ``Q = T sum_k r[k]^2`` has the limiting distribution of `ljung_box`, but nears it more slowly.

    Parameters
    ----------
    x, lags, fitted_df
        As in `ljung_box`.

    Returns
    -------
    HypothesisTest
    """
    values, nobs = read_correlations(x, lags)
    return _portmanteau("Box-Pierce", nobs * np.sum(values[1:] ** 2), len(values) - 1, fitted_df)


def weighted_ljung_box(x: Returns, lags: int, *, fitted_df: int = 0) -> HypothesisTest:
    """Test for autocorrelation with most weight on the first lags, after Fisher and Gallagher.

    ``Q = T (T + 2) sum_k ((m - k + 1) / m) r[k]^2 / (T - k)`` is referred to the gamma
    distribution with mean ``(m + 1) / 2`` and variance ``(2 m^2 + 3 m + 1 - 6 m f) / (3 m)``.

    Parameters
    ----------
    x, lags
        As in `ljung_box`.
    fitted_df : int, default 0
        f, the number of ARMA coefficients that were estimated. It needs ``m >= 3 f - 1``.

    Returns
    -------
    HypothesisTest
    """
    terms = _ljung_box_terms(x, lags)
    m, fitted = len(terms), whole_number("fitted_df", fitted_df, 0, 2**31)
    variance = (2 * m * m + 3 * m + 1 - 6 * m * fitted) / (3 * m)
    if variance <= 0:
        raise ModelError(
            f"With fitted_df={fitted} the weighted test has no null distribution at lags={m}. "
            f"Use at least {3 * fitted - 1} lags."
        )
    statistic = float(terms @ np.arange(m, 0, -1)) / m
    null = f"no autocorrelation at {lag_span(m)}"
    return _gamma("Weighted Ljung-Box", statistic, (m + 1) / 2, variance, null)


def weighted_arch_lm(x: Returns, lags: int, *, fitted_df: int = 0) -> HypothesisTest:
    """Test standardized residuals for ARCH that is left, by the weighted Li-Mak statistic.

    ``T sum_k w[k] r[k]^2`` over k = b + 1 to m, with ``w[k] = (m - k + b + 1) / m`` and r the
    autocorrelations of ``x^2``, is referred to the gamma distribution with mean ``sum w`` and
    variance ``2 sum w^2``.

    Parameters
    ----------
    x : Series or array
        Standardized residuals, not their squares.
    lags : int
        m, the last lag.
    fitted_df : int, default 0
        b, the fitted variance's shock and variance lags together. So many lags are skipped.

    Returns
    -------
    HypothesisTest
    """
    sample = read_series(x)
    nobs = len(sample.values)
    m = checked_lags(lags, nobs, nobs - 1)
    skipped = _fewer_than(m, fitted_df)
    squares = scaled(sample) ** 2
    check_varies(squares, f"The squares from {span(sample)}")
    weights = np.arange(m, skipped, -1) / m
    values = correlations(squares, float(squares.mean()), m)[skipped + 1 :]
    statistic = nobs * float(weights @ values**2)
    null = f"no autocorrelation in the squares at {lag_span(m, skipped + 1)}"
    return _gamma("Weighted ARCH-LM", statistic, weights.sum(), 2 * np.sum(weights**2), null)


def _ljung_box_terms(x: object, lags: object) -> Floats:
    values, nobs = read_correlations(x, lags)
    return nobs * (nobs + 2.0) * values[1:] ** 2 / np.arange(nobs - 1, nobs - len(values), -1)


def _fewer_than(lags: int, fitted_df: object) -> int:
    fitted = whole_number("fitted_df", fitted_df, 0, 2**31)
    if fitted >= lags:
        raise ModelError(
            f"fitted_df={fitted} leaves nothing to test at lags={lags}. "
            f"Use at least {fitted + 1} lags."
        )
    return fitted


def _portmanteau(name: str, statistic: float, lags: int, fitted_df: object) -> HypothesisTest:
    df = lags - _fewer_than(lags, fitted_df)
    return chi_square(name, statistic, df, f"no autocorrelation at {lag_span(lags)}")


def _gamma(name: str, statistic: float, mean: float, variance: float, null: str) -> HypothesisTest:
    from scipy.special import gammaincc

    pvalue = gammaincc(mean * mean / variance, statistic * mean / variance)
    return HypothesisTest(name, float(statistic), float(pvalue), null)
