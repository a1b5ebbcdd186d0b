"""Give a portfolio's Value at Risk and expected shortfall, in all and by asset."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import pandas as pd

from cvol._base.position import UNITS
from cvol._errors import DataError, DataWarning, ModelError, warn
from cvol._util.arguments import confidence
from cvol._util.inputs import label_text
from cvol._util.text import listed, text_table
from cvol._util.workers import thread_count
from cvol.cli._job import numbers, records
from cvol.cli._reading import add_reading_arguments, reading_options
from cvol.cli._source import add_kind_arguments, as_returns, units_text
from cvol.garch._model import Model
from cvol.io._tables import read_table
from cvol.io._weights import read_weights

if TYPE_CHECKING:
    from cvol.multivariate import MultivariateModel

_MARGIN = ("mean", "variance", "dist")
_TAKES = {  # the options that each model takes
    "ensemble": (),
    "dcc": (*_MARGIN, "asymmetric"),
    "ccc": _MARGIN,
    "copula": (*_MARGIN, "copula", "correlation"),
    "ewma": ("decay",),
    "bekk": ("mean", "dist", "asymmetric"),
    "diagonal-bekk": ("mean", "dist", "asymmetric"),
    "vech": ("mean", "dist", "asymmetric"),
    "factor": (*_MARGIN, "factors"),
}
_LONGEST_CLOSURE = 10  # rows


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's options."""
    add = parser.add_argument
    add("file", metavar="FILE", help="dates, and a column of prices for each asset")
    held = parser.add_mutually_exclusive_group(required=True).add_argument
    held("--weights", metavar="FILE", help="each asset's name and share, like 0.25 or 25%%")
    held("--positions", metavar="FILE", help="the same with amounts of money")
    add("--value", type=float, help="the size of the portfolio, for figures in money")
    add_kind_arguments(parser)
    add("--units", choices=UNITS, help="of those returns, for figures in money (default: log)")
    add("--model", choices=_TAKES, default="dcc", help="(default: dcc; ensemble is recommended)")
    add("--mean", help="(default: constant)")
    add("--variance", help="of each asset or factor (default: garch(1,1))")
    add("--dist", help="(default: normal, but t for the margins of a copula)")
    add("--copula", choices=("t", "normal"), help="(default: t)")
    add("--correlation", choices=("dcc", "constant"), help="of a copula (default: dcc)")
    add("--asymmetric", action="store_true", default=None, help="joint falls count for more")
    add("--decay", type=float, help="of ewma (default: 0.94)")
    add("--factors", type=int, help="(default: all)")
    add("--level", type=float, default=0.99, help="confidence (default: 0.99)")
    add("--horizon", type=int, default=1, help="periods held (default: 1)")
    add(
        "--method",
        choices=("parametric", "fhs"),
        default="parametric",
        help="(default: parametric)",
    )
    add("--paths", type=int, default=100_000, help="for a simulation (default: 100000)")
    add_reading_arguments(parser)


def run(options: argparse.Namespace) -> tuple[dict[str, Any], str]:
    """Return the output as JSON fields and as text."""
    from cvol.multivariate._holdings import read_holdings
    from cvol.multivariate._risk import read_request
    from cvol.saving._models import model_record

    model, level = _read_model(options), confidence(options.level)
    read_request(model, level, options.horizon, options.method, options.paths)
    in_money = options.positions is not None or options.value is not None
    if options.units is not None and not (options.returns and in_money):
        raise ModelError(
            "--units turns --returns into money, with --value or --positions. Drop it."
        )
    table = read_table(options.file, tz=options.tz, **reading_options(options))
    what = "weights" if options.positions is None else "positions"
    sizes = _read_sizes(options, what, [str(name) for name in table.columns])
    units = options.units
    if in_money and not options.returns:
        units = "absolute" if options.changes else "log"
    asked: dict[str, Any] = {"level": level, "horizon": options.horizon, "method": options.method}
    held: dict[str, Any] = {"weights": None, "positions": None, what: sizes}
    held |= {"value": options.value, "units": units}
    with _named_in_errors(options.file):
        problem = model._problem(_common_returns(table.rename(columns=str)[sizes.index], options))
    assets, deviations = problem.panel.assets, problem.values.std(axis=0)
    known = problem.panel.known_units
    read_holdings(
        **held, horizon=options.horizon, assets=assets, deviations=deviations, known_units=known
    )
    with _named_in_errors(options.file):
        fit = problem.fit(thread_count(None))._issue_warnings()
    parts = fit.contributions(**held, **asked, paths=options.paths)
    totals, contents = parts.sum(), fit._contents
    last = contents.panel.index[-1]
    parts = pd.concat([sizes.rename(what[:-1]), fit.next_volatility, parts], axis=1)
    of_returns = units_text(not options.returns, options.changes)
    fields = {
        "file": options.file,
        "last_date": label_text(last) if isinstance(last, pd.Timestamp) else None,
        "units": "money" if in_money else of_returns,
        "nobs": fit.nobs,
        "model": model_record(model),
        "params": numbers(fit.params.iloc[: len(contents.joint.theta)]),
        "converged": fit.converged,
        "at_bounds": fit.at_bounds,
        **asked,
        "value": options.value,
        **numbers(totals),
        "assets": records(parts.rename_axis("asset")),
    }

    def shown(figure: float) -> str:
        return f"{figure:,.2f}" if in_money and totals.abs().max() >= 100 else f"{figure:.6g}"

    bounds = f"; on a bound: {listed(fit.at_bounds)}" if fit.at_bounds else ""
    names = f"Value at Risk {100 * level:g}%", f"Expected shortfall {100 * level:g}%"
    heading = [
        ("Data", f"{options.file}, {len(sizes):,} assets"),
        ("Last date used", fields["last_date"] or "none: the file has no dates"),
        ("Units", f"money; volatilities are in {of_returns}" if in_money else of_returns),
        ("Model", model._description()),
        (
            "Fit",
            f"{fit.nobs:,} returns, {'converged' if fit.converged else 'NOT converged'}{bounds}",
        ),
        ("", ""),
        ("Held", f"{options.horizon} period{'s' * (options.horizon > 1)} ({options.method})"),
        *zip(names, map(shown, totals), strict=True),
    ]
    rows = [("", what[:-1], "volatility", "part of VaR", "part of ES")]
    rows += [
        (name, f"{size:,.10g}", f"{volatility:.6g}", shown(at_risk), shown(shortfall))
        for name, size, volatility, at_risk, shortfall in parts.itertuples(name=None)
    ]
    return fields, f"{text_table(heading, align_right=False)}\n\n{text_table(rows)}"


