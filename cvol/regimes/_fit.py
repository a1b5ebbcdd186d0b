"""The result of fitting or filtering a switching model."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd

from cvol._base.latent_fit import LatentFit
from cvol._core.regimes.periods import Periods
from cvol._util.arguments import Floats, whole_number
from cvol._util.limits import LONGEST_HORIZON
from cvol._util.pickling import pickled_in
from cvol.components._components import half_life
from cvol.regimes._filter import RegimeFilterResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@pickled_in("cvol")
class RegimeFit(LatentFit):
    """What `MSGARCH` and `SWARCH` return. Regimes count from 1, and units are the returns'."""

    @property
    def filtered_probabilities(self) -> pd.DataFrame:
        """The probability of each regime in each period, given the returns up to and in it."""
        return self._table(self._run.filtered)

    @property
    def predicted_probabilities(self) -> pd.DataFrame:
        """The same given the returns before the period. These are the weights in `volatility`."""
        return self._table(self._run.predicted[:-1])

    @property
    def smoothed_probabilities(self) -> pd.DataFrame:
        """The same given the whole sample. They use later returns, so no forecast draws on them."""
        return self._table(self._smoothed)

    @property
    def transition_matrix(self) -> pd.DataFrame:
        """The probability of moving in one period from the row's regime to the column's."""
        index, columns = self._labels.rename("from"), self._labels.rename("to")
        return pd.DataFrame(self._run.process.transitions, index, columns, copy=True)

    @property
    def durations(self) -> "pd.Series[float]":
        """The expected length of a stay in each regime, ``1 / (1 - P[k, k])`` periods."""
        leaving = 1 - np.diag(self._run.process.transitions)
        with np.errstate(divide="ignore"):
            return pd.Series(1 / leaving, self._labels, name="duration")

    @property
    def regimes(self) -> pd.DataFrame:
        """A row for each regime: its ``volatility``, long-run ``share`` of time, and ``duration``.

        The volatility is the root of the variance that the regime would have given, averaged over
        all periods of the sample. Estimated regimes are in its order.
        """
        run = self._run
        columns = {"volatility": np.sqrt(run.levels()), "share": run.process.shares}
        return pd.DataFrame(columns, self._labels).assign(duration=self.durations)

    @property
    def persistence(self) -> float:
        """The factor by which a shock's effect on the variance forecast shrinks, far ahead.

        It is the largest root of the recursion of the expected variances, and ``alpha + beta`` for
        one GARCH(1,1) regime. The returns have a finite variance if it is below 1. It leaves out
        how long regimes last, which `durations` gives and `half_life` counts.
        """
        return self._run.process.persistence

    @property
    def half_life(self) -> float:
        """The periods in which the variance forecast halves its gap to the long run, far ahead.

        A shock moves both the variances and the regimes' probabilities, and the slower of the two
        decides: ``ln(1/2) / ln(max(persistence, r))``, where r is the second largest modulus of the
        transition matrix's eigenvalues.
        """
        process = self._run.process
        moduli = np.sort(np.abs(np.linalg.eigvals(process.transitions)))
        return half_life(max(process.persistence, float(moduli[:-1].max(initial=0.0))))

    @property
    def long_run_variance(self) -> float:
        """The variance of the returns that the model implies; infinite if there is none."""
        return self._run.process.long_run_variance

    def forecast_probabilities(self, horizon: int = 1) -> pd.DataFrame:
        """Give the probability of each regime in the coming periods: the last filtered times P^k.

        Parameters
        ----------
        horizon : int, default 1
            The number of periods.

        Returns
        -------
        DataFrame
            Indexed 1..horizon, with a column for each regime.
        """
        horizon, run = whole_number("horizon", horizon, 1, LONGEST_HORIZON), self._run
        rows, power = run.by_regime(run.predicted[-1:]), run.process.transitions
        while len(rows) < horizon:
            rows, power = np.vstack([rows, rows @ power]), power @ power
        return pd.DataFrame(
            rows[:horizon], pd.RangeIndex(1, horizon + 1, name="step"), self._labels
        )

    def plot(self, kind: str = "probabilities", *, ax: "Axes | None" = None) -> "Figure":
        """Draw one of the plots in `cvol.plots`, and return the figure.

        Parameters
        ----------
        kind : {"probabilities", "volatility", "qq", "histogram"}, default "probabilities"
            Which plot.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure.
        """
        return super().plot(kind, ax=ax)

    @property
    def _run(self) -> RegimeFilterResult:
        return cast(RegimeFilterResult, self._filtered)

    @cached_property
    def _smoothed(self) -> Floats:
        return Periods(self.model._hamilton(self._sample.values, self._sample.fitted)).smooth(
            self._theta
        )

    @property
    def _labels(self) -> "pd.Index[int]":
        return pd.RangeIndex(1, self.model.regimes + 1, name="regime")

    def _table(self, states: Floats) -> pd.DataFrame:
        return pd.DataFrame(
            self._run.by_regime(states).clip(0, 1), self._sample.index, self._labels
        )

    def _figures(self) -> list[tuple[str, str]]:
        rows = [
            ("Persistence", f"{self.persistence:.4f}"),
            ("Long-run volatility", f"{math.sqrt(self.long_run_variance):.4g}"),
        ]
        last = self._run.by_regime(self._run.filtered[-1:])[0]
        for k, (volatility, share, duration) in enumerate(self.regimes.to_numpy()):
            rows += [
                (f"Regime {k + 1}: volatility", f"{volatility:.4g}"),
                ("  share of the time", f"{share:.1%}"),
                ("  expected duration", f"{duration:,.1f}"),
                ("  probability at the end", f"{last[k]:.1%}"),
            ]
        return rows

    def _notes(self) -> list[str]:
        if self.model.regimes == 1:
            return []
        return ["p12 is the probability of a move from regime 1 to 2."]
