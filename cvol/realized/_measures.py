"""The names of measures, and their values for a day."""

import difflib
import math
import re
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from cvol._errors import DataWarning, ModelError, warn
from cvol._util.arguments import Floats
from cvol.io._stamps import SECOND
from cvol.realized import _estimators as estimators
from cvol.realized._cleaning import texts
from cvol.realized._days import Day
from cvol.realized._intervals import (
    EVERY_TICK,
    MINUTE,
    Interval,
    common_step,
    read_interval,
    spelled,
)
from cvol.realized._source import some


class Sampled(Protocol):
    """A day's prices."""

    moves: int  # one fewer than the ticks

    def returns(self, interval: Interval) -> Floats:
        """Return the log returns at that interval."""


class Kind(NamedTuple):
    """An estimator and what it needs."""

    estimate: Callable[..., float]
    fewest: int  # returns
    uses_ticks: bool = False  # by default, in place of `every`
    is_total: bool = False  # it measures the whole variance of the session
    uses_neighbours: bool = False  # so that zero returns pull it down
    setting: str = ""


_KINDS = {
    "rv": Kind(estimators.rv, 1, is_total=True),
    "bipower": Kind(estimators.bipower, 2, uses_neighbours=True),
    "medrv": Kind(estimators.medrv, 3, uses_neighbours=True),
    "minrv": Kind(estimators.minrv, 2, uses_neighbours=True),
    "quarticity": Kind(estimators.quarticity, 1),
    "tripower_quarticity": Kind(estimators.tripower_quarticity, 3, uses_neighbours=True),
    "med_quarticity": Kind(estimators.med_quarticity, 3, uses_neighbours=True),
    "semivariance_down": Kind(estimators.semivariance_down, 1),
    "semivariance_up": Kind(estimators.semivariance_up, 1),
    "bns_linear_z": Kind(estimators.bns_linear_z, 3, uses_neighbours=True),
    "bns_ratio_max_z": Kind(estimators.bns_ratio_max_z, 3, uses_neighbours=True),
    "jump_pvalue": Kind(estimators.jump_pvalue, 3, uses_neighbours=True),
    "jump": Kind(estimators.jump, 3, uses_neighbours=True, setting="level"),
    "continuous": Kind(estimators.continuous, 3, uses_neighbours=True, setting="level"),
    "subsampled": Kind(estimators.subsampled, 1, is_total=True),
    "two_scale": Kind(estimators.two_scale, 4, True, True, setting="K"),
    "preaveraged": Kind(estimators.preaveraged, 2, True, True, setting="theta"),
    "kernel": Kind(estimators.kernel, 2, True, True, setting="H"),
    "kernel_flat_top": Kind(estimators.kernel_flat_top, 2, True, True, setting="H"),
    "kernel_bandwidth": Kind(estimators.kernel_bandwidth, 2, True),
    "noise_variance": Kind(estimators.noise_variance, 1, True),
    "optimal_interval": Kind(estimators.optimal_count, 2, True),
}
_SETTINGS: dict[str, tuple[type[int] | type[float], Callable[[float], bool], str]] = {
    "K": (int, lambda value: value >= 2, "a whole number from 2"),
    "H": (int, lambda value: value >= 1, "a whole number from 1"),
    "theta": (float, lambda value: value > 0, "above 0"),
    "level": (float, lambda value: 0.5 <= value < 1, "a confidence from 0.5 to below 1"),
}
_WITH_SETTING = re.compile(r"(.+)_([a-z]+)([0-9]{1,9}(?:\.[0-9]+)?)")
_QUARTICITY_GRID = Interval(15 * MINUTE)  # sparse enough to be free of noise


class Measure(NamedTuple):
    """A column of results."""

    name: str
    base: str
    kind: Kind
    interval: Interval
    follows_every: bool
    estimate: Callable[[Floats], float]

    def of(self, day: Sampled) -> float:
        """Return the day's value, or NaN if it has too few returns."""
        returns = day.returns(self.interval)
        if min(len(returns), day.moves) < self.kind.fewest:
            return math.nan
        if self.base != "optimal_interval":
            return self.estimate(returns)
        assert isinstance(day, Day)
        sparse = day.returns(_QUARTICITY_GRID)
        count = estimators.optimal_count(returns, sparse) if len(sparse) > 1 else math.nan
        return (day.last - day.first) / SECOND / count


