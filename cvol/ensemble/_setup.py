"""An ensemble with its sample: all that its filters are made of."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

from cvol._core.ensemble.filter import EnsembleFilter
from cvol._core.ensemble.online import EnsembleOnline
from cvol._errors import DataError
from cvol._util.arguments import Floats
from cvol._util.pickling import pickled_as
from cvol._util.sample import Sample, read_sample
from cvol.components._measures import read_measures
from cvol.ensemble._members import Member
from cvol.garch._setup import Setup

if TYPE_CHECKING:
    from cvol.ensemble._model import Ensemble

FEWEST_RETURNS = 50  # which leave five residuals in each tail
NO_VOLATILITY = (
    "The returns have no finite and positive volatility: they are zero for too long, or too large "
    "to square. Check the data, or rescale them."
)


class FilterResult(NamedTuple):
    """What the filters leave behind."""

    loglik: float
    residuals: Floats
    volatility: Floats
    history: Floats
    next_period: tuple[float, float]  # the mean and the volatility


@pickled_as("EnsembleSetup")
@dataclass(frozen=True)
class EnsembleSetup:
    """Plain data, so that a result pickles."""

    model: "Ensemble"
    sample: Sample
    realized: Floats | None

    def of(self, member: Member) -> Setup:
        """Return a member's own."""
        return Setup(
            member.model._layout,
            self.sample,
            regressors=None,
            init="sample",
            hold_back=0,
            targeted=False,
            warnings=[],
            realized=self.realized if member.model._takes_measure else None,
        )

    def require(self, length: int) -> None:
        """Refuse so many returns, if they are too few."""
        if length < FEWEST_RETURNS:
            raise DataError(
                f"Too few returns: {length} observations, and {self.model!r} needs at least "
                f"{FEWEST_RETURNS}. Supply a longer series."
            )

    def filter(self) -> EnsembleFilter:
        """Return a new compiled filter over the sample."""
        members = self.model._members
        systems = members.systems()
        filters = [self.of(x).filter(system) for x, system in zip(members, systems, strict=True)]
        return EnsembleFilter(filters, EnsembleOnline(systems, members.anchor_counts))

    def run_filter(self, theta: Floats, kernel: EnsembleFilter | None = None) -> FilterResult:
        """Run it at these parameters. A calibration of NaN is estimated, and filled in."""
        kernel = kernel or self.filter()
        loglik, (means, volatility) = kernel.trace(theta)
        if not math.isfinite(loglik):
            raise DataError(NO_VOLATILITY)
        return FilterResult(
            loglik=loglik,
            residuals=self.sample.values - means,
            volatility=volatility,
            history=kernel.online.history(),
            next_period=(kernel.online.mean, kernel.online.volatility),
        )

    def window(self, first: int, stop: int) -> "EnsembleSetup":
        """Return the same for a stretch of the sample."""
        realized = None if self.realized is None else self.realized[first:stop]
        return replace(self, sample=self.sample.window(first, stop), realized=realized)


def set_up(
    model: "Ensemble", returns: object, realized: object
) -> tuple[EnsembleSetup, list[Warning]]:
    """Return the setup for a caller's arguments and the warnings about the returns, or raise."""
    model._check_measure(realized)
    sample, warnings = read_sample(returns)
    return EnsembleSetup(model, sample, read_measure(realized, sample)), warnings


def read_measure(realized: object, sample: Sample) -> Floats | None:
    """Return the realized measure of each return, if there is one."""
    if realized is None:
        return None
    return read_measures(realized, sample.given_length, sample.kept, sample.labels)
