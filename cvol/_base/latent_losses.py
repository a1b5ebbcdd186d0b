"""VaR and expected shortfall that integrate over the hidden state."""

from functools import cached_property

import numpy as np

from cvol._base.loss import Losses, LossLaw
from cvol._base.origin import Future, Track
from cvol._base.position import Position
from cvol._base.predictive import Mixture
from cvol._errors import ModelError
from cvol._util.arguments import Floats
from cvol._util.limits import require_simulable
from cvol.garch._origin import check_finite, origin_without_model


class _LatentLosses(LossLaw):
    def __init__(
        self,
        future: Future,
        shocks: Floats,
        horizon: int,
        position: Position,
        method: str,
        paths: int,
        seed: object,
    ) -> None:
        self._future, self._shocks = future, shocks
        super().__init__(horizon, position, method, paths, seed)

    @cached_property
    def _law(self) -> Mixture:
        return self._future.next_return()

    @cached_property
    def _next_period(self) -> tuple[float, float]:
        mean, volatility = self._law.moments()
        check_finite(mean[None], volatility[None])
        return float(mean), float(volatility)

    def _past_shocks(self) -> Floats:
        return self._shocks

    def _fat_law(self) -> str:
        return "" if self._horizon == 1 and self._law.thin_tailed else "predictive"

    def _law_quantile(self, probability: Floats, upper: bool) -> Floats:
        law, sign = (self._law.mirrored(), -1) if upper else (self._law, 1)
        return self._standardized(sign * law.quantile(probability))

    def _law_tail_mean(self, probability: float, upper: bool) -> float:
        law, sign = (self._law.mirrored(), -1) if upper else (self._law, 1)
        part = law.lower_part(law.quantile(np.array(probability)))
        return float(self._standardized(sign * part / probability))

    def _law_cdf(self, z: float) -> float:
        mean, volatility = self._next_period
        return float(self._law.cdf(np.array(mean + volatility * z)))

    def _summed_returns(self) -> Floats:
        require_simulable(self._paths, self._horizon)
        sums = self._future.simulate(self._key, self._paths, self._horizon)
        if not np.isfinite(sums).all():
            raise ModelError("A simulated path overflows: the parameters are explosive.")
        return sums

    def _standardized(self, value: Floats) -> Floats:
        mean, volatility = self._next_period
        return (value - mean) / volatility


def check_method(method: str, horizon: int) -> None:
    """Refuse to drive paths with residuals, which hold the hidden state's error too."""
    if horizon > 1 and method in ("fhs", "gpd"):
        raise ModelError(
            f"With a hidden volatility, residuals are not the model's shocks, so method={method!r} "
            "serves one period only. Use method='parametric'."
        )


def losses_after(
    future: Future,
    track: Track,
    values: Floats,
    past: slice,
    horizon: int,
    position: Position,
    method: str,
    paths: int,
    seed: object,
) -> LossLaw:
    """Return the law of the loss; methods that use history take the periods in `past`."""
    if method == "historical":
        return Losses(origin_without_model(values[past]), horizon, position, method, paths, seed)
    shocks = (values[past] - track.mean[past]) / np.sqrt(track.variance[past])
    return _LatentLosses(future, shocks[~np.isnan(shocks)], horizon, position, method, paths, seed)
