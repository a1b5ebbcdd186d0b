"""The models of a comparison, by name, from objects or from text such as ``"gjr+t"``."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, TypeAlias

from cvol._base.latent_model import LatentModel
from cvol._errors import ModelError
from cvol.components._text import LAWS, MEANS, VARIANCES, both_orders, parse
from cvol.garch._model import Model
from cvol.regimes._msgarch import MSGARCH
from cvol.regimes._swarch import SWARCH
from cvol.series._arfimax import ARFIMAX
from cvol.series._arima import ARIMA
from cvol.series._data import TRANSFORMS
from cvol.series._har import HAR
from cvol.series._model import SeriesModel
from cvol.stochastic._bayesian import BayesianSV
from cvol.stochastic._kalman import StochasticVolatility
from cvol.stochastic._long_memory import LongMemorySV

Entrant: TypeAlias = "Model | SeriesModel | LatentModel[Any]"

# Which keyword each word after a plus sets; None where the word is itself a switch
_Options: TypeAlias = Mapping[str, Iterable[str] | None]
_TRANSFORM: _Options = {"transform": TRANSFORMS}
_UPDATE: _Options = {"update": ("kalman", "moments"), "mean": ("zero", "constant")}
_HAR_FORMS: _Options = dict.fromkeys(("jumps", "semivariance", "leverage", "quarticity"))


def _arma(ar: Any, ma: Any, **options: Any) -> ARIMA:
    return ARIMA(ar, 0, ma, **options)


_FAMILIES: dict[str, tuple[Callable[..., Any], _Options]] = {
    "har": (lambda *lags, **x: HAR(*[lags][: len(lags)], **x), {**_TRANSFORM, **_HAR_FORMS}),
    "arma": (lambda *orders, **x: _arma(*both_orders(*orders), **x), _TRANSFORM),
    "arima": (lambda ar=1, d=1, ma=1, **x: ARIMA(ar, d, ma, **x), _TRANSFORM),
    "arfimax": (
        lambda *orders, **x: ARFIMAX(*both_orders(*orders), **x),
        {**_TRANSFORM, "variance": VARIANCES, "dist": LAWS},
    ),
    "sv": (StochasticVolatility, _UPDATE),
    "lmsv": (LongMemorySV, _UPDATE),
    "bayesiansv": (BayesianSV, {"mean": ("zero", "constant")}),
    "msgarch": (MSGARCH, {"variance": VARIANCES, "dist": LAWS, "mean": MEANS}),
    "swarch": (SWARCH, {"dist": LAWS, "mean": MEANS, "leverage": None}),
}


def read_entrants(models: object) -> dict[Hashable, Entrant]:
    """Return at least two models, by the caller's names or else by their own."""
    if isinstance(models, Mapping):
        entrants = {name: _read(model) for name, model in models.items()}
    elif isinstance(models, Iterable) and not isinstance(models, str):
        entrants = {}
        for given in models:
            model = _read(given)
            if (name := given if isinstance(given, str) else _name(model)) in entrants:
                raise ModelError(f"models holds {name} twice. Drop one, or name them in a dict.")
            entrants[name] = model
    else:
        entrants = {}
    if len(entrants) < 2:
        raise ModelError(
            "models must be a list or a dict of two or more, as in ['garch', 'gjr+t']."
        )
    return entrants


def _read(given: object) -> Entrant:
    if isinstance(given, Model | SeriesModel | LatentModel):
        return given
    if not isinstance(given, str):
        raise ModelError(
            f"models holds {given!r:.80}, which is no model. Give objects such as cvol.Model() and "
            "cvol.HAR(), not their fits, or text such as 'gjr+t'."
        )
    head, *words = "".join(given.lower().split()).split("+")
    if _stem(head) in VARIANCES:
        return Model(variance=head, **_keywords(given, words, {"dist": LAWS, "mean": MEANS}))
    if _stem(head) not in _FAMILIES:
        raise ModelError(
            f"The model {given!r} is not known. Begin with a variance ({', '.join(VARIANCES)}) or "
            f"with {', '.join(_FAMILIES)}, and add options with a plus: 'gjr+t' or 'har+log'."
        )
    build, options = _FAMILIES[_stem(head)]
    keywords = _keywords(given, words, options)
    model: Entrant = parse("model", head, {_stem(head): lambda *x: build(*x, **keywords)})
    return model


def _keywords(text: str, words: list[str], options: _Options) -> dict[str, Any]:
    keywords: dict[str, Any] = {}
    for word in words:
        fits = [x for x, stems in options.items() if (_stem(word) in stems if stems else word == x)]
        if not fits or fits[0] in keywords:
            choices = "; ".join(", ".join(stems or [name]) for name, stems in options.items())
            raise ModelError(
                f"The model {text!r} cannot take {word!r}. It takes one of each of: {choices}."
            )
        keywords[fits[0]] = word if options[fits[0]] else True
    return keywords


def _stem(word: str) -> str:
    return word.partition("(")[0]


def _name(model: Entrant) -> str:
    if not isinstance(model, Model):
        return repr(model)
    parts = [str(model.variance), str(model.dist), str(model.mean)]
    parts += [f"in-mean({model.in_mean})"] if model.in_mean else []
    return "+".join([parts[0], *(x for x in parts[1:] if x not in ("normal", "constant"))])
