"""Days do not depend on how ticks arrive, and sessions follow the exchange's clock."""

import copy
import datetime
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from cvol import DataError, DataWarning, ModelError, realized
from cvol.io._batches import Batch
from cvol.realized import _source, _spill
from tests.support import plain_realized as plain
from tests.support.plain_realized import HOURS, NEW_YORK, frame, ticks

MEASURES = ["rv", "rv_tick", "kernel"]
CUT_SHORT = pytest.mark.filterwarnings("ignore:The ticks cover only part")


class Stream:
    """A table in batches of one size, through buffers that are reused."""

    zone, zone_is_assumed, has_quotes, bad_rows = None, False, False, 0

    def __init__(self, table, size, newest_first=False):
        self.table, self.size, self.newest_first = table, size, newest_first
        self.names = {"symbol": []} if "symbol" in table else {}

    def __iter__(self):
        codes, names = pd.factorize(self.table.get("symbol", np.zeros(len(self.table))))
        names = list(names)
        columns = [self.table["time"].to_numpy().view(np.int64), self.table["price"].to_numpy()]
        columns.append(codes.astype(np.int32))
        buffers = [np.empty(self.size, column.dtype) for column in columns]
        for start in range(0, len(codes), self.size):
            count = min(self.size, len(codes) - start)
            for buffer, column in zip(buffers, columns, strict=True):
                buffer[:count] = column[start : start + count]
            times, prices, symbols = (buffer[:count] for buffer in buffers)
            for known in self.names.values():
                known.extend(names[len(known) : symbols.max() + 1])
            labels = dict.fromkeys(self.names, symbols)
            place = lambda row, start=start: f"line {start + row}"  # noqa: E731
            yield Batch(times, prices, None, labels, place, self.newest_first)


def streamed(table, size, newest_first=False, **options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_source, "open_ticks", lambda stream, **_: stream)
        return realized.daily(Stream(table, size, newest_first), **options)


def interleaved(seed, count, symbols):
    span = ("09:00:00", "16:30:00")
    tables = [ticks(3, count, seed + k, span=span, unit="s") for k in range(symbols)]
    named = [table.assign(symbol=f"S{k}") for k, table in enumerate(tables)]
    return pd.concat(named).sort_values("time", kind="stable", ignore_index=True)


@pytest.mark.filterwarnings("ignore:Dropped")
@given(
    st.integers(0, 10**6),
    st.sampled_from([100, 1150, 5000]),
    st.integers(1, 3),
    st.integers(5, 999),
)
def test_no_result_depends_on_batches_or_on_the_order_of_the_file(seed, count, symbols, size):
    table = interleaved(seed, count, symbols)
    rng = np.random.default_rng(seed)
    table.loc[rng.integers(0, len(table), 5), "price"] = [0, -1, np.nan, np.inf, -0.0]
    options = {"measures": MEASURES, "hours": HOURS}
    whole = streamed(table, len(table), **options)
    by_symbol = table.sort_values("symbol", kind="stable")
    for other in (
        streamed(table, size, **options),
        streamed(by_symbol, size, **options),
        streamed(table[::-1], size, True, **options),
        streamed(by_symbol[::-1], size, True, presort=True, **options),
    ):
        assert_frame_equal(other, whole, check_exact=True)
        assert other.attrs == whole.attrs
    clock = table["time"] - table["time"].dt.normalize()
    good = table["price"].between(1, 1000)
    kept = table[good & clock.between(pd.Timedelta("9.5h"), pd.Timedelta("16h"))]
    bars = kept.groupby([kept["time"].dt.date, "symbol"])["price"]
    assert_allclose(whole[["open", "high", "low", "close"]], bars.ohlc(), rtol=0)
    assert list(whole["ticks"]) == list(bars.size())
    assert_allclose(whole["rv_tick"], bars.agg(lambda p: np.sum(np.diff(np.log(p)) ** 2)))
    assert list(whole.attrs["removed"].values()) == [0, (~good).sum(), good.sum() - len(kept)]


