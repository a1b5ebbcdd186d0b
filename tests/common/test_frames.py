"""A Polars or Arrow frame gives what the same pandas frame does, at every door."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import cvol
from cvol import multivariate as mv
from tests.common.cases import FITTED, LENGTH, every
from tests.common.test_input_forms import CALLS
from tests.support.public_calls import (
    BARS,
    DAYS,
    MEASURE,
    PANEL,
    PRICES,
    RETURNS,
    THREE,
    TIMES,
    VARIANCE,
    X,
    fitted,
    numbers,
)

pl, pa = pytest.importorskip("polars"), pytest.importorskip("pyarrow")
pytestmark = pytest.mark.filterwarnings("ignore::cvol.DataWarning", "ignore::cvol.ModelWarning")


def flat(data):
    """The data as a pandas frame without an index, whose dates are its last column."""
    table = pd.DataFrame(data)
    if isinstance(data, pd.Series) and data.name is None:
        table.columns = ["value"]
    is_plain = isinstance(table.index, pd.RangeIndex)
    table = table.rename(columns=str)
    levels = (
        [] if is_plain else [table.index.get_level_values(x) for x in range(table.index.nlevels)]
    )
    labels = {"date" if x.dtype.kind == "M" else "asset": x for x in levels}
    return table.reset_index(drop=True).assign(**labels)


def polars(data):
    if isinstance(data, pd.Series) and isinstance(data.index, pd.RangeIndex):
        return pl.from_pandas(data.rename(None if data.name is None else str(data.name)))
    return pl.from_pandas(flat(data))


def arrow(data):
    if isinstance(data, pd.Series) and isinstance(data.index, pd.RangeIndex):
        return pa.array(data)
    return polars(data).to_arrow()


def labels(result):
    """The labels of a result's rows, if it has any."""
    for item in (result, *(getattr(result, x, None) for x in ("volatility", "fitted", "table"))):
        if isinstance(item, pd.Series | pd.DataFrame):
            return item.index.tolist()
    return None


def assert_same(found, expected):
    np.testing.assert_array_equal(numbers(found), numbers(expected))
    assert labels(found) == labels(expected)


@pytest.mark.parametrize("convert", [polars, arrow])
@pytest.mark.parametrize("name", CALLS)
def test_every_public_call(name, convert):
    def converted(item):
        return convert(item) if isinstance(item, pd.Series | pd.DataFrame) else item

    call = CALLS[name]
    found = call.func(
        *map(converted, call.args), **{k: converted(x) for k, x in call.keywords.items()}
    )
    expected = call()
    np.testing.assert_array_equal(numbers(found), numbers(expected))
    if labels(expected) and isinstance(labels(expected)[0], pd.Timestamp):
        assert labels(found) == labels(expected)


@every()
def test_every_family_fits_and_extends(case):
    def given(first, stop):
        inputs = {name: polars(x) for name, x in case.inputs_of(first, stop).items()}
        return polars(case.data.iloc[first:stop]), inputs

    data, inputs = given(0, FITTED)
    fit = case.model.fit(data, **inputs, **case.options)
    pd.testing.assert_series_equal(fit.params, case.fit.params)
    data, inputs = given(FITTED, LENGTH)
    found, expected = case.history(fit.extend(data, **inputs)), case.history(case.extended)
    pd.testing.assert_frame_equal(found, expected, check_freq=False)


@pytest.mark.parametrize("convert", [polars, arrow])
def test_coming_regressors_go_by_name(convert):
    fit = cvol.Model().fit(RETURNS, x_mean=X)
    coming = pd.DataFrame({"v": [1.0, 2.0], "u": [9.0, 5.0]})
    assert_same(fit.forecast(2, x_mean=convert(coming)), fit.forecast(2, x_mean=coming))
    states = fit.state(), fit.state()
    for state, row in zip(states, (coming[:1], convert(coming[:1])), strict=True):
        state.update(10.0, x_mean=row)
    assert_same(*(state.forecast(2, x_mean=coming) for state in states))
    assert_same(fit.extend([1, 2], x_mean=convert(coming)), fit.extend([1, 2], x_mean=coming))
    with pytest.raises(cvol.DataError, match="not after the last return"):
        fit.forecast(2, x_mean=convert(X[:2]))


def test_rows_without_dates_go_by_position():
    x, model = pl.from_pandas(X), cvol.Model()
    expected = model.fit(RETURNS, x_mean=X, x_variance=X.u)
    for returns in (RETURNS, RETURNS.set_axis(range(1, 401)), pl.Series(RETURNS.to_numpy())):
        found = model.fit(returns, x_mean=x, x_variance=x["u"])
        pd.testing.assert_series_equal(found.params, expected.params)
    with pytest.raises(cvol.DataError, match="a row for each period"):
        model.fit(pl.Series(RETURNS.to_numpy()[1:]), x_mean=x)
    variance = pl.Series("own", VARIANCE.to_numpy())
    assert_same(cvol.evaluation.loss(MEASURE, variance), cvol.evaluation.loss(MEASURE, VARIANCE))
    assert_same(cvol.diagnostics.white(RETURNS, x), cvol.diagnostics.white(RETURNS, X))
    hits = pl.Series((RETURNS < -200).to_numpy())
    assert_same(cvol.risk.kupiec(hits, 0.99), cvol.risk.kupiec(RETURNS < -200, 0.99))


