"""Estimators from daily bars and daily returns."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from cvol import DataError, DataWarning, ModelError, realized

CLOSED = 0.3
DAYS = 20_000


@cache
def brownian(drift=0.0):
    """Bars of a Brownian motion of variance 1e-4 a day. The extremes of each step are exact."""
    rng, steps = np.random.default_rng(0), 20
    variance = 1e-4 * (1 - CLOSED) / steps
    moves = rng.normal(drift / steps, variance**0.5, (DAYS, steps))
    path, nights = moves.cumsum(axis=1), rng.normal(-drift, (1e-4 * CLOSED) ** 0.5, DAYS)
    reach = np.sqrt(moves**2 + 2 * variance * rng.exponential(size=(2, DAYS, steps))) / 2
    opens, middles = (nights + path[:, -1]).cumsum() - path[:, -1], path - moves / 2
    logs = {
        "Open": opens,
        "High": opens + (middles + reach[0]).max(axis=1),
        "Low": opens + (middles - reach[1]).min(axis=1),
        "Close": opens + path[:, -1],
    }
    return 100 * np.exp(pd.DataFrame(logs, index=pd.date_range("1970-01-01", periods=DAYS)))


def variances(method, window=1, drift=0.0, **options):
    return realized.range_volatility(brownian(drift), method, window, **options) ** 2 / 1e-4


@pytest.mark.parametrize(
    ("method", "closed", "mean", "efficiency"),
    [  # the efficiencies are those of Garman and Klass; Parkinson's is 4.9 exactly
        ("squared_return", None, 1, 1),
        ("open_close", CLOSED, 1, 2),
        ("parkinson", None, 1 - CLOSED, 4.9),
        ("parkinson", CLOSED, 1, 5.9),
        ("garman_klass", None, 1 - CLOSED, 7.4),
        ("garman_klass", CLOSED, 1, 8.4),
        ("garman_klass_analytic", None, 1 - CLOSED, 7.4),
        ("garman_klass_analytic", CLOSED, 1, 8.4),
        ("rogers_satchell", None, 1 - CLOSED, 6.0),
        ("garman_klass_yang_zhang", None, 1, 1 / (CLOSED**2 + (1 - CLOSED) ** 2 / 7.4)),
    ],
)
def test_daily_estimators_are_unbiased_and_as_efficient_as_published(
    method, closed, mean, efficiency
):
    days = variances(method, closed=closed) / mean
    assert abs(days.mean() - 1) < 3.5 * days.std() / DAYS**0.5
    assert 2 / days.var() == pytest.approx(efficiency, rel=0.07)


def test_a_drift_misleads_only_those_that_assume_none():
    assert variances("rogers_satchell", drift=0.02).mean() == pytest.approx(1 - CLOSED, rel=0.02)
    assert variances("yang_zhang", 20, drift=0.02).mean() == pytest.approx(1, rel=0.02)
    assert variances("parkinson", drift=0.02).mean() > 1.5


def test_windows():
    bars = brownian().iloc[:60]
    returns = np.log(bars["Close"]).diff()
    close = realized.range_volatility(bars[["Close"]], "close", 10, periods_per_year=252)
    assert close.isna().sum() == 9
    assert close.iloc[-1] == pytest.approx(np.std(returns[-9:], ddof=1) * 252**0.5)
    moving = realized.moving_volatility(100 * returns, 9, periods_per_year=252)
    assert_allclose(moving, 100 * close.iloc[1:])
    raw = realized.moving_volatility(returns.to_numpy(), 5, demean=False)
    assert raw[59] == pytest.approx(np.mean(returns[-5:] ** 2) ** 0.5)
    holed = bars.copy()
    holed.iloc[30, 1] = np.nan
    assert realized.range_volatility(holed, "garman_klass", 5).isna().sum() == 4 + 5


def test_column_names_of_vendors():
    bars = brownian().iloc[:30]
    expected = realized.range_volatility(bars)
    nasdaq = bars.set_axis(["OPEN", "high", "<LOW>", "Close/Last"], axis=1).assign(
        **{"Adj Close": 1}
    )
    for other in (nasdaq, pd.concat({"SPY": bars}, axis=1).swaplevel(axis=1)):
        assert realized.range_volatility(other).equals(expected)


def test_opens_that_repeat_the_previous_close():
    bars = brownian().iloc[:1000].copy()
    bars.iloc[200:300, 0] = bars["Close"].to_numpy()[199:299]
    bars["High"], bars["Low"] = bars.max(axis=1), bars.min(axis=1)
    with pytest.warns(DataWarning, match="100% of the bars from 1970-07-20 to 1970-10-27"):
        realized.range_volatility(bars)
    realized.range_volatility(bars, "parkinson")


def test_bad_bars():
    bars = brownian().iloc[:40]

    def changed(column, factor, rows=5):
        copy = bars.copy()
        copy.iloc[rows, column] *= factor
        return copy

    for table, message in [
        (changed(0, 0), "open at 1970-01-06 is 0"),
        (changed(1, 0.5), "high at 1970-01-06.* below the low"),
        (changed(3, 0.9, slice(None)), "40 of 40 bars.*Adjust all four"),
        (bars[::-1], "newest first"),
        (bars.drop(columns="Low"), "one column 'low'"),
        (bars.iloc[:5], "longer than the 5 rows"),
        (bars["Close"], "DataFrame"),
    ]:
        with pytest.raises(DataError, match=message):
            realized.range_volatility(table)
    with pytest.warns(DataWarning, match="widened"):
        assert realized.range_volatility(changed(3, 1.1), "rogers_satchell", 1).notna().all()
    for options in ({"closed": 0.5}, {"window": 1}, {"periods_per_year": 0}, {"method": "range"}):
        with pytest.raises(ModelError, match=next(iter(options))):
            realized.range_volatility(bars, **options)
    with pytest.raises(ModelError, match="fraction"):
        realized.range_volatility(bars, "parkinson", closed=17.5)


def test_monthly_volatility():
    dates = pd.bdate_range("1900-01-01", "1999-12-31")
    shocks = np.random.default_rng(0).normal(size=len(dates) + 1)
    returns = pd.Series(shocks[1:] + 0.4 * shocks[:-1], dates)
    month = returns["1950-03"].to_numpy()
    errors, n = month - month.mean(), len(month)
    plain = realized.monthly_volatility(returns)
    assert plain["1950-03"] ** 2 == pytest.approx(n / (n - 1) * errors @ errors)
    corrected = realized.monthly_volatility(returns, ma1=True)
    assert corrected["1950-03"] ** 2 - plain["1950-03"] ** 2 == pytest.approx(
        2 * errors[1:] @ errors[:-1]
    )
    truth = len(dates) / 1200 * (1.16 + 0.8) - 0.8
    raw = realized.monthly_volatility(returns, ma1=True, demean=False)
    assert (raw**2).mean() == pytest.approx(truth, rel=0.04)
    assert (plain**2).mean() < 0.65 * truth < 0.85 * truth < (corrected**2).mean()


def test_doubtful_months():
    dates = pd.bdate_range("2024-01-01", "2024-02-29")
    zigzag = pd.Series((-1.0) ** np.arange(len(dates)), dates)
    with pytest.warns(DataWarning, match="2 of 2 months are NaN, first 2024-01"):
        realized.monthly_volatility(zigzag, ma1=True)
    with pytest.warns(DataWarning, match="only part of 2024-02"):
        realized.monthly_volatility(zigzag.iloc[:-10])
    with pytest.raises(DataError, match="indexed by date"):
        realized.monthly_volatility(zigzag.to_numpy())
