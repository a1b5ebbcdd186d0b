from cvol._core.density.base import Law
from cvol._core.garch.variance.base import Variance

class HygarchKernel(Variance):
    def __init__(self, law: Law, p: int, q: int, lags: int) -> None: ...
