"""What is known at a forecast origin of the ARCH family, and the expectations that follow."""

import math
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from typing import Self, cast

import numpy as np

from cvol._base.origin import Moments, Origin, Simulation, check_finite, require_past
from cvol._base.predictive import Scaled
from cvol._core.density.empirical import EmpiricalKernel
from cvol._core.garch.online import GarchOnline
from cvol._core.garch.process import Process
from cvol._core.numeric.online import Online
from cvol._core.risk.source import PathSource
from cvol._errors import ModelError
from cvol._util.arguments import Floats
from cvol._util.limits import require_simulable
from cvol._util.pickling import pickled_as
from cvol._util.regressors import read_future
from cvol.components._layout import Layout
from cvol.components._recursion import Recursion
from cvol.components._regressors import outside_terms, regression_terms

_DECISIVE_SHARE = 0.05


@pickled_as("GarchOrigin")
@dataclass(frozen=True, kw_only=True)
class GarchOrigin(Origin):
    """The lags of the mean and of the variance at the last observation."""

    layout: Layout
    history: Floats
    last_outside: float = 0.0  # the variance regressors' term, at the end and on average
    usual_outside: float = 0.0
    outside: Floats | None = None  # what the regressors add in each coming period
    usual_terms: Floats | None = None  # the average of all `regression_terms`; known only to a fit

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters, with those of any regressors."""
        return self.layout.names

    @property
    def x_mean(self) -> tuple[str, ...]:
        """The names of the mean's regressors."""
        return self.layout.x_mean

    @property
    def x_variance(self) -> tuple[str, ...]:
        """The names of the variance's."""
        return self.layout.x_variance

    @property
    def needs_residuals(self) -> bool:
        """Whether the expected variance beyond one period is infinite under the model's shocks."""
        parts = self.layout.model
        return parts.variance._needs_residuals(parts.dist, self.params)

    def ahead(
        self, horizon: int, x_mean: object, x_variance: object, last_date: datetime | None
    ) -> Self:
        """Return this origin with the regressors' coming values, which a process needs."""
        rows = read_future(self, horizon, x_mean, x_variance, last_date)
        return self.with_regressors(rows) if len(rows) else self

    def with_regressors(self, rows: Floats) -> Self:
        """Return the same from checked values, a row for each regressor."""
        terms = regression_terms(self.layout, self.theta, rows)
        carry = Recursion(self.layout, self.theta).carry
        return replace(self, outside=outside_terms(terms, self.last_outside, carry))

    def recursion(self) -> Recursion:
        """Return a fit's variance recursion, with its regressors at their means."""
        shocks = EmpiricalKernel(require_past(self.std_residuals)) if self.needs_residuals else None
        return Recursion(self.layout, self.theta, self.usual_terms, shocks)

    @property
    def may_warn(self) -> bool:
        """Only a variance that is an exponential of the shocks."""
        return self.layout.model.variance._explosive

    def warning(self, resampling: bool) -> str:
        """Say so if one past shock decides an expectation of an exponential over them."""
        variance = self.layout.model.variance
        if not (resampling and self.may_warn):
            return ""
        z = require_past(self.std_residuals)
        effects = variance._shock_effects(Recursion(self.layout, self.theta), z)
        worst = int(np.argmax(effects))
        share = 1 / np.exp(effects - effects[worst]).sum()
        if share < max(_DECISIVE_SHARE, 20 / len(z)):
            return ""
        return (
            f"One standardized residual, {z[worst]:.3g} at {len(z) - 1 - worst:,} periods before "
            f"the last, is {share:.0%} of the expected effect of a shock, and so decides "
            f"{variance} beyond one period. Check that return, or use a GJR variance."
        )

    def process(self, shocks: Floats | None = None) -> Process:
        """Return the compiled process. By default z is the model's own, if that can serve."""
        if shocks is None and self.needs_residuals:
            shocks = require_past(self.std_residuals)
        kernel = None if shocks is None else EmpiricalKernel(shocks)
        return Process(self.layout.system(), self.theta, self.history, kernel, self.outside)

    def require_simulable(self, paths: int, steps: int) -> None:
        """Refuse a simulation that is too large for a model with this many lags."""
        require_simulable(paths, steps, self.history.shape[1])

    def first_steps(self, horizon: int) -> Floats:
        """Return `Process.expect`, for which one step needs no shocks."""
        return self.process(np.zeros(1) if horizon == 1 else None).expect(horizon)

    def premium(self, variance: float) -> float:
        """Return what the in-mean term adds to the mean at a known variance."""
        form = self.layout.model.in_mean
        if form is None:
            return 0.0
        term = {"variance": float, "volatility": math.sqrt, "log-variance": math.log}[form]
        return float(self.params["in_mean"] * term(variance))

    def next_period(self) -> tuple[float, float]:
        """Take one step of the recursions."""
        mean, variance, _ = self.first_steps(1)
        check_finite(mean, variance)
        return float(mean[0]) + self.premium(variance[0]), math.sqrt(variance[0])

    def next_return(self) -> Scaled:
        """Return the shock, scaled by a volatility that is known."""
        mean, volatility = np.array(self.next_period())
        return Scaled(mean, volatility, self.layout.model.dist, self.params)

    def expect(
        self, horizon: int, simulation: Simulation, method: str | None = None
    ) -> "GarchMoments":
        """Use the closed form, unless there is none or `method` is ``"simulation"``."""
        return GarchMoments(self, horizon, simulation, method)

    def simulate(
        self,
        simulation: Simulation,
        steps: int,
        returns: Floats | None = None,
        variances: Floats | None = None,
    ) -> Floats:
        """Run the process."""
        paths, key = simulation
        return self.process().simulate(key, paths, steps, returns, variances)[0]

    def summed_returns(self, simulation: Simulation, steps: int, shocks: Floats | None) -> Floats:
        """Run the process on these shocks, if any."""
        sums, means = self.process(shocks).simulate(simulation.key, simulation.paths, steps)
        check_finite(np.zeros(steps), means[0])
        return sums

    def path_source(self, horizon: int) -> PathSource:
        """Return that of the process."""
        process = Process(self.layout.system(), self.theta, self.history, None, self.outside)
        return process.paths(horizon)

    def kernel(self) -> GarchOnline:
        """Return the family's own."""
        kernel = GarchOnline(self.layout.system())
        kernel.resume(self.theta, self.history, self.last_outside)
        return kernel

    def reached_by(self, kernel: Online) -> Self:
        """Read the lags back from it."""
        own = cast(GarchOnline, kernel)
        return replace(self, history=own.history(), last_outside=own.last_outside)


