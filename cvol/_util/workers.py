"""Run many jobs on threads or on a caller's executor, with a progress bar and a prompt Ctrl-C.

The compiled core releases the GIL, so threads use every core.
"""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from cvol._core.numeric.interrupt import check_interrupt, run_watched
from cvol._errors import ModelError
from cvol._util.arguments import flag, whole_number

if TYPE_CHECKING:
    from concurrent.futures import Future

Stop: TypeAlias = NDArray[np.intc]  # one flag, which the kernels of a job watch

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class Workers:
    """Where jobs run. An executor is used as it is, and never shut down."""

    def __init__(
        self, workers: int | None, executor: Any = None, progress: bool | None = None
    ) -> None:
        if executor is not None and workers is not None:
            raise ModelError(
                "An executor has its own workers, so workers= would be ignored. Drop it."
            )
        if executor is not None and not hasattr(executor, "submit"):
            raise ModelError(
                f"executor must be from concurrent.futures or a Dask client, not {executor!r}."
            )
        # A Dask client would otherwise take equal jobs for one, and has futures of its own kind.
        is_dask = hasattr(executor, "get_executor")
        self._executor = executor.get_executor(pure=False) if is_dask else executor
        self._count = thread_count(workers)
        self._progress = _on_terminal() if progress is None else flag("progress", progress)

    def run(
        self,
        job: Callable[[_Item, Stop], _Result],
        items: Sequence[_Item],
        unit: str,
        sizes: Sequence[int] | None = None,
    ) -> list[_Result]:
        """Return each item's result, in order.

        Ctrl-C or an error sets `Stop`, which ends any kernel that asks `check_interrupt` or
        `interrupted`. A job's own loop in Python reads the flag, or calls the first of those.
        """
        from concurrent.futures import ThreadPoolExecutor

        sizes = [1] * len(items) if sizes is None else sizes
        stop, futures, results = np.zeros(1, dtype=np.intc), [], []
        executor = ThreadPoolExecutor(self._count) if self._executor is None else self._executor
        try:
            with self._bar(sum(sizes), unit) as advance:
                for item in items:
                    futures.append(executor.submit(run_watched, job, item, stop))
                for future, size in zip(futures, sizes, strict=True):
                    results.append(_result_of(future))
                    advance(size)
        finally:
            stop[0] = 1
            for future in futures[len(results) :]:
                future.cancel()
            if self._executor is None:
                executor.shutdown(wait=len(results) == len(items))
        return results

    @contextmanager
    def _bar(self, total: int, unit: str) -> Iterator[Callable[[int], object]]:
        if not self._progress:
            yield int
            return
        from tqdm import tqdm

        with tqdm(total=total, unit=unit, leave=False, delay=0.3) as bar:
            yield bar.update


def thread_count(workers: int | None) -> int:
    """Return `workers`, which defaults to the cores that this process may use."""
    if workers is not None:
        return whole_number("workers", workers, 1, 1024)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _result_of(future: "Future[_Result]") -> _Result:
    # A wait is broken neither by the `Stop` of an outer job nor, on Windows, by Ctrl-C.
    while not future.done():
        check_interrupt()
        with suppress(TimeoutError):
            future.exception(timeout=0.1)
    return future.result()


def _on_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()
