"""One long path of an ensemble at given parameters."""

import math

import numpy as np
import pandas as pd

from cvol._base.origin import NO_VALUES
from cvol._core.garch.process import resting_history
from cvol._util.arguments import Floats, stream_key, whole_number
from cvol._util.limits import LONGEST_PATH
from cvol.components._recursion import Recursion
from cvol.ensemble._model import Ensemble
from cvol.ensemble._origin import EnsembleOrigin
from cvol.garch._simulation import path_table, starting_variance


def simulate(
    model: Ensemble, params: object, *, nobs: int, seed: object, burn: int, init: float | None
) -> pd.DataFrame:
    """Do the work of `Ensemble.simulate`."""
    nobs = whole_number("nobs", nobs, 1, LONGEST_PATH)
    burn = whole_number("burn", burn, 0, LONGEST_PATH)
    origin = resting_origin(model, model._members.read_theta(model, params), init)
    returns, variances = np.empty((2, nobs, 1))
    source = origin.path_source(burn + nobs, width=1)
    source.shift_decay = 1.0  # here the parameters are the truth
    source.run(None, stream_key(seed), 1, returns, variances)
    return path_table(returns[:, 0], variances[:, 0])


def resting_origin(model: Ensemble, theta: Floats, init: float | None) -> EnsembleOrigin:
    """Return one at which every member has that variance, or else a long-run one."""
    members = model._members
    levels = (
        x.model.variance._typical_variance(Recursion(x.model._layout, theta[x.places]))
        for x in members.counted(theta)
    )
    variance = starting_variance(init, lambda: next((x for x in levels if 0 < x < math.inf), 0.0))
    histories = [
        resting_history(system, theta[member.places], variance).ravel()
        for member, system in zip(members, members.systems(), strict=True)
    ]
    return model._resume(
        theta, history=np.concatenate(histories), returns=NO_VALUES, std_residuals=NO_VALUES
    )
