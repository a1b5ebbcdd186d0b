"""`fit_many` and a book's state give, for any model of one series, what single fits give."""

from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest

import cvol
from tests.common.cases import DATES, FITTED, assert_close, every, has_book, is_online


@every(where=has_book)
def test_a_book_holds_single_fits_and_records_failures(case):
    book = case.book
    assert list(book) == ["whole", "late"]
    for asset, first in (("whole", 0), ("late", 5)):
        single = case.fit_on(first, FITTED)
        assert_close(book[asset].params, single.params, 0)
        assert_close(case.outlook(book[asset]), case.outlook(single))
        row = book.table.loc[asset]
        assert_close(row[single.params.index], single.params, 0)
        assert (row["loglik"], row["nobs"], row["error"]) == (single.loglik, single.nobs, "")
        assert (row["first"], row["last"]) == (DATES[first], DATES[FITTED - 1])
    for asset, cause in (("gap", "NaN at 2020-01-15"), ("short", "few")):
        assert cause in book.table.loc[asset, "error"]
        with pytest.raises(KeyError, match=cause):
            book[asset]


@every(where=lambda case: has_book(case) and is_online(case))
def test_a_book_s_state_equals_single_states(case):
    together = case.book.state()
    untouched = together.copy()
    singles = {asset: fit.state() for asset, fit in case.book.items()}
    for period in range(FITTED, FITTED + 3):
        inputs = {name: x.iloc[period] for name, x in case.inputs.items()}
        if "realized" in inputs:
            inputs["realized"] = [inputs["realized"]] * 2
        value, moving = case.data.iloc[period], ["whole"] if period == FITTED + 1 else list(singles)
        if len(moving) == 1:
            with pytest.warns(cvol.DataWarning, match="Skipped with no return: late"):
                together.update([value, np.nan], DATES[period], **inputs)
        else:
            together.update([value, value], DATES[period], **inputs)
        for asset in moving:
            case.updated(singles[asset], period, period + 1)
    for side in ("long", "short"):
        settings = {"side": side, **case.coming()}
        expected = {
            asset: {
                "volatility": state.forecast(**case.coming()).volatility[1],
                "value_at_risk": state.value_at_risk(0.95, **settings),
                "expected_shortfall": state.expected_shortfall(0.95, **settings),
            }
            for asset, state in singles.items()
        }
        assert_close(together.risk(0.95, **settings), pd.DataFrame(expected).T)
    for asset, state in singles.items():
        assert together[asset].nobs == state.nobs
        assert_close(case.outlook(together[asset]), case.outlook(state), 0)
        assert_close(case.outlook(untouched[asset]), case.outlook(case.book[asset]))


def methods_and_horizons(case):
    if not (has_book(case) and is_online(case)):
        return []
    one, more = case.can.risk_methods, case.can.multi_period_methods
    return [
        f"{method} {horizon}" for horizon, offered in ((1, one), (3, more)) for method in offered
    ]


@every(each=methods_and_horizons)
def test_a_book_has_every_figure_of_its_states(case, job):
    method, horizon = job.split()[0], int(job.split()[1])
    book = case.book.state()
    for side in ("long", "short"):
        options = {"side": side, "method": method, "paths": 10_000, "seed": 2}
        coming = case.coming()
        table = book.risk(0.95, horizon, **options, **coming)
        assert table.shape == (2, 5 if horizon > 1 else 3)
        for asset, row in table.iterrows():
            own = {} if method == "historical" else coming
            expected = asdict(book[asset].risk(0.95, horizon, **options, **own))
            assert_close(row[1:], [expected[name] for name in table.columns[1:]], 1e-10)
        assert book.value_at_risk(0.95, horizon, **options, **coming).equals(table["value_at_risk"])
