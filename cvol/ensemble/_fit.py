"""The result of fitting or filtering an `Ensemble`."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from cvol._base.fit import Estimate
from cvol._base.origin import NO_VALUES
from cvol._base.predictive import Scaled
from cvol._base.returns_fit import ReturnsFit
from cvol._base.sandwich import Derivatives
from cvol._core.ensemble.combination import WIDEST_FACTOR
from cvol._core.garch.likelihood import Likelihood
from cvol._core.numeric.online import Online
from cvol._util.arguments import Floats
from cvol._util.pickling import pickled_in
from cvol._util.sample import Sample
from cvol.components._components import half_life
from cvol.ensemble._members import CALIBRATION, DISTRIBUTION, Member
from cvol.ensemble._model import Ensemble
from cvol.ensemble._origin import EnsembleOrigin
from cvol.ensemble._setup import EnsembleSetup, FilterResult, read_measure
from cvol.garch._fit import Fit, new_fit

if TYPE_CHECKING:
    from cvol._base.summary import SummaryParts


@pickled_in("cvol")
class EnsembleFit(ReturnsFit):
    """What `Ensemble.fit` and `Ensemble.filter` return. Every figure is in the returns' units.

    `loglik` is that of the ensemble's own distribution, which nothing has maximised. Standard
    errors are those of the members' parameters, each from its own likelihood.
    """

    _setup: EnsembleSetup

    def __init__(
        self, setup: EnsembleSetup, found: Estimate, filtered: FilterResult | None = None
    ) -> None:
        super().__init__(found)
        self._setup = setup
        if filtered is not None:
            vars(self)["_filtered"] = filtered

    @property
    def model(self) -> Ensemble:
        """The model."""
        return self._setup.model

    @property
    def nobs(self) -> int:
        """The number of observations in the likelihood."""
        return len(self._sample.values)

    @property
    def members(self) -> dict[str, Fit]:
        """The fit of each member that counts, by the label that its parameters have here."""
        return {member.label: fit for member, fit in self._member_fits}

    @property
    def persistence(self) -> float:
        """The mean of the members' persistences."""
        return float(np.mean([fit.persistence for _, fit in self._member_fits]))

    @property
    def half_life(self) -> float:
        """``ln(1/2) / ln(persistence)``, in periods; infinite if shocks never fade."""
        return half_life(self.persistence)

    @property
    def long_run_variance(self) -> float:
        """NaN: the forecast stays near that of RiskMetrics, which has no level to return to."""
        return math.nan

    @cached_property
    def _member_fits(self) -> list[tuple[Member, Fit]]:
        fits = []
        for member in self.model._members.counted(self._theta):
            setup, theta = self._setup.of(member), self._theta[member.places]
            found = Estimate(
                theta,
                loglik=Likelihood(setup.filter()).value_and_gradient(theta)[0],
                status="given" if self._status == "given" else "converged",
                at_bounds=member.among(self._at_bounds),
                fixed=member.among(self._fixed),
            )
            fits.append((member, new_fit(setup, found)))
        return fits

    @cached_property
    def _filtered(self) -> FilterResult:
        return self._setup.run_filter(self._theta)

    @property
    def _names(self) -> tuple[str, ...]:
        return self.model.param_names

    @property
    def _implied(self) -> tuple[str, ...]:
        derived = [x.named(name) for x in self.model._members for name in x.model._layout.derived]
        left_out = [name for name, x in zip(self._names, self._theta, strict=True) if math.isnan(x)]
        return (*derived, *left_out, *CALIBRATION)

    @property
    def _parameter_count(self) -> int:
        # The distribution has mean 0 and variance 1, which settles two of the calibration.
        return len(self._estimated) + len(CALIBRATION) - 2

    @property
    def _sample(self) -> Sample:
        return self._setup.sample

    @property
    def _residuals(self) -> Floats:
        return self._filtered.residuals

    @property
    def _volatility(self) -> Floats:
        return self._filtered.volatility

    @cached_property
    def _origin(self) -> EnsembleOrigin:
        return self._origin_after(self._filtered)

    def _find_origin(self) -> EnsembleOrigin:
        return self._origin_after(self._setup.run_filter(self._theta))

    def _carried_on(self, window: int) -> tuple[EnsembleOrigin, Online]:
        kernel = self._setup.filter()
        origin = self._origin_after(self._setup.run_filter(self._theta, kernel))
        kept = slice(max(self.nobs - window, 0), None)
        kernel.online.keep(origin.returns[kept], origin.std_residuals[kept])
        return replace(origin, returns=NO_VALUES, std_residuals=NO_VALUES), kernel.online

    def _origin_after(self, filtered: FilterResult) -> EnsembleOrigin:
        return EnsembleOrigin(
            model=self.model,
            theta=self._theta,
            history=filtered.history,
            returns=self._sample.values,
            std_residuals=filtered.residuals / filtered.volatility,
        )

    def _next_period(self) -> tuple[float, float]:
        return self._filtered.next_period

    def _predictives(self) -> Scaled:
        params = dict(zip(self._names, self._theta.tolist(), strict=True))
        return Scaled(self._sample.values - self._residuals, self._volatility, DISTRIBUTION, params)

    def _scores(self) -> dict[str, Floats]:
        return {
            member.named(name): scores
            for member, fit in self._member_fits
            for name, scores in fit._scores().items()
        }

    def _variances_at(self, theta: Floats) -> Floats:
        return self._setup.run_filter(theta).volatility ** 2

    def _derivatives(self) -> Derivatives:
        parts = [fit._derivatives() for _, fit in self._member_fits if fit._estimated]
        return _SideBySide(self._free, parts)

    def _extended(self, sample: Sample, new: Sample, **inputs: Any) -> Self:
        self.model._check_measure(inputs["realized"])
        realized = self._setup.realized
        if realized is not None:
            realized = np.append(realized, np.asarray(read_measure(inputs["realized"], new)))
        setup = EnsembleSetup(self.model, sample, realized)
        filtered = setup.run_filter(self._theta)
        return type(self)(setup, self._estimate._replace(loglik=filtered.loglik), filtered)

    def _summary_parts(self, kind: str) -> "SummaryParts":
        from cvol._base.summary import SummaryParts, span_text, titled

        labels = ", ".join(member.label for member, _ in self._member_fits)
        return SummaryParts(
            title=titled(self._sample, self.model._description()),
            facts=[
                ("Observations", f"{self.nobs:,}, {span_text(self._sample, 0)}"),
                ("Members", labels),
            ],
            figures=[("Persistence", f"{self.persistence:.6f}")],
            notes=[
                "Figures are per period, in the units of the returns.",
                f"Each member's volatility is held within a factor of {WIDEST_FACTOR:g} of that of "
                "riskmetrics. The parameters from shift on describe the standardized residuals.",
            ],
        )


class _SideBySide(Derivatives):
    """Each member's estimates solve its own first-order conditions, on the same observations."""

    def __init__(self, free: list[int], parts: Sequence[Derivatives]) -> None:
        super().__init__(free)
        self._parts = parts

    def scores(self) -> Floats:
        return np.vstack([part.scores() for part in self._parts] or [np.empty((0, 1))])

    def hessian(self) -> Floats:
        hessian, first = np.zeros((len(self.free), len(self.free))), 0
        for part in self._parts:
            block = slice(first, first + len(part.free))
            hessian[block, block], first = part.hessian(), block.stop
        return hessian
