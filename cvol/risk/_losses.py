"""Losses that rank forecasts: one value for each period, and lower is better."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cvol._util.arguments import confidence
from cvol.risk._inputs import read_record, read_shortfall, require_positive


def quantile_loss(returns: ArrayLike, value_at_risk: ArrayLike, level: float) -> "pd.Series[float]":
    """Score VaR forecasts by ``(hit - (1 - level)) (loss - VaR)``, where loss is ``-return``.

    The true VaR has the lowest expected score.

    Parameters
    ----------
    returns : array_like
        The realized returns of the position.
    value_at_risk : array_like
        The forecast for each period, as a positive loss in the units of the returns.
    level : float
        Its confidence, such as 0.99.

    Returns
    -------
    Series
        On the input's index, in the units of the returns.
    """
    rate = 1 - confidence(level)
    record = read_record(returns, value_at_risk)
    scores = (record.hits - rate) * (record.losses - record.value_at_risk)
    return pd.Series(scores, index=record.index, name="quantile_loss")


def lopez_loss(returns: ArrayLike, value_at_risk: ArrayLike) -> "pd.Series[float]":
    """Score VaR forecasts by ``1 + (loss - VaR)^2`` at a violation, and 0 otherwise.

    A larger VaR never scores worse, so compare only forecasts that pass the coverage tests.

    Parameters
    ----------
    returns, value_at_risk : array_like
        As in `quantile_loss`.

    Returns
    -------
    Series
        On the input's index. The formula adds 1 to squared returns, so the units set the weight
        of size against number: in fractions, it is little more than a count.
    """
    record = read_record(returns, value_at_risk)
    scores = np.where(record.hits, 1 + (record.losses - record.value_at_risk) ** 2, 0.0)
    return pd.Series(scores, index=record.index, name="lopez_loss")


def fissler_ziegel_loss(
    returns: ArrayLike, value_at_risk: ArrayLike, expected_shortfall: ArrayLike, level: float
) -> "pd.Series[float]":
    """Score VaR and ES forecasts together, by the Fissler-Ziegel loss known as FZ0.

    It is ``hit (loss - VaR) / ((1 - level) ES) + VaR / ES + ln ES - 1``. The true pair has the
    lowest expected score.

    Parameters
    ----------
    returns, value_at_risk, level
        As in `quantile_loss`.
    expected_shortfall : array_like
        The ES at the same level, as a positive loss in the units of the returns.

    Returns
    -------
    Series
        On the input's index. Multiplying the units by c adds ln c to every score, so differences
        between forecasts are free of units.
    """
    rate = 1 - confidence(level)
    record = read_record(returns, value_at_risk, expected_shortfall=expected_shortfall)
    shortfall = read_shortfall(expected_shortfall, record)
    require_positive(shortfall, record)
    excess = np.maximum(record.losses - record.value_at_risk, 0.0)
    scores = (excess / rate + record.value_at_risk) / shortfall + np.log(shortfall) - 1
    return pd.Series(scores, index=record.index, name="fissler_ziegel_loss")
