"""Pickles of release 0.1.0 still open, and new ones name only paths that can stay."""

import io
import json
import pickle
import pkgutil
import subprocess
import sys
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import cvol
from cvol import compat
from cvol.saving._pickles import PARTS
from tests.saving.results import RETURNS, figures, results
from tests.saving.test_released import RELEASES, opened
from tests.support import public_calls

OLD = Path(__file__).parents[1] / "saved" / "pickles-0.1.0"
RECORDED = json.loads((OLD / "figures.json").read_text(encoding="utf-8"))
PACKAGES = {"cvol", "cvol.saving", *(f"cvol.{name}" for name in cvol.__all__)}


def modules_named(item):
    """Those of cvol in the item's pickle, which must load."""
    found = set()

    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            found.add(module)
            return super().find_class(module, name)

    Recorder(io.BytesIO(pickle.dumps(item))).load()
    return {module for module in found if module.partition(".")[0] == "cvol"}


@pytest.mark.parametrize("name", RECORDED)
def test_an_old_result_gives_its_figures_and_pickles_by_paths_that_can_stay(name):
    item = opened(OLD / f"{name}.pickle")
    assert modules_named(item) <= PACKAGES
    for copy in (item, pickle.loads(pickle.dumps(item))):
        assert_allclose(figures(name, copy), RECORDED[name], rtol=1e-9)
    assert type(item) is type(results()[name])


@pytest.mark.parametrize("path", sorted(RELEASES[0].glob("*.pickle")), ids=lambda path: path.stem)
def test_a_released_pickle_is_written_again_by_paths_that_can_stay(path):
    assert modules_named(opened(path)) <= PACKAGES


@pytest.mark.filterwarnings("ignore::cvol.ModelWarning", "ignore::cvol.DataWarning")
def test_no_result_names_a_private_module():
    items = [*results().values(), *(call() for call in public_calls.calls().values())]
    items += [public_calls.fitted(name).state() for name in ("garch", "sv", "swarch", "dcc")]
    items += [public_calls.fitted("garch").diagnostics(), cvol.DataError("text")]
    for variance, dist in (
        ("egarch", "ged"),
        ("harch", "skewt"),
        ("figarch", "t"),
        ("aparch", "t"),
    ):
        fit = compat.arch_model(RETURNS, vol=variance, dist=dist, rescale=False).fit(disp="off")
        items += [fit, fit.summary(), fit.forecast(horizon=2, method="simulation")]
    assert modules_named(items) <= PACKAGES


def test_every_public_class_is_named_by_its_package():
    packages = [cvol, *(getattr(cvol, name) for name in cvol.__all__)]
    for package in (x for x in packages if isinstance(x, type(cvol))):
        for name in package.__all__:
            if isinstance(cls := getattr(package, name), type):
                assert modules_named(cls) <= PACKAGES, name


@pytest.mark.parametrize("name", PARTS)
def test_each_part_is_where_the_table_says(name):
    cls = pkgutil.resolve_name(PARTS[name])
    assert (cls.__module__, cls.__qualname__) == ("cvol.saving", name)


def test_pickles_open_in_a_process_that_has_not_imported_cvol(tmp_path):
    old, new = RELEASES[0] / "swarch_fit.pickle", tmp_path / "state.pickle"
    new.write_bytes(pickle.dumps(opened(old).state()))
    code = "import pickle, sys\nfor x in sys.argv[1:]: print(pickle.load(open(x, 'rb')).nobs)"
    output = subprocess.check_output([sys.executable, "-c", code, old, new], text=True)
    assert output.split() == ["400", "400"]


def test_only_retired_modules_are_made_up():
    with pytest.raises(ModuleNotFoundError):
        __import__("cvol.risk._never")
    with pytest.raises(AttributeError, match="No class 'Never'"):
        pkgutil.resolve_name("cvol.estimation._result:Never")
