"""Files that are easy to read wrongly in silence, and plain ones that must stay readable."""

import io
import zipfile

import pandas as pd
import pytest

import cvol
from cvol.cli._main import main
from tests.support.tick_text import PLAIN, TICKS, assert_reads_as, saved, written

FEW = TICKS[:40]
ISO = "{t:%Y-%m-%d %H:%M:%S.%f}"
DAYS = "2024-01-15,11\n2024-01-16,12\n"


def series(text, **options):
    return cvol.read_series(io.StringIO(text), **options)


@pytest.mark.parametrize(
    ("text", "name", "first"),
    [
        ("date,x\n2024-02,1\n2024-03,2\n", "x", "2024-02-01"),
        ("date,time,x\n2024-01-12,16:00,1\n2024-01-15,13:00,2\n", "x", "2024-01-12"),
        ("date,px,last\n2024-01-12,5,1\n2024-01-15,6,2\n", "last", "2024-01-12"),
        ("date,close (usd),close\n2024-01-12,5,1\n2024-01-15,6,2\n", "close", "2024-01-12"),
        ("7203,time,close\n5,2024-01-12,1\n6,2024-01-15,2\n", "close", "2024-01-12"),
        ('date,"Adj\nClose",open\n2024-01-12,1,5\n2024-01-15,2,6\n', "Adj\nClose", "2024-01-12"),
        (
            "when,data,close\n2024-01-12 09:00,555956582,1\n2024-01-15 09:00,655956582,2\n",
            "close",
            "2024-01-12 09:00",
        ),
        ("Dátum;Ár\n2024.01.12.;1\n2024.01.15.;2\n", "Ár", "2024-01-12"),
        ("Datum;Cena\n13. 11. 2024;1\n14. 11. 2024;2\n", "Cena", "2024-11-13"),
        ('"date" "x"\n"1" 2024-01-12 1\n"2" 2024-01-15 2\n', "x", "2024-01-12"),
        ("# date x\n2024-01-12 1\n2024-01-15 2\n", "x", "2024-01-12"),
        ("date,x\n# in USD, daily\n2024-01-12,1\n2024-01-15,2\n", "x", "2024-01-12"),
        ("Name,A\nCode,9052\n2024-01-12,1\n2024-01-15,2\n", "9052", "2024-01-12"),
        ("d,x\n2024-01-11,#N/A Invalid Field\n2024-01-12,1\n2024-01-15,2\n", "x", "2024-01-12"),
        ("id,A\nlast update,2024-02-13\n2024-01-12,1\n2024-01-15,2\n", "A", "2024-01-12"),
        ("3M\n1\n2\n", "3M", 1),
        ("10Y\n1\n2\n", "10Y", 1),
        ("#1\n1\n2\n", "#1", 1),
        ("x;\n1;\n2;\n", "x", 1),
        ("1,close\n5,1\n7,2\n", "close", 1),
        ("assets,close\n555956582,1\n655956582,2\n", "close", 1),
        ("name,x\nIBM,\nSumitomo,1\nEndesa,2\n", "x", 2),
    ],
)
def test_plain_tables(text, name, first):
    found = series(text)
    assert (found.name, list(found)) == (name, [1, 2])
    assert found.index[0] == (pd.Timestamp(first) if isinstance(first, str) else first)


@pytest.mark.parametrize("mark", ["", "NA"])
def test_a_series_that_starts_late(mark):
    dates = pd.bdate_range("2020-01-01", periods=400).strftime("%Y-%m-%d")
    assert list(series("date,x\n" + "".join(f"{x},{mark}\n" for x in dates) + DAYS)) == [11, 12]


