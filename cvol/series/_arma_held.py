"""Weights of an ARMA that are held, and admissible values for the others beside them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from cvol._errors import ModelError
from cvol._util.arguments import Floats
from cvol.components._lags import named

_ROUNDING = 1e-7  # of a double root on the unit circle
_HALVINGS = 12
_ATTEMPTS = 6


@dataclass(frozen=True)
class HeldSide:
    """The autoregression or the moving average, as ``1 + sign * sum weight L^lag``."""

    lags: tuple[int, ...]
    sign: float
    free: tuple[bool, ...]
    anchor: Floats  # admissible weights, of which those that are not free are the caller's

    @property
    def polynomial(self) -> Floats:
        """The coefficients of ``L^0`` and upwards, at the anchor."""
        coefficients = np.zeros(max(self.lags, default=0) + 1)
        coefficients[[0, *self.lags]] = 1, *(self.sign * self.anchor)
        return coefficients

    def start_near(self, weights: Floats) -> Floats:
        """Return admissible weights with the held values, between these and the anchor."""
        step = np.where(self.free, weights - self.anchor, 0.0)
        for _ in range(_HALVINGS if step.any() else 0):
            if _largest_root(self.lags, self.sign * (self.anchor + step)) < 1:
                return self.anchor + step
            step /= 2
        return self.anchor


def held_side(
    stem: str, lags: tuple[int, ...], held: Mapping[str, float], argument: str = "fixed"
) -> HeldSide:
    """Return the ``"ar"`` or ``"ma"`` side, or raise if the held values leave it inadmissible."""
    names = named(stem, lags)
    values = tuple(held.get(name) for name in names)
    sign = -1.0 if stem == "ar" else 1.0
    anchor = _anchor(lags, sign, values)
    if anchor is None:
        given = ", ".join(f"{name} = {held[name]:g}" for name in names if name in held)
        need = "autoregression stationary" if stem == "ar" else "moving average invertible"
        cause = "which does not make the"
        if None in values:
            cause = f"and no values were found for the other {stem} weights that make the"
        raise ModelError(f"{argument} has {given}, {cause} {need}. Change it.")
    return HeldSide(lags, sign, tuple(x is None for x in values), anchor)


def _largest_root(lags: tuple[int, ...], weights: Floats) -> float:
    """Return the largest inverse root of ``1 + sum weight L^lag``."""
    polynomial = np.zeros(max(lags, default=0) + 1)
    polynomial[[0, *lags]] = 1, *weights
    return float(np.abs(np.roots(polynomial)).max(initial=0.0))


@lru_cache(maxsize=256)
def _anchor(lags: tuple[int, ...], sign: float, values: tuple[float | None, ...]) -> Floats | None:
    """Return admissible weights that keep those of the values that are not None, if it can."""
    weights = np.array([x or 0.0 for x in values])
    free = np.array([x is None for x in values], dtype=bool)
    radius = _largest_root(lags, sign * weights)
    if not free.any():  # a moving average has a likelihood on the unit circle too
        return weights if radius < (1 + _ROUNDING if sign > 0 else 1 - 1e-12) else None
    if radius < 1 - _ROUNDING:
        return weights
    return _from_reflections(lags, sign, weights, free)


def _from_reflections(
    lags: tuple[int, ...], sign: float, weights: Floats, free: NDArray[np.bool_]
) -> Floats | None:
    """Match the held weights, and 0 at absent lags, by partial autocorrelations within (-1, 1).

    Those give every polynomial whose roots lie outside the unit circle, and no other.
    """
    from scipy.optimize import least_squares

    order = lags[-1]
    if np.abs(weights).max() > 2.0**order:  # beyond every binomial coefficient
        return None
    places = np.array(lags) - 1
    target = np.zeros(order)
    target[places] = sign * weights
    matched = np.setdiff1d(np.arange(order), places[free])

    def misfit(reflections: Floats) -> Floats:
        return (_polynomial(reflections) - target)[matched]

    starts = np.random.default_rng(0).uniform(-0.5, 0.5, (_ATTEMPTS, order)) / np.sqrt(order)
    for start, limit in zip(starts, 1 - np.geomspace(0.1, 1e-5, _ATTEMPTS), strict=True):
        found = least_squares(misfit, start, bounds=(-limit, limit), max_nfev=60)
        trial = np.where(free, sign * _polynomial(found.x)[places], weights)
        if _largest_root(lags, sign * trial) < 1 - _ROUNDING:
            return trial
    return None


def _polynomial(reflections: Floats) -> Floats:
    """Return the coefficients after the leading 1, by Levinson's recursion."""
    coefficients = reflections.copy()
    for order in range(1, len(reflections)):
        coefficients[:order] += reflections[order] * coefficients[:order][::-1]
    return coefficients
