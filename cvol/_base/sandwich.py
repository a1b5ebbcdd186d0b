"""The covariance of the estimates, from the scores and the Hessian of any family."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cvol._core.statistics.sandwich import bartlett_sums, sandwich
from cvol._util.arguments import Floats

_STEP = 1e-3  # of the Hessian's differences, in standard errors


class Covariance(NamedTuple):
    """A matrix over all parameters, NaN where there is none, and any warning that it needs."""

    matrix: Floats
    warning: str = ""


class Derivatives(ABC):
    """Those of a log-likelihood at the estimates, in the parameters at the positions `free`."""

    def __init__(self, free: list[int]) -> None:
        self.free = free

    @abstractmethod
    def scores(self) -> Floats:
        """Return a new array: a row for each parameter, and a column for each observation."""

    @abstractmethod
    def hessian(self) -> Floats:
        """Return minus the Hessian."""

    @cached_property
    def outer_product(self) -> Floats:
        """The sum of the scores' outer products."""
        scores = self.scores()
        return scores @ scores.T

    def information(self) -> Floats:
        """Return the sum over periods of E[score score' | the past], for ``kind="bw"``."""
        raise NotImplementedError

    def default_lags(self, nobs: int) -> int:
        """Return the lags of the Newey-West sum if the caller gives none."""
        return usual_lags(nobs)

    def covariance(
        self, kind: str, lags: int | None, names: tuple[str, ...], at_bounds: tuple[str, ...]
    ) -> Covariance:
        """Return ``A^-1 B A^-1``, or ``A^-1`` alone, with the matrices of that kind."""
        bread, meat = self._bread_and_meat(kind, lags)
        warning = ""
        if at_bounds:
            bounded = ", ".join(at_bounds)
            warning = f"On a bound: {bounded}. The usual theory of standard errors fails there."
        matrix = sandwich(bread, meat, range(len(self.free)), self.free, len(names))
        if matrix is None and at_bounds:
            inside = [row for row, k in enumerate(self.free) if names[k] not in at_bounds]
            matrix = sandwich(bread, meat, inside, self.free, len(names))
            warning += " They are given with those parameters held."
        if matrix is None:
            matrix = np.full((len(names), len(names)), np.nan)
            warning = (
                f"No {kind} standard errors exist: the likelihood is flat or curves upwards in "
                "some direction here. Try a model with fewer parameters."
            )
        return Covariance(matrix, warning)

    def _bread_and_meat(self, kind: str, lags: int | None) -> tuple[Floats, Floats | None]:
        if kind == "opg":
            return self.outer_product, None
        if kind == "hessian":
            return self.hessian(), None
        if kind == "bw":
            return self.information(), self.outer_product
        if kind == "robust":
            return self.hessian(), self.outer_product
        bread, scores = self.hessian(), self.scores()
        lags = self.default_lags(scores.shape[1]) if lags is None else lags
        return bread, newey_west(scores, lags)


def differences(
    function: Callable[[Floats], tuple[float, Floats]],
    theta: Floats,
    free: list[int],
    information: Floats,
) -> Floats:
    """Return a row of the derivatives of a function's vector for each free parameter, or of NaN.

    The function's number is finite within its domain. `information` sets the steps.
    """
    rows: dict[int, Floats] = {}
    for k, precision in zip(free, information, strict=True):
        if not precision > 0:
            continue
        shift = np.zeros(len(theta))
        shift[k] = _STEP / math.sqrt(precision)
        for _ in range(4):  # shorter steps, if these leave the model's domain
            (above, upper), (below, lower) = function(theta + shift), function(theta - shift)
            if math.isfinite(above + below):
                rows[k] = (upper - lower) / (2 * shift[k])
                break
            shift /= 30
    missing = np.full_like(next(iter(rows.values())) if rows else function(theta)[1], np.nan)
    return np.array([rows.get(k, missing) for k in free]).reshape(len(free), len(missing))


def negative_hessian(
    gradient: Callable[[Floats], tuple[float, Floats]],
    theta: Floats,
    free: list[int],
    information: Floats,
) -> Floats:
    """Return it in the free parameters, by `differences` of the gradient in all of them."""
    columns = -differences(gradient, theta, free, information)[:, free]
    return np.asarray((columns + columns.T) / 2)


def usual_lags(nobs: int) -> int:
    """Return the default lags of a Newey-West sum."""
    return math.floor(1.2 * math.cbrt(nobs) + 1e-9)


def newey_west(scores: Floats, lags: int) -> Floats:
    """Return the long-run sum of products of rows of scores, about their means."""
    sums = bartlett_sums(np.ascontiguousarray(scores), lags)
    return sums @ sums.T
