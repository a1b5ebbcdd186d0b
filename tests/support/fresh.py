"""Run code in a process that has not imported cvol, without paying for pandas' import each time."""

import io
import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stdout

if sys.platform == "linux":
    CONTEXT = multiprocessing.get_context("forkserver")
    CONTEXT.set_forkserver_preload(["pandas"])
else:  # where a fork is missing, or unsafe once NumPy has loaded
    CONTEXT = multiprocessing.get_context("spawn")


def output_of(code, *arguments):
    """What `python -c code arguments` would print. An error there is raised here."""
    with ProcessPoolExecutor(1, CONTEXT) as process:
        return process.submit(_run, code, [str(x) for x in arguments]).result(timeout=600)


def _run(code, arguments):
    assert "cvol" not in sys.modules
    sys.argv = ["-c", *arguments]
    with redirect_stdout(io.StringIO()) as output:
        exec(code, {})
    return output.getvalue()
