"""Compressed files as file objects."""

from __future__ import annotations

import builtins
import io
import operator
import os
import sys
import threading
from contextlib import suppress
from typing import Any, Literal, Unpack, overload

from ._buffers import Buffer, byte_view
from ._codec import ZPAQCompressor, ZPAQDecompressor
from ._files import AnyPath, Readable, Writable, read_some, write_all
from ._options import FileOptions

_PIECE = 1 << 17


class _Decoded(io.RawIOBase):
    """The data of a compressed file. It seeks by decoding, backwards from the start."""

    def __init__(self, decompressor: ZPAQDecompressor, file: Any, options: dict[str, Any]) -> None:
        self._decompressor, self._file, self._options = decompressor, file, options
        self._position = 0
        self._compressed_position = 0
        self._input_ended = False

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return hasattr(self._file, "seekable") and bool(self._file.seekable())

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: Buffer) -> int:
        with byte_view(buffer) as view:
            data = self._decode(min(len(view), _PIECE))
            view[: len(data)] = data
        return len(data)

    def readall(self) -> bytes:
        output = io.BytesIO()
        while data := self._decode(_PIECE):
            output.write(data)
        return output.getvalue()

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if whence == io.SEEK_END:
            self._skip_to(sys.maxsize)
        elif whence not in (io.SEEK_SET, io.SEEK_CUR):
            raise ValueError(f"invalid whence: {whence}")
        target = operator.index(offset) + (0 if whence == io.SEEK_SET else self._position)
        if target < self._position:
            # The stream need not begin at the start of the file.
            self._file.seek(-self._compressed_position, io.SEEK_CUR)
            self._decompressor = ZPAQDecompressor(**self._options)
            self._position, self._compressed_position, self._input_ended = 0, 0, False
        self._skip_to(target)
        return self._position

    def close(self) -> None:
        vars(self).pop("_decompressor", None)
        super().close()

    def _skip_to(self, target: int) -> None:
        while self._position < target and self._decode(min(target - self._position, _PIECE)):
            pass

    def _decode(self, size: int) -> bytes:
        data = b""
        while size and not data and not self._decompressor.eof:
            piece = b""
            if self._decompressor.needs_input and not self._input_ended:
                piece = read_some(self._file, _PIECE)
                self._compressed_position += len(piece)
                self._input_ended = not piece
            data = self._decompressor.flush(size) if self._input_ended else self._decompressor.decompress(piece, size)
        self._position += len(data)
        return data


