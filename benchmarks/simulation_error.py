"""The error of ten-day figures against ten million plain paths, over that of 100,000 plain ones.

Both errors are root mean squares: cvol's over seeds, and the plain one over batches into which the
ten million are dealt. Where cvol itself mostly runs plain paths, the ratio is 1 but for the noise
of this study, so those figures are listed apart.
"""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

import cvol
from benchmarks.harness import data_file, header, row, sp500, verdict
from cvol._base.origin import Simulation
from cvol._base.path_loss import position_loss
from cvol._base.position import Position
from cvol._core.density.empirical import EmpiricalKernel
from cvol._core.garch.process import resting_history
from cvol._core.risk.source import PathSource
from cvol.garch._origin import GarchOrigin

HORIZON, PATHS, BATCHES, SEEDS = 10, 100_000, 100, 200
DEALS = 5  # of the paths into batches, since a hundred batches alone leave 7% of noise
LEVELS = (0.75, 0.95, 0.975, 0.99, 0.999)
VARIANCES = (1e-2, 1.0, 1e2)  # times the sample's
SIDES = (Position(short=False), Position(short=True))
SHARES = (0.01, 0.2, 0.5, 0.9)  # of the sums below each outcome whose probability is asked for
KINDS = ["VaR", "ES"] * len(SIDES) * len(LEVELS) + ["Moments"] * 2 + ["Probability"] * len(SHARES)


class Case(NamedTuple):
    """A model at one variance, and where its shocks come from."""

    name: str
    method: str
    origin: GarchOrigin


class Reference(NamedTuple):
    """What the plain paths say of a case."""

    truth: np.ndarray
    error: np.ndarray
    outcomes: np.ndarray


def cases() -> Iterator[Case]:
    index, rates = sp500(), cvol.log_returns(cvol.datasets.euro_rates(), percent=True)
    merck = 100 * pd.read_csv(data_file("dow30_daily.csv"))["MRK"]
    franc = rates["CHF"].iloc[-4000:]
    for data, returns, parts, methods in [
        ("S&P 500", index, ("constant", "garch", "normal"), ["parametric", "historical"]),
        ("S&P 500", index, ("constant", "gjr", "t"), ["parametric", "fhs"]),
        ("S&P 500", index, ("arma(1,1)", "aparch", "skewt"), ["parametric"]),
        ("S&P 500", index, ("constant", "egarch", "t"), ["fhs"]),
        ("yen", rates["JPY"], ("zero", "ewma", "ged"), ["parametric"]),
        ("yen", rates["JPY"], ("constant", "figarch", "t"), ["parametric"]),
        ("franc", franc, ("constant", "garch", "t"), ["parametric"]),
        ("Merck", merck, ("constant", "gjr", "t"), ["fhs"]),  # with a residual of -25
    ]:
        origin = cvol.Model(*parts).fit(returns)._origin
        for multiple in VARIANCES:
            history = resting_history(
                origin.layout.system(), origin.theta, multiple * returns.var()
            )
            for method in methods:
                yield Case(f"{'-'.join(parts)}, {data}", method, replace(origin, history=history))


def plain_sums(case: Case) -> np.ndarray:
    origin, simulation = case.origin, Simulation(PATHS * BATCHES, key=2**63)
    if case.method == "historical":
        return PathSource(HORIZON).sums(EmpiricalKernel(origin.returns), *simulation[::-1])
    shocks = origin.std_residuals if case.method == "fhs" else None
    return origin.summed_returns(simulation, HORIZON, shocks)


def plain_figures(ascending: np.ndarray) -> np.ndarray:
    """Return VaR and ES by side and level, from the last axis."""
    figures = []
    for losses in (-ascending, ascending[..., ::-1]):
        for level in LEVELS:
            worst = losses[..., : round(losses.shape[-1] * (1 - level)) + 1]
            figures += [worst[..., -2:].mean(axis=-1), worst[..., :-1].mean(axis=-1)]
    return np.stack(figures, axis=-1)


def plain_summary(ascending: np.ndarray, outcomes: np.ndarray) -> np.ndarray:
    """Return the rest of a backtest's row: the mean, the volatility and each probability."""
    shares = [(ascending <= outcome).mean(axis=-1) for outcome in outcomes]
    return np.stack([ascending.mean(axis=-1), ascending.std(axis=-1), *shares], axis=-1)


def reference(case: Case) -> Reference:
    sums = plain_sums(case)
    outcomes = np.quantile(sums, SHARES)
    shuffles = np.random.default_rng(0)

    def figures(values: np.ndarray) -> np.ndarray:
        ascending = np.sort(values)
        return np.concatenate([plain_figures(ascending), plain_summary(ascending, outcomes)], -1)

    truth = figures(sums)
    batches = [figures(shuffles.permutation(sums).reshape(BATCHES, -1)) for _ in range(DEALS)]
    return Reference(truth, root_mean_square(np.vstack(batches) - truth), outcomes)


def own_figures(case: Case, outcomes: np.ndarray, seed: int) -> np.ndarray:
    """Return rows of the same figures, of their stated errors, and of 1 where paths were plain."""
    simulation, found = Simulation.read(PATHS, seed), []

    def note(*figures: tuple[float, float]) -> None:
        is_plain = vars(loss).pop("_plain_sums", None) is not None
        found.extend((*figure, is_plain) for figure in figures)

    for side in SIDES:
        loss = position_loss(case.origin, HORIZON, side, case.method, simulation)
        for level, is_shortfall in product(LEVELS, (False, True)):
            note(loss._tail(level, is_shortfall, 0.0, with_error=True))
    note(*((x, np.nan) for x in loss.moments()))
    for outcome in outcomes:
        note((loss.probability(outcome), np.nan))
    return np.array(found).T


def root_mean_square(values: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(values**2, axis=0))


def run() -> bool:
    with warnings.catch_warnings(action="ignore"):
        pairs = [(case, reference(case)) for case in cases()]
    # Seed by seed, since the cases then share each design
    own = np.array([[own_figures(x, y.outcomes, seed) for x, y in pairs] for seed in range(SEEDS)])
    parts = []
    for number, (case, plain) in enumerate(pairs):
        figures, errors = own[:, number, 0], own[:, number, 1]
        columns = {
            "ratio": root_mean_square(figures - plain.truth) / plain.error,
            "stated": root_mean_square(errors) / figures.std(axis=0),
            "is_plain": own[:, number, 2].mean(axis=0) > 0.5,
        }
        parts.append(
            pd.DataFrame({"model": case.name, "method": case.method, "kind": KINDS} | columns)
        )
    every = pd.concat(parts)
    table = every[~every["is_plain"]]
    header("Model", "Method", *dict.fromkeys(KINDS), "Stated error over true")
    for (name, method), group in table.groupby(["model", "method"], sort=False):
        by_kind = group.groupby("kind", sort=False)["ratio"]
        cells = [f"{x.mean():.2f} ({x.max():.2f})" for _, x in by_kind]
        row(name, method, *cells, f"{group['stated'].min():.2f} to {group['stated'].max():.2f}")
    worst = table["ratio"].max()
    print(
        f"\nMean ratios, with the worst in brackets. The worst of {len(table)} is {worst:.2f}:",
        end=" ",
    )
    print(f"{verdict(worst <= 1)}.")
    plain = every.loc[every["is_plain"], "ratio"]
    print(f"{len(plain)} more mostly took plain paths, with ratios of {plain.round(2).tolist()}.")
    return worst <= 1
