"""What variances share whose recursion is in ln h, an autoregression with independent shocks."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from cvol._util.arguments import Floats
from cvol.components._components import half_life
from cvol.components._orders import LaggedVariance
from cvol.components._recursion import Recursion

_SLOWEST_DECAY = 1 - 1e-5  # beyond it the limit of the forecast is millions of periods away


@dataclass(frozen=True)
class LogVariance(LaggedVariance):
    """The long-run figures of such a variance."""

    _exponential: ClassVar[bool] = True

    @abstractmethod
    def _memory_weights(self, recursion: Recursion) -> Floats:
        """Return the weight of each past ln h in the expected one."""

    @abstractmethod
    def _resting_drive(self, recursion: Recursion) -> float:
        """Return the constant in the expected ln h."""

    def _persistence(self, recursion: Recursion) -> float:
        return float(self._memory_weights(recursion).sum())

    def _half_life(self, recursion: Recursion) -> float:
        return half_life(self._decay(recursion))

    def _typical_variance(self, recursion: Recursion) -> float:
        if not self._fades(recursion):
            return math.inf
        level = self._resting_drive(recursion) / (1 - self._memory_weights(recursion).sum())
        return math.exp(min(level, 700.0))

    def _long_run(self, recursion: Recursion) -> float:
        if not self._fades(recursion):
            return math.inf
        horizon = self._memory(recursion)
        process = recursion.process(self._typical_variance(recursion), horizon)
        return float(process.expect(horizon)[1, -1])

    def _responses(self, recursion: Recursion) -> Floats:
        """Return the response of ln h to a surprise in each channel of news, by lag."""
        from scipy.signal import lfilter

        weights = np.pad(recursion.weights, [(0, 0), (0, self._memory(recursion))])
        polynomial = np.append(1, -self._memory_weights(recursion))
        return np.ascontiguousarray(lfilter([1.0], polynomial, weights), dtype=np.float64)

    def _fades(self, recursion: Recursion) -> bool:
        return self._decay(recursion) <= _SLOWEST_DECAY

    def _decay(self, recursion: Recursion) -> float:
        roots = np.roots(np.append(1, -self._memory_weights(recursion)))
        return float(np.abs(roots).max(initial=0.0))

    def _memory(self, recursion: Recursion) -> int:
        """Return the periods after which a shock's effect is lost in rounding."""
        fading = math.log(1e-12) / math.log(max(self._decay(recursion), 0.5))
        return int(recursion.weights.shape[1]) + 1 + math.ceil(fading)