class ZPAQFile(io.BufferedIOBase):
    """A compressed file in binary mode: "r", "w", "x" or "a".

    `file` is a path, or a file object, which is left open. Reading takes the options of
    `decompress`, and writing those of `compress`.
    """

    _file: Any = None
    _reader: io.BufferedReader[_Decoded] | None = None
    _compressor: ZPAQCompressor | None = None

    def __init__(self, file: AnyPath | Readable | Writable, mode: str = "r", **options: Unpack[FileOptions]) -> None:
        if mode.removesuffix("b") not in ("r", "w", "x", "a"):
            raise ValueError(f"invalid mode: {mode!r}")
        reading = mode[0] == "r"
        self.mode = "rb" if reading else "wb"
        self._lock = threading.RLock()
        self._position = 0
        self._lost_output = False
        # Options are checked before the file is emptied.
        settings: dict[str, Any] = dict(options)
        codec = ZPAQDecompressor(**settings) if reading else ZPAQCompressor(**settings)

        self._owns_file = isinstance(file, str | bytes | os.PathLike)
        if isinstance(file, str | bytes | os.PathLike):
            self._file = builtins.open(file, mode[0] + "b")  # noqa: PTH123, SIM115
        elif hasattr(file, "read" if reading else "write"):
            self._file = file
        else:
            raise TypeError(f"file must be a path or a binary file object, not {type(file).__name__}")
        if isinstance(codec, ZPAQDecompressor):
            self._reader = io.BufferedReader(_Decoded(codec, self._file, settings), _PIECE)
        else:
            self._compressor = codec

    def close(self) -> None:
        """Finish the stream, unless a write has failed, and close the file if it was given as a path."""
        if self.closed:
            return
        with self._lock:
            try:
                if self._reader:
                    self._reader.close()
                elif self._compressor and not self._lost_output:
                    write_all(self._file, self._compressor.flush())
            finally:
                file, self._file, self._reader, self._compressor = self._file, None, None, None
                if self._owns_file and self._lost_output:
                    with suppress(OSError):  # It would hide the first failure.
                        file.close()
                elif self._owns_file:
                    file.close()

    @property
    def closed(self) -> bool:
        return self._file is None

    @property
    def name(self) -> Any:
        return self._open_file().name

    def fileno(self) -> int:
        return int(self._open_file().fileno())

    def flush(self) -> None:
        """Nothing is written: data is held until its block is full or the file is closed."""
        self._open_file()

    def readable(self) -> bool:
        self._open_file()
        return self._reader is not None

    def writable(self) -> bool:
        return not self.readable()

    def seekable(self) -> bool:
        return self.readable() and self._reading().seekable()

    def tell(self) -> int:
        return self._reading().tell() if self.readable() else self._position

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        """Move within the data, by decoding. Moving backwards starts again from the beginning."""
        return self._reading().seek(offset, whence)

    def peek(self, size: int = -1) -> bytes:
        return self._reading().peek(size)

    def read(self, size: int | None = -1) -> bytes:
        return self._reading().read(size)

    def read1(self, size: int = -1) -> bytes:
        return self._reading().read1(size)

    def readinto(self, buffer: Buffer) -> int:
        return self._reading().readinto(buffer)

    def readline(self, size: int | None = -1) -> bytes:
        return self._reading().readline(size)

    def write(self, data: Buffer) -> int:
        with self._lock, byte_view(data) as view:
            self._open_file()
            if self._compressor is None:
                raise io.UnsupportedOperation("the file is not open for writing")
            if self._lost_output:
                raise OSError("an earlier write to this file did not complete")
            self._lost_output = True
            write_all(self._file, self._compressor.compress(view))
            self._lost_output = False
            self._position += len(view)
            return len(view)

    def _open_file(self) -> Any:
        if self._file is None:
            raise ValueError("I/O operation on closed file")
        return self._file

    def _reading(self) -> io.BufferedReader[_Decoded]:
        if self._reader is None:
            self._open_file()
            raise io.UnsupportedOperation("the file is not open for reading")
        return self._reader


@overload
def open(
    file: AnyPath | Readable | Writable,
    mode: Literal["r", "rb", "w", "wb", "x", "xb", "a", "ab"] = "rb",
    **options: Unpack[FileOptions],
) -> ZPAQFile: ...
@overload
def open(
    file: AnyPath | Readable | Writable,
    mode: Literal["rt", "wt", "xt", "at"],
    *,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    **options: Unpack[FileOptions],
) -> io.TextIOWrapper: ...
@overload
def open(
    file: AnyPath | Readable | Writable,
    mode: str,
    *,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    **options: Unpack[FileOptions],
) -> ZPAQFile | io.TextIOWrapper: ...
def open(
    file: AnyPath | Readable | Writable,
    mode: str = "rb",
    *,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    **options: Unpack[FileOptions],
) -> ZPAQFile | io.TextIOWrapper:
    """Open a compressed file, as `lzma.open` does. A "t" in the mode gives a text file."""
    if "t" not in mode:
        if (encoding, errors, newline) != (None, None, None):
            raise ValueError("encoding, errors and newline are for text mode")
        return ZPAQFile(file, mode, **options)
    if "b" in mode:
        raise ValueError(f"invalid mode: {mode!r}")
    encoding = io.text_encoding(encoding)
    io.TextIOWrapper(io.BytesIO(), encoding, errors, newline)  # checks them before the file is emptied
    return io.TextIOWrapper(ZPAQFile(file, mode.replace("t", "", 1), **options), encoding, errors, newline)
