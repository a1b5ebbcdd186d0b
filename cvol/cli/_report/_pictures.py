"""The report's plots, as pictures inside the page."""

import base64
import io
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from matplotlib import dates, style, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cvol import plots
from cvol._base.forecast import Forecast
from cvol.cli._report._study import Study
from cvol.diagnostics._shocks import shocks

_WIDE, _SMALL = (9.0, 2.9), (4.2, 3.0)  # inches
_DOTS_PER_INCH = 180
_LAGS = 30
_LONG_LABEL = 22  # characters; more, and two do not fit side by side on a narrow plot


class Picture(NamedTuple):
    """Data URLs of one plot. A wide one is drawn again for a narrow screen."""

    usual: str
    narrow: str | None


def draw(study: Study) -> dict[str, Picture]:
    """Return the plots by name, without any that cannot be drawn."""
    fit, z = study.fit, shocks(study.fit)
    lags = min(_LAGS, len(z) // 4)
    wide: dict[str, Callable[..., Figure]] = {"volatility": partial(plots.volatility, fit)}
    if "probabilities" in fit.model._capabilities.plots:
        wide["probabilities"] = partial(fit.plot, "probabilities")
    if study.trial is not None:
        wide |= {f"var_{x}": partial(study.trial.backtest.plot, x) for x in study.levels}
    small: dict[str, Callable[..., Figure]] = {
        "qq": partial(plots.qq, fit),
        "histogram": partial(plots.histogram, fit, min(80, max(10, len(z) // 10))),
        "acf": partial(plots.acf, z, lags),
        "acf_squares": partial(plots.acf, z, lags, of="squares"),
    }
    if study.forecast is not None:
        small["fan"] = partial(_fan, study.forecast)
    pictures = {}
    with style.context("default"):  # a user's own settings could bring in TeX, or a dark ground
        for name, plot in (wide | small).items():
            shows_returns = name in ("volatility", "fan") or name.startswith("var_")
            in_percent = study.source.in_fractions and shows_returns
            with study.optional(f"plot {name}"):
                compact = _url(plot, _SMALL, in_percent)
                pictures[name] = (
                    Picture(_url(plot, _WIDE, in_percent), compact)
                    if name in wide
                    else Picture(compact, None)
                )
    return pictures


def _fan(forecast: Forecast, ax: Axes) -> Figure:
    figure = forecast.plot(ax=ax)
    ax.set_xlim(right=len(forecast.mean) + 0.5)  # the legend goes above
    return figure


def _url(plot: Callable[..., Figure], size: tuple[float, float], in_percent: bool) -> str:
    figure = Figure(figsize=size, layout="constrained")
    ax = figure.subplots()
    plot(ax=ax)
    _fit_to_page(ax, size is _WIDE)
    if in_percent:
        ax.yaxis.set_major_formatter(ticker.FuncFormatter(lambda y, _: f"{round(100 * y, 8):g}%"))
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=_DOTS_PER_INCH)
    return f"data:image/png;base64,{base64.b64encode(content.getvalue()).decode()}"


def _fit_to_page(ax: Axes, is_wide: bool) -> None:
    # The caption names the series: a browser has fonts for every script, and matplotlib has not.
    ax.set_title("", loc="left")
    if labels := ax.get_legend_handles_labels()[1]:
        ax.legend(
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=_legend_columns(labels, is_wide),
            frameon=False,
            fontsize="small",
            borderaxespad=0,
            handlelength=1.2,
            handletextpad=0.4,
            columnspacing=1,
        )
    if isinstance(ax.xaxis.get_major_locator(), dates.DateLocator):
        untyped: Any = dates
        locator = untyped.AutoDateLocator(minticks=3, maxticks=12 if is_wide else 7)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(untyped.ConciseDateFormatter(locator))


def _legend_columns(labels: list[str], is_wide: bool) -> int:
    if all(len(label) > _LONG_LABEL for label in labels):
        return 3 if is_wide else 1
    return len(labels) if is_wide or len(labels) > 3 else 2
