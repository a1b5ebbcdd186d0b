"""Plots of the fit of a series such as realized variance, and of its forecast."""

from typing import TYPE_CHECKING

import numpy as np

from cvol._util.arguments import instance, whole_number
from cvol._util.inputs import place
from cvol._util.limits import LONGEST_PATH
from cvol.plots._canvas import DATA, MODEL, finish, new_axes, time_axis, titled
from cvol.series._fit import SeriesFit
from cvol.series._forecast import SeriesForecast
from cvol.series._har import HAR

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BANDS = {0.95: "#dbe7f5", 0.8: "#b5cdea", 0.5: "#86addb"}
_LEAST_HISTORY = 60


def fitted(fit: SeriesFit, *, ax: "Axes | None" = None) -> "Figure":
    """Plot a series with each value's one-step forecast, on a log axis if the model is in logs."""
    observed = instance("fit", fit, SeriesFit).observed
    ax = ax or new_axes()
    time, label = time_axis(observed.index)
    ax.plot(time, observed.to_numpy(), color=DATA, linewidth=0.6, label="observed")
    ax.plot(time, fit.fitted.to_numpy(), color=MODEL, linewidth=0.9, label=_named(fit, "fitted"))
    if fit.model.transform == "log":
        ax.set_yscale("log")
    return finish(ax, titled(observed.name, fit.model._description()), label, "value")


def residuals(fit: SeriesFit, *, ax: "Axes | None" = None) -> "Figure":
    """Plot a series' one-step errors, after any transform, within twice their deviation."""
    errors = instance("fit", fit, SeriesFit).residuals
    ax = ax or new_axes()
    time, label = time_axis(errors.index)
    width = 2 * np.sqrt(fit.error_variance.to_numpy())
    ax.plot(time, errors.to_numpy(), color=DATA, linewidth=0.6, label="residual")
    ax.plot(time, width, color=MODEL, linewidth=0.9, label="± 2 standard deviations")
    ax.plot(time, -width, color=MODEL, linewidth=0.9)
    transform = fit.model.transform
    what = f"residual of the {transform}" if transform else "residual"
    return finish(ax, titled(fit.observed.name, fit.model._description()), label, what)


def series_forecast(
    forecast: SeriesForecast, *, history: int | None = None, ax: "Axes | None" = None
) -> "Figure":
    """Plot the forecast of a series in its 50%, 80% and 95% intervals, after its last values.

    Parameters
    ----------
    forecast : SeriesForecast
        It is drawn in the units of the series, on a log axis if the model is in logs.
    history : int, optional
        How many of the last values to show; by default three times the horizon, and at least 60.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.
    """
    fit = instance("forecast", forecast, SeriesForecast).fit
    mean = forecast.mean.to_numpy()
    if history is None:
        history = max(3 * len(mean), _LEAST_HISTORY)
    past = fit.observed.iloc[-whole_number("history", history, 1, LONGEST_PATH) :]
    ax = ax or new_axes()
    ax.plot(np.arange(1 - len(past), 1), past.to_numpy(), color=DATA, linewidth=1, label="observed")
    edges = np.arange(len(mean) + 1) + 0.5  # each step is a unit wide, so that a single one shows
    for level, color in _BANDS.items():
        lower, upper = forecast.interval(level).to_numpy().T
        ax.stairs(upper, edges, baseline=lower, fill=True, color=color, label=f"{level:.0%}")
    ax.stairs(mean, edges, baseline=None, color="black", label=_named(fit, "forecast"))
    ax.use_sticky_edges = False
    if fit.model.transform == "log":
        ax.set_yscale("log")
    ax.autoscale_view()
    title = titled(past.name, f"forecast of {fit.model._description()}")
    return finish(ax, title, f"periods after {place(past.index, -1)}", "value")


def _named(fit: SeriesFit, what: str) -> str:
    """Return the legend's text for the model's line, which may be that of a mean of days."""
    if isinstance(fit.model, HAR) and fit.model.horizon > 1:
        return f"{what} mean of {fit.model.horizon} days"
    return what
