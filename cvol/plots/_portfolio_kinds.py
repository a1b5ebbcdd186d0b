"""What the fit of many series draws, given pairs of assets or a kind of plot."""

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING

from cvol._errors import ModelError
from cvol.plots._by_kind import plot_fit
from cvol.plots._portfolios import correlation_history

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from cvol.multivariate._fit import MultivariateFit


def plot_portfolio(
    fit: "MultivariateFit",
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
