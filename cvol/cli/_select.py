"""Fit a grid of models to a file, and rank them by an information criterion."""

import argparse
from collections.abc import Sequence
from typing import Any

import pandas as pd

from cvol._base.selection import CRITERIA, Selection
from cvol._util.text import text_table
from cvol.cli._job import Job, records
from cvol.cli._source import add_source_arguments, read_source
from cvol.components._layout import PREMIUMS
from cvol.garch._fit import Fit
from cvol.garch._selection import DISTS, MEANS, VARIANCES, select

_GRID = {"mean": MEANS, "variance": VARIANCES, "dist": DISTS}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's options."""
    add_source_arguments(parser)
    for name, usual in _GRID.items():
        parser.add_argument(
            f"--{name}", nargs="+", action="extend", help=f"(default: {' '.join(usual)})"
        )
    parser.add_argument(
        "--in-mean", nargs="+", action="extend", choices=["none", *PREMIUMS], help="(default: none)"
    )
    parser.add_argument("--criterion", choices=CRITERIA, default="bic", help="(default: bic)")
    parser.add_argument("--workers", type=int, help="threads (default: one for each core)")


def run(options: argparse.Namespace) -> tuple[dict[str, Any], str]:
    """Return the output as JSON fields and as text."""
    source = read_source(options)
    with source.named_in_errors():
        selection = rank(source.returns, options)
    fields = Job(source, selection.best).fields()
    fields |= {"criterion": options.criterion, "ranking": records(selection.table)}
    return fields, f"{text_table(source.heading(), align_right=False)}\n\n{selection}"


def grid(options: argparse.Namespace) -> dict[str, Sequence[str]]:
    """Return the means, variances, distributions and in-mean terms to combine."""
    return {name: getattr(options, name) or usual for name, usual in _GRID.items()} | {
        "in_mean": options.in_mean or ["none"]
    }


def rank(returns: "pd.Series[float]", options: argparse.Namespace) -> Selection[Fit]:
    """Fit the grid that the options name."""
    means, variances, dists, forms = grid(options).values()
    return select(
        returns,
        means,
        variances,
        dists,
        in_means=[None if form == "none" else form for form in forms],
        criterion=options.criterion,
        workers=options.workers,
    )
