"""A fitted model of any family that takes one return at a time."""

import copy
import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from datetime import datetime
from numbers import Real
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from cvol._base.dates import DateGuard
from cvol._base.forecaster import Forecaster
from cvol._base.implausible_risk import risk_warning
from cvol._base.origin import Origin
from cvol._base.plausibility import (
    is_stray,
    is_worth_telling,
    lasting,
    stale,
    stray,
    suspect_warning,
    with_warning,
)
from cvol._core.numeric.online import Online
from cvol._core.risk.past import PastTail
from cvol._core.statistics.watch import Watch
from cvol._errors import DataError, DataWarning, ModelError, warn
from cvol._util.arguments import Floats, Regressors
from cvol._util.inputs import label_text
from cvol._util.pickling import pickled_as, pickled_in
from cvol._util.regressors import read_future
from cvol._util.sample import STALE_ENDING

_MOST_TAILS = 100


@pickled_as("Provenance")
@dataclass(frozen=True)
class Provenance:
    """What a state knows of where it came from."""

    name: Hashable
    deviation: float  # of the fit's returns
    nobs: int  # in the fit
    converged: bool
    warnings: tuple[str, ...] = ()  # the fit's, then those of updates
    from_prices: bool | None = None  # these two are known only to the command line
    last_price: tuple[int, float] | None = None  # with the count of updates at which it held
    units: str | None = None  # of the returns, if cvol made them


class StateContents(NamedTuple):
    """All that makes a state again, in the order of its constructor."""

    origin: Origin
    guard: DateGuard
    provenance: Provenance
    last_return: float = 0.0
    run: int = 0  # how many returns in a row have equalled the last
    updates: int = 0
    watched: tuple[float, ...] = ()  # the `numbers` of its watch


