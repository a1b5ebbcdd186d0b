"""The volatility processes that a script names, as arch's classes of the same names take them."""

from collections.abc import Iterable
from typing import ClassVar

import numpy as np

from cvol._errors import ModelError
from cvol._util.arguments import Floats, finite_number, flag, whole_number
from cvol._util.pickling import pickled_in
from cvol.compat._refusals import Strict
from cvol.compat._variances import Aparch, Egarch, Figarch, Garch, Harch
from cvol.components._components import Variance
from cvol.components._garch import ConstantVariance as Constant
from cvol.components._lags import HIGHEST_ORDER, read_lags

_BACKCAST_WEIGHTS = 0.94 ** np.arange(75)


class VolatilityProcess(Strict):
    """An immutable choice of variance."""

    _counterpart = "cvol.Model(variance=...), whose fit has volatility and forecast()"
    _instead: ClassVar = {
        "compute_variance": "cvol.Model(...).filter(returns, params).volatility",
        "simulate": "cvol.Model(...).simulate(params, nobs)",
        "backcast": "cvol.Model(...).fit(returns, init='backcast')",
    }

    def __init__(self, name: str, variance: Variance, power: float, squares: bool) -> None:
        self._name, self._variance = name, variance
        self._power = power  # of the residuals that the backcast averages
        self._squares = squares  # the recursion is in h and e^2, so that E h has a closed form

    def __repr__(self) -> str:
        return f"{self._name}({', '.join(self.parameter_names())})"

    @property
    def name(self) -> str:
        """The name of the process."""
        return self._name

    @property
    def num_params(self) -> int:
        """The number of its parameters."""
        return len(self._variance._names())

    def parameter_names(self) -> list[str]:
        """Give the names of its parameters, in order."""
        return list(self._variance._names())

    def _backcast(self, residuals: Floats) -> float:
        """Return the variance before the sample, from a fading average of the first residuals."""
        weights = _BACKCAST_WEIGHTS[: len(residuals)]
        mean = weights @ np.abs(residuals[: len(weights)]) ** self._power / weights.sum()
        return float(mean ** (2 / self._power))


@pickled_in("cvol.compat")
class ConstantVariance(VolatilityProcess):
    """``h[t] = sigma2``, in the squared units of the data."""

    def __init__(self) -> None:
        super().__init__("Constant Variance", Constant(), 2.0, True)

    def parameter_names(self) -> list[str]:
        """Give the name of its parameter."""
        return ["sigma2"]


@pickled_in("cvol.compat")
class GARCH(VolatilityProcess):
    """GARCH, GJR and their kin, with ``s = sqrt(h)`` and k the power.

    ``s[t]^k = omega + sum_i (alpha_i + gamma_i 1[e[t-i] < 0]) |e[t-i]|^k + sum_j beta_j s[t-j]^k``

    Parameters
    ----------
    p, o, q : int, default 1, 0, 1
        The number of alphas, of gammas and of betas.
    power : float, default 2
        k. `omega` is in the units of the data to this power.
    """

    def __init__(self, p: int = 1, o: int = 0, q: int = 1, power: float = 2.0) -> None:
        (p, o, q), power = _orders(p, o, q), _power("power", power)
        name = "GARCH" if q else "ARCH"
        if power == 2:
            name = "GJR-GARCH" if o else name
        elif power == 1:
            name = "TARCH/ZARCH" if o else f"AV{name}"
        else:
            name = f"{'Asym. Power GARCH' if o else f'Power {name}'} (power: {power:.1f})"
        super().__init__(name, Garch(p, q, o, power), power, power == 2)


@pickled_in("cvol.compat")
class ARCH(GARCH):
    """``h[t] = omega + sum_i alpha_i e[t-i]^2``, with `p` lags."""

    def __init__(self, p: int = 1) -> None:
        super().__init__(p, 0, 0)


