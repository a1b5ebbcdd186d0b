"""Plots. Each takes an optional `ax`, returns the figure, and never shows it.

They need matplotlib, from the ``plot`` extra.
"""

from cvol.plots._backtests import violations
from cvol.plots._comparisons import forecasts, loss_gaps
from cvol.plots._correlations import acf, correlations, pacf
from cvol.plots._fits import fan, histogram, news_impact, qq, volatility
from cvol.plots._portfolios import correlation_history
from cvol.plots._realized import signature
from cvol.plots._regimes import probabilities
from cvol.plots._series import fitted, residuals, series_forecast

__all__ = [
    "acf",
    "correlation_history",
    "correlations",
    "fan",
    "fitted",
    "forecasts",
    "histogram",
    "loss_gaps",
    "news_impact",
    "pacf",
    "probabilities",
    "qq",
    "residuals",
    "series_forecast",
    "signature",
    "violations",
    "volatility",
]
