"""From whatever a caller passes to the tables in it."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cvol._errors import DataError, ModelError
from cvol._util.frames import is_foreign
from cvol.io._delimited import TextPart
from cvol.io._files import members_of
from cvol.io._frames import memory_part, parquet_part
from cvol.io._options import Options
from cvol.io._parts import Part
from cvol.io._sheets import sheet_as_text


def groups_of(source: Any, options: Options) -> dict[str | None, list[Part]]:
    """Return the tables, under their symbols if the source is a mapping, and else under None."""
    if isinstance(source, Mapping) and source and not all(map(_is_column, source.values())):
        return {str(key): _parts(x, f"the data of {key}", options) for key, x in source.items()}
    return {None: _parts(source, "the data", options)}


def _parts(source: Any, name: str, options: Options) -> list[Part]:
    if isinstance(source, Iterator) and not _is_file(source):
        source = list(source)
    is_list = isinstance(source, list | tuple) and not any(map(_is_column, source))
    parts: list[Part] = []
    for number, item in enumerate(source if is_list else [source]):
        if _is_file(item):
            parts += _file_parts(item, options)
        else:
            parts.append(memory_part(item, f"{name}[{number}]" if is_list else name))
    if not parts:
        raise DataError("The list of files is empty. Check the pattern that made it.")
    for unused, kinds in (("sheet", ["xlsx"]), ("sep", ["text"]), ("encoding", ["text"])):
        formats = {part.facts()["format"].split()[0] for part in parts}
        if getattr(options, unused) is not None and formats.isdisjoint(kinds):
            raise ModelError(f"{unused}= is for {kinds[0]} files, unlike {parts[0].name}. Drop it.")
    return parts


def _file_parts(file: Any, options: Options) -> Iterator[Part]:
    for member in members_of(file):
        if member.kind == "parquet":
            yield parquet_part(member)
        elif member.kind == "xlsx":
            text = sheet_as_text(member, options.sheet)
            yield TextPart(text, replace(options, sep=",", encoding=None))
        else:
            yield TextPart(member, options)


def _is_file(item: Any) -> bool:
    return isinstance(item, str | os.PathLike) or callable(getattr(item, "read", None))


def _is_column(item: Any) -> bool:
    """Return whether the item is a sequence of single values, rather than a source of its own."""
    if is_foreign(item):
        return not (hasattr(item, "schema") or hasattr(item, "columns"))
    if isinstance(item, pd.Series):
        return item.index.dtype.kind in "iu"
    if isinstance(item, list | tuple):
        return bool(item) and all(map(pd.api.types.is_scalar, item[:3])) and not _is_path(item[0])
    return isinstance(item, np.ndarray | pd.Index) and item.ndim == 1 and not item.dtype.names


def _is_path(item: Any) -> bool:
    return isinstance(item, str) and (os.path.exists(item) or item[-4:].strip(".").islower())
