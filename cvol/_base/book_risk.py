"""VaR and ES of many states at once, by any method and over any horizon."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd

from cvol._base.forecaster import LossMultiples, loss_multiples
from cvol._base.implausible_risk import highest_loss, lowest_loss, too_high, too_low
from cvol._base.loss import has_past_tail, require_answerable
from cvol._base.model import RISK_METHODS
from cvol._base.origin import Origin, Simulation, require_past
from cvol._base.pareto import Tail
from cvol._base.path_loss import position_loss
from cvol._base.position import Position
from cvol._base.predictive import Mixture
from cvol._base.sampling import aims_for, designs
from cvol._base.state import State
from cvol._core.numeric.interrupt import check_interrupt
from cvol._core.risk.past import empirical_tails, pareto_tails
from cvol._core.risk.shocks import ShockTable
from cvol._core.risk.source import PathSource
from cvol._core.risk.weighted import WeightedPaths
from cvol._core.statistics.watch import Watches
from cvol._errors import DataError, ModelError, ModelWarning, warn
from cvol._util.arguments import Floats, confidence, one_of, whole_number
from cvol._util.limits import LONGEST_HORIZON
from cvol._util.text import listed
from cvol._util.workers import Stop, Workers

_COLUMNS = (
    "value_at_risk",
    "expected_shortfall",
    "value_at_risk_error",
    "expected_shortfall_error",
)
_SIMULATED_AT_ONCE = 32  # assets in one job
_READ_AT_ONCE = 1024
_MOST_MULTIPLES = 20


@dataclass(frozen=True, kw_only=True)
class BookSpec:
    """What is asked of every asset."""

    level: float
    horizon: int
    side: str
    method: str
    simulation: Simulation

    @property
    def is_usual(self) -> bool:
        """Whether it asks for the parametric figures of one period."""
        return self.horizon == 1 and self.method == "parametric"

    @property
    def position(self) -> Position:
        """One unit of each asset."""
        return Position(short=self.side == "short")


class BookRisk:
    """The figures of a book's states, wherever their filters stand."""

    def __init__(
        self,
        states: Sequence[State],
        assets: "pd.Index[Any]",
        params: dict[str, Any],
        watches: Watches,
    ) -> None:
        self._watches = watches
        self._states, self._assets, self._params = states, assets, params
        self._first_origin = states[0]._start
        self._multiples: dict[tuple[float, str], LossMultiples] = {}

    def read(
        self,
        *,
        level: object,
        horizon: object,
        side: object,
        method: object,
        paths: object,
        seed: object,
    ) -> BookSpec:
        """Return what a caller's arguments ask, or refuse what no asset can give."""
        spec = BookSpec(
            level=confidence(level),
            horizon=whole_number("horizon", horizon, 1, LONGEST_HORIZON),
            side=one_of("side", side, ("long", "short")),
            method=one_of("method", method, RISK_METHODS),
            simulation=Simulation.read(paths, seed),
        )
        self._first_origin.model._check_risk_method(spec.method, spec.horizon)
        if not spec.is_usual:
            fullest = max(self._states, key=lambda x: x._kernel.window_size)._origin.returns
            if spec.method != "parametric" or all(x._start.needs_residuals for x in self._states):
                require_past(fullest)
            count = len(fullest)
            require_answerable(spec.level, spec.horizon, spec.method, spec.simulation.paths, count)
        if spec.horizon > 1:
            self._first_origin.require_simulable(spec.simulation.paths, spec.horizon)
        return spec

    def table(
        self, spec: BookSpec, moments: Floats, ahead: Callable[[Origin], Origin], pool: Workers
    ) -> pd.DataFrame:
        """Return the table of `BookState.risk`.

        `moments` has rows of the next means and volatilities, and `ahead` adds coming regressors.
        """
        self.issue_warnings(spec.horizon, spec.method)
        if spec.is_usual:
            figures = self._usual_figures(spec, moments)
        else:
            figures = self._other_figures(spec, moments, ahead, pool).T
            self._check_sizes(spec, figures)
        names = _COLUMNS if spec.horizon > 1 else _COLUMNS[:2]
        columns = {"volatility": moments[1]} | dict(zip(names, figures, strict=False))
        return pd.DataFrame(columns, index=self._assets)

    def issue_warnings(self, horizon: int, method: str) -> None:
        """Say at once what each state would say of its own figures."""
        first = self._first_origin
        is_plain = horizon == 1 and first.model._shock_distribution is not None
        if is_plain or method == "historical" or not first.may_warn:
            return
        texts = []
        for state in self._states:
            resampling = horizon > 1 and (method != "parametric" or state._start.needs_residuals)
            can_be_judged = state._kernel.window_size or not resampling
            texts.append(state._origin.warning(resampling) if can_be_judged else "")
        if reason := next(filter(None, texts), ""):
            names = listed(asset for asset, text in zip(self._assets, texts, strict=True) if text)
            warn(ModelWarning(f"The figures of {names} are unreliable. {reason}"))

    def _check_sizes(self, spec: BookSpec, figures: Floats) -> None:
        if spec.method == "historical":
            return
        terms = self._watches.ceilings(), spec.level, spec.horizon, spec.position
        are_high = figures[0] > highest_loss(*terms, False)
        are_high |= figures[1] > highest_loss(*terms, True)
        if are_high.any():
            subject = f"The VaR or the ES of {listed(self._assets[are_high])}"
            warn(too_high(subject, spec.horizon, self._first_origin.model))
        are_low = figures[0] < lowest_loss(self._watches.floors(), *terms[1:])
        if are_low.any():
            subject = f"The VaR of {listed(self._assets[are_low])}"
            warn(too_low(subject, spec.horizon, self._first_origin.model))

    def _usual_figures(self, spec: BookSpec, moments: Floats) -> Floats:
        dist = self._first_origin.model._shock_distribution
        if dist is None:
            origins = [state._start.reached_by(state._kernel) for state in self._states]
            mixture = Mixture.stack([cast(Mixture, origin.next_return()) for origin in origins])
            return spec.position.loss(np.array(mixture.tail(1 - spec.level, spec.position.short)))
        found = self._multiples.get((spec.level, spec.side))
        if found is None:
            found = loss_multiples(dist, self._params, spec.level, spec.side)
            if len(self._multiples) > _MOST_MULTIPLES:
                self._multiples.clear()
            self._multiples[spec.level, spec.side] = found
        mean, volatility = moments
        return np.array([found.sign * mean + x * volatility for x in (found.at_edge, found.beyond)])

    def _other_figures(
        self, spec: BookSpec, moments: Floats, ahead: Callable[[Origin], Origin], pool: Workers
    ) -> Floats:
        """Return a row for each state, with a warning of any that has none."""
        size = _SIMULATED_AT_ONCE if spec.horizon > 1 else _READ_AT_ONCE
        cuts = [slice(first, first + size) for first in range(0, len(self._states), size)]
        jobs = [(self._states[cut], moments[:, cut]) for cut in cuts]
        parts = pool.run(partial(_figures, spec, ahead), jobs, "asset", [len(x) for x, _ in jobs])
        rows = np.vstack([found for found, _ in parts])
        if reason := next((text for _, text in parts if text), ""):
            names = listed(self._assets[np.isnan(rows[:, 1])])
            warn(ModelWarning(f"Some figures of {names} are NaN. For the first of them: {reason}"))
        return rows


