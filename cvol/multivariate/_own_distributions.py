"""The distribution of each asset's standardized residual, as its own margin has it."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from cvol._util.arguments import Floats
from cvol.components._distribution import Distribution
from cvol.components._symmetric import Normal, StudentT
from cvol.multivariate._parts import MarginModel

# A rarer residual counts as this rare. Under a thin-tailed margin its probability would round to
# 0, and long before that it would be all that a copula's correlations remember.
LEAST_PROBABILITY = 1e-12


class Shape(NamedTuple):
    """A distribution with its parameters."""

    dist: Distribution
    params: dict[str, Any]

    @classmethod
    def of_margin(cls, model: MarginModel, theta: Floats) -> "Shape":
        """Return that of a margin's shocks."""
        named = dict(zip(model.param_names, theta.tolist(), strict=True))
        dist = model._shock_distribution
        return cls(dist, {name: named[name] for name in dist._names()})

    @classmethod
    def of_joint(cls, nu: float) -> "Shape":
        """Return the marginal of the joint distribution, which is normal if nu is infinite."""
        return cls(StudentT(), {"nu": nu}) if np.isfinite(nu) else cls(Normal(), {})

    def normal_scores(self, z: Floats) -> Floats:
        """Return the standard normal values that have the same probabilities."""
        is_high = z > 0  # each tail from its own end, where small probabilities keep their digits
        mirrored = self.dist._mirrored(self.params)
        params: dict[str, Any] = {
            name: np.where(is_high, mirrored[name], value) for name, value in self.params.items()
        }
        scores = ndtri(self.dist._cdf(-np.abs(z), params).clip(LEAST_PROBABILITY))
        return np.where(is_high, -scores, scores)

    def both_tails(self, probabilities: Floats) -> Floats:
        """Return a row of the values with these probabilities above them, and one with below."""
        return np.array([self.dist._quantile(probabilities, self.params, x) for x in (True, False)])


class OwnDistributions:
    """Those of all the margins. Margins of one kind are evaluated together."""

    def __init__(self, shapes: Iterable[Shape]) -> None:
        self.shapes = list(shapes)
        self._tails: dict[float, Floats] = {}

    def normal_scores(self, z: Floats) -> Floats:
        """Return those of rows of standardized residuals."""
        scores = np.empty(z.shape)
        for columns, shape in self._kinds:
            scores[..., columns] = shape.normal_scores(z[..., columns])
        return scores

    def tails(self, probability: float) -> Floats:
        """Return the size of z at that probability and its mean beyond: by side, figure and asset.

        The lower side comes first.
        """
        if probability not in self._tails:
            found = np.empty((2, 2, len(self.shapes)))
            for columns, (dist, params) in self._kinds:
                for side, upper in zip(found, (False, True), strict=True):
                    side[0, columns], side[1, columns] = dist._tail(probability, params, upper)
            self._tails[probability] = found
        return self._tails[probability]

    @cached_property
    def are_fat(self) -> NDArray[np.bool_]:
        """For each asset, whether some ``E exp(c z)`` is infinite."""
        return np.array([not dist._thin_tailed(params) for dist, params in self.shapes])

    @cached_property
    def are_normal(self) -> NDArray[np.bool_]:
        """For each asset, whether it is."""
        return np.array([isinstance(dist, Normal) for dist, _ in self.shapes])

    @cached_property
    def _kinds(self) -> list[tuple[list[int], Shape]]:
        """The columns of each kind, and its parameters as arrays."""
        return list(_by_kind(self.shapes))


def _by_kind(shapes: list[Shape]) -> Iterator[tuple[list[int], Shape]]:
    for dist in dict.fromkeys(shape.dist for shape in shapes):
        columns = [k for k, shape in enumerate(shapes) if shape.dist == dist]
        params = {x: np.array([shapes[k].params[x] for k in columns]) for x in dist._names()}
        yield columns, Shape(dist, params)
