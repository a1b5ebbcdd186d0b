"""Forecasts of the mean and the variance, with prediction intervals and paths."""

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from cvol._errors import ModelError
from cvol._util.arguments import Floats, confidence, one_of, stream_key, whole_number
from cvol._util.limits import MOST_KEPT_VALUES, MOST_PATHS, require_within
from cvol.garch._origin import Origin, check_finite

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_VALUES_AT_ONCE = 2**23  # simulated returns held while finding quantiles: 64 MB
_FEWER_KEPT = "Lower paths= or the horizon in the call to forecast."


class Paths(NamedTuple):
    """Simulated futures: a row for each step and a column for each path."""

    returns: pd.DataFrame
    volatility: pd.DataFrame


class Forecast:
    """What `Fit.forecast` returns. Series are indexed by step, from 1, in the returns' units."""

    def __init__(
        self, origin: Origin, horizon: int, method: str | None, paths: int, seed: object
    ) -> None:
        self._origin = origin
        self._horizon = horizon
        self._paths = whole_number("paths", paths, 1, MOST_PATHS)
        self._key = stream_key(seed)
        model, params = origin.model, origin.params
        method = None if method is None else one_of("method", method, ("exact", "simulation"))
        self._simulated = horizon > 1 and (
            method == "simulation" or not model.variance._has_exact_forecast(params)
        )
        self._mean_simulated = horizon > 1 and model.in_mean in ("volatility", "log-variance")
        if method == "exact" and (self._simulated or self._mean_simulated):
            raise ModelError(f"{model!r} has no exact forecast beyond one step. Drop method=.")
        if horizon > 1 and origin.needs_residuals:
            origin.warn_about_shocks()
        self._mean, self._variance, self._response = origin.first_steps(horizon)
        if self._simulated:
            self._variance[1:] = self._path_means[0, 1:]
        check_finite(self._mean, self._variance)
        if self._mean_simulated:
            self._mean += np.append(origin.premium(self._variance[0]), self._path_means[1, 1:])
            check_finite(self._mean, self._variance)
        elif model.in_mean:
            self._mean += [origin.premium(variance) for variance in self._variance]

    @cached_property
    def _path_means(self) -> Floats:
        self._origin.require_simulable(self._paths, self._horizon)
        return self._origin.process().simulate(self._key, self._paths, self._horizon)[1]

    def __repr__(self) -> str:
        table = self.to_frame().to_string(float_format="{:.6g}".format, max_rows=60)
        return f"Forecast ({self.method})\n{table}"

    @property
    def method(self) -> str:
        """How the variance was found: ``"exact"`` or ``"simulation"``.

        Where its expectation under the model's law is infinite, as in EGARCH with Student tails,
        shocks are the fit's own instead: ``"standardized residuals"``, or
        ``"simulation from standardized residuals"``. If only an in-mean term has no closed form,
        ``", mean by simulation"`` follows.
        """
        if self._horizon > 1 and self._origin.needs_residuals:
            method = ("simulation from " if self._simulated else "") + "standardized residuals"
        else:
            method = "simulation" if self._simulated else "exact"
        return method + (", mean by simulation" * (self._mean_simulated and not self._simulated))

    @property
    def mean(self) -> "pd.Series[float]":
        """The expected return at each step."""
        return self._series(self._mean, "mean")

    @property
    def variance(self) -> "pd.Series[float]":
        """The expected conditional variance at each step, ``E h[T+k]``, in squared units."""
        return self._series(self._variance, "variance")

    @property
    def volatility(self) -> "pd.Series[float]":
        """The square root of `variance`, per period and not annualised."""
        return self._series(np.sqrt(self._variance), "volatility")

    @property
    def error_variance(self) -> "pd.Series[float]":
        """The variance of the return about `mean`, ``sum_i psi_i^2 E h[T+k-i]``.

        `psi` are the ARMA impulse responses; without ARMA terms this equals `variance`. With an
        in-mean term it is taken from simulated paths.
        """
        return self._series(self._error_variance(), "error_variance")

    def _error_variance(self) -> Floats:
        if self._origin.model.in_mean:
            _, _, departures, squares = self._path_means
            return np.append(self._variance[0], (squares - departures**2)[1:])
        weights = self._response[: np.flatnonzero(np.abs(self._response) > 1e-10)[-1] + 1] ** 2
        return np.convolve(self._variance, weights)[: self._horizon]

    def interval(self, level: float = 0.95) -> pd.DataFrame:
        """Give central prediction intervals for the return at each step.

        The first is exact, ``mean + volatility * quantile``. Later returns have fatter tails than
        the law, so their quantiles are read from simulated paths.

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
        edges[0] = self._first_interval(tail)
        if self._horizon > 1:
            require_tail_paths(self._paths, tail)
        steps_at_once = max(1, _VALUES_AT_ONCE // self._paths)
        firsts = range(1, self._horizon, steps_at_once)
        # Each batch of steps is simulated from the start.
        self._require_simulable(sum(min(x + steps_at_once, self._horizon) for x in firsts))
        for first in firsts:
            stop = min(first + steps_at_once, self._horizon)
            returns = np.empty((stop - first, self._paths))
            self._draw(stop, returns)
            edges[first:stop] = np.quantile(
                returns, [tail, 1 - tail], axis=1, overwrite_input=True
            ).T
        check_finite(edges.sum(axis=1), self._variance)
        return pd.DataFrame(edges, index=self._steps(), columns=["lower", "upper"])

    def simulate(self) -> Paths:
        """Give every simulated path, which no other method keeps.

        Returns
        -------
        Paths
            DataFrames ``returns`` and ``volatility``, steps by paths, in the returns' units. They
            are the paths behind `interval` and, for the same seed, behind a multi-period VaR.
        """
        require_within(MOST_KEPT_VALUES, _FEWER_KEPT, paths=self._paths, steps=self._horizon)
        returns, variances = np.empty((2, self._horizon, self._paths))
        self._draw(self._horizon, returns, variances)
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
        return self._origin.model._description()

    def _first_interval(self, tail: float) -> tuple[float, float]:
        law, params = self._origin.model.dist, self._origin.params
        z = np.array([law._quantile(np.array(tail), params, upper) for upper in (False, True)])
        lower, upper = self._mean[0] + np.sqrt(self._variance[0]) * z
        return lower, upper

    def _require_simulable(self, steps: int) -> None:
        self._origin.require_simulable(self._paths, steps)

    def _draw(self, steps: int, returns: Floats, variances: Floats | None = None) -> None:
        self._origin.process().simulate(self._key, self._paths, steps, returns, variances)

    def _steps(self) -> pd.RangeIndex:
        return pd.RangeIndex(1, self._horizon + 1, name="step")

    def _series(self, values: Floats, name: str) -> "pd.Series[float]":
        return pd.Series(values, index=self._steps(), name=name, copy=True)


def require_tail_paths(paths: int, tail: float) -> None:
    """Refuse a simulation with too few paths beyond the quantile to place it."""
    if paths * tail < 5 - 1e-9:
        raise ModelError(
            f"paths={paths:,} leaves fewer than 5 beyond this level. "
            f"Use paths={round(100 / tail):_} or more."
        )
