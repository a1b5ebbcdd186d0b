from cvol._core.density.base import Distribution
from cvol._core.garch.variance.base import Variance

class FigarchKernel(Variance):
    def __init__(self, dist: Distribution, p: int, q: int, lags: int) -> None: ...
