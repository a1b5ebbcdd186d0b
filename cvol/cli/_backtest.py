"""Forecast the Value at Risk of each day from the days before it, and test those forecasts."""

import argparse
from typing import Any

from cvol._util.inputs import label_text
from cvol._util.text import text_table
from cvol.cli._job import records
from cvol.cli._model import add_model_arguments, model_field, read_model
from cvol.cli._source import add_source_arguments, read_source
from cvol.cli._var import add_position_arguments
from cvol.risk._backtesting import backtest


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's options."""
    add_source_arguments(parser)
    add_model_arguments(parser)
    parser.add_argument(
        "--window", type=int, default=1000, help="returns in each fit (default: 1000)"
    )
    parser.add_argument(
        "--expanding", action="store_true", help="start every window at the first row"
    )
    parser.add_argument("--refit-every", type=int, default=1, help="periods (default: 1)")
    parser.add_argument(
        "--level", type=float, nargs="+", action="extend", help="(default: 0.99 0.95)"
    )
    add_position_arguments(parser)
    parser.add_argument("--workers", type=int, help="threads (default: one for each core)")


def run(options: argparse.Namespace) -> tuple[dict[str, Any], str]:
    """Return the output as JSON fields and as text."""
    model, source = read_model(options), read_source(options)
    names = ("window", "refit_every", "expanding", "horizon", "side", "method")
    settings = {name: getattr(options, name) for name in names}
    with source.named_in_errors():
        levels = options.level or (0.99, 0.95)
        test = backtest(model, source.returns, levels=levels, workers=options.workers, **settings)
    table, fits, tests = test.table, test.fits, test.tests()
    counts = {
        "forecasts": len(table),
        "refits": len(fits),
        "failed_refits": int((~fits["converged"]).sum()),
    }
    fields = source.fields() | {"model": model_field(model)} | settings | counts
    kind = "expanding from" if options.expanding else "moving,"
    rows = [
        *source.heading(),
        ("Model", model._description()),
        (
            "Window",
            f"{kind} {options.window:,} returns; {len(fits):,} refits, "
            f"{counts['failed_refits']} failed",
        ),
        ("Position", f"{options.side}, held {options.horizon} period(s), {options.method}"),
        (
            "Forecasts",
            f"{len(table):,}, {label_text(table.index[0])} to {label_text(table.index[-1])}",
        ),
    ]
    blocks = [text_table(rows, align_right=False)]
    for level, part in tests.groupby("level", sort=False):
        cells = [(f"Level {level}", "statistic", "p-value")]
        cells += [(name, _shown(x), _shown(p)) for (_, name), x, p, _ in part.itertuples(name=None)]
        lines = zip(text_table(cells).splitlines(), ["", *part["note"]], strict=True)
        width = len(text_table(cells).partition("\n")[0])
        blocks.append("\n".join(f"{line:{width}}   {note}".rstrip() for line, note in lines))
    return fields | {"tests": records(tests)}, "\n\n".join(blocks)


def _shown(figure: float) -> str:
    return f"{figure:.4g}".replace("nan", "")
