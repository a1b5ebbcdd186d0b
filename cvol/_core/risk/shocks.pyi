from cvol._core.density.base import Distribution
from cvol._util.arguments import Floats

WIDEST_SCORE: float

class ShockTable(Distribution):
    def __init__(self, values: Floats | None) -> None: ...

def quantile_table(dist: Distribution) -> Floats: ...
