"""The engine's components for arch's variances, under arch's names and within its limits.

They serve the likelihood and paths only: their mean news are not the distribution's, so the moments
that they inherit do not hold. Limits bind estimates alone, since `fix` takes any values.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cvol._core.density.base import Distribution as DistributionKernel
from cvol._core.garch.variance.base import Variance as VarianceKernel
from cvol._core.garch.variance.conventions import (
    FractionalWeights,
    LinearWeights,
    LogKernel,
    PowerKernel,
    SizeKernel,
    SquareKernel,
    TiltedKernel,
    Weights,
)
from cvol._util.arguments import Floats
from cvol._util.pickling import pickled_as
from cvol.components._aparch import APARCH
from cvol.components._components import Params, Variance
from cvol.components._constraints import Constraint, Purpose, at_least, at_most, shape_limits
from cvol.components._egarch import EGARCH
from cvol.components._garch import GARCH, GJR
from cvol.components._orders import POSITIVE_OMEGA, LaggedVariance

_WIDEST_GAMMA = 0.9997
_HIGHEST_D = 1 - 1e-8


def _numbered(stem: str, count: int) -> tuple[str, ...]:
    return tuple(f"{stem}[{lag}]" for lag in range(1, count + 1))


def _positive(*names: str) -> list[Constraint]:
    return [POSITIVE_OMEGA[1], *(at_least(name, 0, Purpose.RANGE) for name in names)]


def _persistence(weights: dict[str, float]) -> Constraint:
    return Constraint("persistence", weights, 1.0, Purpose.RANGE)


def _of_power(dist: DistributionKernel, source: Weights, power: float) -> VarianceKernel:
    if power == 1:
        return SizeKernel(dist, source)
    return SquareKernel(dist, source) if power == 2 else PowerKernel(dist, source, power)


def _sharpness(power: float) -> float:
    return APARCH()._sharpness({"delta": power}) if power != 1 else 0.0


@dataclass(frozen=True)
class _Orders(LaggedVariance):
    """p alphas, o gammas and q betas, which start where those of a model of cvol's do."""

    p: int = 1
    q: int = 1
    o: int = 0

    def __post_init__(self) -> None:
        pass

    def __str__(self) -> str:
        return f"{type(self).__name__.lower()}({self.p},{self.o},{self.q})"

    @property
    def _alphas(self) -> tuple[str, ...]:
        return _numbered("alpha", self.p)

    @property
    def _gammas(self) -> tuple[str, ...]:
        return _numbered("gamma", self.o)

    @property
    def _betas(self) -> tuple[str, ...]:
        return _numbered("beta", self.q)

    def _cousin(self) -> LaggedVariance:
        """Return the model of cvol's, with one lag of each kind at most, that lends its starts."""
        return (GJR if self.o else GARCH)(1, min(self.q, 1))

    def _start_sums(self) -> list[tuple[float, float, float, float]]:
        return self._cousin()._start_sums()

    def _remote_starts(self) -> list[Params]:
        return [
            self._share(*(start.get(name, 0.0) for name in ("omega", "alpha1", "gamma1", "beta1")))
            for start in self._cousin()._remote_starts()
        ]

    def _lag_shares(self, of_alpha: list[float], of_gamma: list[float]) -> Floats:
        """Return the table of `LinearWeights`, from each kind of parameter's share by channel."""
        lags = np.eye(max(self.p, self.o))[:, None, :]
        return np.concatenate([lags[: self.p] * np.c_[of_alpha], lags[: self.o] * np.c_[of_gamma]])


@pickled_as("_Garch", "cvol.compat")
@dataclass(frozen=True)
class Garch(_Orders):
    """GARCH of any power, in which a fall adds gamma to alpha."""

    power: float = 2.0

    @cached_property
    def _shares(self) -> Floats:
        if self.power != 2:
            return self._lag_shares([1, 1], [0, 1])
        return self._lag_shares([1, 0], [0, 1]) if self.o else self._lag_shares([1], [0])

    def _kernel(self, dist: DistributionKernel, stationary: bool) -> VarianceKernel:
        return _of_power(dist, LinearWeights(self._shares, self.q), self.power)

    def _sharpness(self, params: Params) -> float:
        return _sharpness(self.power)

    def _constraints(self) -> list[Constraint]:
        whole = (*self._alphas, *self._betas)
        return [
            *_positive(*whole, *self._gammas[self.p :]),
            *(
                Constraint(gamma, {alpha: -1.0, gamma: -1.0}, 0.0, Purpose.RANGE)
                for alpha, gamma in zip(self._alphas, self._gammas, strict=False)
            ),
            _persistence(dict.fromkeys(whole, 1.0) | dict.fromkeys(self._gammas, 0.5)),
        ]