@given(st.integers(0, 10**6), st.integers(2, 300), st.sampled_from(["1min", "5min", "1h", "90s"]))
def test_the_grid_takes_previous_ticks(seed, count, every):
    table = ticks(2, count, seed, span=("10:00:00", "11:30:00"), unit="m")  # ties, on grid points
    if (table.groupby(table["time"].dt.date)["time"].nunique() > 1).all():
        assert_allclose(streamed(table, 1, every=every)["rv"], plain.daily_rv(table, every), 1e-8)


@pytest.mark.filterwarnings("ignore::cvol.DataWarning")
@given(
    st.integers(0, 10**6),
    st.sampled_from(["s", "m", "ms"]),
    st.sampled_from([None, ("09:37", "10:21:30"), ("10:02", "10:02")]),
    st.integers(65, 9000),
)
def test_ticks_that_a_grid_lets_go_change_nothing(seed, unit, hours, size):
    rng = np.random.default_rng(seed)
    table = ticks(2, 8000, seed, span=("09:30:00", "10:30:00"), unit=unit)
    table.loc[rng.integers(0, len(table), 8), "price"] = [0, -1, np.nan, np.inf, -0.0, -50, 90, 110]
    order = np.arange(len(table))
    for start in rng.integers(1100, 3000, seed % 3):
        order[start : start + 700] = np.roll(order[start : start + 700], rng.integers(700))
    table, newest_first = table.iloc[order], seed % 5 == 0
    table = table[::-1] if newest_first else table
    options = {"every": "14min", "hours": hours}
    names = ["rv", "bipower", "rv_21min"]
    skimmed = streamed(table, size, newest_first, measures=names, **options)
    whole = streamed(table, size, newest_first, measures=[*names, "rv_tick"], **options)
    assert_frame_equal(skimmed, whole.drop(columns="rv_tick"), check_exact=True)
    assert skimmed.attrs == whole.attrs


def test_a_grid_holds_few_of_the_ticks():
    (day,) = _source.TickDays(ticks(1, 200_000), 300 * 10**9)
    assert day.moves == 199_999
    assert len(day.times) < 40_000


def test_files_may_be_split_anywhere(tmp_path):
    table = interleaved(0, 1500, 2)
    paths = [tmp_path / f"{k}.csv" for k in range(4)]
    for path, rows in zip(paths, np.s_[:, :777, 777:3000, 3000:], strict=True):
        table[rows].to_csv(path, index=False)
    whole = realized.daily(paths[0], measures=MEASURES, workers=1)
    assert_frame_equal(realized.daily(paths[1:], measures=MEASURES), whole, check_exact=True)
    assert_frame_equal(realized.daily(table, measures=MEASURES), whole, rtol=1e-10)
    shuffled = [paths[3], paths[1], paths[2]]
    assert_frame_equal(realized.daily(shuffled, measures=MEASURES), whole, check_exact=True)
    table[777:3000][::-1].to_csv(paths[2], index=False)  # one file runs newest first
    assert_frame_equal(realized.daily(paths[1:], measures=MEASURES), whole, check_exact=True)


@pytest.mark.parametrize("size", [1, 64, 1001, 10**5])
def test_late_ticks_are_put_in_order_or_refused(size):
    table = ticks(3, 1500)
    expected = streamed(table, 10**5, measures=MEASURES)

    def delayed(by):
        order = np.insert(np.delete(np.arange(4500), 700), 1499 + by, 700)
        return table.iloc[order]

    tolerated = streamed(delayed(1000), size, measures=MEASURES)
    assert_frame_equal(tolerated, expected, check_exact=True)
    assert tolerated.attrs["days_sorted"] == 1
    with pytest.raises(DataError, match=r"line 2500 belongs to 2024-03-07.*presort=True"):
        streamed(delayed(1001), size)
    shuffled = table.sample(frac=1, random_state=0)
    assert_frame_equal(streamed(shuffled, size, measures=MEASURES, presort=True), expected)


