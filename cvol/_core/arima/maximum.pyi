from collections.abc import Iterable

from cvol._core.arima.exact import ExactArma
from cvol._util.arguments import Floats

class Optimum:
    value: float
    verified: bool
    x: Floats
    variance: float
    active: tuple[int, ...]
    on_circle: bool
    def __init__(self, x: Floats, value: float = 0.0) -> None: ...
    def __lt__(self, other: Optimum) -> bool: ...

class Climber:
    def __init__(
        self,
        arma: ExactArma,
        normals: Floats,
        limits: Floats,
        barrier_order: int,
        held: tuple[int, ...] = (),
        variance: float = 0.0,
    ) -> None: ...
    @property
    def passes(self) -> int: ...
    def has_root_beyond(self, found: Optimum, radius: float) -> bool: ...
    def misfit(self, found: Optimum) -> float: ...
    def is_plain(self, found: Optimum, smaller: Optimum) -> bool: ...
    def forget(self) -> None: ...
    def climb(self, starts: Iterable[Floats], roughly: bool = False) -> list[Optimum]: ...
