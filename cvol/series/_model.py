"""What every model of a series offers, and the hooks through which it does so."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cvol._errors import DataError, DataWarning, ModelError
from cvol._util.arguments import Floats
from cvol.components._values import read_named
from cvol.series._data import Observations
from cvol.series._prediction import Prediction

if TYPE_CHECKING:
    from cvol.series._fit import SeriesFit
    from cvol.series._rolling import Rolled

_SHORT_SAMPLE = 30


@dataclass(frozen=True)
class Estimate:
    """Parameters, and what is known of how they were found. See `Estimates` for the verdict."""

    theta: Floats
    loglik: float
    verdict: str = "converged"
    at_bounds: tuple[str, ...] = ()
    fixed: tuple[str, ...] = ()
    cautions: Sequence[Warning] = field(default_factory=tuple)


class OneStep(NamedTuple):
    """Each period's prediction from those before it, and its error; NaN where there is none."""

    prediction: Prediction
    residuals: Floats


class SeriesModel(ABC):
    """An immutable model. A subclass adds `fit` and `filter`, which say what data it takes."""

    transform: str | None

    # The first is the default.
    _covariance_kinds: ClassVar[tuple[str, ...]] = ("robust", "hessian", "opg", "hac")

    @abstractmethod
    def _observe(self, series: object) -> Observations:
        """Return the checked data. A subclass adds the keywords of its `fit` that hold data."""

    @abstractmethod
    def _names(self, data: Observations) -> tuple[str, ...]: ...

    @abstractmethod
    def _shortest(self, data: Observations) -> int:
        """Return the fewest values that can be fitted."""

    @abstractmethod
    def _estimate(self, data: Observations) -> Estimate: ...

    @abstractmethod
    def _evaluate(self, data: Observations, params: object) -> Estimate:
        """Return the outcome at a caller's parameters, or raise."""

    @abstractmethod
    def _one_step(self, data: Observations, theta: Floats) -> OneStep: ...

    @abstractmethod
    def _predict(self, data: Observations, theta: Floats, future: Floats) -> Prediction:
        """Return the steps after the data; `future` has a column of regressors for each."""

    @abstractmethod
    def _refits(
        self, data: Observations, spans: NDArray[np.intp], horizon: int
    ) -> Iterator[Floats | str]:
        """Yield what `_predict_from` needs of each span's window, or why it has no fit.

        A span is a window's first and stop, and where its fit stops serving.
        """

    @abstractmethod
    def _predict_from(
        self, data: Observations, windows: NDArray[np.intp], rules: Floats, horizon: int
    ) -> Prediction:
        """Return a row of steps after each window, a first and a stop, by its refit's rule."""

    @abstractmethod
    def _covariance(self, fit: "SeriesFit", kind: str, lags: int | None) -> tuple[Floats, str]:
        """Return the covariance of all parameters, and any caveat."""

    def _counted(self, data: Observations) -> range:
        """Return the periods that are in the likelihood."""
        return range(len(data))

    def _parameter_count(self, fit: "SeriesFit") -> int:
        return len(fit._estimated)

    def _implied(self) -> tuple[str, ...]:
        """Return the parameters that are never estimated, since they follow from the others."""
        return ()

    def _notes(self, fit: "SeriesFit", kind: str) -> list[str]:
        """Return what the summary must add."""
        return []

    def _edges(
        self, fit: "SeriesFit", prediction: Prediction, future: Floats, level: float
    ) -> Floats:
        """Return a central interval on the model's scale, a row for each step; here normal."""
        from statistics import NormalDist

        width = NormalDist().inv_cdf((1 + level) / 2) * np.sqrt(prediction.error_variance)
        return np.column_stack([prediction.mean - width, prediction.mean + width])

    def _roll(
        self,
        series: object,
        window: int,
        horizon: int = 1,
        *,
        refit_every: int = 1,
        expanding: bool = False,
        **inputs: Any,
    ) -> "Rolled":
        """Forecast from each origin after the first `window` values, using no later one.

        `inputs` are HAR's other measures, and the other options are those of
        `cvol.backtest`. Between refits the parameters are kept and the filter runs on. A refit
        that fails keeps the last good parameters. Failures and floors are flagged, and each kind
        is warned of once. It runs on the caller's thread, so no result can depend on workers.
        """
        from cvol.series._rolling import roll

        data = self._observe(series, **inputs)
        return roll(self, data, window, horizon, refit_every, expanding)

    def _fit(
        self, data: Observations, search: Callable[[Observations], Estimate] | None = None
    ) -> "SeriesFit":
        """Return a fit whose warnings are recorded, and not yet issued."""
        from cvol.series._fit import SeriesFit

        data.require(self._shortest(data), self)
        data.require_variation()
        fit = SeriesFit(self, data, (search or self._estimate)(data))
        if fit.nobs < _SHORT_SAMPLE and not any(isinstance(x, DataWarning) for x in fit._cautions):
            text = f"Only {fit.nobs} observations: the estimates are very uncertain."
            fit._cautions.append(DataWarning(text))
        return fit

    def _filter(self, data: Observations, params: object) -> "SeriesFit":
        from cvol.series._fit import SeriesFit

        return SeriesFit(self, data, self._evaluate(data, params))._announced()

    def _read_params(self, data: Observations, params: object) -> Floats:
        """Return every parameter in order."""
        names = self._names(data)
        values = read_named(self, names, "params", params)
        if missing := [name for name in names if name not in values]:
            raise ModelError(f"params lacks {', '.join(missing)}. Give all those of {self!r}.")
        return np.array([values[name] for name in names])


def attempt(search: Callable[[Observations], Estimate], data: Observations) -> Floats | str:
    """Return the parameters of one refit, or why it failed."""
    try:
        data.require_variation()
        estimate = search(data)
    except (DataError, ModelError) as error:
        return str(error)
    return estimate.theta if estimate.verdict == "converged" else "The search found no optimum."


def call_text(model: SeriesModel, *orders: object, **options: object) -> str:
    """Return the call that makes a model, without the options that are None."""
    arguments = [repr(list(x) if isinstance(x, tuple) else x) for x in orders]
    options["transform"] = model.transform
    arguments += [
        f"{name}={list(x) if isinstance(x, tuple) else x!r}"
        for name, x in options.items()
        if x is not None
    ]
    return f"{type(model).__name__}({', '.join(arguments)})"
