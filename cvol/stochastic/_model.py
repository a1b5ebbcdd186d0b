"""What the models of stochastic volatility share, and their fit."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar, cast

import numpy as np
import pandas as pd

from cvol._base.latent_fit import LatentFit
from cvol._base.latent_model import LatentModel
from cvol._base.origin import Future
from cvol._errors import ModelError, ModelWarning, warn
from cvol._util.arguments import Floats, one_of, whole_number
from cvol.stochastic._log_squares import ZERO_RULES, LogSquares, log_squares
from cvol.stochastic._log_variance import Dynamics, KalmanTrack

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_LAGS = 10
_GROSS_RATIO = 2.0
_LARGEST = {"mu": 500.0, "sigma": 20.0}  # beyond which variances leave floating point


class SVFit(LatentFit):
    """What `fit` and `filter` of a model of stochastic volatility return.

    `volatility` uses earlier returns alone, `filtered_volatility` the period's own too, and
    `smoothed_volatility` the whole sample. Each is ``sqrt(E h) = exp(m / 2 + s^2 / 4)``, with m and
    s from `log_variance`. Forecasts and risk figures never use the smoothed one.
    """

    @property
    def mean(self) -> float:
        """The mean that was taken off the returns, and that forecasts add back."""
        return self._kalman.logs.mean

    @property
    def filtered_volatility(self) -> "pd.Series[float]":
        """Each period's volatility given the returns up to and including its own."""
        return self._volatility("filtered")

    @property
    def smoothed_volatility(self) -> "pd.Series[float]":
        """Each period's volatility given every return. It looks ahead: never backtest on it."""
        return self._volatility("smoothed")

    def log_variance(self, kind: str = "filtered") -> pd.DataFrame:
        """Give the estimate of ``ln h[t]``, and its uncertainty.

        Parameters
        ----------
        kind : {"predicted", "filtered", "smoothed"}, default "filtered"
            Given the returns before t, up to t, or all of them.

        Returns
        -------
        DataFrame
            Columns ``mean`` and ``std``, with h in the squared units of the returns.
        """
        kind = one_of("kind", kind, ("predicted", "filtered", "smoothed"))
        mean, variance = self._smoothed if kind == "smoothed" else getattr(self._kalman, kind)
        columns = {"mean": mean, "std": np.sqrt(np.maximum(variance, 0))}
        return pd.DataFrame(columns, index=self._sample.index, copy=True)

    @property
    def persistence(self) -> float:
        """The largest root of the log variance's autoregression; for one lag, ``abs(phi1)``."""
        return largest_root(self._theta[self.model._phi])

    @property
    def half_life(self) -> float:
        """``ln(1/2) / ln(persistence)``, in periods."""
        if self.persistence >= 1:  # a root can round to 1
            return math.inf
        return math.log(0.5) / math.log(self.persistence) if self.persistence else 0.0

    @property
    def long_run_variance(self) -> float:
        """The limit of the variance forecast, ``exp(mu + Var(ln h) / 2)``, in squared units."""
        dynamics = self._kalman.dynamics
        log = dynamics.mu + dynamics.sigma**2 * dynamics.start[0, 0] / 2
        return math.exp(log) if log < 709 else math.inf

    def plot(self, kind: str = "volatility", *, ax: "Axes | None" = None) -> "Figure":
        """Draw `cvol.plots.volatility`, the only `kind`, and return the figure."""
        from cvol import plots

        one_of("kind", kind, ("volatility",))
        return plots.volatility(self, ax=ax)

    @property
    def _kalman(self) -> KalmanTrack:
        return cast(KalmanTrack, self._track)

    @cached_property
    def _future(self) -> Future:
        track = self._kalman
        future = track.future(self.nobs)
        if not self.model._matched:
            other = KalmanTrack(track.dynamics, track.logs, self.nobs, True).future(self.nobs)
            with np.errstate(all="ignore"):
                ratio = math.sqrt(other.expect(1).variance[0] / future.expect(1).variance[0])
            if ratio > _GROSS_RATIO:
                warn(
                    ModelWarning(
                        "The Kalman filter lags behind the latest large returns: by their own "
                        f"density, the next volatility is {ratio:.1f} times its forecast. Make the "
                        "model with update='moments'."
                    )
                )
        return future

    @cached_property
    def _smoothed(self) -> Floats:
        return self._kalman.smoothed()

    def _volatility(self, kind: str) -> "pd.Series[float]":
        mean, deviation = self.log_variance(kind).to_numpy().T
        return self._sample.series(np.exp(mean / 2 + deviation**2 / 4), f"{kind}_volatility")

    def _figures(self) -> list[tuple[str, str]]:
        return [
            ("Mean return", f"{self.mean:.6g}"),
            ("Persistence", f"{self.persistence:.6f}"),
            ("Half-life (periods)", f"{self.half_life:.1f}"),
            ("Long-run volatility", f"{math.sqrt(self.long_run_variance):.6g}"),
        ]

    def _notes(self) -> list[str]:
        notes = ["The parameters are those of the log variance.", self.model._likelihood_note]
        if count := np.count_nonzero(self._sample.values == 0):
            rule = "rounded to zero" if self._kalman.logs.zeros_rounded else "missing"
            notes.append(f"Zero returns ({count:,}) are taken as {rule}; see zeros=.")
        return notes


