"""Caps on the losses of short holdings in money, whose mean can be infinite or rest on one path."""

import math
from dataclasses import dataclass

import numpy as np

from cvol._core.risk.weighted import CEILING_MULTIPLE, MATERIAL_CHANGE
from cvol._errors import ModelWarning, warn
from cvol._util.arguments import Floats

CAPPED_SHARE = 1e-4  # of the tail, where the mean loss would be infinite


@dataclass(frozen=True)
class Cap:
    """What an expected shortfall does with the very worst losses; by default nothing."""

    exposure: float = 0.0  # the money that is held short
    fat_tails: str = ""  # the name of a distribution under which the mean loss is infinite

    @property
    def share(self) -> float:
        """That of the tail which counts for no more than the loss at which it starts."""
        return CAPPED_SHARE if self.fat_tails else 0.0

    def ceiling(self, value_at_risk: float) -> float:
        """Return the most that any loss counts for.

        A share of the tail is less than one path, so by itself it leaves a figure to the seed.
        """
        return CEILING_MULTIPLE * max(self.exposure, value_at_risk) if self.exposure else math.inf

    def highest(self, losses: Floats, value_at_risk: float) -> float:
        """Return the most that any of these equally likely losses counts for."""
        ceiling = self.ceiling(value_at_risk)
        if not self.fat_tails:
            return ceiling
        beyond = np.minimum(losses[losses >= value_at_risk], ceiling)
        return float(np.quantile(beyond, 1 - self.share, method="lower"))

    def matters(self, losses: Floats, value_at_risk: float) -> bool:
        """Return whether a shortfall from these losses needs a warning."""
        if self.fat_tails or not self.exposure:
            return bool(self.fat_tails)
        beyond = losses[losses >= value_at_risk]
        capped = np.minimum(beyond, self.ceiling(value_at_risk)).mean()
        with np.errstate(over="ignore"):
            return bool(beyond.mean() - capped > MATERIAL_CHANGE * abs(capped))


def warn_of_cap(fat_tails: str) -> None:
    """Say what a capped figure stands for."""
    if fat_tails:
        cause = f"is infinite under the {fat_tails} distribution"
        what = f"the worst {CAPPED_SHARE:.2%} of the tail, and any loss"
    else:
        cause, what = "would rest on a few paths with huge rises in price", "any loss"
    warn(
        ModelWarning(
            f"In money, the expected shortfall of a short position {cause}. This figure caps "
            f"{what} at {CEILING_MULTIPLE:g} times the larger of the position and the VaR. The VaR "
            "needs no cap."
        )
    )
