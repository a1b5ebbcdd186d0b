"""The same ticks, however they are written, packed or passed."""

import bz2
import gzip
import io
import lzma
import re
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

import cvol
from tests.support.tick_text import PLAIN, TICKS, assert_reads_as, saved, simulated, written

ISO = "{t:%Y-%m-%d %H:%M:%S.%f}"


def commas(text):
    return re.sub(r"(?<=;)(\d?)(\d{3})\.", r"\1.\2,", text)


SPELLINGS = {
    "plain": PLAIN,
    "no final line end": PLAIN.rstrip(),
    "windows": "\ufeff" + PLAIN.replace("\n", "\r\n"),
    "old mac": PLAIN.replace("\n", "\r"),
    "doubled returns": PLAIN.replace("\n", "\r\r\n"),
    "utf-16": PLAIN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": PLAIN.encode("utf-16-be"),
    "cp1252": written(ISO + ";€{p};{n}", "Zeit;Preis;Stück").encode("cp1252"),
    "titles": "Trades, all\nFrom:,2024-03-14,\n\n" + PLAIN + "\nTotal,,5\nCopyright X\n",
    "comments": "# made today\n" + PLAIN.replace("\n", "\n# note\n", 3),
    "joined": PLAIN.replace("\n2024-03-14 09:33", "\ntime,price,size\n2024-03-14 09:33", 1),
    "quoted": written(f'"{ISO}","{{p:,}}","a ""b"", c"', '"Time","PRICE","note"'),
    "spaces": written(ISO + " ,  {p} , {n},", "Time , Price , Size,"),
    "aligned": written(ISO + "   {p}  {n}", "date time price size"),
    "decimal comma": commas(written(ISO + ";{p};{n}", "sep=;\ntime;price;size")),
    "exponent": written("{t:%Y-%m-%dT%H:%M:%S.%f}|{p:.8e}", "timestamp|last"),
    "day first": written("{t:%d/%m/%Y %H:%M:%S.%f},{p}", "time,price"),
    "month name": written('"{t:%b %d, %Y %I:%M:%S.%f %p}",{p}', "time,price"),
    "split": written("{n},{t:%H:%M:%S.%f},{p},{t:%Y/%m/%d}", "size,time,price,date"),
    "compact": written("{t:%Y%m%d},{t:%H%M%S%f},{p}", "date,time,price"),
    "zulu": written("{t:%Y-%m-%dT%H:%M:%S.%f}000Z,{p}", "time,price"),
    "offset": written(ISO + "-04:00,{p}", "time,price"),
    "short offset": written(ISO + " +0530,{p}", "time,price"),
    "epoch ms": written("{ms},{p}", "t,price"),
    "epoch s": re.sub(r"(\d{3}),", r".\1,", written("{ms},{p}", "timestamp,price")),
    "polygon": written(
        "X,{ms}000005,{p},{ms}000000", "ticker,participant_timestamp,price,sip_timestamp"
    ),
    "binance us": written("{i},{p},{n}.5,{i},{i},{ms}000,True,False"),
    "databento raw": re.sub(
        r"\.(\d\d),",
        r"\g<1>0000000,",
        written(
            "{ms}000900,{ms}000000,0,2,T,{p:.2f},{n}\n{ms}000900,{ms}000000,0,2,A,5.00,1",
            "ts_recv,ts_event,rtype,publisher_id,action,price,size",
        ),
    ),
    "mixed messages": written(f"{ISO},Quote,,1\n{ISO},Trade,{{p}},1", "time,Type,Price,n"),
    "kibot": written("{t:%m/%d/%Y},{t:%H:%M:%S.%f},{p},1000.25,1000.5,{n}").replace(
        "1000.", "1230."
    ),
    "quotes": written(ISO + ",{a},{b}", "time,Ask,Bid"),
    "bare quotes": written("EUR/USD," + ISO + ",{b},{a}"),
    "bare quotes with commas": commas(written(ISO + ";{b};{a}")),
    "bare bars": written("{t:%Y%m%d %H%M%S%f};{b};{a};{b};{p};0"),
    "wrds": written(
        "{t:%Y%m%d},{t.hour}:{t:%M:%S.%f}000,N,IBM,,@ F,{n},{p}",
        "DATE,TIME_M,EX,SYM_ROOT,SYM_SUFFIX,TR_SCOND,SIZE,PRICE",
    ),
    "newest first": written(ISO + ",{p}", "time,price", TICKS[::-1]),
    "gzip": gzip.compress(PLAIN.encode()),
    "bzip2": bz2.compress(PLAIN.encode(), 3),
    "xz": lzma.compress(PLAIN.encode("utf-16")),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_spellings(tmp_path, name):
    path = saved(tmp_path, SPELLINGS[name])
    assert_reads_as(path)
    assert "problem" not in cvol.describe_file(path)


EARLY = simulated(start="2024-03-04 09:30")
SECONDS = (TICKS["time"] - TICKS["time"].dt.normalize()).dt.total_seconds()
MESSAGES = "".join(
    f"{s:.3f},{kind},7,100,{round(price * 10**4)},1\n"
    for s, p in zip(SECONDS, TICKS["price"], strict=True)
    for kind, price in ((1, 3.0), (4 + (p > 1234), p))
)
DOUBTS = [
    (written("{t:%d/%m/%Y %H:%M:%S.%f},{p}", "time,price", EARLY), {"dayfirst": True}),
    (written(ISO + ",{n}.5,{p}", "time,a,b"), {"column": "B"}),
    (written(ISO + ",{a},{b}"), {"quote_columns": (2, 1)}),
    (written(f"2024-01-01 01:00,{ISO},{{p}}", "sent,done,price"), {"time_column": "done"}),
    (written("{t:%H:%M:%S.%f},{p}", "time,price"), {"date": "2024-03-14"}),
    (MESSAGES, {"layout": "lobster", "date": "2024-03-14"}),
    (
        "date,time,price\n" + "".join(map("20240314,{:.3f},{}\n".format, SECONDS, TICKS["price"])),
        {"time_unit": "s"},
    ),
    (
        written(f"{ISO},1,5,9.5\n{ISO},E,5,{{p}}", "time,type,order_id,price"),
        {"keep": {"type": "e"}},
    ),
]


@pytest.mark.parametrize(("content", "options"), DOUBTS, ids=[next(iter(x)) for _, x in DOUBTS])
def test_a_doubt_names_the_option_that_settles_it(tmp_path, content, options):
    path = saved(tmp_path, content)
    with pytest.raises(cvol.DataError, match=f"{next(iter(options))}="):
        cvol.read_ticks(path, on_bad_rows="skip")
    assert_reads_as(path, EARLY if "dayfirst" in options else TICKS, **options)


def test_lobster_is_known_by_its_file_name(tmp_path):
    ticks = assert_reads_as(
        saved(tmp_path, MESSAGES, "X_2024-03-14_34200000_57600000_message_1.csv")
    )
    assert str(ticks["time"].dt.tz) == "America/New_York"


def test_metatrader_leaves_an_unchanged_side_blank(tmp_path):
    rows = ["1.10\t1.30", "\t1.50", "1.20\t", "\t"]
    text = "<DATE>\t<TIME>\t<BID>\t<ASK>\t<LAST>\t<VOLUME>\t<FLAGS>\n"
    text += "".join(f"2026.02.16\t19:00:0{n}.083\t{x}\t\t\t6\n" for n, x in enumerate(rows))
    ticks = cvol.read_ticks(saved(tmp_path, text.encode("utf-16")))
    assert list(ticks["price"]) == pytest.approx([1.2, 1.3, 1.35, 1.35])
    assert ticks["time"][3] == pd.Timestamp("2026-02-16 19:00:03.083")


def test_a_later_row_or_file_settles_the_order_of_a_date(tmp_path):
    both, line = pd.concat([EARLY, TICKS]), "{t:%d/%m/%Y %H:%M:%S.%f},{p}"
    assert_reads_as(saved(tmp_path, written(line, "time,price", both)), both)
    files = [
        saved(tmp_path, written(line, "", x), f"{len(str(x))}{n}")
        for n, x in enumerate((TICKS, EARLY))
    ]
    assert_reads_as(files, both)


def test_symbols(tmp_path):
    text = "time,sym_root,sym_suffix,price\n" + written(f"{ISO},BRK,A,{{a}}\n{ISO}, BRK ,,{{p}}")
    path = saved(tmp_path, text)
    assert list(cvol.read_ticks(path)["symbol"]) == ["BRK.A", "BRK"] * len(TICKS)
    assert_reads_as(path, keep={"sym_suffix": ""})
    wide = cvol.read_ticks(saved(tmp_path, written(ISO + ",{a},{p}", "t,stock,B")), column=[1, "b"])
    assert list(wide.loc[wide["symbol"] == "B", "price"]) == list(TICKS["price"])
    with pytest.raises(cvol.DataError, match="stock, B with column="):
        cvol.read_ticks(path)


def test_assets_are_never_taken_for_one(tmp_path):
    mixed = saved(tmp_path, written(f"{ISO},A,{{p}}\n{ISO},B,2{{p}}", "time,what,price"))
    with pytest.raises(cvol.DataError, match="symbol_column="):
        cvol.read_ticks(mixed)
    assert set(cvol.read_ticks(mixed, symbol_column="what")["symbol"]) == {"A", "B"}
    files = {name: saved(tmp_path, PLAIN, name) for name in "AB"}
    with pytest.raises(cvol.DataError, match=r"overlap.*\{symbol: file\}"):
        cvol.read_ticks(list(files.values()))
    assert cvol.read_ticks(files)["symbol"].value_counts().to_dict() == {"A": 400, "B": 400}
    with pytest.raises(cvol.DataError, match="holds both A and B"):
        cvol.read_ticks({"A": mixed}, symbol_column="what")
    with pytest.raises(cvol.DataError, match="given twice"):
        cvol.read_ticks([files["A"], files["A"]])


def test_archives_and_open_files(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("1.csv", written(ISO + ",{p}", "", TICKS[150:]))
        archive.writestr("2.csv.gz", gzip.compress(written(ISO + ",{p}", "", TICKS[:150]).encode()))
        archive.writestr("__MACOSX/._1.csv", b"\0\1\2")
        archive.writestr("readme.txt", "Thank you.")
    assert_reads_as(tmp_path / "a.zip")
    assert_reads_as(io.StringIO(PLAIN))
    assert_reads_as(io.BytesIO(SPELLINGS["gzip"]))
    with pytest.raises(cvol.DataError, match=r"ticks\.csv is damaged or cut short"):
        cvol.read_ticks(saved(tmp_path, SPELLINGS["gzip"][:-30]))


def test_data_in_memory():
    times, prices = TICKS["time"].to_numpy(), TICKS["price"].to_numpy()
    for source in (
        TICKS,
        TICKS.set_index("time"),
        pd.Series(prices, times),
        TICKS.astype(str),
        TICKS.convert_dtypes(),
        TICKS.assign(time=times.astype("M8[ms]").astype(int)),
        TICKS.to_records(index=False),
        [TICKS[200:], TICKS[:200]],
        (times, prices),
        {"time": times, "price": list(prices)},
        np.column_stack([times.astype("M8[ms]").astype(float), prices]),
    ):
        assert_reads_as(source)
    named = assert_reads_as({"IBM": pd.Series(prices, times).tz_localize("Asia/Tokyo")})
    assert (set(named["symbol"]), str(named["time"].dt.tz)) == ({"IBM"}, "Asia/Tokyo")
    with pytest.raises(cvol.DataError, match="the data, row 399, column 'time'"):
        cvol.read_ticks(TICKS.assign(time=TICKS["time"].shift(-1)))


def test_arrow_and_parquet(tmp_path):
    arrow = pytest.importorskip("pyarrow")
    frame = TICKS.assign(symbol=pd.Categorical(["A", "B"] * 200))
    frame.set_index("time").to_parquet(tmp_path / "ticks", row_group_size=70)
    for source in (tmp_path / "ticks", arrow.Table.from_pandas(frame)):
        assert list(assert_reads_as(source)["symbol"]) == list(frame["symbol"])
    with pytest.raises(cvol.DataError, match="damaged"):
        cvol.read_ticks(saved(tmp_path, (tmp_path / "ticks").read_bytes()[:-20]))


def test_sheets(tmp_path):
    pytest.importorskip("openpyxl")
    path = tmp_path / "ticks.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"About": ["these trades"]}).to_excel(book, sheet_name="Notes", index=False)
        TICKS.to_excel(book, sheet_name="Trades", startrow=2, startcol=1)
    assert_reads_as(path)
    with pd.ExcelWriter(path, mode="a") as book:
        EARLY.to_excel(book, sheet_name="Early")
    with pytest.raises(cvol.DataError, match="Trades, Early with sheet="):
        cvol.read_ticks(path)
    assert_reads_as(path, EARLY, sheet="early")


def test_a_missing_extra_names_its_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(ModuleNotFoundError, match=r"pip install '\.\[arrow\]'"):
        cvol.read_ticks(saved(tmp_path, b"PAR1"))


BAD_ROWS = [
    "2024-03-14 09:31:00,12x4.5,1",
    "2024-03-14 09:61:00,1234.5,1",
    "2024-02-30 09:31:00,1234.5,1",
    "2024-03-14 09:31:00Z,1234.5,1",
    "2024-03-14 09:31:00,1234,5,1",
    "2024-03-14 09:31:00,inf,1",
    "2024-03-14 09:3",
    '2024-03-14 09:31:00,"1234.5,1',
    "connection lost",
    "oops,1234.5,1",
]


@pytest.mark.parametrize("line", [2, 3, 350])
@pytest.mark.parametrize("row", BAD_ROWS)
def test_a_malformed_row(tmp_path, row, line):
    lines = PLAIN.splitlines()
    path = saved(tmp_path, "\n".join([*lines[: line - 1], row, *lines[line - 1 :]]))
    with pytest.raises(cvol.DataError, match=rf"ticks\.csv, line {line}\b.*{re.escape(row)}"):
        cvol.read_ticks(path)
    with pytest.warns(cvol.DataWarning, match=f"Skipped 1 bad row.*line {line}"):
        assert assert_reads_as(path, on_bad_rows="skip").attrs["bad_rows"] == 1


def test_what_is_left_out_is_reported(tmp_path):
    with pytest.warns(cvol.DataWarning, match="line 402, 'connection lost', for a footer"):
        assert_reads_as(saved(tmp_path, PLAIN + "connection lost\n"))
    more = "".join(f"2024-03-14 10:00:00,{price},1\n" for price in ("", "0", "-1", "N/A"))
    with pytest.warns(cvol.DataWarning, match="Left out 4 row.*line 402"):
        assert assert_reads_as(saved(tmp_path, PLAIN + more)).attrs["without_price"] == 4


@pytest.mark.parametrize("before", ["", PLAIN])
def test_an_endless_line_is_refused(tmp_path, before):
    path = saved(tmp_path, gzip.compress(before.encode() + b"1" * 5_000_000, 1))
    with pytest.raises(cvol.DataError, match=f"line {before.count(chr(10)) + 1}: .*1,048,576"):
        cvol.read_ticks(path, on_bad_rows="skip")


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"colum": "price"}, TypeError, "no option 'colum'"),
        ({"column": "close"}, cvol.DataError, "Choose one of time, price, size"),
        ({"tz": "New York"}, cvol.ModelError, "America/New_York"),
        ({"date": "2024-03-14"}, cvol.ModelError, "would be ignored"),
        ({"time_unit": "ms"}, cvol.ModelError, "does not suit"),
        ({"sheet": 1}, cvol.ModelError, "for xlsx files"),
        ({"column": 1, "quote_columns": (1, 2)}, cvol.ModelError, "Drop one"),
        ({"keep": {"size": 0}}, cvol.DataError, "no row"),
        ({"on_bad_rows": "ignore"}, cvol.ModelError, "'skip'"),
    ],
)
def test_options_are_never_ignored(tmp_path, options, error, message):
    with pytest.raises(error, match=message):
        cvol.read_ticks(saved(tmp_path, PLAIN), **options)


def test_symbols_that_differ_only_in_case(tmp_path):
    with pytest.warns(cvol.DataWarning, match="'IBM', 'ibm'"):
        cvol.read_ticks(saved(tmp_path, written(f"{ISO},IBM,{{p}}\n{ISO},ibm,{{p}}", "t,sym,px")))


def test_two_sides_are_not_taken_for_a_price_and_a_size(tmp_path):
    path = saved(tmp_path, "".join(f"2024-03-14 09:30:0{n};86,65{n};86,75{n}\n" for n in range(9)))
    with pytest.raises(cvol.DataError, match="decimal="):
        cvol.read_ticks(path)
    assert cvol.read_ticks(path, decimal=",")["price"][0] == pytest.approx(86.7)
