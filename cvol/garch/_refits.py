"""The refits of a backtest, in blocks that start cold, so that no result depends on workers."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, chain, repeat, takewhile

import numpy as np
from numpy.typing import NDArray

from cvol._core.garch.online import Online
from cvol._core.garch.rolling import roll
from cvol._core.garch.warm_search import WarmSearch
from cvol._errors import DataError, ModelError
from cvol._util.arguments import Floats
from cvol._util.workers import Stop, Workers
from cvol.garch._fitting import Request, completed, estimate
from cvol.garch._rows import Question, quick_rows
from cvol.garch._setup import Setup

# Refits in a block. Each block costs a cold start, but a short backtest needs several to share out.
_FIRST_BLOCKS, _LATER_BLOCKS = (128,) * 4, 256
_STALLED = "The search found no stable optimum."


@dataclass(frozen=True)
class Block:
    """Consecutive refits with only the data that they need, counted from the first of those."""

    setup: Setup
    request: Request
    # For each refit: its window's first and stop, and where it stops serving
    spans: NDArray[np.intp]


@dataclass(frozen=True)
class Refits:
    """Results by refit, and by period served. Whatever failed is NaN."""

    thetas: Floats
    logliks: Floats
    errors: list[str]
    rows: Floats  # see quick_rows


def plan_spans(length: int, window: int, every: int, expanding: bool) -> NDArray[np.intp]:
    """Return the spans of all refits that serve periods below `length`."""
    stops = np.arange(window, length, every, dtype=np.intp)
    firsts = np.zeros_like(stops) if expanding else stops - window
    return np.column_stack([firsts, stops, np.minimum(stops + every, length)])


def run_refits(
    setup: Setup, request: Request, question: Question, spans: NDArray[np.intp], workers: Workers
) -> Refits:
    """Return every refit."""
    blocks = _blocks(setup, request, spans)
    sizes = [len(block.spans) for block in blocks]
    parts = workers.run(partial(_refit_block, question), blocks, "refit", sizes)
    return Refits(
        np.vstack([part.thetas for part in parts]),
        np.concatenate([part.logliks for part in parts]),
        [error for part in parts for error in part.errors],
        np.vstack([part.rows for part in parts]),
    )


def last_good(refits: Refits) -> Floats:
    """Return each refit's parameters or, where it failed, the latest that did not."""
    numbers = np.where(np.isnan(refits.logliks), 0, np.arange(len(refits.logliks)))
    return np.asarray(refits.thetas[np.maximum.accumulate(numbers)])


def refit_parameters(
    setup: Setup, request: Request, spans: NDArray[np.intp]
) -> Iterator[Floats | str]:
    """Yield each refit's parameters or why it failed, on this thread and with no risk figures."""
    for block in _blocks(setup, request, spans):
        fits, errors, _ = _search_block(block, np.zeros(1, dtype=np.intc))
        yield from (error or fit[:-1] for fit, error in zip(fits, errors, strict=True))


def _blocks(setup: Setup, request: Request, spans: NDArray[np.intp]) -> list[Block]:
    ends = accumulate(chain(_FIRST_BLOCKS, repeat(_LATER_BLOCKS)))
    cuts = list(takewhile(lambda end: end < len(spans), ends))
    groups = np.split(spans, cuts)
    return [Block(setup.window(x[0, 0], x[-1, 2]), request, x - x[0, 0]) for x in groups]


def _refit_block(question: Question, block: Block, stop: Stop) -> Refits:
    (fits, errors, moments), spans = _search_block(block, stop), block.spans
    rows = quick_rows(block.setup, question, spans, fits[:, :-1], moments[:, spans[0, 1] :])
    return Refits(fits[:, :-1], fits[:, -1], errors, rows)


def _search_block(block: Block, stop: Stop) -> tuple[Floats, list[str], Floats]:
    """Return each refit's parameters and log-likelihood, its error, and each period's moments."""
    setup, request, spans = block.setup, block.request, block.spans
    fits = np.full((len(spans), len(setup.layout.names) + 1), np.nan)
    moments = np.full((2, len(setup.sample.values)), np.nan)
    errors = [_STALLED] * len(spans)
    # A window with no change at all must fail as it does in a cold fit.
    varies = setup.sample.varies(spans[:, 0] + setup.hold_back, spans[:, 1])
    number = 0
    while number < len(spans) and not stop[0]:
        window = setup.window(*spans[number, :2])
        run = slice(number, number + int(np.argmin(np.append(varies[number:], False))))
        try:
            if request.free_count(setup):
                fits[run], found = _roll(block, window, spans[run], stop)
                moments = np.where(np.isnan(found), moments, found)
                number = max(number, run.stop - 1)
            elif (fit := estimate(window, request)).converged:
                fits[number] = *fit._theta, fit.loglik
        except (DataError, ModelError) as error:
            errors[number] = str(error)
        number += 1
    worked = np.isfinite(fits[:, -1])
    if setup.unsearched:
        for number in np.flatnonzero(worked).tolist():
            fits[number, :-1] = completed(setup, fits[number, :-1])
    errors = ["" if fine else error for fine, error in zip(worked.tolist(), errors, strict=True)]
    return fits, errors, moments


def _roll(
    block: Block, window: Setup, spans: NDArray[np.intp], stop: Stop
) -> tuple[Floats, Floats]:
    """Run the compiled loop, in the units of its first window."""
    setup = block.setup
    system, units, plan = block.request.prepare(window)
    search = WarmSearch(setup.filter(system), plan.region, units)
    backcasts = None
    if setup.init == "backcast":
        backcasts = np.array([setup.window(*span[:2]).backcast() for span in spans])
    length = len(setup.sample.values)
    rows = np.empty((length, 0)) if setup.regressors is None else setup.regressors.T.copy()
    return roll(search, Online(setup.layout.system()), spans, backcasts, rows, stop)
