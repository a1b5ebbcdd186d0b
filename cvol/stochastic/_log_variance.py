"""A Gaussian log variance in state-space form."""

import math
from functools import cached_property

import numpy as np

from cvol._core.stochastic.states import Transition
from cvol._util.arguments import Floats
from cvol._util.pickling import pickled_as

_LOGIT_STEP = 1.25
_RATES = 1 / (1 + np.exp(-_LOGIT_STEP * np.arange(-4, 13)))  # the slowest lasts 3 million periods
_FRACTIONAL_DOUBLINGS = 12  # a fractional filter starts 4,096 periods before the first return
_MOST_DOUBLINGS = 50


@pickled_as("Dynamics")
class Dynamics:
    """``(1 - phi(L)) (1 - L)^d (ln h - mu) = sigma eta``; see `Transition` for the state.

    The weight of lag k in ``(1 - L)^-d`` is the k-th moment of a beta distribution with shapes d
    and 1 - d. Quadrature of that distribution turns the filter into a sum of geometric ones, each a
    state.
    """

    def __init__(self, mu: float, phi: Floats, sigma: float, d: float = 0.0) -> None:
        self.mu, self.sigma, self.d = mu, sigma, d
        phi = phi if len(phi) else np.zeros(1)
        lags, rates = len(phi), _RATES if d else np.empty(0)
        shares = _LOGIT_STEP * math.sin(math.pi * d) / math.pi * rates**d * (1 - rates) ** (1 - d)
        shares[-1:] /= -math.expm1(_LOGIT_STEP * (d - 1))  # the last stands for all slower ones
        self.top = np.append(phi, shares * rates)
        self.load = np.concatenate([[1.0], np.zeros(lags - 1), np.ones(len(rates))])
        places = np.arange(len(self.top), dtype=np.intc)
        self._source = np.maximum(places - (places < lags), 0)
        self._rate = np.append(np.ones(lags), rates)

    def kernel(self) -> Transition:
        """Return a new one, since it has scratch memory that threads cannot share."""
        return Transition(self.top, self._source, self._rate, self.load)

    @cached_property
    def matrix(self) -> Floats:
        """The transition's."""
        matrix = np.zeros((len(self.top), len(self.top)))
        matrix[np.arange(len(self.top)), self._source] = self._rate
        matrix[0] = self.top
        return matrix

    @cached_property
    def start(self) -> Floats:
        """The first state's covariance if sigma is 1; with d = 0, the stationary one."""
        covariance, power = np.outer(self.load, self.load), self.matrix
        for _ in range(_FRACTIONAL_DOUBLINGS if self.d else _MOST_DOUBLINGS):
            covariance, power = covariance + power @ covariance @ power.T, power @ power
            if np.abs(power).max() < 1e-9:
                break
        return np.asarray((covariance + covariance.T) / 2)


def largest_root(phi: Floats) -> float:
    """Return the largest modulus among an autoregression's characteristic roots."""
    return float(np.abs(np.roots(np.append(1.0, -phi))).max(initial=0.0))
