"""The result of fitting or filtering a `Model`."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cvol._base.fit import Estimate
from cvol._base.implausible_risk import Outline
from cvol._base.predictive import Scaled
from cvol._base.returns_fit import ReturnsFit
from cvol._core.garch.online import outline
from cvol._core.numeric.online import Online
from cvol._errors import DataWarning, ModelError
from cvol._util.arguments import Floats, finite_number
from cvol._util.inputs import as_floats, place
from cvol._util.pickling import pickled_in
from cvol._util.sample import Sample
from cvol.garch._derivatives import GarchDerivatives, new_scores
from cvol.garch._model import Model
from cvol.garch._origin import GarchOrigin
from cvol.garch._setup import FilterResult, Setup

if TYPE_CHECKING:
    from cvol._base.summary import Summary, SummaryParts


@pickled_in("cvol")
class Fit(ReturnsFit):
    """What `Model.fit` and `Model.filter` return. Every figure is in the returns' units."""

    _setup: Setup  # for what is built on this family: portfolios, compat, tests of nesting, saving

    def __init__(
        self,
        setup: Setup,
        theta: Floats,
        loglik: float,
        verdict: str,
        at_bounds: tuple[str, ...],
        fixed: tuple[str, ...],
        cautions: Sequence[Warning],
    ) -> None:
        super().__init__(Estimate(theta, loglik, verdict, at_bounds, fixed, cautions))
        self._setup = setup

    @property
    def model(self) -> Model:
        """The model."""
        return self._setup.model

    @property
    def nobs(self) -> int:
        """The number of observations in the likelihood."""
        return self._setup.nobs

    @property
    def partial_loglik(self) -> float:
        """The log-likelihood of the returns alone, ``sum_t ln f(z[t]) - ln(h[t]) / 2``.

        It is `loglik` unless the model has a realized measure, whose density that includes. Only
        this figure can be compared with a model of returns alone; it is not what was maximised.
        """
        if self._setup.realized is None:
            return self.loglik
        dist, origin = self.model.dist, self._origin
        shape = {name: origin.params[name] for name in dist._names()}
        densities = dist.logpdf(origin.std_residuals, **shape)
        return float(np.sum(densities - np.log(self._volatility[-self.nobs :])))

    @property
    def persistence(self) -> float:
        """The share of a variance shock that is carried forward; see each variance model."""
        return self._setup.layout.variance._persistence(self._origin.recursion())

    @property
    def half_life(self) -> float:
        """The periods in which a variance shock halves, ``ln(1/2) / ln(persistence)``.

        EGARCH and realized GARCH use the largest root of their autoregression in ``ln h``, and the
        fractional models the path of a shock's effect. Infinite if shocks never fade.
        """
        return self._setup.layout.variance._half_life(self._origin.recursion())

    @property
    def long_run_variance(self) -> float:
        """The limit of the variance forecast, in squared units; infinite if there is none.

        Regressors stay at their sample means, and it is NaN if it would then be negative. APARCH's
        has no closed form and is simulated; it is NaN if shocks fade too slowly for that, as in
        FIAPARCH. It is also NaN in RCA with an in-mean term.
        """
        self._origin.issue_warnings(resampling=self._origin.needs_residuals)
        return self._long_run

    @cached_property
    def _long_run(self) -> float:
        variance = self._setup.layout.variance._long_run(self._origin.recursion())
        return variance if variance >= 0 else math.nan

    @property
    def kurtosis(self) -> float:
        """The model's ``E e^4 / (E e^2)^2``, which is 3 for normal residuals of constant variance.

        For GARCH(1,1) it is ``k (1 - p^2) / (1 - p^2 - (k - 1) alpha^2)``, with p the persistence
        and k the distribution's kurtosis. Infinite where the fourth moment is. NaN where there is
        no closed form: with variance regressors, in APARCH, in TGARCH with several lags, in CHARMA
        with cross terms, in RCA, and in realized GARCH with a distribution that is not normal.
        """
        if self._setup.layout.x_variance:
            return math.nan
        return self._setup.layout.variance._kurtosis(self._origin.recursion())

    def news_impact(
        self, shocks: ArrayLike | None = None, *, variance: float | None = None
    ) -> "pd.Series[float]":
        """Give the news impact curve: the next variance as a function of today's residual.

        Parameters
        ----------
        shocks : array, optional
            Residuals, in the returns' units. By default 201 across four volatilities each way.
        variance : float, optional
            Today's variance, and that of all earlier periods. By default the long-run variance or,
            where there is none, the sample's mean variance.

        Returns
        -------
        Series
            ``h[t+1]`` in squared units, indexed by ``e[t]``.
        """
        if variance is None:
            variance = self._long_run
            if not 0 < variance < math.inf:
                variance = float(np.nanmean(self._volatility**2))
        elif finite_number("variance", variance) <= 0:
            raise ModelError(f"variance must be positive, not {variance}.")
        if shocks is None:
            shocks = np.linspace(-4, 4, 201) * math.sqrt(variance)
        residuals = as_floats(shocks, "shocks").reshape(-1)
        curve = self._origin.recursion().process(variance, 1).impact(residuals)
        return pd.Series(curve, index=pd.Index(residuals, name="shock"), name="variance")

    # These three differ from the base's only in naming their default, as released.

    def covariance(self, kind: str | None = "robust", *, lags: int | None = None) -> pd.DataFrame:
        """Give `param_covariance`, the covariance matrix of the estimates."""
        return super().covariance(kind, lags=lags)

    def std_errors(
        self, kind: str | None = "robust", *, lags: int | None = None
    ) -> "pd.Series[float]":
        """Give standard errors, by parameter and in its units; see `param_covariance`."""
        return super().std_errors(kind, lags=lags)

    def summary(self, kind: str | None = "robust") -> "Summary":
        """Describe the fit as text, which a notebook shows as tables; see `param_covariance`."""
        return super().summary(kind)

    @cached_property
    def _filtered(self) -> FilterResult:
        return self._setup.run_filter(self._theta)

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
    def _origin(self) -> GarchOrigin:
        return self._setup.origin(self._theta, self._filtered)

    def _find_origin(self) -> GarchOrigin:
        return self._setup.origin(self._theta, self._setup.run_filter(self._theta))

    @cached_property
    def _outline(self) -> Outline:
        """A search sets this from its own filter, which spares making and running another."""
        return outline(self._setup.filter(), self._theta, False)

    def _find_outline(self) -> Outline:
        if self._setup.regressors is None:
            return self._outline
        return math.nan, math.nan, *self._outline[2:]

    def _carried_on(self, window: int) -> tuple[GarchOrigin, Online]:
        return self._setup.carry_on(self._theta, window)

    def _predictives(self) -> Scaled:
        counted = slice(self._setup.hold_back, None)
        mean = self._sample.values[counted] - self._residuals[counted]
        return Scaled(mean, self._volatility[counted], self.model.dist, self._origin.params)

    def _probabilities(self) -> Floats:
        return self.model.dist._cdf(self._origin.std_residuals, self._origin.params)

    def _scores(self) -> dict[str, Floats]:
        setup = self._setup.off_kinks(self._filtered)
        scores = new_scores(setup, self._theta).by_observation(self._theta)
        pairs = zip(self._names, scores, strict=True)
        return {name: row for name, row in pairs if name not in self._implied}

    def _variances_at(self, theta: Floats) -> Floats:
        return self._setup.filter().trace(theta)[1][self._setup.hold_back :]

    def _derivatives(self) -> GarchDerivatives:
        return GarchDerivatives(self._setup.fitted_part, self._theta, self._free)

    def _extended(self, sample: Sample, new: Sample, **inputs: Any) -> Self:
        setup = self._setup.extended(sample, new, **inputs)
        found = self._estimate._replace(loglik=setup.loglik(self._theta))
        return cast(Self, new_fit(setup, found))

    def _warnings_of_last(self, count: int) -> list[Warning]:
        from cvol._base.plausibility import is_stray, stray

        warnings, measures = super()._warnings_of_last(count), self._setup.measures
        if measures is not None:
            params = self._origin.params
            strays = is_stray(self.model, params, measures[-count:], self._volatility[-count:])
            if strays.any():
                where = place(self._sample.index, len(measures) - count + int(np.argmax(strays)))
                warnings.append(DataWarning(stray(f"The realized measure given at {where} is")))
        return warnings

    def _summary_parts(self, kind: str) -> "SummaryParts":
        from cvol.garch._summary import summary_parts

        return summary_parts(self)

    @property
    def _names(self) -> tuple[str, ...]:
        return self._setup.layout.names

    @property
    def _implied(self) -> tuple[str, ...]:
        return tuple(self._setup.unsearched)

    @property
    def _unidentified(self) -> tuple[str, ...]:
        is_repeated = self.model.in_mean and self._setup.layout.has_level_twice(self._fixed)
        return ("in_mean",) if is_repeated else ()

    @property
    def _parameter_count(self) -> int:
        # A targeted omega is taken from the data too, and so is no cheaper than an estimated one.
        return len(self._estimated) + self._setup.targeted


def new_fit(setup: Setup, found: Estimate) -> Fit:
    """Return the fit with these estimates."""
    return Fit(
        setup,
        found.theta,
        loglik=found.loglik,
        verdict=found.status,
        at_bounds=found.at_bounds,
        fixed=found.fixed,
        cautions=found.warnings,
    )
