"""The golden set: figures of every family, which a change of structure must leave as they are.

`python -m tests.common.golden` records them again. Do that only to correct a wrong figure.
"""

import json
import warnings
import zlib
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd

import cvol
from cvol import multivariate

FILE = Path(__file__).with_name("golden.json")
RATES = cvol.log_returns(cvol.datasets.euro_rates(), percent=True).iloc[-600:]
RETURNS, PANEL = RATES["USD"], RATES[["USD", "JPY", "GBP"]]
WEIGHTS = {"USD": 0.5, "JPY": 0.7, "GBP": -0.2}
LAGGED = RATES["GBP"].abs().shift(1).fillna(0.3)
SEEDED = {"paths": 2000, "seed": 3}
ROLLING = {"window": 560, "refit_every": 7}


@cache
def realized():
    """A positive, persistent measure on the scale of the returns' variance."""
    noise = np.exp(0.3 * np.random.default_rng(5).standard_normal(len(RETURNS)))
    return (RETURNS**2).ewm(alpha=0.2).mean() * noise


RETURN_MODELS = {
    "garch": (cvol.Model(), {}),
    "arma-gjr-skewt": (cvol.Model("arma(1,1)", "gjr", "skewt"), {"hold_back": 2}),
    "egarch-t": (cvol.Model(variance="egarch", dist="t"), {"init": "backcast"}),
    "aparch-in-mean": (cvol.Model(variance="aparch", in_mean="volatility"), {}),
    "ewma": (cvol.Model("zero", "ewma"), {}),
    "garch-x": (cvol.Model(dist="ged"), {"x_mean": LAGGED, "x_variance": LAGGED}),
    "realgarch": (cvol.Model(variance="realgarch"), {"realized": realized()}),
    "sv": (cvol.StochasticVolatility(), {}),
    "sv-moments": (cvol.StochasticVolatility(2, update="moments"), {"fixed": {"phi2": 0.1}}),
    "lmsv": (cvol.LongMemorySV(), {}),
    "bayesian-sv": (cvol.BayesianSV(draws=400, burn=100, chains=2), {"fixed": {"phi1": 0.9}}),
    "swarch": (cvol.SWARCH(2, 2, "t", leverage=True), {}),
    "msgarch": (cvol.MSGARCH(), {}),
}
SERIES_MODELS = {
    "arima": cvol.ARIMA(1, 1, 1, transform="log"),
    "arfimax": cvol.ARFIMAX(1, variance="garch", dist="t", transform="log"),
    "har": cvol.HAR(),
    "har-direct": cvol.HAR(horizon=2, transform="sqrt"),
}
PORTFOLIO_MODELS = {
    "dcc": multivariate.DCC(cvol.Model(variance="gjr"), dist="t"),
    "ccc": multivariate.CCC(),
    "joint-ewma": multivariate.EWMA(),
    "bekk": multivariate.BEKK("diagonal"),
    "factor": multivariate.FactorGARCH(),
}
KINDS = ("robust", "hessian", "opg", "hac", "bw", "posterior")
METHODS = ("parametric", "fhs", "gpd", "historical")


def if_offered(calls):
    """The results of those calls that the family does not refuse."""
    for name, call in calls.items():
        try:
            yield name, call()
        except (cvol.ModelError, cvol.DataError):
            continue


def sampled(table):
    """Every ninth row, and the column sums, which miss no other."""
    values = pd.DataFrame(table).select_dtypes(["number", "bool"]).astype(float)
    return np.append(values.iloc[::9], values.sum())


def of_any_fit(fit):
    yield "params", fit.params.iloc[:20]
    yield "criteria", [fit.loglik, *fit.information_criteria()]
    yield "residuals", np.append(fit.residuals.iloc[-2:], fit.std_residuals.iloc[-2:])
    yield from if_offered({f"errors {x}": partial(fit.std_errors, x) for x in KINDS})


