"""Series, labels and indexes as JSON, exactly."""

import base64
import datetime
import math
import os
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cvol._errors import DataError

Record: TypeAlias = dict[str, Any]

DEEPEST_LABEL = 32  # tuples within tuples


def pack(values: NDArray[Any], kind: str = "<f8") -> str:
    """Return a long series as Base64 of its little-endian bytes: exact, small and quick."""
    return base64.b64encode(values.astype(kind).tobytes()).decode()


def unpack(text: str, kind: str = "<f8") -> NDArray[Any]:
    """Undo `pack`."""
    return np.frombuffer(base64.b64decode(text, validate=True), kind).astype(kind[1:])


def label_record(label: object, depth: int = 0) -> Any:
    """Return a name or an index label, tagged with its type where JSON lacks that."""
    if isinstance(label, np.datetime64 | datetime.datetime):
        moment = pd.Timestamp(label)
        return {"time": moment.isoformat(), "zone": _name_of(moment.tzinfo)}  # or its offset
    if isinstance(label, np.generic):
        label = label.item()
    if isinstance(label, float) and not math.isfinite(label):
        return {"float": repr(label)}
    if label is None or isinstance(label, str | int | float):
        return label
    if isinstance(label, tuple):
        return [label_record(item, _deeper(depth)) for item in label]
    if isinstance(label, datetime.date):
        return {"date": label.isoformat()}
    if isinstance(label, pd.Period):
        return {"period": label.ordinal, "frequency": label.freqstr}
    if isinstance(label, pd.Timedelta):
        return {"duration": label.value}
    raise DataError(
        f"The label {label!r} is a {type(label).__name__}, which cannot be saved. "
        "Use text, numbers or dates for names and indexes."
    )


def read_label(record: Any, depth: int = 0) -> Any:
    """Undo `label_record`."""
    match record:
        case list():
            return tuple(read_label(item, _deeper(depth)) for item in record)
        case {"time": text, "zone": zone}:
            return pd.Timestamp(text).tz_convert(zone) if zone else pd.Timestamp(text)
        case {"float": text}:
            return float(text)
        case {"date": text}:
            return datetime.date.fromisoformat(text)
        case {"period": ordinal, "frequency": frequency}:
            return pd.Period(ordinal=ordinal, freq=frequency)
        case {"duration": nanoseconds}:
            return pd.Timedelta(nanoseconds)
        case dict():
            raise ValueError(f"{record} is no label")
    return record


def _deeper(depth: int) -> int:
    if depth == DEEPEST_LABEL:
        raise DataError(f"A label is nested beyond the limit of {DEEPEST_LABEL} levels.")
    return depth + 1


def index_record(index: "pd.Index[Any] | None") -> dict[str, Any] | None:
    """Return an index."""
    if index is None:
        return None
    record: dict[str, Any] = {"names": [label_record(name) for name in index.names]}
    if isinstance(index, pd.RangeIndex):
        return record | {"range": [index.start, index.stop, index.step]}
    if isinstance(index, pd.DatetimeIndex):
        ticks = index.tz_convert(None) if index.tz else index
        record |= {"unit": index.unit, "zone": zone_name(index.tz)}
        return record | {"times": pack(ticks.to_numpy().view(np.int64), "<i8")}
    return record | {"labels": [label_record(label) for label in index]}


def read_index(record: dict[str, Any] | None) -> "pd.Index[Any] | None":
    """Undo `index_record`."""
    if record is None:
        return None
    index: pd.Index[Any]
    if "range" in record:
        index = pd.RangeIndex(*record["range"])
    elif "times" in record:
        index = pd.DatetimeIndex(unpack(record["times"], "<i8").view(f"M8[{record['unit']}]"))
        index = index.tz_localize("UTC").tz_convert(record["zone"]) if record["zone"] else index
    else:
        labels = [read_label(label) for label in record["labels"]]
        index = pd.Index(labels, tupleize_cols=len(record["names"]) > 1)
    return index.set_names([read_label(name) for name in record["names"]])


def zone_name(zone: datetime.tzinfo | None) -> str | None:
    """Return a name that pandas reads back, or refuse a zone that has none."""
    name = _name_of(zone)
    if name is None and zone is not None:
        raise DataError(
            f"The dates are in the time zone {zone!r}, which has no name by which a file could "
            "give them back. Convert them before the fit, as with .tz_convert('Europe/Berlin')."
        )
    return name


def _name_of(zone: datetime.tzinfo | None) -> str | None:
    if zone is None:
        return None
    if rules := getattr(zone, "_filename", None):  # dateutil keeps only the path of its rules
        if os.path.isabs(rules) and "zoneinfo/" not in rules:  # /etc/localtime may be a link
            rules = os.path.realpath(rules)
        name = rules.rpartition("zoneinfo/")[2]
        return None if os.path.isabs(name) else _if_known(f"dateutil/{name}")
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return _if_known(str(name))
    offset = zone.utcoffset(None)  # None unless it is the same all year
    return None if offset is None else _if_known(str(datetime.timezone(offset)))


@lru_cache(maxsize=16)
def _if_known(name: str) -> str | None:
    try:
        return name if pd.Timestamp(0, tz=name).tzinfo else None
    except (KeyError, ValueError, TypeError, OSError):
        return None
