"""Translate a model's constraints and starts into the optimizer's variables."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from operator import itemgetter

import numpy as np

from cvol._core.garch.objective import Region
from cvol._util.arguments import Floats
from cvol.components._components import Params
from cvol.components._constraints import Purpose
from cvol.components._layout import Layout

# Rows are pulled in by this much, so that rounding never leaves an estimate outside them.
_MARGIN = 1e-12


@dataclass(frozen=True)
class SearchPlan:
    """The compiled region, with the label and purpose of each constraint, the curved one last."""

    region: Region
    rows: list[tuple[str, Purpose]]


@lru_cache(maxsize=256)
def usual_plan(layout: Layout, stationary: bool, targeted: bool) -> SearchPlan:
    """Return the plan with nothing fixed by the caller; it does not depend on the data."""
    return search_plan(layout, stationary, layout.unsearched(targeted), None)


def usual_start(layout: Layout) -> dict[str, float]:
    """Return the first start of each part, together."""
    return {name: value for part in layout.parts for name, value in part._starts()[0].items()}


def search_plan(
    layout: Layout, stationary: bool, fixed: Mapping[str, float], own_start: Params | None
) -> SearchPlan:
    """Return the plan; `fixed` is in the caller's units and `own_start` is standardized."""
    free = [name for name in layout.names if name not in fixed]
    inverted = np.array([any(name in part._reciprocal for part in layout.parts) for name in free])
    lower, upper = np.full(len(free), -np.inf), np.full(len(free), np.inf)
    normals: list[Floats] = []
    limits, rows = [], []
    for constraint in sorted(layout.constraints(), key=lambda item: item.purpose is Purpose.GUARD):
        normal = np.array([constraint.weights.get(name, 0.0) for name in free])
        if not normal.any() or (constraint.purpose is Purpose.STATIONARITY and not stationary):
            continue
        limit = constraint.limit - sum(
            weight * fixed.get(name, 0.0) for name, weight in constraint.weights.items()
        )
        if len(constraint.weights) > 1 or constraint.purpose is Purpose.GUARD:
            limit -= _MARGIN
        else:
            (at,) = np.flatnonzero(normal)
            edge = limit / normal[at]
            if inverted[at]:
                normal, edge = -normal, 1 / edge
                limit = normal[at] * edge
            if normal[at] > 0:
                upper[at] = min(upper[at], edge)
            else:
                lower[at] = max(lower[at], edge + 0.0)
        normals.append(normal)
        limits.append(limit)
        rows.append((constraint.label, constraint.purpose))

    first = usual_start(layout)
    required = [
        first,
        *(first | dict(other) for part in layout.parts for other in part._starts()[1:]),
    ]
    if own_start is not None:
        required.insert(0, dict(own_start))
    spares = [start for part in layout.parts for start in part._spare_starts()]
    remote = [start for part in layout.parts for start in part._remote_starts()]
    # A regressor can take the variance to 0, at a limit that a bent step would not know of.
    funnel = None if layout.added_to_omega else layout.variance._funnel()
    beta, narrowing = funnel or (None, ())
    heavy = layout.model.dist._heavy_start() if beta in free else {}
    if heavy and beta:  # such tails can also shrink a start-up variance that an outlier inflates
        remote.append({**max(spares, key=itemgetter(beta)), **heavy})
    every = [*required, *spares, *remote, heavy]
    starts = np.array([[start.get(name, np.nan) for name in free] for start in every])
    starts[:, inverted] = 1 / starts[:, inverted]
    matrix = None
    if semidefinite := layout.variance._semidefinite():
        places: dict[str | None, int] = {name: k for k, name in enumerate(layout.names)}
        entries = [[places.get(name, -1) for name in row] for row in semidefinite.entries]
        matrix = np.array(entries, dtype=np.intc)
        rows.append((semidefinite.label, Purpose.DEFINITION))
    curve, uncurved = layout.curve, len(rows)
    if curve is not None and (stationary or curve.purpose is not Purpose.STATIONARITY):
        rows.append((curve.label, curve.purpose))
    region = Region(
        free=np.array([layout.names.index(name) for name in free], dtype=np.intc),
        reciprocal=inverted.astype(np.intc),
        fixed=np.array([fixed.get(name, np.nan) for name in layout.names]),
        lower=lower,
        upper=upper,
        normals=np.array(normals).reshape(-1, len(free)),
        limits=np.array(limits, dtype=np.float64),
        guard_count=sum(purpose is Purpose.GUARD for _, purpose in rows),
        curved=len(rows) > uncurved,
        starts=starts[:-1],
        given_starts=int(own_start is not None),
        required_starts=len(required),
        leading_starts=layout.variance._leading_starts,
        screened_starts=len(spares),
        heavy_start=None if np.isnan(starts[-1]).all() else starts[-1],
        matrix=matrix,
        memory=free.index(beta) if beta in free else -1,
        narrowing=np.array([name in narrowing for name in free], dtype=np.intc),
    )
    return SearchPlan(region, rows)
