"""The ensemble's time over the sum of its members' times, for each job."""

import warnings
from collections.abc import Callable
from itertools import cycle

import pandas as pd

import cvol
from benchmarks.harness import data_file, header, median_times, row, sp500, verdict

MOST = 1.5
AnyModel = cvol.Model | cvol.Ensemble


def jobs(
    model: AnyModel, index: pd.Series, stocks: pd.DataFrame
) -> dict[str, Callable[[], object]]:
    recent = index.iloc[-1000:]
    fit, book = model.fit(recent), cvol.fit_many(model, stocks, progress=False)
    state, book_state = fit.state(), book.state()
    news, rows = cycle(recent.tolist()), cycle([x for _, x in stocks.iterrows()])
    rolling = {"workers": 1, "progress": False}

    def update(horizon: int) -> object:
        state.update(next(news))
        return state.value_at_risk(0.99, horizon), state.expected_shortfall(0.975, horizon)

    def update_book(horizon: int) -> object:
        book_state.update(next(rows).rename(None))
        return book_state.risk(horizon=horizon)

    return {
        "fit, 1,000 returns": lambda: model.fit(recent),
        "fit, 5,030 returns": lambda: model.fit(index),
        "fit and VaR": lambda: model.fit(recent).value_at_risk(),
        "state of a fit": fit.state,
        "ten-day forecast": lambda: fit.forecast(10),
        "update, VaR and ES": lambda: update(1),
        "update, ten-day VaR and ES": lambda: update(10),
        "backtest, refitted daily": lambda: cvol.backtest(model, index, **rolling),
        "backtest, every 25 days": lambda: cvol.backtest(model, index, refit_every=25, **rolling),
        "ten-day backtest, 100 days": lambda: cvol.backtest(
            model, index.iloc[-1109:], refit_every=25, horizon=10, **rolling
        ),
        "fit a book of 30": lambda: cvol.fit_many(model, stocks, **rolling),
        "state of that book": book.state,
        "its update, VaR and ES": lambda: update_book(1),
        "the same over ten days": lambda: update_book(10),
    }


def run() -> bool:
    warnings.simplefilter("ignore")
    index, ensemble = sp500(), cvol.Ensemble()
    stocks = 100 * pd.read_csv(data_file("dow30_daily.csv"), index_col=0).iloc[-2000:-1000]
    every = [jobs(x, index, stocks.reset_index(drop=True)) for x in (ensemble, *ensemble.models)]
    header("Job", "Ensemble (ms)", "Members (ms)", f"Ratio, at most {MOST}", "")
    met = []
    for name in every[0]:
        own, *members = median_times([calls[name] for calls in every], rounds=5, seconds=0.05)
        met.append(own <= MOST * sum(members))
        figures = f"{1e3 * own:.3g}", f"{1e3 * sum(members):.3g}", f"{own / sum(members):.2f}"
        row(name, *figures, verdict(met[-1]))
    return all(met)
