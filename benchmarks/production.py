"""Updates and paths beside arch on one core, and the gain from two threads.

The model is GARCH-t on the S&P 500, with a window of 1,000. arch is given arrays, its fastest
input.
"""

import time
import warnings
from functools import partial

import numpy as np
import pandas as pd
from arch import arch_model

import cvol
from benchmarks.harness import header, median_times, row, sp500, verdict

WINDOW = 1000
MODEL = cvol.Model("constant", "garch", "t")


def updates(y: pd.Series) -> tuple[str, float, float, float]:
    values = y.to_numpy(copy=True)
    later, state = values[WINDOW : WINDOW + 100].tolist(), MODEL.fit(values[:WINDOW]).state()
    params = arch_model(values[:WINDOW], dist="t").fit(disp="off").params.to_numpy()

    def ours() -> None:
        for value in later:
            state.update(value)
            state.value_at_risk(0.99)

    def theirs() -> float:
        peer = arch_model(values[:WINDOW], dist="t")  # anew, so that its history stays short
        peer.fix(params)
        start = time.perf_counter()
        for value in later:
            peer.append(value)
            peer.forecast(params, horizon=1)
        return time.perf_counter() - start

    pairs = [(median_times([ours], 1)[0], theirs()) for _ in range(7)]
    return "update and VaR, arch", *np.median(pairs, axis=0) / len(later), 300


def paths(y: pd.Series) -> tuple[str, float, float, float]:
    fit, peer = MODEL.fit(y), arch_model(y.to_numpy(), dist="t").fit(disp="off")
    calls = [
        lambda: fit.forecast(10, paths=100_000).simulate(),  # kept, as arch keeps them
        partial(peer.forecast, horizon=10, method="simulation", simulations=100_000),
    ]
    return "100,000 ten-day paths, arch", *median_times(calls), 5


def print_thread_gains(y: pd.Series) -> None:
    """Print them with no target, since a shared machine cannot hold them steady."""
    starts = np.random.default_rng(0).integers(len(y) - 2500, size=400)
    frame = pd.DataFrame(np.array([y.to_numpy()[start : start + 2500] for start in starts]).T)
    jobs = {
        "backtest": partial(cvol.backtest, MODEL, y, WINDOW),
        "book": partial(cvol.fit_many, MODEL, frame),
    }
    for name, job in jobs.items():
        two, one = median_times([partial(job, workers=count) for count in (2, 1)], 11)
        row(
            f"{name} on two threads, one",
            f"{1e3 * two:.4g}",
            f"{1e3 * one:.4g}",
            f"{one / two:.3g}",
            "",
            "",
        )


def run() -> bool:
    header("job, against", "cvol, ms", "other, ms", "ratio", "target", "")
    y, met = sp500(), []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for name, ours, theirs, target in (updates(y), paths(y)):
            met.append(theirs / ours >= target)
            row(
                name,
                f"{1e3 * ours:.4g}",
                f"{1e3 * theirs:.5g}",
                f"{theirs / ours:.4g}",
                target,
                verdict(met[-1]),
            )
        print_thread_gains(y)
    return all(met)
