"""The plot of a backtest."""

from typing import TYPE_CHECKING

from cvol._errors import ModelError
from cvol._util.arguments import instance
from cvol.plots._canvas import ALERT, DATA, MODEL, finish, new_axes, time_axis, titled
from cvol.risk._backtesting import Backtest

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def violations(test: Backtest, level: float | None = None, *, ax: "Axes | None" = None) -> "Figure":
    """Plot the returns, the VaR at one level (by default the first), and the losses beyond it."""
    spec, table = instance("test", test, Backtest)._spec, test.table
    level = spec.levels[0] if level is None else level
    if level not in spec.levels:
        raise ModelError(f"The backtest has the levels {spec.levels}, not {level}. Choose one.")
    time, label = time_axis(table.index)
    returns, hits = table["return"].to_numpy(), table[f"hit_{level}"].to_numpy()
    edge = table[f"var_{level}"] * (1 if spec.side == "short" else -1)
    ax = ax or new_axes()
    ax.plot(time, returns, color=DATA, linewidth=0.5, label="return")
    ax.plot(time, edge, color=MODEL, linewidth=0.9, label=f"{100 * level:g}% VaR")
    count = f"{hits.sum()} violations, {(1 - level) * edge.count():.1f} expected"
    ax.plot(time[hits], returns[hits], "o", color=ALERT, markersize=3, label=count)
    over = f" over {spec.horizon} periods" if spec.horizon > 1 else ""
    return finish(ax, titled(test._name, test.model._description()), label, f"return{over}")
