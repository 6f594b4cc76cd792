"""Walks the blocks and segments of a stream."""

import ctypes
import io
import os
from collections.abc import Callable, Iterator
from ctypes import byref, c_int, c_size_t, c_uint64, c_void_p
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Unpack

from ._buffers import Buffer, to_text
from ._callbacks import Callbacks
from ._errors import CorruptError, NotZPAQError
from ._files import Readable, read_some
from ._library import DecompresserHandle, lib
from ._options import DecompressOptions, native_options

_SHA1_SIZE = 20
_MOST_BEFORE_HCOMP = 13 + 5  # the tag, then "zPQ", the level and the type


@dataclass(frozen=True)
class Segment:
    filename: str
    """Empty if the segment continues the previous file."""
    comment: str
    sha1: bytes | None
    """The stored checksum, if there is one."""
    data: bytes | None = field(repr=False)
    """None unless `blocks` was asked to decode."""


@dataclass(frozen=True)
class Block:
    size: int
    """Compressed bytes, with anything that comes before the first block."""
    memory: int
    """The bytes that decoding needs."""
    hcomp: bytes = field(repr=False)
    pcomp: bytes = field(repr=False)
    """With `hcomp`, the model as `disassemble` takes it."""
    segments: tuple[Segment, ...]


class _CountingReader:
    def __init__(self, file: Readable) -> None:
        self._file = file
        self.count = 0

    def read(self, size: int) -> bytes:
        data = read_some(self._file, size)
        self.count += len(data)
        return data


class _Walker:
    def __init__(self, options: DecompressOptions, *, decode: bool) -> None:
        self._decode = decode
        self._callbacks = Callbacks()
        self._handle = DecompresserHandle()
        lib.decompresser_new(native_options(options, DecompressOptions, self._callbacks), byref(self._handle))
        self._written = bytearray()
        self._writer = self._callbacks.writer(self._written.extend)
        lib.decompresser_set_output(self._handle, self._writer)

    def walk(self, source: str | os.PathLike[str] | Readable | Buffer) -> Iterator[Block]:
        if isinstance(source, str | os.PathLike):
            with Path(source).open("rb") as file:
                yield from self._walk_file(file)
        else:
            yield from self._walk_file(source if hasattr(source, "read") else io.BytesIO(source))  # type: ignore[arg-type]

    def _walk_file(self, file: Readable) -> Iterator[Block]:
        reader = _CountingReader(file)
        lib.decompresser_set_input(self._handle, self._callbacks.reader(reader.read))
        found, memory = c_int(), c_uint64()
        start = 0
        while True:
            self._call(lib.decompresser_find_block, byref(found), byref(memory))
            hcomp = self._lent(lib.decompresser_hcomp) if found else b""
            # The library skips to the next tag, and so would drop a damaged block silently.
            if start and self._position(reader) - len(hcomp) - start > (_MOST_BEFORE_HCOMP if found else 0):
                raise CorruptError(f"what follows the block that ends at byte {start} is not a block")
            if not found:
                break
            pcomp, segments = self._segments()
            end = self._position(reader)
            yield Block(end - start, memory.value, hcomp, pcomp, segments)
            start = end
        if reader.count and not start:
            raise NotZPAQError("the input holds no ZPAQ block")

    def _position(self, reader: _CountingReader) -> int:
        unused = c_size_t()
        self._call(lib.decompresser_buffered, byref(unused))
        return reader.count - unused.value

    def _segments(self) -> tuple[bytes, tuple[Segment, ...]]:
        pcomp, segments = b"", list[Segment]()
        found, has_sha1, sha1 = c_int(), c_int(), ctypes.create_string_buffer(_SHA1_SIZE)
        while True:
            filename = self._output_of(lib.decompresser_find_filename, self._writer, byref(found))
            if not found:
                return pcomp, tuple(segments)
            comment = self._output_of(lib.decompresser_read_comment, self._writer)
            if not segments:
                self._call(lib.decompresser_decompress, 0, None)
                pcomp = self._lent(lib.decompresser_pcomp)
            data = self._output_of(lib.decompresser_decompress, -1, None) if self._decode else None
            self._output_of(lib.decompresser_read_segment_end, byref(has_sha1), sha1)
            segments.append(Segment(to_text(filename), to_text(comment), sha1.raw if has_sha1 else None, data))

    def _call(self, function: Callable[..., None], *arguments: Any) -> None:
        self._callbacks.call(function, self._handle, *arguments)

    def _output_of(self, function: Callable[..., None], *arguments: Any) -> bytes:
        self._call(function, *arguments)
        output = bytes(self._written)
        self._written.clear()
        return output

    def _lent(self, function: Callable[..., None]) -> bytes:
        address, size = c_void_p(), c_size_t()
        self._call(function, byref(address), byref(size))
        return ctypes.string_at(address, size.value)


def blocks(
    source: str | os.PathLike[str] | Readable | Buffer, *, decode: bool = False, **options: Unpack[DecompressOptions]
) -> Iterator[Block]:
    """Iterate over the blocks of a stream, given as a path, a binary file object or its bytes.

    Data is skipped, and so not verified, unless `decode` is set. Then each block comes with all its data.
    """
    return _Walker(options, decode=decode).walk(source)
