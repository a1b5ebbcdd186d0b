"""Tests of the number of violations."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cvol._base.hypothesis import HypothesisTest
from cvol._base.violations import Violations
from cvol._util.arguments import confidence
from cvol._util.pickling import pickled_in
from cvol.risk._inputs import read_hits

_YELLOW_FROM, _RED_FROM = 0.95, 0.9999
_BASEL_DAYS, _BASEL_LEVEL = 250, 0.99
_PLUS_FACTORS = (0.0, 0.0, 0.0, 0.0, 0.0, 0.40, 0.50, 0.65, 0.75, 0.85, 1.0)  # by violations
_EQUALLY_LIKELY = 1e-7  # log probabilities this close differ by rounding


@pickled_in("cvol.risk")
@dataclass(frozen=True, slots=True, repr=False, kw_only=True)
class TrafficLight(HypothesisTest):
    """The result of `traffic_light`: a test whose statistic is the number of violations.

    Attributes
    ----------
    zone : str
        "green", "yellow" or "red".
    cumulative_probability : float
        The probability of at most so many violations under a correct VaR.
    plus_factor : float or None
        What the Basel framework of 1996 adds to the capital multiplier of 3. None unless the
        record is of 250 periods at level 0.99.
    """

    zone: str
    cumulative_probability: float
    plus_factor: float | None

    def __repr__(self) -> str:
        plus = "" if self.plus_factor is None else f", plus factor {self.plus_factor:.2f}"
        return f"{HypothesisTest.__repr__(self)}\nZone: {self.zone}{plus}."


def binomial(hits: ArrayLike, level: float) -> HypothesisTest:
    """Test the number of violations exactly, against too many and too few.

    The p-value is the binomial probability of every count no more likely than the observed one.

    Parameters
    ----------
    hits : array_like
        True or 1 for each violation, False or 0 for each other period; see `hits`.
    level : float
        The confidence of the VaR, such as 0.99.

    Returns
    -------
    HypothesisTest
        The statistic is the number of violations.
    """
    from scipy.special import betaln

    count, nobs, rate = counted = _counted(hits, level)
    counts = np.arange(nobs + 1)
    ways = -math.log(nobs + 1) - betaln(counts + 1, nobs - counts + 1)
    log_mass = ways + counts * math.log(rate) + (nobs - counts) * math.log1p(-rate)
    mass = np.exp(log_mass)
    pvalue = mass[log_mass <= log_mass[count] + _EQUALLY_LIKELY].sum() / mass.sum()
    return HypothesisTest("Exact binomial", float(count), min(float(pvalue), 1.0), counted.null)


def binomial_score(hits: ArrayLike, level: float) -> HypothesisTest:
    """Test the number of violations by the normal approximation, on both sides.

    With x violations in T periods and p = 1 - level, ``Z = (x - T p) / sqrt(T p (1 - p))``.

    Parameters
    ----------
    hits, level
        As in `binomial`.

    Returns
    -------
    HypothesisTest
        The statistic is positive when there are too many violations.
    """
    count, nobs, rate = counted = _counted(hits, level)
    score = (count - nobs * rate) / math.sqrt(nobs * rate * (1 - rate))
    pvalue = math.erfc(abs(score) / math.sqrt(2))
    return HypothesisTest("Binomial score", score, pvalue, counted.null)


def kupiec(hits: ArrayLike, level: float) -> HypothesisTest:
    """Test the number of violations by Kupiec's likelihood ratio.

    With x violations in T periods and p = 1 - level, the statistic is
    ``2 x ln(x / (T p)) + 2 (T - x) ln((T - x) / (T (1 - p)))``, where 0 ln 0 is 0.

    Parameters
    ----------
    hits, level
        As in `binomial`.

    Returns
    -------
    HypothesisTest
        Chi-square with 1 degree of freedom. Finite for any count.
    """
    return _counted(hits, level).kupiec()


def traffic_light(hits: ArrayLike, level: float) -> TrafficLight:
    """Place the number of violations in a Basel zone.

    With F the binomial probability of at most so many violations, the zone is green below
    F = 0.95, red from F = 0.9999, and yellow between. A record without a violation is green,
    however short.

    Parameters
    ----------
    hits, level
        As in `binomial`. Basel looks at the latest 250 days, at level 0.99.

    Returns
    -------
    TrafficLight
        The p-value is the probability of at least so many violations.
    """
    from scipy.special import bdtr, bdtrc

    count, nobs, rate = _counted(hits, level)
    cumulative = float(bdtr(count, nobs, rate))
    is_green = count == 0 or cumulative < _YELLOW_FROM
    is_basel = nobs == _BASEL_DAYS and math.isclose(level, _BASEL_LEVEL)
    return TrafficLight(
        "Basel traffic light",
        float(count),
        float(bdtrc(count - 1, nobs, rate)) if count else 1.0,
        f"violations have a probability of at most {rate:.6g}",
        zone="green" if is_green else "yellow" if cumulative < _RED_FROM else "red",
        cumulative_probability=cumulative,
        plus_factor=_PLUS_FACTORS[min(count, len(_PLUS_FACTORS) - 1)] if is_basel else None,
    )


def _counted(hits: object, level: object) -> Violations:
    rate = 1 - confidence(level)
    flags = read_hits(hits)
    return Violations(int(flags.sum()), len(flags), rate)
