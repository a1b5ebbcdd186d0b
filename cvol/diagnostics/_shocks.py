"""The series of a fit that is independent over time if its model is right."""

import pandas as pd

from cvol._base.returns_fit import ReturnsFit
from cvol.diagnostics._table import STANDARDIZED
from cvol.stochastic._model import QuasiModel


def is_mixture(fit: ReturnsFit) -> bool:
    """Return whether each return's distribution is a mixture, as with a hidden volatility."""
    return fit.model._shock_distribution is None


def is_quasi(fit: ReturnsFit) -> bool:
    """Return whether the estimates rest on the log squared returns, taken as normal."""
    return isinstance(fit.model, QuasiModel)


def uses_kalman(fit: ReturnsFit) -> bool:
    """Return whether the volatility comes from a filter that is linear in the log squares."""
    return is_quasi(fit) and fit.model.update == "kalman"


def without_filter_lag(fit: ReturnsFit) -> ReturnsFit:
    """Return the fit or, in place of Kalman's filter, the same estimates with update="moments".

    Kalman's answers a large return too slowly. Tests of its residuals find that clustering in
    nine of ten samples from the true model, and so would say nothing of the model.
    """
    if not uses_kalman(fit):
        return fit
    model = type(fit.model)(**fit.model._arguments() | {"update": "moments"})
    matched: ReturnsFit = model._new_fit(fit._sample, fit._estimate)
    return matched


def shocks(fit: ReturnsFit) -> "pd.Series[float]":
    """Return the standardized residuals or, for a mixture, the normal scores.

    A mixture's standardized residuals have fat tails that change with what the filter knows.
    """
    if not is_mixture(fit):
        return fit.std_residuals
    scores = without_filter_lag(fit)._normal_scores()
    return pd.Series(scores, fit._sample.index[-fit.nobs :], name="normal_score")


def definition(fit: ReturnsFit) -> str:
    """Say what `shocks` are, which the table calls z."""
    if not is_mixture(fit):
        return STANDARDIZED
    text = (
        "z is the normal score: the normal quantile of the probability that the model gave to a "
        "return no higher than the one that came."
    )
    if uses_kalman(fit):
        text += (
            " It comes from the filter with update='moments', at the same estimates. Kalman's, "
            "from which this fit forecasts, leaves clustering even if the model is right."
        )
    return text
