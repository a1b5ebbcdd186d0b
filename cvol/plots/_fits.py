"""Plots of a fit and of its forecast."""

from typing import TYPE_CHECKING

import numpy as np

from cvol._base.forecast import Forecast
from cvol._base.latent_fit import LatentFit
from cvol._util.arguments import instance, whole_number
from cvol.garch._fit import Fit
from cvol.plots._canvas import DATA, MODEL, finish, new_axes, time_axis, titled

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FAN_LEVELS = (0.99, 0.95, 0.8, 0.5)
_MOST_POINTS = 4000


def volatility(fit: Fit | LatentFit, *, ax: "Axes | None" = None) -> "Figure":
    """Plot the returns between their conditional mean plus and minus twice the volatility."""
    sample = fit._sample if isinstance(fit, LatentFit) else instance("fit", fit, Fit)._sample
    ax = ax or new_axes()
    time, label = time_axis(sample.index)
    mean, width = sample.values - fit.residuals.to_numpy(), 2 * fit.volatility.to_numpy()
    ax.plot(time, sample.values, color=DATA, linewidth=0.5, label="return")
    ax.plot(time, mean + width, color=MODEL, linewidth=0.9, label="mean ± 2 volatilities")
    ax.plot(time, mean - width, color=MODEL, linewidth=0.9)
    return finish(ax, titled(sample.name, fit.model._description()), label, "return")


def qq(fit: Fit, *, ax: "Axes | None" = None) -> "Figure":
    """Plot the i-th least standardized residual against the law's ``(i - 1/2) / T`` quantile."""
    instance("fit", fit, Fit)
    z, ax = np.sort(fit._origin.std_residuals), ax or new_axes(size=(5.5, 5))
    ranks = np.arange(len(z))
    if len(z) > _MOST_POINTS:  # thin out the middle, and keep both tails whole
        lower = np.geomspace(1, len(z) / 2, _MOST_POINTS // 2).astype(int) - 1
        ranks = np.union1d(lower, len(z) - 1 - lower)
    expected = fit.model.dist.quantile(
        (ranks + 0.5) / len(z), **{x: fit.params[x] for x in fit.model.dist._names()}
    )
    ax.axline((0, 0), slope=1, color=DATA, linewidth=1)
    ax.plot(expected, z[ranks], ".", color=MODEL, markersize=4)
    title = titled(fit._setup.sample.name, "quantiles of the shocks")
    return finish(ax, title, f"fitted {fit.model.dist} law", "standardized residual")


def histogram(fit: Fit, bins: int = 80, *, ax: "Axes | None" = None) -> "Figure":
    """Plot the standardized residuals' histogram under the fitted law's density."""
    instance("fit", fit, Fit)
    z, bins = fit._origin.std_residuals, whole_number("bins", bins, 1, 10_000)
    ax = ax or new_axes()
    ax.hist(z, bins, density=True, color=DATA, alpha=0.6, label="residuals")
    grid = np.linspace(z.min(), z.max(), 1000)
    density = fit.model.dist.pdf(grid, **{x: fit.params[x] for x in fit.model.dist._names()})
    ax.plot(grid, density, color=MODEL, label=f"fitted {fit.model.dist} law")
    title = titled(fit._setup.sample.name, "distribution of the shocks")
    return finish(ax, title, "standardized residual", "density")


def news_impact(fit: Fit, *, ax: "Axes | None" = None) -> "Figure":
    """Plot `Fit.news_impact` at the returns' own variance, so that fits on one `ax` compare."""
    instance("fit", fit, Fit)
    curve, ax = fit.news_impact(variance=fit._return_deviation**2), ax or new_axes()
    ax.plot(curve.index, curve, label=str(fit.model.variance))
    title = titled(fit._setup.sample.name, "news impact")
    return finish(ax, title, "today's residual", "next period's variance")


def fan(forecast: Forecast, *, ax: "Axes | None" = None) -> "Figure":
    """Plot the forecast mean inside the 50%, 80%, 95% and 99% intervals of each return."""
    instance("forecast", forecast, Forecast)
    mean, ax = forecast.mean, ax or new_axes()
    # Each step is drawn a whole unit wide, so that a single one shows too.
    edges = np.arange(len(mean) + 1) + 0.5
    for number, level in enumerate(_FAN_LEVELS):
        interval = forecast.interval(level)
        ax.stairs(
            interval["upper"],
            edges,
            baseline=interval["lower"],
            fill=True,
            color=("#dbe7f5", "#b5cdea", "#86addb", "#5688c7")[number],
            label=f"{level:.0%}",
        )
    ax.stairs(mean, edges, baseline=None, color="black", label="mean")
    ax.use_sticky_edges = False
    ax.set_xlim(0.5, 0.5 + 1.18 * len(mean))  # room for the legend
    ax.set_xticks(np.unique(np.linspace(1, len(mean), min(len(mean), 10)).round()))
    return finish(ax, f"Forecast: {forecast._description()}", "steps ahead", "return")
