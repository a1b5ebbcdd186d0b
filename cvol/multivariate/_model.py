"""What every model of many series offers."""

import math
from abc import abstractmethod
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from cvol._base.model import BaseModel, Capabilities
from cvol._errors import ModelError
from cvol._util.arguments import Floats, Seed, flag, one_of
from cvol._util.pickling import pickled_in
from cvol._util.workers import thread_count
from cvol.components._distribution import Distribution
from cvol.multivariate._holdings import ByAsset
from cvol.multivariate._margins import read_margins
from cvol.multivariate._panel import Panel, Table, asset_warnings, check_distinct, read_panel
from cvol.multivariate._parts import (
    Dynamics,
    MarginFit,
    MarginModel,
    Mixing,
    Parameters,
    scaled_to_unit,
)
from cvol.multivariate._scalar import ScalarLikelihood
from cvol.multivariate._scalar_search import Optimum, maximize
from cvol.multivariate._transform import Transform
from cvol.multivariate._values import NamedValues, Values, by_asset, by_pair

if TYPE_CHECKING:
    from cvol.multivariate._fit import MultivariateFit
    from cvol.multivariate._problem import PortfolioProblem

MOST_FOR_FULL_LIKELIHOOD = 50
_PRINTED_ROUNDING = 2e-6
_TWO_STEPS = "it is estimated in steps, and only a sandwich carries the error from one to the next"


