"""Roll a model through a sample, and set each forecast beside what then happened."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cvol._base.latent_model import LatentModel
from cvol._base.loss import METHODS
from cvol._errors import ConvergenceWarning, DataError, DataWarning, ModelError, ModelWarning, warn
from cvol._util.arguments import (
    DEFAULT_PATHS,
    DEFAULT_SEED,
    Floats,
    Seed,
    confidence,
    flag,
    one_of,
    settled_seed,
    whole_number,
)
from cvol._util.inputs import place
from cvol._util.limits import LONGEST_HORIZON, MOST_PATHS, require_rollable
from cvol._util.sample import MANY_ZEROS, STALE_ENDING, Sample, read_sample
from cvol._util.workers import Workers
from cvol.garch._fitting import Request
from cvol.garch._model import Model, NamedValues, Regressors, Returns
from cvol.garch._refits import last_good, plan_spans, run_refits
from cvol.garch._rows import Question, complete_rows
from cvol.garch._setup import set_up

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class _Fits:
    labels: "pd.Index[Any]"
    names: tuple[str, ...]
    thetas: Floats
    logliks: Floats
    errors: list[str]


class Backtest:
    """What `backtest` returns. Figures are in the returns' units, and losses are positive."""

    def __init__(
        self,
        model: Model | LatentModel[Any],
        name: object,
        question: Question,
        table: pd.DataFrame,
        fits: _Fits,
    ) -> None:
        self._model, self._name, self._question = model, name, question
        self._table, self._fits = table, fits

    def __repr__(self) -> str:
        return f"<Backtest of {self.model!r}: {len(self._table):,} forecasts>"

    @property
    def model(self) -> Model | LatentModel[Any]:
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
    def fits(self) -> pd.DataFrame:
        """A row for each refit, by the first period that it serves.

        The parameters, ``loglik`` and ``converged``. A refit that failed has the last good
        parameters, and its reason in ``error``.
        """
        fits = self._fits
        table = pd.DataFrame(fits.thetas, index=fits.labels, columns=list(fits.names), copy=True)
        return table.assign(
            loglik=fits.logliks, converged=np.isfinite(fits.logliks), error=fits.errors
        )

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

        rows, short = self._table.iloc[:: self._question.horizon], self._question.side == "short"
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
            for level in self._question.levels
        }
        return pd.concat(results, names=["level"])

    def plot(self, level: float | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """Draw `cvol.plots.violations`, and return the figure."""
        from cvol.plots import violations

        return violations(self, level, ax=ax)


def backtest(
    model: Model | LatentModel[Any],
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
    model : Model, or a model with a hidden volatility
        The second kind takes `fixed`, and none of the other options of `Model.fit`.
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
        If any period has no forecast.
    """
    pool = Workers(workers, executor, progress)
    question = Question(
        _read_levels(levels),
        whole_number("horizon", horizon, 1, LONGEST_HORIZON),
        one_of("side", side, ("long", "short")),
        one_of("method", method, METHODS),
        whole_number("paths", paths, 1, MOST_PATHS),
        settled_seed(seed),
        flag("x_known", x_known),
    )
    if isinstance(model, LatentModel):
        from cvol._base.latent_losses import check_method
        from cvol._base.rolling import require_window, run_backtest

        inputs = {"x_mean": x_mean, "x_variance": x_variance, "realized": realized}
        unusual = {name: value is not None for name, value in inputs.items()} | {
            "x_known": x_known,
            "init": init != "sample",
            "hold_back": hold_back != 0,
            "stationary": not flag("stationary", stationary),
            "variance_targeting": flag("variance_targeting", variance_targeting),
        }
        for name in filter(unusual.get, unusual):
            raise ModelError(f"{name} is an option of cvol.Model, not of {model!r}. Drop it.")
        check_method(question.method, question.horizon)
        (sample, cautions), names = read_sample(returns), model.param_names
        spans = _spans(sample, question, window, refit_every, expanding)
        require_window(model, sample, window)
        held = model._read_some("fixed", fixed)
        refits, reason = run_backtest(model, sample, held, question, spans, pool)
    else:
        options = x_mean, x_variance, init, hold_back, variance_targeting, realized
        if not isinstance(model, Model):
            raise ModelError(
                "model must be a cvol.Model, or a model of stochastic volatility or of regimes, "
                f"not a {type(model).__name__}. For a portfolio use cvol.multivariate.backtest."
            )
        setup = set_up(model, returns, *options)
        request = Request.read(setup, fixed, None, stationary)
        if x_known and setup.regressors is None:
            raise ModelError("x_known describes regressors, and there are none. Drop it.")
        sample, cautions, names = setup.sample, setup.cautions, setup.layout.names
        spans = _spans(sample, question, window, refit_every, expanding)
        request.require_length(setup.window(0, window), setup.layout.system())
        refits = run_refits(setup, request, question, spans, pool)
        reason = complete_rows(setup, question, spans, last_good(refits), refits.rows, pool)

    table = _forecast_table(sample, question, window, refits.rows)
    fits = _Fits(sample.index[spans[:, 1]], names, last_good(refits), refits.logliks, refits.errors)
    for caution in [*cautions, *_window_cautions(sample, spans), *_cautions(table, fits, reason)]:
        warn(caution)
    return Backtest(model, sample.name, question, table, fits)


def _spans(
    sample: Sample, question: Question, window: int, refit_every: int, expanding: bool
) -> NDArray[np.intp]:
    window, length = whole_number("window", window, 1, 2**62), len(sample.values)
    if length < window + question.horizon:
        raise DataError(
            f"{length:,} returns leave nothing to forecast after window={window:,} with "
            f"horizon={question.horizon}. Shorten the window, or supply more returns."
        )
    require_rollable(length - window - question.horizon + 1, question.paths, question.horizon)
    every = whole_number("refit_every", refit_every, 1, 2**62)
    return plan_spans(length - question.horizon + 1, window, every, flag("expanding", expanding))


def _read_levels(levels: object) -> tuple[float, ...]:
    given = (
        list(levels) if isinstance(levels, Iterable) and not isinstance(levels, str) else [levels]
    )
    if not given:
        raise ModelError("levels is empty. Give at least one, such as 0.99.")
    return tuple(dict.fromkeys(map(confidence, given)))


def _forecast_table(sample: Sample, question: Question, window: int, rows: Floats) -> pd.DataFrame:
    later = np.lib.stride_tricks.sliding_window_view(sample.values[window:], question.horizon)
    realized = later.sum(axis=1)
    losses = realized if question.side == "short" else -realized
    columns = {"return": realized, "mean": rows[:, 0], "volatility": rows[:, 1]}
    for number, level in enumerate(question.levels):
        at_risk, shortfall = rows[:, 2 + 2 * number], rows[:, 3 + 2 * number]
        columns |= {
            f"var_{level}": at_risk,
            f"es_{level}": shortfall,
            f"hit_{level}": losses > at_risk,
        }
    index = sample.index[window : window + len(rows)]
    return pd.DataFrame(columns | {"pit": rows[:, -1]}, index=index)


def _window_cautions(sample: Sample, spans: NDArray[np.intp]) -> Iterable[Warning]:
    """Yield what a fit would say of single windows, and the whole sample may not show."""
    values, index = sample.values, sample.index
    zeros = np.append(0, np.cumsum(values == 0))
    shares = (zeros[spans[:, 1]] - zeros[spans[:, 0]]) / (spans[:, 1] - spans[:, 0])
    if len(illiquid := spans[shares >= MANY_ZEROS, 1]):
        yield DataWarning(
            f"In {len(illiquid)} windows, up to {shares.max():.0%} of the returns are exactly "
            "zero, which makes the VaR unreliable. The first serves "
            f"{place(index, int(illiquid[0]))}."
        )
    periods = np.arange(max(spans[0, 1], STALE_ENDING), spans[-1, 2])
    if len(halted := periods[~sample.varies(periods - STALE_ENDING, periods)]):
        yield DataWarning(
            f"{len(halted)} forecasts follow a stale run, as in a trading halt, and understate the "
            f"risk. The first is for {place(index, int(halted[0]))}."
        )


def _cautions(table: pd.DataFrame, fits: _Fits, reason: str) -> Iterable[Warning]:
    failed, empty = (
        np.flatnonzero(np.isnan(fits.logliks)),
        np.flatnonzero(np.isnan(table["volatility"].to_numpy())),
    )
    reason = reason or (fits.errors[failed[0]] if len(failed) else "")
    if len(empty) == len(table):
        raise DataError(f"No period could be forecast. {reason}")
    if len(failed):
        yield ConvergenceWarning(
            f"{len(failed)} of {len(fits.errors)} refits failed and kept the last good "
            f"parameters; see fits. The first serves {place(fits.labels, int(failed[0]))}: "
            f"{fits.errors[failed[0]]}"
        )
    if len(empty):
        yield ModelWarning(
            f"{len(empty)} periods have no forecast, and the tests leave them out. The first is "
            f"{place(table.index, int(empty[0]))}. {reason}"
        )
