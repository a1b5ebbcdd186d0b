"""A saved state, book or extended fit that holds the impossible is refused, checksum or not."""

import numpy as np
import pytest

import cvol
from cvol.saving._values import pack, unpack
from tests.common.test_fuzz_findings import edited, first_is


def times(factor):
    return lambda text: pack(factor * unpack(text))


def shorter(text):
    return pack(unpack(text)[1:])


def twice(items):
    return items + items[:1]


def first_filter_only(array):
    return {"shape": [1, 2, 1], "values": pack(unpack(array["values"])[:2])}


OF_ANY_STATE = [
    ("recent_returns", first_is(np.nan)),
    ("recent_std_residuals", first_is(np.inf)),
    ("recent_returns", shorter),
    ("updates", -1),
    ("fit_nobs", -1),
    ("equal_returns", -1),
    ("fit_deviation", -1.0),
    ("gap_seconds", -1.0),
]
DAMAGE = {
    "state": OF_ANY_STATE,
    "sv_state": [
        *OF_ANY_STATE,
        ("filter", {}),
        ("model_kind", "bayesian_sv"),
        ("model/order", 2),
        ("model/update", "moments"),
        ("params/phi1", 5.0),
        ("params/sigma", -0.1),
        ("filter/reading/values", first_is(np.nan)),
        ("filter/reading/values", lambda text: pack(unpack(text) * [1, -1, 1])),
        ("filter/reading/values", lambda text: pack(unpack(text) + np.array([0, 0, np.inf]))),
        ("filter/predictions", first_filter_only),
        ("filter/predictions/values", times(-1)),
        ("filter/predictions/values", lambda text: pack(unpack(text) * [1, 1, np.nan, 1])),
        ("filter/predictions/shape", [2, 1, 2]),
    ],
    "msgarch_state": [
        *OF_ANY_STATE,
        ("model/regimes", 1),
        ("params/p12", 1.5),
        ("params/nu", 1.0),
        ("params/omega[2]", -1.0),
        ("filter/probabilities/values", times(2)),
        ("filter/probabilities/values", lambda _: pack(np.array([1.01, -0.01]))),
        ("filter/variances/values", first_is(-1.0)),
        ("filter/variances/values", first_is(np.nan)),
        ("filter/variances/shape", [4, 1]),
        ("filter/residuals/values", first_is(np.inf)),
    ],
    "swarch_book_state": [
        ("assets", twice),
        ("assets", []),
        ("assets/0/model/stationary", False),
        ("assets/0/filter/probabilities/values", times(0.5)),
        ("assets/0/filter/residuals/values", first_is(np.nan)),
    ],
    "sv_book": [
        ("assets", twice),
        ("model/order", 2),
        ("assets/0/model/update", "moments"),
        ("assets/0/params/phi1", 5.0),
    ],
    "har_book": [("assets/0/model/horizon", 2), ("assets/0/values", shorter)],
    "extended_fit": [("fitted", 0), ("fitted", 10**6), ("fitted", 0.5), ("params/omega", -1.0)],
    "extended_sv_fit": [("fitted", -1), ("params/sigma", -1.0), ("deviation", -1.0)],
    "extended_har_fit": [("fitted", 2), ("fitted", 22), ("values", first_is(np.nan))],
    "extended_dcc_fit": [
        ("fitted", 10**6),
        ("alpha", -0.1),
        ("beta", 5.0),
        ("start", first_is(-1.0)),
    ],
}


@pytest.mark.parametrize(
    ("name", "field", "value"),
    [(name, *change) for name, changes in DAMAGE.items() for change in changes],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_it_is_refused_as_damaged(name, field, value, tmp_path):
    with pytest.raises(cvol.DataError, match="is damaged"):
        cvol.load(edited(tmp_path, name, field, value))
