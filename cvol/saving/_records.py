"""A model of returns, and what comes of one, as JSON records and back.

What is written here is the file format: a change needs a new version and a migration.
"""

from contextlib import suppress
from datetime import timedelta

import numpy as np
import pandas as pd

from cvol import _errors
from cvol._base.book import Book
from cvol._base.book_state import BookState
from cvol._base.dates import Clock
from cvol._base.fit import Estimates
from cvol._base.state import Provenance, State
from cvol._core.garch.process import Process
from cvol._util.arguments import Floats
from cvol._util.sample import Sample
from cvol.components._layout import Layout
from cvol.garch._fit import Fit
from cvol.garch._model import Model
from cvol.garch._origin import Origin
from cvol.garch._setup import Setup
from cvol.saving._kinds import Kind, Record
from cvol.saving._values import (
    index_record,
    label_record,
    pack,
    read_index,
    read_label,
    unpack,
    zone_name,
)

_WARNINGS = {
    kind.__name__: kind
    for kind in (_errors.DataWarning, _errors.ModelWarning, _errors.ConvergenceWarning)
}


def model_record(model: Model) -> Record:
    """Return the text forms of a model's parts."""
    parts = {name: str(getattr(model, name)) for name in ("mean", "variance", "dist")}
    return parts | {"in_mean": model.in_mean}


def _read_model(record: Record) -> Model:
    return Model(record["mean"], record["variance"], record["dist"], in_mean=record["in_mean"])


def _parameters_record(layout: Layout, theta: Floats) -> Record:
    return {
        "model": model_record(layout.model),
        "x_mean": layout.x_mean,
        "x_variance": layout.x_variance,
        "params": layout.by_name(theta),
    }


def _read_parameters(record: Record) -> tuple[Layout, Floats]:
    model = _read_model(record["model"])
    layout = Layout(model, tuple(record["x_mean"]), tuple(record["x_variance"]))
    return layout, np.array([record["params"][name] for name in layout.names], dtype=np.float64)


def outcome_record(fit: Estimates) -> Record:
    """Return what every kind of fit knows of its search."""
    return {
        "loglik": fit.loglik,
        "verdict": fit._verdict,
        "at_bounds": fit._at_bounds,
        "fixed": fit._fixed,
        "warnings": [[type(caution).__name__, str(caution)] for caution in fit._cautions],
    }


def read_outcome(
    record: Record,
) -> tuple[float, str, tuple[str, ...], tuple[str, ...], list[Warning]]:
    """Undo `outcome_record`."""
    cautions: list[Warning] = [_WARNINGS[kind](text) for kind, text in record["warnings"]]
    at_bounds, fixed = tuple(record["at_bounds"]), tuple(record["fixed"])
    return record["loglik"], record["verdict"], at_bounds, fixed, cautions


def try_filter(fit: Estimates, attribute: str) -> None:
    """Run a fit's lazy filter now, so that parameters which define no model count as damage."""
    with suppress(_errors.DataError, _errors.ModelError):  # the saved fit would have said so too
        getattr(fit, attribute)


def sample_record(sample: Sample, key: str) -> Record:
    """Return a sample, with its values under `key`."""
    return {
        "name": label_record(sample.name),
        "first_row": sample.offset,
        "mean": sample.mean,
        "deviation": sample.deviation,
        "index": index_record(sample.labels),
        key: pack(sample.values),
    }


def read_sample(record: Record, key: str) -> Sample:
    """Undo `sample_record`."""
    values, index = unpack(record[key]), read_index(record["index"])
    if not len(values):
        raise ValueError("it holds no observations")
    if index is not None and len(index) != len(values):
        raise ValueError(f"the index and the {key} differ in length")
    name, first = read_label(record["name"]), record["first_row"]
    return Sample(values, index, first, name, record["mean"], record["deviation"], len(values))


def _fit_record(fit: Fit) -> Record:
    setup = fit._setup
    return {
        **_parameters_record(setup.layout, fit._theta),
        **outcome_record(fit),
        "init": setup.init,
        "hold_back": setup.hold_back,
        "variance_targeting": setup.targeted,
        **sample_record(setup.sample, "returns"),
        "regressors": None if setup.regressors is None else pack(setup.regressors),
        **({} if setup.realized is None else {"realized": pack(setup.realized)}),
    }


