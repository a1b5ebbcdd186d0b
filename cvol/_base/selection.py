"""Fits to one sample, ranked by an information criterion."""

import math
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from cvol._base.fit import BaseFit
from cvol._base.returns_fit import ReturnsFit
from cvol._base.ties import spike_warning
from cvol._errors import ModelWarning, warn
from cvol._util.pickling import pickled_in

CRITERIA = ("aic", "bic", "shibata", "hannan_quinn")
_SPIKE_NOTE = "peaks on equal returns"

_Fit = TypeVar("_Fit", bound=BaseFit)


@pickled_in("cvol")
class Selection(Generic[_Fit]):
    """What `select` and `ARIMA.select` return."""

    def __init__(self, criterion: str, outcomes: list[tuple[Any, _Fit | ValueError]]) -> None:
        def standing(outcome: tuple[Any, _Fit | ValueError]) -> tuple[int, float]:
            fit = outcome[1]
            if isinstance(fit, ValueError):
                return 3, math.inf
            return int(_has_spike(fit)) if fit.converged else 2, fit._criteria()[criterion]

        self._criterion = criterion
        self._outcomes = sorted(outcomes, key=standing)

    def __repr__(self) -> str:
        return f"Models ranked by {self._criterion}\n{self._brief().to_string()}"

    def _repr_html_(self) -> str:
        return self._brief().to_html()

    @property
    def fits(self) -> list[_Fit]:
        """The fits in the order of `table`, without the models that failed."""
        return [fit for _, fit in self._outcomes if not isinstance(fit, ValueError)]

    @property
    def best(self) -> _Fit:
        """The first of `fits`."""
        return self.fits[0]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each model, by rank from 1.

        Criteria are totals, and ``gap`` is the ranking one less the best model's. Fits whose
        distribution peaks on equal returns follow the others, since their likelihood is inflated.
        Then come those that did not converge, and last the models that failed, with an ``error``.
        """
        table = pd.DataFrame([_row(*outcome) for outcome in self._outcomes])
        table.index = pd.RangeIndex(1, len(table) + 1, name="rank")
        gap = table[self._criterion] - table[self._criterion].iloc[0]
        table.insert(table.columns.get_indexer(pd.Index(["converged"]))[0], "gap", gap)
        return table.astype({"parameters": "Int64", "nobs": "Int64"})

    def _brief(self) -> pd.DataFrame:
        table = self.table
        notes = table["error"].mask(table["error"] == "", table["at_bounds"].map(_bound_note))
        notes = notes.mask(np.array([_has_spike(fit) for _, fit in self._outcomes]), _SPIKE_NOTE)
        notes = notes.mask(~table["converged"] & (table["error"] == ""), "not converged")
        shown = [name for name in self._outcomes[0][0]._labels() if (table[name] != "").any()]
        shown.sort(key=lambda name: not name.endswith("mean"))
        figures = table[["loglik", self._criterion, "gap"]].round(2)
        return table[shown].join(figures).assign(note=notes)


def ranked(criterion: str, outcomes: list[tuple[Any, _Fit | ValueError]]) -> Selection[_Fit]:
    """Return the selection among models and their fits, and issue its warnings."""
    errors = [result for _, result in outcomes if isinstance(result, ValueError)]
    if len(errors) == len(outcomes):
        raise errors[0]
    selection = Selection(criterion, outcomes)
    for fit in selection.fits:
        fit._judged()
    warnings: list[Warning] = [*selection.best._warnings]
    if (spiked := sum(map(_has_spike, selection.fits))) and not _has_spike(selection.best):
        text = (
            f"{spiked} of {len(outcomes)} models put a sharp peak on equal returns, such as zeros. "
            "That inflates their likelihood, so they are listed after the others."
        )
        warnings.append(ModelWarning(text))
    if unranked := len(outcomes) - sum(fit.converged for fit in selection.fits):
        text = (
            f"{unranked} of {len(outcomes)} models failed or did not converge, and are listed last."
        )
        warnings.append(ModelWarning(text))
    for warning in warnings:
        warn(warning)
    return selection


def _has_spike(fit: BaseFit | ValueError) -> bool:
    if not isinstance(fit, ReturnsFit):
        return False
    params = dict(zip(fit._names, fit._theta.tolist(), strict=True))
    return bool(spike_warning(fit.model, params, fit._sample.values))


def _row(model: Any, fit: BaseFit | ValueError) -> dict[str, object]:
    row: dict[str, object] = model._labels()
    if isinstance(fit, ValueError):
        return row | {"converged": False, "at_bounds": "", "error": str(fit)}
    criteria = fit._criteria()
    row |= {"parameters": fit._parameter_count, "nobs": fit.nobs, "loglik": fit.loglik}
    row |= {name: criteria[name] for name in CRITERIA}
    return row | {"converged": fit.converged, "at_bounds": ", ".join(fit.at_bounds), "error": ""}


def _bound_note(names: str) -> str:
    return names and f"on a bound: {names}"
