"""`cvol.load`, and the use of what it returns.

The checksum would stop nearly every input at the door, so it is made right after each change.
"""

import base64
import json
import random
import struct
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

import cvol
from cvol.saving._documents import _digest

LONGEST = 40_000
WORDS = ['"', "[", "{", "null", "NaN", "1e999"]
_NUMBERS = [0, 1, -1, 2, 3, 1000, 2**31, 2**63, 0.0, 0.5, -0.5, 1.0, 1e-300, 1e300, -1e300]
_OTHERS = [None, True, False, "", "x", [], {}, [[]], [0.5], ["x"], {"float": "nan"}, "garch(2,2)"]


def seeds() -> list[bytes]:
    """Return the files that every release must open."""
    folder = Path(__file__).parents[2] / "tests" / "saved"
    return [file.read_bytes() for file in sorted(folder.glob("v*/*.json"))]


def mutate(data: bytes, longest: int, seed: int) -> bytes:
    """Change one value of the document or, now and then, its bytes."""
    import atheris

    chance = random.Random(seed)
    with suppress(ValueError, TypeError, LookupError, RecursionError):
        if chance.random() < 0.95:
            document = json.loads(data)
            places = _places(document)
            holder, key = chance.choice(places)
            other, its_key = chance.choice(places)
            if chance.random() < 0.05:
                del holder[key]
            else:
                holder[key] = _changed(holder[key], json.loads(json.dumps(other[its_key])), chance)
            document["sha256"] = _digest(document["content"])
            return json.dumps(document).encode()[:longest]
    return bytes(atheris.Mutate(data, longest))


def check(data: bytes, path: Path) -> None:
    """Load the bytes, and ask of the result what a user would."""
    path.write_bytes(data)
    item = cvol.load(path)
    repr(item)
    is_book = isinstance(item, cvol.Book | cvol.BookState)
    for part in item.values() if is_book else [item]:
        _use(part)
    if isinstance(item, cvol.BookState):
        item.update([0.5] * len(item))


def _use(item: Any) -> None:
    names = getattr(item, "params", {}).keys()
    extra = {"x_mean": 1.0} if any(str(name).startswith("x_mean") for name in names) else {}
    weights = [np.ones(len(item.assets))] if hasattr(item, "assets") else []
    paths = {"paths": 200} if isinstance(item, cvol.Fit | cvol.State) else {}
    measured = {"realized": 1.0} if "realgarch" in repr(getattr(item, "model", "")).lower() else {}
    uses = {
        "aic": lambda: item.aic,
        "volatility": lambda: item.volatility,
        "forecast": lambda: item.forecast(3, **extra, **paths),
        "value_at_risk": lambda: item.value_at_risk(*weights, **extra),
        "expected_shortfall": lambda: item.expected_shortfall(*weights, method="fhs", **extra),
        "state": lambda: repr(item.state()),
        "summary": lambda: str(item.summary()),
        "update": lambda: item.update(0.5 * weights[0] if weights else 0.5, **extra, **measured),
    }
    for name, use in uses.items():
        if hasattr(type(item), name):
            with suppress(cvol.DataError, cvol.ModelError):
                use()


def _places(node: Any) -> list[tuple[Any, Any]]:
    if not isinstance(node, dict | list):
        return []
    keys = list(node) if isinstance(node, dict) else range(min(len(node), 3))
    return [x for key in keys for x in [(node, key), *_places(node[key])]]


def _changed(value: Any, other: Any, chance: random.Random) -> Any:
    if chance.random() < 0.3:
        return chance.choice([other, chance.choice(_NUMBERS), chance.choice(_OTHERS)])
    if isinstance(value, bool):
        return not value
    if isinstance(value, int | float):
        return chance.choice([-value, value + 1, 10 * value, chance.choice(_NUMBERS)])
    if isinstance(value, list):
        return chance.choice([value[1:], value + value[:1], value[::-1], []])
    if not isinstance(value, str) or not value:
        return other
    with suppress(ValueError):
        if raw := base64.b64decode(value, validate=True)[: len(value) * (len(value) > 20)]:
            odd = struct.pack("<d", chance.choice([np.nan, np.inf, -1, 0, 1e300]))
            forms = [raw[8:], raw[:8], raw + odd, odd + raw[8:], raw[:-8] + odd, bytes(len(raw))]
            return base64.b64encode(chance.choice(forms)).decode()
    at = chance.randrange(len(value))
    return value[:at] + chance.choice(["", *"01239,-."]) + value[at + 1 :]
