"""The sampling error of a mean of autocorrelated terms, and the t test that follows from it."""

import math
from dataclasses import dataclass

import numpy as np

from cvol._base.sandwich import newey_west
from cvol._core.statistics.autocorrelation import lagged_products
from cvol._errors import ModelError
from cvol._util.arguments import Floats, one_of, whole_number
from cvol._util.limits import LONGEST_HORIZON
from cvol.diagnostics._inputs import checked_lags
from cvol.evaluation._inputs import LEAST_PERIODS, ROUNDING, are_identical, constant_gap, unit_free
from cvol.risk._inputs import UntestableError, require_periods

METHODS = ("cosine", "hln", "original", "newey-west")
ALTERNATIVES = ("two-sided", "less", "greater")

_PERIODS_PER_HORIZON = 6  # the least that leave two cosines


@dataclass(frozen=True, slots=True)
class LongRun:
    """An estimator of long-run variance for one sample. `terms` counts its cosines or its lags."""

    method: str
    nobs: int
    horizon: int
    terms: int

    def covariance(self, columns: Floats) -> Floats:
        """Return the covariance of the columns' means."""
        if self.method == "newey-west":
            return newey_west(columns.T, self.terms) / self.nobs**2
        if self.method == "cosine":
            from scipy.fft import dct

            slow = dct(columns, axis=0, norm="ortho")[1 : self.terms + 1]
            return np.asarray(slow.T @ slow / (self.terms * self.nobs))
        (series,) = np.ascontiguousarray(columns.T)
        products = lagged_products(series, series.mean(), self.terms)
        return np.array([[(2 * products.sum() - products[0]) / self.nobs**2]])

    @property
    def df(self) -> int | None:
        """The degrees of freedom of the t ratio; None for the normal distribution."""
        return {"cosine": self.terms, "original": None}.get(self.method, self.nobs - 1)

    def t_ratio(self, first: Floats, second: Floats, what: str = "losses") -> float:
        """Return the mean of ``first - second`` over its standard error; 0 if they are the same."""
        first, second = unit_free(np.array([first, second]))
        if are_identical(first, second):
            return 0.0
        gaps = first - second
        if np.ptp(gaps) <= min(ROUNDING, abs(gaps.mean())):
            raise constant_gap(f"first {what}", "second")
        variance = float(self.covariance(gaps[:, None])[0, 0])
        if not variance > ROUNDING * gaps.var() / self.nobs:
            raise UntestableError(
                f"the long-run variance by method={self.method!r} is not positive",
                "Choose 'cosine' or 'newey-west', which are never negative."
                if self.method in ("hln", "original")
                else "The differences cancel out in a fixed pattern: check the data.",
            )
        if self.method in ("hln", "newey-west"):
            variance *= self.nobs**2 / ((self.nobs - self.horizon) * (self.nobs - self.horizon + 1))
        return float(gaps.mean() / math.sqrt(variance))


def long_run(nobs: int, horizon: object, method: str = "cosine", lags: object = None) -> LongRun:
    """Return the estimator that the options ask for, if the sample is long enough for it."""
    steps = checked_horizon(horizon, nobs)
    if lags is not None and method != "newey-west":
        raise ModelError(f"lags applies to method='newey-west' only, not to {method!r}. Drop it.")
    if method == "cosine":
        # Lazarus, Lewis, Stock and Watson's rule, but no cycle shorter than six horizons
        terms = min(int(0.4 * nobs ** (2 / 3) + 1e-9), 2 * nobs // (_PERIODS_PER_HORIZON * steps))
    elif method != "newey-west":
        terms = steps - 1
    elif lags is None:
        terms = max(steps - 1, math.ceil(nobs ** (1 / 3) - 1e-9))
    else:
        terms = checked_lags(lags, nobs, nobs // 2, lowest=0)
    return LongRun(method, nobs, steps, terms)


def checked_horizon(horizon: object, nobs: int) -> int:
    """Return the horizon if so many overlapping forecasts can be tested."""
    steps = whole_number("horizon", horizon, 1, LONGEST_HORIZON)
    require_periods(nobs, max(LEAST_PERIODS, _PERIODS_PER_HORIZON * steps))
    return steps


def tail_probability(ratio: float, df: int | None, alternative: object) -> float:
    """Return the p-value of a t ratio, or of a normal one if `df` is None."""
    from scipy.special import ndtr, stdtr

    side = one_of("alternative", alternative, ALTERNATIVES)
    point = {"two-sided": -abs(ratio), "less": ratio, "greater": -ratio}[side]
    lower_tail = float(ndtr(point) if df is None else stdtr(df, point))
    return 2 * lower_tail if side == "two-sided" else lower_tail
