"""Fits and states of many series as JSON records, and back: the file format."""

import math
import operator
from typing import Any

import numpy as np
import pandas as pd

from cvol._util.arguments import Floats
from cvol._util.matrices import is_covariance
from cvol.ensemble._model import Ensemble
from cvol.multivariate._fit import FitContents, MultivariateFit
from cvol.multivariate._margins import rerun_margins
from cvol.multivariate._model import MultivariateModel
from cvol.multivariate._origin import PortfolioOrigin
from cvol.multivariate._panel import Labels, Panel
from cvol.multivariate._parts import Dynamics, MarginModel, Mixing
from cvol.multivariate._past_returns import PastReturns
from cvol.multivariate._state import MultivariateState, Tally
from cvol.saving._models import model_record, read_model
from cvol.saving._records import (
    estimate_record,
    guard_record,
    params_record,
    read_estimate,
    read_fitted,
    read_guard,
    read_params,
    read_watches,
)
from cvol.saving._states import read_state, state_record
from cvol.saving._values import (
    Record,
    index_record,
    label_record,
    pack,
    read_index,
    read_label,
    unpack,
)

_ROUNDING = 1e-4  # of weights that were copied from a summary
_MATRICES = ("start", "alpha", "gamma", "beta", "fall_target", "omega")


def _packed(value: Any) -> Any:
    return pack(value) if isinstance(value, np.ndarray) else value


def _unpacked(value: Any, *shape: int) -> Any:
    return unpack(value).reshape(shape) if isinstance(value, str) else value


def _shared_record(
    model: MultivariateModel, assets: Labels, mixing: Mixing, dynamics: Dynamics
) -> Record:
    return {
        "model": model_record(model),
        "assets": [label_record(name) for name in assets],
        "level": pack(mixing.level),
        "loadings": _packed(mixing.loadings),
        "normalized": dynamics.normalized,
        "nu": dynamics.nu if math.isfinite(dynamics.nu) else None,
        **{name: _packed(getattr(dynamics, name)) for name in _MATRICES},
    }


def _read_shared(record: Record) -> tuple[MultivariateModel, Labels, Mixing, Dynamics]:
    assets = pd.Index([read_label(name) for name in record["assets"]], tupleize_cols=False)
    count = len(assets)
    if len(set(map(str, assets))) < count:
        raise ValueError("it names an asset twice")
    mixing = Mixing(_unpacked(record["level"], count), _unpacked(record["loadings"], count, -1))
    if mixing.loadings is not None and not np.linalg.norm(mixing.loadings, axis=1).all():
        raise ValueError("an asset has no loading on any factor")
    matrices = {name: _unpacked(record[name], mixing.width, mixing.width) for name in _MATRICES}
    model, rank = read_model("multivariate_model", record["model"]), np.ndim(matrices["omega"])
    weights = (matrices[name] for name in ("alpha", "gamma", "beta"))
    if any(np.ndim(weight) != rank for weight in weights if weight is not None):
        raise ValueError("its weights are partly numbers and partly matrices")
    if (matrices["gamma"] is not None) != getattr(model, "asymmetric", False):
        raise ValueError("its gamma does not suit its model")
    if matrices["fall_target"] is not None:
        np.linalg.cholesky(matrices["start"])  # its error is a ValueError
    dynamics = Dynamics(normalized=record["normalized"], nu=record["nu"] or math.inf, **matrices)
    if not is_covariance(dynamics.start):
        raise ValueError("its 'start' is no covariance matrix")
    if dynamics.is_scalar:
        is_negative = min(dynamics.alpha, dynamics.beta) < -_ROUNDING
        if is_negative or dynamics.persistences().max() > 1 + _ROUNDING:
            raise ValueError("its weights are negative or explosive")
    return model, assets, mixing, dynamics


def portfolio_fit_record(fit: MultivariateFit) -> Record:
    """Return the model, the estimates of both steps, and the returns."""
    contents = fit._contents
    panel, margins = contents.panel, contents.margins.values()
    return {
        **_shared_record(fit.model, panel.assets, contents.mixing, contents.dynamics),
        **estimate_record(contents.joint),
        "loglik": None,  # it follows from the rest
        "init": contents.init,
        "margins": [
            params_record(x._names, x._estimate.theta) | estimate_record(x._estimate)
            for x in margins
        ],
        "index": index_record(panel.index),
        "fitted": panel.fitted,
        "returns": pack(panel.values),
        "realized": _packed(panel.realized),
    }


