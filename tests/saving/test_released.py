"""The two promises: released programs keep working, and what they saved keeps opening.

`released/README.md` says what each release recorded. Those files are never edited.
"""

import inspect
import json
import math
import pickle
import pkgutil
from inspect import Parameter
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import cvol
from cvol.cli._main import build_parser
from cvol.io._options import Reading, TickReading
from cvol.realized._source import TickOptions
from tests.support import shared

FOLDER = Path(__file__).parents[1] / "released"
RELEASES = sorted(path for path in FOLDER.iterdir() if path.is_dir())
BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
BY_NAME = ("KEYWORD_ONLY", "POSITIONAL_OR_KEYWORD")
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text(encoding="utf-8"))


def parameters(function):
    """Rows of name, kind and default, as in surface.json."""
    return [
        [x.name, x.kind.name, None if x.default is Parameter.empty else repr(x.default)]
        for x in inspect.signature(function).parameters.values()
        if x.name != "self"
    ]


def broken_calls(before, now):
    """How a call that suited the earlier parameters could fail, or mean something else."""
    positional = [row for row in now if row[1] in BY_POSITION]
    served = []
    for position, (name, kind, default) in enumerate(before):
        if kind in BY_POSITION:
            found = positional[position : position + 1]
        elif kind in BY_NAME:
            found = [row for row in now if row[0] == name]
        else:
            found = [row for row in now if row[1] == kind]
        if not found or (kind in BY_NAME and (found[0][0] != name or found[0][1] not in BY_NAME)):
            yield f"{name} has gone or moved"
        elif default is not None and found[0][2] != default:
            yield f"{name} has another default"
        served += found
    for row in now:
        if row not in served and row[2] is None and not row[1].startswith("VAR_"):
            yield f"{row[0]} is new and required"


def exists(name):
    owner, _, last = name.rpartition(".")
    owner = pkgutil.resolve_name(owner)
    if inspect.ismodule(owner):
        return last in owner.__all__ and hasattr(owner, last)
    return hasattr(owner, last) or any(last in inspect.get_annotations(x) for x in owner.__mro__)


@each_release
def test_every_name_takes_the_calls_that_it_took(release):
    breaks = {}
    for name, before in recorded(release, "surface")["python"].items():
        if not exists(name):
            breaks[name] = ["has gone"]
        elif before is not None:
            breaks[name] = list(broken_calls(before, parameters(pkgutil.resolve_name(name))))
    assert {name: found for name, found in breaks.items() if found} == {}


@pytest.mark.parametrize(
    ("later", "is_break"),
    [
        (lambda a, b=1, new=0, *, c=2, newer=0, **options: 0, False),
        (lambda a=0, b=1, c=2, **renamed: 0, False),
        (lambda a, new=0, b=1, *, c=2, **options: 0, True),
        (lambda a, *, b=1, c=2, **options: 0, True),
        (lambda a, /, b=1, *, c=2, **options: 0, True),
        (lambda renamed, b=1, *, c=2, **options: 0, True),
        (lambda a, b=1, *, c=3, **options: 0, True),
        (lambda a, b, *, c=2, **options: 0, True),
        (lambda a, b=1, *, c=2, new, **options: 0, True),
        (lambda a, b=1, **options: 0, True),
        (lambda a, b=1, *, c=2: 0, True),
    ],
)
def test_a_break_is_told_from_an_addition(later, is_break):
    before = parameters(lambda a, b=1, *, c=2, **options: 0)
    assert any(broken_calls(before, parameters(later))) == is_break


def test_the_keywords_that_no_signature_shows_remain():
    reading = {"time_column", "keep", "layout", "sep", "decimal", "encoding", "sheet", "dayfirst"}
    reading |= {"time_unit", "date", "source_tz"}
    ticks = reading | {"column", "quote_columns", "symbol_column", "on_bad_rows", "workers"}
    realized = ticks | {"hours", "tz", "early_closes", "symbols", "presort"}
    assert reading <= set(Reading.__annotations__)
    assert ticks <= set(TickReading.__annotations__)
    assert realized <= set(TickOptions.__annotations__)


def arguments_by_command():
    """Each spelling of each argument: its count of values, default, necessity and choices."""
    (commands,) = (x.choices for x in build_parser()._actions if x.dest == "command")
    return {
        command: {
            name: [x.nargs, repr(x.default), x.required, x.choices and list(x.choices)]
            for x in parser._actions
            for name in x.option_strings or [x.dest]
        }
        for command, parser in commands.items()
    }


@each_release
def test_every_command_has_the_flags_that_it_had(release):
    now, before = arguments_by_command(), recorded(release, "surface")["commands"]
    lost = {
        (command, x) for command, flags in before.items() for x in flags if x not in now[command]
    }
    # The record took that one from the words 'cvol fit --save' in the help. It was never a flag.
    assert lost <= {("update", "--save")}


