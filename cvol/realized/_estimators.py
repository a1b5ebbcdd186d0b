"""Estimators of one day's variation from its n log returns r."""

import math

import numpy as np

from cvol._core.realized import sums
from cvol._core.statistics.autocorrelation import lagged_products
from cvol._util.arguments import Floats

_MEDRV = math.pi / (6 - 4 * math.sqrt(3) + math.pi)
_MED_QUARTICITY = 3 * math.pi / (9 * math.pi + 72 - 52 * math.sqrt(3))
_TRIPOWER = (2 ** (2 / 3) * math.gamma(7 / 6) / math.gamma(1 / 2)) ** -3
_JUMP_TEST_VARIANCE = math.pi**2 / 4 + math.pi - 5
_SHORTEST_PREAVERAGE = 8  # the estimate is low by about 6 / window^2

rv = sums.squares


def semivariance_down(r: Floats) -> float:
    """Return the sum of r^2 over r < 0."""
    return sums.powers(r)[0]


def semivariance_up(r: Floats) -> float:
    """Return the sum of r^2 over r > 0."""
    return sums.powers(r)[1]


def bipower(r: Floats) -> float:
    """Return bipower variation, without the factor n / (n - 1)."""
    return math.pi / 2 * sums.pairs(r)[0]


def minrv(r: Floats) -> float:
    """Return MinRV."""
    return math.pi / (math.pi - 2) * len(r) / (len(r) - 1) * sums.pairs(r)[1]


def medrv(r: Floats) -> float:
    """Return MedRV."""
    return _MEDRV * len(r) / (len(r) - 2) * sums.medians(r)[0]


def quarticity(r: Floats) -> float:
    """Return n / 3 times the sum of r^4."""
    return len(r) / 3 * sums.powers(r)[2]


def tripower_quarticity(r: Floats) -> float:
    """Return the quarticity from products of three adjacent returns."""
    return _TRIPOWER * len(r) ** 2 / (len(r) - 2) * sums.triples(r)


def med_quarticity(r: Floats) -> float:
    """Return the quarticity from medians of three adjacent returns."""
    return _MED_QUARTICITY * len(r) ** 2 / (len(r) - 2) * sums.medians(r)[1]


def bns_linear_z(r: Floats) -> float:
    """Return the jump statistic in RV - BV."""
    variance = _JUMP_TEST_VARIANCE * tripower_quarticity(r) / len(r)
    return (rv(r) - bipower(r)) / math.sqrt(variance) if variance else math.nan


def bns_ratio_max_z(r: Floats) -> float:
    """Return the jump statistic in 1 - BV / RV."""
    total, smooth = rv(r), bipower(r)
    if not total:
        return math.nan
    kurtosis = max(1.0, tripower_quarticity(r) / smooth / smooth) if smooth else 1.0
    return (1 - smooth / total) / math.sqrt(_JUMP_TEST_VARIANCE * kurtosis / len(r))


def jump_pvalue(r: Floats) -> float:
    """Return the one-sided p-value of the ratio statistic."""
    return 0.5 * math.erfc(bns_ratio_max_z(r) / math.sqrt(2))


def jump(r: Floats, level: float = 0.999) -> float:
    """Return RV - BV if the test finds a jump at that confidence, and otherwise 0."""
    return rv(r) - bipower(r) if jump_pvalue(r) < 1 - level else 0.0


def continuous(r: Floats, level: float = 0.999) -> float:
    """Return RV less its jump part."""
    return rv(r) - jump(r, level)


def subsampled(r: Floats, lag: int) -> float:
    """Return the mean of the RVs of `lag` returns at a time, scaled up for the lost ends."""
    return _subsampled(sums.path_of(r), lag) if len(r) >= lag else math.nan


def noise_variance(r: Floats) -> float:
    """Return RV / 2n: the variance of the noise in a log price, where noise dominates."""
    return rv(r) / (2 * len(r))


def optimal_count(finest: Floats, sparse: Floats) -> float:
    """Return the number of returns that minimises RV's mean squared error (Bandi and Russell)."""
    noise, fourth = 2 * noise_variance(finest), quarticity(sparse)
    return math.cbrt(fourth / noise / noise) if noise and fourth else math.nan


def two_scale(r: Floats, slow: int | None = None) -> float:
    """Return the two-scale estimator of Zhang, Mykland and Ait-Sahalia, with their adjustment."""
    n, x = len(r), sums.path_of(r)
    if slow is None:
        slow = max(2, min(round(math.cbrt(12 * (_noise_ratio(x) * n) ** 2)), n // 2))
    if n < 2 * slow:
        return math.nan
    share = (n - slow + 1) / (slow * n)
    return (sums.overlapping(x, slow)[0] / slow - share * rv(r)) / (1 - share)


def preaveraged(r: Floats, theta: float = 0.8) -> float:
    """Return the pre-averaging estimator with the weights min(u, 1 - u)."""
    n = len(r)
    k = math.floor(theta * math.sqrt(n))
    if not _SHORTEST_PREAVERAGE <= k <= n:
        return math.nan
    psi1, psi2 = 2 * (k // 2) / k, (k * k + (-1 if k % 2 else 2)) / (12 * k * k)
    averaged = n / (n - k + 2) * sums.preaveraged(sums.path_of(r), k) / (k * psi2)
    return averaged - psi1 * rv(r) / (2 * k * k * psi2)


def kernel_bandwidth(r: Floats) -> int:
    """Return the bandwidth that Barndorff-Nielsen, Hansen, Lunde and Shephard (2009) advise."""
    best: float = 3.5134 * _noise_ratio(sums.path_of(r)) ** 0.4 * len(r) ** 0.6
    return max(1, min(math.ceil(best), len(r) - 1))


def kernel(r: Floats, bandwidth: int | None = None) -> float:
    """Return the Parzen realized kernel, a quadratic form that is never negative."""
    lags = bandwidth or kernel_bandwidth(r)
    if len(r) <= lags:
        return math.nan
    return max(_parzen_sum(r, np.arange(1, lags + 1) / (lags + 1)), 0.0)  # but for rounding


def kernel_flat_top(r: Floats, bandwidth: int | None = None) -> float:
    """Return the Parzen kernel with full weight on the first lag, which can be negative."""
    lags = bandwidth
    if lags is None:
        best = 4.77 * math.sqrt(_noise_ratio(sums.path_of(r)) * len(r))
        lags = max(1, min(math.ceil(best), len(r) - 1))
    return _parzen_sum(r, np.arange(lags) / lags) if len(r) > lags else math.nan


def _parzen_sum(r: Floats, u: Floats) -> float:
    products = lagged_products(r, 0.0, len(u))
    weights = np.where(u <= 0.5, 1 - 6 * u * u * (1 - u), 2 * (1 - u) ** 3)
    return float(products[0] + 2 * weights @ products[1:])


def _subsampled(x: Floats, lag: int) -> float:
    return sums.overlapping(x, lag)[0] / lag * (len(x) - 1) / (len(x) - lag)


def _noise_ratio(x: Floats) -> float:
    """Return noise variance over the day's variance, on the high side, as bandwidths need it.

    The two lags are 2 and 20 minutes' worth of ticks in a day of six and a half hours. The noise
    of ticks that far apart is close to independent, even where that of neighbours is not.
    """
    n = len(x) - 1
    squares, moves = sums.overlapping(x, max(1, round(n / 195)))
    variance = _subsampled(x, max(1, round(n / 19.5)))
    noise = squares / (2 * moves) if moves else 0.0
    return noise / variance if noise < variance else 1.0
