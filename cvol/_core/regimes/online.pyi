from cvol._core.numeric.online import Online
from cvol._core.regimes.hamilton import Hamilton
from cvol._util.arguments import Floats

class HamiltonOnline(Online):
    def __init__(
        self,
        model: Hamilton,
        theta: Floats,
        probabilities: Floats,
        variances: Floats,
        residuals: Floats,
    ) -> None: ...
    def history(self) -> tuple[Floats, Floats, Floats]: ...
