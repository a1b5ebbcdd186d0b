"""Whether VaR and ES hold out of sample: the ensemble beside single models, on real series.

The ensemble's design was chosen on the Dow stocks alone. The targets are for the other series.
Each is backtested long and short, at 99% and 97.5%, on windows of 1,000 refitted every 25 days.
"""

import warnings
from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

import cvol
from benchmarks.harness import data_file, header, row, sp500, verdict
from cvol import risk

WINDOW, REFIT_EVERY, LEVELS, SIGNIFICANCE = 1000, 25, (0.99, 0.975), 0.05
SIDES = ("long", "short")
LEAST_PASSES = {"kupiec": 0.95, "conditional": 0.85, "shortfall": 0.90}
MOST_LOSS = 0.995


class Candidate(NamedTuple):
    """A model, with the method of its VaR."""

    name: str
    model: cvol.Model | cvol.Ensemble
    method: str = "parametric"


def ensemble(*members: str) -> Candidate:
    model = cvol.Ensemble([f"{member}+zero" for member in members])
    return Candidate(f"ensemble of {', '.join(members)}", model)


BENCHMARK = Candidate("GJR skewed t", cvol.Model(variance="gjr", dist="skewt"))
ENSEMBLE = Candidate("Ensemble()", cvol.Ensemble())
SINGLE_MODELS = [
    Candidate("GARCH-normal", cvol.Model()),
    Candidate("GJR-t", cvol.Model(variance="gjr", dist="t")),
    Candidate("GJR-t by fhs", cvol.Model(variance="gjr", dist="t"), "fhs"),
    BENCHMARK,
]
PROBE = Candidate(
    "GJR, TGARCH and EWMA by fhs", cvol.Ensemble(["gjr+t", "tgarch+t", "ewma"]), "fhs"
)
DESIGNS = [
    ensemble("gjr+t"),
    ensemble("beta-t-egarch+t"),
    ensemble("gjr+t", "tgarch+t", "ewma"),
    ensemble("gjr+t", "tgarch+t", "beta-t-egarch+t", "ewma"),
    ensemble("gjr+t", "tgarch+t", "beta-t-egarch+t", "cgarch+t", "ewma"),
    ENSEMBLE._replace(name="Ensemble() by fhs", method="fhs"),
    ENSEMBLE._replace(name="Ensemble() by gpd", method="gpd"),
]


def choosing_series() -> dict[str, pd.Series]:
    return dict(cvol.read_table(data_file("dow30_daily.csv")).items())


def confirming_series() -> dict[str, pd.Series]:
    """Return the other series that leave at least 250 periods to forecast, each market once."""

    def column(name: str, label: str, folder: str = "returns") -> pd.Series:
        return pd.read_csv(data_file(f"{name}.csv", folder))[label]

    def vendor(name: str) -> pd.Series:
        return cvol.log_returns(cvol.read_series(data_file(f"{name}.csv", "vendors")).dropna())

    factors = cvol.read_table(data_file("french_daily.csv", "vendors"))
    return {
        **dict(cvol.log_returns(cvol.datasets.euro_rates()).items()),
        "S&P 500": sp500(),
        "Nikkei": column("nikkei_daily", "return"),
        "NYSE": cvol.log_returns(column("nyse_composite_daily", "close")),
        "VIX": cvol.log_returns(column("vix_daily", "vix")),
        "DEM/GBP": column("dem_gbp_daily", "return"),
        "DEM/USD": column("dem_usd_10min", "pct_change"),
        "SPY by day": column("spy_realized_kernel", "open_to_close"),
        "SPY": cvol.log_returns(column("spy_realized_measures", "CLOSE", "realized")),
        "Fiat": vendor("yahoo_classic"),
        "Tesla": vendor("nasdaq_com"),
        "WIG20": vendor("stooq_polish"),
        "WTI": vendor("fred"),
        "US market": factors["Mkt-RF"],
    }


def one_day(candidate: Candidate, returns: pd.Series) -> Iterator[pd.DataFrame]:
    """Yield the table of each side."""
    for side in SIDES:
        options = {"side": side, "method": candidate.method, "progress": False}
        yield cvol.backtest(candidate.model, returns, WINDOW, REFIT_EVERY, LEVELS, **options).table


