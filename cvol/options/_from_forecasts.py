"""Black-Scholes prices at a model's average forecast variance."""

import inspect
import math
from typing import Any, Protocol

import numpy as np

from cvol._errors import ModelError
from cvol._util.arguments import DEFAULT_PATHS, DEFAULT_SEED, Floats, Regressors, Seed
from cvol.options._black_scholes import kernel
from cvol.options._terms import Terms, Values, read_year, unit_fraction

_DEFAULTS = {"paths": DEFAULT_PATHS, "seed": DEFAULT_SEED, "x_mean": None, "x_variance": None}


class Forecaster(Protocol):
    """A fitted model of any family."""

    def forecast(self, horizon: int, /) -> Any:
        """Return an object whose `variance` has the expected variance of each step."""


def average_volatility(
    fit: Forecaster,
    periods: Values,
    *,
    periods_per_year: float,
    units: str | None = None,
    paths: int = DEFAULT_PATHS,
    seed: Seed = DEFAULT_SEED,
    x_mean: Regressors = None,
    x_variance: Regressors = None,
) -> Any:
    """Give the annual volatility to expiry, ``sqrt(periods_per_year * mean(E h[T+1..T+n]))``.

    Parameters
    ----------
    fit : Fit, State, or any fit with ``forecast(horizon).variance``
        A model of one asset's log returns or of their variance, as of its last observation.
        The series of a `SeriesFit` must be a variance for one period, and not a volatility.
    periods : int, array, Series or DataFrame
        `n`, the number of the model's periods until expiry: trading days, for daily returns.
    periods_per_year : float
        How many of those a year has, such as 252.
    units : {"log", "log-percent"}, optional
        What the returns are. Those from `cvol.log_returns` are recognized. Others are by default
        fractions, and are refused if they look like percent.
    paths, seed, x_mean, x_variance
        As in the fit's `forecast`, which must take any that are set, to the longest expiry.

    Returns
    -------
    float, array, Series or DataFrame
        A fraction a year whatever the returns' units, as `black_scholes` and `greeks` take it.
    """
    terms, year = Terms({"periods": periods}), read_year(periods_per_year)
    options = {"paths": paths, "seed": seed, "x_mean": x_mean, "x_variance": x_variance}
    return terms.labelled(_volatility(fit, terms, year, units, options).reshape(-1), "volatility")


def forecast_price(
    fit: Forecaster,
    spot: Values,
    strike: Values,
    periods: Values,
    *,
    periods_per_year: float,
    rate: Values = 0.0,
    dividend_yield: Values = 0.0,
    kind: Values = "call",
    units: str | None = None,
    paths: int = DEFAULT_PATHS,
    seed: Seed = DEFAULT_SEED,
    x_mean: Regressors = None,
    x_variance: Regressors = None,
) -> Any:
    """Give the Black-Scholes price at `average_volatility`, ``periods / periods_per_year`` out.

    It serves any model and distribution. It has a term structure but no smile; `duan_price` has
    both.

    Parameters
    ----------
    fit, periods, periods_per_year, units, paths, seed, x_mean, x_variance
        As in `average_volatility`.
    spot, strike, rate, dividend_yield, kind
        As in `black_scholes`. `spot` is the price at the last observation.

    Returns
    -------
    float, array, Series or DataFrame
        In the money of `spot`.
    """
    terms = read_contracts(spot, strike, periods, rate, dividend_yield, kind)
    year = read_year(periods_per_year)
    options = {"paths": paths, "seed": seed, "x_mean": x_mean, "x_variance": x_variance}
    volatility = _volatility(fit, terms, year, units, options)
    return terms.labelled(kernel(terms, terms.own("periods") / year, volatility).prices(), "price")


def read_contracts(*given: object) -> Terms:
    """Return the terms of options that expire after whole periods."""
    names = ("spot", "strike", "periods", "rate", "dividend_yield", "kind")
    return Terms(dict(zip(names, given, strict=True)))


def _volatility(
    fit: Forecaster, terms: Terms, year: float, units: str | None, options: dict[str, Any]
) -> Floats:
    periods = terms.own("periods").astype(np.intp)
    deviation = getattr(fit, "_return_deviation", None)
    known_units = getattr(fit, "_known_units", None)
    fraction = unit_fraction(units, deviation or 0.0, known_units)  # refuse before the forecast
    variances = _variances(fit, int(periods.max(initial=1)), options)
    if deviation is None:
        fraction = unit_fraction(units, math.sqrt(variances.max()))
    return np.asarray(fraction * np.sqrt(year * variances.cumsum()[periods - 1] / periods))


def _variances(fit: Forecaster, horizon: int, options: dict[str, Any]) -> Floats:
    """Return the expected variances, passing on only the options that the caller set."""
    name = type(fit).__name__
    need = "fit must be a fitted model of one asset, whose forecast(horizon) has a .variance"
    if not callable(getattr(fit, "forecast", None)):
        raise ModelError(f"{need}, not a {name}. With a volatility in hand, use black_scholes.")
    given = {key: value for key, value in options.items() if value is not _DEFAULTS[key]}
    try:
        inspect.signature(fit.forecast).bind(horizon, **given)
    except TypeError as error:
        raise ModelError(
            f"The forecast of a {name} cannot be made with these arguments: {error}. Drop any "
            "that it does not take."
        ) from None
    variances = np.asarray(getattr(fit.forecast(horizon, **given), "variance", ()))
    if variances.shape != (horizon,):
        raise ModelError(f"{need} for each step. That of a {name} does not: pass one asset's fit.")
    usable = np.isfinite(variances) & (variances >= 0)
    if not usable.all():
        step = int(usable.argmin())
        raise ModelError(
            f"The forecast variance is {variances[step]:g} at step {step + 1}, which gives no "
            "price. Shorten the expiry, or use a stationary model."
        )
    return variances
