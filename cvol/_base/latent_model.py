"""What every model with a hidden volatility offers, and the hooks through which it does so."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar, Generic, TypeVar

import numpy as np
import pandas as pd

from cvol._base.origin import Track
from cvol._errors import ConvergenceWarning, DataError, DataWarning, ModelError
from cvol._util.arguments import Floats, Seed, stream_key, whole_number
from cvol._util.limits import LONGEST_PATH
from cvol._util.sample import Sample, read_sample
from cvol.components._values import read_named
from cvol.garch._model import NamedValues, ParamValues, Returns
from cvol.series._model import Estimate

if TYPE_CHECKING:
    from cvol._base.latent_fit import LatentFit
    from cvol.series._rolling import Rolled

_Fit = TypeVar("_Fit", bound="LatentFit")

_SHORT_SAMPLE = 250


class LatentModel(ABC, Generic[_Fit]):
    """An immutable model of returns. Every `theta` is in the order of `param_names`."""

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
    ) -> _Fit:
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
            If the returns look like prices, are often zero, or have a stale run.
        ConvergenceWarning
            If the estimate did not converge.
        """
        held, first = self._read_some("fixed", fixed), self._read_some("start", start)
        if len(first) < len(self.param_names):
            for name in first.keys() & held.keys():
                raise ModelError(f"start names {name}, which is not estimated. Leave it out.")
        sample, cautions = read_sample(returns)
        self._require(sample)
        fit = self._new_fit(sample, self._search(sample, held, first))
        if fit.nobs < _SHORT_SAMPLE:
            text = f"Only {fit.nobs} returns: estimates of a hidden volatility are very uncertain."
            cautions.append(DataWarning(text))
        fit._cautions[:0] = cautions
        is_told = any(isinstance(x, ConvergenceWarning) for x in fit._cautions)
        if fit._verdict not in ("converged", "given") and not is_told:
            text = f"The fit of {self!r} did not converge ({fit._verdict}). {self._failure_advice}"
            fit._cautions.append(ConvergenceWarning(text))
        return fit._announced()

    def filter(self, returns: Returns, params: ParamValues) -> _Fit:
        """Run the model over the returns at given parameters, estimating nothing.

        Parameters
        ----------
        returns : Series or array
            As in `fit`.
        params : mapping or sequence
            Every parameter, by name or in the order of `param_names`, in the returns' units.
        """
        theta, (sample, cautions) = self._read_all(params), read_sample(returns)
        self._require(sample, self._fewest_to_filter())
        found = Estimate(theta, self._finite_loglik(theta, sample), "given", cautions=cautions)
        return self._new_fit(sample, found)._announced()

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
    def _description(self) -> str:
        """Return the title of a summary or a plot."""

    @abstractmethod
    def _check(self, argument: str, values: Mapping[str, float]) -> None:
        """Raise `ModelError` if these values, of some or all parameters, define no model."""

    @abstractmethod
    def _estimate(
        self, sample: Sample, held: Mapping[str, float], start: Mapping[str, float]
    ) -> Estimate:
        """Search for the parameters that are not `held`; `start` may be partial, or empty.

        It issues no warning, and any verdict but "converged" is a failure.
        """

    @abstractmethod
    def _filter(self, theta: Floats, values: Floats, fitted: int) -> Track:
        """Run the filter. A start-up may look at the first `fitted` values, and at no others."""

    @abstractmethod
    def _path(self, theta: Floats, nobs: int, burn: int, key: int) -> dict[str, Floats]:
        """Return the columns of `simulate`."""

    @abstractmethod
    def _new_fit(self, sample: Sample, found: Estimate) -> _Fit: ...

    def _scores(self, theta: Floats, values: Floats) -> Floats:
        """Return the slopes of each term of the log-likelihood, a row for each parameter.

        Outside the model's domain they are NaN. A fit with its own covariance needs none.
        """
        raise NotImplementedError

    def _loglik(self, theta: Floats, values: Floats) -> float:
        return self._filter(theta, values, len(values)).loglik

    def _shortest(self) -> int:
        """Return the fewest returns that can be fitted."""
        return max(20, 5 * len(self.param_names))

    def _fewest_to_filter(self) -> int:
        return 2

    def _refit(self, sample: Sample, held: Mapping[str, float], last: Floats | None) -> Estimate:
        """Estimate in a rolling run. Override this to begin at `last`, the window before's."""
        return self._search(sample, held, {})

    def _roll(
        self,
        returns: object,
        window: int,
        horizon: int = 1,
        *,
        refit_every: int = 1,
        expanding: bool = False,
    ) -> "Rolled":
        """Forecast ``E h`` from each origin after the first `window` returns, using no later one.

        The rows, failures and warnings are those of `SeriesModel._roll`.
        """
        from cvol._base.rolling import roll

        return roll(self, returns, window, horizon, refit_every, expanding)

    def _search(
        self, sample: Sample, held: Mapping[str, float], start: Mapping[str, float]
    ) -> Estimate:
        if len(held) < len(self.param_names):
            return self._estimate(sample, held, start)
        theta = self._read_all(held)
        return Estimate(theta, self._finite_loglik(theta, sample), fixed=self.param_names)

    def _finite_loglik(self, theta: Floats, sample: Sample) -> float:
        loglik = self._loglik(theta, sample.values)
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
        values = self._read_some("params", params)
        if missing := [name for name in self.param_names if name not in values]:
            raise ModelError(f"params lacks {', '.join(missing)}. Give all those of {self!r}.")
        return np.array([values[name] for name in self.param_names])
