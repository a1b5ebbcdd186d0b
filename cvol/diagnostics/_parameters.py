"""Tests on the parameters of one fit: their values, and their stability over time."""

from collections.abc import Sequence

import numpy as np

from cvol._base.fit import BaseFit
from cvol._base.hypothesis import HypothesisTest, chi_square
from cvol._base.returns_fit import ReturnsFit
from cvol._base.wald import equalities, read_names
from cvol._errors import ModelError, ModelWarning, warn
from cvol._util.arguments import Floats, NamedValues
from cvol._util.regression import centered, unit_columns
from cvol.diagnostics._inputs import require_fit
from cvol.diagnostics._null_distributions import bridge_tail
from cvol.diagnostics._regression import orthonormal


def wald(
    fit: BaseFit, restrictions: "str | Sequence[str] | NamedValues", *, kind: str = "robust"
) -> HypothesisTest:
    """Test linear restrictions ``R theta = r`` on the estimates.

    ``(R theta - r)' (R V R')^-1 (R theta - r)`` is chi-square with a degree of freedom for each.
    If the null lies on a bound, as a GARCH's ``alpha2 = 0`` does, the p-value is too large: twice
    the true one for a single restriction.

    Parameters
    ----------
    fit : fit of any model
        The unrestricted fit. Its own method `wald` defaults to its family's kind of errors.
    restrictions : str, sequence of str or mapping
        Names of parameters that are zero under the null, or a mapping to their values in the
        fit's units. A name may be a linear combination: ``{"alpha1 + 0.5 * gamma1 + beta1": 1}``.
    kind : str, default "robust"
        The kind of V; see `Fit.param_covariance`.

    Returns
    -------
    HypothesisTest
    """
    if not isinstance(fit, BaseFit):
        raise ModelError(f"fit must be the result of a model's fit, not a {type(fit).__name__}.")
    return fit.wald(restrictions, kind=kind)


def score_test(fit: ReturnsFit, names: str | Sequence[str] | None = None) -> HypothesisTest:
    """Test the values at which parameters were fixed, without fitting the larger model.

    With g the summed scores of the tested parameters and G the sum of their outer products, both
    net of the estimated parameters' scores, ``g' G^-1 g`` is chi-square with a degree of freedom
    for each. It assumes that the fit's distribution is right.

    Parameters
    ----------
    fit : fit of one series of returns
        The result of ``model.fit(returns, fixed={...})``. Its family must have a score for each
        period, which `LongMemorySV` and `BayesianSV` lack.
    names : str or sequence of str, optional
        The fixed parameters to test; by default all.

    Returns
    -------
    HypothesisTest

    Warns
    -----
    ModelWarning
        If an estimate is on a bound.
    """
    require_fit(fit)
    scores, fixed = fit._scores(), fit._estimate.fixed
    require_optimum(fit)
    tested = list(fixed) if names is None else read_names("names", names)
    if not tested or not set(tested) <= set(fixed):
        raise ModelError(
            f"The score test is of fixed parameters, and this fit fixes {list(fixed)}"
            f"{'' if names is None else f', not {tested}'}. Fit with fixed= at the null values."
        )
    order = [*fit._estimated, *tested]
    basis = _score_basis(_score_columns(scores, order), order)
    if fit.at_bounds:
        bounded = ", ".join(fit.at_bounds)
        warn(ModelWarning(f"On a bound: {bounded}. The score test treats these as free to move."))
    sums = basis[:, -len(tested) :].sum(axis=0)
    null = equalities({name: float(fit.params[name]) for name in tested})
    return chi_square("Score", sums @ sums, len(tested), null)


def nyblom(fit: ReturnsFit) -> HypothesisTest:
    """Test that the parameters are constant over the sample, against drift or a break.

    With ``C[t]`` the running sum of the scores and G the sum of their outer products, the
    statistic is ``sum_t C[t]' G^-1 C[t] / T``. Under the null it tends to the integral of a
    squared Brownian bridge with a dimension for each estimated parameter. The scores are centred:
    that changes nothing at an interior optimum, and keeps a bound from passing for instability.

    Parameters
    ----------
    fit : fit of one series of returns
        Its family must have a score for each period, which `LongMemorySV` and `BayesianSV` lack.

    Returns
    -------
    HypothesisTest
        The joint test. Its parts, by parameter name, test one at a time. Where a change of units
        mixes a parameter with omega, as it does EGARCH's beta and APARCH's delta, its own part
        depends on the units. Under a constant variance, ``in_mean`` repeats ``mu`` and has no part.
    """
    require_fit(fit)
    if not fit._estimated:
        raise ModelError("This fit has no estimated parameter to test. Leave some free.")
    names = [name for name in fit._estimated if name not in fit._unidentified]
    null = "the parameters are constant over time"
    if "in_mean" in fit._unidentified:
        null += " (in_mean is tested with mu: under a constant variance only their sum counts)"
    columns = centered(_score_columns(fit._scores(), names))
    joint = float(_strays(_score_basis(columns, names)).sum())
    singles = _strays(unit_columns(columns)).tolist()
    parts = tuple(
        HypothesisTest(name, single, bridge_tail(single), f"{name} is constant over time")
        for name, single in zip(names, singles, strict=True)
    )
    return HypothesisTest("Nyblom", joint, bridge_tail(joint, len(parts)), null, parts=parts)


def require_optimum(fit: ReturnsFit, name: str = "fit") -> None:
    """Refuse anything but maximum-likelihood estimates."""
    require_fit(fit, name)
    fit._require_optimum(name)
    if fit._fitted_nobs is not None:
        raise ModelError(
            f"{name} comes from extend, so it is not at the optimum of its whole sample. Use the "
            "fit that was extended."
        )


def _strays(columns: Floats) -> Floats:
    return np.asarray(np.mean(np.cumsum(columns, axis=0) ** 2, axis=0))


def _score_columns(scores: dict[str, Floats], names: Sequence[str]) -> Floats:
    return np.column_stack([scores[name] for name in names])


def _score_basis(columns: Floats, names: Sequence[str]) -> Floats:
    if len(columns) <= len(names):
        raise ModelError(f"{len(columns)} observations are too few for {len(names)} parameters.")
    basis, redundant = orthonormal(columns)
    if redundant is not None:
        raise ModelError(
            f"The data do not determine {names[redundant]} at these values: its scores are a "
            "combination of the others'. Use a model with fewer parameters."
        )
    return basis
