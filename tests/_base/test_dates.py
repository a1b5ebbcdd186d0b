"""The step from one date to the next, at every door, and dates that are saved."""

import datetime
import importlib.resources
import pickle
import time
import warnings
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from dateutil import tz

import cvol
from cvol import multivariate as mv
from cvol.saving._values import zone_name
from tests.cli.test_cli import run

RETURNS = cvol.log_returns(cvol.datasets.euro_rates()[["USD", "JPY"]]).iloc[:401]
HOUR, DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)
_HOURS = pd.date_range(end="2024-03-28 16:00", periods=4000, freq="h")  # before Easter
_WEEKDAYS = _HOURS[_HOURS.day_of_week < 5]
CALENDARS = {
    "hours": _HOURS.tz_localize("UTC"),
    "wall hours": _HOURS,
    "weekday hours": _WEEKDAYS,
    "sessions": _WEEKDAYS[_WEEKDAYS.hour.isin(range(10, 17))],
    "one session": pd.date_range(end="2024-03-28 16:00", periods=400, freq="min"),
    "days": pd.date_range(end="2024-03-28", periods=400),
    "weekdays": pd.bdate_range(end="2024-03-28", periods=400),
    "weeks": pd.date_range(end="2024-03-22", periods=400, freq="7D"),
    "months": pd.date_range(end="2024-01-31", periods=400, freq=pd.offsets.BMonthEnd()),
}
LATE, SOON = "is long after", "less than the data's usual step"
STEPS = [
    ("hours", HOUR, ""),
    ("hours", 2 * HOUR, LATE),
    ("hours", 216 * HOUR, LATE),
    ("hours", HOUR / 12, SOON),
    ("wall hours", 2 * HOUR, ""),
    ("wall hours", 216 * HOUR, LATE),
    ("weekday hours", 4 * DAY, ""),
    ("weekday hours", 216 * HOUR, LATE),
    ("sessions", HOUR / 2, ""),
    ("sessions", 114 * HOUR, ""),
    ("sessions", 7 * DAY, LATE),
    ("one session", 114 * HOUR, ""),
    ("days", 3 * DAY, LATE),
    ("weekdays", 10 * DAY, ""),
    ("weekdays", 11 * DAY, LATE),
    ("weeks", 6 * DAY, ""),
    ("weeks", DAY, SOON),
    ("weeks", 14 * DAY, LATE),
    ("months", 29 * DAY, ""),
    ("months", 20 * DAY, SOON),
    ("months", 58 * DAY, LATE),
]


