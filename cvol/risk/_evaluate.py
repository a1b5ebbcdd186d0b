"""Every test and loss of one VaR series, in one table."""

from collections.abc import Callable
from math import nan
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cvol._base.hypothesis import HypothesisTest
from cvol._errors import DataError, ModelError
from cvol._util.arguments import DEFAULT_SEED, Seed, confidence, stream_key
from cvol._util.inputs import place
from cvol.risk._berkowitz import berkowitz
from cvol.risk._clustering import conditional_coverage, dynamic_quantile, independence
from cvol.risk._coverage import binomial, binomial_score, kupiec, traffic_light
from cvol.risk._duration import weibull_duration
from cvol.risk._inputs import Flags, Record, UntestableError, read_pit, read_record
from cvol.risk._losses import fissler_ziegel_loss, lopez_loss, quantile_loss
from cvol.risk._monte_carlo import DEFAULT_DRAWS
from cvol.risk._shortfall import acerbi_szekely, mcneil_frey
from cvol.risk._violations import violation_sizes

_Row: TypeAlias = tuple[float, float, str]
_Rows: TypeAlias = dict[str, Callable[[], _Row]]


def evaluate(
    returns: ArrayLike,
    value_at_risk: ArrayLike,
    level: float,
    *,
    expected_shortfall: ArrayLike | None = None,
    volatility: ArrayLike | None = None,
    pit: ArrayLike | None = None,
    seed: Seed = DEFAULT_SEED,
) -> pd.DataFrame:
    """Run every test and loss that the inputs allow, each with its default options.

    Parameters
    ----------
    returns : array_like
        The realized returns, oldest first, over periods that do not overlap. Negate them for a
        short position.
    value_at_risk : array_like
        The forecast for each period, as a positive loss in the units of the returns.
    level : float
        Its confidence, such as 0.99.
    expected_shortfall : array_like, optional
        The ES at that level. Adds the tests of ES and the Fissler-Ziegel loss.
    volatility : array_like, optional
        The forecast standard deviations, for `mcneil_frey`. Needs `expected_shortfall`.
    pit : array_like, optional
        The forecast probability of a return at most the realized one; ``1 - pit`` for a short
        position. Adds both forms of `berkowitz`.
    seed : int or numpy.random.Generator
        For the simulated p-values. Fixed by default.

    Returns
    -------
    DataFrame
        ``statistic``, ``pvalue`` and ``note`` by ``test``. Losses are means, without a p-value.
        A test that these data cannot support has NaN, and the reason in its note.
    """
    level = confidence(level)
    if not isinstance(seed, np.random.Generator):
        stream_key(seed)  # refused even if no simulated test can run
    if volatility is not None and expected_shortfall is None:
        raise ModelError("volatility serves only to test the ES. Give expected_shortfall too.")
    record = read_record(
        returns,
        value_at_risk,
        expected_shortfall=expected_shortfall,
        volatility=volatility,
        pit=pit,
    )
    # One index on every input lets each test name dates in its messages.
    realized, var = pd.Series(-record.losses, index=record.index), record.value_at_risk
    rows = _hit_rows(record, level, seed)
    if (es := expected_shortfall) is not None:
        scaling = "not standardized" if volatility is None else "standardized"
        rows["mcneil_frey"] = lambda: _simulated(
            mcneil_frey(realized, var, es, volatility=volatility, seed=seed), scaling
        )
        rows["acerbi_szekely_z1"] = lambda: _simulated(
            acerbi_szekely(realized, var, es, level, form="z1", seed=seed), "size"
        )
        rows["acerbi_szekely_z2"] = lambda: _simulated(
            acerbi_szekely(realized, var, es, level, seed=seed), "size and number"
        )
    if pit is not None:
        transforms = _matching_pit(pit, record)
        rows["berkowitz"] = lambda: _tested(berkowitz(transforms), "whole distribution")
        rows["berkowitz_tail"] = lambda: _tested(
            berkowitz(transforms, tail_level=level), "beyond the VaR"
        )
    rows["violation_size"] = lambda: _sizes(violation_sizes(realized, var))
    rows["quantile_loss"] = lambda: _mean(quantile_loss(realized, var, level))
    rows["lopez_loss"] = lambda: _mean(lopez_loss(realized, var))
    if es is not None:
        rows["fissler_ziegel_loss"] = lambda: _mean(fissler_ziegel_loss(realized, var, es, level))
    return pd.DataFrame(
        [_attempt(row) for row in rows.values()],
        index=pd.Index(list(rows), name="test"),
        columns=["statistic", "pvalue", "note"],
    )


