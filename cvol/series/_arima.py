"""ARIMA, by the exact Gaussian likelihood."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cvol._base.fit import Estimate
from cvol._base.problem import Spans
from cvol._base.sandwich import Derivatives, differences, negative_hessian
from cvol._core.arima.exact import ExactArma
from cvol._core.arima.prediction import innovations
from cvol._errors import ConvergenceWarning, ModelError
from cvol._util.arguments import (
    Floats,
    NamedValues,
    ParamValues,
    Regressors,
    Returns,
    Seed,
    flag,
    whole_number,
)
from cvol._util.parameters import read_all
from cvol._util.pickling import pickled_in
from cvol._util.regression import check_rank
from cvol._util.workers import Stop
from cvol.components._lags import HIGHEST_ORDER, Lags, read_lags, shortest_form
from cvol.series._arima_paths import predict, predict_from, refits
from cvol.series._arma_constrained import ConstrainedSearch
from cvol.series._arma_follower import worth_following
from cvol.series._arma_held import held_side
from cvol.series._arma_limits import weight_names
from cvol.series._arma_search import ArmaSearch
from cvol.series._data import Observations, observe, read_transform
from cvol.series._fit import SeriesFit
from cvol.series._model import OneStep, SeriesModel, call_text
from cvol.series._prediction import Prediction
from cvol.series._simulation import simulate_arima

if TYPE_CHECKING:
    from cvol._base.selection import Selection

_STALLED = (
    "The search ended where the first-order conditions do not hold, so the estimates may not be "
    "the optimum. Try lower orders, or another order of differencing."
)


@pickled_in("cvol")
@dataclass(frozen=True, init=False, repr=False)
class ARIMA(SeriesModel):
    """A regression with ARIMA errors, fitted by the exact Gaussian likelihood.

    ``w[t] = (1 - L)^d (y[t] - sum_k b_k x_k[t]) - mu``

    ``w[t] = sum_i ar_i w[t-i] + sum_j ma_j e[t-j] + e[t]``, with ``Var e = sigma2``.

    `y` is the series after any transform. `mu` is the mean of its differences, not an intercept.
    The likelihood is that of the differences. Estimates are stationary and invertible.

    Parameters
    ----------
    ar : int or sequence of int, default 0
        An order, meaning every lag up to it, or the chosen lags, as in ``ar=[1, 5]``; at most 100.
    d : int, default 0
        How often to difference, up to 2.
    ma : int or sequence of int, default 0
        As `ar`.
    constant : bool, optional
        Whether there is a `mu`. By default only without differencing; with it, `mu` is a drift.
    transform : {"log", "sqrt"}, optional
        Model that of the series. Forecasts are still of the series itself.
    """

    ar: tuple[int, ...]
    d: int
    ma: tuple[int, ...]
    constant: bool
    transform: str | None

    def __init__(
        self,
        ar: Lags = 0,
        d: int = 0,
        ma: Lags = 0,
        *,
        constant: bool | None = None,
        transform: str | None = None,
    ) -> None:
        self.__dict__.update(
            ar=read_lags("the ar lags", ar, 0, HIGHEST_ORDER),
            d=whole_number("d, the order of differencing (ARFIMAX takes a fraction),", d, 0, 2),
            ma=read_lags("the ma lags", ma, 0, HIGHEST_ORDER),
            constant=bool(d == 0) if constant is None else flag("constant", constant),
            transform=read_transform(transform),
        )

    def __repr__(self) -> str:
        constant = None if self.constant == (self.d == 0) else self.constant
        orders = shortest_form(self.ar), self.d, shortest_form(self.ma)
        return call_text(self, *orders, constant=constant)

    @property
    def param_names(self) -> tuple[str, ...]:
        """The names of the parameters, in the order of ``fit.params``, without any regressors."""
        return (*["mu"] * self.constant, *self._weight_names, "sigma2")

    def fit(
        self, series: Returns, *, x_mean: Regressors = None, fixed: "NamedValues | None" = None
    ) -> SeriesFit:
        """Maximise the exact likelihood, from several starts.

        Parameters
        ----------
        series : Series or array
            Oldest first, in any units. Leading and trailing NaN are dropped.
        x_mean : Series, DataFrame, mapping or array, optional
            Regressors, as in `Model.fit`. They are differenced with the series.
        fixed : mapping, optional
            Values at which to hold any of the parameters, in the units of ``fit.params``, as in
            ``{"mu": 0, "ar2": 0.1}``. The likelihood is maximised over the others.

        Returns
        -------
        SeriesFit

        Raises
        ------
        ModelError
            If `fixed` has an unknown name, a ``sigma2`` that is not positive, or weights that
            leave the model no way to be stationary and invertible.

        Warns
        -----
        ConvergenceWarning
            If the first-order conditions do not hold at the estimate.
        """
        return self._problem(series, x_mean=x_mean, fixed=fixed).fit()._issue_warnings()

    def filter(
        self, series: Returns, params: ParamValues, *, x_mean: Regressors = None
    ) -> SeriesFit:
        """Run the model at given parameters, by name or in order, estimating nothing.

        To carry a fit on through later values with no look-ahead, use `SeriesFit.extend`.
        """
        return self._filter(self._observe(series, x_mean=x_mean), params)

    def simulate(
        self,
        params: ParamValues,
        nobs: int,
        *,
        seed: "Seed | None" = None,
        burn: int = 500,
        initial_value: float | None = None,
        x_mean: Regressors = None,
    ) -> pd.DataFrame:
        """Draw one path of the model, with normal errors.

        The differences are summed `d` times, ``sum_k b_k x_k[t]`` is added, and any transform is
        undone. After ``transform="sqrt"`` a negative draw is squared too, as forecasts assume.

        Parameters
        ----------
        params : mapping or sequence
            Every parameter, by name or in the order of ``fit.params``.
        nobs : int
            The length of the path.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same path. Without one, each call differs.
        burn : int, default 500
            Differences drawn first and thrown away. A root near 1 needs more.
        initial_value : float, optional
            For ``d > 0``: the series before the first row, in its own units, with regressors as
            in that row and for ``d=2`` no trend. By default the sums start from 0.
        x_mean : Series, DataFrame, mapping or array, optional
            Regressors with `nobs` rows.

        Returns
        -------
        DataFrame
            Columns ``value``, in the units of the series itself, and ``error_variance``, the
            variance of that period's error on the scale of the model.
        """
        return simulate_arima(
            self, params, nobs, seed=seed, burn=burn, initial_value=initial_value, x_mean=x_mean
        )

    def select(
        self, series: Returns, *, criterion: str = "bic", x_mean: Regressors = None
    ) -> "Selection[SeriesFit]":
        """Fit every pair of orders up to this model's, and rank them.

        All keep this model's differencing, constant and transform, as likelihoods under others
        cannot be compared. Chosen lags are added one at a time, from the shortest.

        Parameters
        ----------
        series, x_mean
            As in `fit`.
        criterion : {"bic", "aic", "shibata", "hannan_quinn"}, default "bic"
            See `Fit.information_criteria`.

        Returns
        -------
        Selection
            With the ranked ``table``, the ``fits`` and the ``best`` one.
        """
        from cvol.series._orders import select_orders

        return select_orders(self, self._observe(series, x_mean=x_mean), criterion)

    def prune(
        self,
        series: Returns,
        *,
        significance: float = 0.05,
        kind: str = "robust",
        x_mean: Regressors = None,
    ) -> SeriesFit:
        """Fit, drop the least significant lag, and repeat until every lag left is significant.

        The constant and regressors stay. The final p-values take no account of the search.

        Parameters
        ----------
        series, x_mean
            As in `fit`.
        significance : float, default 0.05
            A lag is dropped if the two-sided p-value of its t ratio is above this.
        kind : str, default "robust"
            The kind of standard error; see `SeriesFit.param_covariance`.

        Returns
        -------
        SeriesFit
            Its ``model`` has the lags that were kept.
        """
        from cvol.series._orders import prune_lags

        return prune_lags(self, self._observe(series, x_mean=x_mean), significance, kind)

    def _with_lags(self, ar: Sequence[int], ma: Sequence[int]) -> "ARIMA":
        return ARIMA(ar, self.d, ma, constant=self.constant, transform=self.transform)

    @property
    def _weight_names(self) -> tuple[str, ...]:
        return weight_names(self.ar, self.ma)

    def _labels(self) -> dict[str, object]:
        return {"ar": shortest_form(self.ar), "d": self.d, "ma": shortest_form(self.ma)}

    def _observe(self, series: object, x_mean: object = None) -> Observations:
        return observe(series, self.transform, x_mean=x_mean)

    def _names(self, data: Observations) -> tuple[str, ...]:
        return (*["mu"] * self.constant, *data.columns, *self._weight_names, "sigma2")

    def _counted(self, data: Observations) -> range:
        return range(self.d, len(data))

    def _shortest(self, data: Observations) -> int:
        return self.d + max(self.ar + self.ma, default=0) + max(2 * len(self._names(data)), 10)

    def _differenced(self, data: Observations) -> tuple[Floats, Floats]:
        """Return the values, and a row for the constant and for each regressor."""
        values = data.values
        for _ in range(self.d):
            values = values[1:] - values[:-1]
        design = np.empty((self.constant + len(data.columns), len(values)))
        design[: self.constant] = 1.0
        if data.columns:
            design[self.constant :] = np.diff(data.regressors, self.d)
        return values, design

    def _kernel(self, data: Observations) -> ExactArma:
        return ExactArma(self.ar, self.ma, *self._differenced(data))

    def _read_fixed(self, data: Observations, fixed: object) -> dict[str, float]:
        held = super()._read_fixed(data, fixed)
        if held.get("sigma2", 1.0) <= 0:
            raise ModelError(
                f"fixed has sigma2 = {held['sigma2']:g}, but it must be positive. Change it."
            )
        held_side("ar", self.ar, held)
        held_side("ma", self.ma, held)
        return held

    def _maximize(self, data: Observations, held: Mapping[str, float] | None = None) -> Estimate:
        return self._constrained_search(data, held) if held else self._search(data)

    def _search(self, data: Observations, known: list[Floats] | None = None) -> Estimate:
        """Climb from `known` weights too, and replace those by the optima worth following."""
        values, design = self._differenced(data)
        if data.columns:
            _check_design(self._names(data), design)
        search = ArmaSearch(values, design)
        optima = search.optima(self.ar, self.ma, known or ())
        if not optima:
            raise ModelError(
                f"The likelihood of {self!r} is not finite at any start. Try lower orders."
            )
        best = optima[0]
        if known is not None:
            known[:] = map(search.weights, worth_following(optima))
        theta = search.theta(best)
        return Estimate(
            theta,
            ExactArma(self.ar, self.ma, values, design).loglik(theta),
            "converged" if best.verified else "stalled",
            search.bounds(self.ar, self.ma, best),
            warnings=() if best.verified else (ConvergenceWarning(_STALLED),),
        )

    def _constrained_search(self, data: Observations, held: Mapping[str, float]) -> Estimate:
        names = self._names(data)
        values, design = self._differenced(data)
        theta = np.array([held.get(name, 0.0) for name in names])
        free = [k for k in range(len(design)) if names[k] not in held]
        _check_design([names[k] for k in free], design[free])
        rest = values - theta[: len(design)] @ design
        search = ConstrainedSearch(rest, design[free], self.ar, self.ma, held)
        kernel = ExactArma(self.ar, self.ma, values, design)
        if found := search.best():
            x = search.theta(found[0])[:-1]
            theta[free], theta[len(design) : -1] = np.split(x, [len(free)])
            theta[-1] = kernel.residual_variance(theta[:-1])
            theta = np.array([held.get(*pair) for pair in zip(names, theta, strict=True)])
        loglik = kernel.loglik(theta)
        if not (found and math.isfinite(loglik)):
            raise ModelError(
                f"With fixed={held}, the likelihood of {self!r} is not finite at any start. Check "
                "the units of those values, and move any roots away from the unit circle."
            )
        best, at_bounds = found
        return Estimate(
            theta,
            loglik,
            "converged" if best.verified else "stalled",
            at_bounds,
            fixed=tuple(held),
            warnings=() if best.verified else (ConvergenceWarning(_STALLED),),
        )

    def _refits(
        self, data: Observations, spans: Spans, horizon: int, stop: Stop
    ) -> Iterator[Floats | str]:
        return refits(self, data, spans)

    def _evaluate(self, data: Observations, params: object) -> Estimate:
        theta = read_all(self, self._names(data), params)
        data.require(self.d + max(self.ar + self.ma, default=0) + 2, self)
        loglik = self._kernel(data).loglik(theta)
        if not math.isfinite(loglik):
            raise ModelError(
                "At these params the likelihood is not finite. sigma2 must be positive, the ar "
                "weights stationary and the ma weights invertible."
            )
        return Estimate(theta, loglik, "given")

    def _one_step(self, data: Observations, theta: Floats) -> OneStep:
        lacking = [(0, 0), (self.d, 0)]
        errors, ratios = np.pad(
            innovations(self._kernel(data), theta), lacking, constant_values=np.nan
        )
        return OneStep(Prediction(data.values - errors, theta[-1] * ratios), errors)

    def _predict(self, fit: SeriesFit, future: Floats) -> Prediction:
        return predict(self, fit._data, fit._theta, future)

    def _predict_from(
        self, data: Observations, windows: NDArray[np.intp], rules: Floats, horizon: int
    ) -> Prediction:
        return predict_from(self, data, windows, rules, horizon)

    def _derivatives(self, data: Observations, theta: Floats, free: list[int]) -> Derivatives:
        return _ArimaDerivatives(self, data, theta, free)


def _check_design(names: Sequence[str], design: Floats) -> None:
    """Refuse a row that the others span. The names begin with those of the rows."""
    sizes = np.abs(design).max(axis=1, keepdims=True).clip(1e-300)
    check_rank(dict(zip(names, design / sizes, strict=False)))


class _ArimaDerivatives(Derivatives):
    """Both are differences: of the gradient, and of each observation's term."""

    def __init__(self, model: ARIMA, data: Observations, theta: Floats, free: list[int]) -> None:
        super().__init__(free)
        values, design = model._differenced(data)
        self._kernel = ExactArma(model.ar, model.ma, values, design)
        self._theta, self._nobs = theta, len(values)
        rough = np.full(len(theta), float(self._nobs))
        rough[: len(design)] = np.sum(design**2, axis=1) / theta[-1]
        rough[-1] /= theta[-1] ** 2
        self._rough_information = rough[free]  # to size the steps

    def scores(self) -> Floats:
        return differences(self._terms, self._theta, self.free, self._rough_information)

    def hessian(self) -> Floats:
        gradient = self._kernel.loglik_and_gradient
        return negative_hessian(gradient, self._theta, self.free, self._rough_information)

    def _terms(self, theta: Floats) -> tuple[float, Floats]:
        if not self._kernel.residual_variance(theta[:-1]) >= 0:
            return math.nan, np.full(self._nobs, np.nan)
        errors, ratios = innovations(self._kernel, theta)
        variances = theta[-1] * ratios
        return 0.0, -(np.log(variances) + errors**2 / variances) / 2
