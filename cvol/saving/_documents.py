"""A saved file: a header that says what it holds, then that object's record."""

import hashlib
import json
import os
from typing import Any

from cvol._errors import DataError, ModelError
from cvol._version import __version__
from cvol.saving._fields import check_fields
from cvol.saving._files import open_to_read, read_up_to, write_whole
from cvol.saving._kinds import kinds, name_of
from cvol.saving._values import DEEPEST_LABEL

# Format 2 adds the states and books of every family, and extended fits. Format 3 adds ensembles,
# copulas, and what a state needs to judge new returns and dates. What each adds is optional, so
# that an older record is read as it is.
FORMAT_VERSION = 3
LARGEST_FILE = 4_000_000_000  # bytes


def save(item: object, path: str | os.PathLike[str]) -> None:
    """Write a model, a fit, a state, a book or a book's state as JSON, with every float exact.

    The file is replaced whole or not at all.

    Parameters
    ----------
    item : a model, a fit, a state, a Book or a BookState
        Of any family, those of `cvol.multivariate` too.
    path : str or path
    """
    kind = name_of(item)
    if kind is None:
        raise ModelError(
            f"A {type(item).__name__} cannot be saved. Pass a model, a fit, a state or a book, and "
            "then the path."
        )
    header = {"format": "cvol", "format_version": FORMAT_VERSION, "written_by": __version__}
    content = kinds()[kind].write(item)
    document = header | {"kind": kind, "sha256": _digest(content), "content": content}
    text = bytearray()  # filled piece by piece, since a book's text can take hundreds of megabytes
    for piece in json.JSONEncoder(indent=1, allow_nan=False).iterencode(document):
        text += piece.encode()
    text += b"\n"
    if len(text) > LARGEST_FILE:
        raise DataError(
            f"This {type(item).__name__} takes {len(text):,} bytes, and the limit of a saved file "
            f"is {LARGEST_FILE:,}. Save its state, or a book in parts."
        )
    write_whole(path, text)


def load(path: str | os.PathLike[str]) -> Any:
    """Read what `save` wrote, in this release or any earlier one. Nothing in the file is run.

    Parameters
    ----------
    path : str or path

    Returns
    -------
    object
        Of the class that was saved.

    Raises
    ------
    DataError
        If the file is cut short, damaged, not cvol's, or from a newer release.
    """
    file = os.fspath(path)
    if (content := read_up_to(file, LARGEST_FILE)) is None:
        raise DataError(
            f"{file} is above the limit of {LARGEST_FILE:,} bytes, so cvol did not save it. "
            "Check the path."
        )
    try:
        document = json.loads(content, parse_constant=_refuse)
    except RecursionError:
        raise _too_deep(file) from None
    except ValueError as error:
        if _is_ours(content) or len(content.strip()) < 20:
            raise DataError(
                f"{file} is cut short or damaged ({error}). Restore it, or save it again."
            ) from None
        document = None
    if not isinstance(document, dict) or document.get("format") != "cvol":
        raise DataError(f"{file} is not a file saved by cvol. Check the path.")
    version, kind = document.get("format_version"), document.get("kind")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise DataError(
            f"{file} has format_version {version}, from a newer cvol; this one reads up to "
            f"{FORMAT_VERSION}. Upgrade cvol."
        )
    if (
        version not in range(1, FORMAT_VERSION + 1)
        or not isinstance(kind, str)
        or kind not in kinds()
    ):
        raise DataError(
            f"{file} has format_version {version!r} and kind {kind!r}, which this cvol does not "
            "know. Upgrade cvol, or restore the file."
        )
    try:
        if _digest(document["content"]) != document["sha256"]:
            raise ValueError("its content does not match its checksum")
        check_fields(document["content"])
        item = kinds()[kind].read(document["content"])
        if not isinstance(item, kinds()[kind].cls):
            raise TypeError(f"its model is not that of a {kind}")
        return item
    except RecursionError:
        raise _too_deep(file) from None
    # The name of a time zone is looked up among files, hence OSError.
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, OSError) as error:
        problem = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise DataError(f"{file} is damaged: {problem}. Restore it, or save it again.") from None


def is_saved_file(path: str) -> bool:
    """Return whether a file starts as those of `save` do."""
    with open_to_read(path) as stream:
        return _is_ours(stream.read(100))


def _too_deep(file: str) -> DataError:
    return DataError(
        f"{file} is damaged or not cvol's: it is nested far beyond the limit of {DEEPEST_LABEL} "
        "levels in a label. Check the path, or restore the file."
    )


def _is_ours(content: bytes | bytearray) -> bool:
    return b'"cvol"' in content[:100]


def _digest(content: object) -> str:
    """Return a checksum that survives another layout of the same JSON."""
    encoder = json.JSONEncoder(sort_keys=True, separators=(",", ":"), allow_nan=False)
    digest = hashlib.sha256()
    for piece in encoder.iterencode(content):
        digest.update(piece.encode())
    return digest.hexdigest()


def _refuse(constant: str) -> None:
    raise ValueError(f"it holds {constant}")