def _hit_rows(record: Record, level: float, seed: Seed) -> _Rows:
    hits = record.hits
    count, nobs = int(hits.sum()), len(hits)
    expected = f"{count} in {nobs} periods, {nobs * (1 - level):.1f} expected"
    repeats = f"{np.sum(hits[1:] & hits[:-1])} of {count} directly follow another"
    return {
        "violations": lambda: (float(count), nan, expected),
        "binomial": lambda: _tested(binomial(hits, level), "exact, two-sided"),
        "binomial_score": lambda: _tested(binomial_score(hits, level), "normal, two-sided"),
        "kupiec": lambda: _tested(kupiec(hits, level), f"rate {count / nobs:.2%}"),
        "traffic_light": lambda: _zone(hits, level),
        "independence": lambda: _tested(independence(hits), repeats),
        "conditional_coverage": lambda: _tested(
            conditional_coverage(hits, level), "kupiec and independence"
        ),
        "dynamic_quantile": lambda: _simulated(
            dynamic_quantile(hits, level, value_at_risk=record.value_at_risk, seed=seed),
            "past hits and VaR",
        ),
        "weibull_duration": lambda: _spells(hits, seed),
    }


def _matching_pit(pit: ArrayLike, record: Record) -> "pd.Series[float]":
    """Return the transforms on the record's index, refusing those of the other side."""
    values, _ = read_pit(pit)
    upper = record.hits & (values > 0.5)
    if upper.any() and np.all(values[record.hits] > 0.5) and np.any(values <= 0.5):
        row = int(upper.argmax())
        raise DataError(
            f"The pit is in the upper half at every violation: {values[row]:g} at "
            f"{place(record.index, row)}. With negated returns, give 1 - pit."
        )
    return pd.Series(values, index=record.index)


def _attempt(row: Callable[[], _Row]) -> _Row:
    try:
        return row()
    except UntestableError as error:
        return nan, nan, error.reason


def _tested(test: HypothesisTest, note: str) -> _Row:
    return test.statistic, test.pvalue, note


def _simulated(test: HypothesisTest, note: str, sides: int = 1) -> _Row:
    at_floor = test.pvalue <= sides / (DEFAULT_DRAWS + 1)
    return _tested(test, f"{note}; {'beyond every draw' if at_floor else 'simulated'}")


def _zone(hits: Flags, level: float) -> _Row:
    light = traffic_light(hits, level)
    plus = "" if light.plus_factor is None else f", plus factor {light.plus_factor:.2f}"
    return _tested(light, light.zone + plus)


def _spells(hits: Flags, seed: Seed) -> _Row:
    test = weibull_duration(hits, seed=seed)
    return _simulated(test, f"shape {test.shape:.3f}", sides=2)


def _sizes(sizes: pd.DataFrame) -> _Row:
    if sizes.empty:
        return nan, nan, "no violation"
    ratios = sizes["ratio"]
    if ratios.isna().any():
        return nan, nan, "a violated VaR is not positive"
    return float(ratios.mean()), nan, f"mean loss / VaR; largest {ratios.max():.3g}"


def _mean(scores: "pd.Series[float]") -> _Row:
    return float(scores.mean()), nan, "mean; lower is better"