def said(function, *arguments):
    """Which of the two warnings a call gives."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(*arguments)
    return which(" ".join(str(item.message) for item in caught))


def which(text):
    return "".join(kind for kind in (LATE, SOON) if kind in text)


def reloaded(item, folder):
    cvol.save(item, folder / "saved.json")
    return cvol.load(folder / "saved.json")


@pytest.mark.parametrize(("calendar", "step", "expected"), STEPS, ids=str)
def test_a_step_is_judged_by_the_data_at_every_door(calendar, step, expected, tmp_path, capsys):
    dates = CALENDARS[calendar][-400:]
    whole = RETURNS.set_axis(dates.append(dates[-1:] + step))
    past, row = whole.iloc[:-1], whole.iloc[-1]
    fit, joint = cvol.Model().fit(past["USD"]), mv.EWMA().fit(past)
    assert said(fit.extend, whole["USD"].iloc[-1:]) == expected
    assert said(joint.extend, whole.iloc[-1:]) == expected
    book = cvol.fit_many(cvol.Model(), past, workers=1)
    for owner, returns in ((fit, row["USD"]), (joint, row), (book, row)):
        state = owner.state()
        for item in (reloaded(state, tmp_path), pickle.loads(pickle.dumps(state)), state):
            assert said(item.update, returns, row.name) == expected
    file, saved = tmp_path / "returns.csv", tmp_path / "state.json"
    past.to_csv(file)
    run(capsys, "fit", file, "--column=USD", "--returns", "--save", saved)
    whole.to_csv(file)
    status, _, err = run(capsys, "update", saved, file)
    assert status == 0
    is_wall = calendar == "hours" and step == 2 * HOUR  # a file is read on its own clock
    assert which(err) == ("" if is_wall else expected)


def test_real_holidays_raise_no_alarm():
    returns = cvol.log_returns(cvol.datasets.euro_rates()["USD"])
    days = returns.index
    bars = days.repeat(8) + pd.to_timedelta(
        np.tile([9, 10, 11, 12, 13, 14, 15, 15.5], len(days)), "h"
    )
    ends = [days.to_series().groupby(days.to_period(x)).max() for x in "WM"]
    for dates in (days, bars[: len(days)], *map(pd.DatetimeIndex, ends)):
        series = returns.iloc[: len(dates)].set_axis(dates)
        fit = cvol.Model("zero", "ewma").fit(series.iloc[:100])
        assert said(fit.extend, series.iloc[100:]) == ""


def test_each_asset_of_a_book_has_its_own_step():
    series = {x: RETURNS["USD"].iloc[:400].set_axis(CALENDARS[x]) for x in ("days", "weekdays")}
    state = cvol.fit_many(cvol.Model(), series).state()
    with pytest.warns(cvol.DataWarning, match="long after the last return of days,"):
        state.update([0.001, 0.001], "2024-04-02")


@pytest.fixture
def in_berlin(monkeypatch):
    if not hasattr(time, "tzset"):
        pytest.skip("the local time zone cannot be set here")
    monkeypatch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
    time.tzset()
    yield
    monkeypatch.undo()
    time.tzset()


def from_file(read):
    with (importlib.resources.files("tzdata") / "zoneinfo/Europe/Berlin").open("rb") as file:
        return read(file)


@pytest.mark.usefixtures("in_berlin")
def test_a_zone_without_a_name_is_not_saved(tmp_path):
    returns = RETURNS.tz_localize(tz.tzlocal())
    fit, joint = cvol.Model().fit(returns["USD"]), mv.EWMA().fit(returns)
    for item in (fit, fit.state(), joint, joint.state(), cvol.fit_many(fit.model, returns).state()):
        with pytest.raises(cvol.DataError, match=r"tzlocal.*no name.*tz_convert"):
            cvol.save(item, tmp_path / "saved.json")
    assert not list(tmp_path.iterdir())


@pytest.mark.usefixtures("in_berlin")
def test_one_update_in_such_a_zone_keeps_its_time(tmp_path):
    state = cvol.Model().fit(RETURNS["USD"].iloc[:400].set_axis(CALENDARS["hours"][-400:])).state()
    moment = datetime.datetime(2024, 3, 28, 18, tzinfo=tz.tzlocal())
    state.update(0.001, moment)
    assert reloaded(state, tmp_path).last_date.isoformat() == moment.isoformat()


@pytest.mark.parametrize(
    "zone",
    [
        ZoneInfo("Europe/Berlin"),
        tz.gettz("Europe/Berlin"),
        tz.tzutc(),
        tz.tzoffset("odd", -12_600),
        datetime.timezone(datetime.timedelta(hours=5, minutes=45), "Nepal"),
    ],
    ids=repr,
)
def test_other_zones_give_the_same_dates(zone, tmp_path):
    fit = cvol.Model().fit(RETURNS["USD"].tz_localize(zone))
    assert reloaded(fit, tmp_path).volatility.index.tz_localize(None).equals(RETURNS.index)
    with pytest.raises(cvol.DataError, match="is not after"):
        reloaded(fit.state(), tmp_path).update(0.001, fit.volatility.index[-1] + 12 * HOUR)


def test_rules_from_a_file_have_no_name():
    for zone in (from_file(ZoneInfo.from_file), tz.tzstr("CET-1CEST"), tz.tzrange("A", 3600, "B")):
        with pytest.raises(cvol.DataError, match="no name"):
            zone_name(zone)
