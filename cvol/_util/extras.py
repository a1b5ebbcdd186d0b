"""Import the packages that only some features need."""

import importlib
from types import ModuleType


def optional_module(name: str, extra: str) -> ModuleType:
    """Return the module, or raise an error that names the command that installs it."""
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        package = name.partition(".")[0]
        raise ModuleNotFoundError(
            f"This needs {package}, from cvol's '{extra}' extra. In cvol's source folder run "
            f"pip install '.[{extra}]', or anywhere pip install {package}.",
            name=package,
        ) from error
