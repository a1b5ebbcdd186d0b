from cvol._core.density.base import Distribution
from cvol._util.arguments import Floats

class PathSource:
    horizon: int
    def __init__(self, horizon: int) -> None: ...
    def sums(self, shocks: Distribution, key: int, paths: int) -> Floats: ...