_Fit = TypeVar("_Fit", bound=SVFit)


@dataclass(frozen=True, init=False, repr=False)
class SVModel(LatentModel[_Fit]):
    """Its parameters end with the autoregressive weights and sigma."""

    order: int
    mean: str
    zeros: str

    _leading: ClassVar[tuple[str, ...]] = ("mu",)
    _likelihood_note: ClassVar[str]

    def _set(self, order: int, lowest: int, mean: str, zeros: str) -> None:
        self.__dict__.update(
            order=whole_number("order", order, lowest, _MOST_LAGS),
            mean=one_of("mean", mean, ("constant", "zero")),
            zeros=one_of("zeros", zeros, ZERO_RULES),
        )

    def __repr__(self) -> str:
        usual = type(self)()._arguments()
        options = [
            f"{name}={value!r}"
            for name, value in self._arguments().items()
            if name != "order" and value != usual[name]
        ]
        return f"{type(self).__name__}({', '.join([str(self.order), *options])})"

    @property
    def param_names(self) -> tuple[str, ...]:
        """The names of the parameters, in the order of ``fit.params``."""
        return (*self._leading, *(f"phi{lag + 1}" for lag in range(self.order)), "sigma")

    def _arguments(self) -> dict[str, Any]:
        """Return the keywords that make this model again."""
        return {"order": self.order, "mean": self.mean, "zeros": self.zeros}

    @property
    @abstractmethod
    def _matched(self) -> bool:
        """See `KalmanTrack`."""

    @property
    def _phi(self) -> slice:
        return slice(len(self._leading), -1)

    def _dynamics(self, theta: Floats) -> Dynamics:
        return Dynamics(theta[0], theta[self._phi], theta[-1])

    def _logs(self, values: Floats, fitted: int | None = None) -> LogSquares:
        return log_squares(values, fitted or len(values), self.mean, self.zeros)

    def _shortest(self) -> int:
        return max(30, 10 * len(self.param_names))

    def _fewest_to_filter(self) -> int:
        return max(4, 2 * self.order)

    def _check(self, argument: str, values: Mapping[str, float]) -> None:
        for name, lowest in (("mu", -_LARGEST["mu"]), ("sigma", 0.0)):
            if not lowest <= values.get(name, 0.0) <= _LARGEST[name]:
                raise ModelError(
                    f"{argument} has {name} = {values[name]:g}, but it describes the log variance "
                    f"and must be from {lowest:g} to {_LARGEST[name]:g}. Change it."
                )
        names = self.param_names[self._phi]
        if values.keys() >= set(names):
            root = largest_root(np.array([values[name] for name in names]))
            if root > 1 - 1e-9:
                raise ModelError(
                    f"{argument} gives the log variance a root of {root:g}, but it must be "
                    f"stationary, with every root below 1. Change {', '.join(names)}."
                )

    def _filter(self, theta: Floats, values: Floats, fitted: int) -> KalmanTrack:
        return KalmanTrack(self._dynamics(theta), self._logs(values, fitted), fitted, self._matched)

    def _path(self, theta: Floats, nobs: int, burn: int, key: int) -> dict[str, Floats]:
        dynamics, (returns, variances) = self._dynamics(theta), np.empty((2, nobs, 1))
        future = dynamics.future(0.0, np.zeros(len(dynamics.top)), dynamics.start)
        future.simulate(key, 1, burn + nobs, returns, variances)
        return {"return": returns[:, 0], "volatility": np.sqrt(variances[:, 0])}


@dataclass(frozen=True, init=False, repr=False)
class QuasiModel(SVModel[_Fit]):
    """Its estimates come of a quasi-likelihood, whichever filter then runs at them."""

    update: str

    def _set_update(self, update: str) -> None:
        self.__dict__["update"] = one_of("update", update, ("kalman", "moments"))

    def _arguments(self) -> dict[str, Any]:
        return super()._arguments() | {"update": self.update}

    @property
    def _matched(self) -> bool:
        return self.update == "moments"


def largest_root(phi: Floats) -> float:
    """Return the largest modulus among an autoregression's characteristic roots."""
    return float(np.abs(np.roots(np.append(1.0, -phi))).max(initial=0.0))
