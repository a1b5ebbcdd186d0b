"""What a result's own `plot` draws for each `kind`."""

from collections.abc import Callable, Hashable, Iterable
from typing import TYPE_CHECKING

from cvol._base.fit import BaseFit
from cvol._errors import ModelError
from cvol._util.arguments import one_of
from cvol.evaluation._comparison import Comparison
from cvol.multivariate._fit import MultivariateFit
from cvol.plots._comparisons import forecasts, loss_gaps
from cvol.plots._fits import histogram, news_impact, qq, volatility
from cvol.plots._portfolios import correlation_history
from cvol.plots._regimes import probabilities
from cvol.plots._series import fitted, residuals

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
    "fitted": fitted,
    "residuals": residuals,
}


def plot_fit(fit: BaseFit, kind: str, ax: "Axes | None") -> "Figure":
    """Draw one, or refuse a kind that the family lacks."""
    kinds = fit.model._capabilities.plots
    if isinstance(kind, str) and kind.lower() in _PLOTS and kind.lower() not in kinds:
        remedy = f"Use one of {', '.join(map(repr, kinds))}."
        raise fit.model._refusal(f"plot {kind.lower()!r}", remedy)
    return _PLOTS[one_of("kind", kind, kinds)](fit, ax=ax)


def plot_comparison(comparison: Comparison, kind: str, ax: "Axes | None") -> "Figure":
    """Draw one of the two plots of a comparison."""
    plots = {"losses": loss_gaps, "forecasts": forecasts}
    return plots[one_of("kind", kind, plots)](comparison, ax=ax)


def plot_portfolio(
    fit: MultivariateFit,
    pairs: Iterable[tuple[Hashable, Hashable]] | str | None,
    kind: str | None,
    ax: "Axes | None",
) -> "Figure":
    """Do the work of `MultivariateFit.plot`."""
    if isinstance(pairs, str):
        if kind is not None:
            raise ModelError(f"The kind is given twice, as {pairs!r} and {kind!r}. Drop one.")
        return plot_fit(fit, pairs, ax)
    kind = "correlations" if kind is None else kind
    if pairs is None:
        return plot_fit(fit, kind, ax)
    if str(kind).lower() != "correlations":
        raise ModelError(f"pairs chooses correlations, and is unused by kind={kind!r}. Drop it.")
    return correlation_history(fit, pairs, ax=ax)
