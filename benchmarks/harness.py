"""Timing, data and tables for the benchmarks."""

import statistics
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd

import cvol

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
PRICE_EVENTS = ("chf_depeg", "coins", "dkk_peg", "spy")
# These go to zero or below, so their changes are taken: in dollars, and in basis points.
LEVEL_EVENTS = {"wti_below_zero": 1, "treasury_yields": 100}


def data_file(name: str, folder: str = "returns") -> Path:
    if not (DATA / folder / name).exists():
        raise SystemExit(f"This benchmark needs ../shared/data/{folder}/{name}.")
    return DATA / folder / name


def sp500() -> pd.Series:
    """Return the S&P 500's returns in percent, the units in which the peers work best."""
    return cvol.log_returns(cvol.read_series(data_file("sp500_daily_ohlc.csv")), percent=True)


def typical_series() -> dict[str, pd.Series]:
    """Return the 30 Dow stocks, the 8 euro rates and the 10 series of events, mostly in percent."""

    def event(name: str) -> pd.DataFrame:
        return pd.read_csv(data_file(f"{name}.csv", "events"), index_col=0, parse_dates=True)

    frames = {
        "Dow": 100 * cvol.read_table(data_file("dow30_daily.csv")),
        "euro": cvol.log_returns(cvol.datasets.euro_rates(), percent=True),
        **{name: cvol.log_returns(event(name), percent=True) for name in PRICE_EVENTS},
        **{name: unit * event(name).diff().iloc[1:] for name, unit in LEVEL_EVENTS.items()},
    }
    return {f"{source} {name}": y for source, frame in frames.items() for name, y in frame.items()}


def mean_and_worst(ratios: dict[str, float]) -> tuple[float, float, str]:
    """Return the geometric mean of the ratios, the least of them, and its name."""
    worst = min(ratios, key=ratios.__getitem__)
    return statistics.geometric_mean(ratios.values()), ratios[worst], worst


def median_times(
    calls: Sequence[Callable[[], object]], rounds: int = 7, seconds: float = 0.1
) -> list[float]:
    """Time the calls in turns, so that a drift in the machine's speed falls on all alike."""
    times: list[list[float]] = [[] for _ in calls]
    for call in calls:
        call()
    for _ in range(rounds):
        for call, samples in zip(calls, times, strict=True):
            end = time.perf_counter() + seconds
            while (start := time.perf_counter()) < end:
                call()
                samples.append(time.perf_counter() - start)
    return [statistics.median(samples) for samples in times]


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*cells: str) -> None:
    row(*cells)
    print("|---" * len(cells) + "|")


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"
