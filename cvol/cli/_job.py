"""From the options to a fit, and from results to JSON."""

import argparse
import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from cvol._base.model import BaseModel
from cvol._base.returns_fit import ReturnsFit
from cvol._util.arguments import confidence
from cvol._util.inputs import label_text
from cvol.cli._model import model_field
from cvol.cli._source import Source, read_source


@dataclass(frozen=True)
class Job:
    """A fitted column of a file."""

    source: Source
    fit: ReturnsFit

    def fields(self) -> dict[str, Any]:
        """Return the JSON fields that say what was fitted to what."""
        return self.source.fields() | {
            "nobs": self.fit.nobs,
            "model": model_field(self.fit.model),
            "params": numbers(self.fit.params),
            "converged": self.fit.converged,
            "at_bounds": self.fit.at_bounds,
        }


def run_job(model: BaseModel[Any], options: argparse.Namespace) -> Job:
    """Read the file and fit the model."""
    if options.level is not None:
        confidence(options.level)
    source = read_source(options)
    with source.named_in_errors():
        return Job(source, model._prepare(source.returns).fit()._issue_warnings())


def numbers(values: "pd.Series[float] | dict[str, float]") -> dict[str, float | None]:
    """Return values by name, with null for those that JSON cannot hold."""
    return {str(name): float(x) if math.isfinite(x) else None for name, x in values.items()}


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Return a table's rows as JSON objects, its index first."""
    rows = table.reset_index().astype(object).to_dict("records")
    return [{str(name): _plain(value) for name, value in row.items()} for row in rows]


def _plain(value: Any) -> object:
    if pd.isna(value) or (isinstance(value, float) and math.isinf(value)):
        return None
    return label_text(value) if isinstance(value, pd.Timestamp) else value
