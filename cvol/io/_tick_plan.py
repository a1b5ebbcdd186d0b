"""Decide which columns of a table of ticks hold the price and the labels, and which rows count."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cvol._errors import DataError, ModelError
from cvol._util.arguments import Floats
from cvol.io._grid import Grid
from cvol.io._names import AMOUNTS, CLOSES, LABEL_NAMES, LASTS, TRADES, first_named, locate, plain
from cvol.io._numbers import is_missing, is_number
from cvol.io._options import option
from cvol.io._problems import listing
from cvol.io._survey import Survey, folded
from cvol.io._times import Times

_EVENT_NAMES = ("action", "eventtype", "msgtype", "messagetype", "ticktype", "type", "event")
_TRADE_EVENTS = frozenset(
    {"trade", "trades", "trade nb", "execution", "execute", "executed", "exec"}
)
_OTHER_EVENTS = frozenset({"add", "cancel", "delete", "modify", "quote", "quote bid", "quote ask"})
_SIDES = frozenset({"bid", "ask", "best_bid", "best_ask"})


@dataclass(frozen=True)
class TickPlan:
    """How to read one table of ticks."""

    survey: Survey
    times: Times
    prices: tuple[int, ...]  # one, a bid and an ask, or one for each symbol
    has_quotes: bool
    decimals: tuple[str | None, ...]
    labels: dict[str, tuple[int, ...]]  # a symbol may have a suffix in a second column
    filters: dict[int, frozenset[str]]
    first_time: int
    first_offset: int
    newest_first: bool

    @property
    def text_columns(self) -> list[int]:
        """The columns that are read as labels."""
        return sorted({*self.filters, *(n for columns in self.labels.values() for n in columns)})

    @property
    def is_wide(self) -> bool:
        """Whether each price column is a symbol."""
        return len(self.prices) > 1 and not self.has_quotes

    def facts(self) -> dict[str, str]:
        """Return what was detected, as text."""
        names = self.survey.names
        prices = [names[column] for column in self.prices]
        facts = self.survey.facts()
        facts["price"] = f"mid of {' and '.join(prices)}" if self.has_quotes else ", ".join(prices)
        if (unit := self.survey.layout.price_unit) != 1:
            facts["price"] += f", divided by {unit:,}"
        facts["decimal mark"] = self.decimals[0] or "."
        facts |= {key: " and ".join(names[n] for n in x) for key, x in self.labels.items()}
        kept = [f"{names[n]} is {' or '.join(sorted(x))}" for n, x in self.filters.items()]
        facts["rows"] = "where " + ", and ".join(kept) if kept else "all"
        return facts | {"order": "newest first" if self.newest_first else "oldest first"}


def plan_ticks(survey: Survey, details: bool) -> TickPlan:
    """Return the plan, or raise an error that names the option that would settle it."""
    part, times = survey.part, survey.times
    assert times is not None
    if times.is_daily and len(part.sample[0]) > 1:
        raise DataError(
            f"{part.name} has dates but no times of day in {survey.names[times.columns[0]]!r}. "
            f"Name both with {option('time_column')}, or read daily data with cvol.read_series."
        )
    prices, has_quotes = _find_prices(survey)
    decimals = tuple(survey.decimal(column, part.sample[column]) for column in prices)
    labels = _find_labels(survey, prices, details)
    filters = ({} if has_quotes else _trades_only(survey)) | survey.filters()
    grid = Grid(dict(enumerate(part.sample)), survey.names, part.place)
    count = len(part.sample[0])
    some = grid.only([*range(0, count - 1, count // 32 + 1), count - 1])
    stamps, offsets = np.delete(some.stamps(times.columns, times.form), list(some.faults), axis=1)
    if not len(stamps):
        some.raise_first_fault()
    if "symbol" not in labels and len(prices) == 1 + has_quotes:
        for column, wanted in filters.items():
            grid = grid.only([n for n, x in enumerate(grid.texts(column)) if folded(x) in wanted])
        _refuse_hidden_symbols(survey, grid, grid.numbers(prices[0], decimals[0]))
    elif "symbol" in labels and len(prices) > 1 + has_quotes:
        raise ModelError(
            f"{part.name} has a column of symbols, so column= can name only one price."
        )
    steps = np.diff(stamps)
    is_falling = bool((steps < 0).sum() > 9 * (steps > 0).sum())
    first = int(stamps[0]), int(offsets[0])
    return TickPlan(
        survey, times, prices, has_quotes, decimals, labels, filters, *first, is_falling
    )


def _find_prices(survey: Survey) -> tuple[tuple[int, ...], bool]:
    part, names, options, others = survey.part, survey.names, survey.options, survey.others
    if options.column or options.quote_columns:
        by = "column" if options.column else "quote_columns"
        columns = tuple(locate(names, key, part.name, by) for key in getattr(options, by))
        return columns, not options.column
    if "issnapshot" in map(plain, names):
        raise DataError(
            f"{part.name} holds changes to an order book, not trades. Use a file of trades or "
            f"quotes, or name the price with {option('column')}."
        )
    filled = [n for n in others if not all(map(is_missing, part.sample[n]))]
    quotes = survey.quotes(others)
    price = first_named(names, (TRADES[0], *CLOSES, *TRADES), others)
    if price is not None and (price in filled or not quotes or _event_column(survey) is not None):
        return (price,), False
    if quotes and (set(quotes) & set(filled) or first_named(names, LASTS, filled) is None):
        return quotes, True
    numeric = [n for n in filled if any(map(is_number, part.sample[n][:20]))]
    likely = [n for n in numeric if plain(names[n]) not in (*AMOUNTS, "")]
    symbol = first_named(names, LABEL_NAMES["symbol"], _may_hold_symbols(survey, others))
    likely = [column for column in likely if column != symbol]
    price = first_named(names, LASTS, others)
    if price is None and len(likely) != 1:
        raise DataError(
            f"{part.name} has no column that is clearly the price. Choose one of "
            f"{listing([names[n] for n in numeric or others])} with {option('column')}, "
            f"or a bid and an ask with {option('quote_columns')}."
        )
    return (likely[0] if price is None else price,), False


def _find_labels(
    survey: Survey, prices: tuple[int, ...], details: bool
) -> dict[str, tuple[int, ...]]:
    names, free = survey.names, [column for column in survey.others if column not in prices]
    labels: dict[str, tuple[int, ...]] = {}
    for label, usual in LABEL_NAMES.items():
        among = _may_hold_symbols(survey, free) if label == "symbol" else free
        column = first_named(names, usual, among)
        if column is not None and (details or label == "symbol"):
            labels[label] = (column,)
    for key in survey.options.symbol_column:
        labels["symbol"] = (locate(names, key, survey.part.name, "symbol_column"),)
    suffix = first_named(names, ("symsuffix", "symbolsuffix"), free)
    if "symbol" in labels and suffix is not None:
        labels["symbol"] += (suffix,)
    return labels


def _may_hold_symbols(survey: Survey, columns: list[int]) -> list[int]:
    """Leave out empty columns, and prices under a heading such as "stock"."""
    return [
        column
        for column in columns
        if any(cells := survey.part.sample[column])
        and not any(re.fullmatch(r"[\d,.]+[.,]\d+", cell) for cell in set(cells[:50]))
    ]


def _event_column(survey: Survey) -> int | None:
    return first_named(survey.names, _EVENT_NAMES, survey.others)


def _trades_only(survey: Survey) -> dict[int, frozenset[str]]:
    """Return the filter that leaves the trades of a file of mixed messages."""
    column = _event_column(survey)
    if column is None or column in survey.filters():
        return {}
    events = frozenset(map(folded, survey.part.sample[column]))
    if events & (_TRADE_EVENTS | _OTHER_EVENTS):
        return {column: _TRADE_EVENTS}
    if events & _SIDES:
        raise DataError(
            f"In {survey.part.name}, {survey.names[column]!r} marks bids and asks, which may be "
            f"quotes or the sides of trades. Name the values to read with {option('keep')}."
        )
    if plain(survey.names[column]) == "action" and events <= set("acmrtfn"):
        return {column: frozenset("t")}  # a fill, F, repeats its trade
    has_orders = any(re.fullmatch("order(id|ref.*|no)", plain(name)) for name in survey.names)
    if has_orders and max(map(len, events)) == 1 and not events <= set("bs"):
        raise DataError(
            f"{survey.part.name} holds order messages. Say which values of "
            f"{survey.names[column]!r} are trades with {option('keep')}, or name a layout=."
        )
    return {}


def _refuse_hidden_symbols(survey: Survey, grid: Grid, prices: Floats) -> None:
    """Refuse prices that leap just when some column changes: they are of several assets."""
    if len(prices) < 4 or not (prices > 0).all():
        return
    leaps = np.abs(np.diff(np.log(prices)))
    if (leaps > 0.02).sum() < 2:
        return
    for column in survey.others:
        cells = grid.texts(column)
        changes = np.array([a != b for a, b in pairwise(cells)])
        if 2 * len(set(cells)) > len(cells) or changes.sum() < 2:
            continue
        own = [np.abs(np.diff(np.log(prices[np.array(cells) == x]))) for x in set(cells)]
        is_price = all(len(set(prices[np.array(cells) == x])) == 1 for x in set(cells))
        if not is_price and np.median(leaps[changes]) > max(0.02, 20 * np.concatenate(own).mean()):
            raise DataError(
                f"In {survey.part.name} the price leaps whenever {survey.names[column]!r} changes, "
                f"as if it held several assets. Name that column with {option('symbol_column')}, "
                "or choose its rows with keep=."
            )
