"""What keeps the weights of an ARMA stationary and invertible during a search."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cvol._core.arima.exact import ExactArma
from cvol._core.arima.maximum import Climber, Optimum
from cvol._util.arguments import Floats
from cvol.components._lags import named
from cvol.components._means import root_limits

_LIMIT = 1 - 1e-6  # the exact likelihood often peaks at a unit root of the moving average


class Limits(NamedTuple):
    """The rows of ``normals @ x <= limits``, each with a label for `at_bounds`."""

    normals: Floats
    limits: Floats
    labels: list[str]


def new_climber(kernel: ExactArma, ar: tuple[int, ...], ma: tuple[int, ...]) -> Climber:
    normals, limits, _ = linear_limits(ar, ma, kernel.size - len(ar + ma))
    return Climber(kernel, normals, limits, barrier_order(ma))


def barrier_order(ma: tuple[int, ...]) -> int:
    """Return the longest lag if linear limits cannot keep these invertible, and otherwise 0."""
    return ma[-1] if len(ma) > 1 and ma[-1] > 2 else 0


@lru_cache(maxsize=256)
def weight_names(ar: tuple[int, ...], ma: tuple[int, ...]) -> tuple[str, ...]:
    """Return those of the ar and then of the ma weights."""
    return named("ar", ar) + named("ma", ma)


@lru_cache(maxsize=256)
def linear_limits(ar: tuple[int, ...], ma: tuple[int, ...], columns: int) -> Limits:
    """Return those on the weights, in variables that begin with this many coefficients."""
    names = ("",) * columns + weight_names(ar, ma)
    rows = root_limits(ar, ma, _LIMIT)
    normals = np.array([[row.weights.get(name, 0.0) for name in names] for row in rows])
    limits = np.array([row.limit for row in rows], dtype=np.float64)
    return Limits(normals.reshape(len(rows), len(names)), limits, [row.label for row in rows])


def active_limits(rows: Limits, optimum: Optimum) -> tuple[str, ...]:
    """Return the labels of those on which it lies, and of any barrier that holds it."""
    active = [rows.labels[row] for row in optimum.active]
    if optimum.on_circle:
        active.append("ma roots")
    return tuple(dict.fromkeys(active))
