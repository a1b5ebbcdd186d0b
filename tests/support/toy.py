"""A whole family in one file, to show that the contracts are enough.

The return is ``sqrt(h) c z``. ``h`` moves to ``omega + alpha return^2 + 0.8 h``, and a hidden coin
picks the size c anew in each period.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, signal, stats

import cvol
from cvol._base.fit import Estimate
from cvol._base.latent_fit import LatentFit
from cvol._base.latent_model import LatentFilterResult, LatentModel
from cvol._base.origin import Moments, Origin, Simulation
from cvol._base.predictive import Mixture
from cvol._families import Family

BETA = 0.8
SHARES, SIZES = np.array([0.8, 0.2]), np.sqrt([0.75, 2.0])  # the mean square size is 1


def mixture(variance):
    scales = np.sqrt(variance)[..., None] * SIZES
    return Mixture(SHARES + 0 * scales, 0 * scales, scales, cvol.Normal(), {})


@dataclass(frozen=True, kw_only=True)
class CoinOrigin(Origin):
    variance: np.ndarray  # one value: the next h

    def next_return(self):
        return mixture(self.variance[0])

    def advance(self, value):
        return replace(self, variance=self.theta @ [1, value**2] + BETA * self.variance)

    def expect(self, horizon, simulation, method=None):
        omega, alpha = self.theta
        drive = np.append(self.variance, np.full(horizon - 1, omega))
        return Moments(np.zeros(horizon), signal.lfilter([1], [1, -alpha - BETA], drive))

    def simulate(self, simulation, steps, returns=None, variances=None):
        random, (omega, alpha) = np.random.default_rng(simulation.key), self.theta
        drawn, true = np.empty((2, steps, simulation.paths))
        h = self.variance
        for step in range(steps):
            true[step] = h * random.choice(SIZES, simulation.paths, p=SHARES) ** 2
            drawn[step] = np.sqrt(true[step]) * random.standard_normal(simulation.paths)
            h = omega + alpha * drawn[step] ** 2 + BETA * h
        for kept, values in ((returns, drawn), (variances, true)):
            if kept is not None:
                kept[:] = values[-len(kept) :]
        return drawn.sum(axis=0)


class CoinFilter(LatentFilterResult):
    def __init__(self, model, theta, values, fitted):
        self.model, self.theta = model, theta
        drive = np.append(np.mean(values[:fitted] ** 2), theta[0] + theta[1] * values**2)
        self.h = signal.lfilter([1], [1, -BETA], drive)
        self.mean, self.variance = np.zeros(len(values)), self.h[:-1]
        scales = mixture(self.variance).scales
        densities = stats.norm.logpdf(values[:, None], scale=scales) + np.log(SHARES)
        self.terms = np.logaddexp(*densities.T)
        self.loglik = self.terms.sum()

    def predictives(self, first, stop):
        return mixture(self.h[first:stop])

    def origin(self, known, returns, std_residuals):
        past = {"returns": returns, "std_residuals": std_residuals}
        return CoinOrigin(model=self.model, theta=self.theta, variance=self.h[[known]], **past)


class CoinFit(LatentFit):
    @property
    def persistence(self):
        return self._theta[1] + BETA

    @property
    def long_run_variance(self):
        return self._theta[0] / (1 - self.persistence)


@dataclass(frozen=True)
class Coin(LatentModel):
    param_names = ("omega", "alpha")
    _origin_class = CoinOrigin

    def _description(self):
        return "coin"

    def _check(self, argument, values):
        if not (values.get("omega", 1) > 0 and 0 <= values.get("alpha", 0) < 1 - BETA):
            raise cvol.ModelError(f"{argument} needs omega > 0 and 0 <= alpha < {1 - BETA:g}.")

    def _filter(self, theta, values, fitted):
        return CoinFilter(self, theta, values, fitted)

    def _scores(self, theta, sample):
        steps = 1e-5 * np.diag([sample.deviation**2, 1.0])
        above, below = (
            np.array([self._run_filter(theta + sign * step, sample).terms for step in steps])
            for sign in (1, -1)
        )
        return (above - below) / (2 * steps.sum(axis=1, keepdims=True))

    def _maximize(self, sample, held, start):
        units, names = np.array([sample.deviation**2, 1.0]), self.param_names
        given = np.array([held.get(name, np.nan) for name in names])

        def theta(x):
            return np.where(np.isnan(given), x * units, given)

        def loss(x):
            offset = len(sample.values) * np.log(sample.deviation)  # so that units do not matter
            gradient = self._scores(theta(x), sample).sum(axis=1) * units * np.isnan(given)
            return -self._loglik(theta(x), sample) - offset, -gradient

        first = np.array([start.get(x, 0.1 * unit) for x, unit in zip(names, units, strict=True)])
        limits, effort = [(1e-3, 2), (0, 0.199)], {"ftol": 1e-14, "gtol": 1e-7}
        best = optimize.minimize(loss, first / units, jac=True, bounds=limits, options=effort).x
        return Estimate(theta(best), self._loglik(theta(best), sample), fixed=tuple(held))

    def _path(self, theta, nobs, burn, key):
        returns, variances = np.empty((2, nobs, 1))
        origin = CoinFilter(self, theta, np.sqrt(theta[:1]), 1).origin(1, None, None)
        origin.simulate(Simulation(1, key), burn + nobs, returns, variances)
        return {"return": returns[:, 0], "volatility": np.sqrt(variances[:, 0])}

    def _new_fit(self, sample, found):
        return CoinFit(self, sample, found)


ROW = Family(Coin, "coin", {"coin": Coin})
