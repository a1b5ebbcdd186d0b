"""Parameters by name: how they are listed, and how a caller's are read."""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from cvol._errors import DataError, ModelError
from cvol._util.arguments import Floats, finite_number
from cvol._util.frames import as_row, as_square
from cvol._util.inputs import as_floats, in_native_order
from cvol._util.text import listed

NamedValues: TypeAlias = "Mapping[str, Any] | pd.Series[float]"

_PRINTED_ROUNDING = 1e-6


def by_asset(name: str, values: Floats, assets: Iterable[Hashable]) -> dict[str, float]:
    """Return a vector's entries by name."""
    return {f"{name}[{asset}]": x for asset, x in zip(assets, values.tolist(), strict=True)}


def by_pair(name: str, matrix: Floats, assets: Iterable[Hashable]) -> dict[str, float]:
    """Return the upper triangle of a symmetric matrix by name."""
    labels, rows = list(assets), matrix.tolist()
    pairs = ((i, j) for i in range(len(labels)) for j in range(i, len(labels)))
    return {f"{name}[{labels[i]},{labels[j]}]": rows[i][j] for i, j in pairs}


class Values:
    """A caller's values. A name without brackets gives every entry that has none of its own.

    A name in `joint_only` is the exception: without brackets it is the joint parameter alone.
    """

    def __init__(self, argument: str, given: object, joint_only: Sequence[str] = ()) -> None:
        if not isinstance(given, Mapping | pd.Series):
            raise ModelError(f"{argument} must map names to values, as a fit's params does.")
        self.argument, self._joint_only = argument, joint_only
        self._given: dict[Any, Any] = dict(given.items())
        if len(self._given) < len(given):
            raise ModelError(f"{argument} names a parameter twice. Give each once.")
        self._unused = dict.fromkeys(self._given)

    def get(self, *keys: str) -> float | None:
        """Return the number under the first of these names that is given."""
        for key in keys:
            if key in self._given:
                self._unused.pop(key, None)
                return finite_number(f"{self.argument}[{key!r}]", self._given[key])
        return None

    def number(self, *keys: str) -> float:
        """Return the same, which must be there."""
        value = self.get(*keys)
        if value is None:
            raise ModelError(
                f"{self.argument} lacks {keys[0]}. Give every parameter, for these assets, as a "
                "fit's params does."
            )
        return value

    def of_asset(self, name: str, asset: Hashable, assets: Sequence[Hashable]) -> float | None:
        """Return one entry of a vector, if it is given."""
        if name in self._joint_only:
            return self.get(f"{name}[{asset}]")
        if f"{name}[{asset}]" not in self._given and np.ndim(self._given.get(name, 0)) == 1:
            return float(self._whole(name, assets, 1)[assets.index(asset)])
        return self.get(f"{name}[{asset}]", name)

    def vector(self, name: str, assets: Sequence[Hashable]) -> Floats:
        """Return a value for each asset."""
        found = (self.of_asset(name, asset, assets) for asset in assets)
        return np.array(
            [
                self.number(f"{name}[{a}]") if x is None else x
                for a, x in zip(assets, found, strict=True)
            ]
        )

    def matrix(self, name: str, assets: Sequence[Hashable]) -> Floats:
        """Return a symmetric, positive semi-definite matrix."""
        if np.ndim(self._given.get(name, 0)) == 2:
            matrix = self._whole(name, assets, 2)
        else:
            matrix = np.empty((len(assets), len(assets)))
            for i, one in enumerate(assets):
                for j, other in enumerate(assets[i:], i):
                    keys = f"{name}[{one},{other}]", f"{name}[{other},{one}]", name
                    matrix[i, j] = matrix[j, i] = self.number(*keys)
        roots = np.sqrt(np.abs(np.diag(matrix)))
        units = matrix / np.outer(*[np.where(roots > 0, roots, 1.0)] * 2)
        values, vectors = np.linalg.eigh(units)
        if values[0] < -_PRINTED_ROUNDING or np.abs(units - units.T).max() > _PRINTED_ROUNDING:
            raise ModelError(
                f"{name} in {self.argument} must be a symmetric, positive semi-definite matrix, or "
                "the covariances would not be. Correct it."
            )
        if values[0] < -1e-14:
            matrix = (vectors * values.clip(0.0) @ vectors.T) * np.outer(roots, roots)
        return np.asarray((matrix + matrix.T) / 2)

    def table(self, name: str, assets: Sequence[Hashable]) -> Floats:
        """Return a row for each asset, with columns that count from 1."""
        if np.ndim(whole := self._given.get(name, 0)) == 2:
            self._unused.pop(name)
            frame = in_native_order(whole) if isinstance(whole, pd.DataFrame) else None
            return self._checked(
                name, whole if frame is None else frame.reindex(list(assets)), len(assets)
            )
        count = 1
        while f"{name}[{assets[0]},{count + 1}]" in self._given:
            count += 1
        columns = range(1, count + 1)
        return np.array([[self.number(f"{name}[{a},{j}]") for j in columns] for a in assets])

    def assets(self) -> list[Hashable]:
        """Return the assets that the matrices are about."""
        for value in self._given.values():
            if np.ndim(value) == 2:
                return list(value.index if isinstance(value, pd.DataFrame) else range(len(value)))
        patterns = r"(?:target|omega)\[(.*),\1\]", r"loading\[(.*),1\]"
        found = (re.fullmatch(pattern, str(key)) for key in self._given for pattern in patterns)
        return [match[1] for match in found if match]

    def finish(self, model: object) -> None:
        """Refuse whatever was not asked for."""
        if self._unused:
            raise ModelError(
                f"{self.argument} names {listed(self._unused)}, which {model!r} cannot take there "
                "for these assets. Leave them out."
            )

    def _whole(self, name: str, assets: Sequence[Hashable], dimensions: int) -> Floats:
        self._unused.pop(name, None)
        value = in_native_order((as_square if dimensions == 2 else as_row)(self._given[name]))
        if isinstance(value, pd.Series):
            value = value.reindex(list(assets))
        elif isinstance(value, pd.DataFrame):
            value = value.reindex(index=list(assets), columns=list(assets))
        return self._checked(name, value, *[len(assets)] * dimensions)

    def _checked(self, name: str, value: object, *lengths: int) -> Floats:
        try:
            array = as_floats(value, f"values of {name}")
        except DataError as error:
            raise ModelError(str(error)) from None
        if array.shape[: len(lengths)] != lengths or not np.isfinite(array).all():
            raise ModelError(
                f"{name} in {self.argument} must have finite values for each of the "
                f"{lengths[0]} assets. Check its shape and its labels."
            )
        return array