def read_portfolio_fit(record: Record) -> MultivariateFit:
    """Undo `portfolio_fit_record`."""
    model, assets, mixing, dynamics = _read_shared(record)
    index: Any = read_index(record["index"])
    returns, realized = (
        _unpacked(record[x], len(index), len(assets)) for x in ("returns", "realized")
    )
    panel = Panel(returns, index, assets, realized, read_fitted(record, len(index)))
    models = model._margin_models(list(assets), mixing).items()
    found = {
        label: (own, read_estimate(item, _margin_theta(own, item)))
        for (label, own), item in zip(models, record["margins"], strict=True)
    }
    margins = rerun_margins(found, mixing.components(returns), panel, record["init"])
    joint = read_estimate(record, np.empty(0))
    return FitContents(panel, mixing, margins, dynamics, joint).fit(model)


def _margin_theta(model: MarginModel, record: Record) -> Floats:
    if isinstance(model, Ensemble):
        return model._saved_theta(record["params"])
    return read_params(record, model.param_names)


def portfolio_state_record(state: MultivariateState) -> Record:
    """Return the model, where its filter stands, and what it has seen."""
    origin, tally = state._origin, state._tally
    return {
        **_shared_record(state.model, origin.assets, origin.mixing, origin.dynamics),
        **guard_record(state._guard),
        "nobs": tally.nobs,
        "fit_warnings": tally.warnings,
        "fit_deviations": pack(origin.deviations),
        "known_units": origin.known_units,
        "last_returns": pack(tally.last_returns),
        "equal_returns": tally.runs.tolist(),
        "watch": pack(state._asset_watches.numbers),
        "margins": [state_record(margin) for margin in origin.margins.values()],
        "matrix": pack(origin.matrix),
        "recent_std_residuals": pack(origin.pool),
        **_past_returns_record(origin.past_returns),
    }


def _past_returns_record(past: PastReturns | None) -> Record:
    if past is None:
        return {}
    return {"recent_returns": pack(past.rows), "window": past.room, "fitted": past.fitted}


def _read_past_returns(record: Record, count: int) -> PastReturns | None:
    if "recent_returns" not in record:
        return None
    rows = unpack(record["recent_returns"]).reshape(-1, count)
    room, fitted = (operator.index(record[x]) for x in ("window", "fitted"))
    if len(rows) > room or fitted < 1:
        raise ValueError("its 'window' or 'fitted' does not suit its 'recent_returns'")
    return PastReturns(rows, room, fitted)


def read_portfolio_state(record: Record) -> MultivariateState:
    """Undo `portfolio_state_record`."""
    model, assets, mixing, dynamics = _read_shared(record)
    count, width, labels = len(assets), mixing.width, model._margin_models(list(assets), mixing)
    margins = dict(zip(labels, map(read_state, record["margins"]), strict=True))
    matrix = _unpacked(record["matrix"], width, width)
    pool = _unpacked(record["recent_std_residuals"], -1, width)
    deviations, last = (_unpacked(record[x], count) for x in ("fit_deviations", "last_returns"))
    runs = np.array(record["equal_returns"], dtype=np.intp).reshape(count)
    fitted = {label: (own.model, own._origin.theta) for label, own in margins.items()}
    parts = mixing, margins, dynamics, matrix, pool, model._transform(fitted, dynamics.nu)
    origin = PortfolioOrigin(assets, deviations, *parts)
    origin.known_units = tuple(record.get("known_units", ()))
    if len(origin.known_units) not in (0, count):
        raise ValueError("its 'known_units' are not one for each asset")
    origin.past_returns = _read_past_returns(record, count)
    watched = read_watches(record, count) if "watch" in record else None
    tally = Tally(record["nobs"], tuple(record["fit_warnings"]), last, runs, watched)
    return MultivariateState(model, origin, read_guard(record), tally)
