"""One small call of everything public that takes data or a count.

The data are whole numbers or multiples of 1/1024, which float32 holds exactly.
"""

import dataclasses
import inspect
import re
from functools import cache, partial

import numpy as np
import pandas as pd

import cvol
from cvol import compat, diagnostics, evaluation, multivariate, options, realized, regressors, risk

DAYS = pd.bdate_range("2020-01-01", periods=400)
GARCH = {"mu": 2.0, "omega": 500.0, "alpha1": 0.1, "beta1": 0.85}
_SMALL = GARCH | {"mu": 2e-4, "omega": 5e-6}
_RANDOM = np.random.default_rng(1)


def _series(values):
    return pd.Series(np.round(np.asarray(values)), DAYS)


_PATHS = [cvol.Model().simulate(GARCH, len(DAYS), seed=seed) for seed in range(3)]
RETURNS, VOLATILITY = (_series(_PATHS[0][name]) for name in ("return", "volatility"))
PANEL = pd.DataFrame({x: _series(_PATHS[i]["return"]) for i, x in enumerate("abc")})
PANEL[["b", "c"]] += np.round(RETURNS.to_numpy()[:, None] / 2)
VARIANCE = VOLATILITY**2
MEASURE = _series(VARIANCE * _RANDOM.lognormal(0, 0.3, len(DAYS)))
RIVALS = pd.DataFrame({"model": VARIANCE, "flat": 10_000.0, "last": np.roll(MEASURE, 1)})
LOSSES = RIVALS.sub(MEASURE, axis=0).abs()
X = pd.DataFrame(_RANDOM.integers(1, 9, (len(DAYS), 2)), DAYS, ["u", "v"], dtype=float)
PRICES = 10_000 + RETURNS.cumsum()
BARS = pd.DataFrame(
    {"open": PRICES - X.u, "high": PRICES + X.v, "low": PRICES - X.u - X.v, "close": PRICES}
)
HITS = (-2 * VOLATILITY > RETURNS).astype(float)
PIT = _series(_RANDOM.uniform(1, 1023, len(DAYS))) / 1024
TIMES = pd.date_range("2024-01-02 09:30", periods=len(DAYS), freq="50s")
TICKS = pd.DataFrame({"time": TIMES, "price": PRICES.to_numpy()})
BOOK_TICKS = TICKS.assign(symbol=["a", "b"] * (len(DAYS) // 2))
STRIKES = pd.Series([90.0, 100.0, 110.0])
THREE = pd.Series([1.0, 2.0, -1.0], PANEL.columns)

FAMILIES = {
    "garch": (cvol.Model("arma(1,1)", "gjr(1,1)", "t"), RETURNS),
    "egarch": (cvol.Model(variance="egarch", dist="skewt"), RETURNS),
    "aparch": (cvol.Model(variance="aparch", in_mean="volatility"), RETURNS),
    "figarch": (cvol.Model(variance=cvol.FIGARCH(truncation=100)), RETURNS),
    "arima": (cvol.ARIMA(1, 0, 1), MEASURE),
    "arfimax": (cvol.ARFIMAX(1, 0), MEASURE),
    "har": (cvol.HAR(transform="log"), MEASURE),
    "sv": (cvol.StochasticVolatility(), RETURNS),
    "long_memory_sv": (cvol.LongMemorySV(), RETURNS),
    "bayesian_sv": (cvol.BayesianSV(draws=40, burn=20, chains=2), RETURNS),
    "msgarch": (cvol.MSGARCH(), RETURNS),
    "swarch": (cvol.SWARCH(), RETURNS),
    "ewma": (multivariate.EWMA(), PANEL),
    "ccc": (multivariate.CCC(), PANEL),
    "dcc": (multivariate.DCC(), PANEL),
    "copula": (multivariate.CopulaGARCH(), PANEL),
    "joint_ensemble": (multivariate.Ensemble(), PANEL),
    "bekk": (multivariate.BEKK(), PANEL),
    "vech": (multivariate.DiagonalVECH(), PANEL[["a", "b"]]),
    "factor": (multivariate.FactorGARCH(2), PANEL),
}


@cache
def fitted(family):
    model, data = FAMILIES[family]
    return model.fit(data)


def _accumulated(price):
    live = realized.Accumulator()
    live.update(TIMES, price)
    return live.table()


def _stepped(family, returns):
    state = fitted(family).state()
    state.update(returns)
    return state.next_volatility


def _book_stepped(returns):
    return cvol.fit_many(cvol.Model(), PANEL).state().update(returns)


def _as_arch(y, x):
    return compat.arch_model(y, x, mean="arx", lags=1, rescale=False).fit(disp="off").params


def _functions():
    model, distribution, fit = (
        cvol.Model(),
        cvol.StudentT(),
        cvol.Model().filter(RETURNS / 1e4, _SMALL),
    )
    d, e, r, m, rolling = diagnostics, evaluation, risk, multivariate, {"window": 380}
    var, es = 2 * VOLATILITY, 3 * VOLATILITY
    tests = (
        "anderson_darling bds cramer_von_mises describe durbin_watson gph "
        "jarque_bera kolmogorov_smirnov kuiper local_whittle shapiro_wilk zero_mean"
    )
    lagged = "acf pacf arch_lm box_pierce ljung_box breusch_godfrey weighted_ljung_box"
    yield from (partial(getattr(d, x), RETURNS) for x in tests.split())
    yield from (partial(getattr(d, x), RETURNS, lags=5) for x in lagged.split())
    yield partial(d.weighted_arch_lm, RETURNS, lags=5)
    yield from (
        partial(x, RETURNS + 0.5, X) for x in (d.breusch_pagan, d.glejser, d.harvey, d.white)
    )
    yield partial(d.sign_bias, RETURNS, volatility=VOLATILITY)
    yield partial(d.adjusted_pearson, PIT, bins=10, cdf=np.asarray)
    yield partial(d.tse, fit, lags=2)
    yield partial(e.loss, MEASURE, RIVALS)
    yield partial(e.average_loss, MEASURE, RIVALS)
    yield partial(e.diebold_mariano, LOSSES.model, LOSSES.flat)
    yield partial(e.encompassing, MEASURE, VARIANCE, RIVALS["last"])
    yield partial(e.morgan_granger_newbold, MEASURE, VARIANCE, RIVALS["last"])
    yield partial(e.mincer_zarnowitz, MEASURE, VARIANCE)
    yield partial(e.model_confidence_set, LOSSES, draws=99)
    for test in (e.reality_check, e.spa):
        yield partial(test, LOSSES.flat, LOSSES[["model", "last"]], draws=99)
    yield from (partial(x, PANEL / 128, window=20) for x in (e.spec, e.spec_select))
    yield partial(e.spec_test, PANEL.a / 128, PANEL.b / 128)
    for test in (r.binomial, r.binomial_score, r.conditional_coverage, r.kupiec, r.traffic_light):
        yield partial(test, HITS, 0.975)
    yield partial(r.independence, HITS)
    yield partial(r.weibull_duration, HITS, draws=99)
    yield partial(r.dynamic_quantile, HITS, 0.975, value_at_risk=var, draws=99)
    yield from (partial(x, RETURNS, var) for x in (r.hits, r.lopez_loss, r.violation_sizes))
    yield partial(r.quantile_loss, RETURNS, var, 0.975)
    yield partial(r.fissler_ziegel_loss, RETURNS, var, es, 0.975)
    yield partial(r.acerbi_szekely, RETURNS, var, es, 0.975, draws=99)
    yield partial(r.mcneil_frey, RETURNS, var, es, volatility=VOLATILITY, draws=99)
    yield partial(r.berkowitz, PIT)
    yield partial(r.evaluate, RETURNS, var, 0.975, expected_shortfall=es, pit=PIT)
    yield partial(m.align, PANEL)
    yield from (partial(x, PANEL) for x in (m.constant_correlation, m.portmanteau))
    yield partial(m.backtest, m.CCC(), PANEL, THREE, refit_every=10, **rolling)
    yield partial(m.covariance_loss, *(np.array([np.eye(2) * k + 1] * 3) for k in (2, 3)))
    yield from (partial(x, 100, STRIKES, 1, 0.2) for x in (options.black_scholes, options.greeks))
    yield partial(options.implied_volatility, STRIKES / 5 - 2, 100, STRIKES, 1)
    yield partial(options.average_volatility, fit, periods=STRIKES, periods_per_year=252)
    for price in (options.duan_price, options.forecast_price):
        yield partial(price, fit, 100, STRIKES, periods=5, periods_per_year=252, paths=2000)
    yield partial(options.straddle_market, RETURNS / 2**13, RIVALS / 2**26)
    yield partial(options.trade_straddles, RIVALS, MEASURE, VARIANCE)
    yield partial(realized.from_prices, PRICES)
    yield partial(realized.from_returns, RETURNS)
    yield partial(realized.monthly_volatility, RETURNS)
    yield partial(realized.moving_volatility, RETURNS, window=20)
    yield partial(realized.range_volatility, BARS, window=20)
    for reader in ("daily", "clean", "intraday_returns", "signature"):
        yield partial(getattr(realized, reader), TICKS)
    yield partial(realized.covariance, BOOK_TICKS)
    matrices = (2**24 * realized.covariance(BOOK_TICKS)).round()
    yield partial(realized.correlation, matrices)
    yield partial(realized.beta, matrices, "a")
    yield partial(cvol.read_ticks, TICKS)
    yield partial(_accumulated, PRICES)
    yield partial(regressors.trend, index=10)
    yield partial(regressors.harmonics, index=10, period=5)
    yield partial(cvol.log_returns, PRICES)
    yield from (
        partial(x, RETURNS / 128, nu=5)
        for x in (distribution.pdf, distribution.logpdf, distribution.cdf)
    )
    yield partial(distribution.quantile, PIT, nu=5)
    yield partial(distribution.sample, count=5, seed=1, nu=5)
    yield partial(model.fit, RETURNS, x_mean=X, x_variance=X.u)
    yield partial(model.simulate, GARCH | {"x_mean[0]": 1}, nobs=400, seed=1, x_mean=X.u.rename(0))
    yield partial(cvol.Model(variance=cvol.RealizedGARCH()).fit, RETURNS, realized=MEASURE)
    yield partial(model.fit(RETURNS, x_mean=X.u).forecast, 5, x_mean=X.u[:5].reset_index(drop=True))
    yield partial(fitted("garch").news_impact, STRIKES)
    yield partial(cvol.ARIMA(1).fit, MEASURE, x_mean=X)
    yield partial(cvol.HAR(jumps=[1], leverage=[1]).fit, MEASURE, bipower=VARIANCE, returns=RETURNS)
    yield partial(cvol.select, RETURNS, means=["zero"], variances=["garch"], dists=["normal", "t"])
    yield partial(cvol.fit_many, model, PANEL)
    yield partial(cvol.backtest, model, RETURNS, **rolling)
    yield partial(cvol.backtest, FAMILIES["sv"][0], RETURNS, refit_every=10, **rolling)
    yield partial(cvol.compare, [model, cvol.HAR()], RETURNS, realized=MEASURE, window=385)
    yield partial(fitted("dcc").value_at_risk, THREE)
    yield partial(_stepped, "dcc", THREE)
    yield partial(_book_stepped, THREE)
    yield partial(_as_arch, RETURNS, X)


def _ragged_calls():
    """Yield calls whose inputs have gaps, or must be matched by their labels."""
    model, late = cvol.Model(), RETURNS.mask(DAYS[3] > DAYS)
    ragged, history = PANEL.assign(a=late), fitted("dcc").covariance_history().round()[:12]
    table = pd.DataFrame({"rv": MEASURE.mask(DAYS[9] == DAYS), "bipower": VARIANCE})
    yield partial(model.fit, late, x_mean=X)
    yield partial(cvol.log_returns, PRICES.mask(late.isna()))
    yield partial(cvol.fit_many, model, ragged, x_variance=X.u)
    yield partial(multivariate.CCC().fit, ragged)
    yield partial(multivariate.align, PANEL.mask(X.u.eq(1), axis=0).assign(a=late))
    yield partial(multivariate.covariance_loss, history, history[["c", "b", "a"]] * 2)
    yield partial(diagnostics.white, late + 0.5, X)
    yield partial(realized.moving_volatility, late, window=20)
    yield partial(_book_stepped, THREE[::-1].mask(THREE > 1))
    yield partial(_stepped, "dcc", THREE[::-1])
    rivals = [cvol.HAR(), cvol.HAR(jumps=True)]
    yield partial(cvol.compare, rivals, late, realized=table, common_days=True, window=375)


@cache
def calls():
    """Return the calls, each a `partial`, by a name of its own."""
    found = {}
    for call in _functions():
        owner = getattr(call.func, "__self__", None)
        name = ("" if owner is None else f"{type(owner).__name__}.") + call.func.__name__
        while name in found:
            name += "+"
        found[name] = call
    found |= {f"ragged {i} {call.func.__name__}": call for i, call in enumerate(_ragged_calls())}
    return found | {family: partial(model.fit, data) for family, (model, data) in FAMILIES.items()}


def counting_calls():
    """Yield every call that may take a count: constructors and methods too."""
    yield from calls().values()
    for package in (cvol, multivariate):
        for name in package.__all__:
            item = getattr(package, name)
            if inspect.isclass(item) and not re.search(
                "Fit|Forecast|State|Book|Comp|Error|Warn", name
            ):
                yield partial(item)
    yield partial(realized.Cleaning)
    yield partial(compat.arch_model, RETURNS, mean="ar")
    arch, params = compat.arch_model(RETURNS, rescale=False), list(GARCH.values())
    yield partial(arch.fit, disp="off")
    yield partial(arch.simulate, params, nobs=10)
    yield partial(arch.fix(params).forecast, method="simulation")
    for family, (model, _) in FAMILIES.items():
        fit = fitted(family)
        weights = [THREE[fit.assets]] if hasattr(fit, "assets") else []
        for name in ("forecast", "forecast_probabilities", "state", "std_errors"):
            if hasattr(fit, name):
                yield partial(getattr(fit, name))
        for name in ("value_at_risk", "expected_shortfall", "contributions"):
            if hasattr(fit, name):
                yield partial(getattr(fit, name), *weights, horizon=2)
        if hasattr(model, "simulate"):
            yield partial(model.simulate, fit.params, nobs=10, seed=1)


def counts_of(call):
    """Return the names of the arguments that are whole numbers."""
    parameters = list(inspect.signature(call.func).parameters.values())[len(call.args) :]
    return [
        x.name
        for x in parameters
        if x.name == "periods"
        or (re.search(r"\bint\b|Lags", str(x.annotation)) and x.name != "seed")
    ]


def numbers(result):
    """Return all the figures in a result as one array."""
    if isinstance(result, pd.DataFrame) and result.to_numpy().dtype == float:
        return result.to_numpy().ravel()  # as below, but several times as quick
    if isinstance(result, pd.DataFrame):
        return result.select_dtypes(["number", "bool"]).to_numpy(dtype=float).ravel()
    if isinstance(result, pd.Series) and result.dtype == object:
        return numbers(tuple(result))
    if isinstance(result, pd.Series | np.ndarray | float | int | np.number):
        return np.asarray(result, dtype=float).ravel()
    if result is None or isinstance(result, str):
        return np.empty(0)
    if isinstance(result, tuple | list):
        return np.concatenate([np.empty(0), *map(numbers, result)])
    if dataclasses.is_dataclass(result):
        return numbers([getattr(result, x.name) for x in dataclasses.fields(result)])
    names = ("params", "loglik", "table", "mean", "variance", "volatility")
    parts = [getattr(result, name) for name in names if hasattr(result, name)]
    assert parts, f"no figures in a {type(result).__name__}"
    return numbers(parts)
