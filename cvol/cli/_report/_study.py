"""Everything that the report computes, with the warnings of each stage."""

import argparse
import hashlib
import os
import stat
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from cvol._base.forecast import Forecast
from cvol._base.model import BaseModel
from cvol._base.returns_fit import ReturnsFit
from cvol._base.rolling import Schedule
from cvol._base.selection import Selection, ranked
from cvol._errors import DataError, DataWarning, ModelError, ModelWarning, warn
from cvol._util.arguments import confidence, whole_number
from cvol._util.inputs import label_text
from cvol._util.limits import LONGEST_HORIZON
from cvol._util.sample import STALE_STRETCH
from cvol.cli._model import PARTS, named_model
from cvol.cli._select import rank
from cvol.cli._source import Source, read_source
from cvol.risk._backtesting import Backtest, backtest
from cvol.risk._coverage import TrafficLight, traffic_light

BASEL_PERIODS = 250
_USUAL_WINDOW, _SHORTEST_WINDOW = 1000, 100
_LONG_GAP = 10  # times the usual spacing of dates, which a closed week does not reach


@dataclass(frozen=True)
class Light:
    """The traffic light of one stretch at one level."""

    level: float
    periods: int
    is_whole: bool
    test: TrafficLight


@dataclass(frozen=True)
class Trial:
    """The backtest of one model."""

    backtest: Backtest
    levels: tuple[float, ...]

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The periods that have a forecast."""
        table = self.backtest.table
        return table[table["volatility"] > 0]

    @cached_property
    def tests(self) -> pd.DataFrame:
        """The tests, by level and name."""
        return self.backtest.tests()

    @cached_property
    def lights(self) -> list[Light]:
        """At each level, the light of the latest 250 periods and that of all."""
        count = len(self.rows)
        return [
            Light(level, n, n == count, traffic_light(self.rows[f"hit_{level}"].iloc[-n:], level))
            for level in self.levels
            for n in sorted({min(BASEL_PERIODS, count), count})
        ]


@dataclass
class Study:
    """What the page states. A part that could not be computed is None, and `gaps` says why."""

    options: argparse.Namespace
    digest: str
    source: Source
    selection: Selection[Any]
    diagnostics: pd.DataFrame
    levels: tuple[float, ...]
    window: int
    warnings: dict[str, list[str]]  # by stage
    gaps: dict[str, str]
    forecast: Forecast | None = None
    risk: dict[tuple[int, float], tuple[float, float]] | None = None  # by horizon and level
    trial: Trial | None = None
    early_model: BaseModel[Any] | None = None  # the winner on the first window alone
    early_trial: Trial | None = None  # only if that is another model

    @property
    def fit(self) -> ReturnsFit:
        """The chosen fit."""
        fit: ReturnsFit = self.selection.best
        return fit

    @contextmanager
    def optional(self, stage: str) -> Iterator[None]:
        """Run a stage whose failure is a finding, and no reason to withhold the page."""
        try:
            with noting(self.warnings, stage):
                yield
        except (DataError, ModelError) as error:
            self.gaps[stage] = str(error)


@contextmanager
def noting(noted: dict[str, list[str]], stage: str) -> Iterator[None]:
    """File each new warning under the stage, and pass it on to the terminal."""
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            for category in (DataWarning, ModelWarning):
                warnings.simplefilter("always", category)
            yield
    finally:
        for item in caught:
            text = str(item.message)
            if not any(text in known for known in noted.values()):
                is_data = stage == "fit" and issubclass(item.category, DataWarning)
                noted.setdefault("data" if is_data else stage, []).append(text)
                warn(
                    item.category(
                        f"In the check for hindsight: {text}" if stage == "early" else text
                    )
                )


def conduct(options: argparse.Namespace) -> Study:
    """Read the file, choose a model, and test it."""
    levels = tuple(dict.fromkeys(map(confidence, options.level or (0.99, 0.95))))
    whole_number("--horizon", options.horizon, 1, LONGEST_HORIZON)
    whole_number("--refit-every", options.refit_every, 1, 2**62)
    model = None if options.model is None else _named_model(options)
    noted: dict[str, list[str]] = {}
    digest = _digest(options.file)
    with noting(noted, "data"):
        source = read_source(options)
        if _digest(options.file) != digest:
            raise DataError(f"{options.file} changed while it was read. Run the command again.")
        with source.named_in_errors():
            returns = source.returns
            if options.window is not None:  # refused before the models are fitted
                Schedule.read(options.window, 1, False).spans(len(returns), 1)
        for text in _date_warnings(source):
            warn(DataWarning(text))
    with source.named_in_errors(), noting(noted, "fit"):
        if model is None:
            selection = rank(returns, options)
        else:
            selection = ranked(options.criterion, [(model, model._prepare(returns).fit())])
        diagnostics = selection.best.diagnostics()
    window = min(_USUAL_WINDOW, len(returns) // 2) if options.window is None else options.window
    study = Study(options, digest, source, selection, diagnostics, levels, window, noted, {})
    _add_backtest(study)
    with study.optional("forecast"):
        _add_forecast(study)
    if study.trial is not None and len(selection.table) > 1:
        with study.optional("early"):
            study.early_model = rank(returns.iloc[:window], options).best.model
            if study.early_model != study.fit.model:
                study.early_trial = _trial(study, study.early_model)
    return study


def _named_model(options: argparse.Namespace) -> BaseModel[Any]:
    """Return the one model of ``--model``, which is ranked against no other."""
    parts = {}
    for name in PARTS:
        values = list(dict.fromkeys(getattr(options, name) or ()))
        if len(values) > 1:
            raise ModelError(
                f"--model names one model, but --{name.replace('_', '-')} has {len(values)} "
                "values. Give one, or drop --model to rank the ARCH family."
            )
        if values and (name, values[0]) != ("in_mean", "none"):
            parts[name] = values[0]
    return named_model(options.model, parts)


def _digest(path: str) -> str:
    if not stat.S_ISREG(os.stat(path).st_mode):
        raise DataError(
            f"{path} is not an ordinary file, so the report could not be made again from it. "
            "Save the data to a file, and name that."
        )
    with open(path, "rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _date_warnings(source: Source) -> Iterator[str]:
    dates = source.values.index
    if not isinstance(dates, pd.DatetimeIndex):
        yield (
            "The file has no dates. Its rows are taken as oldest first and evenly spaced, which "
            "cannot be checked. If they are newest first, every figure is wrong."
        )
        return
    steps = pd.Series(dates[1:] - dates[:-1])
    # Nights and weekends are no gaps in data that are finer than daily.
    long = steps[steps > _LONG_GAP * max(steps.median(), pd.Timedelta(days=1))]
    if len(long):
        row = int(steps.argmax())
        yield (
            f"The dates have {len(long)} long gap(s), the longest from {label_text(dates[row])} to "
            f"{label_text(dates[row + 1])}. The models take each as one ordinary period."
        )


def _add_backtest(study: Study) -> None:
    if study.options.window is not None:  # a window that was asked for must work
        with study.source.named_in_errors(), noting(study.warnings, "backtest"):
            study.trial = _trial(study, study.fit.model)
    elif study.window < _SHORTEST_WINDOW:
        study.gaps["backtest"] = (
            f"{len(study.source.returns)} returns are too few: a backtest needs "
            f"{2 * _SHORTEST_WINDOW}, and {2 * BASEL_PERIODS} for a verdict."
        )
    else:
        with study.optional("backtest"):
            study.trial = _trial(study, study.fit.model)


def _trial(study: Study, model: BaseModel[Any]) -> Trial:
    names = ("refit_every", "expanding", "side", "method", "workers")
    settings = {name: getattr(study.options, name) for name in names}
    test = backtest(model, study.source.returns, study.window, levels=study.levels, **settings)
    return Trial(test, study.levels)


def _add_forecast(study: Study) -> None:
    fit, options = study.fit, study.options
    latest = study.source.returns.iloc[-STALE_STRETCH:]
    if latest.nunique() == 1:
        raise DataError(
            f"The last {STALE_STRETCH} returns or more are all equal, as in a trading halt, so a "
            "forecast would show almost no risk. End the file where trading stopped."
        )
    position = {"side": options.side, "method": options.method}
    study.forecast = fit.forecast(options.horizon)
    horizons = {1}
    with study.optional("horizon"):  # a family may have this method for one period only
        fit.model._check_risk_method(options.method, options.horizon)
        horizons.add(options.horizon)
    study.risk = {
        (horizon, level): (
            fit.value_at_risk(level, horizon, **position),
            fit.expected_shortfall(level, horizon, **position),
        )
        for horizon in sorted(horizons)
        for level in study.levels
    }
