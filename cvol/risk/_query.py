"""What a backtest asks of each origin, and how the answers are laid out."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cvol._base.loss import LossDistribution, PositionLoss
from cvol._base.origin import Origin, Simulation
from cvol._base.position import Position
from cvol._base.problem import Problem, Refits, Spans, periods_served
from cvol._base.rolling import Query, Rolled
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
        loss = PositionLoss(origin, spec.horizon, position, spec.method, self.simulation)
        return spec.row(loss, float(outcomes.sum()))

    def fast_rows(self, problem: Problem[Any], spans: Spans, refits: Refits) -> Floats | None:
        spec = self.spec
        if spec.method != "parametric" or spec.horizon > 1:
            return None
        if (returns := problem.next_returns(spans, refits)) is None:
            return None
        short, measures = spec.side == "short", list[Floats]()
        for level in spec.levels:
            measures += [x if short else -x for x in returns.tail(1 - level, upper=short)]
        pit = returns.cdf(problem.values[periods_served(spans)])
        return np.column_stack([*returns.moments(), *measures, pit])


def read_levels(levels: object) -> tuple[float, ...]:
    """Return one or more confidence levels, each once."""
    given = (
        list(levels) if isinstance(levels, Iterable) and not isinstance(levels, str) else [levels]
    )
    if not given:
        raise ModelError("levels is empty. Give at least one, such as 0.99.")
    return tuple(dict.fromkeys(map(confidence, given)))
