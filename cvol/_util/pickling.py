"""Give a class a path for pickles that does not change when its file moves."""

from collections.abc import Callable
from typing import TypeVar

_Class = TypeVar("_Class", bound=type)


def pickled_in(package: str) -> Callable[[_Class], _Class]:
    """Return the decorator of a public class, which pickles name by the package that exports it."""

    def rename(cls: _Class) -> _Class:
        cls.__module__ = package
        return cls

    return rename


def pickled_as(name: str, package: str = "cvol.saving") -> Callable[[_Class], _Class]:
    """Return the decorator of a private class, which pickles give this name in this package.

    The table in ``cvol/saving/_pickles.py`` says where that class is today. A package above that
    layer keeps such names itself.
    """

    def rename(cls: _Class) -> _Class:
        cls.__module__, cls.__qualname__ = package, name
        return cls

    return rename
