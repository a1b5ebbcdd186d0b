"""Tables whose columns have types: pandas, NumPy and Arrow data, and Parquet files."""

import datetime
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from cvol._errors import DataError
from cvol._util.extras import optional_module
from cvol._util.frames import as_pandas
from cvol._util.inputs import in_native_order
from cvol.io._files import Member
from cvol.io._grid import Grid, cell_text
from cvol.io._parts import SAMPLE_ROWS, Part

CHUNK = 1 << 16

_Chunks: TypeAlias = Callable[[Sequence[int]], Iterator[pd.DataFrame]]


class FramePart(Part):
    """A table that gives chosen columns in chunks."""

    def __init__(self, name: str, kind: str, names: Sequence[object], chunks: _Chunks) -> None:
        self.name, self._kind, self._chunks = name, kind, chunks
        self.names = [
            " ".join(map(str, x)).strip() if isinstance(x, tuple) else str(x) for x in names
        ]
        self.has_header = self.names != [str(column) for column in range(len(names))]
        with closing(chunks(range(len(names)))) as frames:  # type: ignore[type-var]
            self._head = next(frames, pd.DataFrame()).iloc[:SAMPLE_ROWS]
        if self._head.empty:
            raise DataError(f"{name} has no data. Add a row for each date.")
        self.sample = [list(map(cell_text, cells.array)) for _, cells in self._head.items()]

    def place(self, row: int) -> str:
        return f"{self.name}, row {row}"

    def grids(self, columns: Sequence[int]) -> Iterator[Grid]:
        """Yield the columns, a chunk at a time."""
        first = 0
        for frame in self._chunks(columns):
            yield self._grid(frame, columns, first)
            first += len(frame)

    def whole(self) -> Grid:
        columns = range(len(self.names))
        return self._grid(pd.concat(self._chunks(columns)), columns, 0)

    def spread(self, column: int) -> Iterator[list[str]]:
        return (grid.texts(column) for grid in self.grids([column]))

    def facts(self) -> dict[str, str]:
        return {"format": self._kind}

    def zone_of(self, column: int) -> datetime.tzinfo | None:
        return getattr(self._head.dtypes.iloc[column], "tz", None)

    def holds_text(self, column: int) -> bool:
        return bool(self._head.dtypes.iloc[column].kind in "OSU")

    def _grid(self, frame: pd.DataFrame, columns: Sequence[int], first: int) -> Grid:
        cells = dict(zip(columns, (x for _, x in frame.items()), strict=True))
        return Grid({**cells}, self.names, lambda row: self.place(first + row))


def parquet_part(member: Member) -> FramePart:
    """Return a Parquet file, which is read a row group at a time."""
    arrow, parquet = (optional_module(name, "arrow") for name in ("pyarrow", "pyarrow.parquet"))

    def batches(names: list[str] | None) -> Iterator[Any]:
        try:
            with member.open() as stream:
                file = parquet.ParquetFile(stream, pre_buffer=False)
                yield file.schema_arrow.names
                for group in range(file.num_row_groups):
                    yield from file.iter_batches(CHUNK, [group], names, use_threads=False)
        except (arrow.ArrowException, OSError) as error:
            raise DataError(f"{member.name} is damaged ({error}). Get the file again.") from None

    def chunks(columns: Sequence[int]) -> Iterator[pd.DataFrame]:
        wanted = [names[column] for column in columns]
        reader = batches(wanted)
        next(reader)
        return _from_arrow(batch.select(wanted) for batch in reader)

    names = next(batches(None))
    return FramePart(member.name, "Parquet", names, chunks)


def memory_part(data: Any, name: str) -> FramePart:
    """Return pandas, NumPy or Arrow data."""
    if not isinstance(data, pd.DataFrame | pd.Series) and hasattr(data, "__arrow_c_stream__"):
        table = optional_module("pyarrow", "arrow").table(data)
        return FramePart(
            name,
            "Arrow",
            table.column_names,
            lambda columns: _from_arrow(table.select(list(columns)).to_batches(CHUNK)),
        )
    frame = _as_frame(data, name)
    return FramePart(name, "table in memory", list(frame), partial(_slices, frame))


def _as_frame(data: Any, name: str) -> pd.DataFrame:
    if isinstance(data, pd.Series):
        data = data.to_frame("price" if data.name is None else data.name)
    if isinstance(data, pd.DataFrame):
        has_dates = any(dtype.kind == "M" for dtype in data.dtypes)
        is_plain = data.index.dtype.kind in "iu" and data.index.name is None
        if is_plain and (has_dates or not len(data) or data.index.max() < 170_000 + len(data)):
            return data
        return data.reset_index(allow_duplicates=True)
    try:
        if isinstance(data, tuple | list):
            names = {2: ("time", "price"), 3: ("time", "price", "symbol")}[len(data)]
            data = dict(zip(names, data, strict=True))
        if isinstance(data, dict):
            return pd.DataFrame(
                {key: pd.Series(as_pandas(x)).array for key, x in data.items()}, copy=False
            )
        if isinstance(data, np.ndarray):
            return pd.DataFrame(data)
    except (KeyError, ValueError, TypeError):
        pass
    raise DataError(
        f"cvol cannot read {name}, a {type(data).__name__}. Pass paths, a pandas or Arrow table, "
        "an array, or (times, prices) of equal length."
    )


def _slices(frame: pd.DataFrame, columns: Sequence[int]) -> Iterator[pd.DataFrame]:
    for first in range(0, len(frame), CHUNK):
        yield in_native_order(frame.iloc[first : first + CHUNK]).iloc[:, list(columns)]


def _from_arrow(batches: Any) -> Iterator[pd.DataFrame]:
    for batch in batches:
        if batch.num_rows:
            yield batch.to_pandas(ignore_metadata=True, date_as_object=False, use_threads=False)
