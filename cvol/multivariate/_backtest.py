"""Roll a multivariate model through a sample, and set a portfolio's risk beside what happened."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from cvol._errors import ConvergenceWarning, DataError, DataWarning, ModelError, warn
from cvol._util.arguments import (
    DEFAULT_PATHS,
    DEFAULT_SEED,
    Floats,
    Seed,
    flag,
    one_of,
    stream_key,
    whole_number,
)
from cvol._util.inputs import place
from cvol._util.limits import LONGEST_HORIZON, MOST_PATHS, require_rollable
from cvol._util.workers import Stop, Workers
from cvol.garch._model import Model
from cvol.garch._refits import plan_spans
from cvol.garch._rows import Question
from cvol.multivariate._fit import MultivariateFit
from cvol.multivariate._fitting import estimate, evaluate
from cvol.multivariate._holdings import ByAsset, Holdings, read_holdings
from cvol.multivariate._model import MultivariateModel
from cvol.multivariate._origin import Present
from cvol.multivariate._panel import Panel, Table, check_distinct, doubts, read_panel
from cvol.multivariate._parts import Parameters
from cvol.multivariate._risk import METHODS, losses_of, warn_of_cap
from cvol.multivariate._values import NamedValues
from cvol.risk._backtest import Backtest, _cautions, _Fits, _read_levels


@dataclass(frozen=True)
class _Refit:
    """One fit and the periods that it serves, with only the data that they need."""

    model: MultivariateModel
    fixed: object
    init: str | float
    holdings: Holdings
    question: Question
    panel: Panel
    window: int
    gains: Floats  # what came, for each period served
    given: Parameters | None = None  # an earlier refit's, in place of a search


class _Served(NamedTuple):
    rows: Floats
    reason: str = ""  # why the refit failed, or else why a row is NaN
    params: dict[str, float] | None = None
    loglik: float = np.nan
    parameters: Parameters | None = None
    doubts: tuple[str, ...] = ()
    capped: bool = False


def backtest(
    model: MultivariateModel,
    returns: Table,
    weights: "ByAsset | None" = None,
    window: int = 1000,
    refit_every: int = 20,
    levels: float | Iterable[float] = (0.99, 0.95),
    *,
    positions: "ByAsset | None" = None,
    value: float | None = None,
    units: str | None = None,
    expanding: bool = False,
    horizon: int = 1,
    method: str = "parametric",
    realized: pd.DataFrame | None = None,
    fixed: "NamedValues | None" = None,
    init: str | float = "sample",
    paths: int = DEFAULT_PATHS,
    seed: Seed = DEFAULT_SEED,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> Backtest:
    """Forecast a portfolio's risk in each period after the first `window`, from earlier returns.

    Every row starts from the same holdings. Its ``return`` is ``sum(weight * r)`` or, in money,
    the exact profit; ``value=1`` makes that the portfolio's simple return.

    Parameters
    ----------
    model : MultivariateModel
    returns, realized, fixed, init
        As in the model's `fit`.
    weights, positions, value, units, horizon, method, paths, seed
        As in `MultivariateFit.value_at_risk`. Every period draws the same random numbers.
    window, levels, expanding, workers, executor, progress
        As in `cvol.backtest`.
    refit_every : int, default 20
        The periods from one fit to the next. In between, the filter runs on.

    Returns
    -------
    cvol.Backtest
        With the ``table``, ``fits``, ``tests()`` and ``plot()`` of a single series.

    Warns
    -----
    ConvergenceWarning
        If any refit failed, and so kept the last good parameters.
    ModelWarning
        If any period has no forecast.
    """
    pool = Workers(workers, executor, progress)
    if not isinstance(model, MultivariateModel):
        raise ModelError(
            f"model must be one of cvol.multivariate's, such as DCC(), not {model!r}. For one "
            "series use cvol.backtest."
        )
    panel, cautions = read_panel(returns, realized)
    horizon = whole_number("horizon", horizon, 1, LONGEST_HORIZON)
    method, paths = one_of("method", method, METHODS), whole_number("paths", paths, 1, MOST_PATHS)
    question = Question(
        _read_levels(levels), horizon, "long", method, paths, stream_key(seed), False
    )
    window, length = whole_number("window", window, 1, 2**62), len(panel.values)
    if length < window + horizon:
        raise DataError(
            f"{length:,} periods in common leave nothing to forecast after window={window:,} with "
            f"horizon={horizon}. Shorten the window, or supply more returns."
        )
    require_rollable(length - window - horizon + 1, paths, horizon, assets=len(panel.assets))
    check_distinct(panel, False)
    deviations = panel.values.std(axis=0)
    holdings = read_holdings(weights, positions, value, units, horizon, panel.assets, deviations)
    later = np.lib.stride_tricks.sliding_window_view(panel.values[window:], horizon, axis=0)
    gains = -holdings.losses(later.sum(axis=2)).sum(axis=1)
    every = whole_number("refit_every", refit_every, 1, 2**62)
    spans = plan_spans(length - horizon + 1, window, every, flag("expanding", expanding))
    options = (model, fixed, init, holdings, question)
    refits = [
        _Refit(
            *options, panel.window(first, end), start - first, gains[start - window : end - window]
        )
        for first, start, end in spans.tolist()
    ]
    outcomes, errors = _run(refits, pool)

    rows = np.vstack([outcome.rows for outcome in outcomes])
    columns = {"return": gains, "mean": rows[:, 0], "volatility": rows[:, 1]}
    for level, at_risk, shortfall in zip(question.levels, rows.T[2::2], rows.T[3::2], strict=False):
        columns[f"var_{level}"], columns[f"es_{level}"] = at_risk, shortfall
        columns[f"hit_{level}"] = -gains > at_risk
    table = pd.DataFrame(columns | {"pit": rows[:, -1]}, panel.index[window : window + len(rows)])
    params = pd.DataFrame([outcome.params or {} for outcome in outcomes])
    logliks = np.array([outcome.loglik for outcome in outcomes])
    labels = panel.index[spans[:, 1]]
    fits = _Fits(labels, tuple(params.columns), params.to_numpy(dtype=float), logliks, errors)
    reason = next((x.reason for x in outcomes if np.isnan(x.rows[:, 0]).any()), "")
    # A refit may succeed and yet have no likelihood, as EWMA does on many assets.
    verdicts = replace(fits, logliks=np.where([bool(error) for error in errors], np.nan, 0.0))
    cautions += [
        *doubts(panel),
        *_window_cautions(outcomes, fits),
        *_cautions(table, verdicts, reason),
    ]
    for caution in cautions:
        warn(caution)
    if any(outcome.capped for outcome in outcomes):
        warn_of_cap()
    return _PortfolioBacktest(cast(Model, model), "Portfolio", question, table, fits)


class _PortfolioBacktest(Backtest):
    @property
    def fits(self) -> pd.DataFrame:
        return super().fits.assign(converged=[not error for error in self._fits.errors])


def _run(refits: list[_Refit], pool: Workers) -> tuple[list[_Served], list[str]]:
    """Return what each refit served, at the last good parameters if it failed, and why it did."""
    outcomes = pool.run(_serve, refits, "refit")
    errors = [outcome.reason if outcome.params is None else "" for outcome in outcomes]
    retries, last_good = {}, None
    for number, outcome in enumerate(outcomes):
        last_good = last_good if errors[number] else outcome.parameters
        if errors[number] and last_good is not None:
            retries[number] = replace(refits[number], given=last_good)
    for number, outcome in zip(
        retries, pool.run(_serve, [*retries.values()], "refit"), strict=True
    ):
        outcomes[number] = outcome._replace(loglik=np.nan)
    return outcomes, errors


def _serve(refit: _Refit, stop: Stop) -> _Served:
    panel, question = refit.panel, refit.question
    rows = np.full((len(refit.gains), question.width), np.nan)
    try:
        fit = _fit(refit)
        present = fit._present
    except (DataError, ModelError) as error:
        return _Served(rows, str(error))
    reason, capped = "", False
    for row, gain in enumerate(refit.gains.tolist()):
        if stop[0]:
            break
        try:
            options = question.horizon, question.method, question.paths, question.seed
            losses = losses_of(present, refit.holdings, *options)
            figures = [[losses.value_at_risk(x), losses.shortfall(x)] for x in question.levels]
            rows[row] = [*losses.moments(), *np.ravel(figures), losses.probability(gain)]
            capped |= losses.is_capped
        except (DataError, ModelError) as error:
            reason = reason or str(error)
        try:
            _absorb(present, panel, refit.window + row)
        except DataError as error:
            reason = reason or str(error)
            break
    params = dict(zip(fit._names, fit._theta.tolist(), strict=True))
    found = tuple(map(str, [*doubts(fit._panel), *fit._cautions]))
    return _Served(rows, reason, params, fit.loglik, fit._parameters, found, capped)


def _fit(refit: _Refit) -> MultivariateFit:
    sample = refit.panel.window(0, refit.window)
    if refit.given is not None:
        return evaluate(refit.model, sample, refit.given, refit.init)
    fit = estimate(refit.model, sample, refit.fixed, refit.init, 1)
    if not fit.converged:
        raise ModelError(next(str(x) for x in fit._cautions if isinstance(x, ConvergenceWarning)))
    return fit


def _absorb(present: Present, panel: Panel, period: int) -> None:
    measures = np.zeros(len(present.margins))
    if panel.realized is not None:
        is_measured = np.array([x.model.variance._measured for x in present.margins.values()])
        if not (panel.realized[period, is_measured] > 0).all():
            raise DataError(
                f"A realized measure at {place(panel.index, period)} is missing or not positive. "
                "Correct it."
            )
        measures[is_measured] = np.log(panel.realized[period, is_measured])
    present.absorb(panel.values[period], measures)


def _window_cautions(outcomes: list[_Served], fits: _Fits) -> list[Warning]:
    """Return what fits would say of single windows, and the whole sample may not show."""
    doubtful = [number for number, outcome in enumerate(outcomes) if outcome.doubts]
    if not doubtful:
        return []
    return [
        DataWarning(
            f"{len(doubtful)} of {len(outcomes)} windows have warnings of their own. The first "
            f"serves {place(fits.labels, doubtful[0])}: {outcomes[doubtful[0]].doubts[0]}"
        )
    ]
