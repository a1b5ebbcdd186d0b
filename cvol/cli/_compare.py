"""Roll several models over the same days, and rank their forecasts of volatility."""

import argparse
import os
import re
from typing import Any

import pandas as pd

from cvol._errors import DataError, ModelError
from cvol._util.extras import optional_module
from cvol._util.text import text_table
from cvol.cli._job import records
from cvol.cli._output import check_output, write_table
from cvol.cli._reading import reading_options
from cvol.cli._source import add_source_arguments, read_source
from cvol.evaluation._losses import KINDS
from cvol.io._tables import read_table

_OF_RETURNS = ["garch", "gjr", "egarch"]
_OF_MEASURES = ["har", "har+log", "arma+log"]
_PICTURES = (".png", ".svg", ".pdf")
_SETTINGS = (
    *("window", "horizon", "refit_every", "expanding"),
    *("rescale", "common_days", "loss", "level", "statistic"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's options."""
    add_source_arguments(parser)
    add = parser.add_argument
    add("--realized", metavar="FILE", help="daily measures (default: FILE, if it has a column rv)")
    add("--measure", metavar="NAME", help="the column of realized variance (default: rv)")
    add("--symbol", help="the rows of --realized to use, if it has several symbols")
    add("--models", metavar="MODEL", nargs="+", action="extend", help="such as gjr+t har+log")
    add("--window", type=int, default=1000, help="days in each fit (default: 1000)")
    add("--horizon", type=int, default=1, help="days in each forecast (default: 1)")
    add("--refit-every", type=int, default=1, help="days (default: 1)")
    add("--expanding", action="store_true", help="start every window at the first row")
    add("--rescale", action="store_true", help="scale the measure to the returns' variance")
    add("--common-days", action="store_true", help="drop the days that either file lacks")
    add("--loss", choices=KINDS, help="to rank and test by (default: QLIKE)")
    add("--level", type=float, default=0.9, help="of the confidence set (default: 0.9)")
    add("--statistic", choices=("max", "range"), default="max", help="of the confidence set")
    add("-o", "--output", metavar="OUT", help="write the forecasts, as .csv or .parquet")
    add("--plot", metavar="PICTURE", help="draw the losses, as .png, .svg or .pdf")
    add("--workers", type=int, help="threads (default: one for each core)")


def run(options: argparse.Namespace) -> tuple[dict[str, Any], str]:
    """Return the output as JSON fields and as text."""
    from cvol.evaluation._compare import compare

    check_output(options.output, [options.file, options.realized or options.file])
    _check_picture(options.plot)
    source, (file, realized) = read_source(options), _read_realized(options)
    settings = {name: getattr(options, name) for name in _SETTINGS}
    try:
        result = compare(
            options.models or _OF_RETURNS + _OF_MEASURES * (realized is not None),
            source.returns,
            realized,
            workers=options.workers,
            **settings,
        )
    except (DataError, ModelError) as error:
        flagged = re.sub(r"\b(realized|common_days)=(True)?", _as_flag, str(error))
        raise type(error)(f"{options.file}: {flagged}") from None
    if options.output:
        columns = pd.concat([result.proxy, result.forecasts], axis=1)
        write_table(columns.rename_axis("date"), options.output)
    if options.plot:
        result.plot().savefig(options.plot, dpi=120)
    proxy = f"{file}, column {realized.attrs['measure']}" if realized is not None else None
    fields = source.fields() | settings | {"realized": file, "loss": result.table.columns[0]}
    fields |= {"rescale_factor": result.rescale_factor, "forecasts": len(result.proxy)}
    fields |= {"ranking": records(result.table)}
    heading = [*source.heading(), ("Realized measure", proxy or "none; see --realized")]
    return fields, f"{text_table(heading, align_right=False)}\n\n{result}"


def _as_flag(match: re.Match[str]) -> str:
    return "--" + match[1].replace("_", "-")


def _check_picture(path: str | None) -> None:
    if path is None:
        return
    if not path.lower().endswith(_PICTURES):
        raise ModelError(f"cvol draws {', '.join(_PICTURES)}. Give {path} one of those endings.")
    os.stat(os.path.dirname(path) or ".")
    optional_module("matplotlib", "plot").use("agg")


def _read_realized(options: argparse.Namespace) -> tuple[str | None, pd.DataFrame | None]:
    """Return the file of measures and its table, in which ``rv`` is the chosen one."""
    reading, file = reading_options(options) | {"tz": options.tz}, options.realized or options.file
    if options.realized is None:
        if options.symbol is not None:
            raise ModelError("--symbol applies to --realized. For FILE, use --keep symbol=NAME.")
        table = read_table(file, **reading)
    else:
        keep: Any = None if options.symbol is None else {"symbol": options.symbol}
        try:  # The options describe the first file, and serve this one only if it needs them.
            table = read_table(file, keep=keep)
        except DataError:
            table = read_table(file, **reading | ({"keep": keep} if keep else {}))
    wanted = options.measure or "rv"
    names = [x for x in table if x == wanted] or [
        x for x in table if str(x).lower() == wanted.lower()
    ]
    if not names and options.measure is None:
        if options.realized is None:
            return None, None
        names = list(table.columns)
    if len(names) != 1:
        raise DataError(
            f"{file} needs one column {wanted!r}, and has {', '.join(map(str, table.columns))}. "
            "Name the realized variance with --measure."
        )
    table = table.assign(rv=table[names[0]])
    table.attrs["measure"] = names[0]
    return file, table
