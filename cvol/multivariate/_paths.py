"""Simulated returns: the joint shocks first, then each margin run on its own row of them."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from cvol._core.garch.process import Process
from cvol._core.multivariate.cholesky import cholesky_for
from cvol._core.multivariate.paths import BLOCK, FactoredPaths, Paths, Replay, SummedPaths
from cvol._core.numeric.interrupt import check_interrupt
from cvol._errors import ModelError
from cvol._util.arguments import Floats
from cvol._util.limits import (
    FEWER_PATHS,
    MOST_KEPT_VALUES,
    MOST_STEPS,
    MOST_WORK,
    require_within,
)
from cvol.ensemble._origin import EnsembleOrigin
from cvol.multivariate._origin import PortfolioOrigin
from cvol.multivariate._parts import (
    MarginOrigin,
    scaled_to_unit,
    symmetric_power,
)
from cvol.multivariate._pool import curves_for, pooled_shocks, whitened

_SERIES_BLOCKS_AT_ONCE = 512  # a megabyte for each period


class Simulator:
    """Draws paths from where an origin stood. To make one checks the request, and draws nothing."""

    def __init__(self, origin: PortfolioOrigin, horizon: int, pooled: bool, paths: int) -> None:
        self._mixing, self._order, self.horizon = origin.mixing, origin.order, horizon
        self.nu, count = origin.dynamics.nu, origin.mixing.width
        self._width = BLOCK * min(max(_SERIES_BLOCKS_AT_ONCE // count, 1), 16)
        require_within(
            MOST_KEPT_VALUES, "Shorten the horizon.", series=count * self._width, steps=horizon
        )
        self._source = _source(origin, horizon, pooled, paths)
        require_within(MOST_STEPS, FEWER_PATHS, paths=paths, steps=horizon, assets=count)
        self._curves = curves_for(origin, pooled)
        self._margins, self._scales = origin.margin_origins(), origin.of_components()[1]
        for margin in self._margins:
            margin.require_simulable(paths, horizon)

    @property
    def pool(self) -> Floats | None:
        """The rows that paths draw, or None if they draw from the distribution."""
        return self._source.pool

    def direction(self, sizes: Floats) -> Floats:
        """Return the weights on a period's draws that give the return of these holdings."""
        loadings = self._mixing.loadings
        exposures = self._scales * (sizes if loadings is None else sizes @ loadings)
        direction = exposures[self._order] @ self._source.colouring
        largest = np.abs(direction).max()
        return np.asarray(direction / largest) if largest > 0 else np.ones(len(direction))

    def batches(
        self,
        paths: int,
        key: int,
        *,
        summed: bool = True,
        leads: Floats | None = None,
        direction: Floats | None = None,
    ) -> Iterator[Floats]:
        """Yield returns by path and asset: summed over the horizon, or else with periods first.

        `leads` and `direction` are as in `Paths.fill`.
        """
        mixing, horizon, count = self._mixing, self.horizon, self._mixing.width
        source, replay, rows = self._source.kernel(key), Replay(), np.argsort(self._order)
        processes = [replaying(margin, replay, horizon, BLOCK) for margin in self._margins]
        keys = np.random.default_rng(key)  # for the noise of realized measures
        room = np.empty(count * horizon * min(self._width, paths + BLOCK))
        for first in range(0, paths, self._width):
            width = min(self._width, ((paths - first - 1) // BLOCK + 1) * BLOCK)
            shocks = room[: count * horizon * width].reshape(count, -1, horizon, BLOCK)
            blocks = slice(first // BLOCK, (first + width) // BLOCK)
            source.fill(shocks, None if leads is None else leads[blocks], direction)
            own_keys = keys.integers(2**63, size=count).tolist()
            components = np.empty((count, width) if summed else (count, horizon, width))
            for column, row in enumerate(rows.tolist()):
                if column >= len(processes):
                    own = shocks[row].sum(axis=1) if summed else shocks[row].swapaxes(0, 1)
                    components[column] = own.reshape(components.shape[1:])
                    continue
                if self._curves:
                    self._curves[column].apply(shocks[row])
                replay.load(shocks[row].reshape(-1))
                kept = None if summed else components[column]
                sums = processes[column](own_keys[row], width, kept)
                if summed:
                    components[column] = sums
            if not np.isfinite(components).all():
                raise ModelError(
                    f"A simulated return is not finite within {horizon:,} periods: the parameters "
                    "are explosive. Shorten the horizon, or use a stationary model."
                )
            returns = mixing.spread(np.moveaxis(components, 0, -1)[..., : paths - first, :])
            yield returns + mixing.level * (horizon if summed else 1)


def replaying(
    margin: MarginOrigin, replay: Replay, horizon: int, width: int
) -> Callable[[int, int, Floats | None], Floats]:
    """Return what runs a margin on replayed shocks, `width` paths at a time.

    It takes a key, a count of paths and any array for the returns, and gives their sums.
    """
    if isinstance(margin, EnsembleOrigin):
        source = margin.path_source(horizon, width)
        return lambda key, paths, kept: source.run(replay, key, paths, kept, None)[0]
    process = Process(margin.layout.system(), margin.theta, margin.history, replay, None)
    return lambda key, paths, kept: process.simulate(key, paths, horizon, kept)[0]


class _Source(NamedTuple):
    """Where the joint shocks come from, with the components in the order of their draws."""

    kernel: Callable[[int], Paths]  # a new one for a key
    pool: Floats | None
    colouring: Floats  # times the values that the kernel's leads weigh, the first period's shocks


def _source(origin: PortfolioOrigin, horizon: int, pooled: bool, paths: int) -> _Source:
    """Return the quickest kernel that serves."""
    order, count = origin.order, origin.mixing.width
    dynamics, matrix = origin.dynamics.chosen(order), origin.matrix[np.ix_(order, order)]
    pool = np.ascontiguousarray(pooled_shocks(origin)[:, order]) if pooled else None
    if dynamics.is_constant and (pooled or origin.mixing.loadings is not None):
        if pool is not None and not dynamics.normalized:
            pool *= np.sqrt(np.diag(matrix))
        return _Source(lambda key: Paths(key, dynamics.nu, pool, count), pool, np.eye(count))
    is_summed = dynamics.is_scalar and not pooled
    steps = 1 if dynamics.is_constant else horizon
    work = paths * horizon * count * ((count + steps) / 2 if is_summed else count**2 / 6)
    if work > MOST_WORK:
        raise ModelError(
            f"{paths:,} paths of {horizon:,} periods for {count:,} assets would take too long: "
            f"the limit is {MOST_WORK:,} multiply-adds. "
            f"Use paths={int(paths * min(MOST_WORK / work, 1)):_} or fewer and a shorter horizon, "
            "or CCC or FactorGARCH, whose correlations need no factoring along each path."
        )
    to_unit = np.diag(1 / np.sqrt(np.diag(matrix))) if dynamics.normalized else np.eye(count)
    if is_summed:
        require_within(MOST_KEPT_VALUES, "Shorten the horizon.", steps=steps, covariances=count**2)
        roots = np.empty((steps, count, count))
        for root in roots:
            check_interrupt()
            root[:] = _triangular(matrix)
            matrix = dynamics.intercept + dynamics.beta * matrix
        weights = float(dynamics.alpha), float(dynamics.gamma or 0.0), float(dynamics.beta)
        summed = (dynamics.nu, None, roots, *weights, dynamics.normalized)
        return _Source(lambda key: SummedPaths(key, *summed), None, to_unit)
    if pool is not None:
        # Turned so that the Cholesky factor gives the first period the symmetric root's scenarios
        turn, upper = np.linalg.qr(symmetric_power(scaled_to_unit(matrix), 0.5))
        pool = whitened(pool, origin) @ (turn * np.where(np.diag(upper) < 0, -1.0, 1.0))

    def factored(key: int) -> Paths:
        return FactoredPaths(key, dynamics.nu, pool, dynamics.kernel(), matrix, cholesky_for(count))

    return _Source(factored, pool, to_unit @ _triangular(matrix))


def _triangular(matrix: Floats) -> Floats:
    """Return the lower Cholesky factor of a matrix that may be singular."""
    return np.asarray(np.linalg.cholesky(matrix + np.diag(1e-10 * np.diag(matrix) + 1e-300)))
