"""From the options to a fit, and from results to JSON."""

import argparse
import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from cvol._util.arguments import confidence
from cvol._util.inputs import label_text
from cvol.cli._source import Source, add_source_arguments, read_source
from cvol.components._layout import PREMIUMS
from cvol.components._text import DISTRIBUTIONS, MEANS, VARIANCES
from cvol.garch._fit import Fit
from cvol.garch._model import Model
from cvol.saving._models import model_record


def add_model_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options that choose the data and the model."""
    add_source_arguments(parser)
    for flag, default, register in (
        ("--mean", "constant", MEANS),
        ("--variance", "garch(1,1)", VARIANCES),
        ("--dist", "normal", DISTRIBUTIONS),
    ):
        parser.add_argument(
            flag, default=default, help=f"{', '.join(register)} (default: {default})"
        )
    parser.add_argument("--in-mean", choices=PREMIUMS, help="a term in the mean (default: none)")


def read_model(options: argparse.Namespace) -> Model:
    """Return the model that the options name."""
    return Model(options.mean, options.variance, options.dist, in_mean=options.in_mean)


@dataclass(frozen=True)
class Job:
    """A fitted column of a file."""

    source: Source
    fit: Fit

    def fields(self) -> dict[str, Any]:
        """Return the JSON fields that say what was fitted to what."""
        return self.source.fields() | {
            "nobs": self.fit.nobs,
            "model": model_record(self.fit.model),
            "params": numbers(self.fit.params),
            "converged": self.fit.converged,
            "at_bounds": self.fit.at_bounds,
        }


def run_job(options: argparse.Namespace) -> Job:
    """Read the file and fit the model."""
    model = read_model(options)
    if options.level is not None:
        confidence(options.level)
    source = read_source(options)
    with source.named_in_errors():
        return Job(source, model.fit(source.returns))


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
