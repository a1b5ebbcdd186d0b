"""The error of ten-day figures against ten million plain paths, over that of 100,000 plain ones.

Both errors are root mean squares: cvol's over seeds, and the plain one over the hundred batches
that make up the ten million.
"""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

import cvol
from benchmarks.harness import header, row, sp500, verdict
from cvol._base.origin import Simulation
from cvol._base.path_loss import position_loss
from cvol._base.position import Position
from cvol._core.density.empirical import EmpiricalKernel
from cvol._core.garch.process import resting_history
from cvol._core.risk.source import PathSource
from cvol.garch._origin import GarchOrigin

HORIZON, PATHS, BATCHES, SEEDS = 10, 100_000, 100, 200
LEVELS = (0.75, 0.95, 0.975, 0.99, 0.999)
VARIANCES = (1e-2, 1.0, 1e2)  # times the sample's
SIDES = (Position(short=False), Position(short=True))


class Case(NamedTuple):
    """A model at one variance, and where its shocks come from."""

    name: str
    method: str
    origin: GarchOrigin


def cases() -> Iterator[Case]:
    index, rates = sp500(), cvol.log_returns(cvol.datasets.euro_rates(), percent=True)
    franc = rates["CHF"].iloc[-4000:]
    for data, returns, parts, methods in [
        ("S&P 500", index, ("constant", "garch", "normal"), ["parametric", "historical"]),
        ("S&P 500", index, ("constant", "gjr", "t"), ["parametric", "fhs"]),
        ("S&P 500", index, ("arma(1,1)", "aparch", "skewt"), ["parametric"]),
        ("S&P 500", index, ("constant", "egarch", "t"), ["fhs"]),
        ("yen", rates["JPY"], ("zero", "ewma", "ged"), ["parametric"]),
        ("yen", rates["JPY"], ("constant", "figarch", "t"), ["parametric"]),
        ("franc", franc, ("constant", "garch", "t"), ["parametric", "fhs"]),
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


def own_figures(case: Case, seed: int) -> np.ndarray:
    """Return a row of the same figures, and a row of their standard errors."""
    simulation, found = Simulation.read(PATHS, seed), []
    for side in SIDES:
        loss = position_loss(case.origin, HORIZON, side, case.method, simulation)
        for risk in map(loss.estimate, LEVELS):
            found.append((risk.value_at_risk, risk.value_at_risk_error))
            found.append((risk.expected_shortfall, risk.expected_shortfall_error))
    return np.array(found).T


def root_mean_square(values: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(values**2, axis=0))


def run() -> bool:
    with warnings.catch_warnings(action="ignore"):
        every = list(cases())
    own = np.array([[own_figures(case, seed) for case in every] for seed in range(SEEDS)])
    rows = []
    for number, case in enumerate(every):
        sums = plain_sums(case)
        truth = plain_figures(np.sort(sums))
        plain = root_mean_square(plain_figures(np.sort(sums.reshape(BATCHES, -1))) - truth)
        figures, errors = own[:, number, 0], own[:, number, 1]
        ratios = root_mean_square(figures - truth) / plain
        honesty = root_mean_square(errors) / figures.std(axis=0)
        for place, (ratio, share) in enumerate(zip(ratios, honesty, strict=True)):
            rows.append((case.name, case.method, ("VaR", "ES")[place % 2], ratio, share))
    table = pd.DataFrame(rows, columns=["model", "method", "figure", "ratio", "share"])
    header(
        "Model",
        "Method",
        "VaR, mean",
        "VaR, worst",
        "ES, mean",
        "ES, worst",
        "Stated error over true",
    )
    for (name, method), group in table.groupby(["model", "method"], sort=False):
        ratios = group.groupby("figure", sort=False)["ratio"].agg(["mean", "max"]).to_numpy()
        shares = f"{group['share'].min():.2f} to {group['share'].max():.2f}"
        row(name, method, *(f"{x:.2f}" for x in ratios.ravel()), shares)
    met = table["ratio"].max() <= 1
    print(f"\nThe worst of {len(table)} ratios is {table['ratio'].max():.2f}: {verdict(met)}.")
    return met
