"""A fitted model that takes one return at a time."""

import copy
import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from datetime import datetime
from numbers import Real
from typing import Any, cast

import numpy as np
import pandas as pd

from cvol._base.dates import Clock
from cvol._base.forecaster import Outlook
from cvol._core.garch.online import Online
from cvol._core.statistics.screen import Screen
from cvol._errors import DataError, DataWarning, ModelError, warn
from cvol._util.arguments import Floats, whole_number
from cvol._util.inputs import label_text
from cvol._util.sample import STALE_ENDING
from cvol.components._components import Params, Variance
from cvol.components._measures import check_presence
from cvol.components._regressors import read_future
from cvol.garch._fit import Fit
from cvol.garch._model import Model, Regressors
from cvol.garch._origin import Origin

_IMPLAUSIBLE = 40.0  # in volatilities: percent for fractions, or a price for a return
_IMPLAUSIBLE_FACTOR = 100.0  # between a realized measure and its expected level


@dataclass(frozen=True)
class Provenance:
    """What a state knows of where it came from."""

    name: Hashable
    deviation: float  # of the fit's returns
    nobs: int  # in the fit
    converged: bool
    warnings: tuple[str, ...] = ()  # the fit's
    from_prices: bool | None = None  # these two are known only to the command line
    last_price: tuple[int, float] | None = None  # with the count of updates at which it held


class State(Outlook):
    """What `Fit.state` returns. Every figure is for the periods after the last update.

    Its parameters never change. Threads may read it together, but not during an update.
    """

    def __init__(
        self,
        origin: Origin,
        clock: Clock,
        provenance: Provenance,
        last_return: float,
        run: int,
        updates: int,
    ) -> None:
        self._kernel = Online(origin.layout.system())
        recent = np.array([origin.returns, origin.std_residuals])
        self._kernel.resume(
            origin.theta, origin.history, origin.last_outside, last_return, run, updates, recent
        )
        self._start = replace(origin, returns=np.empty(0), std_residuals=np.empty(0))
        self._clock = clock
        self._provenance = provenance
        self._has_regressors = bool(origin.layout.x_mean or origin.layout.x_variance)
        self._takes_more = self._has_regressors or origin.model.variance._measured
        self._multiples = {}

    def __reduce__(self) -> tuple[type["State"], tuple[Any, ...]]:
        kernel = self._kernel
        clock = copy.copy(self._clock)
        return State, (
            self._origin,
            clock,
            self._provenance,
            kernel.last_return,
            kernel.run,
            kernel.updates,
        )

    def __repr__(self) -> str:
        until = "" if self._clock.last is None else f" to {label_text(self._clock.last)}"
        return f"<State of {self.model!r}: {self.nobs:,} returns{until}>"

    @property
    def model(self) -> Model:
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
        return None if self._clock.last is None else pd.Timestamp(self._clock.last)

    @property
    def warnings(self) -> list[str]:
        """The text of the fit's warnings, and of one if the latest returns are stale."""
        is_stale = self._kernel.run >= STALE_ENDING
        return [*self._provenance.warnings, *[stale("")] * is_stale]

    @property
    def next_volatility(self) -> float:
        """``sqrt(h)`` for the next period, in the returns' units."""
        if self._start.layout.x_variance:
            raise ModelError(
                "The next volatility depends on the regressors' next values. "
                "Use forecast(1, x_variance=...).volatility."
            )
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
        """Take the next return: ``e = value - mean``, then one step of the variance recursion.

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
            If the return is over 40 times both the volatility and the fit's standard deviation,
            repeats the last four, or comes long after the last date; or if the measure is 100 times
            above or below its expected level. It is still applied.
        """
        if not (type(value) is float or (isinstance(value, Real) and not isinstance(value, bool))):
            raise DataError(f"The return must be one number, not {value!r}. Nothing was changed.")
        moment = None if date is None else self._clock.after(date)
        kernel, more = self._kernel, None
        if self._takes_more or x_mean is not None or x_variance is not None or realized is not None:
            more = self._regressors(x_mean, x_variance), self._log_measure(realized)
        if not abs(value) < _IMPLAUSIBLE * self._provenance.deviation:
            self._doubt(value)
        if not (kernel.update(value, *more) if more else kernel.update_plain(value)):
            raise DataError(
                f"With the return {value:g} the variance would not be finite and positive, so "
                "nothing was changed. Check it, and any regressors."
            )
        if moment is not None:
            self._clock.last = moment
        if kernel.run >= STALE_ENDING:
            warn(DataWarning(stale("")))

    def copy(self) -> "State":
        """Give an independent state, for a what-if."""
        return copy.copy(self)

    def _regressors(self, x_mean: object, x_variance: object) -> Floats | None:
        if not self._has_regressors and x_mean is x_variance is None:
            return None
        return read_future(self._start.layout, 1, x_mean, x_variance, self._clock.last).reshape(-1)

    def _log_measure(self, realized: object) -> float:
        variance = self.model.variance
        check_presence(variance, realized)
        if realized is None:
            return 0.0
        is_number = isinstance(realized, Real) and not isinstance(realized, bool)
        if not (is_number and 0 < (value := float(cast(Real, realized))) < math.inf):
            raise DataError(
                f"realized must be one positive number, not {realized!r}. Nothing was changed."
            )
        measure = math.log(value)
        if is_stray(variance, self._start.params, measure, self._kernel.volatility):
            warn(DataWarning(stray(f"realized={value:g} is")))
        return measure

    def _doubt(self, value: float) -> None:
        if not math.isfinite(value):
            raise DataError(f"The return is {value}, so nothing was changed. Supply or skip it.")
        if not abs(value) < _IMPLAUSIBLE * self._kernel.volatility:
            warn(DataWarning(implausible(f"The return {value:g} is")))

    @property
    def _origin(self) -> Origin:
        returns, z = self._kernel.recent_values()
        history, outside = self._kernel.history(), self._kernel.last_outside
        return replace(
            self._start, history=history, returns=returns, std_residuals=z, last_outside=outside
        )

    @property
    def _last_date(self) -> datetime | None:
        return self._clock.last

    @property
    def _return_deviation(self) -> float:
        return self._provenance.deviation

    def _next_period(self) -> tuple[float, float]:
        kernel = self._kernel
        if self._has_regressors or not 0 < kernel.volatility < math.inf:
            return super()._next_period()  # which says what is wrong
        return kernel.mean, kernel.volatility


