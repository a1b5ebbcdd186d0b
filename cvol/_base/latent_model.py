"""The short way to a family of returns: give a search, a filter and a path, and get the rest."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar, TypeVar

import numpy as np
import pandas as pd

from cvol._base.fit import Estimate
from cvol._base.model import PLOTS_OF_RETURNS, RISK_METHODS, BaseModel, Capabilities
from cvol._base.origin import Origin
from cvol._base.predictive import Mixture
from cvol._errors import DataError, ModelError
from cvol._util.arguments import (
    Floats,
    NamedValues,
    ParamValues,
    Returns,
    Seed,
    stream_key,
    whole_number,
)
from cvol._util.limits import LONGEST_PATH
from cvol._util.parameters import check_start, read_all, read_named
from cvol._util.sample import Sample, read_sample

if TYPE_CHECKING:
    from cvol._base.latent_fit import LatentFit
    from cvol._base.latent_problem import LatentProblem

LatentFitT = TypeVar("LatentFitT", bound="LatentFit")

_NOT_SHOCKS = "with a hidden volatility, the residuals are not the model's shocks"


class LatentFilterResult(ABC):
    """A filter's run over n returns."""

    loglik: float
    mean: Floats  # n values: of each return, given those before it
    variance: Floats  # likewise

    @abstractmethod
    def predictives(self, first: int, stop: int) -> Mixture:
        """Return the distribution of each of these returns given those before it, in a row."""

    @abstractmethod
    def origin(self, known: int, returns: Floats, std_residuals: Floats) -> Origin:
        """Return what follows the first `known` returns, using no later one, with that past.

        `known` is never within the returns that the start-up has seen.
        """


