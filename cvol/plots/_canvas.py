"""Figures, axes and the look that all plots share."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cvol._util.extras import optional_module

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

DATA, MODEL, ALERT = "#8a8f98", "#1f5fa8", "#c8372d"


def new_axes(rows: int = 1, columns: int = 1, size: tuple[float, float] = (8, 4.2)) -> Any:
    """Return the axes of a new figure."""
    pyplot = optional_module("matplotlib.pyplot", "plot")
    return pyplot.subplots(rows, columns, figsize=size, layout="constrained")[1]


def finish(ax: "Axes", title: str, x_label: str, y_label: str) -> "Figure":
    """Label the axes and return their figure. A ``$`` in a user's name stays a ``$``."""
    ax.set_title(title, loc="left", parse_math=False, fontsize="medium")
    ax.set_xlabel(x_label, parse_math=False)
    ax.set_ylabel(y_label, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    if ax.get_legend_handles_labels()[0]:
        for text in ax.legend(frameon=False, fontsize="small").get_texts():
            text.set_parse_math(False)
    figure: Figure = ax.figure.figure
    return figure


def titled(name: object, title: str) -> str:
    """Return a title after the series' name, if it has one."""
    return title[0].upper() + title[1:] if name is None else f"{name}: {title}"


def time_axis(index: "pd.Index[Any]") -> tuple[Any, str]:
    """Return positions for the rows, and the axis label."""
    dates = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    if isinstance(dates, pd.DatetimeIndex):
        return dates.tz_localize(None).to_numpy(), ""
    return (index.to_numpy() if index.dtype.kind in "iuf" else np.arange(len(index))), "period"
