"""Compression and decompression in memory, at once or in steps."""

import operator
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from ctypes import byref, c_int, c_size_t, c_uint64
from functools import partial
from typing import Any, Unpack

from ._buffers import Buffer, BytesBuilder, address_of, byte_view
from ._callbacks import Callbacks
from ._errors import BufferTooSmallError, CallOrderError, NotFoundError, ZPAQError, error_for
from ._files import Readable, Writable, read_some, write_all
from ._library import StreamHandle, lib
from ._options import CompressKeywords, CompressOptions, DecompressOptions, native_options

_CONTINUE, _FINISH = 0, 1
_NEED_INPUT, _NEED_OUTPUT, _DONE = 0, 1, 2

_NOTHING = memoryview(b"")

# The first room for output is a guess from the size of the input, within these bounds.
_LEAST_ROOM, _MOST_ROOM = 1 << 16, 1 << 26
_USUAL_RATIO = 8
# A stream's word on its size is taken within these bounds.
_LEAST_INPUT, _MOST_STATED = 1 << 16, 1 << 30


class _Stream:
    """A zpaq_stream. After an exception it refuses more work, since output may have been lost."""

    def __init__(self, new: Callable[..., None], options: Mapping[str, Any], allowed: type) -> None:
        self.state = _NEED_INPUT
        self._lock = threading.RLock()
        self._refusal: tuple[int, str] | None = None
        self._callbacks = Callbacks()
        self._handle = StreamHandle()
        new(native_options(options, allowed, self._callbacks), byref(self._handle))

    @contextmanager
    def in_use(self) -> Iterator[None]:
        with self._lock:
            if self._refusal:
                raise error_for(*self._refusal)
            self._refusal = CallOrderError.status, "an earlier call on this stream did not complete"
            try:
                yield
            except ZPAQError as error:
                self._refusal = error.status, str(error)
                raise
            self._refusal = None

    def run(self, action: int, data: memoryview, most: int = sys.maxsize) -> tuple[bytes, int]:
        """Returns at most `most` bytes of output, and how much of `data` was used."""
        output = BytesBuilder(min(_LEAST_ROOM + _USUAL_RATIO * len(data), _MOST_ROOM, most))
        address, used = address_of(data), 0
        consumed, produced, state = c_size_t(), c_size_t(), c_int()
        while True:
            source = address + used, len(data) - used, byref(consumed)
            sink = output.end, output.room, byref(produced)
            self._callbacks.call(lib.stream_run, self._handle, action, *source, *sink, byref(state))
            used += consumed.value
            output.size += produced.value
            self.state = state.value
            if self.state != _NEED_OUTPUT or output.size == most:
                break
            if not output.room:
                output.resize(min(2 * output.capacity, most))
        if self.state == _DONE:
            self._handle.close()
        return output.finish(), used


def _buffer_to_bytes(
    function: Callable[..., None], callbacks: Callbacks, settings: object, view: memoryview, capacity: int
) -> bytes:
    output, size = BytesBuilder(capacity), c_size_t()
    callbacks.call(function, settings, address_of(view), len(view), output.end, output.room, byref(size))
    output.size = size.value
    return output.finish()


def compress(data: Buffer, method: int | str | None = None, **options: Unpack[CompressKeywords]) -> bytes:
    """Compress `data` by a method from 0 (store) to 5 (smallest), or a method string. The default is 1."""
    callbacks = Callbacks()
    settings = native_options({"method": method, **options}, CompressOptions, callbacks)
    bound = c_size_t()
    with byte_view(data) as view:
        lib.compress_bound(settings, len(view), byref(bound))
        return _buffer_to_bytes(lib.compress_buffer, callbacks, settings, view, bound.value)


