"""Margins that keep their own distributions, joined by a normal or a t copula."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cvol._errors import ModelError
from cvol._util.arguments import Floats, one_of
from cvol._util.pickling import pickled_in
from cvol.garch._model import Model
from cvol.multivariate._copula_likelihood import CopulaLikelihood, log_densities
from cvol.multivariate._correlation import Correlation, Margins
from cvol.multivariate._model import (
    MOST_FOR_FULL_LIKELIHOOD,
    MultivariateModel,
    read_composite,
    read_dist,
)
from cvol.multivariate._own_distributions import Shape
from cvol.multivariate._parts import Dynamics, MarginModel, Parameters
from cvol.multivariate._transform import Copula
from cvol.multivariate._values import Values

_USUAL_MARGIN = Model(dist="t")


class OwnMargins(MultivariateModel):
    """A model in which each asset keeps its own distribution."""

    def _transform(
        self, margins: Mapping[Hashable, tuple[MarginModel, Floats]], nu: float
    ) -> Copula:
        return Copula(tuple(margins.values()), nu)

    def _second_step_input(self, z: Floats, margin: MarginModel, theta: Floats) -> Floats:
        return Shape.of_margin(margin, theta).normal_scores(z)

    def _log_jacobian(self, z: Floats, shocks: Floats, at: Parameters) -> float:
        shapes: Sequence[Shape] = self._transform(at.margins, math.inf).own.shapes
        own = (dist.logpdf(x, **params) for x, (dist, params) in zip(z.T, shapes, strict=True))
        return float(sum(map(np.sum, own)) - log_densities(shocks, at.dynamics.nu).sum())


@pickled_in("cvol.multivariate")
@dataclass(frozen=True, init=False, repr=False)
class CopulaGARCH(OwnMargins, Correlation):
    """Margins that keep their own distributions, joined by a copula.

    An asset's standardized residual z becomes the shock ``u = G^-1(F(z))``, where F is its margin's
    distribution, and G is the normal or the t with ``nu`` degrees of freedom and unit variance.
    The shocks are jointly normal or t, with correlations R[t] that follow `DCC`'s recursion in u,
    or stay at ``target``. The log-likelihood is the margins' plus ``ln g(u; R[t]) - sum ln g(u)``.

    Covariances are given as ``D[t] R[t] D[t]``. That is approximate, since R is the correlation of
    u and not of z, and no risk figure uses it. Those are simulated, for one period too, unless
    only one asset is held: its figures are then its margin's.

    Parameters
    ----------
    margins : Model or mapping, default Model(dist="t")
        The model of every asset, or one for each by name.
    copula : {"t", "normal"}, default "t"
        Under the t, assets have their extremes together. Its ``nu`` is the one without brackets.
    correlation : {"dcc", "constant"}, default "dcc"
        Whether R moves, by the weights ``alpha`` and ``beta``.
    composite : bool, optional
        As in `DCC`, for correlations that move.

    References
    ----------
    Jondeau and Rockinger (2006), The copula-GARCH model of conditional dependencies, Journal of
    International Money and Finance 25.
    """

    margins: Margins
    copula: str
    correlation: str
    composite: bool | None

    def __init__(
        self,
        margins: Margins = _USUAL_MARGIN,
        copula: str = "t",
        *,
        correlation: str = "dcc",
        composite: bool | None = None,
    ) -> None:
        copula = read_dist(copula, "copula")
        self._take_margins(margins, copula)
        correlation = one_of("correlation", correlation, ("dcc", "constant"))
        self._settle(copula=copula, correlation=correlation, composite=read_composite(composite))
        if composite and correlation == "constant":
            raise ModelError("A constant correlation has no composite likelihood. Drop composite=.")

    __hash__ = Correlation.__hash__

    def _description(self) -> str:
        correlation = "DCC" if self.correlation == "dcc" else "constant correlations"
        return f"copula GARCH, {self.copula} copula, {correlation}; {self._of_margins()}"

    @property
    def _scalar_names(self) -> tuple[str, ...]:
        return (*("alpha", "beta") * (self.correlation == "dcc"), *super()._scalar_names)

    def _is_composite(self, count: int) -> bool:
        is_large = self.correlation == "dcc" and count > MOST_FOR_FULL_LIKELIHOOD
        return is_large if self.composite is None else self.composite

    def _values(self, argument: str, given: object) -> Values:
        return Values(argument, given, joint_only=self._scalar_names)

    def _likelihood(
        self, inputs: Floats, base: Dynamics, free: tuple[str, ...], *, searching: bool = False
    ) -> CopulaLikelihood:
        composite = self._is_composite(inputs.shape[1])
        return CopulaLikelihood(inputs, base, free, composite, targeted=searching)
