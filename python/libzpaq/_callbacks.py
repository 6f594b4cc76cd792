"""Lets C call Python, and carries exceptions back across it.

ctypes prints and drops an exception that leaves a callback, and gives C an undefined result. A
`try` inside the callback is not enough: a signal that arrives while C runs has its handler run as
the next Python function is entered, which is before that function's `try`. So no function is
entered. A callback resumes a generator that is already inside its `try`, by built-in steps alone:

1. ctypes calls a class whose built-in constructor keeps the arguments.
2. It converts the instance to an integer, with `__index__`.
3. That is the generator's `send`. So the generator gets the instance, and yields the result.
"""

import ctypes
import operator
import weakref
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from ctypes import CFUNCTYPE, c_int, c_size_t, c_ssize_t, c_uint64, c_void_p
from typing import Any

from ._cpython import as_method
from ._errors import ZPAQError

PROGRESS = CFUNCTYPE(c_int, c_void_p, c_uint64, c_uint64)
TRANSFER = CFUNCTYPE(c_ssize_t, c_void_p, c_void_p, c_size_t)


class Channel(ctypes.Structure):
    """A zpaq_reader or a zpaq_writer."""

    _fields_ = (("context", c_void_p), ("one_byte", c_void_p), ("transfer", TRANSFER))


def deliver(data: bytes, address: int, size: int) -> int:
    """Ends a read callback. The library refuses a count above `size`."""
    ctypes.memmove(address, data, min(len(data), size))
    return len(data)


def _serve(function: Callable[..., int], errors: list[BaseException]) -> Generator[int, BaseException, None]:
    result = -1  # cancels or fails, in every kind of callback
    while True:
        try:
            while True:
                try:
                    call = yield result
                except GeneratorExit:
                    return
                result = -1 if errors else operator.index(function(*call.args[1:]))
        except BaseException as error:
            errors.append(error)
            result = -1


class Callbacks:
    """The callbacks of one job. They work as long as this object lives."""

    def __init__(self) -> None:
        self._errors: list[BaseException] = []
        self._kept: list[object] = []

    def call(self, function: Callable[..., object], *arguments: object) -> None:
        """Calls the library, and raises what a callback raised in place of the status."""
        try:
            try:
                function(*arguments)
            except ZPAQError:
                if not self._errors:
                    raise
            if self._errors:
                raise self._errors[0]
        finally:
            self._errors.clear()

    @contextmanager
    def temporary(self) -> Iterator[None]:
        """Releases the callbacks that are made inside it."""
        count = len(self._kept)
        try:
            yield
        finally:
            del self._kept[count:]

    def pointer(self, prototype: Any, function: Callable[..., int]) -> Any:
        """A C function that calls `function` with all its arguments but the context."""
        server = _serve(function, self._errors)
        next(server)
        if self._errors:
            raise self._errors.pop()
        send = server.send
        # Classes are freed late, so this one must not keep the user's objects alive.
        pointer = prototype(type("Call", (BaseException,), {"__index__": as_method(weakref.proxy(send))}))
        self._kept += send, pointer
        return pointer

    def reader(self, read: Callable[[int], bytes]) -> Any:
        """A pointer to a zpaq_reader."""

        def transfer(address: int, size: int) -> int:
            return deliver(read(size), address, size)

        return ctypes.byref(Channel(transfer=self.pointer(TRANSFER, transfer)))

    def writer(self, write: Callable[[bytes], object]) -> Any:
        """A pointer to a zpaq_writer. `write` must take all that it is given."""

        def transfer(address: int, size: int) -> int:
            write(ctypes.string_at(address, size))
            return size

        return ctypes.byref(Channel(transfer=self.pointer(TRANSFER, transfer)))
