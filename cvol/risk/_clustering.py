"""Tests of whether the past predicts violations."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from cvol._base.hypothesis import HypothesisTest, chi_square
from cvol._util.arguments import DEFAULT_SEED, Floats, Seed, confidence, whole_number
from cvol._util.regression import centered, is_constant, unit_columns
from cvol.risk._coverage import kupiec
from cvol.risk._inputs import Flags, read_hits, read_value_at_risk, require_periods
from cvol.risk._monte_carlo import DEFAULT_DRAWS, is_simulated, simulated_pvalue

_MOST_LAGS = 100
_REDUNDANT = 1e-11  # an eigenvalue below this share of the largest is rounding


def independence(hits: ArrayLike) -> HypothesisTest:
    """Test whether a violation changes the chance of one in the next period (Christoffersen).

    With n the 2 by 2 counts of the T - 1 transitions, and e those that their margins lead one to
    expect, the statistic is ``2 sum n ln(n / e)``.

    Parameters
    ----------
    hits : array_like
        True or 1 for each violation, False or 0 for each other period, oldest first.

    Returns
    -------
    HypothesisTest
        Chi-square with 1 degree of freedom. The statistic is 0 if there is no violation.
    """
    from scipy.special import rel_entr

    flags = read_hits(hits)
    require_periods(len(flags), 3)
    counts = np.bincount(2 * flags[:-1] + flags[1:], minlength=4).reshape(2, 2).astype(float)
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    null = "a violation does not depend on the period before"
    return chi_square("Independence", 2 * rel_entr(counts, expected).sum(), 1, null)


def conditional_coverage(hits: ArrayLike, level: float) -> HypothesisTest:
    """Test the number and the independence of violations at once (Christoffersen).

    The statistic is the sum of those of `kupiec` and `independence`.

    Parameters
    ----------
    hits : array_like
        As in `independence`.
    level : float
        The confidence of the VaR, such as 0.99.

    Returns
    -------
    HypothesisTest
        Chi-square with 2 degrees of freedom, with the parts "Kupiec" and "Independence".
    """
    parts = kupiec(hits, level), independence(hits)
    null = f"{parts[0].null}, whatever the period before"
    joint = chi_square("Conditional coverage", sum(part.statistic for part in parts), 2, null)
    return replace(joint, parts=parts)


def dynamic_quantile(
    hits: ArrayLike,
    level: float,
    *,
    value_at_risk: ArrayLike | None = None,
    lags: int = 4,
    method: str = "simulation",
    draws: int = DEFAULT_DRAWS,
    seed: Seed = DEFAULT_SEED,
) -> HypothesisTest:
    """Test whether earlier violations or the VaR itself predict violations (Engle-Manganelli).

    With p = 1 - level, h = hit - p, and X a constant, the lagged hits and the VaR, the statistic
    is ``h' X (X' X)^-1 X' h / (p (1 - p))``. Redundant columns of X are left out.

    Parameters
    ----------
    hits, level
        As in `conditional_coverage`.
    value_at_risk : array_like, optional
        The forecasts, as positive losses in any units. Engle and Manganelli include them.
    lags : int
        The number of lagged hits.
    method : {"simulation", "asymptotic"}
        "simulation" draws independent hits and holds the VaR fixed. "asymptotic" takes the
        chi-square distribution on the rank of X, which rejects too often when violations are few.
    draws : int
        The number of simulated records. The p-value is at least ``1 / (draws + 1)``.
    seed : int or numpy.random.Generator
        Fixed by default.

    Returns
    -------
    HypothesisTest
    """
    rate, lags = 1 - confidence(level), whole_number("lags", lags, 0, _MOST_LAGS)
    simulated = is_simulated(method, draws, seed)
    flags = read_hits(hits, value_at_risk=value_at_risk)
    nobs = len(flags)
    require_periods(nobs, 2 * lags + 4)
    basis = np.full((nobs - lags, 1), (nobs - lags) ** -0.5)
    if value_at_risk is not None:
        forecasts = read_value_at_risk(value_at_risk)[lags:]
        if not is_constant(forecasts):
            basis = np.hstack([basis, unit_columns(centered(forecasts[:, None]))])

    statistics, ranks = _explained(flags[None], basis, lags, rate)
    name, statistic = "Dynamic quantile", float(statistics[0])
    null = f"violations have a probability of {rate:.6g}, whatever the past"
    if not simulated:
        return chi_square(name, statistic, int(ranks[0]), null)

    def draw(generator: np.random.Generator, count: int) -> Floats:
        return _explained(generator.random((count, nobs)) < rate, basis, lags, rate)[0]

    width = nobs + (lags + 2) ** 2
    pvalue = simulated_pvalue(statistic, draw, width, draws, seed)
    return HypothesisTest(name, statistic, pvalue, null)


def _explained(records: Flags, basis: Floats, lags: int, rate: float) -> tuple[Floats, Floats]:
    """Return the statistic and the rank of X for each row of hits.

    `basis` is orthonormal and starts with the constant. Hits are sparse, so X' X is summed over
    them alone and X is never built.
    """
    (count, nobs), (periods, fixed) = records.shape, basis.shape
    size = fixed + lags + 1
    products = np.zeros((count, size, size))  # of the basis, the lags, and last the hit itself
    products[:, :fixed, :fixed] = np.eye(fixed)
    flat = records.ravel()
    places = np.flatnonzero(flat)
    owners, times = np.divmod(places, nobs)
    order = [*range(1, lags + 1), 0]
    for row, lag in enumerate(order, fixed):
        used = (times + lag >= lags) & (times + lag < nobs)
        owner, period, later = owners[used], times[used] + lag - lags, places[used] + lag
        factors = [*basis[period].T, *(flat[later - other] for other in order[: row - fixed + 1])]
        for column, factor in enumerate(factors):
            products[:, row, column] = products[:, column, row] = np.bincount(owner, factor, count)
    moments = products[:, :-1, -1] - rate * periods**0.5 * products[:, :-1, 0]
    values, vectors = np.linalg.eigh(products[:, :-1, :-1])
    kept = values > _REDUNDANT * values[:, -1:]
    loadings = np.einsum("rij,ri->rj", vectors, moments)
    explained = np.sum(loadings**2 / np.where(kept, values, np.inf), axis=1)
    return explained / (rate * (1 - rate)), kept.sum(axis=1)
