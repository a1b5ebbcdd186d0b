"""The shape of a table in a text file, and how its lines are split and told apart."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from cvol.io._numbers import is_missing, is_number
from cvol.io._options import option
from cvol.io._problems import Unreadable
from cvol.io._stamps import is_stamp

Row = tuple[int, list[str]]  # a line's number, and its cells

_PADDING = " \t\r\n\0\xa0\x1a"
_WORD = re.compile(r"[^\W\d_]{3}|```|---|===")
_SUMMARY = re.compile(
    r"(?:(?:grand |sub)?total|sum|average|mean|count|end|summe|gesamt\w*|source)s?\b", re.I
)


@dataclass(frozen=True)
class Structure:
    """The shape of a table."""

    separator: str
    names: list[str]  # empty if there is no header
    width: int
    first_line: int  # of the data
    key: int  # a column that every row of data fills: the date, if there is one
    is_dated: bool
    headers: list[list[str]]
    titles: list[str]

    def fitted(self, cells: list[str]) -> list[str]:
        """Return the cells of a row of data, without any empty ones past the last column."""
        if len(cells) < self.width or any(cells[self.width :]):
            model = "the header has" if self.names else "the rows before have"
            raise Unreadable(
                f"has {len(cells)} fields, but {model} {self.width}. Correct the line, putting "
                f"any text that holds the separator in quotes, or set {option('sep')}."
            )
        return cells[: self.width]

    def is_header(self, cells: list[str]) -> bool:
        """Return whether the row repeats a header, as in files that were joined."""
        return trimmed([cell.lstrip("\ufeff") for cell in cells]) in self.headers

    def is_note(self, cells: list[str]) -> bool:
        """Return whether the row is prose or a total, rather than a damaged row of data."""
        if any(map(is_stamp, cells[self.key : self.key + 1])):
            return False
        if is_comment(cells) or _SUMMARY.match(next(cell for cell in cells if cell)):
            return True
        if self.key and not self.is_dated and len(cells) >= self.width:
            return False  # a label, without its value
        words = any(_WORD.search(cell) and not is_missing(cell) for cell in cells)
        return words and (len(trimmed(cells)) < self.width or not any(map(is_number, cells)))

    def check_quotes(self, cells: list[str]) -> None:
        """Refuse a quoted cell that has swallowed the rows after it."""
        for line in (line for cell in cells if "\n" in cell for line in cell.split("\n")[1:]):
            inner = [x.strip(' "') for x in line.split(self.separator)]
            keys = inner[self.key : self.key + 1]
            if len(inner) >= self.width and any(is_stamp(x) or is_number(x) for x in keys):
                raise Unreadable("opens a quote that runs on into the next row. Close it.")


def is_comment(cells: list[str]) -> bool:
    """Return whether a # begins the row, other than as a spreadsheet's error or overflow."""
    is_overflow = not cells[0].strip("#") and any(map(is_number, cells)) and len(cells[0]) > 2
    return cells[0].startswith("#") and not is_missing(cells[0]) and not is_overflow


def trimmed(cells: list[str]) -> list[str]:
    """Return the row without its last empty cells."""
    size = len(cells)
    while size and not cells[size - 1]:
        size -= 1
    return cells[:size]


def split_lines(lines: Iterable[str], separator: str, first: int = 1) -> Iterator[Row]:
    """Yield the rows that are not blank. A quoted cell may run over several lines."""
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = first
    try:
        for row in reader:
            cells = [cell.strip(_PADDING) for cell in row]
            if any(cells):
                yield line, cells
            line = first + reader.line_num
    except csv.Error as error:
        raise Unreadable(f"cannot be split ({error}). Check its quotes and line end.") from None


def split_line(line: str, separator: str) -> list[str]:
    """Return the cells of one line, or none if it is blank."""
    line = line.rstrip("\r\n")
    if '"' in line or "\r" in line or separator == " ":
        return next(split_lines([line], separator), (0, list[str]()))[1]
    cells = [cell.strip(_PADDING) for cell in line.split(separator)]
    return cells if any(cells) else []
