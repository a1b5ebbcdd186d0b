"""Degiannakis and Xekalaki's standardized prediction error criterion (SPEC)."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cvol._base.hypothesis import HypothesisTest
from cvol._errors import DataError, DataWarning, warn
from cvol._util.arguments import Floats, one_of, whole_number
from cvol._util.frames import has_labels
from cvol.evaluation._inputs import Columns, Panel, are_identical, read_panel
from cvol.evaluation._long_run import long_run
from cvol.evaluation._pairs import compared, variance_contrast
from cvol.risk._inputs import read_aligned, require_periods

_WHAT = "standardized errors"


def spec(errors: Columns, window: int) -> pd.DataFrame:
    """Sum each model's squared standardized prediction errors over a rolling window.

    Lower counts as better. A larger variance forecast always lowers the sum, so the criterion
    favours models that overstate volatility.

    Parameters
    ----------
    errors : array_like, DataFrame or dict
        A column for each model of ``(return - forecast mean) / forecast volatility``, from
        one-step forecasts made out of sample.
    window : int
        The number of periods in a sum.

    Returns
    -------
    DataFrame
        Without units, by the last period of each full window. The lowest in the last row is the
        model for the period after the data.
    """
    panel, _ = read_panel(errors, _WHAT)
    sums = _rolling_sums(panel, window, spare=0)
    return pd.DataFrame(sums, panel.index[-len(sums) :], panel.names)


def spec_select(
    errors: Columns, window: int, *, forecasts: "Columns | None" = None
) -> pd.DataFrame:
    """Choose for each period the model with the lowest `spec` over the periods before it.

    Parameters
    ----------
    errors, window
        As in `spec`.
    forecasts : array_like, DataFrame or dict, optional
        Each model's forecast for each period, with the rows and columns of `errors`.

    Returns
    -------
    DataFrame
        By the period forecast: the ``model`` chosen, the first in a tie; its ``spec``; and its
        ``forecast``, if given.
    """
    panel, _ = read_panel(errors, _WHAT)
    sums = _rolling_sums(panel, window, spare=1)[:-1]
    chosen, rows = sums.argmin(axis=1), np.arange(-len(sums), 0)
    table = {"model": panel.names.to_numpy()[chosen], "spec": sums.min(axis=1)}
    if forecasts is not None:
        sources = errors.values() if isinstance(errors, Mapping) else [errors]
        is_labelled = any(map(has_labels, sources))
        first = panel.values[:, 0]
        dated = pd.Series(first, panel.index) if is_labelled else first
        offered, _ = read_panel(forecasts, "forecasts", {_WHAT: dated})
        if set(offered.names) != set(panel.names):
            raise DataError(
                f"The forecasts have the columns {list(offered.names)} and the {_WHAT} have "
                f"{list(panel.names)}. Give both for the same models."
            )
        table["forecast"] = offered.values[rows, offered.names.get_indexer(panel.names)[chosen]]
        panel = offered
    return pd.DataFrame(table, panel.index[rows])


def spec_test(
    first: ArrayLike, second: ArrayLike, *, alternative: str = "two-sided", method: str = "cosine"
) -> HypothesisTest:
    """Test that two models' standardized prediction errors have the same mean square.

    The statistic is ``Z = sum(first^2) / sum(second^2)``.

    Parameters
    ----------
    first, second : array_like
        Each model's errors, as in `spec`.
    alternative : {"two-sided", "less", "greater"}, default "two-sided"
        ``"less"`` is that the first has the smaller mean square.
    method : {"cosine", "cgr"}, default "cosine"
        ``"cgr"`` refers Z to the correlated gamma ratio distribution with k = T/2 and the errors'
        correlation r about zero: ``sqrt(T) (Z - 1) / (2 sqrt(Z (1 - r^2)))`` is t(T). That needs
        jointly normal errors. One return over two volatilities is not, and the test then rejects
        far too often. ``"cosine"`` takes the p-value of `diebold_mariano` on the squares.

    Returns
    -------
    HypothesisTest
    """
    method = one_of("method", method, ("cosine", "cgr"))
    given: dict[str, object] = {f"first {_WHAT}": first, f"second {_WHAT}": second}
    (one, other), _ = read_aligned(given)
    for what, values in zip(given, (one, other), strict=True):
        _check_standardized(values, what)
    if method == "cgr":
        df: int | None = len(one)
        ratio = math.sqrt(len(one)) * variance_contrast(one, other)
    else:
        estimator = long_run(len(one), 1)
        ratio, df = estimator.t_ratio(one**2, other**2, "squared errors"), estimator.df
    is_same = are_identical(one**2, other**2)
    test = compared(f"SPEC ({method})", ratio, df, alternative, is_same, "SPEC")
    return replace(test, statistic=float(one @ one / (other @ other)), df=None)


def _rolling_sums(panel: Panel, window: object, spare: int) -> Floats:
    length = whole_number("window", window, 1, 2**31)
    require_periods(len(panel.values), length + spare)
    for column, values in enumerate(panel.values.T):
        _check_standardized(values, panel.title(column))
    # Each window is summed afresh: a running sum would keep the rounding of an old outlier.
    windows = np.lib.stride_tricks.sliding_window_view(panel.values**2, length, axis=0)
    return np.asarray(windows.sum(axis=2))


def _check_standardized(values: Floats, what: str) -> None:
    largest = np.abs(values).max()
    if not 0 < largest < 1e100:
        raise DataError(f"The largest of the {what} is {largest:g}. Check the forecasts.")
    size, limit = math.sqrt(np.mean(values**2)), 3 if len(values) >= 20 else 10
    if not 1 / limit < size < limit:
        warn(
            DataWarning(
                f"The {what} have a root mean square of {size:.3g}, far from 1. Divide each error "
                "by its forecast volatility, not the variance, in the same units."
            )
        )
