"""Try absurd counts under a cap on memory and time, and print whatever goes wrong.

Run as ``python -m tests.support.absurd arguments`` or ``files``; a second word tries more values.
"""

import copy
import json
import os
import re
import resource
import signal
import sys
import tempfile
import warnings
from contextlib import suppress
from functools import partial
from multiprocessing import RawValue
from pathlib import Path

import numpy as np

import cvol
from cvol.saving._documents import _digest

SAVED = Path(__file__).parents[1] / "saved" / "v1"
SPARE_MEMORY = 2**30
CPU_SECONDS = 20  # room for a sanitizer


def argument_cases(values):
    from tests.support.public_calls import counting_calls, counts_of

    for call in counting_calls():
        owner = type(getattr(call.func, "__self__", None)).__name__
        for name in counts_of(call):
            for value in values:
                label = f"{owner}.{call.func.__name__}({name}={value})"
                yield label, partial(call, **{name: value})
        if "paths" in counts_of(call) and "horizon" in counts_of(call):
            label = f"{owner}.{call.func.__name__}, the most paths of a long horizon"
            yield label, partial(_simulate, call, paths=10**8, horizon=300)


def _simulate(call, **counts):
    result = call(**counts)
    for name in ("interval", "simulate"):
        if hasattr(result, name):
            getattr(result, name)()


def places(node, path=()):
    """Yield the path of every number, and of every text form with a number in it."""
    if isinstance(node, dict | list):
        for key, item in node.items() if isinstance(node, dict) else enumerate(node):
            yield from places(item, (*path, key))
    elif type(node) in (int, float) or re.fullmatch(r"\w+\(.*\d.*\)", str(node)):
        yield path


def file_cases(values, folder):
    for fixture in sorted(SAVED.glob("*.json")):
        document = json.loads(fixture.read_text())
        with suppress(cvol.ModelError):  # loads the modules once
            _use(cvol.load(fixture))
        for path in places(document["content"]):
            for value in values:
                label = f"{fixture.name} {path} = {value}"
                yield label, partial(_load_changed, document, path, value, folder / "changed.json")


def _load_changed(document, path, value, file):
    node = content = copy.deepcopy(document["content"])
    for key in path[:-1]:
        node = node[key]
    old = node[path[-1]]
    node[path[-1]] = re.sub(r"[\d.]+", str(value), old) if isinstance(old, str) else value
    file.write_text(json.dumps(document | {"content": content, "sha256": _digest(content)}))
    _use(cvol.load(file))


def _use(item):
    if isinstance(item, cvol.Book):
        item = item.state()
    weights = [np.ones(len(item.assets))] if hasattr(item, "assets") else []
    for name in ("volatility", "next_volatility", "fitted"):
        getattr(item, name, None)
    if hasattr(item, "value_at_risk"):
        item.value_at_risk(*weights)
    if hasattr(item, "forecast"):
        item.forecast(1)
    if isinstance(item, cvol.State):
        item.update(0.001)


def _cap_memory():
    # A sanitizer reserves terabytes of addresses, so the cap is counted from what is in use.
    in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (in_use + SPARE_MEMORY,) * 2)


def _run_from(cases, reached):
    _cap_memory()
    for reached.value in range(reached.value, len(cases)):  # noqa: B020
        label, case = cases[reached.value]
        signal.setitimer(signal.ITIMER_PROF, CPU_SECONDS)
        try:
            case()
        except (cvol.DataError, cvol.ModelError):
            pass
        except Exception as error:
            print(f"{label}: {type(error).__name__}: {str(error)[:100]}", flush=True)


def run(cases):
    """Run the cases in a child, which is replaced if one hangs or crashes."""
    reached = RawValue("i", 0)
    while reached.value < len(cases):
        if not (child := os.fork()):
            _run_from(cases, reached)
            os._exit(0)
        if status := os.waitpid(child, 0)[1]:
            print(
                f"{cases[reached.value][0]}: ended by {signal.strsignal(status & 127)}", flush=True
            )
        reached.value += 1
    print(f"{len(cases)} cases")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    tried = [10**9, 10**18, *([10**30, -(10**18)] if sys.argv[2:] else [])]
    with tempfile.TemporaryDirectory() as name:
        is_files = sys.argv[1] == "files"
        run(list(file_cases(tried, Path(name)) if is_files else argument_cases(tried)))
