"""The options of the stationary bootstrap, and the block length that suits the data."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cvol._core.statistics.autocorrelation import lagged_products
from cvol._errors import ModelError
from cvol._util.arguments import Floats, finite_number, whole_number
from cvol.evaluation._long_run import checked_horizon

DEFAULT_DRAWS = 9999

_MOST_DRAWS = 1_000_000


def checked_draws(draws: object) -> int:
    """Return the number of resamples."""
    return whole_number("draws", draws, 99, _MOST_DRAWS)


def chosen_block_length(given: object, horizon: object, gaps: Floats) -> float:
    """Return the user's mean block length, or the one for these columns of loss differences."""
    nobs = len(gaps)
    steps = checked_horizon(horizon, nobs)
    if given is None:
        return float(politis_white(gaps).max(initial=steps))
    if steps != 1:
        raise ModelError("horizon only serves to choose block_length. Give one of the two.")
    length = finite_number("block_length", given)
    if not 1 <= length <= nobs / 2:
        raise ModelError(
            f"block_length must be from 1 to half of the {nobs} periods, not {given!r}. "
            "Leave it out to have it chosen."
        )
    return length


def politis_white(columns: Floats) -> Floats:
    """Return each column's best mean block length, as corrected by Patton, Politis and White.

    It is ``(T (G / V)^2)^(1/3)``. V sums the autocovariances under a flat-top window, which ends
    at twice the lag where they die out, and G weights each by its lag as well.
    """
    nobs, run = len(columns), max(5, int(math.log10(len(columns))))
    reach = math.ceil(math.sqrt(nobs)) + run
    rows = np.ascontiguousarray(columns.T)
    products = np.empty((len(rows), reach + 1))
    for row, values in enumerate(rows):
        products[row] = lagged_products(values, values.sum() / nobs, reach)
    is_small = np.abs(products[:, 1:]) <= 2 * math.sqrt(math.log10(nobs) / nobs) * products[:, :1]
    is_quiet = np.asarray(sliding_window_view(is_small, run, axis=1).all(axis=2))
    ends = np.where(is_quiet.any(axis=1), 2 * is_quiet.argmax(axis=1) + 2, reach).clip(max=reach)
    lags = np.arange(1, reach + 1)
    weighted = 2 * products[:, 1:] * (2 - 2 * lags / ends[:, None]).clip(0, 1)
    variances = np.abs(products[:, 0] + weighted.sum(axis=1))
    ratios = np.abs(weighted @ lags) / np.maximum(variances, 1e-6 * products[:, 0] + 1e-300)
    longest = math.ceil(min(3 * math.sqrt(nobs), nobs / 3))
    return np.asarray(np.cbrt(nobs * ratios**2).clip(max=longest))
