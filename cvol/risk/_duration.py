"""The test of the spells between violations."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cvol._base.hypothesis import HypothesisTest, chi_square
from cvol._util.arguments import DEFAULT_SEED, Floats, Seed
from cvol._util.pickling import pickled_in
from cvol.risk._inputs import UntestableError, read_hits, require_violations
from cvol.risk._monte_carlo import DEFAULT_DRAWS, is_simulated, simulated_pvalue

_LARGEST_SHAPE = 10.0  # the likelihood of evenly spaced violations has no maximum
_MOST_STEPS = 60
_TOLERANCE = 1e-9


@pickled_in("cvol.risk")
@dataclass(frozen=True, slots=True, repr=False, kw_only=True)
class DurationTest(HypothesisTest):
    """The result of `weibull_duration`.

    Attributes
    ----------
    shape : float
        The Weibull shape, at most 10. Clusters lower it, and even spacing raises it.
    loglik : float
        The log-likelihood of the spells at that shape.
    """

    shape: float
    loglik: float

    def __repr__(self) -> str:
        return f"{HypothesisTest.__repr__(self)}\nShape: {self.shape:.4g}."


def weibull_duration(
    hits: ArrayLike,
    *,
    method: str = "simulation",
    draws: int = DEFAULT_DRAWS,
    seed: Seed = DEFAULT_SEED,
) -> DurationTest:
    """Test whether the spells between violations lack memory (Christoffersen-Pelletier).

    A spell of d periods has the density ``a^b b d^(b-1) exp(-(a d)^b)``. The spells before the
    first violation and after the last are censored. The statistic is the likelihood ratio of
    b = 1, with a free, so the number of violations is not tested.

    Parameters
    ----------
    hits : array_like
        True or 1 for each violation, False or 0 for each other period, oldest first. At least
        3 violations are needed.
    method : {"simulation", "asymptotic"}
        "simulation" shuffles the hits, and doubles the smaller tail of the ratio signed by b - 1.
        "asymptotic" takes the chi-square(1) distribution, as rugarch does. Spells are whole
        numbers, which pushes b above 1, so that distribution rejects too often in long records and
        misses clusters.
    draws : int
        The number of shuffles. The p-value is at least ``2 / (draws + 1)``.
    seed : int or numpy.random.Generator
        Fixed by default.

    Returns
    -------
    DurationTest
    """
    simulated = is_simulated(method, draws, seed)
    flags = read_hits(hits)
    require_violations(flags, 3)
    if flags.all():
        raise UntestableError("every period is a violation", "Check the VaR and its units.")
    nobs, violations = len(flags), int(flags.sum())
    fitted = _fit_spells(np.flatnonzero(flags)[None], nobs)
    statistic, shape, loglik = (float(values[0]) for values in fitted)

    def draw(generator: np.random.Generator, count: int) -> Floats:
        places = [generator.choice(nobs, violations, replace=False) for _ in range(count)]
        ratios, shapes, _ = _fit_spells(np.sort(places, axis=1), nobs)
        return np.asarray(np.copysign(ratios, shapes - 1))

    name, null = "Weibull duration", "the time since a violation does not predict the next"
    if simulated:
        signed = statistic if shape >= 1 else -statistic
        pvalue, df = simulated_pvalue(signed, draw, violations, draws, seed, two_sided=True), None
    else:
        pvalue, df = chi_square(name, statistic, 1, null).pvalue, 1
    return DurationTest(name, statistic, pvalue, null, df, shape=shape, loglik=loglik)


def _fit_spells(places: NDArray[np.intp], nobs: int) -> tuple[Floats, Floats, Floats]:
    """Return the likelihood ratio, shape and log-likelihood for each row of violations' places."""
    spells = np.diff(places, axis=1, prepend=-1, append=nobs - 1)
    spells[places[:, 0] == 0, 0] = 0  # a record that opens with a violation has no spell before it
    present = spells > 0
    logs = np.log(np.maximum(spells, 1))
    complete, mean_log = places.shape[1] - 1, logs[:, 1:-1].mean(axis=1)

    def profile(shape: Floats) -> Floats:
        total = np.sum(present * np.exp(shape[:, None] * logs), axis=1)
        each = np.log(shape * complete / total) + (shape - 1) * mean_log - 1
        return np.asarray(complete * each)

    # The profile is concave: Newton's steps, with bisection whenever one leaves the bracket.
    shape = np.ones(len(places))
    low, high = np.zeros_like(shape), np.full_like(shape, np.inf)
    for _ in range(_MOST_STEPS):
        weights = present * np.exp(shape[:, None] * logs)
        total = weights.sum(axis=1)
        mean = np.einsum("ij,ij->i", weights, logs) / total
        variance = np.einsum("ij,ij,ij->i", weights, logs, logs) / total - mean**2
        slope = 1 / shape + mean_log - mean
        low, high = np.where(slope > 0, shape, low), np.where(slope < 0, shape, high)
        step = slope / (shape**-2 + variance)
        proposed = np.minimum(shape + step, _LARGEST_SHAPE)
        inside = (proposed > 0) & (proposed >= low) & (proposed <= high)
        previous, shape = shape, np.where(inside, proposed, (low + high) / 2)
        if np.abs(shape - previous).max() < _TOLERANCE:
            break
    loglik = profile(shape)
    return np.maximum(2 * (loglik - profile(np.ones_like(shape))), 0.0), shape, loglik
