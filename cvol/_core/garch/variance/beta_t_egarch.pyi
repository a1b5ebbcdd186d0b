from cvol._core.density.base import Distribution
from cvol._core.garch.variance.base import Variance
from cvol._util.arguments import Floats

class BetaTKernel(Variance):
    def __init__(
        self,
        dist: Distribution,
        p: tuple[int, ...],
        q: tuple[int, ...],
        stationary: bool,
        nu: float,
    ) -> None: ...
    def log_exponential_moments(
        self, shocks: Distribution, sizes: Floats, signs: Floats
    ) -> float: ...
