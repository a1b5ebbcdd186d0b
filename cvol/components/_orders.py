"""What the variance models with p shock lags and q variance lags have in common."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from cvol.components._components import Params, Variance
from cvol.components._constraints import Constraint, Purpose, at_least
from cvol.components._lags import HIGHEST_ORDER, Lags, lags_text, named, read_lags, shortest_form

POSITIVE_OMEGA = (
    at_least("omega", 0, Purpose.DEFINITION),
    at_least("omega", 1e-10, Purpose.RANGE),  # as a share of the sample variance
)


def not_negative(*names: str) -> list[Constraint]:
    """Return the limits that keep these parameters at 0 or above."""
    return [at_least(name, 0, Purpose.DEFINITION) for name in names]


@dataclass(frozen=True)
class LaggedVariance(Variance):
    """Parameters ``omega``, p ``alpha``, p ``gamma`` if asymmetric, and q ``beta``."""

    p: Lags = 1
    q: Lags = 1

    _asymmetric: ClassVar[bool] = False
    _fewest_betas: ClassVar[int] = 0

    def __post_init__(self) -> None:
        p = read_lags("p, the shock lags", self.p, 1, HIGHEST_ORDER)
        q = read_lags("q, the variance lags", self.q, self._fewest_betas, HIGHEST_ORDER)
        self.__dict__.update(p=shortest_form(p), q=shortest_form(q))

    def __str__(self) -> str:
        orders = f"{lags_text(self._shock_lags)},{lags_text(self._state_lags)}"
        return f"{self._text_name}({orders})"

    @property
    def _text_name(self) -> str:
        return type(self).__name__.lower()

    @cached_property
    def _shock_lags(self) -> tuple[int, ...]:
        return read_lags("p", self.p)

    @cached_property
    def _state_lags(self) -> tuple[int, ...]:
        return read_lags("q", self.q)

    @property
    def _alphas(self) -> tuple[str, ...]:
        return named("alpha", self._shock_lags)

    @property
    def _gammas(self) -> tuple[str, ...]:
        return named("gamma", self._shock_lags) if self._asymmetric else ()

    @property
    def _betas(self) -> tuple[str, ...]:
        return named("beta", self._state_lags)

    def _names(self) -> tuple[str, ...]:
        return ("omega", *self._alphas, *self._gammas, *self._betas)

    def _lag_count(self) -> int:
        return len(self._shock_lags) + len(self._state_lags)

    def _funnel(self) -> tuple[str, tuple[str, ...]] | None:
        return (self._betas[0], self._narrowing()) if len(self._betas) == 1 else None

    def _narrowing(self) -> tuple[str, ...]:
        """Return the parameters that give the variance's level once divided by ``1 - beta``."""
        return ("omega",) if self._exponential else ("omega", *self._alphas)

    def _starts(self) -> list[Params]:
        even = self._share(*self._start_sums()[0])
        if len(self._betas) < 2:
            return [even]
        # Several betas have an optimum for each lag that can carry the memory.
        memory = sum(even[name] for name in self._betas)
        unshared = even | dict.fromkeys(self._betas, 0.0)
        return [even, *(unshared | {end: memory} for end in (self._betas[0], self._betas[-1]))]

    def _spare_starts(self) -> list[Params]:
        return [self._share(*sums) for sums in self._start_sums()[1:]]

    @abstractmethod
    def _start_sums(self) -> list[tuple[float, float, float, float]]:
        """Return starts as omega and the sums of alpha, gamma and beta, the most usual first."""

    def _share(self, omega: float, alpha: float, gamma: float, beta: float) -> dict[str, float]:
        start = {"omega": omega}
        for names, total in ((self._alphas, alpha), (self._gammas, gamma), (self._betas, beta)):
            start |= {name: total / len(names) for name in names}
        return start
