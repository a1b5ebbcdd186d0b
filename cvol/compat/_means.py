"""The means that a script names, as arch's classes of the same names take them."""

from collections.abc import Iterable

import numpy as np

from cvol._errors import ModelError
from cvol._util.arguments import flag, whole_number
from cvol._util.pickling import pickled_in
from cvol.compat._data import Bands
from cvol.compat._distributions import Distribution
from cvol.compat._model import MeanModel
from cvol.compat._refusals import refuse_unused
from cvol.compat._volatility import VolatilityProcess
from cvol.components._lags import LONGEST_LAG, read_lags


@pickled_in("cvol.compat")
class HARX(MeanModel):
    """``y[t] = Const + sum_l phi_l (y[t-1] + ... + y[t-l]) / l + x[t] b + e[t]``.

    Parameters
    ----------
    y : Series or array, optional
        The data, oldest first, in any units. Without it the model can only simulate.
    x : Series, DataFrame or array, optional
        Outside regressors, with a row for each of y.
    lags : int or sequence, optional
        The values of l, or the last of 1, 2, 3 and so on; or a row of first lags above a row of
        last lags.
    constant : bool, default True
        Whether there is an intercept.
    use_rotated : bool, default False
        Begin each average where the one before ends.
    hold_back : int, optional
        How many first observations serve as lags only; never fewer than the longest lag.
    volatility, distribution : optional
        By default a constant variance and the normal distribution.
    rescale : bool, optional
        Multiply y by the power of 10 that gives it a variance from 0.1 to 10,000, and report in
        those units. The search needs no such help.
    """

    def __init__(
        self,
        y: object = None,
        x: object = None,
        lags: int | Iterable[int] | Iterable[Iterable[int]] | None = None,
        constant: bool = True,
        use_rotated: bool = False,
        hold_back: int | None = None,
        volatility: VolatilityProcess | None = None,
        distribution: Distribution | None = None,
        rescale: bool | None = None,
    ) -> None:
        bands = _averages(0 if lags is None else lags, flag("use_rotated", use_rotated))
        super().__init__(y, x, bands, constant, hold_back, volatility, distribution, rescale)

    @property
    def name(self) -> str:
        """The name of the mean."""
        return "HAR-X" if self._outside else "HAR"

    def _band_text(self, first: int, last: int) -> str:
        return f"{first - 1}:{last}"


@pickled_in("cvol.compat")
class ARX(MeanModel):
    """``y[t] = Const + sum_l phi_l y[t-l] + x[t] b + e[t]``, with arguments as in `HARX`."""

    def __init__(
        self,
        y: object = None,
        x: object = None,
        lags: int | Iterable[int] | None = None,
        constant: bool = True,
        hold_back: int | None = None,
        volatility: VolatilityProcess | None = None,
        distribution: Distribution | None = None,
        rescale: bool | None = None,
    ) -> None:
        bands = tuple((lag, lag) for lag in read_lags("the lags", 0 if lags is None else lags))
        super().__init__(y, x, bands, constant, hold_back, volatility, distribution, rescale)

    @property
    def name(self) -> str:
        """The name of the mean."""
        return "AR-X" if self._outside else "AR"


@pickled_in("cvol.compat")
class LS(MeanModel):
    """``y[t] = Const + x[t] b + e[t]``, with arguments as in `HARX`."""

    _name = "Least Squares"

    def __init__(
        self,
        y: object = None,
        x: object = None,
        constant: bool = True,
        hold_back: int | None = None,
        volatility: VolatilityProcess | None = None,
        distribution: Distribution | None = None,
        rescale: bool | None = None,
    ) -> None:
        super().__init__(y, x, (), constant, hold_back, volatility, distribution, rescale)


class _Level(MeanModel):
    _constant_name = "mu"
    _has_level: bool

    def __init__(
        self,
        y: object = None,
        hold_back: int | None = None,
        volatility: VolatilityProcess | None = None,
        distribution: Distribution | None = None,
        rescale: bool | None = None,
    ) -> None:
        super().__init__(y, None, (), self._has_level, hold_back, volatility, distribution, rescale)


@pickled_in("cvol.compat")
class ConstantMean(_Level):
    """``y[t] = mu + e[t]``, with arguments as in `HARX`."""

    _name, _has_level = "Constant Mean", True


@pickled_in("cvol.compat")
class ZeroMean(_Level):
    """``y[t] = e[t]``, with arguments as in `HARX`."""

    _name, _has_level = "Zero Mean", False


def _averages(lags: object, rotated: bool) -> Bands:
    table = np.array(lags, dtype=object)
    if table.ndim < 2:
        lasts = read_lags("the lags", lags)
        firsts = [1 + rotated * last for last in (0, *lasts)]
        return tuple(zip(firsts, lasts, strict=False))
    refuse_unused("A table of lags", "list the last lags alone", use_rotated=rotated)
    if table.ndim > 2 or len(table) != 2:
        raise ModelError(f"A table of lags has a row of first lags and one of last, not {lags}.")
    bands = []
    for first, last in table.T:
        first = whole_number("Each first lag", first, 1, LONGEST_LAG)
        bands.append((first, whole_number("Its last lag", last, first, LONGEST_LAG)))
    return tuple(sorted(bands))
