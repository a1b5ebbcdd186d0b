"""Reading files of prices, and turning prices into returns."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import cvol
from tests.support import shared

EXPECTED = pd.Series([10.0, 11.5, 9.25], pd.to_datetime(["2024-01-12", "2024-01-15", "2024-01-16"]))


def saved(folder, content):
    path = folder / "prices.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


@pytest.mark.parametrize(
    "content",
    [
        "date,x\n2024-01-12,10\n2024-01-15,11.5\n2024-01-16,9.25\n",
        "date,x\n2024-01-16,9.25\n2024-01-15,11.5\n2024-01-12,10",
        '\ufeff"Date";"Close"\r\n12.01.2024;10\r\n15.01.2024; 11.5\r\n\r\n16.01.2024;9.25\r\n',
        "Day\tClose\tAdj Close\n1/12/2024\t1\t10\n1/15/2024\t2\t11.5\n1/16/2024\t3\t9.25\n",
        "ticker,t,x\nA,20240112,10\nA,20240115,11.5\nA,20240116,9.25\n".encode("utf-16"),
        "2024-01-12,10\n2024-01-15,11.5\n2024-01-16,9.25\n",
        "My prices, daily\n\n,x\n12Jan2024,10\n15JAN2024,11.5\n16jan2024,9.25\n\nSource: me\n",
        "Date;Schluss;Stück\n12.01.2024;10,00 €;1.200\n15.01.2024;11,5 €;3\n16.01.2024;9,25 €;4\n",
        'Date,Price,Vol.\n"Jan 16, 2024",$9.25,1.2M\n"Jan 15, 2024",$11.50,-\n"Jan 12, 2024",$10,-',
        "Price,Close,Open\nTicker,A,A\nDate,,\n2024-01-12,10,1\n2024-01-15,11.5,1\n2024-01-16,9.25,1",
        "date,close\n,USD\n2024-01-12,10\n2024-01-15,11.5\n2024-01-16,9.25\n",
        "timestamp,close\n1705017600,10\n1705276800,11.5\n1705363200,9.25\n",
        "d,bid,ask\n2024-01-12,9,11\n2024-01-15,11,12\n2024-01-16,9,9.5\n",
        "date,x\n2024-01-12T00:00+01:00,10\n2024-01-15T00:00+02:00,11.5\n2024-01-16T00:00Z,9.25",
        "date x\n2024-01-12 10\n2024-01-15 11.5\n2024-01-16 9.25\n",
        "日期,收盘\n2024年1月12日,10\n2024年1月15日,11.5\n2024年1月16日,9.25\n",
    ],
)
def test_layouts(tmp_path, content):
    series = cvol.read_series(saved(tmp_path, content))
    assert list(series.items()) == list(EXPECTED.items())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no data"),
        ("2024-01-12,10,12\n2024-01-15,11,13\n", "Choose one of 1, 2 with column="),
        ("date,a,b\n2024-01-12,1,2\n", "Choose one of a, b with column="),
        ("date,a,a\n2024-01-12,1,2\n", "two columns named 'a'"),
        ("date,x\n2024-01-12,1\n2024-01-12,2\n", "line 3.*repeated from line 2"),
        ("date,x\n2024-01-12,1\n2024-13-45,2\n", "line 3.*not a date"),
        ("date,x\n01/02/2024,1\n01/03/2024,2\n", "day first or month first"),
        ("date,x\n2024-01-12,1\n2024-01-15,1O\n", "line 3, column 'x': '1O'"),
        ("date,x\n2024-01-12,1\n2024-01-15,1,5\n", "line 3: '2024-01-15,1,5' has 3 fields"),
        (b"PK\x03\x04\x00\x00", "damaged or cut short"),
        ("date,x\n2024-01-12,1,5\n2024-01-15,2,5\n", "line 2.*has 3 fields"),
        ("date,x\n2024-01-1x,1\n2024-01-15,2\n2024-01-16,2\n", "line 2.*not a date"),
        ("date,x\n2024-01-12,1\n2024-01-15,2\noops,3\n", "line 4.*not a date"),
        ("date,x\n2024-01-12,1\nclosed\n2024-01-15,2\n", "line 3.*more data follow"),
        ("date;x\n2024-01-12;1,234\n2024-01-15;2,345\n", "line 2.*decimal="),
        ("date;x\n2024-01-12;998\n2024-01-15;1.002\n", "decimal="),
        ("date;x\n2024-01-12;1.5\n2024-01-15;2.5\n2024-01-16;2,5\n", "line 4.*another decimal"),
        ("date,x\n24-01-12,1\n24-01-15,2\n", "dayfirst="),
        ("date,x\n45303,1\n45306,2\n", "time_unit=.*'excel'"),
        ("date,ticker,x\n2024-01-12,A,1\n2024-01-12,B,2\n", "'ticker' with keep="),
        ("time,x\n2024-01-12 10:00,1\n2024-01-12 10:00,2\n", "read_ticks"),
        (b"\xd0\xcf\x11\xe0", "Save it as xlsx"),
        (bytes(range(256)), "not plain text"),
    ],
)
def test_unusable_files(tmp_path, content, message):
    with pytest.raises(cvol.DataError, match=message):
        cvol.read_series(saved(tmp_path, content))


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("date,x\n45303,10\n45306,11.5\n45307,9.25\n", {"time_unit": "excel"}),
        ("d;x\n2024-01-12;10,000\n2024-01-15;11,500\n2024-01-16;9,250\n", {"decimal": ","}),
        ("d,x\n12/01/24,10\n15/01/24,11.5\n16/01/24,9.25\n", {"dayfirst": True}),
        ("d~x\n2024-01-12~10\n2024-01-15~11.5\n2024-01-16~9.25\n", {"sep": "~"}),
        (
            "d,s,x\n2024-01-12,A,10\n2024-01-12,B,1\n2024-01-15,A,11.5\n2024-01-16,A,9.25\n",
            {"keep": {"s": "A"}},
        ),
        (
            "d,a,Цена\n2024-01-12,1,10\n2024-01-15,1,11.5\n2024-01-16,1,9.25\n".encode("cp1251"),
            {"encoding": "cp1251", "column": "цена"},
        ),
    ],
)
def test_options(tmp_path, content, options):
    series = cvol.read_series(saved(tmp_path, content), **options)
    assert list(series.items()) == list(EXPECTED.items())


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1,234.5", 1234.5),
        ("1.234.567,5", 1234567.5),
        ("1\u202f234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("12,34,567.5", 1234567.5),
        ("-$1.5", -1.5),
        ("(1.5)", -1.5),
        ("\u22121.5%", -1.5),
        ("1.5 USD", 1.5),
        ("1.1B", 1.1e9),
        ("1,5E-3", 0.0015),
        ("\uff11.\uff15", 1.5),
    ],
)
def test_numbers(tmp_path, cell, value):
    assert list(cvol.read_series(saved(tmp_path, f"date;x\n2024-01-12;{cell}\n"))) == [value]


def test_short_years_cross_the_century_in_either_order(tmp_path):
    dates = pd.bdate_range("1999-12-01", "2000-02-01")
    for form in ("%m/%d/%y", "%d.%m.%y", "%y-%m-%d", "%d-%b-%y"):
        text = pd.Series(1.0, dates.strftime(form))[::-1].to_csv()
        assert list(cvol.read_series(saved(tmp_path, text)).index) == list(dates)


def test_only_the_first_of_several_tables_counts(tmp_path):
    first = "Missing data are -99.99.\n\n,A,B\n192607, 1.5,-99.99\n192608, 2.5, 3.0\n"
    table = cvol.read_table(saved(tmp_path, first + "\n Annual\n,A,B\n  1927, 9.0, 9.0\n"))
    assert_allclose(table, [[1.5, np.nan], [2.5, 3]])
    assert table.index[1] == pd.Timestamp("1926-08-01")
    with pytest.warns(cvol.DataWarning, match="another table, which starts on line 9"):
        cvol.read_table(saved(tmp_path, first + "\n Equal\n,A,B\n192607, 9.0, 9.0\n"))


def test_two_header_rows_name_several_assets(tmp_path):
    text = "Price,Close,Close\nTicker,A,B\nDate,,\n2024-01-12,1,2\n"
    assert list(cvol.read_table(saved(tmp_path, text))) == ["Close A", "Close B"]


def test_several_sources(tmp_path):
    files = [tmp_path / name for name in "abc"]
    for file, rows in zip(files, (EXPECTED[1:], EXPECTED[:1], EXPECTED), strict=True):
        rows.rename("close").to_csv(file)
    assert list(cvol.read_series(files[:2]).items()) == list(EXPECTED.items())
    with pytest.raises(cvol.DataError, match=r"2024-01-15 is in both .*a and .*c"):
        cvol.read_series(files[::2])
    table = cvol.read_table({"A": files[0], "B": EXPECTED[::-1]})
    assert_allclose(table, [[np.nan, 10], [11.5, 11.5], [9.25, 9.25]])


def test_typed_sources(tmp_path):
    arrow = pytest.importorskip("pyarrow")
    pytest.importorskip("openpyxl")
    frame = pd.DataFrame({"name": "x", "open": 1, "close": EXPECTED}).rename_axis("day")[::-1]
    frame.to_excel(tmp_path / "a.xlsx")
    frame.to_parquet(tmp_path / "a.parquet", row_group_size=2)
    for source in (frame, arrow.table(frame), tmp_path / "a.xlsx", tmp_path / "a.parquet"):
        assert list(cvol.read_series(source).items()) == list(EXPECTED.items())
        assert list(cvol.read_table(source)) == ["open", "close"]
    assert cvol.read_series(EXPECTED.to_numpy()).to_dict() == {1: 10, 2: 11.5, 3: 9.25}


def test_a_missing_price_is_reported_by_a_series_and_kept_by_a_table(tmp_path):
    path = saved(tmp_path, "date,A,B\n2024-01-12,1,5\n2024-01-15,null,6\n2024-01-16,3,7\n")
    with pytest.warns(cvol.DataWarning, match="skipped 1 row.*2024-01-15"):
        assert list(cvol.read_series(path, column="a")) == [1, 3]
    assert_allclose(cvol.read_table(path), [[1, 5], [np.nan, 6], [3, 7]])


@pytest.mark.parametrize("name", ["sp500_daily_ohlc.csv", "dem_gbp_daily.csv", "dow30_daily.csv"])
def test_real_files_read_as_pandas_reads_them(name):
    table = cvol.read_table(shared.path(f"data/returns/{name}"))
    assert list(table) == list(shared.table(name))
    assert_allclose(table, shared.table(name), rtol=1e-12, atol=1e-15)


def test_euro_rates():
    rates = cvol.datasets.euro_rates()
    assert rates.shape == (6658, 8)
    assert list(rates.loc["2015-01-14":"2015-01-15", "CHF"]) == [1.2010, 1.0280]


def test_log_returns():
    returns = cvol.log_returns(EXPECTED)
    assert_allclose(returns, np.log([1.15, 9.25 / 11.5]))
    assert returns.index.equals(EXPECTED.index[1:])
    assert_allclose(cvol.log_returns(EXPECTED.to_frame(), percent=True)[0], 100 * returns)
    assert_allclose(cvol.log_returns(list(EXPECTED)), returns)


def test_changing_the_shipped_data_does_not_change_the_next_copy():
    first = cvol.datasets.euro_rates()
    first.iloc[0, 0] = -1.0
    first.index.name = "changed"
    again = cvol.datasets.euro_rates()
    assert (again.iloc[0, 0], again.index.name) == (1.1789, "date")