def read_measure(name: str, every: Interval) -> Measure:
    """Return the measure with a name of the form base[_setting][_interval]."""
    base, fine = _split_interval(name, name)
    interval = None
    if base.lower().endswith("_by"):
        base, interval = _split_interval(base[:-3], name)
    else:
        interval, fine = fine, None
    base = base.lower().replace("kernel_parzen", "kernel")
    setting = _WITH_SETTING.fullmatch(base)
    base = setting[1] if setting else base
    if base not in _KINDS or (fine and base != "subsampled"):
        close = difflib.get_close_matches(base, _KINDS, 1)
        hint = f" Did you mean {close[0]!r}?" if close else ""
        raise ModelError(f"There is no measure {name!r}.{hint} Choose among {', '.join(_KINDS)}.")
    kind = _KINDS[base]
    follows_every = interval is None and not kind.uses_ticks
    interval = interval or (every if follows_every else EVERY_TICK)
    estimate = kind.estimate
    if setting:
        value = _read_setting(name, kind, setting[2], setting[3])

        def estimate(returns: Floats) -> float:
            return kind.estimate(returns, value)

    if base == "subsampled":
        interval, lag = _subgrid(name, interval, fine)
        estimate = partial(estimators.subsampled, lag=lag)
    return Measure(name, base, kind, interval, follows_every, estimate)


def _split_interval(text: str, name: str) -> tuple[str, Interval | None]:
    head, _, tail = text.rpartition("_")
    if head and spelled(tail):
        return head, read_interval(f"The interval in {name!r}", tail)
    return text, None


def _read_setting(name: str, kind: Kind, letter: str, number: str) -> float:
    if letter != kind.setting.lower():
        takes = f"only the setting {kind.setting}" if kind.setting else "no setting"
        raise ModelError(f"There is no measure {name!r}: that estimator takes {takes}.")
    convert, allows, rule = _SETTINGS[kind.setting]
    value = float(number)
    if convert(value) != value or not allows(value):
        raise ModelError(f"In {name!r}, {kind.setting} must be {rule}.")
    return convert(value)


def _subgrid(name: str, slow: Interval, fine: Interval | None) -> tuple[Interval, int]:
    if fine is None:
        fine = EVERY_TICK if slow.in_ticks else Interval(slow.step // 5)
    if fine.in_ticks != slow.in_ticks or slow.step % fine.step or slow == fine:
        raise ModelError(
            f"{name!r} needs an interval that is a multiple of a finer one, as in "
            "'subsampled_5min_by_1min' or 'subsampled_30ticks'."
        )
    return fine, slow.step // fine.step


class Meter:
    """Takes the same measures of day after day, and keeps its doubts about them."""

    def __init__(self, names: object, every: Interval) -> None:
        self.measures = [read_measure(name, every) for name in texts("measures", names)]
        self.names = [measure.name for measure in self.measures]
        needs = [EVERY_TICK if m.kind.uses_ticks else m.interval for m in self.measures]
        self.step = common_step([every, *needs])
        self.stale: dict[Interval, set[str]] = {
            measure.interval: set() for measure in self.measures if measure.kind.uses_neighbours
        }

    def values(self, day: Sampled) -> list[float]:
        """Return the measures of one day."""
        for interval, stale in self.stale.items():
            returns = day.returns(interval)
            if 0 < 2 * np.count_nonzero(returns) < len(returns):
                stale.add(str(day))
            elif stale:
                stale.discard(str(day))  # a live day is measured again as it fills
        return [measure.of(day) for measure in self.measures]

    def voice_doubts(self, values: Floats, label: Callable[[int], str]) -> None:
        """Warn of what is missing, negative or biased among the days in the rows of `values`."""
        totals = [measure.kind.is_total for measure in self.measures]
        faults = {
            "is NaN for {days}, with too few returns or price changes for it.": np.isnan(values),
            "is negative for {days}, where the correction for noise exceeds the variance. "
            "'kernel' is never negative.": (values < 0) & totals,
        }
        for fault, found in faults.items():
            if found.any():
                days = some(map(label, np.flatnonzero(found.any(axis=1)).tolist()))
                warn(DataWarning(f"{self._named(found.any(axis=0))} {fault.format(days=days)}"))
        for interval, stale in self.stale.items():
            if stale:
                hit = [m.kind.uses_neighbours and m.interval == interval for m in self.measures]
                warn(
                    DataWarning(
                        f"Most returns at the interval {interval} are zero for {some(stale)}. That "
                        f"passes for jumps, and biases {self._named(hit)}. Use a longer interval."
                    )
                )

    def _named(self, chosen: Any) -> str:
        return " or ".join(repr(name) for name, hit in zip(self.names, chosen, strict=True) if hit)
