"""A table in a text file."""

import re
from collections.abc import Iterator
from contextlib import closing, suppress
from functools import cached_property
from itertools import islice

from cvol._errors import DataError, DataWarning, warn
from cvol.io._files import Member
from cvol.io._grid import Grid
from cvol.io._head import find_structure, with_quotes_closed
from cvol.io._lines import Text, decode
from cvol.io._options import Options
from cvol.io._packed import PackedColumns
from cvol.io._parts import SAMPLE_ROWS, Part
from cvol.io._problems import Unreadable, shown
from cvol.io._structure import Row, Structure, is_comment, split_line, split_lines

_LONGEST_FOOTER = 100
_SAMPLE_BYTES = 1 << 22
_STRIDE = 64  # lines
_USUAL_FOOTER = re.compile(r"\W*(?:copyright|©|source|downloaded|end\b|\d+ rows|.*?total|$)", re.I)


class Notes:
    """Text among the rows. It is a footer, or the title of a joined file, unless data follow."""

    def __init__(self, structure: Structure, file: str) -> None:
        self._structure, self._file = structure, file
        self.pending: list[Row] = []
        self.titles: list[Row] = []  # above a header, since the last row of data

    def absorb(self, line: int, cells: list[str]) -> bool:
        """Return whether the row is no data."""
        if self._structure.is_header(cells):
            self.titles += self.pending
            self.pending = []
            return True
        if len(self.pending) < _LONGEST_FOOTER and self._structure.is_note(cells):
            if not is_comment(cells):
                self.pending.append((line, cells))
            return True
        return False

    def interruptions(self) -> list[DataError]:
        """Return an error for each pending note, now that data follow them."""
        if not self.pending and not self.titles:
            return []
        self._check_joined()
        problem = Unreadable("is no row of data, but more data follow. Correct or remove the line.")
        errors = [problem.at(f"{self._file}, line {n}", self._text(x)) for n, x in self.pending]
        self.pending, self.titles = [], []
        return errors

    def report_footer(self) -> None:
        """Warn of last lines that could as well be damaged rows."""
        if self.pending and not _USUAL_FOOTER.match(self._text(self.pending[0][1])):
            line, cells = self.pending[0]
            warn(
                DataWarning(
                    f"{self._file}: took the {len(self.pending)} line(s) from line {line}, "
                    f"{shown(self._text(cells))}, for a footer, and left them out."
                )
            )

    def _check_joined(self) -> None:
        """Refuse other columns, which no skipping would mend, and warn of another title."""
        shape = self._structure
        for line, cells in self.pending:
            if len(set(cells) & set(shape.names) - {""}) > 1:
                problem = Unreadable("is another header than the first. Split the file there.")
                raise problem.at(f"{self._file}, line {line}", self._text(cells))
        known = set(map(_letters, shape.titles))
        for line, cells in self.titles:
            text = self._text(cells)
            if _letters(text) not in known and not _USUAL_FOOTER.match(text):
                warn(
                    DataWarning(
                        f"{self._file}: joined the table under {shown(text)}, on line {line}, to "
                        "the one before. If it is of another asset, split the file."
                    )
                )
                break

    def _text(self, cells: list[str]) -> str:
        return self._structure.separator.join(cells)


def _letters(text: str) -> str:
    return "".join(filter(str.isalpha, text))


