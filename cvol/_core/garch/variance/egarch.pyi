from cvol._core.density.base import Distribution
from cvol._core.garch.variance.base import Variance

class EgarchKernel(Variance):
    def __init__(
        self, dist: Distribution, p: tuple[int, ...], q: tuple[int, ...], stationary: bool
    ) -> None: ...
