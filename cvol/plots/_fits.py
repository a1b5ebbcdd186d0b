"""Plots of a fit and of its forecast."""

from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from cvol._base.fit import BaseFit
from cvol._base.forecast import Forecast
from cvol._base.returns_fit import ReturnsFit
from cvol._errors import ModelError
from cvol._util.arguments import Floats, instance, whole_number
from cvol.components._distribution import Distribution
from cvol.components._symmetric import Normal
from cvol.garch._fit import Fit
from cvol.plots._canvas import DATA, MODEL, finish, new_axes, time_axis, titled
from cvol.series._arfimax import ARFIMAX
from cvol.series._fit import SeriesFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from cvol.multivariate._fit import MultivariateFit

_FAN_LEVELS = (0.99, 0.95, 0.8, 0.5)
_MOST_POINTS = 4000
_MOST_ASSETS_APART = 6  # more cannot be told apart, and are pooled


class _Shocks(NamedTuple):
    """Values that follow one distribution if the model is right, and how a plot names them."""

    values: Floats  # a column for each series
    dist: Distribution
    params: dict[str, float]
    name: object  # of the series, if there is one
    reference: str  # the distribution, in words
    assets: tuple[str, ...] = ()
    plural: str = "shocks"
    label: str = "standardized residual"


def volatility(fit: ReturnsFit, *, ax: "Axes | None" = None) -> "Figure":
    """Plot the returns between their conditional mean plus and minus twice the volatility.

    Parameters
    ----------
    fit : fit of one series of returns
        Of any family. The volatility of each period is the one known the period before.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.figure.Figure
    """
    sample = _of_one_series(fit, "volatility")._sample
    ax = ax or new_axes()
    time, label = time_axis(sample.index)
    mean, width = sample.values - fit.residuals.to_numpy(), 2 * fit.volatility.to_numpy()
    ax.plot(time, sample.values, color=DATA, linewidth=0.5, label="return")
    ax.plot(time, mean + width, color=MODEL, linewidth=0.9, label="mean ± 2 volatilities")
    ax.plot(time, mean - width, color=MODEL, linewidth=0.9)
    return finish(ax, titled(sample.name, fit.model._description()), label, "return")


def qq(fit: BaseFit, *, ax: "Axes | None" = None) -> "Figure":
    """Plot the i-th least standardized residual against its ``(i - 1/2) / T`` quantile.

    Where the volatility is hidden, each return has a mixture distribution F of its own. The plot is
    then of the normal scores ``Phi^-1(F(return))``, against the standard normal.

    Parameters
    ----------
    fit : fit of any model
        A portfolio's assets are set against the marginal of the joint distribution:
        up to six apart, and more as one pool.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.figure.Figure
    """
    shocks = _shocks(fit, "qq")
    are_apart = 0 < len(shocks.assets) <= _MOST_ASSETS_APART
    z = np.sort(shocks.values if are_apart else shocks.values.reshape(-1, 1), axis=0)
    ranks = np.arange(len(z))
    if len(z) > _MOST_POINTS:  # thin out the middle, and keep both tails whole
        lower = np.geomspace(1, len(z) / 2, _MOST_POINTS // 2).astype(int) - 1
        ranks = np.union1d(lower, len(z) - 1 - lower)
    expected = shocks.dist.quantile((ranks + 0.5) / len(z), **shocks.params)
    ax = ax or new_axes(size=(5.5, 5))
    ax.axline((0, 0), slope=1, color=DATA, linewidth=1)
    if are_apart:
        for asset, column in zip(shocks.assets, z[ranks].T, strict=True):
            # The space keeps a name that starts with an underscore in the legend.
            ax.plot(expected, column, ".", markersize=4, label=f" {asset}")
    else:
        ax.plot(expected, z[ranks, 0], ".", color=MODEL, markersize=4)
    title = titled(shocks.name, f"quantiles of the {shocks.plural}")
    return finish(ax, title, shocks.reference, shocks.label)


def histogram(fit: BaseFit, bins: int = 80, *, ax: "Axes | None" = None) -> "Figure":
    """Plot the histogram of the values in `qq`, under the density that they should have.

    Parameters
    ----------
    fit : fit of any model
        A portfolio's assets are pooled.
    bins : int, default 80
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.figure.Figure
    """
    shocks = _shocks(fit, "histogram")
    z, bins = shocks.values.ravel(), whole_number("bins", bins, 1, 10_000)
    ax = ax or new_axes()
    ax.hist(z, bins, density=True, color=DATA, alpha=0.6, label=shocks.plural)
    grid = np.linspace(z.min(), z.max(), 1000)
    ax.plot(grid, shocks.dist.pdf(grid, **shocks.params), color=MODEL, label=shocks.reference)
    title = titled(shocks.name, f"distribution of the {shocks.plural}")
    return finish(ax, title, shocks.label, "density")


def news_impact(fit: Fit, *, ax: "Axes | None" = None) -> "Figure":
    """Plot `Fit.news_impact` at the returns' own variance, so that fits on one `ax` compare."""
    instance("fit", _of_one_series(fit, "news_impact"), Fit)
    curve, ax = fit.news_impact(variance=fit._return_deviation**2), ax or new_axes()
    ax.plot(curve.index, curve, label=str(fit.model.variance))
    title = titled(fit._sample.name, "news impact")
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


def _of_one_series(fit: object, kind: str) -> ReturnsFit:
    """Return the fit of one series of returns, or say why this has no such plot."""
    if isinstance(fit, BaseFit) and kind not in fit.model._capabilities.plots:
        raise fit.model._refusal(f"plot {kind!r}")
    if not isinstance(fit, ReturnsFit):
        raise ModelError(
            f"fit must be a cvol.Fit or another fit of returns, not a {type(fit).__name__}."
        )
    return fit


def _shocks(given: object, kind: str) -> _Shocks:
    if isinstance(given, BaseFit) and given.model._capabilities.data == "portfolio":
        portfolio = cast("MultivariateFit", given)
        if portfolio._marginal is None:
            return _Shocks(
                values=portfolio._normal_scores,
                dist=Normal(),
                params={},
                name=f"{len(portfolio.assets):,} assets",
                reference="standard normal",
                assets=tuple(map(str, portfolio.assets)),
                plural="normal scores",
                label="normal score (probability transform)",
            )
        marginal, params = portfolio._marginal
        return _Shocks(
            values=portfolio.std_residuals.to_numpy(),
            dist=marginal,
            params=params,
            name=f"{len(portfolio.assets):,} assets",
            reference=f"marginal of the joint {marginal}",
            assets=tuple(map(str, portfolio.assets)),
        )
    if isinstance(given, SeriesFit):
        errors = given.model.dist if isinstance(given.model, ARFIMAX) else Normal()
        return _Shocks(
            values=np.asarray(given.std_residuals.dropna(), dtype=np.float64)[:, None],
            dist=errors,
            params={name: given.params[name] for name in errors._names()},
            name=given.observed.name,
            reference=f"{errors} distribution",
            plural="errors",
        )
    fit = _of_one_series(given, kind)
    if (dist := fit.model._shock_distribution) is None:
        return _Shocks(
            values=fit._normal_scores()[:, None],
            dist=Normal(),
            params={},
            name=fit._sample.name,
            reference="standard normal",
            plural="normal scores",
            label="normal score (probability transform)",
        )
    return _Shocks(
        values=fit._origin.std_residuals[:, None],
        dist=dist,
        params={name: fit.params[name] for name in dist._names()},
        name=fit._sample.name,
        reference=f"fitted {dist} distribution",
    )
