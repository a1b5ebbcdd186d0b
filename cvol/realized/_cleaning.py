"""The rules that clean trades and quotes."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cvol._core.realized.medians import merge_stamps, outliers
from cvol._errors import DataError, ModelError
from cvol._util.arguments import Floats, finite_number, flag, whole_number
from cvol._util.pickling import pickled_in
from cvol.io._batches import Batch, TickStream
from cvol.realized._days import Day

_REGULAR = ("", "@", "E", "@E", "F", "FI", "@F", "@FI", "I", "@I")
_COARSEST_TICK = 0.005  # as a share of the price


@pickled_in("cvol.realized")
@dataclass(frozen=True, kw_only=True)
class Cleaning:
    """The rules of Barndorff-Nielsen, Hansen, Lunde and Shephard (2009), in the order they apply.

    They follow the removal of bad prices and of ticks outside the hours. A rule whose column the
    source lacks does nothing, unless you set it: then it is an error.

    Parameters
    ----------
    venue : str or list of str, optional
        Keep these exchanges only, such as ``"N"``. By default all are kept; none is chosen for you.
    drop_corrected : bool, default True
        Drop trades whose correction code is neither 0 nor blank.
    conditions : "regular", list of str or None, default "regular"
        Keep these condition codes, compared without spaces. The regular ones are those of TAQ
        trades: blank, @, E, @E, F, FI, @F, @FI, I and @I; they do not apply to quotes.
    max_spread : float or None, default 50
        Drop quotes whose spread is over so many times the day's median spread. Quotes with a
        negative spread are always dropped.
    merge_stamps : bool, default True
        Replace the ticks of one stamp with their median price, or their median bid and ask.
    outliers : float or None, default 10
        Drop a price that is over so many mean absolute deviations from the median of its
        neighbours. So that a quiet spell does not make an outlier of the next small move, the
        deviation is at least the day's median price change, up to 0.5% of the price.
    window : int, default 50
        The number of those neighbours, half on each side.
    """

    venue: str | Sequence[str] | None = None
    drop_corrected: bool = True
    conditions: str | Sequence[str] | None = "regular"
    max_spread: float | None = 50.0
    merge_stamps: bool = True
    outliers: float | None = 10.0
    window: int = 50

    def __post_init__(self) -> None:
        for name in ("drop_corrected", "merge_stamps"):
            flag(name, getattr(self, name))
        for name in ("venue", "conditions"):
            if getattr(self, name) is not None:
                given = getattr(self, name)
                found = tuple(texts(name, given))  # a list could be changed after this check
                object.__setattr__(self, name, given if isinstance(given, str) else found)
        for name in ("max_spread", "outliers"):
            limit = getattr(self, name)
            if limit is not None and finite_number(name, limit) < 1:
                raise ModelError(f"{name} is a multiple of at least 1, or None, not {limit!r}.")
        if whole_number("window", self.window, 4, 10_000) % 2:
            raise ModelError(f"window must be even, for as many on each side, not {self.window}.")
        if self.outliers is None and self.window != Cleaning.window:
            raise ModelError("window belongs to the outlier rule, which outliers=None turns off.")


def rules_of(cleaning: object) -> Cleaning | None:
    """Return the rules that the argument `cleaning` asks for, if any."""
    if cleaning is None or isinstance(cleaning, Cleaning):
        return cleaning
    if isinstance(cleaning, bool | np.bool_):
        return Cleaning() if cleaning else None
    raise ModelError(
        "cleaning must be True, False or a Cleaning, such as Cleaning(venue='N'), "
        f"not {cleaning!r}."
    )


def texts(name: str, value: object) -> list[str]:
    """Return one text, or several, as a list."""
    items = [value] if isinstance(value, str) else value
    found = list(items) if isinstance(items, Collection) else []
    if found and all(isinstance(item, str) for item in found):
        return list(dict.fromkeys(map(str, sorted(found) if isinstance(items, set) else found)))
    raise ModelError(f"{name} must be a text or a list of texts, not {value!r}.")


class Cleaner:
    """Applies the rules to one stream: those on labels by batch, and the others by day."""

    def __init__(self, rules: Cleaning, stream: TickStream) -> None:
        self._rules, self._names = rules, stream.names
        self._tests: dict[str, Callable[[str], bool]] = {}
        self._rejected: dict[str, NDArray[np.uint8]] = {}
        if rules.venue is not None:
            self._require("venue", "venue")
            venues = texts("venue", rules.venue)
            self._tests["venue"] = lambda text: text.strip() in venues
        if rules.drop_corrected and "correction" in self._names:
            self._tests["correction"] = lambda text: not text.strip("0. ")
        if isinstance(rules.conditions, str) and rules.conditions == "regular":
            if "condition" in self._names and not stream.has_quotes:
                self._tests["condition"] = lambda text: text.replace(" ", "") in _REGULAR
        elif rules.conditions is not None:
            self._require("condition", "conditions")
            codes = {code.replace(" ", "") for code in texts("conditions", rules.conditions)}
            self._tests["condition"] = lambda text: text.replace(" ", "") in codes
        if not stream.has_quotes and rules.max_spread not in (None, Cleaning.max_spread):
            raise DataError("max_spread is for quotes, and these ticks are not. Leave it out.")
        self.label_rules = list(self._tests)
        applies = {
            "negative_spread": stream.has_quotes,
            "large_spread": stream.has_quotes and rules.max_spread is not None,
            "same_stamp": rules.merge_stamps,
            "outlier": rules.outliers is not None,
        }
        self.removed = {rule: 0 for rule in applies if applies[rule]}

    def verdicts(self, batch: Batch) -> NDArray[np.uint8] | None:
        """Return for each tick the number of the first of `label_rules` that drops it, or 0."""
        verdicts = None
        for number, (label, keeps) in enumerate(self._tests.items(), 1):
            names, table = self._names[label], self._rejected.get(label, np.empty(0, np.uint8))
            if len(table) < len(names):
                added = [0 if keeps(text) else number for text in names[len(table) :]]
                table = self._rejected[label] = np.append(table, np.array(added, np.uint8))
            found = table.take(batch.labels[label])
            verdicts = found if verdicts is None else verdicts + found * (verdicts == 0)
        return verdicts

    def cleaned(self, day: Day) -> Day | None:
        """Return what the rules leave of a day, if anything."""
        rules = self._rules
        if "negative_spread" in self.removed:
            crossed = day.values[2] < day.values[1]
            if crossed.all():
                self.removed["negative_spread"] += len(crossed)
                return None
            day = self._without(day, crossed, "negative_spread")
        if "large_spread" in self.removed and rules.max_spread is not None:
            spreads = day.values[2] - day.values[1]
            usual = float(np.median(spreads)) or _median_size(spreads)  # mostly locked quotes
            day = self._without(day, spreads > rules.max_spread * usual, "large_spread")
        if rules.merge_stamps:
            count = merge_stamps(day.times, day.values)
            self.removed["same_stamp"] += len(day.times) - count
            day = Day(day.symbol, day.session, day.times[:count], day.values[:, :count])
            if len(day.values) == 3:
                day.prices[:] = 0.5 * (day.values[1] + day.values[2])
        if rules.outliers is not None and day.moves >= 4:
            half = min(rules.window, day.moves) // 2
            least = min(_median_size(np.diff(day.prices)), _COARSEST_TICK * np.median(day.prices))
            far = outliers(day.prices, half, rules.outliers, least)
            if far.all():
                self.removed["outlier"] += len(far)
                return None
            day = self._without(day, far, "outlier")
        return day

    def check_venues(self) -> None:
        """Refuse a venue that the source, now read, does not have."""
        if self._rules.venue is not None:
            present = sorted({name.strip() for name in self._names["venue"]})
            for venue in texts("venue", self._rules.venue):
                if venue not in present:
                    raise DataError(f"No tick is from venue {venue!r}. Choose among {present}.")

    def _require(self, label: str, option: str) -> None:
        if label not in self._names:
            raise DataError(f"The ticks have no {label} column. Leave out {option}=.")

    def _without(self, day: Day, dropped: NDArray[np.bool_], rule: str) -> Day:
        count = int(np.count_nonzero(dropped))
        if count == 0:
            return day
        self.removed[rule] += count
        kept = ~dropped
        return Day(day.symbol, day.session, day.times[kept], day.values.compress(kept, axis=1))


def _median_size(changes: Floats) -> float:
    """Return the median size of those that are not zero."""
    sizes = np.abs(changes[changes != 0])
    return float(np.median(sizes)) if len(sizes) else 0.0
