"""Black-Scholes prices of European options, their Greeks, and implied volatility."""

from typing import Any, NamedTuple

import numpy as np

from cvol._core.options.black import Options, Verdict
from cvol._errors import DataError, DataWarning, warn
from cvol._util.arguments import Floats, one_of
from cvol._util.pickling import pickled_in
from cvol.options._terms import Terms, Values

_CONTRACT = ("spot", "strike", "years", "rate", "dividend_yield", "kind")
_MOST_LOG_GROWTH = 300.0


@pickled_in("cvol.options")
class Greeks(NamedTuple):
    """Derivatives of an option's price V, each shaped and labelled as `black_scholes` would be.

    Attributes
    ----------
    delta
        ``dV / d spot``: units of the asset.
    gamma
        ``d delta / d spot``: per unit of money.
    vega
        ``dV / d volatility``: money per 1.00 of volatility. Divide by 100 for one point.
    theta
        ``-dV / d years``: money per year that passes. Divide by 365 or 252 for a day.
    rho, dividend_rho
        ``dV / d rate`` and ``dV / d dividend_yield``: money per 1.00. Divide by 100 for one point.
    """

    delta: Any
    gamma: Any
    vega: Any
    theta: Any
    rho: Any
    dividend_rho: Any


def black_scholes(
    spot: Values,
    strike: Values,
    years: Values,
    volatility: Values,
    *,
    rate: Values = 0.0,
    dividend_yield: Values = 0.0,
    kind: Values = "call",
) -> Any:
    """Give the Black-Scholes-Merton price of European options.

    A call is worth ``S exp(-q T) Phi(d1) - K exp(-r T) Phi(d2)``, with ``d1, d2 = (ln(S / K) +
    (r - q) T) / s +- s / 2`` and ``s = volatility sqrt(T)``. All arguments broadcast together, and
    NaN in any gives NaN.

    Parameters
    ----------
    spot, strike : float, array, Series or DataFrame
        `S` and `K`, in money.
    years : float, array, Series or DataFrame
        `T`, the time to expiry in years.
    volatility : float, array, Series or DataFrame
        Of the log price, as a fraction a year: 0.2 for 20%.
    rate, dividend_yield : float, array, Series or DataFrame, default 0
        `r` and `q`, continuously compounded fractions a year. For a currency `q` is the foreign
        rate, and for a futures price it is `r`.
    kind : {"call", "put"} or an array of them, default "call"
        The right to buy, or to sell.

    Returns
    -------
    float, array, Series or DataFrame
        In the money of `spot`, with the labels of any pandas arguments, which must agree.
    """
    terms = _read(spot, strike, years, rate, dividend_yield, kind, volatility=volatility)
    return terms.labelled(kernel(terms, "years", "volatility").prices(), "price")


def greeks(
    spot: Values,
    strike: Values,
    years: Values,
    volatility: Values,
    *,
    rate: Values = 0.0,
    dividend_yield: Values = 0.0,
    kind: Values = "call",
) -> Greeks:
    """Give the derivatives of `black_scholes`, which takes the same arguments.

    For a call, ``delta = exp(-q T) N(d1)`` and ``rho = K T exp(-r T) N(d2)``. For either kind,
    ``vega = S exp(-q T) n(d1) sqrt(T)`` and ``gamma = vega / (S^2 sigma T)``.

    With no time or no volatility left they are their limits, so gamma is infinite at the money.

    Returns
    -------
    Greeks
        ``delta``, ``gamma``, ``vega``, ``theta``, ``rho`` and ``dividend_rho``. Each is per whole
        unit of its argument: vega per 1.00 of volatility, and theta per year.
    """
    terms = _read(spot, strike, years, rate, dividend_yield, kind, volatility=volatility)
    rows = kernel(terms, "years", "volatility").greeks()
    return Greeks(*map(terms.labelled, rows, Greeks._fields))


