"""Skewed distributions: two by the method of Fernandez and Steel, and Johnson's SU."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from cvol._core.density.johnson import JohnsonKernel
from cvol._core.density.skewed import SkewedKernel
from cvol._util.arguments import Floats
from cvol._util.pickling import pickled_in
from cvol.components._components import Params
from cvol.components._constraints import Constraint, Purpose, at_least, at_most, shape_limits
from cvol.components._distribution import Distribution
from cvol.components._symmetric import GED, Normal, StudentT


class _FernandezSteel(Distribution):
    """``x = mean + deviation z`` follows the base, stretched by `skew` above 0 and shrunk below."""

    _base: ClassVar[Distribution]
    _skewed: ClassVar[bool] = True
    _reciprocal: ClassVar[tuple[str, ...]] = ("nu",)

    def _kernel(self) -> SkewedKernel:
        return SkewedKernel(self._base._kernel())

    def _names(self) -> tuple[str, ...]:
        return (*self._base._names(), "skew")

    def _constraints(self) -> list[Constraint]:
        return self._base._constraints() + shape_limits("skew", above=0, lowest=0.1, highest=10)

    def _starts(self) -> list[Params]:
        return [{**self._base._starts()[0], "skew": 1.0}]

    def _peak_power(self, params: Params) -> float:
        return self._base._peak_power(params)

    def _sharpness(self, params: Params) -> float:
        return self._base._sharpness(params)

    def _mirrored(self, params: Params) -> Params:
        return {**params, "skew": 1 / params["skew"]}

    def _decay_rate(self, params: Params) -> float:
        rate = self._base._decay_rate(params)
        is_scaled = 0 < rate < math.inf
        return rate * params["skew"] * float(self._moments(params)[1]) if is_scaled else rate

    def _moments(self, params: Params) -> tuple[Floats, Floats]:
        size, gap = (
            -2 * self._base._lower_part(np.zeros(()), params),
            params["skew"] - 1 / params["skew"],
        )
        return size * gap, np.sqrt(1 + (1 - size * size) * gap * gap)

    def _cdf(self, z: Floats, params: Params) -> Floats:
        skew, (mean, deviation) = params["skew"], self._moments(params)
        x, below = mean + deviation * z, 1 / (1 + skew * skew)
        tail = 2 * self._base._cdf(np.where(x < 0, x * skew, -x / skew), params)
        return np.where(x < 0, below * tail, 1 - (1 - below) * tail)

    def _lower_quantile(self, probability: Floats, params: Params) -> Floats:
        skew, (mean, deviation) = params["skew"], self._moments(params)
        below = 1 / (1 + skew * skew)
        is_below = probability < below
        tail = np.where(is_below, probability / below, (1 - probability) / (1 - below)) / 2
        x = self._base._lower_quantile(tail, params) * np.where(is_below, 1 / skew, -skew)
        return np.asarray((x - mean) / deviation)

    def _lower_part(self, edge: Floats, params: Params) -> Floats:
        skew, (mean, deviation) = params["skew"], self._moments(params)
        x, below = mean + deviation * edge, 1 / (1 + skew * skew)
        tail = 2 * self._base._lower_part(np.where(x < 0, x * skew, -x / skew), params)
        part = np.where(x < 0, below / skew * tail, mean + (1 - below) * skew * tail)
        return np.asarray((part - mean * self._cdf(edge, params)) / deviation)


@pickled_in("cvol")
@dataclass(frozen=True)
class SkewT(_FernandezSteel):
    """Fernandez and Steel's skewed Student distribution, with mean 0 and variance 1.

    Before it is standardized, ``f(x)`` is proportional to the t density with `nu` degrees of
    freedom at ``x / skew`` for x > 0, and at ``x skew`` for x < 0. A `skew` below 1 gives the
    heavier lower tail; estimates range from 0.1 to 10.
    """

    _base: ClassVar[Distribution] = StudentT()

    def __str__(self) -> str:
        return "skewt"


@pickled_in("cvol")
@dataclass(frozen=True)
class SkewGED(_FernandezSteel):
    """Fernandez and Steel's skewed generalized error distribution, with mean 0 and variance 1.

    As `SkewT`, on the density of `GED` with shape `nu`.
    """

    _base: ClassVar[Distribution] = GED()

    def __str__(self) -> str:
        return "sged"


@pickled_in("cvol")
@dataclass(frozen=True)
class JohnsonSU(Distribution):
    """Johnson's SU distribution: ``sinh((N + skew) / nu)`` for a standard normal N, standardized.

    A small `nu` gives heavy tails, and a negative `skew` the heavier lower one. Estimates of `nu`
    range from 0.5 to 100, and those of `skew` from -20 to 20.
    """

    _skewed: ClassVar[bool] = True
    _reciprocal: ClassVar[tuple[str, ...]] = ("nu",)

    def __str__(self) -> str:
        return "jsu"

    def _kernel(self) -> JohnsonKernel:
        return JohnsonKernel()

    def _names(self) -> tuple[str, ...]:
        return ("nu", "skew")

    def _constraints(self) -> list[Constraint]:
        return [
            *shape_limits("nu", above=0.2, lowest=0.5, highest=100),
            at_least("skew", -20, Purpose.DEFINITION),
            at_most("skew", 20, Purpose.DEFINITION),
        ]

    def _starts(self) -> list[Params]:
        return [{"nu": 2.0, "skew": 0.0}]

    def _peak_power(self, params: Params) -> float:
        # The very top is round, but for its quartiles the peak is about as high as such a GED's.
        return min(2 * params["nu"], 2.0)

    def _mirrored(self, params: Params) -> Params:
        return {**params, "skew": -params["skew"]}

    def _moments(self, params: Params) -> tuple[Floats, Floats]:
        excess, tilt = np.expm1(params["nu"] ** -2), params["skew"] / params["nu"]
        variance = excess * ((1 + excess) * np.cosh(2 * tilt) + 1) / 2
        return np.sqrt(1 + excess) * np.sinh(tilt), np.sqrt(variance)

    def _normal_value(self, z: Floats, params: Params) -> Floats:
        mean, deviation = self._moments(params)
        return np.asarray(params["nu"] * np.arcsinh(mean + deviation * z) - params["skew"])

    def _cdf(self, z: Floats, params: Params) -> Floats:
        return Normal()._cdf(self._normal_value(z, params), {})

    def _lower_quantile(self, probability: Floats, params: Params) -> Floats:
        mean, deviation = self._moments(params)
        normal = Normal()._lower_quantile(probability, {})
        return np.asarray((np.sinh((normal + params["skew"]) / params["nu"]) - mean) / deviation)

    def _lower_part(self, edge: Floats, params: Params) -> Floats:
        (mean, deviation), step = self._moments(params), 1 / params["nu"]
        normal = self._normal_value(edge, params)
        rising, share, falling = (Normal()._cdf(normal + k * step, {}) for k in (-1, 0, 1))
        tilt = np.exp(params["skew"] * step)
        part = np.exp(step * step / 2) * (tilt * rising - falling / tilt) / 2
        return np.asarray((part - mean * share) / deviation)
