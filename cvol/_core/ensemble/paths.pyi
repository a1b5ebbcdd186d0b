from collections.abc import Iterable

from cvol._core.density.base import Distribution
from cvol._core.ensemble.online import EnsembleOnline
from cvol._core.garch.system import System
from cvol._core.risk.source import PathSource
from cvol._util.arguments import Floats

SHIFT_DECAY: float

class EnsemblePaths(PathSource):
    shift_decay: float
    def __init__(
        self, systems: Iterable[System], online: EnsembleOnline, horizon: int, width: int
    ) -> None: ...
    def run(
        self,
        shocks: Distribution | None,
        key: int,
        paths: int,
        returns: Floats | None,
        variances: Floats | None,
    ) -> tuple[Floats, Floats]: ...
