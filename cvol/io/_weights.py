"""Read a small table of weights or positions: a line for each asset, or one row of numbers."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from cvol._errors import DataError, DataWarning, warn
from cvol._util.text import listed
from cvol.io._files import members_of
from cvol.io._lines import Text
from cvol.io._names import is_time_name
from cvol.io._numbers import CURRENCY_CODES, find_decimal, is_missing, is_number, read_number
from cvol.io._problems import Ambiguous, Unreadable
from cvol.io._sheets import sheet_as_text
from cvol.io._structure import Row, split_lines

_SEPARATORS = ";\t|,:= "  # a comma may be a decimal one, so the first three win a tie
_TOTAL = re.compile(r"(?:grand )?totals?|sum|summe|gesamt|net|gross", re.I)
_ROUNDING = 0.005  # by which a printed total may differ from the sum of its lines
_PERCENT = re.compile(r"[%\uff05]|percent|pct|prozent", re.I)
_SHORT = re.compile(r"short|sell|sold", re.I)
_SIDE = re.compile(r"side|direction|l/s|b/s|long|buy", re.I)
_COUNT = re.compile(r"\b(?:shares|quantity|qty|units|contracts|lots|anzahl|st\u00fcck)\b", re.I)
_CURRENCY_HEADING = re.compile(r"curr|ccy|w\u00e4hrung|devise|divisa|moneda", re.I)
_CURRENCY = re.compile(rf"(?<![A-Za-z])(?:{CURRENCY_CODES})(?![A-Za-z])")
_HEADINGS = {
    "weights": re.compile(r"weight|gewicht|poids|peso|allocation|%", re.I),
    "positions": re.compile(r"position|value|amount|exposure|notional|wert", re.I),
}


class _Entry(NamedTuple):
    line: int
    name: str
    cell: str


class _Table:
    """The rows of a file, read with the help of the assets' names."""

    def __init__(self, path: str, assets: Sequence[str], what: str, encoding: str | None) -> None:
        self.file, self.what, self.assets, self.heading = path, what, assets, ""
        folded = Counter(map(_folded, assets))
        self._known = {_folded(name): name for name in assets if folded[_folded(name)] == 1}
        self._known |= {name: name for name in assets}
        lines = _lines(path, encoding)
        stated = re.match(r'"?sep=(.)"?\s*$', lines[0], re.I) if lines else None
        lines = ["\n" if x.lstrip().startswith("#") and "," not in x else x for x in lines]
        splits = [_split(lines, mark) for mark in (stated[1] if stated else _SEPARATORS)]
        self.rows = max(splits, key=self._merit)

    def asset(self, cell: str) -> str | None:
        return self._known.get(cell) or self._known.get(_folded(cell))

    def entries(self) -> list[_Entry]:
        found = [
            (row, column)
            for row, (_, cells) in enumerate(self.rows)
            for column, cell in enumerate(cells)
            if self.asset(cell)
        ]
        if not found:
            return self._unnamed()
        (row, across), (column, down) = (
            Counter(x).most_common(1)[0] for x in zip(*found, strict=True)
        )
        if across > down or (across == down and not any(map(is_number, self.rows[row][1]))):
            return self._across(row)
        return self._down(column)

    def _merit(self, rows: list[Row]) -> tuple[int, int]:
        cells = [cell for _, row in rows for cell in row if cell]
        numbers = sum(map(is_number, cells))
        return sum(self.asset(x) is not None for x in cells), numbers == len(cells) == len(
            self.assets
        )

    def _unnamed(self) -> list[_Entry]:
        cells = [(line, cell) for line, row in self.rows for cell in row if cell]
        is_one_line = len(self.rows) in (1, len(cells))
        if is_one_line and len(cells) == len(self.assets) and all(is_number(x) for _, x in cells):
            return [_Entry(n, name, x) for name, (n, x) in zip(self.assets, cells, strict=True)]
        seen = listed(cell for _, cell in cells) or "nothing"
        raise DataError(
            f"{self.file} holds {seen}, and names none of the assets ({listed(self.assets)}). "
            f"Write a line for each, such as '{self.assets[0]},0.25'."
        )

    def _across(self, row: int) -> list[_Entry]:
        names = self.rows[row][1]
        below = [x for x in self.rows[row + 1 :] if any(map(is_number, x[1]))]
        if len(below) != 1:
            raise DataError(
                f"{self.file} has {len(below)} rows of numbers under the assets' names on line "
                f"{self.rows[row][0]}. Keep exactly one."
            )
        line, cells = below[0]
        self._check_width(line, cells, max(n for n, name in enumerate(names) if name) + 1)
        pairs = zip(names, [*cells, *[""] * len(names)], strict=False)
        entries = [_Entry(line, name, cell) for name, cell in pairs]
        self.heading = "" if is_number(cells[0]) else cells[0]
        return [x for x in entries if self.asset(x.name) or self._is_stranger(x)]

    def _down(self, names: int) -> list[_Entry]:
        rows = [(line, cells) for line, cells in self.rows if len(cells) > names]
        named = [(line, cells) for line, cells in rows if self.asset(cells[names])]
        above = [x for line, x in rows if line < named[0][0] and not any(map(is_number, x))]
        header = next((x for x in reversed(above) if any(map(str.isalpha, "".join(x[1:])))), [])
        columns = sorted(
            {n for _, x in named for n in range(len(x)) if n != names and is_number(x[n])}
        )
        for line, cells in named if header else []:
            self._check_width(line, cells, max(n for n, cell in enumerate(header) if cell) + 1)
        if len(columns) > 1 and header:
            columns = [n for n in columns if _HEADINGS[self.what].search(header[n])] or columns
        elif len(columns) == 2 and columns[0] < names:
            columns = columns[1:]  # after a column of row numbers
        if len(columns) != 1:
            raise DataError(
                f"{self.file} has {len(columns)} columns of numbers beside the names, as on line "
                f"{named[0][0]}. Keep one, or head it '{self.what[:-1]}', and put any number that "
                "holds the separator in quotes."
            )
        self.heading = header[columns[0]] if header else ""
        self._check_sides(named, names, columns[0], header)
        if self.what == "positions":
            self._check_currency_columns(named, names, header)
        entries = (_Entry(line, x[names], "".join(x[columns[0] :][:1])) for line, x in rows)
        return [
            x
            for x in entries
            if self.asset(x.name)
            or self._is_stranger(x, x.line > named[0][0])
            or (x.line > named[0][0] and x.name.isupper() and is_number(x.cell))  # YEAR, TIME
        ]

    def _check_sides(self, rows: list[Row], names: int, sizes: int, header: list[str]) -> None:
        """Refuse a size without a sign that another column calls short."""
        for line, cells in rows:
            size = "".join(cells[sizes:][:1])
            if not re.search("[1-9]", size) or re.search("[-(\u2212\u2013]", size):
                continue
            for column, cell in enumerate(cells):
                is_side = _SIDE.search("".join(header[column:][:1])) and cell.upper() == "S"
                if column != names and (is_side or _SHORT.fullmatch(cell)):
                    raise DataError(
                        f"{self.file}, line {line} marks {cells[names]} as {cell!r}, but {size} is "
                        "positive. Write a short position with a minus sign."
                    )

    def _check_currency_columns(self, rows: list[Row], names: int, header: list[str]) -> None:
        """Refuse several currencies beside the amounts, unless their heading names its own."""
        if _currencies(self.heading):
            return
        for column in set(range(max(len(cells) for _, cells in rows))) - {names}:
            found = {_folded(x[column]).upper() for _, x in rows if any(x[column:][:1])}
            is_headed = _CURRENCY_HEADING.search("".join(header[column:][:1]))
            if len(found) > 1 and (is_headed or all(_currencies(x) == {x} for x in found)):
                raise DataError(
                    f"{self.file} lists {listed(sorted(found))} beside the amounts. Convert all to "
                    "one currency, and drop that column or head the amounts like 'value (USD)'."
                )

    def _is_stranger(self, entry: _Entry, is_inside: bool = True) -> bool:
        """Return whether this is an unknown asset or a total, rather than a title or a date."""
        is_label = is_time_name(entry.name) and len(entry.name) > 3  # DT and DAY are tickers
        is_index = not entry.name and entry.cell in ("0", "1")
        return is_number(entry.cell) and not (is_label or is_index or not (entry.name or is_inside))

    def _check_width(self, line: int, cells: list[str], width: int) -> None:
        if any(map(is_number, cells[width:])):
            raise DataError(
                f"{self.file}, line {line} has more numbers than the header has names. Put any "
                "number that holds the separator in quotes."
            )