@contextmanager
def _named_in_errors(file: str) -> Iterator[None]:
    try:
        yield
    except DataError as error:
        raise DataError(f"{file}: {error}") from None


def _read_model(options: argparse.Namespace) -> "MultivariateModel":
    from cvol import multivariate  # which loads SciPy, and other commands need not wait for that

    names = dict.fromkeys(name for takes in _TAKES.values() for name in takes)
    given = {name: x for name in names if (x := getattr(options, name)) is not None}
    if unused := [f"--{name}" for name in given if name not in _TAKES[options.model]]:
        raise ModelError(f"--model {options.model} has no use for {listed(unused)}. Drop that.")
    if options.model == "ensemble":
        return multivariate.Ensemble()
    if options.model in ("bekk", "diagonal-bekk"):
        return multivariate.BEKK("scalar" if options.model == "bekk" else "diagonal", **given)
    if options.model in ("ewma", "vech"):
        return (multivariate.EWMA if options.model == "ewma" else multivariate.DiagonalVECH)(
            **given
        )
    margin = {name: given.pop(name) for name in _MARGIN if name in given}
    if options.model == "copula":
        return multivariate.CopulaGARCH(Model(**{"dist": "t"} | margin), **given)
    if options.model == "factor":
        mean = margin.pop("mean", "constant")
        return multivariate.FactorGARCH(margins=Model("zero", **margin), mean=mean, **given)
    return (multivariate.DCC if options.model == "dcc" else multivariate.CCC)(
        Model(**margin), **given
    )


def _read_sizes(options: argparse.Namespace, what: str, assets: list[str]) -> "pd.Series[float]":
    file = getattr(options, what)
    is_absolute = options.changes or options.units == "absolute"
    sizes = read_weights(file, assets, what, options.encoding, counts=is_absolute)
    if len(sizes) < 2:
        raise DataError(f"{file} names only {listed(sizes)}. For one asset use 'cvol var'.")
    if absent := [name for name in assets if name not in sizes]:
        warn(DataWarning(f"Not in {file}, and so neither held nor fitted: {listed(absent)}."))
    if what == "weights" and abs(sum(sizes.values()) - 1) > 0.005:
        total = round(sum(sizes.values()), 12) + 0.0
        warn(DataWarning(f"The weights sum to {total:g}. The rest counts as cash."))
    return pd.Series({name: sizes[name] for name in assets if name in sizes})


def _common_returns(table: pd.DataFrame, options: argparse.Namespace) -> pd.DataFrame:
    """Return the returns between the dates on which every asset has a value."""
    from cvol.multivariate import align

    table = table.dropna(how="all") if not options.returns else table
    missing, common = table.isna(), table.dropna()
    if not missing.any(axis=None) or len(common) < 2:
        return as_returns(table, not options.returns, options.changes)
    first, last = (table.index.get_loc(common.index[n]) for n in (0, -1))
    early, inside, late = missing.iloc[:first], missing.iloc[first:last], missing.iloc[last:][1:]
    if len(late) > _LONGEST_CLOSURE:
        raise DataError(
            f"The values of {listed(table.columns[late.any()])} stop at "
            f"{label_text(common.index[-1])}, long before the rest. Take them out of the portfolio."
        )
    if days := int(inside.any(axis=1).sum()):
        if (options.units or "").startswith("simple"):
            raise DataError(
                f"{listed(table.columns[inside.any()])} have gaps, and simple returns cannot be "
                "added across them. Give prices or log returns."
            )
        warn(
            DataWarning(
                f"On {days:,} dates there is no value for {listed(table.columns[inside.any()])}. "
                "Every asset's move on such a date is counted on the next that they all share."
            )
        )
    if options.returns:
        return align(table)
    for rows, edge, date in ((early, "before", common.index[0]), (late, "after", common.index[-1])):
        if len(rows):
            warn(
                DataWarning(
                    f"The {len(rows):,} dates {edge} {label_text(date)} are left out, as there is "
                    f"no price for {listed(table.columns[rows.any()])}."
                )
            )
    return as_returns(common, True, options.changes)
