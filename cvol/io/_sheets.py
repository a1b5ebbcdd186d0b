"""Write a sheet of an xlsx file out as text, so that one set of rules finds its table."""

import csv
import io
from dataclasses import replace
from functools import partial
from typing import Any

from cvol._errors import DataError, ignoring
from cvol._util.extras import optional_module
from cvol.io._files import Member, spooled
from cvol.io._grid import cell_text
from cvol.io._options import ColumnKey, option
from cvol.io._problems import listing


def sheet_as_text(member: Member, sheet: ColumnKey | None) -> Member:
    """Return the sheet with commas between its cells, and a line for each row."""
    openpyxl = optional_module("openpyxl", "excel")
    with member.open() as stream, ignoring(module="openpyxl"):  # about styles that it drops
        try:
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            page = _choose(book.worksheets, sheet, member.name)
            name = f"{member.name}, sheet {page.title!r}"
            return replace(spooled(name, partial(_write, page)), kind="xlsx")
        except DataError:
            raise
        except (KeyError, IndexError, ValueError, TypeError, SyntaxError) as error:
            raise DataError(f"{member.name} is damaged ({error}). Save it again.") from None


def _choose(pages: list[Any], wanted: ColumnKey | None, file: str) -> Any:
    for page in pages:
        page.reset_dimensions()  # some programs state them wrongly
    if wanted is None:
        found = [page for page in pages if any(map(_has_number, page.iter_rows(values_only=True)))]
        found = found or pages[:1]
    else:
        found = [page for page in pages if page.title.casefold() == str(wanted).casefold()]
        found = found or [page for n, page in enumerate(pages) if str(n) == str(wanted)]
    if len(found) != 1:
        problem = "several sheets with numbers" if wanted is None else f"no sheet {wanted!r}"
        titles = listing([page.title for page in found or pages])
        raise DataError(f"{file} has {problem}. Choose one of {titles} with {option('sheet')}.")
    return found[0]


def _has_number(row: tuple[Any, ...]) -> bool:
    return any(cell_text(value).lstrip("-")[:1].isdigit() for value in row)


def _write(page: Any, stream: Any) -> None:
    text = io.TextIOWrapper(stream, "utf-8", errors="replace", newline="")
    writer, width = csv.writer(text, lineterminator="\n"), 0
    for row in page.iter_rows(values_only=True):
        cells = [" ".join(cell_text(value).split()) for value in row]
        width = max(width, len(cells))  # a row ends at its last value
        writer.writerow(cells + [""] * (width - len(cells)))
    text.detach()
