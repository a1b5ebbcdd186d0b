from cvol._core.density.base import Distribution
from cvol._core.garch.variance.base import Variance

class GarchKernel(Variance):
    def __init__(
        self, dist: Distribution, p: tuple[int, ...], q: tuple[int, ...], asymmetric: bool
    ) -> None: ...

class IntegratedKernel(GarchKernel):
    def __init__(self, dist: Distribution, p: tuple[int, ...], q: tuple[int, ...]) -> None: ...

class EwmaKernel(GarchKernel):
    def __init__(self, dist: Distribution) -> None: ...

class ComponentKernel(GarchKernel):
    def __init__(self, dist: Distribution) -> None: ...
