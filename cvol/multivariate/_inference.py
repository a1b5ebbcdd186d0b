"""Standard errors of a fit in two steps, and its summary.

To first order, the second step's scores move with the first step's errors, which are sums over
periods too. Adding that effect to each period's score gives the usual sandwich (Newey and
McFadden, 1994).
"""

import math
from collections.abc import Iterator
from typing import cast

import numpy as np
from scipy.linalg import block_diag

from cvol._base.sandwich import (
    Covariance,
    Derivatives,
    differences,
    negative_hessian,
    newey_west,
    usual_lags,
)
from cvol._base.summary import SummaryParts
from cvol._util.arguments import Floats
from cvol._util.inputs import place
from cvol._util.text import listed
from cvol.garch._fit import Fit
from cvol.garch._fitting import completed
from cvol.multivariate._covariance import BEKK
from cvol.multivariate._ensemble import Ensemble
from cvol.multivariate._entrywise import EntryLikelihood
from cvol.multivariate._fit import MultivariateFit
from cvol.multivariate._model import MultivariateModel, second_step_inputs
from cvol.multivariate._scalar import ScalarLikelihood


class JointDerivatives(Derivatives):
    """Those of the second step. Its scores include the effect of the first."""

    def __init__(self, fit: MultivariateFit) -> None:
        names, dynamics = tuple(fit._joint), fit._dynamics
        shocks = second_step_inputs(fit.model, fit._filtered.standardized, fit._margins)
        super().__init__([k for k, name in enumerate(names) if name not in fit._joint_fixed])
        self._fit, self._theta = fit, fit._theta[self.free]
        self._likelihood: ScalarLikelihood | EntryLikelihood
        if dynamics.is_scalar:
            searched = tuple(names[k] for k in self.free)
            self._likelihood = fit.model._likelihood(shocks, dynamics, searched)
        else:
            is_bekk = isinstance(fit.model, BEKK)
            free_nu = "nu" in names and "nu" not in fit._joint_fixed
            self._likelihood = EntryLikelihood(shocks, dynamics, is_bekk, free_nu)
        self._own_scores = self._likelihood.scores(self._theta)[1]
        self._information = np.einsum("kt,kt->k", self._own_scores, self._own_scores)

    def scores(self) -> Floats:
        fit, likelihood = self._fit, self._likelihood
        if not (fit._margins and isinstance(likelihood, ScalarLikelihood)):
            return self._own_scores.copy()
        return self._own_scores + _first_step_effect(
            fit, likelihood, self._theta, self._information
        )

    def hessian(self) -> Floats:
        every = list(range(len(self.free)))
        return negative_hessian(self._likelihood.gradient, self._theta, every, self._information)


def block_covariance(fit: MultivariateFit, kind: str, lags: int | None) -> Covariance:
    """Return the covariance within the joint parameters and within each margin; 0 elsewhere."""
    names = tuple(fit._joint)
    joint = Covariance(np.full((len(names), len(names)), np.nan))
    if len(names) > len(fit._joint_fixed):
        joint = fit._derivatives().covariance(kind, lags, names, fit._joint_bounds)
    margins = {label: own._covariance(kind, lags) for label, own in fit._margins.items()}
    warning = joint.warning
    if warned := [label for label, own in margins.items() if own.warning]:
        warning += (
            f" The margins of {listed(warned)} end on a bound or are not determined, where the "
            "usual theory of standard errors fails."
        )
    blocks = [own.matrix for own in (joint, *margins.values()) if own.matrix.size]
    return Covariance(np.asarray(block_diag(*blocks)) if blocks else joint.matrix, warning.strip())


