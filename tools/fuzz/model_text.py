"""The text forms of models. What is accepted must have a text form that means the same."""

from pathlib import Path

import cvol
from cvol._families import FAMILIES
from cvol.components._text import DISTRIBUTIONS, MEANS, VARIANCES, parse
from cvol.evaluation._candidates import read_candidates

_FAMILIES = [name for family in FAMILIES for name in family.names]
LONGEST = 80
_ARGUMENTS = ["0", "2", "-1", "0.5", "1e999", "[]", "[1,3]", "[[1]]", "{}", '"a"', "true", "null"]
WORDS = [
    *[*MEANS, *VARIANCES, *DISTRIBUTIONS, *_FAMILIES, *_ARGUMENTS, *(f",{x}" for x in _ARGUMENTS)],
    *["estimated", "(", ")", "+", "+log", "+jumps", "+leverage", "+moments", "9" * 20],
]


def seeds() -> list[bytes]:
    """Return each name with some arguments."""
    names = [*MEANS, *VARIANCES, *DISTRIBUTIONS, *_FAMILIES]
    forms = [name + x for name in names for x in ("", "(1)", "(1,1)", "([1,2],1,2)")]
    forms += ["gjr+t+ar(1)", "har(1,5)+log+jumps", "msgarch(2)+gjr+t", "arfimax+garch+skewt"]
    return [form.encode() for form in forms]


def check(data: bytes, _: Path) -> None:
    """Read the text as each part of a model, and as a whole one."""
    text = data.decode(errors="replace")
    for slot, register in (("mean", MEANS), ("variance", VARIANCES), ("dist", DISTRIBUTIONS)):
        try:
            part = parse(slot, text, register)
        except cvol.ModelError:
            continue
        try:
            assert parse(slot, str(part), register) == part, part
        except cvol.ModelError as error:
            raise AssertionError(f"{text!r} is written {part}, which is refused") from error
    model = read_candidates({"given": text, "other": "garch"})["given"]
    repr(model)
    getattr(model, "param_names", None)
