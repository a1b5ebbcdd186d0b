"""Models of stochastic volatility, and a fit's draws, as JSON records: the file format."""

from typing import Any

from cvol.saving._kinds import Kind, Record
from cvol.saving._latent import fit_record, read_fit
from cvol.saving._values import pack, unpack
from cvol.stochastic._bayesian import BayesianSV
from cvol.stochastic._kalman import StochasticVolatility
from cvol.stochastic._long_memory import LongMemorySV
from cvol.stochastic._posterior import BayesianSVFit, Draws


def _model_kind(cls: Any) -> Kind:
    return Kind(cls, cls._arguments, lambda record: cls(**record))


def _posterior_record(fit: BayesianSVFit) -> Record:
    kept = fit._kept
    draws = None if kept is None else {"table": pack(kept.table), "smoothed": pack(kept.smoothed)}
    return fit_record(fit) | {"draws": draws}


def _read_posterior(record: Record) -> BayesianSVFit:
    fit, draws = read_fit(record), record["draws"]
    if not isinstance(fit, BayesianSVFit):
        raise TypeError("its model has no draws")
    if draws is not None:
        model = fit.model
        table = unpack(draws["table"]).reshape(model.chains, -1, 2 * model.order + 2)
        fit._kept = Draws(table, unpack(draws["smoothed"]).reshape(2, fit.nobs))
    return fit


SV_MODEL = _model_kind(StochasticVolatility)
LONG_MEMORY_SV_MODEL = _model_kind(LongMemorySV)
BAYESIAN_SV_MODEL = _model_kind(BayesianSV)
BAYESIAN_SV_FIT = Kind(BayesianSVFit, _posterior_record, _read_posterior)
