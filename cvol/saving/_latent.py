"""Models with a hidden volatility and their fits as JSON records. This too is the file format."""

import numpy as np

from cvol._base.latent_fit import LatentFit
from cvol.regimes._msgarch import MSGARCH
from cvol.regimes._swarch import SWARCH
from cvol.saving._kinds import Kind, Record, kind_named, name_of
from cvol.saving._records import (
    outcome_record,
    read_outcome,
    read_sample,
    sample_record,
    try_filter,
)
from cvol.series._model import Estimate


def fit_record(fit: LatentFit) -> Record:
    """Return a fit, whose model needs a kind of its own."""
    kind = str(name_of(fit.model))
    return {
        "model_kind": kind,
        "model": kind_named(kind).write(fit.model),
        "params": dict(zip(fit._names, fit._theta.tolist(), strict=True)),
        **outcome_record(fit),
        **sample_record(fit._sample, "returns"),
    }


def read_fit(record: Record) -> LatentFit:
    """Undo `fit_record`."""
    model = kind_named(record["model_kind"]).read(record["model"])
    theta = np.array([record["params"][name] for name in model.param_names], dtype=np.float64)
    # Not every check of `filter` may apply: an estimate can have a root that rounds to 1.
    if isinstance(model, MSGARCH | SWARCH):
        model._read_all(record["params"])
    elif "d" in model.param_names:
        model._check("params", {"d": record["params"]["d"]})
    found = Estimate(theta, *read_outcome(record))
    fit: LatentFit = model._new_fit(read_sample(record, "returns"), found)
    try_filter(fit, "_track")
    return fit


LATENT_FIT = Kind(LatentFit, fit_record, read_fit)
