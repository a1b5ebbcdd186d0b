"""Many tests of a fit, as one table."""

import html
import math
import textwrap
from collections.abc import Callable, Iterator
from typing import TypeAlias

import pandas as pd

from cvol._base.hypothesis import HypothesisTest
from cvol._errors import DataError, ModelError
from cvol._util.arguments import finite_number
from cvol._util.pickling import pickled_as
from cvol._util.text import text_table

STANDARDIZED = "z is the standardized residual."

_COLUMNS = ["statistic", "pvalue", "rejected", "null", "meaning"]
_WIDTH = 78

Plan: TypeAlias = Iterator[tuple[str, Callable[[], HypothesisTest], str]]  # label, test, meaning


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
        definition = self.attrs.get("definition", STANDARDIZED)
        level = f"Tests are at the {100 * self.attrs['significance']:g}% level, each on its own."
        lines = [f"{definition} {level}", *(f"{mark} {text}" for text, mark in notes.items())]
        wrapped = (
            textwrap.fill(line, _WIDTH, subsequent_indent="    ", break_on_hyphens=False)
            for line in lines
        )
        return "\n".join([text_table(rows), "", *wrapped])

    def _repr_html_(self) -> str:
        with pd.option_context("display.max_colwidth", None):
            table = self.to_html()
        return f"{table}\n<p>{html.escape(self.attrs.get('definition', STANDARDIZED))}</p>"


def tabulate(plan: Plan, significance: object, definition: str = STANDARDIZED) -> pd.DataFrame:
    """Run the tests. `definition` says what their labels mean by z."""
    level = finite_number("significance", significance)
    if not 0 < level < 0.5:
        raise ModelError(
            f"significance is the chance of a false rejection, such as 0.05, not {significance}."
        )
    labels, rows = [], []
    for label, run, meaning in plan:
        try:
            test = run()
        except (DataError, ModelError) as error:  # one test that cannot run spoils no other
            labels.append(label)
            rows.append((math.nan, math.nan, False, "", f"Not computed. {error}"))
            continue
        labels += [label, *(f"{label}: {part.name}" for part in test.parts)]
        rows += [
            (x.statistic, x.pvalue, x.pvalue < level, x.null, meaning) for x in (test, *test.parts)
        ]
    table = Table(rows, index=pd.Index(labels, name="test"), columns=_COLUMNS)
    table.attrs.update(significance=level, definition=definition)
    return table
