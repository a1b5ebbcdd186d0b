"""What a model's filter hands back: all that forecasts, risk figures and backtests draw on."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from cvol._base.predictive import Mixture
from cvol._util.arguments import Floats


class Moments(NamedTuple):
    """Expectations by step, from 1, over the hidden state too."""

    mean: Floats
    variance: Floats  # E h[T+k]
    error_variance: Floats  # of the return about `mean`; `variance` if the mean is constant


class Future(ABC):
    """What is known, at one origin, of the periods after it."""

    @abstractmethod
    def next_return(self) -> Mixture:
        """Return the law of the first step, with as many components at every origin."""

    @abstractmethod
    def expect(self, horizon: int) -> Moments:
        """Return the moments of each step, in closed form."""

    @abstractmethod
    def simulate(
        self,
        key: int,
        paths: int,
        steps: int,
        returns: Floats | None = None,
        variances: Floats | None = None,
    ) -> Floats:
        """Return each path's summed return, drawing its hidden state too.

        `returns` and `variances` are steps by paths, and take the last steps if they have fewer
        rows. A path's first steps must not depend on `steps`.
        """


class Track(ABC):
    """A filter's run over n returns."""

    loglik: float
    mean: Floats  # n values: of each return, given those before it
    variance: Floats  # likewise

    @abstractmethod
    def future(self, known: int) -> Future:
        """Return what follows the first `known` returns, using no later one."""
