from cvol._core.density.base import Distribution
from cvol._util.arguments import Floats

class EmpiricalKernel(Distribution):
    def __init__(self, values: Floats) -> None: ...
