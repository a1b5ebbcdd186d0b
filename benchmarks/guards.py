"""Whether an absurd VaR always comes with a warning, and how often a clean window draws one."""

import math
import warnings
from collections.abc import Iterator
from itertools import cycle, product

import numpy as np

import cvol
from benchmarks.harness import data_file, header, row, sp500, verdict
from cvol._base.plausibility import is_dated
from cvol._util.arguments import Floats

AnyModel = cvol.Model | cvol.Ensemble

VARIANCES = (
    *("constant", "arch(5)", "garch", "igarch", "ewma", "gjr", "tgarch", "egarch", "beta-t-egarch"),
    *("aparch", "cgarch", "figarch", "fiegarch", "fiaparch", "hygarch", "charma(2)", "rca(2)"),
)
DISTRIBUTIONS = ("normal", "t", "ged", "skewt", "sged", "jsu", "gt", "gram-charlier")
STURDY = (("garch", "t"), ("gjr", "t"), ("tgarch", "t"), ("ewma", "normal"))
LENGTHS = (250, 500, 1000, 2000, 4000)
# What the price is multiplied by, and whether it comes back in the next period
EVENTS = (
    *((factor, False) for factor in (1.3, 1 / 1.3, 2 / 3, 2, 1 / 2, 1 / 4, 10)),
    *((factor, True) for factor in (1.3, 100, 1 / 100)),
)
PERIODS_BEFORE_END = (0, 3, 125)
ROUNDS = 3  # of every event at every place, for each variance
CLEAN_WINDOWS = 176  # four of each series
FACTOR, MOST_ALARMS = 3.0, 0.02


def real_series() -> list[Floats]:
    dow = cvol.read_table(data_file("dow30_daily.csv"))
    euro = cvol.log_returns(cvol.datasets.euro_rates())
    coins = cvol.log_returns(cvol.read_table(data_file("coins.csv", "events")))
    nikkei = cvol.read_table(data_file("nikkei_daily.csv"))
    columns = [column for table in (dow, euro, coins, nikkei) for _, column in table.items()]
    percent = [sp500(), columns.pop()]
    return [x.dropna().to_numpy() for x in columns] + [x.to_numpy() / 100 for x in percent]


def windows(series: list[Floats], seed: int) -> Iterator[Floats]:
    """Yield a stretch of each series in turn, of any length, without end."""
    random = np.random.default_rng(seed)
    for values in cycle(series):
        length = min(int(random.choice(LENGTHS)), len(values))
        first = random.integers(len(values) - length + 1)
        yield values[first : first + length].copy()


def with_event(values: Floats, factor: float, comes_back: bool, before_end: int) -> Floats:
    changed = values.copy()
    changed[-1 - before_end] += math.log(factor)
    if comes_back and before_end:
        changed[-before_end] -= math.log(factor)
    return changed


def sturdy_var(values: Floats) -> float:
    fits = [cvol.Model("constant", *parts).fit(values) for parts in STURDY]
    return float(np.median([fit.value_at_risk() for fit in fits]))


def outcome(model: AnyModel, values: Floats, reference: float) -> tuple[bool, bool]:
    """Return whether the VaR is far from the reference, and whether the user is told anything."""
    try:
        fit = model.fit(values)
        return not 1 / FACTOR <= fit.value_at_risk() / reference <= FACTOR, bool(fit.warnings)
    except cvol.ModelError:
        return True, True


def has_alarm(model: AnyModel, values: Floats) -> bool:
    return any(map(is_dated, model.fit(values)._warnings))


def run() -> bool:
    warnings.simplefilter("ignore")
    series = real_series()
    events = list(product(EVENTS, PERIODS_BEFORE_END)) * ROUNDS
    pairs = zip(windows(series[::-1], seed=1), events, strict=False)
    wild = [with_event(values, *event, before_end) for values, (event, before_end) in pairs]
    references = list(map(sturdy_var, wild))
    clean = [x for x, _ in zip(windows(series, seed=2), range(CLEAN_WINDOWS), strict=False)]
    header("variance", "with events", "far off", "in silence", "clean", "with alarms", "none; 2%")
    met, shares = [], []
    for number, variance in enumerate((*VARIANCES, "ensemble")):
        names = np.roll(DISTRIBUTIONS, number).tolist()
        models: list[AnyModel] = [cvol.Ensemble()]
        if variance != "ensemble":
            models = [cvol.Model("constant", variance, name) for name in names]
        found = list(map(outcome, cycle(models), wild, references))
        silent = sum(is_far and not is_told for is_far, is_told in found)
        shares.append(np.mean(list(map(has_alarm, cycle(models), clean))))
        met.append(not silent)
        far = sum(is_far for is_far, _ in found)
        row(variance, len(wild), far, silent, len(clean), f"{shares[-1]:.1%}", verdict(met[-1]))
    met.append(np.mean(shares) < MOST_ALARMS)
    row("all", "", "", "", len(clean) * len(shares), f"{np.mean(shares):.2%}", verdict(met[-1]))
    return all(met)
