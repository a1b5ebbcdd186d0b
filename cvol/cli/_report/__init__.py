"""Write one self-contained page on a file's models, their tests and their risk, for a validator."""

import argparse
from typing import Any

from cvol._base.model import RISK_METHODS
from cvol._errors import ModelError, ModelWarning, warn
from cvol._util.extras import optional_module
from cvol._util.text import text_table
from cvol.cli import _select
from cvol.cli._job import Job
from cvol.cli._model import add_model_flag
from cvol.cli._output import check_place
from cvol.saving._files import write_whole


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's options."""
    add = parser.add_argument
    add("-o", "--output", metavar="PAGE", required=True, help="such as report.html")
    _select.add_arguments(parser)
    add_model_flag(parser, "the first in the ranking")
    add("--level", type=float, nargs="+", action="extend", help="(default: 0.99 0.95)")
    add("--horizon", type=int, default=10, help="periods to forecast (default: 10)")
    add("--side", choices=("long", "short"), default="long", help="(default: long)")
    add(
        "--method",
        choices=[
            name for name in RISK_METHODS if name != "historical"
        ],  # which would test no model
        default="parametric",
        help="(default: parametric)",
    )
    add("--window", type=int, help="returns in each backtest fit (default: half, up to 1000)")
    add("--expanding", action="store_true", help="start every window at the first row")
    add("--refit-every", type=int, default=1, help="periods (default: 1)")


def run(options: argparse.Namespace) -> tuple[dict[str, Any], str]:
    """Return the output as JSON fields and as text."""
    check_place(options.output, [options.file])
    if not options.output.lower().endswith((".html", ".htm")):
        raise ModelError(f"The report is a web page. Give {options.output} the ending .html.")
    for package in ("jinja2", "matplotlib"):
        optional_module(package, "plot")
    from cvol.cli._report._page import render
    from cvol.cli._report._study import conduct
    from cvol.cli._report._verdict import judge

    study = conduct(options)
    if "horizon" in study.gaps:
        warn(ModelWarning(f"VaR and ES are for one period only. {study.gaps['horizon']}"))
    verdict = judge(study)
    # A file's name may hold bytes that are no text.
    write_whole(options.output, render(study, verdict).encode(errors="backslashreplace"))
    fields = Job(study.source, study.fit).fields() | {
        "output": options.output,
        "sha256": study.digest,
        "verdict": verdict.status,
        "findings": [finding._asdict() for finding in verdict.findings],
    }
    rows = [
        ("Wrote", options.output),
        *study.source.heading(),
        ("Model", study.fit.model._description()),
        ("Verdict", verdict.headline),
        *((f"  {finding.topic}", finding.status) for finding in verdict.findings),
    ]
    return fields, text_table(rows, align_right=False)
