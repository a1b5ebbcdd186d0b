"""The plot of correlations through time."""

from collections.abc import Hashable, Iterable
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from cvol._errors import ModelError
from cvol.plots._canvas import MODEL, finish, new_axes, time_axis, titled

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from cvol.multivariate._fit import MultivariateFit

_MOST_ASSETS_AS_LINES = 3


def correlation_history(
    fit: "MultivariateFit",
    pairs: Iterable[tuple[Hashable, Hashable]] | None = None,
    *,
    ax: "Axes | None" = None,
) -> "Figure":
    """Plot the conditional correlation of each pair, given as in ``[("IBM", "GE")]``.

    By default up to three assets have a line for every pair. More have the mean over all pairs, in
    a band from the 10th to the 90th percentile.
    """
    # Here, so that the other plots do not wait for SciPy
    from cvol.multivariate._fit import MultivariateFit
    from cvol.multivariate._panel import columns_of
    from cvol.multivariate._parts import scaled_to_unit

    if not isinstance(fit, MultivariateFit):
        raise ModelError(f"fit must come from cvol.multivariate, not be a {type(fit).__name__}.")
    assets, filtered = fit.assets, fit._filtered
    time, label = time_axis(filtered.panel.index)
    if pairs is None and len(assets) <= _MOST_ASSETS_AS_LINES:
        pairs = combinations(assets, 2)
    chosen = [] if pairs is None else [columns_of(pair, assets, "pairs") for pair in pairs]
    if pairs is not None and {len(columns) for columns in chosen} != {2}:
        raise ModelError(f"pairs must be a list of pairs of assets, like [{tuple(assets[:2])}].")
    ax = ax or new_axes()
    for columns in chosen:
        line = np.concatenate([scaled_to_unit(x)[:, 0, 1] for x in filtered.stretches(columns)])
        ax.plot(time, line, linewidth=0.8, label=" " + " and ".join(map(str, assets[columns])))
    if not chosen:
        rows, others = np.triu_indices(len(assets), 1)
        stretches = (
            scaled_to_unit(x)[:, rows, others] for x in filtered.stretches(np.arange(len(assets)))
        )
        mean, low, high = np.hstack(
            [[x.mean(axis=1), *np.quantile(x, [0.1, 0.9], axis=1)] for x in stretches]
        )
        ax.plot(time, mean, color=MODEL, linewidth=0.9, label=f"mean of {len(rows):,} pairs")
        ax.fill_between(time, low, high, color=MODEL, alpha=0.2, lw=0, label="10% to 90% of pairs")
    ax.margins(y=0.2)  # room for the legend
    return finish(ax, titled(None, fit.model._description()), label, "correlation")
