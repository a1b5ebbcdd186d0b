"""The distribution of an ensemble's shocks. The kernel of the same name estimates it."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from cvol._base.pareto import Tail
from cvol._core.ensemble.tails import ParetoTailsKernel
from cvol._core.risk.tails import TAIL_SHARE
from cvol._util.arguments import Floats
from cvol._util.pickling import pickled_as
from cvol.components._components import Params
from cvol.components._distribution import Distribution

_SHOULDER = 0.5 - TAIL_SHARE  # the probability between the median and each threshold
_SIDES = ("lower", "upper")
_NAMES = ("median", *(f"{side}_{x}" for side in _SIDES for x in ("threshold", "scale", "shape")))


@pickled_as("ParetoTails")
@dataclass(frozen=True)
class ParetoTails(Distribution):
    """A generalized Pareto tail beyond each outer decile, which is that side's threshold.

    At a share x of the way from the median to a threshold, the density is in proportion to
    ``1.5 - x``.
    """

    _skewed: ClassVar[bool] = True

    def __str__(self) -> str:
        return "Pareto-tailed"

    def _names(self) -> tuple[str, ...]:
        return _NAMES

    def _kernel(self) -> ParetoTailsKernel:
        return ParetoTailsKernel()

    def _mirrored(self, params: Params) -> Params:
        mirrored = {"median": -params["median"]}
        for side, other in zip(_SIDES, reversed(_SIDES), strict=True):
            mirrored[f"{side}_threshold"] = -params[f"{other}_threshold"]
            mirrored[f"{side}_scale"] = params[f"{other}_scale"]
            mirrored[f"{side}_shape"] = params[f"{other}_shape"]
        return mirrored

    def _cdf(self, z: Floats, params: Params) -> Floats:
        below, above = _LowerHalf(params).cdf(z), _LowerHalf(self._mirrored(params)).cdf(-z)
        return np.where(z < params["median"], below, 1 - above)

    def _lower_quantile(self, probability: Floats, params: Params) -> Floats:
        below = _LowerHalf(params).quantile(probability)
        if np.all(probability <= 0.5):
            return below
        above = -_LowerHalf(self._mirrored(params)).quantile(1 - probability)
        return np.where(probability <= 0.5, below, above)

    def _lower_part(self, edge: Floats, params: Params) -> Floats:
        below = _LowerHalf(params).part(edge)
        if np.all(edge <= params["median"]):
            return below
        # With a mean of 0, E[z; z < edge] is E[-z; -z < -edge].
        above = _LowerHalf(self._mirrored(params)).part(-edge)
        return np.where(edge <= params["median"], below, above)


class _LowerHalf:
    """The distribution up to its median. Each parameter is a number or an array."""

    def __init__(self, params: Params) -> None:
        self._median: Any = params["median"]
        self._width: Any = params["median"] - params["lower_threshold"]
        self._losses = Tail(
            threshold=-params["lower_threshold"],
            share=TAIL_SHARE,
            shape=params["lower_shape"],
            scale=params["lower_scale"],
        )

    def cdf(self, z: Floats) -> Floats:
        x = self._way_out(z)
        inside = _SHOULDER * (1 - x) * (1 - x / 2)
        return np.asarray(self._losses.probability(-z) + inside)

    def quantile(self, probability: Floats) -> Floats:
        passed = np.clip((0.5 - probability) / _SHOULDER, 0, 1)
        inside = self._median - self._width * (1.5 - np.sqrt(2.25 - 2 * passed))
        with np.errstate(divide="ignore"):
            return np.where(passed < 1, inside, -self._losses.quantile(probability))

    def part(self, edge: Floats) -> Floats:
        """Return E[z; z < edge]."""
        x, in_tail = self._way_out(edge), self._losses.probability(-edge)
        distance = 0.75 * (1 - x**2) - (1 - x**3) / 3
        inside = _SHOULDER * (self._median * (1 - x) * (1 - x / 2) - self._width * distance)
        return np.asarray(inside - in_tail * self._losses.mean_beyond(in_tail))

    def _way_out(self, z: Floats) -> Floats:
        return np.asarray(np.clip((self._median - z) / self._width, 0, 1))
