"""Duan's GARCH option prices, by simulation with the empirical martingale correction."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple, cast

import numpy as np

from cvol._base.state import State
from cvol._core.options.neutral import NeutralPaths
from cvol._core.options.payoffs import outside_moments
from cvol._errors import ModelError, ModelWarning, warn
from cvol._util.arguments import (
    DEFAULT_PATHS,
    DEFAULT_SEED,
    Floats,
    Regressors,
    Seed,
    finite_number,
    stream_key,
    whole_number,
)
from cvol._util.limits import MOST_PATHS
from cvol._util.pickling import pickled_in
from cvol.components._symmetric import Normal
from cvol.garch._fit import Fit
from cvol.garch._model import Model
from cvol.garch._origin import GarchOrigin
from cvol.options._from_forecasts import read_contracts
from cvol.options._terms import Values, read_year, unit_fraction

_PRICES_AT_ONCE = 2**23  # simulated prices held at a time: 64 MB
_FEWEST_PATHS = 100
_FEWEST_BEYOND = 20  # paths beyond a strike, for its standard error to mean anything
_LARGEST_CORRECTION = 5.0  # in its own standard errors
_DECISIVE_SHARE = 0.25  # of the prices' variance, from one path


@pickled_in("cvol.options")
class SimulatedPrice(NamedTuple):
    """What `duan_price` returns, each part shaped and labelled as its arguments.

    Attributes
    ----------
    price
        In the money of the spot.
    std_error
        Of `price`, from simulation alone: the parameters are taken as known.
    delta
        ``d price / d spot`` with the next variance held, in units of the asset.
    """

    price: Any
    std_error: Any
    delta: Any


def duan_price(
    fit: Fit | State,
    spot: Values,
    strike: Values,
    periods: Values,
    *,
    periods_per_year: float,
    rate: float = 0.0,
    dividend_yield: float = 0.0,
    kind: Values = "call",
    risk_premium: float | None = None,
    units: str | None = None,
    paths: int = DEFAULT_PATHS,
    seed: Seed = DEFAULT_SEED,
    x_mean: Regressors = None,
    x_variance: Regressors = None,
) -> SimulatedPrice:
    """Price European options under Duan's locally risk-neutral measure, by simulation.

    Each log return is ``y = (r - q) / periods_per_year - h / 2 + sqrt(h) z`` for a standard normal
    `z`, and the model's variance follows the residual ``e = y - m``, where `m` is its real-world
    mean. At each expiry the simulated prices are scaled to average the forward price (Duan and
    Simonato's empirical martingale correction), so put-call parity and the no-arbitrage bounds
    hold exactly. The standard error is that of the payoff hedged by its delta, which is the
    error that the correction leaves. All strikes and expiries share their paths.

    Parameters
    ----------
    fit : Fit or State
        A model of log returns with any mean and variance, and the normal distribution.
    spot, strike, kind
        As in `black_scholes`. `spot` is the price at the last observation.
    periods, periods_per_year, units
        As in `average_volatility`.
    rate, dividend_yield : float, default 0
        `r` and `q`, continuously compounded fractions a year. One number each: paths use them.
    risk_premium : float, optional
        Duan's lambda, the excess return per unit of one period's volatility. It replaces the
        model's mean, so that ``e = sqrt(h) (z - lambda)``.
    paths : int, default 100,000
        The standard error falls as its root. Memory grows with it, and not with `periods`.
    seed : int or numpy.random.Generator, default 0
        Fixed by default, so that a job run twice reports the same number.
    x_mean, x_variance : optional
        As in `Fit.forecast`, for a horizon of the longest expiry.

    Returns
    -------
    SimulatedPrice
        ``price``, ``std_error`` and ``delta``.

    Raises
    ------
    ModelError
        If the distribution is not normal. The measure is defined by normal shocks, and under
        Student's t the expected price is infinite. Also for a fit of another family, such as
        stochastic volatility, whose variance is a second source of risk.

    Warns
    -----
    ModelWarning
        If too few paths end beyond a strike, or a few paths decide the prices.
    """
    _require_normal_garch(fit)
    fraction = unit_fraction(units, fit._return_deviation, fit._known_units)
    year = read_year(periods_per_year)
    rate, dividend_yield = (
        finite_number("rate", rate),
        finite_number("dividend_yield", dividend_yield),
    )
    terms = read_contracts(spot, strike, periods, rate, dividend_yield, kind)
    paths, key = whole_number("paths", paths, _FEWEST_PATHS, MOST_PATHS), stream_key(seed)
    steps = terms.flat("periods").astype(np.intp)
    horizon = int(steps.max(initial=1))
    origin = cast(GarchOrigin, fit._origin).ahead(horizon, x_mean, x_variance, fit._last_date)
    # Each batch of expiries is simulated from the start.
    expiries, at_once = np.unique(steps), _expiries_at_once(paths)
    origin.require_simulable(paths, int(expiries[:-1][at_once - 1 :: at_once].sum()) + horizon)
    process = NeutralPaths(
        origin.layout.system(),
        origin.theta,
        origin.history,
        np.zeros((2, horizon)) if origin.outside is None else origin.outside,
        horizon,
        fraction,
        (rate - dividend_yield) / year / fraction,
        math.nan if risk_premium is None else finite_number("risk_premium", risk_premium),
    )
    carry = np.exp(-dividend_yield * steps / year)
    asset = terms.flat("spot") * carry
    strikes = terms.flat("strike") * np.exp(-rate * steps / year) / asset
    beyond, value, error, delta = found = np.empty((4, len(steps)))
    for expiry, growth in _corrected_growth(process, key, expiries, paths):
        found[:, steps == expiry] = _outside_options(growth, strikes[steps == expiry])
    if (few := np.rint(beyond * paths) < _FEWEST_BEYOND).any():
        warn(
            ModelWarning(
                f"Only {beyond[few][0] * paths:.0f} of {paths:,} paths end beyond the strike "
                f"{terms.flat('strike')[few][0]:g}{terms.where(few)}, so its time value and "
                "standard error are unreliable. Raise paths=, or leave out that strike."
            )
        )
    sign = terms.flat("kind")
    is_inside = (sign > 0) == (strikes < 1)  # parity gives these from the other option
    return SimulatedPrice(
        terms.labelled(asset * (value + is_inside * np.abs(1 - strikes)), "price"),
        terms.labelled(asset * error, "std_error"),
        terms.labelled(carry * (delta + is_inside * sign), "delta"),
    )


def _require_normal_garch(fit: object) -> None:
    if not (isinstance(fit, Fit | State) and isinstance(fit.model, Model)):
        raise ModelError(
            f"fit must be a cvol.Fit or a cvol.State of one, not {fit!r:.80}. Duan's "
            "measure needs a model of one asset's returns whose next variance is known from the "
            "past; a hidden volatility or regime is a second risk, whose price the returns do not "
            "give. For any other fitted model, use forecast_price."
        )
    if not isinstance(dist := fit.model.dist, Normal):
        raise ModelError(
            f"Duan's measure needs normal shocks, not the {dist} distribution: under Student's "
            "tails the expected price is infinite, and other distributions have no one "
            "risk-neutral form. Fit with dist='normal', which estimates the same variance, or use "
            "forecast_price."
        )


def _expiries_at_once(paths: int) -> int:
    return max(1, _PRICES_AT_ONCE // paths)


def _corrected_growth(
    process: NeutralPaths, key: int, expiries: Any, paths: int
) -> Iterator[tuple[int, Floats]]:
    """Yield each expiry with its paths' prices over the forward, scaled to average 1."""
    at_once, has_warned = _expiries_at_once(paths), False
    room = np.empty((min(at_once, len(expiries)), paths))
    for first in range(0, len(expiries), at_once):
        group = expiries[first : first + at_once]
        process.grow(key, group, room[: len(group)])
        for expiry, growth in zip(group, room, strict=False):
            mean = growth.mean()
            if not 0 < mean < math.inf:
                raise ModelError(
                    f"The simulated prices are not finite and positive after {expiry:,} periods: "
                    "the variance explodes, or a regressor takes it below zero. Check units=, "
                    "the parameters and the regressors' values, or shorten the expiry."
                )
            if not has_warned and (has_warned := _is_erratic(growth, mean)):
                warn(
                    ModelWarning(
                        f"After {expiry:,} periods a few paths decide the prices: the simulated "
                        f"forward is {mean:.4g} times the true one, and the highest path "
                        f"{growth.max():.4g} times. Prices and standard errors from there on are "
                        "unreliable. Shorten the expiry, or use a less persistent model."
                    )
                )
            growth /= mean
            yield expiry, growth


def _is_erratic(growth: Floats, mean: float) -> bool:
    """Return whether the sample lacks the paths that make the forward, or has only one of them."""
    squares = growth.var() * len(growth)
    is_biased = abs(mean - 1) * len(growth) > _LARGEST_CORRECTION * math.sqrt(squares)
    return bool(is_biased or (growth.max() - mean) ** 2 > _DECISIVE_SHARE * squares)


def _outside_options(growth: Floats, strikes: Floats) -> list[Floats]:
    """Return the chance of exercise, value, its error and delta of options out of the money.

    Values and strikes are in units of the forward. Scaling the paths by their mean turns each
    payoff g into ``g - delta (growth - 1)``, to first order.
    """
    chance, value, square = outside_moments(growth, strikes)
    sign = np.where(strikes >= 1, 1.0, -1.0)
    delta = value + sign * strikes * chance
    covariance = sign * square + (strikes - 1) * value
    variance = square - value**2 - 2 * delta * covariance + delta**2 * growth.var()
    return [chance, value, np.sqrt(np.maximum(variance, 0) / (len(growth) - 1)), delta]
