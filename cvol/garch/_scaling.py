"""Standardize a sample and its regressors, refusing any that cannot determine a fit."""

import math
from collections.abc import Collection

import numpy as np

from cvol._core.garch.system import System
from cvol._core.garch.units import Units
from cvol._errors import DataError
from cvol._util.inputs import place
from cvol._util.regression import COLLINEAR, check_rank
from cvol.garch._setup import Setup

_SCALE_LIMIT = 1e50  # fourth powers of the returns must stay within floating point


def find_units(setup: Setup, system: System, fixed: Collection[str]) -> Units:
    """Return the map from the optimizer's variables to the caller's units."""
    sample, layout = setup.sample, setup.layout
    _check_spread(setup)
    has_level = "mu" in layout.names
    offsets = [sample.mean] if has_level else []
    scale = sample.deviation if has_level else math.hypot(sample.mean, sample.deviation)
    measure_level = _measure_level(setup)
    if setup.regressors is None:
        return Units(system, scale, offsets, [], measure_level)

    spreads = np.abs(setup.regressors).max(axis=1).clip(1e-300)
    spreads *= np.sqrt(np.mean((setup.regressors / spreads[:, None]) ** 2, axis=1)).clip(1e-8)
    rows, split = setup.regressors / spreads[:, None], len(layout.x_mean)
    end, factors = len(rows) - layout.explanatory, layout.variance._regressor_factors()
    products = {name: rows[end:][list(x)].prod(axis=0) for name, x in factors.items() if len(x) > 1}
    for level, terms in (
        ("mu", dict(zip(layout.coefficients("x_mean"), rows[:split], strict=True))),
        ("omega", dict(zip(layout.added_to_omega, rows[split:end], strict=True)) | products),
    ):
        columns = {level: np.ones(rows.shape[1])} | terms if level in layout.names else terms
        check_rank({name: x[setup.hold_back :] for name, x in columns.items() if name not in fixed})
    if split:
        sizes = np.append(1.0, spreads[:split]) if has_level else spreads[:split]
        design = setup.mean_design() / sizes
        solution = np.linalg.lstsq(design, sample.values, rcond=None)[0]
        offsets, whole = (solution / sizes).tolist(), scale
        scale = float(np.sqrt(np.mean((sample.values - design @ solution) ** 2)))
        if scale < COLLINEAR * whole:
            raise DataError(
                "x_mean explains the returns exactly, so there is no volatility to fit. "
                "Check that it does not hold the returns themselves."
            )
    own_spreads = [
        (layout.names.index(name), math.prod(float(spreads[end + k]) / scale for k in x))
        for name, x in factors.items()
    ]
    return Units(system, scale, offsets, spreads[:end].tolist(), measure_level, own_spreads)


def _measure_level(setup: Setup) -> float:
    measures = setup.measures
    if measures is None:
        return 0.0
    if np.ptp(measures[setup.hold_back :]) < 1e-11:
        raise DataError(
            f"realized is constant, at {math.exp(measures[-1]):g}, so it says nothing of the "
            "volatility. Check the column and its source."
        )
    return float(measures.mean())


def _check_spread(setup: Setup) -> None:
    sample = setup.sample
    counted = sample.values[setup.hold_back :]
    spread = float(counted.std()) if setup.hold_back else sample.deviation
    if spread <= 1e-12 * abs(counted[0]) and np.ptp(counted) <= 1e-11 * abs(counted[0]):
        raise DataError(
            f"The returns are constant, at {counted[0]:g} from "
            f"{place(sample.index, setup.hold_back)} to {place(sample.index, -1)}, so there is no "
            "volatility to fit. Check the column and its source."
        )
    if not 1 / _SCALE_LIMIT < spread < _SCALE_LIMIT:
        largest = int(np.argmax(np.abs(sample.values)))
        raise DataError(
            f"The returns are of an extreme size: the largest is {sample.values[largest]:g}, at "
            f"{place(sample.index, largest)}. Correct it, or rescale them."
        )
