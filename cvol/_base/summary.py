"""A fit described as text for a terminal, and as tables for a notebook."""

import html
import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence

from cvol._base.fit import Estimates
from cvol._util.inputs import place
from cvol._util.sample import Sample
from cvol.garch._fit import Fit

_WIDTH = 78
_Rows = Sequence[Sequence[str]]


class Summary(str):
    """Text that shows itself without quotes at a prompt, and as HTML in a notebook."""

    _html: str
    _tables: Sequence[_Rows]  # the facts, the estimates under their header, and the figures
    _notes: Sequence[str]

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html


def summarize(fit: Fit, kind: str) -> Summary:
    """Do the work of `Fit.summary`."""
    setup = fit._setup
    facts = [
        ("Observations", f"{fit.nobs:,}, {span_text(setup.sample, setup.hold_back)}"),
        ("Start-up", str(setup.init)),
    ]
    unsearched = {name: "targeted" if name == "omega" else "implied" for name in setup.unsearched}
    title = titled(setup.sample, fit.model._description())
    return compose(fit, kind, title, facts, _figures(fit), list(_notes(fit)), unsearched)


def titled(sample: Sample, description: str) -> str:
    """Return a description after the series' name, if it has one."""
    if sample.name is None:
        return description
    return f"{' '.join(str(sample.name).split())}: {description}"


def span_text(sample: Sample, first: int) -> str:
    """Return the first and last places that count."""
    return f"{place(sample.index, first)} to {place(sample.index, -1)}"


def compose(
    fit: Estimates,
    kind: str,
    title: str,
    facts: _Rows,
    figures: _Rows,
    notes: Sequence[str],
    unsearched: Mapping[str, str],
    own_estimates: _Rows = (),
) -> Summary:
    """Return a model's own rows and notes, together with those that every fit has."""
    estimates, caveat = (own_estimates, "") if own_estimates else _estimates(fit, kind, unsearched)
    status = "not estimated" if fit._verdict == "given" else "yes" if fit.converged else "NO"
    tables = [[*facts, ("Converged", status)], estimates, [*_criteria(fit), *figures]]
    notes = [*notes, *filter(None, [caveat]), *(f"Warning: {text}" for text in fit.warnings)]
    blocks = [
        title,
        *(text_table(rows, align_right=rows is not tables[0]) for rows in tables),
        "\n".join(textwrap.fill(note, _WIDTH) for note in notes),
    ]
    summary = Summary("\n\n".join(blocks))
    summary._tables, summary._notes = tables, notes
    summary._html = "\n".join(
        [
            '<div class="tex2jax_ignore mathjax_ignore">',
            f"<p><strong>{html.escape(title)}</strong></p>",
            *(_html_table(rows, has_header=rows is estimates) for rows in tables),
            *(f"<p>{html.escape(note)}</p>" for note in notes),
            "</div>",
        ]
    )
    return summary


def text_table(rows: _Rows, align_right: bool = True) -> str:
    """Return rows as aligned columns, the first to the left."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    justify = str.rjust if align_right else str.ljust
    return "\n".join(
        "   ".join([row[0].ljust(widths[0]), *map(justify, row[1:], widths[1:])]).rstrip()
        for row in rows
    )


def _html_table(rows: _Rows, has_header: bool) -> str:
    lines = []
    for number, (label, *cells) in enumerate(rows):
        tag = "th" if has_header and number == 0 else "td"
        lines.append(
            f'<tr><th style="text-align:left;padding:2px 10px">{html.escape(label)}</th>'
            + "".join(
                f'<{tag} style="text-align:right;padding:2px 10px">{html.escape(cell)}</{tag}>'
                for cell in cells
            )
            + "</tr>"
        )
    return f'<table style="margin-bottom:1em">{"".join(lines)}</table>'


def _estimates(fit: Estimates, kind: str, unsearched: Mapping[str, str]) -> tuple[_Rows, str]:
    """Return the table of parameters and the caveat of its standard errors."""
    params = dict(zip(fit._names, fit._theta.tolist(), strict=True))
    if fit._verdict == "given":
        return [("", "given"), *((name, f"{value:.6g}") for name, value in params.items())], ""
    covariance, caveat = fit._covariance(kind, None)
    rows = [("", "estimate", f"{kind} s.e.", "t", "p-value")]
    for k, (name, value) in enumerate(params.items()):
        error = math.sqrt(covariance[k, k])
        shown = "-" if math.isnan(error) else f"{error:.4g}"
        if name in fit._fixed:
            cells = ("fixed", "", "")
        elif name in unsearched:
            cells = (unsearched[name], "", "")
        elif name in fit.at_bounds:
            cells = (shown, "", "on bound")
        elif error > 0:
            p_value = math.erfc(abs(value) / error / math.sqrt(2))
            cells = (
                shown,
                f"{value / error:.2f}",
                f"{p_value:.4f}" if p_value >= 1e-4 else "<0.0001",
            )
        else:
            cells = (shown, "", "")
        rows.append((name, f"{value:.6g}", *cells))
    return rows, caveat


def _criteria(fit: Estimates) -> _Rows:
    criteria = fit._criteria()
    return [
        ("Log-likelihood", f"{fit.loglik:.3f}"),
        ("Akaike (AIC)", f"{criteria['aic']:.3f}"),
        ("Bayes (BIC)", f"{criteria['bic']:.3f}"),
        ("Shibata", f"{criteria['shibata']:.3f}"),
        ("Hannan-Quinn", f"{criteria['hannan_quinn']:.3f}"),
    ]


def _figures(fit: Fit) -> _Rows:
    is_joint = fit._setup.realized is not None
    return [
        *[("Partial log-likelihood", f"{fit.partial_loglik:.3f}")] * is_joint,
        ("Persistence", f"{fit.persistence:.6f}"),
        ("Half-life (periods)", f"{fit.half_life:.1f}"),
        ("Long-run variance", f"{fit._long_run:.6g}"),
        ("Long-run volatility", f"{math.sqrt(fit._long_run):.6g}"),
    ]


def _notes(fit: Fit) -> Iterator[str]:
    yield "Figures are per period, in the units of the returns."
    if fit._setup.realized is not None:
        yield (
            "The log-likelihood and the criteria are joint, of the returns and the log realized "
            "measure. Compare only the partial one, of the returns alone, with other variances."
        )
    if fit._origin.needs_residuals:
        yield (
            "Under this law the expected variance is infinite beyond one period, or has no closed "
            "form, so forecasts and the long-run variance draw on the standardized residuals."
        )
        yield from filter(None, [fit._origin.doubt_about_shocks()])
    if not fit.model.variance._has_exact_forecast(fit._origin.params):
        is_known = not math.isnan(fit._long_run)
        yield f"The long-run variance has no closed form{', and is simulated' * is_known}."
    if fit._setup.layout.x_variance:
        yield "The long-run variance holds the regressors at their sample means; nan if negative."
    if fit._setup.targeted:
        yield "The standard errors take the targeted variance as known."
