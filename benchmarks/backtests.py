"""Daily-refit backtests beside arch and scivol, on one core, over typical series.

The window is 1,000 returns, or half of a shorter series. cvol runs the whole backtest, of up to
4,000 days. A peer would take hours, so it runs a few stretches spread over the same days, and the
ratio is of times per day. arch is given arrays, its fastest input, and each timed fit starts from
the one before. scivol fits no mean and makes no forecast, so it is timed against cvol with a zero
mean.
"""

import time
import warnings
from collections.abc import Callable

import numpy as np
import scivol
from arch import arch_model

import cvol
from benchmarks.garch_peers import ARCH_OPTIONS
from benchmarks.harness import header, mean_and_worst, row, typical_series, verdict

WINDOW = 1000
MOST_DAYS = 4000
STRETCHES = 4

PeerDay = Callable[[cvol.Model, np.ndarray, int], float]


def arch_day(model: cvol.Model, y: np.ndarray, window: int) -> float:
    """Return the seconds that a day takes, at the start of these returns."""
    params, times = None, []
    for first in range(4):
        times.append(time.perf_counter())
        peer = arch_model(y[first : first + window], dist="t", **ARCH_OPTIONS[type(model.variance)])
        fit = peer.fit(disp="off", starting_values=params, show_warning=False)
        fit.forecast(horizon=1)
        params = fit.params
    return (time.perf_counter() - times[1]) / (len(times) - 1)


def scivol_day(model: cvol.Model, y: np.ndarray, window: int) -> float:
    peer, days = scivol.GARCH(1, 1) + scivol.StudentT(), 20
    start = time.perf_counter()
    peer.fit_rolling(y[: window + days - 1], window=window, n_jobs=1)
    return (time.perf_counter() - start) / days


CASES = [  # with the target for the geometric mean, if there is one
    (cvol.Model("constant", "garch", "t"), "arch", arch_day, 300),
    (cvol.Model("zero", "garch", "t"), "scivol", scivol_day, 40),
    (cvol.Model("constant", "gjr", "t"), "arch", arch_day, 300),
    (cvol.Model("constant", "egarch", "t"), "arch", arch_day, None),
]


def day_times(model: cvol.Model, y: np.ndarray, peer_day: PeerDay) -> tuple[float, float]:
    """Return cvol's and the peer's. Half of the peer's stretches come before cvol's run."""
    window = min(WINDOW, len(y) // 2)
    days = len(y) - window
    firsts = [int((number + 0.5) * days / STRETCHES) for number in range(STRETCHES)]
    theirs = [peer_day(model, y[first:], window) for first in firsts[::2]]
    start = time.perf_counter()
    cvol.backtest(model, y, window, workers=1)
    ours = (time.perf_counter() - start) / days
    theirs += [peer_day(model, y[first:], window) for first in firsts[1::2]]
    return ours, float(np.mean(theirs))


def run() -> bool:
    header("model", "peer", "cvol, µs a day", "geometric mean", "worst", "target", "")
    series = {
        name: y.to_numpy(copy=True)[-WINDOW - MOST_DAYS :] for name, y in typical_series().items()
    }
    met = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for model, peer, peer_day, target in CASES:
            times = {name: day_times(model, y, peer_day) for name, y in series.items()}
            mean, worst, name = mean_and_worst({x: b / a for x, (a, b) in times.items()})
            day = 1e6 * mean_and_worst({x: ours for x, (ours, _) in times.items()})[0]
            cells = f"{model.variance} t", peer, f"{day:.0f}", f"{mean:.0f}", f"{worst:.0f}, {name}"
            met.append(mean >= (target or 0))
            row(*cells, target or "", verdict(met[-1]) if target else "")
    return all(met)
