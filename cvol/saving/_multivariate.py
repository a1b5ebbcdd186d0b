"""Models of many series, their fits and states as JSON records, and back: the file format."""

import math
from typing import Any

import numpy as np
import pandas as pd

from cvol._util.arguments import Floats
from cvol.garch._fit import Fit
from cvol.garch._model import Model
from cvol.multivariate._correlation import CCC, DCC, FactorGARCH
from cvol.multivariate._covariance import BEKK, EWMA, DiagonalVECH
from cvol.multivariate._fit import MultivariateFit
from cvol.multivariate._margins import Margin, run_margins
from cvol.multivariate._model import MultivariateModel
from cvol.multivariate._origin import Present
from cvol.multivariate._panel import Labels, Panel
from cvol.multivariate._parts import Dynamics, Mixing
from cvol.multivariate._state import MultivariateState, Tally
from cvol.saving._kinds import Kind, Record
from cvol.saving._records import (
    MODEL,
    STATE,
    _clock_record,
    _read_clock,
    outcome_record,
    read_outcome,
)
from cvol.saving._values import index_record, label_record, pack, read_index, read_label, unpack

_CLASSES: dict[str, type[MultivariateModel]] = {
    "ewma": EWMA,
    "ccc": CCC,
    "dcc": DCC,
    "bekk": BEKK,
    "diagonal_vech": DiagonalVECH,
    "factor_garch": FactorGARCH,
}
_MATRICES = ("start", "alpha", "gamma", "beta", "fall_target", "omega")


def model_record(model: MultivariateModel) -> Record:
    """Return a model's family and the arguments of its constructor."""
    record = model._arguments()
    if isinstance(margins := record.get("margins"), Model):
        record["margins"] = MODEL.write(margins)
    elif margins is not None:
        record["margins"] = [[label_record(name), MODEL.write(x)] for name, x in margins.items()]
    return {"family": next(x for x, cls in _CLASSES.items() if isinstance(model, cls)), **record}


def _read_model(record: Record) -> MultivariateModel:
    arguments = {name: value for name, value in record.items() if name != "family"}
    if isinstance(margins := arguments.get("margins"), list):
        arguments["margins"] = {read_label(name): MODEL.read(x) for name, x in margins}
    elif margins is not None:
        arguments["margins"] = MODEL.read(margins)
    return _CLASSES[record["family"]](**arguments)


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
    model, rank = _read_model(record["model"]), np.ndim(matrices["omega"])
    weights = (matrices[name] for name in ("alpha", "gamma", "beta"))
    if any(np.ndim(weight) != rank for weight in weights if weight is not None):
        raise ValueError("its weights are partly numbers and partly matrices")
    if (matrices["gamma"] is not None) != getattr(model, "asymmetric", False):
        raise ValueError("its gamma does not suit its model")
    if matrices["fall_target"] is not None:
        np.linalg.cholesky(matrices["start"])  # its error is a ValueError
    dynamics = Dynamics(normalized=record["normalized"], nu=record["nu"] or math.inf, **matrices)
    return model, assets, mixing, dynamics


def _fit_record(fit: MultivariateFit) -> Record:
    panel, margins = fit._panel, fit._margins.values()
    return {
        **_shared_record(fit.model, panel.assets, fit._mixing, fit._dynamics),
        **outcome_record(fit),
        # The likelihood follows from the rest, and the margins have their own bounds.
        **{"loglik": None, "at_bounds": fit._joint_bounds, "fixed": fit._joint_fixed},
        "init": next((x._setup.init for x in margins), "sample"),
        "margins": [{"params": x.params.to_dict(), **outcome_record(x)} for x in margins],
        "index": index_record(panel.index),
        "returns": pack(panel.values),
        "realized": _packed(panel.realized),
    }


def _read_fit(record: Record) -> MultivariateFit:
    model, assets, mixing, dynamics = _read_shared(record)
    index: Any = read_index(record["index"])
    returns, realized = (
        _unpacked(record[x], len(index), len(assets)) for x in ("returns", "realized")
    )
    panel, saved = Panel(returns, index, assets, realized), record["margins"]
    models = model._margin_models(list(assets), mixing).items()
    tasks = [
        Margin(label, column, own, given=_theta(own, item["params"]))
        for column, ((label, own), item) in enumerate(zip(models, saved, strict=True))
    ]
    filtered = run_margins(tasks, mixing.components(returns), panel, record["init"], 1)
    margins = {
        label: Fit(x._setup, x._theta, *read_outcome(item))
        for (label, x), item in zip(filtered.items(), saved, strict=True)
    }
    return MultivariateFit(model, panel, mixing, margins, dynamics, *read_outcome(record)[1:])


def _theta(model: Model, params: Record) -> Floats:
    return np.array([params[name] for name in model.param_names], dtype=np.float64)


def _state_record(state: MultivariateState) -> Record:
    present, tally = state._present, state._tally
    return {
        **_shared_record(state.model, present.assets, present.mixing, present.dynamics),
        **_clock_record(state._clock),
        "nobs": tally.nobs,
        "fit_warnings": tally.warnings,
        "fit_deviations": pack(present.deviations),
        "last_returns": pack(tally.last_returns),
        "equal_returns": tally.runs.tolist(),
        "margins": [STATE.write(margin) for margin in present.margins.values()],
        "matrix": pack(present.matrix),
        "recent_std_residuals": pack(present.pool),
    }


def _read_state(record: Record) -> MultivariateState:
    model, assets, mixing, dynamics = _read_shared(record)
    count, width, labels = len(assets), mixing.width, model._margin_models(list(assets), mixing)
    margins = dict(zip(labels, map(STATE.read, record["margins"]), strict=True))
    matrix = _unpacked(record["matrix"], width, width)
    pool = _unpacked(record["recent_std_residuals"], -1, width)
    deviations, last = (_unpacked(record[x], count) for x in ("fit_deviations", "last_returns"))
    runs = np.array(record["equal_returns"], dtype=np.intp).reshape(count)
    present = Present(assets, deviations, mixing, margins, dynamics, matrix, pool)
    tally = Tally(record["nobs"], tuple(record["fit_warnings"]), last, runs)
    return MultivariateState(model, present, _read_clock(record), tally)


MULTIVARIATE_MODEL = Kind(MultivariateModel, model_record, _read_model)
MULTIVARIATE_FIT = Kind(MultivariateFit, _fit_record, _read_fit)
MULTIVARIATE_STATE = Kind(MultivariateState, _state_record, _read_state)
