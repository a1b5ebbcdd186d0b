"""The compiled scanner against Python's own parsing, whatever the blocks and the threads."""

import datetime
import io
import unicodedata
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cvol
from cvol.io import _scan
from cvol.io._ticks import open_ticks
from tests.support.tick_text import PLAIN, TICKS, assert_reads_as, saved, simulated, written

digits = st.text("0123456789", min_size=1, max_size=12)
prices = st.one_of(
    st.floats(1e-9, 1e12).map(repr),
    st.builds("{}.{}".format, digits, digits),
    st.builds("{}.{}e{}".format, digits, digits, st.integers(-25, 25)),
    st.builds("{:.{}f}".format, st.floats(0.01, 9999), st.integers(0, 5)),
    digits,
)
stamps = st.tuples(
    st.datetimes(datetime.datetime(1981, 1, 1), datetime.datetime(2090, 1, 1)),
    st.text("0123456789", max_size=9),
)
labels = st.text(st.characters(categories=["Lu", "Nd"]), min_size=1, max_size=40)


def read(text, block=1 << 19, **options):
    """The rows in the order of the file, and how many the scanner held back."""
    convert = mock.Mock(wraps=_scan.convert)
    with mock.patch.object(_scan, "BLOCK", block), mock.patch.object(_scan, "convert", convert):
        stream = open_ticks(io.StringIO(text), details=False, tz=None, **options)
        rows = []
        for batch in stream:
            symbols = [stream.names["symbol"][code] for code in batch.labels.get("symbol", [])]
            rows += zip(batch.times.tolist(), batch.prices.tolist(), symbols or batch.times * 0)  # noqa: B905
    return rows, sum(len(call.args[0].texts(0)) for call in convert.call_args_list)


@settings(max_examples=60)
@given(
    st.lists(st.tuples(stamps, prices, labels), min_size=1, max_size=25),
    st.sampled_from(["%Y-%m-%d %H:%M:%S", "%Y%m%dT%H:%M:%S", "%d %b %Y %H:%M:%S", "epoch"]),
    st.sampled_from([",", ";", "\t", ", "]),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from(["", '"']),
    st.integers(1, 400),
)
def test_against_python(rows, form, separator, end, quote, block):
    lines, expected = [["time", "price", "symbol"]], []
    for (moment, part), price, symbol in rows:
        seconds = int(moment.replace(microsecond=0, tzinfo=datetime.UTC).timestamp())
        stamp = str(seconds) if form == "epoch" else moment.strftime(form)
        lines.append([stamp + "." * bool(part) + part, price, symbol])
        name = unicodedata.normalize("NFC", symbol)
        expected.append((seconds * 10**9 + int(part.ljust(9, "0")), float(price), name))
    text = "".join(separator.join(quote + x + quote for x in line) + end for line in lines)
    assert read(text, block, decimal=".", workers=1 + block % 2)[0] == expected


def test_doubles_of_seventeen_digits_are_exact_and_need_no_help():
    values = np.exp(np.random.default_rng(1).uniform(-9, 20, 20_000)).tolist()
    rows, held = read("time,price\n" + "".join(f"1700000000,{x!r}\n" for x in values))
    assert [price for _, price, _ in rows] == values
    assert held == 0


@pytest.mark.parametrize(
    "line",
    [
        "{t:%Y-%m-%dT%H:%M:%S.%f}+01:00,{p}",
        '"{t:%d.%m.%Y %H:%M:%S}", "{p}"',
        "{t:%Y%m%d %H%M%S%f},{p:e}",
        "{t:%m/%d/%y},{t.hour}:{t:%M:%S},{p}",
        "{t:%Y.%m.%d},{t:%H:%M},{p}",
        "{ms}000000,{p}",
    ],
)
def test_usual_forms_need_no_help(line):
    rows, held = read(written(line), dayfirst="%d." in line)
    assert (len(rows), held) == (len(TICKS), 0)


@settings(max_examples=150)
@given(
    st.sampled_from(
        [
            "{t:%Y-%m-%d %H:%M:%S.%f},A,{p}",
            "{t:%Y%m%d},{t:%H%M%S},{p}",
            '{t:%Y-%m-%d %H:%M:%S}-05:00,"A",{p}',
            "{ms},A,{p}",
        ]
    ),
    st.lists(
        st.tuples(
            st.integers(0, 45), st.integers(0, 2), st.text('0169.,:-+eZT" \t\0é', max_size=2)
        ),
        max_size=3,
    ),
)
def test_a_damaged_line_means_the_same_with_and_without_the_scanner(line, edits):
    *lines, last = written(
        line, "date,time,price" if "%H%M" in line else "t,symbol,price", TICKS[:30]
    ).splitlines()
    for at, cut, new in edits:
        last = last[:at] + new + last[at + cut :]
    text = "\n".join([*lines, last, lines[-1]])

    def outcome():
        try:
            return str(read(text)[0])
        except cvol.DataError as error:
            return str(error)

    scanner = _scan.Scanner
    with mock.patch.object(_scan, "Scanner", lambda *_, **rest: scanner(b"\n", b".", 9, **rest)):
        slow = outcome()
    assert outcome() == slow


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize("block", [1, 50, 4000])
def test_blocks_and_threads_change_nothing(tmp_path, monkeypatch, block, workers):
    monkeypatch.setattr(_scan, "BLOCK", block)
    monkeypatch.setattr(_scan, "_MOST_VALUES", 1)
    lines = ("Title\n\n" + PLAIN + "\nCopyright\n").splitlines()
    lines[200:200] = ["", "lost", "2024-03-14 09:33:00,x,1", "lost again"]
    path = saved(tmp_path, "\n".join(lines))
    with pytest.raises(cvol.DataError, match="line 202: 'lost'"):
        cvol.read_ticks(path, workers=workers)
    with pytest.warns(cvol.DataWarning, match="Skipped 3 bad row.*line 202"):
        assert_reads_as(path, workers=workers, on_bad_rows="skip")


def test_many_symbols_and_many_columns(tmp_path):
    ticks = simulated(3000).assign(
        symbol=[f"S{n % 1100}" * (1 + n % 1100 % 9) for n in range(3000)]
    )
    wide = pd.concat([pd.DataFrame(np.full((3000, 90), "x")), ticks], axis=1)
    wide.to_csv(tmp_path / "wide.csv")
    assert list(assert_reads_as(tmp_path / "wide.csv", ticks)["symbol"]) == list(ticks["symbol"])
