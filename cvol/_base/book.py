"""One model fitted to each of many assets."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from cvol._base.book_state import BookState, listed
from cvol._base.state import state_of
from cvol._core.garch.search import run_all
from cvol._errors import DataError, ModelError, ModelWarning, warn
from cvol._util.arguments import instance
from cvol._util.workers import Stop, Workers
from cvol.components._measures import check_presence
from cvol.garch._fit import Fit
from cvol.garch._fitting import Request, conclude, estimate
from cvol.garch._model import Model, NamedValues, Regressors, Returns
from cvol.garch._setup import set_up

_MOST_AT_ONCE = 8  # assets in one job, whose searches are all in memory together


class Book(Mapping[Hashable, Fit]):
    """What `fit_many` returns: the fits by asset. Assets that failed are only in `table`."""

    __eq__, __hash__ = object.__eq__, object.__hash__

    def __init__(self, model: Model, outcomes: dict[Hashable, Fit | str]) -> None:
        self._model = model
        self._outcomes = outcomes
        self._fits = {name: fit for name, fit in outcomes.items() if isinstance(fit, Fit)}

    def __repr__(self) -> str:
        return f"<Book of {self.model!r}: {len(self):,} of {len(self._outcomes):,} assets fitted>"

    def __getitem__(self, asset: Hashable) -> Fit:
        if asset in self._outcomes and asset not in self._fits:
            raise KeyError(f"{asset!r} could not be fitted. {self._outcomes[asset]}")
        return self._fits[asset]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    @property
    def model(self) -> Model:
        """The model."""
        return self._model

    @property
    def table(self) -> pd.DataFrame:
        """A row for every asset, in the units of its returns.

        The parameters, ``loglik``, ``nobs``, the ``first`` and ``last`` labels of its returns,
        ``converged``, ``at_bounds``, ``warnings``, and in ``error`` why it has no fit, or ``""``.
        """
        rows = [_row(outcome) for outcome in self._outcomes.values()]
        names = next((fit._setup.layout.names for fit in self.values()), self.model.param_names)
        facts = ["loglik", "nobs", "first", "last", "converged", "at_bounds", "warnings", "error"]
        index = pd.Index(list(self._outcomes), tupleize_cols=False, name="asset")
        return pd.DataFrame(rows, index=index, columns=[*names, *facts]).astype({"nobs": int})

    def state(self, *, window: int = 1000) -> BookState:
        """Give one state for all fitted assets.

        Parameters
        ----------
        window : int, default 1,000
            As in `Fit.state`, for each asset.

        Returns
        -------
        BookState
        """
        if not self._fits:
            raise DataError("No asset was fitted, so there is no state. See the table's errors.")
        failures = {name: text for name, text in self._outcomes.items() if isinstance(text, str)}
        return BookState({name: state_of(fit, window) for name, fit in self.items()}, failures)


@dataclass(frozen=True)
class _Batch:
    model: Model
    series: "pd.DataFrame | list[Returns]"
    options: tuple[Any, Any, Any, Any, Any]  # of set_up
    realized: "list[Returns | None]"
    fixed: object
    stationary: bool


def fit_many(
    model: Model,
    returns: "pd.DataFrame | Mapping[Any, Returns]",
    *,
    x_mean: Regressors = None,
    x_variance: Regressors = None,
    realized: "pd.DataFrame | Mapping[Any, Returns] | None" = None,
    fixed: "NamedValues | None" = None,
    init: str | float = "sample",
    hold_back: int = 0,
    stationary: bool = True,
    variance_targeting: bool = False,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> Book:
    """Fit a model to each asset, as `Model.fit` would. One that fails stops no other.

    Parameters
    ----------
    model : Model
    returns : DataFrame or mapping of Series
        A column for each asset, in any units. Each may start and end on its own dates.
    x_mean, x_variance, fixed, init, hold_back, stationary, variance_targeting
        As in `Model.fit`, and the same for every asset.
    realized : DataFrame or mapping of Series, optional
        For `RealizedGARCH`: a column for each asset, named as in `returns`.
    workers : int, optional
        Threads; by default one for each core. The result does not depend on it.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Where to run instead, with the same result.
    progress : bool, optional
        Show a bar; by default if standard error is a terminal.

    Returns
    -------
    Book

    Warns
    -----
    ModelWarning
        Once, naming the assets that failed or have warnings of their own.
    """
    model, pool = instance("model", model, Model), Workers(workers, executor, progress)
    if not isinstance(returns, pd.DataFrame | Mapping) or not len(names := list(returns.keys())):
        raise DataError("The returns must be a DataFrame with a column for each asset.")
    if len(set(names)) < len(names):
        repeated = pd.Index(names)[pd.Index(names).duplicated()]
        raise DataError(f"The returns have two columns for {listed(repeated)}. Rename or drop one.")
    measures = _measures_by_asset(model, realized, names)
    size = min(max(len(names) // 16, 1), _MOST_AT_ONCE)
    cuts = [slice(first, first + size) for first in range(0, len(names), size)]
    options = (x_mean, x_variance, init, hold_back, variance_targeting)
    batches = [
        _Batch(
            model,
            returns.iloc[:, cut]
            if isinstance(returns, pd.DataFrame)
            else [returns[n] for n in names[cut]],
            options,
            measures[cut],
            fixed,
            stationary,
        )
        for cut in cuts
    ]
    parts = pool.run(_fit_batch, batches, "asset", [len(names[cut]) for cut in cuts])
    book = Book(model, dict(zip(names, (x for part in parts for x in part), strict=True)))
    failed = [name for name in names if name not in book._fits]
    doubtful = [name for name, fit in book.items() if fit._cautions]
    notes = [f"Not fitted: {listed(failed)}."] * bool(failed)
    notes += [f"Fitted with warnings: {listed(doubtful)}."] * bool(doubtful)
    if notes:
        warn(ModelWarning(" ".join([*notes, "The book's table has the reasons."])))
    return book


def _measures_by_asset(model: Model, realized: object, names: list[Any]) -> "list[Returns | None]":
    check_presence(model.variance, realized)
    if realized is None:
        return [None] * len(names)
    if not isinstance(realized, pd.DataFrame | Mapping):
        raise DataError("realized must be a DataFrame with a column for each asset.")
    if lacking := [name for name in names if name not in realized]:
        raise DataError(f"realized has no column for {listed(lacking)}. Add it, or drop the asset.")
    return [realized[name] for name in names]


def _fit_batch(batch: _Batch, stop: Stop) -> list[Fit | str]:
    given = batch.series
    columns = [x for _, x in given.items()] if isinstance(given, pd.DataFrame) else given
    outcomes: dict[int, Fit | str] = {}
    pending = {}
    for number, series in enumerate(columns):
        try:
            setup = set_up(batch.model, series, *batch.options, batch.realized[number])
        except DataError as error:
            outcomes[number] = str(error)
            continue
        request = Request.read(setup, batch.fixed, None, batch.stationary)  # wrong for all alike
        try:
            if request.free_count(setup):
                pending[number] = (setup, request, *request.search(setup))
            else:
                outcomes[number] = estimate(setup, request)
        except (DataError, ModelError) as error:
            outcomes[number] = str(error)
    run_all([search for _, _, search, _ in pending.values()], stop)
    if stop[0]:
        return []
    for number, parts in pending.items():
        try:
            outcomes[number] = conclude(*parts)
        except ModelError as error:
            outcomes[number] = str(error)
    return [outcomes[number] for number in range(len(columns))]


def _row(fit: Fit | str) -> dict[str, object]:
    if isinstance(fit, str):
        return {"nobs": 0, "converged": False, "at_bounds": "", "warnings": "", "error": fit}
    index = fit._setup.sample.index
    return {
        **fit._setup.layout.by_name(fit._theta),
        "loglik": fit.loglik,
        "nobs": fit.nobs,
        "first": index[0],
        "last": index[-1],
        "converged": fit.converged,
        "at_bounds": ", ".join(fit.at_bounds),
        "warnings": " ".join(fit.warnings),
        "error": "",
    }
