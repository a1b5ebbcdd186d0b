"""Limits on parameters. Each is stated once, for the optimizer and for error messages."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from cvol._util.arguments import Floats

# An estimate that ends on a limit may pass it by rounding, and must still be accepted.
_ROUNDING = 1e-7  # a search may end some 1e-9 beyond a limit
_PRINTED_ROUNDING = 2e-5  # of a correlation, from parameters that were copied from a summary


class Purpose(Enum):
    """Why a limit exists, which decides when it applies."""

    DEFINITION = auto()  # always: beyond it there is no model
    RANGE = auto()  # on estimates, stated for standardized returns
    STATIONARITY = auto()  # on estimates, unless stationary=False
    GUARD = auto()  # on estimates, only if the search finds no stable optimum without it


@dataclass(frozen=True)
class Constraint:
    """``sum(weights[name] * params[name]) <= limit``, known in ``at_bounds`` by `label`."""

    label: str
    weights: Mapping[str, float]
    limit: float
    purpose: Purpose
    strict: bool = False

    def holds(self, params: Mapping[str, float]) -> bool:
        """Return whether the parameters are within the limit."""
        value = sum(weight * params[name] for name, weight in self.weights.items())
        if self.strict:
            return value < self.limit
        return value <= self.limit + (_ROUNDING if len(self.weights) > 1 else 0.0)

    def __str__(self) -> str:
        sign = -1 if max(self.weights.values()) < 0 else 1
        terms = " + ".join(
            name if sign * weight == 1 else f"{sign * weight:g} {name}"
            for name, weight in self.weights.items()
        )
        relation = (">" if sign < 0 else "<") + ("" if self.strict else "=")
        return f"{terms.replace('+ -', '- ')} {relation} {sign * self.limit + 0:g}"


@dataclass(frozen=True)
class Curve:
    """A limit that is not linear, and which the variance's kernel evaluates."""

    label: str
    need: str
    purpose: Purpose
    joins_persistence: bool = False  # the kernel also keeps that at most 1, if stationary


@dataclass(frozen=True)
class Semidefinite:
    """A symmetric matrix of parameters, None standing for 0, that has no negative eigenvalue."""

    label: str
    entries: tuple[tuple[str | None, ...], ...]

    def at(self, params: Mapping[str, float]) -> Floats:
        """Return the matrix, with NaN where a parameter is not given."""
        rows = [[params.get(name, np.nan) if name else 0.0 for name in row] for row in self.entries]
        return np.array(rows, dtype=np.float64).reshape(len(rows), len(rows))

    def objection(self, params: Mapping[str, float]) -> str:
        """Return why some or all of the parameters break the limit, if they plainly do."""
        matrix = self.at(params)
        for k, row in enumerate(self.entries):
            if matrix[k, k] == 0 and (loose := np.flatnonzero(matrix[k] != 0)).size:
                return f"with {row[k]} = 0, {', '.join(str(row[j]) for j in loose)} must be 0 too"
        sizes = np.sqrt(np.where(np.diag(matrix) > 0, np.diag(matrix), 1.0))
        correlations = matrix / np.outer(sizes, sizes)
        if np.isnan(matrix).any() or np.linalg.eigvalsh(correlations)[0] > -_PRINTED_ROUNDING:
            return ""
        return "it has a negative eigenvalue, so the variance could be negative"


CURVED_PERSISTENCE = Curve("persistence", "persistence <= 1", Purpose.STATIONARITY)


def at_least(name: str, limit: float, purpose: Purpose, strict: bool = False) -> Constraint:
    """Return a lower bound."""
    return Constraint(name, {name: -1.0}, -limit, purpose, strict)


def at_most(name: str, limit: float, purpose: Purpose) -> Constraint:
    """Return an upper bound."""
    return Constraint(name, {name: 1.0}, limit, purpose)


def shape_limits(name: str, above: float, lowest: float, highest: float) -> list[Constraint]:
    """Return the limits of a parameter that is defined `above` a value, and has a range."""
    return [
        at_least(name, above, Purpose.DEFINITION, strict=True),
        at_least(name, lowest, Purpose.RANGE),
        at_most(name, highest, Purpose.RANGE),
    ]


def unit_root_limits(
    label: str, lags: Mapping[str, int], sign: float, limit: float, purpose: Purpose
) -> list[Constraint]:
    """Return linear limits that keep the roots of ``1 - sign * sum(param * z**lag)`` outside 1.

    They bound the product of the roots, and the polynomial at z = 1 and z = -1. That is all that
    two lags need; longer polynomials also rely on the kernel's ``is_admissible``.
    """
    if not lags:
        return []
    last = max(lags, key=lags.__getitem__)
    limits = [at_most(last, limit, purpose), at_least(last, -limit, purpose)]
    if len(lags) > 1:
        for z in (1, -1) if any(lag % 2 for lag in lags.values()) else (1,):
            weights = {name: sign * z**lag for name, lag in lags.items()}
            limits.append(Constraint(label, weights, limit, purpose))
    return limits
