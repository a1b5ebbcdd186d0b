from cvol._core.density.base import Law
from cvol._core.garch.variance.base import Variance

class FiaparchKernel(Variance):
    def __init__(self, law: Law, p: int, q: int, lags: int, stationary: bool) -> None: ...
