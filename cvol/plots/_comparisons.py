"""The plots of a comparison of forecasts."""

from typing import TYPE_CHECKING

import numpy as np

from cvol._util.arguments import instance
from cvol.evaluation._comparison import Comparison
from cvol.plots._canvas import DATA, finish, new_axes, time_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_FORECASTS = 4  # more cannot be told apart


def loss_gaps(comparison: Comparison, *, ax: "Axes | None" = None) -> "Figure":
    """Plot each model's loss less the best's, summed up to each day.

    A steady rise is a lasting disadvantage, and a step is the work of a few days. Models outside
    the confidence set are dashed.
    """
    table, losses = instance("comparison", comparison, Comparison).table, comparison.losses
    time, label = time_axis(losses.index)
    ax = ax or new_axes()
    for name, is_kept in table["in_mcs"].items():
        gaps = (losses[name] - losses[comparison.best]).cumsum()
        ax.plot(time, gaps, "-" if is_kept else "--", linewidth=1.2, label=_legible(name))
    title = f"Loss beyond that of {comparison.best} (dashed: outside the confidence set)"
    return finish(ax, title, label, f"cumulative difference in {comparison._judging.loss}")


def forecasts(comparison: Comparison, *, ax: "Axes | None" = None) -> "Figure":
    """Plot the roots of the proxy and of the four best models' forecasts, in the returns' units."""
    proxy = instance("comparison", comparison, Comparison).proxy
    time, label = time_axis(proxy.index)
    ax = ax or new_axes()
    ax.plot(time, np.sqrt(proxy), ".", color=DATA, markersize=2.5, label=proxy.name)
    for name in comparison.table.index[:_MOST_FORECASTS]:
        ax.plot(time, np.sqrt(comparison.forecasts[name]), linewidth=0.9, label=_legible(name))
    horizon = comparison._judging.horizon
    over = f" over {horizon} periods" if horizon > 1 else ""
    return finish(ax, "The best forecasts, and what came", label, f"volatility{over}")


def _legible(name: object) -> str:
    """Matplotlib leaves a label that starts with an underscore out of the legend."""
    return f" {name}" if str(name).startswith("_") else str(name)
