"""Compiled kernels: every loop over observations or paths. Nothing here is public.

Each folder of kernels calls `dispatch.prefer_vector_build`, or it would run the baseline build.
"""

import importlib
import os

# All make that choice now: Python lets one thread import a module of a package whose __init__
# another thread is still running, and the module would then come from the wrong build.
for _entry in os.scandir(__path__[0]):
    if os.path.exists(os.path.join(_entry.path, "__init__.py")):
        importlib.import_module(f"{__name__}.{_entry.name}")
