"""What every model of a series offers, and the hooks through which it does so."""

import sys
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from itertools import repeat
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cvol._base.extension import joined, new_regressors, read_new
from cvol._base.fit import Estimate
from cvol._base.model import BaseModel, Capabilities
from cvol._base.problem import Spans
from cvol._base.sandwich import Derivatives
from cvol._errors import DataError, DataWarning, ModelError
from cvol._util.arguments import Floats
from cvol._util.parameters import read_named
from cvol._util.workers import Stop
from cvol.series._data import Observations, require_positive
from cvol.series._prediction import Prediction

if TYPE_CHECKING:
    from cvol.series._fit import SeriesFit
    from cvol.series._problem import SeriesProblem

_SHORT_SAMPLE = 30


class OneStep(NamedTuple):
    """Each period's prediction from those before it, and its error; NaN where there is none."""

    prediction: Prediction
    residuals: Floats


class SeriesModel(BaseModel["SeriesFit"]):
    """An immutable model. A subclass adds `fit` and `filter`, which say what data it takes."""

    transform: str | None

    _capabilities = Capabilities(
        data="series",
        options=("x_mean", "fixed"),
        plots=("fitted", "residuals", "qq", "histogram"),
        reasons=dict.fromkeys(
            ("VaR", "state", "diagnostics", "half_life", "plot 'volatility'", "plot 'news_impact'"),
            "it models a series such as realized variance, and not returns",
        ),
    )

    @property
    @abstractmethod
    def param_names(self) -> tuple[str, ...]:
        """The names of the parameters, in the order of ``fit.params``, without any regressors."""

    @abstractmethod
    def _observe(self, series: object) -> Observations:
        """Return the checked data. A subclass adds the keywords of its `fit` that hold data."""

    @abstractmethod
    def _names(self, data: Observations) -> tuple[str, ...]: ...

    @abstractmethod
    def _shortest(self, data: Observations) -> int:
        """Return the fewest values that can be fitted."""

    @abstractmethod
    def _maximize(self, data: Observations, held: Mapping[str, float] | None = None) -> Estimate:
        """Search for the parameters that are not `held`, which is what `_read_fixed` gave."""

    @abstractmethod
    def _evaluate(self, data: Observations, params: object) -> Estimate:
        """Return the outcome at a caller's parameters, or raise."""

    @abstractmethod
    def _one_step(self, data: Observations, theta: Floats) -> OneStep: ...

    @abstractmethod
    def _predict(self, fit: "SeriesFit", future: Floats) -> Prediction:
        """Return the steps after its data; `future` has a column of regressors for each."""

    @abstractmethod
    def _refits(
        self, data: Observations, spans: Spans, horizon: int, stop: Stop
    ) -> Iterator[Floats | str]:
        """Yield what `_predict_from` needs of each span's window, or why it has no fit."""

    @abstractmethod
    def _predict_from(
        self, data: Observations, windows: NDArray[np.intp], rules: Floats, horizon: int
    ) -> Prediction:
        """Return a row of steps after each window, a first and a stop, by its refit's rule."""

    @abstractmethod
    def _derivatives(self, data: Observations, theta: Floats, free: list[int]) -> Derivatives:
        """Return those of the likelihood on these data."""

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

    def _description(self) -> str:
        return repr(self)

    def _read_fixed(self, data: Observations, fixed: object) -> dict[str, float]:
        """Return a caller's `fixed`, or raise if it could suit no series."""
        return read_named(self, self._names(data), "fixed", fixed)

    def _problem(self, data: object, *, fixed: object = None, **inputs: Any) -> "SeriesProblem":
        """Pass `inputs` on to `_observe`."""
        from cvol.series._problem import SeriesProblem

        observed = self._observe(data, **inputs)
        options = {} if fixed is None else {"held": self._read_fixed(observed, fixed)}
        return SeriesProblem(self, observed, options)

    def _extended(self, data: Observations, new_values: object, **inputs: object) -> Observations:
        """Return the data with new periods at their end, given in the way that `fit` takes them."""
        x_mean, x_variance = inputs.pop("x_mean", None), inputs.pop("x_variance", None)
        if inputs:
            raise self._refusal(f"{next(iter(inputs))} to extend", "Drop it.")
        new = read_new(new_values, "values")
        if self.transform is not None:
            require_positive(new, new.values, "The series", self.transform)
        rows = new_regressors(data, new, x_mean, x_variance)
        pairs = zip(data.columns.items(), rows, strict=True)
        columns = {name: np.append(old, added) for (name, old), added in pairs}
        return Observations(joined(data.sample, new), self.transform, columns)

    def _block_sizes(self) -> Iterator[int]:
        """See `Problem.block_sizes`. By default all the refits are one job."""
        return repeat(sys.maxsize)

    def _fit(
        self, data: Observations, search: Callable[[Observations], Estimate] | None = None
    ) -> "SeriesFit":
        """Return a fit whose warnings are recorded, and not yet issued."""
        from cvol.series._fit import SeriesFit

        data.require(self._shortest(data), self)
        data.require_variation()
        fit = SeriesFit(self, data, (search or self._maximize)(data))
        is_short = fit.nobs < _SHORT_SAMPLE
        if is_short and not any(isinstance(x, DataWarning) for x in fit._estimate.warnings):
            text = f"Only {fit.nobs} observations: the estimates are very uncertain."
            fit._add_warnings([DataWarning(text)])
        return fit

    def _filter(self, data: Observations, params: object) -> "SeriesFit":
        from cvol.series._fit import SeriesFit

        return SeriesFit(self, data, self._evaluate(data, params))._issue_warnings()


def attempt(search: Callable[[Observations], Estimate], data: Observations) -> Floats | str:
    """Return the parameters of one refit, or why it failed."""
    try:
        data.require_variation()
        estimate = search(data)
    except (DataError, ModelError) as error:
        return str(error)
    return estimate.theta if estimate.status == "converged" else "The search found no optimum."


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
