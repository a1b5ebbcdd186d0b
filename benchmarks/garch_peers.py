"""The same fit in each peer: the call to time, and its estimates in cvol's terms."""

import math
from collections.abc import Callable
from functools import partial

import multigarch
import pandas as pd
import scivol
from arch import arch_model
from arch.univariate import GARCH, ARCHInMean

import cvol

Peer = tuple[Callable[[], object], dict[str, float]]

ARCH_OPTIONS = {
    cvol.GARCH: {},
    cvol.GJR: {"o": 1},
    cvol.EGARCH: {"vol": "EGARCH", "o": 1},
    cvol.APARCH: {"vol": "APARCH", "o": 1},
    cvol.TGARCH: {"o": 1, "power": 1.0},
    cvol.FIGARCH: {"vol": "FIGARCH"},
}
SCIVOL_VARIANCES = {cvol.GARCH: scivol.GARCH, cvol.GJR: scivol.GJRGARCH, cvol.EGARCH: scivol.EGARCH}


def with_arch(model: cvol.Model, y: pd.Series) -> Peer:
    if model.in_mean:
        peer = ARCHInMean(y, volatility=GARCH(), form="vol")
    else:
        peer = arch_model(y, dist=str(model.dist), **ARCH_OPTIONS[type(model.variance)])
    call = partial(peer.fit, disp="off", show_warning=False)
    params = dict(zip(model.param_names, call().params, strict=True))
    if isinstance(model.variance, cvol.EGARCH):  # arch centres |z| as if z were normal
        mean_size = 2 * model.dist.partial_moment(1, nu=params["nu"])
        params["omega"] += params["alpha1"] * (mean_size - math.sqrt(2 / math.pi))
    if type(model.variance) is cvol.TGARCH:  # arch's gamma is what a fall adds to alpha
        params["alpha1"] += params["gamma1"] / 2
        params["gamma1"] /= 2 * params["alpha1"]
    if "skew" in params:  # Hansen's lambda
        params["skew"] = math.sqrt((1 + params["skew"]) / (1 - params["skew"]))
    return call, params


def with_scivol(model: cvol.Model, y: pd.Series) -> Peer:
    law = scivol.StudentT() if str(model.dist) == "t" else scivol.Normal()
    call = partial((SCIVOL_VARIANCES[type(model.variance)](1, 1) + law).fit, y.to_numpy(copy=True))
    return call, dict(zip(model.param_names, call().params, strict=True))


def with_multigarch(model: cvol.Model, y: pd.Series) -> Peer:
    peer = multigarch.GARCH(o=int(type(model.variance) is cvol.GJR), dist=str(model.dist))
    call = partial(peer.fit, y.to_numpy(copy=True))
    call()
    values = [peer.omega, *peer.alpha, *peer.gamma, *peer.beta, *([peer.nu] if peer.nu else [])]
    return call, dict(zip(model.param_names, values, strict=True))


def zero_mean_peers(model: cvol.Model, y: pd.Series) -> dict[str, Peer]:
    """Return those that estimate no mean together with the variance, and have this model."""
    peers = {"scivol": with_scivol(model, y)}
    if type(model.variance) is not cvol.EGARCH:
        peers["multigarch"] = with_multigarch(model, y)
    return peers