def implied_volatility(
    price: Values,
    spot: Values,
    strike: Values,
    years: Values,
    *,
    rate: Values = 0.0,
    dividend_yield: Values = 0.0,
    kind: Values = "call",
    errors: str = "raise",
) -> Any:
    """Give the volatility at which `black_scholes` equals a price.

    It is as exact as the price's own rounding allows. A call must cost from ``max(S exp(-q T) -
    K exp(-r T), 0)`` to ``S exp(-q T)``, and a put the same with the two terms swapped.

    Parameters
    ----------
    price : float, array, Series or DataFrame
        The option's price, in the money of `spot`.
    spot, strike, years, rate, dividend_yield, kind
        As in `black_scholes`.
    errors : {"raise", "nan"}, default "raise"
        ``"nan"`` gives NaN, with no error or warning, for every price that implies no volatility.

    Returns
    -------
    float, array, Series or DataFrame
        A fraction a year.

    Raises
    ------
    DataError
        If a price is outside its no-arbitrage bounds.

    Warns
    -----
    DataWarning
        If a price says nothing about volatility, which is then NaN: at expiry, or so near a bound
        that floating-point rounding would move the result by more than a millionth of itself.
    """
    is_strict = one_of("errors", errors, ("raise", "nan")) == "raise"
    terms = _read(spot, strike, years, rate, dividend_yield, kind, price=price)
    volatilities, verdicts = kernel(terms, "years", "price").implied()
    if terms.missing is not None:
        verdicts[terms.missing] = Verdict.FOUND
    if is_strict and verdicts.any():
        _refuse_arbitrage(terms, verdicts)
        silent = verdicts == Verdict.UNINFORMATIVE
        warn(
            DataWarning(
                f"The price {terms.flat('price')[silent][0]:.10g}{terms.where(silent)} carries no "
                "information about volatility, which is given as NaN: the option has expired, or "
                "its price is all but on a no-arbitrage bound. Use a strike nearer the money, or "
                "pass errors='nan' to accept this."
            )
        )
    return terms.labelled(volatilities, "implied_volatility")


def kernel(terms: Terms, years: "str | Floats", given: "str | Floats") -> Options:
    """Return the compiled options, for a time to expiry and a volatility or a price."""
    spot, strike, rate, dividend_yield, kind = (
        terms.flat(name) for name in _CONTRACT if name != "years"
    )
    span = terms.own(years) if isinstance(years, str) else years
    growth = span * (np.abs(terms.own("rate")) + np.abs(terms.own("dividend_yield")))
    if (growth > _MOST_LOG_GROWTH).any():
        raise DataError(
            f"The rate and the yield compound beyond floating point"
            f"{terms.where(terms.flat(growth) > _MOST_LOG_GROWTH)}. Give them as fractions a "
            "year, and the time to expiry in years."
        )
    return Options([spot, strike, terms.flat(span), rate, dividend_yield, kind, terms.flat(given)])


def _read(*contract: object, **given: object) -> Terms:
    return Terms(given | dict(zip(_CONTRACT, contract, strict=True)), missing=True)


def _refuse_arbitrage(terms: Terms, verdicts: Any) -> None:
    wrong = (verdicts == Verdict.TOO_LOW) | (verdicts == Verdict.TOO_HIGH)
    if not wrong.any():
        return
    first = int(wrong.argmax())
    price, spot, strike, years, rate, dividend_yield, sign = (
        terms.flat(name)[first] for name in ("price", *_CONTRACT)
    )
    asset, cash = spot * np.exp(-dividend_yield * years), strike * np.exp(-rate * years)
    if verdicts[first] == Verdict.TOO_LOW:
        reason = f"below its discounted intrinsic value, {max(0, sign * (asset - cash)):.10g}"
    elif sign > 0:
        reason = f"above the spot less dividends, {asset:.10g}"
    else:
        reason = f"above the discounted strike, {cash:.10g}"
    raise DataError(
        f"The {'call' if sign > 0 else 'put'} price {price:.10g}{terms.where(wrong)} is {reason}. "
        "That is an arbitrage, which no volatility gives. Check kind=, rate= and dividend_yield=, "
        "or pass errors='nan'."
    )
