"""One small result of each kind that `tests/released` has no pickle of, and its figures.

`saved/pickles-0.1.0` holds what release 0.1.0 made of these, from the euro rates.
"""

import warnings
from functools import cache

import numpy as np

import cvol
from cvol import multivariate

PANEL = cvol.log_returns(cvol.datasets.euro_rates(), percent=True).iloc[-130:][["USD", "JPY"]]
RETURNS = PANEL["USD"]


@cache
def results():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of so short a sample
        fit = cvol.Model("arma(1,0)", in_mean="volatility").fit(
            RETURNS, x_variance=RETURNS * 0 + 1, fixed={"omega": 0}
        )
        bayesian = cvol.BayesianSV(draws=20, burn=20, chains=2).fit(RETURNS)
        long_memory, switching = cvol.LongMemorySV().fit(RETURNS), cvol.MSGARCH().fit(RETURNS)
        series = cvol.ARFIMAX(dist="t", transform="sqrt").fit(RETURNS**2)
        joint = multivariate.CCC()
        return {
            "forecast": fit.forecast(3, method="simulation", paths=500, x_variance=1),
            "bayesian_fit": bayesian,
            "bayesian_forecast": bayesian.forecast(3, paths=500),
            "long_memory_fit": long_memory,
            "long_memory_forecast": long_memory.forecast(3, paths=500),
            "msgarch_fit": switching,
            "msgarch_forecast": switching.forecast(3, paths=500),
            "arfimax_forecast": series.forecast(3),
            "portfolio_forecast": joint.fit(PANEL).forecast(3, paths=500),
            "backtest": cvol.backtest(cvol.StochasticVolatility(), RETURNS, 120, 5),
            "portfolio_backtest": multivariate.backtest(joint, PANEL, [0.5, 0.5], 120, 5),
            "selection": cvol.select(RETURNS, "constant", ["garch", "figarch"], "skewt"),
            "comparison": cvol.compare(["garch", "ewma"], RETURNS, window=100, refit_every=10),
            "test": cvol.diagnostics.sign_bias(fit),
            "summary": fit.summary(),
        }


def figures(name, item):
    match name.rpartition("_")[2]:
        case "forecast" if name == "portfolio_forecast":
            found = [item.volatility, item.covariance(3)]
        case "forecast":
            found = [item.mean, item.error_variance, item.interval(0.9)]
        case "fit":
            found = [item.params, item.value_at_risk(), item.volatility.iloc[-1]]
        case "backtest":
            found = [
                item.table,
                item.fits.select_dtypes(["number", "bool"]),
                item.tests()["statistic"].iloc[0],
            ]
        case "selection":
            found = [item.table["bic"], item.best.value_at_risk(), item.fits[1].persistence]
        case "comparison":
            found = [item.losses.mean()]
        case "test":
            found = [item.pvalue, item.parts[0].statistic]
        case "summary":
            found = [len(item), len(item._repr_html_())]
    return np.concatenate([np.asarray(x, dtype=float).ravel() for x in found]).tolist()
