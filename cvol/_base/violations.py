"""How often a VaR was exceeded, and Kupiec's test of that number."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from cvol._base.hypothesis import HypothesisTest, chi_square
from cvol._base.pareto import ParetoShocks
from cvol._core.risk.tails import empirical_tail

if TYPE_CHECKING:
    from cvol._base.returns_fit import ReturnsFit

_SIGNIFICANCE = 0.05
_SUMMARY_LEVEL = 0.99
_TRY_ENSEMBLE = "For a better calibrated VaR, try cvol.Ensemble() or --model ensemble."


class Violations(NamedTuple):
    """The `number` of them in `nobs` periods, where each should have the probability `rate`."""

    number: int
    nobs: int
    rate: float

    @property
    def expected(self) -> float:
        """The number under a correct VaR."""
        return self.nobs * self.rate

    @property
    def null(self) -> str:
        """The hypothesis of a correct VaR, in words."""
        return f"violations have a probability of {self.rate:.6g}"

    def kupiec(self) -> HypothesisTest:
        """Return the likelihood-ratio test of the rate."""
        from scipy.special import rel_entr

        others = rel_entr(self.nobs - self.number, self.nobs * (1 - self.rate))
        divergence = rel_entr(self.number, self.expected) + others
        return chi_square("Kupiec", 2 * float(divergence), 1, self.null)

    @property
    def is_rejected(self) -> bool:
        """Whether that test rejects at 5%."""
        return self.kupiec().pvalue < _SIGNIFICANCE

    def outcome(self) -> str:
        """Return what that test finds, in words."""
        pvalue = self.kupiec().pvalue
        shown = f"p = {pvalue:.2g}" if pvalue >= 1e-4 else "p < 0.0001"
        if not self.is_rejected:
            return f"Kupiec {shown}"
        return f"too {'many' if self.number > self.expected else 'few'}: Kupiec {shown}"


def in_sample(fit: "ReturnsFit", level: float, side: str, method: str = "parametric") -> Violations:
    """Return those of one period's VaR in the fit's own sample."""
    rate, short = 1 - level, side == "short"
    if method == "parametric":
        values, edge = fit._probabilities(), level if short else rate
    else:
        values = fit._origin.returns if method == "historical" else fit._origin.std_residuals
        if method == "gpd":
            edge = float(ParetoShocks(np.sort(values)).quantile(np.array(rate), short))
        else:
            edge, _ = empirical_tail(np.sort(values), level, short)
    return Violations(int(np.sum(values > edge if short else values < edge)), len(values), rate)


def advice(fit: "ReturnsFit", *counts: Violations) -> str:
    """Return the pointer to the ensemble, if any of these counts is rejected."""
    is_due = not fit.model._is_recommended and any(count.is_rejected for count in counts)
    return _TRY_ENSEMBLE if is_due else ""


def summary_notes(fit: "ReturnsFit") -> list[str]:
    """Return what the summary says of the VaR."""
    long, short = (in_sample(fit, _SUMMARY_LEVEL, side) for side in ("long", "short"))
    record = (
        f"Violations of the {_SUMMARY_LEVEL:.0%} VaR in this sample, against {long.expected:,.1f} "
        f"expected: {long.number:,} long ({long.outcome()}) and {short.number:,} short "
        f"({short.outcome()})."
    )
    return list(filter(None, [record, advice(fit, long, short)]))
