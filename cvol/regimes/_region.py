"""A switching model's constraints and starts in the optimizer's variables."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from cvol._core.regimes.search import Climber, Form, SwitchingObjective
from cvol._util.arguments import Floats
from cvol.components._components import Params
from cvol.components._constraints import Constraint, Purpose

if TYPE_CHECKING:
    from cvol.regimes._model import SwitchingModel

FLOOR = 1e-6  # the least variance of a regime, as a share of the sample's
COLLAPSED = 10 * FLOOR
_CUSP = 1e-6
_MARGIN = 1e-12  # so that rounding never leaves an estimate outside a limit


class Region:
    """Where to search. All is for standardized returns, `held` too."""

    def __init__(self, model: "SwitchingModel", held: Mapping[str, float]) -> None:
        self._model, self._held = model, held
        self._free = [name for name in model.param_names if name not in held]
        special = dict.fromkeys(model.dist._reciprocal, Form.RECIPROCAL)
        special |= dict.fromkeys(model._searched_in_logs(), Form.LOGARITHM)
        self._forms = np.array([special.get(x, Form.PLAIN) for x in self._free], dtype=np.intc)
        self._floor = FLOOR if model.regimes > 1 else 0.0
        self._linear: list[Constraint] = []
        self._curved: list[Constraint] = []
        for limit in model._constraints(self._floor):
            is_curved = limit.purpose is Purpose.STATIONARITY and model.dist._skewed
            if is_curved and any(map(_is_gamma, limit.weights)):
                self._curved.append(limit)
            elif self._applies(limit):
                self._linear.append(limit)

    def variables(self, starts: Iterable[Params]) -> Floats:
        """Return a row of variables for each start, without repeats."""
        rows = dict.fromkeys(tuple(start[name] for name in self._free) for start in starts)
        return self._transformed(np.array(list(rows)))

    def climber(self, values: Floats) -> Climber:
        """Return the compiled search over these returns."""
        names = self._model.param_names
        held = np.array([self._held.get(name, np.nan) for name in names])
        free = np.flatnonzero(np.isnan(held)).astype(np.intc)
        hamilton = self._model._hamilton(values, cusp=_CUSP)
        tiny = COLLAPSED if self._floor else 0.0
        objective = SwitchingObjective(hamilton, held, free, self._forms, self._loads(), tiny)
        return Climber(objective, *self._limits())

    def reached(self, theta: Floats) -> tuple[str, ...]:
        """Return the labels of the limits on which a point lies."""
        params = self._model._by_name(theta)
        gaps = [
            (x.limit - sum(w * params[name] for name, w in x.weights.items()))
            / max(abs(x.limit), 1)
            for x in self._linear
        ]
        labels = [x.label for x, gap in zip(self._linear, gaps, strict=True) if gap < 1e-11]
        if self._curved:
            falls = self._model.dist._prepared(params).partial_moment(2.0, False)
            sums = self._loads() @ theta @ np.array([1.0, falls])
            labels += [x.label for x, y in zip(self._curved, sums, strict=True) if y > 1 - 1e-7]
        return tuple(dict.fromkeys(labels))

    def _applies(self, limit: Constraint) -> bool:
        held = [name in self._held for name in limit.weights]
        is_floor = limit.purpose is Purpose.RANGE and limit.label.startswith("omega")
        return not (all(held) or (is_floor and limit.label in self._held))

    def _transformed(self, values: Floats) -> Floats:
        with np.errstate(all="ignore"):
            logs, inverses = np.log(np.maximum(values, 1e-300)), 1 / values
        return np.choose(self._forms, [values, inverses, logs])

    def _loads(self) -> Floats:
        """Return each curved limit's weights: those as they are, then those on E[z^2; z < 0]."""
        names = self._model.param_names
        loads = np.zeros((len(self._curved), 2, len(names)))
        for row, limit in zip(loads, self._curved, strict=True):
            for name in limit.weights:
                row[int(_is_gamma(name)), names.index(name)] = 1.0
        return loads

    def _limits(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Return the bounds, then all linear limits as normals . x <= limits."""
        size = len(self._free)
        edges, normals, limits = np.array([[-np.inf] * size, [np.inf] * size]), [], []
        for limit in self._linear:
            normal = np.array([limit.weights.get(name, 0.0) for name in self._free])
            room = limit.limit - sum(w * self._held.get(x, 0.0) for x, w in limit.weights.items())
            if np.count_nonzero(normal) > 1:
                normals.append(normal)
                limits.append(room - _MARGIN)
                continue
            (at,) = np.flatnonzero(normal)
            side = int(normal[at] > 0)
            edges[side, at] = (max, min)[side](edges[side, at], room / normal[at] + 0.0)
        lower, upper = self._transformed(edges)
        is_turned = self._forms == Form.RECIPROCAL
        lower, upper = np.where(is_turned, upper, lower), np.where(is_turned, lower, upper)
        rows, ends = (
            np.vstack([*normals, -np.eye(size), np.eye(size)]),
            np.r_[limits, -lower, upper],
        )
        return lower, upper, rows[np.isfinite(ends)], ends[np.isfinite(ends)]


def _is_gamma(name: str) -> bool:
    return name.startswith("gamma")
