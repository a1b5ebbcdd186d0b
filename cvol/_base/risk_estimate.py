"""VaR and ES together, with the errors that simulation leaves in them."""

import math
from dataclasses import dataclass

import numpy as np

from cvol._util.arguments import Floats
from cvol._util.pickling import pickled_in

_BANDWIDTH = 0.25  # of the tail, on each side of the quantile, over which the density is found


@pickled_in("cvol")
@dataclass(frozen=True)
class RiskEstimate:
    """What `risk` of a fit or a state returns. Every figure is in the units of the loss.

    Attributes
    ----------
    value_at_risk, expected_shortfall : float
        Positive losses, both at the level that was asked for.
    value_at_risk_error, expected_shortfall_error : float
        The standard deviation of each figure from one seed to another, and 0 if nothing is
        simulated. It leaves out the uncertainty of the parameters and of the model.
    """

    value_at_risk: float
    expected_shortfall: float
    value_at_risk_error: float = 0.0
    expected_shortfall_error: float = 0.0


def simulation_errors(losses: Floats, level: float) -> tuple[float, float]:
    """Return the standard errors of VaR and ES, from the losses on independent paths.

    They are ``sqrt(p (1 - p) / n) / f(VaR)`` and ``sd(max(loss - VaR, 0)) / (p sqrt(n))``, for n
    paths, the tail's probability p and the loss's density f.
    """
    tail, root = 1 - level, math.sqrt(len(losses))
    step = _BANDWIDTH * tail
    below, edge, above = np.quantile(losses, [level - step, level, level + step])
    at_edge = math.sqrt(level * tail) / root * (above - below) / (2 * step)
    return float(at_edge), float(np.maximum(losses - edge, 0).std() / (tail * root))
