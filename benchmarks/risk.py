"""Historical methods, EWMA and ten-day figures, beside cvol's own fastest path and beside arch.

The model is GJR-t on the S&P 500, on one core. arch makes one simulated forecast with the same
100,000 paths, and is spared the update and the quantiles.
"""

import warnings
from collections.abc import Iterator
from functools import partial
from itertools import count
from typing import NamedTuple

import pandas as pd
from arch import arch_model

import cvol
from benchmarks.harness import header, median_times, row, sp500, verdict

MODEL = cvol.Model("constant", "gjr", "t")
UPDATES, TEN_DAY_ROWS = 250, 250
# Release 0.1.0 took a ninth of the time of arch's forecast for each day.
TEN_DAY_BACKTEST_TARGET = 90


class Line(NamedTuple):
    """A job's time, and the time that it is held against."""

    job: str
    seconds: float
    other: str
    other_seconds: float
    target: float
    is_limit: bool = False  # whether cvol's time over the other is at most the target


def backtests(y: pd.Series) -> Iterator[Line]:
    run = partial(cvol.backtest, returns=y, workers=1)
    limits = {"fhs": 1.5, "historical": 1.5, "gpd": 4}
    usual, *times = median_times([partial(run, MODEL, method=x) for x in ("parametric", *limits)])
    for (method, limit), seconds in zip(limits.items(), times, strict=True):
        yield Line(f"daily-refit backtest, {method}", seconds, "parametric", usual, limit, True)
    jobs = {
        "EWMA": (partial(run, cvol.Model("zero", "ewma")), cvol.Model()),
        "GJR-t, all fixed": (partial(run, MODEL, fixed=MODEL.fit(y).params), MODEL),
    }
    for name, (job, model) in jobs.items():
        seconds, other = median_times([job, partial(run, model, refit_every=25)])
        against = f"{model.variance}-{model.dist} refitted every 25 days"
        yield Line(f"daily backtest, {name}", seconds, against, other, 1, True)


def updates(y: pd.Series) -> Iterator[Line]:
    fit, later = MODEL.fit(y[:-UPDATES]), y[-UPDATES:].tolist()

    def one_day(state: cvol.State, method: str) -> None:
        for value in later:
            state.update(value)
            state.value_at_risk(0.99, method=method)
            state.expected_shortfall(0.975, method=method)

    calls = [partial(one_day, fit.state(), method) for method in ("fhs", "parametric")]
    seconds, usual = (x / UPDATES for x in median_times(calls))
    yield Line("update, VaR and ES, fhs", seconds, "parametric", usual, 3, True)


def ten_days(y: pd.Series) -> Iterator[Line]:
    fit, later, seeds = MODEL.fit(y[:-UPDATES]), y[-UPDATES:].tolist(), count()
    peer = arch_model(y.to_numpy(), o=1, dist="t").fit(disp="off")
    forecast = partial(peer.forecast, horizon=10, simulations=100_000)

    # Each run takes a new state and a new seed, and so pays for all that is set up once.
    def daily(method: str) -> None:
        state, seed = fit.state(), next(seeds)
        for value in later:
            state.update(value)
            state.value_at_risk(0.99, 10, method=method, seed=seed)
            state.expected_shortfall(0.975, 10, method=method, seed=seed)

    def backtest() -> None:
        cvol.backtest(MODEL, y[-1009 - TEN_DAY_ROWS :], horizon=10, seed=next(seeds), workers=1)

    for method, theirs in (("parametric", "simulation"), ("fhs", "bootstrap")):
        seconds, other = median_times([partial(daily, method), partial(forecast, method=theirs)])
        yield Line(f"update, ten-day VaR and ES, {method}", seconds / UPDATES, "arch", other, 300)
    seconds, other = median_times([backtest, partial(forecast, method="simulation")])
    job = "a day of a ten-day backtest, refitted daily"
    yield Line(job, seconds / TEN_DAY_ROWS, "arch", other, TEN_DAY_BACKTEST_TARGET)


def run() -> bool:
    header("job", "ms", "against", "ms", "ratio", "target", "")
    y, met = sp500(), []
    with warnings.catch_warnings(action="ignore"):
        for line in (*backtests(y), *updates(y), *ten_days(y)):
            share = line.seconds / line.other_seconds
            if line.is_limit:
                ratio, target = f"{share:.2f} times as long", f"at most {line.target}"
            else:
                ratio, target = f"{1 / share:.0f} times as fast", f"at least {line.target}"
            met.append(share <= (line.target if line.is_limit else 1 / line.target))
            ours, theirs = (f"{1e3 * x:.3g}" for x in (line.seconds, line.other_seconds))
            row(line.job, ours, line.other, theirs, ratio, target, verdict(met[-1]))
    return all(met)
