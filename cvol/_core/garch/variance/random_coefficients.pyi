from cvol._core.density.base import Law
from cvol._core.garch.variance.base import Variance

class CharmaKernel(Variance):
    def __init__(
        self, law: Law, lags: tuple[int, ...], regressors: int, entries: tuple[tuple[int, int], ...]
    ) -> None: ...

class RcaKernel(CharmaKernel): ...
