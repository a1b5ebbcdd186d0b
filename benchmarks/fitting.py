"""The whole call ``model.fit(series)`` beside arch, scivol and multigarch.

Each peer builds its model outside the timing. scivol and multigarch estimate no mean together with
the variance, so they are timed against cvol with a zero mean. The gain is cvol's log-likelihood
less cvol's own at the peer's parameters.
"""

import warnings
from collections import defaultdict
from functools import partial

import pandas as pd

import cvol
from benchmarks.garch_peers import Peer, with_arch, zero_mean_peers
from benchmarks.harness import (
    header,
    mean_and_worst,
    median_times,
    row,
    sp500,
    typical_series,
    verdict,
)

LEAST_GAIN = -1e-4
TYPICAL_TARGETS = {"garch": 100, "gjr": 100, "egarch": 50}  # against arch, under the t
WORST_TARGET = 10
OTHERS_TARGET = 4  # against the faster of scivol and multigarch
SP500_CASES = [  # with the target against arch
    (cvol.Model("constant", "garch", "normal"), 50),
    (cvol.Model("constant", "garch", "t"), 50),
    (cvol.Model("constant", "gjr", "t"), 50),
    (cvol.Model("constant", "egarch", "t"), 25),
    (cvol.Model("constant", "aparch", "t"), 20),
    (cvol.Model("constant", "tgarch", "normal"), 20),
    (cvol.Model("constant", "figarch", "normal"), 20),
    (cvol.Model("constant", "garch", "skewt"), 20),
    (cvol.Model("constant", "garch", "ged"), 20),
    (cvol.Model("constant", "garch", "normal", in_mean="volatility"), 20),
]
IN_EVERY_PEER = 4  # the first of those
ERRORS_TARGETS = {1000: 2.5, 5030: 1.7}  # a fit with robust errors, over the fit alone


def label(model: cvol.Model) -> str:
    return f"{model.variance} {model.dist}" + " in mean" * bool(model.in_mean)


def without_mean(model: cvol.Model) -> cvol.Model:
    return cvol.Model("zero", model.variance, model.dist)


def ratios(model: cvol.Model, y: pd.Series, peers: dict[str, Peer]) -> dict[str, float]:
    """Return each peer's time over cvol's, from few rounds, since there are many series."""
    calls = [partial(model.fit, y), *(call for call, _ in peers.values())]
    ours, *theirs = median_times(calls, rounds=3, seconds=0.003)
    return {name: time / ours for name, time in zip(peers, theirs, strict=True)}


def typical(model: cvol.Model, series: dict[str, pd.Series], length: int, target: int) -> bool:
    zero, by_peer = without_mean(model), defaultdict(dict)
    for name, y in series.items():
        others = ratios(zero, y, zero_mean_peers(zero, y))
        found = ratios(model, y, {"arch": with_arch(model, y)}) | others
        for peer, ratio in (found | {"fastest peer": min(found.values())}).items():
            by_peer[peer][name] = ratio
    converged = all(model.fit(y).converged for y in series.values())
    targets, met = {"arch": (target, WORST_TARGET), "fastest peer": (OTHERS_TARGET, 0)}, []
    for peer, by_series in by_peer.items():
        mean, worst, name = mean_and_worst(by_series)
        cells = label(model), length, len(series), peer, f"{mean:.1f}", f"{worst:.1f}, {name}"
        if peer not in targets:
            row(*cells, "", "")
            continue
        for_mean, for_worst = targets[peer]
        met.append(mean >= for_mean and worst >= for_worst and converged)
        row(*cells, f"{for_mean}; {for_worst}" if for_worst else for_mean, verdict(met[-1]))
    return all(met)


def on_typical_series() -> bool:
    # The events have about 1,000 returns (the coins 730), so they are left out at 4,000.
    header("model", "returns", "series", "peer", "geometric mean", "worst", "target", "")
    every, met = typical_series(), []
    for length, fewest in ((1000, 0), (4000, 4000)):
        series = {name: y.iloc[-length:] for name, y in every.items() if len(y) >= fewest}
        for variance, target in TYPICAL_TARGETS.items():
            met.append(typical(cvol.Model("constant", variance, "t"), series, length, target))
    return all(met)


def compare(model: cvol.Model, y: pd.Series, name: str, peer: Peer, target: int) -> bool:
    call, params = peer
    ours, theirs = median_times([partial(model.fit, y), call], rounds=5, seconds=0.05)
    fit = model.fit(y)
    gain = fit.loglik - model.filter(y, params).loglik
    met = theirs / ours >= target and gain >= LEAST_GAIN and fit.converged
    times = f"{1e3 * ours:.3f}", f"{1e3 * theirs:.1f}", f"{theirs / ours:.1f}"
    row(label(model), len(y), name, *times, target, f"{gain:.1e}", verdict(met))
    return met


def on_sp500() -> bool:
    header("S&P 500", "returns", "peer", "cvol, ms", "peer, ms", "ratio", "target", "gain", "")
    met = []
    for number, (model, target) in enumerate(SP500_CASES):
        for y in (sp500().iloc[-1000:], sp500()):
            met.append(compare(model, y, "arch", with_arch(model, y), target))
            if number < IN_EVERY_PEER:
                zero = without_mean(model)
                for name, peer in zero_mean_peers(zero, y).items():
                    met.append(compare(zero, y, name, peer, OTHERS_TARGET))
    return all(met)


def with_errors() -> bool:
    header("GJR-t, S&P 500", "fit, ms", "with robust errors, ms", "ratio", "at most", "")
    model, met = cvol.Model("constant", "gjr", "t"), []
    for length, target in ERRORS_TARGETS.items():
        y = sp500().iloc[-length:]
        plain, both = median_times([partial(model.fit, y), lambda y=y: model.fit(y).std_errors()])
        met.append(both / plain <= target)
        times = f"{1e3 * plain:.3f}", f"{1e3 * both:.3f}", f"{both / plain:.2f}"
        row(f"{len(y)} returns", *times, target, verdict(met[-1]))
    return all(met)


def run() -> bool:
    met = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for table in (on_typical_series, on_sp500, with_errors):
            met.append(table())
            print()
    return all(met)
