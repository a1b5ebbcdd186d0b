from cvol._core.density.base import Distribution
from cvol._core.garch.variance.base import Variance

class CharmaKernel(Variance):
    def __init__(
        self,
        dist: Distribution,
        lags: tuple[int, ...],
        regressors: int,
        entries: tuple[tuple[int, int], ...],
    ) -> None: ...

class RcaKernel(CharmaKernel): ...