SWAPPED = "".join(
    f"{day:%Y-%d-%m},1\n" if day.day <= 12 else f"{day:%Y-%m-%d},1\n"
    for day in pd.bdate_range("2024-01-08", periods=12)
)
BESIDE = "Date,A,Date,B\n2024-01-12,1,2024-01-12,5\n2024-01-16,2,2024-01-15,6\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,SPX\ntoday,10\n" + DAYS, "line 2.*'today' is not a date"),
        ("date,SPX\n,10\n" + DAYS, "line 2.*is not a date"),
        ("date,x\n2024-01-12,10\n#####,10\n" + DAYS, "line 3.*'#####' is not a date"),
        ('date,x,note\n2024-01-12,1,"a\n2024-01-15,2,b\n', "line 2.*opens a quote"),
        ("date,x\n2024-01-12,1.5%\n2024-01-15,0.02\n", "line 3.*no % sign"),
        ("date,x\n2024-01-12,110'165\n2024-01-15,109'315\n", "32nds.*decimal="),
        ("date,x\n24/01/12,1\n24/01/16,2\n24/01/15,3\n24/01/17,4\n", "year first.*dayfirst="),
        ("date,x\n" + SWAPPED, "line 2.*day and month exchanged"),
        (BESIDE, "line 3: 'B' follows dates of its own.*time_column=.* 2"),
        ("x\n0,01\n0,02\n", "line 2.*sep="),
        ("name,x\nmean,1\nend,2\n", "no data"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(cvol.DataError, match=message):
        cvol.read_table(io.StringIO(text))


def test_the_options_that_refusals_name():
    assert series(BESIDE, column="B", time_column=2).index[1] == pd.Timestamp("2024-01-15")
    assert series(BESIDE, column="A").index[1] == pd.Timestamp("2024-01-16")
    assert list(series("date,x\n2024-01-12,11'165\n", decimal=".")) == [11165]
    assert list(series("x\n0,01\n0,02\n", sep=";")) == [0.01, 0.02]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x\n10\n#NAME?\n12\n", "skipped 1 row"),
        ("p,x\nFeb-24,1\nJan-24,2\n", "'Feb-24' in column 'p' is a date"),
        ("Datum;Kurs\n45307;1\n45306;2\n", "time_unit=.*'excel'"),
        ("date,ticker,x\n2024-01-12,A,1\n2024-01-15,B,2\n", "rows of A, B.*keep="),
        ("A\ndate,x\n2024-01-12,1\n\nMSFT\ndate,x\n2024-01-15,2\n", "under 'MSFT', on line 5"),
    ],
)
def test_warnings(text, message):
    with pytest.warns(cvol.DataWarning, match=message):
        assert len(series(text)) == 2


METATRADER = "<DATE>\t<TIME>\t<BID>\t<ASK>\t<LAST>\t<VOLUME>"
EXPORTS = {
    "kdb": written("{t:%Y.%m.%dD%H:%M:%S.%f}000,{p}", "time,price", FEW),
    "ninjatrader": written("{t:%Y%m%d %H%M%S %f}0;{p};{b};{a};{n}", "", FEW),
    "polygon bars": written("{b},{p},{ms}000000", "open,close,window_start", FEW),
    "metatrader trades": written("{t:%Y.%m.%d\t%H:%M:%S.%f}\t\t\t{p}\t1", METATRADER, FEW),
    "round lots": written(ISO + ",{p},1300", "", FEW),
    "algoseek": written(
        f"{ISO},QUOTE BID,{{b}}\n{ISO},TRADE NB,{{p}}", "Timestamp,EventType,Price", FEW
    ),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_exports_of_ticks(name):
    assert_reads_as(io.StringIO(EXPORTS[name]), FEW)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (written(f"{ISO},BID,{{b}}\n{ISO},ASK,{{a}}", "time,type,price", FEW), "bids and.*keep="),
        (written("{t:%Y-%m-%d,%I:%M:%S},PM,{p}", "date,time,half,price", FEW), "line 2.*apart"),
        (PLAIN + "time,size,price\n2024-03-15 09:30:00,5,1234\n", "line 402.*another header"),
    ],
    ids=["sides", "afternoon", "header"],
)
def test_what_skipping_cannot_mend(text, message):
    with pytest.raises(cvol.DataError, match=message):
        cvol.read_ticks(io.StringIO(text), on_bad_rows="skip")


def test_a_heading_that_names_utc():
    text = "Gmt time,Close\n14.03.2024 14:30:00,1\n14.03.2024 14:31:00,2\n"
    ticks = cvol.read_ticks(io.StringIO(text), tz="America/New_York")
    assert ticks["time"][0] == pd.Timestamp("2024-03-14 14:30Z")
    assert series(text, tz="Asia/Tokyo").index[0] == pd.Timestamp("2024-03-14 14:30Z")
    assert series(text).index[0] == pd.Timestamp("2024-03-14 14:30")


