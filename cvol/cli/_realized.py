"""Turn files of trades or quotes into a table of daily realized measures."""

import argparse
import os
import re
from typing import Any

from cvol._errors import ModelError
from cvol._util.inputs import label_text
from cvol._util.text import text_table
from cvol.cli._job import records
from cvol.cli._output import check_output, csv_text, write_table
from cvol.cli._reading import add_reading_arguments, pairs, reading_options
from cvol.realized import Cleaning, daily
from cvol.realized._overnight import METHODS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's options."""
    add = parser.add_argument
    add("files", metavar="FILE", nargs="+", help="ticks: text (packed or not), xlsx or Parquet")
    add("-o", "--output", metavar="OUT", help=".csv or .parquet (default: print CSV)")
    add("--every", default="5min", help="such as 30s, tick or 10ticks (default: 5min)")
    add("--measures", metavar="NAME", nargs="+", default=["rv"], help="such as rv bipower kernel")
    add("--hours", metavar="TIME", nargs="+", help="the open and the close, such as 09:30 16:00")
    add("--early-close", metavar="DATE=TIME", action="append", help="may be repeated")
    add("--symbols", metavar="SYMBOL", nargs="+", help="keep these only")
    add("--symbol-per-file", action="store_true", help="each file's name is its symbol")
    add("--clean", action="store_true", help="apply the cleaning rules")
    add("--venue", nargs="+", help="clean, and keep these exchanges only")
    add("--overnight", choices=METHODS, help="extend the variance to the whole day")
    add("--presort", action="store_true", help="sort all the ticks in memory")
    add("--workers", type=int, help="threads (default: all cores)")
    add_reading_arguments(parser, ticks=True)


def run(options: argparse.Namespace) -> tuple[dict[str, Any], str]:
    """Return the output as JSON fields and as text."""
    check_output(options.output, options.files)
    symbols = options.symbols
    table = daily(
        _by_symbol(options.files) if options.symbol_per_file else options.files,
        options.every,
        [name for names in options.measures for name in names.split(",")],
        _hours(options.hours),
        options.tz,
        early_closes=dict(pairs("--early-close", options.early_close)) or None,
        symbols=symbols[0] if symbols and len(symbols) == 1 else symbols,
        cleaning=Cleaning(venue=options.venue) if options.venue else options.clean,
        overnight=options.overnight,
        presort=options.presort,
        **reading_options(options, ticks=True),
    )
    fields: dict[Any, Any] = {"files": options.files, "output": options.output, **table.attrs}
    if options.json:
        fields["days"] = records(table)
    if options.output is None:
        return fields, csv_text(table).rstrip("\n")
    write_table(table, options.output)
    dates = f"{label_text(table.index[0])} to {label_text(table.index[-1])}"
    counts = {"bad rows": table.attrs["bad_rows"], **table.attrs["removed"]}
    rows = [
        ("Wrote", f"{options.output}: {len(table):,} row(s), {dates}"),
        ("Units", "variances of log returns as fractions, for one day"),
        ("Ticks", f"{table.attrs['read']:,} read, {table.attrs['kept']:,} kept"),
        *(("Left out", f"{count:,}: {rule}") for rule, count in counts.items() if count),
    ]
    return fields, text_table(rows, align_right=False)


def _hours(words: list[str] | None) -> tuple[str, str] | None:
    if words is None:
        return None
    times = re.split("[-, ]+", " ".join(words))
    if len(times) != 2:
        raise ModelError(f"--hours takes an open and a close, such as 09:30 16:00, not {words}.")
    return times[0], times[1]


def _by_symbol(files: list[str]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for file in files:
        name = re.sub(r"(\.(csv|tsv|txt|xlsx|parquet|gz|bz2|xz|zip))+$", "", file, flags=re.I)
        groups.setdefault(os.path.basename(name), []).append(file)
    return groups
