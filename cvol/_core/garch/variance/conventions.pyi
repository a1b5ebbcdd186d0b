from cvol._core.density.base import Distribution
from cvol._core.garch.variance.base import Variance
from cvol._util.arguments import Floats

class Weights: ...

class LinearWeights(Weights):
    def __init__(self, shares: Floats, q: int) -> None: ...

class FractionalWeights(Weights):
    def __init__(self, p: int, q: int, lags: int, channels: int) -> None: ...

class SquareKernel(Variance):
    def __init__(self, dist: Distribution, source: Weights) -> None: ...

class PowerKernel(Variance):
    def __init__(self, dist: Distribution, source: Weights, power: float) -> None: ...

class SizeKernel(PowerKernel):
    def __init__(self, dist: Distribution, source: Weights) -> None: ...

class LogKernel(Variance):
    def __init__(self, dist: Distribution, source: Weights) -> None: ...

class TiltedKernel(Variance):
    def __init__(
        self, dist: Distribution, p: int, o: int, q: int, common: bool, delta: float
    ) -> None: ...
