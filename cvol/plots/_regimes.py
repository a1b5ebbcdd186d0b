"""The plot of a switching model's regimes."""

from typing import TYPE_CHECKING

import numpy as np

from cvol._util.arguments import instance, one_of
from cvol._util.extras import optional_module
from cvol.plots._canvas import finish, new_axes, time_axis, titled
from cvol.regimes._fit import RegimeFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def probabilities(fit: RegimeFit, kind: str = "smoothed", *, ax: "Axes | None" = None) -> "Figure":
    """Stack the regimes' ``"smoothed"``, ``"filtered"`` or ``"predicted"`` probabilities.

    The wildest regime is at the bottom, and darkest.
    """
    instance("fit", fit, RegimeFit)
    kind = one_of("kind", kind, ("smoothed", "filtered", "predicted"))
    table, ax = getattr(fit, f"{kind}_probabilities"), ax or new_axes()
    time, label = time_axis(table.index)
    shades = optional_module("matplotlib", "plot").colormaps["Blues"]
    names = [f"regime {k}, volatility {x:.3g}" for k, x in fit.regimes["volatility"].items()]
    colors = shades(np.linspace(0.85, 0.15, len(names)))
    ax.stackplot(time, table.to_numpy().T[::-1], labels=names[::-1], colors=colors, linewidth=0)
    ax.margins(0)
    title = titled(fit._sample.name, fit.model._description())
    figure = finish(ax, title, label, f"{kind} probability")
    below = (0.5, -0.14 if label else -0.07)
    ax.legend(frameon=False, fontsize="small", loc="upper center", bbox_to_anchor=below, ncols=3)
    return figure
