"""The variance forecasts of one model from every origin, as `compare` finds them."""

from types import SimpleNamespace

import numpy as np

from cvol._base.origin import Simulation
from cvol._base.rolling import Schedule, roll
from cvol._errors import warn
from cvol._util.workers import Workers
from cvol.evaluation._rolling import VarianceQuery


def rolled_forecasts(model, data, window, horizon=1, refit_every=1, expanding=False):
    """A row for each period after the first window. The last reach beyond the sample's end."""
    problem, query = model._prepare(data), VarianceQuery(horizon, Simulation(1000, 0))
    spans = Schedule.read(window, refit_every, expanding).spans(len(problem.values), 1, "values")
    rolled = roll(problem, spans, query, Workers(1, progress=False))
    for warning in query.warnings(rolled, model):
        warn(warning)
    return SimpleNamespace(
        index=rolled.index,
        forecasts=query.variances(rolled),
        converged=rolled.refits.worked[rolled.refit_of] & rolled.is_answered,
        floored=np.nan_to_num(rolled.rows[:, -1]) > 0,
    )
