"""A model with a hidden volatility and its checked returns, as the shared jobs take it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from cvol._base.fit import Estimate
from cvol._base.latent_model import LatentFilterResult, LatentFitT, LatentModel
from cvol._base.origin import Origin
from cvol._base.predictive import Mixture
from cvol._base.problem import Problem, Refits, Spans
from cvol._base.ties import spike_warning
from cvol._errors import ConvergenceWarning, DataWarning, ModelWarning
from cvol._util.arguments import Floats
from cvol._util.sample import Sample

_SHORT_SAMPLE = 250


@dataclass(frozen=True)
class LatentProblem(Problem[LatentFitT]):
    """`held` are the fixed parameters, and `start` any starting values."""

    latent_model: LatentModel[LatentFitT]
    sample: Sample
    held: Mapping[str, float]
    start: Mapping[str, float]
    warnings: list[Warning]

    @property
    def model(self) -> LatentModel[LatentFitT]:
        return self.latent_model

    @property
    def names(self) -> tuple[str, ...]:
        return self.model.param_names

    @property
    def values(self) -> Floats:
        return self.sample.values

    @property
    def index(self) -> "pd.Index[Any]":
        return self.sample.index

    @property
    def name(self) -> object:
        return self.sample.name

    @property
    def data_warnings(self) -> list[Warning]:
        return self.warnings

    def window(self, first: int, stop: int) -> Self:
        return replace(self, sample=self.sample.window(first, stop), warnings=[])

    def require_window(self, length: int) -> None:
        if length < self.model._shortest():
            self.model._require(self.sample.window(0, length))

    def fit(self) -> LatentFitT:
        model, count = self.model, len(self.values)
        model._require(self.sample)
        found = model._search(self.sample, self.held, self.start)
        warnings = list(self.warnings)
        if count < _SHORT_SAMPLE:
            text = f"Only {count} returns: estimates of a hidden volatility are very uncertain."
            warnings.append(DataWarning(text))
        params = dict(zip(self.names, found.theta.tolist(), strict=True))
        if text := spike_warning(model, params, self.values):
            warnings.append(ModelWarning(text))
        fit = model._new_fit(self.sample, found)._add_warnings(warnings, first=True)
        is_told = any(isinstance(warning, ConvergenceWarning) for warning in found.warnings)
        if found.status != "converged" and not is_told:
            text = f"The fit of {model!r} did not converge ({found.status})."
            fit._add_warnings([ConvergenceWarning(f"{text} {model._failure_advice}")])
        return fit

    def estimate(self) -> Estimate:
        self.model._require(self.sample)
        return self.model._refit(self.sample, self.held)

    def origins(self, span: Spans, estimate: Floats, horizon: int) -> Iterator[Origin]:
        first, start, end = span.tolist()
        filtered, window = self._filtered(span, estimate), start - first
        values = self.values[first:end]
        z = (values - filtered.mean) / np.sqrt(filtered.variance)
        for known in range(window, end - first):
            past = slice(known - window, known)
            yield filtered.origin(known, values[past], z[past])

    def next_returns(self, spans: Spans, refits: Refits) -> Mixture:
        parts = []
        for span, theta in zip(spans, refits.estimates, strict=True):
            first, start, end = span.tolist()
            parts.append(self._filtered(span, theta).predictives(start - first, end - first))
        return Mixture.stack(parts)

    def _filtered(self, span: Spans, theta: Floats) -> LatentFilterResult:
        """Run the filter through a refit's window, and on through the periods that it serves."""
        first, start, end = span.tolist()
        return self.model._filter(theta, self.values[first:end], start - first)
