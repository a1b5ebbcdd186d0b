from cvol._core.density.base import Distribution
from cvol._core.garch.variance.base import Variance

class RealizedKernel(Variance):
    def __init__(self, dist: Distribution, p: tuple[int, ...], q: tuple[int, ...]) -> None: ...
