"""Wald's test of linear restrictions on the estimates of any fit."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from cvol._base.fit import BaseFit
from cvol._base.hypothesis import HypothesisTest, chi_square
from cvol._errors import ModelError
from cvol._util.arguments import finite_number
from cvol._util.regression import unit_columns

_TERM = re.compile(
    r"\s*([+-])\s*(?:((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*\*\s*)?(\w+(?:\[[^]]*\])*)\s*"
)


def wald_test(fit: BaseFit, restrictions: object, kind: str, lags: int | None) -> HypothesisTest:
    """Do the work of `BaseFit.wald`."""
    fit._require_optimum()
    if isinstance(restrictions, Mapping | pd.Series):
        targets = {str(text): finite_number(str(text), x) for text, x in restrictions.items()}
    else:
        targets = dict.fromkeys(read_names("restrictions", restrictions), 0.0)
    if not targets:
        raise ModelError("restrictions is empty. Name a parameter, as in fit.wald('mu').")
    weights = np.array([_weights(text, fit._estimated) for text in targets])
    used = weights.any(axis=0)
    weights, names = weights[:, used], np.array(fit._estimated)[used].tolist()
    if not names or np.linalg.matrix_rank(unit_columns(weights)) < len(targets):
        raise ModelError(f"One of {list(targets)} follows from the others. Drop it.")
    covariance = fit.param_covariance(kind, lags=lags).loc[names, names].to_numpy()
    if not np.isfinite(covariance).all():
        raise ModelError(
            f"There are no {kind} standard errors for {', '.join(names)}. Test others, or fit a "
            "smaller model."
        )
    spread = weights @ covariance @ weights.T
    errors = np.sqrt(np.diag(spread))
    ratios = (weights @ fit.params[names].to_numpy() - list(targets.values())) / errors
    statistic = ratios @ np.linalg.solve(spread / np.outer(errors, errors), ratios)
    return chi_square("Wald", statistic, len(targets), equalities(targets))


def read_names(argument: str, given: object) -> list[str]:
    """Return the names of one or more parameters."""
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


def equalities(values: Mapping[str, float]) -> str:
    """Return a null hypothesis in words."""
    return " and ".join(f"{text} = {value:g}" for text, value in values.items())
