"""The table of model families, which `compare`, saving and ``--model`` read."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from cvol._base.model import BaseModel
from cvol._errors import ModelError
from cvol.components._text import DISTRIBUTIONS, VARIANCES, both_orders, parse
from cvol.components._words import PARTS, Words, read_words, split_text, stem
from cvol.ensemble._model import Ensemble
from cvol.garch._model import Model
from cvol.multivariate._model import MultivariateModel
from cvol.regimes._msgarch import MSGARCH
from cvol.regimes._swarch import SWARCH
from cvol.series._arfimax import ARFIMAX
from cvol.series._arima import ARIMA
from cvol.series._data import TRANSFORMS
from cvol.series._har import HAR
from cvol.stochastic._bayesian import BayesianSV
from cvol.stochastic._kalman import StochasticVolatility
from cvol.stochastic._long_memory import LongMemorySV


@dataclass(frozen=True)
class Family:
    """A row of the table."""

    model: type[BaseModel[Any]]
    saved_as: str  # the kind that saved files name, which can never change
    # What makes a model from the orders in brackets and the keywords, by the text that names it
    names: Mapping[str, Callable[..., BaseModel[Any]]] = field(default_factory=dict)
    words: Words = field(default_factory=dict)


def _ensemble() -> Ensemble:
    return Ensemble()


def _har(*lags: int, **options: Any) -> HAR:
    return HAR(lags, **options) if lags else HAR(**options)


def _arma(*orders: Any, **options: Any) -> ARIMA:
    ar, *ma = both_orders(*orders)
    return ARIMA(ar, 0, *ma, **options)


def _arima(ar: Any = 1, d: int = 1, ma: Any = 1, **options: Any) -> ARIMA:
    return ARIMA(ar, d, ma, **options)


def _arfimax(*orders: Any, **options: Any) -> ARFIMAX:
    return ARFIMAX(*both_orders(*orders), **options)


_TRANSFORM: Words = {"transform": TRANSFORMS}
_SV_MEAN: Words = {"mean": ("zero", "constant")}
_SV_FILTER: Words = {"update": ("kalman", "moments"), **_SV_MEAN}
_HAR_TERMS: Words = dict.fromkeys(("jumps", "semivariance", "leverage", "quarticity"))

_ARCH = Family(Model, "model", words=PARTS)  # named by its variance, as in "gjr+t"

FAMILIES = [
    Family(Ensemble, "ensemble", {"ensemble": _ensemble}),
    _ARCH,
    Family(StochasticVolatility, "sv", {"sv": StochasticVolatility}, _SV_FILTER),
    Family(LongMemorySV, "long_memory_sv", {"lmsv": LongMemorySV}, _SV_FILTER),
    Family(BayesianSV, "bayesian_sv", {"bayesiansv": BayesianSV}, _SV_MEAN),
    Family(MSGARCH, "msgarch", {"msgarch": MSGARCH}, {"variance": VARIANCES, **PARTS}),
    Family(SWARCH, "swarch", {"swarch": SWARCH}, {**PARTS, "leverage": None}),
    Family(HAR, "har", {"har": _har}, {**_TRANSFORM, **_HAR_TERMS}),
    Family(ARIMA, "arima", {"arma": _arma, "arima": _arima}, _TRANSFORM),
    Family(
        ARFIMAX,
        "arfimax",
        {"arfimax": _arfimax},
        {**_TRANSFORM, "variance": VARIANCES, "dist": DISTRIBUTIONS},
    ),
    Family(MultivariateModel, "multivariate_model"),  # type: ignore[type-abstract]
]


def family_of(model: object) -> Family | None:
    """Return a model's row, if it has one."""
    return next((family for family in FAMILIES if isinstance(model, family.model)), None)


@dataclass(frozen=True)
class ModelText:
    """The text of a model, taken apart."""

    family: Family
    head: str  # the name, with any orders
    keywords: dict[str, Any]  # what the text sets beside those orders

    def build(self, **more: Any) -> BaseModel[Any]:
        """Return the model, with further keywords or other values of its own."""
        keywords = self.keywords | more
        if self.family.model is Model:
            return Model(**keywords)
        name = stem(self.head)
        build = self.family.names[name]
        return parse("model", self.head, {name: lambda *orders: build(*orders, **keywords)})


def read_model(text: str) -> BaseModel[Any]:
    """Return the model that text such as ``"gjr+t"``, ``"sv(2)"`` or ``"har+log"`` names."""
    return split_model(text).build()


def split_model(text: str) -> ModelText:
    """Return the family and the words of such text."""
    head, words = split_text(text)
    name = stem(head)
    if name in VARIANCES:
        return ModelText(_ARCH, head, {"variance": head, **read_words(text, words, _ARCH.words)})
    family = next((family for family in FAMILIES if name in family.names), None)
    if family is None:
        others = ", ".join(name for family in FAMILIES for name in family.names)
        raise ModelError(
            f"The model {text!r} is not known. Begin with a variance ({', '.join(VARIANCES)}) or "
            f"with {others}, and add options with a plus: 'gjr+t' or 'har+log'."
        )
    return ModelText(family, head, read_words(text, words, family.words))
