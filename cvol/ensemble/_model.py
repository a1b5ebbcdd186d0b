"""An ensemble: several variance models as one."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from cvol._base.fit import Estimate
from cvol._base.model import PLOTS_OF_RETURNS, RISK_METHODS, BaseModel, Capabilities
from cvol._errors import ModelError
from cvol._util.arguments import Floats, NamedValues, ParamValues, Returns, Seed
from cvol._util.limits import MOST_MEMBERS
from cvol._util.pickling import pickled_in
from cvol.components._components import Params
from cvol.components._distribution import Distribution
from cvol.components._text import VARIANCES
from cvol.components._words import PARTS, read_words, split_text, stem
from cvol.ensemble._members import DISTRIBUTION, Members
from cvol.ensemble._origin import EnsembleOrigin
from cvol.ensemble._setup import set_up
from cvol.garch._model import Model

if TYPE_CHECKING:
    from cvol.ensemble._fit import EnsembleFit
    from cvol.ensemble._problem import EnsembleProblem

_USUAL_MODELS = (
    Model("zero", "gjr", "t"),
    Model("zero", "tgarch", "t"),
    Model("zero", "beta-t-egarch", "t"),
    Model("zero", "ewma(0.98)"),
    Model("zero", "ewma(0.8)"),
)
_OWN_LIKELIHOODS = "each member maximises its own likelihood, and the members cannot all be true"


@pickled_in("cvol")
@dataclass(frozen=True, init=False, repr=False)
class Ensemble(BaseModel["EnsembleFit"]):
    """The recommended model of one series of returns, whose VaR and ES need no option.

    ``y[t] = m[t] + s[t] (shift + scale z[t])``. Each member is fitted by itself. `s` is the
    geometric mean of their volatilities, each held within a factor of 3 of RiskMetrics', and `m` is
    the mean of their means. `shift`, `scale` and the distribution of `z` come from the residuals
    ``(y - m) / s``: their median, and a generalized Pareto tail beyond each outer decile.

    Parameters
    ----------
    models : sequence of Model or str, optional
        The members, of the ARCH family, each a `Model` or text such as ``"gjr+t"``. By default
        GJR, TGARCH and Beta-t-EGARCH with Student shocks, and a slow and a fast EWMA, all with a
        zero mean. Text has a constant mean unless it says otherwise, as in ``"gjr+t+zero"``.

    See Also
    --------
    cvol.multivariate.Ensemble : The recommended model of a portfolio.

    Examples
    --------
    >>> returns = cvol.log_returns(cvol.datasets.euro_rates(), percent=True)["USD"]
    >>> fit = cvol.Ensemble().fit(returns)
    >>> list(fit.members)
    ['gjr', 'tgarch', 'beta-t-egarch', 'ewma(0.98)', 'ewma(0.8)']
    """

    models: tuple[Model, ...]

    _is_recommended = True
    _capabilities = Capabilities(
        data="returns",
        options=("realized", "fixed"),
        std_errors=("robust", "hac"),
        risk_methods=RISK_METHODS,
        multi_period_methods=RISK_METHODS,
        forecast_methods=("exact", "simulation"),
        online=True,
        plots=PLOTS_OF_RETURNS,
        reasons={
            "start": "each member tries its own starting values",
            "hold_back": "its members start from the first return",
            "stationary": "its members are always stationary",
            "kind='hessian'": _OWN_LIKELIHOODS,
            "kind='opg'": _OWN_LIKELIHOODS,
        },
    )

    def __init__(self, models: "Iterable[Model | str] | None" = None) -> None:
        self.__dict__["models"] = _USUAL_MODELS if models is None else _read_models(models)

    def __repr__(self) -> str:
        return "Ensemble()" if self.models == _USUAL_MODELS else f"Ensemble({list(self.models)})"

    def __getstate__(self) -> dict[str, object]:
        return {"models": self.models}

    @property
    def param_names(self) -> tuple[str, ...]:
        """The names of the parameters, in the order of ``fit.params``, as in ``omega[gjr]``."""
        return self._members.names

    def fit(
        self,
        returns: Returns,
        *,
        realized: "Returns | None" = None,
        fixed: "NamedValues | None" = None,
    ) -> "EnsembleFit":
        """Fit each member, and then the distribution of the combination's residuals.

        Parameters
        ----------
        returns : Series or array
            At least 50 returns, oldest first, in any units; every result is in the same units.
        realized : Series or array, optional
            As in `Model.fit`, for a member with a `RealizedGARCH` variance.
        fixed : mapping, optional
            Parameters of the members to hold at given values, such as ``{"nu[gjr]": 5}``.

        Returns
        -------
        EnsembleFit

        Raises
        ------
        DataError
            If the returns are too few, constant, not finite, or out of date order.

        Warns
        -----
        DataWarning
            As `Model.fit` does.
        ModelWarning
            If a member cannot be fitted. It is left out, and its parameters are NaN.
        """
        return self._problem(returns, realized=realized, fixed=fixed).fit()._issue_warnings()

    def filter(
        self, returns: Returns, params: ParamValues, *, realized: "Returns | None" = None
    ) -> "EnsembleFit":
        """Run the ensemble over the returns at given parameters, estimating nothing.

        The start-up rests on all these returns. To carry a fit on through later ones with no
        look-ahead, use its `extend`.

        Parameters
        ----------
        returns, realized
            As in `fit`.
        params : mapping or sequence
            Every parameter, by name or in the order of `param_names`, in the returns' units. A
            member whose parameters are all NaN is left out.

        Returns
        -------
        EnsembleFit
        """
        from cvol.ensemble._fit import EnsembleFit

        theta = self._members.read_theta(self, params)
        setup, warnings = set_up(self, returns, realized)
        for member in self._members:
            setup.of(member).require(member.model._layout.system().warm_up + 1)
        filtered = setup.run_filter(theta)
        found = Estimate(theta, filtered.loglik, "given", warnings=warnings)
        return EnsembleFit(setup, found, filtered)._issue_warnings()

    def simulate(
        self,
        params: ParamValues,
        nobs: int,
        *,
        seed: "Seed | None" = None,
        burn: int = 500,
        init: float | None = None,
    ) -> pd.DataFrame:
        """Draw one path of the ensemble. Every member follows the returns that it draws.

        Parameters
        ----------
        params, nobs, seed, burn
            As in `Model.simulate`.
        init : float, optional
            Each member's variance before the first period; by default the long-run level of the
            first member that has one.

        Returns
        -------
        DataFrame
            Columns ``return`` and ``volatility``, in the units of `params`.
        """
        from cvol.ensemble._simulation import simulate

        return simulate(self, params, nobs=nobs, seed=seed, burn=burn, init=init)

    @cached_property
    def _members(self) -> Members:
        return _USUAL_MEMBERS if self.models == _USUAL_MODELS else Members(self.models)

    def _problem(
        self, data: object, *, realized: object = None, fixed: object = None
    ) -> "EnsembleProblem":
        from cvol.ensemble._problem import EnsembleProblem

        return EnsembleProblem.read(self, data, realized, fixed)

    def _resume(self, theta: Floats, **arrays: Floats) -> EnsembleOrigin:
        return EnsembleOrigin(model=self, theta=theta, **arrays)

    def _saved_theta(self, values: Mapping[str, float]) -> Floats:
        return self._members.read_theta(self, values)

    @property
    def _shock_distribution(self) -> Distribution:
        return DISTRIBUTION

    @cached_property
    def _takes_measure(self) -> bool:
        return any(model._takes_measure for model in self.models)

    def _check_measure(self, realized: object) -> None:
        if realized is not None and not self._takes_measure:
            raise ModelError(
                f"No member of {self!r} takes a realized measure, so realized= would be ignored. "
                "Drop it, or add a member: Ensemble([*Ensemble().models, 'realgarch+t'])."
            )
        for model in self.models:
            model._check_measure(realized if model._takes_measure else None)

    def _expected_measure(self, params: Params, variance: Floats) -> Floats:
        member = next(x for x in self._members if x.model._takes_measure)
        return member.model._expected_measure(member.own(params), variance)

    def _lag_counts(self) -> tuple[int, int]:
        mean_lags, variance_lags = zip(*(x._lag_counts() for x in self.models), strict=True)
        return max(mean_lags), max(variance_lags)

    def _description(self) -> str:
        return f"ensemble of {len(self.models)} model{'s' if len(self.models) > 1 else ''}"


_USUAL_MEMBERS = Members(_USUAL_MODELS)


def _read_models(given: object) -> tuple[Model, ...]:
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise ModelError(
            f"models must be a list, such as ['gjr+t', cvol.Model(dist='t')], not {given!r}."
        )
    models = tuple(map(_read_member, given))
    if not 1 <= len(models) <= MOST_MEMBERS:
        raise ModelError(
            f"An ensemble takes from 1 to {MOST_MEMBERS} models, not {len(models):,}. For the "
            "recommended ones, pass none."
        )
    if repeated := [model for model in models if models.count(model) > 1]:
        raise ModelError(f"models lists {repeated[0]!r} twice. Give each once.")
    return models


def _read_member(given: Any) -> Model:
    if isinstance(given, Model):
        return given
    if isinstance(given, str):
        head, words = split_text(given)
        if stem(head) in VARIANCES:
            return Model(variance=head, **read_words(given, words, PARTS))
    raise ModelError(
        f"A member of an ensemble must be of the ARCH family, which {given!r} is not. Give a "
        "cvol.Model, or text such as 'gjr+t'."
    )
