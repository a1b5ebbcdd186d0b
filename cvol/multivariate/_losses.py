"""What every distribution of a portfolio's loss offers."""

from abc import abstractmethod

import numpy as np

from cvol._base.caps import Cap
from cvol._base.loss import LossDistribution
from cvol._base.risk_estimate import RiskEstimate
from cvol._errors import ModelError
from cvol._util.arguments import Floats


class PortfolioLosses(LossDistribution):
    """The distribution of a portfolio's loss."""

    cap: Cap

    def is_capped(self, level: float) -> bool:
        """Return whether the shortfall is so capped that the caller must `warn_of_cap`."""
        return bool(self.cap.fat_tails)

    @abstractmethod
    def by_asset(self, level: float) -> tuple[Floats, Floats]:
        """Return each asset's expected loss when the portfolio's is the VaR, and beyond it."""

    def errors(self, level: float) -> tuple[float, float]:
        """Return the standard errors that simulation leaves in the VaR and in the shortfall."""
        return 0.0, 0.0

    def estimate(self, level: float) -> RiskEstimate:
        """Return both figures with those errors."""
        return RiskEstimate(self.value_at_risk(level), self.shortfall(level), *self.errors(level))


def summing_to(totals: Floats, parts: Floats) -> Floats:
    """Return rows of parts that add up to these totals, each part moved in step with its size."""
    shares = np.abs(parts) / np.abs(parts).sum(axis=1, keepdims=True).clip(1e-300)
    return np.asarray(parts + shares * (totals - parts.sum(axis=1))[:, None])


def finite(losses: Floats) -> Floats:
    """Return losses of which none has overflowed."""
    if not np.isfinite(losses).all():
        raise ModelError("A loss overflows. Check units=, and that the model is not explosive.")
    return losses