@pickled_as("GarchMoments")
class GarchMoments(Moments):
    """`response` is that of the returns to a unit shock, by lag."""

    def __init__(
        self, origin: GarchOrigin, horizon: int, simulation: Simulation, method: str | None
    ) -> None:
        self._origin, self._horizon, self._simulation = origin, horizon, simulation
        parts = origin.layout.model
        variance_simulated = horizon > 1 and (
            method == "simulation" or not parts.variance._has_exact_forecast(origin.params)
        )
        mean_simulated = horizon > 1 and parts.in_mean in ("volatility", "log-variance")
        if method == "exact" and (variance_simulated or mean_simulated):
            raise ModelError(f"{parts!r} has no exact forecast beyond one step. Drop method=.")

        mean, variance, self.response = origin.first_steps(horizon)
        if variance_simulated:
            variance[1:] = self._path_means[0, 1:]
        if parts.in_mean:
            check_finite(mean, variance)  # a premium may take a root or a log
        if mean_simulated:
            mean += np.append(origin.premium(variance[0]), self._path_means[1, 1:])
        elif parts.in_mean:
            mean += [origin.premium(value) for value in variance]

        if horizon > 1 and origin.needs_residuals:
            how = ("simulation from " if variance_simulated else "") + "standardized residuals"
        else:
            how = "simulation" if variance_simulated else "exact"
        if mean_simulated and not variance_simulated:
            how += ", mean by simulation"
        super().__init__(mean, variance, how)

    def error_variance(self) -> Floats:
        """Weigh the variances by the squared responses; with an in-mean term, use the paths."""
        if self._origin.layout.model.in_mean:
            _, _, departures, squares = self._path_means
            return np.append(self.variance[0], (squares - departures**2)[1:])
        return passed_on(self.variance, self.response, power=2)

    @cached_property
    def _path_means(self) -> Floats:
        paths, key = self._simulation
        self._origin.require_simulable(paths, self._horizon)
        return self._origin.process().simulate(key, paths, self._horizon)[1]


def passed_on(values: Floats, response: Floats, power: int = 1) -> Floats:
    """Return each step's sum of the values so far, weighted by a power of the mean's response."""
    weights = response[: np.flatnonzero(np.abs(response) > 1e-10)[-1] + 1] ** power
    return np.convolve(values, weights)[: len(values)]
