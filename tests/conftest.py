import gc
import os
import sys
import zlib
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from cvol.saving._files import locked

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# The tests and their peers keep very many objects alive, which the default would scan too often.
gc.set_threshold(50_000)


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """In a new environment, let one worker write the bytecode that all would otherwise write."""
    done = Path(__file__).with_name("__pycache__") / f"collected-{zlib.crc32(sys.prefix.encode())}"
    if "PYTEST_XDIST_WORKER" in os.environ and os.access(done.parent, os.W_OK):
        with locked(str(done)):
            if not done.exists():
                done.touch()
                return (yield)
    return (yield)


def pytest_collection_finish():
    gc.freeze()
