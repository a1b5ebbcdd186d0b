"""Choose an ARIMA's lags: by an information criterion, or by dropping insignificant ones."""

import itertools
from collections.abc import Iterable
from functools import partial
from statistics import NormalDist

import numpy as np

from cvol._base.selection import CRITERIA, Selection, ranked
from cvol._errors import DataError, ModelError
from cvol._util.arguments import Floats, finite_number, one_of
from cvol.series._arima import ARIMA
from cvol.series._data import Observations
from cvol.series._fit import SeriesFit

_MOST_CANDIDATES = 1000


def select_orders(largest: ARIMA, data: Observations, criterion: str) -> Selection[SeriesFit]:
    """Do the work of `ARIMA.select`."""
    criterion = one_of("criterion", criterion, CRITERIA)
    if (count := (len(largest.ar) + 1) * (len(largest.ma) + 1)) > _MOST_CANDIDATES:
        raise ModelError(
            f"That is {count:,} candidates, and the limit is {_MOST_CANDIDATES:,}. Lower the "
            "orders, or use prune."
        )
    outcomes: dict[tuple[int, int], tuple[ARIMA, SeriesFit | ValueError]] = {}
    for p, q in itertools.product(range(len(largest.ar) + 1), range(len(largest.ma) + 1)):
        model = largest._with_lags(largest.ar[:p], largest.ma[:q])
        # Starting from the models within it, none can have a lower likelihood than those.
        within = [outcomes[key][1] for key in ((p - 1, q), (p, q - 1)) if key in outcomes]
        try:
            outcomes[p, q] = model, _fit_near(model, data, within)
        except (DataError, ModelError) as error:
            outcomes[p, q] = model, error
    return ranked(criterion, list(outcomes.values()))


def prune_lags(model: ARIMA, data: Observations, significance: float, kind: str) -> SeriesFit:
    """Do the work of `ARIMA.prune`."""
    if not 0 < finite_number("significance", significance) < 0.5:
        raise ModelError(f"significance is a p-value such as 0.05, not {significance}.")
    kind = one_of("kind", kind, model._capabilities.std_errors)
    critical, fit = -NormalDist().inv_cdf(significance / 2), model._fit(data)
    while count := len(model._weight_names):
        sizes = np.abs(fit._theta[-1 - count : -1])
        errors = np.sqrt(np.diag(fit._covariance(kind).matrix))
        ratios = sizes / errors[-1 - count : -1]
        if np.isnan(errors).all():  # some weight is not determined: take the smallest
            weakest = int(np.argmin(sizes))
        elif (ratios < critical).any():
            weakest = int(np.nanargmin(ratios))
        else:
            break
        ar = [lag for place, lag in enumerate(model.ar) if place != weakest]
        ma = [lag for place, lag in enumerate(model.ma, len(model.ar)) if place != weakest]
        model = model._with_lags(ar, ma)
        fit = _fit_near(model, data, [fit])
    return fit._issue_warnings()


def _fit_near(model: ARIMA, data: Observations, others: Iterable[object]) -> SeriesFit:
    """Fit from the model's own starts, and from the weights that other fits share with it."""
    known: list[Floats] = [
        np.array(fit.params.reindex(model._weight_names, fill_value=0.0), dtype=np.float64)
        for fit in others
        if isinstance(fit, SeriesFit)
    ]
    return model._fit(data, partial(model._search, known=known))
