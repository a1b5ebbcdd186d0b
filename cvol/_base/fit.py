"""What the result of every kind of model offers: estimates, criteria and their covariance."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, Self

import numpy as np
import pandas as pd

from cvol._errors import ModelError, ModelWarning, warn
from cvol._util.arguments import Floats, flag, one_of, whole_number


class Estimates(ABC):
    """`verdict` is "converged", "given" for parameters that were not estimated, or a failure."""

    def __init__(
        self,
        theta: Floats,
        loglik: float,
        verdict: str,
        at_bounds: tuple[str, ...],
        fixed: tuple[str, ...],
        cautions: Iterable[Warning],
    ) -> None:
        self._theta = theta
        self._loglik = loglik
        self._verdict = verdict
        self._at_bounds = at_bounds
        self._fixed = fixed
        self._cautions = list(cautions)
        self._covariances: dict[tuple[str, int | None], tuple[Floats, str]] = {}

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
        return pd.Series(self._theta, index=list(self._names), name="params", copy=True)

    @property
    def loglik(self) -> float:
        """The log-likelihood, with all constants. With a realized measure, it is the joint one."""
        return self._loglik

    @property
    def converged(self) -> bool:
        """Whether the first-order conditions were checked and hold, one-sided at any bound."""
        return self._verdict == "converged"

    @property
    def at_bounds(self) -> list[str]:
        """The parameters that ended on a limit, and ``"persistence"`` if that did."""
        return list(self._at_bounds)

    @property
    def warnings(self) -> list[str]:
        """The text of each warning given when this result was made."""
        return [str(caution) for caution in self._cautions]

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

    @property
    @abstractmethod
    def _names(self) -> tuple[str, ...]: ...

    @property
    @abstractmethod
    def _parameter_count(self) -> int:
        """How many parameters the criteria charge for."""

    @property
    @abstractmethod
    def _covariance_kinds(self) -> tuple[str, ...]: ...

    @abstractmethod
    def _find_covariance(self, kind: str, lags: int | None) -> tuple[Floats, str]: ...

    def _announced(self) -> Self:
        for caution in self._cautions:
            warn(caution)
        return self

    def _criteria(self) -> dict[str, float]:
        count, nobs = self._parameter_count, self.nobs
        penalties = {
            "aic": 2 * count,
            "bic": count * math.log(nobs),
            "shibata": nobs * math.log1p(2 * count / nobs),
            "hannan_quinn": 2 * count * math.log(math.log(nobs)) if nobs > 1 else math.nan,
        }
        return {name: penalty - 2 * self.loglik for name, penalty in penalties.items()}

    def _covariance(self, kind: str, lags: int | None) -> tuple[Floats, str]:
        """Return the matrix over all parameters, and the caveat that it needs, if any."""
        kind = one_of("kind", kind, self._covariance_kinds)
        if lags is not None:
            if kind != "hac":
                raise ModelError(f"lags applies to kind='hac' only, not to {kind!r}. Drop it.")
            lags = whole_number("lags", lags, 0, self.nobs - 1)
        if (kind, lags) not in self._covariances:
            self._covariances[kind, lags] = self._find_covariance(kind, lags)
        return self._covariances[kind, lags]

    def _covariance_table(self, kind: str, lags: int | None) -> pd.DataFrame:
        matrix, caveat = self._covariance(kind, lags)
        if caveat:
            warn(ModelWarning(caveat))
        return pd.DataFrame(matrix, index=list(self._names), columns=list(self._names), copy=True)

    def _error_series(self, kind: str, lags: int | None) -> "pd.Series[float]":
        covariance = self._covariance_table(kind, lags)
        return pd.Series(np.sqrt(np.diag(covariance)), index=covariance.index, name="std_error")
