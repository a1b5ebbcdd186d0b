"""A HAR fit with Newey-West standard errors. Target: faster than tsecon, from 1,000 days."""

from functools import partial

import numpy as np
import pandas as pd
import tsecon

import cvol
from benchmarks.harness import DATA, data_file, header, median_times, row, verdict

LAGS = 5  # of the Newey-West sum: the peer's default
SHORTEST_JUDGED = 1000
AGREEMENT = 1e-8


def samples() -> dict[str, pd.Series]:
    measures = DATA / "realized" / "spy_realized_measures.csv"
    variance = pd.read_csv(measures, index_col=0, parse_dates=True)["RV5"]
    prices = pd.read_csv(data_file("sp500_daily_ohlc.csv"), index_col=0, parse_dates=True)
    prices = prices.rename(columns=str.lower)
    return {
        "SPY realized variance, one year": variance.iloc[-250:],
        "two years": variance.iloc[-500:],
        "four years": variance.iloc[-1000:],
        "all": variance,
        "its log": np.log(variance),
        "S&P 500 squared range": np.log(prices["high"] / prices["low"]) ** 2,
    }


def own_errors(series: pd.Series) -> pd.Series:
    return cvol.HAR().fit(series).std_errors(lags=LAGS)


def peer_errors(values: np.ndarray) -> np.ndarray:
    return tsecon.har_rv(values, hac_maxlags=LAGS, use_correction=False)["bse"]


def run() -> bool:
    """Give cvol a dated Series, and the peer an array."""
    header("series", "days", "cvol, µs", "tsecon, µs", "ratio", "target")
    met = []
    for name, series in samples().items():
        values, series = series.to_numpy(), series.iloc[1:]  # the peer never uses the first
        own, peer = median_times([partial(own_errors, series), partial(peer_errors, values)])
        met.append(np.allclose(own_errors(series), peer_errors(values), AGREEMENT, 0))
        status = "none" if met[-1] else verdict(False)
        if len(values) >= SHORTEST_JUDGED:  # below it, pandas' objects take most of the time
            met[-1] &= own < peer
            status = verdict(met[-1])
        row(name, len(values), f"{1e6 * own:.0f}", f"{1e6 * peer:.0f}", f"{peer / own:.2f}", status)
    return all(met)
