"""Fill the template. Whatever comes from a file or the command line is escaped there."""

import os
import shlex
import subprocess
import sys
from functools import cache

import jinja2

from cvol._util.inputs import label_text
from cvol._version import __version__
from cvol.cli._report import _tables, _words
from cvol.cli._report._models import account_of
from cvol.cli._report._pictures import draw
from cvol.cli._report._provenance import settings
from cvol.cli._report._study import Study
from cvol.cli._report._verdict import Verdict
from cvol.diagnostics._shocks import is_mixture, uses_kalman


def render(study: Study, verdict: Verdict) -> str:
    """Return the page."""
    summary, model = study.fit.summary(), study.fit.model
    account = account_of(model)
    _, estimates, figures = summary._tables
    return _template().render(
        study=study,
        verdict=verdict,
        tables=_tables,
        pictures=draw(study),
        file_name=os.path.basename(study.source.file),
        model=model._description(),
        account=account,
        is_mixture=is_mixture(study.fit),
        uses_kalman=uses_kalman(study.fit),
        has_regimes="probabilities" in model._capabilities.plots,
        estimates=_tables.estimates(estimates, account),
        figures=_tables.figures(figures),
        notes=[note for note in summary._notes if not note.startswith("Warning:")],
        shocks=_words.METHODS[study.options.method],
        command=_command_line(study.options.words),
        settings=settings(study, account),
        version=__version__,
    )


def _command_line(words: list[str]) -> str:
    """Return the words as this system's shell would take them."""
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "amount": _words.amount,
        "counted": _words.counted,
        "label": label_text,
        "message": _words.for_the_page,
        "percent": _words.percent,
    }
    return environment.get_template("page.html")