def test_memory_does_not_grow_with_the_days():
    def peak(days):
        stream = Stream(ticks(days, 20_000), 5000)
        batches = [Batch(b.times.copy(), b.prices.copy(), None, {}, str) for b in stream]
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Stream, "__iter__", lambda _: iter(batches))
            patch.setattr(_source, "open_ticks", lambda *_, **__: stream)
            tracemalloc.start()
            realized.daily(None)
            most = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        return most

    assert peak(40) < peak(4) + 100_000


@pytest.mark.parametrize("method", ["refresh_time", "hayashi_yoshida"])
def test_memory_of_a_covariance_does_not_grow_with_the_days(method, monkeypatch):
    def run(days):
        tables = [ticks(days, 5000, seed).assign(symbol=f"S{seed}") for seed in (0, 1)]
        stream = Stream(pd.concat(tables), 5000)
        batches = [copy.deepcopy(batch) for batch in stream]
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Stream, "__iter__", lambda _: iter(batches))
            patch.setattr(_source, "open_ticks", lambda *_, **__: stream)
            tracemalloc.start()
            table = realized.covariance(None, method=method)
            most = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        return table, most

    in_memory, _ = run(4)
    monkeypatch.setattr(_spill, "IN_MEMORY", 100_000)
    on_disk, peak = run(4)
    assert_frame_equal(on_disk, in_memory, check_exact=True)
    assert run(40)[1] < peak + 200_000  # the further ticks take 5.8 MB


def test_hours_include_both_ends():
    times = ["09:29:59.999999999", "09:30", "16:00", "16:00:00.000000001"]
    table = frame(*((f"2024-01-02 {time}", k + 1.0) for k, time in enumerate(times)))
    row = realized.daily(table, hours=(datetime.time(9, 30), "16:00")).iloc[0]
    assert list(row[["open", "close", "ticks", "n_returns"]]) == [2, 3, 2, 78]


def every_minute(start, days):
    times = pd.date_range(start, periods=days * 1440, freq="min", tz="UTC")
    return pd.DataFrame({"time": times, "price": ticks(1, len(times))["price"]})


@pytest.mark.parametrize(("start", "minutes"), [("2024-03-08", 1380), ("2024-11-01", 1500)])
@CUT_SHORT
def test_daylight_saving(start, minutes):
    utc = every_minute(start, 5)
    local = utc.assign(time=utc["time"].dt.tz_convert(NEW_YORK).dt.tz_localize(None))
    for hours, short in [(None, 0), (("17:00", "17:00"), 0), (("18:00", "17:00"), 59)]:
        table = realized.daily(utc, hours=hours, tz=NEW_YORK)
        week = table.loc[pd.Timestamp(start) + pd.to_timedelta([1, 2, 3], "D")]
        assert list(week["ticks"] + short) == [1440, minutes, 1440]
        assert week["n_returns"].iloc[1] == (minutes - short) // 5
        assert short or table["ticks"].sum() == len(utc)
    daytime = local[local["time"].dt.hour.between(8, 17)]
    table = realized.daily(utc, hours=HOURS, tz=NEW_YORK)
    assert (table["ticks"] == 391).all()
    assert_frame_equal(realized.daily(daytime, hours=HOURS), table)
    assert_frame_equal(realized.daily(daytime, hours=HOURS, tz=NEW_YORK), table)


@pytest.mark.filterwarnings("ignore:'rv' is NaN")
@pytest.mark.parametrize("zone", ["America/Sao_Paulo", "Australia/Lord_Howe", "Pacific/Apia"])
@CUT_SHORT
def test_clocks_that_skip_midnight_half_an_hour_or_a_day(zone):
    times = pd.date_range("2011-09-01", "2012-05-01", freq="30min", tz="UTC")
    table = realized.daily(pd.DataFrame({"time": times, "price": 1.0}), tz=zone)
    dates = times.tz_convert(zone).tz_localize(None).normalize()
    assert table["ticks"].to_dict() == dates.value_counts().to_dict()


@CUT_SHORT
def test_a_close_in_the_hour_that_the_clock_skips():
    utc = every_minute("2024-03-08", 5)
    table = realized.daily(utc, hours=("02:30", "02:30"), tz=NEW_YORK)
    assert table["ticks"].sum() == len(utc)
    assert list(table["ticks"].loc["2024-03-09":"2024-03-11"]) == [1440, 1440, 1380]


