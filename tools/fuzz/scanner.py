"""The tick scanner, which must agree with the Python reader on every line.

The first byte picks a layout, whose plan is made once from sound lines. The second sets the size
of a block, and the rest is the text.
"""

import io
from functools import cache
from pathlib import Path
from typing import Any
from unittest import mock

from cvol import DataError
from cvol._core.text.scanner import Scanner
from cvol.io import _scan
from cvol.io._files import Member
from cvol.io._rows import BadRows
from cvol.io._tick_plan import TickPlan
from cvol.io._ticks import open_ticks
from tests.support.tick_text import TICKS, written

LONGEST = 1200
WORDS = [
    *[
        '"',
        '""',
        "\r\n",
        "\n\n",
        " ",
        "\t",
        "\0",
        "\x1e",
        "\xa0",
        "é",
        "#",
        "Z",
        "T",
        "-",
        "+",
        ".",
    ],
    *["e308", "e-324", "E+22", "nan", "inf", "NA", "9007199254740993", "18446744073709551616"],
    *["23:59:60", "24:00:00", ".999999999", "+14:00", "-0000", " PM", "2262-04-11", "1677-09-21"],
]
LAYOUTS = [
    ("time,symbol,price", "{t:%Y-%m-%d %H:%M:%S.%f},A,{p}"),
    ("time,symbol,price", '"{t:%Y-%m-%dT%H:%M:%S}-05:00","LONG.NAME{n}","{p}"'),
    ("time,bid,ask", "{t:%Y%m%d %H%M%S%f},{b},{a:e}"),
    ("date,time,price,symbol", "{t:%Y%m%d},{t:%H%M%S},{p},B{n}\r"),
    ("date\ttime\tprice", "{t:%m/%d/%y}\t{t.hour}:{t:%M:%S}\t{p}"),
    ("price;time;date", "{n},25;{t:%H:%M:%S.%f};{t:%d.%m.%Y}"),
    ("price, time", "{p:.13f}, {t:%d %b %Y %H:%M}"),
    ("time|price|symbol", "{ms}|{p}|C"),
    ("time,price", "{ms}000000,{n}"),
    ("time,price", "1710408600.{n},{p}"),
    ("time,price", "{t:%Y-%m-%dT%H:%M:%S.%f}Z,{p}"),
    ("date,time,price", "{t:%Y-%m-%d},34200.{n},{p}"),
]


def seeds() -> list[bytes]:
    """Return a few sound lines in each layout."""
    return [bytes([n, 255]) + _sound(n, 10).partition(b"\n")[2] for n in range(len(LAYOUTS))]


def check(data: bytes, _: Path) -> None:
    """Read the text with the scanner and without."""
    if len(data) < 3:
        return
    layout = data[0] % len(LAYOUTS)
    plan, text = _plan(layout), LAYOUTS[layout][0].encode() + b"\n" + data[2:]
    plan.survey.part.text.member = Member("ticks", lambda: io.BytesIO(text))
    with mock.patch.multiple(_scan, BLOCK=1 + 5 * data[1], _MOST_VALUES=1):
        fast = _outcome(plan)
    with mock.patch.multiple(_scan, BLOCK=4096, _MOST_VALUES=1, Scanner=_holding_every_line):
        slow = _outcome(plan)
    assert fast == slow, next(x for x in zip(fast, slow, strict=False) if x[0] != x[1])


def _sound(layout: int, rows: int) -> bytes:
    header, line = LAYOUTS[layout]
    return written(line, header, TICKS[:rows]).encode()


@cache
def _plan(layout: int) -> TickPlan:
    options = {"time_unit": "s"} if "34200" in LAYOUTS[layout][1] else {}
    try:
        return open_ticks(io.BytesIO(_sound(layout, 40)), details=True, tz=None, **options).plans[0]
    except ValueError as error:
        raise AssertionError(f"the layout {LAYOUTS[layout]} is refused") from error


def _holding_every_line(*_: object, **rest: Any) -> Scanner:
    return Scanner(b"\n", b".", 9, **rest)


def _outcome(plan: TickPlan) -> list[object]:
    bad, lines = BadRows(skipping=True), []
    try:
        for rows in _scan.text_rows(plan.survey.part, plan, bad, 1):
            prices = [map(repr, x.tolist()) for x in rows.prices]
            labels = [[y[code] for code in x] for x, y in zip(rows.codes, rows.texts, strict=True)]
            places = map(rows.place, range(len(rows.times)))
            lines += zip(places, rows.times.tolist(), *prices, *labels, strict=True)
    except DataError as error:
        return [str(error)]
    return [*lines, (bad.count, str(bad.first))]