@pickled_in("cvol.compat")
class HARCH(VolatilityProcess):
    """``h[t] = omega + sum_l alpha_l (e[t-1]^2 + ... + e[t-l]^2) / l``.

    Parameters
    ----------
    lags : int or sequence of int, default 1
        The values of l, or the last of 1, 2, 3 and so on.
    """

    def __init__(self, lags: int | Iterable[int] = 1) -> None:
        spans = read_lags("the HARCH lags", lags, 1)
        super().__init__("HARCH", Harch(len(spans), 0, spans=spans), 2.0, True)


@pickled_in("cvol.compat")
class EGARCH(VolatilityProcess):
    """Exponential GARCH, with `p` alphas, `o` gammas and `q` betas.

    ``ln h[t] = omega + sum_i (alpha_i (|z[t-i]| - sqrt(2 / pi)) + gamma_i z[t-i]) + sum_j beta_j
    ln h[t-j]``, under every distribution.
    """

    def __init__(self, p: int = 1, o: int = 0, q: int = 1) -> None:
        p, o, q = _orders(p, o, q)
        super().__init__("EGARCH" if q else "EARCH", Egarch(p, q, o), 2.0, False)


@pickled_in("cvol.compat")
class APARCH(VolatilityProcess):
    """Asymmetric power ARCH, with ``s = sqrt(h)``.

    ``s[t]^delta = omega + sum_i alpha_i (|e[t-i]| - gamma_i e[t-i])^delta + sum_j beta_j
    s[t-j]^delta``

    Parameters
    ----------
    p, o, q : int, default 1
        The number of alphas, of the first lags that have a gamma, and of betas.
    delta : float, optional
        A value to hold; by default it is estimated.
    common_asym : bool, default False
        Let those lags share one gamma.
    """

    def __init__(
        self,
        p: int = 1,
        o: int = 1,
        q: int = 1,
        delta: float | None = None,
        common_asym: bool = False,
    ) -> None:
        p, o, q = _orders(p, o, q)
        if o > p:
            raise ModelError(f"Each gamma of APARCH tilts an alpha, so o={o} needs p={o} or more.")
        held = 0.0 if delta is None else _power("delta", delta)
        variance = Aparch(p, q, o, held, flag("common_asym", common_asym))
        super().__init__("APARCH" if o else "Power ARCH", variance, 2.0, False)


@pickled_in("cvol.compat")
class FIGARCH(VolatilityProcess):
    """Fractionally integrated GARCH, with ``s = sqrt(h)`` and k the power.

    ``s[t]^k = omega / (1 - beta) + (1 - (1 - phi L) (1 - L)^d / (1 - beta L)) |e[t]|^k``

    Parameters
    ----------
    p, q : {0, 1}, default 1
        Whether there is a `phi`, and a `beta`.
    power : float, default 2
        k.
    truncation : int, default 1000
        How many lags of ``|e|^k`` are kept.
    """

    def __init__(self, p: int = 1, q: int = 1, power: float = 2.0, truncation: int = 1000) -> None:
        p, q = whole_number("FIGARCH's p", p, 0, 1), whole_number("FIGARCH's q", q, 0, 1)
        power, lags = _power("power", power), whole_number("truncation", truncation, 1, 10_000)
        name = "GARCH" if q else "ARCH"
        name = {2.0: f"FI{name}", 1.0: f"FIAV{name}"}.get(
            power, f"Power FI{name} (power: {power:.1f})"
        )
        super().__init__(name, Figarch(p, q, power, lags), power, power == 2)


def _orders(p: object, o: object, q: object) -> tuple[int, int, int]:
    p, o, q = (whole_number(*pair, 0, HIGHEST_ORDER) for pair in (("p", p), ("o", o), ("q", q)))
    if not p + o:
        raise ModelError("With p=0 and o=0 no shock moves the variance. Use vol='constant'.")
    return p, o, q


def _power(name: str, value: object) -> float:
    power = finite_number(name, value)
    if power <= 0:
        raise ModelError(f"{name} must be positive, not {value}.")
    return power
