"""A model together with the names of its regressors: all that fixes the vector of parameters."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

from cvol._core.garch.system import Premium, System
from cvol._util.arguments import Floats
from cvol._util.pickling import pickled_as
from cvol.components._components import Component, Mean, Variance
from cvol.components._constraints import Constraint, Curve, Purpose
from cvol.components._distribution import Distribution
from cvol.components._garch import ConstantVariance

PREMIUMS = {
    "variance": Premium.VARIANCE,
    "volatility": Premium.VOLATILITY,
    "log-variance": Premium.LOG_VARIANCE,
}


class Parts(Protocol):
    """What a layout needs of a model."""

    @property
    def mean(self) -> Mean:
        """The conditional mean."""

    @property
    def variance(self) -> Variance:
        """The conditional variance."""

    @property
    def dist(self) -> Distribution:
        """That of the shocks."""

    @property
    def in_mean(self) -> str | None:
        """The form of the in-mean term, if there is one."""


@dataclass(frozen=True)
class _Coefficients(Component):
    """Parameters that have no limits, and start at 0."""

    names: tuple[str, ...]

    def __str__(self) -> str:
        return ", ".join(self.names)

    def _names(self) -> tuple[str, ...]:
        return self.names


@pickled_as("Layout")
@dataclass(frozen=True)
class Layout:
    """`x_mean` and `x_variance` are the names of the regressors' columns."""

    model: Parts
    x_mean: tuple[str, ...] = ()
    x_variance: tuple[str, ...] = ()

    def __getstate__(self) -> dict[str, object]:
        return {"model": self.model, "x_mean": self.x_mean, "x_variance": self.x_variance}

    def coefficients(self, argument: str) -> tuple[str, ...]:
        """Return the parameter names of the regressors of ``"x_mean"`` or ``"x_variance"``."""
        return tuple(f"{argument}[{column}]" for column in getattr(self, argument))

    @cached_property
    def variance(self) -> Variance:
        """The model's variance, which knows of any regressors that it reads itself."""
        variance = self.model.variance
        if variance._reads_regressors and self.x_variance:
            return variance._with_regressors(self.x_variance)
        return variance

    @cached_property
    def added_to_omega(self) -> tuple[str, ...]:
        """The coefficients of the variance's regressors; none if it reads them itself."""
        return () if self.variance._reads_regressors else self.coefficients("x_variance")

    @property
    def explanatory(self) -> int:
        """How many regressors the variance reads itself."""
        return len(self.x_variance) - len(self.added_to_omega)

    @cached_property
    def parts(self) -> tuple[Component, ...]:
        """The blocks of parameters, in the kernels' order."""
        price = ("in_mean",) if self.model.in_mean else ()
        return (
            self.model.mean,
            _Coefficients(price + self.coefficients("x_mean")),
            self.variance,
            _Coefficients(self.added_to_omega),
            self.model.dist,
        )

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Every parameter."""
        return tuple(name for part in self.parts for name in part._names())

    @cached_property
    def derived(self) -> dict[str, float]:
        """The parameters that follow from the others, at their values when those are 0."""
        return self.model.variance._derive(defaultdict(float))

    def unsearched(self, targeted: bool) -> dict[str, float]:
        """Return what a kernel is given for each parameter that the search passes over."""
        return self.derived | ({"omega": 0.0} if targeted else {})

    @cached_property
    def curve(self) -> Curve | None:
        """The limit that is not linear, if there is one."""
        return self.model.variance._curve(self.model.dist._skewed)

    def constraints(self) -> list[Constraint]:
        """Return the linear limits."""
        is_curved = self.curve is not None and self.curve.purpose is Purpose.STATIONARITY
        curved = self.variance if is_curved else None
        return [
            constraint
            for part in self.parts
            for constraint in part._constraints()
            if not (part is curved and constraint.purpose is Purpose.STATIONARITY)
            # A regressor may carry the level, and x or 1 - x must give the same fit.
            and not (self.added_to_omega and constraint.label == "omega")
        ]

    def has_level_twice(self, held: Iterable[str]) -> bool:
        """Return whether an in-mean term would be a second free constant, beside mu."""
        is_constant = isinstance(self.model.variance, ConstantVariance) and not self.x_variance
        return is_constant and "mu" in self.names and {"mu", "in_mean"}.isdisjoint(held)

    def by_name(self, theta: Floats) -> dict[str, float]:
        """Return the parameters with their names."""
        return dict(zip(self.names, theta.tolist(), strict=True))

    def system(self, stationary: bool = True) -> System:
        """Return new kernels. They hold parameters, so no two calls may share them."""
        model = self.model
        dist = model.dist._kernel()
        return System(
            model.mean._kernel(),
            self.variance._kernel(dist, stationary),
            dist,
            PREMIUMS[model.in_mean] if model.in_mean else Premium.NO_PREMIUM,
            len(self.x_mean),
            len(self.added_to_omega),
        )
