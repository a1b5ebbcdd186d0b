"""Models that join margins: constant and dynamic correlations, and orthogonal factors."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, ClassVar, TypeAlias

import numpy as np

from cvol._errors import DataError, ModelError
from cvol._util.arguments import Floats, flag, instance, one_of, whole_number
from cvol._util.pickling import pickled_in
from cvol._util.text import listed
from cvol.garch._model import Model
from cvol.multivariate._entrywise import weight_names
from cvol.multivariate._model import (
    MOST_FOR_FULL_LIKELIHOOD,
    MultivariateModel,
    read_composite,
    read_dist,
    read_targeted,
    scalar_step,
)
from cvol.multivariate._panel import DEPENDENT, Panel
from cvol.multivariate._parts import (
    Dynamics,
    MarginModel,
    Mixing,
    Parameters,
    scaled_to_unit,
    targeted,
)
from cvol.multivariate._scalar_search import Optimum
from cvol.multivariate._values import Values

Margins: TypeAlias = "Model | Mapping[Any, Model]"

_USUAL_MARGIN, _USUAL_FACTOR = Model(), Model("zero")


class Correlation(MultivariateModel):
    """A margin for each asset, and a recursion that gives only their correlations."""

    margins: Margins

    def __hash__(self) -> int:
        margins = self.margins
        return hash(margins if isinstance(margins, Model) else frozenset(margins.items()))

    def __getstate__(self) -> dict[str, Any]:
        return self._arguments()

    def __setstate__(self, arguments: dict[str, Any]) -> None:
        self.__init__(**arguments)  # type: ignore[misc]

    def _take_margins(self, margins: object, dist: object) -> None:
        if isinstance(margins, Mapping) and margins:
            models = {x: instance(f"margins[{x!r}]", model, Model) for x, model in margins.items()}
            self._settle(
                margins=MappingProxyType(models), dist=_joint_distribution(dist, models.values())
            )
        elif isinstance(margins, Model):
            self._settle(margins=margins, dist=_joint_distribution(dist, [margins]))
        else:
            raise ModelError(
                f"margins must be a cvol.Model, or a mapping with one for each asset, not "
                f"{margins!r}."
            )

    def _arguments(self) -> dict[str, Any]:
        margins = self.margins if isinstance(self.margins, Model) else dict(self.margins)
        return super()._arguments() | {"margins": margins}

    def _margin_models(
        self, assets: Sequence[Hashable], mixing: Mixing
    ) -> dict[Hashable, MarginModel]:
        if isinstance(self.margins, Model):
            return dict.fromkeys(assets, self.margins)
        if strangers := [name for name in self.margins if name not in assets]:
            raise ModelError(
                f"margins names {listed(strangers)}, which have no returns. Drop them."
            )
        if lacking := [name for name in assets if name not in self.margins]:
            raise ModelError(
                f"margins has no model for {listed(lacking)}. Give one for each asset."
            )
        return {name: self.margins[name] for name in assets}

    def _second_step(self, shocks: Floats, panel: Panel, fixed: dict[str, float]) -> Optimum:
        base = targeted(shocks, True, "gamma" in self._scalar_names)
        if np.linalg.eigvalsh(scaled_to_unit(base.start))[0] < 1e-12:
            raise DataError(
                f"The standardized residuals of {listed(panel.assets)} are linearly dependent. "
                "Use a longer sample, or fewer assets."
            )
        return scalar_step(self, shocks, base, fixed)

    def _read_dynamics(
        self, values: Values, assets: Sequence[Hashable], mixing: Mixing
    ) -> Dynamics:
        return read_targeted(values, assets, self._scalar_names, True)

    def _over_margins(self) -> str:
        return f"{self.dist} distribution; {self._of_margins()}"

    def _of_margins(self) -> str:
        kinds = {self.margins} if isinstance(self.margins, Model) else set(self.margins.values())
        text = kinds.pop()._description() if len(kinds) == 1 else "by asset"
        return f"margins: {text}"


@pickled_in("cvol.multivariate")
@dataclass(frozen=True, init=False, repr=False)
class CCC(Correlation):
    """Bollerslev's constant conditional correlation, ``H[t] = D[t] R D[t]``.

    D holds the margins' volatilities. R is ``target``, the mean of ``z z'`` over the margins'
    standardized residuals, scaled to a unit diagonal.

    Parameters
    ----------
    margins, dist
        As in `DCC`.
    """

    margins: Margins
    dist: str

    def __init__(self, margins: Margins = _USUAL_MARGIN, dist: str | None = None) -> None:
        self._take_margins(margins, dist)

    __hash__ = Correlation.__hash__

    def _description(self) -> str:
        return f"CCC, {self._over_margins()}"


@pickled_in("cvol.multivariate")
@dataclass(frozen=True, init=False, repr=False)
class DCC(Correlation):
    """Engle's dynamic conditional correlation, ``H[t] = D[t] R[t] D[t]``.

    D holds the margins' volatilities, and R[t] is Q[t] scaled to a unit diagonal. For standardized
    residuals z and ``n = min(z, 0)``, from ``Q[1] = target``::

        Q[t+1] = target + alpha (z z' - target) + gamma (n n' - fall_target) + beta (Q[t] - target)

    The targets are the sample means of ``z z'`` and ``n n'``. None of these has units.

    Parameters
    ----------
    margins : Model or mapping, default Model()
        The model of every asset, or one for each by name.
    dist : {"normal", "t"}, optional
        The joint distribution of z, behind the second step and all parametric risk. By default
        normal if every margin is, and otherwise t. A margin's own distribution only serves to
        estimate that margin.
    asymmetric : bool, default False
        Include `gamma`, by which joint falls raise correlations more than joint rises.
    composite : bool, optional
        Maximise the sum of the likelihoods of all pairs, which is quicker for many assets and does
        not bias `alpha` towards 0. By default above 50 assets.
    """

    margins: Margins
    dist: str
    asymmetric: bool
    composite: bool | None

    def __init__(
        self,
        margins: Margins = _USUAL_MARGIN,
        dist: str | None = None,
        *,
        asymmetric: bool = False,
        composite: bool | None = None,
    ) -> None:
        self._take_margins(margins, dist)
        self._settle(asymmetric=flag("asymmetric", asymmetric), composite=read_composite(composite))

    __hash__ = Correlation.__hash__

    def _description(self) -> str:
        return f"{'asymmetric ' * self.asymmetric}DCC, {self._over_margins()}"

    @property
    def _scalar_names(self) -> tuple[str, ...]:
        return (*weight_names(self.asymmetric), *super()._scalar_names)

    def _is_composite(self, count: int) -> bool:
        return count > MOST_FOR_FULL_LIKELIHOOD if self.composite is None else self.composite


@pickled_in("cvol.multivariate")
@dataclass(frozen=True, init=False, repr=False)
class FactorGARCH(MultivariateModel):
    """Orthogonal GARCH, ``H[t] = W diag(h[t]) W'``.

    The factors are the principal components of the sample correlations, largest first and with
    unit variance. W, the ``loading``, is in the returns' units. The first factors take their
    variance h from a margin, and the rest keep ``h = 1``. There may be more assets than periods.

    Parameters
    ----------
    factors : int, optional
        How many have a margin; by default all.
    margins : Model, default Model("zero")
        The model of each of them.
    dist : {"normal", "t"}, optional
        As in `DCC`.
    mean : {"constant", "zero"}, default "constant"
        Whether each asset's sample mean, ``mu``, is taken out first.
    """

    factors: int | None
    margins: Model
    dist: str
    mean: str
    _needs_full_rank: ClassVar[bool] = False

    def __init__(
        self,
        factors: int | None = None,
        margins: Model = _USUAL_FACTOR,
        dist: str | None = None,
        *,
        mean: str = "constant",
    ) -> None:
        if instance("margins", margins, Model).variance._measured:
            raise ModelError("A factor has no realized measure. Use another variance in margins.")
        self._settle(
            factors=None if factors is None else whole_number("factors", factors, 1, 100_000),
            margins=margins,
            dist=_joint_distribution(dist, [margins]),
            mean=one_of("mean", mean, ("constant", "zero")),
        )

    def _description(self) -> str:
        factors = "all factors" if self.factors is None else f"factors 1 to {self.factors}"
        return f"factor GARCH, {self.dist} distribution; {factors}: {self.margins._description()}"

    @property
    def _has_level(self) -> bool:
        return self.mean == "constant"

    def _first_mixing(self, panel: Panel) -> Mixing:
        level = super()._first_mixing(panel).level
        scales = np.sqrt(np.mean((panel.values - level) ** 2, axis=0))
        units = (panel.values - level) / scales
        values, vectors = np.linalg.eigh(units.T @ units / len(units))
        kept = np.flatnonzero(values > DEPENDENT)[::-1]
        vectors = vectors[:, kept]
        # A factor rises with the assets or, if it sets some against others, is skewed downwards.
        sums, skews = vectors.sum(axis=0), -np.sum((units @ vectors) ** 3, axis=0)
        signs = np.where(np.where(np.abs(sums) > 1e-6, sums, skews) < 0, -1.0, 1.0)
        return Mixing(level, scales[:, None] * vectors * signs * np.sqrt(values[kept]))

    def _read_mixing(self, values: Values, assets: Sequence[Hashable]) -> Mixing:
        loadings = values.table("loading", assets)
        scales = np.linalg.norm(loadings, axis=1, keepdims=True)
        if not scales.all() or np.linalg.matrix_rank(loadings / scales) < loadings.shape[1]:
            raise ModelError("loading must have independent columns and no row of 0. Correct it.")
        return Mixing(super()._read_mixing(values, assets).level, loadings)

    def _margin_models(
        self, assets: Sequence[Hashable], mixing: Mixing
    ) -> dict[Hashable, MarginModel]:
        if (self.factors or 0) > mixing.width:
            raise ModelError(
                f"factors={self.factors} is more than the {mixing.width} that these returns of "
                f"{listed(assets)} have. Lower it."
            )
        return {f"factor {j + 1}": self.margins for j in range(self.factors or mixing.width)}

    def _second_step(self, shocks: Floats, panel: Panel, fixed: dict[str, float]) -> Optimum:
        return scalar_step(self, shocks, Dynamics(np.eye(shocks.shape[1])), fixed)

    def _read_dynamics(
        self, values: Values, assets: Sequence[Hashable], mixing: Mixing
    ) -> Dynamics:
        return Dynamics(np.eye(mixing.width))

    def _from_moments(self, at: Parameters, assets: Sequence[Hashable]) -> dict[str, float]:
        rows = zip(assets, np.asarray(at.mixing.loadings).tolist(), strict=True)
        loadings = {f"loading[{a},{j}]": x for a, row in rows for j, x in enumerate(row, 1)}
        return super()._from_moments(at, assets) | loadings


def _joint_distribution(dist: object, margins: Iterable[Model]) -> str:
    if dist is None:
        return "normal" if all(str(model.dist) == "normal" for model in margins) else "t"
    return read_dist(dist)
