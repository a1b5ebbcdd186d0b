"""What is known at an ensemble's forecast origin: where each member stands."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self, cast

import numpy as np

from cvol._base.origin import Moments, Origin, Simulation, check_finite, require_past
from cvol._base.predictive import Scaled
from cvol._core.density.empirical import EmpiricalKernel
from cvol._core.ensemble.combination import combine
from cvol._core.ensemble.online import EnsembleOnline
from cvol._core.ensemble.paths import SHIFT_DECAY, EnsemblePaths
from cvol._core.numeric.online import Online
from cvol._core.risk.design import BLOCK
from cvol._errors import ModelError
from cvol._util.arguments import Floats
from cvol._util.limits import require_simulable
from cvol._util.pickling import pickled_as
from cvol.ensemble._members import DISTRIBUTION
from cvol.garch._origin import GarchOrigin, passed_on

if TYPE_CHECKING:
    from cvol.ensemble._model import Ensemble


@pickled_as("EnsembleMoments")
@dataclass(kw_only=True)
class EnsembleMoments(Moments):
    """`response` is that of the returns to a unit shock, by lag: the mean of the members'."""

    response: Floats

    def error_variance(self) -> Floats:
        """Weigh the variances by the squared responses."""
        return passed_on(self.variance, self.response, power=2)


@pickled_as("EnsembleOrigin")
@dataclass(frozen=True, kw_only=True)
class EnsembleOrigin(Origin):
    """`history` holds each member's lags in turn."""

    model: "Ensemble"
    history: Floats

    @property
    def may_warn(self) -> bool:
        """The anchor bounds what one shock can do to any member."""
        return False

    def kernel(self) -> EnsembleOnline:
        """Return the family's own."""
        members = self.model._members
        kernel = EnsembleOnline(members.systems(), members.anchor_counts)
        kernel.resume(self.theta, self.history)
        return kernel

    def reached_by(self, kernel: Online) -> Self:
        """Read the lags back from it."""
        return replace(self, history=cast(EnsembleOnline, kernel).history())

    def next_period(self) -> tuple[float, float]:
        """Take one step of each member's recursions."""
        kernel = self.kernel()
        check_finite(np.array([kernel.mean]), np.array([kernel.volatility]))
        return kernel.mean, kernel.volatility

    def next_return(self) -> Scaled:
        """Return the shock, scaled by a volatility that is known."""
        mean, volatility = np.array(self.next_period())
        return Scaled(mean, volatility, DISTRIBUTION, self.params)

    def expect(self, horizon: int, simulation: Simulation, method: str | None = None) -> Moments:
        """Combine the members' forecasts as their volatilities are, or average over paths."""
        if horizon == 1:
            mean, volatility = self.next_period()
            return Moments(np.array([mean]), np.array([volatility**2]))
        if method == "exact":
            raise ModelError(f"{self.model!r} has no exact forecast beyond one step. Drop method=.")
        members, params = self.model._members, self.params
        origins = self._member_origins()
        counted = [member.label for member in members.counted(self.theta)]
        response = np.ones(1)
        if self.model._lag_counts()[0]:
            response = np.mean(
                [origins[x].process(np.zeros(1)).response(horizon) for x in counted], axis=0
            )
        if method == "simulation":
            self.require_simulable(simulation.paths, horizon)
            _, (means, variances) = self._run(simulation, horizon)
            return EnsembleMoments(means, variances, method, response=response)
        found = {label: _forecast(x, horizon, simulation) for label, x in origins.items()}
        _, anchor = found[members[-1].label]
        means, volatilities = combine(anchor, [found[label] for label in counted])
        shifts = params["shift"] * SHIFT_DECAY ** np.arange(horizon)
        return EnsembleMoments(
            means + passed_on(shifts * volatilities, response),
            (params["scale"] * volatilities) ** 2,
            "combined forecasts",
            response=response,
        )

    def simulate(
        self,
        simulation: Simulation,
        steps: int,
        returns: Floats | None = None,
        variances: Floats | None = None,
    ) -> Floats:
        """Draw each return from the ensemble, and let every member follow it."""
        return self._run(simulation, steps, returns=returns, variances=variances)[0]

    def summed_returns(self, simulation: Simulation, steps: int, shocks: Floats | None) -> Floats:
        """Do the same on these shocks, if any."""
        sums, means = self._run(simulation, steps, shocks)
        check_finite(*means)
        return sums

    def path_source(self, horizon: int, width: int = BLOCK) -> EnsemblePaths:
        """Return the family's own, which runs so many paths side by side."""
        return EnsemblePaths(self.model._members.systems(), self.kernel(), horizon, width)

    def require_simulable(self, paths: int, steps: int) -> None:
        """Refuse a simulation that is too large for members with this many lags."""
        require_simulable(paths, steps, len(self.history))

    def _run(
        self,
        simulation: Simulation,
        steps: int,
        shocks: Floats | None = None,
        *,
        returns: Floats | None = None,
        variances: Floats | None = None,
    ) -> tuple[Floats, Floats]:
        paths, key = simulation
        source = self.path_source(steps, BLOCK if paths > 1 else 1)
        kernel = None if shocks is None else EmpiricalKernel(shocks)
        return source.run(kernel, key, paths, returns, variances)

    def _member_origins(self) -> dict[str, GarchOrigin]:
        """Return them by label. One that draws on past shocks takes the ensemble's."""
        pairs = zip(self.model._members, self.kernel().histories(), strict=True)
        return {
            member.label: GarchOrigin(
                model=member.model,
                layout=member.model._layout,
                theta=self.theta[member.places],
                history=history,
                returns=self.returns,
                std_residuals=self.std_residuals,
            )
            for member, history in pairs
            if history is not None
        }


def _forecast(origin: GarchOrigin, horizon: int, simulation: Simulation) -> tuple[Floats, Floats]:
    """Return a member's means and variances, or NaN if they overflow: the anchor then stands in."""
    if origin.needs_residuals:
        require_past(origin.std_residuals)
    with suppress(ModelError), np.errstate(all="ignore"):
        moments = origin.expect(horizon, simulation)
        return moments.mean, moments.variance
    return np.full(horizon, np.nan), np.full(horizon, np.nan)
