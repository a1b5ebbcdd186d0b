from cvol._util.arguments import Floats

TAIL_SHARE: float
FEWEST_EXCESSES: int

def empirical_tail(ascending: Floats, level: float, upper: bool) -> tuple[float, float]: ...
def pareto_tail(ascending: Floats, upper: bool) -> tuple[float, float, float, float]: ...
