"""From ``--model`` and the flags of its parts to a model, and from a model to JSON."""

import argparse
from collections.abc import Mapping
from typing import Any

from cvol._base.model import BaseModel
from cvol._errors import ModelError
from cvol._families import FAMILIES, ModelText, split_model
from cvol.components._layout import PREMIUMS
from cvol.components._text import DISTRIBUTIONS, MEANS, VARIANCES
from cvol.garch._model import Model
from cvol.saving._models import model_kind, model_record

# What a family lacks if it takes no such keyword
PARTS = {
    "mean": "choice of mean",
    "variance": "choice of variance equation",
    "dist": "choice of distribution",
    "in_mean": "in-mean term",
}


class _Part(argparse.Action):
    """Store a value, and note in `parts` that it was given: a default must not reach --model."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: object,
        option_string: str | None = None,
    ) -> None:
        setattr(namespace, self.dest, values)
        namespace.parts = {**namespace.parts, self.dest: values}


def add_model_flag(parser: argparse.ArgumentParser, otherwise: str) -> None:
    """Add ``--model``, with what happens without it."""
    names = [name for x in FAMILIES if x.model._capabilities.data == "returns" for name in x.names]
    parser.add_argument(
        "--model",
        help=f"{', '.join(names)} or a variance, with any orders and options, as in "
        f"'msgarch(2)+gjr+t' (default: {otherwise})",
    )


def add_model_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options that choose one model."""
    add_model_flag(parser, "that of the next four options")
    parser.set_defaults(parts={})
    add = parser.add_argument
    for flag, default, register in (
        ("--mean", "constant", MEANS),
        ("--variance", "garch(1,1)", VARIANCES),
        ("--dist", "normal", DISTRIBUTIONS),
    ):
        add(flag, action=_Part, default=default, help=f"{', '.join(register)} (default: {default})")
    add("--in-mean", action=_Part, choices=PREMIUMS, help="a term in the mean (default: none)")


def read_model(options: argparse.Namespace) -> BaseModel[Any]:
    """Return the model that the options name."""
    if options.model is None:
        return Model(options.mean, options.variance, options.dist, in_mean=options.in_mean)
    return named_model(options.model, options.parts)


def named_model(text: str, parts: Mapping[str, str]) -> BaseModel[Any]:
    """Return the model of ``--model`` with these parts, refusing any that it cannot take."""
    named = _of_returns(text)
    alone = named.build()
    for name, value in parts.items():
        flag = f"--{name.replace('_', '-')}"
        if name not in named.family.words and not isinstance(alone, Model):
            raise ModelError(f"--model {text} has no {PARTS[name]}, so {flag} is unused. Drop it.")
        try:
            changed = named.build(**{name: value})
        except ModelError as error:
            raise ModelError(f"--model {text} cannot take {flag} {value}: {error}") from None
        if name in named.keywords and changed != alone:
            raise ModelError(
                f"--model {text} already names {named.keywords[name]}, and {flag} names {value}. "
                "Give only one."
            )
    return named.build(**parts)


def check_model(text: str, model: BaseModel[Any], file: str) -> None:
    """Refuse a state of another family, of other orders, or without an option that is named."""
    named = _of_returns(text)
    wanted, own = named.build(), model._arguments()
    if type(wanted) is not type(model) or any(
        own[name] != value
        for name, value in wanted._arguments().items()
        if name in named.keywords or type(value) is int
    ):
        raise ModelError(
            f"{file} is a state of {model!r}, but --model {text} is {wanted!r}. Nothing was "
            "changed: drop --model, or make another state with 'cvol fit --save'."
        )


def model_field(model: BaseModel[Any]) -> dict[str, Any]:
    """Return the JSON of a model of one series. Outside the ARCH family it names the family."""
    record = model_record(model)
    return record if isinstance(model, Model) else {"family": model_kind(model), **record}


def in_flags(message: str) -> str:
    """Return a message with any advice on a model's arguments as the command line takes them."""
    message = message.replace("such as cvol.Ensemble()", "such as --model ensemble")
    message = message.replace("with method='historical'", "with --method historical")
    return message.replace(
        "Make the model with update='moments'", "Fit it with +moments in --model"
    )


def _of_returns(text: str) -> ModelText:
    named = split_model(text)
    if named.family.model._capabilities.data != "returns":
        raise ModelError(
            f"--model {text} forecasts the level of a series, such as realized variance, and this "
            "command needs a model of the volatility of returns. Use 'cvol compare --models'."
        )
    return named
