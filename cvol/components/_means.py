"""Conditional means."""

from dataclasses import dataclass
from typing import ClassVar

from cvol._core.garch.mean.arfima import ArfimaKernel
from cvol._core.garch.mean.arma import ArmaKernel
from cvol._util.arguments import whole_number
from cvol._util.pickling import pickled_in
from cvol.components._components import Mean, Params
from cvol.components._constraints import Constraint, Purpose, at_least, at_most, unit_root_limits
from cvol.components._lags import Lags, lags_text, named, read_lags

TRUNCATION = 1000
LONGEST_TRUNCATION = 10_000

_NEAR_UNIT_ROOT = 0.9999  # at a unit root mu means nothing


@pickled_in("cvol")
@dataclass(frozen=True)
class ZeroMean(Mean):
    """No mean: ``y[t] = e[t]``."""

    def __str__(self) -> str:
        return "zero"

    def _kernel(self) -> ArmaKernel:
        return ArmaKernel(False, (), ())


@pickled_in("cvol")
@dataclass(frozen=True)
class ConstantMean(Mean):
    """A constant mean, ``y[t] = mu + e[t]``, with `mu` in the units of the returns."""

    def __str__(self) -> str:
        return "constant"

    def _kernel(self) -> ArmaKernel:
        return ArmaKernel(True, (), ())

    def _names(self) -> tuple[str, ...]:
        return ("mu",)


@pickled_in("cvol")
@dataclass(frozen=True, init=False)
class ARMA(Mean):
    """An ARMA mean, estimated jointly with the variance.

    ``y[t] - mu = sum_i ar_i (y[t-i] - mu) + sum_j ma_j e[t-j] + e[t]``

    `mu` is the mean of the returns, in their units, not the regression intercept. Until every
    autoregressive lag is observed, ``e[t] = y[t] - mu``. Estimates are stationary and invertible.

    Parameters
    ----------
    ar, ma : int or sequence of int, default 0
        An order, meaning every lag up to it, or the chosen lags, as in ``ar=[4, 8]``.
    """

    ar: tuple[int, ...]
    ma: tuple[int, ...]

    def __init__(self, ar: Lags = 0, ma: Lags = 0) -> None:
        object.__setattr__(self, "ar", read_lags("the ar lags", ar))
        object.__setattr__(self, "ma", read_lags("the ma lags", ma))

    def __str__(self) -> str:
        return f"arma({lags_text(self.ar)},{lags_text(self.ma)})"

    def _kernel(self) -> ArmaKernel:
        return ArmaKernel(True, self.ar, self.ma)

    def _names(self) -> tuple[str, ...]:
        return ("mu", *named("ar", self.ar), *named("ma", self.ma))

    def _lag_count(self) -> int:
        return len(self.ar) + len(self.ma)

    def _constraints(self) -> list[Constraint]:
        return root_limits(self.ar, self.ma, _NEAR_UNIT_ROOT)

    def _starts(self) -> list[Params]:
        white_noise = dict.fromkeys(self._names(), 0.0)
        # Returns are nearly white, so optima lie along the ridge where the two sides cancel.
        ridge = (
            white_noise | {f"ar{lag}": root, f"ma{lag}": -root}
            for lag in sorted(set(self.ar) & set(self.ma))[:2]
            for root in (0.7, -0.7, 0.97, -0.97)
        )
        return [white_noise, *ridge]

    def _autoregressive_lags(self) -> tuple[int, ...]:
        return self.ar


@pickled_in("cvol")
@dataclass(frozen=True, init=False)
class ARFIMA(ARMA):
    """A mean with long memory, estimated jointly with the variance.

    ``(1 - sum_i ar_i L^i) (1 - L)^d (y[t] - mu) = (1 + sum_j ma_j L^j) e[t]``

    `d` is named ``d_mean``, as FIGARCH has a `d` too. It is estimated from -0.5 to 0.5, or to 1
    with ``stationary=False``. Before the sample ``y - mu`` is 0, and at ``d = 0`` this is `ARMA`.

    Parameters
    ----------
    ar, ma : int or sequence of int, default 0
        As in `ARMA`.
    truncation : int, default 1000
        How many lags of ``(1 - L)^d`` the filter keeps.
    """

    truncation: int

    _lowest_d: ClassVar[float] = -0.5

    def __init__(self, ar: Lags = 0, ma: Lags = 0, truncation: int = TRUNCATION) -> None:
        super().__init__(ar, ma)
        object.__setattr__(
            self, "truncation", whole_number("truncation", truncation, 10, LONGEST_TRUNCATION)
        )

    def __str__(self) -> str:
        truncation = "" if self.truncation == TRUNCATION else f",{self.truncation}"
        return f"arfima({lags_text(self.ar)},{lags_text(self.ma)}{truncation})"

    def _kernel(self) -> ArfimaKernel:
        return ArfimaKernel(self.ar, self.ma, self.truncation)

    def _names(self) -> tuple[str, ...]:
        return (*super()._names(), "d_mean")

    def _constraints(self) -> list[Constraint]:
        return [
            *super()._constraints(),
            at_least("d_mean", self._lowest_d, Purpose.RANGE),
            at_most("d_mean", 1, Purpose.RANGE),
            at_most("d_mean", 0.5, Purpose.STATIONARITY),
        ]

    def _starts(self) -> list[Params]:
        # The memory may lie in d or in a root near 1, and each has an optimum of its own.
        white_noise, *ridge = map(dict, super()._starts())
        starts = [white_noise, *(start | {"d_mean": 0.4} for start in [white_noise, *ridge])]
        for lag in self.ar[:1]:
            starts += [
                white_noise | {f"ar{lag}": 0.97, "d_mean": d}
                for d in sorted({0.8 * self._lowest_d, 0.0})
            ]
        return [*starts, *ridge[:1]]


def root_limits(ar: tuple[int, ...], ma: tuple[int, ...], limit: float) -> list[Constraint]:
    """Return the linear limits of a stationary and invertible ARMA."""
    return [
        constraint
        for stem, lags, sign in (("ar", ar, 1.0), ("ma", ma, -1.0))
        for constraint in unit_root_limits(
            f"{stem} roots", {f"{stem}{lag}": lag for lag in lags}, sign, limit, Purpose.RANGE
        )
    ]
