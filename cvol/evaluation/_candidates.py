"""The models of a comparison, by name, from objects or from text such as ``"gjr+t"``."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, TypeAlias

from cvol._base.model import BaseModel
from cvol._errors import ModelError
from cvol._families import read_model
from cvol.garch._model import Model

Candidate: TypeAlias = BaseModel[Any]


def read_candidates(models: object) -> dict[Hashable, Candidate]:
    """Return at least two models, by the caller's names or else by their own."""
    if isinstance(models, Mapping):
        candidates = {name: _read(model) for name, model in models.items()}
    elif isinstance(models, Iterable) and not isinstance(models, str):
        candidates = {}
        for given in models:
            model = _read(given)
            if (name := given if isinstance(given, str) else _name(model)) in candidates:
                raise ModelError(f"models holds {name} twice. Drop one, or name them in a dict.")
            candidates[name] = model
    else:
        candidates = {}
    if len(candidates) < 2:
        raise ModelError(
            "models must be a list or a dict of two or more, as in ['garch', 'gjr+t']."
        )
    return candidates


def _read(given: object) -> Candidate:
    if isinstance(given, str):
        return read_model(given)
    if not isinstance(given, BaseModel):
        raise ModelError(
            f"models holds {given!r:.80}, which is no model. Give objects such as cvol.Model() and "
            "cvol.HAR(), not their fits, or text such as 'gjr+t'."
        )
    if given._capabilities.data == "portfolio":
        raise ModelError(
            f"models holds {given!r:.80}, which is a joint model of many assets. Compare models of "
            "one series, or use cvol.multivariate.backtest."
        )
    return given


def _name(model: Candidate) -> str:
    if not isinstance(model, Model):
        return repr(model)
    parts = [str(model.variance), str(model.dist), str(model.mean)]
    parts += [f"in-mean({model.in_mean})"] if model.in_mean else []
    return "+".join([parts[0], *(x for x in parts[1:] if x not in ("normal", "constant"))])
