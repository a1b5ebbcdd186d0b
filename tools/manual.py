"""Write the parts of the manual that come from the code: two pages, and two pictures."""

import inspect
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from types import ModuleType

import cvol
from cvol.io._options import Reading, TickReading
from cvol.realized._source import TickOptions
from tools import family_table, layers

DOCS = Path(__file__).resolve().parents[1] / "docs"
HEADING = """# API reference

Every public name, with its arguments. `help(name)` gives its formula, units and options. Whatever
is not on this page is private. `make docs` writes it from the code.
"""
KEYWORDS = {
    "`**reading` of series and tables": Reading,
    "`**reading` of ticks": TickReading,
    "`**options` in `cvol.realized`": TickOptions,
}


def reference() -> str:
    """Return the page."""
    modules = [cvol, *(x for x in members(cvol).values() if isinstance(x, ModuleType))]
    links = " · ".join(f"[{x.__name__}](#{x.__name__.replace('.', '')})" for x in modules)
    lines = [HEADING, links]
    for module in modules:
        lines += ["", f"## {module.__name__}", "", "| Name | What it is |", "|---|---|"]
        for name, item in members(module).items():
            if inspect.isclass(item) or inspect.isroutine(item):
                lines.append(f"| `{name}{arguments(item)}` | {summary(item)} |")
            if inspect.isclass(item) and (found := list(attributes(item))):
                lines[-1] = f"{lines[-1][:-2]}<br>{', '.join(found)} |"
    lines += ["", "## Keywords", "", "| Taken by | Names |", "|---|---|"]
    for takers, keywords in KEYWORDS.items():
        lines.append(f"| {takers} | {', '.join(f'`{x}`' for x in keywords.__annotations__)} |")
    return "\n".join(lines) + "\n"


def members(module: ModuleType) -> dict[str, object]:
    """Return what a module exports, in alphabetical order."""
    return {name: getattr(module, name) for name in sorted(module.__all__, key=str.lower)}


def attributes(cls: type) -> Iterator[str]:
    """Yield the public methods and properties that cvol gives a class."""
    owned = {
        name: item
        for base in reversed(cls.__mro__)
        if base.__module__.startswith("cvol")
        for name, item in (
            *dict.fromkeys(inspect.get_annotations(base)).items(),
            *vars(base).items(),
        )
        if not name.startswith("_")
    }
    for name, item in sorted(owned.items()):
        is_method = inspect.isroutine(item) and not isinstance(item, cached_property)
        yield f"`.{name}{arguments(getattr(cls, name)) if is_method else ''}`"


def is_result(cls: type) -> bool:
    """Return whether only cvol makes objects of this class, so that its constructor is private."""
    return issubclass(cls, Exception) or cls.__name__.endswith(
        (
            *("Fit", "Forecast", "Forecasts", "Result", "State", "Test", "Backtest", "Book"),
            *("Comparison", "Selection", "Set", "Simulations", "Light", "Profits", "Greeks"),
            *("Price", "MultivariateModel", "Estimate", "Paths", "Zarnowitz"),
        )
    )


def arguments(item: object) -> str:
    """Return a signature without its annotations."""
    if inspect.isclass(item) and is_result(item):
        return ""
    bare = [
        x.replace(annotation=x.empty)
        for x in inspect.signature(item).parameters.values()
        if x.name != "self"
    ]
    return str(inspect.Signature(bare))


def summary(item: object) -> str:
    """Return the first line of a docstring, fit for a table."""
    return inspect.getdoc(item).splitlines()[0].replace("``", "`").replace("|", "\\|")


def generated() -> dict[str, str]:
    """Return the text of each file that follows from the code alone."""
    return {
        "api.md": reference(),
        "families.md": family_table.page(),
        "layers.svg": layers.picture(),
    }


def draw_picture() -> None:
    """Draw the README's backtest."""
    prices = cvol.datasets.euro_rates()["USD"].rename("US dollars per euro")
    test = cvol.backtest(cvol.Ensemble(), cvol.log_returns(prices))
    figure = test.plot(0.99)
    figure.set_size_inches(8, 3.4)
    figure.savefig(DOCS / "backtest.png", dpi=110)


if __name__ == "__main__":
    for name, text in generated().items():
        (DOCS / name).write_text(text, encoding="utf-8")
    draw_picture()
