"""Forecasts of many series' means, variances and covariances."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from cvol._base.forecast import checked_moments
from cvol._base.origin import Simulation
from cvol._errors import ModelError
from cvol._util.arguments import Floats, stream_key, whole_number
from cvol._util.limits import MOST_KEPT_VALUES, require_within
from cvol._util.pickling import pickled_in
from cvol.ensemble._origin import EnsembleOrigin
from cvol.garch._origin import GarchMoments
from cvol.multivariate._origin import PortfolioOrigin, check_variances
from cvol.multivariate._parts import scaled_to_unit
from cvol.multivariate._paths import Simulator
from cvol.multivariate._pool import is_pooled
from cvol.multivariate._transform import Copula, EmpiricalCopula


@pickled_in("cvol.multivariate")
class MultivariateForecast:
    """What `MultivariateFit.forecast` returns, in the returns' units. Steps count from 1.

    A matrix is built when it is asked for, and is positive semi-definite. Variances and
    covariances are in squared units.
    """

    def __init__(self, present: PortfolioOrigin, horizon: int, paths: int, seed: object) -> None:
        self._present, self._horizon = present, horizon
        self._paths, self._key = Simulation.read(paths, seed)
        require_within(
            MOST_KEPT_VALUES, "Shorten the horizon.", steps=horizon, assets=len(present.assets)
        )
        shape = (horizon, present.mixing.width)
        self._means, self._variances, self._responses = (
            np.zeros(shape),
            np.ones(shape),
            np.zeros(shape),
        )
        self._responses[0] = 1.0
        self._methods = set()
        own_seed = seed if isinstance(seed, int | np.integer) else self._key
        simulation = Simulation(self._paths, stream_key(own_seed))
        margins = zip(present.margins, present.margin_origins(), strict=True)
        for column, (label, margin) in enumerate(margins):
            if horizon > 1 and margin.needs_residuals:
                margin = replace(margin, std_residuals=present.past_shocks()[:, column].copy())
            elif isinstance(margin, EnsembleOrigin):  # one of its members may need them
                margin = replace(margin, std_residuals=present.past_of(column))
            try:
                own = checked_moments(margin, horizon, simulation)
            except ModelError as error:
                raise ModelError(f"{label}: {error}") from None
            self._means[:, column], self._variances[:, column] = own.mean, own.variance
            if isinstance(own, GarchMoments):
                self._responses[:, column] = own.response
            self._methods.add(own.method)

    def __repr__(self) -> str:
        table = self.volatility.to_string(float_format="{:.6g}".format, max_rows=60, max_cols=8)
        return f"Forecast of volatility; covariances are {self.method}\n{table}"

    @property
    def method(self) -> str:
        """``"exact"`` if each matrix is the expected conditional covariance, or ``"approximate"``.

        Beyond one step, CCC and DCC join the margins' forecasts by Engle and Sheppard's forecast of
        the correlations, and asymmetric terms take a covariance's forecast for its value. A
        copula's correlations stand in for those of the returns at every step.
        """
        dynamics = self._present.dynamics
        is_linear = not (dynamics.normalized or np.any(dynamics.gamma))
        is_exact = self._horizon == 1 or (is_linear and self._methods <= {"exact"})
        return (
            "exact"
            if is_exact and not isinstance(self._present.transform, Copula)
            else "approximate"
        )

    @property
    def mean(self) -> pd.DataFrame:
        """The expected returns, by step and asset."""
        mixing = self._present.mixing
        return self._by_step(mixing.level + mixing.spread(self._means))

    @property
    def variance(self) -> pd.DataFrame:
        """The expected conditional variances, by step and asset."""
        present, variances = self._present, self._variances
        if not (present.dynamics.normalized or present.margins):
            variances = np.array([matrix.diagonal().copy() for matrix in self._of_components()])
        return self._by_step(present.mixing.variances(variances))

    @property
    def volatility(self) -> pd.DataFrame:
        """The square root of `variance`, per period and not annualised."""
        return self._by_step(np.sqrt(self.variance.to_numpy()))

    def covariance(self, step: int | None = None) -> pd.DataFrame:
        """Give the covariance matrix of one period's returns, by default the last step's."""
        step = self._horizon if step is None else whole_number("step", step, 1, self._horizon)
        return self._by_asset(next(islice(self._of_components(), step - 1, None)))

    def correlation(self, step: int | None = None) -> pd.DataFrame:
        """Give `covariance` scaled to a unit diagonal."""
        assets = self._present.assets
        return pd.DataFrame(scaled_to_unit(self.covariance(step).to_numpy()), assets, assets)

    def total_covariance(self) -> pd.DataFrame:
        """Give the covariance matrix of the returns summed over all steps.

        It is the sum of the steps' matrices, each weighted by the later effect of its shocks
        through any ARMA terms. The variation of an in-mean term is left out.
        """
        effects, total = np.cumsum(self._responses, axis=0)[::-1], np.zeros(())
        for effect, matrix in zip(effects, self._of_components(), strict=True):
            total = total + matrix * np.outer(effect, effect)
        return self._by_asset(total)

    def simulate(self) -> pd.DataFrame:
        """Give every simulated return, which no other method keeps.

        Returns
        -------
        DataFrame
            Indexed by step and path, with a column for each asset. For the same seed these are the
            paths behind a multi-period parametric VaR, unless that screens its paths, as it does
            from 8 assets and 20,000 paths on. An `Ensemble`'s are those of ``method="fhs"``.
        """
        present, horizon, paths = self._present, self._horizon, self._paths
        remedy = "Lower paths= or the horizon in the call to forecast."
        require_within(
            MOST_KEPT_VALUES, remedy, paths=paths, steps=horizon, assets=len(present.assets)
        )
        pooled = isinstance(present.transform, EmpiricalCopula) or is_pooled(
            present, horizon, "parametric"
        )
        parts = Simulator(present, horizon, pooled, paths).batches(paths, self._key, summed=False)
        returns = np.concatenate(list(parts), axis=1).reshape(horizon * paths, -1)
        steps = range(1, horizon + 1)
        index = pd.MultiIndex.from_product([steps, range(paths)], names=["step", "path"])
        return pd.DataFrame(returns, index, present.assets, copy=False)

    def _of_components(self) -> Iterator[Floats]:
        present = self._present
        matrices = present.dynamics.expected(present.matrix)
        for step, scales in enumerate(np.sqrt(self._variances), 1):
            with np.errstate(all="ignore"):
                matrix = next(matrices) * np.outer(scales, scales)
            check_variances(present.mixing.variances(np.diag(matrix)), present.assets, step)
            yield matrix

    def _by_asset(self, of_components: Floats) -> pd.DataFrame:
        assets = self._present.assets
        return pd.DataFrame(self._present.mixing.covariance(of_components), assets, assets)

    def _by_step(self, values: Floats) -> pd.DataFrame:
        steps = pd.RangeIndex(1, self._horizon + 1, name="step")
        return pd.DataFrame(values, steps, self._present.assets, copy=True)
