"""The readers, on a file of unknown form. The first byte picks the reader.

Text that starts with "<" is made the sheet of a workbook, whose checksums would stop any change.
"""

import bz2
import gzip
import io
import lzma
import zipfile
from functools import cache
from pathlib import Path
from unittest import mock

import cvol
from cvol.io import _scan
from tests.support.tick_text import TICKS, simulated, written
from tools.fuzz import scanner

LONGEST = 2000
WORDS = [
    *scanner.WORDS,
    *["date", "time", "timestamp", "price", "close", "adj close", "bid", "ask", "symbol", "return"],
    *["year", "month", "day", "ts_event", "<DATE>", "Gmt time", "sep=;\n", "\ufeff", "%", "$", "("],
    *[
        ",",
        ";",
        "|",
        "\r",
        " UTC",
        " EST",
        "Mar",
        "Q1",
        "0000",
        "9999",
        "1e999",
        "1,234.5",
        "²",
        "٣",
    ],
]
_READERS = [
    cvol.read_table,
    cvol.read_ticks,
    cvol.describe_file,
    cvol.read_series,
    lambda path: cvol.read_ticks(path, tz="America/New_York", on_bad_rows="skip"),
]
_DAILY = [
    ("Date,Open,Close,Adj Close", "{t:%Y-%m-%d},{b},{a},{p}"),
    ("Title\n\nDatum;Kurs", "{t:%d.%m.%Y};1.{n:03},5"),
    ("year month day return", "{t.year} {t.month} {t.day} 0.{n}%"),
    (",Mkt-RF,SMB", "{t:%Y%m%d},  0.{n}, -99.99"),
    ("Price,Close,Close\nTicker,A,B\nDate,,", "{t:%Y-%m-%d %H:%M:%S}-05:00,{p},{a}"),
    ("Date,Price", '"{t:%b %d, %Y}","${p:,}"'),
    ("date,close", "45{n:03},{p}"),
    ("", "{p}"),
]
_SHEET = "xl/worksheets/sheet1.xml"
_UNNAMED = [("", "{i},{p},{n},{ms},true"), ("", "{t:%Y.%m.%d},{t:%H:%M},{p},{a},{b},{p},{n}")]


def seeds() -> list[bytes]:
    """Return small tables of days and of ticks, and one of each packing and encoding."""
    days = simulated(6).assign(time=TICKS["time"][0] + (TICKS.index[:6] * 86400).astype("m8[s]"))
    daily = [written(line, head, days).encode() for head, line in _DAILY]
    ticks = [written(line, head, TICKS[:6]).encode() for head, line in scanner.LAYOUTS + _UNNAMED]
    packed = [gzip.compress(daily[0], mtime=0), bz2.compress(daily[0]), lzma.compress(daily[0])]
    packed += [_zipped({"a.csv": daily[0]}), daily[0].decode().encode("utf-16")]
    packed += [_workbook()[_SHEET]]
    parquet = TICKS[["time", "price"]][:6].to_parquet(index=False, store_schema=False)
    return [
        *(bytes([reader]) + parquet for reader in range(len(_READERS))),
        *(bytes([reader]) + text for text in daily + packed for reader in (0, 2, 3)),
        *(
            bytes([reader]) + text
            for text in [*ticks, _zipped({"a.csv": ticks[0]})]
            for reader in (1, 2, 4)
        ),
    ]


def check(data: bytes, path: Path) -> None:
    """Read the bytes as a file."""
    if data:
        text = data[1:]
        path.write_bytes(_zipped(_workbook() | {_SHEET: text}) if text[:1] == b"<" else text)
        with mock.patch.multiple(_scan, BLOCK=4096, _MOST_VALUES=1):
            _READERS[data[0] % len(_READERS)](path)


@cache
def _workbook() -> dict[str, bytes]:
    TICKS[["time", "price"]][:3].to_excel(stream := io.BytesIO(), index=False)
    with zipfile.ZipFile(stream) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def _zipped(files: dict[str, bytes]) -> bytes:
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, text in files.items():
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)
    return stream.getvalue()
