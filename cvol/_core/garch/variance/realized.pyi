from cvol._core.density.base import Law
from cvol._core.garch.variance.base import Variance

class RealizedKernel(Variance):
    def __init__(self, law: Law, p: tuple[int, ...], q: tuple[int, ...]) -> None: ...
