"""Roll a model with a hidden volatility through a sample, for a backtest or a comparison."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cvol._base.latent_losses import losses_after
from cvol._base.latent_model import LatentModel
from cvol._base.origin import Track
from cvol._base.position import Position
from cvol._base.predictive import Mixture
from cvol._errors import DataError, ModelError, warn
from cvol._util.arguments import Floats, flag, whole_number
from cvol._util.limits import LONGEST_HORIZON
from cvol._util.sample import Sample, read_sample
from cvol._util.workers import Stop, Workers
from cvol.garch._origin import check_finite
from cvol.garch._refits import Refits, last_good, plan_spans
from cvol.garch._rows import Question, answer
from cvol.series._rolling import Rolled, roll_cautions

# Refits. Each block starts cold, so that no result depends on workers.
_BLOCK = 64


@dataclass(frozen=True)
class _Block:
    """Consecutive refits with only the data that they need, counted from the first of those."""

    model: LatentModel[Any]
    sample: Sample
    spans: NDArray[np.intp]  # see plan_spans
    thetas: Floats  # the last good ones for each span, once they are known

    def origins(self) -> Iterator[tuple[int, Track, int, int]]:
        """Yield each period served, a track, its first period, and the length of its window."""
        for (first, start, end), theta in zip(self.spans.tolist(), self.thetas, strict=True):
            if np.isfinite(theta).all():
                values = self.sample.values[first : end - 1]
                track = self.model._filter(theta, values, start - first)
                for period in range(start, end):
                    yield period, track, first, start - first


def run_backtest(
    model: LatentModel[Any],
    sample: Sample,
    held: Mapping[str, float],
    question: Question,
    spans: NDArray[np.intp],
    workers: Workers,
) -> tuple[Refits, str]:
    """Return every refit with complete rows, and why any row is NaN."""
    refits = _refits(model, sample, held, spans, workers)
    blocks = _blocks(model, sample, spans, last_good(refits), question.horizon)
    parts = workers.run(partial(_risk_rows, question), blocks, "forecast", _sizes(blocks))
    reason = next((reason for _, reason in parts if reason), "")
    return replace(refits, rows=np.vstack([rows for rows, _ in parts])), reason


def roll(
    model: LatentModel[Any],
    returns: object,
    window: int,
    horizon: int,
    refit_every: int,
    expanding: bool,
) -> Rolled:
    """Do the work of `LatentModel._roll`."""
    window = whole_number("window", window, 1, 2**62)
    horizon = whole_number("horizon", horizon, 1, LONGEST_HORIZON)
    every = whole_number("refit_every", refit_every, 1, 2**62)
    sample = read_sample(returns)[0]
    length = len(sample.values)
    if length <= window:
        raise DataError(
            f"{length:,} returns leave nothing to forecast after window={window:,}. Shorten the "
            "window, or supply more returns."
        )
    require_window(model, sample, window)
    spans = plan_spans(length, window, every, flag("expanding", expanding))
    refits = _refits(model, sample, {}, spans, Workers(1, progress=False))
    forecasts = np.full((length - window, horizon), np.nan)
    reason = next(filter(None, refits.errors), "")
    for period, track, first, _ in _Block(model, sample, spans, last_good(refits)).origins():
        try:
            with np.errstate(all="ignore"):
                mean, variance, _errors = track.future(period - first).expect(horizon)
            check_finite(mean, variance)
            forecasts[period - window] = variance
        except (DataError, ModelError) as error:
            reason = reason or str(error)
    worked = np.repeat(np.isfinite(refits.logliks), spans[:, 2] - spans[:, 1])
    converged, floored = worked & ~np.isnan(forecasts[:, 0]), np.zeros(forecasts.shape, dtype=bool)
    rolled = Rolled(sample.index[window:], forecasts, converged, floored)
    for caution in roll_cautions(model, rolled, reason):
        warn(caution)
    return rolled


def require_window(model: LatentModel[Any], sample: Sample, window: int) -> None:
    """Refuse a window that no refit could use."""
    if window < model._shortest():
        model._require(sample.window(0, window))


def _blocks(
    model: LatentModel[Any], sample: Sample, spans: NDArray[np.intp], thetas: Floats, horizon: int
) -> list[_Block]:
    sample, blocks = replace(sample, labels=None), []
    for at in range(0, len(spans), _BLOCK):
        group = spans[at : at + _BLOCK]
        stretch = sample.window(group[0, 0], group[-1, 2] + horizon - 1)
        blocks.append(_Block(model, stretch, group - group[0, 0], thetas[at : at + _BLOCK]))
    return blocks


def _sizes(blocks: list[_Block]) -> list[int]:
    return [len(block.spans) for block in blocks]


def _refits(
    model: LatentModel[Any],
    sample: Sample,
    held: Mapping[str, float],
    spans: NDArray[np.intp],
    workers: Workers,
) -> Refits:
    blocks = _blocks(model, sample, spans, np.empty(0), 1)
    parts = workers.run(partial(_refit_block, held), blocks, "refit", _sizes(blocks))
    fits, errors = np.vstack([x for x, _ in parts]), [text for _, x in parts for text in x]
    return Refits(fits[:, :-1], fits[:, -1], errors, np.empty(0))


def _refit_block(held: Mapping[str, float], block: _Block, stop: Stop) -> tuple[Floats, list[str]]:
    """Return each refit's parameters and log-likelihood, and its error."""
    model, last, errors = block.model, None, []
    fits = np.full((len(block.spans), len(model.param_names) + 1), np.nan)
    for number, (first, start, _) in enumerate(block.spans.tolist()):
        if stop[0]:
            break
        try:
            model._require(window := block.sample.window(first, start))
            found = model._refit(window, held, last)
        except (DataError, ModelError) as error:
            errors.append(str(error))
            continue
        if found.verdict == "converged":
            fits[number], last = (*found.theta, found.loglik), found.theta
        errors.append("" if found.verdict == "converged" else f"No convergence ({found.verdict}).")
    return fits, errors


