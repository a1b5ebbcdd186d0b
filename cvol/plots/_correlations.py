"""Correlograms of a series, its squares and its absolute values."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

import cvol.diagnostics
from cvol._errors import ModelError
from cvol._util.arguments import Returns, one_of
from cvol._util.sample import read_sample
from cvol.plots._canvas import DATA, MODEL, finish, new_axes, titled

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_POWERS = {"values": None, "squares": 2, "absolute": 1}


def acf(x: Returns, lags: int = 30, *, of: str = "values", ax: "Axes | None" = None) -> "Figure":
    """Plot autocorrelations, with the 95% band ``1.96 / sqrt(T)`` of white noise.

    Parameters
    ----------
    x : Series or array
        Returns or residuals, in any units.
    lags : int, default 30
        The last lag.
    of : {"values", "squares", "absolute"}, default "values"
        The series itself, or the square or size of its departure from its mean.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.figure.Figure
    """
    return _correlogram(x, lags, of, False, ax)


def pacf(x: Returns, lags: int = 30, *, of: str = "values", ax: "Axes | None" = None) -> "Figure":
    """Plot partial autocorrelations. Everything else is as in `acf`."""
    return _correlogram(x, lags, of, True, ax)


def correlations(
    x: Returns, lags: int = 30, *, ax: "Sequence[Sequence[Axes]] | None" = None
) -> "Figure":
    """Plot `acf` and `pacf` of the values, squares and absolute values, on 3 by 2 axes."""
    grid = new_axes(3, 2, (10, 7.5)) if ax is None else np.array(ax, dtype=object)
    if grid.shape != (3, 2):
        raise ModelError("ax must be 3 rows of 2 axes, as from pyplot.subplots(3, 2).")
    for of, (left, right) in zip(_POWERS, grid, strict=True):
        acf(x, lags, of=of, ax=left)
        figure = pacf(x, lags, of=of, ax=right)
    return figure


def _correlogram(x: Returns, lags: int, of: str, partial: bool, ax: "Axes | None") -> "Figure":
    of = one_of("of", of, _POWERS)
    sample, power = read_sample(x)[0], _POWERS[of]
    series = sample.values if power is None else np.abs(sample.values - sample.mean) ** power
    correlations = cvol.diagnostics.pacf if partial else cvol.diagnostics.acf
    heights = np.asarray(correlations(series, lags))[1:]
    ax = ax or new_axes()
    band = 1.96 / np.sqrt(len(series))
    ax.axhspan(-band, band, color=DATA, alpha=0.25, linewidth=0)
    ax.axhline(0, color=DATA, linewidth=0.8)
    ax.vlines(np.arange(1, len(heights) + 1), 0, heights, color=MODEL, linewidth=2)
    ax.locator_params(axis="x", integer=True)
    subject = {"values": "", "squares": " of squares", "absolute": " of absolute values"}[of]
    return finish(ax, titled(sample.name, "PACF"[not partial :] + subject), "lag", "correlation")
