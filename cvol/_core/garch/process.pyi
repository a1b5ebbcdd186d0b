from cvol._core.density.base import Distribution
from cvol._core.garch.system import System
from cvol._core.risk.source import PathSource
from cvol._util.arguments import Floats

def resting_history(system: System, theta: Floats, variance: float) -> Floats: ...

class Process:
    def __init__(
        self,
        system: System,
        theta: Floats,
        history: Floats,
        shocks: Distribution | None = None,
        outside: Floats | None = None,
    ) -> None: ...
    def expect(self, horizon: int) -> Floats: ...
    def response(self, horizon: int) -> Floats: ...
    def impact(self, residuals: Floats) -> Floats: ...
    def simulate(
        self,
        key: int,
        paths: int,
        horizon: int,
        returns: Floats | None = None,
        variances: Floats | None = None,
        measures: Floats | None = None,
    ) -> tuple[Floats, Floats]: ...
    def paths(self, horizon: int) -> PathSource: ...