def of_returns(model, options):
    fit = model.fit(RETURNS, **options)
    coming = {name: {"GBP": 0.4} for name in options if name.startswith("x_")}
    yield from of_any_fit(fit)
    yield "long run", [fit.persistence, fit.long_run_variance]
    forecast = fit.forecast(3, **SEEDED, **coming)
    yield "forecast", np.c_[forecast.to_frame(), forecast.error_variance, forecast.interval(0.9)]
    start = {"init": 0.2} if isinstance(model, cvol.Model) else {}
    yield "simulation", model.simulate(fit.params, 3, seed=1, **start, **coming)

    def risk(horizon, method):
        position = {"method": method, **SEEDED, **({} if method == "historical" else coming)}
        money = {"value": 1e6, "units": "log-percent", "side": "short"}
        return [
            measure(0.95, horizon, **position, **more)
            for measure in (fit.value_at_risk, fit.expected_shortfall)
            for more in ({}, money)
        ]

    def backtest(horizon, method, **more):
        settings = ROLLING | SEEDED | options | {"horizon": horizon, "method": method} | more
        test = cvol.backtest(model, RETURNS, levels=0.95, **settings)
        return np.append(sampled(test.table), sampled(test.fits))

    yield from if_offered({f"risk {h} {x}": partial(risk, h, x) for h in (1, 4) for x in METHODS})
    runs = {"backtest short": partial(backtest, 1, "parametric", side="short", expanding=True)}
    if not isinstance(model, cvol.BayesianSV):  # each of its refits takes long
        runs |= {f"backtest {x}": partial(backtest, 1, x) for x in METHODS}
        runs["backtest 4"] = partial(backtest, 4, "parametric")
    yield from if_offered(runs)
    if isinstance(model, cvol.Model):
        yield "diagnostics", fit.diagnostics()[["statistic", "pvalue"]].sum()
        state = fit.state()
        state.update(-1.0, **coming, **{x: 0.3 for x in options if x == "realized"})
        yield "state", [state.value_at_risk(method=x, **coming) for x in METHODS[:3]]


def of_series(model):
    fit = model.fit(realized())
    yield from of_any_fit(fit)
    yield "fitted", [fit.r_squared, *fit.fitted.iloc[-2:]]
    forecast = fit.forecast(4)
    yield "forecast", np.c_[forecast.to_frame().astype(float), forecast.interval(0.9)]


def of_portfolio(model):
    fit = model.fit(PANEL)
    yield from of_any_fit(fit)
    yield "forecast", np.append(fit.covariance(), fit.forecast(3, **SEEDED).volatility)
    state = fit.state()
    state.update([0.2, -0.5, 0.1])
    for horizon, method in ((1, "parametric"), (1, "fhs"), (3, "parametric")):
        settings = {"horizon": horizon, "method": method, **SEEDED}
        yield (
            f"risk {horizon} {method}",
            [x.contributions(WEIGHTS, **settings) for x in (fit, state)],
        )
        test = multivariate.backtest(model, PANEL, WEIGHTS, 560, 15, 0.95, **settings)
        yield f"backtest {horizon} {method}", np.append(sampled(test.table), sampled(test.fits))


def of_book():
    book = cvol.fit_many(cvol.Model(variance="gjr", dist="t"), PANEL)
    yield "table", book.table.select_dtypes("number")
    yield "update", book.state().update([0.2, -0.5, 0.1]).astype(float)


def of_comparison():
    models = ["gjr+t", "egarch", "realgarch", "sv", "lmsv", "swarch", "msgarch"]
    models += ["har", "har+log+leverage", "arima+log", "arfimax(1,0)+log"]
    for horizon in (1, 3):
        found = cvol.compare(models, RETURNS, realized(), horizon=horizon, **ROLLING, **SEEDED)
        yield f"horizon {horizon}", sampled(found.forecasts)
    for text in ("garch+t", "sv", "arma+log"):  # long enough for several blocks of refits
        found = cvol.compare([text, "ewma"], RETURNS, realized(), window=450)
        yield f"daily {text}", sampled(found.forecasts[text])


CASES = {
    **{name: partial(of_returns, *case) for name, case in RETURN_MODELS.items()},
    **{name: partial(of_series, model) for name, model in SERIES_MODELS.items()},
    **{name: partial(of_portfolio, model) for name, model in PORTFOLIO_MODELS.items()},
    "book": of_book,
    "comparison": of_comparison,
}


def rounding():
    """A checksum of this machine's arithmetic, on which the last digits of a search depend."""
    x = np.abs(PANEL.to_numpy()) + 0.1
    results = [np.log(x), np.log1p(x), np.exp(x), x.T @ x, np.linalg.inv(x.T @ x)]
    results.append(cvol.StudentT().logpdf(x, nu=5.5))
    return zlib.crc32(b"".join(result.tobytes() for result in results))


def figures(case):
    with warnings.catch_warnings():
        for category in (cvol.DataWarning, cvol.ModelWarning):
            warnings.simplefilter("ignore", category)
        return {name: np.asarray(x, dtype=float).ravel().tolist() for name, x in CASES[case]()}


if __name__ == "__main__":
    lines = [
        f"{json.dumps(f'{case}: {name}')}: {json.dumps([float(f'{x:.13g}') for x in values])}"
        for case in CASES
        for name, values in figures(case).items()
    ]
    lines.append(f'"rounding": {rounding()}')
    FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
