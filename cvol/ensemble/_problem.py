"""An `Ensemble` with checked data, as the shared jobs take it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cvol._base.fit import Estimate
from cvol._base.problem import Problem, Refits, Spans
from cvol._core.risk.past import TailRecorder
from cvol._errors import ConvergenceWarning, DataError, DataWarning, ModelError, ModelWarning
from cvol._util.arguments import Floats
from cvol._util.parameters import read_named
from cvol._util.workers import Stop
from cvol.ensemble._fit import EnsembleFit
from cvol.ensemble._members import Member
from cvol.ensemble._model import Ensemble
from cvol.ensemble._origin import EnsembleOrigin
from cvol.ensemble._setup import NO_VOLATILITY, EnsembleSetup, set_up
from cvol.garch._fit import Fit
from cvol.garch._fitting import FitOptions
from cvol.garch._problem import GarchProblem, garch_block_sizes

_NO_MEMBER = "No member of the ensemble could be fitted."
_USUAL_OPTIONS = FitOptions(held={}, start=None, stationary=True)


@dataclass(frozen=True)
class EnsembleProblem(Problem[EnsembleFit]):
    """Each member is fitted by itself, and the calibration then follows from the residuals."""

    setup: EnsembleSetup
    options: list[FitOptions]  # for each member that is searched
    warnings: list[Warning]  # about the sample

    @classmethod
    def read(cls, model: Ensemble, returns: object, realized: object, fixed: object) -> Self:
        """Return it for a caller's arguments, or raise."""
        setup, warnings = set_up(model, returns, realized)
        members = model._members
        if fixed is None:
            return cls(setup, [_USUAL_OPTIONS] * len(members.searched), warnings)
        held = read_named(model, members.names, "fixed", fixed)
        free = [x.named(name) for x in members.searched for name in x.model.param_names]
        if implied := [name for name in held if name not in free]:
            raise ModelError(f"fixed names {implied[0]}, which the ensemble sets. Leave it out.")
        options = [
            FitOptions.read(setup.of(member), member.own(held), start=None, stationary=True)
            for member in members.searched
        ]
        return cls(setup, options, warnings)

    @property
    def model(self) -> Ensemble:
        return self.setup.model

    @property
    def names(self) -> tuple[str, ...]:
        return self.model.param_names

    @property
    def values(self) -> Floats:
        return self.setup.sample.values

    @property
    def index(self) -> "pd.Index[Any]":
        return self.setup.sample.index

    @property
    def name(self) -> object:
        return self.setup.sample.name

    @property
    def data_warnings(self) -> list[Warning]:
        return self.warnings

    def window(self, first: int, stop: int) -> Self:
        return replace(self, setup=self.setup.window(first, stop), warnings=[])

    def require_window(self, length: int) -> None:
        self.setup.require(length)

    def fit(self) -> EnsembleFit:
        self.setup.require(len(self.values))
        no_stop = np.zeros(1, dtype=np.intc)
        # One at a time, so that each search reuses the memory of the last
        fits = [GarchProblem.fit_each([x], no_stop)[0] for x in self._member_problems()]
        return self._conclude(fits)

    @classmethod
    def fit_each(cls, problems: Sequence[Self], stop: Stop) -> list[EnsembleFit | str]:
        """Run the searches of all their members in one compiled call."""
        fits = GarchProblem.fit_each([x for one in problems for x in one._member_problems()], stop)
        outcomes: list[EnsembleFit | str] = []
        for number, problem in enumerate([] if stop[0] else problems):
            count = len(problem.options)
            try:
                problem.setup.require(len(problem.values))
                outcomes.append(problem._conclude(fits[number * count : (number + 1) * count]))
            except (DataError, ModelError) as error:
                outcomes.append(str(error))
        return outcomes

    def block_sizes(self) -> Iterator[int]:
        return garch_block_sizes()

    def refit(self, spans: Spans, horizon: int, stop: Stop) -> Refits:
        """Leave a member out of each window on which its own refit fails."""
        members = self.model._members
        thetas, errors = np.tile(members.blank_theta(), (len(spans), 1)), [""] * len(spans)
        has_member = np.full(len(spans), members.has_sure_member)
        for member, problem in zip(members.searched, self._member_problems(), strict=True):
            refits = problem.refit(spans, horizon, stop)
            thetas[:, member.places] = refits.estimates
            has_member |= refits.worked
        logliks, moments = self.setup.filter().roll(spans, thetas, None)
        for number in np.flatnonzero(~(has_member & np.isfinite(logliks))).tolist():
            errors[number] = NO_VOLATILITY if has_member[number] else _NO_MEMBER
            thetas[number] = logliks[number] = np.nan
        return Refits(thetas, logliks, errors, next_moments=moments)

    def origins(self, span: Spans, estimate: Floats, horizon: int) -> Iterator[EnsembleOrigin]:
        first, start, end = span.tolist()
        fit = EnsembleFit(self.setup.window(first, start), Estimate(estimate, np.nan))
        origin, kernel = fit._carried_on(start - first)
        realized = self.setup.realized
        for period in range(start, end):
            returns, z = kernel.recent_values()
            yield replace(origin.reached_by(kernel), returns=returns, std_residuals=z)
            measure = 0.0 if realized is None else np.log(realized[period])
            if not kernel.update(self.values[period], None, measure):
                return

    def record_tails(self, spans: Spans, refits: Refits, recorder: TailRecorder) -> Floats | None:
        """Filter each window again. What that leaves unanswered has its reason from `origins`."""
        if refits.next_moments is None:
            return None
        return self.setup.filter().roll(spans, np.ascontiguousarray(refits.estimates), recorder)[1]

    def omissions(self, estimates: NDArray[Any]) -> Iterator[tuple[str, NDArray[np.bool_]]]:
        has_figures = ~np.isnan(estimates[:, -1])
        for member in self.model._members.searched:
            yield _leaving_out(member), has_figures & np.isnan(estimates[:, member.places.start])

    def _member_problems(self) -> list[GarchProblem]:
        pairs = zip(self.model._members.searched, self.options, strict=True)
        return [GarchProblem(self.setup.of(member), options) for member, options in pairs]

    def _conclude(self, fits: Sequence[Fit | str]) -> EnsembleFit:
        """Return the fit, given each member's or why it has none."""
        members = self.model._members
        theta, at_bounds, fixed = members.blank_theta(), list[str](), list[str]()
        about_data, left_out = dict[str, Warning](), list[Warning]()
        for member, fit in zip(members.searched, fits, strict=True):
            if isinstance(fit, str) or not fit.converged:
                left_out.append(_left_out(member, fit))
                continue
            theta[member.places] = fit._theta
            at_bounds += map(member.named, fit.at_bounds)
            fixed += map(member.named, fit._fixed)
            about_data |= {str(x): x for x in fit._estimate.warnings if isinstance(x, DataWarning)}
        warnings, status = [*self.warnings, *about_data.values(), *left_out], "converged"
        if len(left_out) == len(fits) and not members.has_sure_member:
            warnings.append(ConvergenceWarning(f"{_NO_MEMBER} Its volatility is RiskMetrics'."))
            status = "stalled"
        filtered = self.setup.run_filter(theta)
        found = Estimate(theta, filtered.loglik, status, tuple(at_bounds), tuple(fixed), warnings)
        return EnsembleFit(self.setup, found, filtered)


def _left_out(member: Member, fit: Fit | str) -> Warning:
    reason = fit if isinstance(fit, str) else "Its search found no stable optimum."
    return ModelWarning(f"{_leaving_out(member)}. {reason}")


def _leaving_out(member: Member) -> str:
    return f"The ensemble leaves out its member {member.label}"