def test_metatrader_without_flags():
    rows = "\n2026.02.16\t19:00:00\t1.0\t2.0\t\t\n2026.02.16\t19:00:01\t\t3.0\t\t\n"
    assert list(cvol.read_ticks(io.StringIO(METATRADER + rows))["price"]) == [1.5, 2]


def test_raw_databento_prices_that_are_none():
    prices = (5 * 10**9, 0, -(10**7), 2**63 - 1)
    text = "ts_event,rtype,publisher_id,price\n"
    text += "".join(f"171040860000000000{n},0,2,{x}\n" for n, x in enumerate(prices))
    with pytest.warns(cvol.DataWarning, match="Left out 3 row"):
        assert list(cvol.read_ticks(io.StringIO(text))["price"]) == [5]


def test_a_damaged_stamp_does_not_teach_the_scanner_a_date():
    more = "2024-03-15x09:30:00,1,1\n2024-03-1509:30:00,1,1\n"
    with pytest.warns(cvol.DataWarning, match="Skipped 2 bad"):
        assert_reads_as(io.StringIO(PLAIN + more), on_bad_rows="skip")


def test_a_zip_entry_that_would_fill_the_memory(tmp_path):
    for name, text in (("small", PLAIN), ("endless", "1" * 2**24)):
        with zipfile.ZipFile(tmp_path / name, "w", zipfile.ZIP_BZIP2, compresslevel=1) as archive:
            archive.writestr("a.csv", text)
    assert_reads_as(tmp_path / "small")
    with pytest.raises(cvol.DataError, match="Unpack it"):
        cvol.read_ticks(tmp_path / "endless")


@pytest.mark.parametrize(
    "text", [written(ISO + ",{p},{p}", "time,a,b", FEW), "time,price\n09:30:00,1\n09:30:01,2\n"]
)
def test_ticks_that_need_options_are_not_overwritten(tmp_path, capsys, text):
    output = saved(tmp_path, text, "first.csv")
    assert main(["realized", "-o", str(output), str(saved(tmp_path, PLAIN))]) == 1
    assert "holds ticks" in capsys.readouterr().err
    assert output.read_text() == text


def test_a_book_is_updated_from_headings_in_another_case(tmp_path):
    rates, file, state = cvol.datasets.euro_rates()[["USD", "GBP"]], tmp_path / "a", tmp_path / "b"
    rates[:400].to_csv(file)
    assert main(["fit", str(file), "--all-columns", "--save", str(state)]) == 0
    rates[:405].rename(columns=str.lower).to_csv(file)
    assert main(["update", str(state), str(file)]) == 0
    assert list(cvol.load(state).last_dates) == [rates.index[404]] * 2


def test_a_late_thousands_point_among_ticks_is_refused(tmp_path):
    stamps = pd.date_range("2024-03-14 10:00", periods=500, freq="s")
    prices = ["998"] * 499 + ["1.002"]
    path = tmp_path / "ticks.csv"
    pd.DataFrame({"time": stamps, "price": prices}).to_csv(path, sep=";", index=False)
    with pytest.raises(cvol.DataError, match=r"line 501: 1\.002 .* decimals or thousands"):
        cvol.read_ticks(path)
    assert cvol.read_ticks(path, decimal=",")["price"].iloc[-1] == 1002
    assert cvol.read_ticks(path, decimal=".")["price"].iloc[-1] == 1.002


@pytest.mark.parametrize("read", [cvol.read_ticks, cvol.realized.daily])
@pytest.mark.parametrize("tz", [None, "America/New_York"])
def test_a_twelve_hour_clock_without_its_halves_is_warned_of(tmp_path, read, tz):
    stamps = pd.date_range("2024-03-14 09:30", "2024-03-14 16:00", freq="min")
    table = pd.DataFrame({"time": stamps, "price": 100 + stamps.minute / 100})
    table.to_csv(path := tmp_path / "ticks.csv", date_format="%Y-%m-%d %I:%M:%S", index=False)
    with pytest.warns(cvol.DataWarning, match="12:59:00.* 01:00:00.*12-hour clock"):
        read(path, tz=tz)
    table.sample(frac=1, random_state=0).to_csv(path, index=False)
    assert len(read(path, tz=tz)) in (1, len(table))
