"""The result of fitting or filtering a model with a hidden volatility."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cvol._base.fit import Estimates
from cvol._base.forecast import Forecast
from cvol._base.latent_forecast import LatentForecast
from cvol._base.latent_model import LatentModel
from cvol._base.origin import Future, Track
from cvol._base.sandwich import assemble, differences, newey_west, usual_lags
from cvol._util.arguments import DEFAULT_PATHS, DEFAULT_SEED, Floats, Seed, one_of, whole_number
from cvol._util.limits import LONGEST_HORIZON
from cvol._util.sample import Sample
from cvol.series._model import Estimate

if TYPE_CHECKING:
    from cvol._base.loss import LossLaw
    from cvol._base.summary import Summary


class LatentFit(Estimates):
    """What such a model's `fit` and `filter` return. Every figure is in the returns' units."""

    def __init__(self, model: LatentModel[Any], sample: Sample, found: Estimate) -> None:
        super().__init__(
            found.theta, found.loglik, found.verdict, found.at_bounds, found.fixed, found.cautions
        )
        self._model = model
        self._sample = sample

    def __getstate__(self) -> dict[str, object]:
        return {
            name: value
            for name, value in self.__dict__.items()
            if not isinstance(getattr(type(self), name, None), cached_property)
        }

    def __repr__(self) -> str:
        name = type(self).__name__
        return f"<{name} of {self.model!r}: {self.nobs} observations, loglik {self.loglik:.4f}>"

    @property
    def model(self) -> Any:
        """The model."""
        return self._model

    @property
    def nobs(self) -> int:
        """The number of observations in the likelihood."""
        return len(self._sample.values)

    @property
    def volatility(self) -> "pd.Series[float]":
        """The standard deviation of each return given those before it, as in `Fit.volatility`."""
        return self._sample.series(np.sqrt(self._track.variance), "volatility")

    @property
    def residuals(self) -> "pd.Series[float]":
        """Each return less its mean given those before it."""
        return self._sample.series(self._sample.values - self._track.mean, "residual")

    @property
    def std_residuals(self) -> "pd.Series[float]":
        """`residuals` over `volatility`. That is uncertain, so their tails exceed the law's."""
        return (self.residuals / self.volatility).rename("std_residual")

    def covariance(self, kind: str | None = None, *, lags: int | None = None) -> pd.DataFrame:
        """Give the covariance matrix of the estimates.

        Parameters
        ----------
        kind : {"robust", "hessian", "opg", "hac"}, optional
            As in `Fit.covariance`. By default ``"robust"``, unless the model says otherwise.
        lags : int, optional
            For ``"hac"`` only; by default ``floor(1.2 nobs^(1/3))``.

        Returns
        -------
        DataFrame
            NaN for fixed parameters, and for any that the data do not determine.

        Warns
        -----
        ModelWarning
            If an estimate is on a bound, or is not determined.
        """
        return self._covariance_table(self._kind(kind), lags)

    def std_errors(self, kind: str | None = None, *, lags: int | None = None) -> "pd.Series[float]":
        """Give standard errors, the roots of the diagonal of `covariance`, by parameter."""
        return self._error_series(self._kind(kind), lags)

    def summary(self, kind: str | None = None) -> "Summary":
        """Describe the fit, with standard errors of the given kind; see `covariance`.

        Returns
        -------
        str
            Plain text, which a notebook shows as tables.
        """
        from cvol._base.summary import compose

        return compose(self, self._kind(kind), *self._summary_parts(), {})

    def forecast(
        self, horizon: int = 1, *, paths: int = DEFAULT_PATHS, seed: Seed = DEFAULT_SEED
    ) -> Forecast:
        """Forecast the mean and ``E h[T+k]``, averaging over the hidden state as filtered at T.

        Parameters
        ----------
        horizon, paths, seed
            As in `Fit.forecast`.

        Returns
        -------
        Forecast
        """
        horizon = whole_number("horizon", horizon, 1, LONGEST_HORIZON)
        return LatentForecast(self._future, self._model._description(), horizon, paths, seed)

    def value_at_risk(
        self,
        level: float = 0.99,
        horizon: int = 1,
        *,
        side: str = "long",
        method: str = "parametric",
        value: float | None = None,
        units: str | None = None,
        paths: int = DEFAULT_PATHS,
        seed: Seed = DEFAULT_SEED,
    ) -> float:
        """Give the loss that is exceeded with probability ``1 - level``, as a positive number.

        For one period it is a quantile of the mixture over the hidden state, which has fatter
        tails than the law at the expected variance. For more, each path draws its own state.

        Parameters
        ----------
        level, horizon, side, method, value, units, paths, seed
            As in `Fit.value_at_risk`. ``"fhs"`` and ``"gpd"`` serve one period only.

        Returns
        -------
        float
            In the units of the returns, or of `value`.
        """
        return self._losses(horizon, side, method, value, units, paths, seed).value_at_risk(level)

    def expected_shortfall(
        self,
        level: float = 0.975,
        horizon: int = 1,
        *,
        side: str = "long",
        method: str = "parametric",
        value: float | None = None,
        units: str | None = None,
        paths: int = DEFAULT_PATHS,
        seed: Seed = DEFAULT_SEED,
    ) -> float:
        """Give the mean loss beyond `value_at_risk`, which takes the same arguments.

        Returns
        -------
        float
            Positive, in the units of the returns or of `value`.

        Warns
        -----
        ModelWarning
            For a short position in money, where the exact figure is infinite.
        """
        return self._losses(horizon, side, method, value, units, paths, seed).shortfall(level)

    def _summary_parts(self) -> tuple[str, list[tuple[str, str]], list[tuple[str, str]], list[str]]:
        """Return the title, the facts, the figures and the notes."""
        from cvol._base.summary import span_text, titled

        return (
            titled(self._sample, self._model._description()),
            [("Observations", f"{self.nobs:,}, {span_text(self._sample, -self.nobs)}")],
            self._figures(),
            ["Figures are per period, in the units of the returns.", *self._notes()],
        )

    def _figures(self) -> list[tuple[str, str]]:
        """Return the rows that the summary adds after the criteria."""
        return []

    def _notes(self) -> list[str]:
        """Return the sentences that the summary adds."""
        return []

    @cached_property
    def _track(self) -> Track:
        return self._model._filter(self._theta, self._sample.values, len(self._sample.values))

    @cached_property
    def _future(self) -> Future:
        return self._track.future(len(self._sample.values))

    def _losses(
        self,
        horizon: int,
        side: str,
        method: str,
        value: float | None,
        units: str | None,
        paths: int,
        seed: object,
    ) -> "LossLaw":
        from cvol._base.latent_losses import check_method, losses_after
        from cvol._base.loss import METHODS
        from cvol._base.position import read_position

        horizon = whole_number("horizon", horizon, 1, LONGEST_HORIZON)
        check_method(method := one_of("method", method, METHODS), horizon)
        position = read_position(side, value, units, horizon, self._sample.deviation)
        history = self._track, self._sample.values, slice(None)
        return losses_after(self._future, *history, horizon, position, method, paths, seed)

    @property
    def _return_deviation(self) -> float:
        return self._sample.deviation

    @property
    def _names(self) -> tuple[str, ...]:
        return self._model.param_names

    @property
    def _free(self) -> list[int]:
        return [k for k, name in enumerate(self._names) if name not in self._fixed]

    @property
    def _parameter_count(self) -> int:
        return len(self._free)

    @property
    def _covariance_kinds(self) -> tuple[str, ...]:
        """The first is the default."""
        return ("robust", "hessian", "opg", "hac")

    def _kind(self, kind: str | None) -> str:
        return self._covariance_kinds[0] if kind is None else kind

    def _find_covariance(self, kind: str, lags: int | None) -> tuple[Floats, str]:
        model, values, free = self._model, self._sample.values, self._free

        def gradient(theta: Floats) -> tuple[float, Floats]:
            slopes = model._scores(theta, values)[free].sum(axis=1)
            return float(slopes.sum()), slopes

        scores = model._scores(self._theta, values)[free]
        bread = meat = scores @ scores.T
        if kind != "opg":
            rows = differences(gradient, self._theta, free, np.diag(meat))
            bread = -(rows + rows.T) / 2
        if kind == "hac":
            meat = newey_west(scores, usual_lags(self.nobs) if lags is None else lags)
        is_sandwich = kind in ("robust", "hac")
        return assemble(
            self._names, free, bread, meat if is_sandwich else None, self._at_bounds, kind
        )