@pickled_as("_Harch", "cvol.compat")
@dataclass(frozen=True)
class Harch(Garch):
    """ARCH on the mean squares of the last so many residuals."""

    spans: tuple[int, ...] = ()

    def __str__(self) -> str:
        return f"harch({list(self.spans)})"

    @property
    def _alphas(self) -> tuple[str, ...]:
        return tuple(f"alpha[{span}]" for span in self.spans)

    @cached_property
    def _shares(self) -> Floats:
        spans = np.array(self.spans)[:, None, None]
        return np.asarray((np.arange(self.spans[-1]) < spans) / spans)


@pickled_as("_Egarch", "cvol.compat")
@dataclass(frozen=True)
class Egarch(_Orders):
    """EGARCH, centred on the normal distribution's ``E|z|``."""

    _exponential = True

    @cached_property
    def _shares(self) -> Floats:
        return self._lag_shares([1, 0], [0, 1])

    def _kernel(self, dist: DistributionKernel, stationary: bool) -> VarianceKernel:
        return LogKernel(dist, LinearWeights(self._shares, self.q))

    def _cousin(self) -> LaggedVariance:
        return EGARCH(1, min(self.q, 1))

    def _constraints(self) -> list[Constraint]:
        return [*_positive(*self._betas)[1:], _persistence(dict.fromkeys(self._betas, 1.0))]


@pickled_as("_Aparch", "cvol.compat")
@dataclass(frozen=True)
class Aparch(_Orders):
    """APARCH, whose delta is estimated if it is given as 0."""

    delta: float = 0.0
    common: bool = False

    @property
    def _gammas(self) -> tuple[str, ...]:
        return ("gamma",) if self.common and self.o else _numbered("gamma", self.o)

    def _names(self) -> tuple[str, ...]:
        return (*super()._names(), *["delta"] * (not self.delta))

    def _kernel(self, dist: DistributionKernel, stationary: bool) -> VarianceKernel:
        return TiltedKernel(dist, self.p, self.o, self.q, self.common, self.delta)

    def _sharpness(self, params: Params) -> float:
        return _sharpness(self.delta or params["delta"])

    def _cousin(self) -> LaggedVariance:
        return APARCH(1, min(self.q, 1))

    def _share(self, omega: float, alpha: float, gamma: float, beta: float) -> dict[str, float]:
        start = super()._share(omega, min(alpha, max(1 - beta, 1e-4)), gamma, beta)
        return start if self.delta else start | {"delta": 1.4}

    def _constraints(self) -> list[Constraint]:
        weights = dict.fromkeys((*self._alphas, *self._betas), 1.0)
        limits = [*_positive(*weights), _persistence(weights)]
        for name in self._gammas:
            for edge, purpose in ((1.0, Purpose.DEFINITION), (_WIDEST_GAMMA, Purpose.RANGE)):
                limits += [at_least(name, -edge, purpose), at_most(name, edge, purpose)]
        return limits if self.delta else limits + shape_limits("delta", 0, 0.05, 4)


@pickled_as("_Figarch", "cvol.compat")
@dataclass(frozen=True)
class Figarch(Variance):
    """FIGARCH as a truncated ARCH, within limits that suffice to keep its weights positive."""

    p: int
    q: int
    power: float
    truncation: int

    def __str__(self) -> str:
        return f"figarch({self.p},{self.q})"

    def _names(self) -> tuple[str, ...]:
        return ("omega", *["phi"] * self.p, "d", *["beta"] * self.q)

    def _kernel(self, dist: DistributionKernel, stationary: bool) -> VarianceKernel:
        source = FractionalWeights(self.p, self.q, self.truncation, 1 if self.power == 2 else 2)
        return _of_power(dist, source, self.power)

    def _sharpness(self, params: Params) -> float:
        return _sharpness(self.power)

    def _constraints(self) -> list[Constraint]:
        first = {"beta": 1.0, "d": -1.0} | dict.fromkeys(["phi"] * self.p, -1.0)
        return [
            *_positive(*self._names()[1:]),
            at_most("d", _HIGHEST_D, Purpose.RANGE),
            *[Constraint("phi", {"phi": 2.0, "d": 1.0}, 1.0, Purpose.RANGE)] * self.p,
            *[Constraint("beta", first, 0.0, Purpose.RANGE)] * self.q,
        ]

    def _starts(self) -> list[Params]:
        return [self._at(0.04, 0.15, 0.45, 0.5)]

    def _spare_starts(self) -> list[Params]:
        points = [
            (0.3, 0.1, 0.12, 0.02),
            (0.01, 0.04, 0.9, 0.88),
            (0.3, 0.45, 0.05, 0.45),
            (0.1, 0.1, 0.3, 0.2),
        ]
        return [self._at(*point) for point in points]

    def _at(self, omega: float, phi: float, d: float, beta: float) -> Params:
        beta = self.q * (beta if self.p else min(beta, 0.9 * d))
        # Below a power of 2 the news fall short of the state, and omega makes up for it.
        omega += 0.15 * max(2 - self.power, 0) * (1 - beta)
        start = {"omega": omega, "phi": phi, "d": d, "beta": beta}
        return {name: start[name] for name in self._names()}
