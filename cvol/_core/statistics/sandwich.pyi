from collections.abc import Sequence

from cvol._util.arguments import Floats

def sandwich(
    bread: Floats, meat: Floats | None, kept: Sequence[int], free: Sequence[int], count: int
) -> Floats | None: ...
def bartlett_sums(scores: Floats, lags: int) -> Floats: ...
