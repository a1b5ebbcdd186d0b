"""Replace a file whole or not at all, and keep two writers apart."""

import errno
import os
import stat
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO, TypeVar

_PATIENCE = 5.0  # seconds, enough for a reader, a virus scanner or an indexer to let go
_PAUSE = 0.05  # seconds between two tries

_Result = TypeVar("_Result")


def open_to_read(path: str) -> BinaryIO:
    """Open a file that another process may be replacing."""
    return _when_free(lambda: open(path, "rb"), path)


def read_up_to(path: str, limit: int) -> bytearray | None:
    """Return a file's content, or None if it is longer than the limit, as a pipe may be too."""
    content = bytearray()
    with open_to_read(path) as stream:
        if os.fstat(stream.fileno()).st_size > limit:
            return None
        while len(content) <= limit and (block := stream.read(2**20)):
            content += block
    return content if len(content) <= limit else None


def write_whole(path: str | os.PathLike[str], content: bytes | bytearray) -> None:
    """Write beside the file and then rename, so that a crash at any point leaves the old one."""
    target = os.path.realpath(path)  # a link keeps pointing at the new content
    folder, name = os.path.split(target)
    draft = os.path.join(folder, f".{name[:100]}.{uuid.uuid4().hex[:12]}.tmp")
    try:
        mode = os.stat(target).st_mode if os.path.exists(target) else None
        if mode is not None and not stat.S_ISREG(mode):
            raise OSError(0, "it is not an ordinary file")
        if mode is not None and sys.platform == "win32" and not mode & stat.S_IWRITE:
            # Windows would neither replace it nor remove a draft with the same mode.
            raise OSError(errno.EACCES, "it is read-only; clear that attribute, or choose another")
        with open(draft, "xb") as stream:
            if mode is not None:
                os.chmod(draft, stat.S_IMODE(mode))
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        _when_free(lambda: os.replace(draft, target), target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        with suppress(OSError):
            os.remove(draft)
    with suppress(OSError):  # not every system can sync a folder
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def locked(path: str) -> Iterator[None]:
    """Wait for sole use of a file. The system frees the lock if its holder dies.

    The lock is on a second file, which stays, because saving replaces the first.
    """
    with open(f"{os.path.realpath(path)}.lock", "ab") as stream:
        if sys.platform == "win32":
            import msvcrt

            stream.seek(0)  # the lock is on the byte at the current position
            while True:
                # The mode that waits gives up after ten seconds, and is deaf to Ctrl-C till then.
                with suppress(PermissionError):
                    msvcrt.locking(stream.fileno(), msvcrt.LK_NBLCK, 1)
                    break
                time.sleep(_PAUSE)
            try:
                yield
            finally:  # closing alone frees the lock only at some later time
                msvcrt.locking(stream.fileno(), msvcrt.LK_UNLCK, 1)
        else:
            import fcntl

            fcntl.flock(stream, fcntl.LOCK_EX)
            yield


def _when_free(action: Callable[[], _Result], path: str) -> _Result:
    """Retry on Windows, which can neither replace an open file nor open one being replaced."""
    deadline = time.monotonic() + _PATIENCE
    while True:
        try:
            return action()
        except PermissionError:
            if sys.platform != "win32" or not os.path.isfile(path):
                raise
            if time.monotonic() > deadline:
                problem = "another program has it open, or access is denied; close it and try again"
                raise PermissionError(errno.EACCES, problem, path) from None
        time.sleep(_PAUSE)
