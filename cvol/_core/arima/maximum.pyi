from cvol._core.arima.exact import ExactArma
from cvol._util.arguments import Floats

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
    def forget(self) -> None: ...
    def climb(self, starts: Floats) -> Floats: ...
