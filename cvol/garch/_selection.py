"""Fit a grid of means, variances and distributions to one sample, and rank them."""

import itertools
from collections.abc import Iterable
from typing import Any

from cvol._base.selection import CRITERIA, Selection, ranked
from cvol._errors import DataError, ModelError
from cvol._util.arguments import Regressors, Returns, one_of
from cvol._util.workers import Stop, Workers
from cvol.components._components import Mean, Variance
from cvol.components._distribution import Distribution
from cvol.garch._fit import Fit
from cvol.garch._model import Model

MEANS = ("constant", "arma(1,0)")
VARIANCES = ("constant", "garch(1,1)", "gjr(1,1)", "tgarch(1,1)", "egarch(1,1)", "aparch(1,1)")
DISTS = ("normal", "t", "skewt")


def select(
    returns: Returns,
    means: Iterable[str | Mean] | str | Mean = MEANS,
    variances: Iterable[str | Variance] | str | Variance = VARIANCES,
    dists: Iterable[str | Distribution] | str | Distribution = DISTS,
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
        TGARCH, EGARCH and APARCH variances; and the normal, t and skewed t distributions.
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
        Another counts those that rank lower since their distribution peaks on equal returns.
    """
    criterion = one_of("criterion", criterion, CRITERIA)
    grid = itertools.product(*map(_listed, (means, variances, dists, in_means)))
    models = list(dict.fromkeys(Model(*parts, in_mean=form) for *parts, form in grid))
    if not models:
        raise ModelError("There is no model to fit. Give at least one of each part.")
    options = {"x_mean": x_mean, "x_variance": x_variance, "init": init, "hold_back": hold_back}
    problems = [model._prepare(returns, **options) for model in models]

    def attempt(number: int, _: Stop) -> Fit | ValueError:
        try:
            return problems[number].fit()
        except (DataError, ModelError) as error:
            return error

    results = Workers(workers).run(attempt, range(len(models)), "model")
    return ranked(criterion, list(zip(models, results, strict=True)))


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
