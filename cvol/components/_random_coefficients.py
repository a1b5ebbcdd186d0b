"""CHARMA and RCA, whose variance comes from random coefficients."""

import copy
import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar, cast

import numpy as np

from cvol._core.density.base import Distribution as DistributionKernel
from cvol._core.garch.variance.random_coefficients import CharmaKernel, RcaKernel
from cvol._errors import ModelError
from cvol._util.arguments import Floats, whole_number
from cvol._util.pickling import pickled_in
from cvol.components._components import INTEGRATED, Params, Variance
from cvol.components._constraints import Constraint, Purpose, Semidefinite
from cvol.components._garch import STARTS_WITHOUT_BETA
from cvol.components._lags import HIGHEST_ORDER, Lags, lags_text, read_lags, shortest_form
from cvol.components._layout import Layout
from cvol.components._orders import POSITIVE_OMEGA, not_negative
from cvol.components._recursion import Recursion

_MOST_LAGS = 12
_REGRESSOR_SHARE = 0.1  # of the variance, at the starts
_RESPONSE_LENGTHS = (2_000, 200_000)  # the second for a mean that forgets slowly


@dataclass(frozen=True)
class _RandomCoefficients(Variance):
    """``h[t] = omega + v' W v``, where v holds lags and then any regressors."""

    p: Lags = 1
    pairs: Iterable[Iterable[int]] | None = None

    _reads_regressors: ClassVar[bool] = True
    _kernel_type: ClassVar[type[CharmaKernel]]
    _columns = cast(tuple[str, ...], ())  # no field: only a layout's copy has any

    def __post_init__(self) -> None:
        lags = read_lags("p, the lags", self.p, 0, HIGHEST_ORDER)
        whole_number("The number of lags", len(lags), 0, _MOST_LAGS)
        self.__dict__.update(p=shortest_form(lags), pairs=_read_pairs(self.pairs, lags))

    def __str__(self) -> str:
        pairs = "" if self.pairs is None else f",{[list(pair) for pair in self.pairs]}"
        return f"{type(self).__name__.lower()}({lags_text(self._lags)}{pairs.replace(' ', '')})"

    @property
    def _lags(self) -> tuple[int, ...]:
        return read_lags("p", self.p)

    @property
    def _entries(self) -> dict[tuple[int, int], str]:
        """The names of W's parameters, by their places in v."""
        lags, names = self._lags, {}
        places = range(len(lags) + len(self._columns))
        for i, j in itertools.combinations_with_replacement(places, 2):
            columns = [self._columns[k - len(lags)] for k in sorted({i, j}) if k >= len(lags)]
            if columns:
                names[i, j] = f"w{lags[i] if i < len(lags) else ''}[{','.join(columns)}]"
            elif i == j or self.pairs is None or (lags[i], lags[j]) in self.pairs:
                names[i, j] = _name(lags[i], lags[j])
        return names

    @property
    def _diagonal(self) -> list[str]:
        return [name for (i, j), name in self._entries.items() if i == j]

    @property
    def _matrix(self) -> Semidefinite:
        entries, places = self._entries, range(len(self._diagonal))
        rows = (tuple(entries.get((min(i, j), max(i, j))) for j in places) for i in places)
        return Semidefinite("coefficient covariance", tuple(rows))

    def _kernel(self, dist: DistributionKernel, stationary: bool) -> CharmaKernel:
        return self._kernel_type(dist, self._lags, len(self._columns), tuple(self._entries))

    def _names(self) -> tuple[str, ...]:
        return ("omega", *self._entries.values())

    def _lag_count(self) -> int:
        return len(self._lags)

    def _with_regressors(self, columns: tuple[str, ...]) -> Variance:
        informed = copy.copy(self)
        informed.__dict__.update(_columns=columns)
        return informed

    def _regressor_factors(self) -> dict[str, tuple[int, ...]]:
        first = len(self._lags)
        return {
            name: tuple(k - first for k in places if k >= first)
            for places, name in self._entries.items()
            if places[1] >= first
        }

    def _constraints(self) -> list[Constraint]:
        squares = dict.fromkeys(self._diagonal[: len(self._lags)], 1.0)
        return [
            *POSITIVE_OMEGA,
            *not_negative(*self._diagonal),
            *[Constraint("persistence", squares, 1.0, Purpose.STATIONARITY)] * bool(squares),
        ]

    def _semidefinite(self) -> Semidefinite | None:
        return self._matrix if any(i != j for i, j in self._entries) else None

    def _starts(self) -> list[Params]:
        return [self._at(*STARTS_WITHOUT_BETA[0][:2])]

    def _spare_starts(self) -> list[Params]:
        return [self._at(omega, response) for omega, response, _ in STARTS_WITHOUT_BETA[1:]]

    def _at(self, omega: float, response: float) -> Params:
        start, count = dict.fromkeys(self._names(), 0.0) | {"omega": omega}, len(self._lags)
        for k, name in enumerate(self._diagonal):
            start[name] = response / count if k < count else _REGRESSOR_SHARE / len(self._columns)
        return start

    def _resting_lag(self, recursion: Recursion) -> float:
        """Return the expected value of each lag in v."""
        return 0.0

    def _typical_variance(self, recursion: Recursion) -> float:
        v = np.append([self._resting_lag(recursion)] * len(self._lags), recursion.usual[2:])
        level = recursion.intercept + float(v @ self._matrix.at(recursion.params) @ v)
        persistence = self._persistence(recursion)
        return level / (1 - persistence) if persistence < INTEGRATED else math.inf

    def _long_run(self, recursion: Recursion) -> float:
        is_exact = self._has_exact_forecast(recursion.params)
        return self._typical_variance(recursion) if is_exact else math.nan


