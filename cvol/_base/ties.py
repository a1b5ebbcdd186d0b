"""Equal returns, mostly zeros, on which a distribution with a sharp peak can build a spike."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from cvol._base.model import BaseModel
from cvol._base.problem import FIRST, STOP, Problem
from cvol._errors import ModelWarning
from cvol._util.arguments import Floats
from cvol._util.inputs import place
from cvol.components._components import Params
from cvol.components._distribution import Distribution

if TYPE_CHECKING:
    from cvol._base.rolling import Rolled

_ROUND_PEAK = 1.5  # a power from which no share of ties gains much
_FEWEST_TIES = 10
_MOST_REFITS = 50  # to look at, since neighbours share most of their window
_MOST_GAIN = 0.02  # in log density; a Laplace peak reaches it with 2% of ties
_MOST_GAIN_ON_GRID = 0.12  # the empty stretch beside such ties holds the peak down


def spike_warning(model: BaseModel[Any], params: Params, values: Floats) -> str:
    """Say so if the fitted distribution owes its peak, and so its likelihood, to equal returns.

    Ties stand for the whole stretch of the distribution that has their share of its mass, and yet
    each gets the density at the peak. If the log density falls from there as ``|z|^power``, that is
    too high by about ``share^power``.
    """
    dist = getattr(model, "dist", None)
    if not isinstance(dist, Distribution) or (power := dist._peak_power(params)) >= _ROUND_PEAK:
        return ""
    distinct, counts = np.unique(values, return_counts=True)
    commonest = np.argmax(counts)
    tie, count = distinct[commonest], int(counts[commonest])
    share = count / len(values)
    if count < _FEWEST_TIES or share**power <= _MOST_GAIN:
        return ""
    if share**power <= _MOST_GAIN_ON_GRID and _is_on_grid(np.abs(values - tie), count):
        return ""
    return (
        f"{share:.0%} of the returns are exactly {tie + 0:g}, and the {dist} "
        "distribution has put a sharp peak on them. That inflates its likelihood, and distorts its "
        "tails and the VaR. Use dist='t' or 'skewt'."
    )


def spikes_in_refits(problem: Problem[Any], rolled: "Rolled") -> Iterator[Warning]:
    """Yield the first `spike_warning` among some refits, spread over a rolling run."""
    worked = np.flatnonzero(rolled.refits.worked)
    for number in worked[:: 1 + len(worked) // _MOST_REFITS].tolist():
        params = dict(zip(problem.names, rolled.refits.estimates[number].tolist(), strict=False))
        window = problem.values[rolled.spans[number, FIRST] : rolled.spans[number, STOP]]
        if text := spike_warning(problem.model, params, window):
            yield ModelWarning(f"In the window before {place(rolled.refit_index, number)}, {text}")
            return


def _is_on_grid(distances: Floats, ties: int) -> bool:
    """Return whether the ties come from prices rounded to a tick, and not from idle days.

    Of the other returns, take the nearest to the ties, and then four times as many. On a grid these
    reach about twice as far, and otherwise four times.
    """
    others = np.sort(distances)[ties:]
    return bool(others[min(2 * ties, len(others) - 1)] < 2.7 * others[ties // 2])
