from enum import IntEnum

from cvol._core.density.base import Distribution
from cvol._core.garch.mean.base import Mean
from cvol._core.garch.variance.base import Variance
from cvol._util.arguments import Floats

class Premium(IntEnum):
    NO_PREMIUM = 0
    VARIANCE = 1
    VOLATILITY = 2
    LOG_VARIANCE = 3

class System:
    mean: Mean
    variance: Variance
    dist: Distribution
    size: int
    depth: int
    warm_up: int
    def __init__(
        self,
        mean: Mean,
        variance: Variance,
        dist: Distribution,
        premium: Premium,
        mean_regressors: int,
        variance_regressors: int,
    ) -> None: ...
    def round_cusps(self, in_news: float, in_dist: float) -> None: ...
    def recursion(
        self, theta: Floats
    ) -> tuple[float, float, Floats, Floats, Floats, float, float] | None: ...
