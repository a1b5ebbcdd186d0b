"""A model, a sample and a start-up rule: all that defines a likelihood."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from cvol._base.origin import NO_VALUES
from cvol._core.garch.filter import Filter
from cvol._core.garch.inputs import Inputs
from cvol._core.garch.likelihood import Likelihood
from cvol._core.garch.online import GarchOnline
from cvol._core.garch.startup import Rule, Startup
from cvol._core.garch.system import System
from cvol._errors import DataError, ModelError
from cvol._util.arguments import Floats, finite_number, flag, one_of, whole_number
from cvol._util.inputs import place
from cvol._util.pickling import pickled_as
from cvol._util.regressors import read_columns
from cvol._util.sample import Sample, read_sample
from cvol.components._layout import Layout
from cvol.components._measures import check_presence, read_measures
from cvol.components._regressors import regression_terms
from cvol.garch._origin import GarchOrigin

if TYPE_CHECKING:
    from cvol.garch._model import Model

_RULES = {
    "sample": Rule.SAMPLE,
    "presample": Rule.PRESAMPLE,
    "backcast": Rule.BACKCAST,
    "smoothed": Rule.SMOOTHED,
}
_BACKCAST_DECAY = 0.94
_BACKCAST_LENGTH = 75
ON_KINK = 1e-10  # a standardized residual below this is 0 but for rounding


class FilterResult(NamedTuple):
    """What a filter leaves behind."""

    residuals: Floats
    volatility: Floats
    history: Floats


@pickled_as("Setup")
@dataclass(slots=True)
class Setup:
    """Plain data, so that a result pickles; kernels are built from it when needed."""

    layout: Layout
    sample: Sample
    regressors: Floats | None  # a row for each of the mean's, then for each of the variance's
    init: str | float
    hold_back: int
    targeted: bool
    warnings: list[Warning]  # about the sample
    realized: Floats | None = None

    def __post_init__(self) -> None:
        self.hold_back = whole_number("hold_back", self.hold_back, 0, 2**31)
        self.targeted = flag("variance_targeting", self.targeted)
        if self.targeted and (self.layout.explanatory or not self.model.variance._can_target):
            raise ModelError(
                f"{self.model.variance}{' with x_variance' * bool(self.layout.explanatory)} has no "
                "long-run variance to target. Drop variance_targeting."
            )
        if isinstance(self.init, str):
            self.init = one_of("init, unless it is a number,", self.init, _RULES)
            return
        self.init = finite_number("init", self.init)
        takes_logs = self.model.variance._exponential or self.model.in_mean == "log-variance"
        if self.init < 0 or (self.init == 0 and takes_logs):
            raise ModelError(
                f"init={self.init:g} cannot be the pre-sample variance of {self.model!r}. "
                "Give a positive number."
            )

    @property
    def model(self) -> "Model":
        """The model."""
        return cast("Model", self.layout.model)

    @property
    def unsearched(self) -> dict[str, float]:
        """The parameters that follow from the others and the sample."""
        return self.layout.unsearched(self.targeted)

    @property
    def nobs(self) -> int:
        """How many observations count in the likelihood."""
        return len(self.sample.values) - self.hold_back

    @property
    def measures(self) -> Floats | None:
        """The logs of the realized measure, which is how kernels take it."""
        return None if self.realized is None else np.log(self.realized)

    def require(self, least: int) -> None:
        """Refuse a sample with fewer observations than this in the likelihood."""
        if self.nobs < least:
            held = f" after hold_back={self.hold_back}" if self.hold_back else ""
            raise DataError(
                f"Too few returns: {max(self.nobs, 0)} observations{held}, and {self.model!r} "
                f"needs at least {least}. Supply a longer series."
            )

    def filter(self, system: System | None = None) -> Filter:
        """Return a new compiled filter over the sample."""
        if isinstance(self.init, str):
            rule, given = (
                _RULES[self.init],
                self.fitted_part.backcast() if self.init == "backcast" else 0.0,
            )
        else:
            rule, given = Rule.GIVEN, self.init
        system = system or self.layout.system()
        fitted = self.sample.fitted
        inputs = Inputs(system, self.sample.values, self.regressors, self.measures, fitted)
        # After `extend`, omega must stay as it was targeted.
        targeted = self.targeted and fitted is None
        return Filter(Startup(inputs, rule, given, self.hold_back), targeted)

    def loglik(self, theta: Floats, kernel: Filter | None = None) -> float:
        """Return the log-likelihood at given parameters, or say where it is not finite."""
        kernel = kernel or self.filter()
        loglik, _ = Likelihood(kernel).value_and_gradient(theta)
        if math.isfinite(loglik):
            return loglik
        residuals, variances, _ = kernel.trace(theta)
        with np.errstate(all="ignore"):
            usable = np.isfinite(residuals**2 / variances + np.log(variances))
        row = self.hold_back + int(np.argmin(usable[self.hold_back :]))
        raise ModelError(
            f"At these parameters the likelihood is not finite: the variance is "
            f"{variances[row]:g} at {place(self.sample.index, row)}. Check that the parameters "
            "are in the units of the returns, that the returns vary, and that no regressor takes "
            "the variance below zero."
        )

    def off_kinks(self, filtered: FilterResult) -> "Setup":
        """Return the same, with each residual that is 0 but for rounding made a slight rise.

        An optimum often rests on the kink of ``|e|``. The scores differ on its two sides, and
        rounding, and so the units, would choose between them.
        """
        lift = ON_KINK * filtered.volatility
        on_kink = np.abs(filtered.residuals) < lift
        if not on_kink.any():
            return self
        values = self.sample.values + np.where(on_kink, lift - filtered.residuals, 0.0)
        return replace(self, sample=replace(self.sample, values=values))

    def run_filter(self, theta: Floats) -> FilterResult:
        """Run the filter at these parameters."""
        residuals, variances, history = self.filter().trace(theta)
        return FilterResult(residuals, np.sqrt(variances, out=variances), history)

    def origin(self, theta: Floats, filtered: FilterResult) -> GarchOrigin:
        """Return where that run ends."""
        z = (filtered.residuals / filtered.volatility)[self.hold_back :]
        origin = GarchOrigin(
            model=self.model,
            layout=self.layout,
            theta=theta,
            history=filtered.history,
            returns=self.sample.values[self.hold_back :],
            std_residuals=z,
        )
        return self._with_usual_terms(origin)

    def _with_usual_terms(self, origin: GarchOrigin) -> GarchOrigin:
        if self.regressors is None:
            return origin
        terms = regression_terms(self.layout, origin.theta, self.regressors)
        usual = terms.mean(axis=1)
        last = float(terms[1, -1])
        return replace(origin, last_outside=last, usual_outside=float(usual[1]), usual_terms=usual)

    def carry_on(self, theta: Floats, window: int) -> tuple[GarchOrigin, GarchOnline]:
        """Return where a run ends, and a kernel there, which alone keeps any past values."""
        kernel = GarchOnline(self.layout.system())
        kernel.follow(self.filter(), theta, window)
        origin = GarchOrigin(
            model=self.model,
            layout=self.layout,
            theta=theta,
            history=kernel.history(),
            returns=NO_VALUES,
            std_residuals=NO_VALUES,
        )
        return self._with_usual_terms(origin), kernel

    def window(self, first: int, stop: int) -> "Setup":
        """Return the same for a stretch of the sample."""
        sample = self.sample.window(first, stop)
        regressors = None if self.regressors is None else self.regressors[:, first:stop].copy()
        realized = None if self.realized is None else self.realized[first:stop]
        return replace(self, sample=sample, regressors=regressors, realized=realized, warnings=[])

    @property
    def fitted_part(self) -> "Setup":
        """The same for the periods on which the estimates rest."""
        return self if self.sample.fitted is None else self.window(0, self.sample.fitted)

    def extended(
        self, sample: Sample, new: Sample, x_mean: object, x_variance: object, realized: object
    ) -> "Setup":
        """Return the same for a longer sample, which ends with `new`."""
        from cvol._base.extension import new_regressors

        check_presence(self.model.variance, realized)
        rows = new_regressors(self.layout, new, x_mean, x_variance)
        regressors = None if self.regressors is None else np.hstack([self.regressors, rows])
        measures = None
        if self.realized is not None:
            added = read_measures(realized, new.given_length, new.kept, new.labels)
            measures = np.append(self.realized, added)
        return replace(self, sample=sample, regressors=regressors, realized=measures)

    def mean_design(self) -> Floats:
        """Return a column of ones if the mean has a level, then the mean's regressors."""
        ones = np.ones((int("mu" in self.layout.names), len(self.sample.values)))
        if self.regressors is None:
            return ones.T
        return np.vstack([ones, self.regressors[: len(self.layout.x_mean)]]).T

    def backcast(self) -> float:
        """Return the pre-sample variance of the rule of that name."""
        values, lags = self.sample.values, self.model.mean._autoregressive_lags()
        first = max((self.hold_back, *lags))
        design = np.column_stack(
            [self.mean_design()[first:], *(values[first - lag : -lag] for lag in lags)]
        )
        design /= np.abs(design).max(axis=0).clip(1e-300)
        residuals = values[first:] - design @ np.linalg.lstsq(design, values[first:], rcond=None)[0]
        squares = residuals[:_BACKCAST_LENGTH] ** 2
        return float(np.average(squares, weights=_BACKCAST_DECAY ** np.arange(len(squares))))


def set_up(
    model: "Model",
    returns: object,
    *,
    x_mean: object = None,
    x_variance: object = None,
    realized: object = None,
    init: str | float = "sample",
    hold_back: int = 0,
    targeted: bool = False,
) -> Setup:
    """Return the setup for a caller's arguments, or raise."""
    check_presence(model.variance, realized)
    sample, warnings = read_sample(returns, may_trend=x_mean is not None)
    kept, measure = sample.kept, None
    if realized is not None:
        measure = read_measures(realized, sample.given_length, kept, sample.labels)
    if x_mean is None and x_variance is None:
        return Setup(model._layout, sample, None, init, hold_back, targeted, warnings, measure)
    reason = f"the returns have {sample.given_length:,} rows"
    in_mean, in_variance = (
        read_columns(argument, given, sample.given_length, reason, kept, sample.labels)
        for argument, given in (("x_mean", x_mean), ("x_variance", x_variance))
    )
    layout = Layout(model, tuple(in_mean), tuple(in_variance))
    rows = np.array([*in_mean.values(), *in_variance.values()])
    return Setup(layout, sample, rows, init, hold_back, targeted, warnings, measure)
