"""The recommended model of a portfolio."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd

from cvol._errors import ModelError
from cvol._util.arguments import Floats
from cvol._util.pickling import pickled_in
from cvol.ensemble._model import Ensemble as SeriesEnsemble
from cvol.garch._model import Model
from cvol.multivariate._copula import OwnMargins
from cvol.multivariate._panel import Panel
from cvol.multivariate._parts import Dynamics, MarginModel, Mixing, mean_products
from cvol.multivariate._scalar_search import Optimum
from cvol.multivariate._transform import EmpiricalCopula
from cvol.multivariate._values import Values

# DCC's weights. A likelihood of many assets would put alpha near 0, as it weighs every direction
# alike, while a portfolio's own moves faster. Any alpha from 0.015 to 0.04 does about as well.
_ALPHA, _BETA = 0.02, 0.97


@pickled_in("cvol.multivariate")
@dataclass(frozen=True, init=False, repr=False)
class Ensemble(OwnMargins):
    """The recommended model of a portfolio, whose VaR and ES need no option.

    The holdings are taken as one asset, whose returns are what they would have gained in each past
    period, ``sum(weight * r)``. A `cvol.Ensemble` is fitted to that series, and gives the VaR and
    the ES at any horizon. So a hedge cancels as far as it did in the data, no matrix is inverted,
    and holdings that never gain or lose have figures of 0. In money the series is the log return
    of the one position whose gain is curved as theirs is.

    Each asset also has a `cvol.Ensemble` as its margin, which gives a single holding's figures.
    The covariances, the likelihood, `simulate` and ``method="fhs"`` are those of `CopulaGARCH` on
    these margins, with a normal copula, an ``alpha`` of 0.02 and a ``beta`` of 0.97. A fit's
    ``params``, and those given to `filter`, are the margins': the ensemble of several holdings
    is estimated when their risk is first asked for.

    Parameters
    ----------
    models : sequence of Model or str, optional
        The members of each ensemble, as in `cvol.Ensemble`. None may need a realized measure.

    Examples
    --------
    >>> returns = cvol.log_returns(cvol.datasets.euro_rates()[["USD", "JPY", "GBP"]])
    >>> fit = cvol.multivariate.Ensemble().fit(returns.iloc[-1500:])
    >>> fit.contributions([0.5, 0.2, 0.3], value=1e6).index.tolist()
    ['USD', 'JPY', 'GBP']
    """

    models: tuple[Model, ...]

    dist = "normal"  # of the copula
    _is_recommended: ClassVar[bool] = True
    _needs_full_rank: ClassVar[bool] = False
    _answers_flat_holdings: ClassVar[bool] = True

    def __init__(self, models: "Iterable[Model | str] | None" = None) -> None:
        self._settle(models=SeriesEnsemble(models).models)
        if self._margin._takes_measure:
            raise ModelError(
                "No member of a portfolio's ensemble can be a realized GARCH: the assets' measures "
                "do not give that of the holdings. Leave it out, or use CopulaGARCH."
            )

    def __repr__(self) -> str:
        return f"multivariate.{self._margin!r}"

    @property
    def _margin(self) -> SeriesEnsemble:
        return SeriesEnsemble(self.models)

    def _check_init(self, init: object, has_margins: bool) -> None:
        if init != "sample":
            raise self._refusal("init", "Drop it.")

    def _description(self) -> str:
        return f"portfolio ensemble; margins: {self._margin._description()}"

    def _arguments(self) -> dict[str, Any]:
        return {"models": self.models}

    def _values(self, argument: str, given: object) -> Values:
        if argument == "fixed" and not (isinstance(given, Mapping) and not given):
            raise ModelError(
                f"{self!r} has no fixed: all holdings get estimates of their own. Drop it."
            )
        if argument == "params" and isinstance(given, Mapping | pd.Series):
            # Those of a member that is left out
            is_nan = {
                x: isinstance(value, float) and math.isnan(value) for x, value in given.items()
            }
            if any(is_nan.values()):
                given = {name: value for name, value in given.items() if not is_nan[name]}
        return Values(argument, given)

    def _margin_models(
        self, assets: Sequence[Hashable], mixing: Mixing
    ) -> dict[Hashable, MarginModel]:
        return dict.fromkeys(assets, self._margin)

    def _transform(
        self, margins: Mapping[Hashable, tuple[MarginModel, Floats]], nu: float
    ) -> EmpiricalCopula:
        return EmpiricalCopula(tuple(margins.values()), nu)

    def _second_step(self, shocks: Floats, panel: Panel, fixed: dict[str, float]) -> Optimum:
        return Optimum(_dynamics(mean_products(shocks)), True, ())

    def _read_dynamics(
        self, values: Values, assets: Sequence[Hashable], mixing: Mixing
    ) -> Dynamics:
        target = values.matrix("target", assets)
        if not target.diagonal().all():
            raise ModelError("target must have a positive diagonal. Correct it.")
        return _dynamics(target)


def _dynamics(target: Floats) -> Dynamics:
    return Dynamics(target, normalized=True, alpha=_ALPHA, beta=_BETA)
