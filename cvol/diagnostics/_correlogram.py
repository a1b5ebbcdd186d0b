"""Autocorrelations and partial autocorrelations, with their bands."""

import math
from functools import cache
from typing import overload

import numpy as np
import pandas as pd

from cvol._core.statistics.autocorrelation import durbin_levinson, lagged_products, mean_of
from cvol._errors import DataError, ModelError
from cvol._util.arguments import Floats, Returns, confidence, whole_number
from cvol._util.inputs import check_date_order
from cvol.diagnostics._inputs import checked_lags, is_ordinary, read_series

# Measured, in multiplications of the direct sums: the transforms' fixed cost, and that of a point
_FFT_CALL = 400_000
_FFT_POINT = 22


@overload
def acf(x: Returns, lags: int, *, bands: None = None) -> Floats: ...
@overload
def acf(x: Returns, lags: int, *, bands: float) -> pd.DataFrame: ...
def acf(x: Returns, lags: int, *, bands: float | None = None) -> Floats | pd.DataFrame:
    """Give the sample autocorrelations at lags 0 to `lags`.

    ``r[k] = sum_t d[t] d[t+k] / sum_t d[t]^2``, where d is the series less its mean.

    Parameters
    ----------
    x : Series or array
        One series, oldest first, in any units. Leading and trailing NaN are dropped.
    lags : int
        The last lag, below the number of observations T.
    bands : float, optional
        A confidence such as 0.95, to get bands as well.

    Returns
    -------
    ndarray or DataFrame
        Element k is ``r[k]``, without units. With `bands`, a table by lag: ``acf``, and the
        half-widths of two bands about zero. For the normal quantile q, ``white_noise`` is
        ``q / sqrt(T)``, for independent data, and ``bartlett`` is
        ``q sqrt((1 + 2 r[1]^2 + .. + 2 r[k-1]^2) / T)``, for a moving average of order k - 1.
    """
    level = _read_bands(bands)
    values, nobs = read_correlations(x, lags, lowest=0)
    if level is None:
        return values
    table = _with_band(values, nobs, level, columns=3)
    table[1:, 2] = table[1:, 1] * np.sqrt(2 * np.cumsum(values[:-1] ** 2) - 1)
    return _by_lag(table, "acf", "white_noise", "bartlett")


@overload
def pacf(x: Returns, lags: int, *, bands: None = None) -> Floats: ...
@overload
def pacf(x: Returns, lags: int, *, bands: float) -> pd.DataFrame: ...
def pacf(x: Returns, lags: int, *, bands: float | None = None) -> Floats | pd.DataFrame:
    """Give the sample partial autocorrelations at lags 0 to `lags`.

    The value at lag k is the last coefficient of the AR(k) that solves the Yule-Walker equations
    ``r[i] = sum_j a[j] r[|i-j|]`` in the values of `acf`. It always lies between -1 and 1. This is
    statsmodels' ``method="ywm"``, not its default.

    Parameters
    ----------
    x, lags, bands
        As in `acf`.

    Returns
    -------
    ndarray or DataFrame
        Element k belongs to lag k, without units. With `bands`, a table by lag: ``pacf``, and
        ``white_noise``, the half-width ``q / sqrt(T)``, which holds beyond an AR's order too.
    """
    level = _read_bands(bands)
    values, nobs = read_correlations(x, lags, lowest=0)
    partial = np.empty(len(values))
    if failed := durbin_levinson(values, partial):
        raise DataError(
            f"The series is all but determined by its last {failed - 1} values, so rounding swamps "
            f"the partial autocorrelation at lag {failed}. Use fewer lags."
        )
    if level is None:
        return partial
    return _by_lag(_with_band(partial, nobs, level, columns=2), "pacf", "white_noise")


def read_correlations(x: object, lags: object, lowest: int = 1) -> tuple[Floats, int]:
    """Return the autocorrelations of a caller's series from lag 0, and its length."""
    lags = whole_number("lags", lags, lowest, 2**31)
    # Copying and screening cost more than a few lags, and the sums show if they were needed.
    values = _float_vector(x)
    nobs = len(values)
    if nobs > lags + 2 and _direct_is_faster(nobs, lags) and math.isfinite(mean := mean_of(values)):
        sums = lagged_products(values, mean, lags)
        if is_ordinary(mean, math.sqrt(sums[0] / nobs)):
            if isinstance(x, pd.Series):
                check_date_order(x.index, "returns")
            return sums / sums[0], nobs
    sample = read_series(x)
    nobs = len(sample.values)
    return correlations(sample.values, sample.mean, checked_lags(lags, nobs, nobs - 1, 0)), nobs


def correlations(values: Floats, mean: float, lags: int) -> Floats:
    """Return the autocorrelations from lag 0, by the faster route."""
    if _direct_is_faster(len(values), lags):
        sums = lagged_products(values, mean, lags)
    else:
        sums = _products_by_fft(values - mean, lags)
    return np.asarray(sums / sums[0])


def _float_vector(x: object) -> Floats:
    """Return the values if they need no conversion, and otherwise an empty array."""
    values = x.to_numpy() if isinstance(x, pd.Series) else x
    if type(values) is np.ndarray and values.ndim == 1 and values.dtype == np.float64:
        return np.require(values, requirements=["C", "A"])
    return np.empty(0)


def _direct_is_faster(nobs: int, lags: int) -> bool:
    return lags * nobs < _FFT_CALL + _FFT_POINT * (nobs + lags) * math.log2(nobs + lags)


def _products_by_fft(centered: Floats, lags: int) -> Floats:
    from scipy import fft

    # Padding by the lags alone is enough to keep the wrap-around out of them.
    size = fft.next_fast_len(len(centered) + lags, real=True)
    spectrum = fft.rfft(centered, size)
    spectrum *= spectrum.conj()
    return np.asarray(fft.irfft(spectrum, size, overwrite_x=True)[: lags + 1])


def _read_bands(bands: object) -> float | None:
    try:
        return None if bands is None else confidence(bands)
    except ModelError as error:
        raise ModelError(str(error).replace("level", "bands")) from None


def _with_band(values: Floats, nobs: int, level: float, columns: int) -> Floats:
    from scipy.special import ndtri

    table = np.zeros((len(values), columns))
    table[:, 0] = values
    table[1:, 1] = ndtri((1 + level) / 2) / math.sqrt(nobs)
    return table


def _by_lag(table: Floats, *names: str) -> pd.DataFrame:
    lags = pd.RangeIndex(len(table), name="lag")
    return pd.DataFrame(table, index=lags, columns=_labels(names).view(), copy=False)


@cache
def _labels(names: tuple[str, ...]) -> "pd.Index[str]":
    """Build the labels once: that takes longer than a short series' autocorrelations."""
    return pd.Index(names)
