"""Simulated returns: the joint shocks first, then each margin run on its own row of them."""

import math
from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd

from cvol._core.garch.process import Process, resting_history
from cvol._core.multivariate.cholesky import cholesky_for
from cvol._core.multivariate.paths import BLOCK, FactoredPaths, Paths, Replay, SummedPaths
from cvol._core.numeric.interrupt import check_interrupt
from cvol._errors import DataError, ModelError
from cvol._util.arguments import Floats, finite_number, stream_key, whole_number
from cvol._util.limits import (
    FEWER_PATHS,
    LONGEST_PATH,
    MOST_KEPT_VALUES,
    MOST_STEPS,
    MOST_WORK,
    require_within,
)
from cvol._util.text import listed
from cvol.components._recursion import Recursion
from cvol.multivariate._holdings import in_order
from cvol.multivariate._origin import PortfolioOrigin
from cvol.multivariate._panel import DEPENDENT, Labels, check_names, name_order
from cvol.multivariate._parts import (
    Dynamics,
    Parameters,
    mean_products,
    scaled_to_unit,
    symmetric_power,
)
from cvol.multivariate._transform import Copula, Curve, in_ranks_of

_SERIES_BLOCKS_AT_ONCE = 512  # a megabyte for each period


def needs_residuals(origin: PortfolioOrigin) -> bool:
    """Return whether an expected variance beyond one period is infinite under the joint shocks."""
    is_fat = math.isfinite(origin.dynamics.nu) and not isinstance(origin.transform, Copula)
    return any(
        margin.needs_residuals or (is_fat and margin.layout.variance._explosive)
        for margin in origin.margin_origins()
    )


def is_pooled(origin: PortfolioOrigin, horizon: int, method: str) -> bool:
    """Return whether a figure draws on past residuals."""
    return method == "fhs" or (horizon > 1 and needs_residuals(origin))


def one_period_scenarios(origin: PortfolioOrigin) -> Floats:
    """Return a row of returns for each past shock, at today's volatilities and correlations."""
    shocks, (means, scales) = origin.past_shocks(), origin.of_components()
    if not origin.dynamics.is_constant:
        past, shocks = shocks, recorrelated(origin)
        if isinstance(origin.transform, Copula):
            shocks = in_ranks_of(shocks, np.sort(past, axis=0))
    if not origin.dynamics.normalized:
        scales = scales * np.sqrt(np.diag(origin.matrix))
    return origin.mixing.level + origin.mixing.spread(means + scales * shocks)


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
        self._curves = _curves(origin, pooled)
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
        processes = [
            Process(x.layout.system(), x.theta, x.history, replay, None) for x in self._margins
        ]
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
                sums = processes[column].simulate(own_keys[row], width, horizon, kept)[0]
                if summed:
                    components[column] = sums
            if not np.isfinite(components).all():
                raise ModelError(
                    f"A simulated return is not finite within {horizon:,} periods: the parameters "
                    "are explosive. Shorten the horizon, or use a stationary model."
                )
            returns = mixing.spread(np.moveaxis(components, 0, -1)[..., : paths - first, :])
            yield returns + mixing.level * (horizon if summed else 1)


def lone_path(
    at: Parameters,
    curves: list[Curve],
    assets: list[Hashable],
    nobs: int,
    seed: object,
    burn: int,
    init: object,
) -> pd.DataFrame:
    """Do the work of a model's `simulate`."""
    nobs = whole_number("nobs", nobs, 1, LONGEST_PATH)
    length = nobs + whole_number("burn", burn, 0, LONGEST_PATH)
    labels, key = pd.Index(assets, tupleize_cols=False), stream_key(seed)
    check_names(labels, "assets")
    count = at.mixing.width
    require_within(MOST_KEPT_VALUES, "Lower nobs or burn.", periods=length, assets=len(labels))
    order = name_order(assets) if at.mixing.loadings is None else np.arange(count)
    variances = None if init is None else _first_variances(init, at, labels)
    dynamics = _started(at.dynamics, variances).chosen(order)
    source = FactoredPaths(
        key, dynamics.nu, None, dynamics.kernel(), dynamics.start, cholesky_for(count)
    )
    rows = np.argsort(order)
    shocks, replay = source.lone(length)[rows], Replay()
    components = shocks[:, length - nobs : length].copy()
    keys = np.random.default_rng(key).integers(2**63, size=count).tolist()
    for column, (label, (model, theta)) in enumerate(at.margins.items()):
        if variances is None:
            variance = model.variance._typical_variance(Recursion(model._layout, theta))
        else:
            variance = variances[column]
        if not 0 < variance < math.inf:
            raise ModelError(
                f"The margin of {label} has no positive, finite long-run variance to start from. "
                "Pass init=, the variance at the start."
            )
        system = model._layout.system()
        if curves:
            curves[column].apply(shocks[column])
        replay.load(shocks[column])
        process = Process(system, theta, resting_history(system, theta, variance), replay, None)
        process.simulate(keys[rows[column]], 1, length, components[column].reshape(nobs, 1))
    if not np.isfinite(components).all():
        raise ModelError(
            "The returns overflow: the parameters are explosive. Lower the persistence."
        )
    return pd.DataFrame(at.mixing.level + at.mixing.spread(components.T), columns=labels)


