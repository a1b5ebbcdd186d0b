"""Run a joint model's filter through the returns, and build each period's covariance matrix."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cvol._errors import ModelError
from cvol._util.arguments import Floats
from cvol._util.limits import MOST_KEPT_VALUES
from cvol.multivariate._margins import standardized
from cvol.multivariate._panel import Panel, columns_of
from cvol.multivariate._parts import (
    Dynamics,
    MarginFit,
    Mixing,
    scaled_to_unit,
)
from cvol.multivariate._transform import Transform

_VALUES_AT_ONCE = 2**20


@dataclass(frozen=True)
class FilterResult:
    """What a filter ran on, and what it leaves behind by period and component.

    The matrices of past periods are too large to keep, and are built again when asked for.
    """

    panel: Panel
    mixing: Mixing
    dynamics: Dynamics
    standardized: Floats  # by the margins: z
    shocks: Floats  # u
    scales: Floats  # the margins' volatilities
    variances: Floats  # of the shocks
    matrix: Floats  # Q after the last period

    def stretches(self, columns: NDArray[np.intp]) -> Iterator[Floats]:
        """Yield these assets' covariance matrices, some periods at a time."""
        loadings, dynamics = self.mixing.loadings, self.dynamics
        if loadings is None:
            dynamics = dynamics.chosen(columns)
        width = len(columns) if loadings is None else max(len(columns), loadings.shape[1])
        length = max(_VALUES_AT_ONCE // (len(columns) * width), 1)
        matrix, kernel = dynamics.start, dynamics.kernel()
        for first in range(0, len(self.shocks), length):
            periods = slice(first, first + length)
            shocks, scales = self.shocks[periods], self.scales[periods]
            if loadings is not None:
                roots = loadings[columns] * scales[:, None, :]
                yield roots @ roots.swapaxes(1, 2)
                continue
            history = np.empty((len(shocks), len(columns), len(columns)))
            matrix = kernel.run(matrix, np.ascontiguousarray(shocks[:, columns]), None, history)
            history = scaled_to_unit(history) if dynamics.normalized else history
            yield history * (scales[:, columns, None] * scales[:, None, columns])

    def history(self, assets: object, *, correlations: bool) -> pd.DataFrame:
        """Return every period's matrix of a caller's assets, indexed by period and asset."""
        names, index, nobs = self.panel.assets, self.panel.index.to_flat_index(), len(self.shocks)
        columns = np.arange(len(names)) if assets is None else columns_of(assets, names, "assets")
        if nobs * len(columns) ** 2 > MOST_KEPT_VALUES:
            raise ModelError(
                f"{nobs:,} matrices of {len(columns):,} assets would take "
                f"{nobs * len(columns) ** 2 * 8e-9:.1f} GB: the limit is "
                f"{MOST_KEPT_VALUES:,} values. Choose some with assets=."
            )
        rows, done = np.empty((nobs, len(columns), len(columns))), 0
        for stretch in self.stretches(columns):
            rows[done : done + len(stretch)] = scaled_to_unit(stretch) if correlations else stretch
            done += len(stretch)
        levels: list[Any] = [index, names[columns]]
        labels = pd.MultiIndex.from_product(levels, names=[index.name, "asset"])
        return pd.DataFrame(rows.reshape(-1, len(columns)), labels, names[columns], copy=False)


def run_filter(
    panel: Panel,
    mixing: Mixing,
    margins: dict[Hashable, MarginFit],
    dynamics: Dynamics,
    transform: Transform,
) -> FilterResult:
    """Return the outcome of the joint recursion on the margins' standardized residuals."""
    z, scales = standardized(mixing.components(panel.values), margins)
    shocks = transform.shocks(z)
    variances = np.tile(np.diag(dynamics.start), (len(shocks), 1))
    matrix = dynamics.start
    if not dynamics.is_constant:
        matrix = dynamics.kernel().run(matrix, shocks, variances)
    variances = np.broadcast_to(1.0, shocks.shape) if dynamics.normalized else variances
    return FilterResult(panel, mixing, dynamics, z, shocks, scales, variances, matrix)