class TextPart(Part):
    """Delimited text, or a sheet that has been written out as such."""

    def __init__(self, member: Member, options: Options) -> None:
        self.text, self.name = Text(member, options.encoding), member.name
        lines = with_quotes_closed(self._head())
        self.structure = shape = find_structure(lines, options.sep, self.name)
        self.has_header = bool(shape.names)
        self.names = shape.names or [str(column) for column in range(shape.width)]
        self._lines: list[int] = []
        rows: list[list[str]] = []
        first_problem = None
        for number, line in islice(enumerate(lines, 1), shape.first_line - 1, None):
            try:
                cells = split_line(line, shape.separator)
                if cells and shape.is_header(cells) and rows:
                    break  # another table may follow
                if cells and not shape.is_header(cells) and not shape.is_note(cells):
                    rows.append(shape.fitted(cells))
                    self._lines.append(number)
                    if len(rows) == 1:
                        self.fields = len(cells)  # with any empty ones at the end
            except Unreadable as problem:
                first_problem = first_problem or problem.at(self._place(number), line.strip())
        if not rows:
            raise first_problem or DataError(f"{self.name} has no data. Add a row for each date.")
        self.sample = [list(column) for column in zip(*rows, strict=True)]
        stated = [title for title in shape.titles if "missing" in title.lower()]
        self.missing_codes = tuple(map(float, re.findall(r"-9[9.]*9\b", " ".join(stated))))

    def place(self, row: int) -> str:
        return self._place(self._lines[row])

    def whole(self) -> Grid:
        return self._whole

    @cached_property
    def _whole(self) -> Grid:
        shape, notes = self.structure, Notes(self.structure, self.name)
        lines: list[int] = []
        columns = PackedColumns()
        line = shape.first_line
        with closing(self.text.lines()) as text:
            found = split_lines(islice(text, line - 1, None), shape.separator, line)
            try:
                for line, cells in found:
                    if notes.absorb(line, cells):
                        continue
                    if notes.titles and self._begins_another_table(line, cells):
                        break
                    for error in notes.interruptions():
                        raise error
                    try:
                        shape.check_quotes(cells)
                        columns.append(shape.fitted(cells))
                    except Unreadable as problem:
                        raise problem.at(self._place(line), shape.separator.join(cells)) from None
                    lines.append(line)
            except Unreadable as problem:
                raise DataError(f"{self._place(line)}: the text after it {problem}") from None
        if not lines:
            raise DataError(
                f"{self.name} has no row of data from line {shape.first_line} on. Check it for "
                "quotation marks that are never closed."
            )
        notes.report_footer()
        return Grid(columns, self.names, lambda row: self._place(lines[row]))

    def spread(self, column: int) -> Iterator[list[str]]:
        for first, chunk in self.text.chunks():
            lines = chunk.split(b"\n")[:-1]
            skipped = max(0, self.structure.first_line - first)
            cells = []
            for line in lines[skipped + -(first + skipped) % _STRIDE :: _STRIDE] + lines[-2:]:
                with suppress(Unreadable):
                    row = split_line(decode(line), self.structure.separator)
                    cells.append(self.structure.fitted(row)[column])
            yield cells

    def facts(self) -> dict[str, str]:
        shape, member = self.structure, self.text.member
        text = {
            "format": "text" + (f" in {member.packing}" if member.packing else ""),
            "encoding": self.text.encoding or "UTF-8, or Windows-1252 where it is not",
            "separator": {"\t": "tab", " ": "spaces"}.get(shape.separator, shape.separator),
        }
        return ({"format": "xlsx"} if member.kind == "xlsx" else text) | {
            "header": f"{len(shape.headers)} line(s)" if shape.headers else "none",
            "data start": f"line {shape.first_line}",
        }

    def _head(self) -> list[str]:
        lines: list[str] = []
        size = 0
        with closing(self.text.lines()) as text:
            for line in text:
                lines.append(line)
                size += len(line)
                if len(lines) == SAMPLE_ROWS or (size > _SAMPLE_BYTES and len(lines) > 30):
                    break
        return lines

    def _place(self, line: int) -> str:
        return f"{self.name}, line {line}"

    def _begins_another_table(self, line: int, cells: list[str]) -> bool:
        key = self.structure.key
        first, cell = self.sample[key][0], cells[min(key, len(cells) - 1)]
        if cell == first:
            warn(DataWarning(f"{self.name}: left out another table, which starts on line {line}."))
        return cell == first or (first.isdigit() and len(cell) != len(first))
