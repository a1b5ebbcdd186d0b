"""The models that an ensemble runs, and where each one's parameters lie among its own."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from cvol._core.garch.system import System
from cvol._errors import ModelError
from cvol._util.arguments import Floats
from cvol._util.parameters import read_named
from cvol.components._values import all_values
from cvol.components._words import stem
from cvol.ensemble._distribution import ParetoTails
from cvol.garch._model import Model

# It has nothing to estimate and is linear in the squared returns, so it cannot fail or explode.
ANCHOR = Model("zero", "ewma(0.94)")
DISTRIBUTION = ParetoTails()
CALIBRATION = ("shift", "scale", *DISTRIBUTION._names())


class Member(NamedTuple):
    """A model with its place in the ensemble."""

    label: str
    model: Model
    places: slice  # of its parameters

    def named(self, name: str) -> str:
        """Return the ensemble's name for one of its parameters."""
        return f"{name}[{self.label}]"

    def own(self, values: Mapping[str, float]) -> dict[str, float]:
        """Return those of the ensemble's values that are its own, by its own names."""
        names = self.model.param_names
        return {name: values[self.named(name)] for name in names if self.named(name) in values}

    def among(self, names: Iterable[str]) -> tuple[str, ...]:
        """Return those of the ensemble's names that are its own, as it has them."""
        ending = self.named("")
        return tuple(name.removesuffix(ending) for name in names if name.endswith(ending))


class Members(Sequence[Member]):
    """The anchor is the last, whether or not it `anchor_counts` in the combination.

    The ensemble's parameters are each member's in turn, and then the calibration. Those of a member
    that is left out are NaN.
    """

    def __init__(self, models: Sequence[Model]) -> None:
        others = [model for model in models if model != ANCHOR]
        self.anchor_counts = len(others) < len(models)
        self._members, first = [], 0
        for label, model in zip([*_labels(others), "riskmetrics"], [*others, ANCHOR], strict=True):
            self._members.append(Member(label, model, slice(first, first + len(model.param_names))))
            first += len(model.param_names)
        own_names = (x.named(name) for x in self._members for name in x.model.param_names)
        self.names = (*own_names, *CALIBRATION)
        self.searched = [x for x in self._members if _has_free_parameters(x.model)]
        self._blank = np.full(len(self.names), np.nan)
        for member in self._members:
            if member not in self.searched:
                self._blank[member.places] = all_values(member.model._layout, {})
        # Whether some member counts whatever becomes of the searches
        self.has_sure_member = len(self.searched) < len(models)

    def __len__(self) -> int:
        return len(self._members)

    def __getitem__(self, number: int) -> Member:  # type: ignore[override]
        return self._members[number]

    def __iter__(self) -> Iterator[Member]:
        return iter(self._members)

    def counted(self, theta: Floats) -> list[Member]:
        """Return those that enter the combination. Without any other, that is the anchor."""
        found = [x for x in self._members[:-1] if not math.isnan(theta[x.places.start])]
        return [*found, self[-1]] if self.anchor_counts or not found else found

    def blank_theta(self) -> Floats:
        """Return parameters of which only those that need no estimate are known."""
        return self._blank.copy()

    def systems(self) -> list[System]:
        """Return a new compiled model for each."""
        return [member.model._layout.system() for member in self._members]

    def read_theta(self, model: object, params: object) -> Floats:
        """Return the parameters that a caller gives. A member with none is left out."""
        values = read_named(model, self.names, "params", params, drops_nan=True)
        theta = self.blank_theta()
        for member in self._members:
            if own := member.own(values):
                theta[member.places] = all_values(member.model._layout, own)
        if lacking := [name for name in CALIBRATION if name not in values]:
            raise ModelError(f"params lacks {', '.join(lacking)}. Give all those of {model!r}.")
        _check_calibration(values)
        theta[-len(CALIBRATION) :] = [values[name] for name in CALIBRATION]
        return theta


def _has_free_parameters(model: Model) -> bool:
    return len(model.param_names) > len(model._layout.derived)


def _labels(models: Sequence[Model]) -> Iterator[str]:
    """Yield each one's variance: its kind, or as much more as tells it from the others."""
    variances = [str(model.variance) for model in models]
    kinds = [stem(text) for text in variances]
    for number, (kind, text) in enumerate(zip(kinds, variances, strict=True)):
        if variances.count(text) > 1:
            yield f"{kind} {kinds[: number + 1].count(kind)}"
        else:
            yield kind if kinds.count(kind) == 1 else text


def _check_calibration(values: Mapping[str, float]) -> None:
    is_ordered = values["lower_threshold"] < values["median"] < values["upper_threshold"]
    scales = [values[name] for name in CALIBRATION if name.endswith("scale")]
    shapes = [values[name] for name in CALIBRATION if name.endswith("shape")]
    if not (is_ordered and min(*scales, *shapes) > 0 and max(shapes) < 0.5):
        raise ModelError(
            "params must have the median between the two thresholds, each scale above 0 and each "
            "shape between 0 and 0.5. Take them from a fit."
        )
