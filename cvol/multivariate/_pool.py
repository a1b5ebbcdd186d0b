"""Filtered historical simulation: past days' residuals, given today's correlations."""

import math
from typing import cast

import numpy as np

from cvol._errors import DataError
from cvol._util.arguments import Floats
from cvol._util.text import listed
from cvol.garch._origin import GarchOrigin
from cvol.multivariate._origin import PortfolioOrigin
from cvol.multivariate._panel import DEPENDENT
from cvol.multivariate._parts import (
    mean_products,
    scaled_to_unit,
    symmetric_power,
)
from cvol.multivariate._transform import Copula, Curve, in_ranks_of


def needs_residuals(origin: PortfolioOrigin) -> bool:
    """Return whether an expected variance beyond one period is infinite under the joint shocks."""
    is_fat = math.isfinite(origin.dynamics.nu) and not isinstance(origin.transform, Copula)
    return any(
        margin.needs_residuals or (is_fat and cast(GarchOrigin, margin).layout.variance._explosive)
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


def recorrelated(origin: PortfolioOrigin) -> Floats:
    """Return the rows that paths draw, with today's correlations."""
    if origin.recorrelated is None:
        root = symmetric_power(scaled_to_unit(origin.matrix), 0.5)
        origin.recorrelated = whitened(pooled_shocks(origin), origin) @ root
    return origin.recorrelated


def pooled_shocks(origin: PortfolioOrigin) -> Floats:
    """Return the past rows that paths draw. Only correlations that move need a copula's u."""
    if isinstance(origin.transform, Copula) and not origin.dynamics.is_constant:
        return origin.transform.by_rank(origin.past_shocks())
    return origin.past_shocks()


def curves_for(origin: PortfolioOrigin, pooled: bool) -> list[Curve]:
    """Return what turns each asset's simulated u into its z, or nothing if they are the same."""
    if not pooled:
        return origin.transform.curves()
    if isinstance(origin.transform, Copula) and not origin.dynamics.is_constant:
        return origin.transform.past_curves(recorrelated(origin), origin.past_shocks())
    return []


def whitened(shocks: Floats, origin: PortfolioOrigin) -> Floats:
    """Return the shocks without their own correlation."""
    products = mean_products(shocks)
    if np.diag(products).all() and np.linalg.eigvalsh(scaled_to_unit(products))[0] > DEPENDENT:
        return shocks @ symmetric_power(scaled_to_unit(products), -0.5)
    raise DataError(
        f"The {len(shocks):,} past residuals of {listed(origin.assets)} have singular "
        "correlations, so they cannot be given today's. Use more periods than assets, or "
        "method='parametric'."
    )