def with_cross_terms(fit: MultivariateFit, blocks: Floats, kind: str, lags: int | None) -> Floats:
    """Complete `block_covariance`, from each period's share in the error of every estimate."""
    joint_names, shares = tuple(fit._joint), []
    if len(joint_names) > len(fit._joint_fixed):
        shares.append(_error_shares(fit._derivatives(), joint_names, fit._joint_bounds))
    else:
        shares.append(np.zeros((len(joint_names), fit.nobs)))
    for margin in fit._margins.values():
        shares.append(_error_shares(margin._derivatives(), margin._names, tuple(margin.at_bounds)))
    sizes, rows = list(map(len, shares)), np.vstack(shares)
    if kind == "hac":
        products = newey_west(rows, usual_lags(fit.nobs) if lags is None else lags)
    else:
        products = rows @ rows.T
    block_of = np.repeat(np.arange(len(sizes)), sizes)
    whole = np.where(block_of[:, None] == block_of, blocks, products)
    is_missing = np.isnan(np.diag(blocks))
    return np.where(is_missing[:, None] | is_missing, np.nan, whole)


def _error_shares(
    derivatives: Derivatives, names: tuple[str, ...], at_bounds: tuple[str, ...]
) -> Floats:
    """Return the inverse Hessian times each period's score; 0 for a parameter that is held."""
    inverse = derivatives.covariance("hessian", None, names, at_bounds).matrix
    return np.asarray(np.nan_to_num(inverse[:, derivatives.free]) @ derivatives.scores())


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
            slopes, errors = _margin_terms(fit.model, cast(Fit, margin))
            effect += by_shock[:, :, column] @ slopes.T @ errors
    return effect


def _margin_terms(model: MultivariateModel, margin: Fit) -> tuple[Floats, Floats]:
    """Return the derivative of the second step's input, and each period's share in the error."""
    setup, by_name = margin._setup, margin._scores()
    free = margin._free
    scores = np.array([by_name[name] for name in margin._estimated])

    def shocks(theta: Floats) -> tuple[float, Floats]:
        with np.errstate(all="ignore"):
            theta = completed(setup, theta)
            filtered = setup.run_filter(theta)
            z = filtered.residuals / filtered.volatility
            z = model._second_step_input(z, margin.model, theta)
            return float(z.sum()), z

    slopes = differences(
        shocks, margin._estimate.theta, free, np.einsum("kt,kt->k", scores, scores)
    )
    # A parameter that has no standard error is held.
    inverse = np.nan_to_num(margin._covariance("hessian").matrix[np.ix_(free, free)])
    return np.nan_to_num(slopes), inverse @ scores


def summary_parts(fit: MultivariateFit) -> SummaryParts:
    """Do the work of `MultivariateFit._summary_parts`."""
    panel, title = fit._panel, fit.model._description()
    facts = [
        ("Assets", f"{len(panel.assets):,}: {listed(panel.assets)}"),
        ("Observations", f"{fit.nobs:,}, {place(panel.index, 0)} to {place(panel.index, -1)}"),
    ]
    if fit.model._is_composite(len(panel.assets)) and fit._status != "given":
        facts.append(("Estimated by", "composite likelihood of all pairs"))
    figures = [] if fit._dynamics.is_constant else [("Persistence", f"{fit.persistence:.6f}")]
    return SummaryParts(
        title=title[0].upper() + title[1:], facts=facts, figures=figures, notes=list(_notes(fit))
    )


def _notes(fit: MultivariateFit) -> Iterator[str]:
    yield "Figures are per period, in the units of the returns."
    model, dynamics = fit.model, fit._dynamics
    moments = ["means"] if model._has_level else []
    if dynamics.is_scalar:
        moments.append("targets" if fit._mixing.loadings is None else "loadings")
    if fit._status != "given" and fit._joint:
        if fit._margins:
            yield "The joint parameters' standard errors account for the estimation of the margins."
        if moments:
            yield f"The standard errors do not account for the {' and '.join(moments)}."
    if moments:
        yield f"The {' and '.join(moments)} are in params."
    if isinstance(model, Ensemble):
        yield "VaR and ES rest on past days' residuals, and not on these correlations."
    if fit._marginal is None:
        yield "The correlations are the copula's, and so the covariances are approximate."
    elif any(cast(Fit, margin).model.dist._skewed for margin in fit._margins.values()):
        yield "The joint distribution is symmetric, so only method='fhs' has the margins' skew."
    if math.isnan(fit.loglik):
        yield "There is no likelihood, as the covariance matrices are singular."
