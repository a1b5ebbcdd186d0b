"""Roll a model through a sample, and set each forecast beside what then happened."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from cvol._base.loss import require_answerable
from cvol._base.model import RISK_METHODS, BaseModel
from cvol._base.origin import Simulation
from cvol._base.problem import FIRST, SERVES_UNTIL, STOP, Problem, Spans
from cvol._base.rolling import Rolled, Schedule, roll
from cvol._base.ties import spikes_in_refits
from cvol._errors import DataError, DataWarning, ModelError, warn
from cvol._util.arguments import (
    DEFAULT_PATHS,
    DEFAULT_SEED,
    Floats,
    NamedValues,
    Regressors,
    Returns,
    Seed,
    one_of,
    settled_seed,
    whole_number,
)
from cvol._util.inputs import place
from cvol._util.limits import LONGEST_HORIZON, require_rollable
from cvol._util.pickling import pickled_as, pickled_in
from cvol._util.sample import MANY_ZEROS, STALE_ENDING, varies
from cvol._util.workers import Workers
from cvol.risk._query import RiskQuery, RiskSpec, read_levels
from cvol.risk._row_warnings import Note, judge_forecasts, omitted_parts, suspect_notes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@pickled_as("RefitTable")
@dataclass
class RefitTable:
    """What `Backtest.fits` is made of."""

    labels: "pd.Index[Any]"
    names: tuple[str, ...]
    thetas: Floats
    logliks: Floats | Callable[[], Floats]
    errors: list[str]
    # Each a `Note`, as a plain tuple for pickles. Those of earlier releases have none to tell.
    notes: tuple[tuple[int, int, str], ...] | None = None

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"logliks": self.found_logliks()}

    def found_logliks(self) -> Floats:
        """Return them, at the first time by doing any work that was put off."""
        found = self.logliks
        self.logliks = found = found() if callable(found) else found
        return found


@pickled_in("cvol")
class Backtest:
    """What `backtest` returns. Figures are in the returns' units, and losses are positive."""

    _name: object  # of the series; a plot reads these two
    _spec: RiskSpec
    _warnings: tuple[str, ...] = ()  # which older pickles lack

    def __init__(
        self,
        model: BaseModel[Any],
        name: object,
        question: RiskSpec,
        table: pd.DataFrame,
        fits: RefitTable,
    ) -> None:
        self._model, self._name, self._spec = model, name, question
        self._table, self._fits = table, fits

    def __repr__(self) -> str:
        return f"<Backtest of {self.model!r}: {len(self._table):,} forecasts>"

    @property
    def model(self) -> Any:
        """The model."""
        return self._model

    @property
    def table(self) -> pd.DataFrame:
        """A row for each period forecast, made with data up to the period before.

        ``return``, ``mean`` and ``volatility`` are of the return summed over the horizon that
        starts there. Each level has ``var_``, ``es_`` and ``hit_``, and ``pit`` is the forecast
        probability of a return no higher than the one that came.
        """
        return self._table.copy()

    @property
    def warnings(self) -> list[str]:
        """The text of each warning given when this result was made."""
        return list(self._warnings)

    @property
    def fits(self) -> pd.DataFrame:
        """A row for each refit, by the first period that it serves.

        The parameters, ``loglik`` and ``converged``. A refit that failed has the last good
        parameters, and its reason in ``error``. ``warnings`` names any suspect return that enters
        its figures, and the first of its rows with an implausible VaR.
        """
        fits = self._fits
        table = pd.DataFrame(fits.thetas, index=fits.labels, columns=list(fits.names), copy=True)
        table = table.assign(
            loglik=fits.found_logliks(),
            converged=[not error for error in fits.errors],
            error=fits.errors,
        )
        if fits.notes is None:
            return table
        texts = np.full(len(table), "", dtype=object)
        for first, stop, text in fits.notes:
            texts[first:stop] += f" {text}"
        return table.assign(warnings=[text[1:] for text in texts])

    def tests(self, *, seed: Seed = DEFAULT_SEED) -> pd.DataFrame:
        """Run `cvol.risk.evaluate` at each level, on rows whose horizons do not overlap.

        Parameters
        ----------
        seed : int or numpy.random.Generator, default 0
            For the p-values that are simulated.

        Returns
        -------
        DataFrame
            ``statistic``, ``pvalue`` and ``note``, by level and test.
        """
        from cvol.risk import evaluate

        rows, short = self._table.iloc[:: self._spec.horizon], self._spec.side == "short"
        rows = rows[rows["volatility"] > 0]
        # A probability that has rounded to 0 or 1 would have no normal quantile.
        pit = rows["pit"].clip(1e-300, 1 - 1e-16)
        results = {
            level: evaluate(
                -rows["return"] if short else rows["return"],
                rows[f"var_{level}"],
                level,
                expected_shortfall=rows[f"es_{level}"],
                volatility=rows["volatility"],
                pit=(1 - pit).clip(upper=1 - 1e-16) if short else pit,
                seed=seed,
            )
            for level in self._spec.levels
        }
        return pd.concat(results, names=["level"])

    def plot(self, level: float | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """Draw `cvol.plots.violations`, and return the figure."""
        from cvol.plots import violations

        return violations(self, level, ax=ax)


def backtest(
    model: BaseModel[Any],
    returns: Returns,
    window: int = 1000,
    refit_every: int = 1,
    levels: float | Iterable[float] = (0.99, 0.95),
    *,
    expanding: bool = False,
    horizon: int = 1,
    side: str = "long",
    method: str = "parametric",
    x_mean: Regressors = None,
    x_variance: Regressors = None,
    realized: "Returns | None" = None,
    x_known: bool = False,
    fixed: "NamedValues | None" = None,
    init: str | float = "sample",
    hold_back: int = 0,
    stationary: bool = True,
    variance_targeting: bool = False,
    paths: int = DEFAULT_PATHS,
    seed: Seed = DEFAULT_SEED,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> Backtest:
    """Forecast each period after the first `window` from the returns before it alone.

    A hit is a loss beyond the VaR: ``-return > VaR`` for a long position.

    Parameters
    ----------
    model : any model of one series of returns
        Stochastic volatility and switching models take `fixed`, and refuse the other options of
        `Model.fit`.
    returns : Series or array
        As in `Model.fit`.
    window : int, default 1000
        The returns in each fit, or in the first if `expanding`.
    refit_every : int, default 1
        The periods from one fit to the next. In between, the filter runs on.
    levels : float or sequence of float, default (0.99, 0.95)
        The confidence levels.
    expanding : bool, default False
        Start every window at the first return.
    horizon, side, method, paths, seed
        As in `Fit.value_at_risk`. Every period draws the same random numbers.
    x_mean, x_variance, realized, fixed, init, hold_back, stationary, variance_targeting
        As in `Model.fit`. Row t of a regressor must be known at t - 1. Row t of `realized`, like
        the return, is used only for later periods.
    x_known : bool, default False
        Whether regressors are known for the whole horizon, as a calendar is. Otherwise each
        forecast holds them at their first period's values.
    workers : int, optional
        Threads; by default one for each core. The result does not depend on it.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Where to run instead, with the same result.
    progress : bool, optional
        Show a bar; by default if standard error is a terminal.

    Returns
    -------
    Backtest

    Warns
    -----
    ConvergenceWarning
        If any refit failed, and so kept the last good parameters.
    ModelWarning
        If any period has no forecast, or an implausible VaR.
    DataWarning
        If a return looks like a split or a bad print, or one jump decides a VaR.
    """
    pool = Workers(workers, executor, progress)
    if not isinstance(model, BaseModel):
        raise ModelError(
            f"model must be a model such as cvol.Model(), not a {type(model).__name__}."
        )
    if model._capabilities.data == "portfolio":
        raise ModelError(
            f"{model!r} is a joint model of many assets. Use cvol.multivariate.backtest."
        )
    if model._capabilities.data == "series":
        raise model._refusal("VaR", "Test its forecasts with cvol.compare.")
    spec = RiskSpec(
        levels=read_levels(levels),
        horizon=whole_number("horizon", horizon, 1, LONGEST_HORIZON),
        side=one_of("side", side, ("long", "short")),
        method=one_of("method", method, RISK_METHODS),
    )
    model._check_risk_method(spec.method, spec.horizon)
    simulation = Simulation.read(paths, settled_seed(seed))
    schedule = Schedule.read(window, refit_every, expanding)
    problem = model._prepare(
        returns,
        x_mean=x_mean,
        x_variance=x_variance,
        realized=realized,
        x_known=x_known,
        fixed=fixed,
        init=init,
        hold_back=hold_back,
        stationary=stationary,
        variance_targeting=variance_targeting,
    )
    spans = schedule.spans(len(problem.values), spec.horizon)
    require_rollable(spans[-1, SERVES_UNTIL] - schedule.window, simulation.paths, spec.horizon)
    longest = int(spans[-1, STOP] - spans[-1, FIRST])
    try:
        for level in spec.levels:
            require_answerable(level, spec.horizon, spec.method, simulation.paths, longest)
    except (DataError, ModelError) as error:
        raise DataError(f"No period could be forecast. {error}") from None

    rolled = roll(problem, spans, RiskQuery(spec, simulation), pool)
    warnings = [*problem.data_warnings, *_window_warnings(problem, spans)]
    warnings += spikes_in_refits(problem, rolled)
    notes = suspect_notes(problem.values, problem.index, spans) if problem.data_warnings else ()
    outcomes = summed_ahead(problem, spans, spec.horizon)
    return new_backtest(problem, spec, rolled, outcomes, problem.values, warnings, notes)


def summed_ahead(problem: Problem[Any], spans: Spans, horizon: int) -> Floats:
    """Return each series' sum over the horizon that starts at each period served."""
    later = sliding_window_view(problem.values[spans[0, STOP] :], horizon, axis=0)
    return np.asarray(later.sum(axis=-1))


def new_backtest(
    problem: Problem[Any],
    spec: RiskSpec,
    rolled: Rolled,
    outcomes: Floats,
    returns: Floats,
    warnings: Iterable[Warning],
    notes: Iterable[Note],
) -> Backtest:
    """Return the result of a rolling run, and issue its warnings after those given.

    `outcomes` are the returns that came in each row, and `returns` those of all single periods.
    """
    of_refits, refit_notes = omitted_parts(problem, rolled)
    warnings = [*warnings, *rolled.warnings(), *of_refits]
    of_rows, row_notes = judge_forecasts(problem.model, returns, problem.index, spec, rolled)
    for warning in (warnings := warnings + of_rows):
        warn(warning)
    refits = rolled.refits
    names, thetas = problem.parameter_table(refits.estimates)
    fits = RefitTable(
        labels=rolled.refit_index,
        names=names,
        thetas=thetas,
        logliks=partial(problem.logliks, rolled.spans, refits),
        errors=refits.errors,
        notes=tuple(
            (first, stop, text) for first, stop, text in (*notes, *refit_notes, *row_notes)
        ),
    )
    result = Backtest(problem.model, problem.name, spec, spec.table(rolled, outcomes), fits)
    result._warnings = tuple(map(str, warnings))
    return result


def _window_warnings(problem: Problem[Any], spans: Spans) -> Iterable[Warning]:
    """Yield what a fit would say of single windows, and the whole sample may not show."""
    values, index = problem.values, problem.index
    zeros = np.append(0, np.cumsum(values == 0))
    shares = (zeros[spans[:, STOP]] - zeros[spans[:, FIRST]]) / (spans[:, STOP] - spans[:, FIRST])
    if len(illiquid := spans[shares >= MANY_ZEROS, STOP]):
        yield DataWarning(
            f"In {len(illiquid)} windows, up to {shares.max():.0%} of the returns are exactly "
            "zero, which makes the VaR unreliable. The first serves "
            f"{place(index, int(illiquid[0]))}."
        )
    periods = np.arange(max(spans[0, STOP], STALE_ENDING), spans[-1, SERVES_UNTIL])
    if len(halted := periods[~varies(values, periods - STALE_ENDING, periods)]):
        yield DataWarning(
            f"{len(halted)} forecasts follow a stale run, as in a trading halt, and understate the "
            f"risk. The first is for {place(index, int(halted[0]))}."
        )
