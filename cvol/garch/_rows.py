"""From the refits of a backtest to each period's risk figures."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cvol._base.dates import Clock
from cvol._base.loss import Losses, LossLaw, loss_multiples
from cvol._base.position import Position
from cvol._base.state import Provenance, State
from cvol._errors import DataError, ModelError
from cvol._util.arguments import Floats
from cvol._util.workers import Stop, Workers
from cvol.garch._setup import Setup

_REFITS_AT_ONCE = 32


@dataclass(frozen=True)
class Question:
    """What is asked of each period. Its answer is mean, volatility, each VaR and ES, and pit."""

    levels: tuple[float, ...]
    horizon: int
    side: str
    method: str
    paths: int
    seed: int
    x_known: bool

    @property
    def width(self) -> int:
        """The length of an answer."""
        return 3 + 2 * len(self.levels)


@dataclass(frozen=True)
class _Stretch:
    setup: Setup
    question: Question
    spans: NDArray[np.intp]
    thetas: Floats


def quick_rows(
    setup: Setup, question: Question, spans: NDArray[np.intp], thetas: Floats, moments: Floats
) -> Floats:
    """Return a row for each period served: NaN unless its mean and volatility are all it needs."""
    if question.method != "parametric" or question.horizon > 1:
        return np.full((moments.shape[1], question.width), np.nan)
    law, (mean, volatility), refit_of = setup.model.dist, moments, serving_refits(spans)
    columns: dict[str, Any] = {
        name: thetas[:, setup.layout.names.index(name)] for name in law._names()
    }
    figures = [mean, volatility]
    for level in question.levels:
        sign, *multiples = loss_multiples(law, columns, level, question.side)
        by_period = [np.full(len(thetas), multiple)[refit_of] for multiple in multiples]
        figures += [sign * mean + multiple * volatility for multiple in by_period]
    z = (setup.sample.values[spans[0, 1] :] - mean) / volatility
    return np.column_stack(
        [*figures, law._cdf(z, {name: x[refit_of] for name, x in columns.items()})]
    )


def complete_rows(
    setup: Setup,
    question: Question,
    spans: NDArray[np.intp],
    thetas: Floats,
    rows: Floats,
    workers: Workers,
) -> str:
    """Fill the rows that need more, or earlier parameters. Return why any is still NaN."""
    refit_of = serving_refits(spans)
    groups = unfinished_refits(refit_of, thetas, rows[:, 0])
    stretches = []
    for group in groups:
        start, stop = spans[group[0], 0], spans[group[-1], 2] + question.horizon - 1
        stretches.append(
            _Stretch(setup.window(start, stop), question, spans[group] - start, thetas[group])
        )
    parts = workers.run(_from_states, stretches, "forecast", [len(group) for group in groups])
    for group, (found, _) in zip(groups, parts, strict=True):
        rows[np.isin(refit_of, group)] = found
    return next((reason for _, reason in parts if reason), "")


def unfinished_refits(
    refit_of: NDArray[np.intp], thetas: Floats, figures: Floats
) -> list[NDArray[np.intp]]:
    """Return, in groups for workers, the refits with parameters that serve a NaN figure."""
    left = np.unique(refit_of[np.isnan(figures)])
    left = left[np.isfinite(thetas[left, 0])]
    return [left[at : at + _REFITS_AT_ONCE] for at in range(0, len(left), _REFITS_AT_ONCE)]


def serving_refits(spans: NDArray[np.intp]) -> NDArray[np.intp]:
    """Return the refit that serves each period."""
    return np.repeat(np.arange(len(spans)), spans[:, 2] - spans[:, 1])


def states_served(
    setup: Setup, span: NDArray[np.intp], theta: Floats, stop: Stop
) -> Iterator[tuple[int, State]]:
    """Yield each period that a refit serves, with the state before it, while the filter lasts."""
    first, start, end = span.tolist()
    window, measures = setup.window(first, start), setup.measures
    with np.errstate(all="ignore"):  # parameters kept from earlier may not suit this window
        origin = window.origin(theta, window.trace(theta))
    state = State(origin, Clock(), Provenance(None, 1.0, 0, True), 0.0, 0, 0)
    for period in range(start, end):
        if stop[0]:
            return
        yield period, state
        x = None if setup.regressors is None else setup.regressors[:, period].copy()
        measure = 0.0 if measures is None else measures[period]
        if not state._kernel.update(setup.sample.values[period], x, measure):
            return


def _from_states(stretch: _Stretch, stop: Stop) -> tuple[Floats, str]:
    setup, parts, reason = stretch.setup, [], ""
    for span, theta in zip(stretch.spans, stretch.thetas, strict=True):
        parts.append(rows := np.full((span[2] - span[1], stretch.question.width), np.nan))
        for period, state in states_served(setup, span, theta, stop):
            try:
                rows[period - span[1]] = _row(state, setup, stretch.question, period)
            except (DataError, ModelError) as error:
                reason = reason or str(error)
    return np.vstack(parts), reason


def _row(state: State, setup: Setup, question: Question, period: int) -> list[float]:
    origin, ahead = state._origin, slice(period, period + question.horizon)
    if question.method == "historical":
        origin = origin.without_model()
    elif setup.regressors is not None:
        held = setup.regressors[:, [period] * question.horizon]
        origin = origin.with_regressors(setup.regressors[:, ahead] if question.x_known else held)
    position = Position(question.side == "short")
    losses = Losses(
        origin, question.horizon, position, question.method, question.paths, question.seed
    )
    return answer(losses, question, float(setup.sample.values[ahead].sum()))


def answer(losses: LossLaw, question: Question, outcome: float) -> list[float]:
    """Return one period's row, given the return that came over its horizon."""
    figures = [
        x
        for level in question.levels
        for x in (losses.value_at_risk(level), losses.shortfall(level))
    ]
    return [*losses.moments(), *figures, losses.probability(outcome)]