@pytest.mark.parametrize(
    "dates",
    [
        pl.col("date").cast(pl.Date),
        pl.col("date").dt.strftime("%Y-%m-%d"),
        pl.col("date").dt.strftime("%d/%m/%Y"),
        pl.col("date").dt.strftime("%Y%m%d").cast(pl.Int64),
        pl.col("date").dt.replace_time_zone("Asia/Tokyo"),
    ],
    ids=["date", "text", "day first", "number", "zoned"],
)
@pytest.mark.parametrize("form", ["eager", "lazy", "arrow"])
def test_dates_of_any_type_are_no_asset(dates, form):
    def formed(frame):
        return frame.lazy() if form == "lazy" else frame.to_arrow() if form == "arrow" else frame

    prices = polars(PRICES.rename("a").to_frame().assign(b=BARS["high"])).with_columns(dates)
    returns = cvol.log_returns(formed(prices.with_columns(pl.col("b").cast(pl.Decimal(9, 2)))))
    np.testing.assert_array_equal(returns["b"], cvol.log_returns(BARS["high"]))
    assert list(returns) == ["a", "b"]
    assert mv.EWMA().fit(returns).state().last_date == DAYS[-1]
    with pytest.raises(cvol.DataError, match="newest first"):
        cvol.log_returns(formed(prices.reverse()))


def test_a_regressor_that_is_named_like_a_date_stays():
    x = pl.DataFrame({"time": np.arange(len(DAYS)), "month": DAYS.month.to_numpy()})
    assert {"x_mean[time]", "x_mean[month]"} < {*cvol.Model().fit(RETURNS, x_mean=x).params.index}


@pytest.mark.parametrize("convert", [polars, arrow])
def test_a_row_of_returns_brings_its_names_and_its_date(convert):
    day, backwards = DAYS[-1] + pd.offsets.BDay(), THREE[::-1]
    wide = backwards.rename(day).to_frame().T
    long = pd.concat({day: backwards})
    book = cvol.fit_many(cvol.Model(), convert(PANEL))
    assert list(book) == list(mv.EWMA().fit(convert(PANEL)).assets) == list(PANEL)
    for owner in (book, fitted("dcc")):
        expected = owner.state()
        expected.update(THREE, day)
        for row in (wide, long):
            state = owner.state()
            state.update(convert(row))
            assert_same(state.next_volatility, expected.next_volatility)
            assert state.last_date == day
        with pytest.raises(cvol.DataError, match="one number for each asset"):
            state.update(convert(PANEL))
    assert_same(fitted("dcc").extend(convert(wide)), fitted("dcc").extend(wide))
    for weights in (backwards, wide.reset_index(drop=True), THREE.reset_index(drop=True)):
        assert fitted("dcc").value_at_risk(convert(weights)) == fitted("dcc").value_at_risk(THREE)


def test_tables_of_measures():
    table = pd.DataFrame({"bipower": VARIANCE, "rv": MEASURE})
    har, realized = cvol.HAR(jumps=True), cvol.Model(variance="realgarch")
    fit = har.fit(polars(table[:-3])).extend(polars(table[-3:]))
    assert_same(fit, har.fit(table[:-3]).extend(table[-3:]))
    measures = pd.DataFrame({"b": MEASURE, "a": VARIANCE + MEASURE})
    for frame in (polars, pl.from_pandas):  # with dates, and without
        assert_same(
            realized.fit(RETURNS, realized=frame(table)), realized.fit(RETURNS, realized=table)
        )
        found, expected = (
            {"returns": PANEL[["a", "b"]], "realized": x} for x in (frame(measures), measures)
        )
        assert_same(cvol.fit_many(realized, **found), cvol.fit_many(realized, **expected))
        assert_same(mv.CCC(realized).fit(**found), mv.CCC(realized).fit(**expected))


def test_a_matrix_of_parameters_goes_by_name():
    model, target = mv.CCC(), PANEL.corr()
    params = {k: x for k, x in fitted("ccc").params.items() if not k.startswith("target")}
    expected, turned = model.filter(PANEL, params | {"target": target}), target.iloc[::-1, ::-1]
    for frame in (polars(turned), pl.from_pandas(turned)):
        assert model.filter(PANEL, params | {"target": frame}).loglik == expected.loglik


def test_times_keep_their_zone():
    times = TIMES.tz_localize("America/New_York")
    columns = pl.from_pandas(times.to_series()), pl.Series(PRICES.to_numpy())
    pd.testing.assert_frame_equal(
        cvol.read_ticks(columns), cvol.read_ticks((times, PRICES.to_numpy()))
    )
    tables = []
    for given in (columns, (times, PRICES)):
        live = cvol.realized.Accumulator(tz="America/New_York", hours=("09:30", "16:00"))
        live.update(*given)
        tables.append(live.table())
    pd.testing.assert_frame_equal(*tables)
    for rows in (polars(RETURNS), polars(RETURNS)["date"]):
        assert_same(cvol.regressors.non_trading_days(rows), cvol.regressors.non_trading_days(DAYS))


def test_polars_is_not_imported_and_needs_no_pyarrow():
    script = (
        "import sys; sys.modules['pyarrow'] = None; import cvol, numpy as np\n"
        "assert 'polars' not in sys.modules; import polars as pl\n"
        "frame = pl.DataFrame({'Date': ['2024-01-02', '2024-01-03'], 'a': [1.0, np.e]})\n"
        "assert cvol.log_returns(frame).loc['2024-01-03', 'a'] == 1"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
