"""Every family's models, fits, states and books come back from a file and from a pickle."""

import pickle

import pytest

import cvol
from tests.common.cases import DATES, FITTED, LENGTH, assert_close, every, has_book, is_online


@pytest.fixture(params=["file", "pickle"])
def restored(request, tmp_path):
    def restore(item):
        if request.param == "pickle":
            back = pickle.loads(pickle.dumps(item))
        else:
            cvol.save(item, tmp_path / "saved.json")
            back = cvol.load(tmp_path / "saved.json")
        assert type(back) is type(item)
        assert repr(back) == repr(item)
        return back

    return restore


@every(costly=True)
def test_a_model_and_its_fits(case, restored):
    assert restored(case.model) == case.model
    for fit in (case.fit, case.extended):
        back = restored(fit)
        assert back.summary() == fit.summary()
        assert case.history(back).equals(case.history(fit))
        assert_close(back.std_errors(), fit.std_errors())
        assert_close(case.outlook(back), case.outlook(fit), 1e-13)
    later = case.extend(restored(case.extend(case.fit, FITTED, FITTED + 2)), FITTED + 2, LENGTH)
    assert case.history(later).equals(case.history(case.extended))


@every(where=is_online)
def test_a_state(case, restored):
    state = case.updated(case.fit.state(window=100), FITTED, FITTED + 3)
    back = restored(state)
    with pytest.raises(cvol.DataError, match="not after"):
        case.updated(back, FITTED + 2, FITTED + 3)
    found, expected = (
        [*case.outlook(x), x.value_at_risk(*case.holdings, 0.9, method="fhs", **case.coming())]
        for x in (case.updated(back, FITTED + 3, LENGTH), case.updated(state, FITTED + 3, LENGTH))
    )
    assert_close(found, expected, 1e-13)


@every(where=has_book)
def test_a_book_and_its_state(case, restored):
    back = restored(case.book)
    assert back.table.equals(case.book.table)
    assert_close(case.outlook(back["late"]), case.outlook(case.book["late"]), 1e-13)
    if case.can.online:
        state = case.book.state(window=20)
        back = restored(state)
        assert back.last_date == DATES[FITTED - 1]
        assert back.risk(**case.coming()).equals(state.risk(**case.coming()))
        with pytest.raises(KeyError, match="could not be fitted"):
            back["gap"]
