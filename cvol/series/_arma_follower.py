"""The optima of an ARMA, followed from one window to the next."""

import math

import numpy as np

from cvol._core.arima.exact import ExactArma
from cvol._core.arima.maximum import Optimum
from cvol._util.arguments import Floats
from cvol.series._arma_limits import new_climber

_MOST_FOLLOWED = 4  # optima carried from one window to the next
_WORTH_FOLLOWING = 3.0  # log-likelihood below the best


class ArmaFollower:
    """Carries optima from one window of the values to the next, with no starts of its own.

    `theta` is that of the best optimum in the window before, and `known` are all their weights.
    """

    def __init__(
        self,
        ar: tuple[int, ...],
        ma: tuple[int, ...],
        values: Floats,
        theta: Floats,
        known: list[Floats],
    ) -> None:
        self._columns = columns = len(theta) - 1 - len(ar + ma)  # 1 with a constant
        self._centre, self._scale = float(theta[:columns].sum()), math.sqrt(theta[-1])
        values = (values - self._centre) / self._scale
        self._kernel = ExactArma(ar, ma, values, np.ones((columns, len(values))))
        self._climber = new_climber(self._kernel, ar, ma)
        self._points = [np.append(np.zeros(columns), weights) for weights in known]

    @property
    def known(self) -> list[Floats]:
        """The weights of the optima that it last reached."""
        return [x[self._columns :] for x in self._points]

    def follow(self, first: int, stop: int) -> Floats | None:
        """Return the best theta in this window, unless it could not be verified."""
        self._kernel.look_at(first, stop)
        self._climber.forget()
        optima = sorted(self._climber.climb(self._points))
        if not (optima and optima[0].verified):
            return None
        self._points, x = [x.x for x in worth_following(optima)], optima[0].x
        theta = np.empty(len(x) + 1)
        theta[:-1], theta[-1] = x, optima[0].variance * self._scale**2
        if self._columns:
            theta[0] = self._centre + self._scale * x[0]
        return theta


def worth_following(optima: list[Optimum]) -> list[Optimum]:
    """Return those, of optima sorted best first, that may be best in a later window."""
    distinct = {round(x.value, 3): x for x in reversed(optima)}  # climbs to one end almost alike
    leading = sorted(distinct.values(), key=lambda x: x.value)[:_MOST_FOLLOWED]
    return [x for x in leading if x.value < optima[0].value + _WORTH_FOLLOWING]
