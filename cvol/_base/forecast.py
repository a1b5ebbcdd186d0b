"""Forecasts of the mean and the variance, with prediction intervals and paths."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from cvol._base.origin import Moments, Origin, Simulation, check_finite
from cvol._errors import ModelError
from cvol._util.arguments import Floats, confidence, one_of
from cvol._util.limits import MOST_KEPT_VALUES, require_within
from cvol._util.pickling import pickled_in

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_VALUES_AT_ONCE = 2**23  # simulated returns held while finding quantiles: 64 MB
_FEWER_KEPT = "Lower paths= or the horizon in the call to forecast."


@pickled_in("cvol")
class Paths(NamedTuple):
    """Simulated futures: a row for each step and a column for each path."""

    returns: pd.DataFrame
    volatility: pd.DataFrame


@pickled_in("cvol")
class Forecast:
    """A forecast of returns. Series are indexed by step, from 1, in the returns' units."""

    def __init__(
        self, origin: Origin, horizon: int, method: str | None, paths: int, seed: object
    ) -> None:
        simulation = Simulation.read(paths, seed)
        if method is not None:
            method = one_of("method", method, ("exact", "simulation"))
            if method not in origin.model._capabilities.forecast_methods:
                raise origin.model._refusal(f"method={method!r}", "Drop method=.")
        self._origin, self._horizon, self._simulation = origin, horizon, simulation
        self._title = origin.model._description()
        self._moments = checked_moments(origin, horizon, simulation, method)

    def __repr__(self) -> str:
        table = self.to_frame().to_string(float_format="{:.6g}".format, max_rows=60)
        return f"Forecast ({self.method})\n{table}"

    @property
    def method(self) -> str:
        """How the variance was found: ``"exact"`` or ``"simulation"``.

        Where its expectation under the model's distribution is infinite, as in EGARCH with Student
        tails, shocks are the fit's own instead: ``"standardized residuals"``, or
        ``"simulation from standardized residuals"``. If only an in-mean term has no closed form,
        ``", mean by simulation"`` follows. An `Ensemble` has ``"combined forecasts"``.
        """
        return self._moments.method

    @property
    def mean(self) -> "pd.Series[float]":
        """The expected return at each step."""
        return self._series(self._moments.mean, "mean")

    @property
    def variance(self) -> "pd.Series[float]":
        """The expected conditional variance at each step, ``E h[T+k]``, in squared units."""
        return self._series(self._moments.variance, "variance")

    @property
    def volatility(self) -> "pd.Series[float]":
        """The square root of `variance`, per period and not annualised."""
        return self._series(np.sqrt(self._moments.variance), "volatility")

    @property
    def error_variance(self) -> "pd.Series[float]":
        """The variance of the return about `mean`, ``sum_i psi_i^2 E h[T+k-i]``.

        `psi` are the ARMA impulse responses; without ARMA terms this equals `variance`. With an
        in-mean term it is taken from simulated paths.
        """
        return self._series(self._moments.error_variance(), "error_variance")

    def interval(self, level: float = 0.95) -> pd.DataFrame:
        """Give central prediction intervals for the return at each step.

        The first is exact. Later returns have fatter tails than the shocks, so their quantiles are
        read from simulated paths.

        Parameters
        ----------
        level : float, default 0.95
            The probability that the return falls inside.

        Returns
        -------
        DataFrame
            Columns ``lower`` and ``upper``, in the returns' units.
        """
        tail = (1 - confidence(level)) / 2
        edges = np.empty((self._horizon, 2))
        first_step, paths = self._origin.next_return(), self._simulation.paths
        edges[0] = [first_step.quantile(np.array(tail), upper) for upper in (False, True)]
        if self._horizon > 1:
            require_tail_paths(paths, tail)
        steps_at_once = max(1, _VALUES_AT_ONCE // paths)
        firsts = range(1, self._horizon, steps_at_once)
        # Each batch of steps is simulated from the start.
        steps = sum(min(first + steps_at_once, self._horizon) for first in firsts)
        self._origin.require_simulable(paths, steps)
        for first in firsts:
            stop = min(first + steps_at_once, self._horizon)
            returns = np.empty((stop - first, paths))
            self._origin.simulate(self._simulation, stop, returns)
            edges[first:stop] = np.quantile(
                returns, [tail, 1 - tail], axis=1, overwrite_input=True
            ).T
        check_finite(edges.sum(axis=1), self._moments.variance)
        return pd.DataFrame(edges, index=self._steps(), columns=["lower", "upper"])

    def simulate(self) -> Paths:
        """Give every simulated path, which no other method keeps.

        Returns
        -------
        Paths
            DataFrames ``returns`` and ``volatility``, steps by paths, in the returns' units. They
            are the paths behind `interval` and, for the same seed, behind a multi-period VaR.
        """
        paths = self._simulation.paths
        require_within(MOST_KEPT_VALUES, _FEWER_KEPT, paths=paths, steps=self._horizon)
        returns, variances = np.empty((2, self._horizon, paths))
        self._origin.simulate(self._simulation, self._horizon, returns, variances)
        check_finite(returns.sum(axis=1), variances.sum(axis=1))
        volatility = np.sqrt(variances, out=variances)
        return Paths(
            *(pd.DataFrame(x, index=self._steps(), copy=False) for x in (returns, volatility))
        )

    def to_frame(self) -> pd.DataFrame:
        """Give `mean`, `variance` and `volatility` as one table."""
        return pd.concat([self.mean, self.variance, self.volatility], axis=1)

    def plot(self, *, ax: "Axes | None" = None) -> "Figure":
        """Draw `cvol.plots.fan`, and return the figure."""
        from cvol.plots import fan

        return fan(self, ax=ax)

    def _description(self) -> str:
        return self._title

    def _steps(self) -> pd.RangeIndex:
        return pd.RangeIndex(1, self._horizon + 1, name="step")

    def _series(self, values: Floats, name: str) -> "pd.Series[float]":
        return pd.Series(values, index=self._steps(), name=name, copy=True)


def checked_moments(
    origin: Origin, horizon: int, simulation: Simulation, method: str | None = None
) -> Moments:
    """Return the moments of each step, with the origin's warnings, or raise if they overflow."""
    origin.issue_warnings(resampling=horizon > 1 and origin.needs_residuals)
    with np.errstate(over="ignore"):
        moments = origin.expect(horizon, simulation, method)
    check_finite(moments.mean, moments.variance)
    return moments


def require_tail_paths(paths: int, tail: float) -> None:
    """Refuse a simulation with too few paths beyond the quantile to place it."""
    if paths * tail < 5 - 1e-9:
        raise ModelError(
            f"paths={paths:,} leaves fewer than 5 beyond this level. "
            f"Use paths={round(100 / tail):_} or more."
        )
