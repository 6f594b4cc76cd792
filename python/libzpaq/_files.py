"""Reads and writes the caller's file objects, whose methods may do less than they are asked to."""

import errno
import io
import os
from typing import Any, Protocol

from ._buffers import to_bytes
from ._errors import CallbackError

AnyPath = str | bytes | os.PathLike[str] | os.PathLike[bytes]


class Readable(Protocol):
    def read(self, size: int, /) -> bytes | None: ...


class Writable(Protocol):
    def write(self, data: bytes, /) -> object: ...


def read_some(file: Readable, size: int) -> bytes:
    """Returns at most `size` bytes, and none only at the end of the file."""
    data: Any = file.read(size)
    if data is None:
        raise BlockingIOError(errno.EAGAIN, "the file is non-blocking, and has no data")
    if isinstance(data, str):
        raise TypeError("the file must be opened in binary mode")
    return data if isinstance(data, bytes) else to_bytes(data)


def write_all(file: Writable, data: bytes) -> None:
    while data:
        count = file.write(data)
        if count is None and isinstance(file, io.RawIOBase):
            raise BlockingIOError(errno.EAGAIN, "the file is non-blocking, and has no room")
        if type(count) is not int:  # Simple file-like objects take everything and give no count.
            return
        if not 0 < count <= len(data):
            raise CallbackError(f"the file's write() returned {count} for {len(data)} bytes")
        data = data[count:]
