"""Backtests of the VaR and ES of 20 portfolios of stocks and of currencies, and of 6 index hedges.

The ensemble's design was chosen on half of the Dow stocks and half of the euro rates, and these
are the other halves. Each has ten portfolios: equal, concentrated and long-short. The portfolios of
a market share their fits, which `multivariate.backtest` would repeat for each.
"""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

import cvol
from benchmarks.harness import data_file, header, row, sp500, verdict
from cvol import multivariate as mv
from cvol import risk
from cvol._base.position import Position
from cvol._base.rolling import Query, Schedule, roll
from cvol._util.workers import Workers
from cvol.multivariate._holdings import Holdings
from cvol.multivariate._origin import PortfolioOrigin
from cvol.multivariate._paths import Simulator
from cvol.multivariate._pool import one_period_scenarios
from cvol.multivariate._risk import losses_of

WINDOW, REFIT_EVERY, LEVELS = 1000, 25, (0.99, 0.975)
SIGNIFICANCE, TARGET = 0.05, 0.9
FEWEST_VIOLATIONS = 3  # for a test of the ES
COPULA_PATHS, LONG_HORIZON, LONG_PATHS = 10_000, 10, 4000
GJR_T = cvol.Model(variance="gjr", dist="t")
CURRENCIES = ["JPY", "NOK", "CAD", "AUD"]
TRACKING_ERROR = 2e-4

Market = tuple[pd.DataFrame, np.ndarray]  # returns, and a row of weights for each portfolio

# From an origin and a row of weights for each portfolio: by portfolio and level, the VaR and the ES
Figures = Callable[[PortfolioOrigin, np.ndarray], np.ndarray]


def by_default(origin: PortfolioOrigin, portfolios: np.ndarray, horizon: int = 1) -> np.ndarray:
    figures = []
    for weights in portfolios:
        holdings = Holdings(weights, Position(short=False))
        losses = losses_of(origin, holdings, horizon, "parametric", LONG_PATHS, 0, 1 - max(LEVELS))
        figures.append([[losses.value_at_risk(x), losses.shortfall(x)] for x in LEVELS])
    return np.array(figures)


def from_scenarios(returns: np.ndarray, portfolios: np.ndarray) -> np.ndarray:
    losses = -portfolios @ returns.T
    edges = np.quantile(losses, LEVELS, axis=1)
    means = [losses.mean(axis=1, where=losses >= edge[:, None]) for edge in edges]
    return np.array([edges, means]).T


def by_fhs(origin: PortfolioOrigin, portfolios: np.ndarray) -> np.ndarray:
    return from_scenarios(one_period_scenarios(origin), portfolios)


def by_paths(origin: PortfolioOrigin, portfolios: np.ndarray) -> np.ndarray:
    key = int(abs(origin.of_components()[1][0]) * 1e12)  # other paths each day, lest errors persist
    batches = Simulator(origin, 1, False, COPULA_PATHS).batches(COPULA_PATHS, key)
    return from_scenarios(np.vstack(list(batches)), portfolios)


RIVALS: dict[str, tuple[mv.MultivariateModel, Figures]] = {
    "`DCC()`": (mv.DCC(), by_default),
    "`DCC`, GJR-t margins, `fhs`": (mv.DCC(GJR_T), by_fhs),
    "`CopulaGARCH`, GJR-t margins": (mv.CopulaGARCH(GJR_T), by_paths),
}


