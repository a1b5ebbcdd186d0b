"""What a backtest asks of each origin, and how the answers are laid out."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cvol._base.loss import LossDistribution, has_past_tail, rank_share
from cvol._base.origin import Origin, Simulation
from cvol._base.pareto import Tail, pareto_cdf
from cvol._base.path_loss import position_loss
from cvol._base.position import Position
from cvol._base.problem import FIRST, STOP, Problem, Refits, Spans, periods_served
from cvol._base.rolling import Query, Rolled
from cvol._core.risk.past import TailRecorder
from cvol._errors import ModelError
from cvol._util.arguments import Floats, confidence
from cvol._util.pickling import pickled_as


@pickled_as("RiskSpec")
@dataclass(frozen=True)
class RiskSpec:
    """The figures of a backtest. A row has the mean, the volatility, each VaR and ES, and pit."""

    levels: tuple[float, ...]
    horizon: int
    side: str
    method: str

    @property
    def columns(self) -> list[str]:
        """The names of a row's figures."""
        measures = [f"{name}_{level}" for level in self.levels for name in ("var", "es")]
        return ["mean", "volatility", *measures, "pit"]

    def row(self, loss: LossDistribution, outcome: float) -> list[float]:
        """Return one period's figures, given the return that came over its horizon."""
        measures = []
        for level in self.levels:
            measures += [loss.value_at_risk(level), loss.shortfall(level)]
        return [*loss.moments(), *measures, loss.probability(outcome)]

    def table(self, rolled: Rolled, outcomes: Floats) -> pd.DataFrame:
        """Return the table of a `Backtest`."""
        found = dict(zip(self.columns, rolled.rows.T, strict=False))
        losses = outcomes if self.side == "short" else -outcomes
        columns = {"return": outcomes, "mean": found["mean"], "volatility": found["volatility"]}
        for level in self.levels:
            columns[f"var_{level}"] = found[f"var_{level}"]
            columns[f"es_{level}"] = found[f"es_{level}"]
            columns[f"hit_{level}"] = losses > found[f"var_{level}"]
        return pd.DataFrame(columns | {"pit": found["pit"]}, index=rolled.index)


class RiskQuery(Query):
    """Those figures for a position in one asset. Every period draws the same random numbers."""

    def __init__(self, spec: RiskSpec, simulation: Simulation) -> None:
        self.spec, self.simulation, self.horizon = spec, simulation, spec.horizon

    @property
    def width(self) -> int:
        return len(self.spec.columns)

    def row(self, origin: Origin, outcomes: Floats) -> list[float]:
        spec = self.spec
        position = Position(spec.side == "short")
        loss = position_loss(origin, spec.horizon, position, spec.method, self.simulation)
        return spec.row(loss, float(outcomes.sum()))

    def fast_rows(self, problem: Problem[Any], spans: Spans, refits: Refits) -> Floats | None:
        spec = self.spec
        if spec.horizon > 1:
            return None
        if spec.method != "parametric":
            return self._rows_from_past(problem, spans, refits)
        if (returns := problem.next_returns(spans, refits)) is None:
            return None
        short, measures = spec.side == "short", list[Floats]()
        for level in spec.levels:
            measures += [x if short else -x for x in returns.tail(1 - level, upper=short)]
        pit = returns.cdf(problem.values[periods_served(spans)])
        return np.column_stack([*returns.moments(), *measures, pit])

    def _rows_from_past(self, problem: Problem[Any], spans: Spans, refits: Refits) -> Floats | None:
        spec, short = self.spec, self.spec.side == "short"
        recorder = TailRecorder(
            periods=len(problem.values),
            longest_window=int(np.max(spans[:, STOP] - spans[:, FIRST])),
            levels=np.array(spec.levels),
            upper=short,
            of_returns=spec.method == "historical",
            fits_pareto=spec.method == "gpd",
        )
        if (moments := problem.record_tails(spans, refits, recorder)) is None:
            return None
        served = periods_served(spans)
        summaries, figures = (table[served] for table in recorder.result())
        count, no_higher, past_mean, past_deviation = summaries.T
        mean, volatility = moments[:, served]
        if spec.method == "gpd":
            lower, upper = Tail(*figures[:, 0].T), Tail(*figures[:, 1].T)
            tail, shares = upper if short else lower, [1 - level for level in spec.levels]
            losses = np.array([(tail.quantile(x), tail.mean_beyond(x)) for x in shares])
            z = (problem.values[served] - mean) / volatility
            pit = pareto_cdf(lower, upper, z, no_higher / count)
            pit[np.isnan(lower.shape + upper.shape)] = np.nan
        else:
            losses = figures.T
            pit = rank_share(no_higher, count)
            pit[~has_past_tail(count, max(spec.levels))] = np.nan
        measures = losses.reshape(-1, len(served))
        if spec.method == "historical":
            return np.column_stack([past_mean, past_deviation, *measures, pit])
        measures = (mean if short else -mean) + volatility * measures
        return np.column_stack([mean, volatility, *measures, pit])


def read_levels(levels: object) -> tuple[float, ...]:
    """Return one or more confidence levels, each once."""
    given = (
        list(levels) if isinstance(levels, Iterable) and not isinstance(levels, str) else [levels]
    )
    if not given:
        raise ModelError("levels is empty. Give at least one, such as 0.99.")
    return tuple(dict.fromkeys(map(confidence, given)))