def test_a_night_session_is_dated_by_its_close():
    table = frame(("2024-01-07 18:00", 1.0), ("2024-01-08 17:00", 2.0), ("2024-01-08 17:30", 9.0))
    days = realized.daily(table, hours=("18:00", "17:00"))
    assert list(days.index) == [pd.Timestamp("2024-01-08")]
    assert days.index.name == "date"
    assert list(days[["close", "n_returns"]].iloc[0]) == [2, 23 * 12]


@CUT_SHORT
def test_the_grid_follows_the_local_clock():
    sampled = realized.intraday_returns(every_minute("2024-01-01", 1), "1h", tz="Asia/Kolkata")
    assert str(sampled["time"].iloc[0]) == "2024-01-01 06:00:00+05:30"


def test_early_closes():
    options = {"hours": HOURS, "tz": NEW_YORK, "early_closes": {"2024-11-29": "13:00"}}
    table = realized.daily(every_minute("2024-11-28", 2), **options)
    assert list(table["n_returns"]) == [78, 42]


def test_symbols_decide_the_shape():
    table = interleaved(0, 100, 3)
    everything = realized.daily(table)
    assert list(everything["symbol"]) == ["S0", "S1", "S2"] * 3
    one = realized.daily(table, symbols="S1")
    assert list(one) == ["rv", "open", "high", "low", "close", "ticks", "n_returns"]
    assert one.attrs["removed"]["other_symbol"] == 600
    assert_frame_equal(realized.daily(table, symbols=["S1"]), everything.query("symbol == 'S1'"))
    assert_frame_equal(realized.daily(table.query("symbol == 'S1'")), one)


def test_rows_taken_with_a_stride():
    table = ticks().iloc[::3]
    assert_allclose(realized.daily(table)["rv"], plain.daily_rv(table))


def test_many_symbols():
    table = ticks(2, 4000).assign(symbol=[f"S{k % 40}" for k in range(8000)])
    assert (streamed(table, 300)["ticks"] == 100).all()


def test_bad_prices_are_dropped_and_told():
    table = ticks()
    table.loc[[3, 900], "price"] = [0.0, np.nan]
    with pytest.warns(DataWarning, match="Dropped 2 of 1,500 .* line 3"):
        days = streamed(table, 100)
    assert_allclose(days["rv"], plain.daily_rv(table.drop([3, 900])))


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"hours": "09:30-16:00"}, ModelError, "pair"),
        ({"hours": ("9.30", "16:00")}, ModelError, "The open"),
        ({"hours": ("09:30", "25:00")}, ModelError, "The close"),
        ({"hours": ("01:00", "02:00")}, DataError, "outside_hours 1,500"),
        ({"early_closes": ["2024-03-07"]}, ModelError, "must map"),
        ({"early_closes": {"3/7/2024": "13:00"}}, ModelError, "needs dates"),
        ({"early_closes": {"2024-03-07": "01:00"}, "hours": HOURS}, ModelError, "outside"),
        ({"symbols": "A"}, DataError, "no symbol column"),
        ({"cleaning": "yes"}, ModelError, "cleaning must be"),
    ],
)
def test_bad_options(options, error, message):
    with pytest.raises(error, match=message):
        realized.daily(ticks(), **options)


def test_hours_need_the_exchange_and_symbols_need_ticks():
    with pytest.raises(DataError, match="tz="):
        realized.daily(every_minute("2024-01-01", 1), hours=HOURS)
    with pytest.raises(DataError, match=r"'s0'\. Choose among S0, S1"):
        realized.daily(interleaved(0, 50, 2), symbols="s0")
    early = ticks(span=("05:00:00", "06:00:00")).assign(symbol="B")
    with pytest.warns(DataWarning, match="No tick is left of B"):
        realized.daily(pd.concat([ticks().assign(symbol="A"), early]), hours=HOURS)


