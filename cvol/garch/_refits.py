"""Refit the ARCH family window by window, in a compiled loop that follows its optima."""

import numpy as np

from cvol._base.problem import FIRST, STOP, Refits, Spans
from cvol._core.garch.online import GarchOnline
from cvol._core.garch.rolling import roll
from cvol._core.garch.warm_search import WarmSearch
from cvol._errors import DataError, ModelError
from cvol._util.arguments import Floats
from cvol._util.sample import varies
from cvol._util.workers import Stop
from cvol.garch._fitting import FitOptions, completed, estimate
from cvol.garch._setup import Setup

_STALLED = "The search found no stable optimum."


def refit_block(setup: Setup, options: FitOptions, spans: Spans, stop: Stop) -> Refits:
    """Return consecutive refits, with the mean and the volatility of each period served."""
    fits = np.full((len(spans), len(setup.layout.names) + 1), np.nan)
    moments = np.full((2, len(setup.sample.values)), np.nan)
    errors = [_STALLED] * len(spans)
    # A window with no change at all must fail as it does in a cold fit.
    is_varied = varies(setup.sample.values, spans[:, FIRST] + setup.hold_back, spans[:, STOP])
    number = 0
    while number < len(spans) and not stop[0]:
        window = setup.window(*spans[number, :2])
        run = slice(number, number + int(np.argmin(np.append(is_varied[number:], False))))
        try:
            if options.free_count(setup):
                fits[run], found = _roll(setup, options, window, spans[run], stop)
                moments = np.where(np.isnan(found), moments, found)
                number = max(number, run.stop - 1)
            elif (fit := estimate(window, options)).converged:
                fits[number] = *fit._theta, fit.loglik
        except (DataError, ModelError) as error:
            errors[number] = str(error)
        number += 1
    worked = np.isfinite(fits[:, -1])
    if setup.unsearched:
        for number in np.flatnonzero(worked).tolist():
            fits[number, :-1] = completed(setup, fits[number, :-1])
    errors = ["" if fine else error for fine, error in zip(worked.tolist(), errors, strict=True)]
    return Refits(fits[:, :-1], fits[:, -1], errors, next_moments=moments)


def _roll(
    setup: Setup, options: FitOptions, window: Setup, spans: Spans, stop: Stop
) -> tuple[Floats, Floats]:
    """Run the compiled loop, in the units of its first window."""
    system, units, plan = options.prepare(window)
    search = WarmSearch(setup.filter(system), plan.region, units)
    backcasts = None
    if setup.init == "backcast":
        backcasts = np.array([setup.window(*span[:2]).backcast() for span in spans])
    length = len(setup.sample.values)
    rows = np.empty((length, 0)) if setup.regressors is None else setup.regressors.T.copy()
    return roll(search, GarchOnline(setup.layout.system()), spans, backcasts, rows, stop)
