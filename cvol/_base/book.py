"""One model fitted to each of many assets."""

import gc
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, cast

import pandas as pd

from cvol._base.book_state import BookState
from cvol._base.dates import shared_guards
from cvol._base.fit import BaseFit
from cvol._base.model import BaseModel, FitT
from cvol._base.plausibility import by_asset, is_dated
from cvol._base.problem import Problem
from cvol._base.returns_fit import ReturnsFit
from cvol._errors import DataError, DataWarning, ModelError, ModelWarning, warn
from cvol._util.arguments import NamedValues, Regressors, Returns, whole_number
from cvol._util.frames import Frame, as_columns, as_table
from cvol._util.limits import LONGEST_WINDOW
from cvol._util.pickling import pickled_in
from cvol._util.text import listed
from cvol._util.workers import Stop, Workers

_MOST_AT_ONCE = 8  # assets in one job, whose searches are all in memory together


@pickled_in("cvol")
class Book(Mapping[Hashable, FitT]):
    """What `fit_many` returns: the fits by asset. Assets that failed are only in `table`."""

    __eq__, __hash__ = object.__eq__, object.__hash__

    _outcomes: dict[Hashable, FitT | str]  # every asset's fit, or why it has none

    def __init__(self, model: BaseModel[Any], outcomes: dict[Hashable, FitT | str]) -> None:
        self._model = model
        self._outcomes = outcomes
        self._fits = {name: fit for name, fit in outcomes.items() if not isinstance(fit, str)}

    def __repr__(self) -> str:
        return f"<Book of {self.model!r}: {len(self):,} of {len(self._outcomes):,} assets fitted>"

    def __getitem__(self, asset: Hashable) -> FitT:
        if asset in self._outcomes and asset not in self._fits:
            raise KeyError(f"{asset!r} could not be fitted. {self._outcomes[asset]}")
        return self._fits[asset]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    @property
    def model(self) -> Any:
        """The model."""
        return self._model

    @property
    def table(self) -> pd.DataFrame:
        """A row for every asset, in the units of its returns.

        The parameters, ``loglik``, ``nobs``, the ``first`` and ``last`` labels of its returns,
        ``converged``, ``at_bounds``, ``warnings``, and in ``error`` why it has no fit, or ``""``.
        """
        rows = [_row(outcome) for outcome in self._outcomes.values()]
        names = next((fit._names for fit in self.values()), self.model.param_names)
        facts = ["loglik", "nobs", "first", "last", "converged", "at_bounds", "warnings", "error"]
        index = pd.Index(list(self._outcomes), tupleize_cols=False, name="asset")
        return pd.DataFrame(rows, index=index, columns=[*names, *facts]).astype({"nobs": int})

    @property
    def warnings(self) -> list[str]:
        """Those of each asset's fit, after its name."""
        return [f"{asset}: {text}" for asset, fit in self.items() for text in fit.warnings]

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
        if not self.model._capabilities.online:
            raise self.model._refusal("state")
        if not self._fits:
            raise DataError("No asset was fitted, so there is no state. See the table's errors.")
        failures = {name: text for name, text in self._outcomes.items() if isinstance(text, str)}
        fits = cast(dict[Hashable, ReturnsFit], self._fits)
        guards = shared_guards(fit._sample.labels for fit in fits.values())  # a book moves none
        window = whole_number("window", window, 0, LONGEST_WINDOW)
        with _collector_paused():
            states = {name: fit._state(0, next(guards)) for name, fit in fits.items()}
            # Past values are most of a book's memory, and parametric figures need none. Their room
            # is taken last, so that it stays off the pages which the filters above have touched.
            for fit, state in zip(fits.values(), states.values(), strict=True):
                state._kernel.keep_later(min(window, fit.nobs), fit._past_values)
            return BookState(states, failures)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Spare the garbage collector's scans, which would double the time to make lasting objects."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@dataclass(frozen=True)
class _Batch:
    model: BaseModel[Any]
    series: "pd.DataFrame | list[Returns]"
    realized: "list[Returns | None]"
    options: dict[str, object]


