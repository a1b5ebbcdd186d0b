"""Tests between two forecasts."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cvol._base.hypothesis import HypothesisTest
from cvol._errors import ModelError
from cvol._util.arguments import Floats, one_of
from cvol._util.pickling import pickled_in
from cvol.evaluation._inputs import ROUNDING, are_identical, read_errors
from cvol.evaluation._long_run import ALTERNATIVES, METHODS, long_run, tail_probability
from cvol.risk._inputs import UntestableError, read_aligned, require_periods


@pickled_in("cvol.evaluation")
@dataclass(frozen=True, slots=True, repr=False, kw_only=True)
class EncompassingTest(HypothesisTest):
    """The result of `encompassing`.

    Attributes
    ----------
    weight : float
        The w for which ``(1 - w) first + w second`` has the least squared error in the sample.
    """

    weight: float

    def __repr__(self) -> str:
        return f"{HypothesisTest.__repr__(self)}\nBest weight on the second: {self.weight:.4g}."


def diebold_mariano(
    first: ArrayLike,
    second: ArrayLike,
    *,
    horizon: int = 1,
    alternative: str = "two-sided",
    method: str = "cosine",
    lags: int | None = None,
) -> HypothesisTest:
    """Test that two forecasts have the same expected loss.

    The statistic is ``mean(d) / sqrt(V / T)``, where ``d = first - second`` and V is its long-run
    variance. It is negative when the first forecast is the better.

    Parameters
    ----------
    first, second : array_like
        The loss in each period, in any units: from `loss`, or of VaR and ES from `cvol.risk`.
    horizon : int, default 1
        The number of periods h that a forecast looks ahead, when one is made every period.
    alternative : {"two-sided", "less", "greater"}, default "two-sided"
        ``"less"`` is that the first has the smaller expected loss.
    method : str, default "cosine"
        The estimate of V.

        - ``"cosine"``: the mean square of the lowest ``min(0.4 T^(2/3), T / (3 h))`` cosine
          transforms of d, with as many degrees of freedom. It is never negative, and allows for
          the persistence of the errors of volatility forecasts.
        - ``"original"``: the autocovariances to lag h - 1, and the normal distribution.
        - ``"hln"``: the same with the Harvey-Leybourne-Newbold correction, which multiplies the
          statistic by ``sqrt((T + 1 - 2 h + h (h - 1) / T) / T)`` and uses Student's t(T - 1).
        - ``"newey-west"``: Bartlett weights, with that correction.
    lags : int, optional
        For ``"newey-west"`` only; by default ``max(h - 1, ceil(T^(1/3)))``.

    Returns
    -------
    HypothesisTest
        Identical losses give the statistic 0 and the p-value 1.

    Raises
    ------
    DataError
        If V is not positive, as can happen under ``"hln"`` and ``"original"`` when h > 1.
    """
    method = one_of("method", method, METHODS)
    (one, other), _ = read_aligned({"first losses": first, "second losses": second})
    estimator = long_run(len(one), horizon, method, lags)
    ratio = estimator.t_ratio(one, other)
    name = f"Diebold-Mariano ({method})"
    return compared(name, ratio, estimator.df, alternative, are_identical(one, other), "loss")


def morgan_granger_newbold(
    proxy: ArrayLike,
    first: ArrayLike,
    second: ArrayLike,
    *,
    horizon: int = 1,
    alternative: str = "two-sided",
    method: str = "cosine",
) -> HypothesisTest:
    """Test for equal mean squared error: the errors' sum and difference are then uncorrelated.

    Parameters
    ----------
    proxy : array_like
        What was forecast, in any units.
    first, second : array_like
        The two forecasts for each period, in the same units.
    horizon, alternative
        As in `diebold_mariano`.
    method : {"cosine", "original"}, default "cosine"
        ``"original"`` is ``r sqrt((T - 1) / (1 - r^2))`` against t(T - 1), for the correlation r
        about zero. It needs independent normal errors of one variance, and on volatility it
        rejects a true null most of the time. ``"cosine"`` divides the mean product of sum and
        difference by its long-run standard error, and so equals `diebold_mariano` on MSE.

    Returns
    -------
    HypothesisTest
        The statistic is negative when the first forecast is the better.
    """
    method = one_of("method", method, ("cosine", "original"))
    one, other = read_errors(proxy, first, second)
    if method == "cosine":
        estimator = long_run(len(one), horizon)
        ratio, df = estimator.t_ratio(one**2, other**2, "squared errors"), estimator.df
    elif horizon != 1:
        raise ModelError("method='original' needs independent errors, so horizon=1. Use 'cosine'.")
    else:
        df = len(one) - 1
        ratio = math.sqrt(df) * variance_contrast(one, other)
    name, is_same = f"Morgan-Granger-Newbold ({method})", are_identical(one**2, other**2)
    return compared(name, ratio, df, alternative, is_same, "squared error")


def encompassing(
    proxy: ArrayLike,
    first: ArrayLike,
    second: ArrayLike,
    *,
    horizon: int = 1,
    method: str = "cosine",
    lags: int | None = None,
) -> EncompassingTest:
    """Test that no weight on the second forecast would lower the first one's squared error.

    This is Harvey, Leybourne and Newbold's test: the Diebold-Mariano statistic of ``e1 (e1 - e2)``
    for the errors e, against a positive mean.

    Parameters
    ----------
    proxy, first, second
        As in `morgan_granger_newbold`.
    horizon, method, lags
        As in `diebold_mariano`. The authors' own form is ``method="hln"``.

    Returns
    -------
    EncompassingTest
        A small p-value says that the second forecast adds information.
    """
    method = one_of("method", method, METHODS)
    one, other = read_errors(proxy, first, second)
    estimator, gaps = long_run(len(one), horizon, method, lags), one - other
    ratio = estimator.t_ratio(one**2, one * other, "squared errors")
    return EncompassingTest(
        f"Encompassing ({method})",
        ratio,
        tail_probability(ratio, estimator.df, "greater") if gaps.any() else 1.0,
        "the second forecast adds nothing to the first",
        estimator.df,
        weight=float(one @ gaps / (gaps @ gaps)) if gaps.any() else 0.0,
    )


def variance_contrast(first: Floats, second: Floats) -> float:
    """Return ``r / sqrt(1 - r^2)``, for the correlation about zero of sum and difference."""
    require_periods(len(first), 3)
    if are_identical(first**2, second**2):
        return 0.0
    total, gaps = first + second, first - second
    slope = total @ gaps / (gaps @ gaps)
    unexplained = np.linalg.norm(total - slope * gaps)
    if unexplained <= ROUNDING * np.linalg.norm(total):
        raise UntestableError(
            "one series of errors is a multiple of the other", "Use method='cosine'."
        )
    return float(slope * np.linalg.norm(gaps) / unexplained)


def compared(
    name: str, ratio: float, df: int | None, alternative: object, is_same: bool, measure: str
) -> HypothesisTest:
    """Return the test of a t ratio. Identical forecasts are no evidence in either direction."""
    side = one_of("alternative", alternative, ALTERNATIVES)
    relation = {"two-sided": "equals", "less": "is at least", "greater": "is at most"}[side]
    null = f"the first forecast's expected {measure} {relation} the second's"
    pvalue = 1.0 if is_same else tail_probability(ratio, df, side)
    return HypothesisTest(name, ratio, pvalue, null, df)