def _first_variances(init: object, at: Parameters, assets: Labels) -> Floats:
    if at.dynamics.is_scalar and not at.margins:
        raise ModelError("This model starts at its target, so init would be ignored. Drop it.")
    labels = pd.Index(list(at.margins), tupleize_cols=False) if at.margins else assets
    if isinstance(init, Real):
        init = [finite_number("init", init)] * len(labels)
    variances = in_order(init, labels, "variances in init", "Give each, or one number for all.")
    if (variances <= 0).any():
        raise ModelError(f"init must be a positive variance for {listed(labels[variances <= 0])}.")
    return variances


def _started(dynamics: Dynamics, variances: Floats | None) -> Dynamics:
    """Return the dynamics with a first matrix: the long-run one, or one with these variances."""
    if dynamics.is_scalar:
        return dynamics
    if variances is not None:
        return replace(dynamics, start=np.diag(variances))
    if dynamics.persistences().max() >= 1 - 1e-9 or not np.diag(dynamics.intercept).all():
        raise ModelError(
            "These parameters have no positive, finite long-run covariance to start from. Pass "
            "init=, the variances at the start."
        )
    falls = 0.0 if dynamics.gamma is None else dynamics.gamma / 2
    return replace(
        dynamics, start=dynamics.intercept / (1 - dynamics.alpha - dynamics.beta - falls)
    )


class _Source(NamedTuple):
    """Where the joint shocks come from, with the components in the order of their draws."""

    kernel: Callable[[int], Paths]  # a new one for a key
    pool: Floats | None
    colouring: Floats  # times the values that the kernel's leads weigh, the first period's shocks


def _source(origin: PortfolioOrigin, horizon: int, pooled: bool, paths: int) -> _Source:
    """Return the quickest kernel that serves."""
    order, count = origin.order, origin.mixing.width
    dynamics, matrix = origin.dynamics.chosen(order), origin.matrix[np.ix_(order, order)]
    pool = np.ascontiguousarray(_pooled_shocks(origin)[:, order]) if pooled else None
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
        pool = _whitened(pool, origin) @ (turn * np.where(np.diag(upper) < 0, -1.0, 1.0))

    def factored(key: int) -> Paths:
        return FactoredPaths(key, dynamics.nu, pool, dynamics.kernel(), matrix, cholesky_for(count))

    return _Source(factored, pool, to_unit @ _triangular(matrix))


def _pooled_shocks(origin: PortfolioOrigin) -> Floats:
    """Return the past rows that paths draw. Only correlations that move need a copula's u."""
    if isinstance(origin.transform, Copula) and not origin.dynamics.is_constant:
        return origin.transform.by_rank(origin.past_shocks())
    return origin.past_shocks()


def _curves(origin: PortfolioOrigin, pooled: bool) -> list[Curve]:
    """Return what turns each asset's simulated u into its z, or nothing if they are the same."""
    if not pooled:
        return origin.transform.curves()
    if isinstance(origin.transform, Copula) and not origin.dynamics.is_constant:
        return origin.transform.past_curves(recorrelated(origin), origin.past_shocks())
    return []


def recorrelated(origin: PortfolioOrigin) -> Floats:
    """Return the rows that paths draw, with today's correlations."""
    if origin.recorrelated is None:
        root = symmetric_power(scaled_to_unit(origin.matrix), 0.5)
        origin.recorrelated = _whitened(_pooled_shocks(origin), origin) @ root
    return origin.recorrelated


def _whitened(shocks: Floats, origin: PortfolioOrigin) -> Floats:
    """Return the shocks without their own correlation."""
    products = mean_products(shocks)
    if np.diag(products).all() and np.linalg.eigvalsh(scaled_to_unit(products))[0] > DEPENDENT:
        return shocks @ symmetric_power(scaled_to_unit(products), -0.5)
    raise DataError(
        f"The {len(shocks):,} past residuals of {listed(origin.assets)} have singular "
        "correlations, so they cannot be given today's. Use more periods than assets, or "
        "method='parametric'."
    )


def _triangular(matrix: Floats) -> Floats:
    """Return the lower Cholesky factor of a matrix that may be singular."""
    return np.asarray(np.linalg.cholesky(matrix + np.diag(1e-10 * np.diag(matrix) + 1e-300)))
