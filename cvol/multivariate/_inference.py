"""Standard errors of a fit in two steps, and its summary.

To first order, the second step's scores move with the first step's errors, which are sums over
periods too. Adding that effect to each period's score gives the usual sandwich (Newey and
McFadden, 1994).
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.linalg import block_diag

from cvol._base.book_state import listed
from cvol._base.sandwich import assemble, differences, newey_west, usual_lags
from cvol._base.summary import Summary, compose
from cvol._util.arguments import Floats
from cvol._util.inputs import place
from cvol.garch._fit import Fit
from cvol.garch._fitting import completed
from cvol.multivariate._covariance import BEKK
from cvol.multivariate._entrywise import EntryLikelihood
from cvol.multivariate._fit import MultivariateFit
from cvol.multivariate._scalar import ScalarLikelihood


def two_step_covariance(fit: MultivariateFit, kind: str, lags: int | None) -> tuple[Floats, str]:
    """Return the covariance within the joint parameters and within each margin, and any caveat."""
    joint, caveat = _joint_covariance(fit, kind, lags)
    blocks = {label: own._covariance(kind, lags) for label, own in fit._margins.items()}
    if doubtful := [label for label, (_, text) in blocks.items() if text]:
        caveat += (
            f" The margins of {listed(doubtful)} end on a bound or are not determined, where the "
            "usual theory of standard errors fails."
        )
    parts = [joint] * bool(joint.size) + [block for block, _ in blocks.values()]
    return np.asarray(block_diag(*parts)) if parts else joint, caveat.strip()


def _joint_covariance(fit: MultivariateFit, kind: str, lags: int | None) -> tuple[Floats, str]:
    names, shocks, dynamics = tuple(fit._joint), fit._trace.shocks, fit._dynamics
    free = [k for k, name in enumerate(names) if name not in fit._joint_fixed]
    if not free:
        return np.full((len(names), len(names)), np.nan), ""
    theta, every = fit._theta[free], list(range(len(free)))
    likelihood: ScalarLikelihood | EntryLikelihood
    if dynamics.is_scalar:
        composite = fit.model._is_composite(shocks.shape[1])
        likelihood = ScalarLikelihood(shocks, dynamics, tuple(names[k] for k in free), composite)
    else:
        free_nu = "nu" in names and "nu" not in fit._joint_fixed
        likelihood = EntryLikelihood(shocks, dynamics, isinstance(fit.model, BEKK), free_nu)
    scores = likelihood.scores(theta)[1]
    information = np.einsum("kt,kt->k", scores, scores)
    hessian = -differences(likelihood.gradient, theta, every, information)
    if fit._margins and isinstance(likelihood, ScalarLikelihood):
        scores += _first_step_effect(fit, likelihood, theta, information)
    if kind == "hac":
        meat = newey_west(scores, usual_lags(fit.nobs) if lags is None else lags)
    else:
        meat = scores @ scores.T
    return assemble(names, free, (hessian + hessian.T) / 2, meat, fit._joint_bounds, kind)


def _first_step_effect(
    fit: MultivariateFit, likelihood: ScalarLikelihood, theta: Floats, information: Floats
) -> Floats:
    """Return how each period moves the joint gradient, by way of the margins' estimates."""

    def shock_slopes(values: Floats) -> tuple[float, Floats]:
        slopes = likelihood.shock_slopes(values).reshape(-1)
        return float(slopes.sum()), slopes

    by_shock = differences(shock_slopes, theta, list(range(len(theta))), information)
    by_shock = np.nan_to_num(by_shock, copy=False).reshape(len(theta), fit.nobs, -1)
    effect = np.zeros((len(theta), fit.nobs))
    for column, margin in enumerate(fit._margins.values()):
        if margin._estimated:
            slopes, errors = _margin_terms(margin)
            effect += by_shock[:, :, column] @ slopes.T @ errors
    return effect


def _margin_terms(margin: Fit) -> tuple[Floats, Floats]:
    """Return, by parameter and period, the slope of z and the period's share in the error."""
    setup, by_name = margin._setup, margin._scores()
    free = [setup.layout.names.index(name) for name in margin._estimated]
    scores = np.array([by_name[name] for name in margin._estimated])

    def shocks(theta: Floats) -> tuple[float, Floats]:
        with np.errstate(all="ignore"):
            trace = setup.trace(completed(setup, theta))
            z = trace.residuals / trace.volatility
            return float(z.sum()), z

    slopes = differences(shocks, margin._theta, free, np.einsum("kt,kt->k", scores, scores))
    # A parameter that has no standard error is held.
    inverse = np.nan_to_num(margin._covariance("hessian", None)[0][np.ix_(free, free)])
    return np.nan_to_num(slopes), inverse @ scores


def summarize(fit: MultivariateFit, kind: str) -> Summary:
    """Do the work of `MultivariateFit.summary`."""
    panel, title = fit._panel, fit.model._description()
    facts = [
        ("Assets", f"{len(panel.assets):,}: {listed(panel.assets)}"),
        ("Observations", f"{fit.nobs:,}, {place(panel.index, 0)} to {place(panel.index, -1)}"),
    ]
    if fit.model._is_composite(len(panel.assets)) and fit._verdict != "given":
        facts.append(("Estimated by", "composite likelihood of all pairs"))
    figures = [("Persistence", f"{fit.persistence:.6f}")] * (not fit._dynamics.is_constant)
    implied = {
        f"{name}[{label}]": "implied"
        for label, margin in fit._margins.items()
        for name in margin._setup.unsearched
    }
    return compose(fit, kind, title[0].upper() + title[1:], facts, figures, [*_notes(fit)], implied)


def _notes(fit: MultivariateFit) -> Iterator[str]:
    yield "Figures are per period, in the units of the returns."
    model, dynamics = fit.model, fit._dynamics
    moments = ["means"] * model._has_level
    moments += ["targets" if fit._mixing.loadings is None else "loadings"] * dynamics.is_scalar
    if fit._verdict != "given" and fit._joint:
        if fit._margins:
            yield "The joint parameters' standard errors account for the estimation of the margins."
        if moments:
            yield f"The standard errors do not account for the {' and '.join(moments)}."
    if moments:
        yield f"The {' and '.join(moments)} are in params."
    if any(margin.model.dist._skewed for margin in fit._margins.values()):
        yield "The joint law is symmetric, so only method='fhs' has the margins' skew."
    if math.isnan(fit.loglik):
        yield "There is no likelihood, as the covariance matrices are singular."
