"""What the models of stochastic volatility share."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

import numpy as np

from cvol._base.latent_model import LatentModel
from cvol._base.origin import Origin, Simulation
from cvol._errors import ModelError
from cvol._util.arguments import Floats, one_of, whole_number
from cvol._util.sample import Sample
from cvol.stochastic._filter import KalmanResult
from cvol.stochastic._fit import SVFit
from cvol.stochastic._log_squares import ZERO_RULES, LogSquares, log_squares
from cvol.stochastic._log_variance import Dynamics, largest_root
from cvol.stochastic._origin import DrawnOrigin, KalmanOrigin

_MOST_LAGS = 10
_ROUNDED_ROOT = 1.001  # repeated roots of 1 are found only roughly
_LARGEST = {"mu": 500.0, "sigma": 20.0}  # beyond which variances leave floating point


_Fit = TypeVar("_Fit", bound=SVFit)


@dataclass(frozen=True, init=False, repr=False)
class SVModel(LatentModel[_Fit]):
    """Its parameters end with the autoregressive weights and sigma."""

    order: int
    mean: str
    zeros: str

    _leading: ClassVar[tuple[str, ...]] = ("mu",)
    _likelihood_note: ClassVar[str]
    _origin_class = KalmanOrigin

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
        return {"order": self.order, "mean": self.mean, "zeros": self.zeros}

    @property
    @abstractmethod
    def _matched(self) -> bool:
        """Whether the filter takes the moments of the exact posterior, in place of Kalman's."""

    @property
    def _phi(self) -> slice:
        return slice(len(self._leading), -1)

    def _dynamics(self, theta: Floats) -> Dynamics:
        return Dynamics(theta[0], theta[self._phi], theta[-1])

    def _logs(self, sample: Sample) -> LogSquares:
        fitted = sample.fitted or len(sample.values)
        return log_squares(sample.values, fitted, self.mean, self.zeros)

    def _lag_counts(self) -> tuple[int, int]:
        return 0, len(self.param_names) - 1

    def _resume(self, theta: Floats, **arrays: Floats) -> Origin:
        return KalmanOrigin(model=self, theta=theta, dynamics=self._dynamics(theta), **arrays)

    def _check_saved(self, values: Mapping[str, float]) -> None:
        """Check less than `filter` does: an estimate can have a root that rounds to 1."""
        self._check("params", {name: x for name, x in values.items() if name == "d"})
        phi = np.array([values[name] for name in self.param_names[self._phi]])
        if values["sigma"] < 0 or largest_root(phi) > _ROUNDED_ROOT:
            raise ModelError("its log variance has a negative sigma, or is explosive")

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

    def _filter(self, theta: Floats, values: Floats, fitted: int) -> KalmanResult:
        return KalmanResult(self, theta, values, fitted)

    def _path(self, theta: Floats, nobs: int, burn: int, key: int) -> dict[str, Floats]:
        dynamics, nothing = self._dynamics(theta), np.empty(0)
        at_rest = np.concatenate([[dynamics.mu, dynamics.sigma], dynamics.top, 0 * dynamics.top])
        origin = DrawnOrigin(
            model=self,
            theta=theta,
            returns=nothing,
            std_residuals=nothing,
            dynamics=dynamics,
            returns_mean=0.0,
            draws=at_rest[None],
            first_uncertainty=dynamics.start,
        )
        returns, variances = np.empty((2, nobs, 1))
        origin.simulate(Simulation(paths=1, key=key), burn + nobs, returns, variances)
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
