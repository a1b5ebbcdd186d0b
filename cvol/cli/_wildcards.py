"""Expand ``*`` and ``?`` in the names of input files, which Windows' shells leave to programs."""

import argparse
import glob
import os

from cvol._errors import DataError

_SINGLE_FILES = ("file", "state", "realized", "weights", "positions")


def expand_wildcards(options: argparse.Namespace) -> None:
    """Put the files that match in the place of each pattern. Outputs are left as they are."""
    if hasattr(options, "files"):
        options.files = [file for pattern in options.files for file in _matches(pattern)]
    for name in _SINGLE_FILES:
        pattern = getattr(options, name, None)
        if pattern is None:
            continue
        files = _matches(pattern)
        if len(files) > 1:
            raise DataError(
                f"{pattern} matches {len(files)} files, from {files[0]} to {files[-1]}, where one "
                "is needed. Name that one."
            )
        setattr(options, name, files[0])


def _matches(pattern: str) -> list[str]:
    """Return the files in order of name. A file of this very name comes before any pattern."""
    if os.path.lexists(pattern) or not ("*" in pattern or "?" in pattern):
        return [pattern]
    # Brackets are ordinary letters on Windows, as in "ticks [2024]".
    files = sorted(glob.glob(pattern.replace("[", "[[]")))
    if not files:
        raise DataError(f"No file matches {pattern}. Check the folder and the pattern.")
    return files
