"""What the summary of a `Fit` says beside its estimates."""

import math
from collections.abc import Iterator

from cvol._base.summary import SummaryParts, span_text, titled
from cvol.garch._fit import Fit


def summary_parts(fit: Fit) -> SummaryParts:
    """Do the work of `Fit._summary_parts`."""
    setup = fit._setup
    return SummaryParts(
        title=titled(setup.sample, fit.model._description()),
        facts=[
            ("Observations", f"{fit.nobs:,}, {span_text(setup.sample, setup.hold_back)}"),
            ("Start-up", str(setup.init)),
        ],
        figures=list(_figures(fit)),
        notes=list(_notes(fit)),
        targeted=("omega",),
    )


def _figures(fit: Fit) -> Iterator[tuple[str, str]]:
    if fit._setup.realized is not None:
        yield "Partial log-likelihood", f"{fit.partial_loglik:.3f}"
    yield "Persistence", f"{fit.persistence:.6f}"
    yield "Half-life (periods)", f"{fit.half_life:.1f}"
    yield "Long-run variance", f"{fit._long_run:.6g}"
    yield "Long-run volatility", f"{math.sqrt(fit._long_run):.6g}"


def _notes(fit: Fit) -> Iterator[str]:
    yield "Figures are per period, in the units of the returns."
    if fit._setup.realized is not None:
        yield (
            "The log-likelihood and the criteria are joint, of the returns and the log realized "
            "measure. Compare only the partial one, of the returns alone, with other variances."
        )
    if fit._origin.needs_residuals:
        yield (
            "Under this distribution the expected variance is infinite beyond one period, or has "
            "no closed form, so forecasts and the long-run variance draw on the standardized "
            "residuals."
        )
        if warning := fit._origin.warning(resampling=True):
            yield warning
    if not fit.model.variance._has_exact_forecast(fit._origin.params):
        remedy = "" if math.isnan(fit._long_run) else ", and is simulated"
        yield f"The long-run variance has no closed form{remedy}."
    if fit._setup.layout.x_variance:
        yield "The long-run variance holds the regressors at their sample means; nan if negative."
    if fit._setup.targeted:
        yield "The standard errors take the targeted variance as known."