@pickled_in("cvol.multivariate")
class MultivariateModel(BaseModel["MultivariateFit"]):
    """The methods that the models in `cvol.multivariate` share. Each model is immutable."""

    dist: str
    _needs_full_rank: ClassVar[bool] = True
    _answers_flat_holdings: ClassVar[bool] = False
    _capabilities = Capabilities(
        data="portfolio",
        options=("realized", "fixed", "init"),
        std_errors=("robust", "hac"),
        risk_methods=("parametric", "fhs"),
        multi_period_methods=("parametric", "fhs"),
        online=True,
        plots=("correlations", "qq", "histogram"),
        reasons={
            **{f"kind={kind!r}": _TWO_STEPS for kind in ("hessian", "opg", "bw")},
            "method='gpd'": "a Pareto tail describes one series, and not how assets fall together",
            "method='historical'": "that uses no model, so take the portfolio's own returns",
            "plot 'volatility'": "that is of one series, so draw it for one of its margins",
        },
    )

    def __repr__(self) -> str:
        arguments = (f"{name}={value!r}" for name, value in self._arguments().items())
        return f"{type(self).__name__}({', '.join(arguments)})"

    def fit(
        self,
        returns: Table,
        *,
        realized: pd.DataFrame | None = None,
        fixed: "NamedValues | None" = None,
        init: str | float = "sample",
        workers: int | None = None,
    ) -> "MultivariateFit":
        """Estimate the margins or the means, then the joint parameters given those.

        Parameters
        ----------
        returns : DataFrame or array
            A column for each asset, oldest first, each in any units. If an asset starts late, all
            are used from then on. Holidays are refused; see `align`.
        realized : DataFrame, optional
            A column of measures for each asset whose margin is a `cvol.RealizedGARCH`.
        fixed : mapping, optional
            Parameters to hold: ``nu``, an ``alpha``, ``gamma`` or ``beta`` that is one number, or
            a margin's, such as ``"mu[IBM]"``. A margin's name without brackets holds it in all.
            An `Ensemble` holds none.
        init : str or float, default "sample"
            How the margins start, as in `cvol.Model.fit`. An `Ensemble` has only the default.
        workers : int, optional
            Threads for the margins; by default one for each core. No result depends on it.

        Returns
        -------
        MultivariateFit

        Raises
        ------
        DataError
            Naming the assets that have gaps, end early, never change or repeat others, or if
            there are too few periods.

        Warns
        -----
        DataWarning
            If early periods are left out, or a model of one asset would warn of its returns.
        ConvergenceWarning
            If the first-order conditions do not hold in either step.
        """
        threads = thread_count(workers)
        problem = self._problem(returns, realized=realized, fixed=fixed, init=init)
        return problem.fit(threads)._issue_warnings()

    def filter(
        self,
        returns: Table,
        params: NamedValues,
        *,
        realized: pd.DataFrame | None = None,
        init: str | float = "sample",
    ) -> "MultivariateFit":
        """Run the model over the returns at given parameters, estimating nothing.

        The start-up rests on all these returns. To carry a fit on through later ones with no
        look-ahead, use `MultivariateFit.extend`.

        Parameters
        ----------
        returns, realized, init
            As in `fit`.
        params : mapping or Series
            Every parameter, named as in a fit's ``params``. A name without brackets may give a
            whole vector or matrix, or one number for all of its entries.

        Returns
        -------
        MultivariateFit
            Its `converged` is False, as no optimum was sought.
        """
        from cvol.multivariate._fitting import evaluate

        panel, warnings = read_panel(returns, realized)
        parameters = self._read(self._values("params", params), list(panel.assets))
        fit = evaluate(self, panel, parameters, init)
        return fit._add_warnings([*warnings, *asset_warnings(panel)], first=True)._issue_warnings()

    def simulate(
        self,
        params: NamedValues,
        nobs: int,
        *,
        assets: Iterable[Hashable] | None = None,
        seed: "Seed | None" = None,
        burn: int = 500,
        init: "float | ByAsset | None" = None,
    ) -> pd.DataFrame:
        """Draw one path of the model.

        Parameters
        ----------
        params : mapping or Series
            As in `filter`.
        nobs : int
            The length of the path.
        assets : sequence, optional
            The assets' names; by default those in `params`.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same path. Without one, each call differs.
        burn : int, default 500
            Periods drawn first and thrown away.
        init : float, Series, mapping or array, optional
            The variance at the start, of every margin or of each; in diagonal BEKK and VECH, of
            the assets, which then start uncorrelated. By default the long-run one, which an
            integrated model lacks.

        Returns
        -------
        DataFrame
            A column of returns for each asset, in the units of `params`.
        """
        from cvol.multivariate._lone_path import lone_path

        values = self._values("params", params)
        names = values.assets() if assets is None else list(assets)
        if len(names) < 2 or isinstance(assets, str):
            raise ModelError("A simulation needs two or more assets. List their names in assets=.")
        at = self._read(values, names)
        curves = self._transform(at.margins, at.dynamics.nu).curves()
        return lone_path(at, curves, names, nobs, seed, burn, init)

    def _problem(
        self,
        data: object,
        *,
        realized: object = None,
        fixed: object = None,
        init: str | float = "sample",
    ) -> "PortfolioProblem":
        from cvol.multivariate._problem import PortfolioProblem

        panel, warnings = read_panel(data, realized)
        return PortfolioProblem(self, panel, fixed, init, warnings)

    @abstractmethod
    def _second_step(self, shocks: Floats, panel: Panel, fixed: dict[str, float]) -> Optimum: ...

    @abstractmethod
    def _read_dynamics(
        self, values: Values, assets: Sequence[Hashable], mixing: Mixing
    ) -> Dynamics:
        """Return the caller's dynamics, under the normal distribution."""

    def _arguments(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]

    @property
    def _scalar_names(self) -> tuple[str, ...]:
        """The joint parameters that are single numbers, and can be held."""
        return ("nu",) * (self.dist == "t")

    @property
    def _has_level(self) -> bool:
        """Whether each asset has a constant mean outside any margin."""
        return False

    def _is_composite(self, count: int) -> bool:
        return False

    def _check_init(self, init: object, has_margins: bool) -> None:
        if not has_margins and init != "sample":
            raise ModelError(f"init is for margins, and {self!r} has none. Drop it.")

    def _values(self, argument: str, given: object) -> Values:
        return Values(argument, given)

    def _transform(
        self, margins: Mapping[Hashable, tuple[MarginModel, Floats]], nu: float
    ) -> Transform:
        return Transform()

    def _second_step_input(self, z: Floats, margin: MarginModel, theta: Floats) -> Floats:
        """Return what the second step sees of one margin's standardized residuals."""
        return z

    def _likelihood(
        self, inputs: Floats, base: Dynamics, free: tuple[str, ...], *, searching: bool = False
    ) -> ScalarLikelihood:
        """Return that of a second step whose weights are numbers."""
        return ScalarLikelihood(inputs, base, free, self._is_composite(inputs.shape[1]))

    def _log_jacobian(self, z: Floats, shocks: Floats, at: Parameters) -> float:
        """Return the sum of ``ln du / dz`` over all the shocks."""
        return 0.0

    def _margin_models(
        self, assets: Sequence[Hashable], mixing: Mixing
    ) -> dict[Hashable, MarginModel]:
        return {}

    def _first_mixing(self, panel: Panel) -> Mixing:
        check_distinct(panel, self._needs_full_rank)
        return Mixing(panel.values.mean(axis=0) if self._has_level else np.zeros(len(panel.assets)))

    def _read_mixing(self, values: Values, assets: Sequence[Hashable]) -> Mixing:
        return Mixing(values.vector("mu", assets) if self._has_level else np.zeros(len(assets)))

    def _read(self, values: Values, assets: Sequence[Hashable]) -> Parameters:
        mixing = self._read_mixing(values, assets)
        margins = read_margins(values, self._margin_models(assets, mixing))
        dynamics = self._read_dynamics(values, assets, mixing)
        if self.dist == "t":
            dynamics = replace(dynamics, nu=checked_nu(values.number("nu")))
        values.finish(self)
        return Parameters(mixing, margins, dynamics)

    def _searched(self, dynamics: Dynamics, assets: Sequence[Hashable]) -> dict[str, float]:
        """Return the parameters of the second step."""
        return {name: float(getattr(dynamics, name)) for name in self._scalar_names}

    def _from_moments(self, at: Parameters, assets: Sequence[Hashable]) -> dict[str, float]:
        """Return the parameters that are sample moments."""
        named = by_asset("mu", at.mixing.level, assets) if self._has_level else {}
        if at.dynamics.is_scalar and at.mixing.loadings is None:
            named |= by_pair("target", at.dynamics.start, assets)
        if at.dynamics.fall_target is not None:
            named |= by_pair("fall_target", at.dynamics.fall_target, assets)
        return named

    def _moment_count(self, dynamics: Dynamics, count: int) -> int:
        """Return how many of those the criteria charge for."""
        pairs = count * (count - 1) // 2 + count * (not dynamics.normalized)
        return count * self._has_level + pairs * dynamics.is_scalar

    def _settle(self, **values: object) -> None:
        """Set checked arguments on a frozen instance."""
        self.__dict__.update(values)


