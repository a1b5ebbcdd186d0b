"""Tests on the parameters of one fit: their values, and their stability over time."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from cvol._base.hypothesis import HypothesisTest, chi_square
from cvol._errors import ModelError, ModelWarning, warn
from cvol._util.arguments import Floats, finite_number
from cvol.diagnostics._inputs import require_fit
from cvol.diagnostics._null_distributions import bridge_tail
from cvol.diagnostics._regression import centered, orthonormal, unit_columns
from cvol.garch._fit import Fit
from cvol.garch._fitting import is_level_twice
from cvol.garch._model import NamedValues

_TERM = re.compile(
    r"\s*([+-])\s*(?:((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*\*\s*)?(\w+(?:\[[^]]*\])?)\s*"
)


def wald(
    fit: Fit, restrictions: "str | Sequence[str] | NamedValues", *, kind: str = "robust"
) -> HypothesisTest:
    """Test linear restrictions ``R theta = r`` on the estimates.

    ``(R theta - r)' (R V R')^-1 (R theta - r)`` is chi-square with a degree of freedom for each.
    If the null lies on a bound, as a GARCH's ``alpha2 = 0`` does, the p-value is too large: twice
    the true one for a single restriction.

    Parameters
    ----------
    fit : Fit
        The unrestricted fit.
    restrictions : str, sequence of str or mapping
        Names of parameters that are zero under the null, or a mapping to their values in the
        fit's units. A name may be a linear combination: ``{"alpha1 + 0.5 * gamma1 + beta1": 1}``.
    kind : str, default "robust"
        The kind of V; see `Fit.covariance`.

    Returns
    -------
    HypothesisTest
    """
    require_optimum(fit)
    if isinstance(restrictions, Mapping | pd.Series):
        targets = {str(text): finite_number(str(text), x) for text, x in restrictions.items()}
    else:
        targets = dict.fromkeys(_names("restrictions", restrictions), 0.0)
    if not targets:
        raise ModelError("restrictions is empty. Name a parameter, as in wald(fit, 'mu').")
    weights = np.array([_weights(text, fit._estimated) for text in targets])
    used = weights.any(axis=0)
    weights, names = weights[:, used], np.array(fit._estimated)[used].tolist()
    if not names or np.linalg.matrix_rank(unit_columns(weights)) < len(targets):
        raise ModelError(f"One of {list(targets)} follows from the others. Drop it.")
    covariance = fit.covariance(kind).loc[names, names].to_numpy()
    if not np.isfinite(covariance).all():
        raise ModelError(
            f"There are no {kind} standard errors for {', '.join(names)}. Use likelihood_ratio."
        )
    spread = weights @ covariance @ weights.T
    errors = np.sqrt(np.diag(spread))
    ratios = (weights @ fit.params[names].to_numpy() - list(targets.values())) / errors
    statistic = ratios @ np.linalg.solve(spread / np.outer(errors, errors), ratios)
    return chi_square("Wald", statistic, len(targets), _equalities(targets))


def score_test(fit: Fit, names: str | Sequence[str] | None = None) -> HypothesisTest:
    """Test the values at which parameters were fixed, without fitting the larger model.

    With g the summed scores of the tested parameters and G the sum of their outer products, both
    net of the estimated parameters' scores, ``g' G^-1 g`` is chi-square with a degree of freedom
    for each. It assumes that the fit's law is right.

    Parameters
    ----------
    fit : Fit
        The result of ``model.fit(returns, fixed={...})``.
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
    require_optimum(fit)
    tested = list(fit._fixed) if names is None else _names("names", names)
    if not tested or not set(tested) <= set(fit._fixed):
        raise ModelError(
            f"The score test is of fixed parameters, and this fit fixes {list(fit._fixed)}"
            f"{'' if names is None else f', not {tested}'}. Fit with fixed= at the null values."
        )
    order = [*fit._estimated, *tested]
    basis = _score_basis(_score_columns(fit, order), order)
    if fit.at_bounds:
        bounded = ", ".join(fit.at_bounds)
        warn(ModelWarning(f"On a bound: {bounded}. The score test treats these as free to move."))
    sums = basis[:, -len(tested) :].sum(axis=0)
    null = _equalities({name: fit._origin.params[name] for name in tested})
    return chi_square("Score", sums @ sums, len(tested), null)


def nyblom(fit: Fit) -> HypothesisTest:
    """Test that the parameters are constant over the sample, against drift or a break.

    With ``C[t]`` the running sum of the scores and G the sum of their outer products, the
    statistic is ``sum_t C[t]' G^-1 C[t] / T``. Its limiting law is that of the integral of a
    squared Brownian bridge with a dimension for each estimated parameter. The scores are centred:
    that changes nothing at an interior optimum, and keeps a bound from passing for instability.

    Parameters
    ----------
    fit : Fit
        The fitted model.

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
    names, null = list(fit._estimated), "the parameters are constant over time"
    if fit.model.in_mean and is_level_twice(fit._setup.layout, fit._fixed):
        names.remove("in_mean")
        null += " (in_mean is tested with mu: under a constant variance only their sum counts)"
    columns = centered(_score_columns(fit, names))
    joint = float(_strays(_score_basis(columns, names)).sum())
    singles = _strays(unit_columns(columns)).tolist()
    parts = tuple(
        HypothesisTest(name, single, bridge_tail(single), f"{name} is constant over time")
        for name, single in zip(names, singles, strict=True)
    )
    return HypothesisTest("Nyblom", joint, bridge_tail(joint, len(parts)), null, parts=parts)


def require_optimum(fit: Fit, name: str = "fit") -> None:
    """Refuse anything but maximum-likelihood estimates."""
    require_fit(fit, name)
    if fit._estimated and not fit.converged:
        raise ModelError(
            f"{name} is not at an optimum: it comes from Model.filter, or did not converge. "
            "Use Model.fit, with fixed= for given values or start= for another search."
        )


def _strays(columns: Floats) -> Floats:
    return np.asarray(np.mean(np.cumsum(columns, axis=0) ** 2, axis=0))


def _score_columns(fit: Fit, names: Sequence[str]) -> Floats:
    scores = fit._scores()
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


def _names(argument: str, given: object) -> list[str]:
    names = [given] if isinstance(given, str) else given
    if isinstance(names, list | tuple | pd.Index) and len(set(map(str, names))) == len(names):
        return [str(name) for name in names]
    raise ModelError(f"{argument} must name parameters, each once, not {given!r}.")


def _weights(text: str, names: Sequence[str]) -> list[float]:
    """Return each estimated parameter's weight in a linear combination."""
    signed = text if text.lstrip().startswith(("+", "-")) else f"+{text}"
    terms = [("+", "", text)] if text in names else _TERM.findall(signed)
    if (text not in names and _TERM.sub("", signed)) or any(t[2] not in names for t in terms):
        raise ModelError(
            f"{text!r} is not an estimated parameter, or a sum such as 'alpha1 + 0.5 * gamma1'. "
            f"This fit estimates {list(names)}; give null values as in {{'nu': 8}}."
        )
    weights = dict.fromkeys(names, 0.0)
    for sign, factor, name in terms:
        weights[name] += float(sign + (factor or "1"))
    return list(weights.values())


def _equalities(values: Mapping[str, float]) -> str:
    return " and ".join(f"{text} = {value:g}" for text, value in values.items())