@pickled_in("cvol")
@dataclass(frozen=True)
class CHARMA(_RandomCoefficients):
    """Tsay's conditional heteroscedastic ARMA: past shocks have random coefficients of mean 0.

    ``h[t] = omega + v' W v``, where ``v = (e[t-1], ..., e[t-p], x[t])``.

    `W` is the coefficients' covariance, and stays positive semi-definite. Its entries are ``w11``,
    ``w12`` and so on, so ``e[t-1] e[t-2]`` has the weight ``2 w12``. With a diagonal `W` this is
    `ARCH`. `omega` is in the squared units of the returns.

    `x` is ``x_variance``, whose coefficients are random too: a regressor ``vix`` adds the variance
    ``w[vix]`` and covariances such as ``w1[vix]``. ``fixed=`` holds any entry at 0.

    Parameters
    ----------
    p : int or sequence of int, default 1
        The number of lags, up to 12, or the chosen ones.
    pairs : sequence of pairs of int, optional
        The only lags whose coefficients are correlated, such as ``[(1, 2)]``. By default all are.
    """

    _kernel_type: ClassVar[type[CharmaKernel]] = CharmaKernel
    _special_cases: ClassVar[tuple[str, ...]] = ("arch", "garch")

    def _counterparts(self, name: str) -> tuple[str, ...]:
        lag = name.removeprefix("alpha")
        return (_name(int(lag), int(lag)),) if lag.isdigit() else (name,)

    def _kurtosis(self, recursion: Recursion) -> float:
        matrix = self._matrix.at(recursion.params)
        if (matrix != np.diag(np.diag(matrix))).any():
            return math.nan
        return recursion.kurtosis_of_squares(recursion.weights[0], recursion.weights[0])


@pickled_in("cvol")
@dataclass(frozen=True)
class RCA(_RandomCoefficients):
    """The variance of Nicholls and Quinn's random coefficient autoregression.

    ``h[t] = omega + v' W v``, where ``v = (y[t-1], ..., y[t-p], x[t])``.

    It is `CHARMA` with the returns themselves in place of the shocks. The coefficients' means are
    those of the model's mean, so RCA(2) is ``Model("ar(2)", "rca(2)")``. The persistence is
    ``trace(W G)``, with `G` the returns' autocovariances for shocks of variance 1: in RCA(1),
    ``w11 / (1 - ar1^2)``. The search limits only the trace of `W`, and the fit warns if the
    persistence then exceeds 1.

    Parameters
    ----------
    p, pairs
        As in `CHARMA`.
    """

    _kernel_type: ClassVar[type[CharmaKernel]] = RcaKernel
    _can_target: ClassVar[bool] = False

    def _has_exact_forecast(self, params: Params) -> bool:
        return "in_mean" not in params

    def _resting_lag(self, recursion: Recursion) -> float:
        return float(recursion.params.get("mu", 0.0) + recursion.usual[0])

    def _persistence(self, recursion: Recursion) -> float:
        for length in _RESPONSE_LENGTHS:
            response = recursion.process(1.0, 1).response(length)
            if not np.abs(response[length // 2 :]).max() > 1e-12:
                break
        if not np.abs(response).max() < 1e100:
            return math.inf
        lags = np.array(self._lags, dtype=int)
        apart = np.abs(np.subtract.outer(lags, lags))
        products = {k: response[k:] @ response[: length - k] for k in set(apart.flat)}
        matrix = self._matrix.at(recursion.params)
        return float(sum(matrix[at] * products[k] for at, k in np.ndenumerate(apart)))

    def _estimate_warning(self, layout: Layout, theta: Floats, stationary: bool) -> str:
        if (
            not stationary
            or (persistence := self._persistence(Recursion(layout, theta))) < 1 + 1e-9
        ):
            return ""
        return (
            f"With its mean, {self} has a persistence of {persistence:.6g}, so the variance "
            "forecast grows without limit. Pass stationary=False to accept that, or use CHARMA."
        )

    def _kurtosis(self, recursion: Recursion) -> float:
        return math.nan


def _name(first: int, second: int) -> str:
    return f"w{first}{'_' * (second > 9)}{second}"


def _read_pairs(given: object, lags: tuple[int, ...]) -> tuple[tuple[int, ...], ...] | None:
    """Return the pairs in order, or None if they are all that there are."""
    if given is None:
        return None
    every = list(itertools.combinations(lags, 2))
    items = list(given) if isinstance(given, Iterable) else [given]
    pairs = [read_lags("a pair's lags", x) if isinstance(x, Iterable) else () for x in items]
    if not set(pairs) <= set(every):
        raise ModelError(
            f"pairs must list pairs of two different lags among {list(lags)}, such as [(1, 2)], "
            f"not {given!r}."
        )
    return None if len(set(pairs)) == len(every) else tuple(sorted(set(pairs)))
