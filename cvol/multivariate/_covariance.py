"""Models of the covariance matrix itself: EWMA, BEKK and diagonal VECH."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from cvol._errors import DataError, ModelError
from cvol._util.arguments import Floats, finite_number, flag, one_of
from cvol._util.pickling import pickled_in
from cvol._util.text import listed
from cvol.multivariate._entrywise import maximize_entries, root_column, weight_names
from cvol.multivariate._model import (
    MOST_FOR_FULL_LIKELIHOOD,
    MultivariateModel,
    held_nu,
    read_composite,
    read_dist,
    read_targeted,
    scalar_step,
)
from cvol.multivariate._panel import Panel, name_order
from cvol.multivariate._parts import Dynamics, Mixing, mean_products, targeted
from cvol.multivariate._scalar_search import Optimum
from cvol.multivariate._values import Values, by_asset, by_pair

_MOST_PARAMETERS = 700  # each step of the search costs their cube
_LETTERS = {"alpha": "a", "gamma": "g", "beta": "b"}


@pickled_in("cvol.multivariate")
@dataclass(frozen=True, repr=False)
class EWMA(MultivariateModel):
    """RiskMetrics' average, ``H[t+1] = decay H[t] + (1 - decay) r r'``, with a normal distribution.

    The mean is zero. It starts at ``target``, the sample mean of ``r r'``, and estimates nothing
    else. It remembers about ``2 / (1 - decay)`` periods, so with more assets than that H is nearly
    singular: fine for the risk of given weights, and useless for choosing them.

    Parameters
    ----------
    decay : float, default 0.94
        Between 0 and 1.
    """

    decay: float = 0.94
    dist: str = field(default="normal", init=False)
    _needs_full_rank: ClassVar[bool] = False

    def __post_init__(self) -> None:
        self._settle(decay=finite_number("decay", self.decay))
        if not 0 < self.decay < 1:
            raise ModelError(f"decay must lie between 0 and 1, such as 0.94, not {self.decay:g}.")

    def _arguments(self) -> dict[str, Any]:
        return {"decay": self.decay}

    def _description(self) -> str:
        return f"EWMA covariance, decay {self.decay:g}"

    def _second_step(self, shocks: Floats, panel: Panel, fixed: dict[str, float]) -> Optimum:
        return Optimum(self._from(mean_products(shocks)), True, ())

    def _read_dynamics(
        self, values: Values, assets: Sequence[Hashable], mixing: Mixing
    ) -> Dynamics:
        target = values.matrix("target", assets)
        if not np.diag(target).all():
            raise ModelError("target must have a positive variance for every asset. Correct it.")
        return self._from(target)

    def _moment_count(self, dynamics: Dynamics, count: int) -> int:
        return 0

    def _from(self, start: Floats) -> Dynamics:
        return Dynamics(start, alpha=1 - self.decay, beta=self.decay)


class _Direct(MultivariateModel):
    """Weights that differ by entry, with a free intercept."""

    mean: str
    asymmetric: bool
    _rank_one: ClassVar[bool]

    def _take(self, dist: object, mean: object, asymmetric: object) -> None:
        self._settle(
            dist=read_dist(dist),
            mean=one_of("mean", mean, ("constant", "zero")),
            asymmetric=flag("asymmetric", asymmetric),
        )

    def _titled(self, name: str) -> str:
        return (
            f"{'asymmetric ' * self.asymmetric}{name}, {self.mean} mean, {self.dist} distribution"
        )

    @property
    def _has_level(self) -> bool:
        return self.mean == "constant"

    def _second_step(self, shocks: Floats, panel: Panel, fixed: dict[str, float]) -> Optimum:
        (periods, count), weights = shocks.shape, len(weight_names(self.asymmetric))
        entries = count * (count + 1) // 2
        size = entries + weights * (count if self._rank_one else entries)
        if size > _MOST_PARAMETERS:
            raise ModelError(
                f"For {count} assets {self!r} has {size:,} parameters, and the search takes at "
                f"most {_MOST_PARAMETERS}. Use DCC or scalar BEKK, or fewer assets."
            )
        if periods < 2 * size:
            raise DataError(
                f"{periods} periods of {listed(panel.assets)} are too few for the {size} "
                f"parameters of {self!r}. Supply at least {2 * size}, or use DCC or scalar BEKK."
            )
        order, nu = name_order(panel.assets), held_nu(self, fixed)
        return maximize_entries(
            shocks, list(panel.assets), order, self.asymmetric, self._rank_one, nu
        )

    def _read_dynamics(
        self, values: Values, assets: Sequence[Hashable], mixing: Mixing
    ) -> Dynamics:
        weights: dict[str, Any] = {
            name: np.outer(*[values.vector(_LETTERS[name], assets)] * 2)
            if self._rank_one
            else values.matrix(name, assets)
            for name in weight_names(self.asymmetric)
        }
        omega = values.matrix("omega", assets)
        return Dynamics(np.full(omega.shape, math.nan), omega=omega, **weights)

    def _searched(self, dynamics: Dynamics, assets: Sequence[Hashable]) -> dict[str, float]:
        named: dict[str, float] = {}
        if not dynamics.is_scalar:
            for name in weight_names(self.asymmetric):
                matrix = getattr(dynamics, name)
                if self._rank_one:
                    named |= by_asset(_LETTERS[name], root_column(matrix), assets)
                else:
                    named |= by_pair(name, matrix, assets)
            named |= by_pair("omega", dynamics.intercept, assets)
        return named | super()._searched(dynamics, assets)


@pickled_in("cvol.multivariate")
@dataclass(frozen=True, init=False, repr=False)
class BEKK(_Direct):
    """Engle and Kroner's model, for residuals e and ``n = min(e, 0)``.

    Both kinds start at the sample mean of ``e e'``. The scalar kind also rests there::

        H[t+1] = target + alpha (e e' - target) + gamma (n n' - fall_target) + beta (H[t] - target)

    The diagonal kind has diagonal matrices A, G and B, and a positive semi-definite `omega`::

        H[t+1] = omega + A e e' A + G n n' G + B H[t] B

    Its parameters ``a``, ``g`` and ``b`` are those diagonals, with ``a^2 + g^2 / 2 + b^2 <= 1``.

    Parameters
    ----------
    kind : {"scalar", "diagonal"}, default "scalar"
    dist : {"normal", "t"}, default "normal"
        The joint distribution of e.
    mean : {"constant", "zero"}, default "constant"
        Whether each asset's sample mean, ``mu``, is taken out first.
    asymmetric : bool, default False
        Include the term in n.
    composite : bool, optional
        As in `DCC`, for the scalar kind.
    """

    kind: str
    dist: str
    mean: str
    asymmetric: bool
    composite: bool | None
    _rank_one: ClassVar[bool] = True

    def __init__(
        self,
        kind: str = "scalar",
        dist: str = "normal",
        *,
        mean: str = "constant",
        asymmetric: bool = False,
        composite: bool | None = None,
    ) -> None:
        self._take(dist, mean, asymmetric)
        kind = one_of("kind", kind, ("scalar", "diagonal"))
        self._settle(kind=kind, composite=read_composite(composite))
        if composite and kind != "scalar":
            raise ModelError("Only scalar BEKK has a composite likelihood. Drop composite=.")

    def _description(self) -> str:
        return self._titled(f"{self.kind} BEKK")

    @property
    def _scalar_names(self) -> tuple[str, ...]:
        return (*weight_names(self.asymmetric) * (self.kind == "scalar"), *super()._scalar_names)

    def _is_composite(self, count: int) -> bool:
        is_large = self.kind == "scalar" and count > MOST_FOR_FULL_LIKELIHOOD
        return is_large if self.composite is None else self.composite

    def _second_step(self, shocks: Floats, panel: Panel, fixed: dict[str, float]) -> Optimum:
        if self.kind != "scalar":
            return super()._second_step(shocks, panel, fixed)
        # In standard units even the search's rounding allowance is the same for any returns.
        base = targeted(shocks, False, self.asymmetric)
        units = shocks / np.sqrt(np.diag(base.start))
        found = scalar_step(self, units, targeted(units, False, self.asymmetric), fixed)
        dynamics = replace(found.dynamics, start=base.start, fall_target=base.fall_target)
        return found._replace(dynamics=dynamics)

    def _read_dynamics(
        self, values: Values, assets: Sequence[Hashable], mixing: Mixing
    ) -> Dynamics:
        if self.kind != "scalar":
            return super()._read_dynamics(values, assets, mixing)
        return read_targeted(values, assets, self._scalar_names, False)


@pickled_in("cvol.multivariate")
@dataclass(frozen=True, init=False, repr=False)
class DiagonalVECH(_Direct):
    """A GARCH(1,1) for each variance and covariance, with products taken entry by entry.

    ``H[t+1] = omega + alpha * e e' + gamma * n n' + beta * H[t]``, for residuals e and
    ``n = min(e, 0)``. All four matrices are kept positive semi-definite, as by Ding and Engle,
    which keeps H so. On the diagonal, ``alpha + gamma / 2 + beta <= 1``.

    Parameters
    ----------
    dist, mean, asymmetric
        As in `BEKK`.
    """

    dist: str
    mean: str
    asymmetric: bool
    _rank_one: ClassVar[bool] = False

    def __init__(
        self, dist: str = "normal", *, mean: str = "constant", asymmetric: bool = False
    ) -> None:
        self._take(dist, mean, asymmetric)

    def _description(self) -> str:
        return self._titled("diagonal VECH")
