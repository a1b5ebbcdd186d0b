"""The cells of a text file, held compactly: as separate strings they take ten times their size."""

from collections.abc import Iterator, Mapping

_LOOSE_CELLS = 500_000  # are gathered before they are packed
_OPEN_COLUMNS = 8
_SEPARATOR = "\0"


class PackedColumns(Mapping[int, list[str]]):
    """Takes rows of one length, and gives columns. Every row must come before the first reading."""

    def __init__(self) -> None:
        self._rows: list[list[str]] = []
        self._batches: list[list[str | tuple[str, ...]]] = []  # each has a piece for each column
        self._open: dict[int, list[str]] = {}
        self._width = 0

    def append(self, cells: list[str]) -> None:
        """Add a row."""
        self._rows.append(cells)
        self._width = len(cells)
        if len(self._rows) * self._width >= _LOOSE_CELLS:
            self._batches.append([_packed(column) for column in zip(*self._rows, strict=True)])
            self._rows = []

    def __getitem__(self, column: int) -> list[str]:
        if column not in range(self._width):
            raise KeyError(column)
        if column not in self._open:
            if len(self._open) == _OPEN_COLUMNS:
                del self._open[next(iter(self._open))]
            cells: list[str] = []
            for piece in (batch[column] for batch in self._batches):
                cells += piece.split(_SEPARATOR) if isinstance(piece, str) else piece
            self._open[column] = cells + [row[column] for row in self._rows]
        return self._open[column]

    def __iter__(self) -> Iterator[int]:
        return iter(range(self._width))

    def __len__(self) -> int:
        return self._width


def _packed(cells: tuple[str, ...]) -> str | tuple[str, ...]:
    text = _SEPARATOR.join(cells)
    return text if text.count(_SEPARATOR) == len(cells) - 1 else cells
