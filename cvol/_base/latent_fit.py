"""The result of fitting or filtering a model with a hidden volatility."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from cvol._base.fit import Estimate
from cvol._base.latent_model import LatentFilterResult, LatentModel
from cvol._base.origin import Origin
from cvol._base.predictive import Mixture
from cvol._base.returns_fit import ReturnsFit
from cvol._base.sandwich import Derivatives, negative_hessian
from cvol._util.arguments import Floats
from cvol._util.sample import Sample
from cvol.components._components import half_life

if TYPE_CHECKING:
    from cvol._base.summary import SummaryParts


class LatentFit(ReturnsFit):
    """What such a model's `fit` and `filter` return. A family adds its long-run figures."""

    def __init__(self, model: LatentModel[Any], sample: Sample, found: Estimate) -> None:
        super().__init__(found)
        self._model = model
        self._returns = sample

    @property
    def model(self) -> Any:
        """The model."""
        return self._model

    @property
    def nobs(self) -> int:
        """The number of observations in the likelihood."""
        return len(self._sample.values)

    @property
    def half_life(self) -> float:
        """``ln(1/2) / ln(persistence)``, in periods; infinite if shocks never fade."""
        return half_life(self.persistence)

    def _figures(self) -> list[tuple[str, str]]:
        """Return the rows that the summary adds after the criteria."""
        return []

    def _notes(self) -> list[str]:
        """Return the sentences that the summary adds."""
        return []

    def _summary_parts(self, kind: str) -> "SummaryParts":
        from cvol._base.summary import SummaryParts, span_text, titled

        return SummaryParts(
            title=titled(self._sample, self._model._description()),
            facts=[("Observations", f"{self.nobs:,}, {span_text(self._sample, 0)}")],
            figures=self._figures(),
            notes=["Figures are per period, in the units of the returns.", *self._notes()],
        )

    @cached_property
    def _filtered(self) -> LatentFilterResult:
        return self._model._run_filter(self._theta, self._sample)

    @property
    def _names(self) -> tuple[str, ...]:
        return self._model.param_names

    @property
    def _sample(self) -> Sample:
        return self._returns

    @property
    def _residuals(self) -> Floats:
        return self._sample.values - self._filtered.mean

    @property
    def _volatility(self) -> Floats:
        return np.sqrt(self._filtered.variance)

    def _find_origin(self) -> Origin:
        values = self._sample.values
        filtered = vars(self).get("_filtered") or self._model._run_filter(self._theta, self._sample)
        z = (values - filtered.mean) / np.sqrt(filtered.variance)
        return filtered.origin(self.nobs, values, z)

    def _predictives(self) -> Mixture:
        return self._filtered.predictives(0, self.nobs)

    def _scores(self) -> dict[str, Floats]:
        return dict(zip(self._names, self._model._scores(self._theta, self._sample), strict=True))

    def _variances_at(self, theta: Floats) -> Floats:
        return self._model._run_filter(theta, self._sample).variance

    def _derivatives(self) -> Derivatives:
        return _FromScores(self._model, self._sample.fitted_part, self._theta, self._free)

    def _extended(self, sample: Sample, new: Sample, **inputs: Any) -> Self:
        found = self._estimate._replace(loglik=self._model._finite_loglik(self._theta, sample))
        return type(self)(self._model, sample, found)


class _FromScores(Derivatives):
    """The Hessian is the differences of the summed scores."""

    def __init__(
        self, model: LatentModel[Any], sample: Sample, theta: Floats, free: list[int]
    ) -> None:
        super().__init__(free)
        self._model, self._sample, self._theta = model, sample, theta

    def scores(self) -> Floats:
        return self._model._scores(self._theta, self._sample)[self.free]

    def hessian(self) -> Floats:
        return negative_hessian(self._gradient, self._theta, self.free, np.diag(self.outer_product))

    def _gradient(self, theta: Floats) -> tuple[float, Floats]:
        gradient = self._model._scores(theta, self._sample).sum(axis=1)
        return float(gradient[self.free].sum()), gradient