def portfolios_of(count: int, are_currencies: bool, seed: int) -> np.ndarray:
    """Return two of equal weights, three with 70% in one asset, and five that are long-short."""
    random = np.random.default_rng(seed)

    def spread(weights: np.ndarray) -> np.ndarray:
        whole = np.zeros(count)
        whole[random.choice(count, len(weights), replace=False)] = weights
        return whole

    equal = np.full(count, 1 / count)
    rows = [equal, -equal if are_currencies else spread(np.full(5, 0.2))]
    for held in (2, 3, count):
        weights = spread(np.append(0.7, np.full(held - 1, 0.3 / (held - 1))))
        rows.append(weights * (random.choice([-1, 1]) if are_currencies else 1))
    for pairs in (1, 1, 2, count // 2):
        sides = np.repeat([1, -1], pairs) / pairs
        while any(np.array_equal(weights, taken) for taken in rows):
            weights = spread(sides)
        rows.append(weights)
    return np.array([*rows, random.normal(size=count) / count])


def ordinary_markets() -> list[Market]:
    stocks, rates = stock_returns(), cvol.log_returns(cvol.datasets.euro_rates()[CURRENCIES])
    return [
        (stocks, portfolios_of(stocks.shape[1], False, seed=3)),
        (rates, portfolios_of(rates.shape[1], True, seed=4)),
    ]


def index_hedges() -> list[Market]:
    """Return 15, 14 or 8 stocks, against the S&P 500 and against a fund that tracks all 15."""
    stocks = stock_returns()
    noise = TRACKING_ERROR * np.random.default_rng(5).standard_normal(len(stocks))
    indices = pd.DataFrame({"S&P 500": sp500() / 100, "fund": stocks.mean(axis=1) + noise})
    places = np.arange(stocks.shape[1])
    rows = [
        np.append((places < held) / held, -short) for short in np.eye(2) for held in (15, 14, 8)
    ]
    return [(stocks.join(indices).dropna(), np.array(rows))]


def stock_returns() -> pd.DataFrame:
    return cvol.read_table(data_file("dow30_daily.csv")).iloc[:, 1::2]


class _EveryPortfolio(Query):
    """Over several periods, only those that do not overlap are answered."""

    def __init__(self, figures: Figures, portfolios: np.ndarray, horizon: int) -> None:
        self.figures, self.portfolios, self.horizon, self.asked = figures, portfolios, horizon, 0

    @property
    def width(self) -> int:
        return len(self.portfolios) * (1 + 2 * len(LEVELS))

    def row(self, origin: PortfolioOrigin, outcomes: np.ndarray) -> list[float]:
        self.asked += 1
        if (self.asked - 1) % self.horizon:
            return [0.0] * self.width
        figures = self.figures(origin, self.portfolios).reshape(len(self.portfolios), -1)
        return np.column_stack([self.portfolios @ outcomes.sum(axis=0), figures]).ravel().tolist()


def cases(
    markets: list[Market], model: mv.MultivariateModel, figures: Figures, horizon: int = 1
) -> pd.DataFrame:
    """Return a row for each portfolio and level."""
    found = []
    for returns, portfolios in markets:
        spans = Schedule.read(WINDOW, REFIT_EVERY, False).spans(len(returns), horizon, "periods")
        query = _EveryPortfolio(figures, portfolios, horizon)
        rows = roll(model._problem(returns), spans, query, Workers(1, progress=False)).rows
        for came, *own in rows[::horizon].reshape(-1, len(portfolios), 5).transpose(1, 2, 0):
            found += map(partial(judged, came), own[::2], own[1::2], LEVELS)
    return pd.DataFrame(found)


def judged(came: np.ndarray, var: np.ndarray, es: np.ndarray, level: float) -> dict[str, float]:
    hits = came < -var
    tests = {
        "kupiec": risk.kupiec(hits, level),
        "coverage": risk.conditional_coverage(hits, level),
    }
    if hits.sum() >= FEWEST_VIOLATIONS:
        tests["shortfall"] = risk.mcneil_frey(came, var, es, volatility=var)
    return {
        "level": level,
        "violations": hits.mean() / (1 - level),
        "loss": risk.quantile_loss(came, var, level).mean(),
        **{name: float(test.pvalue > SIGNIFICANCE) for name, test in tests.items()},
    }


def both_levels(table: pd.DataFrame) -> float:
    """Return the share of the portfolios that pass Kupiec's test at every level."""
    return table["kupiec"].to_numpy().reshape(-1, len(LEVELS)).all(axis=1).mean()


def show(name: str, table: pd.DataFrame, reference: pd.DataFrame | None) -> None:
    passed = [table["kupiec"].mean(), both_levels(table), *table[["coverage", "shortfall"]].mean()]
    loss = "" if reference is None else f"{(table['loss'] / reference['loss']).mean():.3f}"
    row(name, f"{table['violations'].mean():.2f}", *(f"{share:.0%}" for share in passed), loss)


def compare(title: str, markets: list[Market]) -> bool:
    """Print a table, and return whether the ensemble meets its target."""
    print(f"\n{title}\n")
    header(
        "Model",
        "Violations over those expected",
        "Kupiec",
        "Kupiec at both levels",
        "Conditional coverage",
        "ES",
        "Quantile loss over the ensemble's",
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        ensemble = cases(markets, mv.Ensemble(), by_default)
        show("`Ensemble()`", ensemble, ensemble)
        for name, rival in RIVALS.items():
            show(name, cases(markets, *rival), ensemble)
        longer = partial(by_default, horizon=LONG_HORIZON)
        show("`Ensemble()`, ten days", cases(markets, mv.Ensemble(), longer, LONG_HORIZON), None)
    met = both_levels(ensemble) >= TARGET
    print(f"\nThe ensemble passes Kupiec at both levels in {TARGET:.0%}: {verdict(met)}")
    return met


def run() -> bool:
    ordinary = compare("Stocks and currencies", ordinary_markets())
    return compare("Index hedges", index_hedges()) and ordinary
