"""Estimates of the order of fractional integration from the lowest frequencies alone."""

import math
from dataclasses import dataclass

import numpy as np

from cvol._errors import DataError, ModelWarning, warn
from cvol._util.arguments import Floats, confidence, whole_number
from cvol._util.pickling import pickled_in
from cvol.diagnostics._inputs import read_series, standardized

_FEWEST_FREQUENCIES = 4
_NORMAL_RANGE = (-0.5, 0.75)
_SEARCHED_RANGE = (-3.0, 3.0)


@pickled_in("cvol.diagnostics")
@dataclass(frozen=True, slots=True, repr=False)
class MemoryEstimate:
    """An estimate of d, where the spectrum near frequency 0 is proportional to ``w^(-2 d)``.

    Attributes
    ----------
    name : str
        The method.
    d, std_error : float
        The estimate and its standard error, without units.
    bandwidth : int
        How many Fourier frequencies were used.
    """

    name: str
    d: float
    std_error: float
    bandwidth: int

    def __repr__(self) -> str:
        return (
            f"{self.name}: d {self.d:.4f}, standard error {self.std_error:.4f}, from "
            f"{self.bandwidth} frequencies; p-value of d = 0: {self.pvalue:.4g}"
        )

    @property
    def pvalue(self) -> float:
        """That of the two-sided normal test of short memory, d = 0."""
        return math.erfc(abs(self.d) / self.std_error / math.sqrt(2))

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """Give the central normal confidence interval of d."""
        from statistics import NormalDist

        width = NormalDist().inv_cdf((1 + confidence(level)) / 2) * self.std_error
        return self.d - width, self.d + width


def gph(x: object, bandwidth: int | None = None) -> MemoryEstimate:
    """Estimate d by Geweke and Porter-Hudak's regression of the log periodogram.

    It is the slope of ``ln I[j]`` on ``r[j] = -2 ln(2 sin(w[j] / 2))``, at the frequencies
    ``w[j] = 2 pi j / n``. Its variance is ``pi^2 / 6`` over the sum of squares of the centred r.

    Parameters
    ----------
    x : Series or array
        The series, in any units. For the memory of volatility, pass absolute returns or the logs
        of squared returns. Noise in such a proxy pulls the estimate towards 0.
    bandwidth : int, optional
        The number of frequencies; by default ``floor(n^0.5)``. More lower the variance, and let
        short memory bias the estimate.

    Returns
    -------
    MemoryEstimate

    Warns
    -----
    ModelWarning
        If d is outside -0.5 to 0.75, where the standard error does not hold.
    """
    angles, powers = _periodogram(x, bandwidth, 0.5)
    regressor = _centred(-2 * np.log(2 * np.sin(angles / 2)))
    squares = float(regressor @ regressor)
    d = float(regressor @ np.log(powers)) / squares
    return _checked(MemoryEstimate("GPH", d, math.pi / math.sqrt(6 * squares), len(angles)))


def local_whittle(x: object, bandwidth: int | None = None) -> MemoryEstimate:
    """Estimate d by Robinson's local Whittle likelihood, which is more precise than `gph`.

    It minimises ``ln mean(w^(2 d) I) - 2 d mean(ln w)`` over the m lowest frequencies. Its variance
    is one over four times the sum of squares of the centred ``ln w``, which tends to ``1 / (4 m)``.

    Parameters
    ----------
    x : Series or array
        As in `gph`.
    bandwidth : int, optional
        m; by default ``floor(n^0.65)``.

    Returns
    -------
    MemoryEstimate

    Warns
    -----
    ModelWarning
        As in `gph`.
    """
    angles, powers = _periodogram(x, bandwidth, 0.65)
    logs, (low, high) = _centred(2 * np.log(angles)), _SEARCHED_RANGE
    for _ in range(45):  # the objective is convex, so its slope changes sign once
        d = (low + high) / 2
        low, high = (d, high) if logs @ (np.exp(d * logs) * powers) < 0 else (low, d)
    return _checked(MemoryEstimate("Local Whittle", d, float(logs @ logs) ** -0.5, len(angles)))


def _periodogram(x: object, bandwidth: int | None, exponent: float) -> tuple[Floats, Floats]:
    values = standardized(read_series(x, _FEWEST_FREQUENCIES**2))
    nobs = len(values)
    count = math.floor(nobs**exponent + 1e-9) if bandwidth is None else bandwidth
    count = whole_number("bandwidth", count, _FEWEST_FREQUENCIES, (nobs - 1) // 2)
    powers = np.abs(np.fft.rfft(values)[1 : count + 1]) ** 2 / nobs
    if powers.min() < 1e-24:
        raise DataError(
            f"The series has no power at frequency {np.argmin(powers) + 1} of {count}, as if it "
            "repeated itself exactly. Check the data."
        )
    return 2 * math.pi * np.arange(1.0, count + 1) / nobs, powers


def _centred(values: Floats) -> Floats:
    return np.asarray(values - values.mean())


def _checked(estimate: MemoryEstimate) -> MemoryEstimate:
    low, high = _NORMAL_RANGE
    if not low < estimate.d < high:
        remedy = "Difference the series and add 1" if estimate.d > 0 else "Sum it and subtract 1"
        warn(
            ModelWarning(
                f"d = {estimate.d:.2f} lies outside {low} to {high}, where the estimate is biased "
                f"and its standard error does not hold. {remedy}."
            )
        )
    return estimate
