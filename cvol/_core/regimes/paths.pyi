from cvol._core.density.base import Distribution
from cvol._util.arguments import Floats

class Paths:
    def __init__(
        self,
        dist: Distribution,
        mean: float,
        scales: Floats,
        omegas: Floats,
        weights: Floats,
        transitions: Floats,
    ) -> None: ...
    def simulate(
        self,
        probabilities: Floats,
        histories: Floats,
        key: int,
        paths: int,
        steps: int,
        returns: Floats | None = None,
        variances: Floats | None = None,
        regimes: Floats | None = None,
    ) -> Floats: ...