def read_weights(
    path: str, assets: Sequence[str], what: str, encoding: str | None = None, counts: bool = False
) -> dict[str, float]:
    """Return the "weights" or "positions" of whichever assets the file names.

    With `counts`, a position may be a number of shares or barrels, and not only money.
    """
    table = _Table(path, assets, what, encoding)
    everything = table.entries()
    decimal = find_decimal(cells := [entry.cell for entry in everything])
    if decimal is None and what == "weights":  # which never run into thousands
        decimal = "," if any("," in cell for cell in cells) else "."
    entries = [x for x in everything if table.asset(x.name)]
    values = [_number(path, entry, decimal) for entry in entries]
    others = [x for x in everything if not table.asset(x.name)]
    if strangers := [x for x in others if not _is_total(path, x, values, decimal)]:
        raise DataError(
            f"{path}, line {strangers[0].line}: there are no prices for "
            f"{listed(repr(x.name) for x in strangers)}. The assets are {listed(assets)}. Correct "
            "the names; cash and totals need no line."
        )
    for entry in others:
        if entry.name in ("NET", "SUM"):
            where = f"{path}, line {entry.line}"
            warn(DataWarning(f"{where}: {entry.name} has no prices, and is taken as the total."))
    for n, entry in enumerate(entries):
        if entry.name not in assets and _is_total(
            path, entry, values[:n] + values[n + 1 :], decimal
        ):
            raise DataError(
                f"{path}, line {entry.line}: {entry.name!r} could be the total or an asset. Write "
                f"'Total' or {table.asset(entry.name)!r}."
            )
    names = [str(table.asset(entry.name)) for entry in entries]
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise DataError(f"{path} names {listed(repeated)} twice. Add up each asset's lines.")
    if what == "positions" and not counts:
        _refuse_counts(table)
    return dict(zip(names, _as_fractions(table, entries, values), strict=True))


