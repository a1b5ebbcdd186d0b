"""Stamps on any clock come out as the same instants."""

import pandas as pd
import pytest

import cvol
from cvol.io import _scan
from tests.support.tick_text import saved

NEW_YORK = "America/New_York"
SPANS = {
    "spring": pd.date_range("2024-03-09", "2024-03-12", freq="7min", tz="UTC"),
    "autumn": pd.date_range("2024-11-02", "2024-11-05", freq="7min", tz="UTC"),
}


def file_of(folder, stamps, step=1):
    rows = [f"{stamp},{100 + n / 100}\n" for n, stamp in enumerate(stamps)]
    return saved(folder, "time,price\n" + "".join(rows[::step]))


@pytest.mark.parametrize("block", [100, 1 << 19])
@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("span", SPANS)
def test_across_a_change_of_the_clocks(tmp_path, monkeypatch, span, step, block):
    monkeypatch.setattr(_scan, "BLOCK", block)
    instants = SPANS[span][::3]
    for stamps, options in (
        (instants.tz_convert(NEW_YORK), {}),
        (instants.tz_convert(NEW_YORK).tz_localize(None), {}),
        (instants.tz_localize(None), {"source_tz": "UTC"}),
        (instants.tz_convert("-05:00").tz_localize(None), {"source_tz": "-05:00"}),
        (instants.tz_convert("Asia/Tokyo").tz_localize(None), {"source_tz": "Asia/Tokyo"}),
        (instants.as_unit("s").astype("int64"), {"source_tz": "UTC"}),
    ):
        ticks = cvol.read_ticks(file_of(tmp_path, stamps, step), tz=NEW_YORK, **options)
        assert list(ticks["time"]) == list(instants)
        assert str(ticks["time"].dt.tz) == NEW_YORK
        assert ticks["price"].is_monotonic_increasing


def test_changing_offsets_with_no_zone_give_utc(tmp_path):
    path = file_of(tmp_path, SPANS["autumn"].tz_convert(NEW_YORK))
    assert list(cvol.read_ticks(path)["time"]) == list(SPANS["autumn"])
    assert list(cvol.read_series(path).index) == list(SPANS["autumn"])


def test_times_that_the_zone_never_had(tmp_path):
    path = file_of(tmp_path, SPANS["spring"].tz_localize(None))
    with pytest.raises(cvol.DataError, match=r"line 225: .*skipped 2024-03-10 02:01.*source_tz="):
        cvol.read_ticks(path, tz=NEW_YORK)


def test_a_repeated_hour_that_comes_once(tmp_path):
    path = file_of(tmp_path, SPANS["autumn"].tz_localize(None))
    with pytest.warns(cvol.DataWarning, match="occurs twice.*source_tz="):
        cvol.read_ticks(path, tz=NEW_YORK)


def test_a_source_zone_that_the_stamps_contradict(tmp_path):
    with pytest.raises(cvol.ModelError, match="state their own clock"):
        cvol.read_ticks(file_of(tmp_path, SPANS["spring"]), source_tz=NEW_YORK)
