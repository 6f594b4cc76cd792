"""Reads an archive as it was at one version."""

import io
import operator
import os
from collections.abc import Callable, Iterable, Iterator
from ctypes import CFUNCTYPE, POINTER, byref, c_char_p, c_size_t, c_ssize_t, c_uint64, c_void_p
from pathlib import Path
from typing import Any

from .._buffers import Buffer, BytesBuilder, address_of, byte_view, c_string
from .._callbacks import deliver
from .._files import read_some
from .._library import ArchiveHandle, lib
from .info import Entry, EntryInfo, Version, VersionInfo
from .session import Session, c_path

_READ_AT = CFUNCTYPE(c_ssize_t, c_void_p, c_uint64, c_void_p, c_size_t)

# A file's stated size is not trusted for more room than this at first.
_FIRST_ROOM = 1 << 26

Member = str | bytes | Entry


def name_of(member: Member) -> bytes:
    return c_string("a name", member.filename if isinstance(member, Entry) else member)


def is_pattern(path: str | os.PathLike[str]) -> bool:
    return not {"?", "*"}.isdisjoint(os.fsdecode(path))


class Snapshot:
    """A zpaq_archive."""

    def __init__(self, session: Session, source: Any) -> None:
        self._session = session
        self._handle = ArchiveHandle()
        self._memory: memoryview | None = None
        if isinstance(source, str | os.PathLike):
            self._open_path(source)
        elif isinstance(source, io.IOBase) or (hasattr(source, "read") and hasattr(source, "tell")):
            self._open_file(source)
        else:
            self._memory = byte_view(source)
            self._open(lib.archive_open_memory, address_of(self._memory), len(self._memory))

    def _open(self, function: Callable[..., None], *arguments: object) -> None:
        self._session.call(function, self._session.options, *arguments, byref(self._handle))

    def _open_path(self, path: str | os.PathLike[str]) -> None:
        if not is_pattern(path) and not os.access(path, os.R_OK):
            Path(path).open("rb").close()  # raises FileNotFoundError or PermissionError, as callers expect
        self._open(lib.archive_open, c_path(path))

    def _open_file(self, file: Any) -> None:
        def read_at(offset: int, address: int, size: int) -> int:
            file.seek(offset)
            return deliver(read_some(file, size), address, size)

        file.seek(0, io.SEEK_END)
        self._open(lib.archive_open_callback, self._session.callbacks.pointer(_READ_AT, read_at), None, file.tell())

    def close(self) -> None:
        with self._session.lock:
            self._session.refuse_reentry()
            self._handle.close()
            self._memory = None

    def _call(self, function: Callable[..., None], *arguments: object) -> None:
        with self._session.lock:
            if not self._handle:
                raise ValueError("I/O operation on closed archive")
            self._session.call(function, self._handle, *arguments)

    def _number(self, function: Callable[..., None], *arguments: object) -> int:
        number = c_uint64()
        self._call(function, *arguments, byref(number))
        return number.value

    def find(self, member: Member) -> int:
        return self._number(lib.archive_find, name_of(member))

    def entry(self, number: int) -> Entry:
        info = POINTER(EntryInfo)()
        with self._session.lock:
            self._call(lib.archive_entry, number, byref(info))
            return info[0].to_entry()  # type: ignore[no-any-return]

    def entries(self) -> Iterator[Entry]:
        return map(self.entry, range(self._number(lib.archive_entry_count)))

    def versions(self) -> list[Version]:
        info, versions = POINTER(VersionInfo)(), []
        with self._session.lock:
            for number in range(1, self._number(lib.archive_version_count) + 1):
                self._call(lib.archive_version, number, byref(info))
                versions.append(info.contents.to_version(number))
        return versions

    def read(self, entry: int, offset: int, address: int, size: int) -> int:
        count = c_size_t()
        self._call(lib.archive_read, entry, offset, address, size, byref(count))
        return count.value

    def extract(self, folder: str | os.PathLike[str], members: Iterable[Member] | None, *, overwrite: bool) -> None:
        names = [] if members is None else [name_of(member) for member in members]
        if members is not None and not names:
            return
        with self._session.lock:
            lib.archive_options_set_overwrite(self._session.options, bool(overwrite))
            self._call(lib.archive_set_options, self._session.options)
            chosen = (c_char_p * len(names))(*names) if names else None
            self._call(lib.archive_extract, c_path(folder), chosen, len(names))

    def verify(self) -> None:
        self._call(lib.archive_verify)


class MemberFile(io.RawIOBase):
    """One file of an archive. Seeking is free, and reading decodes only the blocks that it needs."""

    def __init__(self, snapshot: Snapshot, member: Member) -> None:
        self._snapshot, self._number = snapshot, snapshot.find(member)
        entry = snapshot.entry(self._number)
        self.name, self.mode = entry.filename, "rb"
        self._size, self._position = entry.file_size, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        starts = {io.SEEK_SET: 0, io.SEEK_CUR: self._position, io.SEEK_END: self._size}
        if whence not in starts or not 0 <= (position := starts[whence] + operator.index(offset)) < 2**63:
            raise ValueError(f"cannot seek to {offset} with whence {whence}")
        self._position = position
        return position

    def readinto(self, buffer: Buffer) -> int:
        with byte_view(buffer) as view:
            if view.readonly:
                raise TypeError("readinto() needs a contiguous buffer that can be written")
            count = self._snapshot.read(self._number, self._position, address_of(view), len(view))
        self._position += count
        return count

    def readall(self) -> bytes:
        size = max(self._size - self._position, 0)
        output = BytesBuilder(min(size, _FIRST_ROOM))
        while True:
            output.size += self._snapshot.read(self._number, self._position + output.size, output.end, output.room)
            if output.room or output.size == size:
                break
            output.resize(min(2 * output.capacity, size))
        self._position += output.size
        return output.finish()