def ten_days(candidate: Candidate, returns: pd.Series) -> Iterator[pd.DataFrame]:
    """Yield the same for periods that do not overlap, with a new fit for each."""
    values, rows = returns.to_numpy(), {side: [] for side in SIDES}
    for stop in range(WINDOW, len(values) - 9, 10):
        fit, came = (
            candidate.model.fit(values[stop - WINDOW : stop]),
            values[stop : stop + 10].sum(),
        )
        for side, sign in zip(SIDES, (-1, 1), strict=True):
            found = {"return": came, "volatility": fit.forecast(1).volatility[1]}
            for level in LEVELS:
                figures = fit.risk(level, 10, side=side, method=candidate.method)
                found[f"var_{level}"] = figures.value_at_risk
                found[f"es_{level}"] = figures.expected_shortfall
                found[f"hit_{level}"] = sign * came > figures.value_at_risk
            rows[side].append(found)
    return (pd.DataFrame(rows[side]) for side in SIDES)


def outcomes(tables: Iterator[pd.DataFrame]) -> Iterator[dict[str, float]]:
    """Yield the tests of each side and level."""
    for side, table in zip(SIDES, tables, strict=True):
        gains = -table["return"] if side == "short" else table["return"]
        for level in LEVELS:
            var, es, hits = (table[f"{name}_{level}"] for name in ("var", "es", "hit"))
            pvalues = {
                "kupiec": risk.kupiec(hits, level).pvalue,
                "conditional": risk.conditional_coverage(hits, level).pvalue,
                "shortfall": np.nan,
            }
            if hits.sum() >= 3:
                test = risk.mcneil_frey(gains, var, es, volatility=table["volatility"])
                pvalues["shortfall"] = test.pvalue
            yield {
                "violations": hits.sum(),
                "expected": len(hits) * (1 - level),
                "loss": risk.quantile_loss(gains, var, level).mean(),
                **{
                    name: np.nan if np.isnan(p) else p >= SIGNIFICANCE
                    for name, p in pvalues.items()
                },
            }


def study(
    title: str,
    candidates: list[Candidate],
    series: dict[str, pd.Series],
    run_through: Callable = one_day,
) -> dict[str, pd.Series]:
    """Print a row for each candidate, and return their figures by name."""
    print(f"\n{title}: {len(series)} series\n")
    header(
        "Model",
        "Violations over those expected",
        "Passes Kupiec",
        "Passes conditional coverage",
        "Passes McNeil-Frey",
        "Quantile loss over GJR skewed t, mean",
        "Median",
    )
    tables = {
        x.name: pd.DataFrame(
            [case for returns in series.values() for case in outcomes(run_through(x, returns))]
        ).astype(float)
        for x in candidates
    }
    found = {}
    for name, table in tables.items():
        found[name] = figures = table[list(LEAST_PASSES)].mean()
        losses = table["loss"] / tables[BENCHMARK.name]["loss"]
        figures["loss"] = losses.mean()
        row(
            name,
            f"{table['violations'].sum() / table['expected'].sum():.2f}",
            *(f"{figures[test]:.0%}" for test in LEAST_PASSES),
            f"{figures['loss']:.3f}",
            f"{losses.median():.3f}",
        )
    cases = product(series, SIDES, LEVELS)
    rejected = tables[ENSEMBLE.name]["kupiec"] == 0
    names = [" ".join(map(str, x)) for x, failed in zip(cases, rejected, strict=True) if failed]
    print(f"\nKupiec's test rejects the ensemble for: {', '.join(names) or 'none'}")
    return found


def run() -> bool:
    warnings.simplefilter("ignore")
    usual, others = [*SINGLE_MODELS, PROBE, ENSEMBLE], confirming_series()
    study("Choosing, one day", [*SINGLE_MODELS, PROBE, *DESIGNS, ENSEMBLE], choosing_series())
    figures = study("Confirming, one day", usual, others)[ENSEMBLE.name]
    study("Confirming, ten days", usual, others, ten_days)
    is_met = figures["loss"] <= MOST_LOSS and all(figures[x] >= y for x, y in LEAST_PASSES.items())
    print(f"\nOn the confirming series, the ensemble's targets are {verdict(is_met)}.")
    return bool(is_met)
