"""Roll a multivariate model through a sample, and set a portfolio's risk beside what happened."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from cvol._base.caps import warn_of_cap
from cvol._base.forecast import require_tail_paths
from cvol._base.loss import require_past_tail
from cvol._base.origin import Simulation
from cvol._base.problem import FIRST, SERVES_UNTIL, STOP
from cvol._base.rolling import Query, Rolled, Schedule, roll
from cvol._errors import DataWarning, ModelError
from cvol._util.arguments import DEFAULT_PATHS, DEFAULT_SEED, Floats, Seed, whole_number
from cvol._util.inputs import place
from cvol._util.limits import LONGEST_HORIZON, require_rollable
from cvol._util.workers import Workers
from cvol.multivariate._copula import OwnMargins
from cvol.multivariate._fitting import check_options
from cvol.multivariate._holdings import ByAsset, Holdings, read_holdings
from cvol.multivariate._misstated import VAR, find_misstated, in_some_periods
from cvol.multivariate._model import MultivariateModel
from cvol.multivariate._origin import PortfolioOrigin
from cvol.multivariate._panel import Table, check_distinct
from cvol.multivariate._risk import losses_of, read_method
from cvol.multivariate._values import NamedValues
from cvol.risk._backtesting import Backtest, new_backtest, summed_ahead
from cvol.risk._query import RiskSpec, read_levels
from cvol.risk._row_warnings import Note


def backtest(
    model: MultivariateModel,
    returns: Table,
    weights: "ByAsset | None" = None,
    window: int = 1000,
    refit_every: int = 20,
    levels: float | Iterable[float] = (0.99, 0.95),
    *,
    positions: "ByAsset | None" = None,
    value: float | None = None,
    units: str | None = None,
    expanding: bool = False,
    horizon: int = 1,
    method: str = "parametric",
    realized: pd.DataFrame | None = None,
    fixed: "NamedValues | None" = None,
    init: str | float = "sample",
    paths: int = DEFAULT_PATHS,
    seed: Seed = DEFAULT_SEED,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> Backtest:
    """Forecast a portfolio's risk in each period after the first `window`, from earlier returns.

    Every row starts from the same holdings. Its ``return`` is ``sum(weight * r)`` or, in money,
    the exact profit; ``value=1`` makes that the portfolio's simple return.

    Parameters
    ----------
    model : MultivariateModel
    returns, realized, fixed, init
        As in the model's `fit`.
    weights, positions, value, units, horizon, method, paths, seed
        As in `MultivariateFit.value_at_risk`. Every period draws the same random numbers.
    window, levels, expanding, workers, executor, progress
        As in `cvol.backtest`.
    refit_every : int, default 20
        The periods from one fit to the next. In between, the filter runs on.

    Returns
    -------
    cvol.Backtest
        With the ``table``, ``fits``, ``tests()`` and ``plot()`` of a single series.

    Warns
    -----
    ConvergenceWarning
        If any refit failed, and so kept the last good parameters.
    ModelWarning
        If any period has no forecast, or the joint distribution misstates a held asset's tail.
    """
    pool = Workers(workers, executor, progress)
    if not isinstance(model, MultivariateModel):
        raise ModelError(
            f"model must be one of cvol.multivariate's, such as DCC(), not {model!r}. For one "
            "series use cvol.backtest."
        )
    problem = model._problem(returns, realized=realized, fixed=fixed, init=init)
    panel = problem.panel
    spec = RiskSpec(
        levels=read_levels(levels),
        horizon=whole_number("horizon", horizon, 1, LONGEST_HORIZON),
        side="long",
        method=read_method(model, method),
    )
    simulation = Simulation.read(paths, seed)
    if spec.horizon > 1:
        require_tail_paths(simulation.paths, 1 - max(spec.levels))
    schedule = Schedule.read(window, refit_every, expanding)
    spans = schedule.spans(len(panel.values), spec.horizon, "periods in common")
    periods = spans[-1, SERVES_UNTIL] - schedule.window
    require_rollable(periods, simulation.paths, spec.horizon, assets=len(panel.assets))
    if spec.horizon == 1 and spec.method == "fhs":
        require_past_tail(int(spans[-1, STOP] - spans[-1, FIRST]), max(spec.levels), "periods")
    check_distinct(panel, False)
    check_options(model, panel, fixed, init)
    deviations = panel.values.std(axis=0)
    holdings = read_holdings(
        weights,
        positions,
        value,
        units,
        spec.horizon,
        panel.assets,
        deviations,
        panel.known_units,
        model._answers_flat_holdings,
    )

    rolled = roll(problem, spans, _PortfolioQuery(spec, holdings, simulation), pool)
    capped, infinite, misstated = np.nansum(rolled.rows[:, -3:], axis=0)
    if capped:
        name = "margins'" if isinstance(model, OwnMargins) else "t"
        warn_of_cap(name if infinite else "")
    gains = holdings.gains(summed_ahead(problem, spans, spec.horizon), deviations)
    returns = holdings.gains(panel.values, deviations)
    notes = list(_window_notes(rolled))
    warnings = [*problem.data_warnings, *_window_warnings(rolled, notes)]
    if misstated:
        warnings.append(in_some_periods(int(misstated), len(rolled.rows)))
    return new_backtest(problem, spec, rolled, gains, returns, warnings, notes)


class _PortfolioQuery(Query):
    """A row has the figures of a `RiskSpec`, and three flags.

    They say whether a shortfall is capped, whether it is infinite, and whether a tail is misstated.
    """

    def __init__(self, spec: RiskSpec, holdings: Holdings, simulation: Simulation) -> None:
        self.spec, self.holdings, self.simulation = spec, holdings, simulation
        self.horizon = spec.horizon

    @property
    def width(self) -> int:
        return len(self.spec.columns) + 3

    def row(self, origin: PortfolioOrigin, outcomes: Floats) -> list[float]:
        paths, key = self.simulation
        method, tail = self.spec.method, 1 - max(self.spec.levels)
        losses = losses_of(origin, self.holdings, self.horizon, method, paths, key, tail)
        gain = float(self.holdings.gains(outcomes.sum(axis=0), origin.deviations))
        is_capped = any(map(losses.is_capped, self.spec.levels))
        found = find_misstated(origin, self.holdings, self.horizon, method, tail, (VAR,))
        return [*self.spec.row(losses, gain), is_capped, bool(losses.cap.fat_tails), bool(found)]


def _window_notes(rolled: Rolled) -> Iterator[Note]:
    """Yield what fits would say of single windows, and the whole sample may not show."""
    for number in np.flatnonzero(rolled.refits.worked).tolist():
        for text in rolled.refits.estimates[number].warnings:
            yield Note(number, number + 1, text)


def _window_warnings(rolled: Rolled, notes: list[Note]) -> Iterator[Warning]:
    if notes:
        yield DataWarning(
            f"{len({note.first for note in notes})} of {len(rolled.spans)} windows have warnings "
            f"of their own. The first serves {place(rolled.refit_index, notes[0].first)}: "
            f"{notes[0].text}"
        )
