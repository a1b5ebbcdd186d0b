"""Models of a series and their fits as JSON records, and back. This too is the file format."""

from functools import partial
from typing import Any

import numpy as np

from cvol.saving._kinds import Kind, Record, kind_named, name_of
from cvol.saving._records import (
    outcome_record,
    read_outcome,
    read_sample,
    sample_record,
    try_filter,
)
from cvol.saving._values import pack, unpack
from cvol.series._arfimax import ARFIMAX
from cvol.series._arima import ARIMA
from cvol.series._data import Observations
from cvol.series._fit import SeriesFit
from cvol.series._har import HAR
from cvol.series._har_terms import needed_inputs
from cvol.series._model import Estimate


def by_arguments(cls: type, *names: str) -> Kind:
    """Return the kind of a model whose record is these arguments of its constructor."""

    def read(record: Record) -> object:
        return cls(**{name: record[name] for name in names})

    return Kind(cls, partial(_arguments, names), read)


def _arguments(names: tuple[str, ...], model: object) -> Record:
    values: dict[str, Any] = {name: getattr(model, name) for name in names}
    return values | {
        name: str(values[name]) for name in values.keys() & {"mean", "variance", "dist"}
    }


def _fit_record(fit: SeriesFit) -> Record:
    kind = str(name_of(fit.model))
    return {
        "model_kind": kind,
        "model": kind_named(kind).write(fit.model),
        "params": dict(zip(fit._names, fit._theta.tolist(), strict=True)),
        **outcome_record(fit),
        **sample_record(fit._data.sample, "values"),
        "columns": [[name, pack(column)] for name, column in fit._data.columns.items()],
    }


def _read_fit(record: Record) -> SeriesFit:
    model = kind_named(record["model_kind"]).read(record["model"])
    sample = read_sample(record, "values")
    if isinstance(model, HAR) and set(needed_inputs(model)) != dict(record["columns"]).keys():
        raise ValueError("its columns are not those that its model needs")
    columns = {name: unpack(text).reshape(len(sample.values)) for name, text in record["columns"]}
    data = Observations(sample, model.transform, columns)
    theta = np.array([record["params"][name] for name in model._names(data)], dtype=np.float64)
    fit = SeriesFit(model, data, Estimate(theta, *read_outcome(record)))
    try_filter(fit, "_one_step")
    return fit


ARIMA_MODEL = by_arguments(ARIMA, "ar", "d", "ma", "constant", "transform")
ARFIMAX_MODEL = by_arguments(ARFIMAX, "ar", "ma", "variance", "dist", "transform", "stationary")
HAR_MODEL = by_arguments(
    HAR, "lags", "jumps", "semivariance", "leverage", "quarticity", "horizon", "transform"
)
SERIES_FIT = Kind(SeriesFit, _fit_record, _read_fit)
