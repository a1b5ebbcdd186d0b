"""A model of a series and its checked data, as the shared jobs take it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from cvol._base.problem import (
    FIRST,
    ExpectedValues,
    Problem,
    Refits,
    Spans,
    periods_served,
    serving_refits,
)
from cvol._errors import DataError
from cvol._util.arguments import Floats
from cvol._util.workers import Stop
from cvol.series._data import Observations
from cvol.series._fit import SeriesFit
from cvol.series._model import SeriesModel
from cvol.series._prediction import retransformed


@dataclass(frozen=True)
class SeriesProblem(Problem[SeriesFit]):
    """`options` are checked keywords for the model's `_maximize`. A rolling run takes none."""

    series_model: SeriesModel
    data: Observations
    options: Mapping[str, Any]

    @property
    def model(self) -> SeriesModel:
        return self.series_model

    @property
    def names(self) -> tuple[str, ...]:
        return self.model._names(self.data)

    @property
    def values(self) -> Floats:
        return self.data.sample.values

    @property
    def index(self) -> "pd.Index[Any]":
        return self.data.sample.index

    @property
    def name(self) -> object:
        return self.data.sample.name

    def window(self, first: int, stop: int) -> Self:
        return replace(self, data=self.data.window(first, stop))

    def require_window(self, length: int) -> None:
        if length < (least := self.model._shortest(self.data)):
            raise DataError(f"window={length} is too short: {self.model!r} needs at least {least}.")

    def fit(self) -> SeriesFit:
        search = partial(self.model._maximize, **self.options)
        return self.model._fit(self.data, search)

    def block_sizes(self) -> Iterator[int]:
        return self.model._block_sizes()

    def refit(self, spans: Spans, horizon: int, stop: Stop) -> Refits:
        """Keep each refit's rule as an object, since its shape is the model's own affair."""
        if any(self.options.values()):
            raise self.model._refusal("fixed or start in a rolling run", "Drop it.")
        rules, errors = np.full(len(spans), None), [""] * len(spans)
        for number, found in enumerate(self.model._refits(self.data, spans, horizon, stop)):
            if stop[0]:
                break
            if isinstance(found, str):
                errors[number] = found
            else:
                rules[number] = found
        return Refits(rules, np.full(len(spans), np.nan), errors)

    def expected_variances(self, spans: Spans, refits: Refits, horizon: int) -> ExpectedValues:
        """Return the forecasts of the series, floored as a fit on each window would floor them."""
        refit_of = serving_refits(spans)
        windows = np.column_stack([spans[refit_of, FIRST], periods_served(spans)])
        rules = np.array(refits.estimates.tolist())[refit_of]
        prediction = self.model._predict_from(self.data, windows, rules, horizon)
        values = retransformed(prediction, self.data.transform)
        values = np.where(np.isfinite(prediction.error_variance), values, np.nan)
        floored = np.zeros(values.shape, dtype=bool)
        for row in np.flatnonzero((values <= 0).any(axis=1)):
            if (floor := self.data.window(*windows[row]).floor) is not None:
                floored[row] = values[row] <= 0
                values[row, floored[row]] = floor
        return ExpectedValues(values, floored)
