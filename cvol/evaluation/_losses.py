"""Losses of variance forecasts against a proxy. Lower is better."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cvol._errors import ModelError
from cvol._util.arguments import Floats, one_of
from cvol.evaluation._inputs import Columns, Panel, read_forecasts

_OF_ERROR: dict[str, Callable[[Floats], Floats]] = {"mse": np.square, "mae": np.abs}
_OF_RATIO: dict[str, Callable[[Floats], Floats]] = {
    "hmae": lambda ratio: np.abs(1 - ratio),
    "hrmse": lambda ratio: (1 - ratio) ** 2,
    "qlike": lambda ratio: ratio - 1 - np.log(ratio),
    "log": lambda ratio: np.log(ratio) ** 2,
}
_USUAL = (*_OF_ERROR, *_OF_RATIO)
KINDS = (*_USUAL, "qlike_raw")


@overload
def loss(
    proxy: ArrayLike, forecasts: pd.DataFrame | Mapping[Any, ArrayLike], kind: str = "qlike"
) -> pd.DataFrame: ...
@overload
def loss(proxy: ArrayLike, forecasts: ArrayLike, kind: str = "qlike") -> Any: ...
def loss(
    proxy: ArrayLike, forecasts: Columns, kind: str = "qlike"
) -> "pd.Series[float] | pd.DataFrame":
    """Score variance forecasts h against a proxy x, period by period.

    Parameters
    ----------
    proxy : array_like
        A measure of each period's variance, such as realized variance or the squared return.
    forecasts : array_like, DataFrame or dict
        The forecast for each period in the proxy's units, or a column of them for each model.
    kind : str, default "qlike"
        - ``"mse"``: ``(x - h)^2``, in squared variances
        - ``"mae"``: ``abs(x - h)``, in variances
        - ``"hmae"``: ``abs(1 - x/h)``
        - ``"hrmse"``: ``(1 - x/h)^2``; `average_loss` takes the root after averaging
        - ``"qlike"``: ``x/h - ln(x/h) - 1``
        - ``"log"``: ``ln(x/h)^2``
        - ``"qlike_raw"``: ``ln h + x/h``. It allows x = 0, and the differences between models are
          those of ``"qlike"``. Its level moves with the log of the units.

        Only MSE and QLIKE rank models by a noisy, unbiased proxy as by the true variance.

    Returns
    -------
    Series or DataFrame
        On the input's index; a DataFrame if `forecasts` has columns.
    """
    kind = one_of("kind", kind, KINDS)
    realized, panel = read_forecasts(proxy, forecasts)
    losses = scores(realized, panel, kind)
    if panel.is_single:
        return pd.Series(losses[:, 0], panel.index, name=getattr(forecasts, "name", None))
    return pd.DataFrame(losses, panel.index, panel.names)


def average_loss(
    proxy: ArrayLike,
    forecasts: Columns,
    kinds: str | Sequence[str] = _USUAL,
    *,
    average: str = "mean",
) -> pd.DataFrame:
    """Tabulate the mean or the median of each model's losses.

    Parameters
    ----------
    proxy, forecasts
        As in `loss`.
    kinds : str or sequence of str
        Kinds of `loss`; by default all but ``"qlike_raw"``.
    average : {"mean", "median"}, default "mean"
        The median ignores a few large losses, but no median ranks consistently under a noisy proxy.

    Returns
    -------
    DataFrame
        A row for each model and a column for each kind. HRMSE is the root of its average.
    """
    is_median = one_of("average", average, ("mean", "median")) == "median"
    listed = list(kinds) if np.ndim(kinds) == 1 else [kinds]
    if not listed:
        raise ModelError(f"kinds is empty. Choose from {', '.join(map(repr, KINDS))}.")
    chosen = [one_of("each of kinds", kind, KINDS) for kind in listed]
    return averages(*read_forecasts(proxy, forecasts), chosen, is_median)


def averages(
    proxy: Floats, forecasts: Panel, kinds: Sequence[str], is_median: bool = False
) -> pd.DataFrame:
    """Do the work of `average_loss`, on checked input."""
    table = {}
    for kind in kinds:
        losses = scores(proxy, forecasts, kind)
        center = np.median(losses, axis=0) if is_median else losses.mean(axis=0)
        table[kind] = np.sqrt(center) if kind == "hrmse" else center
    return pd.DataFrame(table, forecasts.names)


def scores(proxy: Floats, forecasts: Panel, kind: str) -> Floats:
    """Do the work of `loss`, on checked input."""
    x, h = proxy[:, None], forecasts.values
    if kind not in _OF_ERROR:
        _check_domain(Panel(x, pd.RangeIndex(1), forecasts.index, "proxy values", True), kind)
        forecasts.refuse(
            h <= 0, f"The loss {kind!r} divides by it. Correct it, or use 'mse' or 'mae'."
        )
    with np.errstate(all="ignore"):
        if kind in _OF_ERROR:
            losses = _OF_ERROR[kind](x - h)
        else:
            losses = _OF_RATIO[kind](x / h) if kind in _OF_RATIO else np.log(h) + x / h
    forecasts.refuse(~np.isfinite(losses), f"The loss {kind!r} overflows there. Check both inputs.")
    return losses


def _check_domain(proxy: Panel, kind: str) -> None:
    proxy.refuse(
        proxy.values < 0, f"The loss {kind!r} needs variances. Correct it, or use 'mse' or 'mae'."
    )
    if kind in ("qlike", "log"):
        proxy.refuse(
            proxy.values == 0,
            f"The loss {kind!r} is infinite there for every forecast. Use 'qlike_raw', which "
            "allows zeros and compares models as 'qlike' does, or drop that period.",
        )
