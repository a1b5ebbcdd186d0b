"""A fitted model of many series that takes one period's returns at a time."""

import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cvol._base.dates import DateGuard, read_date
from cvol._base.plausibility import stale
from cvol._errors import DataError, DataWarning, ModelError, warn
from cvol._util.arguments import Floats
from cvol._util.frames import as_row
from cvol._util.inputs import label_text
from cvol._util.pickling import pickled_as, pickled_in
from cvol._util.sample import STALE_ENDING
from cvol._util.text import listed
from cvol.multivariate._fit import MultivariateFit
from cvol.multivariate._forecaster import PortfolioForecaster
from cvol.multivariate._holdings import ByAsset, in_order
from cvol.multivariate._model import MultivariateModel
from cvol.multivariate._origin import PortfolioOrigin
from cvol.multivariate._panel import Labels
from cvol.multivariate._watches import AssetWatches, first_watches

_HOLIDAY = (
    "Nothing was changed. If that market was closed, add this period's log returns to those of the "
    "next on which all are open, and update once."
)


@pickled_as("Tally")
@dataclass(frozen=True)
class Tally:
    """What a state has seen."""

    nobs: int
    warnings: tuple[str, ...]  # the fit's, then those of updates
    last_returns: Floats
    runs: NDArray[np.intp]  # how many returns in a row have equalled the last
    watched: Floats | None = None  # a row of `Watch.numbers` for each asset, as it was made


@pickled_in("cvol.multivariate")
class MultivariateState(PortfolioForecaster):
    """What `MultivariateFit.state` returns. Every figure is for the periods after the last update.

    Its parameters never change. Threads may read it together, but not during an update.
    """

    _guard: DateGuard  # saving reads these three
    _tally: Tally
    _asset_watches: AssetWatches

    def __init__(
        self, model: MultivariateModel, present: PortfolioOrigin, clock: DateGuard, tally: Tally
    ) -> None:
        self._model, self._now, self._guard, self._tally = model, present, clock, tally
        self._asset_watches = AssetWatches(model, present, tally.watched)

    def __reduce__(self) -> tuple[type["MultivariateState"], tuple[Any, ...]]:
        return MultivariateState, (
            self._model,
            self._now.copy(),
            copy.copy(self._guard),
            replace(self._tally, watched=self._asset_watches.numbers),
        )

    def __repr__(self) -> str:
        until = "" if self._guard.last is None else f" to {label_text(self._guard.last)}"
        size = f"{len(self.assets):,} assets, {self.nobs:,} periods{until}"
        return f"<MultivariateState of {self.model._description()}: {size}>"

    @property
    def model(self) -> MultivariateModel:
        """The model."""
        return self._model

    @property
    def assets(self) -> Labels:
        """The assets, in the order of the fit's."""
        return self._now.assets.copy()

    @property
    def nobs(self) -> int:
        """The number of periods seen: the fit's, and one for each update."""
        return self._tally.nobs

    @property
    def last_date(self) -> pd.Timestamp | None:
        """The last date given, by the fit's index or by an update."""
        return None if self._guard.last is None else pd.Timestamp(self._guard.last)

    @property
    def warnings(self) -> list[str]:
        """The text of the fit's warnings and the updates', and of any that hold now."""
        last = label_text(self._guard.last or "the last update")
        return [*self._tally.warnings, *self._asset_watches.lasting(last), *self._stale()]

    def update(
        self, returns: ByAsset, date: object = None, *, realized: "ByAsset | None" = None
    ) -> None:
        """Take one period's returns, in time that does not grow with the sample.

        Parameters
        ----------
        returns : Series, mapping or array
            One for every asset, in the units of the fit's.
        date : str, date or Timestamp, optional
            As in `cvol.State.update`. A Series that is a row of a dated frame brings its own.
        realized : Series or mapping, optional
            The period's measure for each asset whose margin is a `cvol.RealizedGARCH`.

        Raises
        ------
        DataError
            If a return is missing, not finite or of an unknown asset, or the date is not after the
            last. Nothing changes.

        Warns
        -----
        DataWarning, ModelWarning
            As `cvol.State.update` does, naming the assets.
        """
        origin, tally = self._now, self._tally
        returns = as_row(returns)
        values = in_order(returns, origin.assets, "returns", _HOLIDAY)
        date = _date_of_row(returns) if date is None else date
        moment = None if date is None else self._guard.after(date)
        measures = self._log_measures(realized)
        where = label_text(moment or f"row {tally.nobs}")
        suspects = self._asset_watches.suspect(values, where)
        # Only a margin's failure could leave some moved and others not.
        is_risky = measures.any() or (np.abs(values) > 5 * origin.deviations).any()
        origin = origin.copy() if is_risky else origin
        origin.absorb(values, measures)
        runs = np.where(values == tally.last_returns, tally.runs + 1, 1)
        self._now = origin
        kept, of_figures = self._asset_watches.see(values, origin, where, tally.warnings, suspects)
        self._tally = Tally(tally.nobs + 1, kept, values, runs)
        if moment is not None:
            self._guard.last = moment
        for warning in (*of_figures, *map(DataWarning, self._stale())):
            warn(warning)

    def copy(self) -> "MultivariateState":
        """Give an independent state, for a what-if."""
        return copy.copy(self)

    @property
    def _origin(self) -> PortfolioOrigin:
        return self._now

    @property
    def _ceilings(self) -> Floats:
        return self._asset_watches.ceilings

    def _stale(self) -> list[str]:
        halted = self._tally.runs >= STALE_ENDING
        return [stale(f" of {listed(self._now.assets[halted])}")] if halted.any() else []

    def _log_measures(self, realized: object) -> Floats:
        margins = self._now.margins
        measured = [label for label, state in margins.items() if state.model._takes_measure]
        if bool(measured) != (realized is not None):
            raise ModelError(
                f"The margins of {listed(measured)} need realized=, that period's measures."
                if measured
                else "realized is for realized GARCH margins, and there are none. Drop it."
            )
        logs = dict.fromkeys(margins, 0.0)
        if measured:
            labels = pd.Index(measured, tupleize_cols=False)
            values = in_order(realized, labels, "realized measures", "Nothing was changed.")
            logs |= {x: margins[x]._log_measure(y) for x, y in zip(measured, values, strict=True)}
        return np.array(list(logs.values()), dtype=np.float64)


def state_of(fit: MultivariateFit, window: int) -> MultivariateState:
    """Do the work of `MultivariateFit.state`."""
    latest = fit._panel.values[: -STALE_ENDING - 1 : -1]
    runs = np.logical_and.accumulate(latest == latest[0]).sum(axis=0)
    origin = fit._origin_with(window)
    watched = first_watches(fit._panel.values, origin)
    tally = Tally(fit.nobs, tuple(fit.warnings), latest[0].copy(), runs, watched)
    return MultivariateState(fit.model, origin, DateGuard.at_end_of(fit._panel.index), tally)


def _date_of_row(returns: object) -> object:
    if isinstance(returns, pd.DataFrame) and len(returns) == 1:
        returns = returns.iloc[0]
    try:
        return read_date(returns.name) if isinstance(returns, pd.Series) else None
    except DataError:
        return None
