"""The test of independence of Brock, Dechert and Scheinkman."""

import math

from cvol._base.hypothesis import HypothesisTest
from cvol._core.statistics.bds import close_pairs
from cvol._errors import DataError, DataWarning, ModelError, warn
from cvol._util.arguments import Returns, finite_number, whole_number
from cvol.diagnostics._inputs import read_series

_HIGHEST_DIMENSION = 20
_SHORT_SAMPLE = 500


def bds(x: Returns, dimension: int = 2, *, distance: float = 1.5) -> HypothesisTest:
    """Test that a series is independent and identically distributed, against any dependence.

    With ``C[m]`` the share of pairs of m-period histories that are close in every period,
    ``sqrt(T - m + 1) (C[m] - C[1]^m)`` over its standard deviation is normal under the null; the
    p-value is two-sided. That holds for the residuals of a linear mean, but only roughly for the
    standardized residuals of a GARCH. The time grows with ``T^2``, and the memory with T.

    Parameters
    ----------
    x : Series or array
        One series, oldest first, in any units. Leading and trailing NaN are dropped.
    dimension : int, default 2
        m, from 2 to 20.
    distance : float, default 1.5
        Two values are close if they differ by less than so many standard deviations.

    Returns
    -------
    HypothesisTest

    Warns
    -----
    DataWarning
        Below 500 observations, where the test rejects too often.
    """
    m = whole_number("dimension", dimension, 2, _HIGHEST_DIMENSION)
    if finite_number("distance", distance) <= 0:
        raise ModelError(f"distance must be positive, such as 1.5, not {distance}.")
    sample = read_series(x, least=10 * m)
    nobs, histories = len(sample.values), len(sample.values) - m + 1
    radius = distance * sample.deviation * math.sqrt(nobs / (nobs - 1))
    neighbours, end_pairs, history_pairs = close_pairs(sample.values, radius, m)
    close = float(neighbours.sum()) / (nobs * (nobs - 1))
    triples = float(neighbours @ (neighbours - 1)) / (nobs * (nobs - 1) * (nobs - 2))
    # The usual sum, with the double root at triples = close^2 taken out so that nothing cancels
    terms = (j * j * close ** (2 * j - 2) * triples ** (m - 1 - j) for j in range(1, m))
    deviation = 2 * abs(triples - close**2) * math.sqrt(sum(terms))
    pairs = histories * (histories - 1) / 2
    if not deviation > 0 or pairs * close**m < 1:
        raise DataError(
            f"At distance={distance:g}, {close:.1%} of the pairs of values are close, which tells "
            f"nothing in dimension {m}. Use a distance from 0.5 to 2, or a lower dimension."
        )
    if nobs < _SHORT_SAMPLE:
        warn(DataWarning(f"With only {nobs} observations the BDS test rejects too often."))
    excess = history_pairs / pairs - (end_pairs / pairs) ** m
    statistic = math.sqrt(histories) * excess / deviation
    null = "the values are independent and identically distributed"
    return HypothesisTest("BDS", statistic, math.erfc(abs(statistic) / math.sqrt(2)), null)
