from cvol._core.density.base import Law
from cvol._core.garch.variance.base import Variance

class GarchKernel(Variance):
    def __init__(
        self, law: Law, p: tuple[int, ...], q: tuple[int, ...], asymmetric: bool
    ) -> None: ...

class IntegratedKernel(GarchKernel):
    def __init__(self, law: Law, p: tuple[int, ...], q: tuple[int, ...]) -> None: ...

class EwmaKernel(GarchKernel):
    def __init__(self, law: Law) -> None: ...

class ComponentKernel(GarchKernel):
    def __init__(self, law: Law) -> None: ...
