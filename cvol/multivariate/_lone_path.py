"""One long path of a model at given parameters."""

import math
from collections.abc import Hashable
from dataclasses import replace
from numbers import Real

import numpy as np
import pandas as pd

from cvol._base.origin import NO_VALUES
from cvol._core.garch.process import resting_history
from cvol._core.multivariate.cholesky import cholesky_for
from cvol._core.multivariate.paths import FactoredPaths, Replay
from cvol._errors import ModelError
from cvol._util.arguments import Floats, finite_number, stream_key, whole_number
from cvol._util.limits import (
    LONGEST_PATH,
    MOST_KEPT_VALUES,
    require_within,
)
from cvol._util.text import listed
from cvol.components._recursion import Recursion
from cvol.ensemble._model import Ensemble
from cvol.ensemble._simulation import resting_origin
from cvol.garch._origin import GarchOrigin
from cvol.multivariate._holdings import in_order
from cvol.multivariate._panel import Labels, check_names, name_order
from cvol.multivariate._parts import (
    Dynamics,
    MarginModel,
    MarginOrigin,
    Parameters,
)
from cvol.multivariate._paths import replaying
from cvol.multivariate._transform import Curve


def lone_path(
    at: Parameters,
    curves: list[Curve],
    assets: list[Hashable],
    nobs: int,
    seed: object,
    burn: int,
    init: object,
) -> pd.DataFrame:
    """Do the work of a model's `simulate`."""
    nobs = whole_number("nobs", nobs, 1, LONGEST_PATH)
    length = nobs + whole_number("burn", burn, 0, LONGEST_PATH)
    labels, key = pd.Index(assets, tupleize_cols=False), stream_key(seed)
    check_names(labels, "assets")
    count = at.mixing.width
    require_within(MOST_KEPT_VALUES, "Lower nobs or burn.", periods=length, assets=len(labels))
    order = name_order(assets) if at.mixing.loadings is None else np.arange(count)
    variances = None if init is None else _first_variances(init, at, labels)
    dynamics = _started(at.dynamics, variances).chosen(order)
    source = FactoredPaths(
        key, dynamics.nu, None, dynamics.kernel(), dynamics.start, cholesky_for(count)
    )
    rows = np.argsort(order)
    shocks, replay = source.lone(length)[rows], Replay()
    components = shocks[:, length - nobs : length].copy()
    keys = np.random.default_rng(key).integers(2**63, size=count).tolist()
    for column, (label, (model, theta)) in enumerate(at.margins.items()):
        origin = _at_rest(label, model, theta, None if variances is None else variances[column])
        if curves:
            curves[column].apply(shocks[column])
        replay.load(shocks[column])
        process = replaying(origin, replay, length, 1)
        process(keys[rows[column]], 1, components[column].reshape(nobs, 1))
    if not np.isfinite(components).all():
        raise ModelError(
            "The returns overflow: the parameters are explosive. Lower the persistence."
        )
    return pd.DataFrame(at.mixing.level + at.mixing.spread(components.T), columns=labels)


def _at_rest(
    label: Hashable, model: MarginModel, theta: Floats, variance: float | None
) -> MarginOrigin:
    """Return a margin's origin at this variance, by default its long-run one."""
    if isinstance(model, Ensemble):
        return resting_origin(model, theta, variance)
    layout = model._layout
    if variance is None:
        variance = model.variance._typical_variance(Recursion(layout, theta))
    if not 0 < variance < math.inf:
        raise ModelError(
            f"The margin of {label} has no positive, finite long-run variance to start from. "
            "Pass init=, the variance at the start."
        )
    return GarchOrigin(
        model=model,
        layout=layout,
        theta=theta,
        history=resting_history(layout.system(), theta, variance),
        returns=NO_VALUES,
        std_residuals=NO_VALUES,
    )


def _first_variances(init: object, at: Parameters, assets: Labels) -> Floats:
    if at.dynamics.is_scalar and not at.margins:
        raise ModelError("This model starts at its target, so init would be ignored. Drop it.")
    labels = pd.Index(list(at.margins), tupleize_cols=False) if at.margins else assets
    if isinstance(init, Real):
        init = [finite_number("init", init)] * len(labels)
    variances = in_order(init, labels, "variances in init", "Give each, or one number for all.")
    if (variances <= 0).any():
        raise ModelError(f"init must be a positive variance for {listed(labels[variances <= 0])}.")
    return variances


def _started(dynamics: Dynamics, variances: Floats | None) -> Dynamics:
    """Return the dynamics with a first matrix: the long-run one, or one with these variances."""
    if dynamics.is_scalar:
        return dynamics
    if variances is not None:
        return replace(dynamics, start=np.diag(variances))
    if dynamics.persistences().max() >= 1 - 1e-9 or not np.diag(dynamics.intercept).all():
        raise ModelError(
            "These parameters have no positive, finite long-run covariance to start from. Pass "
            "init=, the variances at the start."
        )
    falls = 0.0 if dynamics.gamma is None else dynamics.gamma / 2
    return replace(
        dynamics, start=dynamics.intercept / (1 - dynamics.alpha - dynamics.beta - falls)
    )
