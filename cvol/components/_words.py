"""The text of a whole model, such as ``"gjr+t"``: a name, and words that each set a keyword."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from cvol._errors import ModelError
from cvol.components._text import DISTRIBUTIONS, MEANS

# The words that may follow a plus, by the keyword that each sets; None where the keyword is itself
# the word, and switches something on
Words: TypeAlias = Mapping[str, Iterable[str] | None]

PARTS: Words = {"dist": DISTRIBUTIONS, "mean": MEANS}


def split_text(text: str) -> tuple[str, list[str]]:
    """Return the name with any orders, and the words, whatever their case and spaces."""
    head, *words = "".join(text.lower().split()).split("+")
    return head, words


def read_words(text: str, words: list[str], options: Words) -> dict[str, Any]:
    """Return the keywords that the words of this text set."""
    keywords: dict[str, Any] = {}
    for word in words:
        fits = [x for x, stems in options.items() if (stem(word) in stems if stems else word == x)]
        if not fits or fits[0] in keywords:
            choices = "; ".join(", ".join(stems or [name]) for name, stems in options.items())
            offer = f"one of each of: {choices}" if options else "no options"
            raise ModelError(f"The model {text!r} cannot take {word!r}. It takes {offer}.")
        keywords[fits[0]] = word if options[fits[0]] else True
    return keywords


def stem(word: str) -> str:
    """Return a word without its orders."""
    return word.partition("(")[0]
