"""A portfolio's risk from far fewer paths of all its assets, by sampling in two phases.

The first phase draws twice the paths that were asked for, but of each only its leads: the
portfolio's own shock in every period. One rough process ranks these candidates by their loss. The
second phase simulates every asset, given the leads, for the worst candidates and for one in every
few of the others, which then counts for those that were passed over.

The ranking decides only how precise the result is, and cannot bias it. Each figure estimates its
own variance, and takes further rounds of candidates until that is below the variance of plain
paths. The last round has as many paths as were asked for, and so needs no such test.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from cvol._base.caps import Cap
from cvol._core.garch.process import Process, resting_history
from cvol._core.multivariate.paths import BLOCK, Replay
from cvol._util.arguments import Floats, confidence, stream_key
from cvol.components._layout import Layout
from cvol.components._symmetric import Normal, StudentT
from cvol.garch._model import Model
from cvol.multivariate._holdings import Holdings
from cvol.multivariate._losses import PortfolioLosses, summing_to
from cvol.multivariate._paths import Simulator
from cvol.multivariate._scenarios import Collected, Scenarios, collect, worst_count

_FEWEST_SERIES = 8  # with fewer, the first phase costs about what it saves
_PATHS = range(20_000, 10_000_001)  # fewer cannot judge their variance, and more fill the memory
_LONGEST_HORIZON = 250
_CANDIDATES_PER_PATH = 2
_LEADS_AT_ONCE = 2**19

# The ranks up to each share of the candidates, and one in how many the first round takes of those
_BANDS = ((1 / 64, 1), (1 / 16, 4), (1 / 8, 8), (1 / 4, 16), (1 / 2, 32), (1, 64))
_THINNING = (1, 2, 4, 32)  # what each round divides those strides by, to no less than 2
_MOST_VARIANCE = 0.8  # of that of plain paths, which leaves room for the error of its estimate
_FEWEST_BEYOND = 50  # paths in the tail, for that estimate to be trusted
# omega, alpha and beta. They are the same for every model, so that under a distribution the same
# candidates are taken, and a figure moves smoothly with the holdings and from day to day.
_ROUGH_GARCH = np.array([0.05, 0.05, 0.9])


def is_worth_screening(series: int, horizon: int, paths: int) -> bool:
    """Return whether `Screened` suits a simulation of this size."""
    return series >= _FEWEST_SERIES and horizon <= _LONGEST_HORIZON and paths in _PATHS


class _Sample:
    """The paths of the rounds so far, by batch and rank. Each counts for `weights` candidates."""

    def __init__(
        self, losses: Collected, numbers: NDArray[np.intp], strides: NDArray[np.intp], cap: Cap
    ) -> None:
        self.losses, self.numbers = losses, numbers
        weights, order = strides[numbers % len(strides)], np.argsort(numbers, kind="stable")
        self.totals, self.weights = losses.totals[order], weights[order]
        worst = np.repeat(losses.worst, weights[losses.places], axis=0)
        totals = np.repeat(self.totals, self.weights)
        self.scenarios = Scenarios(totals, worst, simulated=True, cap=cap)

    def inflation(self, values: Floats) -> float:
        """Return the variance of a mean of the paths' values, over that if all candidates ran.

        Neighbours in rank differ as a path does from those that it counts for.
        """
        weights = self.weights.astype(np.float64)
        squares = weights @ (values - weights @ values / weights.sum()) ** 2
        added = (weights * (weights - 1))[1:] @ np.diff(values) ** 2 / 2
        return float(1 + added / squares) if squares > 0 else 1.0

    def tail_values(self, level: float) -> list[Floats]:
        """Return the values whose means have the errors of the VaR and of the shortfall."""
        edge, cap = self.scenarios.value_at_risk(level), self.scenarios.highest(level)
        return [(self.totals >= edge).astype(np.float64), self.totals.clip(edge, cap)]


class Screened(PortfolioLosses):
    """Rounds are run when a figure needs them, and each figure takes the first that serves it."""

    def __init__(
        self,
        simulator: Simulator,
        holdings: Holdings,
        paths: int,
        key: int,
        *,
        kept_tail: float,
        cap: Cap,
    ) -> None:
        self._simulator, self._holdings, self._paths, self._key = simulator, holdings, paths, key
        self._direction, self.cap = simulator.direction(holdings.sizes), cap
        candidates, unit = _CANDIDATES_PER_PATH * paths, 4 * BLOCK  # whole strides in every band
        self._batches = math.ceil(candidates / max(_LEADS_AT_ONCE // simulator.horizon, unit))
        self._size = unit * math.ceil(candidates / self._batches / unit)
        self._most_kept = worst_count(self._batches * self._size, kept_tail)
        self._samples: dict[int, _Sample] = {}

    def value_at_risk(self, level: float) -> float:
        return self._for_tail(level).scenarios.value_at_risk(level)

    def shortfall(self, level: float) -> float:
        return self._for_tail(level).scenarios.shortfall(level)

    def is_capped(self, level: float) -> bool:
        return self._for_tail(level).scenarios.is_capped(level)

    def errors(self, level: float) -> tuple[float, float]:
        sample = self._for_tail(level)
        inflations = [sample.inflation(values) for values in sample.tail_values(level)]
        at_edge, beyond = np.sqrt(inflations) * sample.scenarios.errors(level)
        return float(at_edge), float(beyond)

    def by_asset(self, level: float) -> tuple[Floats, Floats]:
        def is_dense(sample: _Sample) -> bool:
            # The ranking says little of how a loss is split, so this needs the plain number.
            edge = sample.scenarios.value_at_risk(max(level - (1 - level) / 2, 0.5))
            weights = sample.weights[sample.totals >= edge]
            return bool(weights @ weights <= _CANDIDATES_PER_PATH * weights.sum())

        parts = np.array(self._first(is_dense).scenarios.by_asset(level))
        totals = np.array([self.value_at_risk(level), self.shortfall(level)])
        at_edge, beyond = summing_to(totals, parts)
        return at_edge, beyond

    def moments(self) -> tuple[float, float]:
        def values(sample: _Sample) -> list[Floats]:
            return [sample.totals, (sample.totals + sample.scenarios.moments()[0]) ** 2]

        return self._precise_in(values).scenarios.moments()

    def probability(self, gain: float) -> float:
        sample = self._precise_in(lambda x: [(-x.totals <= gain).astype(np.float64)])
        return sample.scenarios.probability(gain)

    def _for_tail(self, level: float) -> _Sample:
        if self._paths * (1 - confidence(level)) < _FEWEST_BEYOND:
            return self._first(lambda _: False)
        return self._precise_in(lambda sample: sample.tail_values(level))

    def _precise_in(self, values: Callable[[_Sample], list[Floats]]) -> _Sample:
        most = _MOST_VARIANCE * self._batches * self._size / self._paths
        return self._first(lambda sample: max(map(sample.inflation, values(sample))) <= most)

    def _first(self, serves: Callable[[_Sample], bool]) -> _Sample:
        for number in range(len(_THINNING)):
            if number not in self._samples:
                self._samples[number] = self._after_round(number)
            if serves(self._samples[number]):
                break
        return self._samples[number]

    def _after_round(self, number: int) -> _Sample:
        """Return the sample with the candidates that this round adds."""
        strides = _strides(self._size, number)
        ranks, numbers = np.arange(self._size), []

        def returns() -> Iterator[Floats]:
            for batch in range(self._batches):
                random = np.random.default_rng([self._key, batch])
                leads, order = self._candidates(random)
                shifted = ranks + random.integers(_BANDS[-1][1])
                is_taken = shifted & (strides - 1) == 0
                if number:
                    is_taken &= shifted & (_strides(self._size, number - 1) - 1) != 0
                numbers.append(batch * self._size + ranks[is_taken])
                key = stream_key(np.random.default_rng([self._key, batch, number + 1]))
                chosen = _in_blocks(leads, order[is_taken])
                yield from self._simulator.batches(
                    len(numbers[-1]), key, leads=chosen, direction=self._direction
                )

        losses = collect(returns(), self._holdings, self._most_kept)
        if number:
            earlier = self._samples[number - 1]
            losses = earlier.losses.followed_by(losses)
            numbers.insert(0, earlier.numbers)
        return _Sample(losses, np.concatenate(numbers), strides, self.cap)

    def _candidates(
        self, random: np.random.Generator
    ) -> tuple[NDArray[np.generic], NDArray[np.intp]]:
        """Return leads by block, period and path, and the order of the paths, worst first."""
        horizon, nu = self._simulator.horizon, self._simulator.nu
        leads: NDArray[np.generic]
        if self._pool_shocks is None:
            kernel = StudentT()._prepared({"nu": nu}) if nu < math.inf else Normal()._prepared({})
            leads = shocks = kernel.sample(stream_key(random), self._size * horizon)
        else:
            leads = rows = random.integers(len(self._pool_shocks), size=self._size * horizon)
            shocks = self._pool_shocks[rows]
        system, replay = _rough_layout().system(), Replay()
        replay.load(shocks)
        history = resting_history(system, _ROUGH_GARCH, 1.0)
        gains = Process(system, _ROUGH_GARCH, history, replay).simulate(0, self._size, horizon)[0]
        return leads.reshape(-1, horizon, BLOCK), _ranked(gains)

    @cached_property
    def _pool_shocks(self) -> Floats | None:
        """The portfolio's standardized shock on each row of the pool."""
        if self._simulator.pool is None:
            return None
        shocks = self._simulator.pool @ self._direction
        return shocks / (math.sqrt(np.mean(shocks**2)) or 1.0)