def is_implausible(values: Floats, deviations: Floats, volatilities: Floats) -> Any:
    """Return which returns deserve the warning of `implausible`."""
    return np.abs(values) >= _IMPLAUSIBLE * np.fmax(deviations, volatilities)


def implausible(subject: str) -> str:
    """Return the warning about returns that are too large to believe."""
    return (
        f"{subject} over {_IMPLAUSIBLE:g} times the volatility. Check for a price, or a "
        "percentage, in place of a return in the fit's units."
    )


def is_stray(variance: Variance, params: Params, measures: Any, volatilities: Any) -> Any:
    """Return which log measures deserve the warning of `stray`."""
    gaps = measures - variance._expected_measure(params, volatilities**2)
    return abs(gaps) > math.log(_IMPLAUSIBLE_FACTOR)


def stray(subject: str) -> str:
    """Return the warning about realized measures that seem to be in other units."""
    return (
        f"{subject} over {_IMPLAUSIBLE_FACTOR:g} times above or below its expected level. Check "
        "that it is the fit's measure, in the same units."
    )


def stale(whose: str) -> str:
    """Return the warning about returns that have stopped moving."""
    return (
        f"The last {STALE_ENDING} or more returns{whose} are all the same: a stale run, as in a "
        "trading halt. The volatility and the VaR understate the risk."
    )


def state_of(fit: Fit, window: int) -> State:
    """Do the work of `Fit.state`."""
    setup, window = fit._setup, whole_number("window", window, 0, 10**9)
    # The trace is not left on the fit: a book would then hold thousands.
    origin = setup.origin(fit._theta, setup.trace(fit._theta))
    kept = slice(max(len(origin.returns) - window, 0), None)
    origin = replace(origin, returns=origin.returns[kept], std_residuals=origin.std_residuals[kept])
    sample = setup.sample
    is_sound = fit._verdict in ("converged", "given")
    provenance = Provenance(sample.name, sample.deviation, fit.nobs, is_sound, tuple(fit.warnings))
    last, run = float(sample.values[-1]), Screen(sample.values[-STALE_ENDING:]).last_run
    return State(origin, Clock.at_end_of(sample.labels), provenance, last, run, 0)