def decompress(data: Buffer, **options: Unpack[DecompressOptions]) -> bytes:
    """Decompress every block of `data`, and verify the checksums."""
    with byte_view(data) as view:
        # A second try would take the progress back.
        if len(view) >= _LEAST_INPUT and options.get("progress") is None:
            with suppress(NotFoundError, BufferTooSmallError, MemoryError):
                stated = c_uint64()
                lib.decompress_size_hint(address_of(view), len(view), byref(stated))
                if stated.value <= _MOST_STATED:
                    return _decompress_in_place(view, stated.value, options)
        return _Stream(lib.stream_new_decompress, options, DecompressOptions).run(_FINISH, view)[0]


def _decompress_in_place(view: memoryview, stated: int, options: DecompressOptions) -> bytes:
    """With room for just what the stream states, threads decode straight into the result."""
    callbacks = Callbacks()
    settings = native_options(options, DecompressOptions, callbacks)
    return _buffer_to_bytes(lib.decompress_buffer, callbacks, settings, view, stated)


def decompress_between(source: Readable, sink: Writable, **options: Unpack[DecompressOptions]) -> None:
    """The library reads ahead as far as it likes, so threads can take a block each."""
    callbacks = Callbacks()
    reader, writer = callbacks.reader(partial(read_some, source)), callbacks.writer(partial(write_all, sink))
    callbacks.call(lib.decompress, native_options(options, DecompressOptions, callbacks), reader, writer)


class ZPAQCompressor:
    """Compresses data that comes in pieces. It takes the arguments of `compress`."""

    def __init__(self, method: int | str | None = None, **options: Unpack[CompressKeywords]) -> None:
        self._stream = _Stream(lib.stream_new_compress, {"method": method, **options}, CompressOptions)

    def compress(self, data: Buffer) -> bytes:
        """Take more data, and return the output that is ready, which may be none."""
        with byte_view(data) as view:
            return self._run(_CONTINUE, view)

    def flush(self) -> bytes:
        """Finish the stream, and return the rest of the output."""
        return self._run(_FINISH, _NOTHING)

    def _run(self, action: int, data: memoryview) -> bytes:
        with self._stream.in_use():
            if self._stream.state == _DONE:
                raise CallOrderError("the compressor has been flushed")
            return self._stream.run(action, data)[0]


class ZPAQDecompressor:
    """Decompresses data that comes in pieces. It takes the options of `decompress`.

    A ZPAQ stream has no end mark. Call `flush` after the last piece: only that shows whether the
    stream was cut short.
    """

    def __init__(self, **options: Unpack[DecompressOptions]) -> None:
        self._stream = _Stream(lib.stream_new_decompress, options, DecompressOptions)
        self._unused = _NOTHING
        self._action = _CONTINUE

    @property
    def needs_input(self) -> bool:
        """False if there may be more output without more input."""
        return self._stream.state == _NEED_INPUT

    @property
    def eof(self) -> bool:
        """True once `flush` has returned the last of the output."""
        return self._stream.state == _DONE

    def decompress(self, data: Buffer, max_length: int = -1) -> bytes:
        """Take more data, and return output. Unless `max_length` is negative, what exceeds it is kept."""
        most = _most(max_length)
        with byte_view(data) as view:
            if self._action == _FINISH:
                raise CallOrderError("the decompressor has been flushed")
            with self._stream.in_use():
                return self._run(view, most)

    def flush(self, max_length: int = -1) -> bytes:
        """End the input, and return the rest of the output. With a `max_length`, repeat it until `eof`."""
        most = _most(max_length)
        with self._stream.in_use():
            self._action = _FINISH
            return b"" if self.eof else self._run(_NOTHING, most)

    def _run(self, data: memoryview, most: int) -> bytes:
        if self._unused:
            data = memoryview(b"".join((self._unused, data))) if data else self._unused
        output, used = self._stream.run(self._action, data, most)
        if used == len(data):
            self._unused = _NOTHING
        else:  # The caller may change any buffer but `bytes` after the call.
            self._unused = data[used:] if isinstance(data.obj, bytes) else memoryview(data[used:].tobytes())
        return output


def _most(max_length: int) -> int:
    most = operator.index(max_length)
    return most if 0 <= most <= sys.maxsize else sys.maxsize