@cache
def _rough_layout() -> Layout:
    return Model("zero")._layout


def _strides(size: int, round_number: int) -> NDArray[np.intp]:
    """Return for each rank one in how many is taken, up to this round."""
    shares, strides = np.array(_BANDS).T
    strides = np.maximum(strides / _THINNING[round_number], np.minimum(strides, 2))
    return np.repeat(strides.astype(np.intp), np.diff(shares * size, prepend=0).astype(np.intp))


def _ranked(values: Floats) -> NDArray[np.intp]:
    """Return the order of the values, to single precision. Ties go by place on every machine."""
    bits = values.astype(np.float32).view(np.int32).astype(np.int64)
    ordered = np.where(bits < 0, bits ^ 0x7FFFFFFF, bits)
    return (np.sort(ordered << 32 | np.arange(len(values))) & 0xFFFFFFFF).astype(np.intp)


def _in_blocks(leads: NDArray[np.generic], paths: NDArray[np.intp]) -> Floats:
    """Return those paths' leads, laid out as all are, with the last block filled up."""
    horizon = leads.shape[1]
    blocks, places = np.divmod(np.resize(paths, (math.ceil(len(paths) / BLOCK), 1, BLOCK)), BLOCK)
    periods = np.arange(horizon)[:, None]
    return np.asarray(leads.take((blocks * horizon + periods) * BLOCK + places), np.float64)
