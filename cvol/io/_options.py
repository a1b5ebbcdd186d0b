"""The options that settle what a file does not say for itself."""

import codecs
import datetime
import re
import zoneinfo
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields
from typing import Any, TypeAlias, TypedDict

from cvol._errors import ModelError
from cvol._util.arguments import flag, one_of

ColumnKey: TypeAlias = str | int
Zone: TypeAlias = str | datetime.tzinfo

TIME_UNITS = ("s", "ms", "us", "ns", "excel", "hhmmss")
LAYOUTS = ("databento", "dukascopy", "lobster", "metatrader")


class Reading(TypedDict, total=False):
    """The options of every reader."""

    time_column: ColumnKey | Sequence[ColumnKey] | None
    keep: Mapping[ColumnKey, object] | None
    layout: str | None
    sep: str | None
    decimal: str | None
    encoding: str | None
    sheet: ColumnKey | None
    dayfirst: bool | None
    time_unit: str | None
    date: str | datetime.date | None
    source_tz: Zone | None


class TickReading(Reading, total=False):
    """The options of a reader of ticks."""

    column: ColumnKey | Sequence[ColumnKey] | None
    quote_columns: Sequence[ColumnKey] | None
    symbol_column: ColumnKey | None
    on_bad_rows: str
    workers: int | None


@dataclass(frozen=True)
class Options:
    """The options, checked."""

    column: tuple[ColumnKey, ...] = ()
    time_column: tuple[ColumnKey, ...] = ()
    quote_columns: tuple[ColumnKey, ...] = ()
    symbol_column: tuple[ColumnKey, ...] = ()
    keep: dict[ColumnKey, frozenset[str]] = field(default_factory=dict)
    layout: str | None = None
    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: ColumnKey | None = None
    dayfirst: bool | None = None
    time_unit: str | None = None
    date: datetime.date | None = None
    tz: datetime.tzinfo | None = None
    source_tz: datetime.tzinfo | None = None
    on_bad_rows: str = "raise"
    workers: int | None = None


def checked_options(given: Mapping[str, Any], allowed: type, **more: Any) -> Options:
    """Return the options, of which `given` may hold only the keys of the TypedDict `allowed`."""
    for name in given:
        if name not in allowed.__annotations__:
            raise TypeError(
                f"There is no option {name!r}. The options for reading are "
                f"{', '.join(allowed.__annotations__)}."
            )
    values = {name: x for name, x in {**given, **more}.items() if x is not None}
    options = Options(
        **{
            item.name: _CHECKS[item.name](item.name, values[item.name])
            for item in fields(Options)
            if item.name in values
        }
    )
    if options.column and options.quote_columns:
        raise ModelError("column= and quote_columns= both choose the price. Drop one.")
    return options


def option(name: str) -> str:
    """Return how a message names an option."""
    return f"{name}= (--{name.replace('_', '-')} on the command line)"


def as_zone(name: str, value: object) -> datetime.tzinfo:
    """Return the time zone with that name, or the fixed offset such as "-05:00"."""
    if isinstance(value, datetime.tzinfo):
        return value
    fixed = re.fullmatch(r"UTC|(?:UTC)?([+-])([01]\d):([0-5]\d)", str(value), re.I)
    if fixed:
        offset = datetime.timedelta(hours=int(fixed[2] or 0), minutes=int(fixed[3] or 0))
        return datetime.timezone(-offset if fixed[1] == "-" else offset)
    try:
        return zoneinfo.ZoneInfo(str(value))
    except (KeyError, ValueError, OSError):
        raise ModelError(
            f"{name} must be a time zone such as 'America/New_York', 'UTC' or '-05:00', "
            f"not {value!r}."
        ) from None


def _key(name: str, value: object) -> ColumnKey:
    if isinstance(value, str | int) and not isinstance(value, bool):
        return value
    raise ModelError(f"{name} takes a name, or a position counted from 0, not {value!r}.")


def _keys(name: str, value: object) -> tuple[ColumnKey, ...]:
    keys = tuple(_key(name, x) for x in (value if isinstance(value, list | tuple) else [value]))
    counts = {"time_column": (1, 2), "quote_columns": (2,), "symbol_column": (1,)}.get(name)
    if not keys or len(set(keys)) < len(keys) or (counts and len(keys) not in counts):
        wanted = " or ".join(map(str, counts or ["one or more"]))
        raise ModelError(f"{name} must name {wanted} distinct column(s), not {value!r}.")
    return keys


def _filters(name: str, value: object) -> dict[ColumnKey, frozenset[str]]:
    if not isinstance(value, Mapping):
        raise ModelError(f"{name} maps a column to its wanted values, as in {{'type': 'trade'}}.")
    return {
        _key(name, key): frozenset(map(str, x if isinstance(x, list | tuple | set) else [x]))
        for key, x in value.items()
    }


def _separator(name: str, value: object) -> str:
    value = "\t" if value in ("tab", r"\t") else value
    if isinstance(value, str) and len(value) == 1 and value in ",;\t| ~^!#\x01\x1f":
        return value
    raise ModelError(f"{name} must be one mark such as ',', ';', '|', ' ' or 'tab', not {value!r}.")


def _encoding(name: str, value: object) -> str:
    try:
        "".encode(str(value))  # refuses codecs that are not for text
        return codecs.lookup(str(value)).name
    except (LookupError, ValueError):
        raise ModelError(f"{name} must be one such as 'cp1251', not {value!r}.") from None


def _date(name: str, value: object) -> datetime.date:
    with suppress(ValueError):
        date = datetime.date.fromisoformat(str(value).removesuffix(" 00:00:00"))
        if 1700 <= date.year <= 2200:
            return date
    raise ModelError(f"{name} must be a date such as '2024-01-31', not {value!r}.")


_CHECKS: dict[str, Any] = {
    **dict.fromkeys(("column", "time_column", "quote_columns", "symbol_column"), _keys),
    "keep": _filters,
    "layout": lambda name, value: one_of(name, value, LAYOUTS),
    "sep": _separator,
    "decimal": lambda name, value: one_of(name, value, (".", ",")),
    "encoding": _encoding,
    "sheet": _key,
    "dayfirst": flag,
    "time_unit": lambda name, value: one_of(name, value, TIME_UNITS),
    "date": _date,
    "tz": as_zone,
    "source_tz": as_zone,
    "on_bad_rows": lambda name, value: one_of(name, value, ("raise", "skip")),
    "workers": lambda name, value: value,
}
