"""The usual tests of a fit, as one table."""

import math
import textwrap
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count, takewhile

import pandas as pd

from cvol._base.hypothesis import HypothesisTest
from cvol._errors import DataError, ModelError
from cvol._util.arguments import finite_number
from cvol._util.pickling import pickled_as
from cvol._util.text import text_table
from cvol.diagnostics import _advice as advice
from cvol.diagnostics._asymmetry import sign_bias
from cvol.diagnostics._heteroskedasticity import arch_lm, tse
from cvol.diagnostics._nesting import family
from cvol.diagnostics._parameters import nyblom
from cvol.diagnostics._portmanteau import weighted_arch_lm, weighted_ljung_box
from cvol.diagnostics._shape import adjusted_pearson, jarque_bera, zero_mean
from cvol.garch._fit import Fit

_COLUMNS = ["statistic", "pvalue", "rejected", "null", "meaning"]
_WIDTH = 78
_REGRESSION_LAGS = 12

_Plan = Iterator[tuple[str, Callable[[], HypothesisTest], str]]  # label, test, meaning


@pickled_as("DiagnosticsTable")
class Table(pd.DataFrame):
    """A DataFrame that prints its sentences in full. What is derived from it is a plain one."""

    def __repr__(self) -> str:
        if list(self.columns) != _COLUMNS or "significance" not in self.attrs:
            return super().__repr__()
        noted = self["rejected"] | self["pvalue"].isna()
        notes = {text: f"[{k}]" for k, text in enumerate(self["meaning"][noted].unique(), 1)}
        rows = [("", "statistic", "p-value", "")]
        for label, statistic, pvalue, rejected, _, meaning in self.itertuples(name=None):
            if math.isnan(pvalue):
                rows.append((str(label), "-", "-", notes[meaning]))
            else:
                shown = f"{pvalue:.4f}" if pvalue >= 1e-4 else "<0.0001"
                mark = f"rejected {notes[meaning]}" if rejected else ""
                rows.append((str(label), f"{statistic:.4f}", shown, mark))
        lines = [
            "z is the standardized residual. Tests are at the "
            f"{100 * self.attrs['significance']:g}% level, each on its own.",
            *(f"{mark} {text}" for text, mark in notes.items()),
        ]
        wrapped = (
            textwrap.fill(line, _WIDTH, subsequent_indent="    ", break_on_hyphens=False)
            for line in lines
        )
        return "\n".join([text_table(rows), "", *wrapped])

    def _repr_html_(self) -> str:
        with pd.option_context("display.max_colwidth", None):
            return self.to_html()


def diagnose(fit: Fit, significance: object) -> pd.DataFrame:
    """Do the work of `Fit.diagnostics`."""
    level = finite_number("significance", significance)
    if not 0 < level < 0.5:
        raise ModelError(
            f"significance is the chance of a false rejection, such as 0.05, not {significance}."
        )
    rows = {}
    for label, run, meaning in _plan(fit):
        try:
            test = run()
        except (DataError, ModelError) as error:  # one test that cannot run spoils no other
            rows[label] = (math.nan, math.nan, False, "", f"Not computed. {error}")
            continue
        for name, row in (("", test), *((f": {part.name}", part) for part in test.parts)):
            rows[label + name] = (row.statistic, row.pvalue, row.pvalue < level, row.null, meaning)
    table = Table(list(rows.values()), index=pd.Index(list(rows), name="test"), columns=_COLUMNS)
    table.attrs["significance"] = level
    return table


def _plan(fit: Fit) -> _Plan:
    z = fit.std_residuals
    yield "Zero mean of z", partial(zero_mean, z), advice.mean_left(fit)
    for lags in _portmanteau_lags(fit.model.mean._lag_count()):
        test = partial(weighted_ljung_box, z, lags, fitted_df=_arma_df(fit) if lags > 1 else 0)
        yield f"Weighted Ljung-Box of z, lag {lags}", test, advice.autocorrelation_left(fit)
    yield from _clustering_plan(fit, z)
    yield "Sign and size bias", partial(sign_bias, fit), advice.asymmetry_left(fit)
    if fit._estimated:
        yield "Nyblom", partial(nyblom, fit), advice.INSTABILITY
    for bins in (20, 30, 40, 50):
        test = partial(adjusted_pearson, fit, bins)
        yield f"Adjusted Pearson, {bins} bins", test, advice.wrong_law(fit)
    if family(fit.model.dist) == "normal":
        yield "Jarque-Bera of z", partial(jarque_bera, z), advice.wrong_law(fit)


def _clustering_plan(fit: Fit, z: "pd.Series[float]") -> _Plan:
    order, meaning = fit.model.variance._lag_count(), advice.clustering_left(fit)
    for lags in _portmanteau_lags(order):
        test = partial(weighted_ljung_box, z**2, lags)
        yield f"Weighted Ljung-Box of z^2, lag {lags}", test, meaning
    for lags in (order + 1, order + 3, order + 5):
        test = partial(weighted_arch_lm, z, lags, fitted_df=order)
        yield f"Weighted ARCH-LM, lag {lags}", test, meaning
    lags = _REGRESSION_LAGS
    yield f"Engle's ARCH-LM, lag {lags}", partial(arch_lm, z, lags), meaning
    yield f"Tse, lag {lags}", partial(tse, fit, lags), meaning


def _portmanteau_lags(order: int) -> tuple[int, int, int]:
    return 1, max(2, 3 * order - 1), max(5, 5 * order - 1)


def _arma_df(fit: Fit) -> int:
    """Count the estimated ARMA terms that run unbroken from lag 1.

    The weighted test's correction assumes that the first, heaviest lags were fitted. Applied to a
    chosen lag such as 8, or to a fixed one, it would reject true models too often.
    """
    return sum(
        len(list(takewhile(fit._estimated.__contains__, (f"{stem}{lag}" for lag in count(1)))))
        for stem in ("ar", "ma")
    )
