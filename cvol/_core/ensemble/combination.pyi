from collections.abc import Iterable

from cvol._util.arguments import Floats

WIDEST_FACTOR: float

def combine(anchor: Floats, members: Iterable[tuple[Floats, Floats]]) -> Floats: ...