@each_release
def test_every_flag_takes_what_it_took(release):
    now, before = arguments_by_command(), recorded(FOLDER.parent / "saved", f"flags-{release.name}")
    for command, arguments in before.items():
        for name, (count, default, required, choices) in arguments.items():
            found = now[command][name]
            assert found[:2] == [count, default], (command, name)
            assert required or not found[2], (command, name)
            assert found[3] is None or set(choices) <= set(found[3]), (command, name)
        assert not [name for name, x in now[command].items() if x[2] and name not in arguments]


def figures(name, item):
    """What the release's README lists for this object."""
    weights = {"USD": 0.5, "JPY": 0.2, "GBP": 0.3}
    if name == "state":
        item.update(-0.01, "2025-01-03")
    if name in ("book_state", "dcc_state"):
        risk = item.update({"USD": 0.004, "JPY": -0.01, "GBP": 0.001}, "2025-01-03")
    match name:
        case "model":
            return [item.fit(cvol.log_returns(cvol.datasets.euro_rates()["USD"])[-1000:]).loglik]
        case "fit" | "egarch_fit" | "state":
            by_fhs = item.value_at_risk(0.99, method="fhs")
            return [item.value_at_risk(0.99), item.expected_shortfall(0.975), by_fhs]
        case "sv_fit" | "swarch_fit":
            return [item.value_at_risk(0.99), item.expected_shortfall(0.975), 0.0]
        case "book":
            return [fit.value_at_risk(0.99) for fit in item.values()]
        case "book_state":
            return risk["value_at_risk"]
        case "dcc_fit" | "dcc_state":
            return [item.value_at_risk(weights), item.expected_shortfall(weights, method="fhs")]
        case "arima_fit" | "har_fit":
            return item.forecast(3).mean
        case "compat_result":
            return item.forecast(horizon=3).variance.iloc[-1]
        case "accumulator":
            return [item.rv]


def opened(path):
    if path.suffix == ".json":
        return cvol.load(path)
    if int(pd.__version__.partition(".")[0]) < 3 and b"pandas" in path.read_bytes():
        pytest.skip("pandas does not promise to open the pickles of a later pandas")
    return pickle.loads(path.read_bytes())


@pytest.mark.parametrize(
    "path",
    [path for path in sorted(FOLDER.glob("*/*")) if path.stem not in ("surface", "figures")],
    ids=lambda path: f"{path.parent.name}/{path.name}",
)
def test_what_was_saved_gives_the_same_figures_and_can_be_saved_again(path, tmp_path):
    again = tmp_path / path.name
    if path.suffix == ".json":
        cvol.save(opened(path), again)
    else:
        again.write_bytes(pickle.dumps(opened(path)))
    expected = recorded(path.parent, "figures")[path.stem]
    for file in (path, again):
        assert_allclose(figures(path.stem, opened(file)), expected, rtol=1e-9)


def everything_in(item, release):
    """Each released attribute of the object, and what it says of itself, as exact text."""
    kind, found = type(item).__name__, {}
    for name, takes in recorded(release, "surface")["python"].items():
        *_, owner, attribute = name.split(".")
        if owner == kind and takes is None:
            found[attribute] = getattr(item, attribute)
        elif owner == kind and attribute in ("summary", "std_errors"):
            found[attribute] = getattr(item, attribute)()
    assert found
    return {
        name: value.to_csv() if isinstance(value, pd.Series | pd.DataFrame) else str(value)
        for name, value in found.items()
    }


@pytest.mark.filterwarnings("ignore::cvol.ModelWarning")  # about errors of parameters on a bound
@pytest.mark.parametrize("path", sorted(FOLDER.glob("*/*.pickle")), ids=lambda path: path.stem)
def test_a_pickle_opens_whole_and_equals_the_saved_file(path):
    found = everything_in(opened(path), path.parent)
    if (twin := path.with_suffix(".json")).exists():
        assert found == everything_in(opened(twin), path.parent)


@each_release
def test_a_pickled_accumulator_takes_more_ticks(release):
    live = opened(release / "accumulator.pickle")
    before, tomorrow = live.table(), live.date + pd.Timedelta("1 day 10:00:00")
    live.update(pd.date_range(tomorrow, periods=2, freq="5min"), [100.0, 101.0])
    assert live.table().iloc[:-1].equals(before)
    assert live.rv == pytest.approx(math.log(1.01) ** 2, rel=1e-9)


@each_release
def test_no_recorded_object_is_missing(release):
    pickled = {path.stem for path in release.glob("*.pickle")}
    assert pickled == set(recorded(release, "figures"))


@each_release
def test_the_copy_is_the_record(release):
    original = shared.path(f"released/{release.name}")
    contents = [
        {x.name: x.read_bytes() for x in folder.iterdir()} for folder in (release, original)
    ]
    assert contents[0] == contents[1]
