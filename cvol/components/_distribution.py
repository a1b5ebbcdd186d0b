"""What every distribution of the standardized shock offers."""

import math
from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from cvol._core.density.base import Distribution as DistributionKernel
from cvol._errors import DataError, ModelError
from cvol._util.arguments import (
    Floats,
    Seed,
    confidence,
    finite_number,
    one_of,
    stream_key,
    whole_number,
)
from cvol._util.inputs import as_floats
from cvol._util.limits import LONGEST_PATH
from cvol.components._components import Component, Params
from cvol.components._constraints import Purpose


class Distribution(Component):
    """A distribution with mean 0 and variance 1, so that nothing here has units.

    Its methods take its parameters by name, as in ``cvol.SkewT().cdf(-2, nu=6, skew=0.9)``.
    """

    _skewed: ClassVar[bool] = False

    def logpdf(self, z: ArrayLike, **params: float) -> Any:
        """Give the log density ``ln f(z)``, a float or an array shaped like `z`."""
        values = as_floats(z, "values of z")
        flat = values.reshape(-1)
        logs = self._prepared(self._checked(params)).slopes(flat)[0]
        logs = np.where(np.abs(flat) < 1e150, logs, np.where(np.isnan(flat), np.nan, -np.inf))
        return logs.reshape(values.shape)[()]

    def pdf(self, z: ArrayLike, **params: float) -> Any:
        """Give the density ``f(z)``, a float or an array shaped like `z`."""
        return np.exp(self.logpdf(z, **params))

    def cdf(self, z: ArrayLike, **params: float) -> Any:
        """Give ``P(Z <= z)``, a float or an array shaped like `z`."""
        return self._cdf(as_floats(z, "values of z"), self._checked(params))[()]

    def quantile(self, probability: ArrayLike, **params: float) -> Any:
        """Give the z with ``P(Z <= z) = probability``, a float or an array."""
        shares, checked = as_floats(probability, "probabilities"), self._checked(params)
        if ((shares < 0) | (shares > 1)).any():
            raise DataError("Each probability must lie between 0 and 1. Give 5% as 0.05.")
        lower, upper = self._quantile(shares, checked), self._quantile(1 - shares, checked, True)
        z = np.where(shares <= 0.5, lower, upper)
        return np.where(shares == 0, -np.inf, np.where(shares == 1, np.inf, z))[()]

    def expected_shortfall(
        self, level: float = 0.975, *, side: str = "long", **params: float
    ) -> float:
        """Give ``E[-Z | Z <= quantile(1 - level)]``, or its mirror for ``side="short"``."""
        short = one_of("side", side, ("long", "short")) == "short"
        return float(self._tail(1 - confidence(level), self._checked(params), short)[1])

    def partial_moment(self, power: float, *, side: str = "lower", **params: float) -> float:
        """Give ``E[|Z|^power; Z < 0]``, which may be infinite; ``side="upper"`` takes Z > 0."""
        if not 0 <= finite_number("power", power) <= 20:
            raise ModelError(f"power must be from 0 to 20, not {power}.")
        upper = one_of("side", side, ("lower", "upper")) == "upper"
        return self._prepared(self._checked(params)).partial_moment(power, upper)

    def exponential_moment(self, size: float, sign: float = 0.0, **params: float) -> float:
        """Give ``E exp(size |Z| + sign Z)``, as EGARCH's forecast needs; it may be infinite."""
        size, sign = finite_number("size", size), finite_number("sign", sign)
        checked = self._checked(params)
        rates = self._decay_rate(checked), self._decay_rate(self._mirrored(checked))
        if any(
            0 < slope >= rate for slope, rate in zip((size - sign, size + sign), rates, strict=True)
        ):
            return math.inf
        logs = self._prepared(checked).log_exponential_moments(np.array([size]), np.array([sign]))
        return math.exp(logs) if logs < 709 else math.inf

    def sample(self, count: int, *, seed: "Seed | None" = None, **params: float) -> Floats:
        """Draw `count` independent values of Z. The same `seed` gives the same values."""
        kernel = self._prepared(self._checked(params))
        return kernel.sample(stream_key(seed), whole_number("count", count, 0, LONGEST_PATH))

    @abstractmethod
    def _kernel(self) -> DistributionKernel: ...

    # This hook and the next two also take an array for each parameter, to serve many fits at once.
    @abstractmethod
    def _cdf(self, z: Floats, params: Params) -> Floats: ...

    @abstractmethod
    def _lower_quantile(self, probability: Floats, params: Params) -> Floats: ...

    @abstractmethod
    def _lower_part(self, edge: Floats, params: Params) -> Floats:
        """Return E[z; z < edge]."""

    def _mirrored(self, params: Params) -> Params:
        """Return the parameters of the distribution of -z."""
        return params

    def _decay_rate(self, params: Params) -> float:
        """Return the c from which E exp(-c z) is infinite."""
        return 0.0

    def _peak_power(self, params: Params) -> float:
        """Return the power of the distance by which the log density falls from its peak."""
        return 2.0

    def _heavy_start(self) -> Params:
        """Return the shape of its heaviest tails, if they cap the pull that one shock can have."""
        return {}

    def _thin_tailed(self, params: Params) -> bool:
        """Return whether E exp(c z) is finite for every c."""
        return self._decay_rate(params) == math.inf

    def _quantile(self, probability: Floats, params: Params, upper: bool = False) -> Floats:
        """Return the value with that probability below it or, if `upper`, above it."""
        if upper:
            return np.asarray(-self._lower_quantile(probability, self._mirrored(params)))
        return self._lower_quantile(probability, params)

    def _tail(self, probability: float, params: Params, upper: bool) -> tuple[Floats, Floats]:
        """Return the size of z at `_quantile`, and its mean size beyond that."""
        params = self._mirrored(params) if upper else params
        edge = self._lower_quantile(np.array(probability), params)
        return -edge, -self._lower_part(edge, params) / probability

    def _nodes(self, params: Params) -> tuple[Floats, Floats]:
        """Return values of z and their masses, by tanh-sinh quadrature over the quantiles."""
        steps = (np.arange(200) + 0.5) / 64
        tails = 1 / (1 + np.exp(np.pi * np.sinh(steps)))
        masses = np.tile(np.pi / 64 * np.cosh(steps) * tails * (1 - tails), 2)
        return np.concatenate([self._quantile(tails, params, up) for up in (False, True)]), masses

    def _prepared(self, params: Params) -> DistributionKernel:
        return self._kernel().at([params[name] for name in self._names()])

    def _checked(self, params: Params) -> Params:
        if set(params) != set(self._names()):
            raise ModelError(
                f"The {self} distribution takes {' and '.join(self._names()) or 'no parameter'} by "
                f"name, but was given {' and '.join(params) or 'none'}."
            )
        checked = {name: finite_number(name, value) for name, value in params.items()}
        for constraint in self._constraints():
            if constraint.purpose is Purpose.DEFINITION and not constraint.holds(checked):
                raise ModelError(
                    f"The {self} distribution needs {constraint}, but was given {checked}."
                )
        return checked
