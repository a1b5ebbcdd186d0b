from cvol._core.density.base import Law
from cvol._core.garch.variance.base import Variance

class EgarchKernel(Variance):
    def __init__(
        self, law: Law, p: tuple[int, ...], q: tuple[int, ...], stationary: bool
    ) -> None: ...
