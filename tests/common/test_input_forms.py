"""However the same numbers are stored, the result is the same, and the input is left alone."""

import copy
import warnings

import numpy as np
import pandas as pd
import pytest

from tests.support.public_calls import calls, numbers

pytestmark = pytest.mark.filterwarnings("ignore::cvol.DataWarning", "ignore::cvol.ModelWarning")


def read_only(values):
    values.flags.writeable = False
    return values


def strided(values):
    return np.repeat(values[::-1], 3, axis=0)[::-3]


def unaligned(values):
    shifted = np.frombuffer(bytearray(b"\0" + values.tobytes()), offset=1)
    return shifted.reshape(values.shape)


def cast(*kinds):
    """Return a conversion to the first of these types that holds the values exactly."""

    def convert(values):
        with np.errstate(invalid="ignore"):
            forms = (values.astype(kind) for kind in kinds)
            return next((x for x in forms if np.array_equal(x, values, equal_nan=True)), values)

    return convert


ARRAYS = {
    "read-only in Fortran order": lambda values: read_only(np.asfortranarray(values)),
    "strided": strided,
    "unaligned": unaligned,
    "float32": cast("float32"),
    "integer": cast("int16", "uint32", "int64"),
}
UNDER_PANDAS = {"read-only and strided": lambda x: read_only(strided(x)), "swapped": cast(">f8")}
EXTENSIONS = ["Float64", "Int64", "float32[pyarrow]"]
# Slow, and read by the same code as a quicker call
LEFT_OUT = ("msgarch", "vech", "egarch", "aparch", "figarch")
NEED_LABELS = ("align", "monthly_volatility", "fit_many")
with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    CALLS = {
        name: call
        for name, call in calls().items()
        if name not in LEFT_OUT
        and any(hasattr(x, "shape") for x in (*call.args, *call.keywords.values()))
    }


def bare(data, layout):
    is_named = isinstance(data, pd.DataFrame) and {"close", "price"} & set(data)
    if is_named or isinstance(getattr(data, "index", None), pd.MultiIndex):
        return labelled(data, layout)
    return layout(np.array(data, order="C"))


def labelled(data, layout):
    if isinstance(data, np.ndarray):
        return layout(data.copy())
    if isinstance(data, pd.Series):
        return pd.Series(layout(np.array(data)), data.index, name=data.name, copy=False)
    if (data.dtypes == "float64").all():
        return pd.DataFrame(layout(np.array(data, order="C")), data.index, data.columns, copy=False)
    columns = {x: labelled(data[x], layout) if data[x].dtype == float else data[x] for x in data}
    return pd.DataFrame(columns, copy=False)


def extended(data, kind):
    if isinstance(data, pd.DataFrame):
        return pd.DataFrame({name: extended(data[name], kind) for name in data})
    if isinstance(data, np.ndarray) or data.dtype != float:
        return data
    holder = "int64" if "int" in kind.lower() else "float32" if "32" in kind else "float64"
    return data.astype(kind) if cast(holder)(data.dropna().to_numpy()).dtype == holder else data


def outcome(call, convert, form):
    given = dict(enumerate(call.args)) | call.keywords
    data = {key: convert(x, form) for key, x in given.items() if hasattr(x, "shape")}
    before, given = copy.deepcopy(data), given | data
    writeable = {key: getattr(x.flags, "writeable", None) for key, x in data.items()}
    positional = [given.pop(i) for i in range(len(call.args))]
    result = call.func(*positional, **given)
    for key, value in data.items():
        if isinstance(value, np.ndarray):
            assert value.tobytes() == before[key].tobytes()
            assert value.flags.writeable == writeable[key]
        else:
            assert value.equals(before[key])
    return numbers(result)


def check(call, convert, forms, expected):
    assert np.isfinite(expected).any()
    for name, form in forms.items():
        np.testing.assert_array_equal(outcome(call, convert, form), expected, err_msg=name)


@pytest.mark.parametrize("name", CALLS)
def test_pandas(name):
    pytest.importorskip("pyarrow")
    expected = numbers(CALLS[name]())
    check(CALLS[name], labelled, UNDER_PANDAS, expected)
    check(CALLS[name], extended, {kind: kind for kind in EXTENSIONS}, expected)


@pytest.mark.parametrize("name", [x for x in CALLS if not x.startswith((*NEED_LABELS, "ragged"))])
def test_arrays(name):
    forms = ARRAYS | {"swapped": cast(">f8")}
    check(CALLS[name], bare, forms, outcome(CALLS[name], bare, np.asarray))
