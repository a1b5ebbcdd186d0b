"""P-values from statistics drawn under the null."""

from collections.abc import Callable

import numpy as np

from cvol._errors import ModelError
from cvol._util.arguments import DEFAULT_SEED, Floats, one_of, stream_key, whole_number

DEFAULT_DRAWS = 1999
_MOST_DRAWS = 10_000_000
_BATCH = 500_000  # numbers in memory at once
_TIE = 1e-9


def is_simulated(method: object, draws: object, seed: object) -> bool:
    """Return whether the p-value is to be simulated, refusing options that would be ignored."""
    if one_of("method", method, ("simulation", "asymptotic")) == "simulation":
        return True
    if draws != DEFAULT_DRAWS or seed != DEFAULT_SEED:
        raise ModelError("method='asymptotic' draws nothing. Leave out draws and seed.")
    return False


def simulated_pvalue(
    observed: float,
    draw: Callable[[np.random.Generator, int], Floats],
    width: int,
    draws: object,
    seed: object,
    *,
    two_sided: bool = False,
) -> float:
    """Return the upper tail, with the observed statistic as one more draw so that it is never 0.

    `draw(generator, count)` gives `count` statistics, and needs `width` numbers for each.
    `two_sided` gives twice the smaller tail.
    """
    total = whole_number("draws", draws, 99, _MOST_DRAWS)
    generator = np.random.default_rng(stream_key(seed))
    batch = max(1, _BATCH // width)
    drawn = np.concatenate(
        [draw(generator, min(batch, total - done)) for done in range(0, total, batch)]
    )
    slack = _TIE * (1 + abs(observed))  # ties count, however they were rounded
    upper = (int(np.sum(drawn >= observed - slack)) + 1) / (total + 1)
    lower = (int(np.sum(drawn <= observed + slack)) + 1) / (total + 1)
    return min(2 * upper, 2 * lower, 1.0) if two_sided else upper
