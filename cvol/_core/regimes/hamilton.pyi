from cvol._core.density.base import Distribution
from cvol._core.regimes.variances import Variances
from cvol._util.arguments import Floats

class Hamilton:
    size: int
    def __init__(
        self,
        variances: Variances,
        dist: Distribution,
        has_mean: bool,
        returns: Floats,
        fitted: int,
        cusp: float = 0.0,
    ) -> None: ...
    def value_and_gradient(self, theta: Floats) -> tuple[float, Floats]: ...
