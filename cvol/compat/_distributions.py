"""The distributions of the standardized shock, as arch's classes of the same names take them."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from cvol._errors import ModelError
from cvol._util.arguments import Floats, whole_number
from cvol._util.inputs import as_floats
from cvol._util.pickling import pickled_as, pickled_in
from cvol.compat._refusals import Strict
from cvol.components._constraints import Constraint, shape_limits
from cvol.components._distribution import Distribution as Shocks
from cvol.components._skewed import SkewT
from cvol.components._symmetric import GED, StudentT, ged_width
from cvol.components._symmetric import Normal as NormalShocks

Size: TypeAlias = int | tuple[int, ...]
Source: TypeAlias = "np.random.Generator | np.random.RandomState"


@pickled_as("_Ged", "cvol.compat")
@dataclass(frozen=True)
class _Ged(GED):
    def _constraints(self) -> list[Constraint]:
        return shape_limits("nu", above=0.1, lowest=1.01, highest=500)


@pickled_as("_SkewT", "cvol.compat")
@dataclass(frozen=True)
class _SkewT(SkewT):
    def _constraints(self) -> list[Constraint]:
        return [
            *shape_limits("nu", above=2, lowest=2.05, highest=300),
            *shape_limits("skew", above=0, lowest=0.01, highest=100),
        ]


class Distribution(Strict):
    """A distribution with mean 0 and variance 1. `seed` starts the draws of simulations."""

    _counterpart = "the methods of cvol.Normal, cvol.StudentT, cvol.SkewT and cvol.GED"
    _instead: ClassVar = {
        "loglikelihood": "logpdf, as in cvol.StudentT().logpdf(z, nu=5)",
        "moment": "partial_moment on each side, as in cvol.StudentT().partial_moment(4, nu=5)",
        "partial_moment": "cvol.StudentT().partial_moment(2, nu=5), or its expected_shortfall",
    }
    _name: ClassVar[str]
    _shocks: ClassVar[Shocks]

    def __init__(self, *, seed: "int | Source | None" = None) -> None:
        if not (seed is None or isinstance(seed, np.random.Generator | np.random.RandomState)):
            seed = np.random.default_rng(whole_number("seed", seed, 0, 2**128))
        self._source = seed

    def __repr__(self) -> str:
        return self._name

    @property
    def name(self) -> str:
        """The name of the distribution."""
        return self._name

    @property
    def num_params(self) -> int:
        """The number of its parameters."""
        return len(self._shocks._names())

    @property
    def generator(self) -> Source:
        """The source of its random draws."""
        if self._source is None:
            self._source = np.random.default_rng()
        return self._source

    def parameter_names(self) -> list[str]:
        """Give the names of its parameters, in order."""
        return list(self._shocks._names())

    def ppf(self, pits: ArrayLike, parameters: ArrayLike | None = None) -> Any:
        """Give the z with ``P(Z <= z) = pits``, for the distribution's parameters in order."""
        return self._shocks.quantile(pits, **self._shapes(parameters))

    def cdf(self, resids: ArrayLike, parameters: ArrayLike | None = None) -> Any:
        """Give ``P(Z <= resids)``, for the distribution's parameters in order."""
        return self._shocks.cdf(resids, **self._shapes(parameters))

    def simulate(self, parameters: ArrayLike | None) -> Callable[[Size], Floats]:
        """Give a function that draws an array of z of the size that it is passed."""
        shapes = self._shapes(parameters)
        return lambda size: self._draw(size, shapes)

    def _draw(self, size: Size, shapes: dict[str, float]) -> Floats:
        raise NotImplementedError

    def _shapes(self, parameters: ArrayLike | None) -> dict[str, float]:
        """Return a caller's values as cvol's distribution takes them."""
        values = as_floats([] if parameters is None else parameters, "parameters").reshape(-1)
        if len(values) != self.num_params:
            names = " and ".join(self.parameter_names()) or "no parameter"
            raise ModelError(f"{self._name} takes {names}, but was given {values.tolist()}.")
        return self._named(self._to_engine(values))

    def _named(self, theta: Floats) -> dict[str, float]:
        """Return the distribution's part of the engine's parameters, checked."""
        shapes = zip(self._shocks._names(), theta[len(theta) - self.num_params :], strict=True)
        return dict(self._shocks._checked({name: float(value) for name, value in shapes}))

    def _to_engine(self, params: Floats) -> Floats:
        """Return parameters that end with the distribution's, as the engine takes them."""
        return params

    def _from_engine(self, theta: Floats) -> tuple[Floats, Floats]:
        """Return the reverse, and the derivative of each."""
        return theta, np.ones(len(theta))

    def _copy(self) -> Self:
        """Return the same distribution with a source of its own, in the same state."""
        return type(self)(seed=self._source and copy.deepcopy(self._source))


@pickled_in("cvol.compat")
class Normal(Distribution):
    """The standard normal distribution."""

    _name, _shocks = "Normal", NormalShocks()

    def _draw(self, size: Size, shapes: dict[str, float]) -> Floats:
        return self.generator.standard_normal(size)


@pickled_in("cvol.compat")
class StudentsT(Distribution):
    """Student's t with `nu` degrees of freedom, scaled to variance 1."""

    _name, _shocks = "Standardized Student's t", StudentT()

    def _draw(self, size: Size, shapes: dict[str, float]) -> Floats:
        return self.generator.standard_t(shapes["nu"], size) * math.sqrt(1 - 2 / shapes["nu"])


@pickled_in("cvol.compat")
class GeneralizedError(Distribution):
    """The generalized error distribution with shape `nu`: normal at 2, and Laplace at 1."""

    _name, _shocks = "Generalized Error Distribution", _Ged()

    def _draw(self, size: Size, shapes: dict[str, float]) -> Floats:
        nu, source = shapes["nu"], self.generator
        sizes = source.standard_gamma(1 / nu, size) ** (1 / nu) * ged_width(nu)
        integers = source.integers if isinstance(source, np.random.Generator) else source.randint
        return np.where(integers(0, 2, size), sizes, -sizes)


@pickled_in("cvol.compat")
class SkewStudent(Distribution):
    """Hansen's skewed t: `cvol.SkewT`, with eta for nu, ``lambda = (skew^2 - 1)/(skew^2 + 1)``."""

    _name, _shocks = "Standardized Skew Student's t", _SkewT()

    def parameter_names(self) -> list[str]:
        """Give the names of its parameters, in order."""
        return ["eta", "lambda"]

    def _draw(self, size: Size, shapes: dict[str, float]) -> Floats:
        return self._shocks._quantile(self.generator.random(size), shapes)

    def _to_engine(self, params: Floats) -> Floats:
        if not abs(params[-1]) < 1:
            raise ModelError(f"lambda must lie between -1 and 1, not at {params[-1]:g}.")
        return np.append(params[:-1], math.sqrt((1 + params[-1]) / (1 - params[-1])))

    def _from_engine(self, theta: Floats) -> tuple[Floats, Floats]:
        params, slopes, spread = theta.copy(), np.ones(len(theta)), theta[-1] ** 2 + 1
        params[-1], slopes[-1] = 1 - 2 / spread, 4 * theta[-1] / spread**2
        return params, slopes
