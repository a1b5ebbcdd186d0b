"""The normal, Student and generalized error distributions.

SciPy is imported on first use, to keep `import cvol` quick.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from cvol._core.density.ged import GedKernel
from cvol._core.density.normal import NormalKernel
from cvol._core.density.student import StudentKernel
from cvol._util.arguments import Floats
from cvol._util.pickling import pickled_in
from cvol.components._components import Params
from cvol.components._constraints import Constraint, shape_limits
from cvol.components._distribution import Distribution


@pickled_in("cvol")
@dataclass(frozen=True)
class Normal(Distribution):
    """The standard normal distribution, ``f(z) = exp(-z^2 / 2) / sqrt(2 pi)``."""

    def __str__(self) -> str:
        return "normal"

    def _kernel(self) -> NormalKernel:
        return NormalKernel()

    def _decay_rate(self, params: Params) -> float:
        return math.inf

    def _cdf(self, z: Floats, params: Params) -> Floats:
        from scipy.special import ndtr

        return np.asarray(ndtr(z))

    def _lower_quantile(self, probability: Floats, params: Params) -> Floats:
        from scipy.special import ndtri

        return np.asarray(ndtri(probability))

    def _lower_part(self, edge: Floats, params: Params) -> Floats:
        return np.asarray(-np.exp(-edge * edge / 2) / math.sqrt(2 * math.pi))


@pickled_in("cvol")
@dataclass(frozen=True)
class StudentT(Distribution):
    """Student's t with `nu` degrees of freedom, scaled to unit variance.

    ``f(z)`` is proportional to ``(1 + z^2 / (nu - 2)) ^ (-(nu + 1) / 2)``. Estimates of `nu`
    range from 2.05 to 500.
    """

    _reciprocal: ClassVar[tuple[str, ...]] = ("nu",)

    def __str__(self) -> str:
        return "t"

    def _kernel(self) -> StudentKernel:
        return StudentKernel()

    def _names(self) -> tuple[str, ...]:
        return ("nu",)

    def _constraints(self) -> list[Constraint]:
        return shape_limits("nu", above=2, lowest=2.05, highest=500)

    def _starts(self) -> list[Params]:
        return [{"nu": 7.0}]

    def _heavy_start(self) -> Params:
        return {"nu": 2.1}

    def _cdf(self, z: Floats, params: Params) -> Floats:
        from scipy.special import stdtr

        return np.asarray(stdtr(params["nu"], z / np.sqrt(1 - 2 / params["nu"])))

    def _lower_quantile(self, probability: Floats, params: Params) -> Floats:
        from scipy.special import stdtrit

        return np.asarray(stdtrit(params["nu"], probability) * np.sqrt(1 - 2 / params["nu"]))

    def _lower_part(self, edge: Floats, params: Params) -> Floats:
        from scipy.special import beta

        nu = params["nu"]
        spread = np.exp((1 - nu) / 2 * np.log1p(edge * edge / (nu - 2)))
        return np.asarray(-spread * np.sqrt(nu - 2) / ((nu - 1) * beta(0.5, nu / 2)))


@pickled_in("cvol")
@dataclass(frozen=True)
class GED(Distribution):
    """The generalized error distribution with shape `nu`, scaled to unit variance.

    ``f(z) = nu exp(-|z / w|^nu) / (2 w Gamma(1 / nu))``, with ``w^2 = Gamma(1 / nu) /
    Gamma(3 / nu)``. It is normal at ``nu = 2`` and Laplace at 1. Estimates range from 0.5 to 20.
    """

    _reciprocal: ClassVar[tuple[str, ...]] = ("nu",)

    def __str__(self) -> str:
        return "ged"

    def _kernel(self) -> GedKernel:
        return GedKernel()

    def _names(self) -> tuple[str, ...]:
        return ("nu",)

    def _constraints(self) -> list[Constraint]:
        return shape_limits("nu", above=0.1, lowest=0.5, highest=20)

    def _starts(self) -> list[Params]:
        return [{"nu": 1.4}]

    def _peak_power(self, params: Params) -> float:
        return params["nu"]

    def _sharpness(self, params: Params) -> float:
        # The curvature of |z|^nu has a finite variance only for nu above 1.5.
        return min(max(3 - 2 * params["nu"], 0.0), 1.0) ** 4

    def _decay_rate(self, params: Params) -> float:
        return math.inf if params["nu"] > 1 else np.sqrt(2) if params["nu"] == 1 else 0.0

    def _cdf(self, z: Floats, params: Params) -> Floats:
        from scipy.special import gammaincc

        nu = params["nu"]
        with np.errstate(over="ignore"):
            tail = gammaincc(1 / nu, np.abs(z / ged_width(nu)) ** nu) / 2
        return np.where(z < 0, tail, 1 - tail)

    def _lower_quantile(self, probability: Floats, params: Params) -> Floats:
        from scipy.special import gammainccinv

        nu = params["nu"]
        size = gammainccinv(1 / nu, 2 * np.minimum(probability, 1 - probability)) ** (1 / nu)
        return np.asarray(np.sign(probability - 0.5) * ged_width(nu) * size)

    def _lower_part(self, edge: Floats, params: Params) -> Floats:
        from scipy.special import gamma, gammaincc

        nu = params["nu"]
        half = ged_width(nu) * gamma(2 / nu) / gamma(1 / nu) / 2
        return np.asarray(-half * gammaincc(2 / nu, np.abs(edge / ged_width(nu)) ** nu))


def ged_width(nu: float) -> Floats:
    """Return the scale at which ``exp(-|z / scale|^nu)`` has variance 1."""
    from scipy.special import gamma

    return np.asarray(np.sqrt(gamma(1 / nu) / gamma(3 / nu)))
