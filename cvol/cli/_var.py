"""Give the Value at Risk and expected shortfall after the last date of a file."""

import argparse
from typing import Any

from cvol._base.forecaster import Forecaster
from cvol._base.model import RISK_METHODS
from cvol._base.violations import advice, in_sample
from cvol._util.text import text_table
from cvol.cli._job import run_job
from cvol.cli._model import add_model_arguments, read_model
from cvol.cli._source import add_source_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's options."""
    add_source_arguments(parser)
    add_model_arguments(parser)
    parser.add_argument("--level", type=float, default=0.99, help="confidence (default: 0.99)")
    add_position_arguments(parser)


def add_position_arguments(parser: argparse.ArgumentParser, horizon: str = "periods held") -> None:
    """Add the options that say what is at risk, and how to judge it."""
    parser.add_argument("--horizon", type=int, default=1, help=f"{horizon} (default: 1)")
    parser.add_argument("--side", choices=("long", "short"), default="long", help="(default: long)")
    parser.add_argument(
        "--method", choices=RISK_METHODS, default="parametric", help="(default: parametric)"
    )


def run(options: argparse.Namespace) -> tuple[dict[str, Any], str]:
    """Return the output as JSON fields and as text."""
    job = run_job(read_model(options), options)
    fit = job.fit
    fields, rows = risk_figures(
        fit, job.source.in_fractions, options.level, options.horizon, options.side, options.method
    )
    status = "converged" if fit.converged else "NOT converged"
    bounds = f"; on a bound: {', '.join(fit.at_bounds)}" if fit.at_bounds else ""
    heading = [
        *job.source.heading(),
        ("Model", fit.model._description()),
        ("Fit", f"{fit.nobs:,} returns, {status}{bounds}"),
    ]
    found = in_sample(fit, options.level, options.side, options.method)
    pointer = advice(fit, found)
    fields["in_sample"] = {
        "violations": found.number,
        "expected": found.expected,
        "kupiec_pvalue": found.kupiec().pvalue,
        "rejected": found.is_rejected,
        "advice": pointer or None,
    }
    record = f"{found.number:,} against {found.expected:,.1f} expected ({found.outcome()})"
    of_one_period = ", one period" if options.horizon > 1 else ""
    rows.append((f"Violations in sample{of_one_period}", record))
    table = text_table([*heading, ("", ""), *rows], align_right=False)
    return job.fields() | fields, f"{table}\n\n{pointer}" if pointer else table


def risk_figures(
    forecaster: Forecaster,
    in_fractions: bool,
    level: float,
    horizon: int,
    side: str = "long",
    method: str = "parametric",
) -> tuple[dict[str, Any], list[tuple[str, str]]]:
    """Return the risk of a position as JSON fields and as rows of text."""
    volatility = float(forecaster.forecast(1).volatility.iloc[0])
    risk = forecaster.risk(level, horizon, side=side, method=method)
    method = method_label(method, horizon, forecaster)
    fields = {
        "level": level,
        "horizon": horizon,
        "side": side,
        "method": method,
        "volatility": volatility,
        "value_at_risk": risk.value_at_risk,
        "expected_shortfall": risk.expected_shortfall,
    }
    if horizon > 1:
        fields["value_at_risk_error"] = risk.value_at_risk_error
        fields["expected_shortfall_error"] = risk.expected_shortfall_error

    def shown(figure: float) -> str:
        return f"{figure:.6g}" + (f"  ({figure:.2%})" if in_fractions else "")

    rows = [
        ("Position", position_text(side, horizon, method)),
        ("Next period's volatility", shown(volatility)),
        (f"Value at Risk {100 * level:g}%", shown(risk.value_at_risk)),
        (f"Expected shortfall {100 * level:g}%", shown(risk.expected_shortfall)),
    ]
    if horizon > 1:
        errors = f"VaR {risk.value_at_risk_error:.2g}, ES {risk.expected_shortfall_error:.2g}"
        rows.append(("Errors of simulation", errors))
    return fields, rows


def method_label(method: str, horizon: int, forecaster: Forecaster) -> str:
    """Return how a figure is found."""
    if method != "parametric":
        return method
    source = " from standardized residuals" if forecaster._origin.needs_residuals else ""
    return "exact" if horizon == 1 else f"simulation{source}"


def position_text(side: str, horizon: int, method: str) -> str:
    """Return the row of a heading that says what is at risk."""
    return f"{side}, held {horizon} period{'s' * (horizon > 1)} ({method})"