def _is_total(path: str, entry: _Entry, values: list[float], decimal: str | None) -> bool:
    """Return whether a line is named like a total and is one: NET and SUM are tickers too."""
    if not _TOTAL.fullmatch(entry.name.rstrip(": ")):
        return False
    total, gross = _number(path, entry, decimal), sum(map(abs, values))
    return min(abs(total - sum(values)), abs(total - gross)) <= _ROUNDING * gross


def _number(path: str, entry: _Entry, decimal: str | None) -> float:
    where = f"{path}, line {entry.line}: {entry.cell!r} for {entry.name}"
    if is_missing(entry.cell):
        raise DataError(f"{where} is no number. Give one, or 0.")
    try:
        if decimal is None and re.search(r"(?<![\d.])[1-9]\d{0,2}\.\d{3}(?![\d.])", entry.cell):
            raise Ambiguous
        return read_number(entry.cell, decimal)
    except Ambiguous:
        raise DataError(
            f"{where} could have a decimal mark or a thousands mark. Write it without the latter, "
            "or with two decimals."
        ) from None
    except Unreadable:
        raise DataError(
            f"{where} is no number, or is not written like the rest. Correct it."
        ) from None


def _as_fractions(table: _Table, entries: list[_Entry], values: list[float]) -> list[float]:
    marked = [bool(_PERCENT.search(entry.cell)) for entry in entries]
    bare = [
        x
        for x, has_sign, value in zip(entries, marked, values, strict=True)
        if value and not has_sign
    ]
    is_headed, gross = bool(_PERCENT.search(table.heading)), sum(map(abs, values))
    if table.what == "positions":
        if any(marked) or is_headed:
            raise DataError(f"{table.file} holds percentages, which are not money. Use --weights.")
        _check_money(table, entries)
        return values
    if any(marked) and bare:
        raise DataError(
            f"{table.file}, line {bare[0].line}: {bare[0].cell!r} for {bare[0].name} has no "
            "percent sign, unlike others. Write them all alike."
        )
    if bare and (
        gross <= 5 if is_headed else max(abs(sum(values)), max(map(abs, values)) / 2) > 10
    ):
        raise DataError(
            f"The weights in {table.file} sum to {sum(values):g}"
            + (f" under the heading {table.heading!r}" if is_headed else "")
            + ". Write each like 0.25 or like 25%, or pass amounts of money with --positions."
        )
    return [value / 100 for value in values] if any(marked) or is_headed else values


def _refuse_counts(table: _Table) -> None:
    if _COUNT.search(table.heading) and not re.search("value|wert", table.heading, re.I):
        raise DataError(
            f"{table.file} holds {table.heading!r}, but positions are money. Multiply each by its "
            "price, and head the column 'value'."
        )


def _check_money(table: _Table, entries: list[_Entry]) -> None:
    """Refuse positions in several currencies."""
    signs = {x for entry in entries for x in _currencies(entry.cell)}
    if len(signs) > 1:
        raise DataError(
            f"{table.file} has amounts in {listed(sorted(signs))}. Convert all to one currency."
        )


def _currencies(text: str) -> set[str]:
    return {*_CURRENCY.findall(text), *(x for x in text if unicodedata.category(x) == "Sc")}


def _lines(path: str, encoding: str | None) -> list[str]:
    member, *others = members_of(path)
    if others or member.kind == "parquet":
        raise DataError(f"{path} must be one table, as text or xlsx. Save it so.")
    if member.kind == "xlsx":
        try:
            return list(Text(sheet_as_text(member, None), None).lines())
        except DataError as error:
            problem = str(error).partition(" Choose one")[0]
            raise DataError(f"{problem} Save the table in a file of its own.") from None
    with member.open() as stream:
        head = stream.read(1 << 16)
    # The other file's encoding serves only where this one is not Unicode.
    is_unicode = b"\0" in head or "\ufffd" not in head.decode(errors="replace")[:-1]
    return list(Text(member, None if is_unicode else encoding).lines())


def _split(lines: list[str], separator: str) -> list[Row]:
    try:
        return list(split_lines(lines, separator))
    except Unreadable:
        return []


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