@CUT_SHORT
def test_the_accumulator_gives_the_day_so_far():
    table = ticks(3, 120, span=("09:00:00", "16:30:00"))
    live = realized.Accumulator("10min", MEASURES, HOURS)
    assert np.isnan(live.rv)
    assert live.date is None
    assert live.today().isna().all()
    assert live.table().empty
    for row, (time, price) in enumerate(table.itertuples(index=False)):
        live.update(time, price)
        if row % 120 in (40, 119):
            so_far = realized.daily(table[: row + 1], "10min", MEASURES, HOURS)
            assert (live.rv, live.date) == (so_far["rv"].iloc[-1], so_far.index[-1])
            assert list(live.today()) == list(so_far.iloc[-1])
    assert_frame_equal(live.table(), so_far)
    assert live.removed["outside_hours"] == so_far.attrs["removed"]["outside_hours"]
    with pytest.raises(DataError, match="belongs to 2024-03-07"):
        live.update("2024-03-07 12:00", 100)
    assert_frame_equal(live.table(), so_far)


@pytest.mark.parametrize("cut", [0, 700, 1600, 2700, 3200])
def test_an_accumulator_can_be_pickled_and_copied(cut):
    table = ticks(3, 1500, span=("09:00:00", "16:30:00"))
    live = realized.Accumulator("10min", MEASURES, HOURS, NEW_YORK)
    live.update(table["time"][:cut], table["price"][:cut])
    for other in (pickle.loads(pickle.dumps(live)), copy.copy(live), live):
        if cut == 3200:
            with pytest.raises(DataError, match="belongs to 2024-03-07"):
                other.update("2024-03-07 12:00", 100.0)
        other.update(table["time"][cut:], table["price"][cut:])
        expected = realized.daily(table, "10min", MEASURES, HOURS)
        assert_frame_equal(other.table(), expected, check_exact=True)
        assert other.removed["outside_hours"] == expected.attrs["removed"]["outside_hours"]


@pytest.mark.parametrize(
    "spell",
    [
        lambda time: time,
        lambda time: time.tz_convert("Asia/Tokyo").to_pydatetime(),
        lambda time: time.isoformat(),
        lambda time: time.tz_localize(None).to_pydatetime(),
        lambda time: time.tz_localize(None).to_datetime64(),
        lambda time: str(time.tz_localize(None)),
    ],
)
def test_single_ticks_in_any_spelling_across_a_change_of_the_clocks(spell):
    table = ticks(8, 40, start="2024-03-06")
    live = realized.Accumulator(hours=HOURS, tz=NEW_YORK)
    for time, price in zip(table["time"].dt.tz_localize(NEW_YORK), table["price"], strict=True):
        live.update(spell(time), price)
    assert_frame_equal(live.table(), realized.daily(table, hours=HOURS), check_exact=True)
    live.update(spell(time), -1.0)
    with pytest.warns(DataWarning, match="Dropped 1 ticks"):
        live.table()


def test_the_accumulator_takes_arrays_zones_and_late_ticks():
    table = ticks(1, 200)
    utc = table["time"].dt.tz_localize(NEW_YORK).dt.tz_convert("UTC")
    live = realized.Accumulator(hours=HOURS, tz=NEW_YORK)
    live.update(utc[100:], table["price"][100:])
    assert live.rv > 0
    live.update(table["time"].to_numpy()[1:100], table["price"][1:100])
    live.update(utc[0].isoformat(), table["price"][0])
    live.update(utc[5], None)
    assert live.rv == pytest.approx(plain.daily_rv(table)[0])
    assert live.removed == {"bad_price": 1, "outside_hours": 0}
    for time in (1.7e9, "03/07/2024 10:00", pd.NaT, datetime.datetime(2024, 11, 3, 1, 30)):
        with pytest.raises(DataError, match="Cannot use the time"):
            live.update(time, 100.0)
    with pytest.raises(DataError, match="2 times and 1 prices"):
        live.update(utc[:2], 100.0)
    with pytest.raises(DataError, match="tz="):
        realized.Accumulator().update(utc[0], 100.0)
