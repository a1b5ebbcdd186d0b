"""Name the columns of a table that has no header, by how their values behave."""

from collections import Counter

import numpy as np

from cvol._util.arguments import Floats
from cvol.io._grid import Grid
from cvol.io._numbers import find_decimal, is_missing, is_number
from cvol.io._parts import Part
from cvol.io._times import Times

_FLAGS = frozenset({"true", "false", "buy", "sell", "bid", "ask", "market", "limit"})
_MOSTLY = 0.9


def guess_names(part: Part, times: Times | None) -> list[str]:
    """Return names for the symbol and the prices where they are clear, and else positions."""
    names = list(part.names)
    free = [n for n in range(len(names)) if times is None or n not in times.columns]
    filled = {n: [cell for cell in part.sample[n] if not is_missing(cell)] for n in free}
    numeric = [n for n in free if 2 * sum(map(is_number, filled[n][:9])) > len(filled[n][:9])]
    words = [
        n
        for n in free
        if n not in numeric
        and any(cell.lower() not in _FLAGS and (len(cell) > 1 or not n) for cell in filled[n])
    ]
    rows = np.ones(len(part.sample[0]), dtype=bool)
    if words:
        names[words[0]] = "symbol"
        rows = np.array(part.sample[words[0]]) == Counter(filled[words[0]]).most_common(1)[0][0]
    if times is None or len(numeric) > 20:
        return names
    grid = Grid(dict(enumerate(part.sample)), names, str)
    common = find_decimal(cell for n in numeric for cell in filled[n]) or "."
    values = {n: grid.numbers(n, find_decimal(filled[n]) or common)[rows] for n in numeric}
    has_point = {n: any("." in x or "," in x for x in filled[n]) for n in numeric}
    smooth = [n for n in numeric if _moves_like_a_price(values[n], has_point[n])]
    if len(numeric) == 1:
        names[numeric[0]] = "price"
    elif smooth:
        # Lots of 100 are no ask, even beside a price of 95.5.
        kin = [n for n in numeric if has_point[n] or n in smooth or np.nansum(values[n] % 10)]
        alike = [n for n in kin if _mostly_near(values[n], values[smooth[0]])]
        roles = _roles([values[n] for n in alike], times.is_daily)
        if len(smooth) == len(alike) == 1 and (smooth[0] == numeric[0] or has_point[smooth[0]]):
            roles = ("price",)
        for column, role in zip(alike, roles, strict=False):
            names[column] = role
    return names


def _mostly_near(values: Floats, prices: Floats) -> bool:
    is_near = np.abs(values - prices) < 0.25 * prices
    return bool(2 * is_near.sum() > (np.isfinite(values) & np.isfinite(prices)).sum())


def _moves_like_a_price(values: Floats, has_point: bool) -> bool:
    known = values[np.isfinite(values)]
    if len(known) < 2 or np.mean(known > 0) < _MOSTLY:
        return False
    steps = np.diff(np.log(known[known > 0]))
    is_serial = not has_point and (np.all(steps >= 0) or np.all(steps <= 0))
    return not is_serial and bool(np.mean(np.abs(steps) < 0.15) >= _MOSTLY)


def _roles(prices: list[Floats], is_daily: bool) -> tuple[str, ...]:
    def rising(*order: int) -> bool:
        steps = np.diff([prices[n] for n in order], axis=0)
        return bool(np.mean((steps < 0).any(axis=0)) <= 1 - _MOSTLY and (steps > 0).any())

    if len(prices) == 4 and rising(2, 0, 1) and rising(2, 3, 1):
        return "open", "high", "low", "close"
    if is_daily:
        return ()
    if len(prices) == 3 and rising(1, 2):
        return "price", "bid", "ask"
    return ("bid", "ask") if len(prices) == 2 and rising(0, 1) else ()
