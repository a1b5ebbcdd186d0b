"""The second contract of a family: a model with checked data, to fit once or window by window."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import repeat
from typing import Any, Generic, NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cvol._base.fit import Estimate
from cvol._base.model import BaseModel, FitT
from cvol._base.predictive import Predictive, Scaled
from cvol._core.risk.past import TailRecorder
from cvol._errors import DataError, ModelError
from cvol._util.arguments import Floats
from cvol._util.workers import Stop

# A row for each refit: its window's first period, the period after its window, which is the first
# that it serves, and the period after the last that it serves
Spans: TypeAlias = NDArray[np.intp]
FIRST, STOP, SERVES_UNTIL = range(3)

_BLOCK = 64


@dataclass(frozen=True)
class Refits:
    """The outcome of each refit. `estimates` has a row for each, of whatever `origins` needs."""

    estimates: NDArray[Any]  # NaN or None where it failed
    logliks: Floats
    errors: list[str]  # empty where it worked
    # By-products of some families' refits, which spare a second pass of the filter
    next_moments: Floats | None = None  # each period's mean and volatility
    origins: dict[int, Iterator[Any]] = field(default_factory=dict)  # by the number of the refit

    @property
    def worked(self) -> NDArray[np.bool_]:
        """Which refits gave an estimate."""
        return ~np.fromiter(map(bool, self.errors), dtype=bool, count=len(self.errors))


class ExpectedValues(NamedTuple):
    """Expectations in the data's units, and which of them are a positive floor instead."""

    values: Floats
    floored: NDArray[np.bool_]


class Problem(ABC, Generic[FitT]):
    """Plain data, so that a stretch of it can go to another process."""

    @property
    @abstractmethod
    def model(self) -> BaseModel[FitT]:
        """The model."""

    @property
    @abstractmethod
    def names(self) -> tuple[str, ...]:
        """The parameters."""

    @property
    @abstractmethod
    def values(self) -> Floats:
        """The data, a row for each period."""

    @property
    @abstractmethod
    def index(self) -> "pd.Index[Any]":
        """The labels of the periods."""

    @property
    @abstractmethod
    def name(self) -> object:
        """That of the series, or None."""

    @property
    def data_warnings(self) -> list[Warning]:
        """What is suspect in the data as a whole."""
        return []

    @abstractmethod
    def window(self, first: int, stop: int) -> Self:
        """Return the same for a stretch of the periods."""

    @abstractmethod
    def require_window(self, length: int) -> None:
        """Refuse a window that is too short for any refit."""

    @abstractmethod
    def fit(self) -> FitT:
        """Return the fit. Its warnings are recorded, and not yet issued."""

    def estimate(self) -> Estimate:
        """Return the fit's parameters and status alone."""
        return self.fit()._estimate

    @classmethod
    def fit_each(cls, problems: Sequence[Self], stop: Stop) -> list[FitT | str]:
        """Return each problem's fit, or why it has none."""
        outcomes: list[FitT | str] = []
        for problem in problems:
            if stop[0]:
                break
            try:
                outcomes.append(problem.fit())
            except (DataError, ModelError) as error:
                outcomes.append(str(error))
        return outcomes

    def block_sizes(self) -> Iterator[int]:
        """Yield how many refits each job takes. A warm start makes results depend on these."""
        return repeat(_BLOCK)

    def refit(self, spans: Spans, horizon: int, stop: Stop) -> Refits:
        """Estimate on each span's window, for forecasts of this many periods."""
        thetas = np.full((len(spans), len(self.names)), np.nan)
        logliks, errors = np.full(len(spans), np.nan), [""] * len(spans)
        for number, (first, end, _) in enumerate(spans.tolist()):
            if stop[0]:
                break
            try:
                found = self.window(first, end).estimate()
            except (DataError, ModelError) as error:
                errors[number] = str(error)
                continue
            if found.status == "converged":
                thetas[number], logliks[number] = found.theta, found.loglik
            else:
                errors[number] = f"No convergence ({found.status})."
        return Refits(thetas, logliks, errors)

    def origins(self, span: Spans, estimate: Any, horizon: int) -> Iterator[Any]:
        """Yield what is known before each period that one refit serves, while its filter lasts.

        A family whose `expected_variances` always answers, and which has no VaR, needs none.
        """
        raise NotImplementedError

    def next_returns(self, spans: Spans, refits: Refits) -> Predictive | None:
        """Return the distribution of the return in all periods served at once, if that is quick."""
        dist = self.model._shock_distribution
        if refits.next_moments is None or dist is None:
            return None
        mean, volatility = refits.next_moments[:, periods_served(spans)]
        columns = {name: refits.estimates[:, self.names.index(name)] for name in dist._names()}
        # A quantile is slow to find, so one that every refit shares is found once.
        params = {name: x[0] if (x == x[0]).all() else x for name, x in columns.items()}
        return Scaled(mean, volatility, dist, params, sets=serving_refits(spans))

    def record_tails(self, spans: Spans, refits: Refits, recorder: TailRecorder) -> Floats | None:
        """Show the recorder the past values of all periods served, if that is quick.

        Returns rows of each period's mean and volatility.
        """
        return None

    def expected_variances(
        self, spans: Spans, refits: Refits, horizon: int
    ) -> ExpectedValues | None:
        """Return a row of steps for all periods served at once, if that is quick."""
        if refits.next_moments is None or horizon > 1:
            return None
        variances = refits.next_moments[1, periods_served(spans), None] ** 2
        return ExpectedValues(variances, np.zeros(variances.shape, dtype=bool))

    def logliks(self, spans: Spans, refits: Refits) -> Floats:
        """Return each refit's, which a family may put off until they are read."""
        return refits.logliks

    def omissions(self, estimates: NDArray[Any]) -> Iterator[tuple[str, NDArray[np.bool_]]]:
        """Yield each part of the model that a refit may do without, and which refits did."""
        return iter(())

    def parameter_table(self, estimates: NDArray[Any]) -> tuple[tuple[str, ...], Floats]:
        """Return the names of the parameters, and a row of them for each refit."""
        return self.names, estimates


def periods_served(spans: Spans) -> NDArray[np.intp]:
    """Return every period that the spans serve, in order. They need not be adjacent."""
    counts = spans[:, SERVES_UNTIL] - spans[:, STOP]
    rows_before = np.cumsum(counts) - counts
    return np.asarray(np.arange(counts.sum()) + np.repeat(spans[:, STOP] - rows_before, counts))


def serving_refits(spans: Spans) -> NDArray[np.intp]:
    """Return the refit that serves each of those periods."""
    return np.repeat(np.arange(len(spans)), spans[:, SERVES_UNTIL] - spans[:, STOP])
