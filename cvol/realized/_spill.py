"""Arrays that must wait, kept on disk once they are many."""

import os
import tempfile
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

IN_MEMORY = 1 << 24  # bytes


class Ticket(NamedTuple):
    """Where an array lies."""

    offset: int
    size: int  # in bytes
    dtype: np.dtype[Any]


class Shelf:
    """A store of one-dimensional arrays. Its file has no name, and goes when it is closed."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY)  # noqa: SIM115

    def put(self, array: NDArray[Any]) -> Ticket:
        """Store a contiguous array."""
        offset = self._file.seek(0, os.SEEK_END)
        self._file.write(array.data)
        return Ticket(offset, array.nbytes, array.dtype)

    def get(self, ticket: Ticket) -> NDArray[Any]:
        """Return a stored array."""
        self._file.seek(ticket.offset)
        return np.frombuffer(self._file.read(ticket.size), ticket.dtype)

    def clear(self) -> None:
        """Forget every array."""
        self._file.truncate(0)

    def close(self) -> None:
        """Give back the space."""
        self._file.close()