class LatentModel(BaseModel[LatentFitT]):
    """A model of returns whose volatility is hidden, so that the next return is a mixture.

    Every `theta` is in the order of `param_names`.
    """

    _capabilities = Capabilities(
        data="returns",
        options=("fixed", "start"),
        risk_methods=RISK_METHODS,
        multi_period_methods=("parametric", "historical"),
        online=True,
        plots=PLOTS_OF_RETURNS,
        reasons={
            "method='fhs' beyond one period": _NOT_SHOCKS,
            "method='gpd' beyond one period": _NOT_SHOCKS,
            "kind='bw'": "those errors need a variance that is known a period ahead",
        },
    )
    _origin_class: ClassVar[type[Origin]]  # its own fields are arrays, which a saved state holds
    _failure_advice: ClassVar[str] = "Try a longer sample, a simpler model, or start=."

    @property
    @abstractmethod
    def param_names(self) -> tuple[str, ...]:
        """The names of the parameters, in the order of ``fit.params``."""

    def fit(
        self,
        returns: Returns,
        *,
        fixed: "NamedValues | None" = None,
        start: "ParamValues | None" = None,
    ) -> LatentFitT:
        """Estimate the parameters.

        Parameters
        ----------
        returns : Series or array
            Returns, oldest first, in any units; every result is in the same units. Leading and
            trailing NaN are dropped.
        fixed : mapping, optional
            Parameters to hold at given values.
        start : mapping or sequence, optional
            Starting values for some or all parameters, tried before the model's own.

        Raises
        ------
        DataError
            If the returns are too few, constant, not finite, or out of date order.

        Warns
        -----
        DataWarning
            If the returns look like prices, are often zero, or have a stale run, a split or a bad
            print.
        ModelWarning
            If the next VaR, or the volatility in some period, is implausible beside the returns.
        ConvergenceWarning
            If the estimate did not converge.
        """
        return self._problem(returns, fixed=fixed, start=start).fit()._issue_warnings()

    def filter(self, returns: Returns, params: ParamValues) -> LatentFitT:
        """Run the model over the returns at given parameters, estimating nothing.

        The start-up rests on all these returns. To carry a fit on through later ones with no
        look-ahead, use its `extend`.

        Parameters
        ----------
        returns : Series or array
            As in `fit`.
        params : mapping or sequence
            Every parameter, by name or in the order of `param_names`, in the returns' units.
        """
        theta = self._read_all(params)
        sample, warnings = read_sample(returns)
        self._require(sample, self._fewest_to_filter())
        found = Estimate(theta, self._finite_loglik(theta, sample), "given", warnings=warnings)
        return self._new_fit(sample, found)._issue_warnings()

    def simulate(
        self, params: ParamValues, nobs: int, *, seed: "Seed | None" = None, burn: int = 500
    ) -> pd.DataFrame:
        """Draw one path of the model.

        Parameters
        ----------
        params, nobs, seed, burn
            As in `Model.simulate`.

        Returns
        -------
        DataFrame
            Columns ``return`` and ``volatility``, the true one that an observer never sees, and
            any other hidden state.
        """
        nobs = whole_number("nobs", nobs, 1, LONGEST_PATH)
        burn = whole_number("burn", burn, 0, LONGEST_PATH)
        path = pd.DataFrame(self._path(self._read_all(params), nobs, burn, stream_key(seed)))
        usable = np.isfinite(path["return"]) & (path["volatility"] > 0)
        if not usable.all():
            raise ModelError(
                f"The variance is not finite and positive at row {np.argmin(usable)}: the "
                "parameters are explosive or too large. Change them."
            )
        return path

    @abstractmethod
    def _check(self, argument: str, values: Mapping[str, float]) -> None:
        """Raise `ModelError` if these values, of some or all parameters, define no model."""

    @abstractmethod
    def _maximize(
        self, sample: Sample, held: Mapping[str, float], start: Mapping[str, float]
    ) -> Estimate:
        """Search for the parameters that are not `held`; `start` may be partial, or empty.

        It issues no warning, and any status but "converged" is a failure.
        """

    @abstractmethod
    def _filter(self, theta: Floats, values: Floats, fitted: int) -> LatentFilterResult:
        """Run the filter. A start-up may look at the first `fitted` values, and at no others."""

    @abstractmethod
    def _path(self, theta: Floats, nobs: int, burn: int, key: int) -> dict[str, Floats]:
        """Return the columns of `simulate`."""

    @abstractmethod
    def _new_fit(self, sample: Sample, found: Estimate) -> LatentFitT: ...

    def _scores(self, theta: Floats, sample: Sample) -> Floats:
        """Return the derivatives of each term of the log-likelihood, a row for each parameter.

        Outside the model's domain they are NaN.
        """
        raise self._refusal("scores")

    def _loglik(self, theta: Floats, sample: Sample) -> float:
        return self._run_filter(theta, sample).loglik

    def _run_filter(self, theta: Floats, sample: Sample) -> LatentFilterResult:
        return self._filter(theta, sample.values, sample.fitted or len(sample.values))

    def _problem(
        self, data: object, *, fixed: object = None, start: object = None
    ) -> "LatentProblem[LatentFitT]":
        from cvol._base.latent_problem import LatentProblem

        held = self._read_some("fixed", fixed)
        first = self._read_some("start", start)
        check_start(first, held, len(self.param_names))
        sample, warnings = read_sample(data)
        return LatentProblem(self, sample, held, first, warnings)

    def _resume(self, theta: Floats, **arrays: Floats) -> Origin:
        """Return the origin that a saved state describes."""
        return self._origin_class(model=self, theta=theta, **arrays)

    def _saved_theta(self, values: Mapping[str, float]) -> Floats:
        """Return the parameters of a saved file, after `_check_saved`."""
        self._check_saved(values)
        return np.array([values[name] for name in self.param_names], dtype=np.float64)

    def _check_saved(self, values: Mapping[str, float]) -> None:
        """Raise `ModelError` for parameters that no fit of this model can have had."""
        self._check("params", values)

    def _shortest(self) -> int:
        """Return the fewest returns that can be fitted."""
        return max(20, 5 * len(self.param_names))

    def _fewest_to_filter(self) -> int:
        return 2

    def _refit(self, sample: Sample, held: Mapping[str, float]) -> Estimate:
        """Estimate within a job that has its own workers, and so on one thread."""
        return self._search(sample, held, {})

    def _search(
        self, sample: Sample, held: Mapping[str, float], start: Mapping[str, float]
    ) -> Estimate:
        if len(held) < len(self.param_names):
            return self._maximize(sample, held, start)
        theta = self._read_all(held)
        return Estimate(theta, self._finite_loglik(theta, sample), fixed=self.param_names)

    def _finite_loglik(self, theta: Floats, sample: Sample) -> float:
        loglik = self._loglik(theta, sample)
        if not math.isfinite(loglik):
            raise ModelError(
                f"The likelihood of {self!r} is not finite at these parameters. Check that they "
                "are in the units of the returns."
            )
        return loglik

    def _require(self, sample: Sample, fewest: int | None = None) -> None:
        """Refuse a sample that is too short, or constant."""
        count, fewest = len(sample.values), self._shortest() if fewest is None else fewest
        if count < fewest:
            raise DataError(
                f"{count} returns are too few: {self!r} needs at least {fewest}. Supply more."
            )
        if np.ptp(sample.values) == 0:
            raise DataError(
                f"The returns are constant, all {sample.values[0]:g}, so they have no volatility "
                "to model. Check the data."
            )
        if not 1e-100 < sample.deviation < 1e100:
            raise DataError("The returns are too large or too small to square. Rescale them.")

    def _read_some(self, argument: str, given: object) -> dict[str, float]:
        values = {} if given is None else read_named(self, self.param_names, argument, given)
        self._check(argument, values)
        return values

    def _read_all(self, params: object) -> Floats:
        theta = read_all(self, self.param_names, params)
        self._check("params", dict(zip(self.param_names, theta.tolist(), strict=True)))
        return theta