def read_dist(dist: object, argument: str = "dist") -> str:
    """Return the name of a joint distribution, given as text or as an object."""
    return one_of(argument, str(dist) if isinstance(dist, Distribution) else dist, ("normal", "t"))


def read_composite(composite: object) -> bool | None:
    """Return the choice of likelihood, where None leaves it to the number of assets."""
    return None if composite is None else flag("composite", composite)


def checked_nu(nu: float) -> float:
    """Return degrees of freedom that give a variance."""
    if not nu > 2:
        raise ModelError(f"The t distribution needs nu above 2, not {nu:g}. Change it.")
    return nu


def read_targeted(
    values: Values, assets: Sequence[Hashable], names: Iterable[str], normalized: bool
) -> Dynamics:
    """Return the dynamics of a caller's target and of those weights, which are numbers."""
    target = values.matrix("target", assets)
    if not (np.diag(target) > 0).all() or np.linalg.eigvalsh(scaled_to_unit(target))[0] < 1e-12:
        raise ModelError("target must be positive definite, and is singular. Correct it.")
    weights: dict[str, Any] = {name: values.number(name) for name in names if name != "nu"}
    falls = values.matrix("fall_target", assets) if "gamma" in weights else None
    return checked_weights(Dynamics(target, normalized, fall_target=falls, **weights), "params")


def checked_weights(dynamics: Dynamics, argument: str) -> Dynamics:
    """Return dynamics whose scalar weights keep every matrix positive semi-definite."""
    weights = {x: w for x in ("alpha", "gamma", "beta") if (w := getattr(dynamics, x)) is not None}
    persistence = float(dynamics.persistences()[0])
    if min(weights.values()) < 0 or persistence > 1 + _PRINTED_ROUNDING:
        falls = "" if dynamics.gamma is None else f" + {dynamics.fall_share():.4g} gamma"
        raise ModelError(
            f"{argument} has {', '.join(f'{name} = {x:g}' for name, x in weights.items())}, but "
            f"the model needs weights of 0 or more with alpha + beta{falls} <= 1. Change them."
        )
    if persistence > 1 + 1e-14:
        return replace(dynamics, **{name: x / persistence for name, x in weights.items()})
    return dynamics


def held_nu(model: MultivariateModel, fixed: dict[str, float]) -> float | None:
    """Return nu, which is infinite for normal shocks, or None if it is to be estimated."""
    if model.dist == "normal":
        return math.inf
    return checked_nu(fixed["nu"]) if "nu" in fixed else None


def second_step_inputs(
    model: MultivariateModel, z: Floats, fits: Mapping[Hashable, MarginFit]
) -> Floats:
    """Return the standardized residuals as the model's second step takes them."""
    inputs = z.copy()
    for column, fit in enumerate(fits.values()):
        inputs[:, column] = model._second_step_input(z[:, column], fit.model, fit._estimate.theta)
    return inputs


def scalar_step(
    model: MultivariateModel, shocks: Floats, base: Dynamics, fixed: dict[str, float]
) -> Optimum:
    """Do the second step of a model whose weights are numbers."""
    held: dict[str, Any] = fixed | {"nu": held_nu(model, fixed) or math.inf}
    free = tuple(name for name in model._scalar_names if name not in fixed)
    base = checked_weights(replace(base, **held), "fixed")
    likelihood = model._likelihood(shocks, base, free, searching=True)
    return maximize(likelihood, shocks, model._is_composite(shocks.shape[1]))
