"""The parts that the records of fits and states share.

What is written here is the file format: a change needs a new version and a migration.
"""

import math
from datetime import timedelta

import numpy as np
import pandas as pd

from cvol._base.dates import DateGuard
from cvol._base.fit import Estimate
from cvol._errors import ConvergenceWarning, DataWarning, ModelWarning
from cvol._util.arguments import Floats
from cvol._util.sample import Sample
from cvol.saving._values import (
    Record,
    index_record,
    label_record,
    pack,
    read_index,
    read_label,
    unpack,
    zone_name,
)

_WARNINGS = {kind.__name__: kind for kind in (DataWarning, ModelWarning, ConvergenceWarning)}


def params_record(names: tuple[str, ...], theta: Floats) -> Record:
    """Return the parameters by name. Those of a member that an ensemble leaves out are absent."""
    pairs = zip(names, theta.tolist(), strict=True)
    return {"params": {name: value for name, value in pairs if not math.isnan(value)}}


def read_params(record: Record, names: tuple[str, ...]) -> Floats:
    """Undo `params_record`."""
    return np.array([record["params"][name] for name in names], dtype=np.float64)


def estimate_record(found: Estimate) -> Record:
    """Return what every kind of fit knows of its search."""
    return {
        "loglik": found.loglik,
        "verdict": found.status,
        "at_bounds": found.at_bounds,
        "fixed": found.fixed,
        "warnings": [[type(warning).__name__, str(warning)] for warning in found.warnings],
    }


def read_estimate(record: Record, theta: Floats) -> Estimate:
    """Undo `estimate_record`."""
    return Estimate(
        theta,
        loglik=record["loglik"],
        status=record["verdict"],
        at_bounds=tuple(record["at_bounds"]),
        fixed=tuple(record["fixed"]),
        warnings=[_WARNINGS[kind](text) for kind, text in record["warnings"]],
    )


def sample_record(sample: Sample, key: str) -> Record:
    """Return a sample, with its values under `key`."""
    return {
        "name": label_record(sample.name),
        "first_row": sample.offset,
        "mean": sample.mean,
        "deviation": sample.deviation,
        "index": index_record(sample.labels),
        "fitted": sample.fitted,
        key: pack(sample.values),
    }


def read_sample(record: Record, key: str) -> Sample:
    """Undo `sample_record`."""
    values, index = unpack(record[key]), read_index(record["index"])
    if not len(values):
        raise ValueError("it holds no observations")
    if index is not None and len(index) != len(values):
        raise ValueError(f"the index and the {key} differ in length")
    return Sample(
        values,
        labels=index,
        offset=record["first_row"],
        name=read_label(record["name"]),
        mean=record["mean"],
        deviation=record["deviation"],
        given_length=len(values),
        fitted=read_fitted(record, len(values)),
    )


def read_fitted(record: Record, length: int) -> int | None:
    """Return how many periods an extended fit had before. Format 1 has no such fits."""
    fitted: int | None = record.get("fitted")
    if fitted is not None and not 1 < fitted < length:
        raise ValueError(f"its 'fitted' cannot be {fitted}")
    return fitted


def guard_record(guard: DateGuard) -> Record:
    """Return the last date of a state, and how later ones are judged."""
    return {
        "last_date": label_record(guard.last),
        "daily": guard.daily,
        "zone": zone_name(guard.zone),
        "gap_seconds": None if guard.gap == timedelta.max else guard.gap.total_seconds(),
        "least_seconds": guard.least.total_seconds(),
    }


def read_guard(record: Record) -> DateGuard:
    """Undo `guard_record`."""
    zone, gap = pd.Timestamp(0, tz=record["zone"]).tzinfo, record["gap_seconds"]
    gap = timedelta.max if gap is None else timedelta(seconds=gap)
    last = read_label(record["last_date"])
    if last is not None and not (isinstance(last, pd.Timestamp) and 1 <= last.year <= 9999):
        raise ValueError(f"its 'last_date' cannot be {record['last_date']!r:.60}")
    return DateGuard(
        last, record["daily"], zone, gap, timedelta(seconds=record.get("least_seconds", 0))
    )


def read_watches(record: Record, count: int) -> Floats:
    """Return a row of `Watch.numbers` for each of so many series."""
    rows = unpack(record["watch"]).reshape(count, 9)
    if not ((rows[:, :4] >= 0).all() and np.isin(rows[:, 7:], range(4)).all()):
        raise ValueError("its 'watch' holds what no returns can have left")
    return rows
