"""Read numbers as people write them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from cvol._util.arguments import Floats
from cvol.io._options import option
from cvol.io._problems import Ambiguous, Unreadable

MISSING = frozenset(
    {"", ".", "..", "-", "--", "\u2013", "\u2014", "na", "n/a", "n.a.", "nd", "nan", "nat", "<na>"}
    | {"null", "none", r"\n", "#nv", "#n/d", "#н/д"}
)
_SHEET_ERROR = re.compile(r"#n/a(?: .*)?|#[¡¿]?[\w/]+[!?]", re.I)

CURRENCY_CODES = "USD|EUR|GBP|JPY|CHF|CAD|AUD|CNY|SEK|NOK|DKK"
_CURRENCY = rf"(?:[A-Z]{{0,2}}[$£¤¥\u20a0-\u20c0]|{CURRENCY_CODES}|kr|zł)"
_DRESSED = re.compile(
    rf"(?P<open>\()?(?P<sign>[+-])?(?:{_CURRENCY} ?(?P<inner>[+-])?)?"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*[\d.])?)(?:[eE](?P<power>[+-]?\d{1,3}))?"
    rf"(?: ?(?:(?P<size>[KMB])|%|{_CURRENCY}))?(?(open)\))",
    re.ASCII,
)
_DIGITS = {
    point: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}})"
        rf"(?:[{point}](\d*))?"
    )
    for point, group in (".,", ",.")
}
_PLAIN = re.compile(r"[-+.\deE]*", re.ASCII)
_OBVIOUS = re.compile(r"(?P<number>\d{1,30}(?:\.\d{1,30})?)|\d{4}-.*|[A-Z]*", re.ASCII)
_POWERS = {None: 0, "K": 3, "M": 6, "B": 9}


def is_missing(cell: str) -> bool:
    """Return whether the cell marks a missing value."""
    return cell.lower() in MISSING or (cell[0] == "#" and bool(_SHEET_ERROR.fullmatch(cell)))


def is_number(cell: str) -> bool:
    """Return whether the cell is a number with either decimal mark."""
    if obvious := _OBVIOUS.fullmatch(cell):
        return obvious.lastgroup == "number"
    return bool(_marks(cell))


def read_number(cell: str, decimal: str | None) -> float:
    """Return the number. With no known decimal mark, only a point can be one."""
    if is_missing(cell):
        return math.nan
    match = _match(cell)
    digits = match and _DIGITS[decimal or "."].fullmatch(match["digits"])
    if not match or not digits or (match["sign"] and (match["inner"] or match["open"])):
        if _marks(cell) - {decimal or "."}:
            raise Unreadable(
                f"has another decimal mark than the rest. Correct it, or set {option('decimal')}."
            )
        raise Unreadable("is not a number. Correct it, or leave it empty.")
    if decimal is None and "," in cell and len(_marks(cell)) == 2:
        raise Ambiguous(
            "could have a decimal comma or a thousands comma, and no row settles it. "
            f"Set {option('decimal')} to ',' or '.'."
        )
    whole = re.sub(r"\D", "", digits[1])
    power = int(match["power"] or 0) + _POWERS[match["size"]]
    value = float(f"{whole}.{digits[2] or 0}e{power}")
    if math.isinf(value):
        raise Unreadable("is too large a number. Correct it, or leave it empty.")
    return -value if match["open"] or "-" in (match["sign"], match["inner"]) else value


def read_plain_numbers(cells: Sequence[str]) -> Floats | None:
    """Return a whole column quickly, or None unless each cell is empty or like -1234.5."""
    if not _PLAIN.fullmatch("".join(cells)):
        return None
    try:
        values = np.array([float(cell) if cell else math.nan for cell in cells])
    except ValueError:
        return None
    return None if np.isinf(values).any() else values


def find_decimal(cells: Iterable[str]) -> str | None:
    """Return the decimal mark that most cells prove, if any does."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        if ("." in cell or "," in cell) and len(marks := _marks(cell)) == 1:
            votes[marks.pop()] += 1
            if max(votes.values()) == 20:
                break
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def may_have_thousands_points(cells: Iterable[str]) -> bool:
    """Return whether cells like 1.002 stand beside ones like 998."""
    shapes = {re.sub(r"\d", "0", cell) for cell in cells}
    return {"0.000", "000"} <= shapes


def may_be_thirty_seconds(cells: Sequence[str]) -> bool:
    """Return whether all the cells are like 110'165, as the prices of bond futures are."""
    form = re.compile(r"\d{2,3}'(?:[0-2]\d|3[01])\d")
    return any(cells) and all(form.fullmatch(cell) or is_missing(cell) for cell in cells)


def _match(cell: str) -> re.Match[str] | None:
    if not cell.isascii():
        # Only width is folded: other compatibility forms would turn a footnote mark into a digit.
        cell = "".join(
            unicodedata.normalize("NFKC", x) if x.isspace() or x >= "\uff00" else x for x in cell
        ).translate({0x2212: "-", 0x2019: "'"})
    return _DRESSED.fullmatch(cell) if len(cell) < 400 else None


def _marks(cell: str) -> set[str]:
    match = _match(cell)
    return {x for x, form in _DIGITS.items() if match and form.fullmatch(match["digits"])}
