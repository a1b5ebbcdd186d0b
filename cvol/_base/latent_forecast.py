"""Forecasts of a model with a hidden volatility."""

import numpy as np

from cvol._base.forecast import Forecast
from cvol._base.origin import Future
from cvol._util.arguments import Floats, stream_key, whole_number
from cvol._util.limits import MOST_PATHS, require_simulable
from cvol.garch._origin import check_finite


class LatentForecast(Forecast):
    """A `Forecast` in which even the first step's variance is an expectation."""

    def __init__(
        self, future: Future, description: str, horizon: int, paths: int, seed: object
    ) -> None:
        self._future, self._title, self._horizon = future, description, horizon
        self._paths = whole_number("paths", paths, 1, MOST_PATHS)
        self._key = stream_key(seed)
        with np.errstate(over="ignore"):
            self._mean, self._variance, self._errors = future.expect(horizon)
        check_finite(self._mean, self._variance)

    @property
    def method(self) -> str:
        """``"exact"``: given the filter's law of the hidden state, nothing is simulated."""
        return "exact"

    def _description(self) -> str:
        return self._title

    def _error_variance(self) -> Floats:
        return self._errors

    def _first_interval(self, tail: float) -> tuple[float, float]:
        law, share = self._future.next_return(), np.array(tail)
        return float(law.quantile(share)), -float(law.mirrored().quantile(share))

    def _require_simulable(self, steps: int) -> None:
        require_simulable(self._paths, steps)

    def _draw(self, steps: int, returns: Floats, variances: Floats | None = None) -> None:
        self._future.simulate(self._key, self._paths, steps, returns, variances)
