"""Fit a grid of models to one sample, and rank them."""

import itertools
import math
from collections.abc import Iterable
from typing import Any, Generic, TypeVar

import pandas as pd

from cvol._base.fit import Estimates
from cvol._errors import DataError, ModelError, ModelWarning, warn
from cvol._util.arguments import one_of
from cvol._util.workers import Stop, Workers
from cvol.components._components import Mean, Variance
from cvol.components._distribution import Law
from cvol.garch._fit import Fit
from cvol.garch._fitting import Request, estimate
from cvol.garch._model import Model, Regressors, Returns
from cvol.garch._setup import set_up

MEANS = ("constant", "arma(1,0)")
VARIANCES = ("constant", "garch(1,1)", "gjr(1,1)", "tgarch(1,1)", "egarch(1,1)", "aparch(1,1)")
DISTS = ("normal", "t", "skewt")
CRITERIA = ("aic", "bic", "shibata", "hannan_quinn")

_Fit = TypeVar("_Fit", bound=Estimates)


class Selection(Generic[_Fit]):
    """What `select` and `ARIMA.select` return."""

    def __init__(self, criterion: str, outcomes: list[tuple[Any, _Fit | ValueError]]) -> None:
        def standing(outcome: tuple[Any, _Fit | ValueError]) -> tuple[int, float]:
            fit = outcome[1]
            if isinstance(fit, ValueError):
                return 2, math.inf
            return int(not fit.converged), fit._criteria()[criterion]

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

        Criteria are totals, and ``gap`` is the ranking one less the best model's. Fits that did
        not converge follow those that did, and models that failed come last with their ``error``.
        """
        table = pd.DataFrame([_row(*outcome) for outcome in self._outcomes])
        table.index = pd.RangeIndex(1, len(table) + 1, name="rank")
        gap = table[self._criterion] - table[self._criterion].iloc[0]
        table.insert(table.columns.get_indexer(pd.Index(["converged"]))[0], "gap", gap)
        return table.astype({"parameters": "Int64", "nobs": "Int64"})

    def _brief(self) -> pd.DataFrame:
        table = self.table
        notes = table["error"].mask(table["error"] == "", table["at_bounds"].map(_bound_note))
        notes = notes.mask(~table["converged"] & (table["error"] == ""), "not converged")
        shown = [name for name in self._outcomes[0][0]._labels() if (table[name] != "").any()]
        shown.sort(key=lambda name: not name.endswith("mean"))
        figures = table[["loglik", self._criterion, "gap"]].round(2)
        return table[shown].join(figures).assign(note=notes)


def select(
    returns: Returns,
    means: Iterable[str | Mean] | str | Mean = MEANS,
    variances: Iterable[str | Variance] | str | Variance = VARIANCES,
    dists: Iterable[str | Law] | str | Law = DISTS,
    *,
    in_means: Iterable[str | None] | str | None = None,
    criterion: str = "bic",
    x_mean: Regressors = None,
    x_variance: Regressors = None,
    init: str | float = "sample",
    hold_back: int = 0,
    workers: int | None = None,
) -> Selection[Fit]:
    """Fit every combination of the given parts, and rank them by ``-2 loglik + penalty``.

    Every likelihood sums over the same observations, whatever the model's lags.

    Parameters
    ----------
    returns : Series or array
        As in `Model.fit`.
    means, variances, dists : sequence of str or of objects, optional
        The parts to combine. By default a constant and an AR(1) mean; the constant, GARCH, GJR,
        TGARCH, EGARCH and APARCH variances; and the normal, t and skewed t laws.
    in_means : sequence of str or None, optional
        The in-mean terms to try, with None for no such term.
    criterion : {"bic", "aic", "shibata", "hannan_quinn"}, default "bic"
        See `Fit.information_criteria`.
    x_mean, x_variance, init, hold_back
        As in `Model.fit`, for every model.
    workers : int, optional
        Threads; by default one for each core. The result does not depend on it.

    Returns
    -------
    Selection
        With the ranked ``table``, the ``fits`` and the ``best`` one.

    Warns
    -----
    DataWarning, ModelWarning
        The best fit's warnings, and one that counts any models that failed or did not converge.
    """
    criterion = one_of("criterion", criterion, CRITERIA)
    grid = itertools.product(*map(_listed, (means, variances, dists, in_means)))
    models = list(dict.fromkeys(Model(*parts, in_mean=form) for *parts, form in grid))
    if not models:
        raise ModelError("There is no model to fit. Give at least one of each part.")
    setups = [
        set_up(model, returns, x_mean, x_variance, init, hold_back, False) for model in models
    ]

    def attempt(number: int, _: Stop) -> Fit | ValueError:
        try:
            return estimate(setups[number], Request({}, None, True))
        except (DataError, ModelError) as error:
            return error

    results = Workers(workers).run(attempt, range(len(models)), "model")
    return ranked(criterion, list(zip(models, results, strict=True)))


def ranked(criterion: str, outcomes: list[tuple[Any, _Fit | ValueError]]) -> Selection[_Fit]:
    """Return the selection among models and their fits, and issue its warnings."""
    errors = [result for _, result in outcomes if isinstance(result, ValueError)]
    if len(errors) == len(outcomes):
        raise errors[0]
    selection = Selection(criterion, outcomes)
    cautions: list[Warning] = [*selection.best._cautions]
    if unranked := len(outcomes) - sum(fit.converged for fit in selection.fits):
        text = (
            f"{unranked} of {len(outcomes)} models failed or did not converge, and are listed last."
        )
        cautions.append(ModelWarning(text))
    for caution in cautions:
        warn(caution)
    return selection


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _row(model: Any, fit: Estimates | ValueError) -> dict[str, object]:
    row: dict[str, object] = model._labels()
    if isinstance(fit, ValueError):
        return row | {"converged": False, "at_bounds": "", "error": str(fit)}
    criteria = fit._criteria()
    row |= {"parameters": fit._parameter_count, "nobs": fit.nobs, "loglik": fit.loglik}
    row |= {name: criteria[name] for name in CRITERIA}
    return row | {"converged": fit.converged, "at_bounds": ", ".join(fit.at_bounds), "error": ""}


def _bound_note(names: str) -> str:
    return names and f"on a bound: {names}"