@pickled_in("cvol")
class State(Forecaster):
    """What `state` of a fit returns. Every figure is for the periods after the last update.

    Its parameters never change. Threads may read it together, but not during an update.
    """

    _kernel: Online  # a book or a portfolio moves many of these in one call
    _provenance: Provenance

    def __init__(
        self,
        origin: Origin,
        clock: DateGuard,
        provenance: Provenance,
        last_return: float = 0.0,
        run: int = 0,
        updates: int = 0,
        watched: tuple[float, ...] = (),
    ) -> None:
        start, kernel = origin.carried_on(len(origin.returns))
        kernel.remember(last_return, run, updates)
        watch = Watch.of(watched) if watched else _new_watch(origin, provenance.deviation)
        self._set_up(start, kernel, clock, provenance, watch)

    @classmethod
    def _of_kernel(
        cls, start: Origin, kernel: Online, guard: DateGuard, provenance: Provenance, watch: Watch
    ) -> "State":
        """Return the state of a filter that is running, and which it takes over."""
        state = cls.__new__(cls)
        state._set_up(start, kernel, guard, provenance, watch)
        return state

    def _set_up(
        self, origin: Origin, kernel: Online, guard: DateGuard, provenance: Provenance, watch: Watch
    ) -> None:
        self._start, self._kernel = origin, kernel
        self._guard = guard
        self._watch = watch.following(kernel)
        self._provenance = provenance
        self._multiples = {}  # a cached property would slow every attribute of the state
        self._tails: dict[tuple[float, str, str], PastTail] = {}
        self._has_regressors = bool(origin.x_mean or origin.x_variance)
        self._takes_more = self._has_regressors or origin.model._takes_measure
        self._is_hidden = origin.model._shock_distribution is None

    def __reduce__(self) -> tuple[type["State"], tuple[Any, ...]]:
        return State, tuple(self._contents)

    def __repr__(self) -> str:
        until = "" if self._guard.last is None else f" to {label_text(self._guard.last)}"
        return f"<State of {self.model!r}: {self.nobs:,} returns{until}>"

    @property
    def model(self) -> Any:
        """The model."""
        return self._start.model

    @property
    def params(self) -> "pd.Series[float]":
        """The parameters by name."""
        return pd.Series(self._start.params, name="params")

    @property
    def nobs(self) -> int:
        """The number of returns seen: the fit's, and one for each update."""
        return self._provenance.nobs + self._kernel.updates

    @property
    def last_date(self) -> pd.Timestamp | None:
        """The last date given, by the fit's index or by an update."""
        return None if self._guard.last is None else pd.Timestamp(self._guard.last)

    @property
    def warnings(self) -> list[str]:
        """The text of the fit's warnings and the updates', and of any that hold now."""
        return self._warnings_at(self._guard.last)

    @property
    def next_volatility(self) -> float:
        """The standard deviation of the next return, in the returns' units."""
        if self._start.x_variance:
            raise ModelError(
                "The next volatility depends on the regressors' next values. "
                "Use forecast(1, x_variance=...).volatility."
            )
        if self._is_hidden:  # a filter of a hidden volatility may have fallen behind
            self._start.reached_by(self._kernel).issue_warnings(resampling=False)
        return self._kernel.volatility

    def update(
        self,
        value: float,
        date: object = None,
        *,
        x_mean: Regressors = None,
        x_variance: Regressors = None,
        realized: float | None = None,
    ) -> None:
        """Take the next return: one step of the model's filter, in time that does not grow.

        Parameters
        ----------
        value : float
            The return, in the units of the fit's.
        date : str, date or Timestamp, optional
            Its date, which must be after the last. Without it, nothing stops a day from being
            counted twice.
        x_mean, x_variance : mapping, Series, array or float, optional
            The fit's regressors in the same period as the return.
        realized : float, optional
            For `RealizedGARCH`, which needs it: that period's measure, in the units of the fit's.

        Raises
        ------
        DataError
            If the return is not finite, the measure is not positive, or the date is not after the
            last. Nothing changes.

        Warns
        -----
        DataWarning
            If the return looks like a split or a bad print, decides the VaR alone, repeats the last
            four, or comes long after the last date; or if the measure is 100 times above or below
            its expected level. It is still applied.
        ModelWarning
            If the next VaR is implausible beside the recent returns.
        """
        if not (type(value) is float or (isinstance(value, Real) and not isinstance(value, bool))):
            raise DataError(f"The return must be one number, not {value!r}. Nothing was changed.")
        moment = None if date is None else self._guard.after(date)
        watch = self._watch
        if self._takes_more or x_mean is not None or x_variance is not None or realized is not None:
            x, measure = self._regressors(x_mean, x_variance), self._log_measure(realized)
            self._update_with_care(value, moment, x, measure)
        elif not watch.pass_on(value):
            self._update_with_care(value, moment, None, 0.0)
        if moment is not None:
            self._guard.last = moment
        if watch.finding and (warning := self._note_risk(moment)):
            warn(warning)
        if self._kernel.run >= STALE_ENDING:
            warn(DataWarning(stale()))

    def copy(self) -> "State":
        """Give an independent state, for a what-if."""
        return copy.copy(self)

    def _regressors(self, x_mean: object, x_variance: object) -> Floats | None:
        if not self._has_regressors:
            if x_mean is x_variance is None:
                return None
            self.model._own_options(x_mean=x_mean, x_variance=x_variance)
        return read_future(self._start, 1, x_mean, x_variance, self._guard.last).reshape(-1)

    def _log_measure(self, realized: object) -> float:
        """Return the log of a period's realized measure, after checking it; 0 if there is none."""
        self.model._check_measure(realized)
        if realized is None:
            return 0.0
        is_number = isinstance(realized, Real) and not isinstance(realized, bool)
        if not (is_number and 0 < (value := float(cast(Real, realized))) < math.inf):
            raise DataError(
                f"realized must be one positive number, not {realized!r}. Nothing was changed."
            )
        measure = math.log(value)
        if is_stray(self.model, self._start.params, measure, self._kernel.volatility):
            warn(DataWarning(stray(f"realized={value:g} is")))
        return measure

    def _update_with_care(
        self, value: float, moment: datetime | None, x: Floats | None, measure: float
    ) -> None:
        if not math.isfinite(value):
            raise DataError(f"The return is {value}, so nothing was changed. Supply or skip it.")
        warning = self._suspicion(value, moment) if self._watch.is_suspect(value) else None
        if warning:  # before any change, so that a warning raised as an error leaves none
            warn(warning)
        if not self._kernel.update(value, x, measure):
            raise DataError(
                f"With the return {value:g} the variance would not be finite and positive, so "
                "nothing was changed. Check it, and any regressors."
            )
        self._watch.see(value)
        if warning:
            self._keep(warning)

    def _suspicion(self, value: float, moment: datetime | None) -> Warning:
        """Return the warning about the coming return."""
        where = label_text(moment or f"update {self._kernel.updates + 1}")
        return suspect_warning(self._watch, value, where, self._known_units)

    def _note_risk(self, moment: datetime | None) -> Warning | None:
        """Return any warning about the figure after an update, and keep the first of a spell."""
        watch, last = self._watch, label_text(moment or f"update {self._kernel.updates}")
        if not is_worth_telling(watch, self._provenance.warnings, last):
            return None
        warning = risk_warning(watch, self.model, last)
        if watch.is_new:
            self._keep(warning)
        return warning

    def _keep(self, warning: Warning) -> None:
        kept = with_warning(self._provenance.warnings, warning)
        self._provenance = replace(self._provenance, warnings=kept)

    def _warnings_at(self, last: datetime | None) -> list[str]:
        """Return `warnings`, given the last date, which a book keeps for its states."""
        texts = list(self._provenance.warnings)
        if self._watch.finding:
            texts += lasting(self._watch, self.model, label_text(last or "the last update"))
        if self._kernel.run >= STALE_ENDING:
            texts.append(stale())
        return texts

    @property
    def _contents(self) -> StateContents:
        """A copy of all that it holds."""
        kernel = self._kernel
        return StateContents(
            origin=self._origin,
            guard=copy.copy(self._guard),
            provenance=self._provenance,
            last_return=kernel.last_return,
            run=kernel.run,
            updates=kernel.updates,
            watched=self._watch.numbers,
        )

    def _note_source(self, from_prices: bool, last_price: float | None, changes: bool) -> None:
        """Record what kind of file it follows, and the price that goes with its last return."""
        price = None if last_price is None else (self._kernel.updates, last_price)
        if changes:
            self._watch.unit = math.nan  # they tell no ratio of prices
        units = "absolute" if changes else self._provenance.units
        self._provenance = replace(
            self._provenance, from_prices=from_prices, last_price=price, units=units
        )

    @property
    def _origin(self) -> Origin:
        returns, z = self._kernel.recent_values()
        return replace(self._start.reached_by(self._kernel), returns=returns, std_residuals=z)

    @property
    def _last_date(self) -> datetime | None:
        return self._guard.last

    @property
    def _return_deviation(self) -> float:
        return self._provenance.deviation

    @property
    def _known_units(self) -> str | None:
        return self._provenance.units

    @property
    def _updates(self) -> int:
        return self._kernel.updates

    @property
    def _ranker(self) -> Callable[[bool], Floats]:
        return self._kernel.ascending

    def _by_method(self, level: float, side: str, method: str, shortfall: bool) -> float:
        """Read a historical figure straight off the kernel, once its arguments have passed."""
        try:
            tail = self._tails[level, side, method]
        except (KeyError, TypeError):
            figure = super()._by_method(level, side, method, shortfall)
            if method == "historical" or (method == "fhs" and not self._is_hidden):
                if len(self._tails) > _MOST_TAILS:
                    self._tails.clear()
                short, of_returns = side.lower() == "short", method == "historical"
                self._tails[level, side, method] = PastTail(self._kernel, level, short, of_returns)
            return figure
        value = tail.beyond if shortfall else tail.edge
        if method == "fhs":
            mean, volatility = self._next_period()
            value = mean + volatility * value
        return value if tail.upper else -value

    def _next_period(self) -> tuple[float, float]:
        volatility = self._kernel.volatility
        if self._has_regressors or not 0.0 < volatility < math.inf:
            return super()._next_period()  # which says what is wrong
        return self._kernel.mean, volatility


def _new_watch(origin: Origin, deviation: float) -> Watch:
    """Return a watch for a state that an earlier release saved with none."""
    if not len(origin.returns):
        return Watch.at_level(deviation)
    watch = Watch(np.ascontiguousarray(origin.returns))
    if origin.x_mean or origin.x_variance or abs(origin.returns.mean()) > deviation / 2:
        watch.multiple = math.nan
    return watch