def fit_many(
    model: BaseModel[FitT],
    returns: "pd.DataFrame | Frame | Mapping[Any, Returns]",
    *,
    x_mean: Regressors = None,
    x_variance: Regressors = None,
    realized: "pd.DataFrame | Frame | Mapping[Any, Returns] | None" = None,
    fixed: "NamedValues | None" = None,
    init: str | float = "sample",
    hold_back: int = 0,
    stationary: bool = True,
    variance_targeting: bool = False,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> Book[FitT]:
    """Fit a model to each asset, as its own `fit` would. One that fails stops no other.

    Parameters
    ----------
    model : any model of one series
        A `Model`, stochastic volatility, a switching model, `ARIMA`, `ARFIMAX` or `HAR`.
    returns : DataFrame or mapping of Series
        A column for each asset, in any units. Each may start and end on its own dates. For a `HAR`
        that needs more than the realized variance, map each asset to a table, as in `HAR.fit`.
    x_mean, x_variance, fixed, init, hold_back, stationary, variance_targeting
        As in `Model.fit`, and the same for every asset. One that the model lacks is refused.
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

    Raises
    ------
    DataError
        If there are regressors, and no asset can be fitted with them.

    Warns
    -----
    ModelWarning
        Once, naming the assets that failed or have warnings of their own.
    DataWarning
        With the dates of any returns that look like splits or bad prints.
    """
    pool = Workers(workers, executor, progress)
    if not isinstance(model, BaseModel):
        raise ModelError(
            f"model must be a model such as cvol.Model(), not a {type(model).__name__}."
        )
    if model._capabilities.data == "portfolio":
        raise ModelError(f"{model!r} is a joint model of all the assets. Use its own fit.")
    options = model._own_options(
        x_mean=x_mean,
        x_variance=x_variance,
        fixed=fixed,
        init=init,
        hold_back=hold_back,
        stationary=stationary,
        variance_targeting=variance_targeting,
    )
    returns = as_table(returns)
    if not isinstance(returns, pd.DataFrame | Mapping) or not len(names := list(returns.keys())):
        raise DataError("The returns must be a DataFrame with a column for each asset.")
    if len(set(names)) < len(names):
        repeated = pd.Index(names)[pd.Index(names).duplicated()]
        raise DataError(f"The returns have two columns for {listed(repeated)}. Rename or drop one.")
    measures = _measures_by_asset(model, realized, names)
    size = min(max(len(names) // 16, 1), _MOST_AT_ONCE)
    cuts = [slice(first, first + size) for first in range(0, len(names), size)]
    batches = [_Batch(model, _columns(returns, names, cut), measures[cut], options) for cut in cuts]
    parts = pool.run(_fit_batch, batches, "asset", [len(names[cut]) for cut in cuts])
    book: Book[FitT] = Book(
        model, dict(zip(names, (x for part in parts for x in part), strict=True))
    )
    if not book._fits and (x_mean is not None or x_variance is not None):
        # All assets share the regressors, so those are the likely fault.
        raise DataError(f"No asset can be fitted with these regressors. {names[0]}: {parts[0][0]}")
    notes = []
    if failed := [name for name in names if name not in book._fits]:
        notes.append(f"Not fitted: {listed(failed)}.")
    if warned := [name for name, fit in book.items() if fit._warnings]:
        notes.append(f"Fitted with warnings: {listed(warned)}.")
    dated = [(name, x) for name in warned for x in book[name]._warnings if is_dated(x)]
    details = {type(warning): warning for warning in by_asset(dated)}
    if DataWarning in details:
        warn(details[DataWarning])
    if notes:
        notes += ["The book's table has the reasons.", str(details.get(ModelWarning, ""))]
        warn(ModelWarning(" ".join(notes).rstrip()))
    return book


def _columns(
    returns: "pd.DataFrame | Mapping[Any, Returns]", names: list[Any], cut: slice
) -> "pd.DataFrame | list[Returns]":
    if isinstance(returns, pd.DataFrame):
        return returns.iloc[:, cut]
    return [returns[name] for name in names[cut]]


def _measures_by_asset(
    model: BaseModel[Any], realized: object, names: list[Any]
) -> "list[Returns | None]":
    model._check_measure(realized)
    if realized is None:
        return [None] * len(names)
    realized = as_columns(realized)
    if not isinstance(realized, pd.DataFrame | Mapping):
        raise DataError("realized must be a DataFrame with a column for each asset.")
    if lacking := [name for name in names if name not in realized]:
        raise DataError(f"realized has no column for {listed(lacking)}. Add it, or drop the asset.")
    return [realized[name] for name in names]


def _fit_batch(batch: _Batch, stop: Stop) -> list[Any]:
    given = batch.series
    columns = [x for _, x in given.items()] if isinstance(given, pd.DataFrame) else given
    outcomes: dict[int, BaseFit | str] = {}
    problems: dict[int, Problem[Any]] = {}
    for number, (series, measure) in enumerate(zip(columns, batch.realized, strict=True)):
        try:  # a ModelError is about the options, and so is one for all assets alike
            problems[number] = batch.model._prepare(series, realized=measure, **batch.options)
        except DataError as error:
            outcomes[number] = str(error)
    if problems:
        pending = list(problems.values())
        outcomes |= zip(problems, pending[0].fit_each(pending, stop), strict=False)
    for outcome in outcomes.values():
        if isinstance(outcome, ReturnsFit):
            outcome._judged()._drop_series()
    return [] if stop[0] else [outcomes[number] for number in range(len(columns))]


def _row(fit: Any) -> dict[str, object]:
    if isinstance(fit, str):
        return {"nobs": 0, "converged": False, "at_bounds": "", "warnings": "", "error": fit}
    index = fit._sample.index
    return {
        **dict(zip(fit._names, fit._theta.tolist(), strict=True)),
        "loglik": fit.loglik,
        "nobs": fit.nobs,
        "first": index[0],
        "last": index[-1],
        "converged": fit.converged,
        "at_bounds": ", ".join(fit.at_bounds),
        "warnings": " ".join(fit.warnings),
        "error": "",
    }
