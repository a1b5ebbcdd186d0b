from cvol._core.garch.system import System
from cvol._util.arguments import Floats

class Inputs:
    def __init__(
        self,
        system: System,
        returns: Floats,
        regressors: Floats | None,
        measures: Floats | None,
        fitted: int | None = None,
    ) -> None: ...
