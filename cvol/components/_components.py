"""What a mean and a variance each tell the engine. These hooks are private to cvol."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar, TypeAlias

from cvol._core.density.base import Distribution as DistributionKernel
from cvol._core.garch.mean.base import Mean as MeanKernel
from cvol._core.garch.variance.base import Variance as VarianceKernel
from cvol._util.arguments import Floats
from cvol.components._constraints import Constraint, Curve, Semidefinite

if TYPE_CHECKING:
    from cvol.components._distribution import Distribution
    from cvol.components._layout import Layout
    from cvol.components._recursion import Recursion

Params: TypeAlias = Mapping[str, float]

INTEGRATED = 1 - 1e-9  # a persistence from here up is 1 but for rounding


class Component(ABC):
    """An immutable part of a model. Its ``str`` is the text form that gives it back."""

    _reciprocal: ClassVar[tuple[str, ...]] = ()  # parameters best searched as 1 / value

    @abstractmethod
    def __str__(self) -> str: ...

    def _names(self) -> tuple[str, ...]:
        """Return the parameter names, in the kernel's order."""
        return ()

    def _derive(self, params: Params) -> dict[str, float]:
        """Return the parameters that are never estimated, since they follow from the others."""
        return {}

    def _lag_count(self) -> int:
        """Return how many lag terms it has, which tests on residuals allow for."""
        return 0

    def _sharpness(self, params: Params) -> float:
        """Return how far a power of |e| would upset the Hessian: 0 not at all, 1 as a cusp."""
        return 0.0

    def _constraints(self) -> list[Constraint]:
        return []

    def _starts(self) -> list[Params]:
        """Return the starting values that are always tried, for standardized returns."""
        return [dict.fromkeys(self._names(), 0.0)]

    def _spare_starts(self) -> list[Params]:
        """Return more, for when the sample or the first optimum leaves doubt."""
        return []

    def _remote_starts(self) -> list[Params]:
        """Return yet more, for when the first start fails or one shock dominates."""
        return []


class Mean(Component):
    """A conditional mean."""

    @abstractmethod
    def _kernel(self) -> MeanKernel: ...

    def _autoregressive_lags(self) -> tuple[int, ...]:
        return ()


class Variance(Component):
    """A conditional variance. The defaults suit a recursion in the variance itself."""

    _exponential: ClassVar[bool] = False  # its recursion is in ln h
    _bounded: ClassVar[bool] = False  # no shock can move that by more than a fixed amount
    _can_target: ClassVar[bool] = True
    _leading_starts: ClassVar[int] = 3  # the spare ones that may show the rest to be needless
    _measured: ClassVar[bool] = False  # it takes a realized measure beside each return
    _reads_regressors: ClassVar[bool] = False  # itself, so they get no coefficients of their own
    _special_cases: ClassVar[tuple[str, ...]] = ()  # the other families that it contains
    _neutral_values: ClassVar[Params] = {}  # of parameters that those lack, unless 0

    @abstractmethod
    def _kernel(self, dist: DistributionKernel, stationary: bool) -> VarianceKernel: ...

    def _curve(self, skewed_shocks: bool) -> Curve | None:
        """Return what the kernel's curved constraint means, if it is needed.

        One for stationarity replaces the linear constraints of that purpose.
        """
        return None

    def _funnel(self) -> tuple[str, tuple[str, ...]] | None:
        """Return the only beta, if there is one, and the parameters that go with ``1 - beta``."""
        return None

    def _semidefinite(self) -> Semidefinite | None:
        """Return the matrix of parameters that must be positive semi-definite, if there is one."""
        return None

    def _with_regressors(self, columns: tuple[str, ...]) -> "Variance":
        """Return the same for these regressors, in a variance that `_reads_regressors`."""
        raise NotImplementedError

    def _regressor_factors(self) -> dict[str, tuple[int, ...]]:
        """Return which of those, by position, each parameter multiplies in place of a residual."""
        return {}

    def _counterparts(self, name: str) -> tuple[str, ...]:
        """Return the parameters that stand for one of a special case."""
        return ("alpha1", "beta1") if name == "decay" else (name,)

    def _estimate_warning(self, layout: "Layout", theta: Floats, stationary: bool) -> str:
        """Return any warning about an estimate that its limits could not rule out."""
        return ""

    def _has_exact_forecast(self, params: Params) -> bool:
        return True

    @property
    def _explosive(self) -> bool:
        """Whether it grows as the exponential of a shock, so that forecasts need E exp(c z)."""
        return self._exponential and not self._bounded

    def _needs_residuals(self, dist: "Distribution", params: Params) -> bool:
        """Return whether the distribution's tails leave no expected variance beyond one period."""
        return False

    def _shock_effects(self, recursion: "Recursion", z: Floats) -> Floats:
        """Return what each shock adds to the next ln h, in a variance that is `_explosive`."""
        raise NotImplementedError

    def _expected_measure(self, params: Params, variance: Floats) -> Floats:
        """Return the expected log of the realized measure, in a variance that is `_measured`."""
        raise NotImplementedError

    def _persistence(self, recursion: "Recursion") -> float:
        return recursion.persistence

    def _half_life(self, recursion: "Recursion") -> float:
        return half_life(self._persistence(recursion))

    def _typical_variance(self, recursion: "Recursion") -> float:
        """Return a variance from which to start a simulation, or infinity if there is none."""
        return recursion.resting_state

    def _long_run(self, recursion: "Recursion") -> float:
        """Return the limit of the variance forecast."""
        return recursion.resting_state

    def _kurtosis(self, recursion: "Recursion") -> float:
        """Return that of the residuals: infinite if it is, and NaN if it has no closed form."""
        return recursion.kurtosis_of_squares(recursion.weights[0], recursion.weights.sum(axis=0))


def half_life(decay: float) -> float:
    """Return the periods in which something halves that shrinks by this factor in each."""
    if decay >= INTEGRATED:
        return math.inf
    return math.log(0.5) / math.log(decay) if decay > 0 else 0.0
