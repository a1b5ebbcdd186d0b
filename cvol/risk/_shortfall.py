"""Tests of expected shortfall. They are one-sided, against an ES that is too small."""

import math

import numpy as np
from numpy.typing import ArrayLike

from cvol._base.hypothesis import HypothesisTest
from cvol._util.arguments import DEFAULT_SEED, Floats, Seed, confidence, one_of
from cvol._util.regression import is_constant
from cvol.risk._inputs import (
    UntestableError,
    read_record,
    read_shortfall,
    read_volatility,
    require_positive,
    require_violations,
)
from cvol.risk._monte_carlo import DEFAULT_DRAWS, is_simulated, simulated_pvalue

_LEAST_VIOLATIONS = 3
_MEAN_IS_SHORTFALL = "losses beyond the VaR are on average no larger than the ES"


def mcneil_frey(
    returns: ArrayLike,
    value_at_risk: ArrayLike,
    expected_shortfall: ArrayLike,
    *,
    volatility: ArrayLike | None = None,
    method: str = "simulation",
    draws: int = DEFAULT_DRAWS,
    seed: Seed = DEFAULT_SEED,
) -> HypothesisTest:
    """Test whether losses beyond the VaR exceed the ES on average (McNeil-Frey).

    The statistic is ``sqrt(N) mean(e) / sd(e)`` over the N violations, with
    ``e = (loss - ES) / volatility``. At least 3 violations are needed.

    Parameters
    ----------
    returns : array_like
        The realized returns of the position.
    value_at_risk, expected_shortfall : array_like
        The forecasts for each period at one level, as positive losses in the returns' units.
    volatility : array_like, optional
        The forecast standard deviations. Without them e is not standardized, as in rugarch.
    method : {"simulation", "asymptotic"}
        "simulation" is the bootstrap of the statistic from the centred e. "asymptotic" takes the
        normal distribution, as rugarch does.
    draws : int
        The number of resamples. The p-value is at least ``1 / (draws + 1)``.
    seed : int or numpy.random.Generator
        Fixed by default.

    Returns
    -------
    HypothesisTest
        The statistic is positive when the ES is too small.
    """
    simulated = is_simulated(method, draws, seed)
    record = read_record(
        returns, value_at_risk, expected_shortfall=expected_shortfall, volatility=volatility
    )
    residuals = record.losses - read_shortfall(expected_shortfall, record)
    if volatility is not None:
        residuals /= read_volatility(volatility, record)
    require_violations(record.hits, _LEAST_VIOLATIONS)
    residuals = _varied(residuals[record.hits])
    statistic = float(_t_ratio(residuals))
    if simulated:
        pvalue = _bootstrap_mean(residuals, draws, seed)
    else:
        pvalue = math.erfc(statistic / math.sqrt(2)) / 2
    return HypothesisTest("McNeil-Frey", statistic, pvalue, _MEAN_IS_SHORTFALL)


def acerbi_szekely(
    returns: ArrayLike,
    value_at_risk: ArrayLike,
    expected_shortfall: ArrayLike,
    level: float,
    *,
    form: str = "z2",
    draws: int = DEFAULT_DRAWS,
    seed: Seed = DEFAULT_SEED,
) -> HypothesisTest:
    """Test the ES by the ratios of the losses beyond the VaR to it (Acerbi-Szekely).

    With S the sum of ``loss / ES`` over the N violations in T periods, ``Z1 = 1 - S / N`` and
    ``Z2 = 1 - S / (T (1 - level))``. Z1 judges the size of the violations, and needs at least 3.
    Z2 judges their size and number together.

    Parameters
    ----------
    returns, value_at_risk, expected_shortfall : array_like
        As in `mcneil_frey`. The ES must be positive.
    level : float
        The confidence of both forecasts, such as 0.975.
    form : {"z2", "z1"}
        The statistic.
    draws, seed
        As in `mcneil_frey`.

    Returns
    -------
    HypothesisTest
        The statistic has mean 0 under the null, and is negative when risk is understated.

    Notes
    -----
    The original test simulates from each period's forecast distribution, which VaR and ES do not
    determine. Here the ratios are taken to be independent draws from one distribution with a finite
    variance, for which the observed ones stand in. That holds when only the scale of the
    forecasts changes. Z1's p-value is the studentized bootstrap of their mean. For Z2, N is
    drawn from its binomial distribution, and as many ratios from the observed ones rescaled to mean
    1.
    """
    rate, form = 1 - confidence(level), one_of("form", form, ("z2", "z1"))
    record = read_record(returns, value_at_risk, expected_shortfall=expected_shortfall)
    shortfall = read_shortfall(expected_shortfall, record)
    require_positive(shortfall, record)
    ratios = (record.losses / shortfall)[record.hits]
    if form == "z1":
        require_violations(record.hits, _LEAST_VIOLATIONS)
        pvalue = _bootstrap_mean(_varied(ratios - 1), draws, seed)
        statistic = 1 - float(ratios.mean())
        return HypothesisTest("Acerbi-Szekely Z1", statistic, pvalue, _MEAN_IS_SHORTFALL)
    nobs = len(shortfall)
    statistic = 1 - float(ratios.sum()) / (nobs * rate)
    null = "neither the VaR nor the ES understates the risk"
    pvalue = _bootstrap_sum(ratios, nobs, rate, draws, seed)
    return HypothesisTest("Acerbi-Szekely Z2", statistic, pvalue, null)


def _varied(residuals: Floats) -> Floats:
    """Return the residuals free of their units, refusing any without a spread."""
    if is_constant(residuals):
        raise UntestableError("all violations are of one size", "Check the returns and forecasts.")
    return np.asarray(residuals / np.abs(residuals).max())


def _t_ratio(samples: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):  # a resample may repeat one value
        ratio = samples.mean(axis=-1) / samples.std(axis=-1, ddof=1)
    return np.asarray(math.sqrt(samples.shape[-1]) * ratio)


def _bootstrap_mean(residuals: Floats, draws: int, seed: Seed) -> float:
    centred = residuals - residuals.mean()

    def draw(generator: np.random.Generator, count: int) -> Floats:
        return _t_ratio(generator.choice(centred, (count, len(centred))))

    return simulated_pvalue(float(_t_ratio(residuals)), draw, len(centred), draws, seed)


def _bootstrap_sum(ratios: Floats, nobs: int, rate: float, draws: int, seed: Seed) -> float:
    total = float(ratios.sum())
    # No violation leaves no distribution to resample; a sum of at most 0 is then never extreme
    # anyway.
    pool = ratios / ratios.mean() if total > 0 else np.ones(1)

    def draw(generator: np.random.Generator, count: int) -> Floats:
        owners = np.repeat(np.arange(count), generator.binomial(nobs, rate, count))
        sums = np.bincount(owners, generator.choice(pool, len(owners)), minlength=count)
        return np.asarray(sums, dtype=float)

    return simulated_pvalue(total, draw, math.ceil(nobs * rate), draws, seed)
