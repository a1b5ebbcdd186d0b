"""The fit of one series, and a book of them, as JSON records and back: the file format."""

from contextlib import suppress
from typing import Any

from cvol._base.book import Book
from cvol._base.latent_fit import LatentFit
from cvol._base.latent_model import LatentModel
from cvol._core.garch.process import Process
from cvol._errors import DataError, ModelError
from cvol._util.arguments import Floats
from cvol.components._layout import Layout
from cvol.ensemble._fit import EnsembleFit
from cvol.ensemble._model import Ensemble
from cvol.ensemble._setup import EnsembleSetup
from cvol.garch._fit import Fit, new_fit
from cvol.garch._model import Model
from cvol.garch._setup import Setup
from cvol.saving._models import named_model_record, read_named_model
from cvol.saving._records import (
    estimate_record,
    params_record,
    read_estimate,
    read_params,
    read_sample,
    sample_record,
)
from cvol.saving._values import Record, label_record, pack, read_label, unpack
from cvol.series._data import Observations
from cvol.series._fit import SeriesFit
from cvol.series._har import HAR
from cvol.series._har_terms import needed_inputs
from cvol.series._model import SeriesModel
from cvol.stochastic._bayesian import BayesianSV
from cvol.stochastic._posterior import Draws


def fit_record(fit: Fit | EnsembleFit | LatentFit | SeriesFit) -> Record:
    """Return the model, the estimates and the data."""
    found = fit._estimate
    record = named_model_record(fit.model) | params_record(fit._names, found.theta)
    record |= estimate_record(found)
    record |= sample_record(fit._sample, "values" if isinstance(fit, SeriesFit) else "returns")
    if isinstance(fit, Fit):
        return record | _setup_record(fit._setup)
    if isinstance(fit, EnsembleFit):
        return record | _measure_record(fit._setup.realized)
    if isinstance(fit, SeriesFit):
        return record | {"columns": [[name, pack(x)] for name, x in fit._data.columns.items()]}
    if isinstance(fit.model, BayesianSV):
        return record | {"draws": _draws_record(found.extra)}
    return record


def read_fit(record: Record) -> Any:
    """Undo `fit_record`."""
    model = read_named_model(record)
    if isinstance(model, Model):
        return _read_garch_fit(model, record)
    if isinstance(model, Ensemble):
        return _read_ensemble_fit(model, record)
    if isinstance(model, SeriesModel):
        fit: Any = _read_series_fit(model, record)
    else:
        fit = _read_latent_fit(model, record)
    # Run the lazy filter now, so that parameters which define no model count as damage.
    with suppress(DataError, ModelError):  # the fit that was saved would have said so too
        _ = fit.residuals
    return fit


def book_record(book: Book[Any]) -> Record:
    """Return each asset's fit, or why it has none."""
    assets = [
        {"asset": label_record(name)} | ({"error": x} if isinstance(x, str) else fit_record(x))
        for name, x in book._outcomes.items()
    ]
    return named_model_record(book.model) | {"assets": assets}


def read_book(record: Record) -> Book[Any]:
    """Undo `book_record`."""
    outcomes = {
        read_label(item["asset"]): item["error"] if "error" in item else read_fit(item)
        for item in record["assets"]
    }
    model = read_named_model(record)
    if len(outcomes) < len(record["assets"]):
        raise ValueError("it names an asset twice")
    if any(not isinstance(fit, str) and fit.model != model for fit in outcomes.values()):
        raise ValueError("its assets do not share its model")
    return Book(model, outcomes)


def _setup_record(setup: Setup) -> Record:
    return {
        "x_mean": setup.layout.x_mean,
        "x_variance": setup.layout.x_variance,
        "init": setup.init,
        "hold_back": setup.hold_back,
        "variance_targeting": setup.targeted,
        "regressors": None if setup.regressors is None else pack(setup.regressors),
        **_measure_record(setup.realized),
    }


def _measure_record(realized: Floats | None) -> Record:
    return {} if realized is None else {"realized": pack(realized)}


def _read_measure(model: Model | Ensemble, record: Record, length: int) -> Floats | None:
    return unpack(record["realized"]).reshape(length) if model._takes_measure else None


def _read_ensemble_fit(model: Ensemble, record: Record) -> EnsembleFit:
    theta, sample = model._saved_theta(record["params"]), read_sample(record, "returns")
    setup = EnsembleSetup(model, sample, _read_measure(model, record, len(sample.values)))
    setup.run_filter(theta)  # refuses what gives no volatility
    return EnsembleFit(setup, read_estimate(record, theta))


def _read_garch_fit(model: Model, record: Record) -> Fit:
    layout = Layout(model, tuple(record["x_mean"]), tuple(record["x_variance"]))
    theta, sample = read_params(record, layout.names), read_sample(record, "returns")
    count, length = len(layout.x_mean) + len(layout.x_variance), len(sample.values)
    setup = Setup(
        layout,
        sample,
        regressors=unpack(record["regressors"]).reshape(count, length) if count else None,
        init=record["init"],
        hold_back=record["hold_back"],
        targeted=record["variance_targeting"],
        warnings=[],
        realized=_read_measure(model, record, length),
    )
    setup.require(1)
    _, volatility, history = setup.run_filter(theta)
    if not (volatility[setup.hold_back :] > 0).all():
        raise ValueError("its parameters give a variance that is not positive")
    Process(layout.system(), theta, history)  # refuses impossible parameters
    return new_fit(setup, read_estimate(record, theta))


def _read_series_fit(model: SeriesModel, record: Record) -> SeriesFit:
    sample = read_sample(record, "values")
    if isinstance(model, HAR) and set(needed_inputs(model)) != dict(record["columns"]).keys():
        raise ValueError("its columns are not those that its model needs")
    columns = {name: unpack(text).reshape(len(sample.values)) for name, text in record["columns"]}
    data = Observations(sample, model.transform, columns)
    if sample.fitted is not None and not model._counted(data.fitted_part):
        raise ValueError(f"its 'fitted' cannot be {sample.fitted}")
    return SeriesFit(model, data, read_estimate(record, read_params(record, model._names(data))))


def _read_latent_fit(model: LatentModel[Any], record: Record) -> Any:
    found = read_estimate(record, model._saved_theta(record["params"]))
    sample = read_sample(record, "returns")
    if isinstance(model, BayesianSV) and (draws := record["draws"]) is not None:
        table = unpack(draws["table"]).reshape(model.chains, -1, 2 * model.order + 2)
        smoothed = unpack(draws["smoothed"]).reshape(2, len(sample.fitted_part.values))
        found = found._replace(extra=Draws(table, smoothed))
    fit = model._new_fit(sample, found)
    if not (fit._filtered.variance > 0).all():
        raise ValueError("its parameters give a variance that is not positive")
    return fit


def _draws_record(draws: Draws | None) -> Record | None:
    return None if draws is None else {"table": pack(draws.table), "smoothed": pack(draws.smoothed)}