def _risk_rows(question: Question, block: _Block, stop: Stop) -> tuple[Floats, str]:
    values, begin, reason = block.sample.values, block.spans[0, 1], ""
    rows = np.full((block.spans[-1, 2] - begin, question.width), np.nan)
    is_quick = question.method == "parametric" and question.horizon == 1
    options = question.horizon, Position(question.side == "short"), question.method, question.paths
    laws: dict[int, Mixture] = {}
    with np.errstate(all="ignore"):  # parameters kept from earlier may not suit this window
        for period, track, first, fitted in block.origins():
            if stop[0]:
                break
            known = period - first
            try:
                future, past = track.future(known), slice(known - fitted, known)
                if is_quick:
                    laws[period] = future.next_return()
                    continue
                losses = losses_after(future, track, values[first:], past, *options, question.seed)
                outcome = float(values[period : period + question.horizon].sum())
                rows[period - begin] = answer(losses, question, outcome)
            except (DataError, ModelError) as error:
                reason = reason or str(error)
        if laws:
            periods, law = np.array(list(laws)), Mixture.stack(list(laws.values()))
            found = _quick_rows(law, question, values[periods])
            usable = np.isfinite(found).all(axis=1)
            rows[periods[usable] - begin] = found[usable]
            reason = reason or ("" if usable.all() else "The filter's variance is not finite.")
    return rows, reason


def _quick_rows(law: Mixture, question: Question, outcomes: Floats) -> Floats:
    """Return the one-period answers of many periods at once."""
    gains, figures = law.mirrored() if question.side == "short" else law, [*law.moments()]
    for level in question.levels:
        edge = gains.quantile(np.array(1 - level))
        figures += [-edge, -gains.lower_part(edge) / (1 - level)]
    return np.column_stack([*figures, law.cdf(outcomes)])
