"""The heterogeneous autoregression, by least squares."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cvol._base.fit import Estimate
from cvol._base.problem import Spans
from cvol._base.sandwich import Derivatives, usual_lags
from cvol._core.arima.heterogeneous import means, scores_and_hessian
from cvol._core.arima.standardized import largest_size
from cvol._errors import DataError, ModelError
from cvol._util.arguments import Floats, NamedValues, ParamValues, Returns, Seed, flag, whole_number
from cvol._util.parameters import read_all
from cvol._util.pickling import pickled_in
from cvol._util.workers import Stop
from cvol.components._lags import named, read_lags
from cvol.series._data import Observations, read_transform, transformed
from cvol.series._fit import SeriesFit
from cvol.series._har_paths import forecast_rule, predict_from, refits
from cvol.series._har_terms import (
    design,
    error_variance,
    extended_inputs,
    read_inputs,
    regress_holding,
)
from cvol.series._model import OneStep, SeriesModel, call_text
from cvol.series._prediction import LONGEST_HORIZON, Prediction
from cvol.series._simulation import simulate_har

_LAGS = (1, 5, 22)


@pickled_in("cvol")
@dataclass(frozen=True, init=False, repr=False)
class HAR(SeriesModel):
    """Corsi's heterogeneous autoregression of realized variance, by least squares.

    ``RV[t+1] = const + rv1 RV[t] + rv5 RV5[t] + rv22 RV22[t] + e[t+1]``

    ``RVk[t]`` is the mean of the k days up to t, and other measures are averaged in the same way.
    Standard errors are Newey and West's. The likelihood is Gaussian, given the first days, and the
    criteria count the error variance as a parameter.

    The plain model forecasts by iterating (``method`` is ``"exact"``). No other form says what its
    own regressors will be, so each step after the first has a regression of its own on the same
    regressors, estimated from the sample even after `filter` (``"direct"``).

    Parameters
    ----------
    lags : sequence of int, default (1, 5, 22)
        The days in each mean.
    jumps : bool or sequence of int, default False
        Add ``jump1 max(RV - bipower, 0)``, or its means over these days.
    semivariance : bool, default False
        Replace the daily term by ``down1 semivariance_down + up1 semivariance_up``.
    leverage : bool or sequence of int, default False
        Add ``leverage_k min(mean return over k days, 0)``, for each of `lags` or of these days.
    quarticity : bool or sequence of int, default False
        HARQ: add ``quarticity1 sqrt(RQ) RV``, or the same of means over these days. The root is
        not centred, which changes only ``rv1``. Not with a transform.
    horizon : int, default 1
        Explain the mean of this many coming days. Forecasts then come in blocks of that length,
        each step of which holds the mean of its block.
    transform : {"log", "sqrt"}, optional
        Take that of each mean, on both sides. In logs, a jump enters as ``ln(1 + jump / RV)``.
        Forecasts are still of the series itself.
    """

    lags: tuple[int, ...]
    jumps: tuple[int, ...]
    semivariance: bool
    leverage: tuple[int, ...]
    quarticity: tuple[int, ...]
    horizon: int
    transform: str | None

    _capabilities = replace(
        SeriesModel._capabilities,
        options=(
            "bipower",
            "quarticity",
            "semivariance_down",
            "semivariance_up",
            "returns",
            "fixed",
        ),
        std_errors=("hac", "robust", "hessian"),
        reasons={
            **SeriesModel._capabilities.reasons,
            "kind='opg'": "least squares assumes no distribution, which those errors need",
        },
    )

    def __init__(
        self,
        lags: Iterable[int] = _LAGS,
        *,
        jumps: bool | Iterable[int] = False,
        semivariance: bool = False,
        leverage: bool | Iterable[int] = False,
        quarticity: bool | Iterable[int] = False,
        horizon: int = 1,
        transform: str | None = None,
    ) -> None:
        if not (lags := _days("lags", lags, _LAGS)):
            raise ModelError("lags is empty. List the days in each mean, as in (1, 5, 22).")
        self.__dict__.update(
            lags=lags,
            jumps=_days("jumps", jumps, (1,)),
            semivariance=flag("semivariance", semivariance),
            leverage=_days("leverage", leverage, lags),
            quarticity=_days("quarticity", quarticity, (1,)),
            horizon=whole_number("horizon", horizon, 1, LONGEST_HORIZON),
            transform=read_transform(transform),
        )
        if self.semivariance and 1 not in lags:
            raise ModelError("semivariance splits the daily term, so lags must include 1.")
        if self.quarticity and self.transform:
            raise ModelError(
                "The quarticity term corrects for the error in the variance itself, not in its "
                f"{self.transform}. Drop quarticity or transform."
            )

    def __repr__(self) -> str:
        forms = ("jumps", "semivariance", "leverage", "quarticity")
        return call_text(
            self,
            lags=None if self.lags == _LAGS else self.lags,
            **{name: getattr(self, name) or None for name in forms},
            horizon=None if self.horizon == 1 else self.horizon,
        )

    @property
    def param_names(self) -> tuple[str, ...]:
        """The names of the parameters, in the order of ``fit.params``."""
        return _param_names(self)

    def fit(
        self,
        series: Returns,
        *,
        bipower: "Returns | None" = None,
        quarticity: "Returns | None" = None,
        semivariance_down: "Returns | None" = None,
        semivariance_up: "Returns | None" = None,
        returns: "Returns | None" = None,
        fixed: "NamedValues | None" = None,
    ) -> SeriesFit:
        """Estimate by least squares.

        Parameters
        ----------
        series : Series, array or DataFrame
            Realized variance, oldest first, in any units. Or the table of `cvol.realized.daily`,
            of which the model takes ``rv`` and the columns that it needs, with log returns from
            ``close``.
        bipower, quarticity, semivariance_down, semivariance_up, returns : Series or array, optional
            The same as separate series, each dated by its own day and matched as a regressor of
            `Model.fit` is. They take the place of the table's. The first return is not used.
        fixed : mapping, optional
            Values at which to hold any of the coefficients, in the units of ``fit.params``. The
            others minimise the squared errors that those leave. In a ``"direct"`` forecast, a term
            fixed at 0 is out of every step's regression. Any other value holds in the first
            regression only, and a forecast that needs more gives a `ModelWarning`.

        Returns
        -------
        SeriesFit
        """
        problem = self._problem(
            series,
            bipower=bipower,
            quarticity=quarticity,
            semivariance_down=semivariance_down,
            semivariance_up=semivariance_up,
            returns=returns,
            fixed=fixed,
        )
        return problem.fit()._issue_warnings()

    def filter(
        self,
        series: Returns,
        params: ParamValues,
        *,
        bipower: "Returns | None" = None,
        quarticity: "Returns | None" = None,
        semivariance_down: "Returns | None" = None,
        semivariance_up: "Returns | None" = None,
        returns: "Returns | None" = None,
    ) -> SeriesFit:
        """Run the model at given coefficients, by name or in order, on the data of `fit`.

        The error variance is the mean square of the residuals that they leave. To carry a fit on
        through later values with no look-ahead, use `SeriesFit.extend`.
        """
        inputs = bipower, quarticity, semivariance_down, semivariance_up, returns
        return self._filter(self._observe(series, *inputs), params)

    def simulate(
        self,
        params: ParamValues,
        nobs: int,
        *,
        seed: "Seed | None" = None,
        burn: int = 500,
        error_variance: float | None = None,
        log_std: float | None = None,
        initial_value: float | None = None,
    ) -> pd.DataFrame:
        """Draw one path of the model.

        The coefficients give each day's expectation `m` on the scale of the model, and say nothing
        of the errors. By default those are in proportion to the level, as a realized variance's
        are, so the path stays positive. With `z` standard normal and `s` for `log_std`:

        - no transform: ``RV = m exp(s z - s^2 / 2)``
        - ``"sqrt"``: ``sqrt(RV) = m exp(s z / 2 - s^2 / 8)``
        - ``"log"``: ``ln RV = m + s z``

        Parameters
        ----------
        params : mapping or sequence
            Every coefficient, by name or in the order of `param_names`.
        nobs : int
            The length of the path.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same path. Without one, each call differs.
        burn : int, default 500
            Periods drawn first and thrown away.
        error_variance : float, optional
            Instead add normal errors of this variance to `m`, as the likelihood assumes. A fit's
            is ``fit.error_variance.iloc[-1]``. Without a transform the path may then be negative.
        log_std : float, optional
            The standard deviation of ``ln RV`` given the past, without units. The default, 0.5, is
            a round figure for daily realized variance, and is not estimated from any fit.
        initial_value : float, optional
            The series on every day before the first, in its own units. By default that at which
            `m` rests, ``const / (1 - sum of the other coefficients)``.

        Returns
        -------
        DataFrame
            Columns ``value``, in the units of the series itself, and ``error_variance``, the
            variance of that period's error on the scale of the model.

        Raises
        ------
        ModelError
            With `jumps`, `semivariance`, `leverage`, `quarticity` or a `horizon` above 1, since
            the model then does not describe its own regressors.

        Warns
        -----
        ModelWarning
            If proportional errors meet an `m` that is not positive. The path's smallest value so
            far then stands in.
        """
        return simulate_har(
            self,
            params,
            nobs,
            seed=seed,
            burn=burn,
            error_variance=error_variance,
            log_std=log_std,
            initial_value=initial_value,
        )

    @property
    def _first(self) -> int:
        """The first period that has all its regressors."""
        first = max(self.lags + self.jumps + self.quarticity)
        return max(first, self.leverage[-1] + 1) if self.leverage else first

    def _observe(
        self,
        series: object,
        bipower: object = None,
        quarticity: object = None,
        semivariance_down: object = None,
        semivariance_up: object = None,
        returns: object = None,
    ) -> Observations:
        given = {
            "bipower": bipower,
            "quarticity": quarticity,
            "semivariance_down": semivariance_down,
            "semivariance_up": semivariance_up,
            "returns": returns,
        }
        return read_inputs(self, series, given)

    def _names(self, data: Observations) -> tuple[str, ...]:
        return self.param_names

    def _extended(self, data: Observations, new_values: object, **inputs: object) -> Observations:
        return extended_inputs(self, data, new_values, inputs)

    def _counted(self, data: Observations) -> range:
        return range(self._first, len(data) - self.horizon + 1)

    def _parameter_count(self, fit: SeriesFit) -> int:
        return len(fit._estimated) + 1

    def _shortest(self, data: Observations) -> int:
        return self._first + self.horizon + 2 * len(self._names(data))

    def _regression(self, data: Observations) -> tuple[Floats, Floats]:
        """Return the design, and the target of each counted period."""
        first, targets = self._first, data.sample.values
        if self.horizon == 1:
            targets = targets[first:]
        else:
            targets = means(targets, (self.horizon,), first + self.horizon)[0]
        return design(self, data, first), transformed(targets, self.transform)

    def _maximize(self, data: Observations, held: Mapping[str, float] | None = None) -> Estimate:
        held = held or {}
        rows, targets = self._regression(data)
        thetas, variances = regress_holding(rows, targets, self._names(data), range(1), held)
        return Estimate(thetas[0], _loglik(targets, variances.item()), fixed=tuple(held))

    def _evaluate(self, data: Observations, params: object) -> Estimate:
        theta = read_all(self, self._names(data), params)
        data.require(self._first + self.horizon + 1, self)
        rows, targets = self._regression(data)
        fitted = targets[: len(self._counted(data.fitted_part))]
        variance = error_variance(theta, rows, fitted)
        loglik = _loglik(fitted, variance)
        if len(new := targets[len(fitted) :]):  # after `extend`, the variance stays as it was
            ratio = error_variance(theta, rows[:, len(fitted) :], new) / variance
            loglik -= len(new) * (math.log(2 * math.pi * variance) + ratio) / 2
        return Estimate(theta, loglik, "given")

    def _one_step(self, data: Observations, theta: Floats) -> OneStep:
        rows, targets = self._regression(data)
        mean, variance, residuals = np.full((3, len(data)), np.nan)
        mean[self._first :] = theta @ rows[:, :-1]
        fitted = len(self._counted(data.fitted_part))
        variance[self._first :] = error_variance(theta, rows, targets[:fitted])
        counted = self._counted(data)
        residuals[counted] = targets - mean[counted]
        return OneStep(Prediction(mean, variance), residuals)

    def _predict(self, fit: SeriesFit, future: Floats) -> Prediction:
        data = fit._data
        horizon = future.shape[1]
        estimate = fit._estimate
        rule = forecast_rule(self, data.fitted_part, estimate.theta, horizon, estimate.fixed)
        found = self._predict_from(data, np.array([[0, len(data)]]), rule[None], horizon)
        return Prediction(found.mean[0], found.error_variance[0], found.method)

    def _refits(
        self, data: Observations, spans: Spans, horizon: int, stop: Stop
    ) -> Iterator[Floats | str]:
        return refits(self, data, spans, horizon)

    def _predict_from(
        self, data: Observations, windows: NDArray[np.intp], rules: Floats, horizon: int
    ) -> Prediction:
        return predict_from(self, data, windows[:, 1], rules, horizon)

    @property
    def _iterates(self) -> bool:
        return self == HAR(self.lags)

    def _usual_lags(self, nobs: int) -> int:
        # Targets of several days overlap, and the weights fall to nothing at the last lag.
        return min(max(usual_lags(nobs), 2 * self.horizon), nobs - 1)

    def _derivatives(self, data: Observations, theta: Floats, free: list[int]) -> Derivatives:
        return _LeastSquares(self, data, theta, free)

    def _notes(self, fit: SeriesFit, kind: str) -> list[str]:
        notes = []
        if fit._estimate.status != "given" and str(kind).lower() == "hac":
            lags = self._usual_lags(fit._fitted_nobs or fit.nobs)
            notes.append(f"Newey-West standard errors, with {lags} lags.")
        if self.horizon > 1:
            notes.append(
                f"The target is the mean of {self.horizon} days. Those overlap, so the likelihood "
                "and the criteria overstate the evidence."
            )
        return notes


class _LeastSquares(Derivatives):
    """Those of the Gaussian likelihood, at the mean squared residual."""

    def __init__(self, model: HAR, data: Observations, theta: Floats, free: list[int]) -> None:
        super().__init__(free)
        self._model = model
        self._scores, self._hessian = scores_and_hessian(*model._regression(data), theta, free)

    def scores(self) -> Floats:
        return self._scores.copy()

    def hessian(self) -> Floats:
        return self._hessian

    def default_lags(self, nobs: int) -> int:
        return self._model._usual_lags(nobs)


@lru_cache(maxsize=256)
def _param_names(model: HAR) -> tuple[str, ...]:
    own = named("rv", model.lags)
    return (
        "const",
        *(("down1", "up1", *own[1:]) if model.semivariance else own),
        *named("jump", model.jumps),
        *named("leverage", model.leverage),
        *named("quarticity", model.quarticity),
    )


def _days(name: str, given: object, usual: tuple[int, ...]) -> tuple[int, ...]:
    if given is usual:
        return usual
    if isinstance(given, bool | np.bool_):
        return usual if given else ()
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise ModelError(f"{name} must list the days in each mean, as in {usual}, not {given!r}.")
    return read_lags(name, given)


def _loglik(targets: Floats, variance: float) -> float:
    size = largest_size(targets)
    if not 1e-22 * size * size < variance < math.inf:
        raise DataError(
            "The model explains the series exactly, or its errors overflow, so there is no "
            "likelihood. Check the column and its source."
        )
    return -len(targets) * (math.log(2 * math.pi * variance) + 1) / 2
