"""A result's summary and plot."""

import html
import math
import textwrap
from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np

from cvol._base.fit import normal_pvalue
from cvol._base.summary import Summary
from cvol._errors import ModelError
from cvol._util.arguments import finite_number, one_of
from cvol._util.inputs import place
from cvol._util.pickling import pickled_as
from cvol._util.text import WIDTH, html_table, text_table
from cvol.compat._refusals import Strict, refuse_unused
from cvol.compat._results import FixedResult, Result
from cvol.plots._canvas import DATA, MODEL, finish, new_axes, time_axis

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PERIODS_A_YEAR = {"d": 252, "w": 52, "m": 12}


@pickled_as("_ResultSummary", "cvol.compat")
class ResultSummary(Summary, Strict):
    """Text that also has the two methods of arch's summary that scripts most often call."""

    _counterpart = "as_text() or as_html(), or build a table of params, std_err and pvalues"

    def as_text(self) -> str:
        """Give the plain text."""
        return str(self)

    def as_html(self) -> str:
        """Give the HTML tables."""
        return self._html


def summarize(result: FixedResult) -> ResultSummary:
    """Do the work of a result's `summary`."""
    model, data, rows = result.model, result.model._data, result._rows
    title = f"{data.name}: {model.name}, {model.volatility.name}, {model.distribution.name}"
    span = f"{place(data.index, rows.start)} to {place(data.index, rows.stop - 1)}"
    facts = [("Observations", f"{result.nobs:,}, {span}")]
    facts += [("Log-likelihood", f"{result.loglikelihood:.3f}")]
    facts += [("AIC", f"{result.aic:.3f}"), ("BIC", f"{result.bic:.3f}")]
    notes = [f"Every figure is for y times {data.scale:g}."] * (data.scale != 1)
    table = [["", "coef"], *([str(name), f"{x:.6g}"] for name, x in result._params.items())]
    if isinstance(result, Result):
        facts += [("R-squared", f"{result.rsquared:.3f}, adjusted {result.rsquared_adj:.3f}")]
        facts += [("Converged", "NO" if result.convergence_flag else "yes")]
        covariance, warning = result._covariance
        table[0] += [f"{result.cov_type} s.e.", "t", "p-value", "2.5%", "97.5%"]
        for row, x, error in zip(
            table[1:], result._params, np.sqrt(np.diag(covariance)), strict=True
        ):
            reach = NormalDist().inv_cdf(0.975) * error
            row += [f"{error:.4g}", f"{x / error:.2f}", f"{normal_pvalue(x / error):.3g}"]
            row += [f"{x - reach:.4g}", f"{x + reach:.4g}"]
        if warning:
            notes.append(warning)
    else:
        notes.append("The parameters were given, not estimated.")
    notes += [f"Warning: {text}" for text in result._fit.warnings]
    blocks = [title, text_table(facts, align_right=False), text_table(table)]
    summary = ResultSummary("\n\n".join(blocks + [textwrap.fill(note, WIDTH) for note in notes]))
    paragraphs = [f"<p>{html.escape(text)}</p>" for text in (title, *notes)]
    tables = html_table(facts, False), html_table(table, True)
    summary._html = "\n".join([paragraphs[0], *tables, *paragraphs[1:]])
    return summary


def plot(result: FixedResult, annualize: str | None, scale: float | None) -> "Figure":
    """Do the work of a result's `plot`."""
    if annualize is not None:
        refuse_unused("A plot with annualize", "leave out annualize", scale=scale is not None)
        scale = _PERIODS_A_YEAR[one_of("annualize", annualize, _PERIODS_A_YEAR)]
    if scale is not None and finite_number("scale", scale) <= 0:
        raise ModelError(f"scale must be positive, not {scale}.")
    time, label = time_axis(result.model._data.index)
    upper, lower = new_axes(2, size=(8, 5.5))
    upper.plot(time, np.asarray(result.std_resid), color=DATA, linewidth=0.5)
    volatility = math.sqrt(scale or 1) * np.asarray(result.conditional_volatility)
    lower.plot(time, volatility, color=MODEL, linewidth=0.9)
    finish(upper, "Standardized residuals", "", "")
    return finish(lower, "Annualized volatility" if scale else "Volatility", label, "")
