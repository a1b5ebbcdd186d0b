"""The generalized t distribution."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from cvol._core.density.generalized_t import GeneralizedTKernel
from cvol._util.arguments import Floats
from cvol._util.pickling import pickled_in
from cvol.components._components import Params
from cvol.components._constraints import Constraint, shape_limits
from cvol.components._distribution import Distribution
from cvol.components._symmetric import GED, StudentT

_TAIL = 0.1  # a smaller share keeps its digits when measured from the end, a larger from the centre


@pickled_in("cvol")
@dataclass(frozen=True)
class GeneralizedT(Distribution):
    """McDonald and Newey's generalized t, scaled to unit variance.

    ``f(z)`` is proportional to ``(1 + |z / w|^shape) ^ (-(nu + 1) / shape)``. `nu` sets the tails,
    as moments exist only below it, and `shape` the peak. It is `StudentT` at ``shape = 2``, and
    tends to the `GED` of that shape as `nu` grows. McDonald and Newey's p is `shape`, and their q
    is ``nu / shape``. Estimates of `nu` range from 2.05 to 500, and of `shape` from 0.5 to 20.
    """

    _reciprocal: ClassVar[tuple[str, ...]] = ("nu", "shape")

    def __str__(self) -> str:
        return "gt"

    def _kernel(self) -> GeneralizedTKernel:
        return GeneralizedTKernel()

    def _names(self) -> tuple[str, ...]:
        return ("nu", "shape")

    def _constraints(self) -> list[Constraint]:
        return StudentT()._constraints() + shape_limits("shape", above=0.1, lowest=0.5, highest=20)

    def _starts(self) -> list[Params]:
        return [{"nu": 8.0, "shape": 2.0}]

    def _peak_power(self, params: Params) -> float:
        return params["shape"]

    def _sharpness(self, params: Params) -> float:
        return GED()._sharpness({"nu": params["shape"]})

    def _cdf(self, z: Floats, params: Params) -> Floats:
        tail = _share_beyond(z, 0, params) / 2
        return np.where(z < 0, tail, 1 - tail)

    def _lower_quantile(self, probability: Floats, params: Params) -> Floats:
        from scipy.special import betaincinv

        inner, outer = 1 / params["shape"], params["nu"] / params["shape"]
        share = 2 * np.minimum(probability, 1 - probability)
        far = betaincinv(outer, inner, share)
        near = np.where(share < _TAIL, 1 - far, betaincinv(inner, outer, 1 - share))
        with np.errstate(divide="ignore", over="ignore"):
            return np.asarray(np.sign(probability - 0.5) * _width(params) * (near / far) ** inner)

    def _lower_part(self, edge: Floats, params: Params) -> Floats:
        mean_size = _width(params) * _raw_moment(1, params)
        return np.asarray(-mean_size * _share_beyond(edge, 1, params) / 2)


def _raw_moment(order: int, params: Params) -> Floats:
    """Return E|z / w|^order."""
    from scipy.special import poch

    shape = params["shape"]
    return np.asarray(poch(1 / shape, order / shape) * poch(params["nu"] / shape, -order / shape))


def _width(params: Params) -> Floats:
    return np.asarray(_raw_moment(2, params) ** -0.5)


def _share_beyond(z: Floats, order: int, params: Params) -> Floats:
    """Return the share of E|Z|^order that lies beyond |z|."""
    from scipy.special import betainc

    inner, outer = (1 + order) / params["shape"], (params["nu"] - order) / params["shape"]
    with np.errstate(over="ignore", divide="ignore"):
        power = np.abs(z / _width(params)) ** params["shape"]
        near, far = 1 / (1 + 1 / power), 1 / (1 + power)
    share = betainc(outer, inner, far)
    return np.where((share < _TAIL) | (power > 1), share, 1 - betainc(inner, outer, near))
