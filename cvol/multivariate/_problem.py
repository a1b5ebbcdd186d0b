"""A multivariate model and its checked returns, as the rolling driver takes it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import repeat
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cvol._base.problem import Problem, Refits, Spans
from cvol._errors import ConvergenceWarning, DataError, ModelError
from cvol._util.arguments import Floats
from cvol._util.inputs import place
from cvol._util.workers import Stop
from cvol.multivariate._fit import MultivariateFit
from cvol.multivariate._fitting import estimate, evaluate
from cvol.multivariate._model import MultivariateModel
from cvol.multivariate._origin import PortfolioOrigin
from cvol.multivariate._panel import Panel, asset_warnings
from cvol.multivariate._parts import Parameters


class WindowEstimate(NamedTuple):
    """What a refit leaves."""

    parameters: Parameters
    by_name: dict[str, float]
    warnings: list[str]


@dataclass(frozen=True)
class PortfolioProblem(Problem[MultivariateFit]):
    """`fixed` and `init` are as the caller gave them."""

    joint_model: MultivariateModel
    panel: Panel
    fixed: object
    init: str | float
    panel_warnings: list[Warning]

    @property
    def model(self) -> MultivariateModel:
        return self.joint_model

    @property
    def names(self) -> tuple[str, ...]:
        """None are known before a fit, which may choose how many factors there are."""
        return ()

    @property
    def values(self) -> Floats:
        return self.panel.values

    @property
    def index(self) -> "pd.Index[Any]":
        return self.panel.index

    @property
    def name(self) -> str:
        return "Portfolio"

    @property
    def data_warnings(self) -> list[Warning]:
        return [*self.panel_warnings, *asset_warnings(self.panel)]

    def window(self, first: int, stop: int) -> Self:
        return replace(self, panel=self.panel.window(first, stop), panel_warnings=[])

    def require_window(self, length: int) -> None:
        """Leave it to each refit, whose needs depend on its margins."""

    def fit(self, threads: int = 1) -> MultivariateFit:
        fit = estimate(self.model, self.panel, self.fixed, self.init, threads)
        return fit._add_warnings(self.data_warnings, first=True)

    def block_sizes(self) -> Iterator[int]:
        return repeat(1)

    def refit(self, spans: Spans, horizon: int, stop: Stop) -> Refits:
        estimates, logliks = np.full(len(spans), None), np.full(len(spans), np.nan)
        errors, origins = [""] * len(spans), {}
        for number, (first, start, end) in enumerate(spans.tolist()):
            try:
                fit = self.window(first, start).fit()
            except (DataError, ModelError) as error:
                errors[number] = str(error)
                continue
            if fit.converged:
                by_name = dict(zip(fit._names, fit._theta.tolist(), strict=True))
                estimates[number] = WindowEstimate(fit._parameters, by_name, fit.warnings)
                logliks[number] = fit.loglik  # NaN if there is none, as in EWMA on many assets
                origins[number] = self._origins_after(fit, range(start, end))
            else:
                failures = (x for x in fit._warnings if isinstance(x, ConvergenceWarning))
                errors[number] = str(next(failures))
        return Refits(estimates, logliks, errors, origins=origins)

    def origins(
        self, span: Spans, estimate: WindowEstimate, horizon: int
    ) -> Iterator[PortfolioOrigin]:
        first, start, end = span.tolist()
        fit = evaluate(self.model, self.panel.window(first, start), estimate.parameters, self.init)
        yield from self._origins_after(fit, range(start, end))

    def _origins_after(self, fit: MultivariateFit, periods: range) -> Iterator[PortfolioOrigin]:
        """Yield the same object each time, moved on by a period."""
        origin = fit._origin
        for period in periods:
            yield origin
            _absorb(origin, self.panel, period)

    def parameter_table(self, estimates: NDArray[Any]) -> tuple[tuple[str, ...], Floats]:
        table = pd.DataFrame([{} if found is None else found.by_name for found in estimates])
        return tuple(table.columns), table.to_numpy(dtype=float)


def _absorb(origin: PortfolioOrigin, panel: Panel, period: int) -> None:
    measures = np.zeros(len(origin.margins))
    if panel.realized is not None:
        is_measured = np.array([x.model._takes_measure for x in origin.margins.values()])
        if not (panel.realized[period, is_measured] > 0).all():
            raise DataError(
                f"A realized measure at {place(panel.index, period)} is missing or not positive. "
                "Correct it."
            )
        measures[is_measured] = np.log(panel.realized[period, is_measured])
    origin.absorb(panel.values[period], measures)
