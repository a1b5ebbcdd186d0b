"""The fourth contract of a family: a fit, with its criteria, standard errors and summary."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
import pandas as pd

from cvol._base.sandwich import Covariance, Derivatives
from cvol._errors import ConvergenceWarning, ModelError, ModelWarning, warn
from cvol._util.arguments import Floats, NamedValues, confidence, flag, one_of, whole_number

if TYPE_CHECKING:
    from cvol._base.hypothesis import HypothesisTest
    from cvol._base.summary import Summary, SummaryParts

_EVERY_KIND = ("robust", "hessian", "opg", "hac", "bw", "posterior")


class Estimate(NamedTuple):
    """Parameters, and what is known of how they were found."""

    theta: Floats
    loglik: float
    status: str = "converged"  # "given" if they were not estimated; anything else is a failure
    at_bounds: tuple[str, ...] = ()
    fixed: tuple[str, ...] = ()
    warnings: Sequence[Warning] = ()
    extra: Any = None  # whatever else the search leaves for its family's fit, such as draws


class BaseFit(ABC):
    """The result of fitting or filtering. All but the estimates is computed on first use."""

    def __init__(self, found: Estimate) -> None:
        self._theta, self._loglik, self._status = found.theta, found.loglik, found.status
        self._at_bounds, self._fixed = found.at_bounds, found.fixed
        self._warnings = list(found.warnings)

    def __getstate__(self) -> dict[str, object]:
        return {
            name: value
            for name, value in self.__dict__.items()
            if not isinstance(getattr(type(self), name, None), cached_property)
        }

    def __repr__(self) -> str:
        name = type(self).__name__
        return f"<{name} of {self.model!r}: {self.nobs} observations, loglik {self.loglik:.4f}>"

    @property
    @abstractmethod
    def model(self) -> Any:
        """The model."""

    @property
    @abstractmethod
    def nobs(self) -> int:
        """The number of observations in the likelihood."""

    @property
    def params(self) -> "pd.Series[float]":
        """The parameters by name, fixed ones included."""
        return _by_name(self._theta.copy(), self._names, "params")

    @property
    def loglik(self) -> float:
        """The log-likelihood, with all constants. With a realized measure, it is the joint one."""
        return self._loglik

    @property
    def converged(self) -> bool:
        """Whether the first-order conditions were checked and hold, one-sided at any bound."""
        return self._status == "converged"

    @property
    def at_bounds(self) -> list[str]:
        """The parameters that ended on a limit, and ``"persistence"`` if that did."""
        return list(self._at_bounds)

    @property
    def warnings(self) -> list[str]:
        """The text of each warning given when this result was made."""
        return [str(warning) for warning in self._warnings]

    @property
    def aic(self) -> float:
        """Akaike's criterion, ``-2 loglik + 2 k`` for k parameters that are not fixed."""
        return self._criteria()["aic"]

    @property
    def bic(self) -> float:
        """The Bayes criterion, ``-2 loglik + k ln(nobs)``."""
        return self._criteria()["bic"]

    def information_criteria(self, per_observation: bool = False) -> "pd.Series[float]":
        """Give four information criteria; lower is better.

        Each is ``-2 loglik`` plus a penalty, for k parameters and T observations: ``aic``
        ``2 k``, ``bic`` ``k ln T``, ``shibata`` ``T ln(1 + 2 k / T)`` and ``hannan_quinn``
        ``2 k ln ln T``.

        Parameters
        ----------
        per_observation : bool, default False
            Divide by T, as rugarch, fGarch and EViews do.

        Returns
        -------
        Series
        """
        divisor = self.nobs if flag("per_observation", per_observation) else 1
        return pd.Series(self._criteria(), name="criterion") / divisor

    def param_covariance(self, kind: str | None = None, *, lags: int | None = None) -> pd.DataFrame:
        """Give the covariance matrix of the estimates.

        With H minus the Hessian and G the sum of the scores' outer products:

        - ``"hessian"``: ``H^-1``
        - ``"opg"``: ``G^-1``
        - ``"robust"``: ``H^-1 G H^-1``, valid if the distribution of the shocks is wrong
        - ``"hac"``: the same with a Newey-West sum in place of G
        - ``"bw"``: Bollerslev and Wooldridge's, with the conditional information in place of H
        - ``"posterior"``: that of the draws of `BayesianSV`

        Parameters
        ----------
        kind : str, optional
            One of those that the model's family has. By default ``"robust"``, but ``"hac"`` for
            `HAR` and ``"posterior"`` for `BayesianSV`.
        lags : int, optional
            For ``"hac"`` only. By default ``floor(1.2 nobs^(1/3))``, and for a `HAR` of several
            days at least twice their number.

        Returns
        -------
        DataFrame
            In the products of the parameters' units. NaN for fixed parameters, and for any that
            the data do not determine.

        Warns
        -----
        ModelWarning
            If an estimate is on a bound, where the usual theory fails, or is not determined.
        """
        names = list(self._names)
        return pd.DataFrame(self._checked_covariance(kind, lags), names, names, copy=True)

    def std_errors(self, kind: str | None = None, *, lags: int | None = None) -> "pd.Series[float]":
        """Give standard errors, the roots of the diagonal of `param_covariance`.

        Returns
        -------
        Series
            By parameter, each in that parameter's units.
        """
        errors = np.sqrt(self._checked_covariance(kind, lags).diagonal())
        return _by_name(errors, self._names, "std_error")

    def pvalues(self, kind: str | None = None, *, lags: int | None = None) -> "pd.Series[float]":
        """Give the two-sided p-value that each parameter is zero, ``2 Phi(-|estimate / error|)``.

        Parameters
        ----------
        kind, lags
            As in `param_covariance`.

        Returns
        -------
        Series
            By parameter; NaN where there is no standard error.

        Warns
        -----
        ModelWarning
            If the parameters were given to `filter`, or the fit did not converge.
        """
        self._warn_unless_optimum()
        errors = self.std_errors(kind, lags=lags)
        ratios = self._theta / errors.where(errors > 0).to_numpy()
        return pd.Series([normal_pvalue(ratio) for ratio in ratios], errors.index, name="pvalue")

    def conf_int(
        self, level: float = 0.95, kind: str | None = None, *, lags: int | None = None
    ) -> pd.DataFrame:
        """Give confidence intervals, ``estimate -/+ error * Phi^-1((1 + level) / 2)``.

        Parameters
        ----------
        level : float, default 0.95
            The confidence, from 0.5 to below 1.
        kind, lags
            As in `param_covariance`.

        Returns
        -------
        DataFrame
            By parameter, ``lower`` and ``upper`` in its units; NaN where there is no standard
            error. An interval takes no account of the parameter's limits.

        Warns
        -----
        ModelWarning
            As `pvalues` does.
        """
        from statistics import NormalDist

        self._warn_unless_optimum()
        multiple = NormalDist().inv_cdf((1 + confidence(level)) / 2)
        reach = multiple * self.std_errors(kind, lags=lags)
        return pd.DataFrame({"lower": self._theta - reach, "upper": self._theta + reach})

    def wald(
        self,
        restrictions: "str | Sequence[str] | NamedValues",
        *,
        kind: str | None = None,
        lags: int | None = None,
    ) -> "HypothesisTest":
        """Test linear restrictions ``R theta = r`` on the estimates.

        ``(R theta - r)' (R V R')^-1 (R theta - r)`` is chi-square with a degree of freedom for
        each. If the null lies on a bound, as a GARCH's ``alpha2 = 0`` does, the p-value is too
        large: twice the true one for a single restriction.

        Parameters
        ----------
        restrictions : str, sequence of str or mapping
            Names of parameters that are zero under the null, or a mapping to their values in the
            fit's units. A name may be a linear combination, as in ``{"alpha1 + beta1": 1}``.
        kind, lags
            Those of V; see `param_covariance`.

        Returns
        -------
        HypothesisTest
        """
        from cvol._base.wald import wald_test

        return wald_test(self, restrictions, self._kind(kind), lags)

    def summary(self, kind: str | None = None) -> "Summary":
        """Describe the fit, with standard errors of the given kind; see `param_covariance`.

        Returns
        -------
        str
            Plain text, which a notebook shows as tables.
        """
        from cvol._base.summary import summarize

        return summarize(self, self._kind(kind))

    @property
    @abstractmethod
    def _names(self) -> tuple[str, ...]:
        """The parameters that can have standard errors."""

    @property
    @abstractmethod
    def _fitted_nobs(self) -> int | None:
        """After `extend`, the `nobs` of the fit that made the estimates; otherwise None."""

    @abstractmethod
    def _derivatives(self) -> Derivatives:
        """Return those of the likelihood on the periods that the estimates rest on."""

    @abstractmethod
    def _summary_parts(self, kind: str) -> "SummaryParts":
        """Return what the summary says beside the estimates and the criteria."""

    @property
    def _estimate(self) -> Estimate:
        """The parameters in the order of `_names`, and how they were found."""
        return Estimate(
            theta=self._theta,
            loglik=self._loglik,
            status=self._status,
            at_bounds=self._at_bounds,
            fixed=self._fixed,
            warnings=tuple(self._warnings),
        )

    @property
    def _implied(self) -> tuple[str, ...]:
        """The parameters that are never estimated, since they follow from the others."""
        return ()

    @property
    def _estimated(self) -> tuple[str, ...]:
        """The parameters that were free to move."""
        held = {*self._fixed, *self._implied}
        return tuple(name for name in self._names if name not in held)

    @property
    def _free(self) -> list[int]:
        """The positions of those."""
        held = {*self._fixed, *self._implied}
        return [k for k, name in enumerate(self._names) if name not in held]

    @property
    def _parameter_count(self) -> int:
        """How many parameters the criteria charge for."""
        return len(self._estimated)

    def _add_warnings(self, warnings: Sequence[Warning], first: bool = False) -> Self:
        """Record more warnings, after or before those that it has."""
        self._warnings = [*warnings, *self._warnings] if first else [*self._warnings, *warnings]
        return self

    def _warned(self, warnings: Sequence[Warning]) -> Self:
        """Record more warnings, and issue only those."""
        for warning in warnings:
            warn(warning)
        return self._add_warnings(warnings)

    def _judged(self) -> Self:
        """Record what is implausible in its figures. Whatever hands a fit out calls this, once."""
        return self

    def _issue_warnings(self) -> Self:
        for warning in self._judged()._warnings:
            warn(warning)
        return self

    def _require_optimum(self, name: str = "fit") -> None:
        """Refuse parameters that were given, or at which a search failed."""
        if cause := self._why_no_optimum():
            raise ModelError(f"{name} is not at an optimum: {cause}")

    def _warn_unless_optimum(self) -> None:
        if cause := self._why_no_optimum():
            text = "These figures are not valid, since the fit is not at an optimum"
            warn(ModelWarning(f"{text}: {cause}"))

    def _why_no_optimum(self) -> str:
        if self.converged or not self._estimated:
            return ""
        if self._status == "given":
            return "it comes from a model's filter. Use its fit, with fixed= for given values."
        advice = [str(x) for x in self._warnings if isinstance(x, ConvergenceWarning)]
        return " ".join(["it did not converge.", *advice])

    def _criteria(self) -> dict[str, float]:
        count, nobs = self._parameter_count, self.nobs
        penalties = {
            "aic": 2 * count,
            "bic": count * math.log(nobs),
            "shibata": nobs * math.log1p(2 * count / nobs),
            "hannan_quinn": 2 * count * math.log(math.log(nobs)) if nobs > 1 else math.nan,
        }
        return {name: penalty - 2 * self.loglik for name, penalty in penalties.items()}

    def _kind(self, kind: object) -> str:
        """Return a kind of standard error that the family has; by default its first."""
        kinds: tuple[str, ...] = self.model._capabilities.std_errors
        if isinstance(kind, str) and kind.lower() in _EVERY_KIND and kind.lower() not in kinds:
            remedy = f"Use one of {', '.join(map(repr, kinds))}."
            raise self.model._refusal(f"kind={kind.lower()!r}", remedy)
        return kinds[0] if kind is None else one_of("kind", kind, kinds)

    def _covariance(self, kind: str | None, lags: int | None = None) -> Covariance:
        """Return the covariance of the estimates, without issuing its warning."""
        kind = self._kind(kind)
        if lags is not None:
            if kind != "hac":
                raise ModelError(f"lags applies to kind='hac' only, not to {kind!r}. Drop it.")
            lags = whole_number("lags", lags, 0, (self._fitted_nobs or self.nobs) - 1)
        if (kind, lags) not in self._covariances:
            self._covariances[kind, lags] = self._find_covariance(kind, lags)
        return self._covariances[kind, lags]

    @cached_property
    def _covariances(self) -> dict[tuple[str, int | None], Covariance]:
        return {}

    def _find_covariance(self, kind: str, lags: int | None) -> Covariance:
        return self._derivatives().covariance(kind, lags, self._names, self._at_bounds)

    def _checked_covariance(self, kind: str | None, lags: int | None) -> Floats:
        matrix, warning = self._covariance(kind, lags)
        if warning:
            warn(ModelWarning(warning))
        return matrix


def _by_name(values: Floats, names: tuple[str, ...], title: str) -> "pd.Series[float]":
    # A view of the index, so that naming one result's index does not name every other's
    return pd.Series(values, index=_index_of(names).view(), name=title, copy=False)


@lru_cache(maxsize=64)
def _index_of(names: tuple[str, ...]) -> "pd.Index[str]":
    """Return it once: making an index of text takes pandas longer than a small fit takes."""
    return pd.Index(list(names))


def normal_pvalue(ratio: float) -> float:
    """Return the two-sided p-value of a standard normal statistic."""
    return math.erfc(abs(ratio) / math.sqrt(2))


def explained_share(values: Floats, residuals: Floats) -> float:
    """Return ``1 - mean(residual^2) / var(value)`` over the periods that have a residual."""
    counted = ~np.isnan(residuals)
    spread = float(values[counted].var())
    return 1 - float(np.mean(residuals[counted] ** 2)) / spread if spread else math.nan
