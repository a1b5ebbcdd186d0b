"""How the components' standardized residuals z become the shocks u of the joint recursion."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from cvol._core.multivariate.curve import knots, look_up
from cvol._util.arguments import Floats
from cvol._util.pickling import pickled_as
from cvol.multivariate._own_distributions import LEAST_PROBABILITY, OwnDistributions, Shape
from cvol.multivariate._parts import MarginModel

_BITS = 7  # 128 knots in each doubling, between which a quantile errs by about 1e-5 of its size


class Curve(NamedTuple):
    """A function of one shock, as `look_up` takes it."""

    table: Floats
    bits: int = _BITS

    def apply(self, values: Floats) -> None:
        """Replace contiguous values by the function's."""
        look_up(self.table, self.bits, values.reshape(-1))


@pickled_as("Transform")
class Transform:
    """In most models they are the same."""

    def shocks(self, z: Floats) -> Floats:
        """Return the u of rows of z."""
        return z

    def curves(self) -> list[Curve]:
        """Return what turns each asset's u, drawn from the joint distribution, into its z."""
        return []


@pickled_as("Copula")
@dataclass(frozen=True, eq=False)
class Copula(Transform):
    """u has the same probability under the joint distribution as z has under its margin's."""

    margins: tuple[tuple[MarginModel, Floats], ...]
    nu: float

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.margins, self.nu)

    @cached_property
    def own(self) -> OwnDistributions:
        """The margins' distributions."""
        return OwnDistributions(Shape.of_margin(*margin) for margin in self.margins)

    def shocks(self, z: Floats) -> Floats:
        return joint_values(self.own.normal_scores(z), self.nu)

    def curves(self) -> list[Curve]:
        return self._curves

    def by_rank(self, past: Floats) -> Floats:
        """Return the u of past residuals, whose probabilities are their ranks."""
        dist, params = Shape.of_joint(self.nu)
        ascending = dist._quantile(np.arange(1, len(past) + 1) / (len(past) + 1), params)
        return in_ranks_of(past, ascending[:, None])

    def past_curves(self, shocks: Floats, past: Floats) -> list[Curve]:
        """Return what turns each column of these shocks into the past residuals of equal rank."""
        pairs = zip(np.sort(shocks, axis=0).T, np.sort(past, axis=0).T, strict=True)
        sizes = knots(np.abs(shocks).max(), _BITS)
        return [Curve(np.interp([sizes, -sizes], *pair)) for pair in pairs]

    @cached_property
    def _curves(self) -> list[Curve]:
        joint = Shape.of_joint(self.nu)
        return list(map(curve_from(joint, _BITS), self.own.shapes))


@pickled_as("EmpiricalCopula")
class EmpiricalCopula(Copula):
    """An ensemble's. Its default risk takes the dependence from the holdings' own past gains."""


def curve_from(source: Shape, bits: int) -> Callable[[Shape], Curve]:
    """Return what makes the curve from a symmetric distribution's values to another's."""
    reach = -float(source.dist._quantile(np.array(LEAST_PROBABILITY), source.params))
    probabilities = source.dist._cdf(-knots(reach, bits), source.params)
    return lambda target: Curve(target.both_tails(probabilities), bits)


def joint_values(scores: Floats, nu: float) -> Floats:
    """Return the values of the joint distribution's marginal that have these normal scores."""
    if not math.isfinite(nu):
        return scores
    dist, params = Shape.of_joint(nu)
    return np.copysign(dist._quantile(ndtr(-np.abs(scores)), params), scores)


def in_ranks_of(pattern: Floats, ascending: Floats) -> Floats:
    """Return columns of ascending values, each put in the order of the pattern's column."""
    result = np.empty(pattern.shape)
    np.put_along_axis(result, np.argsort(pattern, axis=0, kind="stable"), ascending, axis=0)
    return result
