"""Judge volatility forecasts by what they earn when they trade straddles."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cvol._base.position import recognized_units
from cvol._core.options.payoffs import trade
from cvol._errors import DataError, DataWarning, ModelError, warn
from cvol._util.arguments import Floats, finite_number
from cvol._util.inputs import place
from cvol._util.pickling import pickled_in
from cvol.evaluation._inputs import Columns, Panel, check_scale, read_panel
from cvol.evaluation._long_run import long_run, tail_probability
from cvol.options._black_scholes import black_scholes
from cvol.options._terms import doubt_size, read_year, unit_fraction

_LARGEST_MISMATCH = 5.0  # between the market's typical price and the forecasts'


@pickled_in("cvol.options")
@dataclass(frozen=True, eq=False)
class StraddleProfits:
    """What each forecast earned. The DataFrames by period have a column for each.

    Attributes
    ----------
    profits : DataFrame
        By period, after costs, in the units that the function states. Their negatives are losses
        for `cvol.evaluation.spa` and `cvol.evaluation.model_confidence_set`.
    positions : DataFrame
        By period: straddles bought less sold, per counterparty, so from -1 to 1.
    table : DataFrame
        A row for each forecast: the ``mean`` profit, its ``std_error`` allowing for
        autocorrelation, the two-sided ``pvalue`` of a mean of 0, the ``total``, the share of
        chances ``traded``, and the ``rank``, 1 for the highest mean.
    """

    profits: pd.DataFrame
    positions: pd.DataFrame
    table: pd.DataFrame

    def __repr__(self) -> str:
        table = self.table.to_string(float_format="{:.4g}".format, max_rows=60)
        return f"Straddle profits over {len(self.profits):,} periods\n{table}"


def straddle_market(
    returns: ArrayLike,
    forecasts: Columns,
    *,
    implied_volatility: ArrayLike | None = None,
    periods_per_year: float | None = None,
    rate: float = 0.0,
    cost: float = 0.0,
    threshold: float = 0.0,
    units: str | None = None,
) -> StraddleProfits:
    """Let variance forecasts trade one-period straddles, in the market of Engle, Hong and Kane.

    The straddle is on an asset worth 1, struck at its forward. A forecast `h` values it at
    ``4 Phi(sqrt(h) / 2) - 2``, and it pays ``|exp(y - r) - 1|`` in today's money. In every period
    each pair of forecasts trades one at the mean of their two values, the higher buying. A
    forecast's profit is its average over its counterparties, so before costs they sum to 0.

    Parameters
    ----------
    returns : array or Series
        `y`, the log return of each period.
    forecasts : DataFrame, dict or array
        A column of variances for each model, in the returns' squared units. Row t is the forecast
        *for* period t from earlier data, as in ``backtest.table["volatility"] ** 2``.
    implied_volatility : array or Series, optional
        The market's, as a fraction a year. Each forecast then trades only with the market, at the
        market's price. Row t is the quote *before* period t: ``vix.shift(1) / 100``.
    periods_per_year : float, optional
        Needed with `implied_volatility` or `rate`, and only then.
    rate : float, default 0
        The risk-free rate less any dividend yield, as a continuously compounded fraction a year.
    cost : float, default 0
        What each side pays for a trade, as a fraction of the asset's price: 1e-4 is a basis point.
    threshold : float, default 0
        The filter: a forecast trades only at a price more than this from its own value. In the
        units of `cost`.
    units : {"log", "log-percent"}, optional
        What the returns are. Those from `cvol.log_returns` are recognized. Others are by default
        fractions, and are refused if they look like percent.

    Returns
    -------
    StraddleProfits
        Profits are fractions of the asset's price, whatever the returns' units.

    Warns
    -----
    DataWarning
        If a forecast seems to know its own period's return, or is on another scale.
    """
    has_market = implied_volatility is not None
    beside = {"returns": returns} | (
        {"implied volatilities": implied_volatility} if has_market else {}
    )
    panel, (realized, *implied) = read_panel(forecasts, "forecasts", beside)
    panel.refuse(panel.values <= 0, "Give positive variances.")
    rate = finite_number("rate", rate)
    if (periods_per_year is None) == (has_market or rate != 0):
        raise ModelError(
            "periods_per_year turns implied_volatility and rate into one period's. Pass it with "
            "either of them, and drop it otherwise."
        )
    year = 1.0 if periods_per_year is None else read_year(periods_per_year)
    if not has_market and len(panel.names) < 2:
        raise DataError(
            "A lone forecast has nobody to trade with. Add another, or implied_volatility=."
        )
    fraction = unit_fraction(units, float(realized.std()), recognized_units(realized))
    for column, variances in enumerate(panel.values.T):
        check_scale(realized**2, variances, panel.title(column))
        _check_timing(realized, np.sqrt(variances), panel.title(column))
    values = _straddle(fraction * np.sqrt(panel.values.T))
    quotes = values
    if has_market:
        _require(implied[0] > 0, "implied volatilities", implied[0], panel, "positive")
        quotes = _straddle(implied[0][None] / math.sqrt(year))
        _check_market(
            quotes,
            values,
            "Give implied_volatility as a fraction a year, 0.2 for 20%, and check "
            "periods_per_year.",
        )
        _check_timing(realized, implied[0], "implied volatilities")
    doubt_size("rate", np.array(rate))
    payoffs = np.abs(np.expm1(fraction * realized - rate / year))
    cost, threshold = _frictions(cost, threshold, quotes)
    sums = trade(values, quotes, 1.0 if has_market else 0.5, payoffs, cost, threshold)
    return _profits(panel, *sums / (1 if has_market else len(values) - 1))


def trade_straddles(
    forecast_prices: Columns,
    entry_prices: ArrayLike,
    exit_prices: ArrayLike,
    *,
    cost: float = 0.0,
    threshold: float = 0.0,
    idle_return: float = 0.0,
) -> StraddleProfits:
    """Trade a quoted straddle on forecasts of its price, as Noh, Engle and Kane do.

    Row t is one trade in one contract, opened before period t and closed at its end. A forecast
    buys if its price is above the entry price by more than `threshold`, and sells if it is that far
    below. It earns ``(position (exit - entry) - cost) / entry``.

    Parameters
    ----------
    forecast_prices : DataFrame, dict or array
        A column for each model: its call plus its put for the end of period t, from earlier data.
        `forecast_price` gives them.
    entry_prices, exit_prices : array or Series
        The market's price of that straddle before period t, and at its end. At expiry the exit
        price is the payoff.
    cost : float, default 0
        Money paid for opening and closing one straddle.
    threshold : float, default 0
        The filter, in money.
    idle_return : float, default 0
        What a period without a trade earns, such as one period's risk-free rate.

    Returns
    -------
    StraddleProfits
        Profits are rates of return on the entry price, as fractions.
    """
    beside = {"entry prices": entry_prices, "exit prices": exit_prices}
    panel, (entry, leave) = read_panel(forecast_prices, "forecast prices", beside)
    panel.refuse(panel.values < 0, "A straddle's price is never negative.")
    _require(entry > 0, "entry prices", entry, panel, "positive")
    _require(leave >= 0, "exit prices", leave, panel, "0 or more")
    values, quotes = np.ascontiguousarray(panel.values.T), entry[None]
    _check_market(quotes, values, "Give both as prices of one straddle, in the same money.")
    gains, positions, trades = trade(
        values, quotes, 1.0, leave, *_frictions(cost, threshold, quotes)
    )
    idle = finite_number("idle_return", idle_return)
    return _profits(panel, np.where(trades > 0, gains / entry, idle), positions, trades)


def _straddle(volatility: Floats) -> Floats:
    """Return the price at the money of a call and a put on 1, given the volatility to expiry."""
    return np.ascontiguousarray(2 * black_scholes(1.0, 1.0, volatility**2, 1.0))


def _frictions(cost: object, threshold: object, quotes: Floats) -> tuple[float, float]:
    sizes = finite_number("cost", cost), finite_number("threshold", threshold)
    typical = np.median(quotes)
    for name, size in zip(("cost", "threshold"), sizes, strict=True):
        if size < 0:
            raise ModelError(f"{name} must be 0 or more, not {size:g}.")
        if size > typical:
            warn(
                DataWarning(
                    f"{name}={size:g} is more than a typical straddle's whole price, "
                    f"{typical:.3g}. Give it in the units of that price."
                )
            )
    return sizes


def _require(holds: Any, what: str, values: Floats, panel: Panel, need: str) -> None:
    if not holds.all():
        row = int(holds.argmin())
        raise DataError(
            f"The {what} hold {values[row]:g} at {place(panel.index, row)}. They must be {need}."
        )


def _check_market(quotes: Floats, values: Floats, remedy: str) -> None:
    market, own = np.median(quotes), np.median(values)
    if max(market, own) > _LARGEST_MISMATCH * min(market, own):
        raise DataError(
            f"The market's typical straddle costs {market:.3g} and the forecasts' {own:.3g}. "
            f"{remedy}"
        )


def _check_timing(returns: Floats, volatility: Floats, what: str) -> None:
    """Warn if a volatility moves with the shock of its own period, which it should not yet know."""
    shocks = returns[1:] / volatility[1:]
    series = pd.DataFrame([np.diff(np.log(volatility)), shocks, np.abs(shocks)]).T
    link = series.corr("spearman").iloc[0, 1:].abs().max()
    if link > 0.3 + 3 / math.sqrt(len(returns)):
        warn(
            DataWarning(
                f"The {what} move with the return of their own period (rank correlation "
                f"{link:.2f}), so they seem to look ahead. Row t must be known before period t: "
                "shift them by one."
            )
        )


def _profits(panel: Panel, profits: Floats, positions: Floats, trades: Floats) -> StraddleProfits:
    estimator, means = long_run(len(panel.index), 1), profits.mean(axis=1)
    errors = np.sqrt(np.diag(estimator.covariance(profits.T)))
    pvalues = [
        tail_probability(mean / error, estimator.df, "two-sided") if np.ptp(row) else math.nan
        for mean, error, row in zip(means, errors, profits, strict=True)
    ]
    columns = {"mean": means, "std_error": errors, "pvalue": pvalues, "total": profits.sum(axis=1)}
    table = pd.DataFrame(columns | {"traded": trades.mean(axis=1)}, panel.names)
    table["rank"] = table["mean"].rank(method="min", ascending=False).astype(int)
    by_period = (pd.DataFrame(x.T, panel.index, panel.names) for x in (profits, positions))
    return StraddleProfits(next(by_period), next(by_period), table)
