"""A `Model` with checked data and options, as the shared jobs take it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, repeat
from typing import Any, Self

import numpy as np
import pandas as pd

from cvol._base.problem import (
    Problem,
    Refits,
    Spans,
)
from cvol._core.garch.search import run_all
from cvol._core.risk.past import TailRecorder
from cvol._errors import DataError, ModelError
from cvol._util.arguments import Floats
from cvol._util.workers import Stop
from cvol.garch._fit import Fit
from cvol.garch._fitting import FitOptions, conclude, estimate
from cvol.garch._model import Model
from cvol.garch._origin import GarchOrigin
from cvol.garch._refits import follower, refit_block
from cvol.garch._setup import Setup

# Refits in a block. Each block costs a cold start, but a short backtest needs several to share out.
_FIRST_BLOCKS, _LATER_BLOCKS = (128,) * 4, 256
_BLOCK_WITHOUT_SEARCH = 4096


@dataclass(frozen=True)
class GarchProblem(Problem[Fit]):
    """With `x_known`, a forecast takes the regressors' later values, and not just their first."""

    setup: Setup
    options: FitOptions
    x_known: bool = False

    @property
    def model(self) -> Model:
        return self.setup.model

    @property
    def names(self) -> tuple[str, ...]:
        return self.setup.layout.names

    @property
    def values(self) -> Floats:
        return self.setup.sample.values

    @property
    def index(self) -> "pd.Index[Any]":
        return self.setup.sample.index

    @property
    def name(self) -> object:
        return self.setup.sample.name

    @property
    def data_warnings(self) -> list[Warning]:
        return self.setup.warnings

    @property
    def _has_search(self) -> bool:
        return self.options.free_count(self.setup) > 0

    @cached_property
    def _unlabelled(self) -> Setup:
        """Its windows are much quicker to cut."""
        return replace(self.setup, sample=replace(self.setup.sample, labels=None))

    def window(self, first: int, stop: int) -> Self:
        return replace(self, setup=self.setup.window(first, stop))

    def require_window(self, length: int) -> None:
        self.options.require_length(self.setup.window(0, length), self.setup.layout.system())

    def fit(self) -> Fit:
        return estimate(self.setup, self.options)

    @classmethod
    def fit_each(cls, problems: Sequence[Self], stop: Stop) -> list[Fit | str]:
        """Run all the searches in one compiled call, so that threads seldom wait for the GIL."""
        outcomes: dict[int, Fit | str] = {}
        searches = {}
        for number, problem in enumerate(problems):
            try:
                if problem.options.free_count(problem.setup):
                    searches[number] = problem.options.search(problem.setup)
                else:
                    outcomes[number] = problem.fit()
            except (DataError, ModelError) as error:
                outcomes[number] = str(error)
        run_all([search for search, _ in searches.values()], stop)
        if stop[0]:
            return []
        for number, (search, plan) in searches.items():
            problem = problems[number]
            try:
                outcomes[number] = conclude(problem.setup, problem.options, search, plan)
            except ModelError as error:
                outcomes[number] = str(error)
        return [outcomes[number] for number in range(len(problems))]

    def block_sizes(self) -> Iterator[int]:
        return garch_block_sizes() if self._has_search else repeat(_BLOCK_WITHOUT_SEARCH)

    def refit(self, spans: Spans, horizon: int, stop: Stop) -> Refits:
        return refit_block(self.setup, self.options, spans)

    def origins(self, span: Spans, estimate: Floats, horizon: int) -> Iterator[GarchOrigin]:
        setup, measures = self.setup, self.setup.measures
        first, start, end = span.tolist()
        origin, kernel = self._unlabelled.window(first, start).carry_on(estimate, start - first)
        for period in range(start, end):
            returns, z = kernel.recent_values()
            origin = replace(origin.reached_by(kernel), returns=returns, std_residuals=z)
            x = None
            if setup.regressors is None:
                yield origin
            else:
                x = setup.regressors[:, period].copy()
                coming = range(period, period + horizon) if self.x_known else [period] * horizon
                yield origin.with_regressors(setup.regressors[:, coming])
            measure = 0.0 if measures is None else measures[period]
            if not kernel.update(setup.sample.values[period], x, measure):
                return

    def record_tails(self, spans: Spans, refits: Refits, recorder: TailRecorder) -> Floats | None:
        """Filter each window again. What that leaves unanswered has its reason from `origins`."""
        if refits.next_moments is None:
            return None
        return follower(self.setup, spans).record(np.ascontiguousarray(refits.estimates), recorder)

    def logliks(self, spans: Spans, refits: Refits) -> Floats:
        """With nothing to estimate they cost more than all the rest, so are found only now."""
        if self._has_search:
            return refits.logliks
        worked, found = refits.worked, np.full(len(spans), np.nan)
        found[worked] = follower(self.setup, spans[worked]).logliks(refits.estimates[worked])
        return found


def garch_block_sizes() -> Iterator[int]:
    """Yield those of any model that is refitted by `refit_block`."""
    return chain(_FIRST_BLOCKS, repeat(_LATER_BLOCKS))