def _figures(
    spec: BookSpec,
    ahead: Callable[[Origin], Origin],
    job: tuple[Sequence[State], Floats],
    stop: Stop,
) -> tuple[Floats, str]:
    """Do a job in a compiled loop. A state that it leaves answers for itself, or says why not."""
    states, moments = job
    rows = _over_paths(states, spec) if spec.horizon > 1 else _from_past(states, spec, moments)
    reason = ""
    for number in np.flatnonzero(~np.isfinite(rows).all(axis=1)).tolist():
        check_interrupt()
        state = states[number]
        origin = state._origin if spec.method == "historical" else ahead(state._origin)
        rows[number] = np.nan
        try:
            loss = position_loss(origin, spec.horizon, spec.position, spec.method, spec.simulation)
            rows[number, 0] = loss.value_at_risk(spec.level)  # which stands if the ES is infinite
            found = loss.estimate(spec.level)
            rows[number] = [getattr(found, name) for name in _COLUMNS]
        except (DataError, ModelError) as error:
            reason = reason or str(error)
    return rows, reason


def _from_past(states: Sequence[State], spec: BookSpec, moments: Floats) -> Floats:
    kernels, position = [state._kernel for state in states], spec.position
    if spec.method == "gpd":
        tail, share = Tail(*pareto_tails(kernels, position.short).T), 1 - spec.level
        sizes = np.array([tail.quantile(share), tail.mean_beyond(share)])
        values = sizes if position.short else -sizes
    else:
        values = empirical_tails(kernels, spec.level, position.short, spec.method == "historical")
        counts = np.array([kernel.window_size for kernel in kernels])
        values[:, ~has_past_tail(counts, spec.level)] = np.nan
    if spec.method != "historical":
        values = moments[0] + moments[1] * values
    rows = np.zeros((len(states), len(_COLUMNS)))
    rows[:, :2] = position.loss(values).T
    return rows


def _over_paths(states: Sequence[State], spec: BookSpec) -> Floats:
    rows, first = np.full((len(states), len(_COLUMNS)), np.nan), states[0]
    of_returns = spec.method == "historical"
    if spec.method == "gpd" or (first._has_regressors and not of_returns):
        return rows
    source = PathSource(spec.horizon) if of_returns else first._start.path_source(spec.horizon)
    aims = aims_for(spec.level, spec.position.short)
    has_own = np.array(
        [spec.method == "parametric" and not x._start.needs_residuals for x in states]
    )
    for by_score in {*has_own.tolist()}:
        if source is None or not (points := designs(spec.simulation, spec.horizon, aims, by_score)):
            break
        numbers, count = np.flatnonzero(has_own == by_score), spec.simulation.paths
        paths = WeightedPaths(source, ShockTable(None), points, count, *spec.position.terms)
        kernels = [states[number]._kernel for number in numbers.tolist()]
        rows[numbers] = paths.tails_of(kernels, spec.level, of_returns)
    return rows
