"""The state of one series, and that of a book, as JSON records and back: the file format."""

from dataclasses import fields
from typing import Any

import numpy as np

from cvol._base.book_state import BookState
from cvol._base.origin import Origin
from cvol._base.state import Provenance, State
from cvol._util.arguments import Floats
from cvol.components._layout import Layout
from cvol.garch._model import Model
from cvol.garch._origin import GarchOrigin
from cvol.saving._models import named_model_record, read_named_model
from cvol.saving._records import guard_record, params_record, read_guard, read_params, read_watches
from cvol.saving._values import Record, label_record, pack, read_label, unpack

_SHARED_FIELDS = {field.name for field in fields(Origin)}


def state_record(state: State) -> Record:
    """Return the model, where its filter stands, and what it has seen."""
    origin, guard, known, last_return, run, updates, watched = state._contents
    return {
        **named_model_record(origin.model),
        **params_record(origin.names, origin.theta),
        **guard_record(guard),
        "name": label_record(known.name),
        "fit_nobs": known.nobs,
        "fit_deviation": known.deviation,
        "fit_converged": known.converged,
        "fit_warnings": known.warnings,
        "equal_returns": run,
        "updates": updates,
        "last_return": last_return,
        "from_prices": known.from_prices,
        "last_price": known.last_price,
        "units": known.units,
        "watch": pack(np.array(watched)),
        **_filter_record(origin),
        "recent_returns": pack(origin.returns),
        "recent_std_residuals": pack(origin.std_residuals),
    }


def read_state(record: Record) -> State:
    """Undo `state_record`."""
    price = record["last_price"]
    known = Provenance(
        name=read_label(record["name"]),
        deviation=record["fit_deviation"],
        nobs=record["fit_nobs"],
        converged=record["fit_converged"],
        warnings=tuple(record["fit_warnings"]),
        from_prices=record["from_prices"],
        last_price=None if price is None else (price[0], price[1]),
        units=record.get("units"),
    )
    return State(
        _read_origin(record),
        read_guard(record),
        known,
        last_return=record["last_return"],
        run=record["equal_returns"],
        updates=record["updates"],
        watched=tuple(read_watches(record, 1)[0].tolist()) if "watch" in record else (),
    )


def book_state_record(book: BookState) -> Record:
    """Return each asset's state, and why the others have none."""
    return {
        "assets": [{"asset": label_record(name)} | state_record(x) for name, x in book.items()],
        "failures": [[label_record(name), text] for name, text in book._failures.items()],
    }


def read_book_state(record: Record) -> BookState:
    """Undo `book_state_record`."""
    states = {read_label(item["asset"]): read_state(item) for item in record["assets"]}
    if len({(state.model, state._origin.names) for state in states.values()}) != 1:
        raise ValueError("its assets do not share one model")
    failures = {read_label(name): text for name, text in record["failures"]}
    if len(states.keys() | failures.keys()) < len(record["assets"]) + len(failures):
        raise ValueError("it names an asset twice")
    return BookState(states, failures)


def _filter_record(origin: Origin) -> Record:
    if isinstance(origin, GarchOrigin):
        return {
            "x_mean": origin.x_mean,
            "x_variance": origin.x_variance,
            "history": origin.history.tolist(),
            "last_regression": origin.last_outside,
            "mean_regression": origin.usual_outside,
        }
    own = {x.name: getattr(origin, x.name) for x in fields(origin) if x.name not in _SHARED_FIELDS}
    arrays = {name: x for name, x in own.items() if isinstance(x, np.ndarray)}
    return {"filter": {name: {"shape": x.shape, "values": pack(x)} for name, x in arrays.items()}}


def _read_origin(record: Record) -> Origin:
    model: Any = read_named_model(record)
    returns, z = unpack(record["recent_returns"]), unpack(record["recent_std_residuals"])
    if len(returns) != len(z) or not np.isfinite(returns + z).all():
        raise ValueError("its recent returns and residuals are not finite, or differ in length")
    if isinstance(model, Model):
        layout = Layout(model, tuple(record["x_mean"]), tuple(record["x_variance"]))
        return GarchOrigin(
            model=model,
            layout=layout,
            theta=read_params(record, layout.names),
            history=np.array(record["history"], dtype=np.float64),
            returns=returns,
            std_residuals=z,
            last_outside=record["last_regression"],
            usual_outside=record["mean_regression"],
        )
    if not model._capabilities.online:
        raise ValueError(f"{model!r} has no state")
    arrays = {name: _read_array(item) for name, item in record["filter"].items()}
    theta = model._saved_theta(record["params"])
    origin: Origin = model._resume(theta, returns=returns, std_residuals=z, **arrays)
    origin.check_saved()
    return origin


def _read_array(record: Record) -> Floats:
    return unpack(record["values"]).reshape(record["shape"])
