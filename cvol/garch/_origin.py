"""Where a filtered sample ends: all that forecasts and risk figures start from."""

import math
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from cvol._core.density.empirical import EmpiricalKernel
from cvol._core.garch.process import Process
from cvol._errors import ModelError, ModelWarning, warn
from cvol._util.arguments import Floats
from cvol._util.limits import require_simulable
from cvol.components._layout import Layout
from cvol.components._recursion import Recursion
from cvol.components._regressors import outside_terms, read_future, regression_terms
from cvol.garch._model import Model

_DECISIVE_SHARE = 0.05


@dataclass(frozen=True)
class Origin:
    """A model, its parameters, and its history at the last observation."""

    layout: Layout
    theta: Floats
    history: Floats
    returns: Floats  # these two are the sample that historical methods draw on
    std_residuals: Floats
    last_outside: float = 0.0  # the variance regressors' term, at the end and on average
    usual_outside: float = 0.0
    outside: Floats | None = None  # what the regressors add in each coming period
    usual_terms: Floats | None = None  # the average of all `regression_terms`; known only to a fit

    @property
    def model(self) -> Model:
        """The model."""
        return self.layout.model

    @property
    def params(self) -> dict[str, float]:
        """The parameters by name."""
        return self.layout.by_name(self.theta)

    @property
    def needs_residuals(self) -> bool:
        """Whether the expected variance beyond one period is infinite under the model's law."""
        return self.model.variance._needs_residuals(self.model.dist, self.params)

    def ahead(
        self, horizon: int, x_mean: object, x_variance: object, last_date: datetime | None
    ) -> "Origin":
        """Return this origin with the regressors' coming values, which a process needs."""
        rows = read_future(self.layout, horizon, x_mean, x_variance, last_date)
        return self.with_regressors(rows) if len(rows) else self

    def with_regressors(self, rows: Floats) -> "Origin":
        """Return the same from checked values, a row for each regressor."""
        terms = regression_terms(self.layout, self.theta, rows)
        carry = Recursion(self.layout, self.theta).carry
        return replace(self, outside=outside_terms(terms, self.last_outside, carry))

    def recursion(self) -> Recursion:
        """Return a fit's variance recursion, with its regressors at their means."""
        shocks = EmpiricalKernel(self.past_shocks()) if self.needs_residuals else None
        return Recursion(self.layout, self.theta, self.usual_terms, shocks)

    def past_shocks(self) -> Floats:
        """Return the standardized residuals, which a state may have been told not to keep."""
        if not len(self.std_residuals):
            raise ModelError(
                "This figure draws on past returns or residuals, and the state keeps none. "
                "Make it with a window= above 0."
            )
        return self.std_residuals

    def doubt_about_shocks(self) -> str:
        """Return a caveat if one past shock decides an expectation of an exponential over them."""
        if not self.model.variance._exponential:
            return ""
        z = self.past_shocks()
        effects = self.model.variance._shock_effects(Recursion(self.layout, self.theta), z)
        worst = int(np.argmax(effects))
        share = 1 / np.exp(effects - effects[worst]).sum()
        if share < max(_DECISIVE_SHARE, 20 / len(z)):
            return ""
        return (
            f"One standardized residual, {z[worst]:.3g} at {len(z) - 1 - worst:,} periods before "
            f"the last, is {share:.0%} of the expected effect of a shock, and so decides "
            f"{self.model.variance} beyond one period. Check that return, or use a GJR variance."
        )

    def warn_about_shocks(self) -> None:
        """Issue that caveat, if there is one."""
        if doubt := self.doubt_about_shocks():
            warn(ModelWarning(doubt))

    def process(self, shocks: Floats | None = None) -> Process:
        """Return the compiled process. By default z follows the law, unless that cannot serve."""
        if shocks is None and self.needs_residuals:
            shocks = self.past_shocks()
        kernel = None if shocks is None else EmpiricalKernel(shocks)
        return Process(self.layout.system(), self.theta, self.history, kernel, self.outside)

    def require_simulable(self, paths: int, steps: int) -> None:
        """Refuse a simulation that is too large for a model with this many lags."""
        require_simulable(paths, steps, self.history.shape[1])

    def first_steps(self, horizon: int) -> Floats:
        """Return `Process.expect`, for which one step needs no shocks."""
        return self.process(np.zeros(1) if horizon == 1 else None).expect(horizon)

    def without_model(self) -> "Origin":
        """Return the origin at which the shocks are the returns themselves."""
        return origin_without_model(self.returns)

    def premium(self, variance: float) -> float:
        """Return what the in-mean term adds to the mean at a known variance."""
        form = self.model.in_mean
        if form is None:
            return 0.0
        term = {"variance": float, "volatility": math.sqrt, "log-variance": math.log}[form]
        return float(self.params["in_mean"] * term(variance))

    def next_period(self) -> tuple[float, float]:
        """Return the mean and the volatility of the next return."""
        mean, variance, _ = self.first_steps(1)
        check_finite(mean, variance)
        return float(mean[0]) + self.premium(variance[0]), math.sqrt(variance[0])


def origin_without_model(returns: Floats) -> Origin:
    """Return the origin of historical simulation."""
    return Origin(Model("zero", "constant")._layout, np.ones(1), np.ones((4, 1)), returns, returns)


def check_finite(means: Floats, variances: Floats) -> None:
    """Refuse a forecast, given by period, that has left the range of floating point."""
    usable = np.isfinite(means) & np.isfinite(variances) & (variances > 0)
    if not usable.all():
        raise ModelError(
            f"The forecast is not finite and positive at step {np.argmin(usable) + 1}: the "
            "parameters are explosive, or a regressor takes the variance below zero. Shorten the "
            "horizon, use a stationary model, or check the regressors' values."
        )
