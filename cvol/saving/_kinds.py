"""What can be saved, by the name that files carry. The table of families adds the models."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from cvol._base.book import Book
from cvol._base.book_state import BookState
from cvol._base.latent_fit import LatentFit
from cvol._base.state import State
from cvol._families import FAMILIES
from cvol.ensemble._fit import EnsembleFit
from cvol.garch._fit import Fit
from cvol.multivariate import MultivariateFit, MultivariateState
from cvol.saving._fits import book_record, fit_record, read_book, read_fit
from cvol.saving._models import model_record, read_model
from cvol.saving._multivariate import (
    portfolio_fit_record,
    portfolio_state_record,
    read_portfolio_fit,
    read_portfolio_state,
)
from cvol.saving._states import book_state_record, read_book_state, read_state, state_record
from cvol.saving._values import Record
from cvol.series._fit import SeriesFit
from cvol.stochastic._posterior import BayesianSVFit


class Kind(NamedTuple):
    """A class, with the functions from one of its objects to a record and back."""

    cls: type
    write: Callable[[Any], Record]
    read: Callable[[Record], Any]


_RESULTS = {
    "fit": Kind(Fit, fit_record, read_fit),
    "ensemble_fit": Kind(EnsembleFit, fit_record, read_fit),
    "series_fit": Kind(SeriesFit, fit_record, read_fit),
    "bayesian_sv_fit": Kind(BayesianSVFit, fit_record, read_fit),  # before the kind that it extends
    "latent_fit": Kind(LatentFit, fit_record, read_fit),
    "state": Kind(State, state_record, read_state),
    "book": Kind(Book, book_record, read_book),
    "book_state": Kind(BookState, book_state_record, read_book_state),
    "multivariate_fit": Kind(MultivariateFit, portfolio_fit_record, read_portfolio_fit),
    "multivariate_state": Kind(MultivariateState, portfolio_state_record, read_portfolio_state),
}


def kinds() -> dict[str, Kind]:
    """Return every kind by its name."""
    return _RESULTS | {
        family.saved_as: Kind(family.model, model_record, partial(read_model, family.saved_as))
        for family in FAMILIES
    }


def name_of(item: object) -> str | None:
    """Return the name of an object's kind, if it has one."""
    return next((name for name, kind in kinds().items() if isinstance(item, kind.cls)), None)
