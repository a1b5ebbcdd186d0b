"""The result of a comparison: forecasts, their ranking, and the tests of it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cvol._errors import ModelWarning, warn
from cvol._util.inputs import label_text
from cvol._util.pickling import pickled_as, pickled_in
from cvol._util.text import text_table
from cvol.evaluation._confidence_set import model_confidence_set
from cvol.evaluation._inputs import ROUNDING, Panel
from cvol.evaluation._losses import averages, scores
from cvol.evaluation._pairs import diebold_mariano
from cvol.evaluation._superiority import spa
from cvol.risk._inputs import UntestableError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@pickled_as("Judging")
@dataclass(frozen=True)
class Judging:
    """How forecasts are ranked and tested."""

    loss: str
    level: float
    statistic: str
    horizon: int
    seed: int


@pickled_in("cvol")
class Comparison:
    """What `compare` returns. Variances are in the returns' squared units, over the horizon."""

    _judging: Judging  # the plots read it

    def __init__(
        self,
        proxy: "pd.Series[float]",
        forecasts: pd.DataFrame,
        failures: "pd.Series[int]",
        judging: Judging,
        factor: float,
    ) -> None:
        self._proxy, self._forecasts = proxy, forecasts
        self._judging, self._factor = judging, factor
        values, names = forecasts.to_numpy(), forecasts.columns
        self._panel = Panel(values, names, forecasts.index, "forecasts", False)
        ratios = ["qlike", "log"] if (proxy > 0).all() else ["qlike_raw"]
        kinds = dict.fromkeys([judging.loss, ratios[0], "mse", "mae", "hmae", "hrmse", *ratios])
        table = averages(np.asarray(proxy, np.float64), self._panel, list(kinds))
        self._table = table.sort_values(judging.loss, kind="stable").rename_axis("model")
        self._add_tests()
        self._table["failed"] = failures

    def __repr__(self) -> str:
        judging, days = self._judging, self._proxy.index
        cells = [("model", *self._table.columns)]
        cells += [(str(name), *map(_shown, row)) for name, *row in self._table.itertuples()]
        scaled = f" times {self._factor:.3g}" if self._factor != 1 else ""
        return (
            f"{len(days):,} forecasts over {judging.horizon} period(s), {label_text(days[0])} to "
            f"{label_text(days[-1])}, ranked by {judging.loss} against the {self._proxy.name}"
            f"{scaled}\n\n{text_table(cells)}\n\n"
            "dm_pvalue: as good as the first. spa_pvalue: beaten by none. "
            f"in_mcs: among the best, at {100 * judging.level:g}% confidence."
        )

    @property
    def table(self) -> pd.DataFrame:
        """A row for each model, best first: its mean losses, and tests on the ranking loss.

        ``dm_pvalue`` is Diebold and Mariano's two-sided test against the first row, and makes no
        allowance for that row having been picked as the best. ``spa_pvalue`` is Hansen's test
        that no other model beats this one. ``mcs_pvalue`` and ``in_mcs`` are of the model
        confidence set. ``failed`` counts the days whose refit failed.
        """
        return self._table.copy()

    @property
    def best(self) -> Hashable:
        """The name of the model with the lowest mean loss."""
        name: Hashable = self._table.index[0]
        return name

    @property
    def forecasts(self) -> pd.DataFrame:
        """A column for each model, and a row for each day on which a horizon starts."""
        return self._forecasts.copy()

    @property
    def proxy(self) -> "pd.Series[float]":
        """What the forecasts are scored against, on the same rows."""
        return self._proxy.copy()

    @property
    def rescale_factor(self) -> float:
        """What ``rescale=True`` multiplied the measure and its models' forecasts by; else 1."""
        return self._factor

    @property
    def losses(self) -> pd.DataFrame:
        """The ranking loss of each forecast."""
        values = scores(np.asarray(self._proxy, np.float64), self._panel, self._judging.loss)
        return pd.DataFrame(values, self._panel.index, self._panel.names)

    def plot(self, kind: str = "losses", *, ax: "Axes | None" = None) -> "Figure":
        """Draw `cvol.plots.loss_gaps`, or `cvol.plots.forecasts` for ``"forecasts"``."""
        from cvol.plots._by_kind import plot_comparison

        return plot_comparison(self, kind, ax)

    def _add_tests(self) -> None:
        table, losses, judging = self._table, self.losses, self._judging
        best, horizon, seed = losses[self.best], judging.horizon, judging.seed
        tests: dict[str, Callable[[], Any]] = {
            "dm_pvalue": lambda: [
                np.nan,
                *(
                    diebold_mariano(losses[x], best, horizon=horizon).pvalue
                    for x in table.index[1:]
                ),
            ],
            "spa_pvalue": lambda: [
                spa(losses[x], losses, horizon=horizon, seed=seed).pvalue for x in table.index
            ],
            "mcs_pvalue": lambda: (
                model_confidence_set(
                    losses, judging.level, horizon=horizon, statistic=judging.statistic, seed=seed
                ).pvalues
            ),
        }
        reasons = {}
        for name, test in tests.items():
            try:
                table[name] = test()
            except UntestableError as error:
                table[name] = np.nan
                reasons[name] = error.reason
        # A model that no test could reject stays in the set.
        table["in_mcs"] = ~(table["mcs_pvalue"] <= 1 - judging.level + ROUNDING)
        if reasons:
            name, reason = next(iter(reasons.items()))
            text = f"These tests are left out: {', '.join(reasons)}. For {name}: {reason}."
            warn(ModelWarning(text))


def _shown(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.4g}".replace("nan", "") if isinstance(value, float) else str(value)
