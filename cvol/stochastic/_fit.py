"""The result of fitting or filtering a model of stochastic volatility."""

import math
from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd

from cvol._base.latent_fit import LatentFit
from cvol._util.arguments import Floats, one_of
from cvol._util.pickling import pickled_in
from cvol.stochastic._filter import KalmanResult
from cvol.stochastic._log_variance import largest_root


@pickled_in("cvol")
class SVFit(LatentFit):
    """What `fit` and `filter` of a model of stochastic volatility return.

    `volatility` uses earlier returns alone, `filtered_volatility` the period's own too, and
    `smoothed_volatility` the whole sample. Each is ``sqrt(E h) = exp(m / 2 + s^2 / 4)``, with m and
    s from `log_variance`. Forecasts and risk figures never use the smoothed one.
    """

    @property
    def mean(self) -> float:
        """The mean that was taken off the returns, and that forecasts add back."""
        return self._kalman.logs.mean

    @property
    def filtered_volatility(self) -> "pd.Series[float]":
        """Each period's volatility given the returns up to and including its own."""
        return self._volatility_given("filtered")

    @property
    def smoothed_volatility(self) -> "pd.Series[float]":
        """Each period's volatility given every return. It looks ahead: never backtest on it."""
        return self._volatility_given("smoothed")

    def log_variance(self, kind: str = "filtered") -> pd.DataFrame:
        """Give the estimate of ``ln h[t]``, and its uncertainty.

        Parameters
        ----------
        kind : {"predicted", "filtered", "smoothed"}, default "filtered"
            Given the returns before t, up to t, or all of them.

        Returns
        -------
        DataFrame
            Columns ``mean`` and ``std``, with h in the squared units of the returns.
        """
        kind = one_of("kind", kind, ("predicted", "filtered", "smoothed"))
        mean, variance = self._smoothed if kind == "smoothed" else getattr(self._kalman, kind)
        columns = {"mean": mean, "std": np.sqrt(np.maximum(variance, 0))}
        return pd.DataFrame(columns, index=self._sample.index, copy=True)

    @property
    def persistence(self) -> float:
        """The largest root of the log variance's autoregression; for one lag, ``abs(phi1)``."""
        return largest_root(self._theta[self.model._phi])

    @property
    def long_run_variance(self) -> float:
        """The limit of the variance forecast, ``exp(mu + Var(ln h) / 2)``, in squared units."""
        dynamics = self._kalman.dynamics
        log = dynamics.mu + dynamics.sigma**2 * dynamics.start[0, 0] / 2
        return math.exp(log) if log < 709 else math.inf

    @property
    def _kalman(self) -> KalmanResult:
        return cast(KalmanResult, self._filtered)

    @cached_property
    def _smoothed(self) -> Floats:
        return self._kalman.smoothed()

    def _volatility_given(self, kind: str) -> "pd.Series[float]":
        mean, deviation = self.log_variance(kind).to_numpy().T
        return self._sample.series(np.exp(mean / 2 + deviation**2 / 4), f"{kind}_volatility")

    def _figures(self) -> list[tuple[str, str]]:
        return [
            ("Mean return", f"{self.mean:.6g}"),
            ("Persistence", f"{self.persistence:.6f}"),
            ("Half-life (periods)", f"{self.half_life:.1f}"),
            ("Long-run volatility", f"{math.sqrt(self.long_run_variance):.6g}"),
        ]

    def _notes(self) -> list[str]:
        notes = ["The parameters are those of the log variance.", self.model._likelihood_note]
        if count := np.count_nonzero(self._sample.values == 0):
            rule = "rounded to zero" if self._kalman.logs.zeros_rounded else "missing"
            notes.append(f"Zero returns ({count:,}) are taken as {rule}; see zeros=.")
        return notes
