from cvol._core.density.base import Law
from cvol._util.arguments import Floats

class EmpiricalKernel(Law):
    def __init__(self, values: Floats) -> None: ...
