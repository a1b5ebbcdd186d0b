"""Text forms such as ``"gjr(1,1)"``, and the register of components that have one."""

import json
import re
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from cvol._errors import ModelError
from cvol.components._aparch import APARCH, TGARCH
from cvol.components._beta_t_egarch import BetaTEGARCH
from cvol.components._components import Mean, Variance
from cvol.components._distribution import Distribution
from cvol.components._egarch import EGARCH
from cvol.components._fiaparch import FIAPARCH
from cvol.components._fiegarch import FIEGARCH
from cvol.components._garch import ARCH, GARCH, GJR, ConstantVariance
from cvol.components._generalized_t import GeneralizedT
from cvol.components._gram_charlier import GramCharlier
from cvol.components._hygarch import HYGARCH
from cvol.components._integrated import EWMA, IGARCH
from cvol.components._long_memory import CGARCH, FIGARCH
from cvol.components._means import ARFIMA, ARMA, ConstantMean, ZeroMean
from cvol.components._random_coefficients import CHARMA, RCA
from cvol.components._realized import RealizedGARCH
from cvol.components._skewed import JohnsonSU, SkewGED, SkewT
from cvol.components._symmetric import GED, Normal, StudentT


def both_orders(*given: Any) -> tuple[Any, ...]:
    """Return the orders of an ARMA. One alone is refused: in text a missing one is 1, not 0."""
    if len(given) == 1:
        raise ModelError(
            f"One order, {given[0]}, leaves the other in doubt. Give both, as in (2,0) or (2,1)."
        )
    return given or (1, 1)


MEANS: dict[str, Callable[..., Mean]] = {
    "zero": ZeroMean,
    "constant": ConstantMean,
    "arma": lambda *orders: ARMA(*both_orders(*orders)),
    "ar": lambda ar=1: ARMA(ar=ar),
    "ma": lambda ma=1: ARMA(ma=ma),
    "arfima": lambda *orders: ARFIMA(*both_orders(*orders)),
}
VARIANCES: dict[str, Callable[..., Variance]] = {
    "constant": ConstantVariance,
    "arch": ARCH,
    "garch": GARCH,
    "igarch": IGARCH,
    "ewma": EWMA,
    "riskmetrics": lambda: EWMA(),
    "gjr": GJR,
    "tgarch": TGARCH,
    "egarch": EGARCH,
    "beta-t-egarch": BetaTEGARCH,
    "aparch": APARCH,
    "cgarch": CGARCH,
    "figarch": FIGARCH,
    "fiegarch": FIEGARCH,
    "fiaparch": FIAPARCH,
    "hygarch": HYGARCH,
    "charma": CHARMA,
    "rca": RCA,
    "realgarch": RealizedGARCH,
}
DISTRIBUTIONS: dict[str, Callable[..., Distribution]] = {
    "normal": Normal,
    "t": StudentT,
    "ged": GED,
    "skewt": SkewT,
    "sged": SkewGED,
    "jsu": JohnsonSU,
    "gt": GeneralizedT,
    "gram-charlier": GramCharlier,
}

_Part = TypeVar("_Part")
_FORM = re.compile(r"([a-z-]+)(?:\(([^()]{0,1000})\))?")


def parse(slot: str, text: object, register: Mapping[str, Callable[..., _Part]]) -> _Part:
    """Return the component that a text form names, whatever its case and spaces."""
    match = _FORM.fullmatch("".join(text.lower().split())) if isinstance(text, str) else None
    if match is None or match[1] not in register:
        raise ModelError(
            f"{slot}={text!r} is not known. Choose one of {', '.join(register)}, "
            "with any orders in brackets, or pass the matching object."
        )
    build = register[match[1]]
    try:
        return build(*json.loads(f"[{match[2] or ''}]".replace("estimated", "null")))
    except (TypeError, json.JSONDecodeError, RecursionError):
        raise ModelError(
            f"{slot}={text!r} has the wrong arguments. Write it like {str(build())!r}."
        ) from None
