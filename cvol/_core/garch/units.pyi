from collections.abc import Sequence

from cvol._core.garch.system import System
from cvol._util.arguments import Floats

class Units:
    def __init__(
        self,
        system: System,
        scale: float,
        offsets: Sequence[float],
        spreads: Sequence[float],
        measure_level: float,
        own_spreads: Sequence[tuple[int, float]] = (),
    ) -> None: ...
    def standardized(self, theta: Floats) -> Floats: ...
