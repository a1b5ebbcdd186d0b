"""What one package uses of another's private members is declared, and no folder loses its speed."""

import ast
import importlib
from collections import defaultdict
from functools import cache
from pathlib import Path

import pytest

import cvol
from cvol._core.dispatch import SIMD

ROOT = Path(cvol.__file__).parent
CONTRACTS = ("_base", "components")
OF_PYTHON = {"_replace", "_asdict", "_fields", "_getframe", "_repr_html_"}
# The members of other classes that packages above them may use
SHARED = {
    ("garch", "Model"): {"_layout"},
    ("garch", "Fit"): {"_setup"},
    ("series", "SeriesModel"): {"_counted"},
    ("series", "SeriesFit"): {"_data"},
    ("multivariate", "MultivariateModel"): {"_margin_models", "_transform"},
    ("multivariate", "MultivariateFit"): {"_marginal", "_normal_scores", "_filtered"},
    ("multivariate", "MultivariateState"): {"_guard", "_tally", "_asset_watches"},
    ("risk", "Backtest"): {"_name", "_spec"},
    ("evaluation", "Comparison"): {"_judging"},
}


def trees():
    for path in ROOT.rglob("*.py"):
        yield path.relative_to(ROOT).parts[0], ast.parse(path.read_text(encoding="utf-8"))


def declared_in(cls):
    for node in cls.body:
        if isinstance(node, ast.FunctionDef):
            yield node.name
        elif isinstance(node, ast.AnnAssign):
            yield node.target.id


@cache
def survey():
    """The members that each class declares, those that each package owns, and those it uses."""
    declared, owned, used = {}, defaultdict(set), defaultdict(set)
    for package, tree in trees():
        for node in ast.walk(tree):
            if isinstance(node, ast.ClassDef):
                declared[package, node.name] = set(declared_in(node))
                owned[package] |= declared[package, node.name]
            elif isinstance(node, ast.Attribute) and node.attr[0] == "_" and node.attr[1] != "_":
                is_own = isinstance(node.value, ast.Name) and node.value.id in ("self", "cls")
                (owned if is_own else used)[package].add(node.attr)
    return declared, owned, used


def test_no_package_reaches_into_the_fields_of_another():
    declared, owned, used = survey()
    allowed = OF_PYTHON.union(*SHARED.values())
    allowed = allowed.union(*(x for (package, _), x in declared.items() if package in CONTRACTS))
    reaches = {package: names - owned[package] - allowed for package, names in used.items()}
    assert {package: names for package, names in reaches.items() if names} == {}


def test_what_is_shared_is_declared_by_its_class():
    declared, _, _ = survey()
    assert all(set(names) <= declared[cls] for cls, names in SHARED.items())


def test_no_package_imports_a_private_name_of_another():
    found = [
        (package, node.module, alias.name)
        for package, tree in trees()
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom) and node.module.startswith("cvol.")
        for alias in node.names
        if alias.name[0] == "_" and alias.name[1] != "_" and node.module.split(".")[1] != package
    ]
    assert found == []


@pytest.mark.skipif(SIMD != "avx2", reason="only the baseline path is in use")
def test_every_folder_of_kernels_prefers_its_vector_build():
    folders = [path.parent for path in ROOT.glob("_core/**/_avx2") if any(path.glob("*.*"))]
    assert folders
    for folder in folders:
        package = importlib.import_module(".".join(folder.relative_to(ROOT.parent).parts))
        assert Path(package.__path__[0]).name == "_avx2", folder
