"""The third contract of a family: what is known at a forecast origin."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, NamedTuple, Self, cast

import numpy as np

from cvol._base.model import BaseModel
from cvol._base.predictive import Predictive
from cvol._core.numeric.online import Online, Stepper
from cvol._core.risk.source import PathSource
from cvol._errors import ModelError, ModelWarning, warn
from cvol._util.arguments import Floats, stream_key, whole_number
from cvol._util.limits import MOST_PATHS, require_simulable
from cvol._util.pickling import pickled_as

NO_VALUES: Floats = np.empty(0)


@pickled_as("Simulation")
class Simulation(NamedTuple):
    """The paths on which anything is found that has no closed form."""

    paths: int
    key: int  # starts the generator

    @classmethod
    def read(cls, paths: object, seed: object) -> "Simulation":
        """Return it for a caller's arguments, or raise."""
        return cls(whole_number("paths", paths, 1, MOST_PATHS), stream_key(seed))


@pickled_as("Moments")
@dataclass
class Moments:
    """Expectations by step, from 1, over any hidden state too."""

    mean: Floats
    variance: Floats  # E h[T+k]
    method: str = "exact"

    def error_variance(self) -> Floats:
        """Return the variance of each return about `mean`."""
        return self.variance


@dataclass(frozen=True, kw_only=True)
class Origin(ABC):
    """All that forecasts, risk figures and states of one series of returns start from."""

    model: BaseModel[Any]
    theta: Floats
    returns: Floats  # these two are the past on which the methods other than parametric draw
    std_residuals: Floats

    @abstractmethod
    def next_return(self) -> Predictive:
        """Return the distribution of the first step."""

    @abstractmethod
    def expect(self, horizon: int, simulation: Simulation, method: str | None = None) -> Moments:
        """Return the moments of each step. `method` is one that the family declares, or None."""

    @abstractmethod
    def simulate(
        self,
        simulation: Simulation,
        steps: int,
        returns: Floats | None = None,
        variances: Floats | None = None,
    ) -> Floats:
        """Return each path's summed return, drawing any hidden state too.

        `returns` and `variances` are steps by paths, and take the last steps if they have fewer
        rows. A path's first steps must not depend on `steps`.
        """

    def advance(self, value: float) -> Self:
        """Return the origin one return later. A family with a kernel of its own needs none."""
        raise NotImplementedError

    def kernel(self) -> Online:
        """Return a new compiled filter that stands at this origin."""
        return Stepper(self)

    def carried_on(self, window: int) -> tuple[Self, Online]:
        """Return this origin without its past values, and a kernel that keeps the last of them."""
        kept = slice(max(len(self.returns) - window, 0), None)
        start = replace(self, returns=NO_VALUES, std_residuals=NO_VALUES)
        kernel = start.kernel()
        kernel.keep(*(np.ascontiguousarray(x[kept]) for x in (self.returns, self.std_residuals)))
        return start, kernel

    def reached_by(self, kernel: Online) -> Self:
        """Return where that filter stands now. The past returns and residuals stay as they are."""
        return cast(Self, cast(Stepper, kernel).origin)

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters."""
        names: tuple[str, ...] = cast(Any, self.model).param_names
        return names

    @property
    def params(self) -> dict[str, float]:
        """The parameters by name."""
        return dict(zip(self.names, self.theta.tolist(), strict=True))

    @property
    def x_mean(self) -> tuple[str, ...]:
        """The names of the mean's regressors."""
        return ()

    @property
    def x_variance(self) -> tuple[str, ...]:
        """The names of the variance's."""
        return ()

    @property
    def needs_residuals(self) -> bool:
        """Whether past shocks must stand in for the model's own beyond one period."""
        return False

    def ahead(
        self, horizon: int, x_mean: object, x_variance: object, last_date: datetime | None
    ) -> Self:
        """Return this origin with the coming values of any regressors."""
        self.model._own_options(x_mean=x_mean, x_variance=x_variance)
        return self

    def next_period(self) -> tuple[float, float]:
        """Return the mean and the volatility of the next return."""
        mean, volatility = self.next_return().moments()
        check_finite(np.atleast_1d(mean), np.atleast_1d(volatility))
        return float(mean), float(volatility)

    def summed_returns(self, simulation: Simulation, steps: int, shocks: Floats | None) -> Floats:
        """Return `simulate`, checked. Paths draw on `shocks` where the family declares that."""
        sums = self.simulate(simulation, steps)
        if not np.isfinite(sums).all():
            raise ModelError("A simulated path overflows: the parameters are explosive.")
        return sums

    def path_source(self, horizon: int) -> PathSource | None:
        """Return what turns given shocks into paths, in a family whose volatility they decide."""
        return None

    def require_simulable(self, paths: int, steps: int) -> None:
        """Refuse a simulation that is too large."""
        require_simulable(paths, steps)

    def check_saved(self) -> None:
        """Raise `ValueError` if it holds what no filter can have left, as a damaged file may."""
        self.next_period()

    @property
    def may_warn(self) -> bool:
        """Whether `warning` can ever say something, in this model."""
        return True

    def warning(self, resampling: bool) -> str:
        """Return anything that makes figures from here unreliable.

        `resampling` says whether they come of paths that draw on the past shocks.
        """
        return ""

    def issue_warnings(self, resampling: bool) -> None:
        """Issue `warning`, if there is one."""
        if text := self.warning(resampling):
            warn(ModelWarning(text))


def require_past(values: Floats) -> Floats:
    """Return past returns or residuals, which a state may have been told not to keep."""
    if not len(values):
        raise ModelError(
            "This figure draws on past returns or residuals, and the state keeps none. "
            "Make it with a window= above 0."
        )
    return values


def check_finite(means: Floats, variances: Floats) -> None:
    """Refuse a forecast, given by period, that has left the range of floating point."""
    usable = np.isfinite(means) & np.isfinite(variances) & (variances > 0)
    if not usable.all():
        raise ModelError(
            f"The forecast is not finite and positive at step {np.argmin(usable) + 1}: the "
            "parameters are explosive, or a regressor takes the variance below zero. Shorten the "
            "horizon, use a stationary model, or check the regressors' values."
        )
