"""Where weighted paths take their shocks: a lattice of normal scores, tilted towards the losses.

A design knows nothing of any model, so every asset and every day shares it. Its points are
independent random shifts of one extensible lattice. The first coordinate sets the sum of a path's
scores, which decides most of its return. That sum is drawn from a logistic distribution, whose long
tails bound the weights, and all scores are spread a little wider so that single jumps are seen too.
A path's weight is the standard normal density of its scores over the density that drew them.
"""

import math
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cvol._base.origin import Simulation
from cvol._core.risk.design import BLOCK, REPLICATE_COUNT, Design
from cvol._core.risk.shocks import WIDEST_SCORE, ShockTable, quantile_table
from cvol._util.arguments import Floats
from cvol.components._distribution import Distribution

_FEWEST_PATHS = 10_000  # fewer plain paths are quick as they are
_LOWEST_TILTED_LEVEL = 0.9
_FEWEST_WEIGHTED = 1024
# For usual shocks, then for heavy ones: the farthest shock over the range between the outer
# deciles, and the longest horizon. Beyond these, the tail rests on chains of jumps that a design
# would seldom see.
_LIMITS = ((4.0, 32), (12.0, 16))
_MOST_POSITIONS = 2**21  # in one design, which then takes at most 16 MB
_MULTIPLIER = 1267  # of Korobov's lattice; Hickernell, Hong, L'Ecuyer and Lemieux (2000)
_BELOW_ONE = np.nextafter(np.float32(1), np.float32(0))


class Aim(NamedTuple):
    """The part of the summed return's distribution that a design looks at."""

    centre: float  # these two are of the logistic distribution, in standard deviations of the sum
    scale: float
    widening: float  # of each score, times the root of the horizon
    saving: int  # the first stage has this many times fewer paths than plain ones


class Aims(NamedTuple):
    """One aim for usual shocks, and one for those with outliers, where a jump decides the tail."""

    usual: Aim
    heavy: Aim


WHOLE = Aims(
    usual=Aim(centre=0.0, scale=0.7, widening=0.12, saving=16),
    heavy=Aim(centre=0.0, scale=0.7, widening=0.8, saving=8),
)
_UPPER_TAIL = Aims(
    usual=Aim(centre=1.6, scale=0.5, widening=0.54, saving=32),
    heavy=Aim(centre=1.3, scale=0.5, widening=1.05, saving=16),
)
_LOWER_TAIL = Aims(*(aim._replace(centre=-aim.centre) for aim in _UPPER_TAIL))


def aims_for(level: float, short: bool) -> Aims:
    """Return those that suit a VaR or an ES."""
    if level < _LOWEST_TILTED_LEVEL:
        return WHOLE
    return _UPPER_TAIL if short else _LOWER_TAIL


@lru_cache(maxsize=6)
def designs(simulation: Simulation, horizon: int, aims: Aims, by_score: bool) -> tuple[Design, ...]:
    """Return those that may stand for these plain paths. The first that suits the shocks serves."""
    paths, key = simulation
    made = []
    for aim, (most_outlying, longest) in zip(aims, _LIMITS, strict=True):
        first_count = max(1 << (paths // aim.saving).bit_length(), _FEWEST_WEIGHTED)
        stages = (min(paths, _MOST_POSITIONS // horizon) // first_count).bit_length()
        if paths < _FEWEST_PATHS or horizon > longest or not stages:
            break
        shifts = np.random.default_rng(key).random((horizon, 1, REPLICATE_COUNT))
        design = Design(
            make_stage=partial(_stage, shifts, first_count // REPLICATE_COUNT, aim, by_score),
            key=key,
            horizon=horizon,
            first_count=first_count,
            stages=stages,
            by_score=by_score,
            spans_all=aims == WHOLE,
            most_outlying=most_outlying,
        )
        made.append(design)
    return tuple(made)


def model_shocks(dist: Distribution, params: dict[str, float]) -> ShockTable:
    """Return the shocks of a distribution, for a design by score."""
    return ShockTable(_quantiles(dist, tuple(params[name] for name in dist._names())))


@lru_cache(maxsize=32)
def _quantiles(dist: Distribution, shape: tuple[float, ...]) -> Floats:
    return quantile_table(dist._kernel().at(shape))


def _stage(
    shifts: Floats, first_points: int, aim: Aim, by_score: bool, stage: int
) -> tuple[NDArray[np.float32], Floats]:
    from scipy.special import ndtr

    scores, weights = _scores(_lattice(shifts, first_points << stage, is_first=stage == 0), aim)
    positions = 0.5 + scores / (2 * WIDEST_SCORE) if by_score else ndtr(scores)
    blocks = positions.reshape(len(shifts), -1, BLOCK).transpose(1, 0, 2)
    return np.ascontiguousarray(blocks, dtype=np.float32).clip(0, _BELOW_ONE), weights


def _lattice(shifts: Floats, points: int, is_first: bool) -> Floats:
    """Return the points that a lattice of half the size lacks, as periods by paths, in (0, 1)."""
    generator = np.array([pow(_MULTIPLIER, period, points) for period in range(len(shifts))])
    numbers = np.arange(points) if is_first else np.arange(1, points, 2)
    shifted = (np.outer(generator, numbers) % points / points)[..., None] + shifts
    # Folding makes the integrand periodic, as a lattice needs.
    folded = 2 * np.abs(shifted - np.rint(shifted))
    return np.asarray(folded.reshape(len(shifts), -1).clip(1e-15, 1 - 1e-15))


def _scores(uniforms: Floats, aim: Aim) -> tuple[Floats, Floats]:
    """Return the normal scores of the shocks, and each path's weight."""
    from scipy.special import logit, ndtri

    horizon, first = len(uniforms), uniforms[0]
    normals = ndtri(uniforms)
    normals[0] = aim.centre + aim.scale * logit(first)
    logistic_density = first * (1 - first) / aim.scale
    width = 1 + aim.widening / math.sqrt(horizon)
    exponent = -(normals[0] ** 2 + (width**2 - 1) * (normals**2).sum(axis=0)) / 2
    weights = width**horizon * np.exp(exponent) / (math.sqrt(2 * math.pi) * logistic_density)
    # Householder's reflection, which takes the first axis to the diagonal
    mirror = np.full((horizon, 1), 1 / math.sqrt(horizon))
    mirror[0] -= 1
    normals -= mirror * (mirror * normals).sum(axis=0) * (2 / (mirror**2).sum())
    return width * normals, weights
