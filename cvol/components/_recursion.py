"""A variance recursion at given parameters, and the moments that follow from its coefficients."""

import math
from typing import TYPE_CHECKING

import numpy as np

from cvol._core.density.base import Distribution as DistributionKernel
from cvol._core.garch.process import Process, resting_history
from cvol._errors import ModelError
from cvol._util.arguments import Floats
from cvol.components._components import INTEGRATED

if TYPE_CHECKING:
    from cvol.components._layout import Layout


class Recursion:
    """``state = intercept + weights . news + betas . states``, by channel of news and by lag.

    `usual` is the average of each row of `regression_terms`. The `intercept` includes the
    variance's, as it does any constant in the expected news. `shocks` replaces the model's
    distribution as the source of z. `excess` is that of the kernel's curved limit, as `stationary`
    makes it.
    """

    def __init__(
        self,
        layout: "Layout",
        theta: Floats,
        usual: Floats | None = None,
        shocks: DistributionKernel | None = None,
        stationary: bool = True,
    ) -> None:
        self._layout, self._theta = layout, theta
        self.params = layout.by_name(theta)
        self.dist = layout.model.dist
        coefficients = layout.system(stationary).recursion(theta)
        if coefficients is None:
            raise ModelError(
                f"At these parameters {layout.model.variance} needs a moment that the {self.dist} "
                "distribution lacks. Keep delta below nu."
            )
        intercept, self.carry, self.betas, self.weights, means, offset, self.excess = coefficients
        self.usual: Floats = np.zeros(2 + layout.explanatory) if usual is None else usual
        self._push = (1 + self.carry) * float(self.usual[1])
        self.intercept = intercept + self._push + offset * float(self.weights.sum())
        self.news_weights: Floats = means @ self.weights
        self.shocks = self.dist._prepared(self.params) if shocks is None else shocks

    @property
    def state_weights(self) -> Floats:
        """The weight of each past state in the expected one."""
        weights = np.zeros(max(len(self.betas), len(self.news_weights)))
        weights[: len(self.betas)] += self.betas
        weights[: len(self.news_weights)] += self.news_weights
        return weights

    @property
    def persistence(self) -> float:
        """The sum of `state_weights`."""
        return float(self.betas.sum() + self.news_weights.sum())

    @property
    def resting_state(self) -> float:
        """The limit of the expected state."""
        persistence = self.persistence
        # CGARCH's shortfall from 1 is a product of two, and so may be tiny though neither is.
        fades = 1 - persistence > (1 - INTEGRATED) * (1 + self.carry)
        return self.intercept / (1 - persistence) if fades else math.inf

    def process(self, variance: float, horizon: int) -> Process:
        """Return the process after a long time at this variance, its regressors as usual."""
        system = self._layout.system()
        terms = np.array([self.usual[0], self._push, *self.usual[2:]])
        outside = np.repeat(terms[:, None], horizon, axis=1)
        history = resting_history(system, self._theta, variance)
        return Process(system, self._theta, history, self.shocks, outside)

    def side_moments(self, power: float) -> Floats:
        """Return E|z|^power over z > 0, and over z < 0."""
        kernel = self.dist._prepared(self.params)
        return np.array([kernel.partial_moment(power, upper) for upper in (True, False)])

    def square_factor(self, rises: Floats, falls: Floats, power: float) -> float:
        """Return E[state^2] / E[state]^2, given the weights of |e|^power on each side, by lag.

        The state is an autoregression driven by uncorrelated surprises, each in proportion to it.
        """
        sides, mean = np.array([rises, falls]), self.side_moments(power)
        if not sides.any():
            return 1.0
        square = self.side_moments(2 * power)
        if self.resting_state == math.inf or not np.isfinite(square).all():
            return math.inf
        weights = self.state_weights
        lags = np.arange(len(weights) + 1)
        yule_walker = np.eye(len(lags))
        for lag, weight in enumerate(weights, 1):
            yule_walker[lags, np.abs(lags - lag)] -= weight
        autocovariance = np.linalg.solve(yule_walker, (lags == 0) * 1.0)
        apart = np.abs(np.subtract.outer(*[np.arange(len(rises))] * 2))
        surprises = sides.T @ (np.diag(square) - np.outer(mean, mean)) @ sides
        share = float(np.sum(surprises * autocovariance[apart]))
        return 1 / (1 - share) if share < 1 else math.inf

    def kurtosis_of_squares(self, rises: Floats, falls: Floats) -> float:
        """Return the residuals' kurtosis, where the news are their squares."""
        return float(self.side_moments(4).sum()) * self.square_factor(rises, falls, 2)
