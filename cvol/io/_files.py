"""Open files and archives by what they hold, whatever they are called."""

import bz2
import errno
import gzip
import lzma
import os
import shutil
import stat
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from cvol._errors import DataError

_PACKED: dict[bytes, tuple[str, Callable[..., Any]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"BZh91AY": ("bzip2", bz2.open),
    b"\xfd7zXZ": ("xz", lzma.open),
}
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old or protected Excel file. Save it as xlsx or CSV",
    b"\x28\xb5\x2f\xfd": "packed with zstd. Unpack it",
    b"7z\xbc\xaf": "a 7z archive. Unpack it",
    b"Rar!": "a rar archive. Unpack it",
    b"ARROW1": "an Arrow file. Pass pyarrow.feather.read_table(path) instead",
}
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, gzip.BadGzipFile)


@dataclass(frozen=True)
class Member:
    """Bytes that can be read from the start any number of times."""

    name: str
    opener: Callable[[], Any]
    packing: str | None = None
    kind: str = "text"  # or "xlsx" or "parquet"

    @contextmanager
    def open(self) -> Iterator[Any]:
        """Yield a binary stream, and turn damage found while reading it into a clear error."""
        try:
            with self.opener() as stream:
                yield stream
        except (*_DAMAGE, OSError) as error:
            if isinstance(error, OSError) and (error.errno or not self.packing):
                raise
            raise DataError(
                f"{self.name} is damaged or cut short ({error}). Get the file again."
            ) from None


def members_of(source: Any) -> list[Member]:
    """Return the files that a path or an open file holds: itself, or those of a zip archive."""
    if hasattr(source, "read"):
        return _unpack(spooled(str(getattr(source, "name", "the stream")), partial(_copy, source)))
    path = os.fspath(source)
    mode = os.stat(path).st_mode
    if stat.S_ISDIR(mode):
        raise IsADirectoryError(errno.EISDIR, "it is a folder; name the files in it", path)
    if stat.S_ISREG(mode):
        return _unpack(Member(path, partial(open, path, "rb")))
    with open(path, "rb") as pipe:  # can be read only once
        return members_of(pipe)


def spooled(name: str, write: Callable[[Any], None]) -> Member:
    """Return a member in a temporary file, which lasts as long as its opener."""
    handle, path = tempfile.mkstemp(prefix="cvol-")
    opener = partial(open, path, "rb")
    weakref.finalize(opener, _discard, path)
    with open(handle, "wb") as stream:
        write(stream)
    return Member(name, opener)


def _discard(path: str) -> None:
    with suppress(PermissionError):  # Windows keeps a file that a reader still has open at exit
        os.unlink(path)


def _copy(source: Any, target: Any) -> None:
    if isinstance(source.read(0), str):
        while text := source.read(1 << 20):
            target.write(text.encode(errors="replace"))
    else:
        shutil.copyfileobj(source, target)


def _unpack(member: Member, depth: int = 0) -> list[Member]:
    with member.open() as stream:
        magic = stream.read(10)
    for start, remedy in _UNSUPPORTED.items():
        if magic.startswith(start):
            raise DataError(f"{member.name} is {remedy}.")
    if magic.startswith(b"PAR1"):
        return [Member(member.name, member.opener, member.packing, "parquet")]
    if magic[:3] == b"BZh":
        magic = b"BZh9" + magic[4:]  # any block size
    for start, (packing, unpacker) in _PACKED.items():
        if magic.startswith(start) and depth < 3:
            inner = Member(member.name, partial(_within, member, unpacker), packing)
            return _unpack(inner, depth + 1)
    if magic.startswith((b"PK\x03\x04", b"PK\x05\x06")) and depth < 2:
        return _zipped(Member(member.name, member.opener, member.packing or "zip"), depth)
    return [member]


def _zipped(member: Member, depth: int) -> list[Member]:
    with member.open() as stream, _zip_damage(), zipfile.ZipFile(stream) as archive:
        entries = [x for x in archive.infolist() if not x.is_dir()]
    if any(entry.filename == "xl/workbook.xml" for entry in entries):
        return [Member(member.name, member.opener, None, "xlsx")]
    entries = [x for x in entries if not _is_litter(x.filename)]
    # Vendors pack notes beside the data.
    entries = [x for x in entries if ".csv" in x.filename.lower()] or entries
    if not entries:
        raise DataError(f"{member.name} is an empty archive.")
    members = []
    for entry in sorted(entries, key=lambda x: x.filename):
        name = f"{member.name}/{entry.filename}"
        # Python unpacks an entry in bzip2 or LZMA without a bound on memory.
        is_modest = entry.file_size < max(1 << 24, 100 * entry.compress_size)
        if entry.flag_bits & 1 or entry.compress_type not in (0, 8, *(12, 14) * is_modest):
            raise DataError(f"{name} has a password, or is packed in a rare way. Unpack it.")
        opener = partial(_within, member, partial(_zip_entry, entry.filename))
        members += _unpack(Member(name, opener, "zip"), depth + 1)
    return members


def _is_litter(name: str) -> bool:
    return name.startswith("__MACOSX/") or os.path.basename(name).startswith(".")


def _zip_entry(name: str, stream: Any) -> Any:
    with _zip_damage():
        return zipfile.ZipFile(stream).open(name)


@contextmanager
def _zip_damage() -> Iterator[None]:
    """Give one name to all the ways in which zipfile fails on a wrong offset, name or version."""
    try:
        yield
    except (ValueError, OverflowError, NotImplementedError, OSError) as error:
        if isinstance(error, OSError) and error.errno != errno.EINVAL:
            raise
        raise zipfile.BadZipFile(error) from None


@contextmanager
def _within(outer: Member, unpacker: Callable[..., Any]) -> Iterator[Any]:
    with outer.opener() as packed, unpacker(packed) as stream:
        yield stream
