"""The states of a book's assets, moved together."""

import copy
from collections.abc import Hashable, Iterator, Mapping
from datetime import datetime
from functools import lru_cache
from operator import methodcaller
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from cvol._base.book_risk import BookRisk, BookSpec
from cvol._base.dates import DateGuard, not_after, read_date, step_warning
from cvol._base.plausibility import by_asset, is_stray, stale, stray
from cvol._base.state import State
from cvol._core.numeric.online import Fleet, Status
from cvol._core.statistics.watch import Watches
from cvol._errors import DataError, DataWarning, warn
from cvol._util.arguments import DEFAULT_PATHS, DEFAULT_SEED, Floats, Regressors, Seed
from cvol._util.frames import as_row
from cvol._util.inputs import as_floats, in_native_order
from cvol._util.pickling import pickled_in
from cvol._util.regressors import read_future
from cvol._util.sample import STALE_ENDING
from cvol._util.text import listed
from cvol._util.workers import Workers


@pickled_in("cvol")
class BookState(Mapping[Hashable, State]):
    """What `Book.state` returns. Indexing gives a copy of one asset's `State`.

    Risk figures are in each asset's units, and equal those of its own state.
    """

    __eq__, __hash__ = object.__eq__, object.__hash__

    _states: dict[Hashable, State]  # the book's own, whose guards do not follow its updates
    _failures: dict[Hashable, str]  # why each of the other assets has no fit

    def __init__(self, states: dict[Hashable, State], failures: dict[Hashable, str]) -> None:
        self._states, self._failures = states, failures
        self._assets = pd.Index(list(states), tupleize_cols=False, name="asset")
        self._places = {asset: place for place, asset in enumerate(states)}
        members = list(states.values())
        self._fleet = Fleet([state._kernel for state in members])
        self._first_origin = members[0]._start
        thetas = np.array([state._start.theta for state in members])
        self._params: dict[str, Any] = dict(zip(self._first_origin.names, thetas.T, strict=True))
        self._members, self._watches = members, Watches([state._watch for state in members])
        self._risk = BookRisk(members, self._assets, self._params, self._watches)
        # Kept here, since setting each state's own would cost more than the update
        self._dates = np.array([state._guard.last for state in states.values()], dtype=object)
        self._seconds = np.array([_seconds(date) for date in self._dates])
        self._gaps = np.array([state._guard.gap.total_seconds() for state in members])
        self._leasts = np.array([state._guard.least.total_seconds() for state in members])
        dated = [state._guard for state in states.values() if state._guard.last is not None]
        self._guard = copy.copy(max(dated, key=lambda guard: guard.daily, default=DateGuard()))
        if dated:
            self._guard.last = self._dates[np.nanargmax(self._seconds)]

    def __reduce__(self) -> tuple[Any, ...]:
        return BookState, (dict(self.items()), self._failures)

    def __repr__(self) -> str:
        return f"<BookState of {self.model!r}: {len(self):,} assets>"

    def __getitem__(self, asset: Hashable) -> State:
        if asset in self._failures:
            raise KeyError(f"{asset!r} could not be fitted. {self._failures[asset]}")
        state = self._states[asset].copy()
        state._guard.last = self._dates[self._places[asset]]
        return state

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._states)

    def __len__(self) -> int:
        return len(self._states)

    @property
    def model(self) -> Any:
        """The model."""
        return self._first_origin.model

    @property
    def last_date(self) -> pd.Timestamp | None:
        """The latest date of the fits and the updates."""
        return None if self._guard.last is None else pd.Timestamp(self._guard.last)

    @property
    def last_dates(self) -> "pd.Series[Any]":
        """The date of each asset's last return, which is earlier where it was skipped or ended."""
        return pd.Series(self._dates.tolist(), index=self._assets, name="last_date")

    @property
    def warnings(self) -> list[str]:
        """Those of each asset's state, after its name."""
        pairs = zip(self._states.items(), self._dates, strict=True)
        return [f"{name}: {x}" for (name, state), last in pairs for x in state._warnings_at(last)]

    @property
    def next_volatility(self) -> "pd.Series[float]":
        """The standard deviation of each asset's next return."""
        self._risk.issue_warnings(1, "parametric")
        volatility = self._next_moments(self._regressors(None, None, None))[1]
        return pd.Series(volatility, index=self._assets, name="volatility")

    def update(
        self,
        returns: "pd.Series[float] | Mapping[Any, float] | ArrayLike",
        date: object = None,
        *,
        level: float = 0.99,
        horizon: int = 1,
        side: str = "long",
        method: str = "parametric",
        paths: int = DEFAULT_PATHS,
        seed: Seed = DEFAULT_SEED,
        workers: int | None = None,
        x_mean: Regressors = None,
        x_variance: Regressors = None,
        realized: "pd.Series[float] | Mapping[Any, float] | ArrayLike | None" = None,
    ) -> pd.DataFrame:
        """Take one period's returns, in one compiled call, and give the risk of the next.

        Parameters
        ----------
        returns : Series, mapping or array
            By asset, or in the assets' order. An asset that is absent or NaN is skipped.
        date : str, date or Timestamp, optional
            As in `State.update`. A Series that is a row of a dated frame brings its own.
        level, horizon, side, method, paths, seed, workers
            As in `risk`.
        x_mean, x_variance : optional
            As in `State.update`. With regressors the risk needs their next values too, so it is
            left out here: call `risk`.
        realized : Series, mapping or array, optional
            For `RealizedGARCH`: each asset's measure, given like the returns. Every asset that has
            a return needs one.

        Returns
        -------
        DataFrame
            By asset: the columns of `risk`, and ``skipped``.

        Raises
        ------
        DataError
            If a return is infinite or names no asset, or the date is not after the last of an
            asset that has a return. Nothing changes.

        Warns
        -----
        DataWarning, ModelWarning
            Naming the assets that were skipped, or that `State.update` would warn of.
        """
        returns = as_row(returns)
        values = self._in_order(returns, "returns")
        date = self._date_of_row(returns) if date is None else date
        moment = None if date is None else self._guard.read(date)
        x = self._regressors(x_mean, x_variance, None)
        # A wrong argument must be refused before any change.
        spec = self._risk.read(
            level=level, horizon=horizon, side=side, method=method, paths=paths, seed=seed
        )
        pool = Workers(workers)
        if moment is not None:
            self._check_date(moment, ~np.isnan(values))
        measures = self._log_measures(realized, ~np.isnan(values), x)
        suspects = self._check_returns(values, moment)
        statuses = self._fleet.update(values, x, measures)
        skipped = statuses != Status.ACCEPTED
        if moment is not None and not skipped.all():
            self._dates[~skipped], self._seconds[~skipped] = moment, _seconds(moment)
            self._guard.last = self._dates[np.nanargmax(self._seconds)]
        self._note_warnings(np.where(skipped, np.nan, values), suspects, moment)
        if (refused := statuses == Status.OUT_OF_RANGE).any():
            names = listed(self._assets[refused])
            warn(DataWarning(f"Skipped, as the variance would be out of range: {names}."))
        if (halted := self._fleet.runs() >= STALE_ENDING).any():
            warn(DataWarning(stale(f" of {listed(self._assets[halted])}")))
        table = pd.DataFrame(index=self._assets) if x is not None else self._table(spec, pool)
        table["skipped"] = skipped
        return table

    def risk(
        self,
        level: float = 0.99,
        horizon: int = 1,
        *,
        side: str = "long",
        method: str = "parametric",
        paths: int = DEFAULT_PATHS,
        seed: Seed = DEFAULT_SEED,
        workers: int | None = None,
        x_mean: Regressors = None,
        x_variance: Regressors = None,
    ) -> pd.DataFrame:
        """Give each asset's VaR and ES, both at one level.

        Parameters
        ----------
        level, horizon, side, method, paths, seed, x_mean, x_variance
            As in `Fit.value_at_risk`. Every asset draws the same random numbers.
        workers : int, optional
            Threads; by default one for each core. The result does not depend on it.

        Returns
        -------
        DataFrame
            By asset: the next period's ``volatility``, ``value_at_risk`` and
            ``expected_shortfall``. Beyond one period, ``value_at_risk_error`` and
            ``expected_shortfall_error`` are their standard errors of simulation.

        Warns
        -----
        ModelWarning
            Naming any assets whose figures are NaN, as with too few past values for the level.
        """
        spec = self._risk.read(
            level=level, horizon=horizon, side=side, method=method, paths=paths, seed=seed
        )
        return self._table(spec, Workers(workers), x_mean, x_variance)

    def value_at_risk(
        self,
        level: float = 0.99,
        horizon: int = 1,
        *,
        side: str = "long",
        method: str = "parametric",
        paths: int = DEFAULT_PATHS,
        seed: Seed = DEFAULT_SEED,
        workers: int | None = None,
        x_mean: Regressors = None,
        x_variance: Regressors = None,
    ) -> "pd.Series[float]":
        """Give that column of `risk`: positive losses, in each asset's units."""
        table = self.risk(
            level,
            horizon,
            side=side,
            method=method,
            paths=paths,
            seed=seed,
            workers=workers,
            x_mean=x_mean,
            x_variance=x_variance,
        )
        return table["value_at_risk"]

    def expected_shortfall(
        self,
        level: float = 0.975,
        horizon: int = 1,
        *,
        side: str = "long",
        method: str = "parametric",
        paths: int = DEFAULT_PATHS,
        seed: Seed = DEFAULT_SEED,
        workers: int | None = None,
        x_mean: Regressors = None,
        x_variance: Regressors = None,
    ) -> "pd.Series[float]":
        """Give that column of `risk`, but by default at 0.975, where `risk` takes 0.99."""
        table = self.risk(
            level,
            horizon,
            side=side,
            method=method,
            paths=paths,
            seed=seed,
            workers=workers,
            x_mean=x_mean,
            x_variance=x_variance,
        )
        return table["expected_shortfall"]

    def copy(self) -> "BookState":
        """Give an independent state, for a what-if."""
        return copy.copy(self)

    def _table(
        self, spec: BookSpec, pool: Workers, x_mean: object = None, x_variance: object = None
    ) -> pd.DataFrame:
        last = self._guard.last
        moments = self._next_moments(self._regressors(x_mean, x_variance, last, spec.horizon))
        ahead = methodcaller("ahead", spec.horizon, x_mean, x_variance, last)
        return self._risk.table(spec, moments, ahead, pool)

    def _date_of_row(self, returns: object) -> datetime | None:
        try:
            return read_date(returns.name) if isinstance(returns, pd.Series) else None
        except DataError:
            return None

    def _check_date(self, moment: datetime, present: NDArray[np.bool_]) -> None:
        steps = np.where(present, _seconds(moment) - self._seconds, np.nan)
        if (repeated := steps <= 0).any():
            whose = f" to {listed(self._assets[repeated])}"
            raise not_after(moment, self._dates[repeated][0], whose)
        for is_late, odd in ((True, steps > self._gaps), (False, steps < self._leasts)):
            if odd.any():
                last = f"the last return of {listed(self._assets[odd])}"
                warn(step_warning(moment, last, is_late=is_late))

    def _log_measures(
        self, realized: object, present: NDArray[np.bool_], x: Floats | None
    ) -> Floats:
        self.model._check_measure(realized)
        if realized is None:
            return np.zeros(len(self))
        values = self._in_order(as_row(realized), "realized measures")
        if (lacking := present & ~(values > 0)).any():
            raise DataError(
                f"realized has no positive value for {listed(self._assets[lacking])}, so nothing "
                "was changed. Supply it, or make that return NaN to skip the asset."
            )
        measures = np.log(np.where(present, values, np.nan))
        strays = is_stray(self.model, self._params, measures, self._fleet.outlook(x)[1])
        if strays.any():
            warn(DataWarning(stray(f"The realized measure of {listed(self._assets[strays])} is")))
        return measures

    def _check_returns(self, values: Floats, moment: datetime | None) -> dict[int, Warning]:
        """Warn before any change, so that a warning raised as an error leaves none.

        Returns the warning about each suspect return, by the place of its asset.
        """
        suspects = {
            place: self._members[place]._suspicion(float(values[place]), moment)
            for place in self._watches.suspects(values)
        }
        self._issue(suspects)
        if (missing := np.isnan(values)).any():
            names = listed(self._assets[missing])
            warn(DataWarning(f"Skipped with no return: {names}. Their figures are unchanged."))
        return suspects

    def _note_warnings(
        self, applied: Floats, suspects: dict[int, Warning], moment: datetime | None
    ) -> None:
        """Keep those of the returns that were applied, and judge the figures that follow."""
        for place, warning in suspects.items():
            if not np.isnan(applied[place]):
                self._members[place]._keep(warning)
        found = {x: self._members[x]._note_risk(moment) for x in self._watches.see(applied)}
        self._issue({place: warning for place, warning in found.items() if warning})

    def _issue(self, by_place: dict[int, Warning]) -> None:
        if by_place:
            for warning in by_asset([(self._assets[x], own) for x, own in by_place.items()]):
                warn(warning)

    def _regressors(
        self, x_mean: object, x_variance: object, after: datetime | None, horizon: int = 1
    ) -> Floats | None:
        """Check their values over the horizon, and return those of its first period."""
        if x_mean is not None or x_variance is not None:
            self.model._own_options(x_mean=x_mean, x_variance=x_variance)
        rows = read_future(self._first_origin, horizon, x_mean, x_variance, after)
        return rows[:, 0].copy() if len(rows) else None

    def _next_moments(self, x: Floats | None) -> Floats:
        outlook = self._fleet.outlook(x)
        if (unusable := np.isnan(outlook[1])).any():
            text = (
                f"The next variance of {listed(self._assets[unusable])} is not finite and positive."
            )
            warn(DataWarning(f"{text} Those figures are NaN; check the regressors."))
        return outlook

    def _in_order(self, returns: object, what: str) -> Floats:
        if isinstance(returns, Mapping):
            labels = pd.Index(list(returns), tupleize_cols=False)
            returns = pd.Series(list(returns.values()), index=labels, dtype=object)
        if isinstance(returns, pd.Series) and not returns.index.equals(self._assets):
            labels = returns.index.to_flat_index()
            strangers = labels[~labels.isin(self._assets) | labels.duplicated()]
            if unknown := [name for name in strangers if name not in self._failures]:
                raise DataError(
                    f"The {what} name {listed(unknown)} twice, or the book has no such asset, so "
                    "nothing was changed. Drop those."
                )
            named = in_native_order(returns).set_axis(labels)
            returns = named[labels.isin(self._assets)].reindex(self._assets)
        values = as_floats(returns, what)
        if values.shape != (len(self),):
            raise DataError(
                f"The {what} have shape {values.shape}, for {len(self)} fitted assets. "
                "Pass one period's, as a Series by asset."
            )
        if np.isinf(values).any():
            raise DataError(
                f"Of the {what}, that of {listed(self._assets[np.isinf(values)])} is infinite, so "
                "nothing was changed. Correct it, or make it NaN to skip that asset."
            )
        return values


@lru_cache(maxsize=16)  # most assets end on the same date
def _seconds(moment: datetime | None) -> float:
    return np.nan if moment is None else pd.Timestamp(moment).timestamp()
