from cvol._core.density.base import Distribution
from cvol._core.multivariate.cholesky import Cholesky
from cvol._core.multivariate.recursion import Recursion
from cvol._util.arguments import Floats

BLOCK: int

class Replay(Distribution):
    def load(self, values: Floats) -> None: ...

class Paths:
    def __init__(self, key: int, nu: float, pool: Floats | None, count: int) -> None: ...
    def fill(
        self, out: Floats, leads: Floats | None = None, direction: Floats | None = None
    ) -> None: ...

class FactoredPaths(Paths):
    def __init__(
        self,
        key: int,
        nu: float,
        pool: Floats | None,
        recursion: Recursion,
        start: Floats,
        cholesky: Cholesky,
    ) -> None: ...
    def lone(self, periods: int) -> Floats: ...

class SummedPaths(Paths):
    def __init__(
        self,
        key: int,
        nu: float,
        pool: Floats | None,
        roots: Floats,
        alpha: float,
        gamma: float,
        beta: float,
        normalized: bool,
    ) -> None: ...
