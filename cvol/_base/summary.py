"""A fit described as text for a terminal, and as tables for a notebook."""

import html
import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from cvol._base.fit import BaseFit, normal_pvalue
from cvol._base.returns_fit import ReturnsFit
from cvol._base.violations import summary_notes
from cvol._util.inputs import place
from cvol._util.pickling import pickled_as
from cvol._util.sample import Sample
from cvol._util.text import WIDTH, Rows, html_table, text_table


@dataclass(frozen=True, kw_only=True)
class SummaryParts:
    """What a family adds to the rows that every fit has."""

    title: str
    facts: Rows  # before the estimates
    figures: Rows  # after the criteria
    notes: Sequence[str]
    targeted: Sequence[str] = ()  # those implied parameters that follow from the sample
    estimates: Rows = ()  # in place of the usual table


@pickled_as("Summary")
class Summary(str):
    """Text that shows itself without quotes at a prompt, and as HTML in a notebook."""

    _html: str
    _tables: Sequence[Rows]  # the facts, the estimates under their header, and the figures
    _notes: Sequence[str]

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html


def titled(sample: Sample, description: str) -> str:
    """Return a description after the series' name, if it has one."""
    if sample.name is None:
        return description
    return f"{' '.join(str(sample.name).split())}: {description}"


def span_text(sample: Sample, first: int) -> str:
    """Return the first and last places that count."""
    return f"{place(sample.index, first)} to {place(sample.index, -1)}"


def summarize(fit: BaseFit, kind: str) -> Summary:
    """Do the work of `BaseFit.summary`."""
    parts, status = fit._summary_parts(kind), fit._estimate.status
    title, facts, notes = parts.title, list(parts.facts), list(parts.notes)
    estimates = parts.estimates
    if not estimates:
        estimates, warning = _estimates(fit, kind, parts.targeted)
        if warning:
            notes.append(warning)
    if fit._fitted_nobs is not None:
        facts.append(("Extended from", f"the first {fit._fitted_nobs:,}, which give the estimates"))
    facts.append(("Converged", {"given": "not estimated", "converged": "yes"}.get(status, "NO")))
    tables = [facts, estimates, [*_criteria(fit), *parts.figures]]
    if isinstance(fit, ReturnsFit):
        notes += summary_notes(fit)
    notes += [f"Warning: {text}" for text in fit.warnings]
    blocks = [
        title,
        *(text_table(rows, align_right=rows is not tables[0]) for rows in tables),
        "\n".join(textwrap.fill(note, WIDTH) for note in notes),
    ]
    summary = Summary("\n\n".join(blocks))
    summary._tables, summary._notes = tables, notes
    summary._html = "\n".join(
        [
            '<div class="tex2jax_ignore mathjax_ignore">',
            f"<p><strong>{html.escape(title)}</strong></p>",
            *(html_table(rows, has_header=rows is estimates) for rows in tables),
            *(f"<p>{html.escape(note)}</p>" for note in notes),
            "</div>",
        ]
    )
    return summary


def _estimates(fit: BaseFit, kind: str, targeted: Sequence[str]) -> tuple[Rows, str]:
    """Return the table of parameters and the warning of its standard errors."""
    found, implied = fit._estimate, fit._implied
    params = dict(zip(fit._names, found.theta.tolist(), strict=True))
    if found.status == "given":
        return [("", "given"), *((name, f"{value:.6g}") for name, value in params.items())], ""
    covariance, warning = fit._covariance(kind)
    rows = [("", "estimate", f"{kind} s.e.", "t", "p-value")]
    for k, (name, value) in enumerate(params.items()):
        error = math.sqrt(covariance[k, k])
        shown = "-" if math.isnan(error) else f"{error:.4g}"
        if name in found.fixed:
            cells = ("fixed", "", "")
        elif name in implied:
            cells = ("targeted" if name in targeted else "implied", "", "")
        elif name in fit.at_bounds:
            cells = (shown, "", "on bound")
        elif error > 0:
            p_value = normal_pvalue(value / error)
            cells = (
                shown,
                f"{value / error:.2f}",
                f"{p_value:.4f}" if p_value >= 1e-4 else "<0.0001",
            )
        else:
            cells = (shown, "", "")
        rows.append((name, f"{value:.6g}", *cells))
    return rows, warning


def _criteria(fit: BaseFit) -> Rows:
    criteria = fit._criteria()
    return [
        ("Log-likelihood", f"{fit.loglik:.3f}"),
        ("Akaike (AIC)", f"{criteria['aic']:.3f}"),
        ("Bayes (BIC)", f"{criteria['bic']:.3f}"),
        ("Shibata", f"{criteria['shibata']:.3f}"),
        ("Hannan-Quinn", f"{criteria['hannan_quinn']:.3f}"),
    ]
