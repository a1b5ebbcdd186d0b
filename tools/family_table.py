"""The manual's page on what each family can do, from the families' own declarations."""

from collections.abc import Callable, Iterable

from cvol._base.model import Capabilities
from cvol._families import FAMILIES, Family

HEADING = """# What each family can do

cvol has several families of models, and they share one interface. `make docs` writes this page
from what each family declares in the code. Whatever a family lacks is refused with an error that
says why.

Every fit has `params`, `summary()`, `std_errors()`, `param_covariance()`, `pvalues()`,
`conf_int()`, `wald()`, `r_squared`, `forecast()` and `extend()`; see [Fitting](fitting.md). Every
model has `filter()` and `simulate()`. Every fit of returns also has `diagnostics()`, `persistence`
and `half_life`. Models, fits and states all [save](production.md#saving) and pickle.
"""
DATA = {
    "returns": "one series of returns",
    "series": "one series, such as realized variance",
    "portfolio": "the returns of many assets",
}


def _title(family: Family) -> str:
    is_portfolio = family.model._capabilities.data == "portfolio"
    return "`cvol.multivariate`" if is_portfolio else f"`{family.model.__name__}`"


def _code(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names) or "none"


def _yes(condition: bool) -> str:
    return "yes" if condition else "no"


def _text_names(family: Family) -> str:
    if family.names or not family.words:
        return _code(family.names)
    return "its variance, such as `gjr`"


def _table(title: str, note: str, columns: dict[str, Callable[[Family, Capabilities], str]]) -> str:
    lines = [f"## {title}", "", note, "", f"| Family | {' | '.join(columns)} |"]
    lines.append("|---" * (len(columns) + 1) + "|")
    for family in FAMILIES:
        cells = [cell(family, family.model._capabilities) for cell in columns.values()]
        lines.append(f"| {' | '.join([_title(family), *cells])} |")
    return "\n".join(lines) + "\n"


def page() -> str:
    """Return the page."""
    fitting = _table(
        "Fitting",
        "The first kind of standard error is the default, and so is the first plot.",
        {
            "Models": lambda _, can: DATA[can.data],
            # x_known is an option of backtests alone.
            "Options of `fit`": lambda _, can: _code(x for x in can.options if x != "x_known"),
            "Standard errors": lambda _, can: _code(can.std_errors),
            "Plots": lambda _, can: _code(can.plots),
        },
    )
    risk = _table(
        "Risk",
        "A family can be backtested by each `method` that it has for VaR and expected shortfall.",
        {
            "One period": lambda _, can: _code(can.risk_methods),
            "Several periods": lambda _, can: _code(can.multi_period_methods),
            "`state()`": lambda _, can: _yes(can.online),
        },
    )
    jobs = _table(
        "Shared jobs",
        "The name is how [`compare`](compare.md) and [`--model`](command-line.md) take it as text.",
        {
            "Name": lambda family, _: _text_names(family),
            "`fit_many` and `compare`": lambda _, can: _yes(can.data != "portfolio"),
            "`--model`": lambda _, can: _yes(can.data == "returns"),
        },
    )
    return "\n".join([HEADING, fitting, risk, jobs])
