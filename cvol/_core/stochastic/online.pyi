from cvol._core.numeric.online import Online
from cvol._core.stochastic.states import Transition
from cvol._util.arguments import Floats

class KalmanOnline(Online):
    def __init__(
        self,
        transition: Transition,
        mu: float,
        sigma: float,
        matched: bool,
        predictions: Floats,
        mean: float,
        smallest: float,
        zero_log_square: float,
    ) -> None: ...
    def predictions(self) -> Floats: ...
