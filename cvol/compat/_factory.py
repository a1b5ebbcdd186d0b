"""`arch_model`, which builds a model from names."""

from collections.abc import Iterable
from typing import Any

from cvol._errors import ModelError
from cvol._util.arguments import one_of
from cvol.compat._distributions import GeneralizedError, Normal, SkewStudent, StudentsT
from cvol.compat._means import ARX, HARX, LS, ConstantMean, ZeroMean
from cvol.compat._model import MeanModel
from cvol.compat._refusals import MISSING_CLASSES, refuse_unused
from cvol.compat._volatility import (
    APARCH,
    ARCH,
    EGARCH,
    FIGARCH,
    GARCH,
    HARCH,
    ConstantVariance,
    VolatilityProcess,
)

_MEANS: dict[str, tuple[Any, tuple[str, ...]]] = {  # each class, and the arguments that it uses
    "constant": (ConstantMean, ()),
    "zero": (ZeroMean, ()),
    "ls": (LS, ("x",)),
    "ar": (ARX, ("lags",)),
    "arx": (ARX, ("x", "lags")),
    "har": (HARX, ("lags",)),
    "harx": (HARX, ("x", "lags")),
}
_VOLATILITIES: dict[str, tuple[Any, tuple[str, ...]]] = {
    "garch": (GARCH, ("p", "o", "q", "power")),
    "arch": (ARCH, ("p",)),
    "egarch": (EGARCH, ("p", "o", "q")),
    "figarch": (FIGARCH, ("p", "q", "power")),
    "aparch": (APARCH, ("p", "o", "q")),
    "harch": (HARCH, ("p",)),
    "constant": (ConstantVariance, ()),
}
_DISTRIBUTIONS = {
    "normal": Normal,
    "gaussian": Normal,
    "t": StudentsT,
    "studentst": StudentsT,
    "skewt": SkewStudent,
    "skewstudent": SkewStudent,
    "ged": GeneralizedError,
    "generalized error": GeneralizedError,
}
_IDLE = {"p": (0, 1), "o": (0,), "q": (0, 1), "power": (2,)}  # the default, or a 0 for none


def arch_model(
    y: object,
    x: object = None,
    mean: str = "constant",
    lags: int | Iterable[int] | None = 0,
    vol: str = "garch",
    p: int | Iterable[int] = 1,
    o: int = 0,
    q: int = 1,
    power: float = 2.0,
    dist: str = "normal",
    hold_back: int | None = None,
    rescale: bool | None = None,
) -> MeanModel:
    """Build ``y[t] = m[t] + sqrt(h[t]) z[t]`` as the function of this name in arch does.

    Parameters
    ----------
    y : Series or array, or None
        The data, oldest first, in any units. Without it the model can only simulate.
    x : Series, DataFrame or array, optional
        Outside regressors, for the means ``"ls"``, ``"arx"`` and ``"harx"``.
    mean : {"constant", "zero", "ls", "ar", "arx", "har", "harx"}, default "constant"
        The mean `m`. Case is ignored, here and below.
    lags : int or sequence of int, default 0
        The lags of an AR or HAR mean: the chosen ones, or the last of 1, 2, 3 and so on.
    vol : {"garch", "arch", "egarch", "figarch", "aparch", "harch", "constant"}, default "garch"
        The variance `h`. The classes of these names give the formulas.
    p, o, q : int, default 1, 0, 1
        The lags of shocks, of their signs and of the variance. HARCH takes a list as `p`.
    power : float, default 2
        The power of the residuals and of the volatility, in GARCH and FIGARCH.
    dist : str, default "normal"
        ``"normal"`` or ``"gaussian"``, ``"t"`` or ``"studentst"``, ``"skewt"`` or
        ``"skewstudent"``, ``"ged"`` or ``"generalized error"``.
    hold_back, rescale : optional
        As in `HARX`.

    Returns
    -------
    model
        With `fit`, `fix`, `forecast` and `simulate`.

    Raises
    ------
    ModelError
        If the chosen mean or variance has no use for an argument that was given.
    """
    kind, used = _MEANS[one_of("mean", mean, _MEANS)]
    has_lags = not (lags is None or _is_among(lags, (0,)))
    refuse_unused(
        f"mean={mean!r}",
        "choose mean='arx' or 'harx'",
        x=x is not None and "x" not in used,
        lags=has_lags and "lags" not in used,
    )
    terms = {"x": x, "lags": lags}
    model: MeanModel = kind(
        y,
        **{name: terms[name] for name in used},
        hold_back=hold_back,
        volatility=_volatility(vol, p=p, o=o, q=q, power=power),
        distribution=_DISTRIBUTIONS[one_of("dist", dist, _DISTRIBUTIONS)](),
        rescale=rescale,
    )
    return model


def _volatility(vol: str, **given: object) -> VolatilityProcess:
    if advice := MISSING_CLASSES.get(str(vol).upper()):
        raise ModelError(f"cvol.compat has no vol={vol!r}. Use {advice}.")
    kind, used = _VOLATILITIES[one_of("vol", vol, _VOLATILITIES)]
    unused = {name: not _is_among(x, _IDLE[name]) for name, x in given.items() if name not in used}
    remedy = "set volatility=APARCH(delta=...)" if kind is APARCH else "choose vol='garch'"
    refuse_unused(f"vol={vol!r}", remedy, **unused)
    process: VolatilityProcess = kind(*(given[name] for name in used))
    return process


def _is_among(value: object, numbers: tuple[int, ...]) -> bool:
    return not isinstance(value, Iterable) and value in numbers
