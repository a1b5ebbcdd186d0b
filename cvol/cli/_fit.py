"""Fit a volatility model to a file, and forecast from its last date."""

import argparse
from typing import Any

from cvol._errors import ModelError
from cvol._util.text import text_table
from cvol.cli._book import run_book
from cvol.cli._job import numbers, run_job
from cvol.cli._model import add_model_arguments, read_model
from cvol.cli._source import add_source_arguments
from cvol.cli._states import remember, save_first_state
from cvol.cli._var import add_position_arguments, risk_figures


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's options."""
    add_source_arguments(parser)
    add_model_arguments(parser)
    add_position_arguments(parser, horizon="periods to forecast, and to hold")
    parser.add_argument(
        "--level", type=float, help="also give VaR and ES over the horizon at this confidence"
    )
    parser.add_argument("--save", metavar="STATE", help="write a state for 'cvol update'")
    parser.add_argument("--all-columns", action="store_true", help="fit each column, as a book")


def run(options: argparse.Namespace) -> tuple[dict[str, Any], str]:
    """Return the output as JSON fields and as text."""
    model = read_model(options)
    if not model._capabilities.online and (options.all_columns or options.save is not None):
        flag = "--all-columns" if options.all_columns else "--save"
        raise model._refusal("state", f"{flag} needs one: drop it, or choose another model.")
    if options.all_columns:
        return run_book(model, options)
    if options.level is None and (options.side, options.method) != ("long", "parametric"):
        raise ModelError("--side and --method are about the VaR, which needs --level. Add it.")
    job = run_job(model, options)
    fit = job.fit
    forecast = fit.forecast(options.horizon)
    table = forecast.to_frame()
    figures = {
        "loglik": fit.loglik,
        "aic": fit.aic,
        "bic": fit.bic,
        "persistence": fit.persistence,
        "half_life": fit.half_life,
        "long_run_variance": fit.long_run_variance,
    }
    fields = job.fields() | numbers(figures)
    fields["std_errors"] = numbers(fit.std_errors())
    fields["forecast"] = {"method": forecast.method} | {
        name: table[name].tolist() for name in table
    }
    steps = [(str(step), *(f"{x:.6g}" for x in row)) for step, *row in table.itertuples()]
    blocks = [
        text_table(job.source.heading(), align_right=False),
        fit.summary(),
        f"Forecast ({forecast.method})\n{text_table([('step', *table.columns), *steps])}",
    ]
    if options.level is not None:
        risk_fields, rows = risk_figures(
            fit,
            job.source.in_fractions,
            options.level,
            options.horizon,
            options.side,
            options.method,
        )
        fields |= risk_fields
        blocks.append(text_table(rows, align_right=False))
    if options.save is not None:
        save_first_state(remember(fit.state(), job.source), options)
        blocks.append(f"Saved the state to {options.save}.")
    return fields, "\n\n".join(blocks)
