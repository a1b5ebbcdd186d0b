"""What a result's own `plot` draws for each `kind`."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from cvol._base.fit import BaseFit
from cvol._util.arguments import one_of
from cvol.evaluation._comparison import Comparison
from cvol.plots._comparisons import forecasts, loss_gaps
from cvol.plots._fits import histogram, news_impact, qq, volatility
from cvol.plots._portfolios import correlation_history
from cvol.plots._regimes import probabilities
from cvol.plots._series import fitted, residuals, series_histogram, series_qq

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PLOTS: dict[str, Callable[..., "Figure"]] = {
    "volatility": volatility,
    "qq": qq,
    "histogram": histogram,
    "news_impact": news_impact,
    "probabilities": probabilities,
    "correlations": correlation_history,
}
_SERIES_PLOTS: dict[str, Callable[..., "Figure"]] = {
    "fitted": fitted,
    "residuals": residuals,
    "qq": series_qq,
    "histogram": series_histogram,
}


def plot_fit(fit: BaseFit, kind: str, ax: "Axes | None") -> "Figure":
    """Draw one, or refuse a kind that the family lacks."""
    capabilities = fit.model._capabilities
    kinds = capabilities.plots
    if isinstance(kind, str) and kind.lower() in _PLOTS and kind.lower() not in kinds:
        remedy = f"Use one of {', '.join(map(repr, kinds))}."
        raise fit.model._refusal(f"plot {kind.lower()!r}", remedy)
    plots = _SERIES_PLOTS if capabilities.data == "series" else _PLOTS
    return plots[one_of("kind", kind, kinds)](fit, ax=ax)


def plot_comparison(comparison: Comparison, kind: str, ax: "Axes | None") -> "Figure":
    """Draw one of the two plots of a comparison."""
    plots = {"losses": loss_gaps, "forecasts": forecasts}
    return plots[one_of("kind", kind, plots)](comparison, ax=ax)