def _read_fit(record: Record) -> Fit:
    (layout, theta), sample = _read_parameters(record), read_sample(record, "returns")
    count, length = len(layout.x_mean) + len(layout.x_variance), len(sample.values)
    regressors = unpack(record["regressors"]).reshape(count, length) if count else None
    is_measured = layout.model.variance._measured
    realized = unpack(record["realized"]).reshape(length) if is_measured else None
    options = record["init"], record["hold_back"], record["variance_targeting"]
    setup = Setup(layout, sample, regressors, *options, [], realized)
    setup.require(1)
    Process(layout.system(), theta, setup.trace(theta).history)  # refuses impossible parameters
    return Fit(setup, theta, *read_outcome(record))


def _clock_record(clock: Clock) -> Record:
    return {
        "last_date": label_record(clock.last),
        "daily": clock.daily,
        "zone": zone_name(clock.zone),
        "gap_seconds": None if clock.gap == timedelta.max else clock.gap.total_seconds(),
    }


def _read_clock(record: Record) -> Clock:
    zone, gap = pd.Timestamp(0, tz=record["zone"]).tzinfo, record["gap_seconds"]
    gap = timedelta.max if gap is None else timedelta(seconds=gap)
    last = read_label(record["last_date"])
    if last is not None and not (isinstance(last, pd.Timestamp) and 1 <= last.year <= 9999):
        raise ValueError(f"its 'last_date' cannot be {record['last_date']!r:.60}")
    return Clock(last, record["daily"], zone, gap)


def _state_record(state: State) -> Record:
    origin, known = state._origin, state._provenance
    return {
        **_parameters_record(origin.layout, origin.theta),
        **_clock_record(state._clock),
        "name": label_record(known.name),
        "fit_nobs": known.nobs,
        "fit_deviation": known.deviation,
        "fit_converged": known.converged,
        "fit_warnings": known.warnings,
        "equal_returns": state._kernel.run,
        "updates": state._kernel.updates,
        "last_return": state._kernel.last_return,
        "from_prices": known.from_prices,
        "last_price": known.last_price,
        "history": origin.history.tolist(),
        "last_regression": origin.last_outside,
        "mean_regression": origin.usual_outside,
        "recent_returns": pack(origin.returns),
        "recent_std_residuals": pack(origin.std_residuals),
    }


def _read_state(record: Record) -> State:
    origin = Origin(
        *_read_parameters(record),
        np.array(record["history"], dtype=np.float64),
        unpack(record["recent_returns"]),
        unpack(record["recent_std_residuals"]),
        record["last_regression"],
        record["mean_regression"],
    )
    price = record["last_price"]
    known = Provenance(
        read_label(record["name"]),
        record["fit_deviation"],
        record["fit_nobs"],
        record["fit_converged"],
        tuple(record["fit_warnings"]),
        record["from_prices"],
        None if price is None else (price[0], price[1]),
    )
    return State(
        origin,
        _read_clock(record),
        known,
        record["last_return"],
        record["equal_returns"],
        record["updates"],
    )


def _book_record(book: Book) -> Record:
    assets = [
        {"asset": label_record(name)} | ({"error": x} if isinstance(x, str) else _fit_record(x))
        for name, x in book._outcomes.items()
    ]
    return {"model": model_record(book.model), "assets": assets}


def _read_book(record: Record) -> Book:
    outcomes = {
        read_label(item["asset"]): item["error"] if "error" in item else _read_fit(item)
        for item in record["assets"]
    }
    return Book(_read_model(record["model"]), outcomes)


def _book_state_record(book: BookState) -> Record:
    return {
        "assets": [{"asset": label_record(name)} | _state_record(x) for name, x in book.items()],
        "failures": [[label_record(name), text] for name, text in book._failures.items()],
    }


def _read_book_state(record: Record) -> BookState:
    states = {read_label(item["asset"]): _read_state(item) for item in record["assets"]}
    if len({state._start.layout for state in states.values()}) != 1:
        raise ValueError("its assets do not share one model")
    failures = {read_label(name): text for name, text in record["failures"]}
    if len(states.keys() | failures.keys()) < len(record["assets"]) + len(failures):
        raise ValueError("it names an asset twice")
    return BookState(states, failures)


MODEL = Kind(Model, model_record, _read_model)
FIT = Kind(Fit, _fit_record, _read_fit)
STATE = Kind(State, _state_record, _read_state)
BOOK = Kind(Book, _book_record, _read_book)
BOOK_STATE = Kind(BookState, _book_state_record, _read_book_state)
