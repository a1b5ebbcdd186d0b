"""A model of any family as a JSON record, and back. This too is the file format."""

from typing import Any

from cvol._base.model import BaseModel
from cvol._errors import ModelError
from cvol._families import FAMILIES, family_of
from cvol.ensemble._model import Ensemble
from cvol.garch._model import Model
from cvol.multivariate import (
    BEKK,
    CCC,
    DCC,
    EWMA,
    CopulaGARCH,
    DiagonalVECH,
    FactorGARCH,
    MultivariateModel,
)
from cvol.multivariate import Ensemble as PortfolioEnsemble
from cvol.saving._values import Record, label_record, read_label

_PORTFOLIO_MODELS: dict[str, type[MultivariateModel]] = {
    "ensemble": PortfolioEnsemble,
    "ewma": EWMA,
    "ccc": CCC,
    "dcc": DCC,
    "copula_garch": CopulaGARCH,
    "bekk": BEKK,
    "diagonal_vech": DiagonalVECH,
    "factor_garch": FactorGARCH,
}


def model_kind(model: BaseModel[Any]) -> str:
    """Return the name of its family in saved files."""
    family = family_of(model)
    if family is None:
        raise ModelError(f"{model!r} is of no family that cvol knows, so it cannot be saved.")
    return family.saved_as


def model_record(model: BaseModel[Any]) -> Record:
    """Return the arguments of its constructor, with any parts as text."""
    record = model._arguments()
    if isinstance(model, Ensemble):
        return {"models": [model_record(member) for member in model.models]}
    if not isinstance(model, MultivariateModel):
        return record
    if "models" in record:
        record["models"] = [model_record(member) for member in record["models"]]
    if isinstance(margins := record.get("margins"), Model):
        record["margins"] = model_record(margins)
    elif margins is not None:
        record["margins"] = [[label_record(name), model_record(x)] for name, x in margins.items()]
    name = next(name for name, cls in _PORTFOLIO_MODELS.items() if isinstance(model, cls))
    return {"family": name, **record}


def read_model(kind: str, record: Record) -> Any:
    """Undo `model_record`, for the family of that name."""
    cls: Any = {family.saved_as: family.model for family in FAMILIES}[kind]
    if cls is MultivariateModel:
        return _read_portfolio_model(record)
    if cls is Ensemble:
        return Ensemble([read_model("model", member) for member in record["models"]])
    model = cls(**record)
    if lacking := [name for name in model._arguments() if name not in record]:
        raise KeyError(lacking[0])
    return model


def named_model_record(model: BaseModel[Any]) -> Record:
    """Return the fields by which the record of a fit, a state or a book names its model."""
    return {"model_kind": model_kind(model), "model": model_record(model)}


def read_named_model(record: Record) -> Any:
    """Undo `named_model_record`. Format 1 leaves out the kind of a `Model`."""
    return read_model(record.get("model_kind", "model"), record["model"])


def _read_portfolio_model(record: Record) -> MultivariateModel:
    arguments = {name: value for name, value in record.items() if name != "family"}
    if "models" in arguments:
        arguments["models"] = [read_model("model", member) for member in arguments["models"]]
    if isinstance(margins := arguments.get("margins"), list):
        arguments["margins"] = {read_label(name): read_model("model", x) for name, x in margins}
    elif margins is not None:
        arguments["margins"] = read_model("model", margins)
    return _PORTFOLIO_MODELS[record["family"]](**arguments)
