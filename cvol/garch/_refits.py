"""Refit the ARCH family window by window, in a compiled loop that follows its optima."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from cvol._base.problem import FIRST, STOP, Refits, Spans
from cvol._core.garch.filter import Filter
from cvol._core.garch.following import Follower
from cvol._core.garch.online import GarchOnline
from cvol._core.garch.rolling import roll
from cvol._core.garch.warm_search import WarmSearch
from cvol._core.numeric.interrupt import check_interrupt
from cvol._errors import DataError, ModelError
from cvol._util.arguments import Floats
from cvol._util.sample import varies
from cvol.garch._fitting import FitOptions, completed, estimate
from cvol.garch._setup import Setup

_STALLED = "The search found no stable optimum."


def refit_block(setup: Setup, options: FitOptions, spans: Spans) -> Refits:
    """Return consecutive refits, with the mean and the volatility of each period served."""
    fits = np.full((len(spans), len(setup.layout.names) + 1), np.nan)
    moments = np.full((2, len(setup.sample.values)), np.nan)
    run = _search if options.free_count(setup) else _filter
    refusals = dict(run(setup, options, spans, fits, moments))
    worked = np.isfinite(fits[:, 0])
    if setup.unsearched and options.free_count(setup):
        for number in np.flatnonzero(worked).tolist():
            fits[number, :-1] = completed(setup, fits[number, :-1])
    errors = [""] * len(spans)
    for number in np.flatnonzero(~worked).tolist():
        errors[number] = str(refusals.get(number, _STALLED))
    return Refits(fits[:, :-1], fits[:, -1], errors, next_moments=moments)


def follower(setup: Setup, spans: Spans, kernel: Filter | None = None) -> Follower:
    """Return the compiled loop over these windows, on a search's filter or on a new one."""

    def backcast(first: int, stop: int) -> float:
        return setup.window(first, stop).backcast()

    length = len(setup.sample.values)
    return Follower(
        filter=kernel or setup.filter(),
        online=GarchOnline(setup.layout.system()),
        spans=spans,
        backcast=backcast if setup.init == "backcast" else None,
        rows=np.empty((length, 0)) if setup.regressors is None else setup.regressors.T.copy(),
    )


def _search(
    setup: Setup, options: FitOptions, spans: Spans, fits: Floats, moments: Floats
) -> Iterator[tuple[int, Exception]]:
    """Fill in the refits, and yield those that are refused."""
    # A window with no change at all must fail as it does in a cold fit.
    is_varied, number = _varies(setup, spans), 0
    while number < len(spans):
        check_interrupt()
        run = slice(number, number + int(np.argmin(np.append(is_varied[number:], False))))
        try:  # the loop works in the units of its first window
            system, units, plan = options.prepare(setup.window(*spans[number, :2]))
            kernel = setup.filter(system)
            search = WarmSearch(kernel, plan.region, units)
            fits[run], found = roll(search, follower(setup, spans[run], kernel))
            np.copyto(moments, found, where=~np.isnan(found))
            number = max(number, run.stop - 1)
        except (DataError, ModelError) as error:
            yield number, error
        number += 1


def _filter(
    setup: Setup, options: FitOptions, spans: Spans, fits: Floats, moments: Floats
) -> Iterator[tuple[int, Exception]]:
    """Do the same with nothing to estimate, but for the likelihoods. A fit says why one fails."""
    for first in range(len(spans)):
        try:
            theta = _own_fit(setup, options, spans[first])
        except (DataError, ModelError) as error:
            yield first, error
            continue
        later = spans[first:]
        fits[first:, :-1], moments[:] = follower(setup, later).carry(theta, _varies(setup, later))
        for number in (first + np.flatnonzero(np.isnan(fits[first:, 0]))).tolist():
            try:
                _own_fit(setup, options, spans[number])
            except (DataError, ModelError) as error:
                yield number, error
        return


def _varies(setup: Setup, spans: Spans) -> NDArray[np.bool_]:
    return varies(setup.sample.values, spans[:, FIRST] + setup.hold_back, spans[:, STOP])


def _own_fit(setup: Setup, options: FitOptions, span: Spans) -> Floats:
    check_interrupt()
    return estimate(setup.window(*span[:2]), options)._theta
