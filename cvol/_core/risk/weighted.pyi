from collections.abc import Sequence

from cvol._core.numeric.online import Online
from cvol._core.risk.design import Design
from cvol._core.risk.shocks import ShockTable
from cvol._core.risk.source import PathSource
from cvol._util.arguments import Floats

CEILING_MULTIPLE: float
MATERIAL_CHANGE: float

class WeightedPaths:
    count: int
    def __init__(
        self,
        source: PathSource,
        shocks: ShockTable,
        designs: tuple[Design, ...],
        plain_paths: float,
        size: float,
        rate: float,
    ) -> None: ...
    def sample(self) -> tuple[Floats, Floats]: ...
    def tail(
        self, level: float, is_shortfall: bool, capped_share: float, with_error: bool
    ) -> tuple[float, float]: ...
    def tails_of(self, members: Sequence[Online], level: float, of_returns: bool) -> Floats: ...
    def moments(self) -> tuple[float, float]: ...
    def probability(self, value: float) -> float: ...
