"""The result of fitting or filtering many series. All but the estimates is found lazily."""

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cvol._base.dates import Clock
from cvol._base.fit import Estimates
from cvol._base.state import Provenance, State
from cvol._errors import ModelError
from cvol._util.arguments import Floats, whole_number
from cvol._util.limits import MOST_KEPT_VALUES
from cvol.garch._fit import Fit
from cvol.multivariate._forecaster import JointOutlook
from cvol.multivariate._margins import standardized
from cvol.multivariate._model import MultivariateModel
from cvol.multivariate._origin import Present
from cvol.multivariate._panel import Labels, Panel, columns_of, doubts
from cvol.multivariate._parts import Dynamics, Mixing, Parameters, scaled_to_unit
from cvol.multivariate._scalar import ScalarLikelihood

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from cvol._base.summary import Summary
    from cvol.multivariate._state import MultivariateState

_VALUES_AT_ONCE = 2**20


class _Trace(NamedTuple):
    """What a filter leaves behind, by period and component."""

    shocks: Floats
    scales: Floats  # the margins' volatilities
    variances: Floats  # of the shocks
    matrix: Floats  # Q after the last period


class MultivariateFit(Estimates, JointOutlook):
    """What a multivariate model's `fit` and `filter` return, in the returns' units."""

    def __init__(
        self,
        model: MultivariateModel,
        panel: Panel,
        mixing: Mixing,
        margins: dict[Hashable, Fit],
        dynamics: Dynamics,
        verdict: str,
        at_bounds: tuple[str, ...],
        fixed: tuple[str, ...],
        cautions: Iterable[Warning],
    ) -> None:
        """`at_bounds` and `fixed` are the second step's."""
        self._model, self._panel, self._mixing = model, panel, mixing
        self._margins, self._dynamics = margins, dynamics
        self._joint_bounds, self._joint_fixed = at_bounds, fixed
        self._joint = model._searched(dynamics, list(panel.assets))
        named = dict(self._joint)
        for label, fit in margins.items():
            named |= {f"{x}[{label}]": y for x, y in fit._setup.layout.by_name(fit._theta).items()}
            at_bounds += tuple(f"{name}[{label}]" for name in fit._at_bounds)
            fixed += tuple(f"{name}[{label}]" for name in fit._fixed)
        self._step_names = tuple(named)
        theta = np.array(list(named.values()), dtype=np.float64)
        super().__init__(theta, math.nan, verdict, at_bounds, fixed, cautions)

    def __getstate__(self) -> dict[str, object]:
        return {name: x for name, x in self.__dict__.items() if name not in ("_trace", "_present")}

    def __repr__(self) -> str:
        size = f"{len(self.assets):,} assets, {self.nobs:,} observations"
        return f"<MultivariateFit of {self.model._description()}: {size}>"

    @property
    def model(self) -> MultivariateModel:
        """The model."""
        return self._model

    @property
    def assets(self) -> Labels:
        """The assets, in the order of the returns' columns."""
        return self._panel.assets.copy()

    @property
    def margins(self) -> Mapping[Hashable, Fit]:
        """The first step's fits, by asset or as ``"factor 1"`` and so on; empty if none."""
        return MappingProxyType(self._margins)

    @property
    def nobs(self) -> int:
        """The number of periods in the likelihood."""
        return len(self._panel.values)

    @property
    def params(self) -> "pd.Series[float]":
        """The joint parameters, the margins' like ``omega[IBM]``, then the sample moments."""
        named = dict(zip(self._names, self._theta.tolist(), strict=True))
        named |= self._model._from_moments(self._parameters, list(self._panel.assets))
        return pd.Series(named, name="params")

    @cached_property
    def loglik(self) -> float:
        """The log-likelihood of all the returns together, even after a composite fit.

        NaN if a covariance matrix is singular, as with EWMA on many assets.
        """
        trace, loadings = self._trace, self._mixing.loadings
        if self._mixing.width < len(self._panel.assets):
            return math.nan
        total = ScalarLikelihood(trace.shocks, self._dynamics, (), False).value(np.empty(0))
        mixing = 0.0 if loadings is None else np.linalg.slogdet(loadings)[1]
        return float(total - np.log(trace.scales).sum() - self.nobs * mixing)

    @property
    def persistence(self) -> float:
        """The share of a shock to the joint recursion that is carried forward.

        ``alpha + beta``, plus gamma times about a half; the largest if they differ by asset.
        """
        return float(self._dynamics.persistences().max())

    @property
    def volatility(self) -> pd.DataFrame:
        """Each asset's volatility in each period, known the period before."""
        trace = self._trace
        return self._panel.frame(np.sqrt(self._mixing.variances(trace.variances * trace.scales**2)))

    @property
    def residuals(self) -> pd.DataFrame:
        """The returns less their conditional means."""
        return self._panel.frame(self._mixing.spread(self._trace.shocks * self._trace.scales))

    @property
    def std_residuals(self) -> pd.DataFrame:
        """`residuals` over `volatility`, without units. They are still correlated."""
        return self.residuals / self.volatility

    def covariance_history(self, assets: Iterable[Hashable] | None = None) -> pd.DataFrame:
        """Build the covariance matrix of every period, known the period before.

        Parameters
        ----------
        assets : list, optional
            By default all. The result holds periods times their number squared values.

        Returns
        -------
        DataFrame
            Indexed by period and asset, like pandas' rolling covariances: ``.loc[date]`` is one
            matrix, and ``.xs("A", level="asset")["B"]`` one pair through time.
        """
        return self._history(assets, False)

    def correlation_history(self, assets: Iterable[Hashable] | None = None) -> pd.DataFrame:
        """Build the correlation matrix of every period, laid out as `covariance_history` is."""
        return self._history(assets, True)

    def std_errors(self, kind: str = "robust", *, lags: int | None = None) -> "pd.Series[float]":
        """Give standard errors of the joint parameters and the margins'.

        The joint ones include the error of the margins' estimates. Parameters that are sample
        moments, such as the targets, are taken as known and have none.

        Parameters
        ----------
        kind : {"robust", "hac"}, default "robust"
            Sandwiches that hold if the law is wrong; see `cvol.Fit.covariance`.
        lags : int, optional
            The Newey-West lags of ``"hac"``.

        Returns
        -------
        Series
            By parameter, each in that parameter's units.

        Warns
        -----
        ModelWarning
            If an estimate is on a bound, where the usual theory fails, or is not determined.
        """
        return self._error_series(kind, lags)

    def summary(self, kind: str = "robust") -> "Summary":
        """Describe the fit, with standard errors of the given kind.

        Returns
        -------
        str
            Plain text, which a notebook shows as tables.
        """
        from cvol.multivariate._inference import summarize

        return summarize(self, kind)

    def state(self, *, window: int = 10_000) -> "MultivariateState":
        """Give a small, mutable object that carries on from the last returns.

        Parameters
        ----------
        window : int, default 10,000
            The most periods of standardized residuals that it keeps, for ``method="fhs"``.

        Returns
        -------
        MultivariateState
        """
        from cvol.multivariate._state import state_of

        return state_of(self, whole_number("window", window, 0, 10**9))

    def plot(
        self, pairs: Iterable[tuple[Hashable, Hashable]] | None = None, *, ax: "Axes | None" = None
    ) -> "Figure":
        """Draw `cvol.plots.correlation_history`, and return the figure."""
        from cvol.plots import correlation_history

        return correlation_history(self, pairs, ax=ax)

    @property
    def _names(self) -> tuple[str, ...]:
        return self._step_names

    @property
    def _parameter_count(self) -> int:
        first = sum(fit._parameter_count for fit in self._margins.values())
        moments = self._model._moment_count(self._dynamics, len(self._panel.assets))
        return first + len(self._joint) - len(self._joint_fixed) + moments

    @property
    def _covariance_kinds(self) -> tuple[str, ...]:
        return ("robust", "hac")

    def _find_covariance(self, kind: str, lags: int | None) -> tuple[Floats, str]:
        from cvol.multivariate._inference import two_step_covariance

        return two_step_covariance(self, kind, lags)

    @property
    def _parameters(self) -> Parameters:
        margins = {label: (fit.model, fit._theta) for label, fit in self._margins.items()}
        return Parameters(self._mixing, margins, self._dynamics)

    @cached_property
    def _trace(self) -> _Trace:
        dynamics = self._dynamics
        shocks, scales = standardized(self._mixing.components(self._panel.values), self._margins)
        variances = np.tile(np.diag(dynamics.start), (len(shocks), 1))
        matrix = dynamics.start
        if not dynamics.is_constant:
            matrix = dynamics.kernel().run(matrix, shocks, variances)
        variances = np.broadcast_to(1.0, shocks.shape) if dynamics.normalized else variances
        return _Trace(shocks, scales, variances, matrix)

    @cached_property
    def _present(self) -> Present:
        return self._present_with(self.nobs)

    def _present_with(self, window: int) -> Present:
        """Return a new one, with at most that many past shocks."""
        states, nothing = {}, np.empty(0)
        for label, fit in self._margins.items():
            setup = fit._setup
            origin = setup.origin(fit._theta, setup.trace(fit._theta))
            known = Provenance(label, setup.sample.deviation, self.nobs, fit.converged)
            origin = replace(origin, returns=nothing, std_residuals=nothing)
            states[label] = State(origin, Clock(), known, 0.0, 0, 0)
        trace, kept, panel = self._trace, slice(max(self.nobs - window, 0), None), self._panel
        pool = trace.shocks[kept] / np.sqrt(trace.variances[kept])
        parts = self._mixing, states, self._dynamics, trace.matrix, pool
        return Present(panel.assets, panel.values.std(axis=0), *parts)

    def _doubted(self, cautions: list[Warning]) -> Self:
        """Put these, and any doubts about each asset's returns, before the other warnings."""
        self._cautions[:0] = [*cautions, *doubts(self._panel)]
        return self

    def _stretches(self, columns: NDArray[np.intp]) -> Iterator[Floats]:
        """Yield these assets' covariance matrices, some periods at a time."""
        trace, loadings, dynamics = self._trace, self._mixing.loadings, self._dynamics
        if loadings is None:
            dynamics = dynamics.chosen(columns)
        width = len(columns) if loadings is None else max(len(columns), loadings.shape[1])
        length = max(_VALUES_AT_ONCE // (len(columns) * width), 1)
        matrix, kernel = dynamics.start, dynamics.kernel()
        for first in range(0, self.nobs, length):
            shocks, scales = (
                trace.shocks[first : first + length],
                trace.scales[first : first + length],
            )
            if loadings is not None:
                roots = loadings[columns] * scales[:, None, :]
                yield roots @ roots.swapaxes(1, 2)
                continue
            history = np.empty((len(shocks), len(columns), len(columns)))
            matrix = kernel.run(matrix, np.ascontiguousarray(shocks[:, columns]), None, history)
            history = scaled_to_unit(history) if dynamics.normalized else history
            yield history * (scales[:, columns, None] * scales[:, None, columns])

    def _history(self, assets: object, to_unit: bool) -> pd.DataFrame:
        names, index = self._panel.assets, self._panel.index.to_flat_index()
        columns = np.arange(len(names)) if assets is None else columns_of(assets, names, "assets")
        if self.nobs * len(columns) ** 2 > MOST_KEPT_VALUES:
            raise ModelError(
                f"{self.nobs:,} matrices of {len(columns):,} assets would take "
                f"{self.nobs * len(columns) ** 2 * 8e-9:.1f} GB: the limit is "
                f"{MOST_KEPT_VALUES:,} values. Choose some with assets=."
            )
        rows, done = np.empty((self.nobs, len(columns), len(columns))), 0
        for stretch in self._stretches(columns):
            rows[done : done + len(stretch)] = scaled_to_unit(stretch) if to_unit else stretch
            done += len(stretch)
        levels: list[Any] = [index, names[columns]]
        labels = pd.MultiIndex.from_product(levels, names=[index.name, "asset"])
        return pd.DataFrame(rows.reshape(-1, len(columns)), labels, names[columns], copy=False)
