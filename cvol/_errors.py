"""The errors and warnings that cvol raises. Pickles name them by their public path."""

import os
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_PACKAGE_FOLDER = os.path.dirname(__file__) + os.sep
_FILTERS_LOCK = threading.RLock()


class DataError(ValueError):
    """The data cannot be used. The message names the cause, the place and the remedy."""

    __module__ = "cvol"


class ModelError(ValueError):
    """A model, its parameters or an option cannot be used as given."""

    __module__ = "cvol"


class DataWarning(UserWarning):
    """The data can be used, but results from them may mislead."""

    __module__ = "cvol"


class ModelWarning(UserWarning):
    """A result exists, but may mislead in the way that the message says."""

    __module__ = "cvol"


class ConvergenceWarning(ModelWarning):
    """An estimate does not meet the first-order conditions, or its filter is unstable."""

    __module__ = "cvol"


def warn(warning: Warning) -> None:
    """Issue a warning against the first caller outside cvol."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)


@contextmanager
def ignoring(pattern: str = "", module: str = "") -> Iterator[None]:
    """Hide another library's warnings that start like this, or come from that module.

    All threads share the filters. A wider one would hide their warnings too, and without the lock
    two threads could each restore the other's filter and leave it in force.
    """
    with _FILTERS_LOCK, warnings.catch_warnings():
        warnings.filterwarnings("ignore", pattern, module=module)
        yield
