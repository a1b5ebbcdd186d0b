"""The report's tables, as rows of text."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from cvol import diagnostics
from cvol._base.position import LIKE_PERCENT
from cvol._util.inputs import label_text
from cvol.cli._report._models import Account
from cvol.cli._report._study import BASEL_PERIODS, Study, Trial
from cvol.cli._report._verdict import SIGNIFICANCE
from cvol.cli._report._words import (
    NOT_FINITE,
    RISK_TESTS,
    amount,
    counted,
    figure,
    for_the_page,
    percent,
    pvalue,
)
from cvol.risk._coverage import traffic_light
from cvol.risk._violations import violation_sizes

Rows = list[Sequence[str]]
_MOST_STEPS, _WORST_VIOLATIONS = 10, 5


def data(study: Study) -> Rows:
    """Return what was read, and its moments."""
    source, returns = study.source, study.source.returns
    moments = diagnostics.describe(returns)
    if source.changes:
        units = f"{source.units}, in its own units"
    elif source.from_prices:
        units = "log returns of the file's prices; parameters are for fractions (0.01 is 1%)"
    else:
        guess = "percent" if returns.std() > LIKE_PERCENT else "fractions, or very small percent"
        units = f"those of the file's returns, unconverted; by their size, {guess}"
    span = f"{label_text(returns.index[0])} to {label_text(returns.index[-1])}"
    return [
        ("File", source.file),
        ("Column", str(returns.name)),
        ("Returns", f"{len(returns):,}"),
        ("Span", span),
        ("Units", units),
        ("Mean", amount(returns.mean(), source)),
        ("Standard deviation", amount(returns.std(), source)),
        ("Skewness", figure(moments["skewness"], ".2f")),
        ("Kurtosis", f"{moments['kurtosis']:.2f} (3 for a normal distribution)"),
        ("Lowest", f"{amount(returns.min(), source)}, {label_text(returns.idxmin())}"),
        ("Highest", f"{amount(returns.max(), source)}, {label_text(returns.idxmax())}"),
        ("Exactly zero", f"{(returns == 0).sum():,} ({(returns == 0).mean():.1%})"),
    ]


def ranking_header(study: Study) -> list[str]:
    """Return the headings of the columns that name a candidate."""
    return (
        ["Mean", "Variance", "Distribution"] if "variance" in study.selection.table else ["Model"]
    )


def ranking(study: Study) -> Rows:
    """Return the rank, parts, figures and note of each candidate."""
    table, criterion = study.selection.table, study.options.criterion
    notes = study.selection._brief()["note"]
    return [
        (
            str(rank),
            *_names(row),
            figure(row["gap"], ",.1f"),
            figure(row[criterion], ",.1f"),
            figure(row["loglik"], ",.1f"),
            "-" if row["error"] else str(row["parameters"]),
            note,
        )
        for (rank, row), note in zip(table.iterrows(), notes, strict=True)
    ]


def _names(row: "pd.Series[Any]") -> list[str]:
    if "variance" not in row:
        return [row["model"]]
    in_mean = f" with {row['in_mean']}" if row["in_mean"] else ""
    return [row["mean"] + in_mean, row["variance"], row["dist"]]


def estimates(rows: Sequence[Sequence[str]], account: Account) -> Rows:
    """Return a summary's table of parameters, under its header, each with its role."""
    (_, *columns), *body = rows
    header = [x if x in ("t", "p-value", "s.d.") else x[0].upper() + x[1:] for x in columns]
    return [("Parameter", *header, "Role"), *((*row, account.role(row[0])) for row in body)]


def figures(rows: Sequence[Sequence[str]]) -> Rows:
    """Return a summary's figures. An indented one names its group, which a column break may cut."""
    named: Rows = []
    group = ""
    for name, text in rows:
        if name.startswith(" "):
            label = f"{group}: {name.strip()}"
        else:
            label, group = name, name.partition(":")[0]
        named.append((label, NOT_FINITE.get(text, text)))
    return named


def fit_tests(study: Study) -> Rows:
    """Return every diagnostic test."""
    return [
        _test_row(str(name), statistic, p, for_the_page(meaning) if math.isnan(p) else null)
        for name, statistic, p, _, null, meaning in study.diagnostics.itertuples(name=None)
    ]


def risk_tests(trial: Trial, level: float) -> Rows:
    """Return every test and loss at one level."""
    part = trial.tests.xs(level, level="level")
    return [
        _test_row(RISK_TESTS.get(name, name), statistic, p, note)
        for name, statistic, p, note in part.itertuples(name=None)
    ]


def _test_row(name: str, statistic: float, p: float, note: str) -> Sequence[str]:
    return name, figure(statistic), pvalue(p), "rejected" * bool(p < SIGNIFICANCE), note


def steps(study: Study) -> Rows:
    """Return the forecast at up to ten steps, the first and the last among them."""
    if study.forecast is None:
        return []
    table = study.forecast.to_frame()[["mean", "volatility"]]
    shown = table.iloc[np.unique(np.linspace(0, len(table) - 1, _MOST_STEPS).round().astype(int))]
    return [
        (str(step), *(amount(x, study.source) for x in row))
        for step, *row in shown.itertuples(name=None)
    ]


def risk(study: Study) -> Rows:
    """Return the VaR and ES at each horizon and level."""
    return [
        (counted(horizon, "period"), percent(level), *(amount(x, study.source) for x in figures))
        for (horizon, level), figures in (study.risk or {}).items()
    ]


def lights(trial: Trial) -> Rows:
    """Return each traffic light."""
    return [
        (
            percent(light.level),
            f"{'all' if light.is_whole else 'last'} {light.periods:,}",
            light.test.zone,
            f"{light.test.statistic:,.0f}",
            f"{light.periods * (1 - light.level):.1f}",
            "" if light.test.plus_factor is None else f"{light.test.plus_factor:.2f}",
        )
        for light in trial.lights
    ]


def worst_stretch(trial: Trial) -> tuple[int, str, str] | None:
    """Return the most violations at the first level in 250 periods, their end, and their zone."""
    if len(trial.rows) <= BASEL_PERIODS:
        return None
    hits = trial.rows[f"hit_{trial.levels[0]}"]
    end = hits.rolling(BASEL_PERIODS).sum().idxmax()
    stretch = hits.loc[:end].iloc[-BASEL_PERIODS:]
    return int(stretch.sum()), label_text(end), traffic_light(stretch, trial.levels[0]).zone


def worst_violations(study: Study, trial: Trial) -> Rows:
    """Return the losses that passed the first level's VaR by the largest factor."""
    returns = trial.rows["return"] * (-1 if study.options.side == "short" else 1)
    sizes = violation_sizes(returns, trial.rows[f"var_{trial.levels[0]}"])
    worst = sizes.sort_values("ratio", ascending=False, kind="stable").head(_WORST_VIOLATIONS)
    return [
        (label_text(when), amount(loss, study.source), amount(var, study.source), figure(x, ".2f"))
        for when, loss, var, _, x in worst.itertuples(name=None)
    ]
