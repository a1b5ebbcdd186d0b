"""The cost of Python's stable ABI: this checkout against a copy that is built for one Python.

Both builds stay loaded, each in a process of its own, and are timed in turns.
"""

import os
import statistics
import subprocess
import sys
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import cvol
from benchmarks.harness import header, median_times, row, sp500, verdict
from cvol._core.dispatch import SIMD

ROOT = Path(__file__).resolve().parents[1]
COPY = ROOT / "build" / "one-python"
ROUNDS = 41
MOST_COST = 0.1  # of a fit


def jobs() -> dict[str, Callable[[], object]]:
    y, found = sp500(), {}
    for variance, dist in (("garch", "normal"), ("gjr", "t"), ("egarch", "t")):
        for count in (1000, len(y)):
            fit = partial(cvol.Model("constant", variance, dist).fit, y.iloc[-count:])
            found[f"fit {variance}-{dist}, {count:,} returns"] = fit
    state, later = cvol.Model(dist="t").fit(y.to_numpy()).state(), y.iloc[:100].tolist()

    def updates() -> None:
        for value in later:
            state.update(value)
            state.value_at_risk(0.99)

    return found | {"100 updates, each with its VaR": updates}


def serve() -> None:
    """Answer each name of a job with its time."""
    if hasattr(os, "sched_setaffinity"):  # virtual cores differ in speed by more than the builds
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    known = jobs()
    for name in sys.stdin:
        print(median_times([known[name.strip()]], rounds=1, seconds=0.02)[0], flush=True)


def ask(server: subprocess.Popen, name: str) -> float:
    print(name, file=server.stdin, flush=True)
    return float(server.stdout.readline())


def compare(ours: Path, other: Path) -> bool:
    header("job", "stable ABI, ms", "one Python, ms", "cost", "")
    command = [sys.executable, "-c", "from benchmarks.stable_abi import serve; serve()"]
    pipes, met = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}, []
    with ExitStack() as stack:
        servers = [
            stack.enter_context(subprocess.Popen(command, cwd=folder, **pipes))
            for folder in (ours, other)
        ]
        for name in jobs():
            pairs = [[ask(server, name) for server in servers] for _ in range(ROUNDS)]
            cost = statistics.median(first / second for first, second in pairs) - 1
            times = (f"{1e3 * statistics.median(x):.3g}" for x in zip(*pairs, strict=True))
            if is_fit := name.startswith("fit"):
                met.append(cost < MOST_COST)
            row(name, *times, f"{cost:+.1%}", verdict(met[-1]) if is_fit else "")
    return all(met)


def run() -> bool:
    subprocess.run([ROOT / "tools" / "copy_sources.sh", COPY], check=True)
    subprocess.run(
        [sys.executable, "setup.py", "--quiet", "build_ext", "--inplace"],
        cwd=COPY,
        env=os.environ | {"CVOL_STABLE_ABI": "0", "CVOL_BUILD": SIMD},
        check=True,
    )
    return compare(ROOT, COPY)
