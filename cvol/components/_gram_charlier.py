"""The Gram-Charlier distribution, and the region in which it is a density."""

import math
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import ClassVar

import numpy as np

from cvol._core.density.gram_charlier import GramCharlierKernel, distribution
from cvol._util.arguments import Floats
from cvol._util.pickling import pickled_in
from cvol.components._components import Params
from cvol.components._constraints import Constraint, Purpose, at_least, at_most
from cvol.components._distribution import Distribution

# Where the quartic touches 0 at each corner of the polygon. Saved fits depend on these.
_DOUBLE_ROOTS = (math.sqrt(3), 1.85, 1.98, 2.12, 2.27, 2.45, 2.67, 2.95, 3.35, 4.0, 5.3, 8.5)
_SHRINKAGE = 0.999  # towards the normal distribution, so that the quartic is never below 0.001
_VANISHED = 40.0  # no mass lies beyond this in floating point


@pickled_in("cvol")
@dataclass(frozen=True)
class GramCharlier(Distribution):
    """The Gram-Charlier distribution, whose parameters are its skewness and its excess kurtosis.

    ``f(z) = phi(z) (1 + skew (z^3 - 3 z) / 6 + kurt (z^4 - 6 z^2 + 3) / 24)``, which has mean 0
    and variance 1, and is normal where both are 0. It is positive only in an oval region, with
    `kurt` from 0 to 4 and ``|skew|`` up to 1.05. Parameters are kept in a polygon just inside that
    oval; an estimate on its edge has ``"skew and kurt"`` in `Fit.at_bounds`. The tails end as thin
    as the normal's.
    """

    _skewed: ClassVar[bool] = True

    def __str__(self) -> str:
        return "gram-charlier"

    def _kernel(self) -> GramCharlierKernel:
        return GramCharlierKernel()

    def _names(self) -> tuple[str, ...]:
        return ("skew", "kurt")

    def _constraints(self) -> list[Constraint]:
        return list(_polygon())

    def _starts(self) -> list[Params]:
        return [{"skew": 0.0, "kurt": 1.0}]

    def _mirrored(self, params: Params) -> Params:
        return {**params, "skew": -params["skew"]}

    def _decay_rate(self, params: Params) -> float:
        return math.inf

    def _cdf(self, z: Floats, params: Params) -> Floats:
        return _elementwise(np.clip(z, -_VANISHED, _VANISHED), params, inverse=False)

    def _lower_quantile(self, probability: Floats, params: Params) -> Floats:
        return _elementwise(probability, params, inverse=True)

    def _lower_part(self, edge: Floats, params: Params) -> Floats:
        z = np.clip(edge, -_VANISHED, _VANISHED)
        factor = 1 + params["skew"] * z**3 / 6 + params["kurt"] * (z**4 - 2 * z**2 - 1) / 24
        return np.asarray(-factor * np.exp(-z * z / 2) / math.sqrt(2 * math.pi))


def _elementwise(x: Floats, params: Params, inverse: bool) -> Floats:
    rows = np.array(np.broadcast_arrays(x, params["skew"], params["kurt"]), dtype=np.float64)
    values, skew, kurt = np.ascontiguousarray(rows.reshape(3, -1))
    return distribution(values, skew, kurt, inverse).reshape(rows.shape[1:])


def _corner(z: float) -> tuple[float, float]:
    """Return the size of skew, and the kurt, at which the quartic and its slope are 0 at -z."""
    scale = 24 * _SHRINKAGE / (z**6 - 3 * z**4 + 9 * z**2 + 9)
    return max(scale * z * (z * z - 3), 0.0), scale * 3 * (z * z - 1)


@cache
def _polygon() -> tuple[Constraint, ...]:
    """Return limits that join points of the region's edge. It is convex, so they lie inside."""
    corners = [*map(_corner, _DOUBLE_ROOTS), (0.0, 0.0)]
    widest, highest = np.max(corners, axis=0).tolist()
    # The sides imply these four, which name the fault when only one parameter is given.
    limits = [
        at_least("kurt", 0, Purpose.DEFINITION),
        at_most("kurt", highest, Purpose.DEFINITION),
        at_least("skew", -widest, Purpose.DEFINITION),
        at_most("skew", widest, Purpose.DEFINITION),
    ]
    for (skew, kurt), (next_skew, next_kurt) in pairwise(corners):
        slope = (next_skew - skew) / (kurt - next_kurt)
        for sign in (1.0, -1.0):
            weights, limit = {"skew": sign, "kurt": slope}, next_skew + slope * next_kurt
            limits.append(Constraint("skew and kurt", weights, limit, Purpose.DEFINITION))
    return tuple(limits)
